"""Multigraphs, from simple graphs by the homomorphism principle."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np

from isowrap._base.arrays import IntArray, ints
from isowrap._base.checks import integer
from isowrap._base.memory import check_size
from isowrap._graph.colored import ColoredGraph
from isowrap._graph.graph import Graph, trusted_graph
from isowrap._labeling.canonical import automorphism_group
from isowrap._runtime.pace import Pace
from isowrap.backends._base import Backend, require
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.generate._engines.assignment.assignments import Assignments, RowLayout
from isowrap.generate._families.graphs.by_edges import Edge, EdgeProblem, EdgeTree
from isowrap.generate._families.graphs.simple import graphs
from isowrap.generate._masks.rows import check_width
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Batch, Family, Rows, Tree
from isowrap.groups._group import indexed

# No graph with more edges could be held.
_MOST_MULTIPLICITY = 1 << 62


@recorded(revision=2)
def multigraphs(
    n: int,
    max_multiplicity: int,
    *,
    where: Callable[[Graph], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[Graph]:
    """The graphs on `n` vertices with repeated edges but no loops, one of each class.

    The edges of each simple graph are given multiplicities in every way, up to its group.

    Parameters
    ----------
    n : int
        At most 62.
    max_multiplicity : int
        The most edges between two vertices.
    where : callable, optional
        Any property, true for the graphs to keep.
    method : {"augmentation", "orderly", "classical"}, optional
        A general method to use instead, which is far slower.
    backend : str or Backend, optional
        It supplies the groups of the simple graphs.

    Returns
    -------
    Search
        Of graphs. A row of its batches holds the multiplicity of each pair of vertices, in the
        order of ``itertools.combinations(range(n), 2)``.

    See Also
    --------
    graphs, orientations

    References
    ----------
    T. Grüner, R. Laue and M. Meringer, Algorithms for group actions: homomorphism principle and
    orderly generation applied to graphs, 1997, section 2.

    Examples
    --------
    >>> multigraphs(5, 2).count()
    792
    >>> [graph.edges for graph in multigraphs(2, 2)]
    [(), ((0, 1),), ((0, 1), (0, 1))]
    """
    n, most = integer("n", n), integer("max_multiplicity", max_multiplicity)
    check_width("vertices", n)
    chosen = get_backend(backend)
    family = MultigraphFamily(n, most, chosen)
    if method is None:
        return Search(_Thickening(family), family, where=where)
    check_size(most * len(family.pairs), "possible edges")
    return Search(_ByEdges(EdgeProblem(n, most), method, chosen), family, where=where)


class MultigraphFamily(Family[Graph]):
    """Results that hold the multiplicity of each pair of vertices."""

    def __init__(self, n: int, most: int, backend: Backend) -> None:
        super().__init__(f"multigraphs({n}, {most})")
        self.n, self.most, self.backend = n, most, backend
        self.pairs = np.stack(np.triu_indices(n, 1), axis=1, dtype=np.int64)

    def objects(self, results: Batch) -> Iterable[Graph]:
        return (trusted_graph(self.n, self.pairs.repeat(row, axis=0)) for row in results)

    def masks(self, results: Batch) -> Rows:
        multiplicities: Rows = results
        return multiplicities

    def labeled_count(self) -> int:
        return int((self.most + 1) ** len(self.pairs))

    def mass(self, results: Batch) -> int:
        groups = (automorphism_group(G, backend=self.backend) for G in self.objects(results))
        return sum(math.factorial(self.n) // group.order for group in groups)


class _Node(NamedTuple):
    simple: list[int]  # a simple graph, as the places of its edges in a row
    repeats: tuple[int, ...] = ()  # how many more copies its first edges have


class _Thickening(Tree):
    """The root is the graph without edges, and its children are the other simple graphs.

    Each further level settles one more edge, in the graphs that have one left.
    """

    width = 512

    def __init__(self, family: MultigraphFamily) -> None:
        self.n, self.choices = family.n, min(family.most, _MOST_MULTIPLICITY)
        self.pairs, self.backend = family.pairs, family.backend
        self.depth = 1 + len(self.pairs) * (self.choices > 1)
        self._layout = RowLayout.of_values(len(self.pairs), self.choices)
        self._pace = Pace(opening=1)

    def roots(self) -> Batch:
        return [None]

    def results(self, level: int, nodes: Batch) -> Batch:
        return [] if level else self._layout.read(self._layout.blank[np.newaxis])

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        if not level:
            yield from ([node] for node in self._simple_graphs())
            return
        for simple, prefixes in _by_graph(nodes):
            stop = min(level, len(simple))
            for longer in self._assignments(simple).longer(prefixes, stop, self._pace):
                yield [_Node(simple, tuple(repeats)) for repeats in longer.tolist()]

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        if not level and len(nodes):
            yield self.results(level, nodes)
            nodes = self._simple_graphs()
        for simple, prefixes in _by_graph(nodes):
            layout = self._layout.raising(simple)
            yield from self._assignments(simple).rows(prefixes, layout, self._pace)

    def _simple_graphs(self) -> Iterator[_Node]:
        for batch in graphs(self.n, backend=self.backend).batches() if self.choices else ():
            for present in batch[:, self.pairs[:, 0]] >> self.pairs[:, 1] & 1:
                if places := np.flatnonzero(present).tolist():
                    yield _Node(places)

    def _assignments(self, places: list[int]) -> Assignments:
        """The ways to repeat the edges of a simple graph."""
        if self.choices == 1:  # there is but one, whatever the group
            return Assignments(len(places), 1, [], 1)
        graph = ColoredGraph(self.n, self.pairs[places])
        require(self.backend, graph)
        group, edges = indexed(self.backend.automorphisms(graph)), self.pairs[places].tolist()
        numbers = {1 << u | 1 << v: number for number, (u, v) in enumerate(edges)}
        generators = (g.tolist() for g in group.generators)
        on_edges = [[numbers[1 << g[u] | 1 << g[v]] for u, v in edges] for g in generators]
        return Assignments(len(edges), self.choices, on_edges, group.order)


def _by_graph(nodes: Iterable[_Node]) -> Iterator[tuple[list[int], IntArray]]:
    for simple, run in groupby(nodes, lambda node: node.simple):
        yield simple, ints([node.repeats for node in run])


class _ByEdges(EdgeTree):
    def row(self, edges: tuple[Edge, ...]) -> list[int]:
        copies = Counter(edge[:2] for edge in edges)
        return [copies[pair] for pair in combinations(range(self.problem.n), 2)]
