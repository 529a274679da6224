"""Digests of all that some values can reach, which are the same in every process.

The digests are of named parts, such as the code of ``f`` and the ``args.k`` that it reads. So a
journal can say what has changed, and tell a setting from a counter that lies beside it. A part
with parts below it lists their names in its own digest. What differs between processes is left out:
addresses and caches.
"""

import argparse
import copyreg
import dis
import enum
import functools
import gc
import hashlib
import importlib
import importlib.util
import io
import itertools
import os
import re
import sys
import sysconfig
import threading
import types
import weakref
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator, Mapping, MappingView
from contextlib import suppress
from functools import partialmethod, singledispatchmethod
from types import CodeType, FunctionType, ModuleType
from typing import Any, Literal, get_args, get_origin

import numpy as np

from isowrap._base.pickling import Pickled, is_ours
from isowrap._graph.graph import Graph
from isowrap._labeling.canonical import Canonization
from isowrap.backends._base import Backend
from isowrap.groups import PermutationGroup

#: Starts the digest of a part that holds nothing: None, zero or an empty collection.
BLANK = "-"
#: Stands in place of a digest, before the name of a type that cannot be looked into.
OPAQUE = "?"

_DEEPEST_PART, _MOST_KEYS = 3, 64
_LARGEST_FILE_READ = 1 << 24
_ATOMS = {type(None), bool, int, float, complex, str, bytes, range, type(...)}
_COLLECTIONS = (dict, set, frozenset, list, tuple)
_METHODS = (classmethod, property, partialmethod, singledispatchmethod)
_DEPENDENCIES = {"isowrap", "networkx", "numba", "numpy", "scipy", "functools", "builtins"}
# Code that uses these names gets at values through strings.
_BY_NAME = {"eval", "exec", "globals", "modules"}
_IMPORTERS = {"import_module", "__import__"}
_ENVIRONMENT = {"environ", "getenv"}
_FILES = re.compile(
    r"open|load.*|read.*|from_?file|genfromtxt|memmap|connect|Catalog|exists|is_?file"
)
# Stands for a name that has no value.
_UNSET = "<unset>"

_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF"}
_ATTRIBUTES = {"LOAD_ATTR", "LOAD_METHOD"}
# Objects of these packages report or wait, and decide nothing.
_INERT = {"logging", "tqdm", "threading", "_thread", "typing", "ipykernel"}


class Digests:
    """The parts that some roots reach. Those in `skipped`, and the file `ignored`, are not read."""

    def __init__(
        self, roots: Mapping[str, Any], skipped: Collection[str] = (), ignored: str = ""
    ) -> None:
        self.parts: dict[str, str] = {}
        self._skipped, self._ignored = skipped, os.path.realpath(ignored)
        # A package that supplies the code itself is the user's, even if it is installed.
        homes = (getattr(x, "func", getattr(x, "function", x)) for x in roots.values())
        self._own = {_package_of(getattr(home, "__module__", None)) for home in homes}
        self._own -= _DEPENDENCIES
        self._known: dict[int, tuple[Any, bytes]] = {}  # the value is kept so that its id lasts
        self._opened: dict[int, Any] = {}
        self._pending: deque[tuple[str, Any]] = deque()
        self._settings: list[tuple[str, Any]] = []
        self._namesakes: Counter[str] = Counter()
        self._strings: set[str] = set()
        self._names: set[str] = set()
        self._namespaces: list[dict[str, Any]] = []
        for name, root in roots.items():
            self._add(name, root)
        self._add_pending()
        # These come last and apart, so that journals without them agree on all other parts.
        for number, (kind, settings) in enumerate(self._settings, 1):
            self._add(f"the settings of a {kind} ({number})", settings)
            self._add_pending()
        self._add_surroundings()

    def has_met(self, value: Any) -> bool:
        """Whether the roots reach this very object."""
        return id(value) in self._known or id(value) in self._opened

    def _add(self, name: str, value: Any, depth: int = 0) -> None:
        """Make a part of the value, and of each of its fields if it has a few."""
        fields = self._fields(value) if depth < _DEEPEST_PART else None
        if fields is None and name in self._skipped:
            return
        self._opened[id(value)] = value
        mark = BLANK if _is_blank(value) else ""
        try:
            whole = value if fields is None else (type(value), sorted(fields))
            self.parts[name] = mark + self._digest(whole).hex()
        except _OpaqueError as error:
            self.parts[name] = OPAQUE + str(error)
        except RecursionError:
            self.parts[name] = OPAQUE + "deeply nested object"
        for key, field in sorted((fields or {}).items()):
            self._add(f"{name}.{key}", field, depth + 1)

    def _fields(self, value: Any) -> dict[str, Any] | None:
        if self._is_plain(value):
            return _attributes(value)
        is_dict = isinstance(value, dict) and not self._is_users(type(value).__module__)
        if is_dict and len(value) <= _MOST_KEYS and all(type(key) is str for key in value):
            factory = getattr(value, "default_factory", None)
            return {**value, **({"default_factory": factory} if factory else {})}
        return None

    def _add_pending(self) -> None:
        """Make parts of the functions, classes and modules that were met, and that those meet."""
        while self._pending:
            name, code = self._pending.popleft()
            if isinstance(code, FunctionType):
                outline: Any = code.__code__
                members = self._members_of_function(code)
            else:
                members = {key: item for key, item in vars(code).items() if _counts(key, item)}
                outline = type(code), getattr(code, "__bases__", ())
                self._add(f"the names in {name}", sorted(members))
            self._add(f"the definition of {name}", outline)
            for key, member in sorted(members.items()):
                self._add(f"{name}: {key}", member)

    def _members_of_function(self, function: FunctionType) -> dict[str, Any]:
        names = {name for code in _nested(function.__code__) for name in code.co_names}
        self._names |= names
        if names & _BY_NAME:
            self._namespaces.append(function.__globals__)
        code = function.__code__
        positional = reversed(code.co_varnames[: code.co_argcount])
        defaults = dict(zip(positional, reversed(function.__defaults__ or ()), strict=False))
        return _outside_values(function) | {
            "its defaults": defaults | (function.__kwdefaults__ or {}),
            "its attributes": vars(function),
        }

    def _add_surroundings(self) -> None:
        """Add the globals, modules, environment variables and files that strings could name."""
        words = {word for text in self._strings for word in re.findall(r"\w+", text)}
        for number, namespace in enumerate(self._namespaces):
            named = {word: namespace[word] for word in words & namespace.keys()}
            self._add(f"the globals named in strings ({number + 1})", named)
            self._add_pending()
        if self._names & _IMPORTERS:
            sources = filter(self._is_file, _source_paths(self._strings))
            self._add("the modules named in strings", set(map(_file_state, sources)))
        if self._names & _ENVIRONMENT:
            self._add("environ", {key: os.environ[key] for key in self._strings & {*os.environ}})
        if any(map(_FILES.fullmatch, self._names)):
            files = {path: _file_state(path) for path in self._paths() if self._is_file(path)}
            self._add("files", files)

    def _paths(self) -> set[str]:
        """The strings, alone and after each folder that one of them names or lies in."""
        folders = {os.path.dirname(s) if os.path.isfile(s) else s for s in self._strings}
        folders = set(filter(os.path.isdir, folders))
        names = {text.lstrip("/") for text in self._strings}
        return self._strings | {os.path.join(folder, name) for folder in folders for name in names}

    def _is_file(self, text: str) -> bool:
        return os.path.isfile(text) and os.path.realpath(text) != self._ignored

    def _digest(self, value: Any) -> bytes:
        if type(value) in _ATOMS:
            if type(value) is str:
                self._strings.add(value)
            return _hashed([_atom(value)])
        if id(value) not in self._known:
            self._known[id(value)] = value, b"cycle"
            try:
                self._known[id(value)] = value, _hashed(self._pieces(value))
            except BaseException:
                del self._known[id(value)]
                raise
        return self._known[id(value)][1]

    def _pieces(self, value: Any) -> Iterable[bytes]:
        if isinstance(value, FunctionType | type | ModuleType):
            return self._reference(value)
        if value is os.environ:  # the variables that matter are among the surroundings
            self._names.add("environ")
            return [b"environ"]
        # The names of our own classes may change, and a journal must not.
        kind = b"isowrap" if is_ours(value) else self._digest(type(value))
        if isinstance(value, _COLLECTIONS):
            items = list(map(self._digest, value.items() if isinstance(value, dict) else value))
            if not isinstance(value, list | tuple):
                items.sort()
            if type(value) not in _COLLECTIONS:
                extras = _attributes(value), getattr(value, "default_factory", None)
                items.append(self._digest(extras))
            return [kind, *items]
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_argcount
            steps = value.co_code, value.co_exceptiontable, value.co_consts
            return [kind, repr(names).encode(), self._digest(steps)]
        if self._is_plain(value):
            return [kind, self._digest(_attributes(value))]
        if (settings := self._settings_of(value)) is not None:
            self._settings.append((type(value).__name__, settings))
        try:
            return [kind, self._digest(self._contents(value))]
        except _OpaqueError as error:
            raise _OpaqueError(str(error) or type(value).__name__) from None

    def _contents(self, value: Any) -> Any:
        return _contents(value)

    def _settings_of(self, value: Any) -> Any:
        """What else decides how the object behaves, where its `_contents` are not all."""
        if isinstance(value, np.vectorize):
            return value.otypes, value.signature, value.excluded
        if isinstance(value, np.ufunc) and value.__name__.endswith("(vectorized)"):
            return list(filter(callable, gc.get_referents(value)))  # no attribute has the function
        if get_origin(value) is Literal:
            return get_args(value)
        if self._is_users(type(value).__module__) and _wrapped(value) is not None:
            return _attributes(value)
        return None

    def _reference(self, code: Any) -> list[bytes]:
        """A library's function, class or module by its name; a user's by the name of its parts."""
        home = code.__name__ if isinstance(code, ModuleType) else code.__module__
        is_function = isinstance(code, FunctionType)
        if self._is_users(code.__globals__.get("__name__") if is_function else home):
            self._namesakes[code.__name__] += 1
            number = self._namesakes[code.__name__]
            self._pending.append((code.__name__ + f" #{number}" * (number > 1), code))
            return [self._pending[-1][0].encode()]
        self._names.add(code.__name__)
        # Our own modules may move. Elsewhere one package may have two functions of one name.
        place = "isowrap" if _package_of(home) == "isowrap" else home
        name = f"{place} {code.__name__}".encode()
        if is_function and ("<" in code.__qualname__ or self._is_users(home)):
            return [name, self._digest(_captured(code))]  # made by a factory or a decorator
        return [name]

    def _is_users(self, module: str | None) -> bool:
        return _package_of(module) in self._own or not is_installed(module)

    def _is_plain(self, value: Any) -> bool:
        """Whether the object is nothing but its attributes."""
        kind: Any = type(value)
        is_bare = kind.__new__ is object.__new__ and not isinstance(value, Backend | Pickled)
        return _is_record(value) or (is_bare and self._is_users(kind.__module__))


class _NodeDigests(Digests):
    def _contents(self, value: Any) -> Any:
        # Private objects among the nodes of a search hold caches, and may change their fields.
        is_private = is_ours(value) and not isinstance(value, Pickled) and not callable(value)
        return None if is_private else _contents(value)


class _EarlierDigests(Digests):
    def __init__(self, roots: Mapping[str, Any], age: int) -> None:
        self._age = age
        super().__init__(roots)

    def _contents(self, value: Any) -> Any:
        found = _contents(value)
        match found:
            # A whole search has the same classes in every revision, but a part does not.
            case [_, _, {"parts": (), "edition": (revision, scheme)}] if is_ours(value):
                found[2]["edition"] = revision - self._age, scheme
        return found


def earlier_digest(value: Any, age: int) -> str:
    """The `data_digest` that plain data had when the searches in it were so many revisions back."""
    return _EarlierDigests({"": (value,)}, age).parts[""]


def data_digest(value: Any) -> str | None:
    """One digest for plain data; None if it reaches a user's code or cannot be looked into."""
    whole, *others = Digests({"": (value,)}).parts.values()
    return None if others or whole.startswith(OPAQUE) else whole


def node_digest(nodes: Any) -> str:
    """A digest of as much as can be seen of some nodes, with a user's classes by name only."""
    return _NodeDigests({"": (nodes,)}).parts[""]


def _counts(name: str, member: Any) -> bool:
    """Whether a member of a class or module is its author's, rather than Python's bookkeeping."""
    is_special = name == "_abc_impl" or (name.startswith("_") and name.endswith("_"))
    return not is_special or callable(member) or isinstance(member, _METHODS)


def _is_blank(value: Any) -> bool:
    if isinstance(value, list) and len(value) == 1:  # a counter in a box
        value = value[0]
    if isinstance(value, (*_COLLECTIONS, deque)):
        return not len(value)
    return value is None or value is _UNSET or (type(value) in (int, float) and not value)


def _atom(value: Any) -> bytes:
    if type(value) is bytes:
        return b"b" + value
    # Python refuses to write a very long integer in decimal.
    return (hex(value) if type(value) is int else ascii(value)).encode()


def _hashed(pieces: Iterable[bytes]) -> bytes:
    return hashlib.sha256(b"".join(pieces)).digest()[:12]


def _file_state(path: str) -> object:
    status = os.stat(path)
    if status.st_size <= _LARGEST_FILE_READ:
        with suppress(OSError), open(path, "rb") as file:
            return file.read()
    return status.st_size, status.st_mtime_ns


def _package_of(module: str | None) -> str:
    return str(module).partition(".")[0]


def is_installed(module: str | None) -> bool:
    """Whether a module belongs to Python, to isowrap or to an installed package."""
    package = _package_of(module)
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


def _nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the lambdas, comprehensions and functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _captured(function: FunctionType) -> dict[str, Any]:
    """The variables of enclosing functions that it uses."""
    values = dict.fromkeys(function.__code__.co_freevars, _UNSET)
    for name, cell in zip(list(values), function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            values[name] = cell.cell_contents
    return values


def _outside_values(function: FunctionType) -> dict[str, Any]:
    """For each outside name in a function, such as ``limit`` or ``args.k``, all it depends on."""
    cells, values = _captured(function), {}
    for name, *attributes in _dotted_names(function.__code__):
        value = cells[name] if name in cells else function.__globals__.get(name, _UNSET)
        values[".".join([name, *attributes])] = _narrowed(value, attributes)
    return values | _imported(function)


@functools.lru_cache(maxsize=1024)
def _dotted_names(code: CodeType) -> list[tuple[str, ...]]:
    """Each global or captured name that the code loads, with the attributes taken right after."""
    found = set()
    for part in _nested(code):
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
            value = getattr(value, name, _UNSET)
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
    for code in _nested(function.__code__):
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


def _source_paths(names: Iterable[str]) -> set[str]:
    """Where a user's modules of these names would be. Importing them might run any script."""
    stems = [name.replace(".", os.sep) for name in names if name.replace(".", "").isidentifier()]
    folders = [folder for folder in sys.path if not _is_in_a_library(os.path.join(folder, ""))]
    ends = ".py", os.sep + "__init__.py"
    return {os.path.join(f, stem + end) for f in folders for stem in stems for end in ends}


class _OpaqueError(Exception):
    """There is no telling what an object holds."""


def _contents(value: Any) -> Any:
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
    return _package_of(type(value).__module__) in _INERT and type(value).__name__ != "_local"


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
    if _package_of(type(value).__module__) == "numba":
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
        raise _OpaqueError from None
    if isinstance(parts, str):
        return parts
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _is_record(value: Any) -> bool:
    """Whether the object is nothing but its `_attributes`, even though its class is a library's."""
    is_networkx_graph = _package_of(type(value).__module__) == "networkx" and hasattr(value, "_adj")
    return is_networkx_graph or isinstance(value, argparse.Namespace | types.SimpleNamespace)


def _attributes(value: Any) -> dict[str, Any]:
    """The attributes that an object stores, without the views that networkx caches."""
    state: Any = object.__getstate__(value)
    stored, slots = state if isinstance(state, tuple) else (state, {})
    found = {**(stored or {}), **slots}
    for kind in type(value).__mro__:
        if _package_of(kind.__module__) == "networkx":
            found = {
                name: item
                for name, item in found.items()
                if name != "__networkx_cache__"
                and not isinstance(vars(kind).get(name), functools.cached_property)
            }
    return found
