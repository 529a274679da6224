"""How symmetries move the elements of a `SubsetProblem`."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from isowrap._base.checks import shown
from isowrap._objects.registry import encode
from isowrap.errors import InputError
from isowrap.generate._engines.general.problems import SubsetProblem
from isowrap.groups import Permutation, PermutationGroup
from isowrap.groups._orbits import Orbits
from isowrap.groups._permutation import Moves, moves_of

Subset = tuple[Any, ...]

_MOST_REMEMBERED = 1_000_000


class Elements:
    """The elements of a problem, numbered in its order."""

    def __init__(self, problem: SubsetProblem[Any]) -> None:
        self.problem = problem
        self._empty = encode(problem.structure(()))
        self._points = set(self._empty.points)
        self._actions: dict[object, Moves] = {}
        listed = list(problem.elements())
        self.numbers = {element: number for number, element in enumerate(listed)}
        if len(self.numbers) < len(listed):
            raise InputError("the elements of the problem are not distinct")

    def images(self, permutation: Permutation) -> list[int]:
        """The number of each element's image."""
        images = [self.problem.image(element, permutation) for element in self.numbers]
        for image in images:
            if image not in self.numbers:
                raise InputError(
                    f"a symmetry of the structure gives {shown(image)}, which is not an element; "
                    "use frozensets for unordered pairs"
                )
        return [self.numbers[image] for image in images]

    def orbits(self, x: Subset, group: PermutationGroup) -> Orbits:
        """The orbits on the elements' numbers of those generators that keep the subset.

        Only symmetries of the empty structure count: how others move elements is unknown.
        """
        chosen = {self.numbers[element] for element in x}
        generators = group.generators if set(group.points) == self._points else ()
        actions = [self._action(generator) for generator in generators]
        kept = (moves for moves in actions if chosen.issuperset(map(moves.get, chosen, chosen)))
        return Orbits(len(self.numbers), kept)

    def _action(self, permutation: Permutation) -> Moves:
        """How it moves the elements' numbers. The same few generators come up again and again."""
        name = tuple(permutation.cycles())
        if name not in self._actions:
            if len(self._actions) * len(self.numbers) > _MOST_REMEMBERED:
                self._actions.clear()
            is_known = self._empty.is_image(permutation, self._empty)
            self._actions[name] = moves_of(self.images(permutation)) if is_known else {}
        return self._actions[name]

    def extensions_up_to(self, x: Subset, group: PermutationGroup) -> Iterator[Subset]:
        """The feasible subsets with one more element, which is the first of its orbit."""
        orbits, chosen, place = self.orbits(x, group), set(x), 0
        for element, number in self.numbers.items():
            if element in chosen:
                place += 1
            elif orbits.least(number) == number:
                larger = (*x[:place], element, *x[place:])
                if self.problem.is_feasible(larger):
                    yield larger


def movable_elements(problem: SubsetProblem[Any], group: PermutationGroup) -> Elements | None:
    """The elements, if `image` moves them as the root's group moves their structures.

    Only `orderly` requires that. For the other engines elements may be anything, such as indices
    that merely look like points, and trusting `image` would then lose objects.
    """
    with suppress(InputError, LookupError, TypeError):
        elements = Elements(problem)
        singles = [(element,) for element in elements.numbers]
        encodings = [
            encode(problem.structure(x)) if problem.is_feasible(x) else None for x in singles
        ]
        for generator in group.generators:
            for own, number in zip(encodings, elements.images(generator), strict=True):
                image = encodings[number]
                if (own is None) != (image is None):
                    return None
                if own and image and not own.is_image(generator, image):
                    return None
        return elements
    return None
