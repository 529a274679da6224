"""Stabilizers by random elements, for groups whose degree is too large for a whole chain.

A random element, followed by the steps that lead a point's image back to it in a Schreier tree, is
a random element of the point's stabilizer. Permutations are arrays of images.

References
----------
A. Seress, Permutation Group Algorithms, 2003, sections 2.2 (product replacement) and 4.1.
"""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, inverse, zeros
from isowrap._base.lazy import lazy
from isowrap.groups._orbits import least_of_orbits
from isowrap.groups._sifting import AT_ROOT, NONE, add_images, view

_ELEMENTS = 6
# The first products of the generators are far from random.
_WARMING_UP = 12


def random_elements(generators: list[IntArray]) -> Iterator[IntArray]:
    """Products of the generators by product replacement, from a fixed seed."""
    pool = generators * (1 + 5 // len(generators))
    rng = random.Random(0)
    product = pool[0]
    while True:
        i = rng.randrange(len(pool))
        pool[i] = pool[i][pool[i - rng.randrange(1, len(pool))]]
        product = product[pool[i]]
        yield product


def schreier_vector(degree: int, roots: IntArray, labels: Mapping[int, IntArray]) -> IntArray:
    """For each point, the name of the label with which a shortest way to a root starts."""
    steps, reached = zeros(degree) + NONE, zeros(degree)
    steps[roots], reached[: len(roots)] = AT_ROOT, roots
    backward = {name: view(inverse(label)) for name, label in labels.items()}
    start, end = 0, len(roots)
    while start < end < degree:
        stop = end
        for name, row in backward.items():
            end = add_images(row, 0, name, view(steps), 0, view(reached), (start, stop, end))
        start = stop
    return steps


def elements_fixing(
    root: int,
    elements: Iterable[IntArray],
    steps: NDArray[np.integer],
    labels: Mapping[int, IntArray],
) -> Iterator[IntArray]:
    """Each element, followed by the steps of a Schreier vector that undo its move of the root."""
    for element in elements:
        while element[root] != root:
            element = labels[steps.item(element[root])][element]
        yield element


class SampledGroup:
    """The group that a few permutations generate.

    By bad luck its stabilizers may be too small, so they serve only to prune.
    """

    def __init__(self, degree: int, elements: Sequence[IntArray] = ()) -> None:
        self.degree = degree
        self.elements = list(elements)

    @classmethod
    def within(cls, degree: int, generators: Sequence[tuple[IntArray, IntArray]]) -> "SampledGroup":
        """From random products of any number of generators, given by moved points and images."""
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
        if all(element[point] == point for element in self.elements):
            return self
        samples = islice(random_elements(self.elements), _WARMING_UP, None, 2)
        labels = dict(enumerate([*self.elements, *islice(samples, _ELEMENTS)]))
        steps = schreier_vector(self.degree, np.array([point]), labels)
        fixing = elements_fixing(point, islice(samples, _ELEMENTS), steps, labels)
        distinct = {element.tobytes(): element for element in fixing}
        distinct.pop(arange(self.degree).tobytes(), None)
        return SampledGroup(self.degree, list(distinct.values()))
