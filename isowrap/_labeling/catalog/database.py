"""A catalog's file: opening it, its transactions, and what SQLite's errors mean."""

import errno
import itertools
import os
import sqlite3
import stat
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

from isowrap._base.scope import Defer, Scope, call_locked
from isowrap.errors import FormatError, InputError, IsowrapError

_APPLICATION = int.from_bytes(b"IWct")
_VERSION = 1
# SQLite waits this long for a lock, and cannot be interrupted meanwhile; then we ask again.
_SECONDS_TO_WAIT = 0.1
# SQLite also waits where there are no locks at all, so after this many tries we look.
_TRIES_UNTIL_PROBE = 10
_PROBE = """
import fcntl, sys
try:
    fcntl.lockf(open(sys.argv[1]), fcntl.LOCK_SH | fcntl.LOCK_NB, 1)  # a byte that SQLite leaves
except OSError as error:
    sys.exit(error.errno)
"""

_DISK_TROUBLES = {
    sqlite3.SQLITE_FULL: (errno.ENOSPC, "the disk is full"),
    sqlite3.SQLITE_IOERR: (errno.EIO, "the disk failed, or has no room for it to grow"),
    sqlite3.SQLITE_CANTOPEN: (errno.EACCES, "it cannot be opened, or no journal be made beside it"),
    sqlite3.SQLITE_READONLY: (errno.EACCES, "it or its folder is read-only, or it was moved"),
}


class _DiskError(IsowrapError, OSError):
    """The system did not let a catalog be read or written."""


class Database:
    """A connection that waits its turn among processes, and lets one thread in at a time.

    It keeps SQLite's rollback journal, so that between transactions the one file is all there is.
    """

    def __init__(self, path: str, create: Callable[["Database"], None]) -> None:
        self.name, self._path = path, os.path.abspath(path)
        os.stat(os.path.dirname(self._path))
        if os.path.exists(path) and not stat.S_ISREG(os.stat(path).st_mode):
            raise self._foreign()
        self._lock: Any = threading.RLock()
        self._is_held, self._is_open = False, True
        try:
            self._connection = sqlite3.connect(
                self._path, _SECONDS_TO_WAIT, isolation_level=None, check_same_thread=False
            )
        except sqlite3.DatabaseError as error:
            self._explain(error)
        try:
            self._open(create)
        except BaseException:
            self.close()
            raise

    @property
    def size(self) -> int:
        """The bytes of the file."""
        return os.path.getsize(self._path)

    def rows(self, statement: str, *values: Any) -> list[Any]:
        """Run a statement, inside a transaction."""
        tries = itertools.count(1)
        while True:
            try:
                return self._connection.execute(statement, values).fetchall()
            except UnicodeDecodeError:  # SQLite's complaint quotes the broken schema
                raise self.damaged("its schema is broken") from None
            except sqlite3.DatabaseError as error:
                if _result_code(error) != sqlite3.SQLITE_BUSY:
                    self._explain(error)
            if next(tries) == _TRIES_UNTIL_PROBE and _lacks_locks(self._path):
                raise self._trouble(errno.ENOLCK, "its file system has no locks; use a local disk")

    def insert(self, table: str, rows: Sequence[tuple[Any, ...]]) -> None:
        """Write rows, in place of any that have their keys."""
        if rows:
            marks = ", ".join("?" * len(rows[0]))
            try:
                self._connection.executemany(f"REPLACE INTO {table} VALUES ({marks})", rows)
            except sqlite3.DatabaseError as error:
                self._explain(error)

    def transaction(self, writes: bool = False) -> Scope[Callable[[], object]]:
        """A block that sees one state of the file. It gets a function to commit with, at its end.

        What it does not commit is undone. Inside another transaction, it is a part of that one.
        """

        def begin(defer: Defer) -> Callable[[], object]:
            if self._lock._is_owned():
                return lambda: None
            defer(self._end)
            self._lock.acquire()
            if not self._is_open:
                raise InputError(f"the catalog {self.name} is closed")
            if not self._is_held:
                self.rows("BEGIN IMMEDIATE" if writes else "BEGIN")
            return lambda: self._is_held or self.rows("COMMIT")

        return Scope(begin)

    def hold(self) -> None:
        """Keep this transaction open until `release`. Closing before that undoes the changes."""
        self._is_held = True

    def release(self) -> None:
        with self.transaction() as commit:
            self._is_held = False
            commit()

    def close(self) -> None:
        self._is_open = False
        call_locked(self._lock, sqlite3.Connection.close, self._connection)

    def damaged(self, detail: object) -> FormatError:
        return FormatError(f"the catalog {self.name} is damaged ({detail}); it was left as it is")

    def _end(self) -> None:
        if self._lock._is_owned():
            if not self._is_held:
                self._roll_back()
            self._lock.release()

    def _roll_back(self) -> None:
        with suppress(sqlite3.Error):  # then the next reader of the file undoes the changes
            self._connection.rollback()

    def _open(self, create: Callable[["Database"], None]) -> None:
        with self.transaction():
            self.rows("PRAGMA application_id")  # takes the lock, and undoes an unfinished write
            is_empty = not self.size
        if is_empty:
            with self.transaction(writes=True) as commit:
                if not self.size:  # or another process came first
                    self.rows(f"PRAGMA application_id = {_APPLICATION}")
                    self.rows(f"PRAGMA user_version = {_VERSION}")
                    create(self)
                    commit()
        with self.transaction():
            self._check_header()
            self.rows("PRAGMA secure_delete = OFF")  # some builds would write every page twice

    def _check_header(self) -> None:
        names = "application_id", "user_version", "page_size"
        application, version, page = (self.rows(f"PRAGMA {name}")[0][0] for name in names)
        if application != _APPLICATION:
            raise self._foreign()
        if version > _VERSION:
            raise FormatError(
                f"the catalog {self.name} has format {version}, which needs a newer isowrap"
            )
        if version != _VERSION or self.size % page:
            raise self.damaged("its header does not fit it")

    def _foreign(self) -> FormatError:
        return FormatError(f"{self.name} is not an isowrap catalog; it was left as it is")

    def _explain(self, error: sqlite3.DatabaseError) -> NoReturn:
        if _result_code(error) == sqlite3.SQLITE_NOTADB:
            raise self._foreign() from None
        if _result_code(error) not in _DISK_TROUBLES:
            raise self.damaged(" ".join(str(error).split())) from None
        raise self._trouble(*_DISK_TROUBLES[_result_code(error)]) from error

    def _trouble(self, number: int, cause: str) -> _DiskError:
        trouble = _DiskError(f"cannot use the catalog {self.name}: {cause}")
        trouble.errno = number
        return trouble


def _lacks_locks(path: str) -> bool:
    """Another process tries, since closing the file here would drop all our locks on it."""
    import subprocess

    if os.name != "posix" or not sys.executable or getattr(sys, "frozen", False):
        return False
    try:
        probe = subprocess.run([sys.executable, "-ISc", _PROBE, path], capture_output=True)
    except OSError:
        return False
    return probe.returncode == errno.ENOLCK


def _result_code(error: sqlite3.Error) -> int:
    """The primary result code, of which the upper bits tell variants."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 255
