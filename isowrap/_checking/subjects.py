"""The code under test, as something that answers questions within a time limit."""

import functools
import math
import operator
import signal
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any, NamedTuple, TypeAlias

from isowrap._base.arrays import ranks
from isowrap._base.pickling import is_ours
from isowrap._base.scope import integers_of_any_length
from isowrap._checking.samples import Sample
from isowrap._graph.colored import ColoredGraph
from isowrap._graph.labeled import LabeledGraph
from isowrap._objects.encoding import Encoding
from isowrap._objects.registry import encode
from isowrap._runtime import deadline
from isowrap._runtime.watchdog import call_within, rehearse
from isowrap.backends._base import Backend, DirectBackend, graph_for
from isowrap.errors import TimeLimitError
from isowrap.groups import PermutationGroup

#: One graph, or two for a test of isomorphism.
Question: TypeAlias = tuple[Sample, ...]

TOO_SLOW = "ran out of time"

_MOST_CHARACTERS = 110
# Nothing hangs on so few vertices, so one rehearsal does for each such size.
_TINY = 10


class SkipError(Exception):
    """No answer, and no fault. The message completes "because it ..."."""


class NoAnswerError(Exception):
    """A crash. Its message follows the subject's name, and equal causes are one fault."""

    def __init__(self, message: str, cause: str) -> None:
        super().__init__(message)
        self.cause = cause


class Subject(ABC):
    """Questions are announced with `prepare`, in lists that belong together, and then asked."""

    #: How many lists it likes to be told of at once.
    batch = 1
    #: Whether `prepare` does all the work. Answers then compare only within one batch.
    answers_at_once = False

    def __init__(self, name: str) -> None:
        self.name = name
        #: The seconds that one answer may take.
        self.limit = math.inf

    @abstractmethod
    def prepare(self, lists: Sequence[Sequence[Question]], are_new: bool) -> None:
        """Announce questions. Those that `are_new` are unlike any that were answered."""

    @abstractmethod
    def ask(self, question: Question) -> Any:
        """The answer. It may raise `SkipError` or `NoAnswerError`."""

    @abstractmethod
    def call_text(self, names: Sequence[str], question: Question) -> str:
        """Python for the answer, where the graphs have these names."""

    def preamble(self) -> list[str]:
        """The lines that such Python needs first."""
        return ["import isowrap as iw"]

    def graph_text(self, sample: Sample) -> str:
        """Python for a graph as the subject gets it."""
        graph = sample.graph
        options = {"colors": graph.colors, "edge_colors": graph.edge_colors}
        given = [f"{name}={list(value)!r}" for name, value in options.items() if value is not None]
        parts = [graph.n, list(graph.edges), *given, *["directed=True"] * graph.directed]
        return f"iw.Graph({', '.join(map(str, parts))})"


class Function(Subject):
    """A function of graphs. It runs in this process, so its state and its output are as usual."""

    def __init__(self, function: Callable[..., Any], name: str | None = None) -> None:
        super().__init__(
            name or getattr(function, "__name__", "").strip("<>").replace("lambda", "f") or "f"
        )
        self._function = function
        self._rehearsals = _Rehearsals(lambda question: function(*self._arguments(question)))

    def prepare(self, lists: Sequence[Sequence[Question]], are_new: bool) -> None:
        self._rehearsals.announce([x for some in lists for x in some], are_new)

    def ask(self, question: Question) -> Any:
        self._rehearsals.clear(question, self.limit)
        arguments = self._arguments(question)
        try:
            answer = call_within(self.limit, lambda: self._function(*arguments))
        except SkipError:
            raise
        except TimeLimitError:
            deadline.check()  # the caller's own limit is no skip
            raise SkipError(TOO_SLOW) from None
        except NotImplementedError as error:
            raise SkipError(f"raised {error!r}") from None
        except (Exception, SystemExit) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"line {place.lineno} of {place.name}"
            raise NoAnswerError(
                f"raised {brief(error)} at {where}", f"{type(error).__name__} at {where}"
            ) from None
        self._rehearsals.answered = question
        return answer

    def call_text(self, names: Sequence[str], question: Question) -> str:
        return f"{self.name}({', '.join(names)})"

    def _arguments(self, question: Question) -> list[Any]:
        return [sample.graph for sample in question]


class _Rehearsals:
    """Finds the questions on which C code hangs or crashes, before this process asks them.

    Forking has its price. So only new graphs are tried, not their copies, until one is dangerous.
    """

    def __init__(self, call: Callable[[Question], object]) -> None:
        self._call = call
        #: The last question that was answered without harm.
        self.answered: Question | None = None
        self._questions: list[Question] = []
        self._pending: list[Question] = []  # those of them that are still to be rehearsed
        self._mishaps: dict[Question, Exception] = {}
        self._tiny_sizes: set[int] = set()
        self._is_possible, self._is_wary = True, False

    def announce(self, questions: list[Question], are_new: bool) -> None:
        self._mishaps.clear()
        self._pending = questions if self._is_wary else []
        if are_new and not self._is_wary:
            firsts: dict[Sample, Question] = {}
            for question in questions:
                firsts.setdefault(question[0].original or question[0], question)
            self._pending = [x for x in firsts.values() if x[0].n not in self._tiny_sizes]
            self._tiny_sizes |= {x[0].n for x in self._pending if x[0].n <= _TINY}
        self._questions = questions

    def clear(self, question: Question, limit: float) -> None:
        """Raise what asking would come to, if that is a skip or a crash."""
        while self._is_possible and limit < math.inf and question in self._pending:
            self._rehearse(self._pending[self._pending.index(question) :], limit)
        if question in self._mishaps:
            raise self._mishaps[question]

    def _rehearse(self, questions: list[Question], limit: float) -> None:
        mishap = rehearse([functools.partial(self._call, x) for x in questions], limit)
        self._pending = []
        if mishap is None:
            return
        # Some libraries do not survive a fork, and then fail where they have answered before.
        harmless = self.answered or (Sample([None] * 2, [(0, 1, None)]),) * len(questions[0])
        self._is_possible = not rehearse([functools.partial(self._call, harmless)], limit)
        if self._is_possible:
            text = ending(mishap.status or 0)
            error = SkipError(TOO_SLOW) if mishap.status is None else NoAnswerError(text, text)
            self._mishaps[last := questions[mishap.place]] = error
            self._is_wary |= mishap.is_in_c
            rest = self._questions if self._is_wary else questions
            self._pending = rest[rest.index(last) + 1 :]


def brief(value: object, unlike: object = "") -> str:
    """An answer as it fits in a line. If need be, that starts shortly before it differs."""
    with integers_of_any_length():
        text, other = (" ".join(repr(x).split()) for x in (value, unlike))
    common = sum(1 for _ in takewhile(bool, map(operator.eq, text, other)))
    start = common - _MOST_CHARACTERS // 4
    if len(text) > _MOST_CHARACTERS and start > 0:
        text = "..." + text[start:]
    return text if len(text) <= _MOST_CHARACTERS else text[: _MOST_CHARACTERS - 3] + "..."


def ending(status: int) -> str:
    """How a process ended. A negative status stands for a signal."""
    if status >= 0:
        return f"exited with status {status}"
    names = (known.name for known in signal.Signals if known == -status)
    return f"crashed with {next(names, f'signal {-status}')}"


class Solved(NamedTuple):
    """A backend's answer. One that only labels has no group."""

    position: Any
    group: PermutationGroup | None


class BackendSubject(Function):
    """A backend, which gets simple graphs whose colors are ranks, unless it `is_direct`."""

    def __init__(self, backend: Backend, name: str, was_asked_for: bool) -> None:
        super().__init__(self._solve, name)
        self.backend, self._was_asked_for = backend, was_asked_for
        self.is_direct = isinstance(backend, DirectBackend)

    def sample_of(self, encoding: Encoding[Any]) -> Sample:
        """An object's graph as the backend sees it."""
        graph = graph_for(self.backend, encoding)
        return (
            Sample.of_labeled(graph)
            if isinstance(graph, LabeledGraph)
            else Sample.of_colored(graph)
        )

    def reason_to_skip(self, graph: ColoredGraph) -> str | None:
        reason = self.backend.refusal(graph)
        if reason is None and not (self._was_asked_for or self.backend.is_practical(graph)):
            return "would take too long"
        return reason

    def preamble(self) -> list[str]:
        made = f"{type(self.backend).__name__}()"
        if is_ours(self.backend):
            made = f"iw.backends.get_backend({self.backend.name!r})"
        imports = [*super().preamble(), "from isowrap.backends import ColoredGraph"]
        return [*imports, f"backend = {made}"]

    def graph_text(self, sample: Sample) -> str:
        if self.is_direct:
            return super().graph_text(sample)
        (graph,) = self._arguments((sample,))
        colors = f", {graph.colors.tolist()}" * (len(graph.cells) > 1)
        return f"ColoredGraph({graph.n}, {sample.pairs}{colors})"

    def call_text(self, names: Sequence[str], question: Question) -> str:
        if self.is_direct:
            return f"iw.canonize({names[0]}, backend).labeling"
        return f"backend.canonical_labeling({names[0]})"

    def _arguments(self, question: Question) -> list[Any]:
        (sample,) = question
        if self.is_direct:
            return [graph_for(self.backend, encode(sample.graph))]
        colors: list[Any] = [color or 0 for color in sample.colors]
        return [ColoredGraph(sample.n, sample.pairs, ranks(colors) if any(colors) else None)]

    def _solve(self, graph: ColoredGraph) -> Solved:
        if reason := self.reason_to_skip(graph):
            raise SkipError(reason)
        position = self.backend.canonical_labeling(graph)
        try:
            group = self.backend.automorphisms(graph)
        except NotImplementedError:
            return Solved(position, None)
        _ = group.order, group.generators  # which may be the backend's work too
        return Solved(position, group)
