"""What a value consists of, and what a function reads from outside itself.

What differs between processes is left out: addresses and caches.
"""

import argparse
import copyreg
import dis
import enum
import functools
import importlib
import importlib.util
import io
import itertools
import os
import sys
import sysconfig
import threading
import types
import weakref
from collections.abc import Iterable, Iterator, MappingView
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from isowrap._graph.graph import Graph
from isowrap._labeling.canonical import Canonization
from isowrap.backends._base import Backend
from isowrap.groups import PermutationGroup

#: Stands for a name that has no value.
UNSET = "<unset>"

_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF"}
_ATTRIBUTES = {"LOAD_ATTR", "LOAD_METHOD"}
# Objects of these packages report or wait, and decide nothing.
_INERT = {"logging", "tqdm", "threading", "_thread", "typing", "ipykernel"}


def package_of(module: str | None) -> str:
    return str(module).partition(".")[0]


def is_installed(module: str | None) -> bool:
    """Whether a module belongs to Python, to isowrap or to an installed package."""
    package = package_of(module)
    if package == "isowrap" or package in sys.builtin_module_names or "_cython" in package:
        return True
    if package in sys.modules:
        file = getattr(sys.modules[package], "__file__", None)
        file = file or getattr(sys.modules.get(str(module)), "__file__", None)
    else:
        file = getattr(importlib.util.find_spec(package), "origin", None) if package else None
    return package != "__main__" and isinstance(file, str) and _is_in_a_library(file)


@functools.cache
def _is_in_a_library(file: str) -> bool:
    standard = sysconfig.get_path("stdlib") + os.sep
    return file.startswith(standard) or "site-packages" in file or "dist-packages" in file


def nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the lambdas, comprehensions and functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def captured(function: FunctionType) -> dict[str, Any]:
    """The variables of enclosing functions that it uses."""
    values = dict.fromkeys(function.__code__.co_freevars, UNSET)
    for name, cell in zip(list(values), function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            values[name] = cell.cell_contents
    return values


def outside_values(function: FunctionType) -> dict[str, Any]:
    """For each outside name in a function, such as ``limit`` or ``args.k``, all it depends on."""
    cells, values = captured(function), {}
    for name, *attributes in _dotted_names(function.__code__):
        value = cells[name] if name in cells else function.__globals__.get(name, UNSET)
        values[".".join([name, *attributes])] = _narrowed(value, attributes)
    return values | _imported(function)


@functools.lru_cache(maxsize=1024)
def _dotted_names(code: CodeType) -> list[tuple[str, ...]]:
    """Each global or captured name that the code loads, with the attributes taken right after."""
    found = set()
    for part in nested(code):
        chain: tuple[str, ...] = ()
        for step in dis.get_instructions(part):
            if chain and step.opname in _ATTRIBUTES:
                chain += (step.argval,)
            elif step.opname != "EXTENDED_ARG":
                found.add(chain)
                is_local = step.opname.endswith("DEREF") and step.argval not in code.co_freevars
                chain = (step.argval,) if step.opname in _LOADS and not is_local else ()
    return sorted(found - {()})


def _narrowed(value: Any, attributes: list[str]) -> Any:
    """The attribute itself where it is merely stored, or else the object that computes it.

    So a filter that reads ``args.k`` does not depend on ``args.jobs``.
    """
    for name in attributes:
        if isinstance(value, ModuleType):
            value = getattr(value, name, UNSET)
        elif name in getattr(value, "__dict__", ()) and not hasattr(type(value), name):
            if isinstance(value, type):
                break
            value = vars(value)[name]
        else:
            break
    return value


def _imported(function: FunctionType) -> dict[str, Any]:
    """The user's modules that the function imports as it runs, and the command line."""
    values: dict[str, Any] = {}
    for code in nested(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname != "IMPORT_NAME":
                continue
            name = "." * level.argval + step.argval
            with suppress(ImportError):  # the function may have a way round it
                name = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
                if not is_installed(name):  # as the statement does it, submodules included
                    values[f"import {name}"] = __import__(name, fromlist=members.argval)
                elif name == "sys" and "argv" in code.co_names:
                    values["sys.argv"] = sys.argv
    return values


def source_paths(names: Iterable[str]) -> set[str]:
    """Where a user's modules of these names would be. Importing them might run any script."""
    stems = [name.replace(".", os.sep) for name in names if name.replace(".", "").isidentifier()]
    folders = [folder for folder in sys.path if not _is_in_a_library(os.path.join(folder, ""))]
    ends = ".py", os.sep + "__init__.py"
    return {os.path.join(f, stem + end) for f in folders for stem in stems for end in ends}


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
