"""Checking a dataset's arrays, and ranking their labels. Work goes in pieces that fit the cache."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isowrap._base import labels
from isowrap._base.arrays import IntArray, arange, offsets, run_starts, scramble, to_list
from isowrap._base.checks import counted, shown, unmasked
from isowrap._base.labels import Labeling
from isowrap.errors import InputError, IsowrapError, UnsupportedTypeError

Int32Array = NDArray[np.int32]

_PIECE = 1 << 16
# Integers in a range this short serve as their own ranks, whether or not all of them occur.
_SHORT_RANGE = 1024
_REPEATED = 'pass repeated="merge" to count it once, or repeated="keep" for parallel edges'


class Palette(NamedTuple):
    """Labels in their order, with their encodings side by side."""

    values: tuple[Any, ...]
    spellings: NDArray[np.uint8]
    starts: IntArray

    @classmethod
    def of(cls, values: tuple[Any, ...]) -> "Palette":
        encodings = list(map(labels.encode, values))
        spellings = np.frombuffer(bytearray(b"".join(encodings)), np.uint8)
        return cls(values, spellings, offsets(list(map(len, encodings))))


class Ranked(NamedTuple):
    """Labels that are ranked already."""

    palette: Palette
    ranks: Int32Array

    @classmethod
    def of(cls, values: Iterable[Any], which: NDArray[Any]) -> "Ranked":
        """The labels ``values[which]``."""
        labeling = Labeling.of(values)
        return cls(Palette.of(labeling.values), labeling.indices.astype(np.int32)[which])


class Edges(NamedTuple):
    """Each graph's edges, on its own vertices from 0, sorted by their ends and labels."""

    ptr: IntArray
    tails: Int32Array
    heads: Int32Array
    labels: Int32Array


def as_numpy(value: Any, name: str) -> NDArray[Any]:
    """An array or a tensor as it is, and a list without NumPy's guesses at a common type."""
    unmasked(value)
    if isinstance(value, list | tuple) and not _are_plain_numbers(value):
        return np.fromiter(map(as_label, value), object, len(value))
    try:
        return np.asarray(value.detach() if hasattr(value, "detach") else value)
    except (TypeError, ValueError, RuntimeError) as error:
        raise _unconverted(name, error) from None


def _unconverted(name: str, error: Exception) -> UnsupportedTypeError:
    return UnsupportedTypeError(f"{name} does not convert to a NumPy array: {error}")


def _are_plain_numbers(values: Any) -> bool:
    kinds = set(map(type, values))
    return kinds == {float} or (kinds == {int} and max(max(values), -min(values)) < 1 << 63)


def as_label(value: Any) -> Any:
    """A row of features is a tuple, and a single column its value. A tuple is a label already."""
    if not isinstance(value, list) and getattr(value, "ndim", 0) != 1:
        return value
    row = value.tolist() if hasattr(value, "tolist") else value
    return row[0] if len(row) == 1 else tuple(row)


def indices(value: Any, name: str) -> IntArray:
    unmasked(value)
    if isinstance(value, list | tuple):
        try:
            value = np.asarray(value)
        except ValueError:
            raise InputError(f"the rows of {name} differ in length") from None
        except (TypeError, RuntimeError) as error:
            raise _unconverted(name, error) from None
    array = as_numpy(value, name)
    if array.size and array.dtype.kind not in "iu":
        raise UnsupportedTypeError(f"{name} must hold integers, not {array.dtype}")
    return array.astype(np.int64, copy=False)


def checked_ptr(given: Any) -> IntArray:
    ptr = indices(given, "ptr").copy()
    if ptr.ndim != 1 or not len(ptr) or ptr[0] != 0:
        raise InputError(f"ptr must be 0 and then the end of each graph's nodes, not {shown(ptr)}")
    for graph in np.flatnonzero((np.diff(ptr) < 0) | (np.diff(ptr) >= 1 << 31)):
        raise InputError(f"graph {graph}: ptr goes from {ptr[graph]} to {ptr[graph + 1]}")
    return ptr


def fits_as_batch(vector: IntArray, ends: IntArray) -> bool:
    """Whether what is given as `ptr` might be PyG's ``batch``, which has the graph of each node."""
    if vector.ndim != 1 or not len(vector) or vector.min() < 0:
        return False
    steps = np.diff(vector)
    if (steps > 0).all() and vector[-1] >= len(vector):  # no two nodes would share a graph
        return False
    if not ends.size:
        return True
    is_in_range = ends.shape[:-1] == (2,) and ends.view(np.uint64).max() < len(vector)
    return bool(is_in_range and (vector[ends[0]] == vector[ends[1]]).all())


def graph_of(ptr: IntArray, node: Any) -> int:
    return int(ptr.searchsorted(node, side="right")) - 1


def ranked(given: Any, name: str, owners: Any, ptr: IntArray) -> Ranked:
    """The labels of some things, each of which has one of these nodes. A row is a tuple."""
    if isinstance(given, Ranked):
        return given
    if given is None:
        return Ranked(Palette.of((None,)), np.zeros(len(owners), np.int32))
    array = as_numpy(given, name)
    if array.ndim not in (1, 2) or len(array) != len(owners):
        expected = counted(len(owners), "entry or row", "entries or rows")
        raise InputError(f"{name} must have {expected}, but has the shape {array.shape}")
    array = array[:, 0] if array.shape[1:] == (1,) else array
    if array.ndim == 1 and array.dtype.kind in "biu" and len(array):
        least, most = int(array.min()), int(array.max())
        if most - least < _SHORT_RANGE and abs(least) < 1 << 30:
            ranks = array.astype(np.int32)
            palette = Palette.of(tuple(range(least, most + 1)))
            return Ranked(palette, ranks - least if least else ranks)
    samples, which = _samples(array)
    values = list(map(as_label, to_list(array[samples])))
    try:
        return Ranked.of(values, which)
    except IsowrapError:
        for place, value in sorted(zip(samples.tolist(), values, strict=True)):
            try:
                labels.encode(value)
            except IsowrapError as error:
                graph = graph_of(ptr, owners[place])
                raise type(error)(f"graph {graph}, in {name}[{place}]: {error}") from None
        raise


def _samples(array: NDArray[Any]) -> tuple[IntArray, NDArray[Any]]:
    """The place of one of each different row, and for each row which of those has its bytes.

    A table remembers the last row with each hash, so only rows that are new there get sorted.
    """
    if array.dtype.kind in "OT" or not array.size:
        return arange(len(array)), arange(len(array))
    count, step = _words(array[:1]).shape[1], max(_PIECE // 8, 1)
    factors = scramble(arange(count)) | 1
    bits = min(len(array).bit_length(), (_PIECE * 16 // count).bit_length(), 16)
    known, numbers = _words(array[:1]).repeat(1 << bits, axis=0), np.zeros(1 << bits, np.int32)
    samples, which, found = [arange(1)], np.empty(len(array), np.int32), 1
    for start in range(0, len(array), step):
        words = _words(array[start : start + step])
        slots = np.einsum("ij,j->i", words, factors) >> 64 - bits
        own = which[start : start + step]
        own[:] = numbers[slots]
        if (differ := known.take(slots, axis=0) != words).any():
            new = np.flatnonzero(differ.any(axis=1))
            firsts, inverse = _distinct(words[new])
            own[new], found = found + inverse, found + len(firsts)
            samples.append(start + new[firsts])
            slots, once = np.unique(slots[new[firsts]], return_index=True)
            known[slots], numbers[slots] = words[new[firsts[once]]], own[new[firsts[once]]]
    places = np.concatenate(samples)
    firsts, inverse = _distinct(_words(array[places]))
    return places[firsts], inverse.astype(np.int32)[which]


def _words(rows: NDArray[Any]) -> NDArray[Any]:
    size = max(x for x in (1, 2, 4) if rows[:1].nbytes % x == 0)
    return np.ascontiguousarray(rows).reshape(len(rows), -1).view(f"i{size}")


def _distinct(words: NDArray[Any]) -> tuple[IntArray, IntArray]:
    whole = words.view(f"V{words[:1].nbytes}").ravel()
    return np.unique(whole, return_index=True, return_inverse=True)[1:]


def checked_ends(edge_index: Any, ptr: IntArray) -> IntArray:
    ends = indices(edge_index, "edge_index")
    ends = ends if ends.size else ends.reshape(2, 0)
    if ends.ndim != 2 or len(ends) != 2:
        advice = ": pass its transpose" * (ends.shape[1:] == (2,))
        raise InputError(f"edge_index must have the shape (2, edges), not {ends.shape}{advice}")
    if ends.size and ends.view(np.uint64).max() >= ptr[-1]:
        is_bad = (ends < 0) | (ends >= ptr[-1])
        edge = int(is_bad.any(axis=0).argmax())
        near = ends[:, : edge + 1].T[~is_bad[:, : edge + 1].T]
        graph = graph_of(ptr, near[-1]) if len(near) else 0
        raise InputError(
            f"graph {graph}: edge {edge} is {tuple(ends[:, edge].tolist())}, but ptr has "
            f"{counted(int(ptr[-1]), 'node')}, numbered from 0"
        )
    return ends


class Rules(NamedTuple):
    directed: bool
    repeated: str
    needs_both_ways: bool = False


def normal_edges(ends: IntArray, ranks: Int32Array, ptr: IntArray, rules: Rules) -> Edges:
    """Each edge once, or as often as `rules` keeps it."""
    found = _grouped_edges(ends, ranks, ptr, rules)
    if found is None:
        order = ends[0].argsort(kind="stable")
        found = _grouped_edges(ends[:, order], ranks[order], ptr, rules)
    assert found is not None
    return found


def _grouped_edges(ends: IntArray, ranks: Int32Array, ptr: IntArray, rules: Rules) -> Edges | None:
    """None unless the edges come graph by graph, as far as the pieces show."""
    steps = ends[0, ::_PIECE]
    cuts = np.unique(np.concatenate([[0, len(ptr) - 1], ptr.searchsorted(steps, "right") - 1]))
    bounds = np.maximum.accumulate(
        [0, *(ends[0].searchsorted(ptr[x]) for x in cuts[1:-1]), len(ranks)]
    )
    pieces = list(zip(pairwise(cuts.tolist()), pairwise(bounds.tolist()), strict=False))
    for (first, last), (start, end) in pieces:
        if (
            start < end
            and not ptr[first] <= ends[0, start:end].min() <= ends[0, start:end].max() < ptr[last]
        ):
            return None
    sizes, at = np.zeros(len(ptr) - 1, np.int64), 0
    # What stays unused is never mapped.
    columns = [np.empty(len(ranks), np.int32) for _ in range(3)]
    for (first, last), (start, end) in pieces:
        own = ptr[first : last + 1]
        piece = _Piece(ends[0, start:end], ends[1, start:end], ranks[start:end], own, first, rules)
        sizes[first:last], *parts = piece.normal()
        for column, part in zip(columns, parts, strict=True):
            column[at : at + len(part)] = part
        at += len(parts[0])
    return Edges(offsets(sizes), *(column[:at] for column in columns))


class _Piece:
    """The edges of some whole graphs, sorted by their ends, their label and their direction."""

    def __init__(
        self,
        tails: IntArray,
        heads: IntArray,
        ranks: Int32Array,
        ptr: IntArray,
        first: int,
        rules: Rules,
    ) -> None:
        self._ptr, self._first, self._rules = ptr, first, rules
        # A head is known by its step from the tail, which keeps most codes in half-size words.
        self._reach, steps = int(np.diff(ptr).max()), heads - tails
        if len(steps) and max(steps.max(), -steps.min()) >= self._reach:
            edge = (abs(steps) >= self._reach).argmax()
            raise self._error(tails[edge], heads[edge], "leaves the graph")
        self._shift = (2 * self._reach).bit_length()
        bits = int(ranks.max(initial=0)).bit_length() + 1
        needed = (int(ptr[-1] - ptr[0]).bit_length() + 1) + self._shift + bits
        word = np.int32 if needed <= 32 else np.int64
        steps, pairs, marks = steps.astype(word), (tails - ptr[0]).astype(word), ranks << 1
        if not rules.directed:
            marks |= steps < 0
            pairs += np.minimum(steps, 0)
            np.abs(steps, out=steps)
        pairs <<= self._shift
        pairs += steps
        pairs += self._reach
        if needed <= 64:
            pairs <<= bits
            pairs |= marks
            pairs.sort()
            self._pairs, self._marks = pairs >> bits, pairs & (1 << bits) - 1
        else:
            order = np.lexsort([marks, pairs])
            self._pairs, self._marks = pairs[order], marks[order]

    def normal(self) -> tuple[Any, Any, Any, Any]:
        """The number of edges in each graph, and their tails, heads and labels."""
        kept = self._kept()
        tails, steps = self._decoded(self._pairs[kept])
        ptr = (self._ptr - self._ptr[0]).astype(tails.dtype)
        sizes = np.diff(tails.searchsorted(ptr))
        if len(tails) and tails[0] < 0:
            raise self._at(0, "leaves the graph")
        tails -= ptr[:-1].repeat(sizes)
        heads = tails + steps
        if (is_crossing := (heads < 0) | (heads >= np.diff(ptr).repeat(sizes))).any():
            raise self._at(arange(len(self._pairs))[kept][is_crossing.argmax()], "leaves the graph")
        return sizes, tails, heads, self._marks[kept] >> 1

    def _decoded(self, pairs: Any) -> tuple[Any, Any]:
        return pairs >> self._shift, (pairs & (1 << self._shift) - 1) - self._reach

    def _kept(self) -> Any:
        pairs, marks, rules = self._pairs, self._marks, self._rules
        is_repeat = pairs[1:] == pairs[:-1]
        if not is_repeat.any() and not rules.needs_both_ways:
            return slice(None)
        are_twins = len(pairs) % 2 == 0 and is_repeat[::2].all() and not is_repeat[1::2].any()
        if are_twins and not (marks[::2] ^ marks[1::2] ^ 1).any():
            return slice(None, None, 2)
        # A bundle has the edges of one pair and label.
        starts = np.flatnonzero(run_starts(pairs, marks >> 1))
        back = np.add.reduceat(marks & 1, starts) if len(starts) else starts
        forth, is_new = np.diff(starts, append=len(pairs)) - back, run_starts(pairs[starts])
        pair = is_new.cumsum() - 1
        has_both = (np.bincount(pair, forth) * np.bincount(pair, back) > 0)[pair]
        is_loop = self._decoded(pairs[starts])[1] == 0
        faults = {
            "has different labels in its two directions": has_both & (forth * back == 0),
            "goes one way only: say directed=True, or directed=False to take it as an edge": (
                ~has_both & ~is_loop & rules.needs_both_ways
            ),
            f"is repeated: {_REPEATED}": (~is_new | (np.maximum(forth, back) > 1))
            & (rules.repeated == "error"),
            'is repeated with different labels, which only repeated="keep" can hold': (
                ~is_new & (rules.repeated == "merge")
            ),
            "is listed more often in one direction than in the other": (
                has_both & (forth != back) & (rules.repeated == "keep")
            ),
        }
        for fault, is_at in faults.items():
            if is_at.any():
                raise self._at(starts[is_at.argmax()], fault)
        return starts.repeat(np.maximum(forth, back)) if rules.repeated == "keep" else starts

    def _at(self, place: Any, fault: str) -> InputError:
        tail, step = map(int, self._decoded(self._pairs[place]))
        tail += self._ptr[0]
        ends = (tail + step, tail) if self._marks[place] & 1 else (tail, tail + step)
        return self._error(*ends, fault)

    def _error(self, tail: Any, head: Any, fault: str) -> InputError:
        graph = self._first + graph_of(self._ptr, tail)
        return InputError(f"graph {graph}: the edge ({tail}, {head}) {fault}")
