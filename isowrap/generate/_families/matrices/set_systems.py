"""Set systems and 2-designs."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from isowrap._base.checks import integer
from isowrap._objects.set_system import SetSystem
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.generate._engines.orderly import Rules
from isowrap.generate._families.arguments import call_text, chosen_method
from isowrap.generate._families.covering.designs import Designs
from isowrap.generate._families.matrices.incidence import IncidenceFamily, incidence_tree
from isowrap.generate._masks.rows import check_width
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Settled


@recorded(revision=1)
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
    size = None if block_size is None else integer("block_size", block_size)
    method, backend = chosen_method(method, "orderly"), get_backend(backend)
    check_width("points", points)
    subsets = 1 << points if size is None else math.comb(points, size)
    labeled = functools.partial(pow if repeats else math.perm, subsets, blocks)
    name = call_text("set_systems", points, blocks, block_size=size, repeats=bool(repeats))
    family = SetSystemFamily(name, (blocks, points), backend, labeled)
    if subsets < (min(blocks, 1) if repeats else blocks):
        return Search(Settled(), family, where=where)
    check_width("blocks", blocks)
    ones = (0, points) if size is None or not blocks else (size, size)
    rules = Rules(blocks, points, *ones, distinct=int(not repeats))
    return Search(incidence_tree(rules, method, backend), family, where=where)


@recorded(revision=1)
def designs(
    v: int,
    k: int,
    lam: int,
    *,
    where: Callable[[SetSystem], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[SetSystem]:
    """The 2-(v, k, lam) designs, those with repeated blocks included.

    Parameters
    ----------
    v : int
        The number of points, at least 2.
    k : int
        The size of a block, at least 2. There may be at most 62 blocks.
    lam : int
        The number of blocks through any two points, at least 1.
    where, method, backend
        As in `graphs`. The fastest method is orderly.

    Returns
    -------
    Search of SetSystem

    See Also
    --------
    covers : For t-designs, designs with a given symmetry, and other variants.
    set_systems

    Examples
    --------
    >>> designs(7, 3, 2).count()
    4
    """
    v, k, lam = integer("v", v, 2), integer("k", k, 2), integer("lam", lam, 1)
    method, backend = chosen_method(method, "orderly"), get_backend(backend)
    through_point, uneven = divmod(lam * (v - 1), k - 1)
    blocks, left_over = divmod(v * through_point, k)
    name = f"designs({v}, {k}, {lam})"
    reader = SetSystemFamily(name, (blocks, v), backend, is_transposed=True)
    family = Designs(reader, v, k, lam, backend)
    if k > v or uneven or left_over or (k < v and not _may_exist(v, blocks, through_point - lam)):
        return Search(Settled(), family, where=where)
    check_width("points", v)
    check_width("blocks", blocks)
    if v < 2 * k < 2 * (v - 1):
        reader.is_complemented = True
        k, lam, through_point = v - k, blocks - 2 * through_point + lam, blocks - through_point
    rules = Rules(v, blocks, through_point, through_point, column_sum=k, meet=lam)
    return Search(incidence_tree(rules, method, backend), family, where=where)


def _may_exist(v: int, blocks: int, order: int) -> bool:
    """Fisher's inequality, and the square determinant of a symmetric design."""
    return blocks > v or (blocks == v and (v % 2 == 1 or math.isqrt(order) ** 2 == order))


class SetSystemFamily(IncidenceFamily[SetSystem]):
    """A row for each block, and a column for each point."""

    def build(self, ones: NDArray[np.uint8]) -> SetSystem:
        blocks = [[point for point, one in enumerate(row) if one] for row in ones.tolist()]
        return SetSystem(blocks, self.columns)
