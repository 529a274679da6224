"""graph6, digraph6 and sparse6: the number of vertices, and then six bits to a character.

graph6 has the upper triangle of the adjacency matrix, column by column, and digraph6 all of it, row
by row. sparse6 lists the edges in order of their larger end. Each of its steps is one bit, which
says whether to move on to the next vertex, and a vertex number. A number above the current vertex
jumps there; any other is an edge to the current vertex.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, zeros
from isowrap._formats.graphs.common import graph_with
from isowrap._formats.io.format import CannotHoldError
from isowrap._graph.graph import Graph, has_parallel_edges, trusted_graph
from isowrap.errors import FormatError

Bytes: TypeAlias = NDArray[np.uint8]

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


def ones_of(body: bytes) -> IntArray:
    """The places of the one bits, in memory that grows with the ones."""
    codes = np.frombuffer(body, dtype=np.uint8)
    used = np.flatnonzero(codes != BIAS)
    places = np.flatnonzero(bits_of(codes[used]))
    return used[places // 6] * 6 + places % 6


def with_ones(places: IntArray, count: int) -> bytes:
    """The characters of `count` bits that are one at these distinct places."""
    if count > _MOST_BITS:
        raise CannotHoldError("so many vertices in a line of under a gigabyte")
    codes = np.full(-(-count // 6), BIAS, dtype=np.uint8)
    np.add.at(codes, places // 6, (32 >> places % 6).astype(np.uint8))
    return codes.tobytes()


def split_size(text: bytes) -> tuple[int, bytes]:
    """The number of vertices, and the characters after it."""
    marks, digits = (2, 6) if text.startswith(b"~~") else (1, 3) if text[:1] == b"~" else (0, 1)
    if len(text) < marks + digits:
        raise FormatError("the line ends within its number of vertices")
    n = 0
    for code in text[marks : marks + digits]:
        n = n << 6 | code - BIAS
    return n, text[marks + digits :]


def require_bits(body: bytes, count: int, n: int) -> None:
    """Check that a line has as many characters as its size calls for."""
    if len(body) != (needed := -(-count // 6)):
        raise FormatError(
            f"{n} vertices take {needed} characters after the size, but there are {len(body)}"
        )


def decode_graph6(n: int, body: bytes) -> Graph:
    count = n * (n - 1) // 2
    require_bits(body, count, n)
    places = ones_of(body)
    places = places[places < count]
    starts = arange(n) * (arange(n) - 1) // 2
    columns = np.searchsorted(starts, places, side="right") - 1
    return trusted_graph(n, np.stack([places - starts[columns], columns], axis=1))


def encode_graph6(x: Any) -> bytes:
    graph = graph_with(x)
    n, (rows, columns) = graph.n, graph.edge_array.T
    body = with_ones(columns * (columns - 1) // 2 + rows, n * (n - 1) // 2)
    return size_prefix(n) + body + b"\n"


def decode_digraph6(n: int, body: bytes) -> Graph:
    require_bits(body, n * n, n)
    places = ones_of(body)
    return Graph(n, np.stack(np.divmod(places[places < n * n], n), axis=1), directed=True)


def encode_digraph6(x: Any) -> bytes:
    graph = graph_with(x, "directed edges", "loops")
    if not graph.directed:
        raise CannotHoldError("an undirected graph")
    n, (tails, heads) = graph.n, graph.edge_array.T
    return b"&" + size_prefix(n) + with_ones(tails * n + heads, n * n) + b"\n"


def decode_sparse6(n: int, body: bytes) -> Graph:
    return Graph(n, _edges(n, body))


def decode_change(previous: Graph | None, body: bytes) -> Graph:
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
