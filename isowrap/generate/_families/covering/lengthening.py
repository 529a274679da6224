"""Linear codes that grow by one coordinate and one dimension at a time."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints, scramble, zeros
from isowrap._objects.linear_code import LinearCode
from isowrap._objects.support.field import Elements, field
from isowrap.generate._engines.general.problems import Problem
from isowrap.groups import Permutation, PermutationGroup
from isowrap.groups._orbits import least_of_orbits


class Lengthening(Problem[LinearCode]):
    """Codes of at least some distance, each a shortening of the next.

    The number of checks r stays the same, and a generator is ``[A | I]``. So the first r
    coordinates of a word name its coset, and a new row is a coset far enough from the code.

    References
    ----------
    P. R. J. Östergård, Classifying subspaces of Hamming spaces, Designs, Codes and Cryptography
    27 (2002).
    """

    def __init__(self, length: int, dimension: int, distance: int, q: int) -> None:
        self.checks, self.dimension, self.distance, self.q = (
            length - dimension,
            dimension,
            distance,
            q,
        )

    def root(self) -> LinearCode:
        return LinearCode(np.zeros((0, self.checks), int), self.q)

    def is_complete(self, x: LinearCode) -> bool:
        return len(x.generator) == self.dimension

    def extensions(self, x: LinearCode) -> Iterator[LinearCode]:
        return self.extensions_up_to(x, PermutationGroup())

    def extensions_up_to(self, x: LinearCode, group: PermutationGroup) -> Iterator[LinearCode]:
        if self.is_complete(x):
            return
        columns, places = self._columns(x), self.q ** arange(self.checks)[::-1]
        far = self._far_cosets(columns)
        rows = (far[:, None] // places % self.q).astype(np.uint8)
        moved = (self._moved(rows, columns, generator) @ places for generator in group.generators)
        least = least_of_orbits([np.searchsorted(far, images) for images in moved], len(far))
        for row in rows[np.unique(least)]:
            generator = np.pad(x.generator, (0, 1))
            generator[-1, : self.checks], generator[-1, -1] = row, 1
            child = LinearCode(generator, self.q)
            if x.length in self._removable(child):
                yield child

    def reductions(self, x: LinearCode) -> Iterator[LinearCode]:
        for coordinate in self._removable(x):
            order = np.roll(arange(x.length), -coordinate)
            rows, _ = field(self.q).echelon(x.generator[:, order].astype(np.uint8))
            yield LinearCode(rows[1:, 1:], self.q)

    def labeled_count(self) -> int | None:
        """Gauss's binomial coefficient, if it counts every subspace."""
        if self.distance > 1:
            return None
        sizes = range(1, self.dimension + 1)
        ordered = math.prod(self.q ** (self.checks + i) - 1 for i in sizes)
        return int(ordered // math.prod(self.q**i - 1 for i in sizes))

    def relabelings(self, x: LinearCode) -> int:
        return int(math.factorial(x.length) * (self.q - 1) ** x.length)

    def _removable(self, x: LinearCode) -> list[int]:
        """Of the coordinates that are not always 0, those that an invariant picks out."""
        basis = x.generator if len(x.generator) <= self.checks else self._columns(x).T
        support = row_space(basis.astype(np.uint8), self.q) != 0
        scores = scramble(support.sum(axis=1)) @ support
        used = np.flatnonzero(x.generator.any(axis=0))
        found: list[int] = used[scores[used] == scores[used].max()].tolist()
        return found

    def _columns(self, x: LinearCode) -> Elements:
        """The coset of each unit vector: the columns of a parity-check matrix."""
        rows = x.generator[:, : self.checks].astype(np.uint8)
        negated = field(self.q).subtract(np.zeros_like(rows), rows)
        return np.concatenate([np.eye(self.checks, dtype=np.uint8), negated])

    def _far_cosets(self, columns: Elements) -> IntArray:
        """The numbers of the cosets whose words all have weight at least ``distance - 1``."""
        gf, symbols = field(self.q), np.arange(self.q, dtype=np.uint8)
        weights = np.full(self.q**self.checks, self.distance, np.int16)
        weights[0] = 0
        for multiples in gf.product[1:, columns].swapaxes(0, 1):
            before = weights + 1
            for multiple in multiples:
                digits = ints(gf.subtract(symbols, multiple[:, None]))
                shifted = functools.reduce(self._with_digit, digits, zeros(1))
                np.minimum(weights, before[shifted], out=weights)
        return np.flatnonzero(weights >= self.distance - 1)

    def _with_digit(self, numbers: IntArray, digits: IntArray) -> IntArray:
        return ints(np.add.outer(numbers * self.q, digits).ravel())

    def _moved(self, rows: Elements, columns: Elements, symmetry: Permutation) -> Elements:
        """The images of some cosets, negated, which changes no orbit."""
        gf, images = field(self.q), np.zeros_like(rows)
        for coordinate, symbols in enumerate(rows.T):
            target, scale = symmetry[coordinate, 1]
            images = gf.subtract(images, gf.product[:, gf.product[scale, columns[target]]][symbols])
        return images


def row_space(rows: Elements, q: int) -> Elements:
    """Every combination of the rows."""
    gf, words = field(q), np.zeros((1, rows.shape[1]), np.uint8)
    for row in rows:
        words = np.concatenate([gf.subtract(words, multiple) for multiple in gf.product[:, row]])
    return words
