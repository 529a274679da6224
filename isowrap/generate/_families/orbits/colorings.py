"""Colorings of the points of any group."""

import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, TypeAlias

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints
from isowrap._base.checks import integer, optional_function
from isowrap._base.lazy import lazy
from isowrap._labeling.canonical import automorphism_group
from isowrap.backends._registry import BackendChoice
from isowrap.errors import LimitError
from isowrap.generate._engines.assignment.stage import RowLayout
from isowrap.generate._engines.assignment.tree import Assignments, AssignmentTree
from isowrap.generate._families import statements
from isowrap.generate._families.methods import check_orderly
from isowrap.generate._families.orbits.subsets import OrbitFamily, first_images, stabilizer_orders
from isowrap.generate._search.counting import Merging, State
from isowrap.generate._search.filters import kept, passing
from isowrap.generate._search.point_order import PointOrder
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Batch, Orders, Translation, Tree, filled_in
from isowrap.groups import PermutationGroup
from isowrap.groups._group import checked_group, is_group
from isowrap.groups._sets import stabilizer
from isowrap.groups._subgroups import Subgroup

Coloring: TypeAlias = dict[Any, int]

# The most pairs of a point and a color.
_MOST_CELLS = 10_000_000


@recorded(revision=1, check=statements.colorings)
def colorings(
    x: Any,
    k: int,
    *,
    prune: Callable[[Coloring], object] | None = None,
    where: Callable[[Coloring], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[Coloring]:
    """The ways to color an object's points, up to its symmetry, as dicts from point to color.

    The colors ``0, ..., k - 1`` are distinguishable and need not all appear. Neighbors may share a
    color unless `prune` says otherwise.

    Parameters
    ----------
    x : object or PermutationGroup
    k : int
        The number of colors.
    prune : callable, optional
        A *hereditary* property, true for the colorings to keep. It is asked of colorings of the
        first few points too, and cuts the search where it is false.
    where : callable, optional
        Any property, true for the colorings to keep. It only filters the results.
    method : {"orderly"}, optional
        The other methods need certificates, which a bare group does not give.
    backend : str or Backend, optional
        It supplies the object's group.

    Returns
    -------
    Search
        Of dicts. Each is the least of its orbit, reading the colors in the order of the points,
        and they come in that order. A row of its batches holds the color of each point.

    See Also
    --------
    subsets, orientations

    Examples
    --------
    >>> import networkx as nx
    >>> colorings(nx.cubical_graph(), 2).count()
    22
    >>> list(colorings(nx.path_graph("ab"), 2))
    [{'a': 0, 'b': 0}, {'a': 0, 'b': 1}, {'a': 1, 'b': 1}]
    """
    check_orderly(method)
    k, prune = integer("the number of colors", k), optional_function("prune", prune)
    group = checked_group(x) if is_group(x) else automorphism_group(x, backend=backend)
    if group.degree * k > _MOST_CELLS:
        raise LimitError(
            f"points times colors may be at most {_MOST_CELLS}, not {group.degree * k}"
        )
    family = ColoringFamily(group, k, prune)
    colors = family.assignments
    layout = RowLayout.of_values(group.degree, colors.choices - 1)
    tree = AssignmentTree(colors, layout, functools.partial(kept, prune, family) if prune else None)
    return Search(tree, family, where=where)


class ColoringFamily(OrbitFamily[Coloring]):
    """Results that hold the color of each point."""

    results_are_masks = True

    def __init__(
        self, group: PermutationGroup, colors: int, prune: Callable[[Coloring], object] | None
    ) -> None:
        super().__init__(f"colorings({group!r}, {colors})", group, "x")
        self.colors, self.prune = colors, prune
        # The limit is less only if there are no points.
        self.assignments = Assignments(self.group, min(colors, _MOST_CELLS))

    def objects(self, results: Batch) -> Iterable[Coloring]:
        # The rows that `prune` judges are shorter.
        return (dict(zip(self.points, row, strict=False)) for row in results.tolist())

    def labeled_count(self) -> int | None:
        return None if self.prune else int(self.colors**self.group.degree)

    def counting_tree(self) -> Tree:
        return _PrunedCount(self)

    def group_orders(self, results: Batch) -> Orders:
        known = self.assignments.orders(results)
        return filled_in(known, lambda places: self._large_orders(results[places]))

    def _large_orders(self, results: Batch) -> list[int]:
        cells = arange(self.group.degree) * self.colors + results
        return stabilizer_orders(self._on_cells, cells.tolist())

    @lazy
    def point_order(self) -> PointOrder:
        order = PointOrder.of(self.points)
        if self.prune and order.places is not None:
            return PointOrder(
                doubt="prune sees them in that order: sort them, or fix another order"
            )
        return order

    def tree_on(self, group: Subgroup, places: IntArray) -> tuple[Tree, Translation]:
        layout = RowLayout.of_values(group.degree, self.colors - 1)
        tree = AssignmentTree(Assignments(group, self.colors), layout)
        return tree, functools.partial(self._least_images, places)

    def _least_images(self, places: IntArray, results: Batch) -> Batch:
        cells = first_images(self._on_cells, places * self.colors + results)
        return (cells % self.colors).astype(results.dtype)

    @lazy
    def _on_cells(self) -> Subgroup:
        return _on_cells(self.group, self.colors)


def _on_cells(group: Subgroup, colors: int) -> Subgroup:
    """Cell ``i * colors + c`` gives point i the color c."""
    moves = [(g[:, np.newaxis] * colors + arange(colors)).ravel() for g in group.generators]
    return Subgroup(group.degree * colors, moves, group.order)


class _PrunedCount(Merging):
    """Counts the colorings point by point, under the elements that keep the points so far."""

    def __init__(self, family: ColoringFamily) -> None:
        self.family, self.depth = family, family.group.degree
        self._entry = RowLayout.of_values(0, family.assignments.choices - 1).entry
        self._groups: dict[int, Subgroup] = {}

    def roots(self) -> Batch:
        return self._kept([((), 1)])

    def extended(self, level: int, states: Sequence[State]) -> Iterator[list[State]]:
        colors = range(self.family.colors)
        yield self._kept([((*start, color), ways) for start, ways in states for color in colors])

    def keys(self, level: int, objects: list[Any]) -> Iterable[Hashable]:
        colors = self.family.colors
        if level not in self._groups:
            self._groups[level] = _on_cells(stabilizer(self.family.group, range(level)), colors)
        if self._groups[level].order == 1:
            return objects
        cells = first_images(self._groups[level], arange(level) * colors + ints(objects))
        return [row.tobytes() for row in cells]

    def _kept(self, states: list[State]) -> list[State]:
        if self.family.prune is None or not states:
            return states
        starts = np.array([start for start, _ in states], self._entry)
        return list(compress(states, passing(self.family.prune, self.family, starts)))
