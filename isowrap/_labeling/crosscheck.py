"""Backends against the input, against themselves and against each other; and the report."""

import random
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from isowrap._base import html
from isowrap._base.arrays import IntArray, arange, ints
from isowrap._base.checks import check_objects, counted, integer, names_options, shown
from isowrap._base.pickling import Pickled, Reduced, fields_call
from isowrap._graph.colored import ColoredGraph
from isowrap._labeling.canonical import Canonization, positions_in
from isowrap._objects.encoding import Encoding
from isowrap._objects.registry import encode
from isowrap._objects.restricted import RestrictedEncoding, restricted
from isowrap._runtime import deadline
from isowrap.backends import Backend, available_backends, get_backend
from isowrap.errors import InputError, TimeLimitError
from isowrap.groups import PermutationGroup
from isowrap.groups._group import short_order

# Schreier-Sims confirms an order while the degree times the order's bits is at most this.
_CHAIN_WORK = 5000


@dataclass(frozen=True)
class Disagreement(Pickled):
    """One kind of fault, with the smallest case in which it was seen.

    Attributes
    ----------
    check : str
        One of "error", "labeling", "relabeling", "generators", "order", "orbits" and "classes".
    backends : tuple of str
        The backend at fault, or those that contradict each other.
    message : str
    objects : tuple
        The object that shows the fault; a second one is isomorphic to it.
    index : int
        The place of the first of these in the input.
    size : tuple of int
        The vertices and edges of its colored graph.

    Examples
    --------
    >>> import isowrap as iw
    >>> iw.cross_check([iw.Graph(3, [(0, 1)])], ["native", "cert2"]).disagreements
    []

    See Also
    --------
    cross_check, Report
    """

    check: str
    backends: tuple[str, ...]
    message: str
    objects: tuple[Any, ...]
    index: int
    size: tuple[int, int]

    def _as_call(self) -> Reduced:
        return fields_call("isowrap:Disagreement", self)

    def __str__(self) -> str:
        return f"{self.check}: {self.message}, for object {self.index}, {self.objects[0]!r}"


@dataclass(repr=False)
class Report(Pickled):
    """The outcome of `cross_check`. It is true if `ok` is, and prints as a summary.

    Attributes
    ----------
    objects : int
        The number of objects given.
    classes : int
        The number of isomorphism classes among those that were checked.
    checked : dict
        For each backend, the number of objects it ran on.
    skipped : dict
        For each backend that left objects out, the first reason.
    disagreements : list
        One for each kind of fault and each backend, smallest case first.
    gaps : list of str
        What should have been checked and was not.

    Examples
    --------
    >>> import isowrap as iw
    >>> report = iw.cross_check([iw.Graph(3, [(0, 1)])], ["native", "cert2"])
    >>> report.ok, report.checked
    (True, {'native': 1, 'cert2': 1})

    See Also
    --------
    cross_check, Disagreement
    """

    objects: int = 0
    classes: int = 0
    checked: dict[str, int] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    disagreements: list[Disagreement] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether everything was checked and no fault was found."""
        return not self.disagreements and not self.gaps

    @property
    def smallest(self) -> Disagreement | None:
        """The disagreement with the smallest case, if there is any."""
        return self.disagreements[0] if self.disagreements else None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        lines = [*map(str, self.disagreements), *self.gaps]
        lines += [f"{name}: {self._coverage(name)}" for name in self.checked]
        return "\n  ".join([self._headline(), *lines])

    def __repr__(self) -> str:
        return f"<Report {self._headline()}>"

    def _repr_html_(self) -> str:
        rows: list[list[object]] = [["fault", fault] for fault in self.disagreements]
        rows += [["gap", gap] for gap in self.gaps]
        rows += [[name, self._coverage(name)] for name in self.checked]
        return html.card(self, rows)

    def _as_call(self) -> Reduced:
        return fields_call("isowrap:Report", self)

    def _coverage(self, name: str) -> str:
        reason = f"; skipped some because it {self.skipped[name]}" if name in self.skipped else ""
        return f"checked {self.checked[name]} of {self.objects}{reason}"

    def _headline(self) -> str:
        if self.disagreements:
            found = counted(len(self.disagreements), "disagreement")
            return f"FAILED: {found} on {counted(self.objects, 'object')}"
        if self.gaps:
            return f"INCOMPLETE: {self.gaps[0]}"
        ran = [name for name, count in self.checked.items() if count]
        who = f"{', '.join(ran)} agree" if len(ran) > 1 else f"only {ran[0]} ran, against itself"
        size = f"{counted(self.objects, 'object')} in {counted(self.classes, 'class', 'classes')}"
        return f"ok: {size}; {who}"


@names_options
def cross_check(
    xs: Iterable[Any],
    backends: Iterable[str | Backend] | str | Backend | None = None,
    *,
    relabelings: int = 2,
    seed: int = 0,
    timeout: float | None = None,
    group: Any = None,
) -> Report:
    """Run objects and random relabelings of them through several backends, and compare.

    Each labeling and generator is checked against the object. Each backend must give a relabeled
    copy the same certificate, order and orbits, and all must agree on the orders, the orbits and
    the division into classes. A backend that raises is at fault.

    Parameters
    ----------
    xs : iterable
        Objects of any supported kinds.
    backends : iterable of str or Backend, optional
        By default every available backend, on the objects for which it is practical. Backends
        always skip the objects that they refuse.
    relabelings : int
        The number of random copies of each object.
    seed : int
    timeout : float, optional
        Seconds after which a backend skips an object.
    group : PermutationGroup, optional
        The relabelings that are allowed, as in `canonize`.

    Returns
    -------
    Report
        With ``ok``, ``disagreements`` and ``smallest``. It is not ok if there were no objects, if
        no backend checked one of them, or if a backend that was asked for checked none.

    Examples
    --------
    >>> import networkx as nx
    >>> cross_check([nx.path_graph(4), nx.star_graph(3), nx.path_graph("abcd")], ["native", "tree"])
    <Report ok: 3 objects in 2 classes; native, tree agree>

    See Also
    --------
    available_backends, Report
    """
    check_objects(xs)
    relabelings, rng = integer("relabelings", relabelings), random.Random(integer("seed", seed))
    checker = _Checker(_named(backends), backends is not None, deadline.checked(timeout))
    for index, x in enumerate(xs):
        encoding = encode(restricted(x, group))
        copies = [_random_copy(encoding, rng) for _ in range(relabelings)]
        size = encoding.graph.n, len(encoding.graph.edges)
        checker.check(_Case(subject=x, place=index, size=size), encoding, copies)
    return checker.finish()


def _named(backends: Iterable[str | Backend] | str | Backend | None) -> dict[str, Backend]:
    if backends is None:
        # Without pynauty, auto is native under another name, and no second opinion.
        backends = {get_backend(name).scheme: name for name in available_backends()}.values()
    elif isinstance(backends, str) or not isinstance(backends, Iterable):
        backends = [backends]
    named: dict[str, Backend] = {}
    for backend in map(get_backend, backends):
        if backend not in named.values():
            taken = backend.name in named
            named[f"{backend.name} #{len(named) + 1}" if taken else backend.name] = backend
    if not named:
        raise InputError("backends is empty, so nothing would be checked")
    return named


class _Copy(NamedTuple):
    encoding: Encoding[Any]
    mapping: dict[Any, Any]


def _random_copy(encoding: Encoding[Any], rng: random.Random) -> _Copy:
    mapping = encoding.labeling(rng.sample(range(encoding.graph.n), encoding.graph.n))
    return _Copy(encode(encoding.relabeled(mapping)), mapping)


class _Case(NamedTuple):
    subject: Any
    place: int
    size: tuple[int, int]


class _Answer(NamedTuple):
    certificate: bytes
    order: int
    orbits: list[list[Any]]


class _Checker:
    """Compares the backends' answers, object by object."""

    def __init__(self, backends: dict[str, Backend], asked: bool, timeout: float | None) -> None:
        self._backends, self._asked, self._timeout = backends, asked, timeout
        self._report = Report(checked=dict.fromkeys(backends, 0))
        self._smallest: dict[tuple[str, tuple[str, ...]], Disagreement] = {}
        self._unchecked: list[int] = []
        # For each backend's certificate, the first object to get it and all its certificates.
        self._firsts: dict[tuple[str, bytes], tuple[_Case, dict[str, bytes]]] = {}

    def check(self, case: _Case, encoding: Encoding[Any], copies: list[_Copy]) -> None:
        self._report.objects += 1
        runs = sum(self._report.checked.values())
        tried = {name: self._run(name, case, encoding, copies) for name in self._backends}
        answers = {name: answer for name, answer in tried.items() if answer is not None}
        if sum(self._report.checked.values()) == runs:
            self._unchecked.append(case.place)
        if len({answer.order for answer in answers.values()}) > 1:
            found = (f"{short_order(answer.order)} by {name}" for name, answer in answers.items())
            self._note("order", tuple(answers), f"the group has order {', '.join(found)}", case)
        elif len({_partition(answer.orbits) for answer in answers.values()}) > 1:
            found = (f"{shown(answer.orbits)} by {name}" for name, answer in answers.items())
            self._note("orbits", tuple(answers), f"the orbits are {', '.join(found)}", case)
        self._compare_classes(case, {name: answer.certificate for name, answer in answers.items()})

    def finish(self) -> Report:
        report = self._report
        report.disagreements = sorted(self._smallest.values(), key=lambda d: (d.size, d.index))
        if not report.objects:
            report.gaps.append("there were no objects to check")
            return report
        if self._unchecked:
            missed = counted(len(self._unchecked), "object")
            report.gaps.append(f"no backend checked {missed}, first object {self._unchecked[0]}")
        idle = [name for name, count in report.checked.items() if self._asked and not count]
        report.gaps += [f"{name} checked nothing" for name in idle]
        return report

    def _run(
        self, name: str, case: _Case, encoding: Encoding[Any], copies: list[_Copy]
    ) -> _Answer | None:
        """The backend's answer, unless it skips the object or contradicts the input or itself."""
        backend, answer = self._backends[name], None
        try:
            with deadline.time_limit(self._timeout):
                reason = backend.refusal(encoding.graph)
                if reason is None and not (self._asked or backend.is_practical(encoding.graph)):
                    reason = "would take too long"
                if reason is None:
                    answer = _verified_answer(backend, encoding, copies)
        except _FaultError as fault:
            self._note(fault.check, (name,), f"{name} {fault}", case, *fault.others)
        except Exception as error:
            if isinstance(error, TimeLimitError) and self._timeout is not None:
                self._report.skipped.setdefault(name, "ran out of time")
                return None
            self._note("error", (name,), f"{name} raised {error!r}", case)
        else:
            if reason is not None:
                self._report.skipped.setdefault(name, reason)
                return None
        self._report.checked[name] += 1
        return answer

    def _compare_classes(self, case: _Case, certificates: dict[str, bytes]) -> None:
        """A certificate holds the whole object, so classes can be split but never merged."""
        entry = case, certificates
        firsts = {
            name: self._firsts.setdefault((name, c), entry) for name, c in certificates.items()
        }
        self._report.classes += bool(firsts) and all(first is entry for first in firsts.values())
        for witness, (first, earlier) in firsts.items():
            for name, certificate in certificates.items():
                if earlier.get(name, certificate) != certificate:
                    message = f"{name} misses {witness}'s isomorphism to object {first.place}"
                    self._note("classes", (name,), message, case, first.subject)

    def _note(
        self, check: str, backends: tuple[str, ...], message: str, case: _Case, *others: Any
    ) -> None:
        known = self._smallest.get((check, backends))
        if known is None or case.size < known.size:
            self._smallest[check, backends] = Disagreement(
                check=check,
                backends=backends,
                message=message,
                objects=(case.subject, *others),
                index=case.place,
                size=case.size,
            )


class _FaultError(Exception):
    """A backend contradicts the input or itself."""

    def __init__(self, check: str, message: str, *others: Any) -> None:
        super().__init__(message)
        self.check, self.others = check, others


def _verified_answer(backend: Backend, encoding: Encoding[Any], copies: list[_Copy]) -> _Answer:
    own = _verified(backend, encoding)
    _check_order(own.group)
    for copy, mapping in copies:
        other = _verified(backend, copy)
        if other.certificate != own.certificate:
            raise _FaultError("relabeling", "gives a relabeled copy another form", copy.subject)
        back = {image: point for point, image in other.labeling.items()}
        if not encoding.is_image({p: back[image] for p, image in own.labeling.items()}, copy):
            raise _FaultError("labeling", "gives a false isomorphism to a copy", copy.subject)
        if other.group.order != own.group.order:
            orders = f"{short_order(own.group.order)}, but {short_order(other.group.order)}"
            raise _FaultError("order", f"gives the order {orders} to a copy", copy.subject)
        moved = (map(mapping.__getitem__, orbit) for orbit in own.group.orbits)
        if _partition(moved) != _partition(other.group.orbits):
            raise _FaultError("orbits", "gives a relabeled copy other orbits", copy.subject)
    return _Answer(certificate=own.certificate, order=own.group.order, orbits=own.group.orbits)


def _verified(backend: Backend, encoding: Encoding[Any]) -> Canonization:
    """The result, once its labeling is a permutation and its generators are symmetries."""
    result, graph = Canonization(encoding, backend, None), encoding.graph
    position = positions_in(result)
    is_whole = isinstance(encoding, RestrictedEncoding) or len(position) == graph.n
    if not (is_whole and np.array_equal(np.sort(position), arange(len(position)))):
        raise _FaultError("labeling", f"gives {shown(position)}, which is no permutation")
    edges = _edge_codes(graph, arange(graph.n))
    for generator in backend.automorphisms(graph).generators:
        images = ints([generator.get(vertex, vertex) for vertex in range(graph.n)])
        keeps_colors = np.array_equal(graph.colors[images], graph.colors)
        if not (keeps_colors and np.array_equal(_edge_codes(graph, images), edges)):
            raise _FaultError("generators", f"gives {generator!r}, which is no automorphism")
    for generator in result.group.generators:
        if not encoding.is_image(generator, encoding):
            raise _FaultError("generators", f"gives {generator!r}, which changes the object")
    return result


def _check_order(group: PermutationGroup) -> None:
    if group.degree * group.order.bit_length() <= _CHAIN_WORK:
        generated = PermutationGroup(group.generators, group.points).order
        if generated != group.order:
            orders = f"{short_order(group.order)}, but generators for {short_order(generated)}"
            raise _FaultError("order", f"gives the order {orders}")


def _edge_codes(graph: ColoredGraph, images: IntArray) -> IntArray:
    tails, heads = images[graph.edges.T]
    return np.sort(np.minimum(tails, heads) * graph.n + np.maximum(tails, heads))


def _partition(orbits: Iterable[Iterable[Any]]) -> frozenset[frozenset[Any]]:
    return frozenset(map(frozenset, orbits))
