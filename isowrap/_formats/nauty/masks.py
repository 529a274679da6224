"""Many lines of nauty's formats at once, with no Python work for each line.

Small objects are arrays of shape (objects, rows), with bit j for column j, and large graphs are a
`GraphArray`. Only lines that hold nothing but a valid graph are decoded here. All the rest,
mistakes included, is left to `nauty_lines.LineReader`.
"""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, entries, ints, zeros
from isowrap._formats.io.format import ONE_ROW
from isowrap._formats.nauty import edge_lists
from isowrap._formats.nauty.edge_lists import DIGRAPH6, GRAPH6, LINE_FORMATS, SPARSE6
from isowrap._formats.nauty.sixbit import BIAS, Bytes, bits_of, characters, size_prefix
from isowrap._graph.array import GraphArray
from isowrap._graph.graph import Graph, trusted_graph
from isowrap._graph.masks import MOST_VERTICES, Masks, by_shape, graphs_of
from isowrap._runtime import jit
from isowrap._runtime.jit import unchecked
from isowrap.errors import FormatError

_NEWLINE = ord("\n")
# A table gives all rows for each character, which pays only while those are few and short.
_MOST_FOR_TABLES = 32
# Beyond this, an object for each graph costs little beside its edges.
_MOST_FOR_ARRAYS = 4095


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


_FORMAT_OF_MARK = zeros(256)
_FORMAT_OF_MARK[[ord(":"), ord("&")]] = SPARSE6, DIGRAPH6
_LONG_SIZE = 63  # says that the number of vertices follows in three characters


class Block:
    """Whole lines, each known by its index.

    Attributes
    ----------
    small : list of Masks
        The decoded graphs that masks can hold, with the indices of their lines as places.
    large : GraphArray or tuple
        The larger ones, which are on the lines `large_lines`.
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
        marks = self.formats != GRAPH6
        sizes = ints(text[self._starts + marks]) - BIAS
        is_clean = np.diff(newlines, prepend=-1) == 1 + marks
        is_small = is_clean & (sizes > 0) & (sizes <= min(most_vertices, MOST_VERTICES))
        kinds = np.where(is_small, sizes * len(LINE_FORMATS) + self.formats, 0)
        # The graphs are to keep the order of their edges. The large ones are under 0.
        self._pairs: dict[int, NDArray[np.int32]] = {}
        self._pair_spans = np.empty((len(kinds), 2), dtype=np.int64)
        self.small: list[Masks] = []
        is_left = np.ones(len(kinds), dtype=bool)
        for kind in (np.flatnonzero(np.bincount(kinds)[1:]) + 1).tolist():
            n, format = divmod(kind, len(LINE_FORMATS))
            lines, rows = self._decoded(np.flatnonzero(kinds == kind), n, format)
            self.small += by_shape(lines, rows, format == DIGRAPH6)
            is_left[lines] = False
        long = np.flatnonzero(is_clean & (sizes == _LONG_SIZE))
        self.large_lines, self.large = self._decoded_large(long, most_vertices)
        is_left[self.large_lines] = False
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
        if self.formats[found.places[0]] != SPARSE6:
            return graphs_of(found.rows, directed)
        return self._listed(self._pairs[n], found.places, np.full(len(found.places), n))

    def large_graphs(self, lines: IntArray) -> Iterator[Graph]:
        """The graphs on some of `large_lines`."""
        return self._listed(self._pairs[0], lines, self._long_sizes(lines))

    def _listed(self, pairs: NDArray[Any], lines: IntArray, sizes: IntArray) -> Iterator[Graph]:
        directed = bool(self.formats[lines[0]] == DIGRAPH6)
        for n, start, end in zip(sizes.tolist(), *self._pair_spans[lines].T.tolist(), strict=True):
            yield trusted_graph(n, pairs[start:end].astype(np.int64), directed)

    def _long_sizes(self, lines: IntArray) -> IntArray:
        starts = self._starts[lines] + (self.formats[lines] != GRAPH6)
        digits = self._text.take(starts[:, None] + [1, 2, 3], mode="clip") - np.uint8(BIAS)
        return ints(digits @ [1 << 12, 1 << 6, 1])

    def _decoded_large(
        self, lines: IntArray, most_vertices: int
    ) -> tuple[IntArray, GraphArray | tuple[()]]:
        """Those of the lines that go into one array, and that array."""
        if not len(lines):
            return lines, ()
        sizes, formats = self._long_sizes(lines), self.formats[lines]
        spans = np.stack([self._starts[lines] + 4 + (formats != GRAPH6), self._ends[lines]], axis=1)
        fits = (sizes > MOST_VERTICES) & (sizes <= min(most_vertices, _MOST_FOR_ARRAYS))
        fits &= (spans[:, 0] <= spans[:, 1]) & ((formats == DIGRAPH6) == (formats[0] == DIGRAPH6))
        # An array takes memory for each vertex, and sparse6 can claim many in a few characters.
        fits &= sizes <= 16 * (spans[:, 1] - spans[:, 0])
        if not fits.any() or not edge_lists.is_worthwhile(len(self._text)):
            return lines[:0], ()
        lists, graphs = edge_lists.graph_array(self._text, formats[fits], sizes[fits], spans[fits])
        self._pairs[0], self._pair_spans[lines[fits]] = lists.pairs, lists.spans
        return lines[fits][lists.is_read], graphs

    def _decoded(self, lines: IntArray, n: int, format: int) -> tuple[IntArray, IntArray]:
        """Those of the lines that can be decoded, and their rows."""
        starts, ends = self._starts[lines] + 1 + (format != GRAPH6), self._ends[lines]
        if format == SPARSE6:
            lists, rows = edge_lists.sparse6_masks(self._text, n, np.stack([starts, ends], axis=1))
            self._pairs[n], self._pair_spans[lines] = lists.pairs, lists.spans
            is_read = lists.is_read
            return (lines, rows) if is_read.all() else (lines[is_read], rows[is_read])
        length = -(-(n * n if format == DIGRAPH6 else n * (n - 1) // 2) // 6)
        fits = ends - starts == length
        if not fits.any():
            return lines[fits], zeros(0).reshape(0, n)
        bodies = sliding_window_view(self._text, length)[starts[fits]]
        return lines[fits], from_graph6(bodies, n, format == DIGRAPH6)
