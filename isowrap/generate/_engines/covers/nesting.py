"""Nested tuples and frozensets of points, numbered so that a permutation moves each part once."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from isowrap._base import labels
from isowrap._base.arrays import IntArray, ints
from isowrap._base.checks import shown
from isowrap.errors import InputError, UnsupportedTypeError

_POINT, _SET, _TUPLE, _CONSTANT = range(4)


class Nesting:
    """The first parts are the points, and each other comes after those that it holds."""

    def __init__(self, points: Sequence[Hashable], ranks: IntArray) -> None:
        #: Values that order the parts by what they are, not by when they were met.
        self.keys: list[tuple[Any, ...]] = [(_POINT, rank) for rank in ranks.tolist()]
        self.holds_point = [True] * len(points)
        self._of_value = {point: index for index, point in enumerate(points)}
        # A part's shape is the tuple or frozenset of its members' numbers, or a constant's bytes.
        self._of_shape: dict[Any, int] = {}

    def numbers(self, values: Iterable[Hashable], depth: int = 0) -> list[int]:
        """The part that each value is."""
        known = self._of_value
        return [known[value] if value in known else self._add(value, depth) for value in values]

    def images(self, points: Sequence[int]) -> IntArray:
        """Where a permutation of the points takes each part; -1 if to none that is known."""
        images = list(points)
        image_of, find = images.__getitem__, self._of_shape.get
        for shape, number in self._of_shape.items():
            moves = self.holds_point[number]
            images.append(find(type(shape)(map(image_of, shape)), -1) if moves else number)
        return ints(images)

    def _add(self, value: Hashable, depth: int) -> int:
        if depth > labels.MAX_DEPTH:
            raise InputError(f"a candidate or item is nested more than {labels.MAX_DEPTH} deep")
        if labels.is_record(value):
            raise UnsupportedTypeError(f"use a tuple in place of the dataclass {shown(value)}")
        members = self.numbers(value, depth + 1) if isinstance(value, tuple | frozenset) else []
        keys = map(self.keys.__getitem__, members)
        shape: Any
        if isinstance(value, tuple):
            shape, key = tuple(members), (_TUPLE, *keys)
        elif isinstance(value, frozenset):
            shape, key = frozenset(members), (_SET, *sorted(keys))
        else:
            shape = labels.encode(value)
            key = _CONSTANT, shape
        if shape in self._of_shape:
            raise InputError(f"{shown(value)} is the same label as another, but not equal to it")
        number = self._of_value[value] = self._of_shape[shape] = len(self.keys)
        self.keys.append(key)
        self.holds_point.append(any(map(self.holds_point.__getitem__, members)))
        return number
