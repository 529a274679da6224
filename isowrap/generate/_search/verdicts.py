"""The event that searches emit for each child that they consider."""

from typing import Any, NamedTuple

ACCEPTED = "accepted"
SAME_AS_SIBLING = "isomorphic to a sibling"
OTHER_PARENT = "belongs to another parent"
NOT_EXTREME = "not first in its class"
SEEN = "seen before"


class Verdict(NamedTuple):
    """What became of a child. `parent` equals the `child` of its own verdict, or is the root."""

    level: int  # of the parent; the root's is 0
    parent: Any
    child: Any
    reason: str

    @property
    def accepted(self) -> bool:
        return self.reason == ACCEPTED
