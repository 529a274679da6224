"""A tape under new names, and as the bytes of a certificate."""

from isowrap._objects.facts.layout import CONSTANT, FIRST_SORT
from isowrap._objects.facts.sheet import (
    BLOCKS,
    DISTINCT,
    HEAD,
    SHIFT,
    TABLES,
    VERTICES,
    Sheet,
    fill_cells,
    sort_rows,
)
from isowrap._runtime.jit import inline_kernel, kernel, unchecked
from isowrap.backends._stable.many import write_number


@kernel
def name_things(sheet: Sheet) -> None:
    """Number the things of each block in the search's order, as far as their sort allows."""
    s, m, plan = unchecked(sheet), unchecked(sheet.search), unchecked(sheet.plan)
    blocks, free = s.state[BLOCKS], s.counters
    for block in range(blocks):
        free[block] = 0
    for vertex in range(s.first[blocks]):
        s.names[vertex] = -1
    for place in range(s.state[VERTICES]):
        vertex = m.order[place]
        block = m.colors[vertex]
        if block >= blocks:
            continue
        s.names[vertex] = free[block]
        if plan.signed[block]:  # the later of a pair is the positive one
            partner = s.first[block] + (vertex - s.first[block] ^ 1)
            if s.names[partner] >= 0:
                s.names[partner] = free[block] + 1
                free[block] += 2
        else:
            free[block] += 1
    for block in range(FIRST_SORT, blocks):
        if plan.element_starts[block] < plan.element_starts[block + 1]:
            name_by_first_element(sheet, block)


@inline_kernel
def name_by_first_element(sheet: Sheet, block: int) -> None:
    s, m = unchecked(sheet), unchecked(sheet.search)
    first = best = s.chosen[3 * block]
    for vertex in range(first, s.chosen[3 * block + 1]):
        if m.place[vertex] < m.place[best]:
            best = vertex
    arc = s.chosen[3 * block + 2] + (best - first) * s.plan.sizes[block]
    for index in range(s.plan.sizes[block]):
        s.names[m.heads[arc + index]] = index


@kernel
def write_tape(sheet: Sheet, sorts_rows: int) -> None:
    """Write the renamed tape to `out`. The rows of full tables always move with their points."""
    s, start = unchecked(sheet), sheet.state[HEAD]
    for at in range(start):
        s.out[at] = s.tape[at]
    for table in range(s.state[TABLES]):
        rows, width = s.row_counts[table], fill_cells(sheet, table, start)
        rename_cells(sheet, rows * width)
        if s.plan.is_full[table]:
            order_by_axes(sheet, table, width)
        elif sorts_rows and rows:
            sort_rows(sheet, sheet.cells, rows, width)
        else:
            for row in range(rows):
                s.rows[row] = row
        write_rows(sheet, start, rows, width, s.plan.widths[table])
        start += rows * s.plan.widths[table]


@inline_kernel
def rename_cells(sheet: Sheet, count: int) -> None:
    s, shift = unchecked(sheet), sheet.state[SHIFT]
    cells, names, first, mask = s.cells, s.names, s.first, (1 << shift) - 1
    for at in range(count):
        block = cells[at] & mask
        if block >= FIRST_SORT:
            cells[at] = names[first[block] + (cells[at] >> shift)] << shift | block


@inline_kernel
def write_rows(sheet: Sheet, start: int, rows: int, width: int, stored: int) -> None:
    """Constants come from the tape, since each may be spelled in its own way."""
    s, mask = unchecked(sheet), (1 << sheet.state[SHIFT]) - 1
    cells, order, out = s.cells, s.rows, s.out
    for column in range(stored):
        for index in range(rows):
            cell = cells[(order[index] + 1) * width - stored + column]
            if cell & mask == CONSTANT:
                cell = s.tape[start + order[index] * stored + column]
            out[start + index * stored + column] = cell


@inline_kernel
def order_by_axes(sheet: Sheet, table: int, width: int) -> None:
    s, plan = unchecked(sheet), unchecked(sheet.plan)
    for row in range(s.row_counts[table]):
        index = 0
        for column in range(width - plan.widths[table]):
            index *= plan.sizes[plan.axes[plan.axis_starts[table] + column]]
            index += s.cells[row * width + column] >> s.state[SHIFT]
        s.rows[index] = row


@kernel
def spell(sheet: Sheet, length: int) -> int:
    """Write `out` to `text`: the constants, the sizes and the cells. Returns its length."""
    s, shift = unchecked(sheet), sheet.state[SHIFT]
    end = write_number(sheet.text, 0, s.state[DISTINCT])
    for index in range(s.state[DISTINCT]):
        for at in range(s.spelling_starts[s.listed[index]], s.spelling_starts[s.listed[index] + 1]):
            s.text[end] = s.spellings[at]
            end += 1
    for at in range(s.state[HEAD]):
        end = write_number(sheet.text, end, s.out[at])
    out, text, blocks, mask = s.out, s.text, s.state[BLOCKS], (1 << shift) - 1
    for at in range(s.state[HEAD], length):
        index, block = out[at] >> shift, out[at] & mask
        number = (s.rank[index] if block == CONSTANT else index) * blocks + block
        if number < 128:
            text[end] = number
            end += 1
        else:
            end = write_number(sheet.text, end, number)
    return end
