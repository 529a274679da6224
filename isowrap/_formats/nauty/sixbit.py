"""graph6, digraph6 and sparse6: the number of vertices, and then six bits to a character.

graph6 has the upper triangle of the adjacency matrix, column by column, and digraph6 all of it, row
by row. sparse6 lists the edges in order of their larger end. Each of its steps is one bit, which
says whether to move on to the next vertex, and a vertex number. A number above the current vertex
jumps there; any other is an edge to the current vertex.

A file has a graph a line. As for nauty's tools, the three formats may be mixed.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, zeros
from isowrap._base.checks import shown
from isowrap._formats.graphs.common import graph_with, without_copies
from isowrap._formats.io.format import CannotHoldError, Format, Record
from isowrap._formats.io.kinds import biadjacency_matrix
from isowrap._formats.io.options import GRAPH_KINDS
from isowrap._formats.io.source import COMMENT_MARKS, Source, decoded
from isowrap._graph.graph import Graph, has_parallel_edges, trusted_graph
from isowrap.errors import FormatError

Bytes: TypeAlias = NDArray[np.uint8]

# These may follow one another in a file.
LINE_FORMATS = ("graph6", "sparse6", "digraph6")
BIAS = 63

_MOST_BITS = 6 * 10**9


def size_prefix(n: int) -> bytes:
    """The characters that state the number of vertices."""
    if n < 63:
        return bytes([n + BIAS])
    marks, digits = (1, 3) if n < 63 << 12 else (2, 6)
    return b"~" * marks + bytes((n >> 6 * place & 63) + BIAS for place in reversed(range(digits)))


def characters(bits: NDArray[Any]) -> Bytes:
    """The characters for the bits along the last axis, padded with zeros."""
    *outer, count = bits.shape
    length = -(-count // 6)
    padded = np.zeros((*outer, length * 6), dtype=np.uint8)
    padded[..., :count] = bits
    weights = np.array([32, 16, 8, 4, 2, 1], dtype=np.uint8)
    result: Bytes = padded.reshape(*outer, length, 6) @ weights + np.uint8(BIAS)
    return result


def bits_of(codes: Bytes) -> Bytes:
    """The inverse of `characters`, with the padding."""
    leading = (codes - np.uint8(BIAS)) * np.uint8(4)
    bits = np.unpackbits(leading[..., None], axis=-1, count=6)
    return bits.reshape(*codes.shape[:-1], codes.shape[-1] * 6)


def _ones_of(body: bytes) -> IntArray:
    """The places of the one bits, in memory that grows with the ones."""
    codes = np.frombuffer(body, dtype=np.uint8)
    used = np.flatnonzero(codes != BIAS)
    places = np.flatnonzero(bits_of(codes[used]))
    return used[places // 6] * 6 + places % 6


def _with_ones(places: IntArray, count: int) -> bytes:
    """The characters of `count` bits that are one at these distinct places."""
    if count > _MOST_BITS:
        raise CannotHoldError("so many vertices in a line of under a gigabyte")
    codes = np.full(-(-count // 6), BIAS, dtype=np.uint8)
    np.add.at(codes, places // 6, (32 >> places % 6).astype(np.uint8))
    return codes.tobytes()


def _split_size(text: bytes) -> tuple[int, bytes]:
    """The number of vertices, and the characters after it."""
    marks, digits = (2, 6) if text.startswith(b"~~") else (1, 3) if text[:1] == b"~" else (0, 1)
    if len(text) < marks + digits:
        raise FormatError("the line ends within its number of vertices")
    n = 0
    for code in text[marks : marks + digits]:
        n = n << 6 | code - BIAS
    return n, text[marks + digits :]


def _require_bits(body: bytes, count: int, n: int) -> None:
    """Check that a line has as many characters as its size calls for."""
    if len(body) != (needed := -(-count // 6)):
        raise FormatError(
            f"{n} vertices take {needed} characters after the size, but there are {len(body)}"
        )


def _decode_graph6(n: int, body: bytes) -> Graph:
    count = n * (n - 1) // 2
    _require_bits(body, count, n)
    places = _ones_of(body)
    places = places[places < count]
    starts = arange(n) * (arange(n) - 1) // 2
    columns = np.searchsorted(starts, places, side="right") - 1
    return trusted_graph(n, np.stack([places - starts[columns], columns], axis=1))


def encode_graph6(x: Any) -> bytes:
    graph = graph_with(x)
    n, (rows, columns) = graph.n, graph.edge_array.T
    body = _with_ones(columns * (columns - 1) // 2 + rows, n * (n - 1) // 2)
    return size_prefix(n) + body + b"\n"


def _decode_digraph6(n: int, body: bytes) -> Graph:
    _require_bits(body, n * n, n)
    places = _ones_of(body)
    return Graph(n, np.stack(np.divmod(places[places < n * n], n), axis=1), directed=True)


def encode_digraph6(x: Any) -> bytes:
    graph = graph_with(x, "directed edges", "loops")
    if not graph.directed:
        raise CannotHoldError("an undirected graph")
    n, (tails, heads) = graph.n, graph.edge_array.T
    return b"&" + size_prefix(n) + _with_ones(tails * n + heads, n * n) + b"\n"


def _decode_sparse6(n: int, body: bytes) -> Graph:
    return Graph(n, _edges(n, body))


def _decode_change(previous: Graph | None, body: bytes) -> Graph:
    """The graph of an incremental line, which lists the edges to add or remove."""
    if previous is None or previous.directed or has_parallel_edges(previous):
        raise FormatError(
            "an incremental line must follow an undirected graph with no parallel edges"
        )
    n = previous.n
    smaller, larger = np.concatenate([previous.edge_array, _edges(n, body)]).T
    codes, counts = np.unique(larger * n + smaller, return_counts=True)
    return Graph(n, np.stack(np.divmod(codes[counts % 2 == 1], n), axis=1))


def _edges(n: int, body: bytes) -> IntArray:
    width = _width(n)
    bits = bits_of(np.frombuffer(body, dtype=np.uint8))
    steps = bits[: len(bits) - len(bits) % (width + 1)].reshape(-1, width + 1)
    numbers = zeros(len(steps))
    for column in steps.T[1:]:
        numbers = numbers << 1 | column
    # The current vertex is the number of moves so far, plus the most that any jump gained on it.
    moves = np.cumsum(steps[:, 0], dtype=np.int64)
    gained = np.maximum.accumulate(np.concatenate([zeros(1), numbers - moves]))
    current = moves + gained[:-1]
    inside = moves + gained[1:] < n
    if len(bits) - np.count_nonzero(inside) * (width + 1) >= 6:
        raise FormatError(f"the line is cut short, or goes on beyond its {n} vertices")
    return np.stack([numbers, current], axis=1)[inside & (numbers <= current)]


def encode_sparse6(x: Any) -> bytes:
    graph = graph_with(x, "loops", "parallel edges")
    n, width = graph.n, _width(graph.n)
    smaller, larger = graph.edge_array[np.lexsort(graph.edge_array.T)].T
    gaps = np.diff(larger, prepend=0)
    jumps = np.flatnonzero(gaps > 1)
    steps = np.insert(smaller | (gaps == 1) << width, jumps, larger[jumps] | 1 << width)
    bits = np.empty((len(steps), width + 1), dtype=np.uint8)
    for column in arange(width + 1):
        bits[:, column] = steps >> width - column & 1
    padding = np.ones(-bits.size % 6, dtype=np.uint8)
    # Ones would read as a move to the last vertex and a loop there.
    if n == 1 << width and len(padding) > width and len(larger) and larger[-1] == n - 2:
        padding[0] = 0
    body = characters(np.concatenate([bits.ravel(), padding]))
    return b":" + size_prefix(n) + body.tobytes() + b"\n"


def _width(n: int) -> int:
    return max(n - 1, 0).bit_length()


_HEADERS = re.compile(rb"(?:>>(?:graph6|sparse6|digraph6)<<\s*)*")
_FOREIGN = re.compile(rb"[^?-~]")
_TITLE = re.compile(r"[^\W\d]{2}\S*\s+\S")
_DECODERS = {b"": _decode_graph6, b":": _decode_sparse6, b"&": _decode_digraph6}


class LineReader:
    """Decodes the lines of one file in turn.

    Attributes
    ----------
    previous : Graph or bytes or None
        What an incremental line changes. A caller that decodes a line in its own way leaves
        that line here.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self._title: int | None = None
        self.previous: Graph | bytes | None = None

    def record(self, number: int, line: bytes) -> Record | None:
        """The graph on a line; None for a blank, a comment or the title."""
        text = bare(line)
        if not text or self._is_remark(number, text):
            return None
        with self.source.blaming(number):
            self.previous = graph = self._graph(number, text)
            # An incremental line cannot stand without those before it.
            own = encode_sparse6(graph) if text.startswith(b";") else line + b"\n"
            return Record(self._as_wanted(without_copies(self.source, graph, number)), number, own)

    def finish(self) -> None:
        if self.previous is None and self._title is not None:
            raise self.source.error(self._title, "this is not graph6, sparse6 or digraph6")

    def _is_remark(self, number: int, text: bytes) -> bool:
        if text[:1] in b"#%/":
            return decoded(text).startswith(COMMENT_MARKS)
        if self.previous is None and self._title is None and _is_title(decoded(text)):
            self._title = number
            self.source.skip_remark(number)
        return self._title == number

    def _graph(self, number: int, text: bytes) -> Graph:
        mark = text[:1] if text[:1] in b":;&" else b""
        if foreign := _FOREIGN.search(text, len(mark)):
            character = decoded(text[foreign.start() :])[0]
            raise FormatError(
                f"{shown(character)} is not a character of graph6, sparse6 or digraph6"
            )
        if mark == b";":
            if isinstance(self.previous, bytes):
                self.previous = self._graph(number, self.previous)
            return _decode_change(self.previous, text[1:])
        n, body = _split_size(text[len(mark) :])
        return _DECODERS[mark](self.source.vertices(n, number), body)

    def _as_wanted(self, graph: Graph) -> Any:
        options = self.source.options
        if options.kind != "matrix":
            return graph
        if options.rows is None:
            raise FormatError(
                "to read a bipartite graph as a matrix, say how many of its first vertices are "
                f"rows with {options.spelled('rows')}"
            )
        return biadjacency_matrix(graph, options.rows, self.source)


def bare(line: bytes) -> bytes:
    """A line without spaces and headers."""
    if not line.isascii():
        line = decoded(line).strip().encode()
    line = line.strip()
    return _HEADERS.sub(b"", line, count=1) if line.startswith(b">") else line


def read(source: Source) -> Iterator[Record]:
    reader = LineReader(source)
    for first, block in source.blocks():
        for number, line in enumerate(block.split(b"\n"), first):
            if record := reader.record(number, line):
                yield record
    reader.finish()


def _is_title(line: str) -> bool:
    return bool(_TITLE.match(line)) and not _is_graph6(line.split()[0])


def _is_graph6(word: str) -> bool:
    text = word.encode()
    if _FOREIGN.search(text) or (text.startswith(b"~") and len(text) < 8):
        return False
    n, body = _split_size(text)
    return len(body) == -(-n * (n - 1) // 12)


def _first_graph(head: list[str]) -> str:
    return head[1] if len(head) > 1 and _is_title(head[0]) else head[0]


def _starts(pattern: str) -> Callable[[list[str]], object]:
    return lambda head: re.match(pattern, _first_graph(head))


def _looks_like_graph6(head: list[str]) -> bool:
    first = _first_graph(head)
    if first.startswith(">>graph6<<"):
        return True
    if _is_graph6(first):
        # By chance a word may be valid graph6, and stand as a title over a table.
        return not re.match(r"[-+,\d]", head[-1])
    # A broken line gets its error from this reader, if nothing suggests another format.
    return all(re.fullmatch(r"(?![\[{])[?-~][!-+\--:<-~]*", line) for line in head)


_KINDS = (*GRAPH_KINDS, "matrix")
GRAPH6 = Format(read, encode_graph6, recognizes=_looks_like_graph6, kinds=_KINDS)
SPARSE6 = Format(read, encode_sparse6, recognizes=_starts(r">>sparse6<<|[:;][?-~]*$"), kinds=_KINDS)
DIGRAPH6 = Format(read, encode_digraph6, recognizes=_starts(r">>digraph6<<|&"))
