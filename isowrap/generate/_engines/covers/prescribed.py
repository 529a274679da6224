"""Solutions that a subgroup keeps, which are unions of its orbits."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from random import Random

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints, spans
from isowrap._base.lazy import lazy
from isowrap.generate._engines.covers.instance import Instance
from isowrap.generate._engines.covers.labeler import SetLabeler, is_small
from isowrap.generate._engines.covers.tree import CoverTree
from isowrap.generate._search.tree import Batch, Tree
from isowrap.groups import PermutationGroup, _sets
from isowrap.groups._sampling import random_elements


class OrbitProblem:
    """The problem on the subgroup's orbits, under its normalizer."""

    def __init__(self, labeler: SetLabeler, instance: Instance, subgroup: PermutationGroup) -> None:
        self.labeler, statement = labeler, labeler.statement
        moves = list(map(statement.move, subgroup.generators))
        self.instance, self._orbit = instance.on_orbits(moves, *labeler.normalizer(subgroup))
        self.is_normal = self.instance.order == statement.group.order
        self.subgroup = subgroup

    def tree(self) -> Tree:
        """The search for one solution of each class."""
        subgroup, order = self.subgroup, self.labeler.statement.group.order
        if self.is_normal or (is_small(subgroup) and _is_like_sylow(subgroup, order)):
            return CoverTree(self.instance)
        return _RecordingTree(self)

    def union_of(self, row: IntArray) -> IntArray:
        """The candidates in a row of orbits, each as often as its orbit occurs."""
        return np.sort(self.unions_of(row[np.newaxis])[0, :-1])

    def unions_of(self, rows: IntArray) -> IntArray:
        """The same for many, in rows that end with padding."""
        by_orbit, starts = self._listed
        orbits = np.maximum(rows, -1)
        sizes = np.append(np.diff(starts), 0)[orbits]
        lengths = sizes.sum(axis=1, keepdims=True)
        unions = np.full((len(rows), lengths.max() + 1), -1, np.int64)
        unions[arange(unions.shape[1]) < lengths] = by_orbit[
            spans(starts[orbits.ravel()], sizes.ravel())
        ]
        return unions

    @lazy
    def _listed(self) -> tuple[IntArray, IntArray]:
        """The candidates in order of their orbits, and where each orbit starts."""
        by_orbit = np.argsort(self._orbit, kind="stable")
        starts = np.searchsorted(self._orbit[by_orbit], arange(self.instance.candidates + 1))
        return by_orbit, ints(starts)

    def solutions(self) -> Iterator[IntArray | None]:
        """One from each orbit of the normalizer, and often None to show progress."""
        tree = CoverTree(self.instance)
        for rows in tree.walk(0, tree.roots()):
            yield None
            yield from rows

    def members(self, chosen: IntArray) -> int:
        """How many sets of a class the subgroup keeps."""
        return self._members[self.labeler.certificate(chosen)]

    @lazy
    def _members(self) -> Counter[bytes]:
        found: Counter[bytes] = Counter()
        normalizer = self.instance.on_candidates()
        # Each set is moved first, so that a backend whose forms are not canonical fails the check.
        moves = self.labeler.statement.instance.moves
        elements = random_elements([move.candidates for move in moves])
        for row in self.solutions():
            if row is not None:
                keeping, counts = normalizer, np.bincount(row[row >= 0])
                for count in np.unique(counts[counts > 0]):
                    members = np.flatnonzero(counts == count).tolist()
                    keeping = _sets.stabilizer(keeping, members)
                key = self.labeler.certificate(next(elements)[self.union_of(row)])
                found[key] += normalizer.order // keeping.order
        return found


def _is_like_sylow(subgroup: PermutationGroup, order: int) -> bool:
    """Whether its order is prime to its index, and it is abelian or of prime power order.

    Any two such subgroups of a solution's group are conjugate there. So if an element takes one
    kept solution to another, then so does an element of the normalizer.

    References
    ----------
    H. Wielandt, Zum Satz von Sylow, Mathematische Zeitschrift 60 (1954).
    """
    size, pairs = subgroup.order, combinations(subgroup.generators, 2)
    prime = next(factor for factor in range(2, size + 1) if size % factor == 0)
    is_nilpotent = pow(prime, size, size) == 0 or all(a * b == b * a for a, b in pairs)
    return is_nilpotent and math.gcd(size, order // size) == 1


class _RecordingTree(Tree):
    """Solutions that the normalizer keeps apart may be isomorphic, so all classes are recorded.

    The record is shared by all branches, so to the driver the results hang from one root.
    """

    depth, is_flat = 1, True

    def __init__(self, problem: OrbitProblem) -> None:
        self.problem = problem

    def roots(self) -> Batch:
        return [()]

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        problem, seen = self.problem, set()
        for row in problem.solutions():
            if row is None or (key := problem.labeler.certificate(problem.union_of(row))) in seen:
                yield []
            else:
                seen.add(key)
                yield row[np.newaxis]

    def attempts(self, rng: Random) -> Iterator[Batch]:
        return CoverTree(self.problem.instance).attempts(rng)
