"""Each of pynauty's traps, on the smallest case that springs it."""

import math
import multiprocessing
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from support import is_isomorphism, shuffled

import isowrap as iw
from isowrap.backends import _nauty
from isowrap.errors import BackendError, InputError

pytest.importorskip("pynauty")


@pytest.fixture(autouse=True)
def _nauty_selected():
    with iw.use_backend("nauty"):
        yield


def test_loops():
    a, b = iw.Graph(4, [(0, 3), (1, 1), (2, 2)]), iw.Graph(4, [(1, 3), (0, 0), (2, 2)])
    assert iw.is_isomorphic(a, b)
    assert not iw.is_isomorphic(a, iw.Graph(4, [(0, 3), (0, 0), (2, 2)]))


def test_arcs_do_not_take_exponential_time():
    arcs = iw.Graph(60, [(v, v + 1) for v in range(0, 60, 2)], directed=True)
    assert iw.automorphism_group(arcs).order == math.factorial(30)


def test_certificates_hold_colors_and_direction():
    graphs = [iw.Graph(3, [], colors) for colors in (None, "aaa", "aab", "abb", "abc", "bbb")]
    assert len(iw.classify([*graphs, iw.Graph(3, directed=True)])) == 7


@pytest.mark.parametrize("n", [4, 128])
def test_labeling_takes_a_path_to_its_form(n):
    path = shuffled(iw.Graph.from_networkx(nx.path_graph(n)), random.Random(n))
    result = iw.canonize(path)
    assert is_isomorphism(path, result.form, result.labeling)
    assert result.form == iw.canonical_form(iw.Graph.from_networkx(nx.path_graph(n)))


@pytest.mark.parametrize("n", [15, 18, 171])
def test_orders_are_exact(n):
    assert iw.automorphism_group(iw.Graph(n)).order == math.factorial(n)


def test_orders_of_wreath_products_are_exact():
    parts = [nx.petersen_graph()] * 6 + [nx.cycle_graph(7)] * 5 + [nx.star_graph(9)] * 2
    graph = shuffled(iw.Graph.from_networkx(nx.disjoint_union_all(parts)), random.Random(0))
    assert iw.automorphism_group(graph).order == 120**6 * 720 * 14**5 * 120 * 362880**2 * 2


def test_threads():
    cycles = [nx.cycle_graph(n) for n in range(3, 40)] * 8
    with ThreadPoolExecutor(8) as pool:
        groups = list(pool.map(lambda G: iw.automorphism_group(G, backend="nauty"), cycles))
    assert [group.order for group in groups] == [2 * len(G) for G in cycles]


def label_a_cycle():
    assert iw.automorphism_group(nx.cycle_graph(5), backend="nauty").order == 10


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_a_fork_does_not_inherit_a_held_lock():
    is_held = threading.Event()

    def hold():
        with _nauty._lock:
            is_held.set()
            threading.Event().wait(0.05)

    threading.Thread(target=hold).start()
    is_held.wait()
    child = multiprocessing.get_context("fork").Process(target=label_a_cycle, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_only_integers_reach_nauty():
    with pytest.raises(InputError, match="not an integer"):
        iw.Graph(2, [(0, 1.0)])
    G = nx.path_graph(2)
    G.add_edge(1.0, 2)
    assert iw.automorphism_group(G).orbits == [[0, 2], [1]]


def test_a_coloring_is_always_passed(monkeypatch):
    """pynauty leaks memory on each graph without one."""
    passed, real = [], _nauty._Input
    monkeypatch.setattr(_nauty, "_Input", lambda *fields: passed.append(fields) or real(*fields))
    iw.certificate(nx.path_graph(3))
    assert [fields[-1] for fields in passed] == [[[0, 1, 2]]]


def test_large_graphs_are_refused_with_the_backend_that_serves():
    with pytest.raises(BackendError, match=r"at most 30000 vertices.*auto"):
        iw.certificate(iw.Graph(46_400))


def test_repeated_edges_count():
    square = [(0, 1), (1, 2), (2, 3), (3, 0)]
    assert iw.automorphism_group(iw.Graph(4, [*square, (0, 1), (2, 3)])).order == 4
