"""Refinement in rounds.

The page sorts each cell by a vector of counts. Splitting by one count after another gives the same
order, and touches only the neighbors of the active cells.
"""

from isowrap._runtime.jit import inline_kernel, kernel, sort_range, unchecked
from isowrap.backends._stable.memory import ACTIVE, CUTS, WORK, Memory, N
from isowrap.backends._stable.sorting import sort_by_key


@kernel
def first_cells(memory: Memory) -> None:
    """Sort the vertices by color and then by their loops, and make every cell active."""
    m = unchecked(memory)
    n, start = m.state[N], 0
    sort_by_key(memory.colors, n, memory.order, memory.counters)
    m.state[CUTS] = 0
    for place in range(n):
        vertex = m.order[place]
        if m.colors[vertex] != m.colors[m.order[start]]:
            start = place
            m.state[CUTS] += 1  # no one goes back past these, so they are counted but not logged
        m.place[vertex], m.cell[vertex], m.size[start] = place, start, place - start + 1
    m.order[n] = n
    split_by(memory, n, n + 1, 0, n)
    count = start = 0
    while start < n:
        m.active[2 * count], m.active[2 * count + 1] = start, start + m.size[start]
        start += m.size[start]
        count += 1
    m.state[ACTIVE] = count


@kernel
def split_by_active(memory: Memory, low: int, high: int, full: int) -> None:
    """One round, on the cells between these positions."""
    m = unchecked(memory)
    for index in range(m.state[ACTIVE]):
        if m.state[CUTS] < full:
            split_by(memory, m.active[2 * index], m.active[2 * index + 1], low, high)


@kernel
def activate_new(memory: Memory, old_cuts: int) -> int:
    """Of each cell that was split, activate all pieces but the first largest.

    Returns the number of new cells, and leaves them in order in `scratch`.
    """
    m = unchecked(memory)
    new, size, count = m.scratch, m.size, m.state[CUTS] - old_cuts
    for index in range(count):
        new[index] = m.log[old_cuts + index]
    sort_range(new, 0, count)
    active = index = 0
    while index < count:
        first = largest = m.cell[m.order[new[index] - 1]]
        end = new[index]
        while index < count and new[index] == end:
            if size[end] > size[largest]:
                largest = end
            end += size[end]
            index += 1
        while first < end:
            if first != largest:
                m.active[2 * active], m.active[2 * active + 1] = first, first + size[first]
                active += 1
            first += size[first]
    m.state[ACTIVE] = active
    return count


@kernel
def split_by(memory: Memory, start: int, end: int, low: int, high: int) -> None:
    """Split by the links of the vertices from `start` to `end`, one kind after another."""
    m = unchecked(memory)
    starts, targets, cell_of, size, latest = m.starts, m.targets, m.cell, m.size, m.latest
    used = work = 0
    for place in range(start, end):
        vertex = m.order[place]
        first, last = starts[vertex], starts[vertex + 1]
        work += last - first + 4
        for link in range(first, last):
            cell = cell_of[targets[link]]
            if size[cell] > 1 and low <= cell < high:
                kind = m.kinds[link]
                if not latest[kind]:
                    m.used_kinds[used] = kind
                    used += 1
                m.earlier[link], latest[kind] = latest[kind], link + 1
    m.state[WORK] += work
    if used > 1:
        sort_range(m.used_kinds, 0, used)
    for index in range(used):
        for which in range(count_hits(memory, m.used_kinds[index])):
            split_cell(memory, m.touched_cells[which])


@inline_kernel
def count_hits(memory: Memory, kind: int) -> int:
    """Count a kind's list of links, moving their targets to the ends of their cells.

    Returns the number of cells that it touched.
    """
    m = unchecked(memory)
    order, place, hits, touched = m.order, m.place, m.hits, m.touched
    link, cells = m.latest[kind], 0
    m.latest[kind] = 0
    while link:
        vertex, link = m.targets[link - 1], m.earlier[link - 1]
        hits[vertex] += 1
        if hits[vertex] == 1:
            cell = m.cell[vertex]
            if not touched[cell]:
                m.touched_cells[cells] = cell
                cells += 1
            touched[cell] += 1
            free = cell + m.size[cell] - touched[cell]
            other, old = order[free], place[vertex]
            order[old], place[other] = other, old
            order[free], place[vertex] = vertex, free
    return cells


@inline_kernel
def split_cell(memory: Memory, cell: int) -> None:
    """Split a touched cell by `hits`, fewest first."""
    m = unchecked(memory)
    order, hits, end = m.order, m.hits, cell + m.size[cell]
    start = end - m.touched[cell]
    m.touched[cell] = 0
    least = most = hits[order[start]]
    for place in range(start + 1, end):
        least, most = min(least, hits[order[place]]), max(most, hits[order[place]])
    if least < most:
        sort_by_hits(memory, start, end, most)
        # Cutting from the end renames each vertex's cell once.
        for place in range(end - 1, start, -1):
            if hits[order[place - 1]] != hits[order[place]]:
                cut(memory, cell, place)
    if start > cell:
        cut(memory, cell, start)
    for place in range(start, end):
        hits[order[place]] = 0


@kernel
def sort_by_hits(memory: Memory, start: int, end: int, most: int) -> None:
    """A counting sort, whose range is at most the work that went into the counts."""
    m = unchecked(memory)
    counters, members = m.counters, m.scratch
    for value in range(most + 1):
        counters[value] = 0
    for place in range(start, end):
        members[place] = m.order[place]
        counters[m.hits[members[place]]] += 1
    free = start
    for value in range(most + 1):
        counters[value], free = free, free + counters[value]
    for index in range(start, end):
        vertex = members[index]
        place = counters[m.hits[vertex]]
        counters[m.hits[vertex]] += 1
        m.order[place], m.place[vertex] = vertex, place


@kernel
def individualize(memory: Memory, vertex: int) -> None:
    """Give the vertex a cell of its own, at the end of the one it was in."""
    m = unchecked(memory)
    last = m.cell[vertex] + m.size[m.cell[vertex]] - 1
    other = m.order[last]
    m.order[m.place[vertex]], m.place[other] = other, m.place[vertex]
    m.order[last], m.place[vertex] = vertex, last
    cut(memory, m.cell[vertex], last)


@inline_kernel
def cut(memory: Memory, cell: int, start: int) -> None:
    """Make the end of a cell, from `start` on, a new cell."""
    m = unchecked(memory)
    end = cell + m.size[cell]
    m.size[cell], m.size[start] = start - cell, end - start
    for place in range(start, end):
        m.cell[m.order[place]] = start
    m.log[m.state[CUTS]] = start
    m.state[CUTS] += 1


@kernel
def undo(memory: Memory, cuts: int) -> None:
    """Merge the newest cells back until the log has this length."""
    m = unchecked(memory)
    for index in range(m.state[CUTS] - 1, cuts - 1, -1):
        start = m.log[index]
        before = m.cell[m.order[start - 1]]
        for place in range(start, start + m.size[start]):
            m.cell[m.order[place]] = before
        m.size[before] += m.size[start]
    m.state[CUTS] = cuts
