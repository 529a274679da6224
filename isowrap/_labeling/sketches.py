"""Canonical forms of many small objects, mostly without a search.

A few rounds of hashing sort the vertices of all the objects at once. That order is canonical if
it ties no vertices but twins, which is checked exactly. The backend orders the other objects.
"""

import zlib

import numpy as np

from isowrap._base.arrays import (
    IntArray,
    arange,
    ints,
    inverse,
    offsets,
    run_starts,
    scramble,
    zeros,
)
from isowrap._base.binary import pieces
from isowrap._objects.support.sketch import CODES, Sketch, simple_graphs
from isowrap.backends import Backend
from isowrap.backends._batch import quick_labelings

#: A sketch may hold this many objects, so that an object, a color and a hash fit in one word.
MOST_OBJECTS = 1 << 12
#: The bytes of an invariant.
INVARIANT_BYTES = 8

_ROUNDS = 4
_HASH_BITS = 34
# A larger cell marks a graph so regular that it needs the converter's and auto's invariants.
_LARGEST_CELL = 56
_MOST_KNOWN = 20_000

_known: dict[str, dict[bytes, bytes]] = {}


class RefinedSketch:
    """A sketch with a hash of each vertex's surroundings."""

    def __init__(self, sketch: Sketch) -> None:
        self.sketch, self.owners = sketch, sketch.owners
        self.hashes = _hashes(sketch)

    def invariants(self) -> list[bytes]:
        """For each object, bytes that equivalent objects share."""
        sums = ints(list(map(zlib.crc32, self.sketch.legends)))
        np.add.at(sums, self.owners, self.hashes)
        return pieces(sums.astype("<i8").tobytes(), INVARIANT_BYTES * arange(len(sums) + 1))

    def are_rigid(self) -> list[bool]:
        """For each object, whether the hashes alone rule out every symmetry."""
        codes = np.sort(self._codes())
        tied = codes[~run_starts(codes)] >> _HASH_BITS
        ties = np.bincount(tied // CODES, minlength=len(self.sketch.legends))
        rigid: list[bool] = (ties == 0).tolist()
        return rigid

    def forms(self, backend: Backend) -> list[bytes | None]:
        """For each object, the whole of its canonical sketch; None if it is too regular."""
        sketch, owners = self.sketch, self.owners
        order, cells, sizes = self._partition()
        too_regular = np.unique(owners[sizes[cells] > _LARGEST_CELL])
        unsettled = np.setdiff1d(self._unsettled(cells, sizes), too_regular, assume_unique=True)
        forms = _written(sketch, owners, order)
        known = _known_forms(backend.scheme)
        new = {forms[index]: index for index in unsettled.tolist() if forms[index] not in known}
        if new:
            order = self._order_by_backend(ints(sorted(new.values())), cells, backend)
            labeled = _written(sketch, owners, order)
            known.update((form, labeled[index]) for form, index in new.items())
        for index in unsettled.tolist():
            forms[index] = known[forms[index]]
        found: list[bytes | None] = [*forms]
        for index in too_regular.tolist():
            found[index] = None
        return found

    def positions(self, backend: Backend) -> IntArray:
        """For each vertex, its canonical position in its own object."""
        order, cells, sizes = self._partition()
        if len(unsettled := self._unsettled(cells, sizes)):
            order = self._order_by_backend(unsettled, cells, backend)
        return inverse(order) - self.sketch.bounds[self.owners]

    def _partition(self) -> tuple[IntArray, IntArray, IntArray]:
        """The vertices in the order of their codes, the cell of each, and the cells' sizes."""
        codes = self._codes()
        order = np.argsort(codes)
        cells = zeros(len(order))
        cells[order] = np.cumsum(run_starts(codes[order])) - 1
        return order, cells, np.bincount(cells)

    def _codes(self) -> IntArray:
        """Numbers that sort the vertices by object, color and hash."""
        hashes = self.hashes & (1 << _HASH_BITS) - 1
        return (self.owners * CODES + self.sketch.colors) << _HASH_BITS | hashes

    def _unsettled(self, cells: IntArray, sizes: IntArray) -> IntArray:
        """The objects in which two cells, or one, hold some but not all edges of one sort."""
        sketch = self.sketch
        touched = np.flatnonzero(
            (sizes[cells[sketch.tails]] > 1) | (sizes[cells[sketch.heads]] > 1)
        )
        tails, heads, labels = sketch.tails[touched], sketch.heads[touched], sketch.labels[touched]
        if not sketch.directed:
            tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
            labels = np.tile(labels, 2)
        firsts, copies = _samples_and_counts((tails << 8 | heads & 255) * CODES + labels)
        tails, heads, labels = tails[firsts], heads[firsts], labels[firsts]
        left, right, is_loop = cells[tails], cells[heads], tails == heads
        sorts = (((left << 8 | right & 255) * CODES + labels) << 14 | copies) << 1 | is_loop
        samples, found = _samples_and_counts(sorts)
        full = sizes[left] * np.where(is_loop, 1, sizes[right] - (left == right))
        return np.unique(self.owners[tails[samples[found != full[samples]]]])

    def _order_by_backend(self, chosen: IntArray, cells: IntArray, backend: Backend) -> IntArray:
        """The vertices cell by cell, with the ties in the chosen objects broken by the backend."""
        batch = simple_graphs(self.sketch, chosen, cells)
        vertices = np.flatnonzero(np.isin(self.owners, chosen, kind="table"))
        shifts = zeros(len(self.sketch.legends))
        shifts[chosen] = batch.bounds[:-1] - self.sketch.bounds[chosen]
        positions = zeros(len(cells))
        found = quick_labelings(batch, backend)
        positions[vertices] = found[vertices + shifts[self.owners[vertices]]]
        return np.argsort(cells << 16 | positions)


def _known_forms(scheme: str) -> dict[bytes, bytes]:
    """For sketches in the order of their hashes, ties and all, their canonical forms.

    A class has few such spellings, so in a collection with repeats most need no labeling.
    """
    if len(_known.get(scheme, ())) > _MOST_KNOWN:
        _known.pop(scheme, None)
    return _known.setdefault(scheme, {})


def _samples_and_counts(codes: IntArray) -> tuple[IntArray, IntArray]:
    """A place and the count of each distinct value; `np.unique` would use a slower, stable sort."""
    order = np.argsort(codes)
    starts = np.flatnonzero(run_starts(codes[order]))
    return order[starts], np.diff(starts, append=len(codes))


def _hashes(sketch: Sketch) -> IntArray:
    hashes = scramble(ints(sketch.colors))
    outward = scramble(ints(sketch.labels)) | 1
    inward = scramble(outward) | 1 if sketch.directed else outward
    for _ in range(_ROUNDS):
        sums = hashes.copy()
        np.add.at(sums, sketch.tails, hashes[sketch.heads] * outward)
        np.add.at(sums, sketch.heads, hashes[sketch.tails] * inward)
        hashes = scramble(sums)
    return hashes


def _written(sketch: Sketch, owners: IntArray, order: IntArray) -> list[bytes]:
    """Each object's legend, size, colors and sorted edges, with its vertices in this order."""
    place = inverse(order) - sketch.bounds[owners]
    tails, heads, edge_owners = place[sketch.tails], place[sketch.heads], owners[sketch.tails]
    if not sketch.directed:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    edges = np.sort((edge_owners << 16 | tails << 8 | heads) * CODES + sketch.labels)
    edge_bounds = offsets(np.bincount(edge_owners, minlength=len(sketch.legends)))
    parts = (
        sketch.legends,
        np.diff(sketch.bounds).tolist(),
        pieces(sketch.colors[order].astype("<u2").tobytes(), 2 * sketch.bounds),
        pieces(edges.astype("<u4").tobytes(), 4 * edge_bounds),
    )
    return list(map(b"%b%c%b%b".__mod__, zip(*parts, strict=True)))
