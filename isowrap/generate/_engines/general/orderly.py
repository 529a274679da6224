"""Orderly generation of the subsets of a problem's own elements."""

from collections.abc import Iterable, Iterator
from typing import Any

from isowrap._base.arrays import IntArray
from isowrap._base.lazy import lazy
from isowrap._labeling.batches import are_rigid
from isowrap.generate._engines.general.elements import Elements, Subset
from isowrap.generate._engines.general.engine import Engine
from isowrap.generate._engines.general.problems import SubsetProblem
from isowrap.generate._search import verdicts
from isowrap.generate._search.tree import Batch
from isowrap.groups import Permutation, PermutationGroup
from isowrap.groups._group import indexed
from isowrap.groups._orbits import Orbits
from isowrap.groups._sets import SmallerImage, check_minimal, minimal_image
from isowrap.groups._subgroups import Subgroup


class Orderly(Engine[Subset]):
    """A subset is kept if no symmetry takes it to an earlier one."""

    problem: SubsetProblem[Any]

    def roots(self) -> Batch:
        self.forget()
        return [()] if self.problem.is_feasible(()) else []

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        elements = self._elements
        rigid = are_rigid([self.problem.structure(x) for x in nodes])
        for parent, is_rigid in zip(nodes, rigid, strict=True):
            size = len(elements.numbers)
            orbits = Orbits(size) if is_rigid else elements.orbits(parent, self.group(parent))
            yield list(self._first_children(level, parent, orbits))

    def _first_children(self, level: int, parent: Subset, orbits: Orbits) -> Iterator[Subset]:
        numbers = self._elements.numbers
        chosen = tuple(numbers[element] for element in parent)
        for element, number in numbers.items():
            child = (*parent, element)
            if (chosen and number <= chosen[-1]) or not self.problem.is_feasible(child):
                continue
            reason = verdicts.SAME_AS_SIBLING
            if orbits.least(number) == number:
                smaller = isinstance(check_minimal(self._whole, (*chosen, number)), SmallerImage)
                reason = verdicts.NOT_EXTREME if smaller else verdicts.ACCEPTED
            self.announce(level, parent, child, reason)
            if reason == verdicts.ACCEPTED:
                yield child

    def first_images(self, subsets: Iterable[Subset]) -> list[Subset]:
        """The first subset of each one's class."""
        numbers, elements = self._elements.numbers, list(self._elements.numbers)
        images = (minimal_image(self._whole, sorted(map(numbers.__getitem__, x))) for x in subsets)
        return [tuple(map(elements.__getitem__, image)) for image in images]

    @lazy
    def _elements(self) -> Elements:
        return Elements(self.problem)

    @lazy
    def _whole(self) -> Subgroup:
        images = [self._elements.images(generator) for generator in self.group(()).generators]
        return indexed(PermutationGroup(images, len(self._elements.numbers)))


class Reordered(SubsetProblem[Any]):
    """A problem with its elements taken from these places. Its own methods see the old order."""

    def __init__(self, problem: SubsetProblem[Any], places: IntArray) -> None:
        given = list(problem.elements())
        self.problem, self.places = problem, {given[place]: place for place in places.tolist()}

    def elements(self) -> list[Any]:
        return list(self.places)

    def structure(self, x: Subset) -> Any:
        return self.problem.structure(self._as_given(x))

    def is_feasible(self, x: Subset) -> bool:
        return self.problem.is_feasible(self._as_given(x))

    def is_complete(self, x: Subset) -> bool:
        return self.problem.is_complete(self._as_given(x))

    def image(self, element: Any, permutation: Permutation) -> Any:
        return self.problem.image(element, permutation)

    def _as_given(self, x: Subset) -> Subset:
        return tuple(sorted(x, key=self.places.__getitem__))
