"""Stopping other people's code, which never looks at our deadline.

Python code is stopped by an exception. Nothing stops C code, so a call that may hang or crash in
it can be rehearsed in a forked process first.
"""

import ctypes
import faulthandler
import os
import select
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, NamedTuple, NoReturn, TypeVar

from isowrap._base.scope import Defer, Scope, deferred
from isowrap._runtime.deadline import follow_parent
from isowrap.errors import TimeLimitError

T = TypeVar("T")

# The exception is raised again after this long, in case it was swallowed.
_SECONDS_TO_REPEAT = 0.2
_LONGEST_WAIT = 1e6
# The status of a rehearsal that stopped a call by itself.
_TOO_SLOW = 75


class _Overtime(BaseException):
    """Not an `Exception`, which the code may catch."""


def call_within(seconds: float, function: Callable[[], T]) -> T:
    """Call a function, and raise `TimeLimitError` if it is still running after so long."""
    if seconds > _LONGEST_WAIT:
        return function()
    began = time.perf_counter()
    # The function may swallow the exception or raise another, so the clock decides.
    try:
        with Scope(lambda defer: _set_alarm(seconds, defer)):
            result = function()
        if time.perf_counter() - began < seconds:
            return result
    except _Overtime:
        pass
    except Exception:
        if time.perf_counter() - began < seconds:
            raise
    raise TimeLimitError(f"timed out: no answer within {seconds:g} s")


def _set_alarm(seconds: float, defer: Defer) -> None:
    """By a signal where that is possible, since it also ends a sleep or a wait."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        _by_thread(seconds, defer)
        return
    handler = signal.getsignal(signal.SIGALRM)
    left, interval = signal.getitimer(signal.ITIMER_REAL)
    began = time.monotonic()

    def restore() -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)
        if left:
            signal.setitimer(
                signal.ITIMER_REAL, max(began + left - time.monotonic(), 1e-6), interval
            )

    def interrupt(*_: object) -> None:
        raise _Overtime

    defer(restore)
    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds, _SECONDS_TO_REPEAT)


def _by_thread(seconds: float, defer: Defer) -> None:
    target, done = ctypes.c_ulong(threading.get_ident()), threading.Event()
    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc

    def watch() -> None:
        wait = seconds
        while not done.wait(wait):
            raise_in(target, ctypes.py_object(_Overtime))
            wait = _SECONDS_TO_REPEAT

    watcher = threading.Thread(target=watch, daemon=True)

    def stop() -> None:
        done.set()
        if watcher.is_alive():
            # A last exception lands in here. Revoking it would hang Python 3.11 under a debugger.
            watcher.join()

    defer(stop)
    watcher.start()


class Mishap(NamedTuple):
    """A rehearsed call that did not return."""

    place: int
    status: int | None  # with which its process ended; None if it ran out of time
    is_in_c: bool = True  # and so could not be stopped


def rehearse(calls: Sequence[Callable[[], object]], seconds: float) -> Mishap | None:
    """Make the calls in a forked process, each within so long. Their results are lost.

    It is done on Linux alone, where forking is safe.
    """
    if sys.platform != "linux" or not calls:
        return None
    reading, writing = os.pipe()
    with open(reading, "rb", 0) as progress, open(writing, "wb", 0) as report:
        try:
            with warnings.catch_warnings(action="ignore"):  # of other threads, which it never needs
                child = os.fork()
        except OSError:
            return None
        if not child:
            _perform(calls, seconds, report)
        statuses: list[int] = []
        with deferred(lambda: _end(child, statuses)):
            report.close()
            place, patience = -1, min(seconds + _SECONDS_TO_REPEAT, _LONGEST_WAIT)
            while select.select([progress], [], [], patience)[0]:
                if not (begun := progress.read(4096)):
                    break
                place += len(begun)
            else:
                return Mishap(place, None) if place >= 0 else None
    if statuses[0] == _TOO_SLOW:
        return Mishap(place, None, is_in_c=False)
    return Mishap(place, statuses[0]) if 0 <= place < len(calls) else None


def _perform(calls: Sequence[Callable[[], object]], seconds: float, report: IO[bytes]) -> NoReturn:
    """Write a byte before each call, and one at the end."""
    try:
        follow_parent()
        faulthandler.disable()
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
        os.dup2(sys.stdout.fileno(), 1)
        os.dup2(sys.stdout.fileno(), 2)
        for call in calls:
            report.write(b"\0")
            with suppress(Exception, SystemExit):
                try:
                    call_within(seconds, call)
                except TimeLimitError:
                    os._exit(_TOO_SLOW)
        report.write(b"\0")
    finally:
        os._exit(0)


def _end(child: int, statuses: list[int]) -> None:
    if sys.platform == "linux" and not statuses:
        with suppress(ChildProcessError, ProcessLookupError):  # where SIGCHLD is ignored
            os.kill(child, signal.SIGKILL)
            statuses.append(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        statuses.append(0)
