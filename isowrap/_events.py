"""Events that algorithms emit as they run; the pictures are drawn from them.

An algorithm asks for ``listener()`` once and builds events only if there is one, so it pays
nothing when nobody listens. Event classes live beside the algorithm that emits them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[object], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def listener() -> Listener | None:
    """The function to call with each event, if anybody listens."""
    return _listener.get()


@contextmanager
def recording() -> Iterator[list[object]]:
    """Collect the events emitted inside the block."""
    events: list[object] = []
    token = _listener.set(events.append)
    try:
        yield events
    finally:
        _listener.reset(token)
