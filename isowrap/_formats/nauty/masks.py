"""Many small objects at once, as arrays of shape (objects, rows) with bit j for column j."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, entries, ints
from isowrap._formats.io.format import ONE_ROW
from isowrap._formats.nauty.sixbit import BIAS, Bytes, bits_of, characters, size_prefix
from isowrap._graph.masks import MOST_VERTICES
from isowrap._runtime import jit
from isowrap._runtime.jit import unchecked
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
