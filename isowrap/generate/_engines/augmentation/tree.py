"""Canonical augmentation of bit-mask objects, by the kernels in `screen` and `rejection`.

Groups and labelings come from the kernel under ``auto``, and otherwise from the backend.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import Any

import numpy as np

from isowrap._base import events
from isowrap._base.arrays import arange, zeros
from isowrap._graph.masks import MOST_MASK_VERTICES
from isowrap._labeling.canonical import canonize
from isowrap._runtime import deadline
from isowrap._runtime.jit import Ints, Pace, flat, tables
from isowrap.backends._bitmask import STRIDE, new_labeler
from isowrap.errors import LimitError
from isowrap.generate._engines.augmentation import screen
from isowrap.generate._engines.augmentation.rejection import (
    GROUPS,
    ORBIT_TOO_SMALL,
    ORDERS,
    SIBLINGS,
    SIBLINGS_AND_TIES,
    Group,
    Layout,
    Orbit,
    label_children,
    mark_equivalent,
)
from isowrap.generate._engines.augmentation.screen import OUTRANKED, ChildBatch, Step
from isowrap.generate._masks.bans import TOO_MUCH_WORK, Parent
from isowrap.generate._masks.bits import zeroed
from isowrap.generate._masks.rows import NodeSymmetries, transposed
from isowrap.generate._search import verdicts
from isowrap.generate._search.stages import Objects
from isowrap.generate._search.tree import Batch, Orders, Rows, Tree, Weighted, WithOrders
from isowrap.groups._group import indexed
from isowrap.groups._records import ORDER, new_table, orders_of, table_of, used_part

_REASONS = {screen.OUTRANKED: verdicts.OTHER_PARENT, screen.SIBLING: verdicts.SAME_AS_SIBLING}
# Where Python handles each child, a call gives no more than this many.
_FEW = 256
_LARGEST_ORBIT = 1 << 22
_RECORD_WORDS = 1 << 15


class AugmentationTree(Tree):
    """Level k holds the objects of k vertices or rows, and ``steps[k]`` says how they grow."""

    width = 8192

    def __init__(self, steps: Sequence[Step], symmetries: NodeSymmetries) -> None:
        self.steps = steps
        self.symmetries = symmetries
        self.depth = len(steps)
        self._pace = Pace(opening=6 * len(steps))

    def roots(self) -> Batch:
        return np.zeros((1, 0), np.int64)

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        step, listener = self.steps[level], events.listener()
        labeler = NodeLabeler(self.symmetries, self._pace)
        is_slow = bool(listener) or not labeler.fits_kernel(level + 1)
        for batch, count in _screened(step, nodes, self._pace, is_slow, bool(listener)):
            if listener:
                yield from self._explained(listener, nodes, batch, count)
            else:
                yield labeler.accepted(batch, count)

    def kinds(self, level: int, nodes: Batch) -> Rows:
        """The size of the last subset. Where it is a least degree, it bounds all later ones."""
        own: Callable[[Rows], Rows] | None = getattr(self.steps[-1], "kinds", None)
        if own:
            return own(nodes)
        sizes: Rows = np.bitwise_count(nodes[:, -1]).astype(np.int64)
        if self.symmetries.directed and self.steps[-1].slots > len(self.steps):
            sizes += (nodes >> (level - 1) & 1).sum(axis=1)
        return sizes

    def drawn_children(self, level: int, nodes: Batch, rng: Random) -> Weighted:
        step: Any = self.steps[level]
        state = _, parent, walk = screen.new_state(step)
        parent_rows, needs_group = flat(nodes), zeroed(len(nodes))
        labeler, children, weights = NodeLabeler(self.symmetries, self._pace), [], []
        dice = flat([rng.getrandbits(62)])
        while walk.cursor[screen.PARENT] < len(nodes):
            deadline.check()
            room = screen.MOST_DRAWN + self._pace.stride(step.draw).nodes
            batch = _new_batch(step, parent_rows, needs_group, room)
            mantissas, exponents = tables(room, room)
            draws = screen.Draws(dice, mantissas, exponents)
            count = self._pace.call(step.draw, step, *state, batch, draws)
            _check_work(step, parent)
            children.append(labeler.accepted(batch, count).copy())
            kept = np.flatnonzero(np.asarray(batch.ties)[:count] > 0)
            weights.append(mantissas[kept] * 2.0 ** exponents[kept] / screen.TRIES)
        return np.concatenate(children), np.concatenate(weights)

    def walk_with_orders(self, level: int, nodes: Batch) -> Iterator[WithOrders]:
        last, labeler = len(self.steps) - 1, NodeLabeler(self.symmetries, self._pace)
        if not (level <= last > 0 and len(nodes) and labeler.fits_kernel(last + 1)):
            yield from super().walk_with_orders(level, nodes)
        elif level < last:
            for children in self.children(level, nodes):
                yield from self.walk_with_orders(level + 1, children)
        else:
            for batch, count in _screened(self.steps[last], nodes, self._pace, is_slow=False):
                yield labeler.accepted(batch, count), labeler.inherited_orders(batch, count)

    def _explained(
        self, listener: events.Listener, parents: Rows, batch: ChildBatch, count: int
    ) -> Iterator[Rows]:
        picture, children = self.symmetries.picture, child_rows(batch, count).copy()
        NodeLabeler(self.symmetries, self._pace).accepted(batch, count)
        for index, child in enumerate(children):
            parent = parents[batch.parents[index]]
            reason = _REASONS.get(batch.ties[index], verdicts.ACCEPTED)
            listener(verdicts.Verdict(len(parent), picture(parent), picture(child), reason))
            yield child[None][: reason == verdicts.ACCEPTED]


def candidate_children(step: Step, parents: Rows, pace: Pace) -> Iterator[Rows]:
    """The children that pass the screen, among which each class of the next level is."""
    return (child_rows(*found) for found in _screened(step, parents, pace, is_slow=True))


def _screened(
    step: Any, parents: Rows, pace: Pace, is_slow: bool, explain: bool = False
) -> Iterator[tuple[ChildBatch, int]]:
    """The children that pass the screen, some at a time, and how many those are."""
    _keep_freed_memory()
    state = _, parent, walk = screen.new_state(step)
    parent_rows, needs_group = flat(parents), zeroed(len(parents))
    while walk.cursor[screen.PARENT] < len(parents):
        room, steps = pace.stride(step.screen)
        if room > _FEW:
            # Small children are so cheap that more must share the cost of a call. But room that
            # few parents cannot fill moves later batches to fresh pages.
            ample = room * max(128 // (step.level + 4), 1)
            room = _FEW if is_slow else min(ample, max(room, 64 * len(parents)))
        batch = _new_batch(step, parent_rows, needs_group, room)
        count = pace.call(step.screen, step, *state, batch, steps, int(explain))
        _check_work(step, parent)
        yield batch, count


def _new_batch(step: Step, parent_rows: Ints, needs_group: Ints, room: int) -> ChildBatch:
    space: Any = np.empty((step.level + 4, room), np.int64)
    return ChildBatch(
        parent_count=len(needs_group),
        parent_rows=parent_rows,
        needs_group=needs_group,
        room=room,
        rows=space[3:].ravel(),
        parents=space[0],
        subsets=space[1],
        ties=space[2],
    )


def _check_work(step: Step, parent: Parent) -> None:
    if parent.work[0] >= TOO_MUCH_WORK:
        raise LimitError(
            f"one graph of {step.level} vertices has too many near copies of the forbidden "
            "patterns to list; forbid smaller patterns"
        )


@functools.cache
def _keep_freed_memory() -> None:
    """Free one large block, after which glibc keeps twice as much instead of returning it.

    Otherwise most batches start on fresh pages, which costs a search for sparse graphs a tenth.
    """
    np.empty(15 << 20, np.uint8)


class NodeLabeler:
    """Finds the groups of nodes, and breaks the ties of children."""

    def __init__(self, symmetries: NodeSymmetries, pace: Pace) -> None:
        self.symmetries, self.columns, self._pace = symmetries, symmetries.columns, pace
        self._labeler = new_labeler(0, symmetries.directed)

    def fits_kernel(self, height: int) -> bool:
        """Whether the kernel answers for nodes of so many rows."""
        return self.symmetries.is_automatic and 0 < height + self.columns <= MOST_MASK_VERTICES

    def accepted(self, batch: ChildBatch, count: int) -> Rows:
        """The children to accept. The others get the reason in place of their ties."""
        children = child_rows(batch, count)
        if not count:
            return children
        height = children.shape[1]
        if self.fits_kernel(height):
            return children[: self._label(SIBLINGS_AND_TIES, batch, count, height)]
        if self.fits_kernel(height - 1):
            self._label(SIBLINGS, batch, count, height)
        else:
            self._compare_siblings(batch, count)
        self._break_ties(batch, count)
        return children[np.asarray(batch.ties)[:count] > 0]

    def grouped(self, nodes: Rows) -> Iterator[Objects]:
        """The nodes with their groups, some at a time."""
        done = 0
        while done < len(nodes):
            deadline.check()
            some = nodes[done : done + self._pace.stride(label_children).nodes]
            found = self._with_groups(np.ascontiguousarray(some))
            done += len(found)
            yield found

    def orders(self, nodes: Rows) -> Orders:
        """The order of each node's group."""
        found, degree = list(self.grouped(nodes)), nodes.shape[1] + self.columns
        orders = np.concatenate([zeros(0), *(some.table[some.groups + ORDER] for some in found)])
        if orders.all():
            return orders
        return [order for some in found for order in orders_of(some.table, some.groups, degree)]

    def inherited_orders(self, batch: ChildBatch, count: int) -> Rows:
        """After `accepted`, the orders that follow from the parents' groups; else 0."""
        return np.asarray(batch.ties)[: self._label(ORDERS, batch, count, _height(batch))]

    def _with_groups(self, nodes: Rows) -> Objects:
        """As many of the first nodes as the room for their groups allows."""
        if not self.fits_kernel(nodes.shape[1]):
            groups = map(self.symmetries.group, self.symmetries.graphs(nodes))
            table, names = table_of(map(indexed, groups))
            return Objects(rows=nodes, groups=names, table=table)
        table, (names, unused) = new_table(_RECORD_WORDS), tables(len(nodes), 0)
        batch = ChildBatch(
            parent_count=0,
            parent_rows=unused,
            needs_group=unused,
            room=len(table),
            rows=flat(nodes),
            parents=unused,
            subsets=flat(table),
            ties=names,
        )
        count = self._label(GROUPS, batch, len(nodes), nodes.shape[1])
        used = used_part(table, names, nodes.shape[1] + self.columns)
        return Objects(rows=nodes[:count], groups=names[:count], table=used)

    def _label(self, question: int, batch: ChildBatch, count: int, height: int) -> int:
        layout = Layout(columns=self.columns, code_length=self.symmetries.code_length)
        n = height + self.columns
        labelers = self._labeler._replace(n=n - 1), self._labeler._replace(n=n)
        result, orbits = ORBIT_TOO_SMALL, _ever_larger_orbits()
        while result == ORBIT_TOO_SMALL:
            result = self._pace.call(
                label_children, question, layout, *labelers, next(orbits), batch, count
            )
        return result

    def _compare_siblings(self, batch: ChildBatch, count: int) -> None:
        """As in the kernel, with the backend's groups."""
        level, parents = _height(batch) - 1, np.asarray(batch.parents)[:count]
        nodes = np.reshape(batch.parent_rows, (batch.parent_count, level))
        for parent in np.unique(parents).tolist():
            if not (self.columns or level) or not batch.needs_group[parent]:
                continue
            group = self._group_on_slots(nodes[parent])
            ends, orbits = np.searchsorted(parents, [parent, parent + 1]), _ever_larger_orbits()
            is_done = False
            while not is_done:
                is_done = self._pace.call(
                    mark_equivalent, group, next(orbits), batch, *ends.tolist()
                )

    def _group_on_slots(self, parent: Rows) -> Group:
        first, points = (len(parent), self.columns) if self.columns else (0, len(parent))
        generators = self.symmetries.group(self.symmetries.graphs(parent[None])[0]).generators
        images = np.zeros((len(generators), STRIDE), np.int64)
        for row, generator in zip(images, generators, strict=True):
            row[:points] = [generator[first + point] - first for point in range(points)]
        twins, count = zeroed(points), len(generators)
        if self.columns and not self.symmetries.code_length:
            # Equal columns move as twins, or one orbit could hold millions of subsets.
            columns = transposed(parent[None], points)
            are_equal = columns == columns.T
            twins, ranks = flat(are_equal @ (1 << arange(points))), np.tril(are_equal).sum(axis=1)
            in_order = are_equal[images[:, :points]] & (ranks[:, None] == ranks)
            images[:, :points] = in_order.argmax(axis=2)
        return Group(
            first=0, points=points, twins=twins, generator_count=count, generators=flat(images)
        )

    def _break_ties(self, batch: ChildBatch, count: int) -> None:
        """As in the kernel, with the backend's labelings."""
        last, ties = _height(batch) - 1, np.asarray(batch.ties)[:count]
        tied = np.flatnonzero(ties > 1 << last)
        graphs = self.symmetries.graphs(child_rows(batch, count)[tied])
        for index, graph in zip(tied, graphs, strict=True):
            result = canonize(graph, self.symmetries.backend)
            tied_rows = [vertex for vertex in range(last + 1) if int(ties[index]) >> vertex & 1]
            first = min(tied_rows, key=result.labeling.__getitem__)
            if first != last and first not in result.group.orbit(last):
                ties[index] = OUTRANKED


def with_groups(symmetries: NodeSymmetries, nodes: Rows) -> Iterator[Objects]:
    """The nodes with their groups, some at a time."""
    return NodeLabeler(symmetries, Pace()).grouped(nodes)


def child_rows(batch: ChildBatch, count: int) -> Rows:
    """The first children, as a view with one in each row."""
    return np.asarray(batch.rows).reshape(batch.room, -1)[:count]


def _height(batch: ChildBatch) -> int:
    return len(batch.rows) // batch.room


def _ever_larger_orbits() -> Iterator[Orbit]:
    room = 1024
    while room <= _LARGEST_ORBIT:
        yield Orbit(
            room, members=zeroed(room), bucket_of=zeroed(room), buckets=zeroed(2 * room + 1)
        )
        deadline.check()
        room *= 4
    raise LimitError(f"one extension has over {_LARGEST_ORBIT} equivalents, too many to hold")
