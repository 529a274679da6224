"""Twins: vertices of one color with the same neighbors, apart from each other."""

import numpy as np

from isowrap._base.arrays import IntArray, arange, offsets, ranks, scramble
from isowrap._graph.colored import ColoredGraph, recolored
from isowrap.backends._reduce import Problem
from isowrap.backends._solution import Solution, Symmetries, induced, interchanges, substituted


def by_twins(problem: Problem) -> Solution | None:
    """Keep one vertex of each class of twins, colored by the size of its class."""
    graph = problem.graph
    starts, heads = graph.rows
    salt = scramble(arange(graph.n))
    hashes = np.diff(offsets(salt[heads])[starts]) + graph.colors
    for adjacent in (False, True):
        leader = _leaders(graph, adjacent, hashes + adjacent * salt)
        if leader is not None:
            return _merged(problem, leader)
    return None


def _leaders(graph: ColoredGraph, adjacent: bool, hashes: IntArray) -> IntArray | None:
    """The first twin of each vertex, or None if there are no twins of this sort."""
    starts, heads = graph.rows
    if np.diff(np.sort(hashes)).all():
        return None
    _, which, counts = np.unique(hashes, return_inverse=True, return_counts=True)
    # Hashes only nominate the candidates.
    leader = arange(graph.n)
    first: dict[tuple[int, frozenset[int]], int] = {}
    for vertex in np.flatnonzero(counts[which] > 1).tolist():
        neighbors = heads[starts[vertex] : starts[vertex + 1]].tolist() + [vertex] * adjacent
        leader[vertex] = first.setdefault((graph.colors[vertex], frozenset(neighbors)), vertex)
    return leader if (leader != arange(graph.n)).any() else None


def _merged(problem: Problem, leader: IntArray) -> Solution:
    leaders, sizes = np.unique(leader, return_counts=True)
    quotient = induced(problem.graph, leaders)
    layout = np.argsort(leader, kind="stable")
    solution = problem.solve(recolored(quotient, ranks(quotient.colors, sizes)))
    expanded = substituted(solution, layout, sizes)

    def symmetries() -> Symmetries:
        found = expanded.symmetries()
        for start, size in zip(offsets(sizes)[:-1][sizes > 1], sizes[sizes > 1], strict=True):
            found.extend(interchanges(layout[start : start + size, None]))
        return found

    return Solution(expanded.order, symmetries)
