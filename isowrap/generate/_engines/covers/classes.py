"""How many labeled solutions are in the class of each solution.

A solution's members are fixed one by one, along a chain of groups. Each level multiplies the size
of the class by the member's orbit, and divides it by the members that an automorphism can put
there. The test of `minimality` finds those, and with nothing banned it does no more.
"""

from isowrap._runtime.jit import Int32s, Ints, inline_kernel, kernel, unchecked
from isowrap.generate._engines.covers.branching import (
    FINISHED,
    NEEDS_GROUP,
    PAUSED,
    multiply_share,
)
from isowrap.generate._engines.covers.minimality import repeated_prefix
from isowrap.generate._engines.covers.state import (
    LEVEL,
    ORBIT_SIZE,
    STABILIZER,
    STEP,
    TRIVIAL,
    UNKNOWN,
    WORK,
    WRITTEN,
    Images,
    Trail,
)


@kernel
def measure(
    groups: Int32s,
    trail: Trail,
    images: Images,
    rows: Ints,
    count: int,
    out: Ints,
    work: int,
) -> int:
    """Write a product of fractions for each of `count` rows, from row ``progress[WRITTEN]`` on.

    `out` starts as all ones.
    """
    width, factors = len(rows) // count, len(out) // count
    groups, trail, images = unchecked(groups), unchecked(trail), unchecked(images)
    rows, out, progress = unchecked(rows), unchecked(out), trail.progress
    work += progress[WORK]
    while progress[WRITTEN] < count:
        if progress[WORK] >= work:
            return PAUSED
        size = _load(trail, rows, progress[WRITTEN] * width)
        if not _follow_chain(groups, trail, size):
            return NEEDS_GROUP
        at = progress[WRITTEN] * factors
        repeated_prefix(groups, trail, images, size)
        for level in range(size):
            orbit_size = groups[
                trail.group[level] + ORBIT_SIZE * trail.candidates + trail.chosen[level]
            ]
            at = multiply_share(out, at, orbit_size, images.orbit_size[level])
        progress[WRITTEN] += 1
    return FINISHED


@inline_kernel
def _load(trail: Trail, rows: Ints, row: int) -> int:
    """Take a row for the chosen candidates. Returns their number."""
    size = 0
    while rows[row + size] >= 0:
        candidate = trail.chosen[size] = rows[row + size]
        trail.copy[size] = trail.used[candidate]
        trail.used[candidate] += 1
        size += 1
    for place in range(size):
        trail.used[trail.chosen[place]] = 0
    trail.progress[WORK] += 1 + size
    return size


@inline_kernel
def _follow_chain(groups: Int32s, trail: Trail, size: int) -> bool:
    """Move the set until each member is least under its level's group; False if that is unknown."""
    for level in range(size):
        if level:
            above = trail.group[level - 1] + STABILIZER * trail.candidates
            trail.group[level], trail.progress[LEVEL] = (
                groups[above + trail.chosen[level - 1]],
                level,
            )
        group = trail.group[level]
        if group == UNKNOWN:
            return False
        while group != TRIVIAL and groups[group + trail.chosen[level]] != trail.chosen[level]:
            element = groups[group + STEP * trail.candidates + trail.chosen[level]]
            for place in range(level, size):
                trail.chosen[place] = groups[element + trail.chosen[place]]
    return True
