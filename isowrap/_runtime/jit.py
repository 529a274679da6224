"""Kernels: plain Python functions that Numba compiles when it is installed.

A kernel takes integers, flat arrays of integers and (named) tuples of those, and its annotations
say which. It only indexes its arrays and allocates nothing, so one source runs on NumPy arrays when
compiled and on memoryviews or lists when interpreted. Every value must stay within a signed 64-bit
word, even one that is masked next. Where overflow is meant, use `wrapping_multiply_add`.
"""

import functools
from collections.abc import Callable, Iterable
from types import FunctionType
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from isowrap._runtime.machine.program import KERNELS, Kernel
from isowrap._runtime.primitives import (
    Bytes,
    Int32s,
    Ints,
    highest_bit,
    lowest_bit,
    popcount,
    sort_range,
    unchecked,
    wrapping_multiply_add,
)
from isowrap._runtime.switch import (
    Backlog,
    Pinned,
    installed,
    interpretable,
    is_compiled,
    mode,
    run,
)

__all__ = [
    "Backlog",
    "Bytes",
    "Int32s",
    "Ints",
    "Pace",
    "Pinned",
    "Stride",
    "flat",
    "highest_bit",
    "inline_kernel",
    "installed",
    "interpretable",
    "interpreted_by",
    "is_compiled",
    "kernel",
    "lowest_bit",
    "mode",
    "named_tables",
    "popcount",
    "run",
    "sort_range",
    "specialized",
    "tables",
    "unchecked",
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
        KERNELS[shortcut] = KERNELS.pop(loop)
        return cast(Function, functools.update_wrapper(shortcut, loop))

    return mark


def specialized(
    entry: Function, operations: Iterable[Any], owner: type, **annotations: Any
) -> Function:
    """A copy of a kernel that calls the owner's methods in place of the operations of those names.

    Compiled code has no method calls, so every kernel on the way to an operation is copied too.
    """
    copies = {
        operation: inline_kernel(getattr(owner, operation.__name__, operation))
        for operation in operations
    }

    def copy_of(function: Any) -> Any:
        if function not in copies:
            used = {name: function.__globals__.get(name) for name in function.__code__.co_names}
            called = {
                name: x for name, x in used.items() if isinstance(x, FunctionType) and x in KERNELS
            }
            copied = {name: copy_of(callee) for name, callee in called.items()}
            copies[function] = function
            if copied != called or function is entry:
                copy = copies[function] = FunctionType(
                    function.__code__, function.__globals__ | copied
                )
                copy.__module__, KERNELS[copy] = owner.__module__, KERNELS.get(function, False)
        return copies[function]

    whole = copy_of(entry)
    whole.__qualname__ = f"{owner.__name__}.{entry.__name__}"
    whole.__annotations__ = entry.__annotations__ | annotations
    return cast(Function, whole)


def tables(*sizes: int) -> list[Any]:
    """Zeroed arrays for a kernel to work in."""
    return [np.zeros(size, np.int64) for size in sizes]


def named_tables(sizes: dict[str, int]) -> dict[str, Any]:
    """The same as the keywords of a named tuple."""
    return dict(zip(sizes, tables(*sizes.values()), strict=True))


def flat(array: Any) -> Ints:
    """An array as kernels take it. One of contiguous 64-bit integers is not copied."""
    return cast(Ints, np.asarray(array, np.int64).ravel())


class Stride(NamedTuple):
    """The limits of one call, which keep memory small and Ctrl-C prompt."""

    nodes: int
    steps: int


_OPENING = Stride(nodes=1, steps=1000)
_INTERPRETED = Stride(nodes=64, steps=2000)
_COMPILED = Stride(nodes=4096, steps=500_000)


class Pace:
    """Calls the kernels of one search. The first `opening` calls should reach a result.

    A search starts in single steps, so that its first object comes at once, and takes long strides
    once it has machine code. Neither changes its objects or their order.
    """

    def __init__(self, opening: int = 0) -> None:
        self._opening = opening

    def stride(self, kernel: Kernel) -> Stride:
        """How much the next call may do."""
        if self._opening > 0:
            return _OPENING
        return _COMPILED if is_compiled(kernel) else _INTERPRETED

    def call(self, kernel: Kernel, *arguments: Any) -> Any:
        """Call a kernel on arrays."""
        self._opening -= 1
        return run(kernel, 0, *arguments)
