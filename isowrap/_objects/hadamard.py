"""Hadamard matrices."""

from collections.abc import Hashable, Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isowrap._base import binary
from isowrap._base.arrays import IntArray, arange, frozen, ints, ranks
from isowrap._base.checks import names_options, shown
from isowrap._base.labels import Labeling
from isowrap._base.pickling import Reduced, call
from isowrap._graph.colored import ColoredGraph
from isowrap._objects.encoding import Encoding, Position
from isowrap._objects.support import rectangles
from isowrap._objects.support.rectangles import COLUMN, ROW, keeps_sides, side_names, with_hubs
from isowrap._objects.value import Table, Value, described
from isowrap.errors import InputError

_SIGNS = {1: 1, -1: -1, "+": 1, "-": -1}


class Hadamard(Value):
    """A Hadamard matrix, whose rows and columns may be permuted and negated.

    Its group acts on the points ``("row", i, sign)`` and ``("column", j, sign)``, where the sign
    is 1 or -1. Negating all rows and all columns is a symmetry, and counts.

    Parameters
    ----------
    array : array, or sequence of rows
        Orthogonal rows of 1 and -1. A row may be a string of ``+`` and ``-``.
    transpose : bool
        Whether rows and columns may also change places.

    Examples
    --------
    >>> import isowrap as iw
    >>> iw.automorphism_group(Hadamard(["++++", "+-+-", "++--", "+--+"])).order
    192

    See Also
    --------
    Matrix : Rows and columns are only permuted.

    References
    ----------
    B. D. McKay, Hadamard equivalence via graph isomorphism, Discrete Mathematics 27 (1979).
    """

    @names_options
    def __init__(self, array: Any, transpose: bool = False) -> None:
        self._array = _signs(rectangles.square(array, "a Hadamard matrix"))
        self._transpose = bool(transpose)
        # Floats are exact here, and multiply far faster than integers.
        rows = self._array.astype(np.float64)
        skew = np.argwhere(np.triu(rows @ rows.T, 1))
        if len(skew):
            i, j = skew[0]
            raise InputError(f"not a Hadamard matrix: rows {i} and {j} are not orthogonal")

    @property
    def array(self) -> IntArray:
        """The entries, read-only."""
        return frozen(self._array)

    @property
    def transpose(self) -> bool:
        """Whether rows and columns may change places."""
        return self._transpose

    def __repr__(self) -> str:
        order = f"order {len(self._array)}"
        return described("Hadamard", order, self._transpose and "up to transposition")

    def _table(self) -> Table:
        return Table.of_array(self._array)

    def _as_call(self) -> Reduced:
        return call("isowrap:Hadamard", self._array, self._transpose)

    def _identity(self) -> Hashable:
        return _to_bytes(self)


def _signs(array: NDArray[Any]) -> IntArray:
    labels = Labeling.of(array)
    for value in labels.values:
        if not isinstance(value, int | str) or value not in _SIGNS:
            raise InputError(f"a Hadamard matrix has entries 1 and -1, not {shown(value)}")
    return ints([_SIGNS[value] for value in labels.values])[labels.indices].reshape(array.shape)


def _to_bytes(matrix: Hadamard) -> bytes:
    head = binary.number(matrix._transpose) + binary.number(len(matrix._array))
    return head + binary.packed(matrix._array < 0, 2)


class HadamardEncoding(Encoding[Hadamard]):
    """Two adjacent vertices for each row and column, joined across where the entry is then 1."""

    kind = "hadamard"

    def __init__(self, subject: Hadamard) -> None:
        self.subject = subject
        n = len(subject._array)
        self.points = list(product((ROW, COLUMN), range(n), (1, -1)))
        across = np.argwhere(np.kron(subject._array, [[1, -1], [-1, 1]]) > 0) + ints([0, 2 * n])
        edges = np.concatenate([across, arange(4 * n).reshape(-1, 2)])
        colors = sides = np.repeat(arange(2), 2 * n)
        if subject._transpose:
            colors, edges = with_hubs(0 * sides, edges, sides, 2)
            self.helper_symmetry = 1 if n else 2
        self.graph = ColoredGraph(len(colors), edges, colors)

    def labeling(self, position: Position) -> dict[Any, Any]:
        position, array = ints(position), self.subject._array
        n = len(array)
        if not n:
            return {}
        names = side_names(2, position[4 * n :] if self.subject._transpose else None)
        pairs = position[: 4 * n].reshape(2, n, 2)
        places = [ranks(side.min(axis=1)) for side in pairs]
        top, left = (int(side.argmin()) for side in places)
        # Signs make the first row and column all 1. That leaves only the sign of the whole.
        signs = ints([array[:, left] * array[top, left], array[top]])
        first = names.index(ROW)
        line = (top, left)[first]
        signs *= signs[first, line] * (1 if pairs[first, line, 0] < pairs[first, line, 1] else -1)
        return {
            (old, i, sign): (names[side], int(places[side][i]), sign * int(signs[side, i]))
            for side, old in enumerate((ROW, COLUMN))
            for i in range(n)
            for sign in (1, -1)
        }

    def relabeled(self, mapping: Mapping[Any, Any]) -> Hadamard:
        array = self.subject._array
        images = [mapping[point] for point in self.points[::2]]
        places, signs = (
            ints([image[1:] for image in images]).reshape(2, len(array), 2).transpose(2, 0, 1)
        )
        moved = np.zeros_like(array)
        moved[np.ix_(*places)] = array * np.outer(*signs)
        return Hadamard(
            moved.T if images and images[0][0] != ROW else moved, self.subject._transpose
        )

    def allows(self, mapping: Mapping[Any, Any]) -> bool:
        keeps_pairs = all(
            mapping[side, i, 1][:2] == mapping[side, i, -1][:2] for side, i, _ in self.points
        )
        return keeps_pairs and keeps_sides(mapping, self.subject.transpose)

    def dump(self, form: Hadamard) -> bytes:
        return _to_bytes(form)

    @classmethod
    def load(cls, reader: binary.Reader) -> Hadamard:
        transpose, n = reader.option((False, True)), reader.size()
        return Hadamard(1 - 2 * reader.packed(n * n, 2).reshape(n, n), transpose)
