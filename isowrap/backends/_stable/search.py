"""The page's recursion as a loop of steps, which can stop after any of them."""

from isowrap._runtime.jit import inline_kernel, kernel, unchecked
from isowrap.backends._stable.branch import (
    compare_leaf,
    extend_trace,
    next_child,
    open_node,
    restore_best,
)
from isowrap.backends._stable.memory import (
    CUTS,
    FACTORS_END,
    FIRST_FACTOR,
    FIRST_MOVE,
    FRAME,
    FRAME_SIZE,
    FULL,
    HAS_BEST,
    HIGH,
    KEEPS_GROUP,
    LEAF_FACTOR,
    LEAF_MOVE,
    LEAF_TRACE,
    LOW,
    MOVES_END,
    NEXT_PART,
    NODE,
    PARENT,
    PART_COUNT,
    PARTS,
    PHASE,
    TOP,
    TRACE_AT,
    WORK,
    Memory,
    N,
    has_room,
    link_arcs,
)
from isowrap.backends._stable.parts import (
    count_cells,
    find_components,
    interchange_isolated,
    lay_apart,
    put_together,
)
from isowrap.backends._stable.refine import (
    activate_new,
    first_cells,
    individualize,
    split_by_active,
)

# What `go_on` returns.
DONE, PAUSED, NEEDS_ROOM = 0, -1, -2

_FINISHED, _REFINING, _EXAMINING, _LABELING_PARTS, _CHOOSING = range(5)
# So much work takes a millisecond, or a third of a second in the interpreter.
_WORK_AT_ONCE = 200_000


@kernel
def begin(memory: Memory, n: int, arcs: int, directed: int, keeps_group: int) -> None:
    """Start on the graph that the caller has written into the memory."""
    state = unchecked(memory.state)
    state[N], state[PHASE], state[FRAME] = n, _REFINING, -1
    state[TOP] = state[MOVES_END] = state[FACTORS_END] = 0
    link_arcs(memory, n, arcs, directed)
    first_cells(memory)
    open_frame(memory, 0, n, max(n - 1, 0), keeps_group)


@kernel
def go_on(memory: Memory) -> int:
    """Work for a while. At the end `order`, `place`, `moves` and `factors` hold the result."""
    state = unchecked(memory.state)
    state[WORK] = 0
    while state[PHASE] != _FINISHED:
        if state[WORK] > _WORK_AT_ONCE:
            return PAUSED
        if state[PHASE] == _REFINING:
            state[PHASE] = refine_once(memory, state[FRAME])
        elif not has_room(memory):
            return NEEDS_ROOM
        elif state[PHASE] == _EXAMINING:
            state[PHASE] = examine(memory, state[FRAME])
        elif state[PHASE] == _LABELING_PARTS:
            state[PHASE] = label_next_part(memory, state[FRAME])
        else:
            state[PHASE] = choose(memory, state[FRAME])
    return DONE


@inline_kernel
def refine_once(memory: Memory, frame: int) -> int:
    stack, cuts = unchecked(memory.stack), memory.state[CUTS]
    split_by_active(memory, stack[frame + LOW], stack[frame + HIGH], stack[frame + FULL])
    return end_round(memory, frame, cuts)


@kernel
def end_round(memory: Memory, frame: int, old_cuts: int) -> int:
    count = activate_new(memory, old_cuts)
    if memory.stack[frame + NODE] >= 0 and not extend_trace(memory, frame, count):
        return _CHOOSING
    return _REFINING if count else _EXAMINING


@inline_kernel
def examine(memory: Memory, frame: int) -> int:
    """With equitable cells: make a choice if one component is left, else begin a leaf."""
    m = unchecked(memory)
    stack, low, high = m.stack, m.stack[frame + LOW], m.stack[frame + HIGH]
    stack[frame + LEAF_MOVE], stack[frame + LEAF_FACTOR] = m.state[MOVES_END], m.state[FACTORS_END]
    if m.state[CUTS] == stack[frame + FULL]:
        return end_leaf(memory, frame)
    count = find_components(memory, low, high)
    # Before the first choice, even one component is laid apart, so that the rest costs nothing.
    if count == 1 and (stack[frame + NODE] >= 0 or m.counters[1] == high - low):
        open_node(memory, frame)
        return _CHOOSING
    if needs_group(memory, frame):
        interchange_isolated(memory, low, high)
    if not count:
        return end_leaf(memory, frame)
    lay_apart(memory, frame, count)
    stack[frame + LEAF_TRACE] = m.state[TRACE_AT]
    return _LABELING_PARTS


@inline_kernel
def label_next_part(memory: Memory, frame: int) -> int:
    m = unchecked(memory)
    stack, keeps_group = m.stack, needs_group(memory, frame)
    while stack[frame + NEXT_PART] < stack[frame + PART_COUNT]:
        bound = stack[frame + PARTS] + stack[frame + NEXT_PART]
        stack[frame + NEXT_PART] += 1
        low, high = stack[bound], stack[bound + 1]
        missing = high - low - count_cells(memory, low, high)
        if missing:
            open_frame(memory, low, high, m.state[CUTS] + missing, keeps_group)
            return _EXAMINING
    put_together(memory, frame, keeps_group)
    m.state[TRACE_AT] = stack[frame + LEAF_TRACE]
    return end_leaf(memory, frame)


@inline_kernel
def choose(memory: Memory, frame: int) -> int:
    vertex = next_child(memory, frame)
    if vertex >= 0:
        individualize(memory, vertex)
        return end_round(memory, frame, memory.state[CUTS] - 1)
    if memory.stack[frame + NODE] >= 0:
        return _CHOOSING
    restore_best(memory, frame)
    return close_frame(memory, frame)


@kernel
def end_leaf(memory: Memory, frame: int) -> int:
    if memory.stack[frame + NODE] < 0:
        return close_frame(memory, frame)
    compare_leaf(memory, frame)
    return _CHOOSING


@inline_kernel
def needs_group(memory: Memory, frame: int) -> int:
    """Whether the symmetries of a leaf's components are wanted, if only to prune."""
    return 1 if memory.stack[frame + NODE] >= 0 else memory.stack[frame + KEEPS_GROUP]


@kernel
def open_frame(memory: Memory, low: int, high: int, full: int, keeps_group: int) -> None:
    m = unchecked(memory)
    stack, state, frame = m.stack, m.state, m.state[TOP]
    stack[frame + PARENT], stack[frame + LOW], stack[frame + HIGH] = state[FRAME], low, high
    stack[frame + FULL], stack[frame + KEEPS_GROUP] = full, keeps_group
    stack[frame + FIRST_MOVE], stack[frame + FIRST_FACTOR] = state[MOVES_END], state[FACTORS_END]
    stack[frame + NODE], stack[frame + HAS_BEST] = -1, 0
    state[FRAME], state[TOP] = frame, frame + FRAME_SIZE


@kernel
def close_frame(memory: Memory, frame: int) -> int:
    m = unchecked(memory)
    stack, state = m.stack, m.state
    if not stack[frame + KEEPS_GROUP]:
        state[MOVES_END], state[FACTORS_END] = (
            stack[frame + FIRST_MOVE],
            stack[frame + FIRST_FACTOR],
        )
    state[FRAME], state[TOP] = stack[frame + PARENT], frame
    return _LABELING_PARTS if state[FRAME] >= 0 else _FINISHED
