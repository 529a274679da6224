"""What the methods share: their results and their limit, and ways to find and weigh light words.

References
----------
J. Edmonds, Minimum partition of a matroid into independent subsets (1965).
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, ints, run_starts, spans, zeros
from isowrap._objects.support.field import Elements, Field
from isowrap._runtime import deadline
from isowrap.errors import LimitError

# Nonzero entries of the spanning set, which become edges.
MAX_ENTRIES = 4_000_000
# Bytes of words to work on at a time.
CHUNK = 1 << 22
_NONE = -1
MOST_TERMS = 4
# A sum and the number of a vector share one integer.
KEY_BITS = 44


class Spanning(NamedTuple):
    """Words that span a code, or else its dual."""

    words: Elements
    is_dual: bool


class NotApplicableError(Exception):
    """A method does not reach this code, nor any equivalent one. It may give a reason."""


def check_entries(count: int) -> None:
    if count > MAX_ENTRIES:
        raise LimitError(f"the words that span it have over {MAX_ENTRIES} nonzero entries")


def normalized(field: Field, words: Elements) -> Elements:
    """The multiple of each word whose first nonzero entry is 1."""
    leading = np.take_along_axis(words, (words != 0).argmax(axis=1)[:, None], axis=1)
    return field.product[field.inverse[leading], words]


def distinct(field: Field, words: Elements) -> Elements:
    """One normalized word for each set of multiples."""
    found = dict.fromkeys(map(bytes, normalized(field, words)))
    return np.frombuffer(b"".join(found), np.uint8).reshape(len(found), words.shape[1])


def by_weight(weights: IntArray) -> Iterator[IntArray]:
    """The indices of each weight, from the least."""
    order = weights.argsort()
    yield from np.split(order, np.flatnonzero(run_starts(weights[order])))[1:]


def lightest_first(field: Field, words: Elements, rank: int) -> Elements | None:
    """The lightest words, then the lightest outside their span, and so on, if they reach `rank`."""
    chosen = span = words[:0]
    for indices in by_weight(np.count_nonzero(words, axis=1)):
        if len(span) == rank:
            break
        residues = field.residues(words[indices], span)
        chosen = np.concatenate([chosen, words[indices[residues.any(axis=1)]]])
        span = np.concatenate([span, field.echelon(residues)[0]])
    return chosen if len(span) == rank else None


def planes(field: Field, words: Elements) -> NDArray[np.uint64]:
    """Bit b of 64 coordinates at a time, indexed by [coordinates, b, word]."""
    bits, length = (field.q - 1).bit_length(), words.shape[1]
    packed = np.zeros((bits, len(words), -(-length // 64) * 8), np.uint8)
    for bit in range(bits):
        plane = words if bits == 1 else words & 1 << bit
        packed[bit, :, : -(-length // 8)] = np.packbits(plane, axis=1)
    return np.ascontiguousarray(packed.view(np.uint64).transpose(2, 0, 1))


def distances(heads: NDArray[np.uint64], tails: NDArray[np.uint64]) -> NDArray[np.int32]:
    """The Hamming distance from each head to each tail, both given as `planes`."""
    total = np.zeros((heads.shape[2], tails.shape[2]), np.int32)
    for head, tail in zip(heads, tails, strict=True):
        total += np.bitwise_count(functools.reduce(np.bitwise_or, head[:, :, None] ^ tail[:, None]))
    return total


class Systematic(NamedTuple):
    """A generator matrix in which the column ``pivots[i]`` is 1 in row i and 0 elsewhere."""

    matrix: Elements
    pivots: IntArray
    is_own: NDArray[np.bool_]  # for each pivot; no coordinate is the own pivot of two matrices

    @property
    def rank(self) -> int:
        return int(self.is_own.sum())


def information_sets(field: Field, basis: Elements, best: bool) -> list[Systematic]:
    """Matrices whose information sets overlap little: each owns as many coordinates as it can.

    With `best`, the first j matrices own as many coordinates as any j can, for every j. Their
    ranks are then the same for equivalent codes.
    """
    order = arange(basis.shape[1])
    if best:
        # In a sparse code's own order the matrices tend to be sparse, which slows `sparse_words`.
        order = np.random.default_rng(0).permutation(order)
    is_free = np.asarray(basis.any(axis=0))
    sets: list[Systematic] = []
    while is_free.any():
        matrix, pivots = field.echelon(basis, order[np.argsort(~is_free[order], kind="stable")])
        sets.append(Systematic(matrix, pivots, is_free[pivots]))
        is_free[pivots] = False
        while best and len(sets) > 1 and sets[-1].rank < sets[-2].rank:
            if not _augment(field, sets, is_free):
                break
    return sets


def assured_weight(ranks: Sequence[int], level: int) -> tuple[int, int]:
    """Up to which weight each word combines at most `level` rows of one of how many matrices."""
    # A word that is missed has over `level` nonzero entries on each information set.
    gains = [gain for rank in ranks if (gain := level + 1 - (ranks[0] - rank)) > 0]
    return sum(gains) - 1, len(gains)


def _augment(field: Field, sets: list[Systematic], is_free: NDArray[np.bool_]) -> bool:
    """Give the last matrix one more pivot, by a shortest chain of exchanges, if there is one."""
    last = sets[-1]
    # For an own pivot that has been reached: the coordinate that can take its place, and where.
    replacement = np.full((len(is_free), 3), _NONE)
    reached = np.flatnonzero(is_free)
    while len(reached):
        rows, columns = np.nonzero(last.matrix[~last.is_own][:, reached])
        if len(rows):
            column, number, row = reached[columns[0]], -1, np.flatnonzero(~last.is_own)[rows[0]]
            while True:
                field.pivot(sets[number].matrix, row, column)
                sets[number].pivots[row], sets[number].is_own[row] = column, True
                if is_free[column]:
                    is_free[column] = False
                    return True
                column, number, row = replacement[column]
        reached = _replaceable(sets, reached, replacement)
    return False


def _replaceable(sets: list[Systematic], columns: IntArray, replacement: IntArray) -> IntArray:
    """The own pivots, not yet reached, whose place one of the columns can take. Notes which."""
    found: list[int] = []
    for number, (matrix, pivots, is_own) in enumerate(sets):
        entries = matrix[:, columns]
        rows = np.flatnonzero(is_own & (replacement[pivots, 0] == _NONE) & entries.any(axis=1))
        takers = columns[entries[rows].argmax(axis=1)]
        replacement[pivots[rows]] = np.stack([takers, np.full_like(rows, number), rows], axis=1)
        found += pivots[rows].tolist()
    return ints(found)


class Combinations(NamedTuple):
    """Combination i has ``factors[i, j]`` times the row ``rows[i, j]``. Rows increase with j."""

    rows: IntArray
    factors: Elements

    @property
    def size(self) -> int:
        return len(self.rows)

    def take(self, which: IntArray | slice) -> "Combinations":
        return Combinations(self.rows[which], self.factors[which])

    def of(self, field: Field, matrix: Elements) -> Elements:
        """These combinations of the rows of a matrix."""
        deadline.check()
        total = np.zeros((self.size, matrix.shape[1]), np.uint8)
        for rows, factors in zip(self.rows.T, field.negative[self.factors].T, strict=True):
            total = field.subtract(total, field.scaled(factors, matrix[rows]))
        return total


def table_size(count: int, terms: int, q: int) -> int:
    """How many halves `zero_sums` has to match for this many vectors."""
    return max(
        math.comb(count, half) * int((q - 1) ** half) for half in (terms // 2, -(-terms // 2))
    )


def zero_sums(field: Field, vectors: Elements, terms: int, most: int) -> Combinations | None:
    """The zero combinations of `terms` vectors, with first factor 1; None if there are over `most`.

    They are found by matching their halves. A vector may have up to `KEY_BITS` bits.
    """
    count = len(vectors)
    heads = _all_combinations(count, [1, field.q - 1][: (terms + 1) // 2])
    tails = _all_combinations(count, [field.q - 1] * (terms // 2))
    # A head matches the tails with the same sum that start after its last row.
    head_keys = _sums(field, vectors, heads) * (count + 1) + heads.rows[:, -1]
    tail_keys = _sums(field, vectors, tails) * (count + 1) + tails.rows.min(axis=1, initial=count)
    head_order, tail_order = head_keys.argsort(), tail_keys.argsort()
    head_keys, tail_keys = head_keys[head_order], tail_keys[tail_order]
    starts = tail_keys.searchsorted(head_keys, "right")
    sizes = tail_keys.searchsorted(head_keys - head_keys % (count + 1) + count, "right") - starts
    if sizes.sum() > most:
        return None
    heads = heads.take(np.repeat(head_order, sizes))
    tails = tails.take(tail_order[spans(starts, sizes)])
    factors = np.hstack([heads.factors, field.negative[tails.factors]])
    return Combinations(np.hstack([heads.rows, tails.rows]), factors)


def _all_combinations(count: int, choices: list[int]) -> Combinations:
    """The combinations of up to two of `count` rows, with factor j from 1 to ``choices[j]``."""
    if not choices:
        return Combinations(zeros(0).reshape(1, 0), np.zeros((1, 0), np.uint8))
    rows = np.stack(np.triu_indices(count, 1)) if len(choices) == 2 else arange(count)[None]
    factors = 1 + np.indices(choices, np.uint8).reshape(len(choices), -1)
    return Combinations(
        np.repeat(rows, factors.shape[1], axis=1).T, np.tile(factors, rows.shape[1]).T
    )


def _sums(field: Field, vectors: Elements, combinations: Combinations) -> IntArray:
    """A number for the value of each combination."""
    deadline.check()
    places = field.q ** arange(vectors.shape[1])
    terms = ints(combinations.factors.T) * len(vectors) + combinations.rows.T
    multiples = field.product[:, vectors].reshape(field.q * len(vectors), len(places))
    if field.p == 2:
        return ints(np.bitwise_xor.reduce((multiples @ places)[terms]))
    total = np.zeros((combinations.size, len(places)), np.uint8)
    for term in terms:
        total = field.subtract(total, multiples.take(term, axis=0))
    return ints(np.einsum("ij,j->i", total, places))
