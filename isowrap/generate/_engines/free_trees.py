"""Orderly generation of trees, as the depths of their vertices in preorder.

A tree hangs from its centroid, with the subtrees of each vertex in decreasing order. Every start
of such a sequence is again one, and can be completed. The next sequence lifts the last vertex that
can be lifted, which makes it the next sibling of its old parent, and then goes on as deep as it
may: with copies of that sibling's subtree.

References
----------
T. Beyer and S. M. Hedetniemi, Constant time generation of rooted trees, 1980.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isowrap._runtime import deadline
from isowrap._runtime.jit import (
    Ints,
    Pace,
    flat,
    inline_kernel,
    kernel,
    named_tables,
    unchecked,
)
from isowrap.generate._search.tree import Batch, Rows, Tree, WithOrders
from isowrap.groups._records import times


class Prefixes(NamedTuple):
    """The sequences of `stop` depths, in trees on n vertices, that begin with given prefixes."""

    n: int
    stop: int
    number: int
    start: int  # the length of a prefix
    depths: Ints
    cursor: Ints  # one number: the prefix at hand, at first -1
    weighs: int  # whether the order of its group follows each tree


class RootedTree(NamedTuple):
    """The tree so far, by vertex."""

    depths: Ints
    parents: Ints
    rows: Ints  # of the adjacency matrix
    periods: Ints  # how far back the subtree that is being copied lies; 0 on the first path
    branches: Ints  # the child of the root that it descends from
    halves: Ints  # such a child with half of all vertices below it, if there is one yet
    # Only to weigh trees:
    copied: Ints  # how many vertices the copying has given, up to this one
    factors: Ints  # what the copies of subtrees that end here add to the order
    orders: Ints  # the product of those so far


@kernel
def grow(prefixes: Prefixes, tree: RootedTree, found: Ints) -> int:
    """Write the next sequences, or adjacency matrices if they are whole; return how many."""
    stop, width = prefixes.stop, prefixes.stop + prefixes.weighs
    room = len(found) // width
    prefixes, tree, found = unchecked(prefixes), unchecked(tree), unchecked(found)
    shown = tree.rows if stop == prefixes.n else tree.depths
    end = 0
    for _ in range(room):
        lifted = _lift_last(prefixes, tree)
        kept = lifted or _next_prefix(prefixes, tree)
        if not kept:
            break
        for vertex in range(kept, stop):
            _attach(prefixes.n, tree, vertex, prefixes.n)
        for vertex in range(max(lifted - 1, 1), stop * prefixes.weighs):
            _count_swaps(tree, vertex)
        excess = -1 if stop < prefixes.n else _compare_halves(tree, prefixes.n)
        if excess <= 0:
            for vertex in range(stop):
                found[end + vertex] = shown[vertex]
            if prefixes.weighs:
                found[end + stop] = times(tree.orders[stop - 1], 1 + (excess == 0))
            end += width
    return end // width


@inline_kernel
def _lift_last(prefixes: Prefixes, tree: RootedTree) -> int:
    """Lift the last vertex that is not at the root, and drop the later ones.

    Returns the number of vertices left, or 0 if only the prefix has such a vertex.
    """
    start, vertex = prefixes.start, prefixes.stop - 1
    while vertex >= start and tree.depths[vertex] <= 1:
        vertex -= 1
    if vertex < start:
        return 0
    tree.rows[0] &= (1 << vertex) - 1
    tree.rows[tree.parents[vertex]] ^= 1 << vertex
    _attach(prefixes.n, tree, vertex, tree.depths[vertex] - 1)
    return vertex + 1


@kernel
def _next_prefix(prefixes: Prefixes, tree: RootedTree) -> int:
    """Begin again with the next prefix, and return its length; 0 if there is none."""
    prefixes.cursor[0] += 1
    if prefixes.cursor[0] == prefixes.number:
        return 0
    tree.rows[0] = 0
    for vertex in range(1, prefixes.start):
        _attach(
            prefixes.n, tree, vertex, prefixes.depths[prefixes.cursor[0] * prefixes.start + vertex]
        )
    return prefixes.start


@inline_kernel
def _attach(n: int, tree: RootedTree, vertex: int, limit: int) -> None:
    """Add a vertex as deep as the order of subtrees, the size of a branch and the limit allow."""
    last, period = vertex - 1, tree.periods[vertex - 1]
    deepest = tree.depths[vertex - period] if period else tree.depths[last] + 1
    depth = 1 if vertex - tree.branches[last] == n // 2 else min(deepest, limit)
    sibling = parent = last
    while tree.depths[parent] >= depth:
        sibling, parent = parent, tree.parents[parent]
    tree.depths[vertex], tree.parents[vertex] = depth, parent
    tree.periods[vertex] = period if depth == deepest else vertex - sibling
    branch = tree.branches[vertex] = tree.branches[last] if parent else vertex
    tree.halves[vertex] = branch if 2 * (vertex + 1 - branch) == n else tree.halves[last]
    tree.rows[vertex] = 1 << parent
    tree.rows[parent] |= 1 << vertex


@inline_kernel
def _count_swaps(tree: RootedTree, vertex: int) -> None:
    """The kth of some equal subtrees brings a factor k, and those that its own subtrees bring."""
    period, factor, copied = tree.periods[vertex], 1, 0
    if period:
        # The copying begins anew wherever it would have given another depth.
        last = tree.periods[vertex - 1]
        goes_on = last == period and tree.depths[vertex] == tree.depths[vertex - last]
        copied, factor = 1 + tree.copied[vertex - 1] * goes_on, tree.factors[vertex - period]
        if copied >= period and copied % period == 0:
            factor = times(factor // (copied // period), copied // period + 1)
    tree.copied[vertex], tree.factors[vertex] = copied, factor
    tree.orders[vertex] = times(tree.orders[vertex - 1], factor)


@inline_kernel
def _compare_halves(tree: RootedTree, n: int) -> int:
    """Of two centroids, the root is the one with the smaller half. Negative if there is one."""
    half, other = n // 2, tree.halves[n - 1]
    for index in range(1, half if other else 0):
        own = tree.depths[index + half if index >= other else index]
        if own != tree.depths[other + index] - 1:
            return own - (tree.depths[other + index] - 1)
    return 0 if other else -1


class FreeTrees(Tree):
    """Level k holds the depths of the first k + 1 vertices; the last, adjacency matrices."""

    width = 8192

    def __init__(self, n: int) -> None:
        self.n = n
        self.depth = n - 1
        self._pace = Pace(opening=1)

    def roots(self) -> Batch:
        return np.zeros((1, 1), np.int64)

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return self._grown(nodes, level + 2)

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return (
            iter([nodes]) if level == self.depth or not len(nodes) else self._grown(nodes, self.n)
        )

    def walk_with_orders(self, level: int, nodes: Batch) -> Iterator[WithOrders]:
        if level == self.depth or not len(nodes):
            return super().walk_with_orders(level, nodes)
        return ((rows[:, :-1], rows[:, -1]) for rows in self._grown(nodes, self.n, weighs=True))

    def _grown(self, nodes: Rows, stop: int, weighs: bool = False) -> Iterator[Rows]:
        (count, start), depths, cursor = nodes.shape, flat(nodes), flat([-1])
        prefixes = Prefixes(self.n, stop, count, start, depths, cursor, int(weighs))
        tree = RootedTree(**named_tables(dict.fromkeys(RootedTree._fields, stop)))
        tree.factors[0] = tree.orders[0] = 1
        while prefixes.cursor[0] < count:
            deadline.check()
            found = np.empty((self._pace.stride(grow).nodes, stop + weighs), np.int64)
            yield found[: self._pace.call(grow, prefixes, tree, found.ravel())]
