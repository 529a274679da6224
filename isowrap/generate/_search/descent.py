"""Stochastic enumeration: going down a tree with a random sample of each level.

A node of the sample has a weight: one over its chance of being there. So the weighted number of
results is right on average. With one node a level this is Knuth's estimate, and with one of each
kind it is Chen's. No choice depends on a clock, or on how a tree cuts its children into batches.

References
----------
R. Y. Rubinstein, "Stochastic enumeration method for counting NP-hard problems", 2013.
P. C. Chen, "Heuristic sampling: a method for predicting the performance of tree searching
programs", 1992.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from random import Random
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange
from isowrap._base.checks import integer
from isowrap._runtime import deadline
from isowrap.generate._search.plan import Plan
from isowrap.generate._search.tree import Batch, joined, taken

Floats: TypeAlias = NDArray[np.float64]

#: A larger sample would take too much memory.
MOST_NODES = 1 << 16
#: Below nodes with this many children each, those are drawn rather than listed, if the tree can.
BUSHY = 1000
# This share of the room goes to all kinds alike, in case earlier descents missed their results.
_FOR_ALL = 0.2


class Chance(Random):
    """Random numbers, also as arrays, that a seed fixes in every release of Python and NumPy."""

    def __init__(self, seed: int | None) -> None:
        super().__init__(None if seed is None else integer("seed", seed))
        self._bits = np.random.PCG64(self.getrandbits(128))

    def fractions(self, count: int) -> Floats:
        """Numbers from 0 up to 1."""
        return (self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53

    def below(self, bound: int, count: int) -> IntArray:
        """Integers from 0 up to the bound."""
        return (self.fractions(count) * bound).astype(np.int64)

    def order(self, count: int) -> IntArray:
        """A permutation."""
        return np.argsort(self.fractions(count), kind="stable")


class Stratum(NamedTuple):
    """Some nodes of a level, each of which stands for `weight` nodes, a power of two."""

    nodes: Batch
    weight: int
    #: For each stratum of the level above, the share of these nodes that comes from it.
    origins: Floats
    kind: int | None = None

    @property
    def size(self) -> int:
        return self.weight * len(self.nodes)


class Level(NamedTuple):
    """A sample of a level."""

    number: int
    strata: list[Stratum]
    #: The number of nodes from which it was picked.
    met: int
    #: An estimate of the CPU time that listing and filtering the whole level takes.
    seconds: Fraction
    #: Whether no node of this level or above it was left out.
    is_whole: bool
    #: Whether some children were never listed, so that weights mean nothing.
    is_cut_short: bool
    #: For each stratum, its results that pass the filter.
    results: Sequence[Batch] = ()

    @property
    def size(self) -> int:
        """An estimate of the number of nodes in the level."""
        return sum(stratum.size for stratum in self.strata)

    @property
    def found(self) -> list[int]:
        """For each stratum, the number of objects that its results stand for."""
        return [x.weight * len(each) for x, each in zip(self.strata, self.results, strict=True)]


class _Children(NamedTuple):
    """Some children of one stratum. Each stands for `weight` times its own factor."""

    nodes: Batch
    weight: int
    factors: Floats


class _Timed:
    """The batches that a call gives, and the CPU time that they have taken so far."""

    def __init__(self, call: Callable[..., Iterator[Batch]], *arguments: object) -> None:
        clock = time.process_time()
        self._batches = call(*arguments)
        self.seconds = time.process_time() - clock

    def __iter__(self) -> Iterator[Batch]:
        clock = time.process_time()
        for batch in self._batches:
            self.seconds += time.process_time() - clock
            yield batch
            clock = time.process_time()
        self.seconds += time.process_time() - clock


class Descents:
    """Goes down the tree of a plan, and learns each time which kinds of node lead to results."""

    def __init__(self, plan: Plan, chance: Chance) -> None:
        self.plan, self.tree, self.chance, self.top = plan, plan.tree, chance, plan.frontier()
        self._merits: defaultdict[tuple[int, int | None], float] = defaultdict(float)
        self._room, self._most_met = 0, math.inf
        self._is_bushy, self._seconds_for_each, self._quickest = False, 0.0, math.inf

    def levels(self, room: int, most_met: float = math.inf) -> Iterator[Level]:
        """One descent with about `room` nodes a level, which is even, down to its last nodes.

        No more than `most_met` children of a stratum are listed.
        """
        self._room, self._most_met, self._is_bushy = room, most_met, False
        nodes, weight, _ = self._thinned([self.top.nodes], math.inf)
        first = [Stratum(nodes, weight, np.zeros(0))] if len(nodes) else []
        levels = [self._read(Level(self.top.level, first, 0, Fraction(), weight == 1, False))]
        while (level := levels[-1]).strata and level.number != self.tree.depth:
            yield level
            levels.append(
                self._read((self._is_bushy and self._drawn(level)) or self._listed(level))
            )
        yield level
        self._learn(levels)

    def _read(self, level: Level) -> Level:
        results, seconds = [], level.seconds
        for nodes, weight, *_ in level.strata:
            found, clock = self.tree.results(level.number, nodes), time.process_time()
            results.append(self.plan.passed(found))
            if self.plan.where is not None:
                seconds += weight * Fraction(time.process_time() - clock)
        return level._replace(results=results, seconds=seconds)

    def _listed(self, parents: Level) -> Level:
        children, counts, seconds, spent = [], [], Fraction(), 0.0
        self._is_bushy = False
        for nodes, weight, *_ in parents.strata:
            if self._most_met < math.inf:  # or the first parents would always be preferred
                nodes = taken(nodes, self.chance.order(len(nodes)))
            batches = _Timed(self.tree.children, parents.number, nodes)
            kept, stride, count = self._thinned(batches, self._most_met)
            # A whole search makes far fewer calls for its nodes, so their fixed cost is left out.
            self._quickest = min(self._quickest, batches.seconds)
            own = max(batches.seconds - self._quickest, batches.seconds / 10)
            seconds, spent = seconds + weight * Fraction(own), spent + own
            children.append(_Children(kept, weight * stride, np.ones(len(kept))))
            counts.append(count)
            self._is_bushy |= count > BUSHY * len(nodes) or count == self._most_met
        self._seconds_for_each = spent / max(sum(counts), 1)
        is_cut_short = parents.is_cut_short or self._most_met in counts
        is_whole = parents.is_whole and not is_cut_short and sum(counts) <= self._room
        strata = self._strata(parents.number + 1, children, is_whole)
        return Level(parents.number + 1, strata, sum(counts), seconds, is_whole, is_cut_short)

    def _drawn(self, parents: Level) -> Level | None:
        children, self._is_bushy = [], False
        for nodes, weight, *_ in parents.strata:
            if (drawn := self.tree.drawn_children(parents.number, nodes, self.chance)) is None:
                return None
            children.append(_Children(drawn[0], weight, drawn[1]))
            self._is_bushy |= math.fsum(drawn[1]) > BUSHY * len(nodes)
        strata = self._strata(parents.number + 1, children, is_whole=False)
        seconds = sum(x.size for x in strata) * Fraction(self._seconds_for_each)
        met = sum(len(x.nodes) for x in children)
        return Level(parents.number + 1, strata, met, seconds, False, parents.is_cut_short)

    def _thinned(self, batches: Iterable[Batch], most: float) -> tuple[Batch, int, int]:
        """One node from each run of neighbors, the length of the runs, and the number of nodes.

        That varies less than a free choice. Runs double in length when there is no room for more.
        """
        kept: list[Batch] = []
        wanted, stride, met, half = arange(self._room), 1, 0, self._room // 2
        for batch in batches:
            deadline.check()
            start, met = met, int(min(met + len(batch), most))
            while met > start:
                low, high = np.searchsorted(wanted, [start, met])
                if high > low:
                    kept.append(taken(batch, wanted[low:high] - start))
                if met <= self._room * stride:
                    break
                stride *= 2
                kept = [taken(joined(kept), 2 * arange(half) + self.chance.below(2, half))]
                wanted = (half + arange(half)) * stride + self.chance.below(stride, half)
            if met == most:
                break
        return joined(kept), stride, met

    def _strata(self, number: int, children: list[_Children], is_whole: bool) -> list[Stratum]:
        """One for each kind of node, or if there are no kinds, for each stratum of parents."""
        sizes, nodes = [len(x.nodes) for x in children], joined([x.nodes for x in children])
        kinds = self.tree.kinds(number, nodes) if len(nodes) and not is_whole else None
        if kinds is None:
            pairs = zip(children, np.eye(len(children)), strict=True)
            return [Stratum(x.nodes, x.weight, origins) for x, origins in pairs if len(x.nodes)]
        origins = np.repeat(arange(len(children)), sizes)
        exponents = np.repeat([x.weight.bit_length() - 1 for x in children], sizes)
        factors, strata = np.concatenate([x.factors for x in children]), []
        for kind, room in self._rooms(number, np.unique(kinds).tolist()).items():
            places = np.flatnonzero(kinds == kind)
            scale = int(exponents[places].max())  # weights may be beyond any float
            weights = np.ldexp(factors[places], exponents[places] - scale)
            picked, exponent = self._resampled(weights, room, -scale)
            shares = np.bincount(origins[places], weights, len(children)) / math.fsum(weights)
            strata.append(Stratum(nodes[places[picked]], 1 << scale + exponent, shares, kind))
        return [stratum for stratum in strata if stratum.size]

    def _rooms(self, number: int, kinds: list[int]) -> dict[int, float]:
        merits = [self._merits[number, kind] for kind in kinds]
        total, even = math.fsum(merits), self._room / len(kinds)
        if not total:
            return dict.fromkeys(kinds, even)
        rooms = (_FOR_ALL * even + (1 - _FOR_ALL) * self._room * x / total for x in merits)
        return dict(zip(kinds, rooms, strict=True))

    def _resampled(self, weights: Floats, room: float, least: int) -> tuple[IntArray, int]:
        """Places that each stand for 2**exponent, and that exponent. A heavy place may repeat."""
        ends = np.cumsum(weights)
        exponent = max(math.frexp(ends[-1] / room)[1], math.frexp(weights.min())[1] - 1, least)
        count = math.ceil(math.ldexp(ends[-1], -exponent))
        marks = np.ldexp(arange(count) + self.chance.fractions(count), exponent)
        return np.searchsorted(ends, marks[marks < ends[-1]], side="right"), exponent

    def _learn(self, levels: list[Level]) -> None:
        """Trace the results back, and credit each kind with its share of them."""
        total, below = sum(sum(level.found) for level in levels), 0.0
        for level in reversed(levels if total else []):
            shares = np.array([found / total for found in level.found]) + below
            pairs = list(zip(level.strata, shares.tolist(), strict=True))
            for stratum, share in pairs:
                self._merits[level.number, stratum.kind] += share * self._room
            below = sum(stratum.origins * share for stratum, share in pairs)
