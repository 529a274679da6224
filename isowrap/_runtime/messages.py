"""How work travels to another process, and how that process shows that it would work alike.

A task travels as ``partial(pickle.loads, bytes)``, which any Python can receive. So a scheduler
needs no isowrap, and a worker that lacks this module fails in a way that can be explained.
"""

import functools
import os
import pickle
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from isowrap._base.lazy import lazy
from isowrap._version import __version__
from isowrap.errors import BackendError, InputError, IsowrapError

# Under this protocol NumPy rebuilds arrays aligned and writable, which kernels need. Under the
# next one they are views of whatever buffer they came in.
_PROTOCOL = 4

_opened = threading.local()


@functools.cache
def release() -> str:
    """The version with a digest of the source, since two checkouts may share a version."""
    import hashlib
    from pathlib import Path

    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("[a-z_]*.py"), key=Path.as_posix):
        if not path.parent.name.startswith("."):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} ({digest.hexdigest()[:8]})"


class HasScheme(Protocol):
    """A backend, as far as workers must agree on it."""

    @property
    def scheme(self) -> str: ...


class Outcome(NamedTuple):
    """What a task gave or raised. Whatever a future itself raises is the executor's trouble."""

    result: Any = None
    error: Exception | None = None


class SharedFunction:
    """A function for workers to call, and the backend whose scheme they must share.

    With `by_value`, lambdas and local classes travel too, if cloudpickle is installed.
    """

    def __init__(
        self, function: Callable[[Any], Any], backend: HasScheme | None, by_value: bool
    ) -> None:
        self.function = function
        self._backend = backend
        self._by_value = by_value

    @lazy
    def pickled(self) -> tuple[str, bytes]:
        """This release, and the bytes that only the same release may open."""
        scheme = None if self._backend is None else self._backend.scheme
        once = os.urandom(8)  # so that no worker reuses the function of an earlier run
        return release(), self.dumps((self.function, self._backend, scheme, once))

    def dumps(self, value: object) -> bytes:
        try:
            return _dumps(value, self._by_value)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                "the work cannot be sent to other processes; define its functions and classes at "
                f"the top level of a module ({error})"
            ) from None


class RemoteCall:
    """One task. An executor that stays in this process calls it, and nothing is pickled."""

    def __init__(self, shared: SharedFunction, task: object) -> None:
        self._shared, self._task = shared, task
        self.__name__ = "isowrap"  # what a dashboard shows

    def __call__(self) -> Outcome:
        try:
            return Outcome(result=self._shared.function(self._task))
        except Exception as error:
            return Outcome(error=error)

    def __reduce__(self) -> tuple[Any, ...]:
        request = _Request((*self._shared.pickled, self._shared.dumps(self._task)))
        return functools.partial, (pickle.loads, pickle.dumps(request, _PROTOCOL))


class _Request:
    """Unpickling this does the work."""

    def __init__(self, arguments: tuple[str, bytes, bytes]) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return serve, self._arguments


def serve(sender: str, shared: bytes, task: bytes) -> bytes:
    """In a worker: the pickled outcome of a task. Other releases call this, so keep its form."""
    return answer(lambda data: _unpickled_function(sender, shared)(pickle.loads(data)), task)


def answer(function: Callable[[Any], Any], task: object) -> bytes:
    """The outcome of a call, as plain types that every release can read."""
    try:
        return pickle.dumps((function(task), None), _PROTOCOL)
    except Exception as error:
        import traceback

        trace = "".join(traceback.format_exception(error))
        try:
            data = _dumps((None, error, trace), by_value=True)
            pickle.loads(data)
        except Exception:
            stand_in = IsowrapError(f"a worker raised {type(error).__name__}: {error}")
            data = pickle.dumps((None, stand_in, trace), _PROTOCOL)
        return data


def result_of(reply: Outcome | bytes) -> Any:
    """What the task gave; or raise what it raised."""
    result, error, *trace = pickle.loads(reply) if isinstance(reply, bytes) else reply
    if error is None:
        return result
    if trace:
        raise error from RuntimeError(f"in a worker:\n{trace[0]}")
    raise error


def _unpickled_function(sender: str, shared: bytes) -> Callable[[Any], Any]:
    """The function to call. Each thread keeps its last one, with whatever that has cached."""
    if sender != release():
        raise IsowrapError(
            f"a worker runs isowrap version {release()}, not {sender}; "
            "install the same one everywhere, and restart the workers"
        )
    if getattr(_opened, "shared", None) != shared:
        try:
            function, backend, scheme, _ = pickle.loads(shared)
        except (ImportError, AttributeError) as error:
            raise IsowrapError(
                f"a worker cannot load the work ({error}); its functions and classes must be in "
                "a module that every worker can import"
            ) from error
        _check_scheme(backend, scheme)
        _opened.shared, _opened.function = shared, function
    opened: Callable[[Any], Any] = _opened.function
    return opened


def _check_scheme(backend: HasScheme | None, scheme: str | None) -> None:
    # A built-in backend travels by name, so here it has the scheme of this machine.
    if backend is not None and backend.scheme != scheme:
        raise BackendError(
            f"a worker labels by the scheme {backend.scheme}, not {scheme}; install the same "
            "packages everywhere, or choose a backend that all have, such as native"
        )


def _dumps(value: object, by_value: bool) -> bytes:
    if by_value:
        try:
            import cloudpickle
        except ImportError:
            pass
        else:
            return bytes(cloudpickle.dumps(value, _PROTOCOL))
    return pickle.dumps(value, _PROTOCOL)
