"""The cycle types of a group, from far fewer elements than it has, since conjugates share one."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints
from isowrap._runtime import deadline
from isowrap.errors import LimitError
from isowrap.groups._subgroups import Subgroup

#: Permutations as rows, and how many elements of the group each stands for.
Weighted: TypeAlias = tuple[IntArray, Sequence[int]]
#: The sort of some cycles' points, their length, and how many they are.
CycleType: TypeAlias = tuple[tuple[int, int, int], ...]

#: Elements are listed while they have at most this many images together.
MOST_LISTED = 1 << 16
# A step down a stabilizer chain takes as long as reading this many elements.
_COST_OF_A_COSET = 200


class Budget:
    """A limit on work that is the same on every machine. Its unit is one image or one term."""

    def __init__(self, work: int, refusal: str) -> None:
        self.work, self.refusal = work, refusal

    def expect(self, work: int) -> None:
        if work > self.work:
            raise LimitError(self.refusal)

    def spend(self, work: int) -> None:
        deadline.check()
        self.expect(work)
        self.work -= work


def cycle_types(
    elements: Iterable[Weighted], sorts: IntArray, budget: Budget
) -> Counter[CycleType]:
    """How many elements have each type. The points of an orbit are of one sort."""
    n, found = len(sorts), Counter[bytes]()
    for rows, weights in elements:
        budget.spend(rows.size)
        lengths = _cycle_lengths(rows)
        cycles = np.sort((sorts * (n + 1) + lengths) * (lengths > 0))
        for row, weight in zip(cycles, weights, strict=True):
            found[row[row.searchsorted(1) :].tobytes()] += weight
    counted = ((Counter(np.frombuffer(key, np.int64).tolist()), x) for key, x in found.items())
    return Counter(
        {tuple((c // (n + 1), c % (n + 1), m) for c, m in each.items()): x for each, x in counted}
    )


def _cycle_lengths(rows: IntArray) -> IntArray:
    """At the least point of each cycle its length, and 0 elsewhere; by pointer doubling."""
    jumps = (rows + rows.shape[1] * arange(len(rows))[:, np.newaxis]).ravel()
    least = arange(rows.size)
    while ((ahead := least[jumps]) < least).any():
        least, jumps = np.minimum(least, ahead), jumps[jumps]
    return np.bincount(least, minlength=rows.size).reshape(rows.shape)


def representatives(group: Subgroup, budget: Budget) -> Iterator[Weighted]:
    """Elements that are conjugate to all others, in the right proportions."""
    turn = max(group.generators, key=_order)
    if (order := _order(turn)) == group.order:
        return _powers(turn, order)
    if 2 * order == group.order and order > 2:
        for flip in group.generators:
            if (turn[flip[turn]] == flip).all():  # so the group is dihedral
                flips = np.stack([flip, turn[flip]]), [order - order // 2, order // 2]
                return itertools.chain(_powers(turn, order), [flips])
    return _by_cosets(group, budget)


def _order(element: IntArray) -> int:
    return math.lcm(*set(_cycle_lengths(element[np.newaxis])[0].tolist()) - {0})


def _powers(element: IntArray, order: int, prime: int = 2) -> Iterator[Weighted]:
    """One generator of each subgroup of a cyclic group, by the primes from this one on."""
    if order == 1:
        yield element[np.newaxis], [1]
        return
    while order % prime:
        prime += 1
    share = math.gcd(order, prime ** order.bit_length())
    rest = order // share
    while share:
        generators = share - share // prime
        for rows, (weight,) in _powers(element, rest, prime + 1):
            yield rows, [weight * generators]
        element, share = _power(element, prime), share // prime


def _power(element: IntArray, exponent: int) -> IntArray:
    power = element
    for bit in bin(exponent)[3:]:
        power = element[power[power]] if bit == "1" else power[power]
    return power


def _by_cosets(group: Subgroup, budget: Budget) -> Iterator[Weighted]:
    """Choose the image of one point after another, up to conjugation.

    The elements with the images chosen so far are a coset `start * rest`. Conjugation by `keeping`,
    which fixes those points and their images, maps it to itself.
    """
    pending = [(arange(group.degree), group, group, 1)]
    while pending:
        start, rest, keeping, weight = pending.pop()
        if rest.order == 1 or rest.order * rest.degree <= MOST_LISTED:
            yield start[rest.elements], [weight] * rest.order
            continue
        budget.expect(rest.order // keeping.order * rest.degree)
        point = min(rest.moved - keeping.moved or rest.moved)
        (smaller, level), keeping = rest.link(point), keeping.fixing(point)
        images = Counter(keeping.least[start[each]] for each in level.orbit)
        sources = np.argsort(start).tolist()
        for image, size in images.items():
            budget.spend(group.degree * (_COST_OF_A_COSET if keeping.order > 1 else 1))
            longer = start[level.sending(sources[image])]
            pending.append((longer, smaller, keeping.fixing(image), weight * size))


def on_tuples(
    cells: list[list[int]], degree: int, tuples: IntArray, ordered: bool, budget: Budget
) -> Iterator[Weighted]:
    """For all permutations that keep each cell, as they act on some tuples or sets of points."""
    budget.expect(math.prod(partition_count(len(cell)) for cell in cells) * len(tuples))

    def keys(points: IntArray) -> IntArray:
        digits = points if ordered else np.sort(points)
        return ints(digits @ degree ** arange(tuples.shape[1]))

    places = np.argsort(own := keys(tuples))
    classes = itertools.product(*(_symmetric_classes(ints(cell)) for cell in cells))
    moved = np.concatenate(cells)
    while some := list(itertools.islice(classes, 1 + MOST_LISTED // len(tuples))):
        rows = np.tile(arange(degree), (len(some), 1))
        rows[:, moved] = [np.concatenate([images for images, _ in each]) for each in some]
        sizes = [math.prod(size for _, size in each) for each in some]
        yield places[own[places].searchsorted(keys(rows[:, tuples]))], sizes


def _symmetric_classes(cell: IntArray) -> Iterator[tuple[IntArray, int]]:
    """For each partition, the images of the cell under such cycles, and the size of the class."""
    n = len(cell)
    pending: list[tuple[list[int], int, int]] = [([], n, math.factorial(n))]
    while pending:
        images, length, size = pending.pop()
        if length == 1:
            yield cell[[*images, *range(len(images), n)]], size // math.factorial(n - len(images))
            continue
        for copies in range(1, (n - len(images)) // length + 2):
            pending.append((images, length - 1, size))
            start = len(images)
            images, size = [*images, *range(start + 1, start + length), start], size // length
            size //= copies


def partition_count(n: int) -> int:
    """The number of classes of a symmetric group; less, but beyond any budget, if n is over 200."""
    n = min(n, 200)
    counts = [1] + [0] * n
    for part in range(1, n + 1):
        for total in range(part, n + 1):
            counts[total] += counts[total - part]
    return counts[n]
