import itertools
import os
import pickle
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from checking import planted, real_faults

import isowrap as iw
from isowrap.backends import Backend, ColoredGraph, get_backend
from isowrap.errors import InputError, UnsupportedTypeError

pytestmark = pytest.mark.filterwarnings("ignore:The hashes produced")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="rehearsals need Linux")
FEATURES = ("colors", "edge_colors", "directed", "loops", "parallel")


def assert_code_tells(fault, faulty, mended, name="labeler"):
    """The printed test fails now, and passes once the function is right."""
    with pytest.raises(AssertionError):
        exec(fault.code, {name: faulty})
    exec(fault.code, {name: mended})


@pytest.mark.parametrize(
    ("mistake", "hint"),
    [
        ("new cells in order of appearance", "depends on vertex numbers"),
        ("neighbors' cells not sorted", "order of the edges"),
        ("equitable quotient as certificate", "Weisfeiler-Lehman"),
        ("cell of the least vertex", "the choice of cell"),
        ("first vertex of the cell only", "more than one orbit"),
        ("search ends at the first automorphism", "the pruning"),
        ("sum of the rows", "comparison of leaves"),
        ("inverse labeling returned", "vertex at each position"),
        ("isolated vertices left out", "isolated vertices"),
        ("colors in order of appearance", "vertex colors"),
        ("only the cells' sizes kept", "values of their colors"),
        ("loops dropped", "loops"),
        ("directions dropped", "directions"),
        ("parallel edges merged", "parallel edges"),
        ("edge colors not refined or compared", "edge colors"),
        ("cell sizes multiplied", "too much is counted"),
    ],
)
def test_a_planted_mistake_is_caught_and_named(mistake, hint):
    role, features = planted.ALL[mistake]
    faulty = planted.planted(mistake, role)
    fault = iw.check_function(faulty, role, features=features).smallest
    assert hint in fault.hint
    assert fault.size[0] <= 12
    assert_code_tells(fault, faulty, planted.planted(None, role))


@pytest.mark.parametrize(
    ("kind", "n", "hint"), [(lambda x: x % 2**32, 13, "32 bits"), (float, 23, "float")]
)
def test_orders_that_outgrow_their_type(kind, n, hint):
    def faulty(graph):
        return kind(iw.automorphism_group(graph).order)

    fault = iw.check_function(faulty, "order", [nx.empty_graph(n + 1)]).smallest
    assert fault.size == (n, 0)
    assert hint in fault.hint


@pytest.mark.parametrize("features", [(), FEATURES])
@pytest.mark.parametrize("role", ["certificate", "invariant", "labeling", "order"])
def test_a_correct_labeler_is_not_accused(role, features):
    correct = planted.planted(None, role.replace("invariant", "certificate"))
    report = iw.check_function(correct, role, features=features, budget=1.5)
    assert report.ok, str(report)
    assert 0 < report.checked["labeler"] <= report.objects <= report.corpus_size
    assert f"checked {report.checked['labeler']} of the {report.corpus_size} graphs" in repr(report)
    assert report.told_apart == report.near_misses
    assert (report.near_misses > 0) == (role == "invariant")


@pytest.mark.parametrize(
    ("name", "size", "hint"),
    [
        ("networkx's Weisfeiler-Lehman hash", 6, "Weisfeiler-Lehman"),
        ("pynauty.certificate with loops", 4, "loops"),
        ("pynauty.certificate with colors", 1, "colors"),
        ("pynauty.canon_graph above 64 vertices", 65, "64"),
    ],
)
def test_real_faults_are_found_unaided(name, size, hint):
    if "pynauty" in name:
        pytest.importorskip("pynauty")
    function, role, features = real_faults.ALL[name]
    fault = iw.check_function(function, role, features=features).disagreements[-1]
    assert fault.size[0] == size
    assert hint in fault.hint


def test_a_test_of_isomorphism_can_fail_both_ways():
    def labeler(a, b):
        return nx.faster_could_be_isomorphic(a.to_networkx(), b.to_networkx())

    fault = iw.check_function(labeler, "isomorphic").smallest
    assert (fault.check, fault.expected, fault.got) == ("merging", "False", "True")
    assert fault.size[0] <= 6
    assert_code_tells(fault, labeler, iw.is_isomorphic)
    assert iw.check_function(lambda a, b: a == b, "isomorphic").smallest.check == "relabeling"
    assert iw.check_function(iw.is_isomorphic, "isomorphic", features=FEATURES, budget=1)


def test_a_fault_is_shrunk_until_nothing_can_go():
    faulty = planted.planted("first vertex of the cell only", "certificate")
    large = nx.disjoint_union_all([nx.frucht_graph(), nx.random_labeled_tree(40, seed=1)])
    colors = [0] * 12 + random.Random(0).choices([1, 2, 3], k=40)
    fault = iw.check_function(faulty, xs=[iw.Graph(52, large.edges, colors)]).smallest
    a, b = fault.objects
    assert a.n <= 12
    assert a.colors is None
    assert iw.is_isomorphic(a, b)
    assert faulty(a) != faulty(b)


def test_given_graphs_keep_a_function_in_its_domain():
    def leaves(tree):
        assert nx.is_tree(tree.to_networkx())
        return tuple(nx.degree_histogram(tree.to_networkx()))

    (fault,) = iw.check_function(leaves, xs=iw.generate.trees(10)).disagreements
    assert (fault.check, fault.size) == ("merging", (6, 5))
    assert iw.check_function(leaves, xs=iw.generate.trees(5))


def test_the_budget_never_cuts_given_graphs():
    def slow(graph):
        time.sleep(0.003)
        return iw.certificate(graph)

    report = iw.check_function(slow, xs=iw.generate.graphs(4), budget=1e-6)
    assert (report.ok, report.checked, report.classes) == (True, {"slow": 11}, 11)


@pytest.mark.parametrize(
    ("function", "role", "hint"),
    [
        (lambda graph: graph.to_networkx(), "certificate", "by identity"),
        (lambda graph: random.random(), "invariant", "chance"),
        (lambda graph: list(range(1, graph.n + 1)), "labeling", "count from 0"),
        (lambda graph: [0] * graph.n, "labeling", "share a position"),
        (lambda graph: (1 // 0 for _ in graph.nodes), "labeling", "sequence of integers"),
        (lambda graph: (graph.n, float("nan")), "invariant", "NaN"),
        (lambda graph: None, "labeling", "sequence of integers"),
        (lambda graph: "2", "order", "integer"),
        (lambda g: np.linalg.eigvalsh(nx.to_numpy_array(g.to_networkx())), "invariant", "rounding"),
    ],
)
def test_misunderstandings_are_explained(function, role, hint):
    assert hint in iw.check_function(function, role).disagreements[-1].hint


def test_state_that_is_left_over_is_not_blamed_on_a_graph():
    calls = itertools.count()
    fault = iw.check_function(lambda graph: next(calls) == 40, "invariant").smallest
    assert "does not happen again" in fault.hint


def test_the_empty_graph_hides_no_other_crash():
    def fragile(graph):
        return 1 / graph.n + 1 / (len(graph.edges) < 100)

    first, second = iw.check_function(fragile, "invariant").disagreements
    assert (first.size, second.size[1]) == ((0, 0), 100)
    assert "ZeroDivisionError" in second.message


def spins(graph):
    while graph.n == 12:
        try:  # noqa: SIM105
            sum(range(100))
        except Exception:
            pass
    return graph.n


def hangs_in_c(graph):
    return graph.n == 12 and sum(range(10**13))


def check_slow(function):
    xs = [nx.path_graph(n) for n in (11, 12, 13)]
    report = iw.check_function(function, "invariant", xs, timeout=0.3)
    assert (report.disagreements, report.too_slow) == ([], ("object 1",))
    assert list(report.checked.values()) == [2]
    assert not report.ok


def test_slow_python_is_stopped_in_any_thread():
    check_slow(spins)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(check_slow, spins).result()


def test_tracing_still_works_after_a_check_in_a_thread():
    source = """
import sys, threading
from isowrap._runtime.watchdog import call_within
thread = threading.Thread(target=call_within, args=(5, int))
thread.start()
thread.join()
sys.settrace(lambda *_: None)
print((lambda: "returned")())
"""
    assert b"returned" in subprocess.check_output([sys.executable, "-c", source], timeout=60)


@on_linux
def test_sleep_and_c_code_are_stopped_too():
    check_slow(lambda graph: time.sleep(1000 * (graph.n == 12)))
    check_slow(hangs_in_c)


@on_linux
@pytest.mark.parametrize(
    ("end", "message"),
    [
        (lambda: os.kill(os.getpid(), signal.SIGSEGV), "f crashed with SIGSEGV"),
        (lambda: os._exit(1), "f exited with status 1"),
    ],
)
def test_the_end_of_the_interpreter_is_a_finding(end, message):
    fault = iw.check_function(lambda graph: graph.n > 11 and end(), "invariant").smallest
    assert (fault.size, fault.message) == ((12, 0), message)


@pytest.mark.parametrize("reaction", ["return None", "raise RuntimeError"])
def test_a_function_that_catches_everything_is_still_only_slow(reaction):
    source = f"def f(g):\n try:\n  while g.n == 12: pass\n  return g.n\n except: {reaction}"
    exec(source, names := {})
    check_slow(names["f"])


def test_a_function_may_talk_to_a_process_of_its_own():
    echo = "import sys, time\nfor line in sys.stdin: time.sleep(0.01); print(line[:-1], flush=True)"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", echo], **pipes) as helper:

        def edges(graph):
            print(len(graph.edges), file=helper.stdin, flush=True)
            return helper.stdout.readline()

        assert iw.check_function(edges, "invariant", budget=1, timeout=20)


def test_being_slow_on_the_corpus_is_no_fault():
    report = iw.check_function(spins, "invariant", timeout=0.05, max_vertices=13, budget=30)
    assert report.ok, str(report)
    assert "Frucht graph" in report.too_slow
    assert report.objects == report.corpus_size
    assert f"skipped {len(report.too_slow)} as too slow" in repr(report)


def test_a_function_may_pass_over_graphs():
    def small(graph):
        if graph.n > 4:
            raise NotImplementedError("too large")
        return iw.certificate(graph)

    report = iw.check_function(small, max_vertices=5)
    assert (report.ok, report.checked) == (True, {"small": 19})


class SortsColors(Backend):
    name = "sorts"

    def canonical_labeling(self, graph):
        tidy = ColoredGraph(graph.n, graph.edges, sorted(graph.colors))
        return get_backend("cert2").canonical_labeling(tidy)


class OnlyLabels(Backend):
    name = "labels"

    def canonical_labeling(self, graph):
        return get_backend("cert2").canonical_labeling(graph)


class ReadsEdgesInOrder(Backend):
    name = "edges"

    def canonical_labeling(self, graph):
        upward = [(u, v) for u, v in graph.edges.tolist() if u < v]
        return get_backend("cert2").canonical_labeling(ColoredGraph(graph.n, upward, graph.colors))


@pytest.mark.parametrize("xs", [None, [iw.Graph(3, [(0, 1), (0, 2)], colors="aab")]])
@pytest.mark.parametrize("faulty", [SortsColors, ReadsEdgesInOrder])
def test_backends_see_their_graphs_shuffled_in_every_way(faulty, xs):
    fault = iw.cross_check(xs, [faulty()], relabelings=10).smallest
    assert fault.check == "relabeling"
    assert_code_tells(fault, faulty, OnlyLabels, faulty.__name__)


def test_a_backend_may_only_label():
    assert iw.cross_check([iw.SetSystem(["ab", "bc"]), nx.petersen_graph()], [OnlyLabels(), "auto"])
    assert iw.check_function(OnlyLabels(), budget=0.5).checked["labels"]
    with pytest.raises(NotImplementedError, match="only labels"):
        _ = iw.automorphism_group(nx.path_graph(3), backend=OnlyLabels()).order


def test_a_report_is_drawn_and_pickled():
    report = iw.check_function(real_faults.weisfeiler_lehman)
    assert str(pickle.loads(pickle.dumps(report))) == str(report)
    assert "assert weisfeiler_lehman(a) != weisfeiler_lehman(b)" in report._repr_html_()
    pytest.importorskip("matplotlib")
    assert "<img" in report._repr_html_()


def test_mistakes():
    with pytest.raises(InputError, match="unknown role 'hash'"):
        iw.check_function(hash, "hash")
    with pytest.raises(InputError, match="budget must be a positive number"):
        iw.check_function(hash, budget=0)
    with pytest.raises(UnsupportedTypeError, match="object 0 is a SetSystem"):
        iw.check_function(hash, xs=[iw.SetSystem(["ab"])])
    with pytest.raises(InputError, match="group needs objects"):
        iw.cross_check(group=iw.groups.cyclic_group(3))
    assert "no objects" in repr(iw.check_function(hash, xs=[]))
