"""Trying fresh machine code on a job with a known answer, in the compiler's process."""

import os
import signal
import sys
from collections.abc import Callable
from typing import TypeAlias

KnownAnswer: TypeAlias = tuple[Callable[[], object], object]

# Wrong code may never return, and right code takes a fraction of one of these.
_SECONDS = 30


def fault(install: Callable[[], None], known: KnownAnswer, is_foreign: bool) -> str | None:
    """What goes wrong in the job after `install`, if anything does.

    Code that is for another processor passes if this one lacks its instructions.
    """
    job, answer = known

    def attempt() -> int:
        install()
        try:
            return int(job() != answer)
        except Exception:
            return 1

    status = _in_child(attempt)
    if status and sys.platform != "win32":
        # The job may fail for a passing reason, such as an upgrade, which must not be remembered.
        if (found := job()) != answer:
            raise AssertionError(f"the interpreter gives {found!r}, not the known {answer!r}")
        status = _in_child(attempt)
    if not status or (is_foreign and status == -signal.SIGILL):
        return None
    return "its machine code " + ("gave a wrong answer" if status > 0 else "crashed or hung")


def _in_child(function: Callable[[], int]) -> int:
    if sys.platform == "win32":  # there is no fork
        return function()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # where it is ignored, the status is lost
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, _SECONDS)
        os._exit(function())
    finally:
        os._exit(1)
