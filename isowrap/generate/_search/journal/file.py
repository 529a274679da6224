"""The file of a journal.

It is text. The first line names the format and the search. Each further line ends in a checksum,
and holds the totals after one more piece with that piece's bins, or names values that the user's
code was seen to change.
Lines are only ever added, so a crash or a full disk can damage the last one at most. They are
written with LF, and read with CRLF too, which a copy in text mode leaves.
"""

import io
import itertools
import json
import os
import sys
import zlib
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from typing import Any
from weakref import WeakValueDictionary

from isowrap._base import binary, labels
from isowrap._base.checks import shown
from isowrap._base.scope import Defer, call_locked, integers_of_any_length, new_lock
from isowrap.errors import FormatError, InputError, UnsupportedTypeError
from isowrap.generate._search.plan import Checkpoint

_FORMAT = "isowrap journal"
VERSION = 3
_OPENING = json.dumps({"format": _FORMAT}).encode()[:-1]
# On Windows a lock also bars reading, so it is put on a byte far past the end.
_LOCKED_BYTE = 2**31 - 2

_open: WeakValueDictionary[tuple[int, ...], io.FileIO] = WeakValueDictionary()
_opening = new_lock()


class Journal:
    """A journal file, locked against other runs within a `Scope`. A new one has no `header`."""

    def __init__(self, path: str | os.PathLike[str], defer: Defer) -> None:
        if not isinstance(path, str | os.PathLike):
            raise UnsupportedTypeError(f"journal must be a path, not {shown(path)}")
        self.path = os.fspath(path)
        self.header: dict[str, Any] = {}
        self.records = [Checkpoint()]
        self.notes: set[str] = set()
        self._whole = 0  # the bytes before a torn last line
        call_locked(_opening, self._open_once, defer)
        try:
            self._lock()
            with integers_of_any_length():
                self._read()
        except BaseException:
            self._file.close()
            raise

    def begin(self, fields: dict[str, Any]) -> None:
        """Replace all that the file holds by a header."""
        self.header = {"format": _FORMAT, "version": VERSION, **fields}
        self.records, self.notes, self._whole = [Checkpoint()], set(), 0
        self._append(json.dumps(self.header).encode() + b"\n")

    def add(self, record: Checkpoint) -> None:
        """Record one more piece."""
        with integers_of_any_length():
            bins = [[_stored_key(key), str(value)] for key, value in record.bins.items()]
            rest = [str(record.labeled), bins][: 2 if bins else bool(record.labeled)]
            line = _line([*record[:4], *rest])
        self._append(line)
        self.records.append(record)

    def note(self, names: Iterable[str]) -> None:
        """Record that the user's code changes these values as it runs."""
        if new := set(names) - self.notes:
            self._append(_line({"notes": sorted(new)}))
            self.notes |= new

    def drop_torn_line(self) -> None:
        if os.fstat(self._file.fileno()).st_size > self._whole:
            self._file.truncate(self._whole)

    def back_up(self) -> str:
        """Copy the file to a free name beside it, and return the suffix that makes that name."""
        suffixes = (f".old{number if number > 1 else ''}" for number in itertools.count(1))
        suffix = next(suffix for suffix in suffixes if not os.path.lexists(self.path + suffix))
        self._file.seek(0)  # opening the file again, and closing it, would give up the lock
        with open(self.path + suffix, "xb") as copy:
            copy.write(self._file.read())
            copy.flush()
            os.fsync(copy.fileno())
        return suffix

    def _open_once(self, defer: Defer) -> None:
        """The system's lock keeps out only other processes, and closing any copy would end it."""
        held = _open.get(_identity(os.stat(self.path))) if os.path.exists(self.path) else None
        if held and not held.closed:
            raise _in_use(self.path)
        defer(lambda: self._file.close() if hasattr(self, "_file") else None)
        self._file: io.FileIO = open(self.path, "a+b", buffering=0)  # noqa: SIM115
        _open[_identity(os.fstat(self._file.fileno()))] = self._file

    def _lock(self) -> None:
        try:
            if sys.platform == "win32":
                import msvcrt

                self._file.seek(_LOCKED_BYTE)
                msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise _in_use(self.path) from None
        except OSError:
            pass  # some network file systems have no locks

    def _read(self) -> None:
        self._file.seek(0)
        data = self._file.read(min(os.fstat(self._file.fileno()).st_size, len(_OPENING)))
        if not _OPENING.startswith(data):
            raise FormatError(f"{self.path} is not a journal")
        *lines, _torn = (data + self._file.read() if data else data).split(b"\n")
        for number, line in enumerate(lines, 1):
            if self._take_header(line) if number == 1 else self._take(line):
                self._whole += len(line) + 1
            elif number == 1 or number < len(lines):
                raise FormatError(f"{self.path}, line {number}: the journal is damaged")

    def _take_header(self, line: bytes) -> bool:
        try:
            self.header = json.loads(line)
        except (ValueError, RecursionError):
            return False
        version = self.header.get("version")
        if version not in range(1, VERSION + 1):
            raise FormatError(
                f"{self.path} is a journal of format version {shown(version)}, "
                "which needs a newer isowrap"
            )
        kinds = {"details": str} if version == 1 else {"call": str, "pieces": int, "code": dict}
        return all(isinstance(self.header.get(name), kind) for name, kind in kinds.items())

    def _take(self, line: bytes) -> bool:
        text, _, checksum = line.rstrip(b"\r").rpartition(b" ")
        if not text or checksum != b"%08x" % zlib.crc32(text):
            return False
        fields = json.loads(text)
        if isinstance(fields, dict):
            self.notes.update(fields["notes"])
        elif fields[0] == len(self.records):
            self.records.append(_record(*fields))
        else:
            return False
        return True

    def _append(self, line: bytes) -> None:
        try:
            self.drop_torn_line()
            rest = line
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.path) from None
        self._whole += len(line)


def _record(
    pieces: int, objects: int, mass: int, size: int, labeled: str = "0", bins: Iterable[Any] = ()
) -> Checkpoint:
    sums = {_key(key): _number(value) for key, value in bins}
    return Checkpoint(pieces, objects, mass, size, _number(labeled), sums)


def _number(text: str) -> int | Fraction:
    return Fraction(text) if "/" in text else int(text)


def _stored_key(key: object) -> object:
    """The key as JSON has it, or else as a label."""
    if key is None or type(key) in (bool, int, str):
        return key
    with suppress(InputError):
        if _key(stored := {"label": labels.encode(key).hex()}) == key:
            return stored
    raise UnsupportedTypeError(
        f"a journal cannot hold the key {shown(key)}; use numbers, strings, and tuples or "
        "frozensets of those"
    )


def _key(stored: Any) -> Any:
    if isinstance(stored, dict):
        return labels.decode(binary.Reader(bytes.fromhex(stored["label"])))
    return stored


def _identity(status: os.stat_result) -> tuple[int, ...]:
    return os.getpid(), status.st_dev, status.st_ino


def _in_use(path: str) -> InputError:
    return InputError(f"the journal {path} is in use by another run")


def _line(fields: object) -> bytes:
    text = json.dumps(fields).encode()
    return b"%s %08x\n" % (text, zlib.crc32(text))
