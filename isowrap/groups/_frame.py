"""A group in a form that depends on its elements alone, and not on how it was generated.

Points are numbered in the order of labels. Each base point is the least that the stabilizer of the
earlier ones moves.
"""

import math
from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np

from isowrap._base import binary
from isowrap._base.arrays import IntArray, arange, ints, inverse
from isowrap._base.labels import Labeling
from isowrap._base.lazy import lazy
from isowrap._base.registered import registry_stamp
from isowrap._runtime import deadline
from isowrap.errors import InputError
from isowrap.groups._chain import Level, StabilizerChain
from isowrap.groups._group import PermutationGroup, moves_in
from isowrap.groups._named import symmetric_product
from isowrap.groups._orbits import Orbits, cells_of
from isowrap.groups._permutation import images_of, moves_of

_SYMMETRIC, _GENERATED = range(2)


class Frame:
    """What labeling under one group needs, worked out once. Permutations act on the numbers."""

    stamp: bytes | None = None  # in the pickle of a user's subclass from an earlier release

    def __init__(self, group: PermutationGroup) -> None:
        self.group, self.degree, self.stamp = group, group.degree, registry_stamp()
        values, _, numbers = Labeling.of(group.points)
        if len(values) < self.degree:
            raise InputError("two of the group's points have one label: see register_label")
        self.points = list(map(group.points.__getitem__, inverse(numbers).tolist()))
        self.numbers = {point: number for number, point in enumerate(self.points)}
        new = numbers.tolist()
        self.moves = [{new[i]: new[j] for i, j in g.items()} for g in moves_in(group)]
        #: The least point of each point's orbit.
        self.orbits = ints(Orbits(self.degree, self.moves).all_least())
        #: What others have worked out from this frame.
        self.notes: dict[Hashable, Any] = {}

    @lazy
    def is_symmetric(self) -> bool:
        """Whether the group holds every permutation that keeps its orbits."""
        sizes = Counter(np.bincount(self.orbits).tolist())
        return self.group.order == math.prod(math.factorial(k) ** n for k, n in sizes.items())

    @lazy
    def levels(self) -> list[Level]:
        return self._chain.levels()

    @lazy
    def level_orbits(self) -> list[IntArray]:
        """For each number of fixed base points, the least point of each point's orbit."""
        return self._from_the_bottom[0]

    def __contains__(self, images: IntArray) -> bool:
        return images in self._chain

    def sorting(self, keys: IntArray, depth: int = 0) -> IntArray:
        """The element that brings to each base point in turn the least key that it can.

        The keys of the points are distinct. The element fixes the first `depth` base points.
        """
        element = arange(self.degree)
        if self.is_symmetric:
            element[np.lexsort([keys, self.orbits])] = np.argsort(self.orbits, kind="stable")
            return element
        keys = keys.copy()
        for level, orbit in zip(self.levels[depth:], self._basic_orbits[depth:], strict=True):
            chosen = int(orbit[keys[orbit].argmin()])
            if chosen != level.point:
                factor = level.returning(chosen)
                element, keys[factor] = factor[element], keys.copy()
        return element

    @lazy
    def description(self) -> bytes:
        """Bytes that are equal exactly for equal groups on the numbers."""
        if self.is_symmetric:
            return binary.number(_SYMMETRIC) + binary.packed(self.orbits, self.degree)
        generators = self._from_the_bottom[1]
        head = binary.number(_GENERATED) + binary.number(len(generators))
        return head + binary.packed(ints(generators), self.degree)

    @lazy
    def _chain(self) -> StabilizerChain:
        generators = [images_of(moves, self.degree) for moves in self.moves]
        return StabilizerChain(self.degree, generators, (), self.group.order)

    @lazy
    def _basic_orbits(self) -> list[IntArray]:
        return [ints(sorted(level.orbit)) for level in self.levels]

    @lazy
    def _from_the_bottom(self) -> tuple[list[IntArray], list[IntArray]]:
        """The orbits of each level, and the least elements that reach what others have not."""
        orbits, generators = Orbits(self.degree), []
        found = [arange(self.degree)]
        for depth in reversed(range(len(self.levels))):
            deadline.check()
            level = self.levels[depth]
            for point in self._basic_orbits[depth].tolist():
                if orbits.least(point) != level.point:
                    element = level.sending(point)
                    generators.append(element[inverse(self.sorting(element, depth + 1))])
                    orbits.add(moves_of(generators[-1]))
            found.append(ints(orbits.all_least()))
        return found[::-1], generators


def frame_of(group: PermutationGroup) -> Frame:
    """The group's frame, which is kept with it until `register_label` may reorder its points."""
    frame: Frame | None = vars(group).get("_frame")
    if frame is None or frame.stamp != registry_stamp():
        frame = vars(group)["_frame"] = Frame(group)
    return frame


def described_group(reader: binary.Reader, points: list[Any]) -> PermutationGroup:
    """The group of a `Frame.description`, on points in the order of labels."""
    degree = len(points)
    if reader.option([_SYMMETRIC, _GENERATED]) == _GENERATED:
        count = reader.size()
        rows = reader.packed(count * degree, degree).reshape(count, degree).tolist()
        return PermutationGroup(([points[image] for image in row] for row in rows), points)
    cells = cells_of(points, reader.packed(degree, degree).tolist())
    return symmetric_product(cells, points)
