"""Graphs with the most or the fewest edges, against brute force, geng and published values."""

import math
import os
import pickle
import random
import subprocess
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap import generate as gen
from isowrap._cli import main
from isowrap._runtime import jit
from isowrap.errors import InputError, LimitError, TimeLimitError
from isowrap.generate._families.graphs.dense_step import Ceilings

ROUNDS = 20 if os.environ.get("ISOWRAP_TEST_SLOW") else 1
compiled = pytest.mark.skipif(not jit.installed(), reason="too slow without Numba")

K3, K4, C4, CLAW = nx.complete_graph(3), nx.complete_graph(4), nx.cycle_graph(4), nx.star_graph(3)
K23, K33 = nx.complete_bipartite_graph(2, 3), nx.complete_bipartite_graph(3, 3)
TWO_TRIANGLES = nx.disjoint_union(K3, K3)
PATTERNS = [K3, K4, C4, CLAW, K23, K33, TWO_TRIANGLES, nx.complement(C4), nx.path_graph(5)]
PATTERNS += [nx.cycle_graph(5), nx.cycle_graph(6), nx.empty_graph(3), nx.empty_graph(4)]


def classes(graphs):
    return sorted(iw.certificates(list(graphs)))


def sizes(rows):
    return np.bitwise_count(rows).sum(axis=1) // 2


def size_and_count(search):
    found = np.concatenate([sizes(batch) for batch in search.batches()])
    return *set(found.tolist()), len(found)


def has_leaf(rows):
    return (np.bitwise_count(rows) == 1).any(axis=1)


def has_low_degrees(rows):
    return (np.bitwise_count(rows) > 2).sum(axis=1) <= 4


def random_options(rng, n):
    least = rng.choice([0, 0, 0, 1, 2, 3])
    patterns = [*PATTERNS, *(nx.gnp_random_graph(rng.randint(3, 6), 0.6, rng) for _ in range(4))]
    return {
        "min_degree": least,
        "max_degree": rng.choice([None, None, None, least, least + 1, least + 3]),
        "girth": rng.choice([3, 3, 3, 3, 4, 5, 6, 99]),
        "forbid": rng.sample(patterns, rng.choice([0, 1, 1, 2])),
        "forbid_induced": rng.sample(patterns, rng.choice([0, 0, 1, 2])),
        "where": gen.batched(has_leaf) if rng.random() < 0.2 else None,
        "prune": gen.batched(has_low_degrees) if rng.random() < 0.1 else None,
        **{flag: rng.random() < 0.15 for flag in ("connected", "biconnected", "bipartite")},
    }


def check_against_the_full_list(n, options, **how):
    by_size = defaultdict(list)
    for graph in gen.graphs(n, **options):
        by_size[len(graph.edges)].append(graph)
    for extreme in max, min:
        found = gen.graphs(n, edges=extreme.__name__, **options, **how)
        expected = by_size[extreme(by_size, default=0)]
        assert classes(found) == classes(expected), (n, extreme, options)


@pytest.mark.parametrize("method", [None, "augmentation", "orderly", "classical"])
def test_random_options_agree_with_the_full_list(method):
    rng = random.Random(method or "")
    for n in [0, 1, 2, 3, 4, 5, *[6, 7, 7] * (3 if method else 20)] * ROUNDS:
        check_against_the_full_list(n, random_options(rng, n), method=method)


@compiled
def test_random_options_agree_with_geng(nauty_tool):
    kinds = [
        (13, "-tf", {"girth": 5}),
        (11, "-f", {"forbid": [C4]}),
        (13, "-bf", {"forbid": [C4], "bipartite": True}),
        (10, "-t", {"triangle_free": True}),
        (8, "-k", {"forbid": [K4]}),
        (9, "-kF", {"forbid": [K4], "forbid_induced": [CLAW]}),
    ]
    rng = random.Random(26)
    for largest, flags, options in kinds * 2 * ROUNDS:
        n, least, most = largest - rng.randrange(3), rng.randrange(3), rng.choice([3, 4, 5])
        search = gen.graphs(n, edges="max", min_degree=least, max_degree=most, **options)
        size, _ = size_and_count(search)
        command = [nauty_tool("geng"), "-q", flags, f"-d{least}", f"-D{most}", str(n), f"{size}:0"]
        lines = subprocess.run(command, capture_output=True).stdout.split()
        assert classes(search) == classes(map(nx.from_graph6_bytes, lines)), command


@compiled
@pytest.mark.parametrize(
    ("options", "orders"),
    [
        ({"girth": 5}, [14, 16, 17, 18, 21]),
        ({"forbid": [C4]}, [13, 16, 17]),
        ({"girth": 6}, [17, 19, 22]),
        ({"girth": 7}, [17, 21]),
        ({"girth": 8}, [19, 22]),
        ({"forbid": [K23]}, [10, 11]),
        ({"forbid": [K33]}, [11]),
        ({"girth": 5, "max_degree": 3}, [15]),
        ({"forbid": [K3], "forbid_induced": [nx.empty_graph(5)]}, [11, 12]),
    ],
)
def test_larger_graphs_agree_with_the_search_for_a_given_size(options, orders):
    for n in orders:
        search = gen.graphs(n, edges="max", **options)
        size, _ = size_and_count(search)
        assert classes(search) == classes(gen.graphs(n, edges=(size, n * n), **options)), n


@compiled
@pytest.mark.parametrize(
    ("n", "options", "edges"),
    [
        (24, {"girth": 5}, 54),  # OEIS A006856
        (28, {"forbid": [C4, K3]}, 68),
        (30, {"girth": 8}, 45),  # the Tutte-Coxeter graph
        (21, {"forbid": [C4]}, 50),  # OEIS A006855
        (26, {"forbid": [C4], "bipartite": True}, 52),  # the plane of order 3
        (20, {"forbid": [K4]}, 133),  # Turán's theorem
    ],
)
def test_published_values(n, options, edges):
    assert size_and_count(gen.graphs(n, edges="max", **options))[0] == edges


@pytest.mark.parametrize(
    ("options", "n", "bicliques"),
    [({"girth": 5}, 10, [(2, 2)]), ({"forbid": [C4]}, 8, [(2, 2)]), ({}, 6, [])],
)
def test_every_graph_has_the_cluster_that_counting_promises(options, n, bicliques):
    most = [
        int(max(sizes(b).max() for b in gen.graphs(k, **options).batches())) for k in range(n + 1)
    ]
    ceilings, promised = Ceilings(most, bicliques, "girth" in options), set()
    for graph in gen.graphs(n, min_degree=2, **options):
        G = graph.to_networkx()
        least = min(degree for _, degree in G.degree)
        low = G.subgraph(vertex for vertex, degree in G.degree if degree == least)
        edges = ceilings.cluster_edges(n, G.size(), least)
        assert edges <= max(low.subgraph(each).size() for each in nx.connected_components(low))
        promised.add(edges)
    assert len(promised) > 2


def test_other_backends(backend):
    assert size_and_count(gen.graphs(9, forbid=[C4], edges="max")) == (13, 10)


def test_parts_jobs_journals_and_pickles(tmp_path):
    search = gen.graphs(12, girth=5, edges="max")
    assert repr(search) == "<Search graphs(12, edges='max', girth=5)>"
    parts = [pickle.loads(pickle.dumps(search.part(i, 3))) for i in range(3)]
    assert classes(graph for part in parts for graph in part) == classes(search)
    assert search.count(jobs=2) == 7
    assert [search.count(journal=tmp_path / "journal") for _ in range(2)] == [7, 7]
    with pytest.raises(iw.errors.FormatError):
        gen.graphs(12, girth=5, edges="min").count(journal=tmp_path / "journal")


def test_verify_counts_the_labeled_graphs_of_that_size():
    assert gen.graphs(7, connected=True, edges="min").verify().labeled == 7**5
    report = gen.graphs(7, bipartite=True, edges="max").verify()
    assert (report.ok, report.labeled) == (True, math.comb(7, 3))


def test_no_graph_gives_an_empty_search():
    for edges in "max", "min":
        assert not list(gen.graphs(6, edges=edges, forbid=[K3], forbid_induced=[nx.empty_graph(3)]))
        assert gen.graphs(5, edges=edges, where=lambda graph: False).count() == 0


def test_building_checks_the_arguments_and_does_no_work():
    gen.graphs(60, edges="max", girth=5, prune=lambda graph: 1 / 0).part(0, 2)
    with pytest.raises(InputError, match="'max' or 'min', not 'most'"):
        gen.graphs(5, edges="most")
    with pytest.raises(InputError, match="method"):
        gen.graphs(5, edges="max", method="quick")
    with pytest.raises(TypeError, match="where"):
        gen.graphs(5, edges="max", where=3)
    with pytest.raises(LimitError):
        gen.graphs(63, edges="max")


def test_a_time_limit_ends_the_proof():
    with pytest.raises(TimeLimitError):
        gen.graphs(45, edges="max", girth=5).count(timeout=0.1)


@pytest.mark.parametrize(("edges", "count"), [("max", "1\n"), ("min", "47\n")])
def test_the_command(edges, count):
    words = f"gen graphs 9 --girth 5 --connected --edges {edges} --count".split()
    assert CliRunner().invoke(main, words).output == count
