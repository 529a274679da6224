"""NumPy's .npy: a table, a stack of tables, or graph6 strings. Pickled data is never loaded."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from isowrap._base.checks import shown
from isowrap._base.labels import is_described
from isowrap._formats.io import kinds
from isowrap._formats.io.format import CannotHoldError, Format, Record
from isowrap._formats.io.options import ARRAY_KINDS, GRAPH_KINDS, Options
from isowrap._formats.io.source import Source
from isowrap._formats.nauty import sixbit


def read(source: Source) -> Iterator[Record]:
    # Calling numpy.save again on an open file appends another array.
    while magic := source.read(npy_format.MAGIC_LEN):
        array = _array(source, magic)
        if array.dtype.kind in "SU" and source.options.kind in (None, *GRAPH_KINDS):
            yield from _graphs(source, array)
        else:
            yield from _tables(source, array)


def _tables(source: Source, array: NDArray[Any]) -> Iterator[Record]:
    kind = kinds.required(source, None)
    kinds.expect_no_headings(source, None, ".npy")
    if array.ndim not in (2, 3) or array.dtype.kind == "S":
        found = f"{array.dtype} in the shape {array.shape}"
        raise source.error(None, f"expected two or three dimensions of entries, not {found}")
    for table in array if array.ndim == 3 else [array]:
        for entries in kinds.unstacked(source, table, None):
            with source.blaming(None):
                x = kinds.from_array(source, kind, entries)
            yield Record(x, None)


def _graphs(source: Source, array: NDArray[Any]) -> Iterator[Record]:
    """Messages count the strings as lines."""
    if source.options.rows is not None:
        raise source.error(None, f"{source.options.spelled('rows')} does not apply to graph6")
    lines = []
    for number, text in enumerate(array.ravel().tolist(), 1):
        lines.append((text.encode(errors="replace") if isinstance(text, str) else text).strip())
        if not re.fullmatch(rb"(>>\w+<<)?[:;&]?[?-~]+", lines[-1]):
            raise source.error(number, f"{shown(text)} is not graph6, sparse6 or digraph6")
    strings = Source(io.BytesIO(b"\n".join(lines)), source.name, source.options)
    for record in sixbit.read(strings):
        yield Record(record.value, record.line)


def _array(source: Source, magic: bytes) -> NDArray[Any]:
    size = source.read(2 if magic[-2:-1] == b"\1" else 4)  # by the major version
    header = source.read(min(int.from_bytes(size, "little"), 1 << 20))
    try:
        major, _ = npy_format.read_magic(io.BytesIO(magic))
        read_header: Any = getattr(npy_format, f"read_array_header_{min(major, 2)}_0")
        with warnings.catch_warnings(action="ignore"):
            shape, by_columns, dtype = read_header(io.BytesIO(size + header))
    except Exception as error:  # NumPy reports a broken header by any exception at all
        cause = " ".join(str(error).split())[:200]
        raise source.error(None, f"this is not valid .npy: {cause}") from None
    if dtype.kind not in "biufcSU" or not dtype.itemsize:
        what = "pickled objects, which could run code" if dtype.hasobject else f"the type {dtype}"
        raise source.error(None, f"isowrap does not load an array of {what}")
    if min(shape, default=0) < 0:
        raise source.error(None, f"an array cannot have the shape {shape}")
    count = math.prod(kinds.checked_shape(source, tuple(map(int, shape)), None))
    if len(data := source.read(count * dtype.itemsize)) < count * dtype.itemsize:
        raise source.error(None, f"the file is too short for an array of shape {shape}")
    array = np.frombuffer(data, dtype, count)
    if dtype.kind == "U" and array.view(dtype.byteorder + "u4").max(initial=0) > 0x10FFFF:
        raise source.error(None, "the array's text is damaged")
    return array.reshape(tuple(map(int, shape)), order="F" if by_columns else "C")


def write_all(objects: list[Any], options: Options) -> bytes:
    arrays = [kinds.to_array(x)[1] for x in objects]
    if len({array.shape for array in arrays}) > 1:
        raise CannotHoldError("arrays of different shapes")
    rows = [array.tolist() for array in arrays]
    try:
        stack = np.array(rows).reshape(len(arrays), *(arrays[0].shape if arrays else (0, 0)))
    except ValueError:
        stack = np.empty(0, dtype=object)
    entries = (entry for array in arrays if array.dtype.hasobject for entry in array.flat)
    if stack.dtype.hasobject or any(map(is_described, entries)) or stack.tolist() != rows:
        raise CannotHoldError("entries that are not all numbers or all text")
    stream = io.BytesIO()
    np.save(stream, stack[0] if len(stack) == 1 else stack, allow_pickle=False)
    return stream.getvalue()


NPY = Format(
    read,
    write_all=write_all,
    kinds=(*GRAPH_KINDS, *ARRAY_KINDS),
    signature=b"\x93NUMPY",
    is_stackable=True,
)
