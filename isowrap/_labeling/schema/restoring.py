"""Instances for the labels that certificates hold without their classes."""

import datetime
import decimal
import enum
import importlib
import pathlib
import uuid
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

from isowrap._base import binary, labels
from isowrap._base.registered import readers

_MICROSECOND = datetime.timedelta(microseconds=1)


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


def restored(encoding: bytes, cls: type) -> list[Any]:
    """Values that may have this encoding and be of this class. The caller checks both."""
    value = _revived(labels.decode(binary.Reader(encoding)), cls)
    if isinstance(value, (cls, labels.StoredLabel)):
        return [value]
    with suppress(ArithmeticError, TypeError, ValueError):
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
