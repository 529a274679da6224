"""The bit-mask labeler as a backend."""

from isowrap._base.arrays import IntArray, ints, inverse
from isowrap._graph.colored import ColoredGraph
from isowrap.backends._base import Backend, require
from isowrap.backends._bitmask.many import label_many
from isowrap.backends._bitmask.refine import MOST_VERTICES, STRIDE, Labeler, new_labeler
from isowrap.backends._bitmask.search import GENERATORS
from isowrap.backends._solution import generator_of, interchanges, no_symmetries
from isowrap.groups import PermutationGroup


class BitmaskBackend(Backend):
    """The labeler inside the generators, for graphs whose sets of vertices fit a machine word."""

    name = "bitmask"

    def refusal(self, graph: ColoredGraph) -> str | None:
        if graph.n <= MOST_VERTICES:
            return None
        return (
            f"takes at most {MOST_VERTICES} vertices, but this graph has {graph.n}; "
            'use backend "auto" or "native"'
        )

    def canonical_labeling(self, graph: ColoredGraph) -> IntArray:
        return inverse(self._order(graph))

    def automorphisms(self, graph: ColoredGraph) -> PermutationGroup:
        labeler, found, n = new_labeler(graph.n), no_symmetries(), graph.n
        self._order(graph, labeler)
        for twins in sorted(set(ints(labeler.twins[:n]).tolist())):
            found.extend(interchanges(ints([[v] for v in range(n) if twins >> v & 1])))
        generators = ints(labeler.generators).reshape(-1, STRIDE)
        count = labeler.counts[GENERATORS] if n else 0
        found.generators.extend(map(generator_of, generators[:count, :n]))
        found.factors.extend(ints(labeler.images[:n]).tolist())
        return found.group(n)

    def _order(self, graph: ColoredGraph, labeler: Labeler | None = None) -> IntArray:
        require(self, graph)
        rows = ints([[sum(1 << vertex for vertex in row) for row in graph.neighbors]])
        return ints(label_many(rows, graph.colors, labeler=labeler)[1][0])
