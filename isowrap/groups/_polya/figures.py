"""Groups as they are built from smaller ones, and the sums over their elements.

A *figure* is a single point, or a group whose points are figures in turn. Each copy of a figure
moves by its own group, independently of the others, as in a wreath product.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from isowrap.errors import LimitError
from isowrap.groups._polya.classes import Budget, CycleType, partition_count

#: The coefficient of each monomial, whose exponents are the fields of an integer.
Polynomial: TypeAlias = Mapping[int, int]
#: Pairs of a length and the number of cycles that have it.
Cycles: TypeAlias = tuple[tuple[int, int], ...]

MOST_TERMS = 250_000
# With more cycle types than the first, a series of up to the second many terms is quicker.
_FEW_TYPES, _SHORT_SERIES = 300, 1000
# Moving a cycle to a color takes as long as multiplying this many terms.
_COST_OF_A_CHOICE = 8


class Ring(ABC):
    """Polynomials in which each cycle of points has a weight."""

    #: A monomial is dropped if its sum with the first has a bit of the second.
    bias = overflow = 0

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._known: dict[tuple[Figure, int, int], Polynomial] = {}

    @abstractmethod
    def weight(self, length: int) -> Polynomial:
        """Of a cycle of points."""

    def expect_types(self, count: int) -> None:
        """Give up if so many cycle types are too many."""
        self.budget.spend(0)

    def cycles(self, figure: "Figure", length: int, copies: int, turns: int) -> Polynomial:
        """The sum over all moves within so many cycles of a figure, each taken `turns` times."""
        key = figure, length * turns, copies
        if key not in self._known:
            if copies == 1:
                self._known[key] = figure.total(self, length * turns)
            else:
                half = self.cycles(figure, 1, copies // 2, length * turns)
                odd = self.cycles(figure, 1, 1, length * turns) if copies % 2 else {0: 1}
                self._known[key] = self.sum([(self.sum([(half, half, 1)]), odd, 1)])
        # Only the product of the moves around a cycle matters, so all but one are free.
        free = figure.order ** ((length - 1) * copies)
        return self._known[key] if free == 1 else self.sum([(self._known[key], {0: 1}, free)])

    def sum(self, products: Iterable[tuple[Polynomial, Polynomial, int]]) -> Polynomial:
        found: dict[int, int] = defaultdict(int)
        bias, overflow = self.bias, self.overflow
        for one, other, factor in products:
            one, other = sorted((one, other), key=len)
            self.budget.expect(len(one) * len(other))
            for monomial, coefficient in one.items():
                self.budget.spend(len(other))
                scale, biased = coefficient * factor, monomial + bias
                for second, value in other.items():
                    if not (biased + second) & overflow:
                        found[monomial + second] += scale * value
                self.expect_types(len(found))
        return found


class Figure:
    """This one is a single point."""

    order = degree = 1

    def total(self, ring: Ring, turns: int) -> Polynomial:
        """The sum of the elements' weights, where each cycle counts as `turns` times as long."""
        return ring.weight(turns)

    def count(self, k: int) -> int:
        """The number of colorings with k colors."""
        return k


class Listed(Figure):
    """A group with so many elements of each cycle type, on figures of these sorts."""

    def __init__(self, types: Mapping[CycleType, int], sorts: Sequence[Figure]) -> None:
        self.types, self.sorts, self._elements = types, sorts, sum(types.values())
        copies = [(sorts[sort], length * m) for sort, length, m in next(iter(types))]
        self.order = self._elements * math.prod(x.order**m for x, m in copies)
        self.degree = sum(x.degree * m for x, m in copies)

    def total(self, ring: Ring, turns: int) -> Polynomial:
        ring.expect_types(len(self.types) if len(self.sorts) == 1 else 0)
        return ring.sum(self._products(ring, turns))

    def _products(self, ring: Ring, turns: int) -> Iterator[tuple[Polynomial, Polynomial, int]]:
        for cycles, elements in self.types.items():
            factors = [ring.cycles(self.sorts[sort], size, m, turns) for sort, size, m in cycles]
            product: Polynomial = {0: 1}
            *others, last = sorted(factors, key=len) or [product]
            for factor in others:
                product = ring.sum([(product, factor, 1)])
            yield product, last, elements

    def count(self, k: int) -> int:
        counts = [sort.count(k) for sort in self.sorts]
        fixed: Iterator[int] = (
            elements * math.prod(counts[sort] ** m for sort, _, m in cycles)
            for cycles, elements in self.types.items()
        )
        return sum(fixed) // self._elements


class Symmetric(Figure):
    """All permutations of n copies of a figure, or only the even ones."""

    def __init__(self, figure: Figure, n: int, is_even: bool = False) -> None:
        self.figure, self.n, self.is_even = figure, n, is_even
        self.order = (math.factorial(n) >> is_even) * figure.order**n
        self.degree = n * figure.degree

    def total(self, ring: Ring, turns: int) -> Polynomial:
        ring.expect_types(partition_count(self.n) >> self.is_even)
        ring.budget.expect(self.n**2)
        total = self._signed(ring, turns, 1)
        if not self.is_even:
            return total
        twice = ring.sum((x, {0: 1}, 1) for x in (total, self._signed(ring, turns, -1)))
        return {monomial: value // 2 for monomial, value in twice.items() if value}

    def _signed(self, ring: Ring, turns: int, sign: int) -> Polynomial:
        """By the length of the cycle through the last copy. Odd permutations get the sign."""
        totals: list[Polynomial] = [{0: 1}]
        weights = [ring.cycles(self.figure, i + 1, 1, turns) for i in range(self.n)]
        for n in range(self.n):
            terms = ((weights[i], totals[n - i], math.perm(n, i) * sign**i) for i in range(n + 1))
            totals.append(ring.sum(terms))
        return totals[-1]

    def count(self, k: int) -> int:
        kinds = self.figure.count(k)
        return math.comb(kinds + self.n - 1, self.n) + self.is_even * math.comb(kinds, self.n)


def side_by_side(figures: Iterable[Figure]) -> Figure:
    """The direct product."""
    copies = Counter(figures)
    identity = tuple((sort, 1, m) for sort, m in enumerate(copies.values()))
    return Listed({identity: 1}, list(copies))


class _CycleRing(Ring):
    """A variable for each length."""

    def __init__(self, budget: Budget, degree: int, most_types: int) -> None:
        super().__init__(budget)
        self._bits, self._most_types = degree.bit_length(), most_types
        self._shifts: dict[int, int] = {}

    def weight(self, length: int) -> Polynomial:
        return {1 << self._shifts.setdefault(length, len(self._shifts) * self._bits): 1}

    def expect_types(self, count: int) -> None:
        if count > self._most_types:
            raise LimitError(
                f"the cycle index has over {self._most_types:,} terms; "
                "count_colorings may do without it"
            )

    def types(self, figure: Figure) -> dict[Cycles, int]:
        total, mask = figure.total(self, 1), (1 << self._bits) - 1
        fields = sorted(self._shifts.items())
        return {
            tuple((length, m) for length, at in fields if (m := monomial >> at & mask)): elements
            for monomial, elements in total.items()
        }


class _ColorRing(Ring):
    """A variable for each color but one, with no exponent above its count."""

    def __init__(self, budget: Budget, counts: Sequence[int]) -> None:
        super().__init__(budget)
        self._units: list[tuple[int, int]] = []
        self.goal, unit = 0, 1
        for count in counts:
            self._units.append((unit, count))
            guard = unit << count.bit_length()
            self.goal, self.bias = self.goal + count * unit, self.bias + guard - (count + 1) * unit
            self.overflow, unit = self.overflow | guard, 2 * guard

    def weight(self, length: int) -> Polynomial:
        return {0: 1} | {length * unit: 1 for unit, count in self._units if length <= count}


def cycle_index(figure: Figure, budget: Budget) -> dict[Cycles, Fraction]:
    types = _CycleRing(budget, figure.degree, MOST_TERMS).types(figure)
    in_order = sorted(types, key=lambda cycles: [(length, -m) for length, m in cycles])
    return {cycles: Fraction(types[cycles], figure.order) for cycles in in_order}


def count_with(figure: Figure, counts: Sequence[int], budget: Budget) -> int:
    """The number of colorings in which each color has so many points."""
    counts = sorted(filter(None, counts))
    if len(counts) < 2 or (isinstance(figure, Symmetric) and _is_whole(figure)):
        return 1
    is_short = math.prod(count + 1 for count in counts[:-1]) <= _SHORT_SERIES
    try:
        ring = _CycleRing(budget, figure.degree, _FEW_TYPES if is_short else MOST_TERMS)
        types = ring.types(figure)
    except LimitError:
        series = _ColorRing(budget, counts[:-1])
        return figure.total(series, 1)[series.goal] // figure.order
    return sum(x * _fixed(cycles, counts, budget) for cycles, x in types.items()) // figure.order


def _is_whole(figure: Symmetric) -> bool:
    return figure.n == figure.degree and not figure.is_even


def _fixed(cycles: Cycles, counts: Sequence[int], budget: Budget) -> int:
    """The ways to give each cycle one color. States that differ by the colors' order are merged."""
    states = {tuple(counts): 1}
    for place, (length, copies) in reversed(list(enumerate(cycles))):
        step = math.gcd(*(shorter for shorter, _ in cycles[:place]))
        partial: dict[tuple[tuple[int, ...], tuple[int, ...], int], int]
        partial = {((), spare, copies): ways for spare, ways in states.items()}
        for _ in counts:
            before, partial = partial, defaultdict(int)
            for (done, (spare, *others), left), ways in before.items():
                room = sum(other // length for other in others)
                takes = range(max(left - room, 0), min(left, spare // length) + 1)
                budget.spend(len(takes) * _COST_OF_A_CHOICE)
                for take in takes:
                    if math.gcd(rest := spare - take * length, step) == step:
                        key = tuple(sorted((*done, rest))), tuple(others), left - take
                        partial[key] += ways * math.comb(left, take)
        states = {done: ways for (done, _, _), ways in partial.items()}
    return sum(states.values())
