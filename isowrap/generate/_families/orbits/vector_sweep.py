"""The sweep of VORB2 through a bit for each vector.

A vector is held as the increasing places of its ones, counted from the right. Its rank is the sum
of C(place, i) over the i-th places, which numbers the vectors in lexicographic order. Above half
weight the zeros are held instead, and ranks run backwards.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, ints, zeros
from isowrap._runtime.jit import Bytes, Ints, inline_kernel, kernel, sort_range

# NumPy takes about this many places at a time.
_STAGE = 1 << 18
# The entries of the kernel's state: the next rank to look at, and the two ends of the queue.
NEXT, HEAD, TAIL = range(3)


class Space(NamedTuple):
    """The vectors with `held` places out of `length`, and the generators' images of places."""

    length: int
    held: int
    vectors: int
    backwards: int
    #: C(place, i + 1) is at ``i * length + place``.
    binomials: Ints
    images: Ints


@inline_kernel
def _rank(space: Space, places: Ints) -> int:
    rank = 0
    for i in range(space.held):
        rank += space.binomials[i * space.length + places[i]]
    return space.vectors - 1 - rank if space.backwards else rank


@inline_kernel
def _unrank(space: Space, rank: int, places: Ints) -> None:
    if space.backwards:
        rank = space.vectors - 1 - rank
    high = space.length
    for i in range(space.held - 1, -1, -1):
        row, low = i * space.length, i
        while high - low > 1:
            middle = (low + high) >> 1
            if space.binomials[row + middle] <= rank:
                low = middle
            else:
                high = middle
        places[i] = high = low
        rank -= space.binomials[row + low]


@inline_kernel
def _is_new(seen: Bytes, rank: int) -> bool:
    """Set a vector's bit, and tell whether it was clear."""
    if seen[rank >> 3] >> (rank & 7) & 1:
        return False
    seen[rank >> 3] |= 1 << (rank & 7)
    return True


@kernel
def sweep(
    space: Space,
    state: Ints,
    seen: Bytes,
    queue: Ints,
    places: Ints,
    moved: Ints,
    found: Ints,
    steps: int,
) -> int:
    """Go on for some steps, write the orbits that close to `found`, and return their number."""
    following, head, tail = state[NEXT], state[HEAD], state[TAIL]
    written = 0
    for _ in range(steps):
        if head < tail:
            _unrank(space, queue[head], places)
            head += 1
            for start in range(0, len(space.images), max(space.length, 1)):
                for i in range(space.held):
                    moved[i] = space.images[start + places[i]]
                sort_range(moved, 0, space.held)
                queued = _rank(space, moved)
                if _is_new(seen, queued):
                    queue[tail] = queued
                    tail += 1
        elif tail:
            _unrank(space, queue[0], places)
            found[written] = tail
            for i in range(space.held):
                found[written + 1 + i] = places[i]
            written += space.held + 1
            head = tail = 0
        elif following == space.vectors or written == len(found):
            break
        elif seen[following >> 3] == 255:
            following = (following | 7) + 1
        else:
            if _is_new(seen, following):
                queue[0], tail = following, 1
            following += 1
    state[NEXT], state[HEAD], state[TAIL] = following, head, tail
    return written // (space.held + 1)


def sweep_stage(space: Space, state: IntArray, seen: NDArray[np.uint8], queue: IntArray) -> None:
    """Act on much of the queue at once, as `sweep` would on one vector after another."""
    binomials = ints(space.binomials).reshape(space.held, space.length)
    head, tail = state[HEAD], state[TAIL]
    ranks = queue[head : min(tail, head + 1 + _STAGE // space.held)]
    ranks = space.vectors - 1 - ranks if space.backwards else ranks.copy()
    places = zeros(len(ranks) * space.held).reshape(len(ranks), -1)
    for i in reversed(range(space.held)):
        places[:, i] = binomials[i].searchsorted(ranks, side="right") - 1
        ranks -= binomials[i, places[:, i]]
    for images in ints(space.images).reshape(-1, space.length):
        ranks = binomials[arange(space.held), np.sort(images[places])].sum(axis=1)
        ranks = space.vectors - 1 - ranks if space.backwards else ranks
        fresh = ranks[seen[ranks >> 3] >> (ranks & 7) & 1 == 0]
        np.bitwise_or.at(seen, fresh >> 3, (1 << (fresh & 7)).astype(np.uint8))
        queue[tail : tail + len(fresh)] = fresh
        tail += len(fresh)
    state[HEAD], state[TAIL] = head + len(places), tail
