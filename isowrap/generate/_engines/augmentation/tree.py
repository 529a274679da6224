"""Canonical augmentation of bit-mask objects, by the kernels in `screen` and `rejection`.

Groups and labelings come from the kernel under ``auto``, and otherwise from the backend.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from isowrap._base import events
from isowrap._graph.masks import MOST_VERTICES
from isowrap._labeling.canonical import canonize
from isowrap._runtime import deadline
from isowrap._runtime.jit import Pace, tables
from isowrap.backends._bitmask.refine import STRIDE, new_labeler
from isowrap.errors import LimitError
from isowrap.generate._engines.augmentation import screen
from isowrap.generate._engines.augmentation.contract import Step
from isowrap.generate._engines.augmentation.rejection import (
    GROUPS,
    ORBIT_TOO_SMALL,
    SIBLINGS,
    SIBLINGS_AND_TIES,
    Group,
    Layout,
    Orbit,
    examine,
    mark_followers,
)
from isowrap.generate._engines.augmentation.screen import OUTRANKED, Broods, SubsetWalk
from isowrap.generate._masks.bans import TOO_MUCH_WORK, Parent
from isowrap.generate._masks.rows import NodeSymmetries
from isowrap.generate._search import verdicts
from isowrap.generate._search.stages import Objects
from isowrap.generate._search.tree import Batch, Rows, Tree
from isowrap.groups._group import indexed
from isowrap.groups._records import new_table, orders_of, table_of, used_part

_REASONS = {screen.OUTRANKED: verdicts.OTHER_PARENT, screen.SIBLING: verdicts.SAME_AS_SIBLING}
# Where Python handles each child, a call gives no more than this many.
_FEW = 256
_LARGEST_ORBIT = 1 << 22
_RECORD_WORDS = 1 << 15


class Examiner:
    """Finds the groups of nodes, and breaks the ties of children."""

    def __init__(self, symmetries: NodeSymmetries, pace: Pace) -> None:
        self.symmetries, self.columns, self._pace = symmetries, symmetries.columns, pace
        self._labeler = new_labeler(0, symmetries.directed)

    def fits_kernel(self, height: int) -> bool:
        """Whether the kernel answers for nodes of so many rows."""
        return self.symmetries.is_automatic and 0 < height + self.columns <= MOST_VERTICES

    def settled(self, broods: Broods, count: int) -> Rows:
        """The children to accept. The others get the reason in place of their ties."""
        children = child_rows(broods, count)
        if not count:
            return children
        height = children.shape[1]
        if self.fits_kernel(height):
            return children[: self._examine(SIBLINGS_AND_TIES, broods, count, height)]
        if self.fits_kernel(height - 1):
            self._examine(SIBLINGS, broods, count, height)
        else:
            self._compare_siblings(broods, count)
        self._break_ties(broods, count)
        return children[np.asarray(broods.ties)[:count] > 0]

    def grouped(self, nodes: Rows) -> Iterator[Objects]:
        """The nodes with their groups, some at a time."""
        done = 0
        while done < len(nodes):
            deadline.check()
            some = np.ascontiguousarray(nodes[done : done + self._pace.stride(examine).nodes])
            found = self._with_groups(some)
            done += len(found)
            yield found

    def orders(self, nodes: Rows) -> list[int]:
        """The order of each node's group."""
        orders = []
        for found in self.grouped(nodes):
            orders += orders_of(found.table, found.groups, nodes.shape[1] + self.columns)
        return orders

    def _with_groups(self, nodes: Rows) -> Objects:
        """As many of the first nodes as the room for their groups allows."""
        if not self.fits_kernel(nodes.shape[1]):
            groups = map(self.symmetries.group, self.symmetries.graphs(nodes))
            table, names = table_of(map(indexed, groups))
            return Objects(nodes, names, table)
        table, (names, unused) = new_table(_RECORD_WORDS), tables(len(nodes), 0)
        arrays: list[Any] = [nodes.ravel(), unused, table, names]
        broods = Broods(0, unused, unused, len(table), *arrays)
        count = self._examine(GROUPS, broods, len(nodes), nodes.shape[1])
        return Objects(
            nodes[:count], names[:count], used_part(table, names, nodes.shape[1] + self.columns)
        )

    def _examine(self, question: int, broods: Broods, count: int, height: int) -> int:
        layout, n = (
            Layout(self.columns, self.symmetries.code_length),
            height + self.columns,
        )
        labelers = self._labeler._replace(n=n - 1), self._labeler._replace(n=n)
        result, orbits = ORBIT_TOO_SMALL, _ever_larger_orbits()
        while result == ORBIT_TOO_SMALL:
            result = self._pace.call(
                examine, question, layout, *labelers, next(orbits), broods, count
            )
        return result

    def _compare_siblings(self, broods: Broods, count: int) -> None:
        """As in the kernel, with the backend's groups."""
        level, parents = _height(broods) - 1, np.asarray(broods.parents)[:count]
        nodes = np.reshape(broods.parent_rows, (broods.parent_count, level))
        first, points = (level, self.columns) if self.columns else (0, level)
        for parent in np.unique(parents).tolist():
            if not points or not broods.has_lookalikes[parent]:
                continue
            generators = self.symmetries.group(
                self.symmetries.graphs(nodes[parent][None])[0]
            ).generators
            images: Any = np.zeros((len(generators), STRIDE), np.int64)
            for row, generator in zip(images, generators, strict=True):
                row[:points] = [generator[first + point] - first for point in range(points)]
            (no_twins,) = tables(points)
            group = Group(0, points, no_twins, len(generators), images.ravel())
            ends, orbits = np.searchsorted(parents, [parent, parent + 1]), _ever_larger_orbits()
            is_done = False
            while not is_done:
                is_done = self._pace.call(
                    mark_followers, group, next(orbits), broods, *ends.tolist()
                )

    def _break_ties(self, broods: Broods, count: int) -> None:
        """As in the kernel, with the backend's labelings."""
        last, ties = _height(broods) - 1, np.asarray(broods.ties)[:count]
        tied = np.flatnonzero(ties > 1 << last)
        for index, graph in zip(
            tied, self.symmetries.graphs(child_rows(broods, count)[tied]), strict=True
        ):
            result = canonize(graph, self.symmetries.backend)
            rivals = [vertex for vertex in range(last + 1) if int(ties[index]) >> vertex & 1]
            winner = min(rivals, key=result.labeling.__getitem__)
            if winner != last and winner not in result.group.orbit(last):
                ties[index] = OUTRANKED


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
        examiner = Examiner(self.symmetries, self._pace)
        is_slow = bool(listener) or not examiner.fits_kernel(level + 1)
        for broods, count in _screened(step, nodes, self._pace, is_slow, bool(listener)):
            if listener:
                yield from self._explained(listener, examiner, nodes, broods, count)
            else:
                yield examiner.settled(broods, count)

    def _explained(
        self,
        listener: events.Listener,
        examiner: Examiner,
        parents: Rows,
        broods: Broods,
        count: int,
    ) -> Iterator[Rows]:
        picture, children = self.symmetries.picture, child_rows(broods, count).copy()
        examiner.settled(broods, count)
        for index, child in enumerate(children):
            parent = parents[broods.parents[index]]
            reason = _REASONS.get(broods.ties[index], verdicts.ACCEPTED)
            listener(verdicts.Verdict(len(parent), picture(parent), picture(child), reason))
            yield child[None][: reason == verdicts.ACCEPTED]


def candidate_children(step: Step, parents: Rows, pace: Pace) -> Iterator[Rows]:
    """The children that pass the screen, among which each class of the next level is."""
    return (child_rows(*found) for found in _screened(step, parents, pace, is_slow=True))


def _screened(
    step: Step, parents: Rows, pace: Pace, is_slow: bool, explain: bool = False
) -> Iterator[tuple[Broods, int]]:
    """The children that pass the screen, some at a time, and how many those are."""
    _keep_freed_memory()
    kernel, notes = screen.kernel_and_notes(step)
    cursor: Any = np.array(screen.START, np.int64)
    parent = Parent(*tables(64, 64, 64, 64, 1))
    walk = SubsetWalk(cursor, *tables(64, 64, screen.BUCKETS))
    rows: Any = parents.ravel()
    (has_lookalikes,) = tables(len(parents))
    while cursor[screen.PARENT] < len(parents):
        room, steps = pace.stride(kernel)
        if room > _FEW:  # small children are so cheap that more must share the cost of a call
            room = _FEW if is_slow else room * max(128 // (step.level + 4), 1)
        space: Any = np.empty(room * (step.level + 1), np.int64), *np.empty((3, room), np.int64)
        broods = Broods(len(parents), rows, has_lookalikes, room, *space)
        count = pace.call(kernel, step, notes, parent, walk, broods, steps, int(explain))
        if parent.work[0] >= TOO_MUCH_WORK:
            raise LimitError(
                f"one graph of {step.level} vertices has too many near copies of the forbidden "
                "patterns to list; forbid smaller patterns"
            )
        yield broods, count


@functools.cache
def _keep_freed_memory() -> None:
    """Free one large block, after which glibc keeps twice as much instead of returning it.

    Otherwise most batches start on fresh pages, which costs a search for sparse graphs a tenth.
    """
    np.empty(15 << 20, np.uint8)


def with_groups(symmetries: NodeSymmetries, nodes: Rows) -> Iterator[Objects]:
    """The nodes with their groups, some at a time."""
    return Examiner(symmetries, Pace()).grouped(nodes)


def child_rows(broods: Broods, count: int) -> Rows:
    """The first children, as a view with one in each row."""
    return np.asarray(broods.rows).reshape(broods.room, -1)[:count]


def _height(broods: Broods) -> int:
    return len(broods.rows) // broods.room


def _ever_larger_orbits() -> Iterator[Orbit]:
    room = 1024
    while room <= _LARGEST_ORBIT:
        yield Orbit(room, *tables(room, room, 2 * room + 1))
        deadline.check()
        room *= 4
    raise LimitError(f"one extension has over {_LARGEST_ORBIT} equivalents, too many to hold")
