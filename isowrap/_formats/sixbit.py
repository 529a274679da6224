"""What graph6, sparse6 and digraph6 share: six bits to a character, and the vertex count."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Bytes: TypeAlias = NDArray[np.uint8]

BIAS = 63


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
