"""Finite fields and their matrices.

An element of GF(p^e) is an integer whose digits in base p, lowest first, are the coefficients of
a polynomial in x, taken modulo the Conway polynomial. So 0 and 1 are themselves, and p is x.
"""

import functools
import math
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, ints
from isowrap._base.checks import check_size
from isowrap._runtime import deadline
from isowrap.errors import InputError, LimitError

Elements: TypeAlias = NDArray[np.uint8]

MAX_ORDER = 256
# Packing a binary matrix pays beyond this many entries.
_FEW_BITS = 1 << 10

# The coefficients below the leading 1, lowest first: (1, 1, 0) is x^3 + x + 1.
CONWAY = {
    4: (1, 1),
    8: (1, 1, 0),
    9: (2, 2),
    16: (1, 1, 0, 0),
    25: (2, 4),
    27: (1, 2, 0),
    32: (1, 0, 1, 0, 0),
    49: (3, 6),
    64: (1, 1, 0, 1, 1, 0),
    81: (2, 0, 0, 2),
    121: (2, 7),
    125: (3, 3, 0),
    128: (1, 1, 0, 0, 0, 0, 0),
    169: (2, 12),
    243: (1, 2, 0, 0, 0),
    256: (1, 0, 1, 1, 1, 0, 0, 0),
}


@functools.cache
def field(q: int) -> "Field":
    """GF(q)."""
    if q > MAX_ORDER:
        raise LimitError(f"a linear code's q may be at most {MAX_ORDER}, not {q}")
    if q not in CONWAY and any(q % divisor == 0 for divisor in range(2, q)):
        raise InputError(f"q must be a prime power, not {q}; use Code for other alphabets")
    return Field(q)


class Field:
    """The tables of GF(q).

    Attributes
    ----------
    powers
        The nonzero elements, as the powers of a primitive one.
    negative
        The opposite of each element.
    inverse
        The reciprocal of each element, and 0 for 0.
    automorphisms
        Row j raises each element to the power p^j.
    """

    def __init__(self, q: int) -> None:
        self.q = q
        self.p = p = next(divisor for divisor in range(2, q + 1) if q % divisor == 0)
        weights = p ** arange(round(math.log(q, p)))
        digits = arange(q)[:, None] // weights % p
        self._difference = ((digits[:, None] - digits) % p @ weights).astype(np.uint8)
        self.negative = self._difference[0]
        self.powers = _primitive_powers(q, p, digits, weights).astype(np.uint8)
        log = self.powers.argsort()
        self.product = np.pad(self.powers[(log[:, None] + log) % (q - 1)], (1, 0))
        self.inverse = np.pad(self.powers[-log], (1, 0))
        self.automorphisms = np.pad(self.powers[weights[:, None] * log % (q - 1)], ((0, 0), (1, 0)))

    def subtract(self, a: Elements, b: Elements) -> Elements:
        if self.p == 2:
            return a ^ b
        difference: Elements
        if self.q == self.p < 128:
            # Bytes wrap around, so a negative difference is large until p is added.
            difference = a - b
            np.minimum(difference, difference + np.uint8(self.p), out=difference)
        else:
            difference = self._difference[a, b]
        return difference

    def scaled(self, factors: Elements, rows: Elements) -> Elements:
        """Each row times its own nonzero factor."""
        return rows if self.q == 2 else self.product[factors[:, None], rows]

    def multiples(self, rows: Elements) -> Elements:
        """Every nonzero multiple of every row."""
        if self.q == 2:
            return rows
        return self.product[1:, rows].reshape((self.q - 1) * len(rows), rows.shape[1])

    def span(self, basis: Elements) -> Elements:
        """Every combination of the rows."""
        words = np.zeros((1, basis.shape[1]), np.uint8)
        for row in basis:
            words = self.subtract(words[:, None], self.product[:, row]).reshape(-1, len(row))
        return words

    def pivot(self, rows: Elements, row: int, column: int) -> None:
        """By row operations in place, make a nonzero entry 1 and the rest of its column 0."""
        pivot = self.product[self.inverse[rows[row, column]], rows[row]]
        self._clear(rows, column, pivot)
        rows[row] = pivot

    def echelon(self, rows: Elements, columns: IntArray | None = None) -> tuple[Elements, IntArray]:
        """The reduced row echelon form without zero rows, and its pivots.

        Pivots are sought in the order of `columns`, by default from left to right.
        """
        order = range(rows.shape[1]) if columns is None else columns.tolist()
        if self.q == 2 and rows.size > _FEW_BITS:
            return _binary_echelon(rows, order)
        rows = rows.copy()
        pivots: list[int] = []
        for column in order:
            rank = len(pivots)
            if rank == len(rows):
                break
            found = rank + int(rows[rank:, column].argmax())
            if rows[found, column]:
                if found > rank:
                    rows[rank], rows[found] = rows[found], rows[rank].copy()
                self.pivot(rows, rank, column)
                pivots.append(column)
        return rows[: len(pivots)], ints(pivots)

    def residues(self, rows: Elements, basis: Elements) -> Elements:
        """The rows modulo the span of a basis in echelon form: zero for those that lie in it."""
        rows = rows.copy()
        for pivot in basis:
            self._clear(rows, int((pivot != 0).argmax()), pivot)
        return rows

    def dual(self, rows: Elements) -> Elements:
        """A basis of the vectors orthogonal to every row."""
        basis, pivots = self.echelon(rows)
        free = np.delete(arange(rows.shape[1]), pivots)
        check_size(len(free) * rows.shape[1], "entries of the dual code's basis", 9)
        dual = np.zeros((len(free), rows.shape[1]), dtype=np.uint8)
        dual[arange(len(free)), free] = 1
        dual[:, pivots] = self.negative[basis[:, free].T]
        return dual

    def _clear(self, rows: Elements, column: int, pivot: Elements) -> None:
        """Subtract from each row the multiple of `pivot` that leaves 0 in the column."""
        deadline.check()
        touched = np.flatnonzero(rows[:, column])
        if self.q == 2:
            rows[touched] ^= pivot
            return
        rows[touched] = self.subtract(rows[touched], self.product[:, pivot][rows[touched, column]])


def _binary_echelon(matrix: Elements, columns: Iterable[int]) -> tuple[Elements, IntArray]:
    """`Field.echelon` for GF(2), with eight entries in a byte."""
    rows = np.packbits(np.ascontiguousarray(matrix), axis=1, bitorder="little")
    pivots: list[int] = []
    for column in columns:
        rank = len(pivots)
        if rank == len(rows):
            break
        deadline.check()
        touched = np.flatnonzero(rows[:, column // 8] & 1 << column % 8)
        if len(touched) and (found := touched[-1]) >= rank:
            pivot = rows[found].copy()
            rows[touched] ^= pivot
            rows[found], rows[rank] = rows[rank], pivot
            pivots.append(column)
    reduced = np.unpackbits(rows[: len(pivots)], axis=1, count=matrix.shape[1], bitorder="little")
    return reduced, ints(pivots)


def _primitive_powers(q: int, p: int, digits: IntArray, weights: IntArray) -> IntArray:
    """The powers of x, or in a prime field those of the least primitive root."""
    if q == p:
        candidates = ([pow(root, i, p) for i in range(p - 1)] for root in range(1, p))
        return ints(next(powers for powers in candidates if len(set(powers)) == p - 1))
    shifted = np.pad(digits[:, :-1], ((0, 0), (1, 0)))
    times_x = (shifted - digits[:, -1:] * ints(CONWAY[q])) % p @ weights
    powers = [1]
    while len(powers) < q - 1:
        powers.append(int(times_x[powers[-1]]))
    return ints(powers)
