"""A kernel, with all that it reaches and the types that it takes, as plain data.

That is all that the compiler gets. So whatever could change the machine code changes the data, and
nothing else does: not a comment, a neighboring function or the place of a file.
"""

import functools
import inspect
import marshal
import types
from collections.abc import Callable, MutableSequence
from typing import Annotated, Any, NamedTuple, TypeAlias, get_args, get_origin, get_type_hints

import numpy as np

Kernel: TypeAlias = Callable[..., Any]

# Every kernel, and whether its body replaces its calls.
KERNELS: dict[Kernel, bool] = {}

# The type of an argument: INTEGER, the name of an array's dtype, or `Items` of types.
INTEGER = "int"


class Items(NamedTuple):
    """A tuple; or without `items`, a class of named tuples."""

    name: str
    fields: tuple[str, ...]
    items: tuple[Any, ...] | None


class Call(NamedTuple):
    """A kernel, by its place in the program."""

    place: int


class Namespace(NamedTuple):
    """The attributes that a kernel may read from one of our modules."""

    names: dict[str, Any]


class Module(NamedTuple):
    """Any other module."""

    name: str


class Routine(NamedTuple):
    """One kernel."""

    code: bytes
    is_inlined: bool
    defaults: Any
    names: dict[str, Any]
    cells: list[Any]


class Program(NamedTuple):
    """Kernels, of which the first is called from Python, with arguments of these types."""

    routines: list[Routine]
    signature: tuple[Any, ...]


def written_down(kernel: Kernel, with_lines: bool) -> tuple[list[Kernel], list[Routine]]:
    """The kernels that one reaches, itself first, and their routines."""
    reached = [kernel]

    def plain(value: Any, wanted: tuple[str, ...]) -> Any:
        if isinstance(value, types.FunctionType) and value in KERNELS:
            if value not in reached:
                reached.append(value)
            return Call(reached.index(value))
        if isinstance(value, types.ModuleType):
            if not value.__name__.startswith("isowrap."):
                return Module(value.__name__)
            return Namespace(read(vars(value), wanted))
        if isinstance(value, type) and hasattr(value, "_fields"):
            return _items(value, None)
        if isinstance(value, tuple):
            return _items(type(value), tuple(plain(item, wanted) for item in value))
        return value

    def read(scope: dict[str, Any], wanted: tuple[str, ...]) -> dict[str, Any]:
        # Leaving out the name just read ends the descent into modules that import each other.
        return {
            name: plain(scope[name], tuple(other for other in wanted if other != name))
            for name in wanted
            if name in scope
        }

    routines = []
    for marked in reached:  # which grows meanwhile
        function = inspect.unwrap(marked)
        code = function.__code__
        if not with_lines:
            code = code.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
        routine = Routine(
            marshal.dumps(code, 2),  # later versions depend on which objects are shared
            KERNELS.get(marked, False),
            function.__defaults__,
            read(function.__globals__, code.co_names),
            [plain(cell.cell_contents, code.co_names) for cell in function.__closure__ or ()],
        )
        routines.append(routine)
    return reached, routines


def title_of(kernel: Kernel) -> str:
    """The name under which one of the package's kernels has a known answer; empty for others."""
    return kernel.__qualname__ if kernel.__module__.startswith("isowrap.") else ""


def type_of(value: Any) -> Any:
    """The type of an argument."""
    if isinstance(value, tuple):
        return _items(type(value), tuple(map(type_of, value)))
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "iub":
        return value.dtype.name
    if isinstance(value, int | np.integer | np.bool_):
        return INTEGER
    raise TypeError(f"kernels take integers, flat arrays of them and tuples, not {value!r}")


def declared_signature(kernel: Kernel) -> tuple[Any, ...]:
    """The types of a kernel's arguments, by its annotations."""
    hints = get_type_hints(kernel, include_extras=True)
    return tuple(declared_type(hints.get(name)) for name in inspect.signature(kernel).parameters)


@functools.cache
def declared_type(hint: Any) -> Any:
    if hint in (int, bool):
        return INTEGER
    if get_origin(hint) is Annotated and get_args(hint)[0] == MutableSequence[int]:
        return np.dtype(get_args(hint)[1]).name
    if get_origin(hint) is tuple:
        return _items(tuple, tuple(map(declared_type, get_args(hint))))
    if hasattr(hint, "_fields"):
        hints = get_type_hints(hint, include_extras=True)
        return _items(hint, tuple(declared_type(hints.get(name)) for name in hint._fields))
    raise TypeError(f"the annotation {hint!r} does not say what a kernel's argument is")


def _items(kind: type, items: tuple[Any, ...] | None) -> Items:
    return Items(kind.__name__, getattr(kind, "_fields", ()), items)
