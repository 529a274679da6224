"""Backends on given objects: against the input, against themselves and against each other.

A backend sees only an object's colored graph, so that is tried first, and shuffled in every way.
Then come the answers in the object's own terms, which also test its converter.
"""

import dataclasses
import random
from collections.abc import Iterable
from typing import Any, NamedTuple

from isowrap._base.checks import counted, shown
from isowrap._base.pickling import is_ours
from isowrap._checking.report import Disagreement, Report
from isowrap._checking.roles import CHAIN_WORK, Case, LabelingAndGroup
from isowrap._checking.samples import Sample
from isowrap._checking.subjects import TOO_SLOW, BackendSubject
from isowrap._checking.trial import Trial
from isowrap._labeling.canonical import Canonization
from isowrap._objects.encoding import Encoding
from isowrap._objects.registry import encode
from isowrap._runtime import deadline
from isowrap._runtime.watchdog import call_within
from isowrap.backends._base import Backend, graph_for
from isowrap.errors import TimeLimitError
from isowrap.groups import PermutationGroup
from isowrap.groups._group import short_order


class _Copy(NamedTuple):
    encoding: Encoding[Any]
    mapping: dict[Any, Any]


class _Given(NamedTuple):
    subject: Any
    place: int
    encoding: Encoding[Any]
    samples: dict[str, Sample]  # its graph, as each backend sees it


class _Answer(NamedTuple):
    certificate: bytes
    group: PermutationGroup | None


class _FaultError(Exception):
    """A backend contradicts the object or itself."""

    def __init__(self, check: str, message: str, *others: Any) -> None:
        super().__init__(message)
        self.check, self.others = check, others


class ObjectChecker:
    """Compares the backends' answers, object by object."""

    def __init__(
        self, subjects: list[BackendSubject], seed: int, copies: int, timeout: float | None
    ) -> None:
        self.report = Report(checked={subject.name: 0 for subject in subjects})
        self._subjects, self._rng = subjects, random.Random(seed)
        self._copies, self._timeout = copies, timeout
        self._roles = {subject.name: LabelingAndGroup() for subject in subjects}
        self._trials = {
            x.name: Trial(x, self._roles[x.name], self.report, seed, copies) for x in subjects
        }
        # Where the backends cannot vouch for each other's orders, `auto` does.
        self._is_alone = len(subjects) == 1 and not is_ours(subjects[0].backend)
        self._unshrunk: dict[tuple[str, tuple[str, ...]], Disagreement] = {}
        self._unchecked: list[int] = []
        # For each backend's certificate, the first object to get it and all its certificates.
        self._firsts: dict[tuple[str, bytes], tuple[_Given, dict[str, bytes]]] = {}
        # For a backend's fault on an object, that one and any other that it should equal.
        self._sources: dict[tuple[str, int], tuple[_Given, ...]] = {}

    def check(self, x: Any, encoding: Encoding[Any]) -> None:
        views = {subject.is_direct: subject for subject in self._subjects}
        seen = {is_direct: subject.sample_of(encoding) for is_direct, subject in views.items()}
        samples = {subject.name: seen[subject.is_direct] for subject in self._subjects}
        given = _Given(x, self.report.objects, encoding, samples)
        copies = [_random_copy(encoding, self._rng) for _ in range(self._copies)]
        self.report.objects += 1
        runs = sum(self.report.checked.values())
        for role in self._roles.values():
            role.orders.clear()
        tried = {subject.name: self._run(subject, given, copies) for subject in self._subjects}
        answers = {name: answer for name, answer in tried.items() if answer is not None}
        if sum(self.report.checked.values()) == runs:
            self._unchecked.append(given.place)
        self._compare_groups(given, {name: x.group for name, x in answers.items() if x.group})
        self._compare_classes(given, {name: answer.certificate for name, answer in answers.items()})

    def finish(self, end: float) -> list[Disagreement]:
        """Note the gaps, and return the faults, which are shrunk until about this time."""
        gaps = self.report.gaps
        if not self.report.objects:
            gaps.append("there were no objects to check")
        elif self._unchecked:
            missed = counted(len(self._unchecked), "object")
            gaps.append(f"no backend checked {missed}, first object {self._unchecked[0]}")
        shrunk = (fault for trial in self._trials.values() for fault in trial.disagreements(end))
        return [*map(self._in_own_terms, shrunk), *self._unshrunk.values()]

    def _run(self, subject: BackendSubject, given: _Given, copies: list[_Copy]) -> _Answer | None:
        """The backend's answer, unless it skips the object or is at fault."""
        name, answer = subject.name, None
        try:
            with deadline.time_limit(self._timeout):
                if reason := subject.reason_to_skip(graph_for(subject.backend, given.encoding)):
                    self.report.skipped.setdefault(name, reason)
                    return None
                case = self._trials[name].case([given.samples[name]], given.place)
                if not self._finds_fault(name, case, [given], self._is_alone):
                    has_groups = bool(self._roles[name].orders)
                    answer = call_within(
                        subject.limit,
                        lambda: _verified_answer(
                            subject.backend, given.encoding, copies, has_groups
                        ),
                    )
        except _FaultError as fault:
            case = Case([given.samples[name], *(subject.sample_of(x.encoding) for x in copies)], [])
            if not self._finds_fault(name, case, [given]):
                self._note(fault.check, (name,), f"{name} {fault}", given, *fault.others)
        except Exception as error:
            is_late = isinstance(error, TimeLimitError) and self._timeout is not None
            if is_late or isinstance(error, NotImplementedError):
                self.report.skipped.setdefault(name, TOO_SLOW if is_late else f"raised {error!r}")
                return None
            self._note("error", (name,), f"{name} raised {error!r}", given)
        self.report.checked[name] += 1
        return answer

    def _finds_fault(
        self, name: str, case: Case, given: list[_Given], knows_orders: bool = True
    ) -> bool:
        """Try a backend on colored graphs. A fault there can be shrunk."""
        trial, role = self._trials[name], self._roles[name]
        trial.indices, role.knows_orders = {case.samples[0]: given[0].place}, knows_orders
        before, known = trial.fault_count, dict(trial.faults)
        trial.run([case], are_new=False)
        trial.checked.clear()
        role.knows_orders = True
        if case.samples[0] in trial.too_slow:
            raise TimeLimitError(TOO_SLOW)
        if trial.faults != known:
            self._sources[name, given[0].place] = tuple(given)
        return trial.fault_count > before

    def _compare_groups(self, given: _Given, groups: dict[str, PermutationGroup]) -> None:
        if len({order for name in groups for order in self._roles[name].orders}) > 1:
            cases = {
                name: self._trials[name].case([given.samples[name]], given.place) for name in groups
            }
            if sum(self._is_shown(name, case, [given]) for name, case in cases.items()):
                return
        if len({group.order for group in groups.values()}) > 1:
            found = (f"{short_order(group.order)} by {name}" for name, group in groups.items())
            self._note("order", tuple(groups), f"the group has order {', '.join(found)}", given)
        elif len({_partition(group.orbits) for group in groups.values()}) > 1:
            found = (f"{shown(group.orbits)} by {name}" for name, group in groups.items())
            self._note("orbits", tuple(groups), f"the orbits are {', '.join(found)}", given)

    def _compare_classes(self, given: _Given, certificates: dict[str, bytes]) -> None:
        """A certificate holds the whole object, so classes can be split but never merged."""
        entry = given, certificates
        firsts = {
            name: self._firsts.setdefault((name, c), entry) for name, c in certificates.items()
        }
        self.report.classes += bool(firsts) and all(first is entry for first in firsts.values())
        for witness, (first, earlier) in firsts.items():
            for name, certificate in certificates.items():
                case = Case([given.samples[name], first.samples[name]], [])
                if earlier.get(name, certificate) != certificate and not self._is_shown(
                    name, case, [given, first]
                ):
                    message = f"{name} misses {witness}'s isomorphism to object {first.place}"
                    self._note("classes", (name,), message, given, first.subject)

    def _is_shown(self, name: str, case: Case, given: list[_Given]) -> bool:
        try:
            return self._finds_fault(name, case, given)
        except TimeLimitError:
            return False

    def _in_own_terms(self, fault: Disagreement) -> Disagreement:
        """A plain graph that nothing could be taken from is given back as it came."""
        given, *others = self._sources[fault.backends[0], fault.index]
        if others and fault.check == "relabeling":
            fault = dataclasses.replace(fault, check="classes")
        sample = given.samples[fault.backends[0]]
        if (
            given.encoding.kind == "graph"
            and not sample.features
            and fault.objects[0] == sample.graph
        ):
            rest = [other.subject for other in others] or fault.objects[1:]
            return dataclasses.replace(fault, objects=(given.subject, *rest))
        return fault

    def _note(
        self, check: str, backends: tuple[str, ...], message: str, given: _Given, *others: Any
    ) -> None:
        known, size = self._unshrunk.get((check, backends)), given.samples[backends[0]].size
        if known is None or size < known.size:
            self._unshrunk[check, backends] = Disagreement(
                check=check,
                backends=backends,
                message=message,
                objects=(given.subject, *others),
                index=given.place,
                size=size,
            )


def _random_copy(encoding: Encoding[Any], rng: random.Random) -> _Copy:
    mapping = encoding.labeling(rng.sample(range(encoding.graph.n), encoding.graph.n))
    return _Copy(encode(encoding.relabeled(mapping)), mapping)


def _verified_answer(
    backend: Backend, encoding: Encoding[Any], copies: list[_Copy], has_groups: bool
) -> _Answer:
    own = Canonization(encoding, backend, None)
    if has_groups:
        _check_generators(own.group, encoding)
        _check_order(own.group)
    for copy, mapping in copies:
        other = Canonization(copy, backend, None)
        if other.certificate != own.certificate:
            raise _FaultError("relabeling", "gives a relabeled copy another form", copy.subject)
        back = {image: point for point, image in other.labeling.items()}
        if not encoding.is_image({p: back[image] for p, image in own.labeling.items()}, copy):
            raise _FaultError("labeling", "gives a false isomorphism to a copy", copy.subject)
        if not has_groups:
            continue
        _check_generators(other.group, copy)
        if other.group.order != own.group.order:
            orders = f"{short_order(own.group.order)}, but {short_order(other.group.order)}"
            raise _FaultError("order", f"gives the order {orders} to a copy", copy.subject)
        moved = (map(mapping.__getitem__, orbit) for orbit in own.group.orbits)
        if _partition(moved) != _partition(other.group.orbits):
            raise _FaultError("orbits", "gives a relabeled copy other orbits", copy.subject)
    return _Answer(own.certificate, own.group if has_groups else None)


def _check_generators(group: PermutationGroup, encoding: Encoding[Any]) -> None:
    for generator in group.generators:
        if not encoding.is_image(generator, encoding):
            raise _FaultError("generators", f"gives {generator!r}, which changes the object")


def _check_order(group: PermutationGroup) -> None:
    if group.degree * group.order.bit_length() <= CHAIN_WORK:
        generated = PermutationGroup(group.generators, group.points).order
        if generated != group.order:
            orders = f"{short_order(group.order)}, but generators for {short_order(generated)}"
            raise _FaultError("order", f"gives the order {orders}")


def _partition(orbits: Iterable[Iterable[Any]]) -> frozenset[frozenset[Any]]:
    return frozenset(map(frozenset, orbits))
