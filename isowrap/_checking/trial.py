"""Trying one subject on graphs, and reporting its faults."""

import math
import random
import time
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import combinations, islice, pairwise

from isowrap._checking.explaining import likely_mistake, reproduction
from isowrap._checking.report import Disagreement, Report
from isowrap._checking.roles import Case, Fault, Invariant, Role, Skip
from isowrap._checking.samples import Sample, near_miss
from isowrap._checking.shrinking import Shrinker
from isowrap._checking.subjects import TOO_SLOW, Question, Subject

_NEAR_MISSES = 3
# A graph is paired with so many others of its degrees, on average.
_PARTNERS = 4
# Shrinking gets what is left of the budget, within these numbers of seconds.
_SHORTEST_SHRINKING, _LONGEST_SHRINKING, _SECONDS_FOR_A_STEP = 5.0, 20.0, 0.1
_WAS_STOPPED = "an earlier call was stopped midway, so try timeout=math.inf if it keeps state"
_DOES_NOT_REPEAT = (
    "it does not happen again on these graphs alone: look for chance, or for state that is left "
    "over from earlier graphs"
)


class Trial:
    """Adds to a report what one subject does. Of each kind of fault it keeps the smallest."""

    def __init__(
        self, subject: Subject, role: Role, report: Report, seed: int, copies: int
    ) -> None:
        self.subject, self.role, self.report = subject, role, report
        self._seed, self._copies = seed, copies
        #: The place in the input of each graph that counts; copies and near misses do not.
        self.indices: dict[Sample, int] = {}
        self.checked: set[Sample] = set()
        self.too_slow: set[Sample] = set()
        #: By kind, each with the index of the graph that led to it.
        self.faults: dict[tuple[str, str], tuple[Fault, int]] = {}
        self.fault_count = 0

    def case(
        self,
        originals: Iterable[Sample],
        name: object,
        features: Sequence[str] | None = None,
        factor: int = 1,
    ) -> Case:
        """Graphs with their copies. With `features`, also near misses that need no others.

        The usual number of copies is multiplied by `factor`.
        """
        rng, originals = random.Random(f"{self._seed} {name}"), list(originals)
        alike = ((a, b) for a, b in combinations(originals, 2) if a.degrees == b.degrees)
        pairs = [*dict.fromkeys([*pairwise(originals), *islice(alike, _PARTNERS * len(originals))])]
        samples = [y for x in originals for y in (x, *x.copies(factor * self._copies, rng))]
        for source in rng.choices(originals, k=_NEAR_MISSES) if features is not None else ():
            if missed := near_miss(source, features or (), rng):
                pairs.append((source, missed))
                samples += [missed, *missed.copies(1, rng)]
        return Case(samples, pairs)

    def run(self, cases: Sequence[Case], are_new: bool = True, end: float = math.inf) -> list[bool]:
        """Ask the questions of one batch, and say for each case whether it got through them.

        With an `end`, a time of `perf_counter`, a case is also given up once a call is stopped.
        """
        lists = list(map(self.role.questions, cases))
        self.subject.prepare(lists, are_new)
        if self.subject.answers_at_once:
            self.role = self.role.fresh()
        got_through = []
        for case, questions in zip(cases, lists, strict=True):
            got_through.append(self._ask(case, questions, end))
            if are_new and isinstance(self.role, Invariant):
                verdicts = self.role.told_apart(case)
                self.report.near_misses += len(verdicts)
                self.report.told_apart += sum(verdicts)
        return got_through

    def run_all(self, groups: Iterable[dict[int, Sample]]) -> None:
        """Try groups of graphs, by their indices, however long that takes."""
        pending = deque(groups)
        while pending:
            batch = [pending.popleft() for _ in range(min(self.subject.batch, len(pending)))]
            self.indices |= {x: index for group in batch for index, x in group.items()}
            self.run([self.case(group.values(), min(group)) for group in batch])

    def _note(self, fault: Fault, index: int) -> None:
        self.fault_count += 1
        known = self.faults.get(fault.kind)
        if known is None or fault.size < known[0].size:
            self.faults[fault.kind] = fault, index

    def disagreements(self, end: float, stays_connected: bool = False) -> list[Disagreement]:
        """The faults, shrunk and explained. That may go on a little beyond `end`."""
        shrinker = Shrinker(self.subject, self.role, self._seed, stays_connected)
        now = time.perf_counter()
        end = now + min(max(end - now, _SHORTEST_SHRINKING), _LONGEST_SHRINKING)
        found: list[Disagreement] = []
        for fault, index in self.faults.values():
            share = (end - time.perf_counter()) / (len(self.faults) - len(found))
            found.append(self._explained(*self._shrunk(shrinker, fault, share), index))
        return found

    def _ask(self, case: Case, questions: list[Question], end: float) -> bool:
        is_hurried = end < math.inf
        if is_hurried:  # so that a slow subject still meets every family
            end = min(end, time.perf_counter() + 2 * self.subject.limit)
        for sample, outcome in self.role.outcomes(self.subject, questions):
            if isinstance(outcome, Skip):
                if sample in self.indices and outcome.reason:
                    self.report.skipped.setdefault(self.subject.name, outcome.reason)
                    self.too_slow |= {sample} if outcome.reason == TOO_SLOW else set()
                if is_hurried and outcome.reason == TOO_SLOW:
                    return False
                continue
            if sample in self.indices:
                self.checked.add(sample)
            if outcome:
                self._note(outcome, self.indices.get(sample, self.indices[case.samples[0]]))
            if time.perf_counter() >= end and not self.subject.answers_at_once:
                return False
        return True

    def _shrunk(self, shrinker: Shrinker, fault: Fault, seconds: float) -> tuple[Fault, bool, bool]:
        """The smallest fault, whether nothing more can go, and whether it repeats."""
        began, limit = time.perf_counter(), self.subject.limit
        repeats = shrinker.repeats(fault)
        # Smaller graphs may be far harder, as when edges go and leave isolated vertices.
        if limit < math.inf:
            self.subject.limit = min(limit, _SECONDS_FOR_A_STEP + 4 * (time.perf_counter() - began))
        smaller, is_final = shrinker.shrunk(fault, began + seconds)
        self.subject.limit = limit
        return smaller, is_final, repeats if smaller is fault else shrinker.repeats(smaller)

    def _explained(self, fault: Fault, is_final: bool, repeats: bool, index: int) -> Disagreement:
        subject, remark = self.subject, " (shrinking ran out of time)" * (not is_final)
        hints = [
            likely_mistake(fault, subject, self.role, is_final) if repeats else _DOES_NOT_REPEAT
        ]
        hints += [_WAS_STOPPED] * bool(
            self.too_slow and not subject.answers_at_once and not repeats
        )
        return Disagreement(
            check=fault.check,
            backends=(subject.name,),
            message=f"{subject.name} {fault.message}{remark}",
            objects=tuple(sample.graph for sample in fault.samples),
            index=index,
            size=fault.size,
            expected=fault.expected,
            got=fault.got,
            hint="; ".join(filter(None, hints)),
            code=reproduction(fault, subject, self.role),
        )
