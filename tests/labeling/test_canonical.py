import functools
import itertools
import random
from collections import Counter

import networkx as nx
import pytest
from support import brute_automorphisms, is_isomorphism, labeled_graphs, shuffled

import isowrap as iw
from isowrap.errors import InputError


@functools.cache
def graphs_on_five():
    return [(graph, len(brute_automorphisms(graph))) for graph in labeled_graphs(5)]


def test_the_graphs_on_five_vertices(small_backend):
    graphs, orders = zip(*graphs_on_five(), strict=True)
    classes = iw.classify(graphs)
    assert len(classes) == 34
    assert all(len(members) * orders[members[0]] == 120 for members in classes)
    assert [iw.automorphism_group(graph).order for graph in graphs] == list(orders)


def test_the_forests_on_five_vertices():
    forests = [pair for pair in graphs_on_five() if nx.is_forest(pair[0].to_networkx())]
    assert len(iw.classify([forest for forest, _ in forests], backend="tree")) == 10
    assert all(iw.automorphism_group(x, backend="tree").order == order for x, order in forests)


@pytest.mark.parametrize("n", [0, 1, 12, 90])
def test_isomorphisms_are_isomorphisms(backend, n):
    rng = random.Random(n)
    G = nx.gnm_random_graph(n, n, seed=rng)
    a = iw.Graph(n, G.edges, [rng.choice("ab") for _ in G])
    b = shuffled(a, rng)
    assert is_isomorphism(a, b, iw.isomorphism(a, b))
    assert iw.canonical_form(a) == iw.canonical_form(b)
    assert iw.isomorphism(a, iw.Graph(n + 1, G.edges)) is None


def test_orbits_are_those_of_brute_force(backend):
    rng = random.Random(0)
    for _ in range(60):
        n = rng.randrange(1, 6)
        edges = [tuple(rng.choices(range(n), k=2)) for _ in range(rng.randrange(5))]
        colors, bonds = rng.choices("aaab", k=n), rng.choices([None] * 5 + [1], k=len(edges))
        images = {
            p: (
                {p[v]: color for v, color in enumerate(colors)},
                Counter(
                    (frozenset([p[u], p[v]]), k) for (u, v), k in zip(edges, bonds, strict=True)
                ),
            )
            for p in itertools.permutations(range(n))
        }
        found = [p for p, image in images.items() if image == images[tuple(range(n))]]
        orbits = [sorted({p[v] for p in found}) for v in range(n)]
        graph = iw.Graph(n, edges, colors, bonds)
        group = iw.automorphism_group(graph)
        assert group.orbits == [cell for v, cell in enumerate(orbits) if cell[0] == v]
        assert list(map(group.orbit, range(n))) == orbits
        assert group.order == len(found)
        G = nx.relabel_nodes(graph.to_networkx(), "edcba".__getitem__)
        named = iw.Graph.from_networkx(G, "color", "color" if any(bonds) else None)
        assert iw.automorphism_group(named).orbits == [
            ["edcba"[v] for v in c] for c in group.orbits
        ]


def test_attributes_are_computed_when_first_read():
    result = iw.canonize(iw.Graph(14), "cert1")  # would never finish
    assert "14 vertices" in repr(result)


def test_unique_is_lazy():
    endless = (nx.path_graph(n // 2) for n in itertools.count())
    assert list(map(len, itertools.islice(iw.unique(endless), 3))) == [0, 1, 2]


def regular_and_other_graphs():
    rng = random.Random(9)
    graphs = [nx.random_regular_graph(3, 60, seed=rng) for _ in range(3)]
    graphs += [nx.gnm_random_graph(60, 90, seed=rng) for _ in range(3)]
    copies = [iw.Graph(60, G.edges, [color] * 60) for G in graphs for color in "ab"]
    return [shuffled(graph, rng) for graph in copies * 3]


@pytest.mark.parametrize("waiting", [0, 500, 10**9])
def test_fingerprints_never_merge_or_split_classes(waiting, monkeypatch):
    monkeypatch.setattr("isowrap._labeling.classes._WAITING_ARCS", waiting)
    classes = iw.classify(regular_and_other_graphs(), backend="auto")
    assert classes == [[i, i + 12, i + 24] for i in range(12)]


def test_jobs_give_the_same_classes():
    graphs = [*labeled_graphs(5), *regular_and_other_graphs(), nx.petersen_graph()]
    assert iw.classify(graphs, jobs=2) == iw.classify(graphs)
    assert list(iw.unique(graphs, jobs=2)) == list(iw.unique(graphs))
    with pytest.raises(InputError, match="jobs must be at least 1"):
        iw.unique(graphs, jobs=0)


def test_a_bare_array_names_both_readings():
    with pytest.raises(InputError, match=r"Graph\.from_adjacency.*Matrix"):
        iw.certificate([[0, 1], [1, 0]])


def test_every_public_name_resolves():
    assert all(getattr(iw, name) is not None for name in iw.__all__)
    assert set(iw.__all__) == {*iw._HOMES, "__version__"}


def test_a_single_object_is_not_a_list():
    with pytest.raises(InputError, match="a list of objects, not Graph"):
        iw.classify(nx.path_graph(2))
