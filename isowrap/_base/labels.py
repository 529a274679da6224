"""Labels: the values that color vertices, edges, entries and points.

Labels compare by value. Each has one encoding, shared by exactly the values equal to it, and
their order depends on nothing but the values. `equality` knows the exceptions.
"""

import copy
import dataclasses
import datetime
import enum
import functools
import math
import os
import struct
import sys
from collections import Counter, OrderedDict
from collections.abc import Callable, Collection, Iterable, Mapping, MappingView, Sequence, Set
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from numbers import Rational
from pathlib import PurePath, PureWindowsPath
from typing import Any, NamedTuple, TypeGuard, TypeVar
from uuid import UUID

import numpy as np

from isowrap._base import binary
from isowrap._base.arrays import IntArray, arange, ints, zeros
from isowrap._base.checks import collection, listed_labels, shown, warn
from isowrap._base.equality import compared_fields, compares_fields, differ, doubts
from isowrap._base.registered import ATOMS, Registration, cached, is_rdflib_term, registration
from isowrap.errors import FormatError, InputError, IsowrapError, UnsupportedTypeError

T = TypeVar("T")

MAX_DEPTH = 100
ORDERED_DICT = "collections.OrderedDict"
BLANK_PALETTES = b"\x01N", b"\0"

_TOO_DEEP = f"a value contains itself or is nested more than {MAX_DEPTH} deep"
FLAT = frozenset([int, str, bool, float, type(None)])
_SPELLED_ONCE = frozenset([int, str, bytes, type(None)])
_FEW = 64
_LITERAL = binary.text("rdflib.Literal") + b"T\3"
_MICROSECOND = datetime.timedelta(microseconds=1)
_EPOCH = datetime.datetime(1970, 1, 1)
# The microseconds in each of NumPy's units of time.
_UNITS: dict[str, int | Fraction] = {"W": 604_800 * 10**6, "D": 86_400 * 10**6, "h": 3600 * 10**6}
_UNITS |= {"m": 60 * 10**6, "s": 10**6, "ms": 1000, "us": 1}
_UNITS |= {"ns": Fraction(1, 1000), "ps": Fraction(1, 10**6), "fs": Fraction(1, 10**9)}
_UNITS |= {"as": Fraction(1, 10**12)}


@dataclasses.dataclass(frozen=True)
class StoredLabel:
    """An instance read from a certificate, whose class may be long gone."""

    encoding: bytes


def encode(value: Any, depth: int = 0) -> bytes:
    """The bytes of a label; equal exactly for equal labels."""
    if depth > MAX_DEPTH:
        raise InputError(_TOO_DEEP)
    kind: type = type(value)
    if kind in _SCALARS:
        return _SCALARS[kind](value)
    return _encoder(kind)(value, depth)


@cached
def _encoder(kind: type) -> Callable[[Any, int], bytes]:
    """These classes are asked first, since they may extend a built-in one and compare otherwise."""
    if found := registration(kind):
        return functools.partial(_encode_registered, found)
    if is_rdflib_term(kind):
        if issubclass(kind, sys.modules["rdflib.term"].Literal):
            return _encode_literal
        head = binary.text(f"rdflib.{kind.__qualname__}") + b"S"
        return lambda term, _: b"O" + binary.blob(head + binary.text(str(term)))
    return _encode_sequence if kind in (tuple, list) else _encode_other


def _encode_other(value: Any, depth: int) -> bytes:
    if isinstance(value, np.ndarray | np.bool_):
        value = listed_labels(value)
        if not isinstance(value, list):
            return encode(value, depth)
    if time := _fine_time(value):
        return _encode_record(*time, depth)
    if isinstance(value, str):
        return _encode_text(value)
    if isinstance(value, bytes | bytearray):
        return b"B" + binary.blob(bytes(value))
    if isinstance(value, int | float | complex | np.number | Rational | Decimal):
        return _encode_number(value)
    if isinstance(value, tuple | list):
        return _encode_sequence(value, depth)
    if isinstance(value, Set):
        return _encode_items(b"E", sorted(_encode_members(value, depth)))
    if isinstance(value, Mapping):
        return _encode_mapping(value, depth)
    if isinstance(value, StoredLabel):
        return value.encoding
    return _encode_record(*_record(value), depth)


def _encode_sequence(value: Iterable[Any], depth: int) -> bytes:
    items = [encode(item, depth + 1) for item in value]
    return _encode_items(b"T" if isinstance(value, tuple) else b"L", items)


def _encode_literal(term: Any, depth: int) -> bytes:
    text, language = _encode_text(str(term)), _encode_text((term.language or "").lower())
    return b"O" + binary.blob(_LITERAL + text + language + encode(term.datatype, depth + 2))


def _encode_registered(found: Registration, value: Any, depth: int) -> bytes:
    try:
        label = found.to_label(value)
    except IsowrapError:
        raise
    except Exception as error:
        raise _blamed(found, f"raised {error!r} for {shown(value)}") from error
    if label is value:
        raise _blamed(found, "returned the value itself")
    try:
        encoding = _encode_record(found.name, label, depth)
    except InputError as error:
        if error.__cause__:  # an inner function has been blamed
            raise
        raise _blamed(found, f"gave no label: {error}") from error
    if not FLAT.issuperset(map(type, label if type(label) is tuple else [label])):
        for message in sorted(doubts(nested([label]))):
            warn(message)
    return encoding


def _blamed(found: Registration, fault: str) -> InputError:
    return InputError(f"the function that register_label got for {found.cls.__qualname__} {fault}")


def is_registered(kind: type) -> bool:
    """Whether `register_label` has admitted this class or one of its bases."""
    return registration(kind) is not None


def is_label_class(kind: type) -> bool:
    """Whether its instances can be labels without parts, as containers and dataclasses cannot."""
    return issubclass(kind, (*ATOMS, StoredLabel)) or is_registered(kind)


def is_described(value: Any) -> bool:
    """Whether this is not the string, number or container that it may extend."""
    return _encoder(type(value)) not in (_encode_other, _encode_sequence)


def _fine_time(value: Any) -> tuple[str, Any] | None:
    """What `_record` gives, for the times of NumPy and pandas."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return _numpy_time(value)
    if isinstance(value, datetime.datetime | datetime.timedelta) and hasattr(value, "asm8"):
        name, count = _numpy_time(value.asm8)  # of pandas, which has nanoseconds
        return name, (True, count[1]) if getattr(value, "tzinfo", None) else count
    return None


def is_plain_text(value: Any) -> TypeGuard[str]:
    """Whether this is a string that compares as its characters do, as rdflib's terms do not."""
    return type(value) is str or (
        isinstance(value, str) and not (is_described(value) or doubts([value]))
    )


def nested(values: list[Any]) -> list[Any]:
    """The values and all their parts. Deep ones are refused: hashing could overflow the C stack."""
    found: list[Any] = []
    for _ in range(MAX_DEPTH + 1):
        found += values
        kinds: set[type] = set(map(type, values))
        ways = {kind: way for kind in kinds if (way := _member_getter(kind))}
        if not ways:
            return found
        containers = {id(value): value for value in values if type(value) in ways}
        values = [member for value in containers.values() for member in ways[type(value)](value)]
    raise InputError(_TOO_DEEP)


@cached
def _member_getter(kind: type) -> Callable[[Any], Iterable[Any]] | None:
    """How to list the parts of a container of this class; None for any other."""
    if is_registered(kind):
        return None
    if compares_fields(kind) and not issubclass(kind, Collection):
        fields = compared_fields(kind)
        return lambda record: [getattr(record, field) for field in fields]
    if issubclass(kind, Mapping):
        return lambda mapping: (*mapping, *mapping.values())
    if issubclass(kind, tuple | list | Set):
        return iter
    if issubclass(kind, np.ndarray):
        return lambda array: array.flat if array.dtype.kind in "OM" else ()
    return None


def is_record(value: Any) -> bool:
    """Whether the value is an instance of a dataclass that counts by its fields."""
    return dataclasses.is_dataclass(value) and not (
        isinstance(value, type | enum.Enum | StoredLabel) or is_registered(type(value))
    )


def decode(reader: binary.Reader, depth: int = 0) -> Any:
    """The next label, in its plainest type: ``1`` rather than ``1.0`` or ``True``."""
    tag = reader.take(1)
    if tag in b"TLEM" and depth <= MAX_DEPTH:
        items = [decode(reader, depth + 1) for _ in range(reader.number())]
        if tag in b"EM":
            return frozenset(items) if tag == b"E" else dict(items)
        return tuple(items) if tag == b"T" else items
    match tag:
        case b"N":
            return None
        case b"S":
            return reader.text()
        case b"B":
            return reader.blob()
        case b"I":
            return _read_integer(reader)
        case b"F":
            return struct.unpack("<d", reader.take(8))[0]
        case b"Q":
            return Fraction(_read_integer(reader), _read_integer(reader))
        case b"C" if depth <= MAX_DEPTH:
            return complex(decode(reader, depth + 1), decode(reader, depth + 1))
        case b"O":
            return StoredLabel(b"O" + binary.blob(reader.blob()))
    raise FormatError("the certificate is damaged: a label cannot be read")


class Labeling(NamedTuple):
    """Many labels, held as their distinct values in order and an index for each item."""

    values: tuple[Any, ...]
    palette: bytes
    indices: IntArray

    @classmethod
    def of(cls, labels: Iterable[Any]) -> "Labeling":
        """Rank the labels. An array's entries are taken row by row."""
        if isinstance(labels, np.ndarray):
            labels = labels.ravel()
            # `unique` confuses a masked entry with the largest number.
            if labels.dtype.kind in "biuf" and len(labels) > _FEW and not hasattr(labels, "mask"):
                found, indices = np.unique(labels, return_inverse=True)
                return cls._sorted(found.tolist(), ints(indices))
            labels = listed_labels(labels) if labels.dtype.kind in "biuf" else labels
        items = list(labels)
        kinds = set(map(type, items))
        if kinds == {tuple}:  # tuples of flat values compare as their encodings do, too
            kinds = set(map(type, chain.from_iterable(items)))
        if kinds <= FLAT and len(distinct := frozenset(items)) <= _FEW:
            values, palette, rank = _ranked(distinct)
            return cls(values, palette, np.array([rank[item] for item in items], np.int64))
        parts = [] if kinds <= FLAT else nested(items)
        if parts and (warnings := doubts(parts)):
            labeling = cls._doubted(items)
            for message in sorted(warnings):
                warn(message)
            return labeling
        if _must_be_encoded(parts):
            return cls._sorted(items, arange(len(items)))
        try:
            seen = {item: index for index, item in enumerate(dict.fromkeys(items))}
        except (TypeError, ValueError, RecursionError):
            return cls._sorted(items, arange(len(items)))
        return cls._sorted(list(seen), ints(list(map(seen.__getitem__, items))))

    @classmethod
    def of_points(cls, points: list[Any]) -> "Labeling":
        """Rank values that are known to be distinct, for their order alone. Nothing is doubted."""
        nested(points)
        return cls._sorted(points, arange(len(points)))

    @classmethod
    def blank(cls, count: int) -> "Labeling":
        """No labels, which is the label None on every item."""
        return cls((None,), b"\x01N", zeros(count)) if count else cls((), b"\0", zeros(0))

    @classmethod
    def read(cls, reader: binary.Reader, count: int) -> "Labeling":
        """The inverse of `to_bytes`."""
        values = [decode(reader) for _ in range(reader.number())]
        return cls._sorted(values, reader.packed(count, len(values)))

    @classmethod
    def _doubted(cls, items: list[Any]) -> "Labeling":
        """Equal items take the least of their encodings, and unequal ones may not share one."""
        each = cls._sorted(items, arange(len(items)))
        ranks, least = each.indices.tolist(), list(range(len(each.values)))
        seen: dict[Any, int] = {}
        order = each.indices.argsort(kind="stable").tolist()
        for i in order:
            with suppress(TypeError, ValueError):
                least[ranks[i]] = min(least[ranks[i]], least[seen.setdefault(items[i], ranks[i])])
        classes: dict[int, dict[tuple[type, int], Any]] = {}
        for i in order:
            # Since == may not be transitive, an item meets one of each spelling.
            spellings = classes.setdefault(least[ranks[i]], {})
            for other in spellings.values():
                if differ(other, items[i]):
                    raise _clash(other, items[i])
            spellings.setdefault((type(items[i]), ranks[i]), items[i])
        kept = [next(iter(classes[rank].values())) for rank in sorted(classes)]
        found = cls._sorted(kept, np.unique(ints(least)[ranks], return_inverse=True)[1])
        pairs = zip(kept, found.values, strict=True)
        return found._replace(values=tuple(a if differ(a, b) else b for a, b in pairs))

    @classmethod
    def _sorted(cls, values: Sequence[Any], indices: IntArray) -> "Labeling":
        keys = [encode(value) for value in values]
        distinct = dict(zip(keys, values, strict=True))
        plain = {key: _plain(key, value) for key, value in distinct.items()}
        ordered = sorted(plain, key=lambda key: _place(key, plain[key]))
        rank = {key: index for index, key in enumerate(ordered)}
        palette = binary.number(len(ordered)) + b"".join(ordered)
        ranks = ints([rank[key] for key in keys])
        return cls(tuple(plain[key] for key in ordered), palette, ranks[indices])

    @property
    def is_blank(self) -> bool:
        return self.palette in BLANK_PALETTES

    def take(self, order: Any) -> "Labeling":
        """The labels of the items `order`, which must leave no value out."""
        return self._replace(indices=self.indices[order])

    def to_tuple(self) -> tuple[Any, ...]:
        return tuple(map(self.values.__getitem__, self.indices.tolist()))

    def to_optional(self) -> tuple[Any, ...] | None:
        return None if self.is_blank else self.to_tuple()

    def to_bytes(self) -> bytes:
        return self.palette + binary.packed(self.indices, len(self.values))


@functools.lru_cache(maxsize=1024)
def _ranked(labels: frozenset[Any]) -> tuple[tuple[Any, ...], bytes, dict[Any, int]]:
    """The values, palette and ranks of a few labels. A collection uses the same ones throughout."""
    values, palette, ranks = Labeling._sorted(list(labels), arange(len(labels)))
    return values, palette, dict(zip(labels, ranks.tolist(), strict=True))


def one_each(labels: Any, count: int, name: str, things: str) -> Labeling:
    """The argument `name`, which is None or has one label for each of `count` things."""
    if labels is None:
        return Labeling.blank(count)
    if type(labels) is not list:
        if not isinstance(labels, Iterable) or isinstance(labels, Set | Mapping):
            raise UnsupportedTypeError(f"{name} must be a sequence of labels, not {shown(labels)}")
        collection(name, labels)
        if isinstance(labels, np.ndarray) and labels.ndim > 1:
            labels = listed_labels(labels)
    labeling = Labeling.of(labels)
    if len(labeling.indices) != count:
        raise InputError(f"{name} has {len(labeling.indices)} entries for {count} {things}")
    return labeling


def is_unordered(items: object) -> bool:
    """Whether this is a set. Dict keys and networkx's views act as sets, but keep their order."""
    return isinstance(items, Set) and not isinstance(items, Mapping | MappingView)


def ordered(items: T) -> T | list[Any]:
    """A set as a list in the order of labels, which no hash decides; anything else as it is."""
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


def _must_be_encoded(values: list[Any]) -> bool:
    """Whether ``==`` has no say, or may hold one way only, as for NumPy's string and a URIRef."""
    kinds = set(map(type, values)) - FLAT
    are_terms = {is_rdflib_term(kind) for kind in kinds if issubclass(kind, str)}
    return len(are_terms) > 1 or any(map(is_registered, kinds))


def _plain(key: bytes, value: Any) -> Any:
    """One spelling for equal values, so that canonical forms are identical."""
    if type(value) in _SPELLED_ONCE or (type(value) is float and key[:1] == b"F"):
        return value
    if type(value) is tuple and _SPELLED_ONCE.issuperset(map(type, value)):
        return value
    decoded = decode(binary.Reader(key))
    return _copied(value) if _holds_record(decoded) else decoded


def _copied(value: Any) -> Any:
    """The label with new containers and mutable dataclasses, which the caller may change later."""
    if type(value) in (tuple, list):
        return type(value)(map(_copied, value))
    if type(value) is dict:
        return {key: _copied(item) for key, item in value.items()}
    if type(value) in (set, np.ndarray):
        return value.copy()
    if value.__hash__ is None and is_record(value):
        value = copy.copy(value)
        for name in compared_fields(type(value)):
            object.__setattr__(value, name, _copied(getattr(value, name)))
    return value


def _holds_record(value: Any) -> bool:
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, tuple | list | frozenset):
        return any(map(_holds_record, value))
    return isinstance(value, StoredLabel)


def _place(key: bytes, value: Any) -> tuple[int, Any]:
    if key[:1] in b"IFQ":
        return 0, value
    return (1, value) if key[:1] == b"S" else (2, key)


def _encode_items(tag: bytes, items: list[bytes]) -> bytes:
    return tag + binary.number(len(items)) + b"".join(items)


def _encode_members(members: Iterable[Any], depth: int) -> list[bytes]:
    """The encodings of a set's members or a dict's keys."""
    found: dict[bytes, Any] = {}
    for member in members:
        if (other := found.setdefault(encode(member, depth + 1), member)) is not member:
            raise _clash(other, member)
    return list(found)


def _clash(a: Any, b: Any) -> InputError:
    return InputError(
        f"the labels {shown(a)} and {shown(b)} are not equal, but cannot be told apart by value: "
        "use plain values of one type, or say with register_label what makes them differ"
    )


def _encode_mapping(value: Mapping[Any, Any], depth: int) -> bytes:
    keys = zip(_encode_members(value, depth + 1), value.values(), strict=True)
    pairs = [(key, encode(item, depth + 2)) for key, item in keys]
    if isinstance(value, Counter):
        pairs = [pair for pair in pairs if pair[1] != encode(0)]
    items = [_encode_items(b"T", list(pair)) for pair in pairs]
    # Every order of an OrderedDict equals the dict, but only one of them can share its encoding.
    if isinstance(value, OrderedDict) and items != sorted(items):
        return b"O" + binary.blob(binary.text(ORDERED_DICT) + _encode_items(b"L", items))
    return _encode_items(b"M", sorted(items))


def _numpy_time(value: Any) -> tuple[str, Any]:
    """What `_record` gives for the same time, with fractions of a microsecond."""
    if np.isnat(value):
        raise InputError("NaT cannot be a label, because it does not equal itself")
    unit, step = np.datetime_data(value.dtype)
    if isinstance(value, np.datetime64) and unit in "YMWD":
        return "datetime.date", _EPOCH.toordinal() + int(value.astype("M8[D]").astype(np.int64))
    if unit not in _UNITS:
        raise InputError(f"the label {shown(value)} is a time span of no fixed length")
    count = int(value.astype(np.int64)) * step * _UNITS[unit]
    if isinstance(value, np.datetime64):
        return "datetime.datetime", (False, count)
    return "datetime.timedelta", count


def _encode_text(value: str) -> bytes:
    return b"S" + binary.text(value)


@functools.lru_cache(maxsize=1024)
def _encode_integer(value: int) -> bytes:
    return b"I" + _integer(value)


def _encode_float(value: float) -> bytes:
    if value != value:
        raise InputError("NaN cannot be a label, because it does not equal itself")
    return _encode_integer(int(value)) if value.is_integer() else b"F" + struct.pack("<d", value)


_SCALARS: dict[type, Callable[[Any], bytes]] = {
    str: _encode_text,
    int: _encode_integer,
    float: _encode_float,
    bool: _encode_integer,
    type(None): lambda _: b"N",
}


def _encode_number(value: Any) -> bytes:
    if isinstance(value, int | np.integer):
        return _encode_integer(int(value))
    if isinstance(value, complex | np.complexfloating):
        real = _encode_number(value.real)
        return b"C" + real + _encode_number(value.imag) if value.imag else real
    if value.is_nan() if isinstance(value, Decimal) else value != value:
        return _encode_float(math.nan)
    if isinstance(value, float) or value in (math.inf, -math.inf):
        return _encode_float(float(value))
    if isinstance(value, Rational):
        exact = Fraction(int(value.numerator), int(value.denominator))
    else:
        exact = Fraction(*value.as_integer_ratio())
    if exact.denominator == 1:
        return _encode_number(exact.numerator)
    if abs(exact) < 1 << 53 and float(exact) == exact:
        return _encode_number(float(exact))
    return b"Q" + _integer(exact.numerator) + _integer(exact.denominator)


def _integer(value: int) -> bytes:
    return binary.blob(value.to_bytes(value.bit_length() // 8 + 1, "little", signed=True))


def _read_integer(reader: binary.Reader) -> int:
    return int.from_bytes(reader.blob(), "little", signed=True)


def _encode_record(name: str, content: Any, depth: int) -> bytes:
    return b"O" + binary.blob(binary.text(name) + encode(content, depth + 1))


def _record(value: Any) -> tuple[str, Any]:
    """A name for the value's class, and what tells its instances apart."""
    name = type(value).__qualname__
    if isinstance(value, enum.Enum):
        return name, value.value if isinstance(value, enum.Flag) else value.name
    if is_record(value):
        return name, tuple(getattr(value, field) for field in compared_fields(type(value)))
    if isinstance(value, datetime.datetime):
        aware = value.utcoffset() is not None
        epoch = _EPOCH.replace(tzinfo=datetime.UTC) if aware else _EPOCH
        return "datetime.datetime", (aware, (value - epoch) // _MICROSECOND)
    if isinstance(value, datetime.date):
        return "datetime.date", value.toordinal()
    if isinstance(value, datetime.timedelta):
        return "datetime.timedelta", value // _MICROSECOND
    if isinstance(value, UUID):
        return "uuid.UUID", value.bytes
    if isinstance(value, PurePath):
        return _path(value)
    raise UnsupportedTypeError(
        f"a label of type {name} cannot be compared by value: admit the type with register_label, "
        "or use numbers, strings, dates, enums or dataclasses, or tuples, sets and dicts of them"
    )


def _path(path: PurePath) -> tuple[str, tuple[str, ...]]:
    """This system's paths have one name everywhere. The other system's do not equal them."""
    parts, is_windows = path.parts, isinstance(path, PureWindowsPath)
    if is_windows:
        parts = tuple(part.lower().replace("\\", "/") for part in parts)
    if is_windows == (os.name == "nt"):
        return "pathlib.Path", parts
    return "pathlib.PureWindowsPath" if is_windows else "pathlib.PurePosixPath", parts
