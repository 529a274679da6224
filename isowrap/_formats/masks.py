"""Many small objects at once, as arrays of shape (objects, rows) with bit j for column j."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from isowrap._formats.sixbit import Bytes, characters, size_prefix
from isowrap.errors import FormatError


def graph6_lines(masks: NDArray[Any]) -> bytes:
    """A line of graph6 for each adjacency matrix."""
    n = masks.shape[1]
    rows, columns = np.tril_indices(n, -1)
    return _lines(size_prefix(n), characters(_entries(masks, n)[:, rows, columns]))


def digraph6_lines(masks: NDArray[Any]) -> bytes:
    """A line of digraph6 for each adjacency matrix."""
    count, n = masks.shape
    return _lines(b"&" + size_prefix(n), characters(_entries(masks, n).reshape(count, n * n)))


def matrix_lines(masks: NDArray[Any], columns: int) -> bytes:
    """Each matrix as rows of unbroken digits, and a blank line after it."""
    count, rows = masks.shape
    if count and not (rows and columns):
        raise FormatError("a table cannot hold a matrix with no entries; use the json format")
    text = np.full((count, rows, columns + 1), ord("\n"), dtype=np.uint8)
    text[:, :, :columns] = _entries(masks, columns) + ord("0")
    return _lines(b"", text.reshape(count, rows * (columns + 1)))


def _entries(masks: NDArray[Any], columns: int) -> Bytes:
    if masks.dtype == object:  # Python integers, for rows wider than a word
        return (masks[:, :, None] >> np.arange(columns).astype(object) & 1).astype(np.uint8)
    words = np.ascontiguousarray(masks, dtype="<u8")[:, :, None].view(np.uint8)
    return np.unpackbits(words, axis=2, count=columns, bitorder="little")


def _lines(prefix: bytes, bodies: Bytes) -> bytes:
    lines = np.empty((len(bodies), len(prefix) + bodies.shape[1] + 1), dtype=np.uint8)
    lines[:, : len(prefix)] = list(prefix)
    lines[:, len(prefix) : -1] = bodies
    lines[:, -1] = ord("\n")
    return lines.tobytes()
