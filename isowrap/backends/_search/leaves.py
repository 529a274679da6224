"""Keeping a leaf, and comparing the current node with it."""

import numpy as np

from isowrap._runtime.jit import inline_kernel, interpreted_by, kernel, unchecked
from isowrap.backends._search.partition import CELLS, WORK
from isowrap.backends._search.state import GENERATORS, WITNESS, Leaf, Traversal, random_below
from isowrap.groups._orbits import join

# From this degree on, array operations beat the interpreter's loop.
_WORTH_ARRAYS = 40
_PROBES = 4


@kernel
def keep_leaf(t: Traversal, leaf: Leaf) -> None:
    """Store the partition at hand, and the path to it, in the leaf that has its trace."""
    p, n = t.partition, len(leaf.order)
    for index in range(n):
        leaf.order[index], leaf.place[index], leaf.step[index] = p.order[index], p.place[index], n
    for depth in range(leaf.depth[0]):
        leaf.path[depth], leaf.target[depth] = t.path.vertex[depth], t.path.target[depth]
        leaf.step[leaf.path[depth]] = depth
    p.totals[WORK] += 2 * n


@kernel
def finds_automorphism(t: Traversal, leaf: Leaf, parted: int) -> bool:
    """Guess an automorphism from the leaf to the current node, and keep it if it is one.

    Their paths part at the given depth. The guess sends the leaf's vertices to the singletons at
    their positions, and fixes the rest. So one that moves few vertices shows at once.
    """
    p, state = t.partition, t.state
    cut, oldest = p.totals[CELLS], t.path.cells[parted]
    # What spoiled the last guess most often spoils this one too; else try a few at random.
    for _ in range(_PROBES):
        if is_moved(t, leaf, state[WITNESS]) and not fits(t, leaf, state[WITNESS]):
            return False
        state[WITNESS] = p.log[oldest + random_below(t, cut - oldest)]
    moved, is_checked = p.touched_cells, p.queued
    count, holds = 0, True
    while holds and cut > oldest:
        cut -= 1
        for place in range(p.log[cut] - 1, p.log[cut] + 1):
            if holds and not is_checked[place] and is_moved(t, leaf, place):
                moved[count], is_checked[place], state[WITNESS] = place, 1, place
                count += 1
                holds = fits(t, leaf, place)
    p.totals[WORK] += 2 * (p.totals[CELLS] - cut)
    for index in range(count):
        is_checked[moved[index]] = 0
    if holds:
        record_generator(t, leaf, count)
    return holds


@inline_kernel
def is_moved(t: Traversal, leaf: Leaf, place: int) -> bool:
    return t.partition.size[place] == 1 and t.partition.order[place] != leaf.order[place]


@kernel
def fits(t: Traversal, leaf: Leaf, place: int) -> bool:
    """Whether the guess maps the edges at this position, and frees the vertex that it moves."""
    p = t.partition
    source, image = leaf.order[place], p.order[place]
    p.totals[WORK] += 3 * (p.starts[source + 1] - p.starts[source]) + 10
    return p.size[p.place[source]] == 1 and maps_neighbors(t, leaf, source, image)


def _maps_neighbors_with_arrays(t: Traversal, leaf: Leaf, source: int, image: int) -> bool:
    starts, heads, beside = t.partition.starts, t.partition.heads, np.asarray(t.beside)
    if starts[source + 1] - starts[source] < _WORTH_ARRAYS:
        return maps_each_neighbor(t, leaf, source, image)
    beside.put(heads[starts[image] : starts[image + 1]], image)
    neighbors = np.asarray(heads[starts[source] : starts[source + 1]])
    places = np.asarray(leaf.place).take(neighbors)
    is_single = np.asarray(t.partition.size).take(places) == 1
    images = np.where(is_single, np.asarray(t.partition.order).take(places), neighbors)
    return not np.count_nonzero(beside.take(images) != image)


@interpreted_by(_maps_neighbors_with_arrays)
@inline_kernel
def maps_neighbors(t: Traversal, leaf: Leaf, source: int, image: int) -> bool:
    return maps_each_neighbor(t, leaf, source, image)


@inline_kernel
def maps_each_neighbor(t: Traversal, leaf: Leaf, source: int, image: int) -> bool:
    p, leaf_place = t.partition, unchecked(leaf.place)
    order, size, beside = unchecked(p.order), unchecked(p.size), unchecked(t.beside)
    for vertex in p.heads[p.starts[image] : p.starts[image + 1]]:
        beside[vertex] = image
    for vertex in p.heads[p.starts[source] : p.starts[source + 1]]:
        place = leaf_place[vertex]
        if beside[order[place] if size[place] == 1 else vertex] != image:
            return False
    return True


@inline_kernel
def record_generator(t: Traversal, leaf: Leaf, count: int) -> None:
    """Store the guess, which moves the first `count` positions in `touched_cells`."""
    p, generators = t.partition, t.generators
    start = generators.bounds[t.state[GENERATORS]]
    for index in range(count):
        point, image = leaf.order[p.touched_cells[index]], p.order[p.touched_cells[index]]
        generators.points[start + index], generators.images[start + index] = point, image
        join(t.orbits, point, image)
    t.state[GENERATORS] += 1
    generators.bounds[t.state[GENERATORS]] = start + count


@inline_kernel
def beats_best(t: Traversal) -> bool:
    """Whether the leaf at hand has the first entry in which its matrix and the best's differ."""
    p, best = t.partition, t.best
    n, balance = len(p.order), p.hits
    for row in range(n):
        own, theirs = p.starts[p.order[row]], p.starts[best.order[row]]
        # The two vertices lie in one cell of the root, so their degrees are equal.
        degree = p.starts[p.order[row] + 1] - own
        p.totals[WORK] += 4 * degree
        for index in range(degree):
            balance[p.place[p.heads[own + index]]] += 1
            balance[best.place[p.heads[theirs + index]]] -= 1
        only_own = only_theirs = n
        for index in range(degree):
            column, other = p.place[p.heads[own + index]], best.place[p.heads[theirs + index]]
            if balance[column]:
                only_own, balance[column] = min(only_own, column), 0
            if balance[other]:
                only_theirs, balance[other] = min(only_theirs, other), 0
        if only_own != only_theirs:
            return only_own < only_theirs
    return False


@kernel
def gives_best_graph(t: Traversal) -> bool:
    """Whether the leaf at hand relabels the graph as the best does."""
    place, n = 0, len(t.best.order)
    while place < n and maps_neighbors(t, t.best, t.best.order[place], t.partition.order[place]):
        place += 1
    return place == n
