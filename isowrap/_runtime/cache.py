"""Files that only ever save time: one that is missing, damaged or unwritable is no error."""

import functools
import os
import sys
import zlib
from contextlib import suppress
from pathlib import Path


def folders() -> list[Path]:
    """Where the files are, the first choice first."""
    if chosen := numba_setting("CACHE_DIR"):
        return [Path(chosen, "isowrap").absolute()]
    # Without a home, "~" stays as it is.
    bases = [os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")]
    own = [Path(base, "isowrap") for base in bases if os.path.isabs(base)]
    return [*own[:1], Path(__file__).parent / "__pycache__"]


def numba_setting(name: str) -> str:
    """One of Numba's settings, found as Numba finds it; empty if it is not set."""
    return os.environ.get(f"NUMBA_{name}", _numba_config().get(name, ""))


@functools.cache
def _numba_config() -> dict[str, str]:
    try:
        with open(".numba_config.yaml", "rb") as file:
            import yaml

            settings = yaml.safe_load(file).items()
        return {
            name.upper(): str(int(value) if isinstance(value, bool) else value)
            for name, value in settings
            if value is not None
        }
    except Exception:  # no file, no PyYAML, or no settings in it
        return {}


def read(name: str) -> bytes | None:
    """What was stored under this name, if a whole copy is there."""
    return next(filter(None, (_read(folder, name) for folder in folders())), None)


def write(name: str, content: bytes) -> None:
    """Store in the first folder that allows it, if any does."""
    any(store(folder, name, content) for folder in folders())


def store(folder: Path, name: str, content: bytes) -> bool:
    """See that this folder has a copy. Returns whether it does."""
    if _read(folder, name) == content:
        return True
    draft = folder / f"{name}.{os.urandom(4).hex()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(sealed(name, content))
        draft.replace(folder / name)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    return True


def claim(name: str) -> int | None:
    """A descriptor that tells other processes, while it is open, that the file is being made.

    None where the system cannot tell them. Raises `BlockingIOError` if another came first.
    """
    if sys.platform == "win32":
        return None
    import fcntl

    for folder in folders():
        descriptor = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder / f"{name}.lock", os.O_RDWR | os.O_CREAT, 0o666)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # Where a standard stream was closed, the number could be taken for it.
            return fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, 3)
        except BlockingIOError:
            raise
        except OSError:
            continue
        finally:
            if descriptor is not None:
                os.close(descriptor)
    return None


@functools.cache
def processor() -> str:
    """The instructions that this machine has, for the names of files that depend on them."""
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        return next(line for line in lines if line.startswith(("flags", "Features")))
    import platform

    return platform.machine() + platform.node()


def sealed(name: str, content: bytes) -> bytes:
    """The content with a checksum."""
    return zlib.crc32(content, zlib.crc32(name.encode())).to_bytes(4) + content


def unsealed(name: str, stored: bytes) -> bytes | None:
    """The content, unless it is damaged or belongs to another name."""
    return stored[4:] if stored == sealed(name, stored[4:]) else None


def _read(folder: Path, name: str) -> bytes | None:
    try:
        return unsealed(name, (folder / name).read_bytes())
    except OSError:
        return None
