"""The graph of a tape, as docs/stable.md defines it.

A *thing* is a point or a helper. A row's *pattern* is the row with each thing replaced by the first
column that holds it, and then the number of equal rows before it.
"""

from isowrap._objects.facts.layout import FIRST_SORT
from isowrap._objects.facts.sheet import (
    ARCS,
    BLOCKS,
    HEAD,
    LABELS,
    SHIFT,
    TABLES,
    VERTICES,
    Sheet,
    fill_cells,
    sort_rows,
)
from isowrap._runtime.jit import Int32s, inline_kernel, kernel, unchecked
from isowrap.backends._stable.sorting import compare


@kernel
def build_graph(sheet: Sheet) -> None:
    """Write the graph into the search's memory."""
    s, plan = unchecked(sheet), unchecked(sheet.plan)
    blocks, at = s.state[BLOCKS], s.state[HEAD]
    s.state[VERTICES], s.state[ARCS], s.state[LABELS] = s.first[blocks], 0, 1
    for block in range(FIRST_SORT, blocks):
        for vertex in range(s.first[block], s.first[block + 1]):
            s.search.colors[vertex] = block
            if plan.signed[block]:
                add_arc(sheet, vertex, s.first[block] + (vertex - s.first[block] ^ 1), 0)
    for table in range(s.state[TABLES]):
        if s.row_counts[table]:
            add_table(sheet, table, fill_cells(sheet, table, at))
            at += s.row_counts[table] * plan.widths[table]
    for block in range(FIRST_SORT, blocks):
        if plan.element_starts[block] < plan.element_starts[block + 1]:
            add_elements(sheet, block)


@inline_kernel
def add_arc(sheet: Sheet, tail: int, head: int, label: int) -> None:
    m, state = unchecked(sheet.search), unchecked(sheet.state)
    m.tails[state[ARCS]], m.heads[state[ARCS]], m.labels[state[ARCS]] = tail, head, label
    state[ARCS] += 1


@inline_kernel
def add_vertex(sheet: Sheet) -> int:
    """A vertex whose color is the next label, after the colors of the blocks."""
    state = unchecked(sheet.state)
    unchecked(sheet.search.colors)[state[VERTICES]] = state[BLOCKS] + state[LABELS]
    state[VERTICES] += 1
    return state[VERTICES] - 1


@inline_kernel
def add_table(sheet: Sheet, table: int, width: int) -> None:
    s, rows = unchecked(sheet), sheet.row_counts[table]
    write_patterns(sheet, rows, width)
    if not s.plan.is_full[table]:
        count_repeats(sheet, rows, width)
    sort_rows(sheet, sheet.patterns, rows, width + 1)
    ends, runs = s.moved, 0
    for index in range(1, rows + 1):
        if index == rows or differ(sheet, sheet.patterns, index, width + 1):
            ends[runs] = index
            runs += 1
    implied = commonest_run(sheet, runs, width, table) if s.plan.is_full[table] else -1
    for run in range(runs):
        if run != implied:
            add_rows(sheet, ends[run - 1] if run else 0, ends[run], width)


@inline_kernel
def write_patterns(sheet: Sheet, rows: int, width: int) -> None:
    s, shift = unchecked(sheet), sheet.state[SHIFT]
    for row in range(rows):
        for column in range(width):
            cell = s.cells[row * width + column]
            if cell & (1 << shift) - 1 >= FIRST_SORT:
                first = 0
                while s.cells[row * width + first] != cell:
                    first += 1
                cell = first << shift | FIRST_SORT
            s.patterns[row * (width + 1) + column] = cell
        s.patterns[row * (width + 1) + width] = 0


@inline_kernel
def count_repeats(sheet: Sheet, rows: int, width: int) -> None:
    s, copies = unchecked(sheet), 0
    sort_rows(sheet, sheet.cells, rows, width)
    for index in range(1, rows):
        copies = 0 if differ(sheet, sheet.cells, index, width) else copies + 1
        s.patterns[s.rows[index] * (width + 1) + width] = copies


@inline_kernel
def differ(sheet: Sheet, values: Int32s, index: int, width: int) -> bool:
    """Whether a row differs from the one before it in the order."""
    rows = unchecked(sheet.rows)
    return compare(values, rows[index - 1] * width, rows[index] * width, width) != 0


@inline_kernel
def commonest_run(sheet: Sheet, runs: int, width: int, table: int) -> int:
    """The first longest run of rows that store no thing, or -1. The other rows imply it."""
    s, mask = unchecked(sheet), (1 << sheet.state[SHIFT]) - 1
    commonest, most, start = -1, 0, 0
    for run in range(runs):
        count = s.moved[run] - start
        for column in range(width - s.plan.widths[table], width):
            if s.cells[s.rows[start] * width + column] & mask >= FIRST_SORT:
                count = 0
        if count > most:
            commonest, most = run, count
        start = s.moved[run]
    return commonest


@inline_kernel
def add_rows(sheet: Sheet, start: int, end: int, width: int) -> None:
    """Rows of one pattern are loops, arcs, or with over two things vertices with an arc to each."""
    s, shift = unchecked(sheet), sheet.state[SHIFT]
    columns, things, label = s.keys, 0, s.state[LABELS]
    for column in range(width):
        if s.patterns[s.rows[start] * (width + 1) + column] == column << shift | FIRST_SORT:
            columns[things] = column
            things += 1
    for index in range(start, end if things else start):
        at = s.rows[index] * width
        if things <= 2:
            tail, head = at + columns[0], at + columns[things - 1]
            add_arc(sheet, vertex_at(sheet, tail), vertex_at(sheet, head), label)
        else:
            tail = add_vertex(sheet)
            for thing in range(things):
                add_arc(sheet, tail, vertex_at(sheet, at + columns[thing]), label + thing)
    s.state[LABELS] += things if things > 2 else min(things, 1)


@inline_kernel
def vertex_at(sheet: Sheet, at: int) -> int:
    """The vertex of the thing at this place in `cells`."""
    s = unchecked(sheet)
    return s.first[s.cells[at] & (1 << s.state[SHIFT]) - 1] + (s.cells[at] >> s.state[SHIFT])


@kernel
def add_elements(sheet: Sheet, block: int) -> None:
    """Confine a sort to its group, by a vertex for each element with an arc to each of its images.

    Only the elements whose images have the least weights get one. Symmetries keep that set.
    """
    s, m, elements = unchecked(sheet), unchecked(sheet.search), unchecked(sheet.plan.elements)
    first, degree = s.first[block], s.plan.sizes[block]
    for vertex in range(s.state[VERTICES]):
        s.weights[vertex] = 0
    for arc in range(s.state[ARCS]):
        s.weights[m.tails[arc]] += 2 * m.labels[arc] + 1
        s.weights[m.heads[arc]] += 2 * m.labels[arc] + 2
    least, count = s.rows, 0
    for at in range(s.plan.element_starts[block], s.plan.element_starts[block + 1], degree):
        sign = index = 0
        while count and index < degree and not sign:
            sign = s.weights[first + elements[at + index]]
            sign -= s.weights[first + elements[least[0] + index]]
            index += 1
        if sign <= 0:
            count = count + 1 if sign == 0 else 1
            least[count - 1] = at
    s.chosen[3 * block], s.chosen[3 * block + 1] = s.state[VERTICES], s.state[VERTICES] + count
    s.chosen[3 * block + 2] = s.state[ARCS]
    for which in range(count):
        vertex = add_vertex(sheet)
        for index in range(degree):
            add_arc(sheet, vertex, first + elements[least[which] + index], s.state[LABELS] + index)
    s.state[LABELS] += degree
