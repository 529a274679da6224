"""The lightest spanning words of a long code or its dual, if they are very light.

As in `lightest`, a light word combines few rows of one of several systematic matrices. Here the
combinations are not listed. The other columns are cut into more *windows* than the word can have
nonzero entries there, so the word is zero on some window, and `zero_sums` finds it.

References
----------
J. Stern, A method for finding codewords of small weight (1989).
"""

import math
from collections.abc import Iterator

import numpy as np

from isowrap._base.arrays import arange
from isowrap._base.lazy import lazy
from isowrap._objects.support.field import Elements, Field
from isowrap._objects.support.spanning.words import (
    CHUNK,
    KEY_BITS,
    MOST_TERMS,
    NotApplicableError,
    Spanning,
    Systematic,
    assured_weight,
    check_entries,
    distinct,
    information_sets,
    lightest_first,
    table_size,
    zero_sums,
)
from isowrap.errors import LimitError

# Halves matched in one search, and entries of the words that match: a few seconds each.
_MAX_HALVES = 1 << 25
_MAX_ENTRIES_TRIED = 1 << 31
_MAX_ENTRIES_KEPT = 1 << 27
# A window can take at least this power of the number of rows as values.
_WINDOW_POWER = 2
_TOO_MANY = "it has too many light words to tell which are the lightest"


def sparse_words(field: Field, basis: Elements) -> Spanning:
    """The spanning words, up to multiples."""
    sides = [_WindowSearch(field, field.dual(basis), True), _WindowSearch(field, basis, False)]
    sides.sort(key=lambda side: len(side.basis))
    for level in range(1, MOST_TERMS + 1):
        for side in sides:
            if (words := side.spanning_words(level)) is not None:
                check_entries(int(np.count_nonzero(words)) * (field.q - 1))
                return Spanning(words, side.is_dual)
    raise NotApplicableError


class _WindowSearch:
    """A code or its dual."""

    def __init__(self, field: Field, basis: Elements, is_dual: bool) -> None:
        self.field, self.is_dual = field, is_dual
        # The coordinate of a word of weight 1 would be in every information set.
        rows = field.echelon(basis)[0]
        is_unit = np.count_nonzero(rows, axis=1) == 1
        self._units: Elements = rows[is_unit]
        self.basis: Elements = rows[~is_unit]
        self._entries_left = _MAX_ENTRIES_TRIED

    def spanning_words(self, level: int) -> Elements | None:
        """The lightest spanning words, if combining `level` rows is sure to find them all."""
        field, (k, n) = self.field, self.basis.shape
        if not k:
            return self._units
        weight, count = assured_weight([found.rank for found in self._sets], level)
        if table_size(k, level, field.q) * weight * count > _MAX_HALVES:
            return None
        # The windows of a short code are too narrow to rule anything out.
        if (n - k) // weight * math.log(field.q) < _WINDOW_POWER * math.log(k):
            return None
        words = self.basis[:0]
        for found in self._sets[:count]:
            for terms in range(1, level + 1):
                light = self._light_words(found, terms, weight)
                words = distinct(field, np.concatenate([words, *light]))
        chosen = lightest_first(field, words, k) if len(words) >= k else None
        return None if chosen is None else np.concatenate([self._units, chosen])

    @lazy
    def _sets(self) -> list[Systematic]:
        return information_sets(self.field, self.basis, best=True)

    def _light_words(self, found: Systematic, terms: int, weight: int) -> Iterator[Elements]:
        """The combinations of exactly `terms` rows that have at most this weight, with repeats."""
        n, kept = self.basis.shape[1], 0
        stride = max(CHUNK // n, 1)
        for window in self._windows(found, weight - terms + 1):
            sums = zero_sums(self.field, window, terms, self._entries_left // n)
            # These limits vary with the order of the coordinates, so they pass nothing on.
            if sums is None:
                raise LimitError(_TOO_MANY)
            self._entries_left -= sums.size * n
            for start in range(0, sums.size, stride):
                words = sums.take(slice(start, start + stride)).of(self.field, found.matrix)
                words = words[np.count_nonzero(words, axis=1) <= weight]
                kept += words.size
                if kept > _MAX_ENTRIES_KEPT:
                    raise LimitError(_TOO_MANY)
                yield words

    def _windows(self, found: Systematic, count: int) -> Iterator[Elements]:
        """The columns without pivots, in `count` parts, each added up to a few columns."""
        others = np.setdiff1d(np.flatnonzero(self.basis.any(axis=0)), found.pivots)
        others = np.random.default_rng(0).permutation(others)
        width = int(KEY_BITS / math.log2(self.field.q))
        for columns in np.array_split(others, count):
            window = np.zeros((len(self.basis), min(width, len(columns))), np.uint8)
            for start in range(0, len(columns), width):
                part = found.matrix[:, columns[start : start + width]]
                places = arange(part.shape[1])
                window[:, places] = self.field.subtract(window[:, places], part)
            yield window
