"""Checking a plain function, or a program, in one of the roles."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any

from isowrap._base.checks import check_objects, choice, counted, function, integer, names_options
from isowrap._checking import corpus
from isowrap._checking.backends import cross_check
from isowrap._checking.report import Report, in_order
from isowrap._checking.roles import ROLES
from isowrap._checking.samples import FEATURES, Sample
from isowrap._checking.schedule import call_limit, run_corpus
from isowrap._checking.shrinking import is_connected
from isowrap._checking.subjects import Function, Subject
from isowrap._checking.trial import Trial
from isowrap._graph.graph import Graph
from isowrap._objects.registry import snapshot
from isowrap._runtime import deadline
from isowrap.backends import Backend
from isowrap.errors import InputError, UnsupportedTypeError

# A call on a given graph is not stopped sooner than this, unless the user says so.
_SECONDS_FOR_A_GIVEN_GRAPH = 10.0


@names_options
def check_function(
    f: Callable[..., Any] | Backend,
    role: str = "certificate",
    xs: Iterable[Any] | None = None,
    *,
    features: Iterable[str] = (),
    budget: float = 60,
    seed: int = 0,
    timeout: float | None = None,
    max_vertices: int | None = None,
    relabelings: int = 2,
) -> Report:
    """Look for a graph on which a function is wrong, and explain it on the smallest one.

    The function meets the `corpus`, random copies of its graphs, and near misses: graphs that
    differ a little and are not isomorphic. One that raises is at fault, except that
    `NotImplementedError` skips the graph. So does a call that takes too long.

    Parameters
    ----------
    f : function or Backend
        It takes a `Graph`. A backend is handed to `cross_check`.
    role : {"certificate", "invariant", "labeling", "isomorphic", "order"}
        What `f` returns. A certificate is equal exactly for isomorphic graphs, and an invariant at
        least for those. A labeling gives each vertex its new position, so that isomorphic graphs
        become equal. For "isomorphic" it takes two graphs; an "order" counts automorphisms.
    xs : iterable of graphs, optional
        To use instead of the corpus. All are checked, with their copies and against each other.
    features : iterable of str
        What the graphs of the corpus may have, as in `corpus`.
    budget : float
        The seconds to spend on the corpus. It never cuts `xs`.
    seed : int
    timeout : float, optional
        The seconds after which one call is stopped. By default a fortieth of the budget; with `xs`
        the whole budget, and at least 10.
    max_vertices : int, optional
        Leaves the larger graphs of the corpus out.
    relabelings : int
        How many copies of a graph are made at a time.

    Returns
    -------
    Report
        Printing it says what went wrong, what the likely mistake is, and how to repeat it.

    Examples
    --------
    >>> import networkx as nx
    >>> def degrees(graph):
    ...     return tuple(nx.degree_histogram(graph.to_networkx()))
    >>> report = check_function(degrees)
    >>> report.smallest.message
    'degrees gives one certificate to graphs that are not isomorphic'
    >>> report.smallest.objects
    (<Graph: 5 vertices, 4 edges>, <Graph: 5 vertices, 4 edges>)

    See Also
    --------
    corpus, cross_check, Report
    """
    options: dict[str, Any] = {
        "budget": budget,
        "seed": seed,
        "timeout": timeout,
        "max_vertices": max_vertices,
        "relabelings": relabelings,
    }
    choice("role", role, ROLES)
    if isinstance(f, Backend):
        return cross_check(xs, [f], features=features or None, **options)
    subject = Function(function("f", f))
    return check_subject(lambda _: subject, role, xs, features=features, **options)


def check_subject(
    make: Callable[[tuple[str, ...]], Subject],
    role: str,
    xs: Iterable[Any] | None,
    *,
    features: Iterable[str],
    budget: float,
    seed: int,
    timeout: float | None,
    max_vertices: int | None,
    relabelings: int,
) -> Report:
    """The same for any subject, which is made for the features that its graphs will have."""
    budget, timeout = deadline.checked(budget, "budget") or math.inf, deadline.checked(timeout)
    end, features = time.perf_counter() + budget, corpus.checked_features(features)
    given = None if xs is None else _samples(xs, max_vertices)
    found = {feature for sample in given or () for feature in sample.features}
    subject = make(tuple(name for name in FEATURES if name in {*features, *found}))
    report = Report(role=role)
    trial = Trial(
        subject,
        ROLES[role](),
        report,
        integer("seed", seed),
        integer("relabelings", relabelings, 1),
    )
    if given is None:
        subject.limit = timeout or call_limit(budget)
        run_corpus(
            trial, corpus.uniform(corpus.entries(features, max_vertices), features), features, end
        )
        report.gaps += [f"{subject.name} checked nothing"] * (not trial.checked)
    else:
        subject.limit = timeout or max(budget, _SECONDS_FOR_A_GIVEN_GRAPH)
        _run_given(trial, given)
        end = time.perf_counter() + budget
    stays_connected = bool(trial.faults and given and all(map(is_connected, given)))
    report.disagreements = in_order(trial.disagreements(end, stays_connected))
    return report


def _samples(xs: Iterable[Any], max_vertices: int | None) -> list[Sample]:
    check_objects(xs)
    if max_vertices is not None:
        raise InputError(
            "max_vertices is for the corpus; the graphs that are given are all checked"
        )
    samples: list[Sample] = []
    for x in xs:
        if not isinstance(graph := snapshot(x), Graph):
            raise UnsupportedTypeError(
                f"only graphs can be checked, but object {len(samples)} is a {type(x).__name__}"
            )
        samples.append(Sample.of(graph))
    return samples


def _run_given(trial: Trial, given: list[Sample]) -> None:
    trial.run_all(corpus.in_groups(dict(enumerate(given))))
    report, name = trial.report, trial.subject.name
    report.objects, report.checked[name] = len(given), len(trial.checked)
    report.classes = len({sample.key for sample in trial.checked})
    report.too_slow = tuple(f"object {i}" for i, x in enumerate(given) if x in trial.too_slow)
    if not given:
        report.gaps.append("there were no objects to check")
    elif missed := [index for index, x in enumerate(given) if x not in trial.checked]:
        report.gaps.append(
            f"{name} skipped {counted(len(missed), 'object')}, first object {missed[0]}"
        )
