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
from isowrap._runtime.jit import inline_kernel, kernel, unchecked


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
    ends, runs = s.ends, sort_rows(sheet, sheet.patterns, rows, width + 1)
    implied = commonest_run(sheet, runs, width, table) if s.plan.is_full[table] else -1
    for run in range(runs):
        if run != implied:
            add_rows(sheet, ends[run - 1] if run else 0, ends[run], width)


@inline_kernel
def write_patterns(sheet: Sheet, rows: int, width: int) -> None:
    cells, patterns, shift = unchecked(sheet.cells), unchecked(sheet.patterns), sheet.state[SHIFT]
    mask = (1 << shift) - 1
    for row in range(rows):
        start = row * width
        for at in range(start, start + width):
            cell = cells[at]
            if cell & mask >= FIRST_SORT:
                first = start
                while cells[first] != cell:
                    first += 1
                cell = first - start << shift | FIRST_SORT
            patterns[at + row] = cell
        patterns[start + width + row] = 0


@inline_kernel
def count_repeats(sheet: Sheet, rows: int, width: int) -> None:
    s, start = unchecked(sheet), 0
    runs = sort_rows(sheet, sheet.cells, rows, width)
    for run in range(runs if runs < rows else 0):
        for index in range(start, s.ends[run]):
            s.patterns[s.rows[index] * (width + 1) + width] = index - start
        start = s.ends[run]


@inline_kernel
def commonest_run(sheet: Sheet, runs: int, width: int, table: int) -> int:
    """The first longest run of rows that store no thing, or -1. The other rows imply it."""
    s, mask = unchecked(sheet), (1 << sheet.state[SHIFT]) - 1
    commonest, most, start = -1, 0, 0
    for run in range(runs):
        count = s.ends[run] - start
        for column in range(width - s.plan.widths[table], width):
            if s.cells[s.rows[start] * width + column] & mask >= FIRST_SORT:
                count = 0
        if count > most:
            commonest, most = run, count
        start = s.ends[run]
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
    cells, first, mask, arc = s.cells, s.first, (1 << shift) - 1, s.state[ARCS]
    tails, heads, labels = s.search.tails, s.search.heads, s.search.labels
    for index in range(start, end if things else start):
        at = s.rows[index] * width
        cell = cells[at + columns[0]]
        tail = add_vertex(sheet) if things > 2 else first[cell & mask] + (cell >> shift)
        for thing in range(things == 2, things):
            cell = cells[at + columns[thing]]
            tails[arc], heads[arc] = tail, first[cell & mask] + (cell >> shift)
            labels[arc] = label + thing
            arc += 1
    s.state[ARCS], s.state[LABELS] = arc, label + things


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
