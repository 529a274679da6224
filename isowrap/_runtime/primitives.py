"""The arrays that kernels take, and the functions that compiled code has its own versions of."""

from collections.abc import MutableSequence
from typing import Annotated, TypeAlias

import numpy as np

Ints: TypeAlias = Annotated[MutableSequence[int], np.int64]
Int32s: TypeAlias = Annotated[MutableSequence[int], np.int32]
Bytes: TypeAlias = Annotated[MutableSequence[int], np.uint8]


def popcount(word: int) -> int:
    """The number of ones in a non-negative word; one instruction when compiled."""
    return word.bit_count()


def lowest_bit(word: int) -> int:
    """The index of the lowest one in a non-zero word; one instruction when compiled."""
    return (word & -word).bit_length() - 1


def highest_bit(word: int) -> int:
    """The index of the highest one in a positive word; one instruction when compiled."""
    return word.bit_length() - 1


def wrapping_multiply_add(first: int, second: int, addend: int) -> int:
    """``first * second + addend`` in a signed word. LLVM assumes that ``*`` and ``+`` fit one."""
    return (first * second + addend + (1 << 63) & (1 << 64) - 1) - (1 << 63)


def sort_range(values: Ints, start: int, end: int) -> None:
    """Sort part of an array in place; compiled code uses Shell's method."""
    for index, value in enumerate(sorted(values[start:end]), start):
        values[index] = value
