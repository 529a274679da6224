"""Running a kernel in the interpreter, and giving up a long call once there is a faster way."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from contextvars import copy_context
from typing import Any

import numpy as np

from isowrap._base.scope import deferred

_SECONDS_BETWEEN_QUESTIONS = 0.05


def interpretable(value: Any) -> Any:
    """The value with its arrays as memoryviews, which index fast and give Python integers."""
    if isinstance(value, np.ndarray):
        return value.data
    if isinstance(value, np.integer):
        return int(value)  # or arithmetic would wrap at its width, unlike that of machine code
    if isinstance(value, tuple):
        items = map(interpretable, value)
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    return value


def cost_of_watching(arguments: tuple[Any, ...]) -> float:
    """About how many seconds `interpret_until` adds to a call."""
    return 1e-4 + 1e-9 * sum(int(array.nbytes) for array in _leaves(arguments, np.ndarray))


def interpret_until(
    should_stop: Callable[[float], bool], kernel: Callable[..., Any], arguments: tuple[Any, ...]
) -> Any:
    """The kernel's result; or NotImplemented, with its arrays as they were, if it was stopped.

    Another thread asks `should_stop` now and then, and tells it the seconds so far.
    """
    views = interpretable(arguments)
    arrays = [array for array in _leaves(arguments, np.ndarray) if array.flags.writeable]
    copies = [array.copy() for array in arrays]
    returned, stopped = threading.Event(), threading.Event()

    def watch() -> None:
        began = time.monotonic()
        while not returned.wait(_SECONDS_BETWEEN_QUESTIONS):
            if should_stop(time.monotonic() - began):
                stopped.set()
                # The kernel's next use of an array raises an exception.
                for view in _leaves(views, memoryview):
                    with suppress(BufferError):
                        view.release()
                return

    watcher = threading.Thread(target=copy_context().run, args=(watch,), daemon=True)
    try:
        with deferred(returned.set):
            with suppress(RuntimeError):  # no thread is to be had
                watcher.start()
            result = kernel(*views)
    except Exception:
        if not stopped.is_set():
            raise
    if watcher.is_alive():
        watcher.join()
    if not stopped.is_set():
        return result
    for array, copy in zip(arrays, copies, strict=True):
        array[...] = copy
    return NotImplemented


def _leaves(value: Any, kind: type) -> Iterator[Any]:
    if isinstance(value, tuple):
        for item in value:
            yield from _leaves(item, kind)
    elif isinstance(value, kind):
        yield value
