"""The memory of one labeling. Kernels allocate nothing and cannot recurse, so all of it is here.

A cell is named by the position at which it starts. A *link* is an arc as one of its ends sees it.
Its *kind* is twice the label, plus 1 at the head; both links of an undirected edge are like heads.
"""

from typing import Any, NamedTuple

import numpy as np

from isowrap._runtime.jit import Int32s, Ints, inline_kernel, kernel, unchecked
from isowrap.backends._stable.sorting import sort_by_key

# The entries of `Memory.state`.
PHASE = 0  # which step comes next
N = 1  # the number of vertices
FRAME = 2  # where in the stack the part under work is described
TOP = 3  # of the stack
CUTS = 4  # the length of the log
ACTIVE = 5  # the number of active cells
TRACE_AT = 6  # where in the stack the trace goes on
MOVES_END, FACTORS_END, WORK = 7, 8, 9

# The fields of a frame, which stands for a part: the whole graph, or a component of another part.
PARENT = 0  # the frame of the enclosing part, or -1
LOW, HIGH = 1, 2  # the part's positions
FULL = 3  # the length of the log at which its cells are single vertices
KEEPS_GROUP = 4  # whether anyone needs its automorphisms
FIRST_MOVE, FIRST_FACTOR = 5, 6
NODE = 7  # the latest choice, or -1
HAS_BEST = 8
TRACE_END = 9  # of the best leaf's trace
BEST = 10  # where the best leaf's order is, followed by its form
LEAF_MOVE, LEAF_FACTOR = 11, 12  # where those of the current leaf begin
LEAF_TRACE = 13  # where its trace ends
PARTS, PART_COUNT, NEXT_PART = 14, 15, 16  # the components of the current leaf
FRAME_SIZE = 17


class Memory(NamedTuple):
    colors: Int32s  # the caller fills in these four, with no arc twice
    tails: Int32s
    heads: Int32s
    labels: Int32s
    starts: Int32s  # the links of v, sorted by kind, are those from starts[v] to starts[v + 1]
    targets: Int32s
    kinds: Int32s
    order: Int32s  # the vertices, cell after cell
    place: Int32s  # the inverse of `order`
    cell: Int32s  # for each vertex
    size: Int32s  # for each cell
    log: Int32s  # the cells, in the order in which they arose
    active: Int32s  # the start and end of each active cell
    latest: Int32s  # for each kind, one more than the link that heads its list; else 0
    earlier: Int32s  # the same for the link after each
    used_kinds: Int32s
    hits: Int32s  # for each vertex, its links into the splitter; else 0
    touched: Int32s  # for each cell, how many of its vertices have such links; else 0
    touched_cells: Int32s
    component: Int32s  # for each vertex, from 1; or 0 if it is isolated
    counters: Int32s
    scratch: Int32s
    stack: Ints  # frames and nodes
    moves: Int32s  # for each generator, a count and then so many pairs of a vertex and its image
    factors: Int32s  # of the group's order
    state: Ints


def new_memory(vertices: int, arcs: int) -> Memory:
    """Room for so many arcs, and for vertices, colors and labels below `vertices`."""
    sizes = dict.fromkeys(Memory._fields, vertices + 2)
    sizes |= dict.fromkeys(["tails", "heads", "labels"], arcs)
    sizes |= dict.fromkeys(["targets", "kinds", "earlier"], 2 * arcs)
    sizes |= dict.fromkeys(["active", "latest", "used_kinds", "factors"], 2 * vertices + 2)
    sizes |= {"stack": 12 * vertices + 6 * arcs + 128, "moves": 8 * vertices + 8, "state": 10}
    wide = "stack", "state"
    arrays: list[Any] = [np.zeros(n, "i8" if key in wide else "i4") for key, n in sizes.items()]
    return Memory(*arrays)


def with_more_room(m: Memory) -> Memory:
    """The same state with twice the room in the tables that fill up."""
    used = {"stack": TOP, "moves": MOVES_END, "factors": FACTORS_END}
    tables = {name: getattr(m, name) for name in used}
    grown: dict[str, Any] = {
        name: np.pad(tables[name], (0, m.state[end])) for name, end in used.items()
    }
    return m._replace(**grown)


@inline_kernel
def has_room(m: Memory) -> bool:
    """Whether any one step fits."""
    n, state = m.state[N], m.state
    if state[TOP] + 8 * n + 2 * m.starts[n] + 64 > len(m.stack):
        return False
    return state[MOVES_END] + 5 * n < len(m.moves) and state[FACTORS_END] + n < len(m.factors)


@kernel
def link_arcs(memory: Memory, n: int, arcs: int, directed: int) -> None:
    """Turn the arcs into rows of links. Loops become the links of one more vertex, n."""
    m = unchecked(memory)
    starts, free, by_label = m.starts, m.scratch, m.earlier
    tails, heads, labels, targets, kinds = m.tails, m.heads, m.labels, m.targets, m.kinds
    sort_by_key(memory.labels, arcs, memory.earlier, memory.counters)
    for vertex in range(n + 1):
        free[vertex] = 0
    for arc in range(arcs):
        if tails[arc] == heads[arc]:
            free[n] += 1
        else:
            free[tails[arc]] += 1
            free[heads[arc]] += 1
    starts[0] = 0
    for vertex in range(n + 1):
        starts[vertex + 1] = starts[vertex] + free[vertex]
        free[vertex] = starts[vertex]
    first = 0
    while first < arcs:
        label, last = labels[by_label[first]], first
        while last < arcs and labels[by_label[last]] == label:
            tail, head = tails[by_label[last]], heads[by_label[last]]
            if tail != head:
                targets[free[tail]], kinds[free[tail]] = head, 2 * label + 1 - directed
                free[tail] += 1
            last += 1
        for index in range(first, last):
            tail, head = tails[by_label[index]], heads[by_label[index]]
            owner = n if tail == head else head
            targets[free[owner]], kinds[free[owner]] = tail, 2 * label + 1
            free[owner] += 1
        first = last


@kernel
def add_generator(memory: Memory, pairs: int) -> None:
    """Close a generator whose pairs have been written after the end of `moves`."""
    m = unchecked(memory)
    m.moves[m.state[MOVES_END]] = pairs
    m.state[MOVES_END] += 2 * pairs + 1


@kernel
def add_factor(memory: Memory, factor: int) -> None:
    m = unchecked(memory)
    m.factors[m.state[FACTORS_END]] = factor
    m.state[FACTORS_END] += 1
