import itertools
import pickle

import networkx as nx
import pytest
from group_support import burnside_subsets, cycle_lengths, images_of_set, sample_groups

import isowrap as iw
from isowrap import generate as gen
from isowrap import groups
from isowrap.errors import InputError, LimitError
from isowrap.groups import _sets


def test_subsets_match_burnside_and_come_first_in_their_orbits():
    for group, elements in sample_groups(40, most=200):
        for size in range(group.degree + 2):
            search = gen.subsets(group, size)
            found = list(search)
            assert len(set(found)) == burnside_subsets(elements, size) == search.count()
            assert all(members == min(images_of_set(elements, members)) for members in found)
            masks = [mask for batch in search.batches() for [mask] in batch.tolist()]
            assert masks == [sum(1 << point for point in members) for members in found]
        assert gen.subsets(group, group.degree // 2).verify()


def test_subsets_under_groups_too_large_for_a_table():
    on_edges = groups.symmetric_group(10).on_pairs()
    assert [gen.subsets(on_edges, m).count() for m in range(7)] == [1, 1, 2, 5, 11, 26, 66]
    blocks = groups.wreath_product(groups.symmetric_group(6), groups.symmetric_group(6))
    assert gen.subsets(blocks, 6).verify().count == 11  # the partitions of 6


def test_parts_under_a_large_group_on_unsorted_points():
    on_edges = groups.symmetric_group(9).on_pairs()
    moves = [dict(g.items()) for g in on_edges.generators]
    search = gen.subsets(groups.PermutationGroup(moves, on_edges.points[::-1]), 4)
    assert search.count() == 11
    assert {x for i in range(2) for x in search.part(i, 2)} == set(search)


@pytest.mark.parametrize(("size", "passes", "count"), [(0, True, 1), (0, False, 0), (4, True, 0)])
def test_pruned_subsets_of_no_points_or_too_many(size, passes, count):
    search = gen.subsets(groups.symmetric_group(3), size, prune=lambda _: passes)
    assert search.verify() == gen.Verification(count, count, count)


def test_eight_queens():
    board = iw.automorphism_group(nx.grid_2d_graph(8, 8))

    def peaceful(queens):
        lines = [(x, ("y", y), ("+", x + y), ("-", x - y)) for x, y in queens]
        return len(set().union(*lines)) == 4 * len(queens)

    solutions = list(gen.subsets(board, 8, prune=peaceful))
    assert len(solutions) == 12
    assert sum(board.order // board.set_stabilizer(queens).order for queens in solutions) == 92


def test_prune_and_where_agree_on_a_hereditary_property():
    def spaced(points):
        return all((a - b) % 14 not in (1, 13) for a, b in itertools.combinations(points, 2))

    ring = groups.dihedral_group(14)
    assert list(gen.subsets(ring, 4, prune=spaced)) == list(gen.subsets(ring, 4, where=spaced))
    assert gen.subsets(ring, 4, prune=spaced).verify()


@pytest.mark.parametrize("table_bits", [0, _sets._TABLE_BITS])
def test_colorings_match_burnside(monkeypatch, table_bits):
    monkeypatch.setattr(_sets, "_TABLE_BITS", table_bits)
    for group, elements in sample_groups(24, most=100):
        for k in range(4 if group.degree < 7 else 3):
            found = [tuple(coloring.values()) for coloring in gen.colorings(group, k)]
            fixed = sum(k ** len(cycle_lengths(g)) for g in elements)
            assert len(set(found)) == len(found) == fixed // len(elements)
            assert all(c == min(tuple(c[p] for p in g) for g in elements) for c in found[::7])
        assert gen.colorings(group, 2).verify()


def test_colorings_of_objects(backend):
    assert gen.colorings(nx.petersen_graph(), 3).count() == 792
    fano = iw.SetSystem([{i, (i + 1) % 7, (i + 3) % 7} for i in range(7)])
    assert gen.colorings(fano, 2).count() == 10


def test_two_colored_graphs_on_six_vertices():
    assert sum(gen.colorings(graph, 2).count() for graph in gen.graphs(6)) == 5096


def test_proper_colorings():
    G = nx.cycle_graph("abcdef")

    def proper(colors):
        return all(colors[u] != colors[v] for u, v in G.subgraph(colors).edges)

    found = list(gen.colorings(G, 3, prune=proper))
    assert found == list(gen.colorings(G, 3, where=proper))
    assert len(found) == 13


@pytest.mark.parametrize(
    "search",
    [
        lambda: gen.subsets(groups.dihedral_group(22), 7),
        lambda: gen.colorings(groups.cyclic_group(10), 3),
        lambda: gen.multigraphs(5, 2),
        lambda: gen.graphs_with_degrees([1, 2, 2, 3, 3, 3, 4, 4]),
        lambda: gen.vector_orbits(groups.cyclic_group(12), 5),
    ],
)
def test_every_family_divides_pickles_and_resumes(search, tmp_path):
    def key(x):
        return repr(getattr(x, "edges", x))

    whole = sorted(map(key, search()))
    parts = [pickle.loads(pickle.dumps(search().part(i, 3))) for i in range(3)]
    assert sorted(key(x) for part in parts for x in part) == whole
    assert all(0.5 < 3 * part.count() / len(whole) < 1.5 for part in parts)
    journal = tmp_path / "journal"
    assert search().count(jobs=2, journal=journal) == search().count(journal=journal) == len(whole)


def test_a_journal_of_another_group_is_refused(tmp_path):
    for family in (gen.subsets, gen.colorings, gen.vector_orbits):
        journal = tmp_path / family.__name__
        family(groups.PermutationGroup([[1, 0, 2, 3]]), 2).count(journal=journal)
        with pytest.raises(InputError):
            family(groups.PermutationGroup([[1, 0, 3, 2]]), 2).count(journal=journal)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="must be a PermutationGroup"):
        gen.subsets(nx.path_graph(3), 2)
    with pytest.raises(InputError, match="size must be at least 0"):
        gen.subsets(groups.cyclic_group(3), -1)
    with pytest.raises(InputError, match="colors must be an integer"):
        gen.colorings(nx.path_graph(3), "rgb")
    with pytest.raises(LimitError, match="points times colors"):
        gen.colorings(nx.path_graph(3), 10**9)
    with pytest.raises(LimitError, match="at most 62 points"):
        next(gen.subsets(groups.cyclic_group(70), 2).batches())
    assert gen.subsets(groups.cyclic_group(70), 2).count() == 35
