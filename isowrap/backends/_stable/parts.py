"""Components: finding them, laying them apart, and sorting them back into their cells.

While they are apart, the stack holds a record at the frame's `PARTS`: the position at which each
component starts, those of the isolated vertices and of the end, and then for each position the
cell that it came from.
"""

from isowrap._runtime.jit import inline_kernel, kernel, unchecked
from isowrap.backends._stable.memory import (
    HIGH,
    LOW,
    MOVES_END,
    NEXT_PART,
    PART_COUNT,
    PARTS,
    TOP,
    WORK,
    Memory,
    add_factor,
    add_generator,
)
from isowrap.backends._stable.sorting import compare_runs, sort_runs


@kernel
def find_components(memory: Memory, low: int, high: int) -> int:
    """Number the components that have several vertices. Their sizes go to `counters`."""
    m = unchecked(memory)
    count = left = 0
    for place in range(low, high):
        m.component[m.order[place]] = 0
        left += m.size[m.cell[m.order[place]]] > 1
    place = low
    while left:
        seed = m.order[place]
        size = m.size[m.cell[seed]]
        if size == 1 or m.component[seed]:
            place += 1
            continue
        found = spread(memory, seed, count + 1, left, low, high)
        if found > 1:
            count += 1
            m.counters[count] = found
            left -= found
        else:  # and so is all of its cell
            m.component[seed] = 0
            place += size
            left -= size
    m.state[WORK] += high - low
    return count


@inline_kernel
def spread(memory: Memory, seed: int, number: int, most: int, low: int, high: int) -> int:
    """Mark all that is tied to the seed, step by step. Returns how many vertices that is."""
    m = unchecked(memory)
    done, found = 0, 1
    m.scratch[0], m.component[seed] = seed, number
    while done < found < most:
        vertex = m.scratch[done]
        link, end = m.starts[vertex], m.starts[vertex + 1]
        done += 1
        m.state[WORK] += end - link
        while link < end:
            first = link
            while link < end and m.kinds[link] == m.kinds[first]:
                link += 1
            found = follow_ties(memory, vertex, first, link, found, low, high)
    return found


@inline_kernel
def follow_ties(
    memory: Memory, vertex: int, first: int, end: int, found: int, low: int, high: int
) -> int:
    """Queue what a vertex's links of one kind tie it to. Returns the new length of the queue."""
    m = unchecked(memory)
    queue, counts, is_linked, number = m.scratch, m.touched, m.hits, m.component[vertex]
    for link in range(first, end):
        counts[m.cell[m.targets[link]]] += 1
        is_linked[m.targets[link]] = 1
    for link in range(first, end):
        target = m.targets[link]
        cell = m.cell[target]
        possible = m.size[cell] - (cell == m.cell[vertex])
        if not low <= cell < high or not 0 < counts[cell] < possible:
            continue
        if 2 * counts[cell] > possible:  # the missing arcs tie
            counts[cell] = 0
            for place in range(cell, cell + m.size[cell]):
                if not is_linked[m.order[place]] and not m.component[m.order[place]]:
                    queue[found], m.component[m.order[place]] = m.order[place], number
                    found += 1
        elif not m.component[target]:
            queue[found], m.component[target] = target, number
            found += 1
    for link in range(first, end):
        counts[m.cell[m.targets[link]]] = is_linked[m.targets[link]] = 0
    return found


@kernel
def interchange_isolated(memory: Memory, low: int, high: int) -> None:
    """Record that the isolated vertices of each cell can be permuted at will."""
    m = unchecked(memory)
    for place in range(low, high):
        vertex = m.order[place]
        if place > m.cell[vertex] and not m.component[vertex]:
            interchange(memory, place - 1, place, 1, place - m.cell[vertex] + 1)


@kernel
def interchange(memory: Memory, first: int, second: int, size: int, copies: int) -> None:
    """Record that two runs of positions can be swapped, the second being the last of `copies`."""
    m = unchecked(memory)
    at = m.state[MOVES_END] + 1
    for index in range(size):
        one, other = m.order[first + index], m.order[second + index]
        m.moves[at], m.moves[at + 1], m.moves[at + 2], m.moves[at + 3] = one, other, other, one
        at += 4
    add_generator(memory, 2 * size)
    add_factor(memory, copies)


@kernel
def lay_apart(memory: Memory, frame: int, count: int) -> None:
    """Give each component a run of positions, with cells of its own in their old order."""
    m = unchecked(memory)
    stack, free, bounds = m.stack, m.counters, m.state[TOP]
    low, high = stack[frame + LOW], stack[frame + HIGH]
    stack[frame + PARTS], stack[frame + PART_COUNT], stack[frame + NEXT_PART] = bounds, count, 0
    homes, stack[bounds] = bounds + count + 2 - low, low
    m.state[TOP] = homes + high
    for index in range(count):
        stack[bounds + index + 1] = stack[bounds + index] + free[index + 1]
        free[index + 1] = stack[bounds + index]
    free[0], stack[bounds + count + 1] = stack[bounds + count], high
    for place in range(low, high):
        vertex = m.order[place]
        new = free[m.component[vertex]]
        free[m.component[vertex]] += 1
        m.scratch[new], stack[homes + new] = vertex, m.cell[vertex]
    for index in range(count + 1):
        start = stack[bounds + index]
        for place in range(stack[bounds + index], stack[bounds + index + 1]):
            if stack[homes + place] != stack[homes + start]:
                start = place
            vertex = m.scratch[place]
            m.order[place], m.place[vertex] = vertex, place
            m.cell[vertex], m.size[start] = start, place - start + 1


@kernel
def count_cells(memory: Memory, low: int, high: int) -> int:
    m, count = unchecked(memory), 0
    while low < high:
        low += m.size[low]
        count += 1
    return count


@kernel
def put_together(memory: Memory, frame: int, keeps_group: int) -> None:
    """Sort the labeled components, and deal their vertices back to the cells they came from."""
    m = unchecked(memory)
    stack, bounds, count = m.stack, m.stack[frame + PARTS], m.stack[frame + PART_COUNT]
    low, high = stack[frame + LOW], stack[frame + HIGH]
    homes, ranked = bounds + count + 2 - low, m.touched_cells
    sort_components(memory, bounds, count, homes, keeps_group)
    ranked[count] = count
    for place in range(low, high):
        m.size[stack[homes + place]] = 0
    for index in range(count + 1):
        for place in range(stack[bounds + ranked[index]], stack[bounds + ranked[index] + 1]):
            home, vertex = stack[homes + place], m.order[place]
            m.cell[vertex], m.place[vertex] = home, home + m.size[home]
            m.scratch[home + m.size[home]] = vertex
            m.size[home] += 1
    for place in range(low, high):
        m.order[place] = m.scratch[place]
    m.state[TOP] = bounds


@inline_kernel
def sort_components(memory: Memory, bounds: int, count: int, homes: int, keeps_group: int) -> None:
    """List the components in `touched_cells`, by first cell, size and form."""
    m = unchecked(memory)
    stack, ranked, keys = m.stack, m.touched_cells, m.state[TOP]
    stack[keys] = keys + count + 1
    for index in range(count):
        low, high, at = stack[bounds + index], stack[bounds + index + 1], stack[keys + index]
        stack[at] = stack[homes + low] << 32 | high - low
        at += 1
        # With one vertex from each of its cells, a component has no choice of form.
        if count > 1 and count_cells(memory, low, high) < high - low:
            at = write_form(memory, low, high, at)
        stack[keys + index + 1], ranked[index] = at, index
    sort_runs(memory.stack, memory.stack, keys, memory.touched_cells, count)
    copies = 1
    for index in range(1, count if keeps_group else 0):
        one, other = ranked[index - 1], ranked[index]
        copies = 1 if compare_runs(memory.stack, memory.stack, keys, one, other) else copies + 1
        if copies > 1:
            size = stack[bounds + one + 1] - stack[bounds + one]
            interchange(memory, stack[bounds + one], stack[bounds + other], size, copies)


@kernel
def write_form(memory: Memory, low: int, high: int, at: int) -> int:
    """Write the heads and labels of a part's arcs to the stack, tail by tail. Returns the end.

    Going through the heads in order sorts each row. Vertices of one cell have rows of one length
    and as many unused entries, so two forms compare as their sorted lists of arcs do.
    """
    m = unchecked(memory)
    free, length = m.scratch, 0
    for place in range(low, high):
        free[place] = length
        length += m.starts[m.order[place] + 1] - m.starts[m.order[place]]
    for index in range(at, at + length):
        m.stack[index] = 0
    for head in range(low, high):
        for link in range(m.starts[m.order[head]], m.starts[m.order[head] + 1]):
            tail = m.place[m.targets[link]]
            if m.kinds[link] & 1 and low <= tail < high:
                m.stack[at + free[tail]] = head - low << 32 | m.kinds[link]
                free[tail] += 1
    m.state[WORK] += length
    return at + length
