"""The first step of the search, taken outside it so that each child can get an invariant."""

import random
from collections.abc import Callable

import numpy as np

from isowrap._base.arrays import IntArray, arange, inverse, ranks
from isowrap._graph.colored import ColoredGraph, least_connected, recolored
from isowrap.backends._reduce.subgraphs import relabeled_bytes
from isowrap.backends._search.driver import searched
from isowrap.backends._solution import Generator, Solution, Symmetries


class Branches:
    """The graphs that single out one vertex each, solved as they are needed.

    `seen_from` gives an invariant of the graph with a vertex singled out.
    """

    def __init__(self, graph: ColoredGraph, seen_from: Callable[[int], IntArray]) -> None:
        self.orbits = arange(graph.n)  # for each vertex, the least one known to be equivalent
        self._graph, self._seen_from = graph, seen_from
        self._generators: list[Generator] = []
        self._solved: dict[tuple[bytes, ...], tuple[int, Solution]] = {}

    def sample(self, vertices: IntArray, most_kinds: int) -> None:
        """Find automorphisms by solving random branches, until so many different ones are known."""
        for vertex in random.Random(0).sample(vertices.tolist(), len(vertices)):
            if len(self._solved) < most_kinds:
                self._solve(vertex)

    def least(self, cell: IntArray) -> Solution:
        """The graph's solution: the least form among the branches at the vertices of a cell."""
        for vertex in cell.tolist():
            self._solve(vertex)
        vertex, best = self._solved[min(f for f, (v, _) in self._solved.items() if v in cell)]
        orbit_size = int(np.count_nonzero(self.orbits == self.orbits[vertex]))
        generators, factors = self._generators, [*best.symmetries().factors, orbit_size]
        return Solution(best.order, lambda: Symmetries(list(generators), list(factors), []))

    def _solve(self, vertex: int) -> None:
        graph, vertices = self._graph, arange(self._graph.n)
        if any(self.orbits[vertex] == self.orbits[other] for other, _ in self._solved.values()):
            return
        colors = ranks(vertices != vertex, graph.colors, self._seen_from(vertex))
        solution = searched(recolored(graph, colors))
        form = relabeled_bytes(graph, solution.order)
        first, earlier = self._solved.setdefault(form, (vertex, solution))
        if first == vertex:
            found = solution.symmetries().generators
        else:
            images = solution.order[inverse(earlier.order)]
            found = [(vertices[images != vertices], images[images != vertices])]
        self._generators += found
        for points, images in found:
            joined = least_connected(graph.n, self.orbits[points], self.orbits[images])
            self.orbits = joined[self.orbits]
