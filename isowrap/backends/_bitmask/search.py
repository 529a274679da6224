"""An exact canonical labeler for small graphs, as a kernel.

It is the usual search: refine, individualize a vertex, and go on until the partition is discrete.
Twins are interchangeable, so they move as one. Branches are cut by the traces of their refinements
and by automorphisms, which show up as two leaves with the same form.
"""

from isowrap._runtime.jit import Ints, highest_bit, inline_kernel, kernel, lowest_bit, popcount
from isowrap.backends._bitmask.refine import STRIDE, Labeler, find_twins, individualize
from isowrap.groups import _records as records
from isowrap.groups._orbits import join, root

# Offsets in the tables of `Labeler` that hold three leaves.
CURRENT, FIRST, BEST = 0, STRIDE, 2 * STRIDE
# The entries of `Labeler.counts`.
GENERATORS, AUTOMORPHISMS = 0, 1
# Where a search stands between calls: its depth, which is FINISHED at the end, and the deepest
# node that its path shares with the first path, which is STRIDE until there is one.
DEPTH, _SHARED = 2, 3
FINISHED = -1
_NO_TARGET = -1
_ENDLESS = 1 << 62


@kernel
def search(labeler: Labeler) -> bool:
    """After `start`, find the BEST order and the group. Returns whether it took any branching."""
    if not begin(labeler):
        return False
    branch(labeler, _ENDLESS)
    return True


@inline_kernel
def record_group(labeler: Labeler, table: Ints, group: int) -> tuple[int, int]:
    """After `start`, write the group's record. Returns its name, and where the next may start."""
    n = labeler.n
    if not labeler.nontrivial[0]:
        return records.TRIVIAL, group
    search(labeler)
    records.begin_record(table, group)
    for vertex in range(n):
        earlier = labeler.twins[vertex] & (1 << vertex) - 1
        table[group + records.TWINS + vertex] = highest_bit(earlier) if earlier else vertex
        records.add_factor(table, group, n, labeler.orbit_sizes[vertex])
    for number in range(labeler.counts[GENERATORS]):
        records.add_generator(table, group, n, labeler.generators, number * STRIDE, 0)
    return records.end_record(table, group, n, labeler.scratch)


@inline_kernel
def begin(labeler: Labeler) -> bool:
    """Search the root. Returns whether `branch` has to go on from there."""
    find_twins(labeler)
    labeler.counts[GENERATORS] = labeler.counts[AUTOMORPHISMS] = 0
    for vertex in range(labeler.n):
        labeler.orbits[vertex], labeler.orbit_sizes[vertex] = lowest_bit(labeler.twins[vertex]), 1
    if not _choose_target(labeler, 0):
        _write_order(labeler, 0, BEST)
        return False
    labeler.equals_first[0], labeler.versus_best[0] = 1, 0
    labeler.counts[DEPTH], labeler.counts[_SHARED] = 0, STRIDE
    return True


@inline_kernel
def branch(labeler: Labeler, steps: int) -> int:
    """Go on with the search for at most this many steps; return how many are left."""
    depth, shared = labeler.counts[DEPTH], labeler.counts[_SHARED]
    while depth != FINISHED and steps > 0:
        steps -= 1
        vertex = _next_vertex(labeler, depth, depth <= shared)
        if vertex < 0:
            if depth == shared:
                _measure_orbit(labeler, depth)
                shared -= 1
            depth -= 1
            continue
        labeler.path[depth] = vertex
        trace = individualize(labeler, depth, vertex)
        goes_on = _choose_target(labeler, depth + 1)
        labeler.traces[depth] = 2 * trace + goes_on
        if shared != STRIDE and not _is_promising(labeler, depth):
            continue
        if goes_on:
            depth += 1
            continue
        _write_order(labeler, depth + 1, CURRENT)
        write_form(labeler, CURRENT)
        if shared == STRIDE:
            shared = depth
            _keep_first_leaf(labeler, depth)
        else:
            depth = _process_leaf(labeler, depth)
    labeler.counts[DEPTH], labeler.counts[_SHARED] = depth, shared
    return steps


@inline_kernel
def _choose_target(labeler: Labeler, depth: int) -> bool:
    """Pick the first largest cell that holds more than twins; False if there is none."""
    target, members = _NO_TARGET, 0
    nontrivial = labeler.nontrivial[depth]
    while nontrivial:
        position = lowest_bit(nontrivial)
        nontrivial &= nontrivial - 1
        cell = labeler.cells[depth * STRIDE + position]
        if popcount(cell) > popcount(members) and cell != labeler.twins[lowest_bit(cell)]:
            target, members = position, cell
    labeler.target[depth], labeler.untried[depth] = target, members
    return target != _NO_TARGET


@inline_kernel
def _next_vertex(labeler: Labeler, depth: int, on_first_path: bool) -> int:
    """The next vertex of the target that no known automorphism ties to an earlier one, or -1."""
    untried = labeler.untried[depth]
    for number in range(0 if on_first_path else labeler.counts[AUTOMORPHISMS]):
        if not labeler.moved[number] & labeler.fixed[depth]:
            untried &= ~labeler.redundant[number]
    while untried:
        vertex = lowest_bit(untried)
        untried &= ~labeler.twins[vertex]
        # All automorphisms found so far fix the first path down to here.
        if not on_first_path or labeler.orbits[vertex] == vertex:
            labeler.untried[depth] = untried
            return lowest_bit(labeler.twins[vertex])
    return -1


@inline_kernel
def _is_promising(labeler: Labeler, depth: int) -> bool:
    """Whether the new node may lead to an image of the first leaf, or to a best leaf."""
    trace = labeler.traces[depth]
    equals_first = labeler.equals_first[depth] & (trace == labeler.traces[FIRST + depth])
    versus_best = labeler.versus_best[depth] or trace - labeler.traces[BEST + depth]
    labeler.equals_first[depth + 1], labeler.versus_best[depth + 1] = equals_first, versus_best
    return equals_first != 0 or versus_best >= 0


@inline_kernel
def _process_leaf(labeler: Labeler, depth: int) -> int:
    """Compare the current leaf with the first and the best; return the depth to go on from."""
    equal = FIRST
    if not labeler.equals_first[depth + 1] or _compare_forms(labeler, FIRST):
        versus_best = labeler.versus_best[depth + 1] or _compare_forms(labeler, BEST)
        if versus_best > 0:
            _keep_leaf(labeler, depth, BEST)
        if versus_best:
            return depth
        equal = BEST
    _record_automorphism(labeler, equal)
    # The branch that parted from the equal leaf's path mirrors one that has been searched.
    parting = 0
    while labeler.path[parting] == labeler.path[equal + parting]:
        parting += 1
    return parting


@inline_kernel
def _compare_forms(labeler: Labeler, leaf: int) -> int:
    for position in range(labeler.n):
        if labeler.form[position] != labeler.form[leaf + position]:
            return labeler.form[position] - labeler.form[leaf + position]
    return 0


@inline_kernel
def _keep_first_leaf(labeler: Labeler, depth: int) -> None:
    _keep_leaf(labeler, depth, FIRST)
    _keep_leaf(labeler, depth, BEST)
    for level in range(depth + 1):
        labeler.equals_first[level] = 1


@inline_kernel
def _keep_leaf(labeler: Labeler, depth: int, leaf: int) -> None:
    for position in range(labeler.n):
        labeler.order[leaf + position] = labeler.order[position]
        labeler.form[leaf + position] = labeler.form[position]
    for level in range(depth + 1):
        labeler.traces[leaf + level] = labeler.traces[level]
        labeler.path[leaf + level] = labeler.path[level]
        labeler.versus_best[level] = 0


@inline_kernel
def _record_automorphism(labeler: Labeler, leaf: int) -> None:
    """Record the map from an earlier leaf to the current one; as a generator if it is news."""
    counts = labeler.counts
    moved = redundant = joined = 0
    for position in range(labeler.n):
        vertex, image = labeler.order[leaf + position], labeler.order[position]
        labeler.generators[counts[GENERATORS] * STRIDE + vertex] = image
        if vertex != image:
            moved |= 1 << vertex
            redundant |= 1 << max(vertex, image)
            joined |= join(labeler.orbits, vertex, image)
    counts[GENERATORS] += joined
    number = min(counts[AUTOMORPHISMS], STRIDE - 1)
    labeler.moved[number], labeler.redundant[number] = moved, redundant
    counts[AUTOMORPHISMS] = number + 1


@inline_kernel
def _measure_orbit(labeler: Labeler, depth: int) -> None:
    """Once a node of the first path is searched, the orbit of its first child is complete."""
    first = labeler.path[FIRST + depth]
    least, size = root(labeler.orbits, first), 0
    for vertex in range(least, labeler.n):
        size += root(labeler.orbits, vertex) == least
    labeler.orbit_sizes[depth] = size // popcount(labeler.twins[first])


@inline_kernel
def _write_order(labeler: Labeler, depth: int, leaf: int) -> None:
    members = 0
    for position in range(labeler.n):
        members = members or labeler.cells[depth * STRIDE + position]
        labeler.order[leaf + position] = lowest_bit(members)
        members &= members - 1


@inline_kernel
def write_form(labeler: Labeler, leaf: int) -> None:
    """Fill a leaf's `form` from its `order`."""
    n, bits = labeler.n, labeler.scratch
    for position in range(n):
        bits[labeler.order[leaf + position]] = 1 << position
    for position in range(n):
        row, image = labeler.rows[labeler.order[leaf + position]], 0
        while row:
            image |= bits[lowest_bit(row)]
            row &= row - 1
        labeler.form[leaf + position] = image
