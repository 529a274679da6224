"""Labeling under a given group, against applying every element."""

import pickle
import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap import groups
from isowrap._labeling import within
from isowrap._objects.registry import encode
from isowrap.errors import InputError
from isowrap.groups import PermutationGroup

M24 = (
    "(1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23),"
    "(3,17,10,7,9)(4,13,14,19,5)(8,18,11,12,23)(15,20,22,21,16),"
    "(1,24)(2,23)(3,12)(4,16)(5,18)(6,10)(7,20)(8,14)(9,21)(11,17)(13,22)(15,19)"
)


def member(group, rng):
    element = groups.Permutation({}, points=group.points)
    for generator in rng.choices(group.generators, k=25) if group.generators else ():
        element = element * generator ** rng.randrange(4)
    return element


def random_subgroup(whole, rng):
    while True:
        powers = [member(whole, rng) ** rng.choice([1, 2, 3]) for _ in range(rng.randrange(1, 4))]
        if (group := PermutationGroup(powers, whole.points)).order <= 400:
            return group


def graph(rng):
    edges = [rng.choices(range(7), k=2) for _ in range(rng.randrange(5))]
    colors = rng.choices("aaab", k=7) if rng.random() < 0.3 else None
    return iw.Graph(7, edges, colors, directed=rng.random() < 0.3)


def named_system(rng):
    return iw.SetSystem([rng.sample("abcdef", 3) for _ in range(2)], rng.sample("abcdef", 6))


def table(rng, height, width, q):
    return [rng.choices(range(q), k=width) for _ in range(height)]


def square(rng, equivalence):
    order = rng.sample(range(4), 4)
    rows = [["wxyz"[(order[i] + j) % 4] for j in range(4)] for i in range(4)]
    return iw.LatinSquare(rows, equivalence)


KINDS = {
    "graph": graph,
    "set system": named_system,
    "structure": lambda rng: iw.Structure({tuple(rng.sample("pqrst", 2)), 0}, "tsrqp"),
    "matrix": lambda rng: iw.Matrix(table(rng, 3, 3, 2), transpose=True),
    "code": lambda rng: iw.Code(table(rng, 2, 3, 2), 2),
    "linear code": lambda rng: iw.LinearCode(table(rng, 1, 3, 4), 4, "semilinear"),
    "Hadamard": lambda rng: iw.Hadamard(["++", "+-"], True),
    "square": lambda rng: square(rng, "main"),
}


def all_relabelings(x, rng):
    encoding = encode(x)
    if encoding.has_named_points:
        return groups.symmetric_group(encoding.points)
    names = {("symbol", i): ("symbol", s) for i, s in enumerate("wxyz")}
    if isinstance(x, iw.LatinSquare):
        cyclic = iw.LatinSquare([[i ^ j for j in range(4)] for i in range(4)], "main")
        found = iw.automorphism_group(cyclic).generators
        found = [{names.get(p, p): names.get(q, q) for p, q in g.items()} for g in found]
        return PermutationGroup([*found, "(('row', 0) ('row', 1))"], encoding.points)
    n = encoding.graph.n
    return PermutationGroup([encoding.labeling(rng.sample(range(n), n)) for _ in range(6)])


def check(x, group, rng):
    encoding, result = encode(x), iw.canonize(x, group=group)
    stabilizer = {g for g in group if encoding.is_image(g, encoding)}
    assert set(result.group) == stabilizer
    assert result.group.order == len(stabilizer)
    assert result.labeling in group
    assert encoding.is_image(result.labeling, encode(result.form))
    moved = encoding.relabeled(member(group, rng))
    points = rng.sample(list(group.points), group.degree)
    generators = [*(member(group, rng) for _ in range(2)), *reversed(group.generators)]
    again = iw.canonize(moved, group=PermutationGroup(generators, points))
    assert (again.form, again.certificate) == (result.form, result.certificate)
    assert iw.upgrade_certificate(result.certificate) == result.certificate
    mapping = iw.isomorphism(x, moved, group=group)
    assert mapping in group
    assert encoding.is_image(mapping, encode(moved))


@pytest.mark.parametrize("with_invariant_graph", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_random_groups_against_brute_force(kind, with_invariant_graph, monkeypatch):
    monkeypatch.setattr(within, "_LEAST_ORDER", 1 if with_invariant_graph else 10**9)
    rng = random.Random(f"{kind} {with_invariant_graph}")
    for _ in range(30 if kind == "graph" else 4):
        x = KINDS[kind](rng)
        check(x, random_subgroup(all_relabelings(x, rng), rng), rng)


def test_classes_are_orbits(backend):
    rng = random.Random(1)
    fano = iw.automorphism_group(iw.SetSystem([i, (i + 1) % 7, (i + 3) % 7] for i in range(7)))
    alternating = PermutationGroup("(0,1,2), (1,2,3)", 7)
    for group in fano, alternating, groups.cyclic_group(7), PermutationGroup("(0,1),(2,3)", 7):
        check(graph(rng), group, rng)
        orbits = group.on_subsets(3).orbits
        marked = [[iw.Graph(7, colors=[v in s for v in range(7)]) for s in o] for o in orbits]
        found = [{iw.certificate(x, group=group) for x in orbit} for orbit in marked]
        assert len(set().union(*found)) == sum(map(len, found)) == len(orbits)


def test_an_even_group_splits_a_rigid_class():
    even = PermutationGroup([{0: 1, 1: k, k: 0} for k in range(2, 12)])
    G = nx.frucht_graph()
    H = nx.relabel_nodes(G, {0: 1, 1: 0})
    assert not iw.is_isomorphic(G, H, group=even)
    assert iw.automorphism_group(nx.empty_graph(12), group=even) == even
    assert iw.automorphism_group(nx.cycle_graph(12), group=even).order == 12


def test_the_mathieu_group():
    rng, group = random.Random(2), PermutationGroup(M24)
    assert group.order == 244_823_040
    for size in 0, 2, 5, 8, 12:
        chosen = rng.sample(range(1, 25), size)
        x, image = (
            iw.SetSystem([s], range(1, 25)) for s in (chosen, map(member(group, rng), chosen))
        )
        assert iw.automorphism_group(x, group=group).order == group.set_stabilizer(chosen).order
        assert iw.canonical_form(x, group=group) == iw.canonical_form(image, group=M24)
    G = nx.relabel_nodes(nx.gnp_random_graph(24, 0.5, 1), lambda v: v + 1)
    g = member(group, rng)
    assert iw.isomorphism(G, nx.relabel_nodes(G, dict(g)), group=group) == dict(g)


def test_large_groups():
    rng = random.Random(3)
    rooks = groups.direct_product(*[groups.symmetric_group(9)] * 2, on_tuples=True)
    entries = np.array(table(rng, 9, 9, 2))
    entries[1] = entries[0]
    x = iw.SetSystem([map(tuple, np.argwhere(entries).tolist())], rooks.points)
    assert (
        iw.automorphism_group(x, group=rooks).order
        == iw.automorphism_group(iw.Matrix(entries)).order
    )
    moved = encode(x).relabeled(member(rooks, rng))
    assert iw.canonical_form(x, group=rooks) == iw.canonical_form(moved, group=rooks)
    star = iw.automorphism_group(nx.star_graph(1000))
    kept = iw.automorphism_group(iw.Graph(1001, [(3, 7)]), group=star)
    assert kept.order == star.set_stabilizer([3, 7]).order == star.order // (500 * 999)
    assert iw.is_isomorphic(iw.Graph(1001, [(3, 7)]), iw.Graph(1001, [(9, 1)]), group=star)
    assert groups.symmetric_group(1000).set_stabilizer([3, 7]).order == kept.order


def test_certificates_tell_the_groups_apart():
    x, whole = iw.Graph(4), groups.symmetric_group(4)
    subgroups = {PermutationGroup(pair, 4) for pair in combinations(whole, 2)} | {
        PermutationGroup([], 4)
    }
    certificates = {iw.certificate(x, group=group) for group in subgroups}
    assert len(certificates | {iw.certificate(x)}) == len(subgroups) + 1 == 31


def test_results_keep_their_type_and_pickle():
    turns = groups.cyclic_group("abcd")
    G = nx.Graph(["ab", "bc"])
    G.add_node("d")
    result = iw.canonize(G, group=turns)
    assert type(result.form) is nx.Graph
    assert list(result.form) == list("abcd")
    assert pickle.loads(pickle.dumps(iw.canonize(G, group=turns))).certificate == result.certificate
    assert (
        len(list(iw.isomorphisms(nx.cycle_graph("abcd"), nx.cycle_graph("badc"), group=turns))) == 4
    )
    assert iw.cross_check([G, nx.path_graph("abcd")], ["native", "cert2"], group=turns).classes == 2
    assert iw.cross_check([G], group=turns).ok


@pytest.mark.parametrize(
    ("x", "group", "message"),
    [
        (iw.Graph(3), groups.cyclic_group(4), "acts on 3, which is not a point"),
        (iw.Graph(3), groups.cyclic_group(2), "does not act on the point 2"),
        (iw.Graph(3), "(1,2,3)", "GAP counts from 1"),
        (iw.Graph(3), [[1, 2, 0]], "must be a PermutationGroup"),
        (iw.Matrix([[1]]), "(('row', 0) ('column', 0))", "no relabeling"),
        (iw.Code(["01"]), "((0, 0) (1, 0))", "no relabeling"),
        (iw.Code(["01"], equivalence="permutation"), "((0, 0) (0, 1))", "no relabeling"),
        (iw.LinearCode([[1]], 5), "((0, 1) (0, 2))", "no relabeling"),
        (iw.Hadamard(["++", "+-"]), "(('row', 0, 1) ('row', 1, 1))", "no relabeling"),
    ],
)
def test_a_group_that_does_not_fit_is_named(x, group, message):
    with pytest.raises(InputError, match=message):
        iw.certificate(x, group=group)


def test_sympys_numbers_never_depend_on_how_points_are_listed():
    pytest.importorskip("sympy")
    turns = groups.cyclic_group(4).to_sympy()
    assert iw.automorphism_group(nx.cycle_graph("abcd"), group=turns).order == 4
    with pytest.raises(InputError, match="as they come or sorted"):
        iw.certificate(nx.cycle_graph("acbd"), group=turns)


@pytest.mark.parametrize("degree", [1, 3])
def test_regular_graphs_under_the_mathieu_group(degree):
    group = PermutationGroup(M24)
    G = nx.relabel_nodes(nx.random_regular_graph(degree, 24, 1), lambda v: v + 1)
    H = nx.relabel_nodes(G, dict(member(group, random.Random(4))))
    mapping = iw.isomorphism(G, H, group=group)
    assert mapping in group
    assert all(H.has_edge(mapping[u], mapping[v]) for u, v in G.edges)


def test_text_is_taken_on_the_points_as_this_object_spells_them():
    for kind in (np.int64, int):
        found = iw.canonize(nx.path_graph(map(kind, range(3))), group="(0,1,2)")
        assert set(map(type, found.labeling.values())) == {kind}


def test_reordering_the_list_of_points_leaves_a_group_as_it_is():
    for x in iw.Matrix([[1, 1]]), iw.Code(["01"]), iw.LatinSquare([[0]]):
        group = iw.automorphism_group(x)
        group.points.reverse()
        assert group.orbits == iw.automorphism_group(x).orbits
