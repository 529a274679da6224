"""Orderly generation of trees, as the depths of their vertices in preorder.

A tree hangs from its centroid, with the subtrees of each vertex in decreasing order. Every start
of such a sequence is again one, and can be completed. The next sequence lifts the last vertex that
can be lifted, which makes it the next sibling of its old parent, and then goes on as deep as it
may: with copies of that sibling's subtree.

Of two centroids, the root is the one with the smaller half. The other half is then the first
branch, since it is the tallest. Only whole trees are held to that, so some prefixes have none.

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
from isowrap.generate._masks.bits import copy_words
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
    mirrors: Ints  # whether the first branch is a half, and the other half equals it so far
    ceilings: Ints  # the greatest depth of the next vertex that leaves the root where it is
    # Only to weigh trees:
    copied: Ints  # how many vertices the copying has given, up to this one
    factors: Ints  # what the copies of subtrees that end here add to the order
    orders: Ints  # the product of those so far


@kernel
def grow(prefixes: Prefixes, tree: RootedTree, found: Ints, wanted: int) -> int:
    """Write the next sequences, or adjacency matrices if they are whole; return how many.

    There must be room for those `wanted`, and for one more run of `_write_endings`.
    """
    n, stop, width = prefixes.n, prefixes.stop, prefixes.stop + prefixes.weighs
    prefixes, tree, found = unchecked(prefixes), unchecked(tree), unchecked(found)
    shown = tree.rows if stop == n else tree.depths
    goes_by_runs = stop == n > 4 and prefixes.start <= n - 2
    end = 0
    while end < wanted * width:
        lifted = _lift_last(prefixes, tree)
        kept = lifted or _next_prefix(prefixes, tree)
        if not kept:
            break
        for vertex in range(kept, stop):
            _attach(prefixes, tree, vertex, stop)
        if prefixes.weighs:
            for vertex in range(max(lifted - 1, 1), stop):
                _count_swaps(tree, vertex)
            found[end + stop] = times(tree.orders[stop - 1], 1 + tree.mirrors[stop - 1])
        if goes_by_runs:
            end = _write_endings(n, prefixes.weighs, tree, found, end)
        else:
            copy_words(shown, 0, found, end, stop)
            end += width
    return end // width


@inline_kernel
def _write_endings(n: int, weighs: int, tree: RootedTree, found: Ints, end: int) -> int:
    """Write this tree and the later ones that differ in the last two vertices; return the end.

    Those are eight trees in nine, and for them few tables need to change.
    """
    u, v, rows, parents = n - 2, n - 1, tree.rows, tree.parents
    above_u, above_v = parents[u], parents[v]
    ends_branch = v - tree.branches[u] == (n - 1) // 2
    rows[above_u] ^= 1 << u
    rows[above_v] ^= 1 << v
    rows[u] = 0
    while True:
        copy_words(rows, 0, found, end, u)
        found[end + u], found[end + v] = 1 << above_u, 1 << above_v
        found[end + above_u] = rows[above_u] | 1 << u
        shared = (above_v == above_u) << u | (above_v == u) << above_u
        found[end + above_v] = rows[above_v] | 1 << v | shared
        end += n + weighs
        if above_v:
            period = v - above_v
            above_v = above_u if above_v == u else parents[above_v]
        elif above_u:
            period = u - above_u
            above_u = parents[above_u]
            above_v = u if period > 1 else above_u
            if weighs:
                _weigh_moved(tree, u, above_u, period)
            if ends_branch and above_u:
                above_v, period = 0, v - tree.branches[u]
        else:
            tree.depths[u] = tree.depths[v] = 1
            return end
        if weighs:
            found[end + n] = _weigh_moved(tree, v, above_v, period)


@inline_kernel
def _weigh_moved(tree: RootedTree, vertex: int, parent: int, period: int) -> int:
    """The order of the group up to a vertex that now has this parent, and mirrors no more."""
    tree.depths[vertex], tree.periods[vertex] = tree.depths[parent] + 1, period
    _count_swaps(tree, vertex)
    return int(tree.orders[vertex])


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
    sibling = tree.parents[vertex]
    tree.rows[sibling] ^= 1 << vertex
    _place(prefixes, tree, vertex, tree.parents[sibling], vertex - sibling)
    return vertex + 1


@kernel
def _next_prefix(prefixes: Prefixes, tree: RootedTree) -> int:
    """Begin again with the next prefix that can grow, and return its length; 0 if none can."""
    vertex = 0
    while vertex < prefixes.start:
        if not vertex:
            prefixes.cursor[0] += 1
            tree.rows[0], vertex = 0, 1
            if prefixes.cursor[0] == prefixes.number:
                return 0
        else:
            depth = prefixes.depths[prefixes.cursor[0] * prefixes.start + vertex]
            _attach(prefixes, tree, vertex, depth)
            vertex = vertex + 1 if tree.depths[vertex] == depth else 0
    return prefixes.start


@inline_kernel
def _attach(prefixes: Prefixes, tree: RootedTree, vertex: int, limit: int) -> None:
    """Add a vertex as deep as the order of subtrees, the centroid and the limit allow."""
    last, period = vertex - 1, tree.periods[vertex - 1]
    deepest = tree.depths[vertex - period] if period else tree.depths[last] + 1
    depth = min(deepest, limit, tree.ceilings[last])
    sibling = parent = last
    while tree.depths[parent] >= depth:
        sibling, parent = parent, tree.parents[parent]
    _place(prefixes, tree, vertex, parent, period if depth == deepest else vertex - sibling)


@inline_kernel
def _place(prefixes: Prefixes, tree: RootedTree, vertex: int, parent: int, period: int) -> None:
    tree.depths[vertex], tree.parents[vertex] = tree.depths[parent] + 1, parent
    tree.periods[vertex] = period
    tree.branches[vertex] = tree.branches[parent] if parent else vertex
    tree.rows[vertex] = 1 << parent
    tree.rows[parent] |= 1 << vertex
    _keep_centroid(prefixes.n, prefixes.stop == prefixes.n, tree, vertex)


@inline_kernel
def _keep_centroid(n: int, is_whole: bool, tree: RootedTree, vertex: int) -> None:
    """Bound the next depth, so that no branch gets too large, nor the root's half the greater."""
    branch, last = tree.branches[vertex], vertex - 1
    if branch == 1:
        largest, mirrors = n // 2, is_whole and 2 * vertex == n
    else:
        largest = (n - is_whole) // 2
        mirrors = tree.mirrors[last] > 0 and tree.depths[vertex] == tree.ceilings[last]
    tree.mirrors[vertex] = mirrors
    if mirrors:
        tree.ceilings[vertex] = tree.depths[vertex + 2 - n // 2] - 1
    else:
        tree.ceilings[vertex] = 1 if vertex + 1 - branch == largest else n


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
        tree = RootedTree(**named_tables(dict.fromkeys(RootedTree._fields, stop + 1)))
        tree.ceilings[0] = tree.factors[0] = tree.orders[0] = 1
        width, longest_run = stop + weighs, (self.n // 2 + 2) ** 2
        while prefixes.cursor[0] < count:
            deadline.check()
            wanted = 3 * self._pace.stride(grow).nodes  # many must share the cost of a call
            found = np.empty((wanted + longest_run) * width, np.int64)
            written = self._pace.call(grow, prefixes, tree, found, wanted)
            yield found[: written * width].reshape(written, width)
