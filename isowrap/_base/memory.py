"""Refusing at once what cannot fit in memory."""

import math
import os
import sys
from contextlib import suppress

from isowrap.errors import LimitError

#: What a point takes in a group or an object: its name, its index and its image.
POINT_BYTES = 160

# Less than this is not worth asking the system about.
_TRIFLE = 1 << 24
# For a system that does not tell.
_ASSUMED = 1 << 36


def available() -> int:
    """The bytes that this process may use: the least of the machine, a container and `ulimit`."""
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # a MEMORYSTATUSEX: its length, then the total
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[1] or _ASSUMED
    found = []
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError), open("/sys/fs/cgroup/memory.max") as container:
        found.append(int(container.read()))
    with suppress(ImportError):
        import resource

        found.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((size for size in found if size > 0), default=_ASSUMED)


def check_size(count: int, things: str, bytes_each: int = POINT_BYTES) -> int:
    """The count, if so many things fit in memory. Call it before making any of them."""
    if count * bytes_each > _TRIFLE and count * bytes_each > (room := available()):
        said = count if count < 10**20 else f"about 10^{round(math.log10(count))}"
        raise LimitError(
            f"{said} {things} are too many: "
            f"the {room >> 20} MB of memory here hold at most {room // bytes_each}"
        )
    return count
