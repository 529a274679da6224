"""The Python that shapes write.

A function for each type, with its checks and loops spelled out, is several times quicker than one
that walks the type for each value. Only names made here and the users' field names enter the text.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from isowrap._objects.facts.layout import FIRST_SORT, TableLayout, shift_for


class MisfitError(Exception):
    """Some part of a value does not fit. `shapes.locate` then finds which."""


class Key(NamedTuple):
    """What tells a container's rows from those of the others that share its table."""

    cells: tuple[str, ...]
    #: The sorts of those cells, if every choice of their points has exactly one such container.
    axes: tuple[int, ...] | None = None

    def plus(self, *cells: str) -> "Key":
        return Key((*self.cells, *cells))


class Source:
    """The body of one function, and the objects that it refers to."""

    def __init__(self, sorts: int) -> None:
        self.shift, self.helper_block = shift_for(sorts), FIRST_SORT + sorts
        self.lines: list[str] = []
        self.namespace: dict[str, Any] = {"__name__": __name__, "MisfitError": MisfitError}
        # Packing and unpacking meet these in the same order.
        self.tables: list[TableLayout] = []
        self.leaves: list[Any] = []
        self.definitions: list[Any] = []
        self._depth = self._variables = 0

    def line(self, text: str) -> None:
        self.lines.append("    " * self._depth + text)

    @contextmanager
    def block(self, header: str) -> Iterator[None]:
        self.line(header)
        self._depth += 1
        yield
        self._depth -= 1

    def variable(self, value: str | None = None) -> str:
        """A new variable, which is given the expression's value if there is one."""
        self._variables += 1
        if value is not None:
            self.line(f"v{self._variables} = {value}")
        return f"v{self._variables}"

    def name_for(self, thing: Any) -> str:
        self.namespace[name := f"g{len(self.namespace)}"] = thing
        return name

    def table(self, width: int, axes: tuple[int, ...] | None = None) -> str:
        """The variable of the next table."""
        self.tables.append(TableLayout(width, axes))
        return f"t{len(self.tables) - 1}"

    def lookup(self, leaf: Any) -> str:
        """The variable of a leaf's mapping between values and cells."""
        return f"leaf{_place(self.leaves, leaf)}"

    def number_of(self, definition: Any) -> int:
        return _place(self.definitions, definition)


class Packing(Source):
    """Takes a value apart. A table is a list of cells, and `helper` is the last helper's cell."""

    def require(self, condition: str) -> None:
        self.line(f"if not ({condition}): raise MisfitError")

    def row(self, table: str, cells: Sequence[str]) -> None:
        self.line(f"{table} += {tuple_of(cells)}")

    def new_helper(self) -> str:
        return self.variable(f"helper = helper + {1 << self.shift}")


class Unpacking(Source):
    """Builds a value from the list `cells`. A row is known by the place at which it starts.

    A full table's variable is the place of its next row. Any other's maps keys to their rows.
    """

    def __init__(self, sorts: int) -> None:
        super().__init__(sorts)
        #: The number of key cells in each table that is not full.
        self.key_widths: dict[str, int] = {}

    def rows(self, key: Key, width: int) -> str:
        """The rows with this key in the next table, which has so many further cells."""
        table = self.table(max(len(key.cells) + width, 1))
        self.key_widths[table] = len(key.cells)
        return f"{table}.get({tuple_of(key.cells)}, ())" if key.cells else table

    def cells(self, row: str, start: int, count: int) -> list[str]:
        return [f"cells[{row} + {column}]" for column in range(start, start + count)]


def tuple_of(items: Sequence[str]) -> str:
    return f"({''.join(f'{item}, ' for item in items)})"


def _place(items: list[Any], item: Any) -> int:
    if item not in items:
        items.append(item)
    return items.index(item)
