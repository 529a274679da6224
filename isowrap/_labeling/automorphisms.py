"""An object's group, from the group of its colored graph."""

from collections.abc import Hashable, Iterable
from typing import Any

from isowrap._base.arrays import IntArray, arange, inverse, ranks, zeros
from isowrap._base.lazy import lazy
from isowrap._base.pickling import Reduced, call
from isowrap._graph import graph_bytes
from isowrap._graph.colored import ColoredGraph, recolored
from isowrap._graph.graph import Graph
from isowrap._graph.labeled import LabeledGraph, simple_graph
from isowrap._objects.encoding import Encoding
from isowrap.backends._base import Backend, graph_for, require
from isowrap.groups import PermutationGroup
from isowrap.groups._group import known_orbits, moves_in
from isowrap.groups._permutation import Domain, Moves

# Above this many points, asking the backend again beats building a stabilizer chain.
_CHAIN_DEGREE = 50


def automorphisms_of(encoding: Encoding[Any], backend: Backend) -> PermutationGroup:
    graph = graph_for(backend, encoding)
    require(backend, graph)
    return AutomorphismGroup(graph, Domain(encoding.points), encoding.helper_symmetry, backend)


class AutomorphismGroup(PermutationGroup):
    """A group that knows its graph, and so answers for orders far beyond a stabilizer chain."""

    def __init__(
        self,
        graph: Any,
        domain: Domain,
        helper_symmetry: int,
        backend: Backend,
        whole: PermutationGroup | None = None,
    ) -> None:
        self._given, self._helper_symmetry, self._backend = graph, helper_symmetry, backend
        self._whole = backend.automorphisms(graph) if whole is None else whole
        if self._whole.points != range(graph.n):
            self._whole = PermutationGroup(self._whole.generators, graph.n)
        self._domain, self._least = domain, known_orbits(self._whole)

    @lazy
    def _known_order(self) -> int:  # type: ignore[override]
        return self._whole.order // self._helper_symmetry

    @lazy
    def _graph(self) -> ColoredGraph:
        given: ColoredGraph | LabeledGraph = self._given
        return simple_graph(given) if isinstance(given, LabeledGraph) else given

    @lazy
    def _moves(self) -> list[Moves]:
        whole, degree = moves_in(self._whole), self.degree
        if degree == self._whole.degree:
            return whole
        on_points = ({i: j for i, j in moves.items() if i < degree} for moves in whole)
        return [moves for moves in on_points if moves]

    @property
    def graph(self) -> ColoredGraph:
        """The graph whose first vertices are the points."""
        return self._graph

    @property
    def helper_symmetry(self) -> int:
        """How many of the graph's automorphisms fix every point."""
        return self._helper_symmetry

    def _as_call(self) -> Reduced:
        whole = self._whole if self._graph is self._given else None
        parts = self._graph, self.points, self._helper_symmetry, self._backend, whole
        return *call("isowrap:automorphism_group", Graph(0), backend="native"), parts

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        vars(self).clear()
        graph, points, *rest = state
        AutomorphismGroup.__init__(self, graph, Domain(points), *rest)

    def stabilizer(self, *points: Hashable) -> PermutationGroup:
        if self.degree <= _CHAIN_DEGREE:
            return super().stabilizer(*points)
        marks = zeros(self._graph.n)
        marks[[self._domain.index_of(point) for point in points]] = arange(len(points)) + 1
        return self._keeping(marks)

    def set_stabilizer(self, points: Iterable[Hashable]) -> PermutationGroup:
        marks = zeros(self._graph.n)
        marks[self._domain.indices_of(points)] = 1
        return self._keeping(marks)

    def _keeping(self, marks: IntArray) -> PermutationGroup:
        """The subgroup that keeps the mark of each vertex."""
        marked = recolored(self._graph, ranks(self._graph.colors, marks))
        return AutomorphismGroup(marked, self._domain, self._helper_symmetry, self._backend)

    def _holds(self, moves: Moves) -> bool:
        if self.degree <= _CHAIN_DEGREE:
            return super()._holds(moves)
        # An automorphism sends each point i to moves[i] exactly if these two are isomorphic.
        marks = zeros(self._graph.n)
        marks[: self.degree] = arange(self.degree) + 1
        moved = marks.copy()
        moved[list(moves.values())] = marks[list(moves)]
        return self._marked_form(marks) == self._marked_form(moved)

    def _marked_form(self, marks: IntArray) -> tuple[bytes, ...]:
        graph = self._graph
        position = self._backend.canonical_labeling(recolored(graph, ranks(graph.colors, marks)))
        order = inverse(position)
        edges = graph_bytes.simple(graph, None, position)
        return edges, graph.colors[order].tobytes(), marks[order].tobytes()
