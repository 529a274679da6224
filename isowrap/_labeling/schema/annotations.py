"""What a type annotation means, once its aliases, strings and variables are resolved."""

import dataclasses
import inspect
import sys
import types
import typing
from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Final, ForwardRef, NamedTuple, TypeVar

from isowrap._base import labels
from isowrap._base.checks import shown
from isowrap._base.equality import compares_fields
from isowrap._base.registered import KNOWN
from isowrap._labeling.schema.markers import Cyclic, IndexedBy, Marker, Sort, Unordered
from isowrap.errors import UnsupportedTypeError


class Scope(NamedTuple):
    """What the strings and the type variables in an annotation stand for."""

    names: Mapping[str, Any]
    variables: Mapping[Any, Any]
    #: The names where the schema is made, which local classes need.
    caller: Mapping[str, Any]


class Hint(NamedTuple):
    """An annotation with nothing left to resolve at its top."""

    origin: Any
    arguments: tuple[Any, ...] | None  # None if it has no brackets
    markers: tuple[Marker, ...]
    scope: Scope
    alias: str | None  # the name by which it was reached, which may be recursive

    @property
    def key(self) -> tuple[Any, str]:
        """Equal for the occurrences of one type."""
        return self.origin, repr((self.arguments, self.markers))

    @property
    def sort(self) -> Sort | None:
        return next((marker for marker in self.markers if isinstance(marker, Sort)), None)

    @property
    def is_union(self) -> bool:
        return self.origin in (typing.Union, types.UnionType)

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
        if isinstance(hint, str | ForwardRef):
            alias = hint if isinstance(hint, str) else hint.__forward_arg__
            hint = _evaluated(alias, scope)
        elif isinstance(hint, TypeVar):
            if scope.variables.get(hint, hint) is hint:
                raise UnsupportedTypeError(
                    f"the type variable {hint} stands for nothing: give it a type"
                )
            hint = scope.variables[hint]
        elif origin is Annotated:
            hint, markers = arguments[0], (*markers, *_markers(arguments[1:]))
        elif origin is Final and arguments:
            (hint,) = arguments
        elif isinstance(hint, typing.NewType):
            hint = hint.__supertype__
        elif type(origin).__name__ == "TypeAliasType":
            given = [_substituted(argument, scope) for argument in arguments]
            variables = dict(zip(origin.__type_params__, given, strict=False))
            alias, hint, scope = (
                origin.__name__,
                origin.__value__,
                _scope_of(origin, variables, scope),
            )
        else:
            has_brackets = origin is not hint and hasattr(hint, "__args__")
            given = [_substituted(argument, scope) for argument in arguments]
            origin = type(None) if origin is None else origin
            return Hint(origin, tuple(given) if has_brackets else None, markers, scope, alias)
    raise UnsupportedTypeError(f"the type {alias} stands for itself")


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


def _substituted(hint: Any, scope: Scope) -> Any:
    if isinstance(hint, TypeVar):
        return scope.variables.get(hint, hint)
    if typing.get_origin(hint) is not None and (variables := getattr(hint, "__parameters__", ())):
        return hint[tuple(scope.variables.get(variable, variable) for variable in variables)]
    return hint


def _scope_of(owner: Any, variables: Mapping[Any, Any], outer: Scope) -> Scope:
    module = vars(sys.modules.get(owner.__module__, types.ModuleType("gone")))
    own = {x.__name__: x for x in (owner, *getattr(owner, "__type_params__", ()))}
    own |= {name: x for name, x in getattr(owner, "__dict__", {}).items() if isinstance(x, type)}
    is_local = "<locals>" in getattr(owner, "__qualname__", "")
    places: list[Any] = [outer.caller, module] if is_local else [module, outer.caller]
    return Scope(ChainMap(own, *places), variables, outer.caller)


def fields_of(record: Hint) -> dict[str, Hint]:
    """The fields of a record in their order, those of its bases first."""
    cls = record.origin
    found: dict[str, tuple[Any, Scope]] = {}
    variables = _variables(cls, record.arguments or ())
    for base in reversed(cls.__mro__):
        scope = _scope_of(base, variables.get(base, {}), record.scope)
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


def _variables(cls: type, arguments: tuple[Any, ...]) -> dict[type, dict[Any, Any]]:
    """What the type variables of a class and of each of its bases stand for."""
    found = {cls: dict(zip(getattr(cls, "__parameters__", ()), arguments, strict=False))}
    scope = Scope({}, found[cls], {})
    for base in vars(cls).get("__orig_bases__", cls.__bases__):
        if isinstance(origin := typing.get_origin(base) or base, type):
            given = tuple(_substituted(argument, scope) for argument in typing.get_args(base))
            found |= _variables(origin, given)
    return found
