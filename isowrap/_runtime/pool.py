"""The one pool of workers: local processes, a user's executor, or a Dask cluster."""

import math
import operator
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic, Protocol, TypeVar

from isowrap._base.checks import integer, shown
from isowrap._base.registered import Parcel
from isowrap._base.scope import Defer, Scope
from isowrap._runtime import deadline, messages, processors
from isowrap._runtime.messages import HasScheme
from isowrap.errors import InputError, IsowrapError, UnsupportedTypeError

Key = TypeVar("Key")
Task = TypeVar("Task")
Result = TypeVar("Result")

_inherited: Callable[[Any], Any]  # the function of a forked worker


class Executor(Protocol):
    """An executor of `concurrent.futures`, or a Dask client."""

    def submit(self, function: Callable[[], Any], /) -> Any: ...


def is_parallel(jobs: int, executor: Executor | None) -> bool:
    """Whether these arguments, which are checked, ask for workers."""
    if integer("jobs", jobs, 1) > 1 and executor is not None:
        raise InputError("give either jobs or executor, not both")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise UnsupportedTypeError(
            f"executor must be a concurrent.futures executor or a Dask client: {shown(executor)}"
        )
    return jobs > 1 or executor is not None


def size_of(jobs: int, executor: Any) -> int:
    """About how many tasks run at once."""
    if executor is None:
        return min(jobs, processors())
    if hasattr(executor, "scheduler_info") and executor.status == "running":
        with suppress(Exception):  # the first task will tell what is wrong
            return int(sum(executor.nthreads(callback_timeout=2).values())) or 1
    return processors()


class Pool(Generic[Task, Result]):
    """Workers that call one function. About `size` tasks keep them all busy."""

    def __init__(self, send: Callable[[Task], Any], size: int, client: Any = None) -> None:
        self.size = size
        self._send, self._client = send, client
        self._open: set[Any] = set()
        self.unanswered = 0  # also counts a task whose sending was interrupted
        #: Called now and then while a result is awaited.
        self.meanwhile: Callable[[], None] | None = None

    def in_order(
        self, tasks: Iterable[tuple[Key, Task] | None], ahead: int
    ) -> Iterator[tuple[Key, Result]]:
        """Each task's key with its result, while at most `ahead` later tasks are under way.

        A None among the tasks, or an error in reading them, comes after all results before it.
        """
        pending: deque[tuple[Key, Any]] = deque()

        def finished(but: int) -> Iterator[tuple[Key, Result]]:
            while len(pending) > but:
                key, future = pending.popleft()
                yield key, self._result(future)

        unread = iter(tasks)
        while True:
            try:
                entry = next(unread)
            except Exception as error:
                yield from finished(but=0)
                if isinstance(error, StopIteration):
                    return
                raise
            if entry is not None:
                pending.append((entry[0], self._submit(entry[1])))
            yield from finished(but=0 if entry is None else ahead)

    def _submit(self, task: Task) -> Any:
        """Start a task, and return its future."""
        self.unanswered += 1
        with self._explaining():
            future = self._send(task)
        self._open.add(future)
        return future

    def _result(self, future: Any) -> Result:
        """Wait for a task."""
        with self._explaining():
            self._wait(future)
            reply = future.result()
        self._open.discard(future)
        self.unanswered -= 1
        result: Result = messages.result_of(reply)
        return result

    def _wait(self, future: Any) -> None:
        """Wait in short turns, if need be. On Windows, Ctrl-C ends no wait for a lock."""
        in_turns = self.meanwhile or deadline.remaining() < math.inf or sys.platform == "win32"
        while in_turns and hasattr(future, "done") and not future.done():
            deadline.check()
            if self.meanwhile:
                self.meanwhile()
            with suppress(TimeoutError):
                future.exception(0.1)  # a `result` that is cut short can ruin a Dask client

    def cancel(self) -> None:
        """Withdraw the tasks whose results were not taken."""
        with suppress(Exception):  # a dead cluster has nothing to withdraw
            if self._client is None:
                for future in self._open:
                    future.cancel()
            elif self._open and self._client.status == "running":
                self._client.cancel(list(self._open))

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except IsowrapError:
            raise
        except Exception as error:
            cause = _cause(error, self._client)
            if cause is None:
                raise
            raise IsowrapError(cause) from error


def workers(
    function: Callable[[Task], Result],
    jobs: int = 1,
    executor: Executor | None = None,
    backend: HasScheme | None = None,
) -> Scope[Pool[Task, Result]]:
    """A pool on the executor, which is left open, or else on `jobs` new processes.

    A worker refuses every task unless it has this release, and this scheme for `backend`.
    """

    def begin(defer: Defer) -> Pool[Task, Result]:
        if executor is None:
            return _on_processes(function, jobs, backend, defer)
        pool = _on_executor(function, executor, backend)
        defer(pool.cancel)
        return pool

    return Scope(begin)


class _WithLabels:
    """A function that is unpickled after the registered labels, which its own data may need."""

    def __init__(self, function: Callable[[Any], Any], labels: Parcel) -> None:
        self._function, self._labels = function, labels

    def __call__(self, task: object) -> Any:
        return self._function(task)

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, ((self._labels, self._function), 1)


def _shared(
    function: Callable[[Any], Any], backend: HasScheme | None, by_value: bool
) -> messages.SharedFunction:
    shared = messages.SharedFunction(function, backend, by_value)
    shared.function = _WithLabels(function, Parcel(shared.dumps))
    return shared


def _on_executor(
    function: Callable[[Task], Result], executor: Any, backend: HasScheme | None
) -> Pool[Any, Any]:
    from concurrent.futures import ProcessPoolExecutor

    is_dask = hasattr(executor, "scheduler_info")
    is_local = isinstance(executor, ProcessPoolExecutor)
    shared = _shared(function, backend, by_value=not is_local)
    if is_dask or is_local:
        shared.pickled  # noqa: B018  (fails here, with the cause, if it cannot be pickled)
    # Dask would otherwise hash every task, and share results between runs.
    options = {"pure": False} if is_dask else {}

    def send(task: Task) -> Any:
        return executor.submit(messages.RemoteCall(shared, task), **options)

    # The executor's workers may use more processors than this process may.
    return Pool(send, max(size_of(1, executor), os.cpu_count() or 1), executor if is_dask else None)


def _cause(error: Exception, client: Any) -> str | None:
    """What an error of the executor means, if it is one of the known troubles."""
    from concurrent.futures import BrokenExecutor, CancelledError

    if isinstance(error, ImportError | AttributeError) and "isowrap" in str(error):
        has = "no isowrap" if error.name == "isowrap" else "another version of isowrap"
        return f"a worker has {has}; install version {messages.release()} on every worker"
    if isinstance(error, BrokenExecutor):
        return (
            "a worker process died, perhaps for want of memory; if it was spawned, the script "
            "needs an `if __name__ == '__main__':` guard"
        )
    if type(error).__name__ == "KilledWorker":
        return "every Dask worker that took one of the tasks died, perhaps for want of memory"
    reason = str(getattr(error, "reason", None) or "")
    is_cut_off = client is not None and (client.status != "running" or isinstance(error, OSError))
    if is_cut_off or reason == "scheduler-connection-lost":
        return "the connection to the Dask scheduler is lost, or the client is closed"
    if isinstance(error, CancelledError):
        return f"the executor or its scheduler cancelled a task ({reason or 'no reason given'})"
    return None


def _on_processes(
    function: Callable[[Task], Result], jobs: int, backend: HasScheme | None, defer: Defer
) -> Pool[Task, Result]:
    """Processes that end with the scope, or with this process however it ends."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    if multiprocessing.current_process().daemon:
        raise InputError(
            "a daemonic process, such as a worker of multiprocessing.Pool, cannot start workers; "
            "use jobs=1 there, or concurrent.futures.ProcessPoolExecutor in place of the Pool"
        )
    # Asking for the default context would fix the start method for the whole program.
    method = multiprocessing.get_start_method(allow_none=True)
    method = method or multiprocessing.get_all_start_methods()[0]
    forks = method == "fork"
    if sys.platform == "win32":
        jobs = min(jobs, 61)  # Python's pool can wait for no more there
    shared = _shared(function, backend, by_value=False)
    context = multiprocessing.get_context(method)
    inherited: Any = function if forks else None
    executor = ProcessPoolExecutor(jobs, context, _start_worker, (inherited,))

    def send(task: Task) -> Any:
        if forks:  # the worker is a copy of this process, so even lambdas reach it
            return executor.submit(_serve_inherited, shared.dumps(task))
        return executor.submit(messages.serve, *shared.pickled, shared.dumps(task))

    def end() -> None:
        if pool.unanswered and executor._processes:
            _kill(executor)
        executor.shutdown(cancel_futures=True)

    pool: Pool[Task, Result] = Pool(send, jobs)
    defer(end)
    return pool


def _kill(executor: Any) -> None:
    """Shutting down would wait for a worker deep in a hard graph, and there is no public way."""
    for process in list(executor._processes.values()):
        process.kill()
    # Or the executor would wait forever for the rest of a half-written result.
    executor._result_queue._writer.close()


def _serve_inherited(task: bytes) -> bytes:
    return messages.answer(_inherited, pickle.loads(task))


def _start_worker(function: Callable[[Any], Any]) -> None:
    import multiprocessing

    global _inherited
    _inherited = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    for name in ("SIGTERM", "SIGHUP"):  # a fork inherits the handlers that clean up for its parent
        if hasattr(signal, name) and callable(signal.getsignal(getattr(signal, name))):
            signal.signal(getattr(signal, name), signal.SIG_DFL)
    parent = multiprocessing.parent_process()
    assert parent is not None
    threading.Thread(target=_end_after, args=[parent.join], daemon=True).start()
    if sys.platform == "linux":
        import fcntl

        # That thread cannot run while C code holds the interpreter, so the system is asked too:
        # it sends the signal when the parent's end of this pipe closes.
        with suppress(OSError):
            fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, os.getpid())
            fcntl.fcntl(parent.sentinel, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, os.O_ASYNC)


def _end_after(wait: Callable[[], None]) -> None:
    wait()
    os._exit(1)
