"""Adding to a catalog and asking it, under whichever schemes its file has at the time."""

import functools
import time
from collections.abc import Generator, Iterable
from contextlib import suppress
from itertools import starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isowrap._graph.batch import Contents, gathered
from isowrap._labeling.catalog.keys import SMALL_SCHEME, Schemes, Shelved, keys_of, members
from isowrap._labeling.catalog.store import Store
from isowrap._labeling.kekule import KekuleWatch
from isowrap._labeling.pipeline import Part, Rules, Settings, labeled
from isowrap._objects.registry import snapshot
from isowrap._runtime import deadline
from isowrap.backends import Backend, get_backend
from isowrap.errors import BackendError

# A transaction rewrites every run that gains a key, so it takes many keys, within these limits.
_MOST_OBJECTS, _MOST_BYTES = 3 << 19, 3 << 22
# Gathering them takes at most this long, or this many times as long as the last transaction.
_SECONDS_TO_GATHER, _TIMES_AS_LONG = 0.5, 5


class Recorder:
    """A store with the labeling that fits it. `rules` are the caller's wish."""

    def __init__(self, path: str, rules: Rules) -> None:
        self.rules = rules
        small = SMALL_SCHEME if rules.backend.name in ("auto", "bitmask") else ""
        self.store = Store(path, Schemes(general=rules.backend.scheme, small=small))
        self.database = self.store.database
        self._watch = KekuleWatch()

    def close(self) -> None:
        self.database.close()

    def has(self, x: Any) -> bool:
        schemes, rules = self._labeling()
        found = self._keys_of(x, schemes, rules)
        with self.database.transaction():
            if self.store.schemes() == schemes:
                return self.store.has(found[0].shelf, found[0].keys)
        return self.has(x)  # another process has just converted the file

    def add(self, x: Any) -> bool:
        schemes, rules = self._labeling()
        found = self._keys_of(x, schemes, rules)
        with self.database.transaction(writes=True) as commit:
            is_new = self._add(found, schemes)
            commit()
        return bool(is_new[0])

    def additions(
        self, xs: Iterable[Any], settings: Settings, keeps_parts: bool = False
    ) -> Generator[tuple[list[Part], NDArray[np.bool_]], None, None]:
        """Add the objects in groups: a group's parts if they are kept, and which objects were new.

        A group is committed only when the next is asked for, so the caller can act on it first.
        """
        schemes, rules = self._labeling()
        label = functools.partial(keys_of, bool(schemes.small))
        results = labeled(xs, lambda contents: (contents, label), settings._replace(rules=rules))
        group = _PendingKeys()

        def take(part: Part, found: list[Shelved]) -> bool:
            self._watch.see(part.contents.others)
            if keeps_parts:
                group.parts.append(part)
            return group.take(found) or _may_stall(part)

        for _ in gathered(starmap(take, results), lambda run: run[-1]):
            began = time.monotonic()
            with self.database.transaction(writes=True) as commit:
                yield group.parts, self._add(group.found, schemes)
                commit()
            group.parts.clear()  # or the caller's variable would keep them through the next group
            group = _PendingKeys(time.monotonic() - began)

    def _keys_of(self, x: Any, schemes: Schemes, rules: Rules) -> list[Shelved]:
        with deadline.time_limit(rules.timeout):
            contents = Contents.of([snapshot(x)])
            self._watch.see(contents.others)
            return keys_of(bool(schemes.small), contents, rules)

    def _add(self, found: list[Shelved], schemes: Schemes) -> NDArray[np.bool_]:
        """Add keys of these schemes, though another process may have converted the file since."""
        return self.store.add(_translated(found, schemes, *self._labeling()))

    def _labeling(self) -> tuple[Schemes, Rules]:
        """The file's schemes and how to label by them. If one is not to be had, it is replaced."""
        with self.database.transaction():
            recorded = self.store.schemes()
        schemes, rules = self._nearest(recorded)
        if schemes == recorded:
            return schemes, rules
        with self.database.transaction(writes=True) as commit:
            recorded = self.store.schemes()
            schemes, rules = self._nearest(recorded)
            self._convert(recorded, schemes, rules)
            commit()
        return schemes, rules

    def _nearest(self, recorded: Schemes) -> tuple[Schemes, Rules]:
        backend = self.rules.backend
        if backend.scheme != recorded.general:
            backend = _backend_of(recorded.general) or backend
        schemes = Schemes(general=backend.scheme, small=recorded.small and SMALL_SCHEME)
        return schemes, self.rules._replace(backend=backend)

    def _convert(self, recorded: Schemes, schemes: Schemes, rules: Rules) -> None:
        self.store.name_schemes(schemes)
        if all(recorded.agree_on(schemes, shelf) for shelf in self.store.totals().shelves):
            return
        group = _PendingKeys()
        for found in self.store.emptied():
            if group.take(_translated(found, recorded, schemes, rules)):
                began = time.monotonic()
                self.store.add(group.found)
                group = _PendingKeys(time.monotonic() - began)
        self.store.add(group.found)


class _PendingKeys:
    """Keys that are to be added together."""

    def __init__(self, last_seconds: float = 0.0) -> None:
        self.found: list[Shelved] = []
        self.parts: list[Part] = []
        self._objects = self._bytes = 0
        self._end = time.monotonic() + max(_SECONDS_TO_GATHER, _TIMES_AS_LONG * last_seconds)

    def take(self, found: list[Shelved]) -> bool:
        """Append the keys of some objects, and say whether the group is now complete."""
        self.found += [entry._replace(places=entry.places + self._objects) for entry in found]
        self._objects += sum(len(entry.keys) for entry in found)
        self._bytes += sum(entry.keys.nbytes for entry in found)
        weight = 2 if self.parts else 1  # parts take as much memory again as adding does
        is_full = weight * self._objects >= _MOST_OBJECTS or weight * self._bytes >= _MOST_BYTES
        return is_full or time.monotonic() > self._end


def _may_stall(part: Part) -> bool:
    ends_batch = part.start + part.contents.size == part.batch.contents.size
    return ends_batch and not part.batch.is_followed()


def _backend_of(scheme: str) -> Backend | None:
    with suppress(BackendError):
        if (backend := get_backend(scheme.partition("/")[0])).scheme == scheme:
            return backend
    return None


def _translated(found: list[Shelved], old: Schemes, new: Schemes, rules: Rules) -> list[Shelved]:
    """The keys of the same classes under other schemes."""
    result = []
    for entry in found:
        if old.agree_on(new, entry.shelf):
            result.append(entry)
            continue
        contents = Contents.of(list(members(entry.shelf, entry.keys)))
        anew = keys_of(bool(new.small), contents, rules)
        result += [other._replace(places=entry.places[other.places]) for other in anew]
    return result
