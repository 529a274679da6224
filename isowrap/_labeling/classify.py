"""The calls on many objects: their classes, one of each class, and their certificates."""

from collections.abc import Iterable, Iterator, Sized
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from isowrap._base.arrays import IntArray, ints, run_starts, sorting_order, zeros
from isowrap._base.checks import check_objects, names_options
from isowrap._graph.array import GraphArray
from isowrap._graph.batch import Contents
from isowrap._labeling.batches import certificates_of
from isowrap._labeling.canonical import certificate
from isowrap._labeling.classes import Classes, Classified, classified
from isowrap._labeling.pipeline import (
    Part,
    Rules,
    Settings,
    can_read_ahead,
    checked_settings,
    labeled,
    on_threads,
    with_progress,
)
from isowrap._objects.restricted import restricted
from isowrap._runtime.pool import Executor
from isowrap.backends._registry import BackendChoice
from isowrap.errors import InputError

T = TypeVar("T")

# Fewer objects than this are labeled sooner one by one.
_WORTH_A_BATCH = 32


@names_options
def classify(
    xs: Iterable[Any],
    *,
    backend: BackendChoice = None,
    timeout: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
    group: Any = None,
) -> list[list[int]]:
    """Sort objects into isomorphism classes.

    Parameters
    ----------
    xs : iterable
        Objects of any supported kinds. The graphs of a search or of `read` are labeled without
        being built, which is the quickest.
    backend : str or Backend, optional
    timeout : float, optional
        Seconds allowed for each object.
    jobs : int
        The number of local processes that label; for a `GraphArray` they may be threads.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to label instead. It is left open.
    progress : bool
        Whether to show a bar.
    group : PermutationGroup, optional
        The relabelings that are allowed, as in `canonize`.

    Returns
    -------
    list of lists of int
        The indices of each class, in order of first appearance.

    Examples
    --------
    >>> from isowrap import Graph
    >>> classify([Graph(3, [(0, 1)]), Graph(3, []), Graph(3, [(1, 2)])])
    [[0, 2], [1]]

    See Also
    --------
    unique, certificates
    """
    firsts = firsts_of(xs, checked_settings(backend, timeout, jobs, executor, progress, group))
    order = sorting_order(firsts)
    indices, starts = order.tolist(), np.flatnonzero(run_starts(firsts[order])).tolist()
    return [indices[start:end] for start, end in pairwise([*starts, len(indices)])]


@names_options
def unique(
    xs: Iterable[T],
    *,
    backend: BackendChoice = None,
    timeout: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
    group: Any = None,
) -> Iterator[T]:
    """The first object of each isomorphism class, lazily.

    Parameters
    ----------
    xs : iterable
        Lists, tuples, sets, arrays of graphs, searches and files are labeled in batches. From any
        other iterable no object is taken before it is needed, unless there are workers. That is
        slower, but lets a generator depend on the results so far.
    backend, timeout, jobs, executor, progress, group
        As in `classify`.

    Yields
    ------
    object
        The members of `xs` themselves, in their order.

    Examples
    --------
    >>> from isowrap import Graph
    >>> [g.edges for g in unique([Graph(3, [(0, 1)]), Graph(3, []), Graph(3, [(1, 2)])])]
    [((0, 1),), ()]

    See Also
    --------
    classify, Catalog
    """
    check_objects(xs)
    settings = checked_settings(backend, timeout, jobs, executor, progress, group)
    if (can_read_ahead(xs) and not _is_short(xs)) or settings.is_parallel:
        return _representatives(classified(xs, settings))
    return (x for x, index, first in _one_by_one(xs, settings) if first == index)


@names_options
def certificates(
    xs: Iterable[Any],
    *,
    backend: BackendChoice = None,
    timeout: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
    group: Any = None,
) -> Iterator[bytes]:
    """The certificate of each object, lazily, and quicker than one by one.

    Parameters
    ----------
    xs : iterable
        As in `unique`: only lists, tuples, sets, searches and files are labeled in batches.
    backend, timeout, jobs, executor, progress, group
        As in `classify`.

    Yields
    ------
    bytes
        What `certificate` gives, in the order of `xs`. One can end in a zero byte, which NumPy's
        ``S`` arrays drop: collect them with ``dtype=object``.

    Examples
    --------
    >>> from isowrap import generate as gen
    >>> len(set(certificates(gen.graphs(4))))
    11

    See Also
    --------
    certificate, classify, Catalog
    """
    check_objects(xs)
    settings = checked_settings(backend, timeout, jobs, executor, progress, group)
    if settings.rules.backend.name == "stable":
        settings = on_threads(xs, settings)
    if can_read_ahead(xs) or settings.is_parallel:
        return _singly(labeled(xs, lambda contents: (contents, _certificates), settings))
    items = with_progress(xs, xs, lambda _: 1) if progress else xs
    chosen = settings.rules.backend
    return (certificate(restricted(x, group), backend=chosen, timeout=timeout) for x in items)


def firsts_of(xs: Iterable[Any], settings: Settings) -> IntArray:
    """For each object, the index of the first of its class."""
    check_objects(xs)
    if _is_short(xs) and not settings.is_parallel:
        return ints([first for _, _, first in _one_by_one(xs, settings)])
    return np.concatenate([zeros(0), *(found.firsts for found in classified(xs, settings))])


def _singly(parts: Iterable[tuple[Part, list[bytes]]]) -> Iterator[bytes]:
    for (batch, start, _), results in parts:
        for place, result in enumerate(results, start):
            if place >= batch.taken:  # or another loop over the same reader has had the object
                batch.taken = place + 1
                yield result


def _representatives(stream: Iterable[Classified]) -> Iterator[Any]:
    for found in stream:
        if len(places := found.new):
            batch = found.batch
            for taken, x in zip((places + 1).tolist(), batch.objects(places), strict=True):
                if batch.taken >= taken:
                    raise InputError(
                        "another loop took objects from the reader that unique had read ahead; "
                        "to share a reader, pass (x for x in reader)"
                    )
                batch.taken = taken
                yield x


def _is_short(xs: Iterable[Any]) -> bool:
    return isinstance(xs, Sized) and len(xs) < _WORTH_A_BATCH and not isinstance(xs, GraphArray)


def _one_by_one(xs: Iterable[T], settings: Settings) -> Iterator[tuple[T, int, int]]:
    """Each object as it comes, with its index and that of the first of its class."""
    classes, group = Classes(settings), settings.rules.group
    items = with_progress(xs, xs, lambda _: 1) if settings.progress else xs
    for index, x in enumerate(items):
        yield x, index, classes.first(restricted(x, group), index)


def _certificates(contents: Contents, rules: Rules) -> list[bytes]:
    return certificates_of(contents.as_objects(), rules.backend)
