"""The pieces that certificates are made of. docs/certificates.md states the format."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, ints, offsets, zeros
from isowrap.errors import FormatError

T = TypeVar("T")

_SHORT_NUMBERS = [bytes([value]) for value in range(128)]
_DIGITS = b"0123456789abcdef".ljust(256, b"?")


def number(value: int) -> bytes:
    """A non-negative integer, seven bits a byte, lowest first."""
    if 0 <= value < 128:
        return _SHORT_NUMBERS[value]
    out = bytearray()
    while value > 127:
        out.append(value & 127 | 128)
        value >>= 7
    out.append(value)
    return bytes(out)


def blob(data: bytes) -> bytes:
    return number(len(data)) + data


def text(value: str) -> bytes:
    return blob(value.encode("utf-8", "surrogatepass"))


def width(bound: int) -> int:
    """The bits that `packed` spends on a value below `bound`: 0, 1, 2, 4, 8, 16, 32 or 64."""
    needed = max(bound - 1, 0).bit_length()
    return needed and 1 << (needed - 1).bit_length()


def packed(values: list[int] | NDArray[Any], bound: int) -> bytes:
    """Values below `bound`, lowest bit first. The reader must know their count and bound."""
    bits = width(bound)
    if bits == 0:
        return b""
    if bits > 8:
        return ints(values).astype(f"<u{bits // 8}").tobytes()
    data = bytes(values) if type(values) is list else ints(values).astype(np.uint8).tobytes()
    if bits == 8 or not data:
        return data
    if bits == 1 and len(data) > 256:
        return np.packbits(np.frombuffer(data, np.uint8), bitorder="little").tobytes()
    # Python reads digits in a base that is a power of two in linear time, and is quick to start.
    whole = int(data[::-1].translate(_DIGITS), 1 << bits)
    return whole.to_bytes((len(data) * bits + 7) // 8, "little")


def packed_each(values: IntArray, bounds: IntArray, widths: IntArray) -> list[bytes]:
    """What `packed` gives for each run of the values, which has a `width` of its own."""
    counts, spanned = np.diff(bounds), (widths.max(initial=0) + 7) // 8
    starts = offsets((counts * widths + 7) // 8)
    slots = arange(len(values)) * np.repeat(widths, counts)
    slots += np.repeat(8 * starts[:-1] - bounds[:-1] * widths, counts)
    # Widths are powers of two, so a value lies within one byte or fills whole ones.
    data, shifted = np.zeros(starts[-1] + spanned, np.uint8), values << (slots & 7)
    for byte in range(spanned):
        np.add.at(data[byte:], slots >> 3, (shifted >> 8 * byte).astype(np.uint8))
    return pieces(data.tobytes(), starts)


def pieces(data: bytes, bounds: IntArray) -> list[bytes]:
    """The data, cut at these places."""
    return [data[start:end] for start, end in pairwise(bounds.tolist())]


class Reader:
    """Takes the pieces back out, refusing bytes that end early."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def take(self, count: int) -> bytes:
        if count > len(self.data) - self.at:
            raise FormatError(
                "the certificate is cut short, as happens to zero bytes in NumPy's S arrays"
            )
        self.at += count
        return self.data[self.at - count : self.at]

    def number(self) -> int:
        value = 0
        for shift in range(0, 63, 7):
            byte = self.take(1)[0]
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise FormatError("the certificate is damaged: a number is too long")

    def size(self) -> int:
        """A number of things to allocate, which damage must not make enormous."""
        return _plausible(self.number())

    def option(self, options: Sequence[T]) -> T:
        """One of a few things, stored as its index."""
        index = self.number()
        if index >= len(options):
            raise FormatError(f"the certificate is damaged: it names an unknown option {index}")
        return options[index]

    def blob(self) -> bytes:
        return self.take(self.number())

    def text(self) -> str:
        return self.blob().decode("utf-8", "surrogatepass")

    def packed(self, count: int, bound: int) -> IntArray:
        bits = width(bound)
        data = self.take((count * bits + 7) // 8)
        if bits >= 8:
            values = ints(np.frombuffer(data, f"<u{bits // 8}"))
        elif bits:
            flat = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
            values = flat[: count * bits].reshape(count, bits) @ (1 << arange(bits))
        else:
            values = zeros(_plausible(count))
        if count and not 0 <= values.min() <= values.max() < bound:
            raise FormatError("the certificate is damaged: a value is out of range")
        return values


def _plausible(size: int) -> int:
    if size > 1 << 28:
        raise FormatError(f"the certificate is damaged: it claims a size of {size}")
    return size
