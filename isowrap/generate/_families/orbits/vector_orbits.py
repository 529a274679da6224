"""VORB2: the orbits of all 0/1 vectors of one weight, in one bit for each vector.

References
----------
R. B. Weiss, Finding isomorph classes for combinatorial structures, MIT/LCS/TM-64, 1975.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from isowrap._base import memory
from isowrap._base.arrays import IntArray, arange, ints, zeros
from isowrap._base.checks import integer
from isowrap._runtime.jit import is_compiled, tables
from isowrap._runtime.pace import Pace
from isowrap.errors import LimitError
from isowrap.generate._families.orbits.subsets import OrbitFamily, first_images, stabilizer_orders
from isowrap.generate._families.orbits.vector_sweep import (
    HEAD,
    NEXT,
    TAIL,
    Space,
    sweep,
    sweep_stage,
)
from isowrap.generate._masks.rows import check_width
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Batch, Rows, Translation, Tree
from isowrap.groups import PermutationGroup
from isowrap.groups._group import checked_group, indexed, short_order
from isowrap.groups._subgroups import Subgroup

Orbit: TypeAlias = tuple[tuple[int, ...], int]

_BATCH = 1024
# Without machine code, a queue this long is worth handing to NumPy.
_LONG_QUEUE = 16


@recorded(revision=1)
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

    Returns
    -------
    Search
        Of pairs (vector, size), in the order of the vectors. A row of its batches is one mask.

    Raises
    ------
    LimitError
        If a bit for each vector and a queue for one orbit need over half of the memory.

    See Also
    --------
    subsets, isowrap.groups.vector_orbits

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
    group = checked_group(group)
    tree = _Sweep(indexed(group), integer("weight", weight))
    needed = tree.vectors // 8 + 8 * tree.longest_orbit
    if needed > (available := memory.available() // 2):
        raise LimitError(
            f"the {short_order(tree.vectors)} vectors of length {group.degree} and weight {weight} "
            f"need {short_order(needed >> 20)} MB, but {available >> 20} MB may be used; "
            "subsets lists representatives without storing vectors"
        )
    return Search(tree, VectorFamily(group, tree), where=where)


class _Sweep(Tree):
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
                sweep_stage(space, state, seen, queue)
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
        images = ints([n - 1 - generator[::-1] for generator in self.group.generators]).ravel()
        arrays: list[Any] = [ints(binomials), images]
        return Space(n, self.held, self.vectors, int(self.held < self.weight), *arrays)


class VectorFamily(OrbitFamily[Orbit]):
    def __init__(self, group: PermutationGroup, tree: _Sweep) -> None:
        super().__init__(f"vector_orbits({group!r}, {tree.weight})", group)
        self.tree = tree

    def objects(self, results: Batch) -> Iterable[Orbit]:
        return zip(map(tuple, self._vectors(results).tolist()), results[:, 0].tolist(), strict=True)

    def masks(self, results: Batch) -> Rows:
        check_width("points for bit masks", self.tree.group.degree)
        return self._vectors(results) @ (1 << arange(self.tree.group.degree))[:, np.newaxis]

    def labeled_count(self) -> int:
        return self.tree.vectors

    def group_orders(self, results: Batch) -> list[int]:
        # From stabilizers, since the sweep's own sizes would add up even if it were wrong.
        return stabilizer_orders(
            self.tree.group, (self.tree.group.degree - 1 - results[:, 1:]).tolist()
        )

    def tree_on(self, group: Subgroup, places: IntArray) -> tuple[Tree, Translation]:
        return _Sweep(group, self.tree.weight), functools.partial(self._least_images, places)

    def _least_images(self, places: IntArray, results: Batch) -> Batch:
        """The least vector has the first set of zeros."""
        zeros_at = (self._vectors(results) == 0).nonzero()[1].reshape(len(results), -1)
        vectors = np.ones((len(results), self.group.degree), np.int64)
        np.put_along_axis(vectors, first_images(self.group, places[zeros_at]), 0, axis=1)
        held = (vectors[:, ::-1] == (self.tree.held == self.tree.weight)).nonzero()[1]
        return np.column_stack([results[:, 0], held.reshape(len(results), -1)])

    def _vectors(self, results: Batch) -> Rows:
        usual = int(self.tree.held < self.tree.weight)
        vectors = np.full((len(results), self.tree.group.degree), usual, np.int64)
        np.put_along_axis(vectors[:, ::-1], results[:, 1:], 1 - usual, axis=1)
        return vectors
