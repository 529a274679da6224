"""Values whose ``==`` no encoding can follow: it is the user's own code, or is not transitive."""

import dataclasses
import datetime
import enum
from collections import Counter, OrderedDict
from collections.abc import Collection, Mapping, Set
from numbers import Number
from typing import Any

import numpy as np

from isowrap._base.registered import KNOWN, cached, namesakes, registration

_BY_CONTENT = str, bytes, Number, tuple, list, Set, Mapping
_BY_CASE = OrderedDict, Counter, np.datetime64, datetime.datetime


def compared_fields(kind: type) -> list[str]:
    return [field.name for field in dataclasses.fields(kind) if field.compare]


def compares_fields(kind: type) -> bool:
    """Whether this is a dataclass with the ``==`` that the decorator wrote for all its fields."""
    code = getattr(kind.__eq__, "__code__", None)
    return (
        getattr(code, "co_qualname", "").startswith("__create_fn__")
        and dataclasses.is_dataclass(_owner(kind))
        and compared_fields(_owner(kind)) == compared_fields(kind)
    )


def _owner(kind: type) -> type:
    return next(base for base in kind.__mro__ if "__eq__" in vars(base))


def differ(a: Any, b: Any) -> bool:
    """Whether Python says that two values are not equal. Of arrays it says nothing."""
    try:
        answer = a is b or a == b
    except (ArithmeticError, AttributeError, TypeError, ValueError):
        return False
    return answer is False or answer is np.False_


def doubts(values: Collection[Any]) -> set[str]:
    """A warning for each way in which the encodings of these values may part from ``==``."""
    found = set()
    for kind in set(map(type, values)):
        if issubclass(kind, _BY_CASE) and not registration(kind):
            found |= {_of_value(value) for value in values if type(value) is kind}
        message, name, named = _of_class(kind)
        found.add(message)
        if name and namesakes.setdefault(name, named) is not named:
            namesakes[name] = named
            found.add(
                f"two classes are named {name}, and labels know a class by its name alone: if "
                "their instances must be told apart, rename one, or name it with register_label"
            )
    return found - {""}


@cached
def _of_class(kind: type) -> tuple[str, str, type]:
    """Any warning about a class, any name in its encoding, and the class that has that name."""
    is_enum, owner = issubclass(kind, enum.Enum), _owner(kind)
    if found := registration(kind):
        # The == of a dataclass tells a subclass from its base even where it is inherited.
        if kind is found.cls or (owner is _owner(found.cls) and not compares_fields(owner)):
            return "", found.name, found.cls
        message = (
            f"{kind.__qualname__} compares otherwise than its base {found.cls.__qualname__}, so "
            "unequal instances may count as the same: call register_label for it too"
        )
        return message, found.name, found.cls
    is_named = (is_enum or dataclasses.is_dataclass(kind)) and not issubclass(kind, _BY_CONTENT)
    message, package = "", owner.__module__.partition(".")[0]
    if is_named and owner is object and not is_enum:
        message = (
            f"{kind.__qualname__} has eq=False, but its instances count as the same if their "
            "fields are: drop eq=False, or say with register_label what tells them apart"
        )
    elif not (is_named and compares_fields(kind)) and package not in KNOWN:
        message = (
            f"{kind.__qualname__} has its own __eq__, which labels cannot follow, so unequal "
            "instances may count as the same: say with register_label what it compares"
        )
    return message, kind.__qualname__ if is_named else "", kind


def _of_value(value: Any) -> str:
    if isinstance(value, OrderedDict) and len(value) > 1:
        return (
            "the order of an OrderedDict counts, so it may not match a dict that it equals: "
            "pass list(d.items()) to keep the order, or dict(d) to drop it"
        )
    if isinstance(value, Counter) and any(isinstance(n, Number) and not n for n in value.values()):
        return "a Counter's zeros do not count, so it may not match a dict that it equals: pass +c"
    if isinstance(value, np.datetime64) and np.datetime_data(value.dtype)[0] in "YMWD":
        return (
            "a datetime64 in days or longer units is a date, so in another object its midnight "
            "does not match it: convert it with astype('datetime64[s]'), or astype(object)"
        )
    is_local = isinstance(value, datetime.datetime) and value.tzinfo not in (None, datetime.UTC)
    if is_local and value.replace(fold=1 - value.fold).utcoffset() != value.utcoffset():
        return "in the hour of a clock change, == does not compare instants: convert to UTC"
    return ""
