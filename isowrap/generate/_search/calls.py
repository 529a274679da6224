"""How a search says which one it is: by the public call that made it.

Journals and pickles hold that call, so they depend on no private class or field.
"""

import inspect
import operator
from collections.abc import Callable, Iterator, ValuesView
from typing import Any, NamedTuple

import numpy as np

from isowrap._base.checks import check_size
from isowrap.backends._base import Backend
from isowrap.backends._registry import get_backend

# The packages whose objects are known to have a plain `copy`.
_COPIED = {"builtins", "collections", "numpy", "networkx", "scipy", "igraph"}


class Call(NamedTuple):
    """A function of `isowrap.generate`, and what it was given."""

    name: str
    #: Those at their defaults are left out, so that a new option changes no earlier call.
    arguments: dict[str, Any]
    backend: Backend | None
    revision: int

    @property
    def edition(self) -> tuple[int, str | None]:
        """What else decides how the search is cut into parts and pieces."""
        return self.revision, None if self.backend is None else self.backend.scheme


def call_of(function: Callable[..., Any], revision: int, /, *args: Any, **options: Any) -> Call:
    """The record of a call that has succeeded."""
    signature = inspect.signature(function)
    given = signature.bind(*args, **options).arguments
    choice = given.pop("backend", None)
    backend = get_backend(choice) if "backend" in signature.parameters else None
    arguments = {
        name: _snapshot(value)
        for name, value in given.items()
        if not _is_default(value, signature.parameters[name].default)
    }
    return Call(function.__name__, arguments, backend, revision)


def rereadable(value: Any) -> Any:
    """The argument, or its items if they could not be read again or stored."""
    if not isinstance(value, Iterator | ValuesView):
        return value
    check_size(operator.length_hint(value), "members of an argument", 8)
    return list(value)


def _is_default(value: Any, default: Any) -> bool:
    if isinstance(value, list | tuple):
        return not value and default == ()
    return isinstance(value, int | str | np.generic | None) and _snapshot(value) == default


def _snapshot(value: Any) -> Any:
    """The value as it is now, since the caller may go on to change it."""
    if isinstance(value, np.generic):
        return value.item()
    if type(value) is dict:
        return {key: _snapshot(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_snapshot, value))
    is_data = type(value).__module__.partition(".")[0] in _COPIED
    return value.copy() if is_data and hasattr(value, "copy") else value
