"""The shape of NumPy arrays."""

import copy
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from isowrap._base.arrays import to_list
from isowrap._base.checks import counted
from isowrap._labeling.schema.leaves import Instances, Passenger, any_label, is_hashable
from isowrap._labeling.schema.shapes import Part, Shape
from isowrap._labeling.schema.source import Key, Packing, Unpacking
from isowrap.errors import InputError


@dataclass(eq=False)
class _Own:
    """An entry of an array of objects, which no equal value may stand for."""

    value: Any


class Entries(Instances):
    """The constants of arrays. A dtype gives a number its type back, so the plainest will do."""

    def __init__(self) -> None:
        super().__init__(object)
        self.is_exact = True

    def fitted(self, value: Any) -> Any:
        if type(value) is _Own:
            return value.value if is_hashable(value.value) else copy.deepcopy(value.value)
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
        if not self._axes <= value.ndim <= (self._most_axes or value.ndim):
            raise InputError(f"expected {counted(self._axes, 'axis', 'axes')}, not {value.ndim}")

    def parts(self, value: Any) -> Iterable[Part]:
        return [("", self._lists, self._as_lists(value))]

    def _as_lists(self, array: Any) -> Any:
        self.check(array)
        if self._most_axes or (array.ndim == self._axes and array.dtype != object):
            return to_list(array)
        outer = array.shape[: self._axes]
        entries = [array[index] for index in np.ndindex(outer)]
        if array.ndim > self._axes:
            entries = [tuple(to_list(entry.ravel())) for entry in entries]
        wrapped = map(_Own, entries) if array.dtype == object else entries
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
