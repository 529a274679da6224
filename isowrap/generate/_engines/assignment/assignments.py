"""The least assignments of values to points, as arrays and as a tree to search."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, ints, zeros
from isowrap._base.lazy import lazy
from isowrap._runtime import deadline
from isowrap._runtime.jit import tables
from isowrap._runtime.pace import Pace
from isowrap.generate._engines.assignment.factors import Factors, Images
from isowrap.generate._engines.assignment.walk import ANY_TOTAL, PREFIX, Result, Walk, assign
from isowrap.generate._search.tree import Batch, Tree
from isowrap.groups._subgroups import Subgroup

Values = NDArray[np.signedinteger[Any]]

# A row takes only nanoseconds, so a call writes more than a stride's nodes, but stays in the cache.
_ROWS_FOR_A_NODE = 16
_MOST_WORDS = 1 << 17
# A table of endings pays in a search of at least 2**16 assignments, if it has 2**3 rows.
_LEAST_BITS_FOR_BULK, _LEAST_BITS_OF_ENDINGS = 16, 3
_MOST_WORDS_OF_ENDINGS = 1 << 14


class RowLayout(NamedTuple):
    """How a row shows an assignment: each point adds its value times a unit to two words."""

    blank: IntArray  # the row when all values are 0
    words: IntArray  # of shape (points, 2)
    units: IntArray
    entry: type[np.signedinteger[Any]] = np.int64  # what the words are read as
    length: int | None = None  # the entries that count

    @classmethod
    def of_values(cls, points: int, largest: int) -> "RowLayout":
        """An entry for each point, of the smallest type that holds the largest value."""
        entry = next(kind for kind in _INTEGERS if largest <= np.iinfo(kind).max)
        in_a_word = 8 // entry().itemsize
        words, units = np.zeros((2, points, 2), np.int64)
        words[:, 0], places = np.divmod(arange(points), in_a_word)
        units[:, 0] = np.eye(in_a_word, dtype=entry).view(np.int64)[places, 0]
        return cls(zeros(1 + max(points - 1, 0) // in_a_word), words, units, entry, points)

    def raising(self, places: list[int]) -> "RowLayout":
        """For a layout of values: only these entries, as points that count from 1."""
        blank = self.blank.copy()
        blank.view(self.entry)[places] = 1
        return self._replace(blank=blank, words=self.words[places], units=self.units[places])

    def endings(self, count: int, choices: int) -> IntArray:
        """What the last `count` points add to a row, for all their values in order."""
        steps = np.zeros((count, len(self.blank)), np.int64)
        np.add.at(steps, (arange(count)[:, None], self.words[-count:]), self.units[-count:])
        return ints(np.indices([choices] * count).reshape(count, -1).T @ steps)

    def read(self, rows: IntArray) -> Values:
        return rows.view(self.entry)[:, : self.length]


_INTEGERS: list[type[np.signedinteger[Any]]] = [np.int8, np.int16, np.int32, np.int64]


class Assignments:
    """The least way of each orbit to give the points values below `choices`.

    The generators permute the points, or else twice as many slots, of which ``points + p`` is
    point p turned round, with its values in reverse order. Their group has at most `order`
    elements. With a `total`, the values must add up to it.
    """

    def __init__(
        self,
        points: int,
        choices: int,
        generators: list[Images],
        order: int,
        total: int = ANY_TOTAL,
    ) -> None:
        self.points, self.choices, self.total = points, choices, total
        self.generators, self.order = generators, order

    @classmethod
    def under(cls, group: Subgroup, choices: int, total: int = ANY_TOTAL) -> "Assignments":
        """Those to the points of a group."""
        generators = [g.tolist() for g in group.generators]
        return cls(group.degree, choices, generators, group.order, total)

    def longer(self, prefixes: Values, stop: int, pace: Pace) -> Iterator[Values]:
        """The least starts of `stop` values that begin with these. Some batches are empty.

        A prefix that is shorter than the others is filled up with `choices`.
        """
        layout = RowLayout.of_values(stop, self.choices - 1)
        return self.rows(prefixes, layout, pace)

    def rows(self, prefixes: Values, layout: RowLayout, pace: Pace) -> Iterator[Values]:
        """The same for the points of a layout, as its rows."""
        stop, width = len(layout.words), len(layout.blank)
        free = self._free_points(prefixes.shape[1], stop, width)
        if not free:
            return map(layout.read, self._walked(prefixes, layout, stop, 1, pace))
        # The same endings follow every start, so NumPy adds them, in runs that are long enough.
        endings, run = layout.endings(free, self.choices), self.choices ** (1 + free // 2)
        starts = self._walked(prefixes, layout, stop - free, len(endings), pace)
        sums = (np.tile(rows, run)[:, None] + endings.reshape(-1, run * width) for rows in starts)
        return (layout.read(rows.reshape(-1, width)) for rows in sums)

    def _free_points(self, start: int, stop: int, width: int) -> int:
        """How many of the last points to treat in bulk, as they take any values whatever."""
        bits = math.log2(max(self.choices, 1))
        if self.total != ANY_TOTAL or (stop - start) * bits < _LEAST_BITS_FOR_BULK:
            return 0
        fitting = int(math.log2(_MOST_WORDS_OF_ENDINGS / width) / bits)
        free = min(stop - max(start, self._factors.fixed_from), fitting)
        return free if free * bits >= _LEAST_BITS_OF_ENDINGS else 0

    def _walked(
        self, prefixes: Values, layout: RowLayout, stop: int, endings: int, pace: Pace
    ) -> Iterator[IntArray]:
        factors, width = self._factors, len(layout.blank)
        count, length = prefixes.shape
        cursor, values = ints([-1, -1, 0]), ints([self.choices] * 2 * self.points + [0])
        state: list[Any] = [ints(prefixes).ravel(), cursor, values, factors.floors, zeros(stop + 1)]
        walk = Walk(self.points, self.choices, self.total, stop, count, length, *state)
        marks: list[Any] = [layout.blank.copy(), layout.words.ravel(), layout.units.ravel()]
        result = Result(width, *marks, *tables(stop))
        # The odometer needs values to choose from, with any total, and no rival waiting beyond it.
        is_whole = stop >= factors.fixed_from
        has_odometer = self.choices and self.total == ANY_TOTAL and is_whole
        rivals = factors.rivals(stop, 0 if has_odometer else stop)
        tests = rivals, factors.cosets(self.choices, is_whole)
        while cursor[PREFIX] < count:
            deadline.check()
            nodes, steps = pace.stride(assign)
            room = min(nodes * _ROWS_FOR_A_NODE, 1 + _MOST_WORDS // (width * endings))
            found = np.empty((room if nodes > 1 else 1, width), np.int64)
            yield found[: pace.call(assign, walk, result, *tests, found.ravel(), steps)]

    @lazy
    def _factors(self) -> Factors:
        return Factors(self.points, self.generators, self.order)

    def __reduce__(self) -> tuple[Any, ...]:
        return Assignments, (self.points, self.choices, self.generators, self.order, self.total)


class AssignmentTree(Tree):
    """Level k holds the values of the first k points; the results are rows of the layout.

    `keep` takes nodes and returns those to go on from.
    """

    depth: int
    width = 1024

    def __init__(
        self,
        assignments: Assignments,
        layout: RowLayout,
        keep: Callable[[Values], Values] | None = None,
    ) -> None:
        self.assignments, self.layout, self.keep = assignments, layout, keep
        self.depth = assignments.points
        self._pace = Pace(opening=self.depth if keep else 1)

    def roots(self) -> Batch:
        root = np.zeros((1, 0), np.int8)
        return self.keep(root) if self.keep else root

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        children = self.assignments.longer(nodes, level + 1, self._pace)
        return (self.keep(some) if self.keep and len(some) else some for some in children)

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        for prefixes in super().walk(level, nodes) if self.keep else [nodes]:
            if len(prefixes):
                yield from self.assignments.rows(prefixes, self.layout, self._pace)
            else:
                yield []
