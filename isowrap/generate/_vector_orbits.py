"""VORB2: the orbits of all 0/1 vectors of one weight, in one bit for each vector.

A vector is held as the increasing places of its ones, counted from the right. Its rank is the sum
of C(place, i) over the i-th places, which numbers the vectors in lexicographic order. Above half
weight the zeros are held instead, and ranks run backwards.

References
----------
R. B. Weiss, Finding isomorph classes for combinatorial structures, MIT/LCS/TM-64, 1975.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from isowrap._arrays import arange, ints, zeros
from isowrap._checks import integer
from isowrap._jit import Ints, inline_kernel, kernel, sort_range
from isowrap.errors import LimitError
from isowrap.generate._masks import check_width
from isowrap.generate._pace import Pace
from isowrap.generate._search import Search
from isowrap.generate._subsets import orbit_sizes
from isowrap.generate._tree import Batch, Family, Rows, Tree
from isowrap.groups import PermutationGroup
from isowrap.groups._group import checked_group, short_order
from isowrap.groups._subgroups import Subgroup

Orbit: TypeAlias = tuple[tuple[int, ...], int]

# What the machine is taken to have where it does not say.
_ASSUMED_MEMORY = 8 << 30
_BATCH = 1024
# The entries of the kernel's state: the next rank to look at, and the two ends of the queue.
_NEXT, _HEAD, _TAIL = range(3)


def vector_orbits(
    group: PermutationGroup, weight: int, *, where: Callable[[Orbit], object] | None = None
) -> Search[Orbit]:
    """The least vector and the size of each orbit of the 0/1 vectors of one weight (VORB2).

    It visits every vector, so it suits groups whose orbits are few or small; `subsets` visits
    only representatives. It is one sweep, which more jobs do not shorten.

    Parameters
    ----------
    group : PermutationGroup
        A vector has an entry for each of its points.
    weight : int
        The number of ones.
    where : callable, optional
        Any property of a pair (vector, size), true for those to keep.

    Raises
    ------
    LimitError
        If a bit for each vector and a queue for one orbit need over half of the memory.

    References
    ----------
    R. B. Weiss, Finding isomorph classes for combinatorial structures, MIT/LCS/TM-64, 1975.

    Examples
    --------
    The graphs with four vertices and two edges:

    >>> from isowrap.groups import symmetric_group
    >>> list(vector_orbits(symmetric_group(4).on_pairs(), 2))
    [((0, 0, 0, 0, 1, 1), 12), ((0, 0, 1, 1, 0, 0), 3)]
    """
    tree = _Sweep(checked_group(group)._indexed, integer("weight", weight))
    needed = tree.vectors // 8 + 8 * tree.longest_orbit
    if needed > (available := _memory() // 2):
        raise LimitError(
            f"the {short_order(tree.vectors)} vectors of length {group.degree} and weight {weight} "
            f"need {short_order(needed >> 20)} MB, but {available >> 20} MB may be used; "
            "subsets lists representatives without storing vectors"
        )
    return Search(tree, VectorFamily(f"vector_orbits({group!r}, {weight})", tree), where=where)


def _memory() -> int:
    """The bytes of the machine, or of this process's container if that has fewer."""
    try:
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        physical = _ASSUMED_MEMORY
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical


class _Space(NamedTuple):
    """The vectors with `held` places out of `length`, and the generators' images of places."""

    length: int
    held: int
    vectors: int
    backwards: int
    #: C(place, i + 1) is at ``i * length + place``.
    binomials: Ints
    images: Ints


class _Sweep(Tree):
    """The results are rows: the size of an orbit, and the places that hold its least vector."""

    depth = 1

    def __init__(self, group: Subgroup, weight: int) -> None:
        self.group, self.weight = group, weight
        self.vectors = math.comb(group.degree, weight)
        self.longest_orbit = min(self.vectors, group.order)
        self.held = min(weight, group.degree - weight)

    def identity(self) -> object:
        return [self.group.degree, self.group.generators, self.weight]

    def roots(self) -> Batch:
        return [None] if self.vectors else []

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        space, pace, state = self._space(), Pace(), zeros(3)
        seen = np.zeros(self.vectors // 8 + 1, np.uint8)
        memory = state, seen, zeros(self.longest_orbit), zeros(self.held), zeros(self.held)
        while state[_NEXT] < self.vectors or state[_TAIL]:
            found = zeros(_BATCH * (self.held + 1))
            count = pace.call(_sweep, space, *memory, found, pace.stride(_sweep).steps)
            yield found.reshape(_BATCH, -1)[:count]

    def _space(self) -> _Space:
        n = self.group.degree
        # Larger binomials belong to no vector, and might not fit a word.
        binomials = [
            min(math.comb(place, i + 1), self.vectors)
            for i in range(self.held)
            for place in range(n)
        ]
        images = ints([n - 1 - generator[::-1] for generator in self.group.generators]).ravel()
        tables: list[Any] = [ints(binomials), images]
        return _Space(n, self.held, self.vectors, int(self.held < self.weight), *tables)


class VectorFamily(Family[Orbit]):
    def __init__(self, name: str, tree: _Sweep) -> None:
        super().__init__(name)
        self.tree = tree

    def objects(self, results: Batch) -> Iterable[Orbit]:
        return zip(map(tuple, self._vectors(results).tolist()), results[:, 0].tolist(), strict=True)

    def masks(self, results: Batch) -> Rows:
        check_width("points for bit masks", self.tree.group.degree)
        return self._vectors(results) @ (1 << arange(self.tree.group.degree))[:, np.newaxis]

    def labeled_count(self) -> int:
        return self.tree.vectors

    def mass(self, results: Batch) -> int:
        # From stabilizers, since the sweep's own sizes would add up even if it were wrong.
        return orbit_sizes(self.tree.group, (self.tree.group.degree - 1 - results[:, 1:]).tolist())

    def _vectors(self, results: Batch) -> Rows:
        usual = int(self.tree.held < self.tree.weight)
        vectors = np.full((len(results), self.tree.group.degree), usual, np.int64)
        np.put_along_axis(vectors[:, ::-1], results[:, 1:], 1 - usual, axis=1)
        return vectors


@inline_kernel
def _rank(space: _Space, places: Ints) -> int:
    rank = 0
    for i in range(space.held):
        rank += space.binomials[i * space.length + places[i]]
    return space.vectors - 1 - rank if space.backwards else rank


@inline_kernel
def _unrank(space: _Space, rank: int, places: Ints) -> None:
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
def _is_new(seen: Ints, rank: int) -> bool:
    """Set a vector's bit, and tell whether it was clear."""
    if seen[rank >> 3] >> (rank & 7) & 1:
        return False
    seen[rank >> 3] |= 1 << (rank & 7)
    return True


@kernel
def _sweep(
    space: _Space,
    state: Ints,
    seen: Ints,
    queue: Ints,
    places: Ints,
    moved: Ints,
    found: Ints,
    steps: int,
) -> int:
    """Go on for some steps, write the orbits that close to `found`, and return their number."""
    following, head, tail = state[_NEXT], state[_HEAD], state[_TAIL]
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
    state[_NEXT], state[_HEAD], state[_TAIL] = following, head, tail
    return written // (space.held + 1)
