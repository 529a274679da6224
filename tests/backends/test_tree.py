import random

import networkx as nx
import pytest
from support import is_isomorphism, shuffled

import isowrap as iw
from isowrap.backends.tree import tree_certificate, tree_from_certificate
from isowrap.errors import BackendError, InputError


@pytest.mark.parametrize("published", ["00001011100011100111", "00011001101100011011"])
def test_published_certificates_go_there_and_back(published):
    tree = tree_from_certificate(published)
    assert tree.n == 10
    assert tree_certificate(shuffled(tree, random.Random(0))) == published


def test_every_tree_on_ten_vertices_has_its_own_certificate():
    trees = list(nx.nonisomorphic_trees(10))
    certificates = [tree_certificate(tree) for tree in trees]
    assert len(set(certificates)) == 106
    for tree, certificate in zip(trees, certificates, strict=True):
        assert nx.is_isomorphic(tree, tree_from_certificate(certificate).to_networkx())
    assert tree_certificate(iw.Graph(1)) == "01"
    assert tree_certificate(nx.path_graph(2)) == "0101"


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (nx.cycle_graph(3), "has a cycle"),
        (nx.empty_graph(2), "not connected"),
        (nx.empty_graph(0), "no vertices"),
        (iw.Graph(1, [], ["red"]), "no colors"),
        (nx.DiGraph([(0, 1)]), "undirected"),
    ],
)
def test_certificate_takes_only_plain_trees(graph, cause):
    with pytest.raises(InputError, match=cause):
        tree_certificate(graph)


@pytest.mark.parametrize("text", ["", "012", "10", "001", "010101", 101])
def test_malformed_certificates_are_refused(text):
    with pytest.raises(InputError, match="certificate"):
        tree_from_certificate(text)


def test_backend_says_what_it_takes():
    with pytest.raises(BackendError, match="only trees and forests"):
        iw.certificate(nx.lollipop_graph(3, 2), backend="tree")
    with pytest.raises(BackendError, match="only trees and forests"):
        iw.is_isomorphic(nx.cycle_graph(3), nx.path_graph(9), backend="tree")


def test_colored_and_directed_forests_agree_with_cert2():
    rng = random.Random(2)
    forests = []
    for _ in range(300):
        n = rng.randrange(9)
        edges = [(rng.randrange(v), v) for v in range(1, n) if rng.random() < 0.7]
        colors = [rng.random() < 0.15 for _ in range(n)]
        labels = [rng.random() < 0.1 for _ in edges]
        forests.append(shuffled(iw.Graph(n, edges, colors, labels, rng.random() < 0.2), rng))
    forests += [shuffled(forest, rng) for forest in forests]
    assert iw.classify(forests, backend="tree") == iw.classify(forests, backend="cert2")
    for forest in forests[:300]:
        group = iw.automorphism_group(forest, backend="tree")
        assert group == iw.automorphism_group(forest, backend="cert2")
        assert iw.groups.PermutationGroup(group.generators, forest.n).order == group.order
        assert all(is_isomorphism(forest, forest, g) for g in group.generators)


@pytest.mark.parametrize("name", ["tree", "auto"])
def test_depth_is_no_concern(name):
    path = iw.Graph(20_000, [(v, v + 1) for v in range(19_999)])
    assert iw.automorphism_group(path, backend=name).order == 2
