"""What the objects share: equality by value, and named points."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any

from isowrap._labels import Labeling
from isowrap._lazy import lazy
from isowrap.errors import InputError
from isowrap.groups._permutation import Domain


class Value(ABC):
    """An immutable object. ``==`` means the same labeled object, not an isomorphic one."""

    @abstractmethod
    def _identity(self) -> Hashable:
        """Something equal exactly for equal objects of this kind."""

    @lazy
    def _key(self) -> Hashable:
        return self._identity()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def _repr_html_(self) -> str:
        from isowrap._objects.tabular import as_html

        return as_html(self)


def named_points(points: int | Iterable[Hashable]) -> Domain:
    """The points, each once. A set of them is put in order, so that no result depends on hashes."""
    return Domain.checked(in_order(points) if isinstance(points, Set) else points)


def in_order(points: Iterable[Any]) -> list[Any]:
    """Distinct points in the order of labels, or as they come if they are not all labels."""
    listed = list(points)
    if set(map(type, listed)) in ({int}, {str}):
        return sorted(listed)
    try:
        return [listed[i] for i in Labeling.of(listed).indices.argsort(kind="stable").tolist()]
    except InputError:
        return listed


def described(name: str, *parts: object) -> str:
    """A short repr, from those parts that apply."""
    return f"<{name}: {', '.join(str(part) for part in parts if part)}>"


def renaming(points: Sequence[Any], mapping: Mapping[Any, Any]) -> tuple[list[int], Sequence[Any]]:
    """The new index of each point, and the new points. Integers are put in order."""
    images = [mapping[point] for point in points]
    if set(map(type, images)) <= {int}:
        index = {image: place for place, image in enumerate(sorted(images))}
        return [index[image] for image in images], tuple(index)
    return list(range(len(images))), tuple(images)
