"""One object of a search, or some at random, without listing them all where that can be helped."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from isowrap._runtime import deadline
from isowrap.errors import IsowrapError, LimitError, TimeLimitError
from isowrap.generate._search.descent import BUSHY, MOST_NODES, Chance, Descents
from isowrap.generate._search.plan import Plan
from isowrap.generate._search.tree import Batch, joined, taken

# Narrower descents say too little about the size of a tree, and favor some results too much.
_TELLING_ROOM = 256
# A whole walk takes over once descents have met one in so many of the nodes.
_WALK_AT = 8
# Until then it has this share of the time.
_FOR_THE_WALK = 0.25
# Attempts get a start, since one symmetric node can hold up a descent for long.
_FIRST_TURNS = 16
# Nothing tells the size of a flat tree.
_TURNS_IF_FLAT = 1024


def find(plan: Plan, chance: Chance) -> Batch:
    """One result, or none if there is none: from random tries, or else from the plain walk.

    That runs beside them, to show soon that there is none. Its result waits until they have ended
    or the time is up, so only a timeout lets the clock change the answer.
    """
    walk = (_checked(plan, results) for results in plan.results(plan.frontier()))
    began, spent = time.perf_counter(), 0.0
    walked: Batch = []
    try:
        for results in _tries(plan, chance):
            deadline.check()
            if len(results):
                return _checked(plan, results)
            while not len(walked) and spent < _FOR_THE_WALK * (time.perf_counter() - began):
                now = time.perf_counter()
                if (walked := next(walk, None)) is None:
                    return []
                spent += time.perf_counter() - now
    except TimeLimitError:
        if not len(walked):
            raise
    while walked is not None and not len(walked):
        deadline.check()
        walked = next(walk, None)
    return [] if walked is None else walked


def _checked(plan: Plan, results: Batch) -> Batch:
    """The first result, if any."""
    if len(results) and (flaw := plan.flaw(results[:1])):
        raise IsowrapError(f"isowrap is at fault: what it found for {plan.name} {flaw}")
    return results[:1]


def _tries(plan: Plan, chance: Chance) -> Iterator[Batch]:
    """Results from ever wider descents and as many attempts, while a whole walk is far dearer."""
    attempts = iter([]) if plan.parts else plan.tree.attempts(chance)
    if plan.tree.is_flat:
        yield from _turns(plan, attempts, _TURNS_IF_FLAT)
        return
    yield from _turns(plan, attempts, _FIRST_TURNS)
    descents, met = Descents(plan, chance), 0
    for number in itertools.count(1):
        room, size = min(2**number, MOST_NODES), 0
        yield from _turns(plan, attempts, room // 2)
        for level in descents.levels(room, most_met=BUSHY * room * number):
            yield from reversed(level.results or [[]])
            met, size = met + level.met, size + level.size
        is_telling = room >= _TELLING_ROOM and not level.is_cut_short
        if level.is_whole or (is_telling and _WALK_AT * met >= size):
            return


def _turns(plan: Plan, attempts: Iterator[Batch], turns: int) -> Iterator[Batch]:
    """What passes in so many turns. Only an empty batch ends one, so rejected results cost none."""
    for results in attempts:
        yield plan.passed(results)
        turns -= not len(results)
        if turns <= 0:
            return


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
    descents, wanted, met, before = Descents(plan, chance), max(_TELLING_ROOM, 8 * k), 0, 0
    enough, widest = wanted // 4, max(4 * wanted, MOST_NODES)
    room = min(wanted, MOST_NODES)  # since k may be far more than there are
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
