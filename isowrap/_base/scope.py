"""Blocks that restore state wherever Ctrl-C lands.

An interrupt can land on the first line of a `finally` or of an `__exit__`. The traceback then keeps
a generator-based manager alive, so that it cleans up at some later time, or never.
"""

import functools
import io
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, Generic, TypeAlias, TypeVar

T = TypeVar("T")
R = TypeVar("R")
Defer: TypeAlias = Callable[[Callable[[], None]], None]


class Scope(io.IOBase, Generic[T]):
    """A block that starts with ``begin(defer)``, which calls ``defer(undo)`` before any change.

    `undo` must return None and bear being repeated, for it runs again if it is cut short. That is
    the use of a file's base class: its `__exit__`, which calls `close`, is C code, and its
    finalizer calls `close` again as the ``with`` statement drops it. So keep none in a variable.
    """

    def __init__(self, begin: Callable[[Defer], T]) -> None:
        self._begin = begin

    def __enter__(self) -> T:  # type: ignore[override]
        begin, attributes = self._begin, vars(self)
        del self  # or a traceback would keep it alive
        if "close" in attributes:
            raise RuntimeError("this context manager has been entered before")

        def defer(undo: Callable[[], None]) -> None:
            # This calls `undo` until that has returned once, with no Python code of its own.
            attributes["close"] = functools.partial(next, iter(undo, None), None)

        return begin(defer)

    def __call__(self, function: Callable[..., R]) -> Callable[..., R]:
        """As a decorator, it surrounds each call."""

        @functools.wraps(function)
        def surrounded(*arguments: Any, **keywords: Any) -> R:
            with Scope(self._begin):
                return function(*arguments, **keywords)

        return surrounded


def deferred(undo: Callable[[], None]) -> Scope[None]:
    """A block after which `undo` runs."""
    return Scope(lambda defer: defer(undo))


def assign(variable: ContextVar[T | None], value: T, defer: Defer) -> T:
    """Set a variable until the end of a scope."""
    defer(functools.partial(variable.reset, variable.set(variable.get())))
    variable.set(value)
    return value


def integers_of_any_length() -> Scope[None]:
    """Lift Python's limit on decimal digits, which is there to guard parsers against slow input."""

    def begin(defer: Defer) -> None:
        if limit := sys.get_int_max_str_digits():  # or another thread has lifted it
            defer(functools.partial(sys.set_int_max_str_digits, limit))
            sys.set_int_max_str_digits(0)

    return Scope(begin)


def new_lock() -> "threading.RLock":
    """A lock for `call_locked` that is free in a forked child."""
    lock = threading.RLock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
    return lock


def call_locked(lock: "threading.RLock", function: Callable[[T], R], argument: T) -> R:
    """Call a function under a lock. This is for hot paths, where a `Scope` would show."""
    try:
        lock.acquire()
        result = function(argument)
        lock.release()
    except BaseException:
        with suppress(RuntimeError):  # this thread does not have it
            lock.release()
        raise
    return result
