"""What the objects share: display as a table, equality by value, short reprs and renaming."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from numpy.typing import NDArray

from isowrap._base import html
from isowrap._base.lazy import lazy
from isowrap._base.pickling import Pickled


class Table(NamedTuple):
    """Rows come lazily, each led by its name, since only the first few may be shown."""

    columns: Sequence[Any]
    rows: Iterable[Sequence[Any]]

    @classmethod
    def of_array(cls, array: NDArray[Any]) -> "Table":
        return cls(range(array.shape[1]), ([i, *row.tolist()] for i, row in enumerate(array)))


class Tabular(ABC):
    """An object that is shown as a table: any but a graph."""

    @abstractmethod
    def _table(self) -> Table: ...

    def _repr_html_(self) -> str:
        columns, rows = self._table()
        return html.card(self, rows, chain([""], columns) if columns else ())


def table_of(x: Tabular) -> Table:
    return x._table()


class Value(Pickled, Tabular):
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
