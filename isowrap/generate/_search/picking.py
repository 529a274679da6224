"""One object of a search, or some at random, without listing them all where that can be helped."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from isowrap._runtime import deadline
from isowrap.errors import IsowrapError, LimitError
from isowrap.generate._search.descent import MOST_NODES, Chance, Descents, ever_wider
from isowrap.generate._search.plan import Plan
from isowrap.generate._search.tree import Batch, joined, taken

# Narrower descents say too little about the size of a tree, and favor some results too much.
_TELLING_ROOM = 256
# A whole walk takes over once descents have met one in so many of the nodes.
_WALK_AT = 8


def find(plan: Plan, chance: Chance) -> Batch:
    """One result, or none if there is none."""
    for results in _tries(plan, chance):
        deadline.check()
        if len(results):
            if flaw := plan.family.flaw(results[:1]):
                raise IsowrapError(f"isowrap is at fault: what it found for {plan.name} {flaw}")
            return results[:1]
    return []


def _tries(plan: Plan, chance: Chance) -> Iterator[Batch]:
    """Results from ever wider descents, and from as many attempts. By the end, all have come."""
    attempts = (plan.passed(x) for x in ([] if plan.parts else plan.tree.attempts(chance)))
    if plan.tree.is_flat:
        yield from itertools.islice(attempts, _TELLING_ROOM)
        yield from plan.results(plan.frontier())
        return
    descents, met = Descents(plan, chance), 0
    yield plan.passed(descents.top.finished)
    for room, most_met in ever_wider():
        yield from itertools.islice(attempts, room // 2)
        size = 0
        for level in descents.levels(room, most_met):
            yield from reversed(level.results)
            met, size = met + level.met, size + level.size
        if level.is_whole:
            return
        if room >= _TELLING_ROOM and not level.is_cut_short and _WALK_AT * met >= size:
            break
    yield from plan.results(descents.top)


class _Reservoir:
    """The k results with the least random keys, which are a uniform sample in a random order."""

    def __init__(self, k: int, chance: Chance) -> None:
        self.k, self.chance = k, chance
        self._keys: list[Any] = [np.zeros(0)]
        self._results: list[Batch] = []
        self._bound, self._held = np.inf, 0

    def add(self, results: Batch, chances: float = 1.0) -> None:
        """Offer results, each with so many chances. That is priority sampling."""
        keys = self.chance.fractions(len(results)) / chances
        places = np.flatnonzero(keys < self._bound)
        if len(places):
            self._keys.append(keys[places])
            self._results.append(taken(results, places))
            self._held += len(places)
        if self._held > 2 * self.k:
            self._trim()

    def results(self) -> Batch:
        self._trim()
        return self._results[0]

    def _trim(self) -> None:
        keys = np.concatenate(self._keys)
        best = np.argsort(keys, kind="stable")[: self.k]
        self._keys, self._results = [keys[best]], [taken(joined(self._results), best)]
        self._held = len(best)
        self._bound = keys[best[-1]] if len(best) == self.k else np.inf


def sample(plan: Plan, k: int, chance: Chance, exact: bool) -> Batch:
    """So many random results, or all."""
    if not k:
        return []
    weighted = None if exact or plan.tree.is_flat else _by_descents(plan, k, chance)
    reservoir = _Reservoir(k, chance)
    for results, chances in weighted or ((x, 1.0) for x in plan.results(plan.frontier())):
        deadline.check()
        reservoir.add(results, chances)
    return reservoir.results()


def _by_descents(plan: Plan, k: int, chance: Chance) -> list[tuple[Batch, float]] | None:
    """Results with their weights; None if a whole walk is no dearer.

    They come from the first descent that meets enough, and agrees with the last on their number.
    """
    descents, room, met, before = Descents(plan, chance), max(_TELLING_ROOM, 8 * k), 0, 0
    enough, widest = room // 4, max(4 * room, MOST_NODES)
    above = plan.passed(descents.top.finished)
    while room <= widest:
        levels = list(descents.levels(room))
        met += sum(level.met for level in levels)
        if levels[-1].is_whole or _WALK_AT * met >= sum(level.size for level in levels):
            return None
        found = [(above, 1)] + [
            (_distinct(results), stratum.weight)
            for level in levels
            for stratum, results in zip(level.strata, level.results, strict=True)
        ]
        count = sum(weight * len(results) for results, weight in found)
        squares = sum(weight**2 * len(results) for results, weight in found)
        # With uneven weights, so many results are worth as much as count**2 / squares even ones.
        if count**2 >= enough * squares and before <= 2 * count <= 4 * before > 0:
            return [
                (results, weight / count or 1e-300) for results, weight in found if len(results)
            ]
        room, before = 2 * room, count
    raise LimitError(
        f"the objects of {plan.name} are too rare in its tree, or too unevenly spread, for a "
        "sample that is close to uniform; find() gives single ones"
    )


def _distinct(results: Batch) -> Batch:
    """Children that are drawn, which are always rows of an array, may repeat."""
    is_table = isinstance(results, np.ndarray) and results.size
    return np.unique(results, axis=0) if is_table else results
