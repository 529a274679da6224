"""Checking backends, on the corpus or on given objects."""

import math
import time
from collections.abc import Iterable
from typing import Any

from isowrap._base.checks import check_objects, integer, names_options
from isowrap._checking import corpus
from isowrap._checking.objects import ObjectChecker
from isowrap._checking.report import Report, in_order
from isowrap._checking.roles import LabelingAndGroup
from isowrap._checking.samples import FEATURES, Sample
from isowrap._checking.schedule import call_limit, run_corpus
from isowrap._checking.subjects import BackendSubject
from isowrap._checking.trial import Trial
from isowrap._objects.registry import encode
from isowrap._objects.restricted import restricted
from isowrap._runtime import deadline
from isowrap.backends import Backend, available_backends, get_backend
from isowrap.errors import InputError

# Unlike a timeout of infinity, this lets the steps of shrinking be stopped.
_NO_LIMIT = 1e9


@names_options
def cross_check(
    xs: Iterable[Any] | None = None,
    backends: Iterable[str | Backend] | str | Backend | None = None,
    *,
    budget: float = 60,
    relabelings: int = 2,
    seed: int = 0,
    timeout: float | None = None,
    group: Any = None,
    features: Iterable[str] | None = None,
    max_vertices: int | None = None,
) -> Report:
    """Run objects and random relabelings of them through several backends, and compare.

    Each labeling and generator is checked against the object. Each backend must give a relabeled
    copy the same certificate, order and orbits, and all must agree on the orders, the orbits and
    the division into classes. A backend that raises is at fault. One that has no `automorphisms`
    is checked on its labelings.

    Parameters
    ----------
    xs : iterable, optional
        Objects of any supported kinds, all of which are checked. By default the `corpus`.
    backends : iterable of str or Backend, optional
        By default every available backend, on the objects for which it is practical. Backends
        always skip the objects that they refuse.
    budget : float
        The seconds to spend on the corpus, for all backends together. It never cuts `xs`.
    relabelings : int
        The number of random copies of each object.
    seed : int
    timeout : float, optional
        Seconds after which a backend skips an object. On the corpus, by default a fortieth of its
        share of the budget.
    group : PermutationGroup, optional
        The relabelings of `xs` that are allowed, as in `canonize`.
    features, max_vertices : optional
        As in `corpus`, but by default with all features.

    Returns
    -------
    Report
        With ``ok``, ``disagreements`` and ``smallest``. It is not ok if there were no objects, if
        no backend checked one of those given, or if a backend that was asked for checked none.

    Examples
    --------
    >>> import networkx as nx
    >>> cross_check([nx.path_graph(4), nx.star_graph(3), nx.path_graph("abcd")], ["native", "tree"])
    <Report ok: 3 objects in 2 classes; native, tree agree>
    >>> cross_check(backends="native", budget=0.5).ok
    True

    See Also
    --------
    check_function, available_backends, Report
    """
    budget, timeout = deadline.checked(budget, "budget") or math.inf, deadline.checked(timeout)
    end, seed = time.perf_counter() + budget, integer("seed", seed)
    relabelings = integer("relabelings", relabelings)
    if xs is None:
        if group is not None:
            raise InputError(
                "group needs objects on its points, and the corpus has graphs of all sizes"
            )
        subjects, report = _subjects(backends), Report()
        chosen = FEATURES if features is None else corpus.checked_features(features)
        entries = list(corpus.entries(chosen, max_vertices))
        simple = entries if all(x.is_direct for x in subjects) else list(map(_as_simple, entries))
        for done, subject in enumerate(subjects):
            now = time.perf_counter()
            share = (end - now) / (len(subjects) - done) if end < math.inf else end
            subject.limit = timeout or call_limit(share)
            trial = Trial(subject, LabelingAndGroup(), report, seed, relabelings)
            if subject.is_direct:
                run_corpus(trial, entries, chosen, now + share)
            else:
                run_corpus(trial, simple, ["colors"] * bool(chosen), now + share)
            report.disagreements += trial.disagreements(now + share)
        report.gaps += ["no backend checked anything"] * (not any(report.checked.values()))
    else:
        check_objects(xs)
        if features or max_vertices is not None:
            raise InputError(
                "features and max_vertices are for the corpus, so they take no objects"
            )
        subjects = _subjects(backends)
        for subject in subjects:
            subject.limit = timeout or _NO_LIMIT
        checker = ObjectChecker(subjects, seed, relabelings, timeout)
        for x in xs:
            checker.check(x, encode(restricted(x, group)))
        report = checker.report
        report.disagreements = checker.finish(time.perf_counter() + budget)
    if backends is not None and (report.objects or xs is None):
        report.gaps += [
            f"{name} checked nothing" for name, count in report.checked.items() if not count
        ]
    report.disagreements = in_order(report.disagreements)
    return report


def _subjects(backends: Iterable[str | Backend] | str | Backend | None) -> list[BackendSubject]:
    chosen: Iterable[str | Backend]
    if backends is None:
        # Without pynauty, auto is native under another name, and no second opinion.
        chosen = {get_backend(name).scheme: name for name in available_backends()}.values()
    else:
        chosen = (
            [backends]
            if isinstance(backends, str) or not isinstance(backends, Iterable)
            else backends
        )
    named: dict[str, Backend] = {}
    for backend in map(get_backend, chosen):
        if backend not in named.values():
            taken = backend.name in named
            named[f"{backend.name} #{len(named) + 1}" if taken else backend.name] = backend
    if not named:
        raise InputError("backends is empty, so nothing would be checked")
    return [
        BackendSubject(x, name, was_asked_for=backends is not None) for name, x in named.items()
    ]


def _as_simple(entry: corpus.Entry) -> corpus.Entry:
    def colored(sample: Sample) -> Sample:
        return Sample.of_colored(encode(sample.graph).graph) if sample.features else sample

    return entry._replace(samples={name: colored(x) for name, x in entry.samples.items()})
