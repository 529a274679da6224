"""What a type annotation means, once its aliases, strings and variables are resolved."""

import dataclasses
import inspect
import itertools
import sys
import types
import typing
from collections import ChainMap
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Final, ForwardRef, Literal, NamedTuple, TypeVar

import numpy as np

from isowrap._base import labels
from isowrap._base.checks import shown
from isowrap._base.equality import compares_fields
from isowrap._base.registered import KNOWN
from isowrap._labeling.schema.markers import Cyclic, IndexedBy, Marker, Sort, Unordered
from isowrap.errors import InputError, UnsupportedTypeError

# In characters or parts. Arguments that double in each round would take for ever to get deep.
_LONGEST_ARGUMENT = 1 << 16


class Scope(NamedTuple):
    """What the strings and the type variables in an annotation stand for."""

    names: Mapping[str, Any]
    variables: Mapping[Any, tuple[Any, "Scope"]]  # each with the scope in which it was written
    #: The names where the schema is made, which local classes need.
    caller: Mapping[str, Any]


class Hint(NamedTuple):
    """An annotation with nothing left to resolve at its top."""

    origin: Any
    arguments: tuple[Any, ...] | None  # None if it has no brackets
    markers: tuple[Marker, ...]
    scope: Scope
    alias: str | None = None  # the last name on the way to it, with what its variables stand for

    @property
    def sort(self) -> Sort | None:
        return next((marker for marker in self.markers if isinstance(marker, Sort)), None)

    @property
    def is_union(self) -> bool:
        return self.origin is typing.Union

    @property
    def is_named_tuple(self) -> bool:
        return (
            _is_own(self.origin)
            and issubclass(self.origin, tuple)
            and hasattr(self.origin, "_fields")
        )

    @property
    def has_identity(self) -> bool:
        """Whether it is a user's class whose instances equal only themselves."""
        return _is_own(self.origin) and self.origin.__eq__ is object.__eq__

    @property
    def is_record(self) -> bool:
        if self.sort is not None or not _is_own(self.origin):
            return False
        return self.is_named_tuple or self.has_identity or compares_fields(self.origin)


def _is_own(cls: Any) -> bool:
    """Whether this is a class that is neither built in nor a label."""
    if not isinstance(cls, type) or labels.is_label_class(cls):
        return False
    return cls.__module__.partition(".")[0] not in {*KNOWN, "typing"} or hasattr(cls, "_fields")


def caller_scope() -> Scope:
    frame = inspect.currentframe()
    while frame and frame.f_back and _is_ours(frame.f_globals.get("__name__", "")):
        frame = frame.f_back
    assert frame is not None
    names = ChainMap(dict(frame.f_locals), frame.f_globals, vars(sys.modules["__main__"]))
    return Scope(names, {}, names)


def _is_ours(module: str) -> bool:
    return module in ("typing", "isowrap._base.checks") or module.startswith(__package__)


def resolved(hint: Any, scope: Scope, markers: tuple[Marker, ...] = ()) -> Hint:
    alias = None
    for _ in range(labels.MAX_DEPTH):
        origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
        if isinstance(hint, Hint):
            return hint._replace(markers=markers)
        if isinstance(hint, str | ForwardRef):
            text = hint if isinstance(hint, str) else hint.__forward_arg__
            alias, hint = _applied(text, scope), _evaluated(text, scope)
        elif isinstance(hint, TypeVar) or hint is typing.Self:
            if hint not in scope.variables and hint.__module__.startswith("numpy"):
                hint = Any  # what NumPy's aliases leave for an unstated dtype
            elif hint not in scope.variables:
                raise UnsupportedTypeError(f"the type variable {hint} needs a type in brackets")
            else:
                alias, (hint, scope) = None, scope.variables[hint]
        elif origin is Annotated:
            hint, markers = arguments[0], (*markers, *_markers(arguments[1:]))
        elif origin is Final and arguments:
            (hint,) = arguments
        elif isinstance(hint, typing.NewType):
            hint = hint.__supertype__
        elif type(origin).__name__ == "TypeAliasType":
            scope = _scope_of(origin, origin.__type_params__, arguments, scope)
            alias, hint = _applied(origin.__name__, scope), origin.__value__
        else:
            has_brackets = origin is not hint and hasattr(hint, "__args__")
            origin = {id(None): type(None), id(types.UnionType): typing.Union}.get(
                id(origin), origin
            )
            return Hint(origin, arguments if has_brackets else None, markers, scope, alias)
    raise UnsupportedTypeError(f"the type {alias} stands for itself")


def _applied(name: str, scope: Scope) -> str:
    """The name with its arguments: the inner ``Pair`` of ``Pair[Pair[X]]`` is another type."""
    given = [_written(x, scope) for x in scope.variables if isinstance(x, TypeVar)]
    return f"{name}[{', '.join(given)}]" if given else name


def _written(hint: Any, scope: Scope) -> str:
    """The annotation with its variables replaced, but not its aliases.

    What only adds a note to a type is left out, or it would pile up in each round of a recursion.
    """
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if isinstance(hint, TypeVar) and hint in scope.variables:
        return _written(*scope.variables[hint])
    if origin is Annotated and not any(_markers(arguments[1:])):
        return _written(arguments[0], scope)
    meaning = getattr(origin, "__value__", None)
    if isinstance(getattr(meaning, "__origin__", meaning), TypeVar):
        return _written(meaning, _scope_of(origin, origin.__type_params__, arguments, scope))
    if not (parts := [_written(x, scope) for x in arguments]):
        return repr(hint)
    if sum(map(len, parts)) > _LONGEST_ARGUMENT:
        raise RecursionError
    return f"{origin}[{', '.join(parts)}]"


def _markers(extras: tuple[Any, ...]) -> Iterator[Marker]:
    for extra in extras:
        if any(extra is cls for cls in (Sort, IndexedBy, Cyclic, Unordered)):
            raise UnsupportedTypeError(f"the marker {extra.__name__} must be called: add brackets")
        if isinstance(extra, Marker):
            yield extra


def _evaluated(text: str, scope: Scope) -> Any:
    try:
        return eval(text, {}, scope.names)
    except Exception as error:
        raise UnsupportedTypeError(
            f"the annotation {shown(text)} cannot be read: {error}"
        ) from None


def _scope_of(
    owner: Any, variables: Iterable[Any], arguments: Iterable[Any], outer: Scope
) -> Scope:
    """The scope inside a class or alias that is given these arguments in the outer scope."""
    module = vars(sys.modules.get(owner.__module__, types.ModuleType("gone")))
    own = {x.__name__: x for x in (owner, *getattr(owner, "__type_params__", ()))}
    own |= {name: x for name, x in getattr(owner, "__dict__", {}).items() if isinstance(x, type)}
    is_local = "<locals>" in getattr(owner, "__qualname__", "")
    places: list[Any] = [outer.caller, module] if is_local else [module, outer.caller]
    given = {x: (argument, outer) for x, argument in zip(variables, arguments, strict=False)}
    return Scope(ChainMap(own, *places), given, outer.caller)


def fields_of(record: Hint) -> dict[str, Hint]:
    """The fields of a record in their order, those of its bases first."""
    cls = record.origin
    found: dict[str, tuple[Any, Scope]] = {}
    scopes = _scopes(cls, record.arguments or (), record.scope)
    for base in (base for base in reversed(cls.__mro__) if base in scopes):
        scope = scopes[base]._replace(
            variables={**scopes[base].variables, typing.Self: (record, record.scope)}
        )
        found |= {name: (hint, scope) for name, hint in inspect.get_annotations(base).items()}
    if record.is_named_tuple:
        names = list(cls._fields)
    elif dataclasses.is_dataclass(cls):
        names = [field.name for field in dataclasses.fields(cls)]
    else:
        names = [name for name, given in found.items() if resolved(*given).origin is not ClassVar]
    slots = [getattr(base, "__slots__", ()) for base in cls.__mro__ if record.has_identity]
    needed = {name for own in slots for name in ([own] if isinstance(own, str) else own)}
    for name in sorted({*names, *needed} - {*found, "__dict__", "__weakref__"}):
        raise UnsupportedTypeError(f"{cls.__name__}.{name} has no annotation")
    return {name: resolved(*found[name]) for name in names}


def _scopes(cls: type, arguments: tuple[Any, ...], outer: Scope) -> dict[type, Scope]:
    """The scope of a class and of each of its bases."""
    found = {cls: _scope_of(cls, getattr(cls, "__parameters__", ()), arguments, outer)}
    for base in vars(cls).get("__orig_bases__", cls.__bases__):
        if isinstance(origin := typing.get_origin(base) or base, type):
            found |= _scopes(origin, typing.get_args(base), found[cls])
    return found


def parts_of(hint: Hint) -> list[Hint]:
    """The fields of a record, the members of a union, or the types in a container's brackets."""
    if hint.is_record:
        return list(fields_of(hint).values())
    if hint.is_union:
        return _members(hint)
    if hint.origin is Literal or (hint.sort is not None and hint.origin is not np.ndarray):
        return []
    arguments = (hint.arguments or ())[hint.origin is np.ndarray :]
    parts = [resolved(x, hint.scope) for x in arguments if x is not ... and not isinstance(x, list)]
    indexing = (x for x in hint.markers if isinstance(x, IndexedBy) and any(x.sorts[1:]))
    for marker in indexing if hint.origin is not np.ndarray else ():
        parts = [x._replace(markers=(*x.markers, IndexedBy(*marker.sorts[1:]))) for x in parts]
    return parts


def _members(union: Hint) -> list[Hint]:
    found = []
    for argument in union.arguments or ():
        member = resolved(argument, union.scope)
        if member.origin is not type(None):  # the markers of an optional value are not for None
            member = member._replace(markers=union.markers + member.markers)
        found += _members(member) if member.is_union else [member]
    return found


class Survey:
    """All types that one leads to: which of them are the same, and which hold themselves.

    Certificates depend on both, so neither may depend on spelling: on quotes, aliases, the order of
    a union, or how often a recursion was written out. So the types are nodes of a graph, and two
    are the same if nothing that they lead to tells them apart.
    """

    def __init__(self, root: Hint) -> None:
        self._places: dict[Hashable, int] = {_spelling(root): 0}
        self.hints, self._parts = [root], list[list[int]]()
        for hint in self.hints:  # which grows meanwhile
            self._parts.append(list(map(self._place, parts_of(hint))))
        self._types = self._refined()
        # Instances with identity break any circle, and records break those of containers.
        values = {i for i, x in enumerate(self.hints) if not (x.is_record and x.has_identity)}
        containers = {i for i in values if not self.hints[i].is_record}
        self._recursive = {
            self._types[i]
            for i in values
            if not self.hints[i].is_union
            and self._reaches_itself(i, containers if i in containers else values)
        }

    def known(self, hint: Hint) -> Hint:
        """The twin that was surveyed. The parts of another may be spelled in ways never met."""
        return self.hints[self._places[_spelling(hint)]]

    def type_of(self, hint: Hint) -> int:
        return self._types[self._places[_spelling(hint)]]

    def is_recursive(self, hint: Hint) -> bool:
        return self.type_of(hint) in self._recursive

    def sorts(self) -> dict[str, Sort]:
        found: dict[str, Sort] = {}
        markers = [marker for hint in self.hints for marker in hint.markers]
        axes = [
            axis for marker in markers if isinstance(marker, IndexedBy) for axis in marker.sorts
        ]
        for sort in (x for x in (*markers, *axes) if isinstance(x, Sort)):
            if found.setdefault(sort.name, sort) != sort:
                raise InputError(f"the sort {sort.name!r} is signed in some places only")
        return {axis: Sort(axis) for axis in axes if isinstance(axis, str)} | found

    def _place(self, hint: Hint) -> int:
        place = self._places.setdefault(_spelling(hint), len(self.hints))
        if place == len(self.hints):
            self.hints.append(hint)
        return place

    def _refined(self) -> list[int]:
        types, count = _numbered(list(map(_top, self.hints))), 0
        while count < (count := len(set(types))):
            triples = zip(types, self.hints, self._parts, strict=True)
            types = _numbered(
                [
                    (own, (frozenset if hint.is_union else tuple)(types[i] for i in parts))
                    for own, hint, parts in triples
                ]
            )
        return types

    def _reaches_itself(self, start: int, through: set[int]) -> bool:
        reached: set[int] = set()
        waiting = [start]
        while waiting:
            new = through.intersection(self._parts[waiting.pop()]) - reached
            reached |= new
            waiting += new
        return any(self._types[place] == self._types[start] for place in reached)


def _numbered(keys: list[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _top(hint: Hint) -> Hashable:
    """What tells a type from others, apart from its parts."""
    markers = frozenset(
        tuple(getattr(axis, "name", axis) for axis in x.sorts) if isinstance(x, IndexedBy) else x
        for x in hint.markers
    )
    if hint.origin is Literal:
        return frozenset((type(value), value) for value in hint.arguments or ()), markers
    is_open = hint.origin is tuple and (hint.arguments is None or ... in hint.arguments)
    return hint.origin, is_open, frozenset() if hint.is_union else markers


def _spelling(
    hint: Hint, aliases: tuple[str, ...] = (), parts: Iterator[int] | None = None
) -> Hashable:
    """The annotation written out, until an alias comes round again."""
    if next(parts := parts or itertools.count()) > _LONGEST_ARGUMENT:
        raise RecursionError
    if hint.alias in aliases:
        return hint.alias
    aliases += (hint.alias,) if hint.alias is not None else ()
    given = hint.arguments if hint.origin is not Literal else None
    arguments = (resolved(x, hint.scope) for x in given or () if not isinstance(x, list))
    return (
        _top(hint),
        hint.markers,
        hint.alias,
        tuple(_spelling(x, aliases, parts) for x in arguments),
    )
