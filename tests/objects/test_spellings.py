"""The containers that users naturally pass mean what they appear to mean."""

import networkx as nx

import isowrap as iw
from isowrap import groups

LETTERS = "abcdefghijkl"


def test_point_colors_follow_the_order_of_a_view():
    G = nx.path_graph("bac")
    for points in (G.nodes, dict(G.degree).keys()):
        system = iw.SetSystem([], points, point_colors=["end", "middle", "end"])
        assert iw.automorphism_group(system).orbits == [["b", "c"], ["a"]]


def test_edges_of_a_networkx_graph_are_blocks():
    G = nx.petersen_graph()
    assert iw.automorphism_group(iw.SetSystem(G.edges)).order == 120
    assert iw.automorphism_group(iw.SetSystem(G.edges, G, block_colors=range(15))).order == 1


def test_sets_are_put_in_order():
    assert groups.cyclic_group(set(LETTERS)) == groups.cyclic_group(LETTERS)
    assert groups.symmetric_group(set(LETTERS)).minimal_image("kl") == ("a", "b")
    singles = {frozenset(letter) for letter in LETTERS}
    assert iw.SetSystem(singles).blocks == tuple(map(tuple, LETTERS))
    assert iw.LinearCode({"110", "011"}).generator.tolist() == [[0, 1, 1], [1, 1, 0]]


def test_form_of_a_networkx_subclass_that_cannot_be_rebuilt():
    class Named(nx.MultiGraph):
        def __init__(self, name):
            super().__init__([(0, 1), (0, 1)], name=name)

    assert list(iw.canonical_form(Named("double")).edges()) == [(0, 1), (0, 1)]
    embedding = nx.check_planarity(nx.cycle_graph(4))[1]
    assert nx.is_isomorphic(iw.canonical_form(embedding), nx.cycle_graph(4))


def test_a_tuple_may_name_one_attribute():
    G = nx.Graph([(0, 1, {("bond", 1): "double", "bond": 0})])
    assert iw.Graph.from_networkx(G, edge_label=("bond", 1)).edge_colors == ("double",)


def test_adjacency_rows_may_come_lazily():
    assert iw.Graph.from_adjacency(iter([[0, 1], [1, 0]])) == iw.Graph(2, [(0, 1)])
