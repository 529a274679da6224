"""Comparing an assignment with its images under listed elements, as its values become known.

An element is written as the comparisons that it calls for: each site that it moves, in order,
against the slot whose value the image has there. An element that ties so far waits for the site
that its next comparison needs. One that gives a larger image is never looked at again, and that
is soon true of nearly all. One that ties to its end keeps the assignment, and is counted.
"""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel

NOBODY = -1
NEVER = 1 << 62


class Listed(NamedTuple):
    """The comparisons of all elements, one element after another, and who waits for which site."""

    # By comparison:
    sites: Ints  # at the end of an element, what it adds to `ties`
    sources: Ints
    due: Ints  # the last site that it needs; each element ends with one that is NEVER due
    behind: Ints  # the next comparison in the same queue
    trail: Ints  # the comparisons in the order in which they joined a queue
    # By site:
    floors: Ints  # the slot with its least value: its last twin's, or one that is always 0
    queues: Ints  # the first comparison that waits for it
    marks: Ints  # the length of the trail before it got its value
    last_due: Ints  # the latest site that then needed a test, the very last aside
    ties: Ints  # the elements that had tied to their end by then, with a field for each factor
    runs: Ints  # how many of its twins up to itself have its value
    swaps: Ints  # the product of the runs before it


@inline_kernel
def is_weighing() -> bool:
    """Whether the last word of each row is to be the order of its stabilizer."""
    return False


class Weighing:
    """Gives copies of the kernels that do so. A flag would slow the others by a tenth."""

    @staticmethod
    def is_weighing() -> bool:
        return True


@inline_kernel
def has_no_smaller_image(listed: Listed, values: Ints, site: int, last_site: int) -> bool:
    """Wake the elements that wait for this site. False if one gives a smaller image."""
    listed.marks[site + 1] = listed.marks[site]
    listed.last_due[site + 1] = listed.last_due[site]
    if is_weighing():
        listed.ties[site + 1] = listed.ties[site]
    waiting = listed.queues[site]
    while waiting != NOBODY:
        comparison = _first_undecided(listed, values, waiting, site)
        if listed.due[comparison] <= site:
            if values[listed.sources[comparison]] < values[listed.sites[comparison]]:
                return False
        elif listed.due[comparison] != NEVER:
            _enqueue(listed, comparison, site, last_site)
        elif is_weighing():
            listed.ties[site + 1] += listed.sites[comparison]
        waiting = listed.behind[waiting]
    return True


@inline_kernel
def ends_with_no_smaller_image(listed: Listed, values: Ints, site: int) -> bool:
    """The same at a site beyond which no element waits, so that nothing needs undoing."""
    waiting = listed.queues[site]
    while waiting != NOBODY:
        comparison = _first_undecided(listed, values, waiting, site)
        if listed.due[comparison] <= site:  # noqa: SIM102
            if values[listed.sources[comparison]] < values[listed.sites[comparison]]:
                return False
        waiting = listed.behind[waiting]
    return True


@inline_kernel
def last_ties(listed: Listed, values: Ints, site: int) -> int:
    """What the elements that wait for such a site add to `ties`."""
    waiting, ties = listed.queues[site], 0
    while waiting != NOBODY:
        comparison = _first_undecided(listed, values, waiting, site)
        ties += listed.sites[comparison] * (listed.due[comparison] == NEVER)
        waiting = listed.behind[waiting]
    return ties


@inline_kernel
def rewind(listed: Listed, site: int) -> None:
    """Undo what `has_no_smaller_image` did at this site."""
    for place in range(listed.marks[site + 1] - 1, listed.marks[site] - 1, -1):
        comparison = listed.trail[place]
        listed.queues[listed.due[comparison]] = listed.behind[comparison]


@inline_kernel
def _first_undecided(listed: Listed, values: Ints, comparison: int, site: int) -> int:
    """Pass over the ties, to a comparison that differs or needs a later site."""
    while (
        listed.due[comparison] <= site
        and values[listed.sources[comparison]] == values[listed.sites[comparison]]
    ):
        comparison += 1
    return comparison


@inline_kernel
def _enqueue(listed: Listed, comparison: int, site: int, last_site: int) -> None:
    due = listed.due[comparison]
    listed.behind[comparison], listed.queues[due] = listed.queues[due], comparison
    listed.trail[listed.marks[site + 1]] = comparison
    listed.marks[site + 1] += 1
    if due < last_site:
        listed.last_due[site + 1] = max(listed.last_due[site + 1], due)
