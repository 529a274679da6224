"""The children of a node: listing them, and dropping those that automorphisms make redundant.

A dropped child hands its weight to the equivalent one that stays, so orbits can still be counted.
"""

from isowrap._runtime.jit import Int32s, inline_kernel, kernel
from isowrap.backends._search.partition import WORK, Partition
from isowrap.backends._search.state import DEPTH, GENERATORS, HELD, OLDER, SHARED, Leaf, Traversal
from isowrap.groups._orbits import join, root

_LEAD_CANDIDATES = 64


@inline_kernel
def leading_child(p: Partition, leaf: Leaf, depth: int, cell: int) -> int:
    """The child to try first: one that the leaf's path takes too, if there is any.

    In an independent part of the graph that choice is still the best. Finding it anew after each
    gain higher up would take exponential time.
    """
    lead, step = leaf.path[depth], leaf.step
    if p.cell[lead] != cell:
        lead = p.order[cell]
        for place in range(cell + 1, cell + min(p.size[cell], _LEAD_CANDIDATES)):
            if step[p.order[place]] < step[lead]:
                lead = p.order[place]
    return lead


@kernel
def list_children(t: Traversal, depth: int) -> None:
    """List the rest of the target cell after the child that leads. Most nodes never need it."""
    path, order = t.path, t.partition.order
    if path.is_listed[depth]:
        return
    first, cell = path.first[depth], path.target[depth]
    end = first + 1
    for place in range(cell, cell + path.first[depth + 1] - first):
        if order[place] != t.children[first]:
            t.children[end], t.weights[end] = order[place], 1
            end += 1
    t.partition.totals[WORK] += end - first
    path.end[depth], path.is_listed[depth] = end, 1


@kernel
def prune_by_orbits(t: Traversal, depth: int, orbits: Int32s) -> None:
    """Prune any node of the current path by the orbits of some automorphisms that fix it.

    If the path goes on through a child that is equivalent to a finished one, it is cut short.
    """
    list_children(t, depth)
    last = t.path.untried[depth] - 1
    for index in range(t.path.first[depth], last):
        if depth < t.state[DEPTH] and orbits[t.children[index]] == orbits[t.children[last]]:
            t.state[DEPTH], t.state[HELD], t.path.untried[depth] = depth, 0, last
    drop_equivalent(t, depth, orbits)


@kernel
def drop_equivalent(t: Traversal, depth: int, orbits: Int32s) -> None:
    """Drop the untried children that share a class of the union-find with an earlier one."""
    path, children, weights, kept_for = t.path, t.children, t.weights, t.partition.tally
    first, end = path.first[depth], path.end[depth]
    untried = path.untried[depth] + (t.state[HELD] if depth == t.state[DEPTH] else 0)
    for index in range(first, end):
        kept_for[root(orbits, children[index])] = -1
    free = first
    for index in range(first, end):
        orbit = root(orbits, children[index])
        if index >= untried and kept_for[orbit] >= 0:
            weights[kept_for[orbit]] += weights[index]
        else:
            children[free], weights[free], kept_for[orbit] = children[index], weights[index], free
            free += 1
    t.partition.totals[WORK] += 4 * (end - first)
    path.end[depth] = free


@inline_kernel
def prune_by_generators(t: Traversal, depth: int) -> None:
    """Prune the children of the current node by the generators that fix it."""
    p, state = t.partition, t.state
    cell, used = t.path.target[depth], t.path.pruned_with[depth]
    if used == state[GENERATORS]:
        return
    t.path.pruned_with[depth] = state[GENERATORS]
    if depth == state[SHARED]:
        # All that were found since the best leaf fix this node, and are in its orbits already.
        orbits, count = t.orbits, state[OLDER] if used < state[OLDER] else 0
    else:
        orbits, count = p.scratch, state[GENERATORS]
        for place in range(cell, cell + p.size[cell]):
            orbits[p.order[place]] = p.order[place]
    apart = p.size[cell] - 1
    while count and apart:
        count -= 1
        apart -= join_within(t, count, cell, orbits)
    drop_equivalent(t, depth, orbits)


@inline_kernel
def join_within(t: Traversal, generator: int, cell: int, orbits: Int32s) -> int:
    """Join orbits in a cell by a generator, if it fixes the node. Returns the number of joins."""
    p, points, images = t.partition, t.generators.points, t.generators.images
    start, end = t.generators.bounds[generator], t.generators.bounds[generator + 1]
    joins = 0
    if keeps_cells(p, points, images, start, end):
        for index in range(start, end):
            if p.cell[points[index]] == cell:
                joins += join(orbits, points[index], images[index])
    return joins


@inline_kernel
def keeps_cells(p: Partition, points: Int32s, images: Int32s, start: int, end: int) -> bool:
    index = start
    while index < end and p.cell[points[index]] == p.cell[images[index]]:
        index += 1
    p.totals[WORK] += index - start + 1
    return index == end


@inline_kernel
def orbit_size(t: Traversal, depth: int) -> int:
    """How many children of a finished node on the best path are equivalent to the best."""
    orbits = t.orbits
    orbit, size = root(orbits, t.best.path[depth]), 0
    for index in range(t.path.first[depth], t.path.end[depth]):
        if root(orbits, t.children[index]) == orbit:
            size += t.weights[index]
    return size
