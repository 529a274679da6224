"""Loading pynauty safely.

A source build of pynauty uses every instruction of the machine that built it. On another
processor it kills Python with an illegal instruction, which no `except` can catch. So it first
runs in a child process, once for each build and processor.
"""

import functools
import importlib.util
import os
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from isowrap.errors import BackendError

_TRIAL = """
import sys; sys.path[:] = sys.argv[1:]
import pynauty
for n in (10, 150):
    graph = pynauty.Graph(n, adjacency_dict={v: [(v + 1) % n, (v + 3) % n] for v in range(n)})
    pynauty.autgrp(graph), pynauty.canon_label(graph)
"""


@functools.cache
def load_pynauty() -> Any:
    """The pynauty module, or an error that says how to get a working one."""
    try:
        spec = importlib.util.find_spec("pynauty")
        if spec is not None and spec.origin is not None:
            _try_in_child(Path(spec.origin))
        import pynauty
    except (ImportError, OSError) as error:
        raise BackendError(
            f"the nauty backend needs pynauty ({error}); install it with: pip install pynauty"
        ) from None
    return pynauty


def _try_in_child(origin: Path) -> None:
    marker = _marker(origin)
    if os.path.exists(marker) or not sys.executable or getattr(sys, "frozen", False):
        return
    import subprocess

    command = [sys.executable, "-c", _TRIAL, *map(str, sys.path)]
    status = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode
    if status < 0:
        raise BackendError(
            f"the nauty backend is unusable: pynauty crashes with signal {-status}, so it was "
            "probably built for another processor; rebuild it with: "
            "pip install --force-reinstall --no-cache-dir --no-binary pynauty pynauty"
        )
    if status == 0:
        with suppress(OSError):
            marker.parent.mkdir(parents=True, exist_ok=True)
            marker.touch()


def _marker(origin: Path) -> Path:
    """The file whose presence says that this build has run on this kind of processor."""
    files = [origin, *sorted(origin.parent.glob("nautywrap*"))]
    build = [(str(file), file.stat().st_mtime_ns) for file in files]
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "isowrap", f"pynauty-{zlib.crc32(repr((build, _processor())).encode()):08x}")


def _processor() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    import platform

    return platform.machine() + platform.node()
