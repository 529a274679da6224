"""Partitions of a graph of up to 62 vertices, with every set a bit mask.

A partition is stored by position: the cell that starts at position p is ``cells[p]``. A set of
cells is a mask of their positions.
"""

from typing import Any, NamedTuple

import numpy as np

from isowrap._runtime.jit import Ints, inline_kernel, kernel, lowest_bit, popcount, tables

# Tables with an entry for each depth and vertex have this many for each depth.
STRIDE = 64
_TRACE_MASK = (1 << 50) - 1


class Labeler(NamedTuple):
    """One graph without loops, its search, and the results."""

    n: int
    directed: int
    rows: Ints  # the out-neighbors of each vertex; from STRIDE on, the in-neighbors
    # By depth:
    cells: Ints
    nontrivial: Ints  # the cells of more than one vertex
    target: Ints  # the position of the cell to branch on
    untried: Ints
    fixed: Ints  # the vertices individualized on the way here
    equals_first: Ints  # whether the traces so far are those of the first leaf
    versus_best: Ints  # how they compare with those of the best leaf
    # For the current, the first and the best leaf, one after the other:
    traces: Ints
    path: Ints
    order: Ints  # the vertex at each position
    form: Ints  # the rows of the graph in that order
    # The group:
    twins: Ints  # for each vertex, those that can be swapped with it alone
    orbits: Ints  # a union-find
    generators: Ints  # with the swaps of twins, they generate it
    orbit_sizes: Ints  # by depth, how many children of the first path's node are like its first
    moved: Ints  # for each automorphism met, the vertices that it moves
    redundant: Ints  # and those that it ties to a smaller one
    counts: Ints
    scratch: Ints


def new_labeler(n: int, directed: bool = False) -> Labeler:
    """Room to label graphs of n vertices. With `n` replaced, it serves any other number."""
    cells, generators = tables(STRIDE * STRIDE, STRIDE * STRIDE)
    names = [name for name in Labeler._fields[2:] if name not in ("cells", "generators")]
    small: Any = dict(zip(names, np.zeros((len(names), 3 * STRIDE), np.int64), strict=True))
    return Labeler(n=n, directed=int(directed), cells=cells, generators=generators, **small)


@inline_kernel
def start(labeler: Labeler, first: int, last: int) -> None:
    """Refine the graph in `rows`, colored by two disjoint sets that come first and last."""
    start_watching(labeler, first, last, 0)


@inline_kernel
def start_watching(labeler: Labeler, first: int, last: int, watched: int) -> None:
    """As `start`, but stop once the first cell is the `watched` set, or has none of it."""
    n, rows = labeler.n, labeler.rows
    if labeler.directed:
        _transpose(rows, n)
    labeler.cells[0] = (1 << n) - 1
    nontrivial, active, _ = _split_cells(labeler.cells, 0, last, int(n > 1), 1, 0)
    nontrivial, active, _ = _split_cells(labeler.cells, 0, ~first, nontrivial, active, 0)
    refine(labeler, 0, nontrivial, active, watched)


@inline_kernel
def start_colored(labeler: Labeler, colors: Ints, offset: int, first: int) -> None:
    """As `start`, with cells in the order of the colors; in each, the set `first` goes ahead."""
    n, cells = labeler.n, labeler.cells
    if labeler.directed:
        _transpose(labeler.rows, n)
    nontrivial = active = 0
    for vertex in range(n):
        position = cell = 0
        for other in range(n):
            position += colors[offset + other] < colors[offset + vertex]
            cell |= (colors[offset + other] == colors[offset + vertex]) << other
        cells[position] = cell
        active |= 1 << position
        nontrivial |= (cell != 1 << vertex) << position
    nontrivial, active, _ = _split_cells(cells, 0, ~first, nontrivial, active, 0)
    refine(labeler, 0, nontrivial, active, 0)


@kernel
def refine(labeler: Labeler, depth: int, nontrivial: int, active: int, watched: int) -> int:
    """Split cells by their numbers of neighbors in the active cells; return a hash of the work.

    Counts are kept modulo 16, as one mask for each binary digit.
    """
    base, trace = depth * STRIDE, 0
    while active and nontrivial:
        splitter = labeler.cells[base + lowest_bit(active)]
        active &= active - 1
        for side in range(1 + labeler.directed):
            ones, twos, fours, eights = _count_neighbors(labeler.rows, side * STRIDE, splitter)
            while ones | twos | fours | eights:
                nontrivial, active, trace = _split_cells(
                    labeler.cells, base, ones, nontrivial, active, trace
                )
                ones, twos, fours, eights = twos, fours, eights, 0
        if watched and (labeler.cells[0] == watched or not labeler.cells[0] & watched):
            break
    labeler.nontrivial[depth] = nontrivial
    return trace


@inline_kernel
def individualize(labeler: Labeler, depth: int, vertex: int) -> int:
    """Make the next depth's partition by setting a vertex and its twins apart; return its trace."""
    base, cells = (depth + 1) * STRIDE, labeler.cells
    for position in range(base, base + labeler.n):
        cells[position] = cells[position - STRIDE]
    chosen = labeler.twins[vertex]
    labeler.fixed[depth + 1] = labeler.fixed[depth] | chosen
    first = labeler.target[depth]
    rest = cells[base + first] & ~chosen
    nontrivial = _divide(cells, base, first, chosen, rest, labeler.nontrivial[depth])
    return refine(labeler, depth + 1, nontrivial, 1 << first, 0) * STRIDE + popcount(chosen)


@inline_kernel
def find_twins(labeler: Labeler) -> None:
    """Fill `twins` from the first partition, in which twins always share a cell."""
    for vertex in range(labeler.n):
        labeler.twins[vertex] = 1 << vertex
    nontrivial = labeler.nontrivial[0]
    while nontrivial:
        left = labeler.cells[lowest_bit(nontrivial)]
        nontrivial &= nontrivial - 1
        while left & (left - 1):
            members = twins = _twins_among(labeler, lowest_bit(left), left)
            left &= ~twins
            while members:
                labeler.twins[lowest_bit(members)] = twins
                members &= members - 1


@inline_kernel
def _twins_among(labeler: Labeler, vertex: int, others: int) -> int:
    rows, twins = labeler.rows, 0
    side = labeler.directed * STRIDE
    while others:
        other = lowest_bit(others)
        others &= others - 1
        difference = rows[vertex] ^ rows[other]
        alike = (difference == 0) | (difference == 1 << vertex | 1 << other)
        twins |= (1 << other) * (alike & (difference == rows[side + vertex] ^ rows[side + other]))
    return twins


@inline_kernel
def _count_neighbors(rows: Ints, side: int, splitter: int) -> tuple[int, int, int, int]:
    ones = twos = fours = eights = 0
    while splitter:
        row = rows[side + lowest_bit(splitter)]
        splitter &= splitter - 1
        eights ^= fours & twos & ones & row
        fours ^= twos & ones & row
        twos ^= ones & row
        ones ^= row
    return ones, twos, fours, eights


@inline_kernel
def _split_cells(
    cells: Ints, base: int, later: int, nontrivial: int, active: int, trace: int
) -> tuple[int, int, int]:
    """In every cell, put the `later` vertices in a new cell after the others."""
    pending = nontrivial
    while pending:
        first = lowest_bit(pending)
        pending &= pending - 1
        front, back = cells[base + first] & ~later, cells[base + first] & later
        if (front != 0) & (back != 0):
            nontrivial = _divide(cells, base, first, front, back, nontrivial)
            second = first + popcount(front)
            # Counts in one half follow from those in the whole cell and in the other half.
            use_back = (active >> first & 1 != 0) | (popcount(back) < popcount(front))
            active |= 1 << (second if use_back else first)
            trace = (trace * 67 + second) & _TRACE_MASK
    return nontrivial, active, trace


@inline_kernel
def _divide(cells: Ints, base: int, first: int, front: int, back: int, nontrivial: int) -> int:
    second = first + popcount(front)
    cells[base + first], cells[base + second] = front, back
    nontrivial ^= (1 << first) * (front & (front - 1) == 0)
    return nontrivial | (1 << second) * (back & (back - 1) != 0)


@inline_kernel
def _transpose(rows: Ints, n: int) -> None:
    for head in range(n):
        tails = 0
        for tail in range(n):
            tails |= (rows[tail] >> head & 1) << tail
        rows[STRIDE + head] = tails
