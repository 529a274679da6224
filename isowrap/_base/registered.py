"""The classes that users have admitted as labels, and how other processes learn of them."""

import datetime
import enum
import functools
import marshal
import os
import pickle
from collections import ChainMap
from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from decimal import Decimal
from numbers import Number, Rational
from pathlib import PurePath
from types import NoneType
from typing import Any, NamedTuple, TypeVar, cast
from uuid import UUID

import numpy as np

from isowrap._base.checks import function, names_options, optional_function, shown
from isowrap.errors import InputError, IsowrapError, UnsupportedTypeError

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

#: The packages whose classes compare as their encodings do, but for the cases in `equality`.
KNOWN = {"builtins", "collections", "datetime", "decimal", "fractions", "isowrap", "pathlib"}
KNOWN |= {"gmpy2", "numpy", "pandas", "rdflib", "sympy", "uuid"}

#: The classes whose instances are labels without parts, as they are.
ATOMS: tuple[type, ...] = (NoneType, str, bytes, bytearray, int, float, complex, Rational, Decimal)
ATOMS += (np.number, np.bool_, np.datetime64, datetime.date, datetime.timedelta)
ATOMS += (enum.Enum, UUID, PurePath)

_OUR_NAMES = {"datetime.date", "datetime.datetime", "datetime.timedelta", "uuid.UUID"}
_OUR_NAMES |= {"pathlib.Path", "pathlib.PurePosixPath", "pathlib.PureWindowsPath"}
_OUR_NAMES |= {"collections.OrderedDict"}


class Registration(NamedTuple):
    cls: type
    to_label: Callable[[Any], Any]
    name: str


#: The class last met or registered under each name.
namesakes: dict[str, type] = {}
#: The `from_label` under each name. Workers make no instances, so it stays here.
readers: dict[str, Callable[[Any], Any]] = {}

# In a worker, what was sent with the work comes before what the worker itself has registered.
_sent: dict[type, Registration] = {}
_own: dict[type, Registration] = {}
_table = ChainMap(_sent, _own)
# The same in two processes only if they have the same registrations.
_stamp = b""
_caches: list[Any] = []


def cached(compute: F) -> F:
    """An `lru_cache` for what a new registration could change."""
    _caches.append(functools.lru_cache(maxsize=256)(compute))
    return cast(F, _caches[-1])


def registry_stamp() -> bytes:
    """Bytes that change with every registration."""
    return _stamp


def _changed(stamp: bytes) -> None:
    global _stamp
    _stamp = stamp
    for cache in _caches:
        cache.cache_clear()


@names_options
def register_label(
    cls: type[T],
    to_label: Callable[[T], Any],
    name: str | None = None,
    *,
    from_label: Callable[[Any], T] | None = None,
) -> None:
    """Admit the instances of a class, and of its subclasses, as labels.

    Call it before making objects that hold them. A second call for a class replaces the first.

    Parameters
    ----------
    cls : type
        Any class but those that are labels already and belong to Python or a library.
    to_label : callable
        Gives a label for an instance, such as a tuple of its fields. Two instances count as the
        same exactly if these are equal; their own ``==`` is not asked.
    name : str, optional
        Stands for the class in certificates; by default its ``__qualname__``. Keep it when you
        rename the class, and stored certificates still match.
    from_label : callable, optional
        The inverse of `to_label`. `Schema.load` needs it for an object that was stored.

    Returns
    -------
    None

    Examples
    --------
    >>> import isowrap as iw
    >>> from ipaddress import IPv4Address
    >>> iw.register_label(IPv4Address, int, name="IPv4")
    >>> iw.canonical_form(iw.Graph(1, colors=[IPv4Address("10.0.0.1")])).colors
    (IPv4Address('10.0.0.1'),)

    See Also
    --------
    Graph, Structure
    """
    if not isinstance(cls, type):
        raise UnsupportedTypeError(f"cls must be a class, not {shown(cls)}")
    if cls in (object, Number, enum.Enum) or _is_built_in(cls):
        raise InputError(
            f"{cls.__qualname__} cannot be registered, as it would change labels that are built "
            "in: register a class of your own"
        )
    function("to_label", to_label)
    name = cls.__qualname__ if name is None else name
    if type(name) is not str or not name:
        raise UnsupportedTypeError(f"name must be a string that is not empty, not {shown(name)}")
    if name in _OUR_NAMES or name.startswith("rdflib."):
        raise InputError(f"the name {name!r} belongs to a built-in label: choose another")
    for other in _table.values():
        # A class that is defined again, as in a notebook, takes over the name.
        if other.name == name and _home(other.cls) != _home(cls):
            raise InputError(
                f"the name {name!r} belongs to {_home(other.cls)}: give {_home(cls)} another "
                "name=, or restart Python if you have renamed the class"
            )
    if optional_function("from_label", from_label) is not None:
        readers[name] = cast(Callable[[Any], Any], from_label)
    else:
        readers.pop(name, None)
    _sent.pop(cls, None)
    _own[cls] = Registration(cls, to_label, name)
    if _home(namesakes.get(name, cls)) == _home(cls):
        namesakes[name] = cls
    _changed(os.urandom(8))


def _home(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


@cached
def is_rdflib_term(kind: type) -> bool:
    return any(_home(base) == "rdflib.term.Identifier" for base in kind.__mro__)


def _is_built_in(kind: type) -> bool:
    """Whether this is a label or a container that belongs to Python or to a library we know."""
    return kind.__module__.partition(".")[0] in KNOWN | {"enum", "numbers"} and (
        issubclass(kind, (*ATOMS, tuple, list, Set, Mapping, np.ndarray))
        or kind.__name__ == "StoredLabel"
    )


@cached
def registration(kind: type) -> Registration | None:
    """That of the class, or of its nearest base that has one."""
    found = next((_table[base] for base in kind.__mro__ if base in _table), None)
    return None if found is None or _is_built_in(kind) else found


class Parcel:
    """Unpickling this gives a worker the registrations of this process."""

    def __init__(self, dumps: Callable[[object], bytes]) -> None:
        self._dumps = dumps

    def __reduce__(self) -> tuple[Any, ...]:
        # Each travels alone, so that one which cannot stops only the work that uses it.
        entries = [
            (self._tried(cls), self._tried(to_label), marshal.dumps(_code(to_label)), name)
            for cls, to_label, name in _table.values()
        ]
        return _adopt, (_stamp, entries)

    def _tried(self, value: object) -> bytes:
        with suppress(Exception):
            return self._dumps(value)
        return b""


def _code(to_label: object) -> Any:
    return getattr(to_label, "__code__", None)


def _opened(data: bytes, loads: Callable[[bytes], Any] = pickle.loads) -> Any:
    with suppress(Exception):
        return loads(data)
    return None


def _adopt(stamp: bytes, entries: list[tuple[bytes, bytes, bytes, str]]) -> None:
    if stamp == _stamp:
        return
    # Opening imports modules, which may register their classes themselves.
    opened = [(_opened(a), _opened(b), _opened(c, marshal.loads), d) for a, b, c, d in entries]
    _sent.clear()
    for cls, to_label, code, name in opened:
        if cls is None:  # then its instances cannot come here either
            continue
        own = _own.get(cls)
        if to_label is None and own and code and (own.name, _code(own.to_label)) == (name, code):
            to_label = own.to_label
        _sent[cls] = Registration(cls, _missing if to_label is None else to_label, name)
        namesakes[name] = cls
    _changed(stamp)


def _missing(value: object) -> None:
    raise IsowrapError(
        f"the function that register_label got for {type(value).__qualname__} cannot be sent to "
        "other processes: define it with def, at the top level of a module"
    )
