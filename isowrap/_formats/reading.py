"""Reading the objects of a file, in chunks that also know their lines and their text."""

import functools
import os
import select
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints
from isowrap._base.checks import names_options
from isowrap._formats import registry
from isowrap._formats.io.format import Record
from isowrap._formats.io.options import GRAPH_KINDS, Limits, Options
from isowrap._formats.io.source import Source
from isowrap._formats.nauty import sixbit
from isowrap._formats.nauty.masks import Block
from isowrap._formats.nauty.sixbit import LINE_FORMATS
from isowrap._formats.opening import File, opened, records
from isowrap._graph.batch import Batch, Contents, runs_of
from isowrap._graph.masks import MOST_MASK_VERTICES, Masks
from isowrap.errors import IsowrapError

# A pipe that is silent for longer than this counts as stalled.
_SECONDS_TO_WAIT = 0.05
_LONG_LINE = 10_000


class Chunk(Batch):
    """Consecutive records of one input."""

    def __init__(self, source: Source, format: str, found: dict[int, Record]) -> None:
        values = [record.value for record in found.values()]
        super().__init__(Contents(len(found), [], list(found), values))
        self.source, self._format, self._records = source, format, found

    def line(self, place: int) -> int | None:
        return self._records[place].line

    def origin(self, place: int) -> str:
        return self.source.place(self.line(place))

    def is_followed(self) -> bool:
        return _is_ready(self.source, _SECONDS_TO_WAIT if self._format in LINE_FORMATS else 0)

    def text(self, place: int) -> bytes | None:
        """The object's own lines, if they can stand in another file."""
        return self._records[place].text

    def format(self, place: int) -> str:
        """One file may mix the formats that have a graph a line."""
        if self._format not in LINE_FORMATS:
            return self._format
        mark = sixbit.bare(self.text(place) or b"")[:1]
        return {b":": "sparse6", b"&": "digraph6"}.get(mark, "graph6")

    def uniform_text(self, places: IntArray) -> tuple[bytes, str] | None:
        """The text and the format of many objects, where those are to be had at once."""
        return None

    def objects(self, places: IntArray) -> Iterable[Any]:
        return [self._records[place].value for place in places.tolist()]


class _LineChunk(Chunk):
    """The graphs on some lines of a block. Only those that the block left have records."""

    def __init__(
        self, source: Source, first: int, block: Block, lines: IntArray, found: dict[int, Record]
    ) -> None:
        by_place = dict(zip(lines.searchsorted(list(found)).tolist(), found.values(), strict=True))
        super().__init__(source, "graph6", by_place)
        self._first, self._block, self._lines = first, block, lines
        small = block.small
        if len(lines) < len(block):
            small = [_placed(masks, lines) for masks in small if masks.places[0] <= lines[-1]]
        self._large = lines.searchsorted(block.large_lines[block.large_lines <= lines[-1]])
        places, others = self.contents.places, self.contents.others
        if len(self._large) and by_place:
            places = sorted([*places, *self._large.tolist()])
            others = list(self._others(ints(places)))
        elif len(self._large):
            places, others = self._large.tolist(), block.large[: len(self._large)]
        self.contents = Contents(len(lines), small, places, others)

    def line(self, place: int) -> int:
        return self._first + int(self._lines[place])

    def text(self, place: int) -> bytes | None:
        if place in self._records:
            return super().text(place)
        return self._block.line(self._lines[place]) + b"\n"

    def uniform_text(self, places: IntArray) -> tuple[bytes, str] | None:
        lines = self._lines[places]
        formats = self._block.formats[lines]
        if np.ptp(formats) or (self._records and np.isin(places, list(self._records)).any()):
            return None
        return self._block.text(lines), LINE_FORMATS[formats[0]]

    def objects(self, places: IntArray) -> Iterable[Any]:
        makers: list[Iterator[Any]] = []
        maker = np.full(self.contents.size, -1)
        is_wanted = np.zeros(self.contents.size, dtype=bool)
        is_wanted[places] = True
        for shape, own, rows in self.contents.small:
            if len(chosen := np.flatnonzero(is_wanted[own])):
                maker[own] = len(makers)
                lines = self._lines[own[chosen]]
                makers.append(self._block.graphs(Masks(shape, lines, rows[chosen])))
        makers.append(self._others(places[maker[places] < 0]))
        return map(next, map(makers.__getitem__, maker[places].tolist()))

    def _others(self, places: IntArray) -> Iterator[Any]:
        """The objects at some places that are not masks."""
        is_large = np.isin(places, self._large)
        large = self._block.large_graphs(self._lines[places[is_large]]) if is_large.any() else ()
        makers = iter(super().objects(places[~is_large])), iter(large)
        return map(next, map(makers.__getitem__, is_large.tolist()))


class _DatasetChunk(Chunk):
    """All graphs of a TU dataset, which stay arrays."""

    def __init__(self, source: Source) -> None:
        from isowrap._formats.graphs import tu

        super().__init__(source, "tu", {})
        self._graphs, self._lines = tu.dataset(source)
        self.contents = Contents.of(self._graphs)

    def line(self, place: int) -> int | None:
        return int(self._lines[place]) or None

    def origin(self, place: int) -> str:
        return f"{self.source.name}, graph {place + 1}"

    def text(self, place: int) -> None:
        return None

    def objects(self, places: IntArray) -> Iterable[Any]:
        return self._graphs[places]


def chunks(source: Source, format: str) -> Iterator[Chunk]:
    """The objects as they arrive. An error comes after all the objects before it."""
    options = source.options
    asked = {options.q, options.rows, options.equivalence}
    if options.kind in (None, *GRAPH_KINDS) and asked == {None}:
        if format in LINE_FORMATS and options.node_label is options.edge_label is None:
            return _line_chunks(source)
        if format == "tu":
            return iter([chunk] if (chunk := _DatasetChunk(source)).contents.size else [])
    runs = runs_of(records(source, format), functools.partial(_is_ready, source, 0))
    return (Chunk(source, format, dict(enumerate(run))) for run in runs)


def _line_chunks(source: Source) -> Iterator[Chunk]:
    reader = sixbit.LineReader(source)
    for first, data in source.blocks():
        if data.find(b"\n") == len(data) - 1 < _LONG_LINE:  # which is quicker without arrays
            if record := reader.record(first, data[:-1]):
                yield Chunk(source, "graph6", {0: record})
            continue
        most = source.options.limits.vertices
        # Masks hold no parallel edges, but a block would keep those of a large graph in sparse6.
        if source.options.repeated in ("merge", "error") and b":" in data:
            most = min(most, MOST_MASK_VERTICES)
        block = Block(data, most)
        found, end, error = _left_records(reader, first, block)
        holds_graph = arange(len(block)) < end
        holds_graph[block.left] = False
        holds_graph[list(found)] = True
        if holds_graph.any():
            yield _LineChunk(source, first, block, np.flatnonzero(holds_graph), found)
        if error is not None:
            raise error
    reader.finish()


def _left_records(
    reader: sixbit.LineReader, first: int, block: Block
) -> tuple[dict[int, Record], int, IsowrapError | None]:
    """The records of the lines that the block left, the index at which they end, and why."""
    found, last = {}, -1
    for index in [*block.left.tolist(), len(block)]:
        if index > last + 1:
            reader.previous = block.line(index - 1)
        last = index
        try:
            if index < len(block) and (record := reader.record(first + index, block.line(index))):
                found[index] = record
        except IsowrapError as error:
            return found, index, error
    return found, len(block), None


def _placed(masks: Masks, lines: IntArray) -> Masks:
    """The graphs up to the last of these lines, with their places among the lines."""
    count = masks.places.searchsorted(lines[-1], side="right")
    return Masks(masks.shape, lines.searchsorted(masks.places[:count]), masks.rows[:count])


def _is_ready(source: Source, seconds: float) -> bool:
    """Whether more of the input, or its end, is there within this time."""
    try:
        return bool(source.stream.seekable() or select.select([source.stream], [], [], seconds)[0])
    except (AttributeError, OSError, TypeError, ValueError):
        return False


@names_options
def read(
    path: File,
    kind: str | None = None,
    format: str | None = None,
    *,
    node_label: str | None = None,
    edge_label: str | None = None,
    q: int | None = None,
    equivalence: str | None = None,
    rows: int | None = None,
    origin: int | None = None,
    header: bool | None = None,
    index: bool | None = None,
    split: bool | None = None,
    repeated: str | None = None,
    encoding: str | None = None,
    limits: Mapping[str, int] | None = None,
) -> Iterator[Any]:
    r"""The objects in a file, lazily. The file may be compressed with gzip, xz or bzip2.

    Parameters
    ----------
    path : path or open file
        ``"-"`` is standard input. A folder stands for the TU dataset in it.
    kind : str, optional
        What a table is: ``"graph"``, ``"digraph"``, ``"set-system"``, ``"matrix"``, ``"code"``,
        ``"linear-code"``, ``"parity-check"``, ``"hadamard"``, ``"latin-square"`` or
        ``"cayley-table"``, which gives the `Structure` of the triples ``(a, b, ab)``.
    format : str, optional
        A name such as ``"graph6"``, ``"dimacs"`` or ``"edgelist"``. By default the extension
        decides, or else the content.
    node_label, edge_label : str, optional
        The attributes that color vertices and edges, in formats that have attributes.
    q, equivalence : optional
        As in the constructor of a table's kind. ``"transpose"`` is the equivalence that lets
        matrices and Hadamard matrices be transposed. ``"kekule"`` keeps the single and double
        bonds of molecules as the file has them.
    rows : int, optional
        How many rows each object has: where tables are stacked with no blank line between them,
        or where graph6 holds matrices as bipartite graphs whose first vertices are the rows.
    origin : {0, 1}, optional
        The first element of a Cayley table, where no entry in the file shows it.
    header, index : bool, optional
        Whether a table's first row, and its first column, are labels rather than data. Above
        an edge list, a line of its counts is a header too.
    split : bool, optional
        Whether a blank line starts a new object; also a new line, where each has several rows.
    repeated : {"merge", "keep", "error"}, optional
        What becomes of an edge or a block that the file has twice, in one color.
    encoding : str, optional
        For text with no byte-order mark that is neither UTF-8 nor Windows-1252.
    limits : mapping, optional
        New values for the limits ``vertices``, ``entries``, ``line``, ``nesting``,
        ``decompressed`` and ``padding``.

    Yields
    ------
    object
        A `Graph`, or the object that the kind or the format stands for, such as a `Matrix`.

    Raises
    ------
    FormatError
        If the file is broken or ambiguous. The message names the line and the cause.
    LimitError
        If the file is beyond a limit.

    See Also
    --------
    write : The other direction.
    unique : One object of each class among those read.

    Examples
    --------
    >>> from io import StringIO
    >>> list(read(StringIO("Bw\n&AO\n")))
    [<Graph: 3 vertices, 3 edges>, <Graph: 2 vertices, 1 arc>]
    >>> list(read(StringIO("1,0,1\n0,1,1\n"), kind="matrix"))
    [<Matrix: 2 x 3>]
    """
    options = Options(
        kind=kind,
        format=None if format is None else registry.stated(format),
        node_label=node_label,
        edge_label=edge_label,
        q=q,
        equivalence=equivalence,
        rows=rows,
        origin=origin,
        header=header,
        index=index,
        split=split,
        repeated=repeated,
        encoding=encoding,
        limits=Limits.changed(limits),
    )
    if isinstance(path, str | os.PathLike) and path != "-":
        os.stat(path)  # so that a missing file fails here, and not where it is first used
    return Reader(_chunks(path, options))


def _chunks(path: File, options: Options) -> Generator[Chunk, None, None]:
    with opened(path, options) as (source, format):
        yield from chunks(source, format)


class Reader(Iterator[Any]):
    """The objects of some chunks, which are made only for a caller that takes them one by one.

    A chunk stays until all of it is taken, so reading ahead loses nothing.
    """

    def __init__(self, found: Generator[Chunk, None, None]) -> None:
        self._chunks = found
        self._open: deque[Chunk] = deque()
        self._dropped = 0
        self._objects: Iterator[Any] = iter(())

    def __next__(self) -> Any:
        while (x := next(self._objects, None)) is None:
            self._objects = _untaken(next(self.__isowrap_batches__()))
        return x

    def __isowrap_batches__(self) -> Iterator[Chunk]:
        number = 0  # of the next chunk, among all
        while True:
            while self._open and self._open[0].taken >= self._open[0].contents.size:
                self._open.popleft()
                self._dropped += 1
            number = max(number, self._dropped)
            if number == self._dropped + len(self._open):
                if (chunk := next(self._chunks, None)) is None:
                    return
                self._open.append(chunk)
            yield self._open[number - self._dropped]
            number += 1

    def close(self) -> None:
        """Stop reading, as with a generator."""
        for chunk in self._open:
            chunk.taken = chunk.contents.size
        self._chunks.close()


def _untaken(chunk: Chunk) -> Iterator[Any]:
    """The rest of a chunk, until another loop takes some of it."""
    place = chunk.taken
    for x in chunk.objects(arange(chunk.contents.size)[place:]):
        if chunk.taken != place:
            return
        chunk.taken = place = place + 1
        yield x
