"""Each reduction against nauty, which sees the graph unreduced."""

import itertools
import os
import random
import subprocess

import networkx as nx
import numpy as np
import pytest
from hard_graphs import doubled, hadamard_graph, latin_square_graph, numbered, paley_hadamard
from support import is_isomorphism, shuffled

import isowrap as iw
from isowrap._runtime import jit
from isowrap.backends import ColoredGraph
from isowrap.backends._reduce import pipeline, shortcuts
from isowrap.backends._reduce.copies import component_of
from isowrap.backends._reduce.invariants import neighborhood_profiles, walk_profiles
from isowrap.backends._search.driver import CoreSearch
from isowrap.groups import PermutationGroup

ORACLE = "nauty" if "nauty" in iw.available_backends() else "cert2"
# The exhaustive run takes minutes, so by default the graphs on 8 vertices are sampled.
STRIDE = 1 if os.environ.get("ISOWRAP_TEST_SLOW") else 24
STEPS = ["by_hashing", "sparsified", "by_trees", "by_twins", "by_components"]


def agrees_with_oracle(graph, rng, backend="native", oracle=ORACLE):
    result = iw.canonize(graph, backend)
    truth = iw.automorphism_group(graph, backend=oracle)
    assert iw.certificate(shuffled(graph, rng), backend=backend) == result.certificate
    assert is_isomorphism(graph, result.form, result.labeling)
    assert (result.group.order, result.group.orbits) == (truth.order, truth.orbits)
    assert all(is_isomorphism(graph, graph, g) for g in result.group.generators)
    if graph.n <= 30:
        assert PermutationGroup(result.group.generators, graph.n).order == truth.order


@pytest.mark.parametrize("kept", [[], *([step] for step in STEPS), STEPS], ids=str)
def test_graphs_up_to_eight_vertices(kept, monkeypatch, nauty_tool):
    pytest.importorskip("pynauty")
    monkeypatch.setattr(shortcuts, "HASHED_SIZE", 0)
    monkeypatch.setattr(shortcuts, "_RENUMBERED_VERTICES", 7)
    skipped = set(STEPS) - set(kept)
    if skipped:
        monkeypatch.setattr(pipeline, "sift", lambda graph: None)
    if "by_hashing" in skipped:
        monkeypatch.setattr(pipeline, "by_hashing", lambda graph, solve: None)
    if "sparsified" in skipped:
        monkeypatch.setattr(pipeline, "sparsified", lambda graph: graph)
    reductions = [step for step in pipeline.REDUCTIONS if step.__name__ not in skipped]
    monkeypatch.setattr(pipeline, "REDUCTIONS", reductions)
    rng = random.Random(3)
    for n in range(1, 9):
        lines = subprocess.check_output([nauty_tool("geng"), "-q", str(n)]).split()
        stride = STRIDE if n == 8 else -(-STRIDE // 8) if n == 7 else 1
        for line in lines[rng.randrange(stride) :: stride]:
            agrees_with_oracle(iw.Graph.from_networkx(nx.from_graph6_bytes(line)), rng)


def composition(rng, depth):
    if depth == 0:
        if rng.random() < 0.4:
            return nx.cycle_graph(rng.randint(3, 6))
        return nx.gnp_random_graph(rng.randint(1, 5), 0.5, seed=rng)
    G = composition(rng, depth - 1)
    match rng.choice(["union", "copies", "join", "twins", "trees", "complement"]):
        case "union":
            G = nx.disjoint_union(G, composition(rng, depth - 1))
        case "copies":
            G = nx.disjoint_union_all([G] * rng.randint(2, 3))
        case "join":
            G = nx.full_join(G, rng.choice([G, composition(rng, depth - 1)]), rename=("a", "b"))
        case "twins":
            adjacent = rng.random() < 0.5
            for v in rng.choices(list(G), k=len(G)) if rng.random() < 0.5 else list(G):
                twin = len(G)
                G.add_node(twin)
                G.add_edges_from([(twin, w) for w in list(G[v]) + [v] * adjacent])
        case "trees":
            tree = nx.random_labeled_tree(rng.randint(2, 4), seed=rng)
            G = nx.rooted_product(G, tree, 0)
        case "complement":
            G = nx.complement(G)
    return nx.convert_node_labels_to_integers(G)


@pytest.mark.parametrize("name", ["native", "auto"])
def test_compositions(name):
    rng = random.Random(4)
    checked = 0
    while checked < (150 if STRIDE > 1 else 3000):
        G = composition(rng, rng.randint(1, 3))
        if len(G) > (70 if ORACLE == "nauty" else 16):
            continue
        colors = [rng.random() < 0.1 for _ in G] if rng.random() < 0.3 else None
        directed = len(G) < 25 and rng.random() < 0.3
        edges = list(G.edges)
        if directed:
            edges += [(v, u) for u, v in edges if G.degree[u] == G.degree[v]]
        agrees_with_oracle(iw.Graph(len(G), edges, colors, directed=directed), rng, name)
        checked += 1


def products(rng):
    """Graphs with fixed vertices, dense cells, twins and parts, on both sides of `HASHED_SIZE`."""
    for _ in range(150):
        G = nx.gnp_random_graph(rng.randint(2, 9), rng.random(), seed=rng)
        other = rng.choice([nx.path_graph, nx.cycle_graph, nx.complete_graph, nx.wheel_graph])
        product = rng.choice([nx.cartesian_product, nx.strong_product, nx.tensor_product])
        G = product(G, other(rng.randint(3, 9)))
        yield nx.complement(G) if rng.random() < 0.3 else G
    yield from (nx.grid_2d_graph(7, columns) for columns in (7, 8, 9))
    yield from (nx.wheel_graph(500), nx.complete_bipartite_graph(30, 40), nx.kneser_graph(11, 2))


@pytest.mark.skipif(not jit.installed(), reason="only compiled code sifts")
@pytest.mark.parametrize("name", ["native", "auto"])
def test_sifting_changes_no_labeling_and_no_generator(name, monkeypatch):
    def results():
        rng = random.Random(7)
        for G in products(rng):
            colors = [rng.random() < 0.03 for _ in G] if rng.random() < 0.3 else None
            found = iw.canonize(shuffled(iw.Graph(len(G), numbered(G).edges, colors), rng), name)
            yield found.labeling, found.group.order, found.group.generators

    with jit.mode("always"):
        sifted = list(results())
        monkeypatch.setattr(pipeline, "sift", lambda graph: None)
        assert sifted == list(results())


def test_components_are_found():
    rng = random.Random(5)
    for _ in range(30):
        G = nx.gnm_random_graph(60, rng.randrange(80), seed=rng)
        least = {v: min(part) for part in nx.connected_components(G) for v in part}
        assert component_of(ColoredGraph(60, list(G.edges))).tolist() == [least[v] for v in G]


def switched_hadamard_graph():
    return hadamard_graph(doubled(paley_hadamard(11), [0, 2, 1, 3, 5, 4, 6, 7, 9, 8, 10, 11]))


def negated_and_shuffled(matrix, rng):
    n = len(matrix)
    signs = rng.choice([-1, 1], (2, n))
    return (matrix * np.outer(*signs))[rng.permutation(n)][:, rng.permutation(n)]


@pytest.mark.parametrize(
    ("matrix", "order"),
    [
        (paley_hadamard(19), 6840),  # twice that of PSL(2, q), and no profile tells rows apart
        (paley_hadamard(23), 12144),
        (doubled(paley_hadamard(11), range(12)), 760320),
        (doubled(paley_hadamard(11), [0, 2, 1, 3, 5, 4, 6, 7, 9, 8, 10, 11]), None),
    ],
)
def test_hadamard_matrices_give_the_same_compiled_or_not(matrix, order):
    rng, found = np.random.default_rng(0), []
    copy = negated_and_shuffled(np.array(matrix), rng)
    for mode in ("never", "always"):
        with jit.mode(mode):
            result = iw.canonize(iw.Hadamard(copy))
            found.append((result.certificate, result.labeling, result.group.generators))
    assert found[0] == found[1]
    assert result.certificate == iw.certificate(iw.Hadamard(negated_and_shuffled(copy, rng)))
    assert result.certificate == iw.certificate(result.form)
    generated = PermutationGroup(result.group.generators, result.group.points).order
    assert result.group.order == generated == (order or generated)


def test_a_hadamard_matrix_with_several_profiles():
    if ORACLE == "nauty":
        agrees_with_oracle(switched_hadamard_graph(), random.Random(6))


@pytest.mark.parametrize("q", [19, 47])
def test_a_matrix_with_one_orthogonal_row_is_no_hadamard_matrix(q):
    rng = np.random.default_rng(0)
    matrix = np.vstack([np.ones(q + 1, int), rng.permuted(paley_hadamard(q)[1:], axis=1)])
    graph = hadamard_graph(matrix)
    if ORACLE == "nauty":
        agrees_with_oracle(graph, random.Random(6))


def test_a_hadamard_matrix_among_other_vertices():
    lines = hadamard_graph(paley_hadamard(19))
    edges = [(u, v) for u, v in lines.edges if u // 2 != v // 2]
    graph = iw.Graph(120, edges + [(v, 80 + v // 2) for v in range(80)])
    if ORACLE == "nauty":
        agrees_with_oracle(graph, random.Random(6))


@pytest.mark.parametrize(("cells", "size", "matchings"), [(64, 4, 0), (14, 8, 1)])
def test_too_many_links_or_a_crooked_matching_are_left_to_the_search(cells, size, matchings):
    rng, edges = random.Random(1), []
    for index, (a, b) in enumerate(itertools.combinations(range(cells), 2)):
        x, y = rng.randrange(1, size), rng.randrange(1, size)
        pairs = itertools.product(range(size), repeat=2)
        link = [(i, j) for i, j in pairs if (i & x ^ j & y).bit_count() % 2]
        link = enumerate([0, 1, 2, 4, 3, 5, 6, 7]) if index < matchings else link
        edges += [(a * size + i, b * size + j) for i, j in link]
    agrees_with_oracle(iw.Graph(cells * size, edges, np.arange(cells).repeat(size)), rng)


def test_reductions_may_stop_at_any_depth(monkeypatch):
    rng = random.Random(2)
    for depth in 1, 2, 3:
        monkeypatch.setattr(pipeline, "_MAX_DEPTH", depth)
        for _ in range(4):
            agrees_with_oracle(numbered(composition(rng, 2)), rng)


def switched_latin_square_graph():
    square = [[i ^ j for j in range(8)] for i in range(8)]
    square[0][0], square[0][3], square[3][0], square[3][3] = 3, 0, 0, 3
    return latin_square_graph(square)


def regular_bipartite_graph():
    G = nx.random_regular_graph(12, 30, seed=0)
    return iw.Graph(60, [(u, 30 + v) for u in G for v in G[u]])


@pytest.mark.parametrize(
    ("invariant", "build"),
    [
        (neighborhood_profiles, switched_latin_square_graph),
        (walk_profiles, regular_bipartite_graph),
    ],
)
def test_invariants_split_cells_and_follow_the_vertices(invariant, build):
    graph = build()
    values = invariant(CoreSearch(ColoredGraph(graph.n, graph.edges)))
    assert len(set(values.tolist())) > 1
    position = np.random.default_rng(0).permutation(graph.n)
    moved = CoreSearch(ColoredGraph(graph.n, position[graph.edge_array]))
    assert (invariant(moved)[position] == values).all()
    if ORACLE == "nauty":
        agrees_with_oracle(graph, random.Random(6))
