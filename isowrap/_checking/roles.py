"""What each kind of function must answer, and the faults that its answers show."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Set
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from isowrap._base.arrays import ints
from isowrap._base.checks import shown
from isowrap._checking.samples import Sample
from isowrap._checking.subjects import NoAnswerError, Question, SkipError, Solved, Subject, brief
from isowrap._graph.graph import to_bytes
from isowrap.errors import UnsupportedTypeError
from isowrap.groups import PermutationGroup
from isowrap.groups._chain import StabilizerChain
from isowrap.groups._group import short_order

# Schreier-Sims confirms an order while the degree times the order's bits is at most this.
CHAIN_WORK = 5000


class Case(NamedTuple):
    """Samples to ask about, each before its copies, and those pairs that are near misses."""

    samples: list[Sample]
    pairs: list[tuple[Sample, Sample]]


class Fault(NamedTuple):
    """A wrong answer, or two answers that cannot both be right."""

    check: str  # as in `Disagreement`
    samples: tuple[Sample, ...]
    answers: tuple[Any, ...]
    message: str  # which follows the subject's name
    expected: str
    got: str
    cause: str = ""  # faults of one check are the same if this is

    @property
    def kind(self) -> tuple[str, str]:
        is_apart = self.check == "error" and not self.size[0]  # and no excuse for other crashes
        return self.check, self.cause + " on the empty graph" * is_apart

    @property
    def size(self) -> tuple[int, int]:
        return max(sample.size for sample in self.samples)


class Skip(NamedTuple):
    reason: str


class _Answered(NamedTuple):
    sample: Sample
    answer: Any
    value: Hashable  # what must be equal in a class


class Role(ABC):
    """Judges answers. An instance remembers those that it has seen."""

    def __init__(self) -> None:
        # For each graph of the present case, the first answer in its class.
        self._firsts: dict[Sample, _Answered] = {}

    def fresh(self) -> "Role":
        return type(self)()

    def questions(self, case: Case) -> list[Question]:
        return [(sample,) for sample in case.samples]

    @abstractmethod
    def judge(self, question: Question, answer: Any) -> Fault | None: ...

    def outcomes(
        self, subject: Subject, questions: list[Question]
    ) -> Iterator[tuple[Sample, Fault | Skip | None]]:
        """Ask the prepared questions of one case. Each outcome comes with the graph it is about."""
        self._firsts, skipped = {}, set()
        for question in questions:
            original = question[0].original or question[0]
            if original in skipped:
                continue
            try:
                answer = subject.ask(question)
            except SkipError as error:
                skipped.add(original)
                yield original, Skip(str(error))
            except NoAnswerError as error:
                yield original, Fault("error", question, (), str(error), "", "", error.cause)
            else:
                yield original, self.judge(question, answer)

    def _split(self, sample: Sample, answer: Any, value: Hashable, what: str) -> Fault | None:
        if (original := sample.original or sample) not in self._firsts:
            alike = (first for other, first in self._firsts.items() if other.key == original.key)
            self._firsts[original] = next(alike, _Answered(sample, answer, value))
        first, first_answer, first_value = self._firsts[original]
        if first is sample or first_value == value:
            return None
        return Fault(
            check="relabeling",
            samples=(first, sample),
            answers=(first_answer, answer),
            message=f"gives isomorphic graphs different {what}",
            expected=f"equal {what}",
            got=f"{brief(first_answer, answer)} and {brief(answer, first_answer)}",
        )


class Invariant(Role):
    """Isomorphic graphs get equal values."""

    def judge(self, question: Question, answer: Any) -> Fault | None:
        return self._split(question[0], answer, _frozen(answer), "values")

    def told_apart(self, case: Case) -> list[bool]:
        """For each near miss of the case just judged, whether its values differ."""
        known = self._firsts
        pairs = ((a, b) for a, b in case.pairs if a in known and b in known and a.key != b.key)
        return [known[a].value != known[b].value for a, b in pairs]


class Certificate(Role):
    """Values are equal exactly for isomorphic graphs."""

    def __init__(self) -> None:
        super().__init__()
        self._owners: dict[Hashable, Sample] = {}

    def judge(self, question: Question, answer: Any) -> Fault | None:
        sample, value = question[0], _frozen(answer)
        if fault := self._split(sample, answer, value, "certificates"):
            return fault
        owner = self._owners.setdefault(value, sample)
        if owner.key == sample.key:
            return None
        return Fault(
            check="merging",
            samples=(owner, sample),
            answers=(answer, answer),
            message="gives one certificate to graphs that are not isomorphic",
            expected="different certificates",
            got=f"{brief(answer)} for both",
        )


class Labeling(Role):
    """Isomorphic graphs become equal when each vertex moves to its position."""

    def judge(self, question: Question, answer: Any) -> Fault | None:
        (sample,) = question
        position = permutation_in(answer, sample.n)
        if position is None:
            expected = f"each of the {sample.n} positions from 0 once"
            return Fault(
                "labeling", question, (answer,), "gives no permutation", expected, brief(answer)
            )
        fault = self._split(sample, position, to_bytes(sample.graph, position), "forms")
        return fault and fault._replace(got=f"the labelings {fault.got}")


class Order(Role):
    """The number of automorphisms."""

    def judge(self, question: Question, answer: Any) -> Fault | None:
        answer = answer.item() if isinstance(answer, np.generic) else answer
        is_number = isinstance(answer, Real) or hasattr(answer, "as_integer_ratio")
        if is_number and answer == question[0].order:
            return None
        return wrong_order(question[0], answer)


class Isomorphic(Role):
    """Whether two graphs are isomorphic."""

    def questions(self, case: Case) -> list[Question]:
        copies = {x.original: x for x in case.samples}
        alike = [(x.original, x) for x in case.samples if x.original]
        others = [(a, copies.get(b, b)) for a, b in case.pairs]
        return [*alike, *others, *(pair[::-1] for pair in others)]

    def judge(self, question: Question, answer: Any) -> Fault | None:
        truth = question[0].key == question[1].key
        if not (isinstance(answer, int | np.integer | np.bool_) and int(answer) in (0, 1)):
            return Fault(
                "error", question, (answer,), "gives no truth value", str(truth), brief(answer)
            )
        if bool(answer) == truth:
            return None
        check, message = (
            ("relabeling", "denies an isomorphism")
            if truth
            else ("merging", "takes different graphs for isomorphic")
        )
        return Fault(check, question, (answer,), message, str(truth), brief(answer))


class LabelingAndGroup(Labeling):
    """A backend's answers. Unless it `knows_orders`, it only collects them."""

    def __init__(self, knows_orders: bool = True) -> None:
        super().__init__()
        self.knows_orders = knows_orders
        self.orders: set[int] = set()

    def fresh(self) -> Role:
        return LabelingAndGroup(self.knows_orders)

    def judge(self, question: Question, answer: Solved) -> Fault | None:
        fault = super().judge(question, answer.position)
        return (
            fault if fault or answer.group is None else self._judge_group(question[0], answer.group)
        )

    def _judge_group(self, sample: Sample, group: PermutationGroup) -> Fault | None:
        n, generators = sample.n, []
        own = to_bytes(sample.graph)
        for generator in group.generators:
            images = permutation_in([generator.get(vertex, vertex) for vertex in range(n)], n)
            if images is None or to_bytes(sample.graph, images) != own:
                message = "gives a generator that is no automorphism"
                return Fault(
                    "generators",
                    (sample,),
                    (images,),
                    message,
                    "one that keeps edges and colors",
                    str(generator),
                )
            generators.append(ints(images))
        self.orders.add(group.order)
        if not self.knows_orders:
            return None
        if group.order != sample.order:
            return wrong_order(sample, group.order)
        if sample.original is None and n * group.order.bit_length() <= CHAIN_WORK:
            generated = StabilizerChain(n, generators, (), group.order).order
            if generated != group.order:
                return wrong_order(sample, generated)._replace(
                    message="gives too few generators for its order", cause="generated"
                )
        return None


ROLES: dict[str, type[Role]] = {
    "certificate": Certificate,
    "invariant": Invariant,
    "labeling": Labeling,
    "isomorphic": Isomorphic,
    "order": Order,
}


def wrong_order(sample: Sample, answer: Any) -> Fault:
    got = short_order(answer) if type(answer) is int and answer > 0 else brief(answer)
    return Fault(
        "order", (sample,), (answer,), "gives the wrong order", short_order(sample.order), got
    )


def permutation_in(answer: Any, n: int) -> list[int] | None:
    """The images of 0 to n - 1, if a sequence or a mapping holds a permutation."""
    if isinstance(answer, Set | Iterator):
        return None
    try:
        is_mapping = isinstance(answer, Mapping) and len(answer) == n
        images = [
            operator.index(x) for x in ([answer[v] for v in range(n)] if is_mapping else answer)
        ]
    except (TypeError, KeyError):
        return None
    return images if sorted(images) == list(range(n)) else None


def _frozen(value: Any) -> Hashable:
    """A value that can be looked up. Lists, sets, dicts and arrays compare by what they hold."""
    try:
        hash(value)
    except TypeError:
        pass
    else:
        return value  # type: ignore[no-any-return]
    if isinstance(value, np.ndarray):
        return value.shape, _frozen(value.tolist())
    if isinstance(value, Mapping):
        return frozenset((key, _frozen(item)) for key, item in value.items())
    if isinstance(value, Set):
        return frozenset(value)
    if isinstance(value, list | tuple | bytearray):
        return tuple(map(_frozen, value))
    raise UnsupportedTypeError(f"the function must return something hashable, not {shown(value)}")
