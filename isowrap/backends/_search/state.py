"""The memory of a traversal. Kernels allocate nothing, so all of it is laid out here."""

from typing import Any, NamedTuple

import numpy as np

from isowrap._base.arrays import arange, zeros
from isowrap._graph.colored import ColoredGraph
from isowrap._runtime.jit import Int32s, Ints, inline_kernel, wrapping_multiply_add
from isowrap.backends._search.partition import HASH_FACTOR, HASH_MASK, Partition, partition_by_color

# The entries of `Traversal.state`.
DEPTH = 0  # of the current node; -1 once the root is closed
SHARED = 1  # the depth at which the current path leaves the best; -1 while there is no best leaf
HELD = 2  # how many children wait, tied for best, while their siblings are scouted
GENERATORS = 3  # how many were found
OLDER = 4  # how many of them were found before the best leaf
WITNESS = 5  # a position at which the last guess at an automorphism failed
WALK_WORK = 6  # what a walk to a leaf costs
RANDOM = 7  # the state of the random numbers


class Ancestors(NamedTuple):
    """For the node at each depth of the current path, what is needed to return to it."""

    vertex: Ints  # the child that the path takes
    cells: Ints
    entered: Ints  # the last child that was opened, or -1
    target: Ints
    first: Ints  # its children have the room from `first` to the next node's `first`
    untried: Ints
    end: Ints
    is_listed: Ints  # if not, the list has only the child that leads
    pruned_with: Ints  # the number of generators when the list was last pruned
    failed_with: Ints  # and when a guess that a child repeats the best one last failed
    opened_at: Ints  # the work done until then


class Leaf(NamedTuple):
    """A leaf, and the way to it."""

    order: Int32s
    place: Int32s
    step: Int32s  # for each vertex, the depth at which the path takes it, or n
    path: Int32s
    target: Int32s
    trace: Ints
    trace_end: Ints  # for each depth
    depth: Ints  # one entry: how far down the trace is known, which may be ahead of the rest


class Generators(NamedTuple):
    """Automorphisms, stored by the points that they move."""

    bounds: Ints  # generator i moves points[bounds[i]:bounds[i + 1]]
    points: Int32s
    images: Int32s


class Traversal(NamedTuple):
    partition: Partition
    path: Ancestors
    best: Leaf
    stray: Leaf  # the end of the last walk
    generators: Generators
    children: Int32s  # of the nodes of the current path
    weights: Int32s  # for each child, how many equivalent ones it stands for
    orbits: Int32s  # union-find, under automorphisms that fix the path down to SHARED
    orbit_sizes: Int32s  # along the best path; their product is the group's order
    beside: Int32s  # for each vertex, one of its neighbors, or -1
    open_cut: Int32s  # see `target.newest_open_cut`
    state: Ints


def new_traversal(graph: ColoredGraph) -> Traversal:
    """A traversal that stands at the root. The colors must be ranks, and equitable."""
    n = graph.n

    def halves(*lengths: int) -> list[Any]:
        return [np.zeros(length, np.int32) for length in lengths]

    def words(*lengths: int) -> list[Any]:
        return [zeros(length) for length in lengths]

    def leaf() -> Leaf:
        order, place, step, path, target = halves(n, n, n, n, n)
        # Each new cell is queued at most once, and each node adds one more entry to the trace.
        return Leaf(order, place, step + n, path, target, *words(2 * n + 2, n + 1, 1))

    path = Ancestors(*words(*[n + 1] * len(Ancestors._fields)))
    generators = Generators(*words(32), *halves(8 * n, 8 * n))
    children, weights, orbits, orbit_sizes, beside, open_cut = halves(4 * n, 4 * n, n, n, n, n)
    (state,) = words(RANDOM + 1)
    orbits[:], beside[:] = arange(n), -1
    state[SHARED], state[WALK_WORK], state[RANDOM] = -1, 2 * len(graph.rows[1]) + 50 * n, 1
    rest = children, weights, orbits, orbit_sizes, beside, open_cut, state
    return Traversal(partition_by_color(graph), path, leaf(), leaf(), generators, *rest)


@inline_kernel
def random_below(t: Traversal, bound: int) -> int:
    t.state[RANDOM] = wrapping_multiply_add(t.state[RANDOM], HASH_FACTOR, 0) & HASH_MASK
    return (t.state[RANDOM] >> 16) % bound


@inline_kernel
def has_room(t: Traversal) -> bool:
    """Whether another node and another generator fit."""
    n, count, bounds = len(t.best.order), t.state[GENERATORS], t.generators.bounds
    if count + 2 > len(bounds) or bounds[count] + n > len(t.generators.points):
        return False
    return t.path.first[t.state[DEPTH] + 1] + n <= len(t.children)


def with_more_room(t: Traversal) -> Traversal:
    def grown(array: Any, needed: int) -> Any:
        return array if needed <= len(array) else np.pad(array, (0, needed))

    n, count = len(t.best.order), t.state[GENERATORS]
    bounds, points, images = t.generators
    moved, listed = bounds[count] + n, t.path.first[t.state[DEPTH] + 1] + n
    return t._replace(
        generators=Generators(grown(bounds, count + 2), grown(points, moved), grown(images, moved)),
        children=grown(t.children, listed),
        weights=grown(t.weights, listed),
    )
