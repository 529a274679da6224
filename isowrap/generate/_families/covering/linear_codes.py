"""Linear codes. The columns of a generator matrix are a multiset of projective points."""

import functools
import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from itertools import compress
from typing import Any

import numpy as np

from isowrap._base.checks import integer
from isowrap._base.memory import check_size
from isowrap._objects.linear_code import LinearCode
from isowrap._objects.support.field import Elements, field
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.errors import LimitError
from isowrap.generate._engines.covers.labeler import SetLabeler
from isowrap.generate._engines.covers.statement import Statement
from isowrap.generate._engines.general.methods import augment
from isowrap.generate._families.arguments import call_text
from isowrap.generate._families.covering.covers import Covers
from isowrap.generate._families.covering.lengthening import Lengthening, row_space
from isowrap.generate._search.search import Search, plan_of, recorded
from isowrap.generate._search.tree import Family, Settled
from isowrap.groups import PermutationGroup

_MOST_POINTS = 1200
_MOST_COSETS = 1 << 22
# A candidate by itself takes about the memory of this many of its items.
_ENTRIES_OF_A_CANDIDATE = 8
_LENGTH = "length"


@recorded(revision=1)
def linear_codes(
    length: int,
    dimension: int,
    distance: int = 1,
    q: int = 2,
    *,
    where: Callable[[LinearCode], object] | None = None,
    backend: BackendChoice = None,
) -> Search[LinearCode]:
    """The linear codes over GF(q), up to permuting and scaling the coordinates.

    Parameters
    ----------
    length, dimension : int
        A coordinate may be 0 in every word.
    distance : int
        The least weight that a nonzero word may have.
    q : int
        A prime power up to 256.
    where, backend
        As in `graphs`.

    Returns
    -------
    Search
        Of `LinearCode` objects.

    See Also
    --------
    codes : Codes that need not be linear.
    covers : The search behind codes of small dimension.

    Examples
    --------
    >>> [linear_codes(7, k).count() for k in range(8)]
    [1, 7, 23, 43, 43, 23, 7, 1]
    >>> list(linear_codes(7, 4, distance=3))
    [<LinearCode: [7,4] over GF(2), monomial>]
    """
    n, k = integer("length", length), integer("dimension", dimension)
    d, q = integer("distance", distance, 1), field(integer("q", q, 2)).q
    name = call_text("linear_codes", n, k, distance=d > 1 and d, q=q > 2 and q)
    backend = get_backend(backend)
    if k > n or _shortest(k, d, q) > n:
        return Search(Settled(), _NoCodes(name), where=where)
    check_size(n * max(k, 1), "entries of a generator matrix", 32)
    # A distance up to 3 only forbids zero and repeated columns in a parity-check matrix.
    is_dual = d <= 3 and 2 * k > n
    rows = n - k if is_dual else k
    has_few_points = (_power(q, rows) - 1) // (q - 1) <= _MOST_POINTS
    if _power(q, n - k) <= _MOST_COSETS and (_suits_labeling(rows, d) or not has_few_points):
        plan = plan_of(augment(Lengthening(n, k, d, q), backend=backend))
        plan.family.name = name
        return Search(plan.tree, plan.family, where=where)
    if not has_few_points:
        raise LimitError(f"{name} is out of reach: the code and its dual both have too many words")
    if is_dual:
        statement = _columns(n, rows, q, 1, zero=n * (d == 1), repeats=1 if d == 3 else n)
    else:
        statement = _columns(n, k, q, d, n - _shortest(k, d, q), n - _shortest(k - 1, d, q))
    bases = math.prod(q**rows - q**i for i in range(rows))
    build = functools.partial(_code, n, rows, q, is_dual)
    scale, factor = Fraction(math.factorial(n), bases), functools.partial(_scalings, q)
    return Covers(name, SetLabeler(statement, backend), build, scale, factor).search(where)


class _NoCodes(Family[LinearCode]):
    def labeled_count(self) -> int:
        return 0


def _suits_labeling(rows: int, d: int) -> bool:
    """Whether the codes are few beside the sets of columns that a cover search would try."""
    return rows > 5 if d > 4 else d == 4 and rows > 7


def _shortest(k: int, d: int, q: int) -> int:
    """Griesmer's bound on the length."""
    above_one = min(k, d.bit_length())
    return sum(-(-d // q**i) for i in range(above_one)) + max(k - above_one, 0)


def _power(q: int, exponent: int) -> int:
    """The power, or a smaller one that is also beyond every limit."""
    return int(q ** min(exponent, 64))


def _columns(n: int, k: int, q: int, d: int, zero: int, repeats: int) -> Statement:
    """A candidate is a column and how often it occurs. A word's zeros lie in a hyperplane."""
    gf = field(q)
    vectors = np.unique(_normalized(row_space(np.eye(k, dtype=np.uint8), q), q), axis=0)
    points = list(map(tuple, vectors.tolist()))
    entries = (zero + repeats * (len(points) - 1)) * (_ENTRIES_OF_A_CANDIDATE + len(points) // q)
    check_size(entries, "entries in the table of possible columns")
    products = np.zeros((len(points) - 1, len(points)), np.uint8)
    for coordinates in vectors.T:
        products = gf.subtract(products, gf.product[coordinates[1:, None], coordinates])
    hyperplanes = [frozenset(compress(points, row)) for row in products == 0]
    candidates = {
        (point, m): Counter({point: 1} | dict.fromkeys([_LENGTH, *compress(hyperplanes, lies)], m))
        for point, lies in zip(points, (products == 0).T.tolist(), strict=True)
        for m in range(1, 1 + (repeats if any(point) else zero))
    }

    def times(item: Any) -> tuple[int, int]:
        return (n, n) if item == _LENGTH else (0, n - d if isinstance(item, frozenset) else 1)

    return Statement(candidates, _projectivities(vectors, q), times, None)


def _projectivities(vectors: Elements, q: int) -> PermutationGroup:
    """PGL, by a cycle of the coordinates, a scaling of the first, and a shear."""
    gf, maps = field(q), []
    if vectors.shape[1] > 1:
        maps = [np.roll(vectors, 1, axis=1), vectors.copy(), vectors.copy()]
        maps[1][:, 0] = gf.product[gf.powers[1 % (q - 1)], vectors[:, 0]]
        maps[2][:, 0] = gf.subtract(vectors[:, 0], vectors[:, 1])
    images = [list(map(tuple, _normalized(moved, q).tolist())) for moved in maps]
    return PermutationGroup(images, list(map(tuple, vectors.tolist())))


def _normalized(vectors: Elements, q: int) -> Elements:
    """The multiple of each vector whose first nonzero entry is 1."""
    padded = np.pad(vectors, ((0, 0), (0, 1)))
    first = np.take_along_axis(padded, (padded != 0).argmax(axis=1, keepdims=True), axis=1)
    return field(q).product[field(q).inverse[first], vectors]


def _scalings(q: int, candidate: tuple[tuple[int, ...], int]) -> Fraction:
    """A candidate's factor in the number of matrices that have these columns."""
    point, m = candidate
    return Fraction((q - 1) ** (m * any(point)), math.factorial(m))


def _code(n: int, rows: int, q: int, is_dual: bool, chosen: tuple[Any, ...]) -> LinearCode:
    columns = np.array([point for point, m in chosen for _ in range(m)], int).reshape(n, rows)
    return (LinearCode.from_parity_check if is_dual else LinearCode)(columns.T, q)
