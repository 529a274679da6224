"""Writing a node of the search as a row."""

from isowrap._runtime.jit import Int32s, Ints, inline_kernel
from isowrap.generate._engines.covers.first import is_rigid
from isowrap.generate._engines.covers.state import (
    FIRST,
    FREE,
    IS_SOLUTION,
    ORBIT_SIZE,
    RIGID,
    SHARE,
    STOP,
    TRIVIAL,
    WRITTEN,
    Images,
    Scope,
    Trail,
)

#: A factor of a share grows no further once it has this many bits.
FACTOR_BITS = 32


@inline_kernel
def write_node(
    groups: Int32s, trail: Trail, images: Images, scope: Scope, out: Ints, level: int
) -> None:
    row = trail.progress[WRITTEN]
    trail.progress[WRITTEN] += scope.width
    out[row + FIRST] = out[row + STOP] = -1
    out[row + IS_SOLUTION] = 1 if trail.item[level] == FREE else 0
    if scope.shares:
        _write_share(groups, trail, out, row + SHARE, scope.shares, level)
    start = row + SHARE + 2 * scope.shares
    for place in range(row + scope.width - start):
        out[start + place] = trail.chosen[place] if place < level else -1
    if not scope.shares and trail.group[level - 1] == TRIVIAL and is_rigid(images, level):
        out[row + scope.width - 1] = RIGID


@inline_kernel
def _write_share(groups: Int32s, trail: Trail, out: Ints, at: int, shares: int, size: int) -> None:
    """How many labeled solutions this one stands for, as a product of fractions.

    Each branch stands for its whole orbit, but meets a solution once for each member in it.
    """
    for index in range(at, at + 2 * shares):
        out[index] = 1
    for level in range(size):
        group, branch = trail.group[level], trail.chosen[level]
        orbit_size = groups[group + ORBIT_SIZE * trail.candidates + branch]
        if orbit_size > 1:
            members = 0
            for place in range(level, size):
                members += groups[group + trail.chosen[place]] == branch
            if out[at] >> FACTOR_BITS:
                at += 2
            out[at] *= orbit_size
            out[at + 1] *= members
