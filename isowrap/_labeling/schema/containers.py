"""The shapes of containers and NumPy arrays. Each has a table, with a row for each member."""

from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from isowrap._base.arrays import to_list
from isowrap._base.checks import counted, shown
from isowrap._labeling.schema.leaves import (
    Instances,
    Leaf,
    Passenger,
    any_label,
    detached,
    plain_leaf,
)
from isowrap._labeling.schema.shapes import Key, Packing, Part, Shape, Unpacking, check_length
from isowrap._labeling.schema.sorts import Points
from isowrap.errors import InputError

_EQUAL_CLASSES: dict[type, tuple[type, ...]] = {set: (set, frozenset), frozenset: (frozenset, set)}


class Container(Shape):
    """A sequence or a set. This class keeps the order of its members."""

    has_tables = True
    _suffix = ""

    def __init__(self, cls: type, member: Shape, length: int | None = None, path: str = "") -> None:
        self._path = path
        self.classes = _EQUAL_CLASSES.get(cls, (cls,))
        self._cls, self._member, self._length = cls, member, length
        self._maxlen = plain_leaf(int, type(None))
        self.width = int(cls is deque)

    @property
    def signature(self) -> str:
        name = "set" if self._cls is frozenset else self._cls.__name__
        return f"{name}[{self._member.signature}]{self._suffix}"

    def pack(self, code: Packing, value: str, key: Key) -> list[str]:
        self.require_class(code, value)
        if self._length is not None:
            code.require(f"len({value}) == {self._length}")
        self._pack_members(code, value, key)
        return self._maxlen.pack(code, f"{value}.maxlen", key) if self._cls is deque else []

    def unpack(self, code: Unpacking, cells: Sequence[str], key: Key) -> str:
        members = self._unpack_members(code, key)
        if self._cls is deque:
            return f"{code.name_for(deque)}({members}, {self._maxlen.unpack(code, cells, key)})"
        if self._cls in _EQUAL_CLASSES:
            result = code.variable(f"{code.name_for(self._cls)}({members})")
            return _checked(code, result, members, self._path)
        return f"{code.name_for(''.join if self._cls is str else self._cls)}({members})"

    def check(self, value: Any) -> None:
        super().check(value)
        if self._length is not None:
            check_length(value, self._length)

    def parts(self, value: Any) -> Iterable[Part]:
        if self._cls in _EQUAL_CLASSES:
            return ((f"{{{shown(x)}}}", self._member, x) for x in value)
        return ((f"[{i}]", self._member, x) for i, x in enumerate(value))

    def _pack_members(self, code: Packing, value: str, key: Key) -> None:
        self._pack_at(
            code, value, key, f"range(0, len({value}) << {code.shift}, {1 << code.shift})"
        )

    def _pack_at(self, code: Packing, value: str, key: Key, places: str) -> None:
        table = code.table(len(key.cells) + 1 + self._member.width)
        place, x = code.variable(), code.variable()
        with code.block(f"for {place}, {x} in zip({places}, {value}):"):
            code.row(table, [*key.cells, place, *self._member.pack(code, x, key.plus(place))])

    def _unpack_members(self, code: Unpacking, key: Key) -> str:
        """A variable with a list of the members."""
        return self._unpack_from(code, code.rows(key, 1 + self._member.width), key)

    def _unpack_from(self, code: Unpacking, rows: str, key: Key) -> str:
        members, row = code.variable("[]"), code.variable()
        with code.block(f"for {row} in {rows}:"):
            place, *cells = code.cells(row, len(key.cells), 1 + self._member.width)
            code.line(f"{members}.append({self._member.unpack(code, cells, key.plus(place))})")
        return members


def _checked(code: Unpacking, result: str, members: str, path: str) -> str:
    """Members that differ only by a rotation or the order of a bag may come out equal."""
    message = f"{path}: two members or keys are the same once their order is set aside"
    error = f"{code.name_for(InputError)}({code.name_for(message)})"
    code.line(f"if len({result}) < len({members}): raise {error}")
    return result


class Indexed(Container):
    """A sequence with an entry for each point. Where there is just one, its table is full."""

    def __init__(self, cls: type, member: Shape, sort: Points) -> None:
        super().__init__(cls, member, len(sort.names))
        self._sort, self._suffix = sort, f"<{sort.name}>"
        self._points = sort.cells(len(sort.names))

    def check(self, value: Any) -> None:
        Shape.check(self, value)
        check_length(value, len(self._points), f", one for each {self._sort.name}")

    def _pack_members(self, code: Packing, value: str, key: Key) -> None:
        points, member = code.name_for(self._points), self._member
        if key.axes is None:
            self._pack_at(code, value, key, points)
            return
        axes = (*key.axes, self._sort.number)
        table = code.table(member.width, axes) if member.width else None
        if isinstance(member, Leaf):
            code.line(f"{table} += map({code.lookup(member)}.__getitem__, {value})")
            return
        point, x = code.variable(), code.variable()
        with code.block(f"for {point}, {x} in zip({points}, {value}):"):
            cells = member.pack(code, x, Key((*key.cells, point), axes))
            if table:
                code.row(table, cells)

    def _unpack_members(self, code: Unpacking, key: Key) -> str:
        member, count = self._member, len(self._points)
        if key.axes is None:
            rows = code.rows(key, 1 + member.width)
            in_order = f"sorted({rows}, key=lambda row: cells[row + {len(key.cells)}])"
            return self._unpack_from(code, in_order, key)
        axes = (*key.axes, self._sort.number)
        row = code.table(member.width, axes) if member.width else ""
        if isinstance(member, Leaf):
            found = code.variable(f"cells[{row} : ({row} := {row} + {count})]")
            return f"map({code.lookup(member)}.__getitem__, {found})"
        members, point = code.variable("[]"), code.variable()
        with code.block(f"for {point} in {code.name_for(self._points)}:"):
            cells, inner = code.cells(row, 0, member.width), Key((*key.cells, point), axes)
            code.line(f"{members}.append({member.unpack(code, cells, inner)})")
            if row:
                code.line(f"{row} += {member.width}")
        return members


class Bag(Container):
    """A set, or a sequence without an order. A member with tables has a helper as their key."""

    @property
    def _suffix(self) -> str:  # type: ignore[override]
        return "" if self._cls in _EQUAL_CLASSES else "~bag"

    def _pack_members(self, code: Packing, value: str, key: Key) -> None:
        member, x = self._member, code.variable()
        table = code.table(max(len(key.cells) + member.has_tables + member.width, 1))
        with code.block(f"for {x} in {value}:"):
            own = Key((code.new_helper(),) if member.has_tables else ())
            code.row(table, [*key.cells, *own.cells, *member.pack(code, x, own)] or ["0"])

    def _unpack_members(self, code: Unpacking, key: Key) -> str:
        has_helper = self._member.has_tables
        return self._unpack_each(
            code, code.rows(key, has_helper + self._member.width), key, has_helper
        )

    def _unpack_each(self, code: Unpacking, rows: str, key: Key, has_helper: bool) -> str:
        members, row = code.variable("[]"), code.variable()
        with code.block(f"for {row} in {rows}:"):
            cells = code.cells(row, len(key.cells), has_helper + self._member.width)
            member = self._member.unpack(code, cells[has_helper:], Key((*cells[:has_helper],)))
            code.line(f"{members}.append({member})")
        return members


class Ring(Bag):
    """A cyclic sequence: a helper for each member, and a second table of neighbors."""

    def __init__(self, cls: type, member: Shape, length: int | None, reflects: bool) -> None:
        super().__init__(cls, member, length)
        self._reflects = reflects

    @property
    def _suffix(self) -> str:  # type: ignore[override]
        return "~dihedral" if self._reflects else "~cyclic"

    def _pack_members(self, code: Packing, value: str, key: Key) -> None:
        table, links = code.table(len(key.cells) + 1 + self._member.width), code.table(2)
        ring, x, one, other = code.variable("[]"), code.variable(), code.variable(), code.variable()
        with code.block(f"for {x} in {value}:"):
            helper = code.new_helper()
            code.line(f"{ring}.append({helper})")
            code.row(table, [*key.cells, helper, *self._member.pack(code, x, Key((helper,)))])
        with code.block(f"for {one}, {other} in zip({ring}[-1:] + {ring}, {ring}):"):
            code.row(links, [one, other, other, one] if self._reflects else [one, other])

    def _unpack_members(self, code: Unpacking, key: Key) -> str:
        rows = code.rows(key, 1 + self._member.width)
        code.key_widths[links := code.table(2)] = 1
        walk = f"{code.name_for(_round_the_ring)}(cells, {rows}, {len(key.cells)}, {links})"
        return self._unpack_each(code, walk, key, has_helper=True)


def _round_the_ring(
    cells: list[int], rows: Sequence[int], column: int, links: dict[tuple[int, ...], list[int]]
) -> Iterator[int]:
    """The rows from the least helper on, towards its lesser neighbor."""
    row_of = {cells[row + column]: row for row in rows}
    helper, previous = min(row_of, default=0), -1
    for _ in rows:
        yield row_of[helper]
        own = links[helper,]
        one, other = cells[own[0] + 1], cells[own[-1] + 1]
        is_one = one < other if previous < 0 else one != previous
        helper, previous = one if is_one else other, helper


class Table(Shape):
    """A dict of any kind. What its values hold has their keys' cells in its key, or a helper."""

    has_tables = True

    def __init__(self, classes: tuple[type, ...], keys: Shape, values: Shape, path: str) -> None:
        self.classes, self._keys, self._values, self._path = classes, keys, values, path
        self._factory, self.width = Passenger(lambda: None), int(classes[0] is defaultdict)
        # An item is led by its place where the order counts, or by a helper, or by nothing.
        self._is_ordered = classes[0] is OrderedDict
        self._leads = int(self._is_ordered or keys.has_tables)
        self._width = self._leads + keys.width + values.width

    @property
    def signature(self) -> str:
        return f"{self.expected}[{self._keys.signature},{self._values.signature}]"

    def pack(self, code: Packing, value: str, key: Key) -> list[str]:
        self.require_class(code, value)
        table = code.table(max(len(key.cells) + self._width, 1))
        place, k, x = code.variable(), code.variable(), code.variable()
        with code.block(f"for {place}, ({k}, {x}) in enumerate({value}.items()):"):
            if self.classes[0] is Counter:  # whose zeros do not count
                code.line(f"if {x} == 0: continue")
            lead = [f"{place} << {code.shift}"] * self._is_ordered
            lead += [code.new_helper()] if self._leads > len(lead) else []
            cells = list(map(code.variable, self._keys.pack(code, k, self._inner(key, lead, []))))
            cells += self._values.pack(code, x, self._inner(key, lead, cells))
            code.row(table, [*key.cells, *lead, *cells] or ["0"])
        return self._factory.pack(code, f"{value}.default_factory", key) if self.width else []

    def unpack(self, code: Unpacking, cells: Sequence[str], key: Key) -> str:
        rows, row = code.variable(code.rows(key, self._width)), code.variable()
        result = code.variable(f"{code.name_for(self.classes[0])}()")
        with code.block(f"for {row} in {rows}:"):
            own = code.cells(row, len(key.cells), self._width)
            lead, end = own[: self._leads], self._leads + self._keys.width
            k = self._keys.unpack(code, own[self._leads : end], self._inner(key, lead, []))
            x = self._values.unpack(code, own[end:], self._inner(key, lead, own[self._leads : end]))
            code.line(f"{result}[{k}] = {x}")
        if self.width:
            code.line(f"{result}.default_factory = {self._factory.unpack(code, cells, key)}")
        return _checked(code, result, rows, self._path)

    def _inner(self, key: Key, lead: Sequence[str], key_cells: Sequence[str]) -> Key:
        if lead and not self._is_ordered:
            return Key(tuple(lead))
        return key.plus(*(lead or key_cells))

    def parts(self, value: Any) -> Iterable[Part]:
        for k, x in value.items():
            if self.classes[0] is Counter and isinstance(x, Number) and not x:
                continue
            yield f"{{{shown(k)}}}", self._keys, k
            yield f"[{shown(k)}]", self._values, x


@dataclass(eq=False)
class _Own:
    """An entry of an array of objects or dates, which no equal value may stand for."""

    value: Any


class Entries(Instances):
    """The constants of arrays. A dtype gives a number its type back, so the plainest will do."""

    def __init__(self) -> None:
        super().__init__(object)
        self.is_exact = True

    def fitted(self, value: Any) -> Any:
        if type(value) is _Own:
            return detached(value.value)
        if type(value) is tuple:
            return tuple(map(self.fitted, value))
        return value.real if type(value) is complex and not value.imag else value


class Array(Shape):
    """A NumPy array, as its shape and nested lists for its marked axes.

    What lies beyond those is one entry: a tuple of constants, or a list of points.
    """

    classes, width, has_tables = (np.ndarray,), 2, True

    def __init__(self, lists: Shape, axes: int, most_axes: int | None, dtype: Any) -> None:
        self._lists, self._axes, self._most_axes = lists, axes, most_axes
        self._shape, self._dtype = any_label(by_equality=True), Passenger(lambda: dtype, True)

    @property
    def signature(self) -> str:
        return f"ndarray[{self._lists.signature}]"

    def pack(self, code: Packing, value: str, key: Key) -> list[str]:
        self._lists.pack(code, code.variable(f"{code.name_for(self._as_lists)}({value})"), key)
        shape = self._shape.pack(code, f"{value}.shape", key)
        return shape + self._dtype.pack(code, f"{value}.dtype", key)

    def unpack(self, code: Unpacking, cells: Sequence[str], key: Key) -> str:
        lists, shape = self._lists.unpack(code, [], key), self._shape.unpack(code, cells[:1], key)
        dtype = self._dtype.unpack(code, cells[1:], key)
        return f"{code.name_for(self._from_lists)}({lists}, {shape}, {dtype})"

    def check(self, value: Any) -> None:
        super().check(value)
        least, most = self._axes, self._most_axes
        if not least <= value.ndim <= (most or value.ndim):
            start = "at least " if most is None else f"{least} or " * (least < most)
            axes = counted(most or least, "axis", "axes")
            raise InputError(f"expected {start}{axes}, not {value.ndim}")

    def parts(self, value: Any) -> Iterable[Part]:
        return [("", self._lists, self._as_lists(value))]

    def _as_lists(self, array: Any) -> Any:
        self.check(array)
        # NumPy's day equals its midnight, which is another label.
        has_days = array.dtype.kind == "M" and np.datetime_data(array.dtype)[0] in "YMWD"
        is_plain = not has_days and array.dtype != object
        if self._most_axes or (array.ndim == self._axes and is_plain):
            return to_list(array)
        outer = array.shape[: self._axes]
        entries = [array[index] for index in np.ndindex(outer)]
        if array.ndim > self._axes:
            entries = [tuple(to_list(entry.ravel())) for entry in entries]
        wrapped = entries if is_plain else map(_Own, entries)
        return np.fromiter(wrapped, object).reshape(outer).tolist()

    def _from_lists(self, entries: Any, shape: tuple[int, ...], dtype: Any) -> Any:
        """The array, with the first dtype that holds the entries exactly."""
        for _ in range(self._axes + (len(shape) > self._axes) - 1):
            entries = [entry for row in entries for entry in row]
        for tried in [] if dtype == np.dtype(object) else [dtype, None]:
            with suppress(ArithmeticError, TypeError, ValueError):
                array = np.array(entries, tried)
                if array.ndim == 1 and to_list(array) == entries:
                    return array.reshape(shape)
        return np.fromiter(entries, object).reshape(shape)
