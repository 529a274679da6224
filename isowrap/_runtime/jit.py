"""Kernels: plain Python functions that Numba compiles when it is installed.

A kernel takes integers, flat arrays of integers and (named) tuples of those, and its annotations
say which. It only indexes its arrays and allocates nothing, so one source runs on NumPy arrays when
compiled and on memoryviews or lists when interpreted. Every value must stay within a signed 64-bit
word, even one that is masked next. Where overflow is meant, use `wrapping_multiply_add`.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from isowrap._runtime.interpreter import interpretable
from isowrap._runtime.machine.program import KERNELS
from isowrap._runtime.primitives import (
    Bytes,
    Int32s,
    Ints,
    highest_bit,
    lowest_bit,
    popcount,
    sort_range,
    wrapping_multiply_add,
)
from isowrap._runtime.switch import installed, is_compiled, mode, run

__all__ = [
    "Bytes",
    "Int32s",
    "Ints",
    "highest_bit",
    "inline_kernel",
    "installed",
    "interpretable",
    "interpreted_by",
    "is_compiled",
    "kernel",
    "lowest_bit",
    "mode",
    "popcount",
    "run",
    "sort_range",
    "tables",
    "wrapping_multiply_add",
]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Mark a function as callable from compiled code. It stays plain Python."""
    KERNELS[function] = False
    return function


def inline_kernel(function: Function) -> Function:
    """Mark a kernel whose body replaces its calls, for hot ones that take many arrays."""
    KERNELS[function] = True
    return function


def interpreted_by(shortcut: Callable[..., Any]) -> Callable[[Function], Function]:
    """Above a kernel's mark: the interpreter calls `shortcut`, which does the same with NumPy."""

    def mark(loop: Function) -> Function:
        either = functools.wraps(loop)(lambda *arguments: shortcut(*arguments))
        KERNELS[either] = KERNELS.pop(loop)
        return cast(Function, either)

    return mark


def tables(*sizes: int) -> list[Any]:
    """Zeroed arrays for a kernel to work in."""
    return [np.zeros(size, np.int64) for size in sizes]
