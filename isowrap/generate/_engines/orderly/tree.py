"""The depth-first walk from some matrices to their descendants, and the tree that runs it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from isowrap._base import events
from isowrap._base.arrays import entries
from isowrap._graph.graph import Graph
from isowrap._runtime import deadline, jit
from isowrap._runtime.jit import Ints, Pace, inline_kernel, kernel, tables, unchecked
from isowrap.generate._engines.orderly import STRIDE, Rules
from isowrap.generate._engines.orderly.candidates import (
    NO_ROW,
    Columns,
    count_ones,
    next_row,
    open_level,
)
from isowrap.generate._engines.orderly.extremal import (
    CELLS,
    MOST_AUTOMORPHISMS,
    Descent,
    Orders,
    Target,
    append_row,
    is_largest,
)
from isowrap.generate._engines.orderly.forbidden import (
    Lookout,
    closes_short_cycle,
    completes_pattern,
    starves_vertex,
)
from isowrap.generate._masks.copies import new_copy, pattern_tables
from isowrap.generate._masks.patterns import Forbidden
from isowrap.generate._masks.rows import NodeSymmetries
from isowrap.generate._search import verdicts
from isowrap.generate._search.tree import Batch, Rows, Tree, joined, selected

# The entries of `Stretch.cursor`, which lets a call go on where the last one stopped.
PARENT, LEVEL = 0, 1
# With more orders than this, searching afresh beats comparing with each.
_KEPT_ORDERS = 400
# Graphs without short cycles begin like trees, whose many orders are no automorphisms to skip.
_KEPT_ORDERS_OF_TREES = 5000
_NOTHING = Forbidden()


class Stretch(NamedTuple):
    """A walk from parents of `start` rows to their descendants of `stop` rows."""

    parent_count: int
    start: int
    stop: int
    tested: int  # zero to list the candidates whether or not they are largest
    parents: Ints
    cursor: Ints


@kernel
def extend(
    rules: Rules, stretch: Stretch, columns: Columns, orders: Orders, lookout: Lookout,
    found: Ints, steps: int,
) -> int:  # fmt: skip
    """Write descendants until room or steps run out; return how many."""
    stretch, columns, orders = unchecked(stretch), unchecked(columns), unchecked(orders)
    rows, stop = orders.target.rows, stretch.stop
    parent, level = stretch.cursor[PARENT], stretch.cursor[LEVEL]
    end = orders.effort[0] = 0
    while parent < stretch.parent_count and end < len(found) and orders.effort[0] < steps:
        orders.effort[0] += 1
        if level < stretch.start:
            row = _row_of_parent(stretch, columns, parent, level)
        else:
            row = next_row(rules, columns, rows, level)
        if row == NO_ROW and level:
            level -= 1
        elif row == NO_ROW:
            parent, columns.tried[0] = parent + 1, NO_ROW
        elif _accepts(rules, stretch, columns, orders, unchecked(lookout), level, row):
            if level + 1 < stop:
                level += 1
                open_level(rules, columns, rows, level)
            else:
                for index in range(stop):
                    found[end + index] = rows[index]
                end += stop
    stretch.cursor[PARENT], stretch.cursor[LEVEL] = parent, level
    return end // stop


@inline_kernel
def _row_of_parent(stretch: Stretch, columns: Columns, parent: int, level: int) -> int:
    """The one candidate at a level of the parent. Its orders are found anew on the way down."""
    if columns.tried[level] != NO_ROW:
        return NO_ROW
    columns.tried[level] = stretch.parents[parent * stretch.start + level]
    return columns.tried[level]


@inline_kernel
def _accepts(
    rules: Rules, stretch: Stretch, columns: Columns, orders: Orders, lookout: Lookout,
    level: int, row: int,
) -> bool:  # fmt: skip
    """Add the row, and say whether to go on from it. The cheaper tests come first."""
    rows = orders.target.rows
    if rules.girth > 4 and closes_short_cycle(rows, level, row, rules.girth):
        return False
    live = count_ones(rules, columns, level, row)
    append_row(orders.target, level, row, live)
    if rules.girth > 4 and starves_vertex(rules, columns.filled, rows, level + 1):
        return False
    if lookout.patterns.most_copies and level >= stretch.start:
        orders.effort[0] += level
        if completes_pattern(rules, lookout, columns.filled, rows, level):
            return False
    return not stretch.tested or is_largest(orders, level)


class OrderlyTree(Tree):
    """Level k holds the first k rows of the largest matrix of each class."""

    width = 8192

    def __init__(
        self, rules: Rules, symmetries: NodeSymmetries, forbidden: Forbidden = _NOTHING
    ) -> None:
        self.rules = rules
        self.patterns = pattern_tables(forbidden, rules.height + 1, directed=False)[-1]
        self._forbids_subgraphs = bool(forbidden.subgraphs)
        self.symmetries = symmetries
        self.depth = rules.height
        self._pace = Pace(opening=8)

    def roots(self) -> Batch:
        return np.zeros((1, 0), np.int64)

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        if level == self.depth or not len(nodes) or not self._stays_in_kernel():
            return super().walk(level, nodes)
        return self._descendants(nodes, self.rules.height)

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        if self._stays_in_kernel():
            return self._descendants(nodes, level + 1)
        return self._children_by_backend(nodes)

    def _stays_in_kernel(self) -> bool:
        return self.symmetries.is_automatic and events.listener() is None

    def _descendants(self, parents: Rows, stop: int, tested: bool = True) -> Iterator[Rows]:
        count, start = parents.shape
        rows: Any = parents.ravel()
        stretch = Stretch(count, start, stop, int(tested), rows, *tables(2))
        orders = _new_orders(self.rules, self.rules.girth > 4 or self._forbids_subgraphs)
        state = _new_columns(self.rules), orders, Lookout(self.patterns, new_copy())
        while stretch.cursor[PARENT] < count:
            deadline.check()
            room, steps = self._pace.stride(extend)
            found = np.empty((room, stop), np.int64)
            yield found[
                : self._pace.call(extend, self.rules, stretch, *state, found.ravel(), steps)
            ]

    def _children_by_backend(self, parents: Rows) -> Iterator[Batch]:
        """The backend's stabilizers prune the candidates, and the kernel tests the rest."""
        stop = parents.shape[1] + 1
        for candidates in self._descendants(parents, stop, tested=False):
            if not len(candidates):
                yield candidates
                continue
            new_parent = (candidates[1:, :-1] != candidates[:-1, :-1]).any(axis=1)
            broods = np.split(candidates, np.flatnonzero(new_parent) + 1)
            leads = [flag for brood in broods for flag in self._leaders(brood)]
            accepted = joined(list(self._descendants(selected(candidates, leads), stop)))
            if listener := events.listener():
                self._announce(listener, candidates, leads, {row.tobytes() for row in accepted})
            yield accepted

    def _announce(
        self, listener: events.Listener, candidates: Rows, leads: list[bool], accepted: set[bytes]
    ) -> None:
        for child, is_leader in zip(candidates, leads, strict=True):
            reason = verdicts.NOT_EXTREME if is_leader else verdicts.SAME_AS_SIBLING
            reason = verdicts.ACCEPTED if child.tobytes() in accepted else reason
            pictures = self._picture(child[:-1]), self._picture(child)
            listener(verdicts.Verdict(len(child) - 1, *pictures, reason))

    def _leaders(self, brood: Rows) -> list[bool]:
        """For each child of one parent, whether no generator of its group makes it larger."""
        parent, rows = brood[0, :-1], brood[:, -1]
        width, level = self.rules.width, len(parent)
        if len(rows) == 1 and events.listener() is None:  # the test alone is quicker
            return [True]
        if self.rules.symmetric:
            colors = np.sign(np.arange(width) - level).tolist()
            graph, first = Graph(width, self._picture(parent).edges, colors), 0
        else:
            graph, first = self.symmetries.graphs(parent[None])[0], level
        generators = self.symmetries.group(graph).generators
        if not generators:
            return [True] * len(rows)
        ones = entries(rows[None], width)[0]
        values = 1 << np.arange(width, dtype=np.int64)[::-1]  # column 0 counts most
        leads = np.ones(len(rows), bool)
        for generator in generators:
            columns = [generator[first + column] - first for column in range(width)]
            leads &= ones[:, columns] @ values <= ones @ values
        flags: list[bool] = leads.tolist()
        return flags

    def _picture(self, node: Rows) -> Any:
        if self.rules.symmetric:
            node = np.pad(node, (0, self.rules.width - len(node)))
        return self.symmetries.picture(node)


def _new_columns(rules: Rules) -> Columns:
    """Those of a matrix that has no rows yet."""
    filled, rows = tables(STRIDE * STRIDE, 0)
    filled[::STRIDE] = (1 << rules.width) - 1
    columns = Columns(filled, *tables(*[STRIDE] * 7))
    open_level(rules, jit.interpretable(columns), rows, 0)
    return columns


def _new_orders(rules: Rules, is_sparse: bool) -> Orders:
    """Only the empty order, whose one cell holds all columns."""
    size, by_cell = CELLS + rules.width + 1, STRIDE * STRIDE
    spare = STRIDE * size  # for the continuations of one order, or for one descent
    room = (_KEPT_ORDERS_OF_TREES if is_sparse else _KEPT_ORDERS) * size
    target = Target(*tables(STRIDE, 1, STRIDE, by_cell, by_cell, by_cell))
    descent = Descent(room + spare, *tables(STRIDE, STRIDE, *[MOST_AUTOMORPHISMS] * 2))
    records, ends, *counters = tables(room + 2 * spare, STRIDE, 1, STRIDE)
    target.cell_count[0], ends[0] = 1, size
    target.cells[0] = records[CELLS] = (1 << rules.width) - 1
    return Orders(rules.symmetric, size, room, target, descent, records, ends, *counters)
