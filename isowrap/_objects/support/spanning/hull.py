"""Spanning words from the orthogonal projection onto a code whose hull is small.

The *hull* H of a code C is its intersection with its dual. If H is zero, each vector is the sum of
one word of C and one of the dual, and the projections of the unit vectors span C. Otherwise only
the vectors orthogonal to H are such sums, and each projects to a coset of H. So the lightest of
those vectors are projected, and the lightest words of their cosets join those of H.

Nothing here makes a choice, so every map that keeps the inner product keeps the result. All
permutations do. So do the scalings over GF(3), and those over GF(4) for the Hermitian product.

References
----------
M. Bardet, A. Otmani and M. Saeed-Taha, Permutation code equivalence is not harder than graph
isomorphism when hulls are trivial (2019).
"""

from collections.abc import Iterator

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints, zeros
from isowrap._objects.support.field import Elements, Field
from isowrap._objects.support.spanning.words import (
    CHUNK,
    MAX_ENTRIES,
    MOST_TERMS,
    Combinations,
    NotApplicableError,
    Spanning,
    by_weight,
    distances,
    distinct,
    lightest_first,
    normalized,
    planes,
    table_size,
    zero_sums,
)

_MAX_LENGTH = 3000
_MAX_HULL_WORDS = 1 << 16
_MAX_HALVES = 1 << 22
# Entries of projections, or 16 entries of the other words of their cosets: a few seconds.
_MAX_WORK = 1 << 30


def projected_words(field: Field, basis: Elements, is_scaled: bool) -> Spanning:
    """The spanning words, up to multiples."""
    if is_scaled and field.q > 4:
        raise NotApplicableError('over this field the hull serves only equivalence="permutation"')
    # Repeated coordinates would swell the hull: two copies of a binary code are self-orthogonal.
    sides = [_Punctured(field, basis), _Punctured(field, field.dual(basis))]
    side = min(sides, key=lambda side: side.basis.shape[::-1])
    if side.basis.shape[1] > _MAX_LENGTH:
        raise NotApplicableError(f"its hull is not sought beyond the length {_MAX_LENGTH}")
    parts, entries = [], 0
    for words in _Projection(field, side.basis).spanning_words():
        parts.append(side.extended(words))
        entries += int(np.count_nonzero(parts[-1])) * (field.q - 1)
        if entries > MAX_ENTRIES:
            raise NotApplicableError(f"its projection has over {MAX_ENTRIES} nonzero entries")
    return Spanning(distinct(field, np.concatenate(parts)), side is sides[1])


class _Punctured:
    """A code without its zero coordinates, and with one of each set of repeated ones."""

    def __init__(self, field: Field, basis: Elements) -> None:
        self._field, columns = field, np.ascontiguousarray(basis.T)
        self._scales = columns.any(axis=1).astype(np.uint8)
        # Where scaling keeps the inner product, multiples are repeats too.
        if field.q <= 4:
            self._scales = columns[arange(len(columns)), (columns != 0).argmax(axis=1)]
            columns = normalized(field, columns)
        kept = {bytes(columns[i]): i for i in np.flatnonzero(self._scales)}
        places = {column: place for place, column in enumerate(kept)}
        self._sources = ints([places.get(bytes(column), 0) for column in columns])
        self.basis = np.ascontiguousarray(columns[list(kept.values())].T)

    def extended(self, words: Elements) -> Elements:
        extended: Elements = self._field.product[self._scales, words[:, self._sources]]
        return extended


class _Projection:
    """The hull of a code, and a matrix that projects the vectors orthogonal to the hull."""

    def __init__(self, field: Field, basis: Elements) -> None:
        self._field, (self._dimension, n) = field, basis.shape
        conjugate = field.automorphisms[1 if field.q == 4 else 0]
        dual = field.dual(conjugate[basis])
        # Zassenhaus's algorithm: each row is a sum c + d, and then its part c.
        rows, pivots = field.echelon(np.block([[basis, basis], [dual, np.zeros_like(dual)]]))
        self._matrix = np.zeros((n, n), np.uint8)
        self._matrix[pivots[pivots < n]] = rows[pivots < n, n:]
        hull = rows[pivots >= n, n:]
        self._syndromes, self._hull_dimension = conjugate[hull.T], len(hull)
        if field.q ** len(hull) > _MAX_HULL_WORDS:
            raise self._too_large()
        self._hull = field.span(hull)
        self._hull_planes = planes(field, self._hull)
        self._residues = field.residues(self._matrix, hull)

    def spanning_words(self) -> Iterator[Elements]:
        """Those of the hull, then the lightest projections outside the span, and so on."""
        field, rank = self._field, self._hull_dimension
        if (words := lightest_first(field, self._hull, rank)) is not None:
            yield words
        for vectors in self._lightest_cosets():
            residues = vectors.of(field, self._residues)
            outside = np.flatnonzero(residues.any(axis=1))
            yield from self._lightest_words(vectors.take(outside))
            new = field.echelon(residues[outside])[0]
            self._residues = field.residues(self._residues, new)
            rank += len(new)
            if rank == self._dimension:
                return
        raise self._too_large()

    def _lightest_cosets(self) -> Iterator[Combinations]:
        """The vectors orthogonal to the hull, by their weight and then by that of their cosets."""
        for vectors in self._light_vectors():
            weights = [zeros(0), *(table.min(axis=1) for _, table in self._cosets(vectors))]
            yield from map(vectors.take, by_weight(np.concatenate(weights)))

    def _light_vectors(self) -> Iterator[Combinations]:
        """The vectors of weight 1, 2, ... that are orthogonal to the hull, while they are few."""
        field, n = self._field, len(self._matrix)
        most = _MAX_WORK // (n * (MOST_TERMS + len(self._hull) // 16))
        coordinates = arange(n)
        for weight in range(1, MOST_TERMS + 1):
            if table_size(len(coordinates), weight, field.q) > _MAX_HALVES:
                return
            found = zero_sums(field, self._syndromes[coordinates], weight, most)
            if found is None:
                return
            yield Combinations(coordinates[found.rows], found.factors)
            # Where the hull is zero, the unit vectors have given all that there is.
            coordinates = np.flatnonzero(self._syndromes.any(axis=1))

    def _cosets(self, vectors: Combinations) -> Iterator[tuple[Elements, IntArray]]:
        """A few projections at a time, with their distances to the words of the hull."""
        stride = max(CHUNK // (len(self._matrix) + 32 * len(self._hull)), 1)
        for start in range(0, vectors.size, stride):
            words = vectors.take(slice(start, start + stride)).of(self._field, self._matrix)
            yield words, ints(distances(planes(self._field, words), self._hull_planes))

    def _lightest_words(self, vectors: Combinations) -> Iterator[Elements]:
        for words, table in self._cosets(vectors):
            i, j = np.nonzero(table == table.min(axis=1, keepdims=True))
            yield self._field.subtract(words[i], self._hull[j])

    def _too_large(self) -> NotApplicableError:
        return NotApplicableError(
            f"its hull, of dimension {self._hull_dimension}, is too large at this length"
        )
