"""Counting and ranking 0/1 matrices with given sums, and counting graphs with given degrees."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple, TypeVar

from isowrap._runtime import deadline
from isowrap.generate._engines.degrees.sequences import Degrees

T = TypeVar("T")

# A count may take about this many steps. It then has fewer states than the cache holds.
_MOST_STEPS = 1 << 20
_LEAST_BRANCHING = 32
_CACHED = 1 << 16
_CACHED_WAYS = 1 << 9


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
