"""What the families of graphs, digraphs and trees share."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import Any, TypeAlias

import numpy as np

from isowrap._base.checks import choice, integer
from isowrap._graph.batch import graph_batch
from isowrap._graph.graph import Graph
from isowrap._graph.masks import graphs_of
from isowrap._runtime.jit import Pace
from isowrap.backends import Backend
from isowrap.errors import InputError
from isowrap.generate._engines.augmentation.tree import NodeLabeler
from isowrap.generate._engines.general.problems import SubsetProblem
from isowrap.generate._engines.general.trees import Augmenting, Orderly, Recording
from isowrap.generate._families.methods import optional_integer
from isowrap.generate._masks.rows import NodeSymmetries
from isowrap.generate._search.filters import Property
from isowrap.generate._search.tree import Batch, Family, Labeled, Orders, Rows, Tree

# The ends of an edge, and how many parallel edges come before it.
Edge: TypeAlias = tuple[int, int, int]

_ENGINES: dict[str, Callable[["EdgeProblem", Backend], Tree]] = {
    "augmentation": Augmenting,
    "orderly": Orderly,
    "classical": Recording,
}


def degree_range(kind: str, least: object, most: object, n: int) -> tuple[int, int]:
    """The arguments ``min_`` and ``max_`` of a kind of degree, checked; the second below n."""
    low, high = integer(f"min_{kind}", least), optional_integer(f"max_{kind}", most)
    if high is not None and low > high:
        raise InputError(f"min_{kind} {low} is above max_{kind} {most}")
    return low, min(n if high is None else high, max(n - 1, 0))


def graph_property(keep: Callable[[Any], object], symmetries: NodeSymmetries) -> Property:
    """A property of graphs, as one of nodes."""
    return Property(keep, GraphFamily("the graphs on the way", symmetries, None))


class GraphFamily(Family[Graph]):
    """Results that are adjacency matrices; with `complemented`, those of the complements."""

    def __init__(
        self, name: str, symmetries: NodeSymmetries, labeled: Labeled, complemented: bool = False
    ) -> None:
        super().__init__(name, labeled)
        self.symmetries, self.directed = symmetries, symmetries.directed
        self.complemented = complemented
        self._pace = Pace()

    def objects(self, results: Batch) -> Iterable[Graph]:
        return graphs_of(self.masks(results), self.directed, lexicographic=True)

    def masks(self, results: Batch) -> Rows:
        masks: Rows = results
        if not self.complemented:
            return masks
        vertices = 1 << np.arange(masks.shape[1], dtype=np.int64)
        complements: Rows = masks ^ (vertices.sum() - vertices)
        return complements

    def for_labeling(self, results: Batch) -> Any:
        masks = self.masks(results)
        return graph_batch(masks, self.directed, lambda places: self.objects(results[places]))

    def group_orders(self, results: Batch) -> Orders:
        return NodeLabeler(self.symmetries, self._pace).orders(results)

    def relabelings(self, results: Batch) -> int:
        return math.factorial(results.shape[1])


@dataclass(frozen=True)
class EdgeProblem(SubsetProblem[Edge]):
    """The graphs on `n` vertices, as sets of edges."""

    n: int
    multiplicity: int = 1  # the most edges between two vertices
    directed: bool = False
    #: One arc between any two vertices. It needs `directed`, and orderly generation.
    tournament: bool = False
    degrees: Sequence[int] | None = None  # of the results
    size: int | None = None  # the number of edges of the results
    #: A property that a graph keeps when it loses an edge.
    keep: Callable[[Graph], object] | None = None

    def elements(self) -> list[Edge]:
        pairs = list((permutations if self.directed else combinations)(range(self.n), 2))
        if self.tournament:  # so that the first k arcs of one orient the first k pairs
            pairs.sort(key=_pair_number)
        return [(u, v, k) for u, v in pairs for k in range(self.multiplicity)]

    def structure(self, x: tuple[Edge, ...]) -> Graph:
        return Graph(self.n, [edge[:2] for edge in x], self.degrees, directed=self.directed)

    def image(self, element: Edge, permutation: Mapping[Any, Any]) -> Edge:
        u, v = permutation[element[0]], permutation[element[1]]
        return (u, v, element[2]) if self.directed or u < v else (v, u, element[2])

    def is_feasible(self, x: tuple[Edge, ...]) -> bool:
        # This holds for the starts of a tournament, which is all that orderly generation asks.
        if self.tournament and any(_pair_number(arc) != k for k, arc in enumerate(x)):
            return False
        if self.degrees is not None:
            used = Counter(end for edge in x for end in edge[:2])
            if any(used[v] > self.degrees[v] for v in used):
                return False
        has_no_gaps = all((u, v, k - 1) in x for u, v, k in x if k)
        return has_no_gaps and (self.keep is None or bool(self.keep(self.structure(x))))

    def is_complete(self, x: tuple[Edge, ...]) -> bool:
        if self.tournament:
            return len(x) == math.comb(self.n, 2)
        has_degrees = self.degrees is None or 2 * len(x) == sum(self.degrees)
        return has_degrees and self.size in (None, len(x))


def _pair_number(edge: tuple[int, ...]) -> int:
    low, high = sorted(edge[:2])
    return math.comb(high, 2) + low


class EdgeTree(Tree):
    """Graphs built edge by edge on a general engine. The results are adjacency matrices.

    Every family of graphs has a far quicker method of its own. This serves when another method is
    asked for, and so checks the quick one.
    """

    def __init__(self, problem: EdgeProblem, method: str, backend: Backend) -> None:
        self.problem = problem
        self.engine = _ENGINES[choice("method", method, _ENGINES)](problem, backend)
        self.depth, self.is_flat = self.engine.depth, self.engine.is_flat
        self.revision = self.engine.revision

    def roots(self) -> Batch:
        return self.engine.roots()

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return self.engine.children(level, nodes)

    def results(self, level: int, nodes: Batch) -> Batch:
        return np.array(list(map(self.row, self.engine.results(level, nodes))), np.int64)

    def row(self, edges: tuple[Edge, ...]) -> list[int]:
        """One graph as it stands in a batch."""
        masks = [0] * self.problem.n
        for tail, head, _ in edges:
            masks[tail] |= 1 << head
            if not self.problem.directed:
                masks[head] |= 1 << tail
        return masks
