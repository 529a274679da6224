"""A nested value, flattened into a list of terms in which equal parts appear once.

Parts are numbered: first the points, then the terms, each after its children.
"""

import copy
import enum
import operator
from collections import Counter, OrderedDict
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from isowrap._base import binary, equality, labels
from isowrap._base.checks import shown, warn
from isowrap._base.labels import MAX_DEPTH
from isowrap.errors import InputError

# The first byte of a term's tag. A constant, a count and a dataclass's name follow it.
CONSTANT, TUPLE, LIST, RECORD, ITEM, COUNT = b"K", b"T", b"L", b"O", b"P", b"X"
SET, MAPPING, MULTISET = UNORDERED = b"E", b"M", b"U"
ORDERED_MAPPING = RECORD + binary.text(labels.ORDERED_DICT)

# Values of these types equal no others among them.
_PLAIN = frozenset([int, str, type(None)])
_SHORT: dict[type, bytes] = {tuple: TUPLE, list: LIST, frozenset: SET, set: SET}


#: A tag and the children. A named tuple takes several times as long to make.
Term: TypeAlias = tuple[bytes, tuple[int, ...]]


class Terms(NamedTuple):
    """The terms, the number of the whole value, and a sample for those of the user's own types."""

    terms: list[Term]
    root: int
    samples: dict[int, Any]
    heights: Sequence[int] = ()  # of all parts, if they are known


def term(tag: bytes, children: Iterable[int]) -> Term:
    return tag, tuple(sorted(children) if tag in UNORDERED else children)


class Flattener:
    """Turns one value into terms. Recursion stops at `MAX_DEPTH`."""

    def __init__(self, points: Sequence[Any], index: Mapping[Any, int]) -> None:
        self._points, self._index = points, index
        self._has_plain_points = _PLAIN.issuperset(map(type, points))
        self._has_compound_points = not self._has_plain_points and any(map(_parts, points))
        # The number of each plain point, and of each plain constant met.
        self._plain: dict[Any, int] = dict(index) if self._has_plain_points else {}
        self._numbers: dict[Term, int] = {}
        self._samples: dict[int, Any] = {}
        # Each container met, by id: itself to keep the id its own, its number and its depth.
        self._done: dict[int, tuple[Any, int, int]] = {}
        self._open: set[int] = set()
        # The constants and containers whose equality may not be that of their terms.
        self._constants: list[Any] = []
        self._containers: list[Any] = []

    def flatten(self, value: Any) -> Terms:
        if self._has_compound_points:
            labels.nested([value])
        root = self._visit(value, 0)
        if self._constants or self._containers or self._has_compound_points:
            self._check_equality()
        return Terms(list(self._numbers), root, self._samples)

    def _check_equality(self) -> None:
        for message in sorted(equality.doubts(self._containers)):
            warn(message)
        if equality.doubts(self._constants):
            found = labels.Labeling.of(self._constants).values
            if len(found) < len(set(map(labels.encode, self._constants))):
                raise InputError(
                    f"some of the constants {shown(self._constants)} are equal, but written "
                    "differently: write each in one way"
                )
        for kind in set(map(type, filter(labels.is_record, self._points))):
            if not equality.compares_fields(kind) and equality.compared_fields(kind):
                warn(
                    f"a point is only a name, so the fields of {kind.__qualname__} are ignored: "
                    "take strings as the points, and map them to the fields in the value"
                )

    def _visit(self, value: Any, depth: int) -> int:
        if self._has_plain_points:
            # Most parts are plain, or short tuples and sets of such, and need none of the checks.
            kind, plain = type(value), self._plain
            if kind in _PLAIN:
                if value not in plain:
                    plain[value] = self._number((CONSTANT + labels.encode(value), ()))
                return plain[value]
            is_short = kind in _SHORT and len(value) < 16 and depth < MAX_DEPTH
            if is_short and _PLAIN.issuperset(map(type, value)):
                found = [plain[x] if x in plain else self._visit(x, depth) for x in value]
                return self._number(term(_SHORT[kind], found))
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value[()]
        if id(value) in self._done and depth <= self._done[id(value)][2]:
            return self._done[id(value)][1]
        parts = _parts(value)
        if parts is None or self._has_compound_points:
            point = self._point(value)
            if point is not None:
                return point
        if parts is None:
            tag = CONSTANT + labels.encode(value)
            if type(value) in labels.FLAT:
                return self._number((tag, ()))
            self._constants.append(value)
            is_own = tag[1:2] == RECORD or equality.differ(value, _value_of_term(tag, [], None))
            return self._number((tag, ()), value if is_own else None)
        if id(value) in self._open:
            raise InputError("the structure contains itself")
        if depth >= MAX_DEPTH:
            raise InputError(f"the structure is nested more than {MAX_DEPTH} deep")
        self._open.add(id(value))
        number = self._container(value, *parts, depth + 1)
        self._open.remove(id(value))
        self._done[id(value)] = value, number, depth
        return number

    def _container(self, value: Any, tag: bytes, members: Iterable[Any], depth: int) -> int:
        if type(value) not in _SHORT and type(value) not in (dict, Counter):
            self._containers.append(value)
        if tag in (MAPPING, ORDERED_MAPPING):
            items = [(ITEM, (self._visit(k, depth), self._visit(v, depth))) for k, v in members]
            children = list(map(self._number, items))
        elif tag == MULTISET:
            counts = [(_count_tag(n), (self._visit(k, depth),)) for k, n in members if n != 0]
            children = list(map(self._number, counts))
        else:
            children = [self._visit(member, depth) for member in members]
        has_own_type = tag[:1] == RECORD or (tag == TUPLE and hasattr(value, "_make"))
        return self._number(term(tag, children), copy.copy(value) if has_own_type else None)

    def _point(self, value: Any) -> int | None:
        try:
            number = self._index.get(frozenset(value) if isinstance(value, set) else value)
        except (TypeError, RecursionError):
            return None
        if number is None or type(value) is type(point := self._points[number]):
            return number
        if _is_bool(value) != _is_bool(point):
            raise InputError(
                f"{value} equals the point {point}, so it would be renamed: "
                "use constants that equal no point, such as strings"
            )
        if isinstance(value, enum.Enum) or isinstance(point, enum.Enum):
            warn(
                f"{value!r} equals the point {point!r}, so it is renamed: for a constant use a "
                "value that equals no point, such as a member's name; for a point write it as given"
            )
        return number

    def _number(self, found: Term, sample: Any = None) -> int:
        number = self._numbers.setdefault(found, len(self._points) + len(self._numbers))
        if sample is not None:
            self._samples.setdefault(number, sample)
        return number


def _is_bool(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def _parts(value: Any) -> tuple[bytes, Iterable[Any]] | None:
    """The tag and members of a container, or None for anything else."""
    if type(value) in labels.FLAT or labels.is_registered(type(value)):
        return None
    if isinstance(value, tuple):
        return TUPLE, value
    if isinstance(value, list | np.ndarray):
        return LIST, np.asarray(value) if isinstance(value, np.ndarray) else value
    if isinstance(value, Set):
        return SET, value
    if isinstance(value, OrderedDict) and len(value) > 1:
        return ORDERED_MAPPING, value.items()
    if isinstance(value, Mapping):
        return MULTISET if isinstance(value, Counter) else MAPPING, value.items()
    if labels.is_record(value):
        fields = [getattr(value, name) for name in equality.compared_fields(type(value))]
        return RECORD + binary.text(type(value).__qualname__), fields
    return None


def _count_tag(count: Any) -> bytes:
    if not hasattr(count, "__index__") or not 0 < count < 1 << 63:
        raise InputError(f"a Counter is a multiset, so {shown(count)} cannot be one of its counts")
    return COUNT + binary.number(operator.index(count))


def heights(flat: Terms, point_count: int) -> Sequence[int]:
    """For each part: 0 for a point, else one more than its highest child."""
    if flat.heights:
        return flat.heights
    height = [0] * point_count
    for _, children in flat.terms:
        highest = 0
        for child in children:  # several times quicker than `max`
            if height[child] > highest:
                highest = height[child]
        height.append(highest + 1)
    return height


def normalized(flat: Terms, position: Sequence[int]) -> Terms:
    """The terms with point i renumbered ``position[i]``, in an order that the value decides."""
    first = len(position)
    height = heights(flat, first)
    levels: list[list[int]] = [[] for _ in range(max(height, default=0))]
    for part in range(first, len(height)):
        levels[height[part] - 1].append(part)
    old, new = flat.terms, [*position, *[0] * len(flat.terms)]
    terms: list[Term] = []
    for parts in levels:
        level = []
        for part in parts:
            tag, children = old[part - first]
            moved = [new[child] for child in children]
            if tag in UNORDERED:
                moved.sort()
            level.append((tag, moved, part))
        level.sort()
        for tag, moved, part in level:
            new[part] = first + len(terms)
            terms.append((tag, tuple(moved)))
    samples = {new[part]: sample for part, sample in flat.samples.items()}
    return Terms(terms, new[flat.root], samples, sorted(height))


def rebuilt(flat: Terms, points: Sequence[Any]) -> Any:
    """A new copy of the value, on these points."""
    parts = list(points)
    for tag, children in flat.terms:
        parts.append(
            _value_of_term(tag, [parts[i] for i in children], flat.samples.get(len(parts)))
        )
    return parts[flat.root]


def _value_of_term(tag: bytes, members: list[Any], sample: Any) -> Any:
    kind = tag[:1]
    if kind == CONSTANT:
        return labels.decode(binary.Reader(tag[1:])) if sample is None else sample
    if kind == COUNT:
        return members[0], binary.Reader(tag[1:]).number()
    if tag == ORDERED_MAPPING:
        return OrderedDict(members)
    if kind == RECORD:
        # A copy, since the constructor may take other arguments or reject other points.
        record = copy.copy(sample)
        for name, member in zip(equality.compared_fields(type(sample)), members, strict=True):
            object.__setattr__(record, name, member)
        return record
    if kind in (MAPPING, MULTISET):
        return dict(members) if kind == MAPPING else Counter(dict(members))
    if kind in (SET, LIST):
        return frozenset(members) if kind == SET else members
    return tuple(members) if sample is None else sample._make(members)
