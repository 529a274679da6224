"""Telling that the other end of a pipe has gone."""

import errno
import sys


def is_closed_pipe(error: BaseException) -> bool:
    """Whether a write failed for want of a reader. Windows calls that an invalid argument."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)
