"""Local search for one cover: Stinson's hill climbing, with weights on the items.

No item is ever covered too often. A step takes a random item that is still short, chooses the best
candidate that covers it, and drops those that then no longer fit. A step that loses is seldom
taken. Instead the item gains weight, until covering it pays. Some problems do far better with
chance alone, so in every other phase the weights rest and more steps that lose are taken.

References
----------
D. R. Stinson, Hill-climbing algorithms for the construction of combinatorial designs, Annals of
Discrete Mathematics 26 (1985).
P. Morris, The breakout method for escaping from local minima, AAAI (1993).
"""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel, unchecked
from isowrap.generate._engines.covers.state import NO_GAPS
from isowrap.generate._masks.bits import random_below

# The entries of `Climb.progress`. ADDS and DROPS are so many random changes still to be made.
RANDOM, WORK, STEP, SHORT, RAISES, VISIT, ADDS, DROPS = range(8)
#: The weight that items start with, and sink back to.
BASE_WEIGHT = 10

#: A candidate that was dropped stays out for up to so many steps.
TABU = 3
# One in so many steps that lose is taken, with weights and without.
_ODDS_WITH_WEIGHTS, _ODDS_WITHOUT = 80, 16
# The steps of a phase with weights, or of one without.
_PHASE = 1 << 14
# The work of a step, beside that of the entries that it reads.
_STEP_WORK = 20
_WORST = -(1 << 62)


class Climb(NamedTuple):
    """A problem, and a choice of candidates that covers no item too often."""

    candidates: int
    item_count: int
    size_item: int  # or -1
    reach: int  # the most candidates that one step looks at
    progress: Ints
    # Candidate c covers ``items[e]`` ``amounts[e]`` times, for each e from ``starts[c]`` on.
    starts: Ints
    items: Ints
    amounts: Ints
    # The part of item i in these two begins at ``firsts[i]``.
    firsts: Ints
    covering: Ints  # its candidates
    holders: Ints  # those that are chosen
    shortfalls: Ints  # as in `Instance`
    short: Ints  # the items whose count is not allowed
    # For each item:
    low: Ints
    high: Ints
    gaps: Ints
    covered: Ints  # how often
    held: Ints  # the number of its holders
    weight: Ints
    place: Ints  # in `short`, counted from 1; or 0
    # For each candidate:
    copies: Ints  # how often it fits on its own
    used: Ints  # how often it is chosen
    changed: Ints  # the step at which it was last chosen or dropped
    loss: Ints  # of dropping it, if it has been visited in this step
    visited: Ints  # the last visit that met it as a holder


@kernel
def climb(c: Climb, work: int) -> int:
    """Go on until the total work is reached, or a solution. Returns whether it is a solution."""
    c = unchecked(c)
    progress = c.progress
    while progress[SHORT] or progress[ADDS] or progress[DROPS]:
        if progress[WORK] >= work:
            return 0
        progress[STEP] += 1
        progress[WORK] += _STEP_WORK
        if progress[DROPS]:
            progress[DROPS] -= 1
            _drop_any(c)
        elif progress[ADDS]:
            progress[ADDS] -= 1
            _choose(c, _random_below(c, c.candidates))
        else:
            _repair(c, c.short[_random_below(c, progress[SHORT])])
    return 1


@inline_kernel
def _repair(c: Climb, item: int) -> None:
    best, gain = _best_candidate(c, _item_with_room(c) if item == c.size_item else item)
    if c.covered[item] > c.low[item]:  # in a gap, which may also be left downward
        holder = _cheapest_holder(c, item, -1)
        if -c.loss[holder] > gain:
            best, gain = -1 - holder, -c.loss[holder]
    has_weights = not c.progress[STEP] & _PHASE
    odds = _ODDS_WITH_WEIGHTS if has_weights else _ODDS_WITHOUT
    if gain >= 0 or (gain > _WORST and _random_below(c, odds) == 0):
        if best >= 0:
            _choose(c, best)
        else:
            _change(c, -1 - best, -1)
    if gain <= 0:
        _raise_weight(c, item, 1 if has_weights else 0)


@inline_kernel
def _item_with_room(c: Climb) -> int:
    """Where a packing that is too small may grow. The size itself has room, so this ends."""
    while True:
        c.progress[WORK] += 1
        item = _random_below(c, c.item_count)
        if c.covered[item] < c.high[item]:
            return item


@inline_kernel
def _best_candidate(c: Climb, item: int) -> tuple[int, int]:
    """A random one of those that cover an item with the greatest gain, and that gain."""
    number = c.firsts[item + 1] - c.firsts[item]
    first = c.firsts[item] + _random_below(c, max(number - c.reach, 0) + 1)
    newest = c.progress[STEP] - 1 - _random_below(c, TABU)
    since = c.progress[VISIT]
    best, most, ties = -1, _WORST, 0
    for index in range(first, first + min(number, c.reach)):
        candidate = c.covering[index]
        if c.used[candidate] < c.copies[candidate] and c.changed[candidate] < newest:
            gain = _gain(c, candidate, since)
            if gain >= most:
                ties = ties + 1 if gain == most else 1
                if ties == 1 or _random_below(c, ties) == 0:
                    best, most = candidate, gain
    return best, most


@inline_kernel
def _gain(c: Climb, candidate: int, since: int) -> int:
    """About how much the weighted shortfall sinks if a candidate is chosen.

    Where an item has no room, its one holder is lost. Which of several would go is not worked out.
    """
    visit = c.progress[VISIT] = c.progress[VISIT] + 1
    gain = 0
    for entry in range(c.starts[candidate], c.starts[candidate + 1]):
        item, amount = c.items[entry], c.amounts[entry]
        count = min(c.covered[item], c.high[item] - amount)
        if count < c.covered[item]:
            if c.held[item] > 1:
                gain -= c.weight[item] * (c.covered[item] - count)
                continue
            holder = c.holders[c.firsts[item]]
            if c.visited[holder] <= since:
                c.loss[holder] = _loss(c, holder)
            gain -= c.loss[holder] * (c.visited[holder] != visit)
            c.visited[holder] = visit
        gain += c.weight[item] * (_shortfall(c, item, count) - _shortfall(c, item, count + amount))
    c.progress[WORK] += c.starts[candidate + 1] - c.starts[candidate]
    return gain


@inline_kernel
def _loss(c: Climb, holder: int) -> int:
    """How much the weighted shortfall grows if a chosen candidate is dropped."""
    loss = 0
    for entry in range(c.starts[holder], c.starts[holder + 1]):
        item = c.items[entry]
        after = _shortfall(c, item, c.covered[item] - c.amounts[entry])
        loss += c.weight[item] * (after - _shortfall(c, item, c.covered[item]))
    c.progress[WORK] += c.starts[holder + 1] - c.starts[holder]
    return loss


@inline_kernel
def _shortfall(c: Climb, item: int, count: int) -> int:
    """How far it is up to a count that is allowed."""
    if c.gaps[item] == NO_GAPS or count > c.high[item]:
        return max(c.low[item] - count, 0)
    return c.shortfalls[c.gaps[item] + count]


@kernel
def _cheapest_holder(c: Climb, item: int, spared: int) -> int:
    """The one with the least loss, and of those the oldest."""
    best = -1
    for index in range(c.firsts[item], c.firsts[item] + c.held[item]):
        holder = c.holders[index]
        if holder != spared:
            loss = c.loss[holder] = _loss(c, holder)
            is_tie = best >= 0 and loss == c.loss[best]
            if best < 0 or loss < c.loss[best] or (is_tie and c.changed[holder] < c.changed[best]):
                best = holder
    return best


@kernel
def _choose(c: Climb, candidate: int) -> None:
    """Take one more copy, if there is one, and drop others until all fit."""
    if c.used[candidate] < c.copies[candidate]:
        _change(c, candidate, 1)
        for entry in range(c.starts[candidate], c.starts[candidate + 1]):
            item = c.items[entry]
            while c.covered[item] > c.high[item]:
                _change(c, _cheapest_holder(c, item, candidate), -1)


@inline_kernel
def _drop_any(c: Climb) -> None:
    for _ in range(c.candidates):
        c.progress[WORK] += 1
        candidate = _random_below(c, c.candidates)
        if c.used[candidate]:
            _change(c, candidate, -1)
            return
    c.progress[DROPS] = 0  # few are left, if any


@kernel
def _change(c: Climb, candidate: int, by: int) -> None:
    """Take one copy more, or one less."""
    c.used[candidate] += by
    c.changed[candidate] = c.progress[STEP]
    for entry in range(c.starts[candidate], c.starts[candidate + 1]):
        item = c.items[entry]
        c.covered[item] += by * c.amounts[entry]
        _list_if_short(c, item)
        end = c.firsts[item] + c.held[item]
        if by > 0 and c.used[candidate] == 1:
            c.holders[end] = candidate
            c.held[item] += 1
        elif c.used[candidate] == 0:
            index = end - 1
            while c.holders[index] != candidate:
                index -= 1
            c.holders[index] = c.holders[end - 1]
            c.held[item] -= 1


@inline_kernel
def _list_if_short(c: Climb, item: int) -> None:
    is_short = _shortfall(c, item, c.covered[item]) > 0
    if is_short and not c.place[item]:
        c.short[c.progress[SHORT]] = item
        c.progress[SHORT] = c.place[item] = c.progress[SHORT] + 1
    elif c.place[item] and not is_short:
        c.progress[SHORT] -= 1
        last = c.short[c.place[item] - 1] = c.short[c.progress[SHORT]]
        c.place[last] = c.place[item]
        c.place[item] = 0


@inline_kernel
def _raise_weight(c: Climb, item: int, by: int) -> None:
    """Now and then all weights sink, so that old troubles are forgotten."""
    c.weight[item] += by
    c.progress[RAISES] += 1
    if c.progress[RAISES] > 2 * c.item_count:
        c.progress[RAISES] = 0
        for other in range(c.item_count):
            c.weight[other] = (c.weight[other] + BASE_WEIGHT) >> 1


@inline_kernel
def _random_below(c: Climb, bound: int) -> int:
    """Scaled, to spare a division. The generator's state is the first entry, RANDOM."""
    return random_below(c.progress, 1 << 31) * bound >> 31
