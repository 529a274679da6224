"""The walk through the least assignments, in lexicographic order."""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel
from isowrap._runtime.unchecked import unchecked
from isowrap.generate._engines.assignment.cosets import (
    DEPTH,
    IDLE,
    Cosets,
    begin_search,
    try_next_factor,
)
from isowrap.generate._engines.assignment.rivals import Rivals, beats_rivals, rewind_rivals

ANY_TOTAL = -1
# The entries of `Walk.cursor`, which lets a call go on where the last one stopped.
PREFIX, POINT, START = 0, 1, 2  # START is the first point after the prefix


class Walk(NamedTuple):
    """The assignments of `stop` points that begin with one of some `prefixes`."""

    points: int
    choices: int  # the values are those below it; it stands for no value itself
    total: int  # of the values of all points
    stop: int
    prefix_count: int
    prefix_length: int  # a shorter one is filled up with `choices`
    prefixes: Ints
    cursor: Ints
    values: Ints  # by slot, and then a zero
    # By point:
    floors: Ints  # where in `values` its least value is: at its last twin, or at the zero
    sums: Ints  # of the values before it


class Result(NamedTuple):
    """The row that shows an assignment: a point adds its value times a unit to two words."""

    width: int
    row: Ints
    words: Ints  # two for each point
    units: Ints
    shown: Ints  # by point, the value that the row holds


@kernel
def assign(
    walk: Walk, result: Result, rivals: Rivals, cosets: Cosets, found: Ints, steps: int
) -> int:
    """Write rows until room or steps run out; return how many."""
    room = len(found)
    walk, result, found = unchecked(walk), unchecked(result), unchecked(found)
    rivals, cosets = unchecked(rivals), unchecked(cosets)
    point, start, end = walk.cursor[POINT], walk.cursor[START], 0
    while steps and end < room and walk.cursor[PREFIX] < walk.prefix_count:
        steps -= 1
        if cosets.state[DEPTH] != IDLE:  # the test of the point before is not over
            if not try_next_factor(cosets, walk.values, point - 1):
                point -= 1
        elif point < start:
            point = start = _next_prefix(walk, result, rivals, start)
        elif point == walk.stop:
            end = _write(result, found, end)
            point -= 1
        elif rivals.horizons[point] < point:  # as for most of a walk, only the end needs a test
            if not _next_completion(walk, result, point):
                point -= 1
            elif beats_rivals(rivals, walk.values, rivals.last_point):
                end = _write(result, found, end)
        elif not _next_value(walk, result, rivals, point):
            point -= 1
        elif beats_rivals(rivals, walk.values, point):
            begin_search(cosets, point, walk.values[point])
            point += 1
    walk.cursor[POINT], walk.cursor[START] = point, start
    return end // result.width


@inline_kernel
def _next_value(walk: Walk, result: Result, rivals: Rivals, point: int) -> bool:
    """Give the point its next value, or leave it with none and return False."""
    value, highest = walk.values[walk.floors[point]], walk.choices - 1
    if walk.total != ANY_TOTAL:
        missing = walk.total - walk.sums[point]
        value = max(missing - highest * (walk.points - 1 - point), value)
        highest = min(missing, highest)
    if walk.values[point] != walk.choices:
        value = walk.values[point] + 1
        _take_back(walk, rivals, point)
    if value <= highest:
        _give(walk, result, point, value)
    return value <= highest


@inline_kernel
def _next_completion(walk: Walk, result: Result, start: int) -> bool:
    """Turn the values from `start` on like an odometer; after the last, leave none."""
    point = walk.stop - 1
    if walk.values[point] == walk.choices:
        point = start - 1
    else:
        while walk.values[point] == walk.choices - 1:
            walk.values[point] = walk.values[walk.points + point] = walk.choices
            if point == start:
                return False
            point -= 1
        _show(walk, result, point, walk.values[point] + 1)
    for later in range(point + 1, walk.stop):
        _show(walk, result, later, walk.values[walk.floors[later]])
    return True


@kernel
def _next_prefix(walk: Walk, result: Result, rivals: Rivals, length: int) -> int:
    """Go from a prefix of this length to the next, and return its length. It needs no test."""
    walk.cursor[PREFIX] += 1
    if walk.cursor[PREFIX] == walk.prefix_count:
        return 0
    prefix, point = walk.cursor[PREFIX] * walk.prefix_length, 0
    while point < length and walk.values[point] == walk.prefixes[prefix + point]:
        point += 1
    for unshared in range(length - 1, point - 1, -1):
        _take_back(walk, rivals, unshared)
    while point < walk.prefix_length and walk.prefixes[prefix + point] != walk.choices:
        _give(walk, result, point, walk.prefixes[prefix + point])
        beats_rivals(rivals, walk.values, point)
        point += 1
    return point


@inline_kernel
def _write(result: Result, found: Ints, end: int) -> int:
    for word in range(result.width):
        found[end + word] = result.row[word]
    return end + result.width


@inline_kernel
def _give(walk: Walk, result: Result, point: int, value: int) -> None:
    _show(walk, result, point, value)
    walk.sums[point + 1] = walk.sums[point] + value


@inline_kernel
def _show(walk: Walk, result: Result, point: int, value: int) -> None:
    walk.values[point], walk.values[walk.points + point] = value, walk.choices - 1 - value
    change, result.shown[point] = value - result.shown[point], value
    result.row[result.words[2 * point]] += change * result.units[2 * point]
    result.row[result.words[2 * point + 1]] += change * result.units[2 * point + 1]


@inline_kernel
def _take_back(walk: Walk, rivals: Rivals, point: int) -> None:
    walk.values[point] = walk.values[walk.points + point] = walk.choices
    rewind_rivals(rivals, point)
