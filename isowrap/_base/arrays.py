"""Small NumPy idioms that have no name of their own."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

IntArray: TypeAlias = NDArray[np.int64]

# Up to here Python ranks items sooner than NumPy gets going.
_FEW = 24


def ints(values: ArrayLike) -> IntArray:
    """The values as a contiguous array of 64-bit integers."""
    return np.ascontiguousarray(values, dtype=np.int64)


def zeros(count: int) -> IntArray:
    return np.zeros(count, dtype=np.int64)


def arange(count: int) -> IntArray:
    return np.arange(count, dtype=np.int64)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def to_list(array: Any) -> Any:
    """`tolist`, except that times stay NumPy's: it would turn nanoseconds into bare integers."""
    if array.dtype.kind not in "mM":
        return array.tolist()
    return [to_list(part) for part in array] if array.ndim else array[()]


def inverse(permutation: ArrayLike) -> IntArray:
    """The inverse of a permutation given by its images."""
    images = ints(permutation)
    result = np.empty_like(images)
    result[images] = arange(len(images))
    return result


def low_first(pairs: IntArray) -> IntArray:
    """Each pair with its smaller member first; far quicker than sorting along the rows."""
    result = np.empty_like(pairs, order="C")
    np.minimum(pairs[:, 0], pairs[:, 1], out=result[:, 0])
    np.maximum(pairs[:, 0], pairs[:, 1], out=result[:, 1])
    return result


def sorted_codes(codes: IntArray, bound: int) -> NDArray[Any]:
    """Values below `bound` in order, as half-size words if they fit: those sort twice as fast."""
    result = codes.astype(np.uint32 if bound <= 1 << 32 else np.int64)
    result.sort()
    return result


def sorting_order(values: NDArray[Any]) -> IntArray:
    """A stable argsort. Sorting values with their indices packed in is several times quicker."""
    shift = len(values).bit_length()
    if (
        shift > 10
        and values.dtype == np.int64
        and 0 <= values.min() <= values.max() < 1 << 63 - shift
    ):
        packed = values << shift | arange(len(values))
        packed.sort()
        return ints(packed & (1 << shift) - 1)
    return np.argsort(values, kind="stable")


def ranks(*keys: ArrayLike) -> IntArray:
    """Each item's place among the distinct values, comparing by the first key first."""
    arrays = [np.asarray(key) for key in keys]
    count = len(arrays[0])
    if count <= _FEW and all(array.dtype.kind == "i" for array in arrays):
        lists = [array.tolist() for array in arrays]
        return ints(list_ranks(lists[0] if len(lists) == 1 else list(zip(*lists, strict=True))))
    if len(arrays) == 1 and count and arrays[0].dtype == np.int64:
        (values,) = arrays
        if values.min() >= 0 and values.max() < 2 * count:  # counting beats sorting
            return ints(offsets(np.bincount(values) > 0)[values])
    order = sorting_order(arrays[0]) if len(arrays) == 1 else np.lexsort(arrays[::-1])
    result = zeros(count)
    result[order] = np.cumsum(run_starts(*(array[order] for array in arrays))) - 1
    return result


def list_ranks(items: Sequence[Any]) -> list[int]:
    """Each item's place among the distinct ones."""
    rank = {item: index for index, item in enumerate(sorted(set(items)))}
    return [rank[item] for item in items]


def run_starts(*keys: NDArray[Any]) -> NDArray[np.bool_]:
    """Where an item differs from the one before it in any key."""
    starts = np.zeros(len(keys[0]), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def offsets(sizes: ArrayLike) -> IntArray:
    """Where consecutive blocks of these sizes begin, and where the last one ends."""
    values = np.asarray(sizes)
    bounds = zeros(len(values) + 1)
    np.add.accumulate(values, dtype=np.int64, out=bounds[1:])  # `cumsum` is slower to start
    return bounds


def owners_of(bounds: IntArray) -> IntArray:
    """The block of each item, for blocks with these `offsets`."""
    return np.repeat(arange(len(bounds) - 1), np.diff(bounds))


def spans(starts: IntArray, sizes: IntArray) -> IntArray:
    """The ranges ``start, ..., start + size - 1``, one after another."""
    bounds = offsets(sizes)
    return np.repeat(starts - bounds[:-1], sizes) + arange(bounds[-1])


def entries(masks: NDArray[Any], columns: int) -> NDArray[np.uint8]:
    """The bits of masks of shape (objects, rows), in an array of shape (objects, rows, columns)."""
    words = np.ascontiguousarray(masks, dtype="<i8")[:, :, None].view(np.uint8)
    return np.unpackbits(words, axis=2, count=columns, bitorder="little")


def scramble(values: IntArray) -> IntArray:
    """A hash of each value that is the same on every platform. Sums of them hash multisets."""
    mixed = (values + 0x2545F4914F6CDD1D) * 0x5851F42D4C957F2D
    mixed = (mixed ^ mixed >> 29 & 0x7FFFFFFFF) * 0x14057B7EF767814F
    return mixed ^ mixed >> 32 & 0xFFFFFFFF
