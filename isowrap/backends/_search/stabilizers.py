"""Orbits and stabilizers of the automorphisms known so far, by random elements.

By bad luck these may generate less than they should. That costs time, but no answer, since
they only prune.
"""

import random
from collections.abc import Sequence

import numpy as np

from isowrap._base.arrays import IntArray, arange, inverse, zeros
from isowrap._base.lazy import lazy
from isowrap.backends._solution import Generator
from isowrap.groups._orbits import least_of_orbits

_ELEMENTS = 6
_SHUFFLES = 12


class SampledGroup:
    """The group that a few permutations, given by their images, generate."""

    def __init__(self, degree: int, elements: Sequence[IntArray] = ()) -> None:
        self.degree = degree
        self.elements = list(elements)
        self._random = random.Random(degree)

    @classmethod
    def within(cls, degree: int, generators: Sequence[Generator]) -> "SampledGroup":
        """The group of some random products of the generators, however many there are."""
        rng, count = random.Random(len(generators)), min(len(generators), 2 * _ELEMENTS)
        elements = [arange(degree) for _ in range(count)]
        for index, (points, images) in enumerate(generators):
            # The first few go in alone, so that nothing is lost of a short list.
            takers = 1 << index if index < count else rng.getrandbits(count)
            for place, element in enumerate(elements):
                if takers >> place & 1:
                    element[points] = element[images]
        return cls(degree, elements)

    @lazy
    def orbits(self) -> IntArray:
        """The least point in the orbit of each point."""
        return least_of_orbits(self.elements, self.degree)

    def stabilizer(self, point: int) -> "SampledGroup":
        """Random elements that fix the point."""
        if all(element[point] == point for element in self.elements):
            return self
        samples = self._samples(2 * _ELEMENTS)
        steps = [*self.elements, *samples[:_ELEMENTS]]
        reached_by, backward = _schreier_tree(point, steps), list(map(inverse, steps))
        fixing = {}
        for element in samples[_ELEMENTS:]:
            while element[point] != point:
                element = backward[reached_by[element[point]]][element]
            fixing[element.tobytes()] = element
        fixing.pop(arange(self.degree).tobytes(), None)
        return SampledGroup(self.degree, list(fixing.values()))

    def _samples(self, count: int) -> list[IntArray]:
        """Nearly uniform elements, by product replacement."""
        pool, product = [*self.elements, arange(self.degree)], self.elements[0]
        samples = []
        for _ in range(_SHUFFLES + 2 * count):
            one, other = self._random.sample(range(len(pool)), 2)
            pool[one] = pool[one][pool[other]]
            product = product[pool[one]]
            samples.append(product)
        return samples[_SHUFFLES::2]


def _schreier_tree(root: int, steps: list[IntArray]) -> IntArray:
    """For each point in the root's orbit, the step by which a shortest path arrives there."""
    reached_by = zeros(len(steps[0])) - 1
    reached_by[root] = 0
    frontier = np.array([root])
    while len(frontier):
        layer = []
        for index, step in enumerate(steps):
            images = step[frontier]
            layer.append(images[reached_by[images] < 0])
            reached_by[layer[-1]] = index
        frontier = np.concatenate(layer)
    return reached_by
