"""The backend, and labeling one graph from Python."""

from typing import Any, NamedTuple

import numpy as np

from isowrap._base.arrays import IntArray, ints, low_first, ranks, run_starts, zeros
from isowrap._graph.colored import ColoredGraph
from isowrap._graph.labeled import LabeledGraph
from isowrap._runtime import deadline, jit
from isowrap.backends._base import DirectBackend
from isowrap.backends._solution import Symmetries
from isowrap.backends._stable.memory import (
    FACTORS_END,
    MOVES_END,
    Memory,
    new_memory,
    with_more_room,
)
from isowrap.backends._stable.search import NEEDS_ROOM, begin, go_on
from isowrap.groups import PermutationGroup

# Memory for graphs up to this size is kept for the next call.
_SMALL = 2048

_idle: list[jit.Pinned[Memory]] = []


class StableBackend(DirectBackend):
    """The labeling that docs/stable.md defines. Its version is 1 for good."""

    name = "stable"

    def canonical_labeling(self, graph: ColoredGraph | LabeledGraph) -> IntArray:
        return label(_as_the_page_takes_it(graph)).position

    def automorphisms(self, graph: ColoredGraph | LabeledGraph) -> PermutationGroup:
        found = label(_as_the_page_takes_it(graph), keeps_group=True)
        return Symmetries(found.generators(), found.factors, []).group(graph.n)

    def is_practical(self, graph: ColoredGraph | LabeledGraph) -> bool:
        return graph.n <= 200


def _as_the_page_takes_it(graph: ColoredGraph | LabeledGraph) -> LabeledGraph:
    if isinstance(graph, LabeledGraph):
        return without_repeats(graph)
    return LabeledGraph(ranks(graph.colors), graph.edges, zeros(len(graph.edges)), False)


class Result(NamedTuple):
    """The position of each vertex; and if it was asked for, the group as `Memory` holds it."""

    position: IntArray
    moves: IntArray
    factors: list[int]

    def generators(self) -> list[tuple[IntArray, IntArray]]:
        """The vertices that each one moves, and their images."""
        found, at = [], 0
        while at < len(self.moves):
            end = at + 1 + 2 * self.moves.item(at)
            found.append((self.moves[at + 1 : end : 2], self.moves[at + 2 : end : 2]))
            at = end
        return found


def label(graph: LabeledGraph, keeps_group: bool = False) -> Result:
    """Label a graph that has no two edges with the same ends and label."""
    n, arcs = graph.n, len(graph.edges)
    bound = max(n, int(graph.colors.max(initial=0)) + 1, int(graph.labels.max(initial=0)) + 1)
    is_small = max(bound, arcs) <= _SMALL
    pinned = _small_memory() if is_small else jit.Pinned(new_memory(bound, arcs))
    m: Any = pinned.memory
    m.colors[:n], m.labels[:arcs] = graph.colors, graph.labels
    m.tails[:arcs], m.heads[:arcs] = graph.edges.T
    work, is_new = 40 * (n + arcs) + 100, True
    while status := pinned.run(
        label_for_a_while, work, is_new, n, arcs, graph.directed, keeps_group
    ):
        deadline.check()
        if status == NEEDS_ROOM:
            pinned = jit.Pinned(m := with_more_room(m))
        work, is_new = 0, False
    moves, factors = m.moves[: m.state[MOVES_END]], m.factors[: m.state[FACTORS_END]]
    result = Result(ints(m.place[:n]), ints(moves), factors.tolist())
    if is_small:  # after an error it is not, since it may be in any state
        _idle.append(pinned)
    return result


@jit.kernel
def label_for_a_while(
    memory: Memory, is_new: int, n: int, arcs: int, directed: int, keeps_group: int
) -> int:
    if is_new:
        begin(memory, n, arcs, directed, keeps_group)
    return go_on(memory)


def without_repeats(graph: LabeledGraph) -> LabeledGraph:
    """The graph with k equal edges made into one, whose label is the pair of theirs and k."""
    edges = graph.edges if graph.directed else low_first(graph.edges)
    codes = edges[:, 0] * graph.n + edges[:, 1]
    if run_starts(np.sort(codes)).all():
        return graph
    order = np.lexsort([graph.labels, codes])
    firsts = np.flatnonzero(run_starts(codes[order], graph.labels[order]))
    labels = ranks(graph.labels[order[firsts]], np.diff(firsts, append=len(order)))
    return LabeledGraph(graph.colors, edges[order[firsts]], labels, graph.directed)


def _small_memory() -> jit.Pinned[Memory]:
    try:
        return _idle.pop()
    except IndexError:
        return jit.Pinned(new_memory(_SMALL, _SMALL))
