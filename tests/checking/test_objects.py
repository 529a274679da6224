import random
import time

import networkx as nx
import pytest
from objects.models import MODELS
from support import labeled_graphs

import isowrap as iw
from isowrap._runtime import deadline
from isowrap.backends import Backend, ColoredGraph, get_backend
from isowrap.errors import BackendError, InputError
from isowrap.groups import PermutationGroup
from isowrap.groups._group import group_of, moves_in

GRAPHS = [iw.Graph.from_networkx(G) for G in reversed(nx.graph_atlas_g()[:53])]


class Sound(Backend):
    def __init__(self):
        self.name = type(self).__name__

    def canonical_labeling(self, graph):
        return get_backend("cert2").canonical_labeling(graph)

    def automorphisms(self, graph):
        return get_backend("cert2").automorphisms(graph)


class SortsByDegree(Sound):
    def canonical_labeling(self, graph):
        order = sorted(range(graph.n), key=lambda v: len(graph.neighbors[v]))
        return [order.index(v) for v in range(graph.n)]


class InvertsLabeling(Sound):
    def canonical_labeling(self, graph):
        position = list(super().canonical_labeling(graph))
        return [position.index(v) for v in range(graph.n)]


class RepeatsPosition(Sound):
    def canonical_labeling(self, graph):
        return [0] * graph.n


class FindsNoSymmetry(Sound):
    def automorphisms(self, graph):
        return PermutationGroup([], graph.n)


class InventsSymmetry(Sound):
    def automorphisms(self, graph):
        return super().automorphisms(ColoredGraph(graph.n, []))


class IgnoresColors(Sound):
    def automorphisms(self, graph):
        return super().automorphisms(ColoredGraph(graph.n, graph.edges))


class DoublesOrder(Sound):
    def automorphisms(self, graph):
        group = super().automorphisms(graph)
        return group_of(graph.n, moves_in(group), 2 * group.order)


class LosesGenerators(Sound):
    def automorphisms(self, graph):
        group = super().automorphisms(graph)
        return group_of(graph.n, moves_in(group)[:1], group.order)


class Crashes(Sound):
    def canonical_labeling(self, graph):
        if len(graph.edges) >= 3:
            raise ZeroDivisionError("oops")
        return super().canonical_labeling(graph)


class Dawdles(Sound):
    def canonical_labeling(self, graph):
        while True:
            time.sleep(0.005)
            deadline.check()


def test_all_backends_agree_on_graphs():
    report = iw.cross_check(labeled_graphs(4))
    assert report.ok, report
    assert (report.objects, report.classes, report.smallest) == (64, 11, None)
    names = set(iw.available_backends())
    distinct = names if "nauty" in names else names - {"auto"}
    assert report.checked == dict.fromkeys(distinct, 64) | {"tree": 38}
    assert "tree: checked 38 of 64; skipped some because it" in str(report)


def test_all_backends_agree_on_every_kind():
    rng = random.Random(0)
    report = iw.cross_check([model.draw(rng) for model in MODELS for _ in range(2)], relabelings=1)
    assert report.ok, str(report)


@pytest.mark.parametrize(
    ("faulty", "check", "size"),
    [
        (SortsByDegree, "relabeling", (4, 2)),
        (InvertsLabeling, "relabeling", (3, 1)),
        (RepeatsPosition, "labeling", (2, 0)),
        (FindsNoSymmetry, "order", (2, 0)),
        (InventsSymmetry, "generators", (3, 1)),
        (DoublesOrder, "order", (0, 0)),
        (Crashes, "error", (3, 3)),
    ],
)
def test_a_fault_comes_with_its_smallest_case(faulty, check, size):
    report = iw.cross_check(GRAPHS[20:], [Sound(), faulty()], relabelings=6)
    assert not report.ok
    assert not report
    smallest = report.smallest
    assert (smallest.check, smallest.size) == (check, size)
    assert faulty.__name__ in smallest.backends
    assert smallest.objects[0] is GRAPHS[20 + smallest.index]
    assert faulty.__name__ in str(report).splitlines()[1]
    assert repr(report).startswith("<Report FAILED: ")


def test_lost_generators():
    report = iw.cross_check([iw.Graph(4)], LosesGenerators())
    assert (report.smallest.check, report.smallest.size) == ("order", (3, 0))


@pytest.mark.parametrize(
    ("faulty", "check"),
    [
        (RepeatsPosition, "relabeling"),
        (FindsNoSymmetry, "order"),
        (InventsSymmetry, "generators"),
        (Crashes, "error"),
    ],
)
def test_a_fault_that_does_not_recur_is_reported_unshrunk(faulty, check):
    class Lapses(Sound):
        calls = 0

        def canonical_labeling(self, graph):
            self.calls += 1
            self.acting = faulty() if self.calls == 5 else Sound()
            return self.acting.canonical_labeling(graph)

        def automorphisms(self, graph):
            return self.acting.automorphisms(graph)

    graph = iw.Graph(6, [(0, 1), (1, 2), (2, 3), (3, 4), (2, 5)])
    (found,) = iw.cross_check([graph], [Lapses(), Sound()], relabelings=2).disagreements
    assert (found.check, found.backends, found.objects[0]) == (check, ("Lapses",), graph)


def test_ignored_colors():
    report = iw.cross_check([iw.SetSystem([[0]])], IgnoresColors())
    assert report.smallest.check == "generators"


def test_split_class_is_found_without_relabelings():
    pair = [iw.Graph(4, [(0, 1), (2, 3)]), iw.Graph(4, [(0, 2), (1, 3)])]
    (found,) = iw.cross_check(pair, [Sound(), SortsByDegree()], relabelings=0).disagreements
    assert (found.check, found.backends, found.objects) == (
        "classes",
        ("SortsByDegree",),
        (*pair[::-1],),
    )


def test_orbits_are_compared_where_orders_agree():
    def swapping(a, b):
        backend = Sound()
        backend.automorphisms = lambda graph: PermutationGroup([{a: b, b: a}], graph.n)
        return backend

    report = iw.cross_check([iw.Graph(3)], [swapping(0, 1), swapping(1, 2)], relabelings=0)
    assert (report.smallest.check, report.smallest.backends) == ("orbits", ("Sound", "Sound #2"))


def test_seed_decides_the_copies():
    def copies(seed):
        backend, seen = Sound(), []
        label = backend.canonical_labeling
        backend.canonical_labeling = lambda g: seen.append(g.edges.tolist()) or label(g)
        assert iw.cross_check([nx.path_graph(9)], backend, seed=seed)
        return seen

    assert copies(1) == copies(1) != copies(2)


def test_nothing_checked_is_not_ok():
    triangle, path = nx.cycle_graph(3), nx.path_graph(3)
    for xs, backends, gap in [
        ([], None, "no objects"),
        ([path, triangle], ["tree"], "no backend checked 1 object, first object 1"),
        ([triangle], ["native", "tree"], "tree checked nothing"),
    ]:
        report = iw.cross_check(xs, backends)
        assert not report.ok
        assert gap in repr(report)
    assert "only native ran" in repr(iw.cross_check([path], "native"))


def test_impractical_backends_run_only_when_asked_for():
    report = iw.cross_check([nx.empty_graph(30)], relabelings=0)
    assert report.ok
    assert (report.checked["cert1"], report.skipped["cert1"]) == (0, "would take too long")
    reluctant = Sound()
    reluctant.is_practical = lambda graph: False
    assert iw.cross_check([nx.path_graph(3)], [reluctant]).checked == {"Sound": 1}


def test_running_out_of_time_is_a_gap():
    report = iw.cross_check([nx.path_graph(3)], [Dawdles()], timeout=0.02)
    assert (report.ok, report.disagreements) == (False, [])
    assert report.skipped == {"Dawdles": "ran out of time"}


def test_mistakes():
    with pytest.raises(BackendError, match="unknown backend 'nope'"):
        iw.cross_check([], ["nope"])
    with pytest.raises(InputError, match="backends is empty"):
        iw.cross_check([], [])
    with pytest.raises(InputError, match="list of objects, not Graph"):
        iw.cross_check(nx.path_graph(3))
