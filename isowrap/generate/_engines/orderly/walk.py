"""The depth-first walk from some matrices to their descendants."""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel
from isowrap._runtime.unchecked import unchecked
from isowrap.generate._engines.orderly import Rules
from isowrap.generate._engines.orderly.candidates import (
    NO_ROW,
    Columns,
    count_ones,
    next_row,
    open_level,
)
from isowrap.generate._engines.orderly.extremal import Orders, append_row, is_largest
from isowrap.generate._engines.orderly.forbidden import (
    Lookout,
    closes_short_cycle,
    completes_pattern,
    starves_vertex,
)

# The entries of `Stretch.cursor`, which lets a call go on where the last one stopped.
PARENT, LEVEL = 0, 1


class Stretch(NamedTuple):
    """A walk from parents of `start` rows to their descendants of `stop` rows."""

    parent_count: int
    start: int
    stop: int
    tested: int  # zero to list the candidates whether or not they are largest
    parents: Ints
    cursor: Ints


@kernel
def extend(
    rules: Rules, stretch: Stretch, columns: Columns, orders: Orders, lookout: Lookout,
    found: Ints, steps: int,
) -> int:  # fmt: skip
    """Write descendants until room or steps run out; return how many."""
    stretch, columns, orders = unchecked(stretch), unchecked(columns), unchecked(orders)
    rows, stop = orders.target.rows, stretch.stop
    parent, level = stretch.cursor[PARENT], stretch.cursor[LEVEL]
    end = orders.effort[0] = 0
    while parent < stretch.parent_count and end < len(found) and orders.effort[0] < steps:
        orders.effort[0] += 1
        if level < stretch.start:
            row = _row_of_parent(stretch, columns, parent, level)
        else:
            row = next_row(rules, columns, rows, level)
        if row == NO_ROW and level:
            level -= 1
        elif row == NO_ROW:
            parent, columns.tried[0] = parent + 1, NO_ROW
        elif _accepts(rules, stretch, columns, orders, unchecked(lookout), level, row):
            if level + 1 < stop:
                level += 1
                open_level(rules, columns, rows, level)
            else:
                for index in range(stop):
                    found[end + index] = rows[index]
                end += stop
    stretch.cursor[PARENT], stretch.cursor[LEVEL] = parent, level
    return end // stop


@inline_kernel
def _row_of_parent(stretch: Stretch, columns: Columns, parent: int, level: int) -> int:
    """The one candidate at a level of the parent. Its orders are found anew on the way down."""
    if columns.tried[level] != NO_ROW:
        return NO_ROW
    columns.tried[level] = stretch.parents[parent * stretch.start + level]
    return columns.tried[level]


@inline_kernel
def _accepts(
    rules: Rules, stretch: Stretch, columns: Columns, orders: Orders, lookout: Lookout,
    level: int, row: int,
) -> bool:  # fmt: skip
    """Add the row, and say whether to go on from it. The cheaper tests come first."""
    rows = orders.target.rows
    if rules.girth > 4 and closes_short_cycle(rows, level, row, rules.girth):
        return False
    live = count_ones(rules, columns, level, row)
    append_row(orders.target, level, row, live)
    if rules.girth > 4 and starves_vertex(rules, columns.filled, rows, level + 1):
        return False
    if lookout.patterns.most_copies and level >= stretch.start:
        orders.effort[0] += level
        if completes_pattern(rules, lookout, columns.filled, rows, level):
            return False
    return not stretch.tested or is_largest(orders, level)
