"""Spending a budget of time on the corpus.

Entries are first visited in their order. Some mistakes show on few copies only, so a part of the
time goes to visiting entries again with other copies and near misses, the cheapest first.
"""

import heapq
import math
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from isowrap._checking.constructions import NEED_MANY_COPIES
from isowrap._checking.corpus import Entry
from isowrap._checking.roles import Case
from isowrap._checking.trial import Trial

_SEARCHING_SHARE, _REVISITING_SHARE, _CALL_SHARE = 0.85, 0.3, 1 / 40
# No call is stopped sooner than this, unless the user says so.
_SHORTEST_LIMIT = 0.25
# An entry's visits, times its vertices, come to about the first number, within the other two.
_VERTICES_IN_VISITS, _FEWEST_VISITS, _MOST_VISITS = 300, 2, 20
# Some families get this many times the copies, and this many times the time for more visits.
_MANY, _DISCOUNT = 3, 10
_LONGEST_VISIT = 1e6  # seconds; a trial is hurried only by an end that is finite


class _Visit(NamedTuple):
    seconds: float  # spent on its entry so far
    place: int
    earlier: int  # how many visits came before


def call_limit(budget: float) -> float:
    """The seconds after which one call is stopped."""
    return max(budget * _CALL_SHARE, _SHORTEST_LIMIT)


def run_corpus(trial: Trial, entries: Sequence[Entry], features: Sequence[str], end: float) -> None:
    """Go on until a time of `perf_counter`, the end of the corpus, or the first fault.

    The trial's report says how far that got.
    """
    names = {x: name for entry in entries for name, x in entry.samples.items()}
    trial.indices = {sample: index for index, sample in enumerate(names)}
    _Schedule(trial, entries, features).run(end)
    report = trial.report
    report.corpus_size = len(names)
    report.checked[trial.subject.name] = len(trial.checked)
    reached = max(map(trial.indices.__getitem__, trial.checked | trial.too_slow), default=-1) + 1
    report.objects = max(report.objects, reached)
    report.classes = max(report.classes, len({sample.key for sample in trial.checked}))
    slow = (name for x, name in names.items() if x in trial.too_slow and x not in trial.checked)
    report.too_slow = tuple(dict.fromkeys([*report.too_slow, *slow]))


class _Schedule:
    def __init__(self, trial: Trial, entries: Sequence[Entry], features: Sequence[str]) -> None:
        self._trial, self._entries, self._features = trial, entries, features
        self._unseen = deque(_Visit(0, place, 0) for place in range(len(entries)))
        self._waiting: list[_Visit] = []
        self._slow_from: dict[str, int] = {}  # by family, the size that ran out of time

    def run(self, end: float) -> None:
        began, revisiting = time.perf_counter(), 0.0
        # A little is kept for shrinking, and even the least budget buys a start.
        end = began + max((end - began) * _SEARCHING_SHARE, _SHORTEST_LIMIT)
        while (self._unseen or self._waiting) and (now := time.perf_counter()) < end:
            may_revisit = not self._unseen or revisiting < _REVISITING_SHARE * (now - began)
            if self._waiting and may_revisit:
                count = min(self._trial.subject.batch, len(self._waiting))
                revisiting += self._visit([heapq.heappop(self._waiting) for _ in range(count)], end)
            else:
                count = min(self._trial.subject.batch, len(self._unseen))
                self._visit([self._unseen.popleft() for _ in range(count)], end)
            # The smallest graphs are often left out on purpose, and must not hide graver faults.
            faults = self._trial.faults.values()
            if any(fault.size[0] > (fault.check == "error") for fault, _ in faults):
                return

    def _visit(self, visits: list[_Visit], end: float) -> float:
        """Returns the seconds that it took."""
        trial, began = self._trial, time.perf_counter()
        visits = [visit for visit in visits if not self._is_beyond_reach(visit)]
        cases = list(map(self._case, visits))
        got_through = trial.run(
            cases, not any(visit.earlier for visit in visits), min(end, began + _LONGEST_VISIT)
        )
        seconds = time.perf_counter() - began
        for (spent, place, earlier), is_done in zip(visits, got_through, strict=True):
            family, _, samples = self._entries[place]
            n = min(sample.n for sample in samples.values())
            if not earlier and not trial.too_slow.isdisjoint(samples.values()):
                self._slow_from[family] = min(n, self._slow_from.get(family, n))
                trial.too_slow.update(samples.values())
            wanted = max(_FEWEST_VISITS, min(_VERTICES_IN_VISITS // (n + 1), _MOST_VISITS))
            if is_done and earlier + 1 < wanted:
                cost = seconds / len(visits) / (_DISCOUNT if family in NEED_MANY_COPIES else 1)
                visit = _Visit(spent + cost, place, earlier + 1)
                heapq.heappush(self._waiting, visit)
        return seconds

    def _case(self, visit: _Visit) -> Case:
        family, _, samples = self._entries[visit.place]
        factor = _MANY if family in NEED_MANY_COPIES else 1
        return self._trial.case(samples.values(), visit[1:], self._features, factor)

    def _is_beyond_reach(self, visit: _Visit) -> bool:
        """Whether a graph of its family that is no larger has run out of time."""
        family, _, samples = self._entries[visit.place]
        n = min(sample.n for sample in samples.values())
        if visit.earlier or n < self._slow_from.get(family, math.inf):
            return False
        self._trial.too_slow.update(samples.values())
        return True
