"""Which of a problem's objects can change, and copies of those."""

import enum
import io
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

from isowrap._base.lazy import lazy
from isowrap._base.pickling import is_ours
from isowrap._graph.graph import is_foreign
from isowrap.generate._search.journal.reads import is_installed
from isowrap.generate._search.journal.survey import Survey

T = TypeVar("T")

_ATOMS = frozenset([int, str, bytes, bool, float, type(None)])


def is_value(x: Any) -> bool:
    """Whether equality says all about the object, and it cannot change."""
    pending = [x]
    while pending:
        part = pending.pop()
        if type(part) in (tuple, frozenset):
            pending += part
        elif type(part) not in _ATOMS:
            return False
    return True


class Copier:
    """Makes copies that may be edited. Unlike `copy.deepcopy`, it keeps the problem's own tokens.

    A token compares by identity, as a card of the problem's deck may, so its copy is another card.
    """

    def __init__(self, problem: object) -> None:
        self._problem = problem

    def __call__(self, x: T) -> T:
        if is_ours(x) or is_value(x):
            return x
        shared: list[Any] = []

        def place_if_shared(part: Any) -> int | None:
            if part is x or not (is_ours(part) or self._is_token(part)):
                return None
            shared.append(part)
            return len(shared) - 1

        stream = io.BytesIO()
        try:
            _Packer(stream, place_if_shared).dump(x)
        except (pickle.PicklingError, TypeError, RecursionError):
            return x
        copy: T = _Unpacker(io.BytesIO(stream.getvalue()), shared).load()
        return copy

    def _is_token(self, part: Any) -> bool:
        kind: Any = type(part)
        if kind.__eq__ is not object.__eq__ or is_foreign(part):
            return False
        is_code = isinstance(part, type | enum.Enum)
        return is_code or is_installed(kind.__module__) or self._survey.has_met(part)

    @lazy
    def _survey(self) -> Survey:
        return Survey({"problem": self._problem})

    def __reduce__(self) -> tuple[Any, ...]:
        return Copier, (self._problem,)


class _Packer(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, place: Callable[[Any], int | None]) -> None:
        super().__init__(stream)
        self._place = place

    def persistent_id(self, part: Any) -> int | None:
        return self._place(part)


class _Unpacker(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(stream)
        self._shared = shared

    def persistent_load(self, place: int) -> Any:
        return self._shared[place]
