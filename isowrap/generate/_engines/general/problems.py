"""How to describe a family of one's own, and how symmetries move the elements of its subsets."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Generic, TypeVar

from isowrap._base.checks import shown
from isowrap._labeling.canonical import automorphism_group
from isowrap._objects.registry import encode
from isowrap.errors import InputError
from isowrap.groups import Permutation, PermutationGroup
from isowrap.groups._orbits import Orbits
from isowrap.groups._permutation import Moves, moves_of

T = TypeVar("T")
E = TypeVar("E", bound=Hashable)
Subset = tuple[Any, ...]

_MOST_REMEMBERED = 1_000_000


class Problem(ABC, Generic[T]):
    """Objects that grow from a root in steps, for `augment` and `classical`.

    Describe the steps without regard to symmetry: the engine finds which are equivalent. Every
    method must treat isomorphic objects alike, and must not change its argument.

    Examples
    --------
    Trees grow leaf by leaf.

    >>> import networkx as nx
    >>> from isowrap import generate as gen
    >>> class Trees(gen.Problem):
    ...     def root(self):
    ...         return nx.empty_graph(1)
    ...     def extensions(self, tree):
    ...         if len(tree) < 7:
    ...             for vertex in tree:
    ...                 yield nx.Graph([*tree.edges, (vertex, len(tree))])
    ...     def reductions(self, tree):
    ...         for leaf in (vertex for vertex in tree if tree.degree(vertex) == 1):
    ...             yield tree.subgraph(set(tree) - {leaf})
    ...     def is_complete(self, tree):
    ...         return len(tree) == 7
    >>> gen.augment(Trees()).count()
    11

    See Also
    --------
    augment, classical, check_problem, SubsetProblem, covers
    """

    @abstractmethod
    def root(self) -> T:
        """The object from which all others grow."""

    @abstractmethod
    def extensions(self, x: T) -> Iterable[T]:
        """Every object that is one step larger; none where the search ends."""

    @abstractmethod
    def reductions(self, x: T) -> Iterable[T]:
        """The objects, one step smaller, that `x` is an extension of.

        It is enough, and quicker, to give those that an invariant picks out, such as the
        removal of a vertex of least degree. `classical` does not call this.
        """

    def extensions_up_to(self, x: T, group: PermutationGroup) -> Iterable[T]:
        """The extensions of `x`, less any that `group` takes to one that is given.

        Overriding this saves building the extensions that the engine would find to be
        equivalent. `group` is the automorphism group of ``structure(x)``.
        """
        return self.extensions(x)

    def is_complete(self, x: T) -> bool:
        """Whether `x` is a result rather than only a stage. By default every object is."""
        return True

    def structure(self, x: T) -> Any:
        """The graph or other isowrap object whose isomorphisms count. By default `x` itself."""
        return x

    def labeled_count(self) -> int | None:
        """The number of labeled results, for `Search.verify`. By default it is unknown."""
        return None

    def relabelings(self, x: T) -> int:
        """The order of the group that relabels `x`, for `Search.verify` and orbit sizes.

        By default it holds all permutations of the structure's points. `Search.with_orbit_sizes`
        accepts that only for a `Graph`, `SetSystem` or `Structure` whose points have one color.
        """
        return math.factorial(len(encode(self.structure(x)).points))


class SubsetProblem(Problem[tuple[E, ...]]):
    """Subsets of some elements, for `orderly` as well as `augment` and `classical`.

    An object is a tuple of chosen elements, in the order of `elements`. Two are isomorphic if an
    automorphism of ``structure(())`` takes one to the other.

    Examples
    --------
    Graphs on 5 vertices in which no vertex has degree above 2:

    >>> from itertools import combinations
    >>> from isowrap import Graph, generate as gen
    >>> class Sparse(gen.SubsetProblem):
    ...     def elements(self):
    ...         return [frozenset(pair) for pair in combinations(range(5), 2)]
    ...     def structure(self, edges):
    ...         return Graph(5, map(tuple, edges))
    ...     def is_feasible(self, edges):
    ...         return all(sum(v in edge for edge in edges) <= 2 for v in range(5))
    >>> [engine(Sparse()).count() for engine in (gen.orderly, gen.augment, gen.classical)]
    [11, 11, 11]

    See Also
    --------
    orderly, augment, Problem, subsets, covers
    """

    @abstractmethod
    def elements(self) -> Sequence[E]:
        """What there is to choose from: points, or tuples and frozensets of them."""

    @abstractmethod
    def structure(self, x: tuple[E, ...]) -> Any:
        """The isowrap object in which these elements are chosen, on the same points always."""

    def is_feasible(self, x: tuple[E, ...]) -> bool:
        """Whether to go on from this subset. It must hold for all subsets of a feasible one."""
        return True

    def image(self, element: Any, permutation: Permutation) -> Any:
        """Where a permutation of the structure's points takes an element."""
        return permutation.image(element)

    def root(self) -> tuple[E, ...]:
        """The empty subset."""
        return ()

    def extensions(self, x: tuple[E, ...]) -> Iterable[tuple[E, ...]]:
        """The feasible subsets with one more element."""
        chosen, place = set(x), 0
        for element in self.elements():
            if element in chosen:
                place += 1
            elif self.is_feasible(larger := (*x[:place], element, *x[place:])):
                yield larger

    def reductions(self, x: tuple[E, ...]) -> Iterable[tuple[E, ...]]:
        """The subsets with one element fewer."""
        return (x[:place] + x[place + 1 :] for place in range(len(x)))

    def relabelings(self, x: tuple[E, ...]) -> int:
        """The order of the group of ``structure(())``."""
        return automorphism_group(self.structure(())).order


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
