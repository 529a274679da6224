"""The shapes of single cells, which hold a point or a constant, and how values become cells."""

import copy
import datetime
import decimal
import enum
import importlib
import pathlib
import uuid
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations
from numbers import Number
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np

from isowrap._base import binary, labels
from isowrap._base.checks import shown, warn
from isowrap._base.equality import doubts
from isowrap._base.registered import ATOMS, is_rdflib_term, namesakes, readers
from isowrap._labeling.schema.shapes import Key, Packing, Shape, Unpacking, wrong_type
from isowrap._labeling.schema.sorts import Points
from isowrap._objects.facts.layout import CONSTANT
from isowrap.errors import FormatError, InputError

_NUMBERS = Number, np.bool_
_IMMUTABLE = tuple(cls for cls in ATOMS if cls is not bytearray)
_NO_FIT = object()

_MICROSECOND = datetime.timedelta(microseconds=1)


class Instances:
    """The constants of one class."""

    values: Sequence[Any] | None = None

    def __init__(self, cls: type) -> None:
        self.cls, self.expected = cls, "a label" if cls is object else cls.__name__
        #: Whether equal values are spelled alike, so that one can stand for the others.
        self.is_exact = cls in (int, float, str, bytes, UUID) or is_rdflib_term(cls)
        if self.is_exact and cls not in (int, float):  # a registered subclass is another label
            subclasses = [x for x in list(namesakes.values()) if issubclass(x, cls)]
            self.is_exact = not any(map(labels.is_registered, subclasses))

    def fitted(self, value: Any) -> Any:
        """The value as it comes back. Equal values must fit alike, since dicts remember them."""
        cls = self.cls
        if type(value) is cls and cls is not float:
            return value
        is_number = cls in (int, float, complex) or issubclass(cls, np.number)
        if is_number and isinstance(value, _NUMBERS):
            return _as_number(cls, value)
        if cls is str and labels.is_plain_text(value):
            return str.__str__(value)
        return value if isinstance(value, cls) else _NO_FIT


class Values(Instances):
    """A few constants: those of a `Literal`, or all of their class."""

    values: Sequence[Any]

    def __init__(self, values: Sequence[Any], expected: str) -> None:
        self.cls, self.values, self.expected = object, values, expected
        self._own = {value: value for value in values}
        self.is_exact = len(self._own) == len(values)

    def fitted(self, value: Any) -> Any:
        return self._own.get(value, _NO_FIT) if is_hashable(value) else _NO_FIT


class Named(Instances):
    """The points of one sort."""

    def __init__(self, sort: Points, cls: type) -> None:
        self.sort, self.cls, self.is_exact = sort, int if sort.signed else cls, True
        self.values = None if sort.is_open else sort.names
        self.cells = dict(zip(sort.names, sort.cells(len(self.values or ())), strict=False))
        self.expected = f"a point of the sort {sort.name!r}"

    def fitted(self, value: Any) -> Any:
        if not is_hashable(value):
            return _NO_FIT
        if not self.sort.is_open:
            return value if value in self.cells else _NO_FIT
        return _NO_FIT if self.sort.signed and value == 0 else super().fitted(value)


def _as_number(cls: type, value: Any) -> Any:
    """Adding zero turns -0.0 into its equal. NaN passes, to be refused with its reason."""
    try:
        return cls(value) + 0 if cls(value) == value or value != value else _NO_FIT
    except (ArithmeticError, TypeError, ValueError):
        return _NO_FIT


def overlap(a: Instances, b: Instances) -> bool:
    """Whether some value fits both."""
    for few, other in ((a, b), (b, a)):
        if few.values is not None:
            return any(other.fitted(value) is not _NO_FIT for value in few.values)
    are_numbers = issubclass(a.cls, _NUMBERS) and issubclass(b.cls, _NUMBERS)
    return are_numbers or issubclass(a.cls, b.cls) or issubclass(b.cls, a.cls)


def atom_of(cls: type) -> Instances:
    if cls is type(None):
        return Values([None], "None")
    if cls is bool:
        return Values([False, True], "bool")
    if issubclass(cls, enum.Enum) and not issubclass(cls, enum.Flag):
        return Values(list(cls), cls.__name__)
    return Instances(cls)


class Leaf(Shape):
    """One cell, for a value that fits one of some *atoms*."""

    width = 1

    def __init__(self, atoms: Sequence[Instances]) -> None:
        self.atoms = atoms
        self.named = [atom for atom in atoms if isinstance(atom, Named)]
        self.constants = [atom for atom in atoms if not isinstance(atom, Named)]
        self.is_exact = all(atom.is_exact for atom in atoms)
        self.is_exact &= not any(overlap(a, b) for a, b in combinations(self.constants, 2))
        # Most values are of just the class that an atom names, and need no further look.
        whole = (x for x in atoms if x.values is None and x.cls not in (int, float, object))
        self._by_class = {atom.cls: atom for atom in whole}

    @property
    def signature(self) -> str:
        sorts = sorted({f"<{atom.sort.name}>" for atom in self.named})
        return "|".join(["*"] * bool(self.constants) + sorts)

    @property
    def expected(self) -> str:
        return " or ".join(dict.fromkeys(atom.expected for atom in self.atoms))

    def pack(self, code: Packing, value: str, key: Key) -> list[str]:
        return [f"{code.lookup(self)}[{value}]"]

    def unpack(self, code: Unpacking, cells: Sequence[str], key: Key) -> str:
        return f"{code.lookup(self)}[{cells[0]}]"

    def claims(self, value: Any) -> bool:
        return any(atom.fitted(value) is not _NO_FIT for atom in self.atoms)

    def check(self, value: Any) -> None:
        atom, fitted = self.match(value)
        if not isinstance(atom, Named):
            self.encoding(fitted)

    def match(self, value: Any) -> tuple[Instances, Any]:
        """The value's atom, and the value as it comes back."""
        if type(value) in self._by_class:
            return self._by_class[type(value)], value
        for atom in self.atoms:
            if (fitted := atom.fitted(value)) is not _NO_FIT:
                # Where one field takes both 1 and True, each comes back as it came.
                return atom, fitted if self.is_exact or len(self.constants) == 1 else value
        for atom in self.named:
            if isinstance(value, atom.cls) and not atom.sort.is_open:
                names = shown(atom.sort.names)
                raise InputError(f"{shown(value)} is not {atom.expected}; those are {names}")
        raise wrong_type(self.expected, value)

    def encoding(self, value: Any) -> bytes:
        encoding = labels.encode(value)
        if type(value) not in labels.FLAT and not is_rdflib_term(type(value)):
            for message in sorted(doubts(labels.nested([value]))):
                warn(message)
        return encoding

    def restored(self, encoding: bytes) -> Any:
        """The constant that a certificate holds."""
        for atom in self.constants:
            for value in atom.values or _candidates(encoding, atom.cls):
                fitted = atom.fitted(value)
                if fitted is not _NO_FIT and labels.encode(fitted) == encoding:
                    return fitted
        advice = any(labels.is_registered(atom.cls) for atom in self.constants)
        raise FormatError(
            f"the stored constant {shown(labels.decode(binary.Reader(encoding)))} cannot be made "
            f"into {self.expected}" + ": pass from_label to register_label" * advice
        )


class Passenger(Leaf):
    """A value that does not count, but comes back. Certificates have None in its place."""

    def __init__(self, default: Callable[[], Any], by_equality: bool = False) -> None:
        super().__init__([Instances(object)])
        self._default, self.is_exact = default, by_equality

    @property
    def signature(self) -> str:
        return "_"

    def encoding(self, value: Any) -> bytes:
        return labels.encode(None)

    def restored(self, encoding: bytes) -> Any:
        return self._default()


def plain_leaf(*classes: type) -> Leaf:
    return Leaf(list(map(atom_of, classes)))


def any_label(by_equality: bool) -> Leaf:
    """With `by_equality` a value may come back as an equal one, which is quicker."""
    leaf = plain_leaf(object)
    leaf.is_exact = by_equality
    return leaf


class Vocabulary:
    """The cells of the values that have been met. A constant's index is that in `encodings`."""

    def __init__(self, sorts: Sequence[Points], shift: int) -> None:
        self._shift = shift
        self._open_blocks = {sort.cell(0) for sort in sorts if sort.is_open}
        self.encodings: list[bytes] = []
        #: The value of each constant's cell. Its holder may add the names of points.
        self.values: dict[int, Any] = {}
        #: For each sort, the cells of the points that occur in the current value, if it is open.
        self.occurring: list[dict[Any, int]] = [{} for _ in sorts]
        self._passing: list[tuple[dict[Any, int], Any]] = []

    def cell(self, leaf: Leaf, value: Any, known: dict[Any, int] | None = None) -> int:
        """The cell of a value that is new to a leaf. It also goes in the leaf's dict, if given."""
        atom, fitted = leaf.match(value)
        if isinstance(atom, Named):
            cell = self._point(atom, fitted)
            if known is not None:
                self._passing.append((known, value))
        else:
            cell = len(self.encodings) << self._shift | CONSTANT
            self.encodings.append(leaf.encoding(fitted))
            is_shared = known is not None or isinstance(leaf, Passenger)
            self.values[cell] = fitted if is_shared else detached(fitted)
        if known is not None:
            known[value] = cell
        return cell

    def keeps(self, cell: int, value: Any) -> bool:
        """Whether this very value has the cell for good. A point of an open sort never has."""
        is_passing = cell % (1 << self._shift) in self._open_blocks
        return not is_passing and self.values.get(cell, _NO_FIT) is value

    def forget_points(self) -> None:
        for known, name in self._passing:
            known.pop(name, None)
        self._passing.clear()
        for cells in self.occurring:
            cells.clear()

    def _point(self, atom: Named, name: Any) -> int:
        if not atom.sort.is_open:
            return atom.cells[name]
        cells = self.occurring[atom.sort.number]
        if atom.sort.signed:
            for new in (abs(name), -abs(name)):
                cells.setdefault(new, atom.sort.cell(len(cells)))
        return cells.setdefault(name, atom.sort.cell(len(cells)))


class _ByEquality(dict[Any, int]):
    def __init__(self, leaf: Leaf, vocabulary: Vocabulary) -> None:
        super().__init__(pair for atom in leaf.named for pair in atom.cells.items())
        self._leaf, self._vocabulary = leaf, vocabulary

    def __missing__(self, value: Any) -> int:
        return self._vocabulary.cell(self._leaf, value, self)


class _ByIdentity:
    """For values that may be equal though spelled differently, or that cannot be hashed."""

    def __init__(self, leaf: Leaf, vocabulary: Vocabulary) -> None:
        self._leaf, self._vocabulary = leaf, vocabulary
        self._cells: dict[Any, int] = {}

    def __getitem__(self, value: Any) -> int:
        key = (value,) if type(value) is str or type(value) is int else id(value)
        cell = self._cells.get(key)
        if cell is None:
            cell = self._vocabulary.cell(self._leaf, value)
            # Such a value cannot change, and the vocabulary keeps it alive with its id.
            is_fixed = isinstance(value, _IMMUTABLE) and not labels.is_registered(type(value))
            if is_fixed and self._vocabulary.keeps(cell, value):
                self._cells[key] = cell
        return cell


Lookup: TypeAlias = _ByEquality | _ByIdentity


def lookup_for(leaf: Leaf, vocabulary: Vocabulary) -> Lookup:
    """What gives the cell of each value of a leaf."""
    return (_ByEquality if leaf.is_exact else _ByIdentity)(leaf, vocabulary)


def is_hashable(value: Hashable) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def detached(value: Any) -> Any:
    """The value, or a copy if it could be changed."""
    return value if is_hashable(value) else copy.deepcopy(value)


def _datetime(content: tuple[bool, int]) -> datetime.datetime:
    is_aware, count = content
    epoch = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC if is_aware else None)
    return epoch + count * _MICROSECOND


def _literal(content: tuple[str, str, Any]) -> Any:
    text, language, datatype = content
    return importlib.import_module("rdflib").Literal(text, language or None, datatype, False)


_BUILT_IN: dict[str, Callable[[Any], Any]] = {
    "datetime.date": datetime.date.fromordinal,
    "datetime.datetime": _datetime,
    "datetime.timedelta": lambda count: count * _MICROSECOND,
    "uuid.UUID": lambda content: uuid.UUID(bytes=content),
    "pathlib.Path": lambda parts: pathlib.Path(*parts),
    "pathlib.PurePosixPath": lambda parts: pathlib.PurePosixPath(*parts),
    "pathlib.PureWindowsPath": lambda parts: pathlib.PureWindowsPath(*parts),
    "rdflib.Literal": _literal,
    "rdflib.URIRef": lambda text: importlib.import_module("rdflib").URIRef(text),
    "rdflib.BNode": lambda text: importlib.import_module("rdflib").BNode(text),
}


def _candidates(encoding: bytes, cls: type) -> list[Any]:
    """Values that may have this encoding and be of this class. The caller checks both.

    Certificates hold labels without their classes.
    """
    value = _revived(labels.decode(binary.Reader(encoding)), cls)
    # In a union the value may be another member's, and a number is a length to `bytes`.
    is_foreign = isinstance(value, _NUMBERS) and not issubclass(cls, _NUMBERS)
    if is_foreign or isinstance(value, (cls, labels.StoredLabel)):
        return [value]
    with suppress(Exception):
        if issubclass(cls, decimal.Decimal) and isinstance(value, Fraction):
            digits = value.numerator.bit_length() + value.denominator.bit_length()
            return [decimal.Context(digits).divide(value.numerator, value.denominator)]
        return [cls(value)]
    return [value]


def _revived(value: Any, cls: type) -> Any:
    if isinstance(value, tuple | list | frozenset):
        return type(value)(_revived(item, object) for item in value)
    if isinstance(value, dict):
        return dict(_revived(item, object) for item in value.items())
    if not isinstance(value, labels.StoredLabel):
        return value
    reader = binary.Reader(binary.Reader(value.encoding[1:]).blob())
    name, content = reader.text(), _revived(labels.decode(reader), object)
    if name in readers:
        return readers[name](content)
    with suppress(ArithmeticError, TypeError, ValueError):
        if issubclass(cls, enum.Flag):
            return cls(content)
        if name in _BUILT_IN:
            return _BUILT_IN[name](content)
    return value
