"""Linear codes."""

import math
from collections.abc import Hashable, Mapping
from itertools import product
from typing import Any

import numpy as np

from isowrap._base import binary
from isowrap._base.arrays import IntArray, arange, frozen, ints, ranks, zeros
from isowrap._base.checks import choice, integer, names_options
from isowrap._base.labels import ordered
from isowrap._base.lazy import lazy
from isowrap._base.pickling import Reduced, call
from isowrap._graph.colored import ColoredGraph
from isowrap._objects.code import moved_words, pair_labeling, read_table, table_bytes
from isowrap._objects.encoding import Encoding, Position
from isowrap._objects.support import rectangles
from isowrap._objects.support.field import Elements, Field, field
from isowrap._objects.support.rectangles import keeps_sides
from isowrap._objects.support.spanning import spanning_words
from isowrap._objects.support.spanning.words import Spanning
from isowrap._objects.value import Table, Value, described

_EQUIVALENCES = ("monomial", "permutation", "semilinear")


class LinearCode(Value):
    """The row space of a matrix over GF(q). Codes with the same row space are equal.

    Its group acts on the pairs ``(coordinate, symbol)``. The generator of a canonical form is in
    reduced row echelon form.

    Parameters
    ----------
    generator : array, or sequence of rows
        Entries are ``0, ..., q - 1``, and the rows may be dependent. For q = p^e an entry's digits
        in base p are the coefficients of a polynomial, modulo the Conway polynomial.
    q : int
        A prime power up to 256.
    equivalence : {"monomial", "permutation", "semilinear"}
        All permute the coordinates. A monomial map also scales each coordinate, and a semilinear
        one may further apply one automorphism of the field to all of them.

    Examples
    --------
    >>> import isowrap as iw
    >>> iw.is_isomorphic(LinearCode([[1, 1]], 3), LinearCode([[1, 2]], 3))
    True
    >>> hamming = LinearCode.from_parity_check(["1010101", "0110011", "0001111"])
    >>> hamming, iw.automorphism_group(hamming).order
    (<LinearCode: [7,4] over GF(2), monomial>, 168)

    See Also
    --------
    Code : A code given by its words.
    Matrix : The symmetry of one generator or check matrix, rather than of the code.
    isowrap.generate.linear_codes : One code of each class.

    Notes
    -----
    A code is labeled through words that span it or its dual. They are found if the code is short,
    if its hull is small, or if they are very light. For other codes, labeling raises `LimitError`.

    References
    ----------
    J. S. Leon, Computing automorphism groups of error-correcting codes (1982).

    M. Bardet, A. Otmani and M. Saeed-Taha, Permutation code equivalence is not harder than graph
    isomorphism when hulls are trivial (2019).
    """

    @names_options
    def __init__(self, generator: Any, q: int = 2, equivalence: str = "monomial") -> None:
        self._equivalence = choice("equivalence", equivalence, _EQUIVALENCES)
        self._q = field(integer("q", q, 2)).q
        self._generator = rectangles.symbols(ordered(generator), self._q, "row")

    @classmethod
    def from_parity_check(
        cls, array: Any, q: int = 2, equivalence: str = "monomial"
    ) -> "LinearCode":
        """The code of the words orthogonal to every row of a check matrix.

        Parameters
        ----------
        array : array, or sequence of rows
            The checks, which may be dependent.
        q, equivalence
            As in `LinearCode`.

        Returns
        -------
        LinearCode

        Examples
        --------
        >>> LinearCode.from_parity_check(["110", "011"]).generator.tolist()
        [[1, 1, 1]]

        See Also
        --------
        LinearCode.parity_check : A check matrix of a code.
        """
        return cls(cls(array, q, equivalence).parity_check, q, equivalence)

    @property
    def generator(self) -> IntArray:
        """The generator matrix as it was given, read-only."""
        return frozen(self._generator)

    @property
    def parity_check(self) -> IntArray:
        """A basis of the dual code."""
        return frozen(ints(field(self._q).dual(self._basis)))

    @property
    def length(self) -> int:
        """The number of coordinates."""
        return int(self._generator.shape[1])

    @property
    def dimension(self) -> int:
        """The rank of the generator."""
        return len(self._basis)

    @property
    def q(self) -> int:
        """The order of the field."""
        return self._q

    @property
    def equivalence(self) -> str:
        """Which codes count as the same."""
        return self._equivalence

    def __repr__(self) -> str:
        size = f"[{self.length},{self.dimension}] over GF({self._q})"
        return described("LinearCode", size, self._equivalence)

    @lazy
    def _basis(self) -> Elements:
        return field(self._q).echelon(self._generator.astype(np.uint8))[0]

    @lazy
    def _spanning(self) -> Spanning:
        return spanning_words(field(self._q), self._basis, self._equivalence != "permutation")

    def _table(self) -> Table:
        return Table.of_array(self._generator)

    def _as_call(self) -> Reduced:
        return call("isowrap:LinearCode", self._generator, self._q, self._equivalence)

    def _identity(self) -> Hashable:
        return _to_bytes(self)


def _to_bytes(code: LinearCode) -> bytes:
    return table_bytes(_EQUIVALENCES.index(code._equivalence), code._q, ints(code._basis))


class LinearCodeEncoding(Encoding[LinearCode]):
    """A vertex for each pair and each spanning word. Coordinate i hangs on the pair ``(i, 0)``.

    Arcs from each symbol to its product with a primitive element leave only the scalings of a
    coordinate. There is one set of arcs for each allowed automorphism of the field, tied to a hub.
    """

    kind = "linear-code"

    def __init__(self, subject: LinearCode) -> None:
        self.subject = subject
        length, q, gf = subject.length, subject._q, field(subject._q)
        self.points = list(product(range(length), range(q)))
        words, is_dual = subject._spanning
        numbers, coordinates = np.nonzero(words)
        symbols = words[numbers, coordinates]
        # Scaling a coordinate by c scales the dual's by 1/c.
        pairs = q * coordinates + (gf.inverse[symbols] if is_dual else symbols)
        nonzero = np.flatnonzero(arange(length * q) % q)
        edges = [(pairs, length * q + numbers), (nonzero // q * q, nonzero)]
        pair_colors = arange(length * q) % q
        if subject._equivalence != "permutation":
            pair_colors = np.minimum(pair_colors, 1)
        colors = [pair_colors, zeros(len(words)) + q]
        self._twists = gf.automorphisms[: None if subject._equivalence == "semilinear" else 1]
        # With at most two nonzero symbols, every permutation of them is a scaling.
        if subject._equivalence != "permutation" and q > 3:
            arcs, kinds = _scaling_arcs(gf, self._twists, nonzero, length * q + len(words))
            edges += arcs
            colors.append(q + 1 + kinds)
            self.helper_symmetry = 1 if length else math.factorial(len(self._twists))
        all_edges = np.concatenate([np.stack(ends, axis=1) for ends in edges])
        self.graph = ColoredGraph(sum(map(len, colors)), all_edges, np.concatenate(colors))

    def labeling(self, position: Position) -> dict[Any, Any]:
        position, length, q = ints(position), self.subject.length, self.subject._q
        gf, pairs = field(q), position[: length * q].reshape(length, q)
        symbols = np.tile(arange(q), (length, 1))
        if self.subject._equivalence != "permutation":
            # The first nonzero symbol becomes 1, and the first hub's arcs those of the identity.
            symbols = ints(gf.product[gf.inverse[1 + pairs[:, 1:].argmin(axis=1)]])
        if len(self._twists) > 1:
            symbols = self._twists[-position[-len(self._twists) :].argmin()][symbols]
        return pair_labeling(ranks(pairs[:, 0]), symbols)

    def relabeled(self, mapping: Mapping[Any, Any]) -> LinearCode:
        code = self.subject
        moved = moved_words(ints(code._basis), code._q, mapping).astype(np.uint8)
        return LinearCode(field(code._q).echelon(moved)[0], code._q, code._equivalence)

    def allows(self, mapping: Mapping[Any, Any]) -> bool:
        code, gf = self.subject, field(self.subject.q)
        symbols = ints([mapping[point][1] for point in self.points]).reshape(code.length, code.q)
        scales = symbols[:, 1:2] if code.equivalence != "permutation" else 1
        is_linear = any((symbols == gf.product[scales, twist]).all() for twist in self._twists)
        return is_linear and keeps_sides(mapping, True)

    def dump(self, form: LinearCode) -> bytes:
        return _to_bytes(form)

    @classmethod
    def load(cls, reader: binary.Reader) -> LinearCode:
        return LinearCode(*read_table(reader, _EQUIVALENCES))


def _scaling_arcs(
    gf: Field, twists: Elements, nonzero: IntArray, first: int
) -> tuple[list[tuple[IntArray, IntArray]], IntArray]:
    """The edges of the arcs, and the kinds of their vertices, which are numbered from `first`.

    An arc is a path through a near and a far vertex. The hubs come last.
    """
    symbols = nonzero % gf.q
    tails = np.tile(nonzero, len(twists))
    heads = (nonzero - symbols + gf.product[twists[:, gf.powers[1], None], symbols]).ravel()
    near = first + arange(len(tails))
    far = near + len(tails)
    hubs = first + 2 * len(tails) + np.repeat(arange(len(twists)), len(nonzero))
    kinds = np.repeat(arange(3), [len(tails), len(tails), len(twists)])
    return [(tails, near), (near, far), (far, heads), (near, hubs)], kinds
