"""The choices within a connected part, and what prunes them.

The stack holds the trace, order and form of the part's best leaf, and then a node for each choice
on the current path. A branch is dropped once its trace is worse than the best, or if an
automorphism takes it to an earlier one. Nothing before the final best leaf is equivalent to it, so
comparing with the best leaf alone finds the whole group.

References
----------
B. D. McKay and A. Piperno, "Practical graph isomorphism, II", Journal of Symbolic Computation 60,
2014.
"""

from isowrap._runtime.jit import inline_kernel, kernel, unchecked
from isowrap.backends._stable.memory import (
    BEST,
    CUTS,
    FACTORS_END,
    FIRST_FACTOR,
    FIRST_MOVE,
    HAS_BEST,
    HIGH,
    LEAF_FACTOR,
    LEAF_MOVE,
    LOW,
    MOVES_END,
    NODE,
    TOP,
    TRACE_AT,
    TRACE_END,
    Memory,
    add_factor,
    add_generator,
)
from isowrap.backends._stable.parts import write_form
from isowrap.backends._stable.refine import undo
from isowrap.backends._stable.sorting import compare
from isowrap.groups._orbits import join, root

# The fields of a node. Its children follow them, and then a union-find of the children's orbits.
ABOVE = 0  # the node of the choice before, or -1
TARGET, COUNT = 1, 2  # the cell to choose from, and its size
NODE_CUTS, NODE_TRACE = 3, 4  # the log's length and the trace's end before the choice
CURRENT = 5  # the index of the child under work
BEST_CHILD = 6  # that of the child on the way to the best leaf, or -1
BORN = 7  # the generators from here on fix the choices above
SEEN = 8  # those up to here are in the orbits
CHILDREN = 9


@kernel
def open_node(memory: Memory, frame: int) -> None:
    """Begin a choice from the target cell of the one component."""
    m = unchecked(memory)
    stack, state = m.stack, m.state
    if stack[frame + NODE] < 0:
        reserve_best(memory, frame)
    node, target = state[TOP], target_cell(memory, stack[frame + LOW], stack[frame + HIGH])
    count = m.size[target]
    stack[node + ABOVE], stack[frame + NODE] = stack[frame + NODE], node
    stack[node + TARGET], stack[node + COUNT] = target, count
    stack[node + NODE_CUTS], stack[node + NODE_TRACE] = state[CUTS], state[TRACE_AT]
    stack[node + CURRENT] = stack[node + BEST_CHILD] = -1
    stack[node + BORN], stack[node + SEEN] = state[MOVES_END], stack[frame + FIRST_MOVE]
    for index in range(count):
        stack[node + CHILDREN + index] = m.order[target + index]
        stack[node + CHILDREN + count + index] = node + CHILDREN + count + index


@inline_kernel
def reserve_best(memory: Memory, frame: int) -> None:
    m = unchecked(memory)
    low, high = m.stack[frame + LOW], m.stack[frame + HIGH]
    m.state[TRACE_AT] = m.stack[frame + TRACE_END] = m.state[TOP]
    # A round is one entry and one for each new cell, and each choice ends in an empty round.
    m.stack[frame + BEST] = m.state[TOP] + 3 * (high - low)
    m.state[TOP] += 4 * (high - low)
    for place in range(low, high):
        m.state[TOP] += m.starts[m.order[place] + 1] - m.starts[m.order[place]]


@inline_kernel
def target_cell(memory: Memory, low: int, high: int) -> int:
    """The first largest of the component's cells of the least color."""
    m = unchecked(memory)
    while not m.component[m.order[low]]:
        low += m.size[low]
    target, color = low, m.colors[m.order[low]]
    while low < high and m.colors[m.order[low]] == color:
        if m.component[m.order[low]] and m.size[low] > m.size[target]:
            target = low
        low += m.size[low]
    return target


@kernel
def next_child(memory: Memory, frame: int) -> int:
    """Go back to the latest node, and return a child from its next orbit. Or close it: then -1."""
    m = unchecked(memory)
    stack, node = m.stack, m.stack[frame + NODE]
    count, child = stack[node + COUNT], stack[node + CURRENT] + 1
    orbits = node + CHILDREN + count
    undo(memory, stack[node + NODE_CUTS])
    m.state[TOP], m.state[TRACE_AT] = orbits + count, stack[node + NODE_TRACE]
    if child and stack[node + SEEN] < m.state[MOVES_END]:
        update_orbits(memory, node)
    while child < count and stack[orbits + child] != orbits + child:
        child += 1
    if child < count:
        stack[node + CURRENT] = child
        return stack[node + CHILDREN + child]
    if stack[node + BEST_CHILD] >= 0:
        best, size = root(memory.stack, orbits + stack[node + BEST_CHILD]), 0
        for index in range(orbits, orbits + count):
            size += root(memory.stack, index) == best
        add_factor(memory, size)
    stack[frame + NODE] = stack[node + ABOVE]
    return -1


@inline_kernel
def update_orbits(memory: Memory, node: int) -> None:
    """Join the children that new generators join, if those keep the node's cells."""
    m = unchecked(memory)
    stack, moves, slot, count = m.stack, m.moves, m.scratch, m.stack[node + COUNT]
    for index in range(count):
        slot[stack[node + CHILDREN + index]] = index
    orbits, at = node + CHILDREN + count, stack[node + SEEN]
    while at < m.state[MOVES_END]:
        pair, end = at + 1, at + 1 + 2 * moves[at]
        if at >= stack[node + BORN]:
            pair = end
        while pair < end and m.cell[moves[pair]] == m.cell[moves[pair + 1]]:
            pair += 2
        if pair == end:
            for pair in range(at + 1, end, 2):
                if m.cell[moves[pair]] == stack[node + TARGET]:
                    join(memory.stack, orbits + slot[moves[pair]], orbits + slot[moves[pair + 1]])
        at = end
    stack[node + SEEN] = at


@kernel
def extend_trace(memory: Memory, frame: int, count: int) -> bool:
    """Add a round, whose new cells are in `scratch`. Returns whether the path may still be best."""
    m = unchecked(memory)
    stack, at = m.stack, m.state[TRACE_AT]
    for index in range(count + 1):
        entry = m.scratch[index - 1] if index else -count
        if stack[frame + HAS_BEST]:
            if at == stack[frame + TRACE_END] or entry > stack[at]:
                return False
            stack[frame + HAS_BEST] = entry == stack[at]
        stack[at] = entry
        at += 1
    m.state[TRACE_AT] = at
    return True


@kernel
def compare_leaf(memory: Memory, frame: int) -> None:
    """Make the order the best, or take an automorphism from it, or drop it."""
    m = unchecked(memory)
    stack, state = m.stack, m.state
    low, high = stack[frame + LOW], stack[frame + HIGH]
    best_form, form = stack[frame + BEST] + high - low, state[TOP]
    sign = -1
    if stack[frame + HAS_BEST] and state[TRACE_AT] == stack[frame + TRACE_END]:
        sign = compare(memory.stack, form, best_form, write_form(memory, low, high, form) - form)
    if sign < 0:
        write_form(memory, low, high, best_form)
        keep_as_best(memory, frame)
        return
    state[MOVES_END], state[FACTORS_END] = stack[frame + LEAF_MOVE], stack[frame + LEAF_FACTOR]
    if sign == 0:
        pairs, at = 0, state[MOVES_END] + 1
        for place in range(low, high):
            vertex = stack[stack[frame + BEST] + place - low]
            if vertex != m.order[place]:
                m.moves[at + 2 * pairs], m.moves[at + 2 * pairs + 1] = vertex, m.order[place]
                pairs += 1
        add_generator(memory, pairs)
        # The branch that left the best path mirrors one that is done.
        while stack[stack[frame + NODE] + BEST_CHILD] < 0:
            stack[frame + NODE] = stack[stack[frame + NODE] + ABOVE]


@inline_kernel
def keep_as_best(memory: Memory, frame: int) -> None:
    m = unchecked(memory)
    stack, low, node = m.stack, m.stack[frame + LOW], m.stack[frame + NODE]
    stack[frame + HAS_BEST], stack[frame + TRACE_END] = 1, m.state[TRACE_AT]
    for place in range(low, stack[frame + HIGH]):
        stack[stack[frame + BEST] + place - low] = m.order[place]
    while node >= 0:
        stack[node + BEST_CHILD] = stack[node + CURRENT]
        node = stack[node + ABOVE]
    # The order starts over from the symmetries of this leaf's own components.
    end = m.state[FACTORS_END]
    m.state[FACTORS_END] = stack[frame + FIRST_FACTOR]
    for index in range(stack[frame + LEAF_FACTOR], end):
        add_factor(memory, m.factors[index])


@kernel
def restore_best(memory: Memory, frame: int) -> None:
    m = unchecked(memory)
    low = m.stack[frame + LOW]
    for place in range(low, m.stack[frame + HIGH]):
        vertex = m.stack[m.stack[frame + BEST] + place - low]
        m.order[place], m.place[vertex] = vertex, place
