"""What the families that add a vertex to an adjacency matrix share."""

from isowrap._runtime.jit import Ints, inline_kernel, lowest_bit, popcount


@inline_kernel
def add_vertex(n: int, rows: Ints, heads: int, tails: int, child: Ints, offset: int) -> None:
    """Write the rows with one more vertex, which has arcs to `heads` and from `tails`."""
    for vertex in range(n):
        child[offset + vertex] = rows[vertex] | (tails >> vertex & 1) << n
    child[offset + n] = heads & ((1 << n) - 1)


@inline_kernel
def transpose(n: int, rows: Ints, columns: Ints) -> None:
    for head in range(n):
        tails = 0
        for tail in range(n):
            tails |= (rows[tail] >> head & 1) << tail
        columns[head] = tails


@inline_kernel
def union(masks: Ints, offset: int, indices: int) -> int:
    """Of the masks at these indices from `offset`; of rows, that is a neighborhood."""
    result = 0
    while indices:
        result |= masks[offset + lowest_bit(indices)]
        indices &= indices - 1
    return result


@inline_kernel
def total(values: Ints, vertices: int) -> int:
    result = 0
    while vertices:
        result += values[lowest_bit(vertices)]
        vertices &= vertices - 1
    return result


@inline_kernel
def walk_score(rows: Ints, offset: int, vertex: int, marked: int) -> int:
    """An invariant from the walks of two steps, and how many of them end at marked vertices."""
    rest = row = rows[offset + vertex]
    score = reached = twice = 0
    while rest:
        other = rows[offset + lowest_bit(rest)]
        rest &= rest - 1
        mixed = 37 * popcount(other & row) + 11 * popcount(other & marked) + popcount(other) + 5
        score += mixed * mixed * mixed
        twice |= reached & other
        reached |= other
    return (score * 64 + popcount(reached)) * 64 + popcount(twice)
