"""What degrees say of their graphs: if there are any, how they fall into two parts, and how many.

The edges between two parts are a 0/1 matrix with given sums. Those are counted and ranked too.

References
----------
T. Grüner, R. Laue and M. Meringer, Algorithms for group actions, theorem 3.1.
"""

import functools
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple, TypeAlias, TypeVar

from isowrap._runtime import deadline
from isowrap.generate._engines import leaves

#: Degrees in decreasing order.
Degrees: TypeAlias = tuple[int, ...]

# Most graphs whose mean degree is this far from both extremes have little symmetry.
_RIGID_DEGREE = 2.5

T = TypeVar("T")

# A count may take about this many steps. It then has fewer states than the cache holds.
_MOST_STEPS = 1 << 20
_LEAST_BRANCHING = 32
_CACHED = 1 << 16
_CACHED_WAYS = 1 << 9


class Part(NamedTuple):
    """Some vertices of a graph, and how many neighbors each has inside the part and outside."""

    vertices: tuple[int, ...]
    inside: tuple[int, ...]
    outside: tuple[int, ...]

    @property
    def degrees(self) -> Degrees:
        """The degrees of the subgraph on the part."""
        return tuple(sorted(self.inside, reverse=True))


Division: TypeAlias = tuple[Part, Part]


def is_graphical(degrees: Iterable[int]) -> bool:
    """Erdős and Gallai: whether some simple graph has these degrees."""
    rising = sorted(degrees)
    sums = [0, *accumulate(rising)]
    for k in range(1, len(rising) + 1):
        rest = len(rising) - k
        if rising[rest] < k:  # the further inequalities follow
            break
        small = bisect_right(rising, k, hi=rest)
        if sums[-1] - sums[rest] > k * (k - 1) + sums[small] + k * (rest - small):
            return False
    return sums[-1] % 2 == 0


def is_bigraphical(rows: Sequence[int], columns: Iterable[int]) -> bool:
    """Gale and Ryser: whether some 0/1 matrix has these sums."""
    rising = sorted(columns)
    slack = 0
    for k, row in enumerate(sorted(rows, reverse=True)):
        slack += len(rising) - bisect_right(rising, k) - row
        if slack < 0:
            return False
    return sum(rows) == sum(rising)


def divisions(degrees: Degrees) -> Iterator[Division]:
    """The possible degrees of T, the rarest degree's vertices, and of H, all the others.

    Every division has a graph. Those whose parts are likely to have little symmetry come first,
    since they make the largest blocks.
    """
    # Taking few vertices, of extreme degree, leaves H far from empty and from complete.
    counts = Counter(degrees)
    rarest = min(counts, key=lambda d: (counts[d], -abs(2 * d + 1 - len(degrees))))
    t = tuple(v for v, degree in enumerate(degrees) if degree == rarest)
    h = tuple(v for v, degree in enumerate(degrees) if degree != rarest)
    for crossing in _crossing_counts(len(t), rarest, sum(degrees)):
        first, second = _OuterDegrees(degrees, t, crossing), _OuterDegrees(degrees, h, crossing)
        evenest = second.evenest()
        if evenest is not None and second.can_complete([], first.evenest() or ()):
            for part in first.parts(evenest):
                yield from ((part, other) for other in second.parts(part.outside))


def _crossing_counts(size: int, degree: int, total: int) -> list[int]:
    """The numbers of edges that may leave `size` vertices of one degree, the best first."""
    ends = size * degree
    margin = min(_RIGID_DEGREE, (size - 1) / 2)
    inside = min(max(degree * ends / total, margin), size - 1 - margin)
    return sorted(range(ends % 2, ends + 1, 2), key=lambda c: abs(ends - c - size * inside))


class _OuterDegrees:
    """The ways in which some vertices share the edges that leave them."""

    def __init__(self, degrees: Degrees, vertices: tuple[int, ...], crossing: int) -> None:
        self.vertices, self.crossing = vertices, crossing
        self.degrees = [degrees[v] for v in vertices]
        others, size = len(degrees) - len(vertices), len(vertices)
        self._widest = [(max(d - size + 1, 0), min(d, others)) for d in self.degrees]

    def parts(self, opposite: Sequence[int]) -> Iterator[Part]:
        """The shares that leave a graph inside, and a matrix with the `opposite` shares."""

        def children(_: int, shares: list[int]) -> Iterator[list[int]]:
            return (x for x in self._extensions(shares) if self.can_complete(x, opposite))

        if self.can_complete([], opposite):
            for shares in leaves(list[int](), children, len(self.vertices)):
                inside = map(int.__sub__, self.degrees, shares)
                yield Part(self.vertices, tuple(inside), tuple(shares))

    def evenest(self) -> list[int] | None:
        return _leveled(self.bounds([]), self.crossing)

    def bounds(self, shares: list[int]) -> list[tuple[int, int]]:
        """The least and greatest share of each vertex. Shares decrease within a degree."""
        if not shares:
            return self._widest
        alike = self.degrees[len(shares) :].count(self.degrees[len(shares) - 1])
        bounds = [(share, share) for share in shares]
        bounds += [(self._widest[len(shares) - 1][0], shares[-1])] * alike
        return bounds + self._widest[len(bounds) :]

    def can_complete(self, shares: list[int], opposite: Sequence[int]) -> bool:
        """Try each theorem on its easiest completion, which is the most even one."""
        bounds = self.bounds(shares)
        outside = _leveled(bounds, self.crossing)
        if outside is None or not is_bigraphical(opposite, outside):
            return False
        inner = [
            (d - most, d - least) for d, (least, most) in zip(self.degrees, bounds, strict=True)
        ]
        return is_graphical(_leveled(inner, sum(self.degrees) - self.crossing) or ())

    def _extensions(self, shares: list[int]) -> Iterator[list[int]]:
        """The next vertex's shares, nearest first to what it would have in a random graph."""
        place = len(shares)
        degree, ((least, most), *later) = self.degrees[place], self.bounds(shares)[place:]
        left = self.crossing - sum(shares)
        least = max(least, left - sum(high for _, high in later))
        most = min(most, left - sum(low for low, _ in later))
        rate = left / max(sum(self.degrees[place:]), 1)
        # It has the largest share of the vertices of its degree that are left.
        alike = self.degrees[place:].count(degree)
        lead = math.sqrt(max(degree * rate * (1 - rate), 0) * math.log(alike))
        ranked = sorted(
            range(least, most + 1), key=lambda k: round(abs(k - degree * rate - lead), 6)
        )
        return ([*shares, share] for share in ranked)


def _leveled(bounds: list[tuple[int, int]], total: int) -> list[int] | None:
    """The most even numbers within these bounds that have this sum, if there are any."""

    lows, highs = zip(*bounds, strict=True)
    if not sum(lows) <= total <= sum(highs):
        return None

    def at(level: int) -> list[int]:
        return [
            least if level < least else most if level > most else level for least, most in bounds
        ]

    levels = range(max(highs) + 1)
    level = bisect_right(levels, total, key=lambda level: sum(at(level))) - 1
    values = at(level)
    left = total - sum(values)
    rising = [index for index, (least, most) in enumerate(bounds) if least <= level < most]
    for index in rising[:left]:
        values[index] += 1
    return values


class Matrices:
    """The 0/1 matrices in which each named row and column has its given sum."""

    def __init__(self, rows: Mapping[int, int], columns: Mapping[int, int]) -> None:
        sums = _sorted(rows.values()), _sorted(columns.values())
        steps, transposed_steps = _steps(*sums), _steps(*sums[::-1])
        self.rows, self.columns = (rows, columns) if steps <= transposed_steps else (columns, rows)
        self.is_countable = min(steps, transposed_steps) <= _MOST_STEPS

    def count(self) -> int:
        return _count_matrices(_sorted(self.rows.values()), _sorted(self.columns.values()))

    def ones(self, index: int) -> Iterator[tuple[int, int]]:
        """The places of the ones in a matrix, each as a row and a column in either order."""
        sums, left = _sorted(self.rows.values()), dict(self.columns)
        for place, row in enumerate(sorted(self.rows, key=lambda row: -self.rows[row])):
            for way in _ways(_sorted(left.values()), sums[place]):
                matrices = way.multiplicity * _count_matrices(sums[place + 1 :], way.left)
                if index < matrices:
                    break
                index -= matrices
            chosen: list[int] = []
            for value, taken in way.taken:
                alike = [column for column in left if left[column] == value]
                index, rank = divmod(index, math.comb(len(alike), taken))
                chosen += combination(alike, taken, rank)
            for column in chosen:
                left[column] -= 1
                yield row, column


def combination(items: Sequence[T], size: int, rank: int) -> list[T]:
    """The subset of this size and lexicographic rank."""
    chosen: list[T] = []
    for place, item in enumerate(items):
        if len(chosen) == size:
            break
        with_item = math.comb(len(items) - place - 1, size - len(chosen) - 1)
        if rank < with_item:
            chosen.append(item)
        else:
            rank -= with_item
    return chosen


def symmetries(values: Iterable[int]) -> int:
    """The number of permutations that keep a sequence."""
    return math.prod(map(math.factorial, Counter(values).values()))


def count_graphs(degrees: Degrees) -> int:
    """The number of labeled graphs in which each vertex has its degree."""
    states = Counter({_sorted(degrees): 1})
    for _ in degrees:
        following: Counter[Degrees] = Counter({(): states.pop((), 0)})
        for state, graphs in states.items():
            for way in _ways(state[1:], state[0]):
                following[way.left] += graphs * way.multiplicity
        states = following
    return states[()]


class _Way(NamedTuple):
    """A way to take one from several sums: how many of each value, and how often that occurs."""

    taken: tuple[tuple[int, int], ...]
    multiplicity: int
    left: Degrees


@functools.lru_cache(_CACHED_WAYS)
def _ways(sums: Degrees, ones: int) -> list[_Way]:
    deadline.check()
    partial = [(ones, _Way((), 1, ()))]
    later = len(sums)
    for value, run in groupby(sums):
        size = len(list(run))
        later -= size
        lowered = (value - 1,) if value > 1 else ()
        partial = [
            (
                wanted - k,
                _Way(
                    (*taken, (value, k)) if k else taken,
                    count * math.comb(size, k),
                    left + (value,) * (size - k) + lowered * k,
                ),
            )
            for wanted, (taken, count, left) in partial
            for k in range(max(wanted - later, 0), min(wanted, size) + 1)
        ]
    return [way for wanted, way in partial if not wanted]


@functools.lru_cache(_CACHED)
def _count_matrices(rows: Degrees, columns: Degrees) -> int:
    if not columns or columns[0] > len(rows):
        return int(not rows and not columns)
    rest = rows[1:]
    return sum(
        way.multiplicity * _count_matrices(rest, way.left) for way in _ways(columns, rows[0])
    )


@functools.lru_cache(_CACHED)
def _steps(rows: Degrees, columns: Degrees) -> int:
    """An estimate of the work of counting: the states of the columns, times a row's ways."""
    if not rows:
        return 0
    states = [1] * (columns[0] + 1)  # by the greatest sum that the next column may have
    for total in reversed(columns):
        below = list(accumulate(states[: total + 1]))
        states = below + below[-1:] * (columns[0] - total)
    ones = rows[len(rows) // 2]
    ways = min(math.comb(len(columns), ones), math.comb(columns[0] + ones - 1, ones))
    return states[-1] * max(ways, _LEAST_BRANCHING)


def _sorted(sums: Iterable[int]) -> Degrees:
    return tuple(sorted(filter(None, sums), reverse=True))
