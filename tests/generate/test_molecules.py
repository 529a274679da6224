"""Isomers, against nauty's tools, a count of labeled molecules, brute force and RDKit."""

import io
import pickle
import random
import subprocess
from collections import Counter
from operator import eq

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap import generate as gen
from isowrap._cli.gen import gen as command
from isowrap._objects.molecule import NUMBERS, hill_formula, molecule_of
from isowrap._runtime import jit
from isowrap.errors import InputError, LimitError, UnsupportedTypeError
from isowrap.generate._families.molecules import walk
from isowrap.generate._search.search import plan_of
from isowrap.generate._search.stages import StagedTree
from isowrap.generate._search.tree import Tree, joined

VALENCES = {"C": 4, "Si": 4, "N": 3, "O": 2, "S": 6, "P": 5, "F": 1, "Cl": 1}
needs_numba = pytest.mark.skipif(not jit.installed(), reason="too slow without Numba")


def random_formula(seed):
    rng = random.Random(seed)
    atoms = Counter(rng.choices(list(VALENCES), [7, 1, 2, 2, 1, 1, 2, 1], k=rng.randint(2, 6)))
    most = sum((VALENCES[x] - 2) * count for x, count in atoms.items()) + 2
    hydrogens = max(most - 2 * rng.randint(0, 4), most % 2)
    return atoms, hydrogens, hill_formula(atoms + Counter(H=hydrogens))


def chain(elements, *orders, is_ring=False):
    bonds = [(i, (i + 1) % len(elements), order) for i, order in enumerate(orders)]
    return molecule_of(elements, [int(is_ring)] * len(elements), bonds)


def as_graph(x):
    graph = nx.Graph()
    graph.add_nodes_from((atom, {"element": each}) for atom, each in enumerate(x.elements))
    graph.add_weighted_edges_from(x.bonds)
    return graph


def colored(graph):
    return iw.Graph.from_networkx(graph, "element", "weight")


def contains(graph, fragment):
    matcher = nx.isomorphism.GraphMatcher(graph, as_graph(fragment), eq, eq)
    return matcher.subgraph_is_monomorphic()


def keys(search):
    return [(tuple(x.elements), x.bonds) for x in search]


def output(*words):
    result = CliRunner().invoke(command, ["molecules", *words], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@needs_numba
@pytest.mark.parametrize(
    ("formula", "options", "count"),
    [
        ("C4H7NO3", {}, 18_469),
        ("C10H16", {}, 24_938),
        ("C5H4BrClFI", {}, 3_344),
        ("C4H9NO3S", {"valences": {"S": 6}}, 172_400),
        ("C10H16O", {"max_bond": 2}, 427_259),
        ("C10H16O", {"rings": {3: 0, 4: 0}}, 103_907),
        ("C10H16O", {"forbid": [chain("CCC", 2, 2), chain("CCO", 2, 2)]}, 428_609),
        ("C7H8O3", {"merge_kekule": True}, 582_387),
        ("C10H8", {"merge_kekule": True}, 486_403),
        ("C6H6", {"planar": True}, 216),
    ],
)
def test_counts_of_surge(formula, options, count):
    with jit.mode("always"):
        assert gen.molecules(formula, **options).count() == count


@pytest.mark.parametrize("seed", range(25))
def test_random_formulas_agree_with_the_tools_of_nauty(seed, nauty_tool):
    atoms, hydrogens, formula = random_formula(seed)
    n, valences, max_bond = atoms.total(), [VALENCES[x] for x in atoms], 3 - (seed % 5 == 0)
    bonds = (sum(VALENCES[x] for x in atoms.elements()) - hydrogens) // 2
    counts, degrees = (",".join(map(str, x)) for x in (atoms.values(), valences))
    text, expected = "", 0
    for tool, *words in [
        ("geng", "-cq", "-D4", n, f"{n - 1}:{min(bonds, 2 * n, n * (n - 1) // 2)}"),
        ("vcolg", "-q", "-T", f"-m{len(atoms)}", f"-c{counts}", f"-D{degrees}"),
        ("multig", "-q", "-V", "-T", f"-m{max_bond}", f"-e{bonds}"),
    ] * (bonds >= n - 1):
        line = [nauty_tool(tool), *map(str, words)]
        text = subprocess.run(line, input=text, capture_output=True, text=True, check=True).stdout
    for line in text.splitlines():
        numbers = list(map(int, line.split()))
        free, neighbors = [valences[color] for color in numbers[2 : 2 + n]], [0] * n
        for start in range(2 + n, len(numbers), 3):
            for atom in numbers[start : start + 2]:
                free[atom] -= numbers[start + 2]
                neighbors[atom] += 1
        expected += all(0 <= a <= 4 - b for a, b in zip(free, neighbors, strict=True))
    report = gen.molecules(formula, valences=VALENCES, max_bond=max_bond).verify()
    assert (report.count, report.ok) == (expected, True)


@pytest.mark.parametrize("formula", ["H2", "HF", "F2", "CF4", "C2F6", "C5H8", "C4H7Cl3", "C3H6O2"])
@pytest.mark.parametrize("backend", ["auto", "native"])
def test_groups_are_those_of_the_molecules(formula, backend):
    search = gen.molecules(formula, backend=backend)
    graphs = [colored(as_graph(x)) for x in search]
    assert len(set(iw.certificates(graphs))) == len(graphs) > 0
    assert search.tally() == Counter(iw.automorphism_group(x).order for x in graphs)
    assert search.verify().ok
    assert search.tally() == search.tally(lambda x: iw.automorphism_group(x).order)


@pytest.mark.parametrize("formula", ["C2H7", "C2H8", "C", "H3", "F4", "CH2", "C100H300"])
def test_an_impossible_formula_is_empty(formula):
    assert list(gen.molecules(formula)) == []


@pytest.mark.parametrize("rings", [{3: 1}, {3: 0, 5: (1, None)}, {4: (1, 2), 6: 0}, {7: 1}])
def test_rings_are_simple_cycles(rings):
    def fits(x):
        found = Counter(map(len, nx.simple_cycles(as_graph(x))))
        ends = {k: (v, v) if isinstance(v, int) else v for k, v in rings.items()}
        return all(a <= found[k] and (b is None or found[k] <= b) for k, (a, b) in ends.items())

    assert gen.molecules("C6H8", rings=rings).count() == gen.molecules("C6H8", where=fits).count()


def test_fragments_are_subgraphs():
    fragments = [chain("CO", 2), chain("CCC", 1, 1, 1), chain("CC", 3), chain("FCF", 1, 1)]
    fragments += [chain("OCC", 1, 2), chain("F"), chain("FF", 1), chain("N"), chain("FO", 1)]
    fragments += [molecule_of("CCCC", [0] * 4, [(0, 1, 1), (2, 3, 2)]), chain("CC", 1)]
    fragments += [chain("CCC", 2, 2), chain("COC", 1, 1), chain("CCC", 1, 1), chain("CO", 1)]
    isomers, rng = list(gen.molecules("C4H4F2O")), random.Random(0)
    graphs = list(map(as_graph, isomers))
    holders = [{i for i, x in enumerate(graphs) if contains(x, each)} for each in fragments]
    for _ in range(25):
        require, forbid = (rng.sample(range(len(fragments)), rng.randint(0, 2)) for _ in range(2))
        wanted = set(range(len(graphs))).intersection(*(holders[i] for i in require))
        wanted = wanted.difference(*(holders[i] for i in forbid))
        search = gen.molecules(
            "C4H4F2O",
            require=[fragments[i] for i in require],
            forbid=[fragments[i] for i in forbid],
        )
        assert keys(search) == keys(isomers[i] for i in sorted(wanted))
        assert search.tally().total() == len(wanted)


def test_what_is_found_is_checked_against_its_fragments():
    search = gen.molecules("C4H8O", require=chain("CO", 2), forbid=chain("CCO", 1, 1))
    wanted, check = set(iw.certificates(list(search))), plan_of(search).call.check
    assert len(wanted) == 3  # butanal, isobutanal and butanone
    assert iw.certificate(search.find(seed=0)) in wanted
    for x in gen.molecules("C4H8O"):
        assert all(check(x).values()) == (iw.certificate(x) in wanted)


def test_an_aromatic_fragment_matches_each_kekule_form():
    benzene = chain("CCCCCC", *[1.5] * 6, is_ring=True)
    options = {"rings": {3: 0, 4: 0, 5: 0}, "require": benzene}
    assert gen.molecules("C6H4Cl2", **options).count() == 4
    assert gen.molecules("C6H4Cl2", merge_kekule=True, **options).count() == 3
    # Whichever form of the ortho isomer is asked for, that one stands for its class.
    for order in (1, 2):
        options["require"] = [benzene, chain(["Cl", "C", "C", "Cl"], 1, order, 1)]
        assert gen.molecules("C6H4Cl2", merge_kekule=True, **options).count() == 1


RESTRICTED = [
    ("C5H6", {"rings": {3: 0, 4: (1, None)}}),
    ("C6H6", {"planar": True, "max_bond": 1}),
    ("C6H4", {"merge_kekule": True, "max_bond": 2}),
    ("C3H5FO", {"forbid": [chain("FO", 1), chain("CCO", 2, 1)]}),
    ("C3H5NO", {"require": chain("CO", 2), "forbid": chain("NC", 2)}),
]


@pytest.mark.parametrize(("formula", "options"), RESTRICTED)
@pytest.mark.parametrize("change", [-1, 0, 1])
def test_verify_sees_a_lost_or_repeated_class_under_restrictions(formula, options, change):
    search = gen.molecules(formula, **options)
    count, tree = search.count(), plan_of(search).tree
    rows = joined(list(tree.walk(0, tree.roots())))
    tree.walk = lambda *_: iter([np.concatenate([rows[:1]] * (1 + change) + [rows[1:]])])
    report = search.verify()
    assert (report.count, report.ok) == (count + change, not change)


def test_verify_sees_a_class_that_the_unrestricted_search_loses_too(monkeypatch):
    class Lossy(StagedTree):
        def results(self, level, nodes):
            return super().results(level, nodes)[1:]

    monkeypatch.setattr("isowrap.generate._families.molecules.isomers.StagedTree", Lossy)
    assert str(gen.molecules("C4H8", rings={5: 0}).verify()).startswith("FAILED")


def test_restricted_searches_are_verified_in_parts_and_journals(tmp_path):
    search = gen.molecules("C4H6O", rings={3: 0}, forbid=chain("CO", 2))
    whole = search.verify()
    assert whole.ok
    assert sum(search.part(i, 3).verify() for i in range(3)) == whole
    assert [search.verify(journal=tmp_path / "log") for _ in range(2)] == [whole] * 2
    for formula in ("C4H10", "C2H7"):
        assert gen.molecules(formula, rings={3: 1}).verify() == gen.Verification(0, 0, 0)


@needs_numba
@pytest.mark.parametrize("forbid", [[], [chain("CCCC", 1, 2, 1)], [chain("FCCC", 1, 2, 1)]])
def test_a_merged_molecule_stands_for_its_forms(forbid):
    with jit.mode("always"):
        counts = []
        for merge in (False, True):
            report = gen.molecules("C7H5F", forbid=forbid, merge_kekule=merge).verify()
            counts.append((report.ok, report.mass))
    assert counts == [(True, report.labeled)] * 2


@needs_numba
def test_a_cage_has_more_forms_than_the_first_table_holds():
    with jit.mode("always"):
        assert gen.molecules("C8", rings={3: 0}, max_bond=2, merge_kekule=True).verify().ok


def test_tables_grow(monkeypatch):
    def search():
        return gen.molecules("C6H6", forbid=chain("CCCC", 1, 1, 1), merge_kekule=True)

    expected = keys(search())
    monkeypatch.setattr(walk, "_FIRST_ROOM", 64)
    assert keys(search()) == expected
    monkeypatch.setattr(walk, "_MOST_ROOM", 64)
    with pytest.raises(LimitError, match="too many"):
        search().count()


def test_it_is_a_search_like_any_other(tmp_path):
    search = gen.molecules("C4H6ClN")
    whole, tree = keys(search), plan_of(search).tree
    rows = [joined(list(x)) for x in (tree.walk(0, tree.roots()), Tree.walk(tree, 0, tree.roots()))]
    assert np.array_equal(*rows)
    assert sorted(key for i in range(3) for key in keys(search.part(i, 3))) == sorted(whole)
    assert keys(pickle.loads(pickle.dumps(search))) == whole
    assert [search.count(journal=tmp_path / "log") for _ in range(2)] == [len(whole)] * 2
    assert set(keys([*search.sample(5, seed=1), search.find(seed=1)])) <= set(whole)
    matrices = np.concatenate(list(search.batches()))
    for matrix, (elements, bonds) in zip(matrices, whole, strict=True):
        assert matrix.diagonal().tolist() == [NUMBERS[x] for x in elements]
        assert [(u, v, matrix[v, u]) for u, v in np.argwhere(np.triu(matrix, 1))] == list(bonds)


def test_a_large_formula_gives_its_first_molecule():
    assert next(iter(gen.molecules("C12H17ClN2O"))).formula == "C12H17ClN2O"


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"formula": "FeCl2"}, InputError, "Fe has no default valence"),
        ({"formula": "C63H128"}, LimitError, "at most 62 atoms"),
        ({"valences": {"s": 6}}, InputError, "'s', which is no element"),
        ({"valences": {"H": 2}}, InputError, "valence of H"),
        ({"rings": {2: 0}}, InputError, "at least 3"),
        ({"rings": {6: (2, 1)}}, InputError, "2 is above 1"),
        ({"rings": 1}, UnsupportedTypeError, "must be a dict"),
        ({"max_bond": 4}, InputError, "1, 2 or 3"),
        ({"forbid": [3]}, UnsupportedTypeError, "Molecule or SMILES"),
        ({"require": iw.Molecule(elements=["N"], charges=[1])}, InputError, "charge"),
        ({"require": chain("CCC", *[1.5] * 3, is_ring=True)}, InputError, "no Kekulé form"),
        ({"require": chain("C*", 1)}, InputError, "wildcard"),
    ],
)
def test_bad_arguments_are_named(options, error, cause):
    with pytest.raises(error, match=cause):
        gen.molecules(**{"formula": "C2H6"} | options)


@pytest.mark.parametrize("formula", ["C6H4", "C3H3BrF2O", "C2H5NOSi", "C2H5O2PS", "CF4", "H2"])
def test_smiles_are_the_molecules(formula):
    chem = pytest.importorskip("rdkit.Chem")

    def read(line):
        mol = chem.MolFromSmiles(line, sanitize=False)
        mol.UpdatePropertyCache()
        atoms = [(x.GetSymbol(), x.GetTotalNumHs()) for x in mol.GetAtoms()]
        bonds = [(x.GetBeginAtomIdx(), x.GetEndAtomIdx()) for x in mol.GetBonds()]
        return iw.Graph(
            len(atoms), bonds, atoms, edge_colors=[int(x.GetBondType()) for x in mol.GetBonds()]
        )

    def held(x):
        atoms = list(zip(x.elements, x.hydrogens, strict=True))
        return iw.Graph(
            len(atoms), [b[:2] for b in x.bonds], atoms, edge_colors=[b[2] for b in x.bonds]
        )

    lines = output(formula, "--valence", "S=6").split()
    isomers = list(gen.molecules(formula, valences={"S": 6}))
    found = list(iw.certificates(list(map(read, lines))))
    assert found == list(iw.certificates(list(map(held, isomers))))
    assert len(set(found)) == len(found) > 0
    assert {x.formula for x in isomers} == {formula}
    assert all(map(chem.MolFromSmiles, lines))


def test_the_command_takes_restrictions():
    assert output("C6H6", "--rings", "3=0", "--rings", "4=:0", "--count") == "31\n"
    assert output("C6H6", "--rings", "3=1:", "--count") == f"{217 - 68}\n"
    assert output("C6H6", "--max-bond", "2", "--count") == "164\n"


def test_fragments_as_smiles_agree_with_rdkit(tmp_path):
    chem = pytest.importorskip("rdkit.Chem")
    mols = [chem.MolFromSmiles(x.smiles(), sanitize=False) for x in gen.molecules("C3H5NO2")]
    has = {x: [mol.HasSubstructMatch(chem.MolFromSmiles(x)) for mol in mols] for x in ("NO", "C=O")}
    count = sum(a and not b for a, b in zip(has["C=O"], has["NO"], strict=True))
    assert output("C3H5NO2", "--require", "C=O", "--forbid", "NO", "--count") == f"{count}\n"
    search = gen.molecules("C3H5NO2", require=chem.MolFromSmiles("C=O"), forbid=iw.Molecule("NO"))
    assert pickle.loads(pickle.dumps(search)).count(journal=tmp_path / "log") == count > 0
    assert gen.molecules("C4H5N", require="c1cc[nH]c1").count() == 1
    with pytest.raises(InputError, match="stereochemistry"):
        gen.molecules("C4H8", forbid="C/C=C/C")


@pytest.mark.parametrize(
    ("formula", "valences"),
    [
        *((x, {}) for x in ["H2", "HCl", "Cl2", "CH4", "C2H7", "C4H5N", "C2H2BrFO", "C10H22"]),
        ("CH4O2S", {"S": 6}),
        ("CH4NP", {"N": 5, "P": 5}),
        ("C2H4OSi", {"Si": 2}),
        ("CH3FeO", {"Fe": 3}),
    ],
)
def test_batches_of_sdf_are_what_single_molecules_give(formula, valences):
    isomers, expected = list(gen.molecules(formula, valences=valences)), io.BytesIO()
    iw.write(expected, isomers, "sdf")
    text = output(formula, "--to", "sdf", *(f"--valence={x}={v}" for x, v in valences.items()))
    assert text.encode() == expected.getvalue()
    chem = pytest.importorskip("rdkit.Chem")
    for record, x in zip(text.split("$$$$\n")[:-1], isomers, strict=True):
        mol = chem.MolFromMolBlock(record, sanitize=False)
        mol.UpdatePropertyCache(strict=False)  # RDKit's own rules know no nitrogen of valence 5
        atoms = [(atom.GetSymbol(), atom.GetTotalNumHs()) for atom in mol.GetAtoms()]
        bonds = [(b.GetBeginAtomIdx(), b.GetEndAtomIdx(), b.GetBondType()) for b in mol.GetBonds()]
        assert (atoms, bonds) == (list(zip(x.elements, x.hydrogens, strict=True)), list(x.bonds))


@pytest.mark.parametrize(
    ("formula", "valences", "smiles"),
    [
        ("CH3NO2", {"N": 5}, "CN(=O)=O"),
        ("HClO4", {"Cl": 7}, "OCl(=O)(=O)=O"),
        ("C5H5NO", {"N": 5}, "O=N1=CC=CC=C1"),
    ],
)
def test_a_fragment_written_without_charges_gets_none(formula, valences, smiles):
    pytest.importorskip("rdkit.Chem")
    assert gen.molecules(formula, valences=valences, require=smiles).count() == 1
    with pytest.raises(InputError, match="charge"):
        gen.molecules(formula, valences=valences, require="C[N+](=O)[O-]")


def test_the_command_writes_files(tmp_path):
    for name in ("a.smi", "a.sdf"):
        output("C4H8O", "-o", str(tmp_path / name))
    assert (tmp_path / "a.smi").read_text() == output("C4H8O")
    assert (tmp_path / "a.sdf").read_text().count("$$$$") == len(output("C4H8O").split()) == 26


def test_hydrogens_in_a_fragment_are_ignored_with_a_warning():
    pytest.importorskip("rdkit")
    with pytest.warns(UserWarning, match=r"require\[0\] has \[OH\]"):
        assert gen.molecules("C2H6O", require="C[OH]").count() == 2
