import os
import random
import re
import subprocess
import sys

import networkx as nx
import pytest

pytestmark = pytest.mark.filterwarnings("error")

# networkx's own test configuration wants a backend that only its source tree has.
RUN_NETWORKX_TESTS = """
import collections, sys, networkx as nx, pytest
from isowrap._networkx import interface

calls = collections.Counter()
def counting(name, function):
    return lambda *args, **kwargs: calls.update([name]) or function(*args, **kwargs)
for name in dir(interface):
    if "isomorphi" in name:
        setattr(interface, name, counting(name, getattr(interface, name)))
status = pytest.main(sys.argv[1:])
print(dict(calls))
sys.exit(status)
"""


def relabeled(G, rng):
    return nx.relabel_nodes(G, dict(zip(G, rng.sample(range(100), len(G)), strict=True)))


def as_set(mappings):
    return {frozenset(mapping.items()) for mapping in mappings}


@pytest.mark.parametrize("cls", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_same_results_as_networkx(cls):
    rng = random.Random(0)
    graphs = [cls([rng.choices(range(4), k=2) for _ in range(3)]) for _ in range(8)]
    for G in graphs[::2]:
        nx.set_node_attributes(G, {v: rng.choice([len, 1]) for v in G if v}, "label")
    graphs += [relabeled(G, rng) for G in graphs] + [cls()]
    for G in graphs:
        for H in graphs:
            assert nx.is_isomorphic(G, H, backend="isowrap") is nx.is_isomorphic(G, H)
            expected = as_set(nx.vf2pp_all_isomorphisms(G, H, "label", 1))
            assert (
                as_set(nx.vf2pp_all_isomorphisms(G, H, "label", 1, backend="isowrap")) == expected
            )
            assert nx.vf2pp_is_isomorphic(G, H, "label", 1, backend="isowrap") is bool(expected)
            found = nx.vf2pp_isomorphism(G, H, "label", 1, backend="isowrap")
            assert frozenset(found.items()) in expected if expected else found is None


def test_trees():
    tree_isomorphism = nx.isomorphism.tree_isomorphism
    tree = nx.random_labeled_tree(40, seed=1)
    other = relabeled(tree, random.Random(1))
    pairs = tree_isomorphism(tree, other, backend="isowrap")
    assert nx.utils.graphs_equal(nx.relabel_nodes(tree, dict(pairs)), other)
    assert tree_isomorphism(tree, nx.path_graph(40), backend="isowrap") == []
    with pytest.raises(nx.NetworkXError, match="t2 is not a tree"):
        tree_isomorphism(tree, nx.cycle_graph(3), backend="isowrap")


def test_mixed_directions_raise_as_in_networkx():
    with pytest.raises(nx.NetworkXError, match="not of the same type"):
        nx.is_isomorphic(nx.Graph(), nx.DiGraph(), backend="isowrap")


def test_match_callables_are_declined():
    G = nx.path_graph(2)
    for args, kwargs in (((max,), {}), ((None, max), {}), ((), {"edge_match": max})):
        with pytest.raises(NotImplementedError):
            nx.is_isomorphic(G, G, *args, backend="isowrap", **kwargs)
    with nx.config.backend_priority(algos=["isowrap"]):
        assert not nx.is_isomorphic(G, G, node_match=lambda a, b: False)


def test_changes_behind_the_cache_are_seen():
    G, H = nx.path_graph(3), nx.path_graph(3)
    view = G.subgraph(G)
    assert nx.vf2pp_is_isomorphic(G, H, "label", backend="isowrap")
    assert nx.is_isomorphic(view, H, backend="isowrap")
    G.nodes[0]["label"] = "changed"
    assert not nx.vf2pp_is_isomorphic(G, H, "label", backend="isowrap")
    G.add_edge(0, 2)
    assert not nx.is_isomorphic(view, H, backend="isowrap")


def test_networkx_own_tests(tmp_path):
    package = "networkx.algorithms.isomorphism.tests"
    modules = [f"{package}.test_{name}" for name in ("isomorphism", "vf2pp", "tree_isomorphism")]
    options = ["-q", "--noconftest", "-p", "no:cacheprovider", "-m", "not slow", "--pyargs"]
    if not os.environ.get("ISOWRAP_TEST_SLOW"):
        # Leave out the rounds over all trees on 10 vertices or more.
        options = ["-k", "not (all_non_isomorphic and [1)", *options]
    done = subprocess.run(
        [sys.executable, "-c", RUN_NETWORKX_TESTS, *options, *modules],
        cwd=tmp_path,
        env=os.environ | {"NETWORKX_BACKEND_PRIORITY_ALGOS": "isowrap"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    for name in ("is_isomorphic", "vf2pp_isomorphism", "tree_isomorphism"):
        assert re.search(rf"'{name}': \d", done.stdout), done.stdout
