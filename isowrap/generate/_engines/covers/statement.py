"""A covering problem in the user's own terms: checked, and numbered."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints, zeros
from isowrap._base.checks import collection, integer, shown, warn
from isowrap.errors import InputError, UnsupportedTypeError
from isowrap.generate._engines.covers.instance import Entries, Instance, Move, sums_by_owner
from isowrap.generate._engines.covers.nesting import Nesting
from isowrap.generate._search.point_order import PointOrder
from isowrap.groups import Permutation, PermutationGroup
from isowrap.groups._group import domain_of

_UNBOUNDED = 1 << 60


class Statement:
    """Candidates and items are numbered in an order of their values, so every process agrees.

    Attributes
    ----------
    given
        The candidates in the user's order.
    places
        Where each numbered candidate is in `given`.
    items
        The items in the order of their numbers.
    """

    def __init__(
        self,
        candidates: Mapping[Any, Any],
        group: PermutationGroup,
        times: Any,
        size: int | None,
        all_items: Iterable[Hashable] | None = None,
    ) -> None:
        self.group, self.point_order = group, PointOrder.of(group.points)
        self._nesting = Nesting(group.points, self.point_order.ranks(group.degree))
        self.given = list(candidates)
        covered = [_counted(candidate, items) for candidate, items in candidates.items()]
        items = list(dict.fromkeys(item for counts in covered for item in counts))
        self._outside = "no candidate covers" if all_items is None else "is not among the items"
        if all_items is not None:
            items = _declared(all_items, items)
        self.places, self._candidate_parts = self._sorted(self.given)
        places, self._item_parts = self._sorted(items)
        self.items = [items[place] for place in places]
        self._check_points()
        _check_words([*candidates.values(), all_items], group)

        number = {item: index for index, item in enumerate(self.items)}
        covered = [covered[place] for place in self.places]
        entries = Entries(
            np.repeat(arange(len(covered)), ints(list(map(len, covered)))),
            ints([number[item] for counts in covered for item in counts]),
            ints([weight for counts in covered for weight in counts.values()]),
        )
        self._entries = entries = entries.merged()
        self._bounds = _bounds_of(self.items, times)
        self._has_size = size is not None
        bounds = self._bounds
        if size is not None:
            each = arange(len(covered)), zeros(len(covered)) + len(items), zeros(len(covered)) + 1
            entries = Entries(*map(np.concatenate, zip(entries, each, strict=True))).merged()
            bounds = np.concatenate([bounds, [[min(size, _UNBOUNDED)] * 2]])
        # Beyond what all candidates together supply, a bound's exact value makes no difference.
        supply = sums_by_owner(entries.items, entries.weights, len(bounds))
        low, high = np.minimum(bounds[:, 0], supply + 1), np.minimum(bounds[:, 1], supply + 1)
        moves = list(map(self._checked_move, group.generators))
        budget = -1 if size is None else len(items)
        self.instance = Instance(len(covered), entries, low, high, budget, moves, group.order)

    def named(self, chosen: IntArray) -> tuple[Any, ...]:
        """The candidates with these numbers, in the user's order."""
        return tuple(map(self.given.__getitem__, sorted(self.places[chosen].tolist())))

    def as_data(self) -> tuple[Any, ...]:
        """The candidates and what they cover, the same however they were listed."""
        return [self.given[place] for place in self.places], self.items, *self._entries

    def move(self, symmetry: Permutation) -> Move:
        """What a permutation of the points does; -1 stands for no candidate or item."""
        points = self._nesting.numbers(map(symmetry.__getitem__, self.group.points))
        images = self._nesting.images(points)
        items = _among(self._item_parts, images)
        if self._has_size:
            items = np.append(items, len(items))
        return Move(_among(self._candidate_parts, images), items, ints(points))

    def _checked_move(self, symmetry: Permutation) -> Move:
        move = self.move(symmetry)

        def candidate(number: Any) -> Any:
            return self.given[self.places[number]]

        def takes(kind: str, value: Any) -> str:
            image = shown(symmetry.image(value))
            return f"the symmetry {str(symmetry)[:60]} takes the {kind} {shown(value)} to {image}"

        for number in np.flatnonzero(move.candidates < 0):
            raise InputError(f"{takes('candidate', candidate(number))}, which is not a candidate")
        for number in np.flatnonzero(move.items < 0):
            raise InputError(f"{takes('item', self.items[number])}, which {self._outside}")
        owners, items, weights = self._entries
        moved = Entries(move.candidates[owners], move.items[items], weights).merged()
        for entry in np.flatnonzero((np.array(moved) != np.array(self._entries)).any(axis=0)):
            target = min(moved.candidates[entry], owners[entry])
            source = candidate(int(np.argmax(move.candidates == target)))
            raise InputError(f"{takes('candidate', source)}, but not its items to that one's items")
        images = move.items[: len(self.items)]
        for number in np.flatnonzero((self._bounds[images] != self._bounds).any(axis=1)):
            raise InputError(f"{takes('item', self.items[number])}, but their times differ")
        return move

    def _sorted(self, values: list[Hashable]) -> tuple[IntArray, IntArray]:
        """The places of the values in order, and their parts."""
        numbers = self._nesting.numbers(values)
        keys = list(map(self._nesting.keys.__getitem__, numbers))
        places = ints(sorted(range(len(values)), key=keys.__getitem__))
        return places, ints(numbers)[places]

    def _check_points(self) -> None:
        holds_point = map(self._nesting.holds_point.__getitem__, self._candidate_parts)
        if self.given and not any(holds_point) and self.group.order > 1:
            raise InputError(
                f"no candidate holds a point of the symmetry: the first is {shown(self.given[0])}, "
                f"and the points are {shown(list(self.group.points))}"
            )


def _check_words(collections: list[Any], group: PermutationGroup) -> None:
    for word in {x for x in collections if isinstance(x, str) and len(x) > 1}:
        if word in domain_of(group).index:
            warn(f"the items {word!r} are read letter by letter: write [{word!r}] for that point")
            return


def _among(parts: IntArray, images: IntArray) -> IntArray:
    """The index in `parts` of the image of each, or -1."""
    index = zeros(len(images) + 1) - 1
    index[parts] = arange(len(parts))
    return index[images[parts]]


def _declared(all_items: Any, listed: list[Hashable]) -> list[Hashable]:
    """The argument `items`, which must have all that the candidates list."""
    if isinstance(all_items, Mapping) and any(map(_is_other_count, all_items.values())):
        raise UnsupportedTypeError(
            "items is a mapping with numbers: pass list(items), and times=items.get if those say "
            "how often each is covered"
        )
    all_items = (
        list(all_items) if isinstance(all_items, Mapping) else collection("items", all_items)
    )
    try:
        declared = dict.fromkeys(all_items)
    except TypeError:
        raise UnsupportedTypeError(
            f"items must be points, or tuples and frozensets of them, not {shown(all_items)}"
        ) from None
    for item in listed:
        if item not in declared:
            raise InputError(f"a candidate covers {shown(item)}, which is not among the items")
    return list(declared)


def must_be_covered(item: Any, times: Any) -> bool:
    return bool(_bounds_of([item], times)[0, 0])


def _counted(candidate: Any, items: Any) -> Mapping[Hashable, int]:
    """How often a candidate covers each of its items."""
    if isinstance(items, Counter):
        return {item: count for item, count in items.items() if integer("a count", count)}
    if isinstance(items, Mapping) and any(map(_is_other_count, items.values())):
        raise UnsupportedTypeError(
            f"the items of the candidate {shown(candidate)} are a mapping with numbers: use "
            "Counter(items) if those say how often each is covered, or else list(items)"
        )
    if isinstance(items, Mapping):
        items = list(items)
    elif not isinstance(items, list | tuple | frozenset):
        items = list(collection(f"the items of the candidate {shown(candidate)}", items))
    try:
        counts = dict.fromkeys(items, 1)
    except TypeError:
        raise UnsupportedTypeError(
            f"the items of the candidate {shown(candidate)} must be points, or tuples and "
            f"frozensets of them, not {shown(items)}"
        ) from None
    return counts if len(counts) == len(items) else Counter(items)


def _is_other_count(value: Any) -> bool:
    return isinstance(value, Number | np.bool_) and value != 1


def _bounds_of(items: Iterable[Any], times: Any) -> IntArray:
    """A row for each item: how often it must and may be covered."""
    if callable(times):
        rows = [_range(f"times({shown(item)})", times(item)) for item in items]
    else:
        rows = [_range("times", times)] * len(list(items))
    return ints(rows).reshape(-1, 2)


def _range(name: str, times: Any) -> tuple[int, int]:
    if not isinstance(times, tuple | list):
        if not hasattr(times, "__index__"):
            raise UnsupportedTypeError(
                f"{name} must be an integer or a pair (low, high), not {shown(times)}"
            )
        times = (integer(name, times),) * 2
    if len(times) != 2:
        raise InputError(f"{name} must be an integer or a pair (low, high), not {shown(times)}")
    low = integer(f"the low end of {name}", times[0])
    is_open = times[1] is None or times[1] == math.inf
    high = _UNBOUNDED if is_open else integer(f"the high end of {name}", times[1])
    if not is_open and high < low:
        raise InputError(f"{name} must be (low, high) with low <= high, not {shown(times)}")
    return min(low, _UNBOUNDED), min(high, _UNBOUNDED)
