"""What a value consists of, leaving out what differs between processes: addresses and caches."""

import argparse
import copyreg
import enum
import functools
import io
import itertools
import os
import sys
import threading
import types
import weakref
from collections.abc import Iterator, MappingView
from typing import Any

import numpy as np

from isowrap._graph.graph import Graph
from isowrap._labeling.canonical import Canonization
from isowrap.backends._base import Backend
from isowrap.generate._search.journal.reads import package_of
from isowrap.groups import PermutationGroup

# Objects of these packages report or wait, and decide nothing.
_INERT = {"logging", "tqdm", "threading", "_thread", "typing", "ipykernel"}


class OpaqueError(Exception):
    """There is no telling what an object holds."""


def contents(value: Any) -> Any:
    """Simpler values that together decide how an object of a library's class behaves."""
    if isinstance(value, np.ndarray | np.generic) and type(value).__module__ == "numpy":
        if value.dtype.hasobject or not value.ndim:
            return str(value.dtype), value.tolist() if value.dtype.hasobject else value.tobytes()
        return str(value.dtype), value.shape, value.tobytes()
    if isinstance(value, PermutationGroup):
        return tuple(value.points), [tuple(g.values()) for g in value.generators]
    if isinstance(value, Graph):
        return tuple(value.nodes), value.edges, value.colors, value.edge_colors, value.directed
    if isinstance(value, Canonization):  # without the results that it has found so far
        return _reduced(value)[:2]
    if isinstance(value, threading.Event):
        return value.is_set()
    if isinstance(value, Backend):
        return value.scheme
    if isinstance(value, enum.Enum):
        return value.name, value.value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, itertools.count):
        return repr(value)
    if isinstance(value, types.MappingProxyType):
        return dict(value)
    if isinstance(value, MappingView) and type(value).__module__ == "builtins":
        return list(value)  # type: ignore[call-overload]
    if _is_inert(value):
        return None
    inner = _wrapped(value)
    return _reduced(value) if inner is None else inner


def _is_inert(value: Any) -> bool:
    if value is sys.stdout or value is sys.stderr:
        return True
    if isinstance(value, io.IOBase) and (value.closed or not value.readable()):
        return True
    return package_of(type(value).__module__) in _INERT and type(value).__name__ != "_local"


def _wrapped(value: Any) -> Any:
    """The code inside something that only calls it; None for other objects."""
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, types.BuiltinFunctionType | types.MethodWrapperType):
        owner = value.__self__
        return value.__name__, getattr(owner, "__name__", None) or owner
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, functools.cached_property):
        return value.func
    if isinstance(value, weakref.ref):
        return (value(),)
    if package_of(type(value).__module__) == "numba":
        value = getattr(value, "_dispatcher", value)  # as of `numba.vectorize`
        return getattr(value, "py_func", None) or getattr(value, "__wrapped__", None)
    if isinstance(value, np.vectorize):
        return value.pyfunc
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if callable(value) or isinstance(value, classmethod):
        return getattr(value, "__wrapped__", None)
    return None


def _reduced(value: Any) -> Any:
    """What a pickle of the object would hold."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        parts = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:
        raise OpaqueError from None
    if isinstance(parts, str):
        return parts
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def is_record(value: Any) -> bool:
    """Whether the object is nothing but its `attributes`, even though its class is a library's."""
    is_networkx_graph = package_of(type(value).__module__) == "networkx" and hasattr(value, "_adj")
    return is_networkx_graph or isinstance(value, argparse.Namespace | types.SimpleNamespace)


def attributes(value: Any) -> dict[str, Any]:
    """The attributes that an object stores, without the views that networkx caches."""
    state: Any = object.__getstate__(value)
    stored, slots = state if isinstance(state, tuple) else (state, {})
    found = {**(stored or {}), **slots}
    for kind in type(value).__mro__:
        if package_of(kind.__module__) == "networkx":
            found = {
                name: item
                for name, item in found.items()
                if name != "__networkx_cache__"
                and not isinstance(vars(kind).get(name), functools.cached_property)
            }
    return found
