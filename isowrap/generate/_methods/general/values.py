"""Which of a problem's objects can change, and copies of those."""

import io
import pickle
from typing import Any, TypeVar

from isowrap._base.pickling import is_ours
from isowrap._graph.graph import is_foreign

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


def detached(x: T) -> T:
    """A copy that may be edited. Unlike `copy.deepcopy`, it keeps the identity of tokens.

    A token is a part that compares by identity and is no graph, such as a card of the problem's
    own deck, whose copy would be another card.
    """
    if is_ours(x) or is_value(x):
        return x
    tokens: list[Any] = []

    class Copier(pickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            kind: Any = type(part)
            is_token = kind.__eq__ is object.__eq__ and part is not x and not is_foreign(part)
            if not (is_token or is_ours(part)):
                return None
            tokens.append(part)
            return len(tokens) - 1

    class Restorer(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return tokens[number]

    stream = io.BytesIO()
    try:
        Copier(stream).dump(x)
    except (pickle.PicklingError, TypeError, RecursionError):
        return x
    stream.seek(0)
    copy: T = Restorer(stream).load()
    return copy
