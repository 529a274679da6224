"""Telling the user that work goes on: the one progress bar, and the notice of a compiler."""

import os
import sys
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from tqdm import tqdm


# The environment takes the text to worker processes, however they were started.
_NOTICE = "_ISOWRAP_COMPILING_NOTICE"


def progress_bar(
    title: str | None = None,
    done: int = 0,
    total: int | None = None,
    delay: float = 0.0,
    knows_time_left: bool = False,
) -> "tqdm[NoReturn]":
    """A tqdm bar with the time left; with no `total`, a count of objects that leaves no trace.

    A caller who `knows_time_left` gives that as the postfix.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # without widgets a notebook gets the plain bar
        from tqdm.auto import tqdm

    if total is None:
        return tqdm(desc=title, unit=" objects", unit_scale=True, delay=delay, leave=False)
    left = "" if knows_time_left else ", {remaining} left"
    layout = "{l_bar}{bar}| {elapsed} gone" + left + "{postfix}"
    return tqdm(
        desc=title,
        initial=done,
        total=total,
        smoothing=0,
        miniters=0,
        delay=delay,
        bar_format=layout,
    )


def arrange_notice(text: str) -> None:
    """Have this process and its workers say this when they first start a compiler."""
    os.environ[_NOTICE] = text


def show_notice() -> None:
    """Say what was arranged, if the standard error is a terminal."""
    text = os.environ.pop(_NOTICE, None)
    with suppress(OSError, ValueError):
        if text and sys.stderr and sys.stderr.isatty():
            print(f"\r\033[K{text}", file=sys.stderr)  # in place of a progress bar
