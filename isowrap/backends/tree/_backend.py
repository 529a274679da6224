"""Colored forests, in near-linear time.

Subtrees get numbers in the order in which leaves are peeled, as in the textbook certificate, but
a number stands for each label.

References
----------
A. V. Aho, J. E. Hopcroft and J. D. Ullman, The Design and Analysis of Computer Algorithms (1974),
section 3.2.
"""

from itertools import groupby

import numpy as np

from isowrap._base.arrays import IntArray, ints, offsets, ranks, run_starts, zeros
from isowrap._graph.colored import ColoredGraph, remembered
from isowrap._runtime import deadline
from isowrap.backends._base import require
from isowrap.backends._reduce.trees import CORE, Forest, forest_refusal, peel, with_trees
from isowrap.backends._solution import (
    Solution,
    SolvingBackend,
    Symmetries,
    interchanges,
    no_symmetries,
)


class TreeBackend(SolvingBackend):
    """Labels forests, with any colors, directions and edge labels, and nothing else."""

    name = "tree"

    def refusal(self, graph: ColoredGraph) -> str | None:
        reason = forest_refusal(graph)
        return reason and f'takes only trees and forests, but this graph {reason}; use "auto"'

    def _solve(self, graph: ColoredGraph) -> Solution:
        require(self, graph)
        if not graph.n:
            return Solution(zeros(0), no_symmetries)
        forest = remembered(graph, "forest", peel)
        types = _subtree_types(graph, forest)
        return with_trees(_central_edges(graph, forest, types), forest, types)


def _subtree_types(graph: ColoredGraph, forest: Forest) -> IntArray:
    """Numbers that are equal exactly for isomorphic subtrees."""
    colors, parent, rounds = graph.colors.tolist(), forest.parent.tolist(), forest.round.tolist()
    types = [0] * graph.n
    below: dict[int, list[int]] = {}
    count = 0
    for _, vertices in groupby(np.argsort(forest.round).tolist(), rounds.__getitem__):
        deadline.check()
        labels = {v: (colors[v], *sorted(below.pop(v, ()))) for v in vertices}
        numbers = {label: i for i, label in enumerate(sorted(set(labels.values())), count)}
        count += len(numbers)
        for vertex, label in labels.items():
            types[vertex] = numbers[label]
            below.setdefault(parent[vertex], []).append(numbers[label])
    return ints(types)


def _central_edges(graph: ColoredGraph, forest: Forest, types: IntArray) -> Solution:
    """Solve the core, which is one edge for each tree with two centers."""
    is_core = forest.parent == CORE
    pairs = graph.edges[is_core[graph.edges].all(axis=1)]
    pairs = np.take_along_axis(pairs, np.argsort(types[pairs], axis=1), axis=1)
    pairs = pairs[np.argsort(ranks(*types[pairs].T))]
    ends = types[pairs]
    pairs = offsets(is_core)[pairs]

    def symmetries() -> Symmetries:
        found = no_symmetries()
        for pair in pairs[ends[:, 0] == ends[:, 1]]:
            found.extend(interchanges(pair[:, None]))
        for alike in np.split(pairs, np.flatnonzero(run_starts(*ends.T))[1:]):
            found.extend(interchanges(alike))
        return found

    return Solution(pairs.ravel(), symmetries)
