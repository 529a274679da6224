"""Sorting in kernels: by small keys, and by runs of values."""

from typing import Any

from isowrap._runtime.jit import Int32s, Ints, interpreted_by, kernel, unchecked


@kernel
def sort_by_key(given: Int32s, count: int, into: Int32s, spare: Int32s) -> None:
    """List the indices of so many keys in order. `spare` is longer than the largest key."""
    keys, found, counters = unchecked(given), unchecked(into), unchecked(spare)
    most = total = 0
    for index in range(count):
        most = max(most, keys[index])
    for key in range(most + 1):
        counters[key] = 0
    for index in range(count):
        counters[keys[index]] += 1
    for key in range(most + 1):
        counters[key], total = total, total + counters[key]
    for index in range(count):
        found[counters[keys[index]]] = index
        counters[keys[index]] += 1


def _sort_runs_as_lists(values: Any, bounds: Ints, base: int, items: Int32s, count: int) -> None:
    def run(item: int) -> Any:
        return values[bounds[base + item] : bounds[base + item + 1]].tolist()

    for index, item in enumerate(sorted(items[:count], key=run)):
        items[index] = item


@interpreted_by(_sort_runs_as_lists)
@kernel
def sort_runs(values: Ints, bounds: Ints, base: int, given: Int32s, count: int) -> None:
    """Shell's sort of items, of which i stands for the values from ``bounds[base + i]`` on.

    No run may be the beginning of a longer one.
    """
    items, gap = unchecked(given), 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            item = items[index]
            while index >= gap and compare_runs(values, bounds, base, items[index - gap], item) > 0:
                items[index] = items[index - gap]
                index -= gap
            items[index] = item
        gap //= 3


@kernel
def compare_runs(values: Ints, given: Ints, base: int, one: int, other: int) -> int:
    bounds = unchecked(given)
    start = bounds[base + one]
    return compare(values, start, bounds[base + other], bounds[base + one + 1] - start)


@kernel
def compare(given: Ints, first: int, second: int, length: int) -> int:
    """The sign of the first difference between the values from two places on."""
    values = unchecked(given)
    for index in range(length):
        if values[first + index] != values[second + index]:
            return 1 if values[first + index] > values[second + index] else -1
    return 0
