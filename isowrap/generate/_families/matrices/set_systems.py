"""Set systems."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from isowrap._base.checks import integer
from isowrap._objects.set_system import SetSystem
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.generate._engines.orderly import Rules
from isowrap.generate._families import statements
from isowrap.generate._families.matrices.binary import IncidenceFamily, incidence_tree
from isowrap.generate._families.methods import call_text, chosen_method, optional_integer
from isowrap.generate._masks.rows import check_width
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Batch, Orders, TrivialTree, filled_in, mass_of


@recorded(revision=1, check=statements.set_systems)
def set_systems(
    points: int,
    blocks: int,
    *,
    block_size: int | None = None,
    repeats: bool = False,
    where: Callable[[SetSystem], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[SetSystem]:
    """The families of so many subsets of ``range(points)``: hypergraphs.

    Parameters
    ----------
    points, blocks : int
        At most 62 each. A point may lie in no block.
    block_size : int, optional
        By default any, from 0 to `points`.
    repeats : bool
        Whether a block may occur more than once.
    where, method, backend
        As in `graphs`. The fastest method is orderly.

    Returns
    -------
    Search of SetSystem

    See Also
    --------
    matrices : With given sums of the rows and the columns.
    designs : Every pair of points lies in equally many blocks.

    Examples
    --------
    >>> [system.blocks for system in set_systems(4, 2, block_size=2)]
    [((0, 1), (0, 2)), ((0, 1), (2, 3))]
    """
    points, blocks = integer("points", points), integer("blocks", blocks)
    size = optional_integer("block_size", block_size)
    method, backend = chosen_method(method, "orderly"), get_backend(backend)
    check_width("points", points)
    subsets = 1 << points if size is None else math.comb(points, size)
    labeled = functools.partial(pow if repeats else math.perm, subsets, blocks)
    name = call_text("set_systems", points, blocks, block_size=size, repeats=bool(repeats))
    family = _OrderedBlocks(name, (blocks, points), backend, labeled)
    family.has_repeats = bool(repeats)
    if subsets < (min(blocks, 1) if repeats else blocks):
        return Search(TrivialTree(), family, where=where)
    check_width("blocks", blocks)
    least, most = (0, points) if size is None or not blocks else (size, size)
    rules = Rules(blocks, points, least_ones=least, most_ones=most, distinct=int(not repeats))
    return Search(incidence_tree(rules, method, backend), family, where=where)


class SetSystemFamily(IncidenceFamily[SetSystem]):
    """A row for each block, and a column for each point."""

    has_repeats = True

    def build(self, ones: NDArray[np.uint8]) -> SetSystem:
        blocks = [[point for point, one in enumerate(row) if one] for row in ones.tolist()]
        return SetSystem(blocks, self.columns)

    def group_orders(self, results: Batch) -> Orders:
        return self._on_points(results, self.matrix_orders(results))

    def completed_orders(self, results: Batch, known: Orders) -> Orders:
        orders = filled_in(known, lambda places: self.matrix_orders(results[places]))
        return self._on_points(results, orders)

    def relabelings(self, results: Batch) -> int:
        return math.factorial(self.columns)

    def _on_points(self, results: Batch, orders: Orders) -> Orders:
        """The orders without the swaps of equal blocks."""
        if not self.has_repeats:
            return orders
        is_large, blocks = isinstance(orders, list), np.sort(self.masks(results)).T
        on_points, copies = np.array(orders, object if is_large else np.int64), 1
        for are_equal in blocks[1:] == blocks[:-1]:
            copies = copies * are_equal + 1
            on_points //= copies
        return on_points.tolist() if is_large else on_points


class _OrderedBlocks(SetSystemFamily):
    """For `verify`, a labeled system also has its blocks in an order."""

    def mass(self, results: Batch) -> int:
        return mass_of(self.matrix_orders(results), IncidenceFamily.relabelings(self, results))
