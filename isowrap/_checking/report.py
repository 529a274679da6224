"""What a check found."""

import base64
from collections.abc import Iterable
from dataclasses import dataclass, field
from textwrap import indent
from typing import Any

from isowrap._base import html
from isowrap._base.checks import counted
from isowrap._base.pickling import Pickled, Reduced, fields_call
from isowrap.errors import IsowrapError

_LISTED = 3
_ROLES = {
    "certificate": "a certificate",
    "invariant": "an invariant",
    "labeling": "a labeling",
    "isomorphic": "a test of isomorphism",
    "order": "a count of automorphisms",
}


@dataclass(frozen=True)
class Disagreement(Pickled):
    """One kind of fault, with the smallest case in which it was seen.

    Attributes
    ----------
    check : str
        What went wrong. "relabeling" and "classes": isomorphic objects got different answers.
        "merging": others got the same. Or "error", "labeling", "generators", "order" or "orbits".
    backends : tuple of str
        The backend, function or program at fault, or the backends that contradict each other.
    message : str
    objects : tuple
        The one or two objects that show the fault, shrunk until no vertex, edge or color can go.
        A backend's fault is shrunk on the colored graph that it was given.
    index : int
        The place in the input, or in the corpus, of the object that led to it.
    size : tuple of int
        The vertices and edges of the case's graph.
    expected, got : str
        The right answer, and what came back.
    hint : str
        The likely mistake, if the evidence points to one.
    code : str
        Python for a test, which fails until the fault is mended.

    Examples
    --------
    >>> import isowrap as iw
    >>> fault = iw.check_function(lambda graph: 1, "order").smallest
    >>> fault.objects, fault.expected, fault.got
    ((<Graph: 2 vertices, 0 edges>,), '2', '1')

    See Also
    --------
    cross_check, check_function, Report
    """

    check: str
    backends: tuple[str, ...]
    message: str
    objects: tuple[Any, ...]
    index: int
    size: tuple[int, int]
    expected: str = ""
    got: str = ""
    hint: str = ""
    code: str = ""

    def __str__(self) -> str:
        head = f"{self.check}: {self.message}, for object {self.index}"
        lines = [f"{name}: {text}" for name, text in self._details()]
        return "\n  ".join([head, *lines]) + indent("\n" + self.code, "    ").rstrip()

    def _repr_html_(self) -> str:
        table = html.card(f"{self.check}: {self.message}", self._details())
        return table + self._picture() + (self.code and html.code(self.code))

    def _as_call(self) -> Reduced:
        return fields_call("isowrap:Disagreement", self)

    def _details(self) -> list[tuple[str, str]]:
        case = " and ".join(map(repr, self.objects))
        rows = {
            "smallest case": case,
            "expected": self.expected,
            "got": self.got,
            "likely": self.hint,
        }
        return [(name, text) for name, text in rows.items() if text]

    def _picture(self) -> str:
        """Nothing, if there is no matplotlib or the objects are too large to draw."""
        try:
            from isowrap import draw

            figure: Any = draw.gallery(self.objects, titles="ab"[: len(self.objects)])
        except (ImportError, IsowrapError):
            return ""
        data = base64.b64encode(figure._repr_png_()).decode()
        return f'<img alt="the smallest case" src="data:image/png;base64,{data}"/>'


@dataclass(repr=False)
class Report(Pickled):
    """The outcome of a check. It is true if `ok` is, and prints as a summary.

    Attributes
    ----------
    objects : int
        The number of objects given, or how many of the corpus were reached.
    classes : int
        The number of isomorphism classes among those that were checked.
    checked : dict
        For each backend or function, the number of objects it ran on.
    skipped : dict
        For each that left objects out, the first reason.
    disagreements : list
        One for each kind of fault and each backend, smallest case first.
    gaps : list of str
        What should have been checked and was not.
    role : str or None
        That of a function or a program.
    corpus_size : int or None
        The number of graphs in the corpus, if that was used.
    too_slow : tuple of str
        The graphs that were left out because a call ran out of time.
    near_misses, told_apart : int
        For an invariant, how many pairs of similar graphs it met, and gave different values.

    Examples
    --------
    >>> import isowrap as iw
    >>> report = iw.cross_check([iw.Graph(3, [(0, 1)])], ["native", "cert2"])
    >>> report.ok, report.checked
    (True, {'native': 1, 'cert2': 1})

    See Also
    --------
    cross_check, check_function, Disagreement
    """

    objects: int = 0
    classes: int = 0
    checked: dict[str, int] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    disagreements: list[Disagreement] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    role: str | None = None
    corpus_size: int | None = None
    too_slow: tuple[str, ...] = ()
    near_misses: int = 0
    told_apart: int = 0

    @property
    def ok(self) -> bool:
        """Whether no fault was found, and all that was given was checked."""
        return not self.disagreements and not self.gaps

    @property
    def smallest(self) -> Disagreement | None:
        """The disagreement with the smallest case, if there is any."""
        return self.disagreements[0] if self.disagreements else None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        lines = [*map(str, self.disagreements), *self.gaps]
        lines += [f"{name}: {text}" for name, text in self._coverage()]
        return "\n".join([self._headline(), *(indent(line, "  ") for line in lines)])

    def __repr__(self) -> str:
        return f"<Report {self._headline()}>"

    def _repr_html_(self) -> str:
        card = html.card(self, [*(("gap", gap) for gap in self.gaps), *self._coverage()])
        return card + "".join(fault._repr_html_() for fault in self.disagreements)

    def _as_call(self) -> Reduced:
        return fields_call("isowrap:Report", self)

    def _coverage(self) -> list[tuple[str, str]]:
        rows, total = [], self.corpus_size or self.objects
        for name, count in self.checked.items():
            reason = self.skipped.get(name)
            why = f"; skipped some because it {reason}" if reason else ""
            rows.append((name, f"checked {count} of {total}{why}"))
        if slow := self.too_slow:
            more = f"; and {len(slow) - _LISTED} more" * (len(slow) > _LISTED)
            rows.append(("skipped at the timeout", "; ".join(slow[:_LISTED]) + more))
        if self.role == "invariant":
            rows.append(("near misses", f"tells {self.told_apart} of {self.near_misses} apart"))
        return rows

    def _headline(self) -> str:
        size = counted(self.objects, "object")
        if self.corpus_size is not None:
            most = max(self.checked.values(), default=0)
            size = f"{most} of the {self.corpus_size} graphs of the corpus"
        if self.disagreements:
            return f"FAILED: {counted(len(self.disagreements), 'disagreement')} on {size}"
        if self.gaps:
            return f"INCOMPLETE: {self.gaps[0]}"
        ran = [name for name, count in self.checked.items() if count]
        if self.role:
            who = f"{ran[0]} passes as {_ROLES[self.role]}"
        else:
            who = f"{', '.join(ran)} agree" if len(ran) > 1 else f"only {ran[0]} ran"
        if self.corpus_size is not None:
            slow = f", and skipped {len(self.too_slow)} as too slow" * bool(self.too_slow)
            return f"ok: checked {size}{slow}; {who}"
        return f"ok: {size} in {counted(self.classes, 'class', 'classes')}; {who}"


def in_order(disagreements: Iterable[Disagreement]) -> list[Disagreement]:
    return sorted(disagreements, key=lambda fault: (fault.size, fault.index))
