"""Bans on the subsets of a parent's slots, and how they narrow the walk through them.

A ban is two sets. It rules out each subset that has all slots *inside* and no slot *outside*.
The bans are found once for each parent, and kept in *pages*. A page gives each slot a mask of the
bans that have it inside, and one of those that have it outside, so one operation serves them all.
"""

from typing import Any, NamedTuple

import numpy as np

from isowrap._runtime.jit import (
    Ints,
    inline_kernel,
    kernel,
    lowest_bit,
    popcount,
)
from isowrap.generate._masks.bits import union, zeroed

DEAD_END = -1
# A family that has done this much work on one parent, or sets `work` to it, ends the search.
TOO_MUCH_WORK = 1 << 29

_MOST_BANS = 1 << 20
_BANS_IN_A_PAGE = 62
_BUCKETS = 509
_BANS, _PARENTS = range(2)  # in `Bans.counts`


class Parent(NamedTuple):
    """The object that is growing. Its tables by slot stay 0 unless `prepare` fills them."""

    rows: Ints
    conflicts: Ints  # by slot, those that no subset may have along with it
    # Two that only save work:
    twins: Ints  # by slot, the later ones that a symmetry swaps with it alone
    colors: Ints  # by slot, a positive invariant; subsets that they tell apart need no group
    work: Ints  # one number; an operation that can take long adds its steps


class Bans(NamedTuple):
    """The bans of one parent."""

    room: int
    slots: int
    counts: Ints
    # By page and slot:
    inside: Ints
    outside: Ints
    # By a hash, the last ban that had it, and the number of its parent:
    recent_inside: Ints
    recent_outside: Ints
    recent_parent: Ints


def new_bans(most: int, slots: int) -> Bans:
    """Room for so many bans."""
    room = min(most, _MOST_BANS)
    pages: Any = np.empty((2, (room // _BANS_IN_A_PAGE + 1) * slots), np.int64)
    return Bans(
        room=room,
        slots=slots,
        counts=zeroed(2),
        inside=pages[0],
        outside=pages[1],
        recent_inside=zeroed(_BUCKETS),
        recent_outside=zeroed(_BUCKETS),
        recent_parent=zeroed(_BUCKETS),
    )


@inline_kernel
def clear(bans: Bans) -> None:
    bans.counts[_BANS] = 0
    bans.counts[_PARENTS] += 1


@kernel
def ban(bans: Bans, parent: Parent, inside: int, outside: int) -> None:
    """Add a ban, unless it has just been added. That of a pair becomes a conflict."""
    if not outside and popcount(inside) == 2:
        first, second = inside & -inside, inside & (inside - 1)
        parent.conflicts[lowest_bit(first)] |= second
        parent.conflicts[lowest_bit(second)] |= first
    elif _is_new(bans, inside, outside):
        if bans.counts[_BANS] == bans.room:
            parent.work[0] = TOO_MUCH_WORK
            return
        page, place = bans.counts[_BANS] // _BANS_IN_A_PAGE, bans.counts[_BANS] % _BANS_IN_A_PAGE
        bans.counts[_BANS] += 1
        start = page * bans.slots
        for entry in range(start, start if place else start + bans.slots):
            bans.inside[entry] = bans.outside[entry] = 0
        _enter(bans.inside, start, inside, 1 << place)
        _enter(bans.outside, start, outside, 1 << place)


@inline_kernel
def _is_new(bans: Bans, inside: int, outside: int) -> bool:
    bucket, parent = (inside ^ outside >> 1) % _BUCKETS, bans.counts[_PARENTS]
    changes = bans.recent_inside[bucket] ^ inside | bans.recent_outside[bucket] ^ outside
    changes |= bans.recent_parent[bucket] ^ parent
    bans.recent_inside[bucket], bans.recent_outside[bucket] = inside, outside
    bans.recent_parent[bucket] = parent
    return changes != 0


@inline_kernel
def _enter(table: Ints, start: int, slots: int, bit: int) -> None:
    while slots:
        table[start + lowest_bit(slots)] |= bit
        slots &= slots - 1


@inline_kernel
def unbanned(bans: Bans, parent: Parent, chosen: int, choices: int, missing: int) -> int:
    """The choices that the bans leave, or DEAD_END. Any that is left for the last slot is good."""
    left, start = bans.counts[_BANS], 0
    while left > 0 and choices != DEAD_END:
        if popcount(choices) < missing:
            return DEAD_END
        every = (1 << min(left, _BANS_IN_A_PAGE)) - 1
        choices = _obeying(bans, start, every, chosen, choices, missing)
        left, start = left - _BANS_IN_A_PAGE, start + bans.slots
        parent.work[0] += 1
    return choices


@kernel
def _obeying(bans: Bans, start: int, every: int, chosen: int, choices: int, missing: int) -> int:
    """The choices that the bans of one page leave, or DEAD_END."""
    passed_over = ((1 << bans.slots) - 1) & ~(chosen | choices)
    live = every & ~union(bans.outside, start, chosen) & ~union(bans.inside, start, passed_over)
    lack_some = lack_several = avertable = 0
    rest = choices
    while rest:
        entry = start + lowest_bit(rest)
        rest &= rest - 1
        lack_several |= lack_some & bans.inside[entry]
        lack_some |= bans.inside[entry]
        avertable |= bans.outside[entry]
    # A ban that lacks no slot can be averted only by a slot outside it.
    complete = live & ~lack_some
    if complete & ~avertable:
        return DEAD_END
    # The one slot that a ban lacks is barred, if nothing can follow that averts it.
    barring = live & lack_some & ~lack_several & (every if missing == 1 else ~avertable)
    # So is a slot that averts too few of the complete bans for the others to avert the rest.
    quota = popcount(complete)
    if missing > 1 and quota:
        quota -= (missing - 1) * _most_averted(bans, start, complete, choices)
    rest = choices if barring or quota > 0 else 0
    while rest:
        slot = lowest_bit(rest)
        rest &= rest - 1
        is_barred = barring & bans.inside[start + slot] != 0
        is_too_weak = popcount(complete & bans.outside[start + slot]) < quota
        choices ^= (is_barred | is_too_weak) << slot
    return choices


@inline_kernel
def _most_averted(bans: Bans, start: int, among: int, slots: int) -> int:
    most = 0
    while slots:
        most = max(most, popcount(among & bans.outside[start + lowest_bit(slots)]))
        slots &= slots - 1
    return most
