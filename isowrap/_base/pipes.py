"""Telling that the other end of a pipe has gone."""

import errno
import os
import stat
import sys
from typing import IO, Any


def is_closed_pipe(error: BaseException, stream: IO[Any]) -> bool:
    """Whether a write failed for want of a reader. Windows calls that an invalid argument."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None and stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)
