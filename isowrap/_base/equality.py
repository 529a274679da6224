"""Values whose ``==`` no encoding can follow: it is the user's own code, or is not transitive."""

import dataclasses
import datetime
import enum
import functools
from collections import Counter, OrderedDict
from collections.abc import Collection, Mapping, Set
from numbers import Number
from typing import Any

import numpy as np

# The packages whose classes compare as their encodings do, but for the cases in `_of_value`.
_KNOWN = {"builtins", "collections", "datetime", "decimal", "fractions", "isowrap"}
_KNOWN |= {"gmpy2", "numpy", "pandas", "rdflib", "sympy"}

_BY_CONTENT = str, bytes, Number, tuple, list, Set, Mapping

# The class last met under each name.
_classes: dict[str, type] = {}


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
        if issubclass(kind, OrderedDict | Counter | np.datetime64 | datetime.datetime):
            found |= {_of_value(value) for value in values if type(value) is kind}
        message, is_known_by_name = _of_class(kind)
        found.add(message)
        if is_known_by_name and _classes.setdefault(kind.__qualname__, kind) is not kind:
            _classes[kind.__qualname__] = kind
            found.add(
                f"two classes are named {kind.__qualname__}, and labels know a class by its name "
                "alone: rename one if their instances must be told apart"
            )
    return found - {""}


@functools.lru_cache(maxsize=256)
def _of_class(kind: type) -> tuple[str, bool]:
    """Any warning about a class, and whether its name is part of its encoding."""
    is_enum, owner = issubclass(kind, enum.Enum), _owner(kind)
    is_named = (is_enum or dataclasses.is_dataclass(kind)) and not issubclass(kind, _BY_CONTENT)
    if is_named and compares_fields(kind):
        return "", True
    if is_named and owner is object and not is_enum:
        return (
            f"{kind.__qualname__} has eq=False, but its instances count as the same if their "
            "fields are: drop eq=False, or give each a field that tells it apart"
        ), True
    if owner.__module__.partition(".")[0] in _KNOWN:
        return "", is_named
    return (
        f"{kind.__qualname__} has its own __eq__, which labels cannot follow, so unequal instances "
        "may count as the same: pass what it compares, as a tuple of plain values"
    ), is_named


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
