"""Time limits.

Our own loops call `check`. C code cannot be interrupted, so under a limit it runs in a worker
process that can be killed. The worker is a plain subprocess: `multiprocessing` would import the
user's main module again.
"""

import math
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from contextvars import ContextVar
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from isowrap._base.checks import shown
from isowrap._base.pipes import is_closed_pipe
from isowrap._base.scope import Scope, assign
from isowrap.errors import BackendError, InputError, TimeLimitError

if TYPE_CHECKING:
    import subprocess

T = TypeVar("T")

#: A wait ends this late, more than a step of any timer, so that `check` agrees that the time is up.
SLACK = 0.02


class _Limit(NamedTuple):
    end: float  # by `perf_counter`, since on Windows `monotonic` moves in steps of 16 ms
    seconds: float


_limit: ContextVar[_Limit | None] = ContextVar("limit", default=None)
_local = threading.local()
_NO_LIMIT = nullcontext()


def time_limit(seconds: float | None) -> AbstractContextManager[object]:
    """Limit the block to `seconds`. `math.inf` sets no limit but lets Ctrl-C stop C code."""
    if (seconds := checked(seconds)) is None:
        return _NO_LIMIT
    limit = _Limit(time.perf_counter() + seconds, seconds)
    return Scope(lambda defer: assign(_limit, min(limit, _limit.get() or limit), defer))


def checked(seconds: float | None, name: str = "timeout") -> float | None:
    """The timeout as a float, if it makes sense. A narrower type would round the clock."""
    if seconds is None:
        return None
    # NumPy counts its spans of time as integers, whatever their unit.
    if not isinstance(seconds, Real) or type(seconds).__name__ == "timedelta64" or not seconds > 0:
        raise InputError(f"{name} must be a positive number of seconds, not {shown(seconds)}")
    try:
        return float(seconds)
    except OverflowError:
        return math.inf


def remaining() -> float:
    """Seconds left; infinite where no limit is set."""
    limit = _limit.get()
    return math.inf if limit is None else limit.end - time.perf_counter()


def check() -> None:
    """Raise if the time is up."""
    limit = _limit.get()
    if limit is not None and time.perf_counter() >= limit.end:
        raise TimeLimitError(f"timed out: no answer within the timeout of {limit.seconds:g} s")


def call_interruptibly(function: Callable[..., T], *arguments: Any) -> T:
    """Call a module-level function: here, or under a limit in this thread's worker."""
    if _limit.get() is None:
        return function(*arguments)
    check()
    worker = getattr(_local, "worker", None)
    if worker is None or not worker.is_ready():
        worker = _local.worker = _Worker()
    succeeded, value = worker.call(function, arguments)
    if not succeeded:
        raise value
    result: T = value
    return result


class _Worker:
    def __init__(self) -> None:
        import weakref

        self.owner = os.getpid()
        self.is_idle = True  # or it may yet send the answer to a call that was interrupted
        self.process = _start()
        self.stop = weakref.finalize(self, _stop, self.process, self.owner)

    def is_ready(self) -> bool:
        return self.is_idle and self.owner == os.getpid() and self.process.poll() is None

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[bool, Any]:
        requests, replies = self.process.stdin, self.process.stdout
        assert requests is not None
        assert replies is not None
        alarm = threading.Timer(min(remaining() + SLACK, threading.TIMEOUT_MAX), self.process.kill)
        alarm.daemon, self.is_idle = True, False
        try:
            alarm.start()
            pickle.dump((function, arguments), requests)
            requests.flush()
            reply: tuple[bool, Any] = pickle.load(replies)
            alarm.cancel()
        except BaseException as error:
            alarm.cancel()
            is_gone = is_closed_pipe(error, requests)
            self.stop()
            if not (is_gone or isinstance(error, EOFError | pickle.UnpicklingError)):
                raise
            check()
            status = self.process.returncode
            raise BackendError(f"the backend's process died with status {status}") from None
        self.is_idle = True
        return reply


def _start() -> "subprocess.Popen[bytes]":
    import subprocess

    script = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as m; m._serve()"
    return subprocess.Popen(
        [sys.executable, "-c", script, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


def _stop(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        with suppress(OSError), process:
            pass


def follow_parent() -> None:
    """In a worker: leave Ctrl-C to the parent, and on Linux do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        import ctypes

        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)


def _serve() -> None:
    follow_parent()
    while True:
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            reply = True, function(*arguments)
        except Exception as error:
            reply = False, error
        pickle.dump(reply, sys.stdout.buffer)
        sys.stdout.buffer.flush()
