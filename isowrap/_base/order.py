"""An order for collections that have none, so that no result depends on hashes."""

from collections.abc import Iterable, Mapping, MappingView, Set
from typing import Any, TypeVar

from isowrap._base.labels import Labeling
from isowrap.errors import InputError

T = TypeVar("T")


def is_unordered(items: object) -> bool:
    """Whether this is a set. Dict keys and networkx's views act as sets, but keep their order."""
    return isinstance(items, Set) and not isinstance(items, Mapping | MappingView)


def ordered(items: T) -> T | list[Any]:
    """A set as a list in the order of labels, and anything else as it is."""
    return in_order(items) if isinstance(items, Set) and is_unordered(items) else items


def in_order(points: Iterable[Any]) -> list[Any]:
    """Distinct points in the order of labels, or as they come if they are not all labels."""
    listed = list(points)
    if set(map(type, listed)) in ({int}, {str}):
        return sorted(listed)
    try:
        ranks = Labeling.of_points(listed).indices
    except InputError:
        return listed
    return [listed[i] for i in ranks.argsort(kind="stable").tolist()]
