"""Ctrl-C, which Python cannot act on while C code runs, and other requests to stop."""

import _thread
import math
import signal
import sys
import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from isowrap._base.scope import Defer, Scope


def never_swallowed() -> Scope[None]:
    """Repeats a Ctrl-C that lands where Python drops exceptions, as in Numba's callbacks."""
    usual = sys.unraisablehook

    def hook(dropped: "sys.UnraisableHookArgs") -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            # Not at once, or it would land in this hook.
            threading.Timer(0.02, _thread.interrupt_main).start()
        else:
            usual(dropped)

    def begin(defer: Defer) -> None:
        defer(lambda: setattr(sys, "unraisablehook", usual))
        sys.unraisablehook = hook

    return Scope(begin)


def interruptible(output: str | None = None, jobs: int = 1) -> AbstractContextManager[object]:
    """Lets Ctrl-C stop the block at once, even inside nauty."""
    from isowrap._runtime.deadline import time_limit

    if jobs > 1:  # this process only waits, and ends the others when it is interrupted
        return nullcontext()
    if output not in (None, "-"):  # a draft has to be removed, so C code runs elsewhere
        return time_limit(math.inf)
    # Nothing is left behind, so the signal may end the process.
    return _handling([signal.SIGINT], signal.default_int_handler, signal.SIG_DFL, [])


def unwinding() -> Scope[None]:
    """Lets the block clean up after SIGTERM or SIGHUP, which then ends the process as usual."""
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second signal must not cut the cleaning short
            raise KeyboardInterrupt

    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    return _handling(known, signal.SIG_DFL, interrupt, received)


def _handling(numbers: list[int], usual: Any, handler: Any, received: list[int]) -> Scope[None]:
    """Handle those signals that have their usual handler, which then gets the first received."""
    is_main = threading.current_thread() is threading.main_thread()
    ours = [number for number in numbers if is_main and signal.getsignal(number) is usual]

    def restore() -> None:
        for number in ours:
            signal.signal(number, usual)
        if received:
            signal.raise_signal(received[0])

    def begin(defer: Defer) -> None:
        defer(restore)
        for number in ours:
            signal.signal(number, handler)

    return Scope(begin)
