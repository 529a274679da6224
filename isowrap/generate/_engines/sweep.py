"""The sweep of VORB2 through a bit for each vector.

A vector is held as the increasing places of its ones, counted from the right. Its rank is the sum
of C(place, i) over the i-th places, which numbers the vectors in lexicographic order. Above half
weight the zeros are held instead, and ranks run backwards.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, ints, zeros
from isowrap._runtime.jit import (
    Bytes,
    Ints,
    Pace,
    flat,
    inline_kernel,
    is_compiled,
    kernel,
    sort_range,
    tables,
)
from isowrap.generate._search.tree import Batch, Tree
from isowrap.groups._subgroups import Subgroup

# NumPy takes about this many places at a time.
_BULK = 1 << 18
# The entries of the kernel's state: the next rank to look at, and the two ends of the queue.
NEXT, HEAD, TAIL = range(3)

_BATCH = 1024
# Without machine code, a queue this long is worth handing to NumPy.
_LONG_QUEUE = 16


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


def sweep_in_bulk(space: Space, state: IntArray, seen: NDArray[np.uint8], queue: IntArray) -> None:
    """Act on much of the queue at once, as `sweep` would on one vector after another."""
    binomials = ints(space.binomials).reshape(space.held, space.length)
    head, tail = state[HEAD], state[TAIL]
    ranks = queue[head : min(tail, head + 1 + _BULK // space.held)]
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


class SweepTree(Tree):
    """The results are rows: the size of an orbit, and the places that hold its least vector."""

    depth, is_flat = 1, True

    def __init__(self, group: Subgroup, weight: int) -> None:
        self.group, self.weight = group, weight
        self.vectors = math.comb(group.degree, weight)
        self.longest_orbit = min(self.vectors, group.order)
        self.held = min(weight, group.degree - weight)

    def roots(self) -> Batch:
        return [None] if self.vectors else []

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        space, pace, state = self._space(), Pace(), zeros(3)
        seen = np.zeros(self.vectors // 8 + 1, np.uint8)
        queue, scratch = zeros(self.longest_orbit), tables(self.held, self.held)
        found = zeros(_BATCH * (self.held + 1))
        while state[NEXT] < self.vectors or state[TAIL]:
            if state[TAIL] - state[HEAD] >= _LONG_QUEUE and not is_compiled(sweep):
                sweep_in_bulk(space, state, seen, queue)
                yield []
                continue
            steps = pace.stride(sweep).nodes
            count = pace.call(sweep, space, state, seen, queue, *scratch, found, steps)
            yield found.reshape(_BATCH, -1)[:count].copy()

    def _space(self) -> Space:
        n = self.group.degree
        # Larger binomials belong to no vector, and might not fit a word.
        binomials = [
            min(math.comb(place, i + 1), self.vectors)
            for i in range(self.held)
            for place in range(n)
        ]
        images = ints([n - 1 - generator[::-1] for generator in self.group.generators])
        return Space(
            length=n,
            held=self.held,
            vectors=self.vectors,
            backwards=int(self.held < self.weight),
            binomials=flat(binomials),
            images=flat(images),
        )
