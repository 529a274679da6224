"""How to describe a family of one's own."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from isowrap._labeling.canonical import automorphism_group
from isowrap.groups import Permutation, PermutationGroup

T = TypeVar("T")
E = TypeVar("E", bound=Hashable)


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
        """The order of the group that relabels `x`, for `Search.verify`.

        By default it holds all permutations of the structure's points.
        """
        return math.factorial(automorphism_group(self.structure(x)).degree)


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
