"""When to compile: a search starts interpreted, and switches once it proves to be large."""

import time
from collections.abc import Callable
from typing import Any

from isowrap import _jit

_PATIENCE = 0.1  # seconds of interpreting


class Pace:
    """Calls kernels for one search. Both ways give the same results, so it can switch any time."""

    def __init__(self) -> None:
        self._interpreted = 0.0

    def is_fast(self, kernel: Callable[..., Any]) -> bool:
        """Whether the next call will run machine code."""
        if self._interpreted < _PATIENCE:
            return _jit.is_loaded(kernel)
        return _jit.compiled(kernel) is not None

    def call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Call a kernel on arrays."""
        fast = _jit.compiled_in_time(kernel, *arguments) if self.is_fast(kernel) else None
        if fast is not None:
            return fast(*arguments)
        began = time.thread_time()
        result = kernel(*map(_jit.interpretable, arguments))
        self._interpreted += time.thread_time() - began
        return result
