"""A block of graph6, sparse6 and digraph6 lines, decoded with no Python work for each line.

Only lines that hold nothing but a valid graph that masks can hold are decoded here. All the
rest, mistakes included, is left to `nauty_lines.LineReader`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from isowrap._base.arrays import IntArray, ints, zeros
from isowrap._formats.nauty import masks
from isowrap._formats.nauty.sixbit import BIAS, Bytes
from isowrap._graph.graph import Graph, trusted_graph
from isowrap._graph.masks import MOST_VERTICES, Masks, by_shape, graphs_of
from isowrap._runtime import jit
from isowrap._runtime.jit import Ints, inline_kernel, kernel, unchecked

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
        return lines[fits], masks.from_graph6(bodies, n, format == _DIGRAPH6)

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
