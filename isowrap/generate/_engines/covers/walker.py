"""Running the kernel of a cover search, and giving it the groups and space that it asks for."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from isowrap._base.arrays import IntArray, arange, zeros
from isowrap._runtime import deadline, jit
from isowrap._runtime.pace import Pace
from isowrap.generate._engines.covers import branching, items
from isowrap.generate._engines.covers.branching import explore
from isowrap.generate._engines.covers.instance import Instance, sums_by_owner
from isowrap.generate._engines.covers.stabilizers import Stabilizers
from isowrap.generate._engines.covers.state import (
    FIRST,
    LEVEL,
    NEVER,
    SHARE,
    STOP,
    STUCK,
    TESTED,
    WRITTEN,
    Images,
    Scope,
    Trail,
)

_MOST_OUTPUT = 1 << 18
# The kernel's unit of work is about one array access, and so far smaller than a step of others.
_WORK_IN_A_STEP = 16


class RowShape(NamedTuple):
    """The room in a node's row: for so many pairs of factors, and so many candidates."""

    shares: int
    depth: int

    @property
    def start(self) -> int:
        """The column of the first candidate."""
        return SHARE + 2 * self.shares

    @property
    def width(self) -> int:
        return self.start + self.depth + 1

    def chosen(self, node: IntArray) -> IntArray:
        """The candidates of a node."""
        return node[self.start :][node[self.start :] >= 0]


class Walker:
    """Explores below one node at a time, and keeps the groups that it has met."""

    def __init__(self, instance: Instance, shape: RowShape) -> None:
        self._table, instance = instance.incidence()
        self._shape, self._high = shape, instance.high
        self._groups, self._pace = Stabilizers(instance), Pace()
        self._fitting = instance.fitting()
        count, levels = instance.candidates, shape.depth + 3
        owners, covered, weights = instance.entries
        self._supply = sums_by_owner(
            covered, weights * np.isin(owners, self._fitting), len(self._high)
        )
        self._identity = arange(count)
        sizes = [4, *[levels] * 6, *[len(self._high)] * 2, *[count] * 3]
        arrays: list[Any] = [*map(zeros, sizes), np.tile(self._fitting, 3)]
        self._trail: Any = Trail(count, *arrays)
        # Each image but the first takes a step down a chain of groups, which halves the order.
        images = min(instance.order.bit_length() + 1, levels) * levels
        arrays = list(map(zeros, [images, *[levels] * 6]))
        self._images = Images(*arrays)
        self._restart()
        arguments = self._table, self._groups.table, self._trail, self._groups.root
        self._root_item = items.tightest_item(*jit.interpretable(arguments))

    def below(
        self, node: IntArray, only_children: bool = False, twins: IntArray | None = None
    ) -> Iterator[IntArray]:
        """The solutions below a node, or else its children. Some batches are empty."""
        if self._root_item == STUCK:
            return
        self._restart()
        chosen = self._shape.chosen(node)
        self._trail.item[0] = self._root_item
        self._trail.chosen[: len(chosen)] = chosen
        self._trail.twin[:] = self._identity if twins is None else twins
        width = self._shape.width
        floor, first, stop = len(chosen), int(node[FIRST]), int(node[STOP])
        ceiling = floor + 1 if only_children else -1
        scope = Scope(floor, first, stop, ceiling, width, self._shape.shares)
        status = branching.PAUSED
        while status != branching.FINISHED:
            deadline.check()
            stride = self._pace.stride(explore)
            out = np.empty(min(stride.nodes, 1 + _MOST_OUTPUT // width) * width, np.int64)
            state = self._table, self._groups.table, self._trail, self._images
            status = self._pace.call(explore, *state, scope, out, stride.steps * _WORK_IN_A_STEP)
            yield out[: self._trail.progress[WRITTEN]].reshape(-1, width).copy()
            if status == branching.NEEDS_GROUP:
                self._find_group()
            elif status == branching.NEEDS_SPACE:
                self._trail = self._trail._replace(open=np.tile(self._trail.open, 2))

    def _restart(self) -> None:
        trail = self._trail
        trail.progress[LEVEL] = trail.progress[TESTED] = 0
        trail.group[0], trail.bounds[1] = self._groups.root, len(self._fitting)
        trail.room[:], trail.supply[:] = self._high, self._supply
        trail.banned_at[:], trail.tried[:] = NEVER, -1

    def _find_group(self) -> None:
        trail, level = self._trail, self._trail.progress[LEVEL]
        self._groups.make_room(trail.group[:level])
        self._groups.find_stabilizer(int(trail.group[level - 1]), int(trail.chosen[level - 1]))
