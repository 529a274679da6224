"""Many lines of nauty's formats at once, with no Python work for each line.

Objects are arrays of shape (objects, rows), with bit j for column j. Only lines that hold nothing
but a valid graph that masks can hold are decoded here. All the rest, mistakes included, is left to
`nauty_lines.LineReader`.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, entries, ints, zeros
from isowrap._formats.io.format import ONE_ROW
from isowrap._formats.nauty.sixbit import BIAS, Bytes, bits_of, characters, size_prefix
from isowrap._graph.graph import Graph, trusted_graph
from isowrap._graph.masks import MOST_VERTICES, Masks, by_shape, graphs_of
from isowrap._runtime import jit
from isowrap._runtime.jit import Ints, inline_kernel, kernel, unchecked
from isowrap.errors import FormatError

_NEWLINE = ord("\n")
# A table gives all rows for each character, which pays only while those are few and short.
_MOST_FOR_TABLES = 32


def graph6_lines(masks: NDArray[Any]) -> bytes:
    """A line of graph6 for each adjacency matrix."""
    count, n = masks.shape
    if n <= MOST_VERTICES and jit.is_compiled(_write_graph6, count):
        text = np.empty(count * (2 + (n * (n - 1) // 2 + 5) // 6), np.uint8)
        jit.run(_write_graph6, 0, n, count, ints(masks).ravel(), text)
        return text.tobytes()
    rows, columns = np.tril_indices(n, -1)
    return _lines(size_prefix(n), characters(entries(masks, n)[:, rows, columns]))


@jit.kernel
def _write_graph6(n: int, count: int, graphs: jit.Ints, text: jit.Bytes) -> None:
    graphs, text = unchecked(graphs), unchecked(text)
    end = 0
    for graph in range(count):
        text[end] = BIAS + n
        end += 1
        pending = size = 0  # bits not yet written, the first one lowest
        for vertex in range(1, n):
            row, left = graphs[graph * n + vertex] & ((1 << vertex) - 1), vertex
            while size + left >= 6:
                text[end] = _character(pending | (row & 63) << size)
                row, left, end = row >> (6 - size), left - (6 - size), end + 1
                pending = size = 0
            pending, size = pending | row << size, size + left
        text[end] = _character(pending)
        end += size > 0
        text[end] = _NEWLINE
        end += 1


@jit.inline_kernel
def _character(bits: int) -> int:
    """The character for the six lowest bits, of which the lowest counts most."""
    pairs = (bits & 3) << 4 | bits & 12 | bits >> 4 & 3
    return BIAS + ((pairs & 21) << 1 | pairs >> 1 & 21)


def digraph6_lines(masks: NDArray[Any]) -> bytes:
    """A line of digraph6 for each adjacency matrix."""
    count, n = masks.shape
    return _lines(b"&" + size_prefix(n), characters(entries(masks, n).reshape(count, n * n)))


def matrix_lines(masks: NDArray[Any], columns: int) -> bytes:
    """Each matrix as rows of unbroken digits, and a blank line after it."""
    count, rows = masks.shape
    if count and not (rows and columns):
        raise FormatError("a table cannot hold a matrix with no entries; use the json format")
    text = np.full((count, rows, columns + 1), _NEWLINE, dtype=np.uint8)
    text[:, :, :columns] = entries(masks, columns) + ord("0")
    comment = f"{ONE_ROW}\n".encode() if rows == 1 else b""
    return _lines(comment, text.reshape(count, rows * (columns + 1)))


def _lines(prefix: bytes, bodies: Bytes) -> bytes:
    lines = np.empty((len(bodies), len(prefix) + bodies.shape[1] + 1), dtype=np.uint8)
    lines[:, : len(prefix)] = list(prefix)
    lines[:, len(prefix) : -1] = bodies
    lines[:, -1] = _NEWLINE
    return lines.tobytes()


def from_graph6(bodies: Bytes, n: int, directed: bool = False) -> IntArray:
    """The rows of small graphs, from what follows the size in graph6, or if directed digraph6."""
    if n > _MOST_FOR_TABLES:
        return _from_bits(bits_of(bodies), n, directed)
    masks = np.zeros((len(bodies), n), dtype=_word_type(n))
    for place, table in enumerate(_contributions(n, directed)):
        masks |= table.take(bodies[:, place], axis=0)
    return masks.astype(np.int64)


def _from_bits(bits: Bytes, n: int, directed: bool) -> IntArray:
    padded = np.pad(bits, [(0, 0), (0, 1)])
    sources = np.full((n, 64), bits.shape[1])  # the zero at the end
    for tails, heads in _cells(n, directed):
        sources[tails, heads] = np.arange(len(tails))
    words = np.packbits(padded.take(sources, axis=1), bitorder="little").view("<i8")
    return ints(words.reshape(-1, n))


def _cells(n: int, directed: bool) -> list[tuple[IntArray, IntArray]]:
    """The row and the column that each bit of a line sets; in graph6 each sets two entries."""
    rows, columns = np.divmod(arange(n * n), n) if directed else np.tril_indices(n, -1)
    return [(rows, columns)] if directed else [(rows, columns), (columns, rows)]


def _word_type(n: int) -> np.dtype[Any]:
    """The smallest type that holds a row."""
    return np.min_scalar_type((1 << n) - 1)


@functools.cache
def _contributions(n: int, directed: bool) -> NDArray[Any]:
    """For each place in a line and each character there, the bits that it sets."""
    cells = _cells(n, directed)
    places, bits = np.divmod(np.arange(len(cells[0][0])), 6)
    tables = np.zeros((-(-len(places) // 6), BIAS + 64, n), dtype=_word_type(n))
    is_set = np.arange(64) >> 5 - bits[:, None] & 1
    codes = BIAS + np.arange(64)
    for tails, heads in cells:
        added = (is_set << heads[:, None]).astype(tables.dtype)
        np.add.at(tables, (places[:, None], codes, tails[:, None]), added)
    return tables


# These may follow one another in a file.
LINE_FORMATS = ("graph6", "sparse6", "digraph6")
_GRAPH6, _SPARSE6, _DIGRAPH6 = range(3)
_FORMAT_OF_MARK = zeros(256)
_FORMAT_OF_MARK[[ord(":"), ord("&")]] = _SPARSE6, _DIGRAPH6
_DECLINED = -1


class Block:
    """Whole lines, each known by its index.

    Attributes
    ----------
    small : list of Masks
        The decoded graphs, with the indices of their lines as places.
    left : array
        The other lines.
    formats : array
        For each decoded line, the index of its format in `LINE_FORMATS`.
    """

    def __init__(self, data: bytes, most_vertices: int) -> None:
        self._data = data
        self._text = text = np.frombuffer(bytearray(data), dtype=np.uint8)
        foreign = np.flatnonzero(text - np.uint8(BIAS) > 63)
        newlines = np.flatnonzero(text[foreign] == ord("\n"))
        self._ends = foreign[newlines]
        self._starts = np.concatenate([zeros(1), self._ends[:-1] + 1])
        self.formats = _FORMAT_OF_MARK[text[self._starts]]
        marks = self.formats != _GRAPH6
        sizes = ints(text[self._starts + marks]) - BIAS
        is_clean = np.diff(newlines, prepend=-1) == 1 + marks
        is_clean &= (sizes > 0) & (sizes <= min(most_vertices, MOST_VERTICES))
        kinds = np.where(is_clean, sizes * len(LINE_FORMATS) + self.formats, 0)
        # sparse6 lists its edges in any order, which the graphs are to keep.
        self._pairs: dict[int, Bytes] = {}
        self._pair_spans = np.empty((len(kinds), 2), dtype=np.int64)
        self.small: list[Masks] = []
        is_left = np.ones(len(kinds), dtype=bool)
        for kind in (np.flatnonzero(np.bincount(kinds)[1:]) + 1).tolist():
            n, format = divmod(kind, len(LINE_FORMATS))
            lines, rows = self._decoded(np.flatnonzero(kinds == kind), n, format)
            self.small += by_shape(lines, rows, format == _DIGRAPH6)
            is_left[lines] = False
        self.left = np.flatnonzero(is_left)

    def __len__(self) -> int:
        return len(self._ends)

    def line(self, index: int) -> bytes:
        """A line without its end."""
        return self._data[self._starts[index] : self._ends[index]]

    def text(self, indices: IntArray) -> bytes:
        """The lines with these ascending indices."""
        is_wanted = np.zeros(len(self), dtype=bool)
        is_wanted[indices] = True
        return self._text.compress(np.repeat(is_wanted, self._ends + 1 - self._starts)).tobytes()

    def graphs(self, found: Masks) -> Iterator[Graph]:
        """Graphs of one format, from a selection of one of `small`."""
        n, directed = found.shape.n, found.shape.directed
        if self.formats[found.places[0]] != _SPARSE6:
            return graphs_of(found.rows, directed)
        pairs, (starts, ends) = self._pairs[n], self._pair_spans[found.places].T.tolist()
        spans = zip(starts, ends, strict=True)
        return (trusted_graph(n, pairs[a:b].astype(np.int64), False) for a, b in spans)

    def _decoded(self, lines: IntArray, n: int, format: int) -> tuple[IntArray, IntArray]:
        """Those of the lines that can be decoded, and their rows."""
        starts, ends = self._starts[lines] + 1 + (format != _GRAPH6), self._ends[lines]
        if format == _SPARSE6:
            return self._from_sparse6(lines, n, starts, ends)
        length = -(-(n * n if format == _DIGRAPH6 else n * (n - 1) // 2) // 6)
        fits = ends - starts == length
        if not fits.any():
            return lines[fits], zeros(0).reshape(0, n)
        bodies = sliding_window_view(self._text, length)[starts[fits]]
        return lines[fits], from_graph6(bodies, n, format == _DIGRAPH6)

    def _from_sparse6(
        self, lines: IntArray, n: int, starts: IntArray, ends: IntArray
    ) -> tuple[IntArray, IntArray]:
        width = (n - 1).bit_length()
        steps = int((ends - starts).sum()) * 6 // (width + 1)
        rows, pairs = zeros(len(lines) * n), np.empty(2 * steps, dtype=np.uint8)
        spans = np.stack([starts, ends], axis=1)
        arrays = self._text, spans.reshape(-1), rows, pairs
        jit.run(read_sparse6, 4 * steps, _Sparse6(n, width, len(lines), *arrays))  # type: ignore[arg-type]
        self._pairs[n], self._pair_spans[lines] = pairs.reshape(-1, 2), spans
        is_read = spans[:, 1] != _DECLINED
        found = rows.reshape(-1, n)
        return (lines, found) if is_read.all() else (lines[is_read], found[is_read])


class _Sparse6(NamedTuple):
    """Lines of sparse6 with one number of vertices."""

    n: int
    width: int  # the bits of a vertex
    lines: int
    text: jit.Bytes
    spans: Ints  # for each line, where it starts and ends: at first in `text`, then in `pairs`
    rows: Ints
    pairs: jit.Bytes


@kernel
def read_sparse6(given: _Sparse6) -> None:
    """Fill `rows` and `pairs`. The span of a line that is broken or repeats an edge is declined."""
    lines, edges = unchecked(given), 0
    for line in range(lines.lines):
        end = _read_line(lines, line, edges)
        lines.spans[2 * line], lines.spans[2 * line + 1] = edges, end
        edges = max(edges, end)


@inline_kernel
def _read_line(lines: _Sparse6, line: int, edges: int) -> int:
    """Take the steps that `sparse6` describes; return the new number of edges."""
    at, end, width = lines.spans[2 * line], lines.spans[2 * line + 1], lines.width
    first_row = line * lines.n
    bits = count = current = repeated = 0
    unused = 6 * (end - at)
    while unused > width:
        while count <= width:
            bits, count, at = (bits & 63) << 6 | lines.text[at] - BIAS, count + 6, at + 1
        count -= width + 1
        other = bits >> count & (1 << width) - 1
        current += bits >> count + width & 1
        if max(current, other) >= lines.n:
            break
        unused -= width + 1
        if other > current:
            current = other
        else:
            repeated |= lines.rows[first_row + current] >> other & 1
            lines.rows[first_row + current] |= 1 << other
            lines.rows[first_row + other] |= 1 << current
            lines.pairs[2 * edges], lines.pairs[2 * edges + 1] = other, current
            edges += 1
    return _DECLINED if repeated or unused >= 6 else edges
