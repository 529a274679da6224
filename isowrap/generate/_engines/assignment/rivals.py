"""Comparing an assignment with its images under listed elements, as its values become known.

A *rival* is an element, written as the comparisons that it calls for: each point that it moves,
in order, against the slot whose value the image has there. A rival that ties so far waits for the
point that its next comparison needs. One that gives a larger image is never looked at again, and
that is soon true of nearly all.
"""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel

NOBODY = -1
NEVER = 1 << 62


class Rivals(NamedTuple):
    """The comparisons of all rivals, one rival after another, and who waits for which point."""

    last_point: int
    # By comparison:
    points: Ints
    sources: Ints
    due: Ints  # the last point that it needs; each rival ends with one that is NEVER due
    behind: Ints  # the next comparison in the same queue
    # By point:
    queues: Ints  # the first comparison that waits for it
    marks: Ints  # the length of the trail before it got its value
    horizons: Ints  # the latest point that then needed a test, the last one aside
    trail: Ints  # the comparisons in the order in which they joined a queue


@inline_kernel
def beats_rivals(rivals: Rivals, values: Ints, point: int) -> bool:
    """Wake the rivals that wait for this point. False if one gives a smaller image."""
    rivals.marks[point + 1] = rivals.marks[point]
    rivals.horizons[point + 1] = rivals.horizons[point]
    waiting = rivals.queues[point]
    while waiting != NOBODY:
        comparison = _first_undecided(rivals, values, waiting, point)
        if rivals.due[comparison] <= point:
            if values[rivals.sources[comparison]] < values[rivals.points[comparison]]:
                return False
        elif rivals.due[comparison] != NEVER:
            _enqueue(rivals, comparison, point)
        waiting = rivals.behind[waiting]
    return True


@inline_kernel
def rewind_rivals(rivals: Rivals, point: int) -> None:
    """Undo what `beats_rivals` did at this point."""
    for place in range(rivals.marks[point + 1] - 1, rivals.marks[point] - 1, -1):
        comparison = rivals.trail[place]
        rivals.queues[rivals.due[comparison]] = rivals.behind[comparison]


@inline_kernel
def _first_undecided(rivals: Rivals, values: Ints, comparison: int, point: int) -> int:
    """Pass over the ties, to a comparison that differs or needs a later point."""
    while (
        rivals.due[comparison] <= point
        and values[rivals.sources[comparison]] == values[rivals.points[comparison]]
    ):
        comparison += 1
    return comparison


@inline_kernel
def _enqueue(rivals: Rivals, comparison: int, point: int) -> None:
    due = rivals.due[comparison]
    rivals.behind[comparison], rivals.queues[due] = rivals.queues[due], comparison
    rivals.trail[rivals.marks[point + 1]] = comparison
    rivals.marks[point + 1] += 1
    if due < rivals.last_point:
        rivals.horizons[point + 1] = max(rivals.horizons[point + 1], due)
