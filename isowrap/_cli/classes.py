"""Sorting a stream into classes, in memory that grows with the classes alone."""

import functools
import itertools
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

import isowrap as iw
from isowrap._arrays import IntArray, ints
from isowrap._cli import small_graphs
from isowrap._cli.inputs import naming
from isowrap._formats.chunks import Chunk
from isowrap._formats.masks import word_type
from isowrap.backends import Backend, get_backend

# A backend labels about this many graphs in the time that loading Numba takes.
_WORTH_COMPILING = 30_000
# A chunk with this many graphs has more right behind it, so looking ahead holds up nothing.
_FULL_CHUNK = 1000


def firsts(
    chunks: Iterable[Chunk], timeout: float | None, jobs: int
) -> Iterator[tuple[Chunk, IntArray]]:
    """Each chunk, and for each of its objects the index in the stream of the first in its class."""
    backend = get_backend()
    tasks = _with_engine(chunks, backend.name == "auto")
    results: Iterator[tuple[tuple[Chunk, bool], list[Hashable]]]
    if jobs == 1:
        from isowrap._classify import _Classes

        classes = _Classes(screen=backend.name == "auto")
        results = ((task, _keys(task, backend, timeout, classes)) for task in tasks)
    else:
        from isowrap._cli.pool import in_parallel

        results = in_parallel(
            functools.partial(_keys, backend=backend, timeout=timeout), tasks, jobs
        )
    seen: dict[Hashable, int] = {}
    indices = itertools.count()
    was_compiled = False
    for (chunk, is_compiled), keys in results:
        if is_compiled and not was_compiled:
            seen, was_compiled = _rekeyed(seen), True
        yield chunk, np.fromiter(map(seen.setdefault, keys, indices), np.int64, len(keys))


def _with_engine(chunks: Iterable[Chunk], may_compile: bool) -> Iterator[tuple[Chunk, bool]]:
    """Each chunk, and whether there have been enough graphs to repay the compiled labeler."""
    held: list[Chunk] = []
    total, is_compiled = 0, False
    for chunk in chunks:
        held.append(chunk)
        count = sum(len(rows) for _, rows in chunk.small if _fits_compiled(rows.shape[1]))
        total += count
        if may_compile and total >= _WORTH_COMPILING:
            may_compile, is_compiled = False, small_graphs.load_compiled()
        if not may_compile or count < _FULL_CHUNK:
            yield from ((waiting, is_compiled) for waiting in held)
            held = []
    yield from ((waiting, is_compiled) for waiting in held)


def _keys(
    task: tuple[Chunk, bool], backend: Backend, timeout: float | None, classes: Any = None
) -> list[Hashable]:
    """For each object, something equal exactly for isomorphic ones."""
    chunk, is_compiled = task
    keys: list[Hashable] = [None] * len(chunk.items)
    for places, rows in chunk.small:
        if is_compiled and _fits_compiled(rows.shape[1]):
            forms = small_graphs.by_compiled(rows)
        else:
            forms = small_graphs.by_backend(chunk, places, rows, backend, timeout)
        if len(places) == len(keys):
            return _packed(forms)
        for place, key in zip(places, _packed(forms), strict=True):
            keys[place] = key
    for place, x in chunk.others:
        with naming(chunk.place(place)):
            item = iw.canonize(x, backend, timeout=timeout)
            keys[place] = (item.certificate,) if classes is None else classes.number(item)
    return keys


def _fits_compiled(n: int) -> bool:
    return n <= small_graphs.MAX_COMPILED


def _packed(forms: IntArray) -> list[Hashable]:
    """Each form as bytes, whose length tells the number of vertices."""
    words = np.ascontiguousarray(forms, dtype=word_type(forms.shape[1]))
    keys: list[Hashable] = words.view(f"V{words.shape[1] * words.itemsize}").ravel().tolist()
    return keys


def _rekeyed(seen: dict[Hashable, int]) -> dict[Hashable, int]:
    """The classes so far, for the compiled labeler. A key is a whole graph, so it is relabeled."""
    sizes = {n * word_type(n).itemsize: n for n in range(1, small_graphs.MAX_COMPILED + 1)}
    result: dict[Hashable, int] = {}
    by_size: dict[int, list[bytes]] = {}
    for key, first in seen.items():
        if isinstance(key, bytes) and len(key) in sizes:
            by_size.setdefault(sizes[len(key)], []).append(key)
        else:
            result[key] = first
    for n, keys in by_size.items():
        rows = ints(np.frombuffer(b"".join(keys), dtype=word_type(n))).reshape(-1, n)
        result.update(
            zip(_packed(small_graphs.by_compiled(rows)), map(seen.__getitem__, keys), strict=True)
        )
    return result
