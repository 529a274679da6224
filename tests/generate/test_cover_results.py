import copy
import io
import json
import pickle
import random
from itertools import combinations, product

import networkx as nx
import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap import generate as gen
from isowrap._cli import main
from isowrap.errors import FormatError, InputError, UnsupportedTypeError
from isowrap.groups import PermutationGroup, cyclic_group, dihedral_group, symmetric_group


def dominoes(symmetry=None):
    board = nx.grid_2d_graph(3, 3)
    tiles = {frozenset(edge): edge for edge in board.edges}
    return gen.covers(tiles, symmetry or board, (0, 1), 3)


def beads(group):
    """Some of each color, with constants that look like points' numbers elsewhere."""
    places = {(color, point): [point] for color in ("red", 7) for point in group.points}
    return gen.covers(places, group, (0, 2), 3, max_multiplicity=2)


def corners():
    """The points are sets, one of them empty like the first result, and one a set of points."""
    cube = nx.relabel_nodes(
        nx.hypercube_graph(2), lambda v: frozenset(i for i, x in enumerate(v) if x)
    )
    return gen.covers({v: [v] for v in cube}, cube, (0, 1))


def triples():
    pairs = {
        frozenset(t): list(map(frozenset, combinations(t, 2))) for t in combinations("abcdef", 3)
    }
    return gen.covers(
        pairs, symmetric_group("fedcba"), {0, 2}, fixed_by=PermutationGroup([{"a": "b", "b": "a"}])
    )


SEARCHES = [dominoes, lambda: beads(cyclic_group(4)), corners, triples]


def moved(cover, rng):
    element = rng.choice(list(cover.symmetry))
    images = list(map(element.image, cover))
    return type(cover)(rng.sample(images, len(images)), cover.symmetry)


@pytest.mark.parametrize("make", SEARCHES)
def test_a_catalog_has_one_entry_for_each_class(make, tmp_path):
    found, rng = list(make()), random.Random(1)
    with iw.Catalog(tmp_path / "covers.db") as catalog:
        assert catalog.update(make()) == len(found) > 2
        assert catalog.update(moved(x, rng) for x in found) == 0
        assert moved(found[-1], rng) in catalog
    with iw.Catalog(tmp_path / "covers.db") as catalog:
        for x, stored in zip(found, catalog, strict=True):
            images = [sorted(map(g.image, x), key=hash) for g in x.symmetry]
            assert sorted(stored, key=hash) in images
            assert stored == iw.canonical_form(x)
            assert stored.symmetry.order == x.symmetry.order
            assert stored in catalog
    orders = [iw.automorphism_group(x).order for x in found]
    assert [found[0].symmetry.order // order for order in orders] == [
        size for _, size in make().with_orbit_sizes()
    ]


@pytest.mark.parametrize("make", SEARCHES)
def test_files_and_pickles_keep_the_symmetry(make, tmp_path):
    found = list(make())
    iw.write(tmp_path / "covers.json.gz", make())
    copies = [list(iw.read(tmp_path / "covers.json.gz")), copy.deepcopy(found)]
    for back in [*copies, pickle.loads(pickle.dumps(found))]:
        assert back == found
        assert list(iw.certificates(back)) == list(iw.certificates(found))
    assert b"isowrap._" not in pickle.dumps(found)
    iw.write(tmp_path / "one", found[-1])
    assert list(iw.read(tmp_path / "one")) == found[-1:]


def test_only_the_searchs_own_symmetry_counts():
    turning, flipping = list(beads(cyclic_group(4))), list(beads(dihedral_group(4)))
    assert len(iw.classify(turning)) == len(turning) > len(flipping)
    assert len(iw.classify(turning + flipping)) == len(turning) + len(flipping)
    x, rng = turning[-1], random.Random(2)
    assert iw.isomorphism(x, moved(x, rng)) in x.symmetry
    assert not iw.is_isomorphic(x, turning[-2])


def test_the_contract_of_objects_holds():
    assert iw.cross_check([list(make())[-1] for make in SEARCHES], ["auto", "native"]).ok


def test_results_are_still_tuples():
    x = next(iter(dominoes()))
    plain = tuple(x)
    assert (x, hash(x), repr(x), {x: 1}[plain]) == (plain, hash(plain), repr(plain), 1)
    points = list(product(range(3), repeat=2))
    for wrapped in (
        lambda y: iw.Structure([y], points),
        iw.SetSystem,
        lambda y: iw.Graph(1, [], [y]),
    ):
        assert iw.certificate(wrapped(x)) == iw.certificate(wrapped(plain))
    again = gen.covers({x: [x], plain[:1]: []}, PermutationGroup([], points), size=1)
    assert list(again) == [(plain,)]


def test_a_result_stands_for_its_group():
    pairs = {frozenset(edge): edge for edge in combinations(range(6), 2)}
    (matching,) = gen.covers(pairs, symmetric_group(6))
    others = {edge: ends for edge, ends in pairs.items() if edge not in matching}
    assert gen.covers(others, matching).verify() == gen.Verification(1, 8, 8)


def test_the_command_reads_them(tmp_path):
    found, rng = list(dominoes()), random.Random(3)
    iw.write(path := str(tmp_path / "covers.json"), found + [moved(x, rng) for x in found])
    for command, lines in [("unique", len(found)), ("canon", len(found))]:
        output = CliRunner().invoke(main, [command, path], catch_exceptions=False).stdout
        assert len(set(output.splitlines())) == lines
    for command in (["aut"], ["aut", "--json"], ["info"], ["canon", "--json"]):
        assert CliRunner().invoke(main, [*command, path], catch_exceptions=False).exit_code == 0


@pytest.mark.parametrize(
    "format",
    "graph6 sparse6 table signs digits dimacs cnf graphml gml npy dreadnaut".split(),  # noqa: SIM905
)
def test_other_formats_refuse_them(format):
    with pytest.raises(FormatError, match=r"cannot hold a Cover; json can"):
        iw.write(io.BytesIO(), next(iter(dominoes())), format)


def test_mistakes_are_named():
    x = next(iter(beads(cyclic_group(4))))
    with pytest.raises(InputError, match="its own symmetry"):
        iw.certificate(x, group=cyclic_group(4))
    with pytest.raises(UnsupportedTypeError, match="has no digest"):
        iw.digest(x)
    good = {"kind": "cover", "candidates": [0], "points": [0, 1], "generators": [[1, 0]]}
    for change, message in [
        ({"generators": [[1, 1]]}, "each point's place once"),
        ({"generators": [3]}, "each point's place once"),
        ({"candidates": [[0]]}, "wrong type"),
        ({"points": 2}, "points must be a list"),
        ({"points": [0, 0]}, "line 1"),
    ]:
        with pytest.raises(FormatError, match=message):
            list(iw.read(io.StringIO(json.dumps(good | change)), format="json"))
