"""What the objects of one schema share: their sorts, and the shapes of their tables.

A table's *cell* is an index and a *block*, which says what it is the index of: numbers, constants,
the points of each sort in turn, and last the *helpers*, which stand for things without a name. A
*tape* holds the sizes that vary, and then the cells of all tables, row by row.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from isowrap._base import binary
from isowrap._base.arrays import IntArray, arange
from isowrap._base.lazy import lazy
from isowrap.errors import FormatError
from isowrap.groups import PermutationGroup
from isowrap.groups._frame import described_group, frame_of

NUMBER, CONSTANT, FIRST_SORT = range(3)

# Groups whose elements take more entries than this are searched. That decides their forms.
_MOST_LISTED = 1 << 17
_OPEN, _FREE, _GROUP = range(3)


class SortLayout(NamedTuple):
    """A signed sort has its positive points at the even indices, each before its negative."""

    name: str
    signed: bool
    size: int | None  # None where a value has just the points that occur in it
    group: PermutationGroup | None = None  # on the indices


class TableLayout(NamedTuple):
    """With `axes` a table is *full*: it has a row for each choice of their points, in order."""

    width: int  # without the axes, whose cells are not stored
    axes: tuple[int, ...] | None  # sorts


class Layout:
    """The signature tells apart types that have the same tables."""

    def __init__(
        self, signature: str, sorts: Sequence[SortLayout], tables: Sequence[TableLayout]
    ) -> None:
        self.signature, self.sorts, self.tables = signature, sorts, tables
        self.helper_block = FIRST_SORT + len(sorts)
        self.shift = shift_for(len(sorts))
        self.mask = (1 << self.shift) - 1
        groups = [sort.group for sort in sorts if sort.group is not None]
        #: Whether each group is small enough to stand in the graph, element by element.
        self.lists_groups = all(g.order * g.degree <= _MOST_LISTED for g in groups)
        #: Memory for the kernels that no one is using.
        self.idle: list[Any] = []

    @lazy
    def header(self) -> bytes:
        parts = [binary.text(self.signature), binary.number(len(self.sorts))]
        for name, signed, size, group in self.sorts:
            mode = _OPEN if size is None else _FREE if group is None else _GROUP
            parts += binary.text(name), binary.number(signed), binary.number(mode)
            parts += [] if size is None else [binary.number(size)]
            parts += [] if group is None else [frame_of(group).description]
        numbers = [len(self.tables)]
        for width, axes in self.tables:
            numbers += [width, 0] if axes is None else [width, len(axes) + 1, *axes]
        return b"".join([*parts, *map(binary.number, numbers)])

    @property
    def title(self) -> str:
        sizes = (f"{'any number' if x.size is None else x.size} of {x.name}" for x in self.sorts)
        groups = [f"a group of order {x.group.order}" for x in self.sorts if x.group is not None]
        return " with ".join(filter(None, [self.signature, " and ".join([*sizes, *groups])]))

    def full_rows(self, axes: Sequence[int]) -> int:
        return math.prod(self.sorts[axis].size or 0 for axis in axes)

    def elements(self, sort: SortLayout) -> IntArray:
        """The elements of a sort's group as rows of images; none if it is not listed."""
        found = arange(sort.size or 0)[None]
        if sort.group is None or not self.lists_groups:
            return found[:0]
        for level in frame_of(sort.group).levels:
            found = found[:, [level.sending(point) for point in level.orbit]]
            found = found.reshape(-1, sort.group.degree)
        return found


def shift_for(sorts: int) -> int:
    """In memory a cell is its index, shifted by this much, plus its block."""
    return (FIRST_SORT + sorts).bit_length()


def read_layout(reader: binary.Reader) -> Layout:
    """The inverse of `Layout.header`."""
    signature, sorts, tables = reader.text(), [], []
    for _ in range(reader.size()):
        name, signed, mode = reader.text(), reader.option((False, True)), reader.option(range(3))
        size = None if mode == _OPEN else reader.size()
        group = described_group(reader, list(range(size or 0))) if mode == _GROUP else None
        sorts.append(SortLayout(name, signed, size, group))
    fixed = [index for index, sort in enumerate(sorts) if sort.size is not None]
    for _ in range(reader.size()):
        width, count = reader.size(), reader.size()
        axes = tuple(reader.size() for _ in range(count - 1)) if count else None
        if not set(axes or ()).issubset(fixed) or not width:
            raise FormatError("the certificate is damaged: a table is malformed")
        tables.append(TableLayout(width, axes))
    return _shared(_ByHeader(Layout(signature, sorts, tables)))


class _ByHeader(NamedTuple):
    layout: Layout

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByHeader) and self.layout.header == other.layout.header

    def __hash__(self) -> int:
        return hash(self.layout.header)


@functools.lru_cache(maxsize=16)
def _shared(key: _ByHeader) -> Layout:
    """Objects that are read one after another then share the kernels' memory."""
    return key.layout
