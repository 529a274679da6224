"""From a type to its shape."""

import dataclasses
from collections import Counter, OrderedDict, abc, defaultdict, deque
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from isowrap._base import labels
from isowrap._base.checks import shown
from isowrap._labeling.schema.annotations import Hint, Scope, Survey, fields_of, parts_of, resolved
from isowrap._labeling.schema.containers import Array, Bag, Container, Entries, Indexed, Ring, Table
from isowrap._labeling.schema.leaves import Leaf, Named, Passenger, Values, any_label, plain_leaf
from isowrap._labeling.schema.markers import Cyclic, IndexedBy, Marker, Sort, Unordered
from isowrap._labeling.schema.shapes import Field, Record, Reference, Shape, Tuple
from isowrap._labeling.schema.sorts import Points
from isowrap._labeling.schema.unions import check_members, union_of
from isowrap._objects.facts.layout import shift_for
from isowrap.errors import InputError, UnsupportedTypeError

_SEQUENCES: dict[Any, tuple[type, ...]] = {cls: (cls,) for cls in (tuple, list, deque, str, bytes)}
_SEQUENCES |= {abc.Sequence: (tuple, list), abc.MutableSequence: (list,)}
_SETS = {set: set, frozenset: frozenset, abc.Set: frozenset, abc.MutableSet: set}
_DICTS: dict[Any, type] = {cls: cls for cls in (dict, Counter, defaultdict, OrderedDict)}
_DICTS |= {abc.Mapping: dict, abc.MutableMapping: dict}


class _LocatedError(UnsupportedTypeError):
    """An error that names its place in the type already."""


def read_type(
    hint: Any, scope: Scope, points: Mapping[str, Any]
) -> tuple[Shape, list[Points], str]:
    """The type's shape, its sorts in the order of their names, and a name for its values."""
    try:
        root = resolved(hint, scope)
        name = root.origin.__name__ if root.is_record else "value"
        survey = Survey(root)
        reader = _Reader(survey, _sorts(survey.sorts(), points))
        shape = reader.shape(root, name)
        for path, union in reader.unions:
            try:
                check_members(union)
            except UnsupportedTypeError as error:
                raise _LocatedError(f"{path}: {error}") from None
    except _LocatedError as error:
        raise UnsupportedTypeError(str(error)) from None
    except RecursionError:
        raise UnsupportedTypeError("the type is nested too deeply, or without end") from None
    return shape, list(reader.sorts.values()), name


def _sorts(marked: Mapping[str, Sort], points: Mapping[str, Any]) -> dict[str, Points]:
    for name in (name for name in points if name not in marked):
        known = ", ".join(map(repr, sorted(marked))) or "none"
        raise InputError(f"the type has no sort {shown(name)}; its sorts are {known}")
    for name in (name for name in marked if name not in points):
        raise InputError(f"the sort {name!r} needs its points, as in points={{{name!r}: 3}}")
    shift = shift_for(len(marked))
    return {x: Points(marked[x], points[x], i, shift) for i, x in enumerate(sorted(marked))}


class _Reader:
    def __init__(self, survey: Survey, sorts: dict[str, Points]) -> None:
        self.sorts, self._survey = sorts, survey
        #: These can be checked only once all references have their targets.
        self.unions: list[tuple[str, Shape]] = []
        self._references: dict[int, Reference] = {}

    def shape(self, hint: Hint, path: str) -> Shape:
        has_identity = hint.is_record and hint.has_identity
        if not has_identity and not self._survey.is_recursive(hint):
            return self._located(hint, path)
        if (own := self._survey.type_of(hint)) not in self._references:
            name = hint.origin.__name__
            reference = self._references[own] = Reference(name, has_identity)
            reference.target = self._located(hint, name if hint.is_record else path)
        return self._references[own]

    def _located(self, hint: Hint, path: str) -> Shape:
        try:
            return self._read(self._survey.known(hint), path)
        except _LocatedError:
            raise
        except InputError as error:
            raise _LocatedError(f"{path}: {error}") from None

    def _read(self, hint: Hint, path: str) -> Shape:
        cls, markers = hint.origin, list(dict.fromkeys(hint.markers))
        if hint.is_union:
            members = {self._survey.type_of(member): member for member in parts_of(hint)}
            self.unions.append((path, union_of(self.shape(x, path) for x in members.values())))
            return self.unions[-1][1]
        if cls is np.ndarray:
            return self._array(hint, markers, path)
        marker = _only(markers)
        if hint.sort is not None:
            return self._point(hint.sort, cls)
        if cls in _SEQUENCES and (markers or cls not in (str, bytes)):
            return self._sequence(hint, marker, path)
        if markers:
            raise InputError(f"{type(marker).__name__} marks sequences and arrays only")
        return self._unmarked(hint, path)

    def _unmarked(self, hint: Hint, path: str) -> Shape:
        cls = hint.origin
        if hint.is_record:
            return self._record(hint, path)
        if cls in _SETS:
            return Bag(_SETS[cls], self._members(hint, 1, path)[0], path=path)
        if cls in _DICTS:
            members = self._members(hint, 1 if cls is Counter else 2, path)
            keys, values, *_ = *members, plain_leaf(int)
            others = (defaultdict,) if _DICTS[cls] is not cls else ()
            return Table((_DICTS[cls], *others), keys, values, path)
        if cls is Literal:
            options = hint.arguments or ()
            return Leaf([Values(options, " or ".join(map(shown, options)))])
        if cls in (Any, object, abc.Hashable):
            return any_label(by_equality=False)
        if isinstance(cls, type) and labels.is_label_class(cls):
            return plain_leaf(cls)
        if isinstance(cls, type) and cls.__module__ == "rdflib.term":  # a base of its terms
            return plain_leaf(cls)
        raise InputError(
            f"a schema cannot take {getattr(cls, '__name__', shown(cls))} apart: use a dataclass "
            "or a named tuple, or if it holds no points, admit it with register_label"
        )

    def _members(self, hint: Hint, count: int, path: str) -> list[Shape]:
        if hint.arguments is None:
            return [any_label(by_equality=False) for _ in range(count)]
        if len(hint.arguments) != count:
            raise InputError(f"{hint.origin.__name__} takes {count} in brackets")
        if _SETS.get(parts_of(hint)[0].origin) is set:
            raise InputError("a set can be neither a member nor a key: write frozenset")
        return [self.shape(part, f"{path}[…]") for part in parts_of(hint)]

    def _point(self, sort: Sort, cls: Any) -> Leaf:
        points = self.sorts[sort.name]
        cls = cls if isinstance(cls, type) and cls is not Any else object
        cls = int if issubclass(cls, np.integer) else cls
        for name in points.first_names(1 + points.signed) if points.is_open else points.names:
            if not isinstance(name, cls):
                raise InputError(
                    f"the point {shown(name)} of the sort {sort.name!r} is no {cls.__name__}"
                )
        return Leaf([Named(points, cls)])

    def _record(self, hint: Hint, path: str) -> Shape:
        cls, fields = hint.origin, []
        if hint.is_named_tuple:
            return Tuple(
                cls, [self.shape(x, f"{path}.{name}") for name, x in fields_of(hint).items()]
            )
        declared = getattr(cls, "__dataclass_fields__", {})
        for name, part in fields_of(hint).items():
            if name not in declared or declared[name].compare:
                fields.append(Field(name, self.shape(part, f"{path}.{name}")))
            elif _holds_things(part):
                raise InputError(f"{name} has compare=False, so what it holds could not be renamed")
            else:
                fields.append(Field(name, _passenger(declared[name]), is_compared=False))
        if not fields and not dataclasses.is_dataclass(cls) and cls.__init__ is not object.__init__:
            raise InputError(f"annotate the attributes of {cls.__name__}, or use register_label")
        return Record(cls, fields, hint.has_identity)

    def _sequence(self, hint: Hint, marker: Marker | None, path: str) -> Shape:
        cls, length = hint.origin, None
        members = parts_of(hint)
        if cls in (str, bytes) or hint.arguments is None:
            if isinstance(marker, IndexedBy) and any(marker.sorts[1:]):
                raise InputError("IndexedBy has more axes than the type")
            inner: Shape = plain_leaf({str: str, bytes: int}.get(cls, object))
        elif cls is tuple and ... not in hint.arguments and marker is None:
            return Tuple(tuple, [self.shape(x, f"{path}[{i}]") for i, x in enumerate(members)])
        elif len(set(map(self._survey.type_of, members))) != 1:
            raise InputError("its entries must be of one type")
        else:
            length = len(members) if cls is tuple and ... not in hint.arguments else None
            inner = self.shape(members[0], f"{path}[…]")
        return union_of(self._arranged(own, inner, marker, length) for own in _SEQUENCES[cls])

    def _arranged(self, cls: type, member: Shape, marker: Any, length: int | None = None) -> Shape:
        if isinstance(marker, Cyclic):
            return Ring(cls, member, length, bool(marker.reflect))
        if isinstance(marker, Unordered):
            return Bag(cls, member, length)
        if marker is None or marker.sorts[0] is None:
            return Container(cls, member, length)
        sort = self.sorts[getattr(marker.sorts[0], "name", marker.sorts[0])]
        if sort.is_open or sort.signed:
            raise InputError(
                f"IndexedBy needs a fixed list of points without signs, which {sort.name!r} lacks: "
                "use a dict or a set"
            )
        if length not in (None, len(sort.names)):
            raise InputError(f"it has {length} entries, and {sort.name!r} {len(sort.names)} points")
        return Indexed(cls, member, sort)

    def _array(self, hint: Hint, markers: Sequence[Marker], path: str) -> Shape:
        entries = [x for dtype in parts_of(hint) for x in parts_of(self._survey.known(dtype))]
        marker = _only([x for x in markers if not isinstance(x, Sort)])
        lists: Shape = Leaf([Entries()])
        if hint.sort is not None:
            lists = self._point(hint.sort, object)
        elif any(Survey(entry).sorts() for entry in entries):
            lists = self.shape(entries[0], f"{path}[…]")
        if not isinstance(lists, Leaf):
            raise InputError("an array's entries must be single points or constants: use a list")
        axes: Sequence[Any] = [marker]
        has_points = bool(lists.named)
        if isinstance(marker, IndexedBy):
            axes = [axis and IndexedBy(axis) for axis in marker.sorts]
        elif has_points:  # as in a list of edges, the entries may be rows of points
            lists = union_of([lists, Container(list, lists)])
        for axis in reversed(axes):
            lists = self._arranged(list, lists, axis)
        most = len(axes) + (not isinstance(marker, IndexedBy)) if has_points else None
        dtypes = [x.origin for x in entries if x.origin in np.sctypeDict.values()]
        return Array(lists, len(axes), most, dtypes[0] if dtypes else None)


def _only(markers: Sequence[Marker]) -> Marker | None:
    if len(markers) > 1:
        raise InputError(f"the markers {markers[0]} and {markers[1]} do not go together")
    return markers[0] if markers else None


def _holds_things(hint: Hint) -> bool:
    survey = Survey(hint)
    heap = (x for x in survey.hints if x.is_record and x.has_identity and fields_of(x))
    return bool(survey.sorts()) or any(heap)


def _passenger(field: "dataclasses.Field[Any]") -> Passenger:
    if field.default_factory is not dataclasses.MISSING:
        return Passenger(field.default_factory)
    return Passenger(lambda: None if field.default is dataclasses.MISSING else field.default)
