"""A canonical order with the group, and how that of a graph is made from those of its parts."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from isowrap._base.arrays import IntArray, arange, inverse, offsets, spans, zeros
from isowrap._graph.colored import ColoredGraph, from_rows, remembered
from isowrap.backends._base import Backend
from isowrap.groups import PermutationGroup
from isowrap.groups._group import group_of

# The points that an automorphism moves, and their images.
Generator: TypeAlias = tuple[IntArray, IntArray]


class Symmetries(NamedTuple):
    """Generators, and the order as a product, which may be too long to multiply out unasked."""

    generators: list[Generator]
    factors: list[int]
    factorials: list[int]

    def extend(self, other: "Symmetries") -> None:
        self.generators.extend(other.generators)
        self.factors.extend(other.factors)
        self.factorials.extend(other.factorials)

    def renamed(self, names: IntArray) -> "Symmetries":
        """The same on a larger graph, in which vertex v is ``names[v]``."""
        return self._replace(generators=[(names[a], names[b]) for a, b in self.generators])

    def order(self) -> int:
        powers = [factor**times for factor, times in Counter(self.factors).items()]
        powers += [math.factorial(k) ** times for k, times in Counter(self.factorials).items()]
        return math.prod(sorted(powers))

    def group(self, degree: int) -> PermutationGroup:
        def moves() -> list[dict[int, int]]:
            return [dict(zip(a.tolist(), b.tolist(), strict=True)) for a, b in self.generators]

        return group_of(degree, moves, self.order)


class Solution(NamedTuple):
    """The vertices in canonical order. The group is worked out only if it is asked for."""

    order: IntArray
    symmetries: Callable[[], Symmetries]


class SolvingBackend(Backend):
    """A backend that finds the labeling and the group in one run, which the graph remembers."""

    @abstractmethod
    def _solve(self, graph: ColoredGraph) -> Solution: ...

    def canonical_labeling(self, graph: ColoredGraph) -> Sequence[int] | IntArray:
        return inverse(remembered(graph, self.name, self._solve).order)

    def automorphisms(self, graph: ColoredGraph) -> PermutationGroup:
        return remembered(graph, self.name, self._solve).symmetries().group(graph.n)


def no_symmetries() -> Symmetries:
    return Symmetries([], [], [])


def generator_of(images: IntArray) -> Generator:
    moved = np.flatnonzero(images != arange(len(images)))
    return moved, images[moved]


def interchanges(blocks: IntArray) -> Symmetries:
    """All permutations of the rows of `blocks`, each row keeping its order."""
    if len(blocks) < 2:
        return no_symmetries()
    generators = [(blocks[:2].ravel(), blocks[1::-1].ravel())]
    if len(blocks) > 2:
        generators.append((blocks.ravel(), np.concatenate([blocks[1:], blocks[:1]]).ravel()))
    return Symmetries(generators, [], [len(blocks)])


def substituted(outer: Solution, layout: IntArray, sizes: IntArray) -> Solution:
    """The solution after each vertex of `outer` is replaced by its block of `layout`.

    Vertices that an automorphism exchanges must have blocks that correspond in order.
    """
    starts = offsets(sizes)

    def blocks(vertices: IntArray) -> IntArray:
        return layout[spans(starts[vertices], sizes[vertices])]

    def symmetries() -> Symmetries:
        found = outer.symmetries()
        generators = [(blocks(points), blocks(images)) for points, images in found.generators]
        return Symmetries(generators, list(found.factors), list(found.factorials))

    return Solution(blocks(outer.order), symmetries)


def induced(graph: ColoredGraph, vertices: IntArray) -> ColoredGraph:
    """The subgraph on these vertices, numbered in the order given."""
    starts, heads = graph.rows
    index = zeros(graph.n) - 1
    index[vertices] = arange(len(vertices))
    degrees = graph.degrees[vertices]
    heads = index[heads[spans(starts[vertices], degrees)]]
    inside = heads >= 0
    starts = offsets(inside)[offsets(degrees)]
    return from_rows(starts, heads[inside], graph.colors[vertices])


def relabeled_bytes(graph: ColoredGraph, order: IntArray) -> tuple[bytes, ...]:
    """The relabeled graph, in bytes that sort alike on every platform."""
    position = inverse(order)
    arcs = np.sort(position[graph.tails] * graph.n + position[graph.rows[1]])
    return graph.colors[order].astype(">i8").tobytes(), arcs.astype(">i8").tobytes()
