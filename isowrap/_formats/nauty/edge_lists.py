"""The kernel that turns many lines of nauty's formats into lists of edges."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, offsets, zeros
from isowrap._formats.nauty.sixbit import BIAS, Bytes
from isowrap._graph.array import GraphArray, Stored, array_of
from isowrap._graph.array_input import Edges, Int32Array, Palette
from isowrap._runtime import jit
from isowrap._runtime.jit import Int32s, Ints, highest_bit, inline_kernel, kernel, unchecked

# These may follow one another in a file.
LINE_FORMATS = ("graph6", "sparse6", "digraph6")
GRAPH6, SPARSE6, DIGRAPH6 = range(3)
_DECLINED = -1


class EdgeLists(NamedTuple):
    """The edges of some lines, in the order in which those list them."""

    is_read: NDArray[np.bool_]  # the other lines are left to the reader of single lines
    spans: IntArray  # where each line's edges start and end
    pairs: Int32Array


class _Lines(NamedTuple):
    text: jit.Bytes
    formats: Ints
    sizes: Ints
    spans: Ints  # for each line, where it starts and ends: at first in `text`, then in `pairs`
    pairs: Int32s
    # Small graphs of one size also become masks, and large ones a sorted copy of `pairs`.
    rows: Ints
    tails: Int32s
    heads: Int32s
    counters: Ints


def is_worthwhile(characters: int) -> bool:
    """Whether machine code is at hand. In the interpreter, long lines are quicker one by one."""
    return jit.is_compiled(read_edges, characters)


def sparse6_masks(text: Bytes, n: int, spans: IntArray) -> tuple[EdgeLists, IntArray]:
    """Small graphs on n vertices, with their rows. One that repeats an edge is not read."""
    rows, count = zeros(len(spans) * n), len(spans)
    lists, *_ = _read(text, np.full(count, SPARSE6), np.full(count, n), spans, rows)
    return lists, rows.reshape(-1, n)


def graph_array(
    text: Bytes, formats: IntArray, sizes: IntArray, spans: IntArray
) -> tuple[EdgeLists, GraphArray]:
    """The graphs on the lines that can be read, of which all or none are digraph6."""
    lists, tails, heads = _read(text, formats, sizes, spans, zeros(0))
    ptr, own = offsets(sizes[lists.is_read]), offsets(np.diff(lists.spans[lists.is_read]).ravel())
    edges = Edges(own, tails[: own[-1]], heads[: own[-1]], np.zeros(own[-1], np.int32))
    blank, directed = Palette.of((None,)), bool(formats[0] == DIGRAPH6)
    return lists, array_of(Stored(ptr, np.zeros(ptr[-1], np.int32), edges, directed, blank, blank))


def _read(
    text: Bytes, formats: IntArray, sizes: IntArray, spans: IntArray, rows: IntArray
) -> tuple[EdgeLists, Int32Array, Int32Array]:
    # An edge takes a bit, or in sparse6 a step. Only the pages that are written cost memory.
    widths = np.where(formats == SPARSE6, np.frexp(sizes - 1)[1], 0)
    most = int((6 * np.diff(spans).ravel() // (widths + 1)).sum()) + 1
    pairs, tails, heads = (np.empty(most * k, np.int32) for k in (2, *[not len(rows)] * 2))
    arrays = text, formats, sizes, spans.reshape(-1), pairs, rows, tails, heads
    jit.run(read_edges, 4 * most, _Lines(*arrays, zeros(sizes.max() + 1)))  # type: ignore[arg-type]
    return EdgeLists(spans[:, 1] != _DECLINED, spans, pairs.reshape(-1, 2)), tails, heads


@kernel
def read_edges(given: _Lines) -> None:
    """Fill `pairs`. The span of a line that is broken, or that masks cannot hold, is declined."""
    lines, edges = unchecked(given), 0
    for line in range(len(given.sizes)):
        if lines.formats[line] == SPARSE6:
            end = _read_steps(lines, line, edges, len(given.rows) > 0)
        else:
            end = _read_matrix(lines, line, edges)
        if len(given.tails):
            _sort_by_tail(lines, lines.sizes[line], edges, end)
        lines.spans[2 * line], lines.spans[2 * line + 1] = edges, end
        edges = max(edges, end)


@inline_kernel
def _read_steps(lines: _Lines, line: int, edges: int, wants_rows: bool) -> int:
    """Take the steps that `sixbit` describes for sparse6; return the new number of edges."""
    at, end, n = lines.spans[2 * line], lines.spans[2 * line + 1], lines.sizes[line]
    width = highest_bit(n - 1) + 1 if n > 1 else 0
    bits = count = current = repeated = 0
    unused = 6 * (end - at)
    while unused > width:
        while count <= width:
            bits, count, at = (bits & 0xFFFFFF) << 6 | lines.text[at] - BIAS, count + 6, at + 1
        count -= width + 1
        other = bits >> count & (1 << width) - 1
        current += bits >> count + width & 1
        if max(current, other) >= n:
            break
        unused -= width + 1
        if other > current:
            current = other
            continue
        if wants_rows:
            repeated |= lines.rows[line * n + current] >> other & 1
            lines.rows[line * n + current] |= 1 << other
            lines.rows[line * n + other] |= 1 << current
        lines.pairs[2 * edges], lines.pairs[2 * edges + 1] = other, current
        edges += 1
    return _DECLINED if repeated or unused >= 6 else edges


@inline_kernel
def _read_matrix(lines: _Lines, line: int, edges: int) -> int:
    """The same for a triangle by columns, or a square by rows, sixty bits at a time."""
    start, end, n = lines.spans[2 * line], lines.spans[2 * line + 1], lines.sizes[line]
    is_square = lines.formats[line] == DIGRAPH6
    total = n * n if is_square else n * (n - 1) >> 1
    if not 0 <= 6 * (end - start) - total < 6:
        return _DECLINED
    major = first = 0  # the row or column at hand, and the place of its first bit
    for at in range(start, end, 10):
        bits, last = 0, 6 * (min(at + 10, end) - start) - 1
        for character in range(at, min(at + 10, end)):
            bits = bits << 6 | lines.text[character] - BIAS
        while bits and last - highest_bit(bits) < total:
            place = last - highest_bit(bits)
            bits ^= 1 << last - place
            while place >= first + (n if is_square else major):
                major, first = major + 1, first + (n if is_square else major)
            lines.pairs[2 * edges + is_square] = place - first
            lines.pairs[2 * edges + 1 - is_square] = major
            edges += 1
    return edges


@inline_kernel
def _sort_by_tail(lines: _Lines, n: int, start: int, end: int) -> None:
    """Every format lists the edges of one tail in the order of their heads."""
    for vertex in range(n + 1):
        lines.counters[vertex] = 0
    for edge in range(start, end):
        lines.counters[lines.pairs[2 * edge] + 1] += 1
    lines.counters[0] = start
    for vertex in range(n):
        lines.counters[vertex + 1] += lines.counters[vertex]
    for edge in range(start, end):
        tail = lines.pairs[2 * edge]
        at = lines.counters[tail]
        lines.tails[at], lines.heads[at] = tail, lines.pairs[2 * edge + 1]
        lines.counters[tail] = at + 1
