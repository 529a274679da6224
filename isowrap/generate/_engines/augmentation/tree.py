"""Canonical augmentation of bit-mask objects, by the kernels `screen` and `settle`."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from isowrap._base import events
from isowrap._runtime.jit import tables
from isowrap._runtime.pace import Pace
from isowrap.errors import LimitError
from isowrap.generate._engines.augmentation import screen
from isowrap.generate._engines.augmentation.contract import Step
from isowrap.generate._engines.augmentation.screen import Broods, SubsetWalk
from isowrap.generate._engines.augmentation.ties import Examiner, child_rows
from isowrap.generate._masks.bans import TOO_MUCH_WORK, Parent
from isowrap.generate._masks.symmetries import NodeSymmetries
from isowrap.generate._search import verdicts
from isowrap.generate._search.tree import Batch, Rows, Tree

_REASONS = {screen.OUTRANKED: verdicts.OTHER_PARENT, screen.SIBLING: verdicts.SAME_AS_SIBLING}
# Where Python handles each child, a call gives no more than this many.
_FEW = 256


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
