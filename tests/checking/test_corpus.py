from collections import Counter

import networkx as nx
import pytest

import isowrap as iw
from isowrap.errors import InputError

FEATURES = ("colors", "edge_colors", "directed", "loops", "parallel")


@pytest.fixture(scope="module")
def graphs():
    return dict(iw.corpus())


def named(graphs, *words):
    found = [graph for name, graph in graphs.items() if all(word in name for word in words)]
    assert found
    return found


def order(graph):
    return iw.automorphism_group(graph).order


def strongly_regular_parameters(graph):
    G = graph.to_networkx()
    (degree,) = {k for _, k in G.degree}
    common = {(G.has_edge(u, v), len(G[u].keys() & G[v])) for u in G for v in range(u)}
    (_, apart), (_, joined) = sorted(common)
    return len(G), degree, joined, apart


def test_it_has_every_small_graph_and_each_word_boundary(graphs):
    assert len(graphs) == len(iw.corpus())
    small = Counter(g.n for g in iw.unique([g for g in graphs.values() if g.n <= 6]))
    assert [small[n] for n in range(7)] == [1, 1, 2, 4, 11, 34, 156]
    sizes = {graph.n for graph in graphs.values()}
    assert {2**k + step for k in range(3, 9) for step in (-1, 0, 1)} <= sizes


@pytest.mark.parametrize(
    ("words", "parameters", "orders"),
    [
        (["Chang graph,", "triangular"], (28, 12, 6, 4), [96, 360, 384, 40320]),
        (["STS(13)"], (26, 15, 8, 9), [6, 39]),
        (["Paulus"], (25, 12, 5, 6), None),
        (["Latin square graph of order 6"], (36, 15, 6, 6), None),
    ],
)
def test_strongly_regular_graphs_share_parameters_and_differ(graphs, words, parameters, orders):
    found = [graph for word in words for graph in named(graphs, word)]
    assert set(map(strongly_regular_parameters, found)) == {parameters}
    assert len(set(iw.certificates(found))) == len(found) > 1
    assert orders in (None, sorted(map(order, found)))


@pytest.mark.filterwarnings("ignore:The hashes produced")
def test_twisted_pairs_differ_though_refinement_does_not_see_it(graphs):
    twisted = [name for name in graphs if name.endswith(", twisted")]
    assert {name.split()[0] for name in twisted} == {"CFI", "Miyazaki"}
    for name in twisted:
        a, b = graphs[name], graphs[name.removesuffix(", twisted")]
        assert not iw.is_isomorphic(a, b)
        assert len({nx.weisfeiler_lehman_graph_hash(x.to_networkx()) for x in (a, b)}) == 1


def test_rigid_regular_graphs_are_that(graphs):
    for graph in named(graphs, "rigid", "regular"):
        assert order(graph) == 1
        assert nx.is_regular(graph.to_networkx())


def test_a_slow_labeler_meets_each_kind_early(graphs):
    early = list(graphs)[:50]
    for word in ["empty", "C3 + C4", "Shrikhande", "CFI", "Frucht", "cube", "rigid graph on 9"]:
        assert any(word in name for name in early), word
    assert max(graphs[name].n for name in early) <= 20


def features_of(graph):
    has = [graph.colors, graph.edge_colors, graph.directed, any(u == v for u, v in graph.edges)]
    has.append(len(set(graph.edges)) < len(graph.edges))
    return {feature for feature, is_there in zip(FEATURES, has, strict=True) if is_there}


@pytest.mark.parametrize("features", [(), *((name,) for name in FEATURES), FEATURES])
def test_graphs_have_just_the_features_asked_for(features):
    found = iw.corpus(features, max_vertices=20)
    assert len(dict(found)) == len(found)
    assert max(graph.n for _, graph in found) == 20
    assert set().union(*(features_of(graph) for _, graph in found)) == set(features)
    assert {graph.directed for _, graph in found} == {"directed" in features}
    assert all(bool(graph.colors) == ("colors" in features) for _, graph in found if graph.n)


def test_mistakes():
    with pytest.raises(InputError, match="unknown feature 'colours'"):
        iw.corpus(["colours"])
    with pytest.raises(InputError, match="max_vertices"):
        iw.corpus(max_vertices=-1)


def test_our_backends_pass(backend):
    report = iw.cross_check(backends=backend, budget=2)
    assert report.ok, str(report)
    assert report.corpus_size == len(iw.corpus(FEATURES))


def test_auto_agrees_with_bliss_on_all_of_it():
    pytest.importorskip("igraph")
    graphs = [graph for _, graph in iw.corpus(FEATURES, max_vertices=70)][::3]
    found = [[iw.canonize(graph, backend) for graph in graphs] for backend in ("auto", "bliss")]
    assert [x.group.order for x in found[0]] == [x.group.order for x in found[1]]
    pairs = {(a.certificate, b.certificate) for a, b in zip(*found, strict=True)}
    assert len(pairs) == len(dict(pairs)) == len({b for _, b in pairs})
