"""Events that algorithms emit as they run; the pictures are drawn from them.

An algorithm asks for ``listener()`` once and builds events only if there is one, so it pays
nothing when nobody listens. Event classes live beside the algorithm that emits them.
"""

from collections.abc import Callable
from contextvars import ContextVar
from math import inf
from typing import Any

from isowrap._base.scope import Defer, Scope, assign
from isowrap.errors import LimitError

Listener = Callable[[object], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def listener() -> Listener | None:
    """The function to call with each event, if anybody listens."""
    return _listener.get()


def recording(kinds: type | tuple[type, ...] = object, most: float = inf) -> Scope[list[Any]]:
    """Collect the events of these kinds that are emitted inside the block."""
    events: list[Any] = []

    def keep(event: object) -> None:
        if isinstance(event, kinds):
            if len(events) >= most:
                raise LimitError(f"a picture holds at most {most} steps; try a smaller case")
            events.append(event)

    def begin(defer: Defer) -> list[Any]:
        assign(_listener, keep, defer)
        return events

    return Scope(begin)
