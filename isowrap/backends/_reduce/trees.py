"""Trees that hang from a graph or stand alone: finding them, ordering them, and their symmetry."""

from typing import NamedTuple

import numpy as np

from isowrap._base.arrays import IntArray, inverse, offsets, run_starts, sorting_order, zeros
from isowrap._graph.colored import ColoredGraph, remembered
from isowrap._runtime import jit
from isowrap._runtime.jit import Ints, kernel
from isowrap.backends._reduce import Problem
from isowrap.backends._solution import Solution, Symmetries, induced, interchanges, substituted

# The parent of a vertex that was not peeled.
CORE = -1


class Forest(NamedTuple):
    """Leaves are peeled in rounds, until cycles and two-vertex centers are left as the core.

    The center of a tree with one center gets the parent n, an imaginary root.
    """

    parent: IntArray
    round: IntArray
    peeled: IntArray  # children before parents


def by_trees(problem: Problem) -> Solution | None:
    """Peel isolated vertices and trees. Equitable colors already tell their shapes apart."""
    graph = problem.graph
    if graph.degrees.min() > 1:
        return None
    forest = peel(graph, graph.colors)
    if not len(forest.peeled):
        return None
    core = induced(graph, np.flatnonzero(forest.parent == CORE))
    return with_trees(problem.solve_equitable(core), forest, graph.colors)


def peel(graph: ColoredGraph, rank: IntArray | None = None) -> Forest:
    """Of two centers that differ in `rank`, the lower counts as the only one."""
    n = graph.n
    starts, heads = graph.rows
    # Once one neighbor is left, the sum of the remaining ones names it.
    sums = np.diff(offsets(heads)[starts])
    forest = Forest(zeros(n) + CORE, zeros(n), zeros(n))
    # A writable copy, because a read-only array would be compiled for a second time.
    rank = zeros(n) if rank is None else rank.copy()
    count = jit.run(_peel, 4 * n, graph.degrees.copy(), sums, rank, *forest, zeros(n))
    return forest._replace(peeled=forest.peeled[:count])


@kernel
def _peel(
    degree: Ints, sums: Ints, rank: Ints, parent: Ints, round_of: Ints, peeled: Ints, queue: Ints
) -> int:
    n, queued, done, count = len(degree), 0, 0, 0
    for vertex in range(n):
        if degree[vertex] <= 1:
            queue[queued], round_of[vertex] = vertex, 1
            queued += 1
    while done < queued:
        leaf = queue[done]
        done += 1
        above = sums[leaf] if degree[leaf] else n
        if above < n and round_of[above] == round_of[leaf]:  # two centers
            if rank[above] < rank[leaf]:
                parent[leaf], parent[above] = above, n
                peeled[count], peeled[count + 1] = leaf, above
                count += 2
            continue
        parent[leaf], peeled[count] = above, leaf
        count += 1
        if above < n:
            sums[above] -= leaf
            degree[above] -= 1
            if degree[above] == 1:
                queue[queued], round_of[above] = above, round_of[leaf] + 1
                queued += 1
    return count


def forest_refusal(graph: ColoredGraph) -> str | None:
    """Why the graph is not a forest, or None if it is."""
    core = remembered(graph, "forest", peel).parent == CORE
    # The core of a forest is a matching of centers.
    core_degrees = np.diff(offsets(core[graph.rows[1]])[graph.rows[0]])
    return "has a cycle" if (core_degrees[core] > 1).any() else None


def with_trees(core: Solution, forest: Forest, types: IntArray) -> Solution:
    """The whole graph's solution from that of its core, whose vertices are counted in order.

    Two siblings must have the same type exactly if their subtrees are isomorphic, and the core
    must have been solved with colors that tell apart the trees hanging from it.
    """
    parent, peeled = forest.parent, forest.peeled
    n = len(parent)
    sizes = zeros(n + 1) + 1
    jit.run(_subtree_sizes, n, parent, peeled, sizes)
    siblings = peeled[sorting_order(parent[peeled] * (types.max() + 1) + types[peeled])]
    # Lay out each subtree as its root and then its children's subtrees, by type.
    before = offsets(sizes[siblings])[:-1]
    first_sibling = np.maximum.accumulate(np.where(run_starts(parent[siblings]), before, 0))
    start = zeros(n + 1)
    start[siblings] = before - first_sibling + 1
    roots = np.flatnonzero(parent == CORE)
    bounds = offsets(sizes[roots])
    start[roots], start[n] = bounds[:-1], bounds[-1] - 1
    jit.run(_subtree_starts, n, parent, peeled, start)
    layout = inverse(start[:n])
    expanded = substituted(core, layout, sizes[roots])

    def symmetries() -> Symmetries:
        found = expanded.symmetries()
        firsts = np.flatnonzero(run_starts(parent[siblings], types[siblings]))
        counts = np.diff(firsts, append=len(siblings))
        leaders = siblings[firsts[counts > 1]]
        for at, size, count in zip(start[leaders], sizes[leaders], counts[counts > 1], strict=True):
            found.extend(interchanges(layout[at : at + size * count].reshape(count, size)))
        return found

    return Solution(np.concatenate([expanded.order, layout[bounds[-1] :]]), symmetries)


@kernel
def _subtree_sizes(parent: Ints, peeled: Ints, sizes: Ints) -> None:
    for vertex in peeled:
        sizes[parent[vertex]] += sizes[vertex]


@kernel
def _subtree_starts(parent: Ints, peeled: Ints, start: Ints) -> None:
    for index in range(len(peeled) - 1, -1, -1):
        start[peeled[index]] += start[parent[peeled[index]]]
