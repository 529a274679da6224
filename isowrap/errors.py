"""The errors that isowrap raises. Each message is one line that names the cause."""

from typing import Any

__all__ = [
    "BackendError",
    "FormatError",
    "InputError",
    "IsowrapError",
    "LimitError",
    "TimeLimitError",
    "UnsupportedTypeError",
]


class IsowrapError(Exception):
    """The base of every error that isowrap raises on purpose.

    Examples
    --------
    >>> import isowrap as iw
    >>> try:
    ...     iw.Graph(2, [(0, 5)])
    ... except IsowrapError as error:
    ...     print(error)
    vertex 5 in edge (0, 5) is out of range: the vertices are 0 to 1

    See Also
    --------
    isowrap.errors
    """


class InputError(IsowrapError, ValueError):
    """An object or argument is malformed."""


class UnsupportedTypeError(InputError, TypeError):
    """An object or label is of a type that isowrap does not take."""


class FormatError(InputError):
    """A file, certificate or journal is broken or ambiguous, or cannot hold an object."""


class BackendError(IsowrapError, ValueError):
    """A backend is unknown, is not installed, or does not take this graph."""


class LimitError(IsowrapError, ValueError):
    """The work is beyond a stated limit, and was refused before it began."""


class TimeLimitError(IsowrapError, TimeoutError):
    """A call ran past its ``timeout``.

    Attributes
    ----------
    counted : int or None
        From a search that was being counted: the number of objects so far.
    estimate : isowrap.generate.Estimate or None
        From such a search: how large the whole of it is, if that could be estimated.
    """

    counted: int | None = None
    estimate: Any = None
