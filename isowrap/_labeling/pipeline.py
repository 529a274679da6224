"""The one path on which many objects are labeled: in batches, here or in workers, in order."""

import functools
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized, ValuesView
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from isowrap._base.arrays import IntArray
from isowrap._base.checks import check_objects
from isowrap._graph.array import GraphArray
from isowrap._graph.batch import LONGEST_RUN, Batch, Contents, runs_of
from isowrap._graph.graph import Graph
from isowrap._labeling.arrays import has_kernel
from isowrap._objects.registry import snapshot
from isowrap._objects.restricted import restricted
from isowrap._objects.value import Value
from isowrap._runtime import deadline
from isowrap._runtime.pool import Executor, is_parallel, workers
from isowrap._runtime.progress import progress_bar
from isowrap.backends import Backend, get_backend
from isowrap.backends._registry import BackendChoice
from isowrap.errors import LimitError, TimeLimitError

R = TypeVar("R")

# A part should take about this long: enough to repay a call or a message, too little to notice.
_SECONDS_FOR_A_PART = 0.05
_LARGEST_PART = 1 << 15
_READ_AHEAD = (
    "the workers took objects from an iterator ahead of the results, and these are lost to it; "
    "to stop early, pass islice(objects, n) instead"
)


class Rules(NamedTuple):
    """The options that bear on each object. Workers get them too."""

    backend: Backend
    timeout: float | None = None
    group: Any = None


class Settings(NamedTuple):
    """All options of a call on many objects."""

    rules: Rules
    jobs: int = 1
    executor: Executor | None = None
    progress: bool = False
    uses_threads: bool = False  # for the jobs

    @property
    def is_parallel(self) -> bool:
        return is_parallel(self.jobs, self.executor)


def checked_settings(
    backend: BackendChoice,
    timeout: float | None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
    group: Any = None,
) -> Settings:
    """The arguments of a public call, checked before the first object is asked for."""
    is_parallel(jobs, executor)
    rules = Rules(backend=get_backend(backend), timeout=deadline.checked(timeout), group=group)
    return Settings(rules=rules, jobs=jobs, executor=executor, progress=progress)


def on_threads(xs: Iterable[Any], settings: Settings) -> Settings:
    """For a call that gives arrays to the kernel, which needs no processes and no copies."""
    backend, _, group = settings.rules
    is_able = settings.jobs > 1 and group is None and backend.name in ("auto", "stable")
    return settings._replace(uses_threads=is_able and isinstance(xs, GraphArray) and has_kernel(xs))


class Part(NamedTuple):
    """The objects of a batch from the place `start` on, whose own places count from there."""

    batch: Batch
    start: int
    contents: Contents


# Labels some objects. It must pickle, and leave nothing behind if it fails.
Label: TypeAlias = Callable[[Contents, Rules], R]
# Says, as a batch arrives, what is to be labeled and how.
Plan: TypeAlias = Callable[[Contents], tuple[Contents, Label[R]]]


class _Outcome(NamedTuple, Generic[R]):
    results: list[R]  # one for the whole part, or one for each object up to the error
    is_whole: bool
    seconds: float
    error: Exception | None = None


def labeled(xs: Iterable[Any], plan: Plan[R], settings: Settings) -> Iterator[tuple[Part, R]]:
    """The objects in parts, each with its result. An error comes after the results before it.

    A part counts as taken once the next is asked for. A caller that may stop within one says how
    far it got, in the batch's `taken`.
    """
    check_objects(xs)
    found = _labeled_parts(xs, plan, settings)
    if not settings.progress:
        return found
    return with_progress(found, xs, lambda pair: pair[0].contents.size)


def with_progress(items: Iterable[R], xs: Iterable[Any], size: Callable[[R], int]) -> Iterator[R]:
    """The items, while a bar shows how many of the objects `xs` they have stood for."""
    with progress_bar(total=len(xs) if isinstance(xs, Sized) else None) as bar:
        for item in items:
            bar.update(size(item))
            yield item


def can_read_ahead(xs: Iterable[Any]) -> bool:
    """Whether taking objects early can be noticed by no one, as it could with a generator."""
    is_plain = isinstance(xs, list | tuple | set | frozenset | ValuesView | GraphArray)
    return is_plain or hasattr(xs, "__isowrap_batches__")


def _labeled_parts(
    xs: Iterable[Any], plan: Plan[R], settings: Settings
) -> Iterator[tuple[Part, R]]:
    attempt, backend = functools.partial(_attempt, settings.rules), settings.rules.backend
    with (
        _threads(settings) as threads,
        workers(attempt, settings.jobs, threads or settings.executor, backend)
        if settings.is_parallel
        else nullcontext() as pool,
    ):
        splitter = _Splitter(waits=pool is not None)
        tasks = splitter.tasks(xs, plan)
        if pool:
            outcomes = pool.in_order(tasks, ahead=2 * pool.size)
        else:
            outcomes = ((part, attempt(task)) for part, task in filter(None, tasks))
        try:
            for part, outcome in outcomes:
                yield from splitter.results(part, outcome)
        except GeneratorExit:
            is_spent, last = isinstance(xs, Iterator) and not can_read_ahead(xs), splitter.last
            if pool and is_spent and last and last.taken < last.contents.size:
                warnings.warn(_READ_AHEAD, RuntimeWarning, stacklevel=1)
            raise


def _threads(settings: Settings) -> AbstractContextManager[Any]:
    if not settings.uses_threads:
        return nullcontext()
    from concurrent.futures import ThreadPoolExecutor  # which is slow to import

    return ThreadPoolExecutor(settings.jobs)


class _Splitter:
    """Cuts batches into parts of a size that suits the pace so far."""

    def __init__(self, waits: bool) -> None:
        self.waits = waits  # for workers
        self.last: Batch | None = None
        self._size = 1

    def tasks(
        self, xs: Iterable[Any], plan: Plan[R]
    ) -> Iterator[tuple[Part, tuple[Label[R], Contents]] | None]:
        """Each part with its task, and None where the next batch may be long in coming."""
        for batch in _batches(xs):
            self.last, start = batch, 0
            contents, label = plan(batch.contents)
            while (start := max(start, batch.taken)) < contents.size:
                some = contents.cut(start, min(start + self._size, contents.size))
                yield Part(batch, start, some), (label, some)
                start += some.size
            if self.waits and not batch.is_followed():
                yield None

    def results(self, part: Part, outcome: _Outcome[R]) -> Iterator[tuple[Part, R]]:
        size = part.contents.size
        suitable = int(size * _SECONDS_FOR_A_PART / max(outcome.seconds, 1e-6))
        if outcome.seconds > _SECONDS_FOR_A_PART:
            self._size = max(suitable, 1)
        else:
            self._size = max(self._size, min(suitable, 8 * size, _LARGEST_PART))
        batch, step = part.batch, size if outcome.is_whole else 1
        for place, result in enumerate(outcome.results):
            yield Part(batch, part.start + place, part.contents.cut(place, place + step)), result
            batch.taken = max(batch.taken, part.start + place + step)
        if outcome.error is not None:
            culprit = part.start + len(outcome.results)
            batch.taken = max(batch.taken, culprit + 1)
            with batch.blaming(culprit):
                raise outcome.error


def _attempt(rules: Rules, task: tuple[Label[R], Contents]) -> _Outcome[R]:
    """Label a part at once; if that fails or overruns the time for one object, one by one."""
    (label, contents), began = task, time.monotonic()

    def limited(some: Contents) -> R:
        with deadline.time_limit(rules.timeout):
            return label(some if rules.group is None else _restricted_to(rules.group, some), rules)

    unexplained = None
    if contents.size > 1:
        try:
            whole = limited(contents)
            return _Outcome(results=[whole], is_whole=True, seconds=time.monotonic() - began)
        except (TimeLimitError, LimitError, MemoryError):
            pass  # which many objects can meet although none does alone
        except Exception as error:
            unexplained = error
    results, failure = [], None
    try:
        for place in range(contents.size):
            results.append(limited(contents.cut(place, place + 1)))
    except Exception as error:
        failure = error
    if unexplained is not None and failure is None:  # no object is to blame
        raise unexplained
    return _Outcome(
        results=results, is_whole=False, seconds=time.monotonic() - began, error=failure
    )


def _restricted_to(group: Any, contents: Contents) -> Contents:
    """An object with a group is an object of another kind, and never a mask."""
    return Contents.of([restricted(x, group) for x in contents.as_objects()])


class _Objects(Batch):
    """The caller's own objects, with snapshots that show them as they were when they came."""

    def __init__(self, objects: Sequence[Any], snapshots: Sequence[Any], is_followed: bool) -> None:
        super().__init__(Contents.of(snapshots))
        self._objects, self._is_followed = objects, is_followed

    def objects(self, places: IntArray) -> Iterable[Any]:
        return map(self._objects.__getitem__, places.tolist())

    def is_followed(self) -> bool:
        return self._is_followed


def _batches(xs: Iterable[Any]) -> Iterator[Batch]:
    if hasattr(xs, "__isowrap_batches__"):
        for found in xs.__isowrap_batches__():
            yield from [found] if isinstance(found, Batch) else _in_batches(found)
    elif isinstance(xs, GraphArray):
        yield _Objects(xs, xs, is_followed=True)
    elif isinstance(xs, list | tuple):
        done = 0
        # The caller may make a list longer on seeing the results for its last objects.
        while some := xs[done : done + LONGEST_RUN]:
            if _are_snapshots(some):
                yield _Objects(some, some, is_followed=True)
            else:
                yield from _in_batches(some)
            done += len(some)
    else:
        yield from _in_batches(xs, may_stall=not isinstance(xs, Sized))


def _in_batches(xs: Iterable[Any], may_stall: bool = False) -> Iterator[Batch]:
    for number, run in enumerate(runs_of((x, snapshot(x)) for x in xs)):
        objects, snapshots = zip(*run, strict=True)
        yield _Objects(objects, snapshots, is_followed=number > 0 or not may_stall)


def _are_snapshots(objects: Sequence[Any]) -> bool:
    """Whether all are isowrap's own, which one of each type shows."""
    samples = dict(zip(map(type, objects), objects, strict=True)).values()
    return all(isinstance(x, Graph | Value) and not hasattr(x, "__isowrap__") for x in samples)
