"""A short cut for those who store no form: most graphs are ordered by a few rounds of hashing.

The hashes only split cells, so a collision costs time and changes no class.
"""

from isowrap._runtime.jit import (
    Int32s,
    Ints,
    highest_bit,
    inline_kernel,
    kernel,
    sort_range,
    unchecked,
    wrapping_multiply_add,
)
from isowrap.backends._stable.memory import Memory

_FACTOR = 0x2545F4914F6CDD1D
_ROUNDS, _ROUNDS_IF_DENSE = 3, 2
_ATTEMPTS = 3
# Up to this size, counting the smaller keys beats a sort, as it takes no branches.
_FEW = 128


@kernel
def order_by_hashes(memory: Memory, spare: Ints, n: int, arcs: int, directed: int) -> int:
    """Order the vertices of the graph in the memory, and color them by their hashes' ranks.

    Returns twice an invariant, plus 1 if only twins are tied. Then the order is canonical.
    """
    m, words = unchecked(memory), unchecked(spare)
    # `spare` has four rows: hashes, sums or keys, degrees, and what a leaf hangs from.
    for vertex in range(n):
        words[vertex] = wrapping_multiply_add(m.colors[vertex] + 1, _FACTOR, 0)
        words[2 * n + vertex] = words[3 * n + vertex] = 0
    for arc in range(arcs):
        tail, head, label = m.tails[arc], m.heads[arc], m.labels[arc] << 32
        words[2 * n + tail] += 1
        words[2 * n + head] += 1
        words[3 * n + tail], words[3 * n + head] = (
            label | head + 1,
            label | directed << 31 | tail + 1,
        )
    invariant = is_settled = 0
    for attempt in range(_ATTEMPTS):
        for _ in range(_ROUNDS_IF_DENSE if arcs > 4 * n else _ROUNDS):
            hash_once(memory, spare, n, arcs, directed)
        for vertex in range(0 if attempt else n):
            invariant += words[vertex] >> 40 & 0xFFFFFF
        cells = sort_by_hash(memory, spare, n)
        is_settled = ties_only_twins(memory, spare, n)
        if is_settled or cells == 1:
            break
    for vertex in range(n):
        m.colors[vertex] = m.cell[vertex]
    return invariant << 1 | is_settled


@inline_kernel
def hash_once(memory: Memory, spare: Ints, n: int, arcs: int, directed: int) -> None:
    m, words = unchecked(memory), unchecked(spare)
    for vertex in range(n):
        words[n + vertex] = words[vertex]
    for arc in range(arcs):
        tail, head, factor = m.tails[arc], m.heads[arc], 4 * m.labels[arc] + 3
        words[n + tail] = wrapping_multiply_add(words[head], factor, words[n + tail])
        words[n + head] = wrapping_multiply_add(words[tail], factor + 2 * directed, words[n + head])
    for vertex in range(n):
        mixed = wrapping_multiply_add(words[n + vertex] ^ words[n + vertex] >> 31, _FACTOR, 1)
        words[vertex] = mixed ^ mixed >> 29 & 0x7FFFFFFFF


@inline_kernel
def sort_by_hash(memory: Memory, spare: Ints, n: int) -> int:
    """Fill `order` and `place` by color and hash, and `cell` with ranks. Returns their number."""
    m, words, bits = unchecked(memory), unchecked(spare), highest_bit(n + 1) + 1
    for vertex in range(n):
        own = words[vertex] >> 2 * bits + 1 & (1 << 62 - 2 * bits) - 1
        words[n + vertex] = (m.colors[vertex] << 62 - 2 * bits | own) << bits | vertex
    if n <= _FEW:
        count_smaller(spare, n, memory.place)
    else:
        sort_range(spare, n, 2 * n)
        for place in range(n):
            m.place[words[n + place] & (1 << bits) - 1] = place
    for vertex in range(n):
        m.order[m.place[vertex]] = vertex
    cells, last = 0, -1
    for place in range(n):
        key = words[n + (m.order[place] if n <= _FEW else place)] >> bits
        cells, last = cells + (key != last), key
        m.cell[m.order[place]] = cells - 1
    return cells


@kernel
def count_smaller(spare: Ints, n: int, place: Int32s) -> None:
    keys = spare[n : 2 * n]
    for vertex in range(len(keys)):
        own, count = keys[vertex], 0
        for other in range(len(keys)):
            count += keys[other] < own
        place[vertex] = count


@inline_kernel
def ties_only_twins(memory: Memory, spare: Ints, n: int) -> int:
    """1 if tied vertices are isolated, or are leaves that hang alike from one vertex."""
    m, words = unchecked(memory), unchecked(spare)
    for place in range(1, n):
        one, other = m.order[place - 1], m.order[place]
        if m.cell[one] == m.cell[other]:
            are_leaves = words[2 * n + one] <= 1 and words[2 * n + other] <= 1
            if not are_leaves or words[3 * n + one] != words[3 * n + other]:
                return 0
    return 1
