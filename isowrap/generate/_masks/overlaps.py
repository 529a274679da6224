"""Rows of a matrix that must share a given number of columns with each other."""

from isowrap._runtime.jit import Ints, inline_kernel, popcount

ANY = -1


@inline_kernel
def meeting(rows: Ints, count: int, least: int, most: int, row: int, choices: int) -> int:
    """The choices with which the row can meet each of the others rightly; -1 if it cannot."""
    for index in range(count):
        shared = popcount(rows[index] & row)
        if shared > most:
            return -1
        choices &= ~(rows[index] * (shared == most))
    for index in range(count if least else 0):
        if popcount(rows[index] & (row | choices)) < least:
            return -1
    return choices


@inline_kernel
def same_coordinate(length: int, slots: int, slot: int) -> int:
    """The other slots of a code's coordinate; none if the length is 0."""
    others = 0
    if length:
        for other in range(slot % length, slots, length):
            others |= 1 << other
    return others & ~(1 << slot)
