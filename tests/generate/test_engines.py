"""The general engines, events, verification, and who decides the ties."""

import itertools
import math

import numpy as np
import pytest

import isowrap as iw
from isowrap import generate as gen
from isowrap._base import events
from isowrap._runtime import jit
from isowrap.backends import Backend, get_backend
from isowrap.errors import BackendError, InputError
from isowrap.generate._search.verdicts import Verdict
from isowrap.groups import PermutationGroup

ENGINES = [gen.augment, gen.orderly, gen.classical]
METHODS = ["augmentation", "orderly", "classical"]


class Graphs(gen.SubsetProblem):
    def __init__(self, n):
        self.n = n

    def elements(self):
        return [frozenset(pair) for pair in itertools.combinations(range(self.n), 2)]

    def structure(self, edges):
        return iw.Graph(self.n, map(tuple, edges))

    def labeled_count(self):
        return 2 ** math.comb(self.n, 2)


class Bracelets(gen.SubsetProblem):
    def elements(self):
        return range(8)

    def structure(self, beads):
        return iw.Graph(8, [(i, (i + 1) % 8) for i in range(8)], [i in beads for i in range(8)])

    def is_complete(self, beads):
        return len(beads) == 4

    def labeled_count(self):
        return math.comb(8, 4)


@pytest.mark.parametrize("engine", ENGINES)
def test_own_families(engine, backend):
    for problem, count in [(Graphs(0), 1), (Graphs(5), 34), (Bracelets(), 8)]:
        report = engine(problem).verify()
        assert (report.ok, report.count) == (True, count)


@pytest.mark.parametrize("engine", ENGINES)
def test_parts_of_a_search_with_results_on_every_level(engine):
    search = engine(Graphs(4))
    parts = [x for i in range(3) for x in search.part(i, 3)]
    assert len(parts) == len(set(parts)) == 11
    assert set(parts) == set(search)


def test_orderly_gives_the_first_of_each_class():
    turns = [lambda i, k=k, s=s: (s * i + k) % 8 for k in range(8) for s in (1, -1)]
    subsets = itertools.combinations(range(8), 4)
    firsts = {min(tuple(sorted(map(turn, beads))) for turn in turns) for beads in subsets}
    assert sorted(gen.orderly(Bracelets())) == sorted(firsts)


def test_faulty_problems_are_named():
    class Tuples(Graphs):
        def elements(self):
            return list(itertools.combinations(range(self.n), 2))

    class Irreducible(Graphs):
        def reductions(self, x):
            return []

    with pytest.raises(InputError, match="not an element; use frozensets"):
        gen.orderly(Tuples(3)).count()
    with pytest.raises(InputError, match="reductions gave nothing"):
        gen.augment(Irreducible(3)).count()
    with pytest.raises(InputError, match="instance of Problem"):
        gen.augment(Graphs)
    with pytest.raises(InputError, match="no bit masks"):
        next(gen.augment(Graphs(3)).batches())


@pytest.mark.parametrize(
    "make",
    [
        *[lambda engine=engine: engine(Graphs(4)) for engine in ENGINES],
        *[lambda method=method: gen.graphs(5, method=method) for method in METHODS],
        *[lambda method=method: gen.matrices(5, 5, 2, 2, method=method) for method in METHODS],
    ],
)
def test_events_form_the_tree_of_the_search(make):
    with events.recording() as emitted:
        found = list(make())
    assert found == list(make())
    verdicts = [event for event in emitted if isinstance(event, Verdict)]
    accepted = {(0, verdicts[0].parent)}
    for verdict in verdicts:
        assert (verdict.level, verdict.parent) in accepted
        if verdict.accepted:
            accepted.add((verdict.level + 1, verdict.child))
    assert len(found) <= len(accepted) <= len(verdicts)


class Spy(Backend):
    """Counts its calls; if `blind`, it finds no symmetry."""

    name = "spy"

    def __init__(self, blind=False):
        self.calls, self.blind = 0, blind

    def canonical_labeling(self, graph):
        self.calls += 1
        return get_backend("auto").canonical_labeling(graph)

    def automorphisms(self, graph):
        self.calls += 1
        group = get_backend("auto").automorphisms(graph)
        return PermutationGroup([], graph.n) if self.blind else group


@pytest.mark.parametrize("method", [None, *METHODS])
@pytest.mark.parametrize(
    ("family", "arguments", "count"),
    [
        (gen.graphs, (5,), 34),
        (gen.matrices, (6, 6, 3, 3), 7),
        (gen.trees, (6,), 6),
        (gen.tournaments, (4,), 4),
    ],
)
def test_a_chosen_backend_is_the_one_that_runs(family, arguments, count, method):
    spy = Spy()
    with iw.use_backend(spy):
        search = family(*arguments, method=method)
    assert search.count() == count
    assert spy.calls > 0


def test_a_chosen_backend_decides():
    assert gen.graphs(4, backend=Spy(blind=True)).count() != 11
    assert gen.trees(9, backend="tree").count() == 47
    with pytest.raises(BackendError, match="tree backend"):
        gen.graphs(5, backend="tree").count()


@pytest.mark.parametrize("fault", [lambda a: a[1:], lambda a: np.concatenate([a, a[:1]])])
@pytest.mark.parametrize(
    "make",
    [
        lambda: gen.graphs(6, connected=True),
        lambda: gen.graphs(8, min_degree=3, max_degree=3),
        lambda: gen.trees(8),
        lambda: gen.digraphs(3),
        lambda: gen.tournaments(5),
        lambda: gen.matrices(6, 6, 3, 3),
    ],
)
def test_a_dropped_or_doubled_object_is_caught(make, fault):
    search = make()
    assert search.verify()
    everything = np.concatenate(
        [b for b in search._plan.results(search._plan.frontier()) if len(b)]
    )
    search._plan.tree.walk = lambda level, nodes: [fault(everything)]
    report = search.verify()
    assert abs(report.count - len(everything)) == 1
    assert not report.ok
    assert str(report).startswith("FAILED")


def test_without_an_independent_count_nothing_passes():
    for search in gen.codes(30, 2, 1), gen.graphs(64, min_degree=9, girth=5):
        report = search.verify()
        assert not report
        assert "no independent count" in str(report)


@pytest.mark.skipif(not jit.installed(), reason="needs Numba")
def test_compiled_and_interpreted_give_the_same_sequence():
    def sequences():
        with iw.use_backend("auto"):
            searches = [gen.graphs(7), gen.graphs(10, min_degree=4, max_degree=4), gen.trees(11)]
            searches += [gen.digraphs(4), gen.tournaments(6), gen.codes(6, 6, 3)]
            searches += [gen.matrices(8, 8, 3, 3, method=method) for method in METHODS[:2]]
        return [np.concatenate(list(search.batches())).tolist() for search in searches]

    with jit.mode("always"):
        fast = sequences()
    with jit.mode("never"):
        assert sequences() == fast
