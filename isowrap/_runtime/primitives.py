"""The arrays that kernels take, and the functions that compiled code has its own versions of."""

from collections.abc import MutableSequence
from typing import Annotated, TypeAlias, TypeVar

import numpy as np

T = TypeVar("T")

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


def unchecked(arrays: T) -> T:
    """A flat array, or a named tuple with some, to be used by non-negative indices only.

    Numba tests every index for being negative, and unrolls and vectorizes every loop. On the dozen
    words of a small graph that takes as long as the work itself. Interpreted, this changes nothing.
    Compiled, the arrays are bare pointers, with no `len` and no slices.
    """
    return arrays
