"""The tables of a catalog: a set of keys that remembers their order of arrival.

A row holds many keys, so that a million are added in a few thousand statements. SQLite does not
notice damage inside a row, so each row has a checksum. A sorted run also states the range for
which it is complete, so that even the absence of a key is read from a checked row.
"""

import zlib
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, run_starts, sorting_order
from isowrap._labeling.catalog.database import Database
from isowrap._labeling.catalog.keys import Keys, Schemes, Shelved, on_shelf

_TABLES = {
    "schemes": "general TEXT, small TEXT",
    "totals": "classes INTEGER, shelves TEXT, checksum INTEGER",
    "arrivals": "start INTEGER PRIMARY KEY, shelf TEXT, keys BLOB, checksum INTEGER",
    # The keys from `low` up to `high`, which is empty for the last run of a shelf.
    "runs": "shelf TEXT, low BLOB, high BLOB, keys BLOB, checksum INTEGER, UNIQUE (shelf, low)",
}
# Damage may turn text into a blob of the same bytes, which the checksum would not show.
_ROW_TYPES = {(int, str), (int, str, bytes), (str, bytes, bytes, bytes)}
_BYTES_IN_A_ROW = 1 << 15
# A page of `arrivals` ends at this many rows or bytes.
_ROWS_IN_A_PAGE, _BYTES_IN_A_PAGE = 1024, 1 << 16
# Up to this size a file is checked whole when it is opened, and beyond it as it is read.
_BYTES_CHECKED_AT_ONCE = 1 << 23


class Totals(NamedTuple):
    classes: int
    shelves: list[str]


class Store:
    """The rows of a catalog. Every method but the constructor needs an open transaction."""

    def __init__(self, path: str, schemes: Schemes) -> None:
        self.database = Database(path, lambda database: _create_tables(database, schemes))
        try:
            with self.database.transaction():
                self.schemes()
                self.totals()
                if self.database.size <= _BYTES_CHECKED_AT_ONCE:
                    self._check_all()
        except BaseException:
            self.database.close()
            raise

    def schemes(self) -> Schemes:
        match self.database.rows("SELECT * FROM schemes"):
            case [(str(general), str(small))]:
                return Schemes(general, small)
        raise self.database.damaged("it names no scheme")

    def totals(self) -> Totals:
        classes, shelves = self._one("SELECT * FROM totals")
        return Totals(classes, shelves.splitlines())

    def has(self, shelf: str, key: Keys) -> bool:
        """Whether the one key in the array is there."""
        return shelf in self.totals().shelves and bool((self._run(shelf, key)[2] == key).any())

    def add(self, found: list[Shelved]) -> NDArray[np.bool_]:
        """Enter keys whose places count from 0, and say for each place whether its key was new."""
        totals = self.totals()
        is_new = np.zeros(sum(len(shelved.places) for shelved in found), dtype=bool)
        added = []
        for shelf, places, keys in _by_shelf(found):
            if shelf not in totals.shelves:
                totals.shelves.append(shelf)
                self.database.insert("runs", [_with_checksum(shelf, b"", b"", b"")])
            distinct, firsts = np.unique(keys, return_index=True)
            fresh = np.sort(firsts[self._merge(shelf, distinct)])
            is_new[places[fresh]] = True
            added.append(Shelved(shelf, places[fresh], keys[fresh]))
        if count := int(is_new.sum()):
            numbers = totals.classes + np.cumsum(is_new) - 1
            for shelf, places, keys in added:
                self._append(shelf, numbers[places], keys)
            _write_totals(self.database, totals._replace(classes=totals.classes + count))
        return is_new

    def page(self, start: int, stop: int, table: str = "arrivals") -> list[Shelved]:
        """The first few keys that arrived from number `start` up to `stop`, with places from 0."""
        query = f"SELECT * FROM {table} WHERE start <= ? ORDER BY start DESC LIMIT 1"
        found: list[Shelved] = []
        at, size = start, 0
        while at < stop and len(found) < _ROWS_IN_A_PAGE and size < _BYTES_IN_A_PAGE:
            first, shelf, data = self._one(query, at)
            keys = on_shelf(shelf, data)[at - first : stop - first]
            if first > at or not len(keys):
                raise self.database.damaged("a row is missing")
            found.append(Shelved(shelf, at - start + arange(len(keys)), keys))
            at, size = at + len(keys), size + keys.nbytes
        return _by_shelf(found)

    def name_schemes(self, schemes: Schemes) -> None:
        self.database.rows("UPDATE schemes SET general = ?, small = ?", *schemes)

    def emptied(self) -> Iterator[list[Shelved]]:
        """Take out all keys, and yield them page by page for the caller to add anew."""
        start, stop = 0, self.totals().classes
        self.database.rows("ALTER TABLE arrivals RENAME TO former")
        self.database.rows(f"CREATE TABLE arrivals ({_TABLES['arrivals']})")
        self.database.rows("DELETE FROM runs")
        _write_totals(self.database, Totals(classes=0, shelves=[]))
        while start < stop:
            found = self.page(start, stop, "former")
            start += sum(len(shelved.places) for shelved in found)
            yield found
        self.database.rows("DROP TABLE former")

    def _merge(self, shelf: str, keys: Keys) -> NDArray[np.bool_]:
        """Put sorted, distinct keys into their runs, and say which were not there."""
        is_new = np.ones(len(keys), dtype=bool)
        start = 0
        while start < len(keys):
            low, high, run = self._run(shelf, keys[start : start + 1])
            end = int(keys.searchsorted(np.array(high, keys.dtype))) if high else len(keys)
            some, fresh = keys[start:end], is_new[start:end]
            slots = run.searchsorted(some)
            if len(run):
                fresh[:] = run.take(slots, mode="clip") != some
            if fresh.any():
                merged = np.insert(run, slots[fresh], some[fresh])
                self.database.insert("runs", _as_runs(shelf, low, high, merged))
            start = end
        return is_new

    def _run(self, shelf: str, key: Keys) -> tuple[bytes, bytes, Keys]:
        """The run in whose range the one key in the array lies."""
        query = "SELECT * FROM runs WHERE shelf = ? AND low <= ? ORDER BY low DESC LIMIT 1"
        wanted = key.tobytes()
        own, low, high, data = self._one(query, shelf, wanted)
        if own != shelf or wanted < low or b"" < high <= wanted:
            raise self.database.damaged("a row is missing")
        return low, high, on_shelf(shelf, data)

    def _append(self, shelf: str, numbers: IntArray, keys: Keys) -> None:
        """Note the arrival of keys. A row holds some of one shelf that came in succession."""
        own = arange(len(keys))
        starts = run_starts(numbers - own, own // _keys_in_a_row(keys))
        spans = pairwise([*np.flatnonzero(starts).tolist(), len(keys)])
        rows = [_with_checksum(int(numbers[a]), shelf, keys[a:b].tobytes()) for a, b in spans]
        self.database.insert("arrivals", rows)

    def _one(self, query: str, *values: Any) -> Any:
        rows = self.database.rows(query, *values)
        if len(rows) != 1:
            raise self.database.damaged("a row is missing")
        return self._checked(rows[0])

    def _checked(self, row: tuple[Any, ...]) -> tuple[Any, ...]:
        if _with_checksum(*row[:-1]) != row or tuple(map(type, row[:-1])) not in _ROW_TYPES:
            raise self.database.damaged("a row does not match its checksum")
        return row[:-1]

    def _check_all(self) -> None:
        if self.database.rows("PRAGMA integrity_check(1)") != [("ok",)]:
            raise self.database.damaged("SQLite finds faults in its pages")
        for table in ("arrivals", "runs"):
            for row in self.database.rows(f"SELECT * FROM {table}"):
                self._checked(row)


def _create_tables(database: Database, schemes: Schemes) -> None:
    for name, columns in _TABLES.items():
        database.rows(f"CREATE TABLE {name} ({columns})")
    database.insert("schemes", [schemes])
    _write_totals(database, Totals(classes=0, shelves=[]))


def _write_totals(database: Database, totals: Totals) -> None:
    database.rows("DELETE FROM totals")
    database.insert("totals", [_with_checksum(totals.classes, "\n".join(totals.shelves))])


def _with_checksum(*fields: Any) -> tuple[Any, ...]:
    """A row with its checksum."""
    checksum = 0
    for field in fields:
        data = field if isinstance(field, bytes) else str(field).encode()
        checksum = zlib.crc32(data, zlib.crc32(b"%d:" % len(data), checksum))
    return *fields, checksum


def _by_shelf(found: list[Shelved]) -> list[Shelved]:
    """The same keys with one entry for each shelf, in order of their places."""
    shelves: dict[str, list[Shelved]] = {}
    for shelved in found:
        shelves.setdefault(shelved.shelf, []).append(shelved)
    joined = []
    for shelf, entries in shelves.items():
        places = np.concatenate([entry.places for entry in entries])
        order, keys = sorting_order(places), np.concatenate([entry.keys for entry in entries])
        joined.append(Shelved(shelf, places[order], keys[order]))
    return joined


def _keys_in_a_row(keys: Keys) -> int:
    return max(_BYTES_IN_A_ROW // keys.itemsize, 1)


def _as_runs(shelf: str, low: bytes, high: bytes, keys: Keys) -> list[tuple[Any, ...]]:
    """The rows for sorted keys: as few as hold them, of equal length."""
    count = -(-len(keys) // _keys_in_a_row(keys))
    cuts = [len(keys) * index // count for index in range(count + 1)]
    bounds = [low, *(_separator(keys[cut - 1 : cut + 1]) for cut in cuts[1:-1]), high]
    spans = zip(pairwise(bounds), pairwise(cuts), strict=True)
    return [_with_checksum(shelf, *ends, keys[a:b].tobytes()) for ends, (a, b) in spans]


def _separator(pair: Keys) -> bytes:
    """The shortest start of the second key that sorts after the first."""
    before, after = pair.view(np.uint8).reshape(2, -1)
    return bytes(after[: (before != after).argmax() + 1])
