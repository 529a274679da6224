"""The room that is left in the items, and the candidates that still fit into it."""

from isowrap._runtime.jit import Int32s, inline_kernel, kernel
from isowrap.generate._engines.covers.state import (
    FREE,
    ITEM_ORBIT_SIZE,
    LEVEL,
    NEVER,
    STUCK,
    UNKNOWN,
    WORK,
    Incidence,
    Trail,
)


@inline_kernel
def choose(table: Incidence, trail: Trail, level: int, branch: int) -> None:
    """Go down one level, where only the candidates that fit beside this one stay open."""
    crowded = 0
    for entry in range(table.starts[branch], table.starts[branch + 1]):
        item = table.items[entry]
        trail.room[item] -= table.weights[entry]
        if trail.room[item] < table.heaviest[item]:
            crowded |= table.bits[item]
    trail.chosen[level], trail.group[level + 1] = branch, UNKNOWN
    trail.progress[LEVEL] = level + 1
    trail.progress[WORK] += _keep_fitting(table, trail, level, crowded)
    trail.progress[WORK] += _count_supply(table, trail, level + 1)
    trail.entered[level + 1] = trail.progress[WORK]


@inline_kernel
def _keep_fitting(table: Incidence, trail: Trail, level: int, crowded: int) -> int:
    """List the open candidates of the next level. Returns the work."""
    end = trail.bounds[level + 1]
    work = 2 * (end - trail.bounds[level])
    for index in range(trail.bounds[level], trail.bounds[level + 1]):
        other = trail.open[index]
        if table.signatures[other] & crowded:
            if table.bits_decide:
                continue
            work += table.starts[other + 1] - table.starts[other]
            if not _fits(table, trail, other):
                continue
        if other != trail.chosen[level] and trail.banned_at[other] == NEVER:
            trail.open[end] = other
            end += 1
    trail.bounds[level + 2] = end
    return work


@inline_kernel
def _fits(table: Incidence, trail: Trail, candidate: int) -> bool:
    for entry in range(table.starts[candidate], table.starts[candidate + 1]):
        if table.weights[entry] > trail.room[table.items[entry]]:
            return False
    return True


@inline_kernel
def _count_supply(table: Incidence, trail: Trail, level: int) -> int:
    """Count how often the open candidates cover each watched item. Returns the work."""
    work = table.watched
    if work:
        for item in range(table.watched):
            trail.supply[item] = 0
        for index in range(trail.bounds[level], trail.bounds[level + 1]):
            candidate = trail.open[index]
            for entry in range(table.starts[candidate], table.starts[candidate + 1]):
                item = table.items[entry]
                if item >= table.watched:
                    break
                trail.supply[item] += table.weights[entry]
                work += 1
    return work


@kernel
def tightest_item(table: Incidence, groups: Int32s, trail: Trail, group: int) -> int:
    """The item with the least supply to spare, after those with a smaller orbit.

    An item with a small orbit breaks the symmetry in few ways, which keeps the test short.
    """
    orbit_sizes = group + ITEM_ORBIT_SIZE * trail.candidates
    best, least, needed = FREE, NEVER << 22, 0
    for item in range(table.required):
        need = trail.room[item] - table.spare[item]
        if need > 0:
            slack = trail.supply[item] - need
            if slack < 0:
                return STUCK
            needed += need
            key = groups[orbit_sizes + item] << 32 | slack if slack else 0
            if key < least:
                best, least = item, key
    return best if table.budget < 0 or _suits_budget(table, trail, needed) else STUCK


@inline_kernel
def _suits_budget(table: Incidence, trail: Trail, needed: int) -> bool:
    """Whether the candidates still to be chosen can cover enough, and can find enough room."""
    left, usable = trail.room[table.budget], 0
    if table.least_use:
        for item in range(table.watched):
            usable += min(trail.room[item], trail.supply[item])
    return needed <= left * table.best_value and usable >= left * table.least_use


@inline_kernel
def is_covering(table: Incidence, candidate: int, item: int) -> bool:
    if item == FREE:
        return True
    if table.signatures[candidate] & table.bits[item]:
        for entry in range(table.starts[candidate], table.starts[candidate + 1]):
            if table.items[entry] == item:
                return True
    return False
