"""Counts of labeled objects, which share no code or idea with the searches that they check."""

import functools
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product
from math import comb, prod
from typing import TypeAlias

from isowrap._runtime import deadline

Polynomial: TypeAlias = Counter[int]  # the number of graphs with each number of edges
DegreeCounts: TypeAlias = tuple[int, ...]  # how many vertices or columns have each degree so far


def graphs(
    n: int, edges: tuple[int, int], degrees: tuple[int, int], connected: bool, bipartite: bool
) -> int | None:
    """The graphs within these bounds; None for bipartite ones with bounded degrees."""
    least, most = edges
    pairs, others = comb(n, 2), n - 1
    if degrees[0] > degrees[1] or least > pairs:
        return 0
    if sum(degrees) > others > 0 and not bipartite and (not connected or 2 * degrees[0] >= others):
        # The complements have far fewer states, and with such degrees every graph is connected.
        sparse = others - degrees[1], others - degrees[0]
        return graphs(n, (pairs - most, pairs - least), sparse, False, False)
    is_free = degrees == (0, max(n - 1, 0))
    if bipartite and not is_free:
        return None
    if bipartite:
        joined = _connected(lambda m: _two_colored(m, most), most)

        def halved(m: int) -> Polynomial:  # a connected graph has two colorings
            return Counter({size: count // 2 for size, count in joined(m).items()})

        counts = halved if connected else _from_components(halved, most)
    else:
        counts = (lambda m: _subsets(comb(m, 2), most)) if is_free else _bounded(*degrees, most)
        counts = _connected(counts, most) if connected else counts
    return sum(count for size, count in counts(n).items() if least <= size <= most)


def digraphs(n: int, oriented: bool, acyclic: bool) -> int:
    """The digraphs without loops. Acyclic ones go by inclusion and exclusion on their sources."""
    if not acyclic:
        return prod([3 if oriented else 4] * comb(n, 2))
    counts = [1]
    for m in range(1, n + 1):
        terms = (comb(m, k) * counts[m - k] << k * (m - k) for k in range(1, m + 1))
        counts.append(sum(-term if index % 2 else term for index, term in enumerate(terms)))
    return counts[n]


def matrices(rows: int, columns: int, row_sum: int | None, column_sum: int | None) -> int:
    """The 0/1 matrices with these sums, which some matrix must have; None leaves a sum free."""
    if row_sum is None or column_sum is None:
        if row_sum is None and column_sum is None:
            return 1 << rows * columns
        lines, length, ones = (
            (columns, rows, column_sum) if row_sum is None else (rows, columns, row_sum)
        )
        return prod([comb(length, ones or 0)] * lines)
    if 2 * row_sum > columns:  # the complements have far fewer states
        row_sum, column_sum = columns - row_sum, rows - column_sum
    states = Counter({(columns,) + (0,) * column_sum: 1})
    for _ in range(rows):
        before, states = states, Counter()
        for tally, count in before.items():
            for raised, _, ways in _raisings(tally, row_sum, row_sum):
                states[raised] += count * ways
    return sum(states.values())


def _raisings(
    tally: DegreeCounts, least: int, most: int
) -> Iterator[tuple[DegreeCounts, int, int]]:
    """Each way to raise some degrees by one, short of the cap: the outcome, how many, and ways."""
    for taken in product(*(range(min(count, most) + 1) for count in tally[:-1])):
        deadline.check()
        if least <= sum(taken) <= most:
            flows = zip(tally, (*taken, 0), (0, *taken), strict=True)
            raised = tuple(count - leaving + entering for count, leaving, entering in flows)
            yield raised, sum(taken), prod(map(comb, tally, taken))


def _bounded(least: int, most: int, most_edges: int) -> Callable[[int], Polynomial]:
    @functools.cache
    def completions(tally: DegreeCounts) -> Polynomial:
        """Give the fullest vertex its remaining edges, and remove it."""
        if not any(tally):
            return Counter({0: 1})
        degree = max(degree for degree, count in enumerate(tally) if count)
        others = (*tally[:degree], tally[degree] - 1, *tally[degree + 1 :])
        total: Polynomial = Counter()
        for raised, added, ways in _raisings(
            others, least - degree, min(most - degree, most_edges)
        ):
            total.update(_product(Counter({added: ways}), completions(raised), most_edges))
        return total

    return lambda n: completions((n,) + (0,) * most)


def _connected(counts: Callable[[int], Polynomial], most: int) -> Callable[[int], Polynomial]:
    """A graph is the component of its first vertex, and any graph on the other vertices."""

    @functools.cache
    def connected(n: int) -> Polynomial:
        total = counts(n).copy()
        for size in range(1, n):
            total.subtract(_product(connected(size), counts(n - size), most, comb(n - 1, size - 1)))
        return +total if n else Counter()

    return connected


def _from_components(parts: Callable[[int], Polynomial], most: int) -> Callable[[int], Polynomial]:
    @functools.cache
    def counts(n: int) -> Polynomial:
        total: Polynomial = Counter() if n else Counter({0: 1})
        for size in range(1, n + 1):
            total.update(_product(parts(size), counts(n - size), most, comb(n - 1, size - 1)))
        return total

    return counts


def _two_colored(n: int, most: int) -> Polynomial:
    total: Polynomial = Counter()
    for side in range(n + 1):
        total.update(_product(Counter({0: comb(n, side)}), _subsets(side * (n - side), most), most))
    return total


def _subsets(pairs: int, most: int) -> Polynomial:
    return Counter({size: comb(pairs, size) for size in range(min(pairs, most) + 1)})


def _product(a: Polynomial, b: Polynomial, most: int, factor: int = 1) -> Polynomial:
    total: Polynomial = Counter()
    for i, x in a.items():
        deadline.check()
        for j, y in b.items():
            if i + j <= most:
                total[i + j] += factor * x * y
    return total
