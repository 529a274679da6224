"""Molecules against RDKit's canonical SMILES and InChI, brute force and published counts."""

import io
import pickle
import re
import sys
from itertools import permutations, product
from random import Random

import pytest

import isowrap as iw
from isowrap import generate as gen
from isowrap._objects.registry import encode
from isowrap.errors import FormatError, InputError

# Each is another compound.
SMILES = r"""
C CCO COC CC[O-] [13CH3]CO C[13CH2]O [2H]OCC C[CH]O [CH2] [HH] [H+] [Na+].[Cl-] *C [CH3:1]CO
c1ccccc1 Cc1ccccc1C c1cc[nH]c1 c1ccncc1 O=c1cccc[nH]1 c1ccccc1-c1ccccc1 c1cc[se]c1 [c]1ccccc1
c1cc[cH-]c1 c1ccc2ccccc2c1 c1cc[o+]cc1 C[N+](=O)[O-] OS(=O)(=O)O C#N [Fe+2] C12C3C4C1C5C2C3C45
CC(N)C(=O)O C[C@H](N)C(=O)O C[C@@H](N)C(=O)O F[C@](Cl)(Br)I F[C@@](Cl)(Br)I [2H][C@H](C)O
[2H][C@@H](C)O C[S@](=O)CC C[S@@](=O)CC C[P@]1CCCC1C C[P@@]1CCCC1C O=[S@]1CCCC1C O=[S@@]1CCCC1C
C[N@]1CC1(C)C C[P@H]CC C[P@@H]CC C[S@+]1CCCC1C C[C@H]1CC[C@H](C)CC1 C[C@H]1CC[C@@H](C)CC1
CC1CCC(C)CC1 C1CC[C@H]2CCCC[C@H]2C1 C1CC[C@H]2CCCC[C@@H]2C1 CC=CC C/C=C/C C/C=C\C C/C=C/C=C\C
C/C=C/C=C/C C/C=C/C=CC F/C(Cl)=C(/Br)I F/C(Cl)=C(\Br)I C1CCC/C=C/CC1 C1CCC/C=C\CC1 C/C=N/O
[H]/N=C(/C)CC [H]/N=C(\C)CC C/C=C/[C@H](O)/C=C\C C/C=C/[C@@H](O)/C=C\C
CC1(C)[C@@H]2CC[C@@]1(C)C(=O)C2 OC[C@H](O)[C@H](O)[C@H](O)CO OC[C@H](O)[C@@H](O)[C@H](O)CO
""".split()  # noqa: SIM905

COUNTS = {
    "OC1C(O)C(O)C(O)C(O)C1O": 9,  # inositols
    "OCC(O)C(O)C(O)C(O)CO": 10,  # hexitols
    "OC(=O)C(O)C(O)C(=O)O": 3,  # tartaric acids
    "OC(=O)C(O)C(O)C(O)C(=O)O": 4,  # two of them by a pseudo-asymmetric center
    "OCC(O)C(O)C(O)C(O)C=O": 16,
    "CC1CCC(C)CC1": 2,
    "CC1CC(C)CC(C)C1": 2,
    "OC1C(O)C(O)C(O)C1O": 4,
    "OC(=O)C1C(c2ccccc2)C(C(=O)O)C1c1ccccc1": 5,  # truxillic acids
    "C1CCC2CCCCC2C1": 2,
    "CC=CC=CC": 3,
    "CC=CC(O)C=CC": 4,
    "C1=CCCCCC1": 1,
    "C1=CCCCCCC1": 2,
    "CC=C1CCC(C)CC1": 2,
    "CC1CC2(C1)CC(C)C2": 2,
    "C1C2CC3CC1CC(C2)C3": 3,  # adamantane, since strain is not judged
    "CC(C)C(C(C)C)C1CCCCC1": 1,
    "CCS(C)=O": 2,
    "CCN(C)CCC": 1,
    "CC1CCN2CCCC12": 4,  # a nitrogen between fused rings inverts
    "CC1CN2CCC1C2": 8,  # one at a bridgehead does not
    "Cc1ccc2c(c1)CN1CN2Cc2cc(C)ccc21": 3,  # Tröger's base, and a strained meso form
    "CC1N=C1": 2,
    "CC=C=C(C)C": 1,
    "CS(F)(F)(F)(F)F": 1,
    "c1ccccc1": 1,
    "": 1,
}


@pytest.fixture
def chem():
    return pytest.importorskip("rdkit.Chem")


def shuffled(x, rng):
    n = len(x.elements)
    return encode(x).relabeled(dict(enumerate(rng.sample(range(n), n))))


def rewritten(chem, mol, rng):
    """The same molecule with its atoms and its bonds in another order, by RDKit alone."""
    return chem.MolFromSmiles(chem.MolToRandomSmilesVect(mol, 1, rng.randrange(1, 9999))[0])


def written(x, format):
    iw.write(stream := io.StringIO(), x, format)
    return stream.getvalue()


def read(text, **options):
    return list(iw.read(io.StringIO(text), **options))


def ring(orders, methyls=()):
    n = len(orders)
    bonds = [(i, (i + 1) % n, order) for i, order in enumerate(orders)]
    bonds += [(atom, n + i, 1) for i, atom in enumerate(methyls)]
    hydrogens = [int(i not in methyls) for i in range(n)] + [3] * len(methyls)
    return iw.Molecule(elements=["C"] * len(hydrogens), hydrogens=hydrogens, bonds=bonds)


def test_compounds_have_one_certificate_each(chem):
    rng, mols = Random(1), list(map(chem.MolFromSmiles, SMILES))
    expected = [iw.certificate(iw.Molecule(text)) for text in SMILES]
    assert len(set(expected)) == len(SMILES)
    for text, mol, certificate in zip(SMILES, mols, expected, strict=True):
        order = rng.sample(range(mol.GetNumAtoms()), mol.GetNumAtoms())
        for other in mol, rewritten(chem, mol, rng), chem.RenumberAtoms(mol, order):
            assert iw.certificate(other) == certificate, text
        assert iw.upgrade_certificate(certificate) == certificate


def test_rdkit_reads_what_is_written(chem):
    from rdkit.Chem.rdMolDescriptors import CalcMolFormula

    rng = Random(2)
    for text in SMILES:
        mol, x = chem.MolFromSmiles(text), shuffled(iw.Molecule(text), rng)
        others = [x.to_rdkit(), chem.MolFromSmiles(x.smiles()), iw.canonical_form(mol)]
        assert {chem.MolToSmiles(other) for other in others} == {chem.MolToSmiles(mol)}, text
        assert iw.Molecule(x.to_rdkit()) == pickle.loads(pickle.dumps(x)) == x
        assert read(written(x, "json")) == [x]
        assert iw.is_isomorphic(*read(written(x, "smiles"), kind="molecule"), x), text
        if "*" not in text and "P@H" not in text.replace("@@", "@"):
            assert read(written(x, "sdf")) == [x], text
        if "C" in x.elements and "*" not in text:
            assert x.formula == CalcMolFormula(mol)


@pytest.mark.parametrize("text", COUNTS)
def test_counts_of_stereoisomers(chem, text):
    rng = Random(3)
    search = gen.stereoisomers(shuffled(iw.Molecule(text), rng))
    found = list(search)
    assert len(found) == len(set(iw.certificates(found))) == search.count() == COUNTS[text]
    assert search.verify().ok
    assert search.tally() == {
        order: orders.count(order)
        for orders in [[iw.automorphism_group(x).order for x in found]]
        for order in orders
    }
    for x in found:
        assert iw.is_isomorphic(iw.Molecule(shuffled(x, rng).smiles()), x)
    assert gen.stereoisomers(found[-1]).count() == len(found)


@pytest.mark.filterwarnings("ignore:.*EnumerateStereoisomers")
@pytest.mark.parametrize("text", [*list(COUNTS)[:6], "CC=CC=CC", "CC=CC(O)C=CC", "CC(O)C=CC1CC1C"])
def test_stereoisomers_are_those_of_rdkit(chem, text):
    from rdkit.Chem.EnumerateStereoisomers import EnumerateStereoisomers

    theirs = list(EnumerateStereoisomers(mol := chem.MolFromSmiles(text)))
    ours = [chem.MolToInchi(x.to_rdkit()) for x in gen.stereoisomers(mol)]
    assert sorted(ours) == sorted(set(map(chem.MolToInchi, theirs)))
    assert set(iw.certificates(theirs)) == set(iw.certificates(gen.stereoisomers(mol)))


def test_a_center_has_the_even_permutations(backend):
    def methane(ligands, sign):
        bonds = [(0, i, 1) for i in range(1, 5)]
        return iw.Molecule(elements=["C", *ligands], bonds=bonds, stereo=[(0, sign)])

    ligands = ["Br", "Cl", "F", "I"]
    first = iw.certificate(methane(ligands, 1))
    for order, sign in product(permutations(ligands), (1, -1)):
        swaps = sum(a > b for i, a in enumerate(order) for b in order[i + 1 :])
        assert (iw.certificate(methane(order, sign)) == first) == (sign == (-1) ** swaps)


def test_symmetry_classes_and_isomorphisms(chem):
    rng = Random(4)
    for text in SMILES[:30]:
        mol = chem.MolFromSmiles(text)
        ranks = list(chem.CanonicalRankAtoms(mol, breakTies=False))
        classes = {tuple(i for i, r in enumerate(ranks) if r == rank) for rank in ranks}
        assert set(map(tuple, iw.automorphism_group(mol).orbits)) == classes, text
    acids = list(gen.stereoisomers("OC(=O)C(O)C(O)C(=O)O"))
    assert sorted(iw.automorphism_group(x).order for x in acids) == [1, 2, 2]
    for x in acids:
        other = shuffled(x, rng)
        assert encode(x).relabeled(iw.isomorphism(x, other)) == other
    assert iw.cross_check(acids, ["auto", "stable"]).ok


@pytest.mark.parametrize(
    ("marked", "plain"),
    [
        ("C[C@H](C)O", "CC(C)O"),
        ("C[C@H2]O", "CCO"),
        ("C/C(C)=C/C", "CC(C)=CC"),
        ("C1CC/C=C\\C1", "C1CCC=CC1"),
        ("C[N@](CC)CCC", "CN(CC)CCC"),
        ("C[C@H]1CCC(C)CC1", "CC1CCC(C)CC1"),
        ("O[C@H]([C@H](C)C)[C@@H](C)C", "OC(C(C)C)C(C)C"),
        ("[H][C@](C)(N)O", "[C@H](C)(N)O"),
        ("[H]/C(C)=C/C", "C/C=C\\C"),
        ("[H]OC([H])([H])[H]", "CO"),
        ("[H]/N=C(/C)C([H])([H])[H]", "N=C(C)C"),
        ("[H][H]", "[HH]"),
        ("[H][2H]", "[2HH]"),
        ("C[C@H](N)O |a:1|", "C[C@H](N)O"),
    ],
)
def test_spellings_of_one_compound(chem, marked, plain):
    assert iw.certificate(iw.Molecule(marked)) == iw.certificate(iw.Molecule(plain))


@pytest.mark.parametrize("text", ["C/C=C/C=CC=C/C=C/C", "C1=CC=CC=CC=C1", "CC=CC=CC=CC"])
def test_smiles_marks_no_other_double_bonds(chem, text):
    plain = iw.Molecule(text)
    lists = {"elements": plain.elements, "hydrogens": plain.hydrogens, "bonds": plain.bonds}
    doubles = [bond[:2] for bond in plain.bonds if bond[2] == 2]
    for signs in product((1, 0, -1), repeat=len(doubles)):
        stereo = [(*bond, sign) for bond, sign in zip(doubles, signs, strict=True) if sign]
        x = iw.Molecule(**lists, stereo=stereo)
        assert iw.is_isomorphic(iw.Molecule(x.smiles()), x), signs


def test_hydrogens_as_atoms_are_the_same_compound(chem):
    rng = Random(5)
    for text in SMILES:
        whole = chem.AddHs(mol := chem.MolFromSmiles(text))
        mixed = chem.RenumberAtoms(whole, rng.sample(range(n := whole.GetNumAtoms()), n))
        assert iw.classify([iw.Molecule(text), whole, mixed, iw.Molecule(mixed)]) == [[0, 1, 2, 3]]
        assert iw.Molecule(whole) == iw.Molecule(mol)
        assert len(iw.Molecule(mixed, keep_hydrogens=True).elements) == n
        mapping = iw.isomorphism(mol, mixed)
        for u, v, order in iw.Molecule(mol).bonds:
            assert mixed.GetBondBetweenAtoms(mapping[u], mapping[v]).GetBondTypeAsDouble() == order


def test_a_mol_with_hydrogens_keeps_its_indices(chem, tmp_path):
    ether = chem.MolFromSmiles("[H]C([H])([H])OC([H])([H])[H]", sanitize=False)
    assert pickle.loads(pickle.dumps(iw.canonize(ether))).group.orbits == [[1, 5], [4]]
    assert [set(x) for x in gen.colorings(ether, 2, counts=[2, 1])] == [{1, 4, 5}] * 2
    assert iw.cross_check([ether], ["auto", "stable"]).ok
    assert iw.automorphism_group(iw.Molecule(ether, keep_hydrogens=True)).order == 72
    with iw.Catalog(tmp_path / "seen.db") as catalog:
        assert catalog.update([ether, iw.Molecule("COC")]) == 1
    with pytest.raises(InputError, match="goes with a Mol"):
        iw.Molecule("COC", keep_hydrogens=True)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_group_acts_on_the_indices_of_a_mol(chem, jobs, tmp_path):
    texts = "[H]OCN", "[H]NCO", "[H]CON"
    mols = [chem.MolFromSmiles(text, sanitize=False) for text in texts]
    group = iw.groups.PermutationGroup([{1: 3, 3: 1}], [1, 2, 3])
    expected = [iw.certificate(mol, group=group) for mol in mols]
    assert list(iw.certificates(mols, group=group, jobs=jobs)) == expected
    assert iw.classify(mols, group=group) == [[0, 1], [2]]
    assert list(iw.unique(mols, group=group)) == mols[::2]
    assert iw.isomorphism(*mols[:2], group=group) == {1: 3, 2: 2, 3: 1}
    assert iw.upgrade_certificate(expected[0]) == expected[0]
    assert pickle.loads(pickle.dumps(iw.canonize(mols[0], group=group))).certificate == expected[0]
    with pytest.raises(InputError, match="acts on 0, which is not a point"):
        iw.classify(mols, group=iw.groups.PermutationGroup([{0: 2, 2: 0}], 3))


@pytest.mark.filterwarnings("error")
def test_a_mol_need_not_be_sanitized(chem):
    others = "C1=CC=CC=C1", "CN(=O)=O", "c1ccccc1c1ccccc1", "C/C=C/CC=CC", "CC=CC/C=C/C |ctu:1|"
    for text in *SMILES, *others:
        mol, raw = chem.MolFromSmiles(text), chem.MolFromSmiles(text, sanitize=False)
        before, kekulized = raw.ToBinary(), chem.Mol(mol)
        chem.Kekulize(kekulized, clearAromaticFlags=True)
        assert iw.classify([mol, raw, kekulized]) == [[0, 1, 2]], text
        assert raw.ToBinary() == before
        if "*" not in text:
            block = chem.MolToMolBlock(mol)
            assert iw.is_isomorphic(*(chem.MolFromMolBlock(block, x) for x in (True, False))), text
    for text in "c1cccc1", "C(C)(C)(C)(C)C":
        with pytest.raises(InputError, match="cannot sanitize"):
            iw.certificate(chem.MolFromSmiles(text, sanitize=False))
    raw = chem.MolFromSmiles("C1=CC=CC=C1", sanitize=False)
    assert iw.is_isomorphic(iw.Molecule(raw, kekule=True), ring([1, 2] * 3))
    text = "C/C=C1/CC[C@H](C)CC1"
    with pytest.warns(UserWarning, match="RDKit may drop"):
        assert iw.Molecule(chem.MolFromSmiles(text, sanitize=False)) == iw.Molecule(text)


@pytest.mark.parametrize("step", [1, -1])
def test_collections_warn_of_a_kekule_structure_beside_its_aromatic_form(step, tmp_path):
    pair = [ring([1, 2] * 3), ring([1.5] * 6)][::step]
    with iw.Catalog(tmp_path / "a.db") as one, iw.Catalog(tmp_path / "b.db") as other:
        for call in (
            lambda: len(list(iw.unique(iter(pair)))),
            lambda: len(iw.classify(pair * 40)),
            lambda: one.update(pair),
            lambda: other.add(pair[0]) + (pair[1] not in other),
        ):
            with pytest.warns(UserWarning, match="only one has aromatic bonds") as caught:
                assert call() == 2
            assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_no_warning_for_skeletons_that_only_look_alike(chem):
    biphenyl, heptalene = "c1ccccc1-c1ccccc1", "C1=CC=C2C=CC=CC=C2C=C1"
    assert iw.classify(map(iw.Molecule, [biphenyl, heptalene])) == [[0], [1]]


def test_kekule_structures(chem):
    forms = [ring([1, 2] * 3, (0, 1)), ring([2, 1] * 3, (0, 1))]
    aromatic = iw.Molecule("Cc1ccccc1C")
    assert len(set(iw.certificates([*forms, aromatic]))) == 3
    for x in forms:
        assert iw.is_isomorphic(iw.Molecule(x.smiles(), kekule=True), x)
        assert iw.is_isomorphic(iw.Molecule(x.smiles()), aromatic)
        assert iw.is_isomorphic(x.to_rdkit(), aromatic)
        with pytest.warns(UserWarning, match="only one has aromatic bonds"):
            assert not iw.is_isomorphic(x, aromatic)
    for format in "smiles", "sdf":
        assert iw.classify(read(written(forms, format))) == [[0, 1]]
        kept = read(written(forms, format), equivalence="kekule")
        assert iw.classify(kept + forms) == [[0, 2], [1, 3]]
    with pytest.raises(InputError, match="not one Kekulé structure"):
        iw.Molecule("c1ccccc1", kekule=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("F[Pt@SP1](Cl)(Br)I", "CHI_SQUAREPLANAR"),
        ("F[Co@OH1](Cl)(Br)(I)(N)O", "CHI_OCTAHEDRAL"),
        ("CC=[C@AL1]=CC", "atom 2"),
        ("CC=[C@]=CC", "atom 2 is marked as a center, but has 2 ligands"),
        ("C/C=C=C=C/C", "cumulene"),
        ("C[C@H](N)O |&1:1|", "enhanced stereo group"),
        ("C[C@H](N)O |o1:1|", "enhanced stereo group"),
        ("Cc1cccc(F)c1-c1c(C)cccc1Cl |wU:7.6|", "atropisomer"),
        ("C/C(\\F)=C/C", "contradict"),
        ("N->[Cu]", "dative"),
        ("C(C)(C)(C)(C)C", "valence"),
        ("c1cccc1", "kekulize"),
        ("C1CC", "not valid SMILES"),
        ("CC O", "not SMILES"),
        ("CCÖ", "not SMILES"),
    ],
)
def test_what_is_refused(chem, text, cause):
    with pytest.raises(InputError, match=cause):
        iw.Molecule(text)


def test_other_refusals(chem):
    for text, cause in {"CC=C=CC": "allene", "N[Pt](N)(Cl)Cl": "Pt with 4 ligands"}.items():
        with pytest.raises(InputError, match=cause):
            gen.stereoisomers(text)
    with pytest.raises(InputError, match="query"):
        iw.certificate(chem.MolFromSmarts("[C,N]O"))
    with pytest.raises(InputError, match="cannot parse"):
        iw.Molecule(None)


@pytest.mark.parametrize(
    ("lists", "cause"),
    [
        ({"elements": "CO"}, "list of symbols"),
        ({"elements": ["C", "Xx"]}, "'Xx'"),
        ({"hydrogens": [1]}, "1 hydrogens for 2 atoms"),
        ({"hydrogens": [1, -1]}, "at least 0"),
        ({"bonds": [(0, 2, 1)]}, "out of range"),
        ({"bonds": [(0, 1, 1), (1, 0, 2)]}, "repeats"),
        ({"bonds": [(0, 1)]}, "3 items"),
        ({"bonds": [(0, 1, "=")]}, "order"),
        ({"bonds": [(0, 1, 1)], "stereo": [(0, 1, 1)]}, "not double"),
        ({"stereo": [(0, 2)]}, "sign"),
        ({"source": "CO"}, "either"),
    ],
)
def test_bad_lists(lists, cause):
    with pytest.raises(InputError, match=cause):
        iw.Molecule(**{"elements": ["C", "O"]} | lists)


def test_without_rdkit(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit", None)
    benzene = ring([1.5] * 6)
    assert written(benzene, "smiles") == "c1ccccc1\n"
    assert written(benzene, "sdf").count("  2  0\n") == 3
    assert iw.automorphism_group(benzene).order == 12
    assert gen.stereoisomers(ring([1, 2] * 4)).count() == 6  # necklaces of cis and trans
    with pytest.raises(ImportError, match=r"isowrap\[chem\]"):
        iw.Molecule("C")


def test_collections_and_files(chem, tmp_path):
    mols = [chem.MolFromSmiles(text) for text in ("CCO", "OCC", "C[C@H](N)O", "C[C@@H](N)O")]
    assert list(iw.unique(mols)) == [mols[0], *mols[2:]]
    with iw.Catalog(tmp_path / "seen.db") as catalog:
        assert catalog.update(mols) == 3
        assert [x.formula for x in catalog] == ["C2H6O", "C2H7NO", "C2H7NO"]
    for name in "x.smi", "x.sdf.gz", "x.json":
        iw.write(tmp_path / name, mols)
        assert iw.classify(iw.read(tmp_path / name)) == [[0, 1], [2], [3]]
    assert len(read("SMILES\tName\nCCO\tethyl alcohol\n\n# none\nCC[O] |^1:2| ethoxy\n")) == 2
    with pytest.raises(FormatError, match=r"line 2: 'C1C' is not valid"):
        read("CCO\nC1C\n", format="smi")
    with pytest.raises(FormatError, match="cut short"):
        read(written(mols[0], "sdf")[:-20])
    chain = iw.Molecule("[13CH3]" + "C" * 1100 + "[O-]")
    assert read(written(chain, "sdf")) == [chain]


def test_molfiles_lose_no_stereochemistry(chem):
    allene = chem.MolToMolBlock(chem.MolFromSmiles("CC=C=CC"))
    wedged = re.sub(r"(?m)^  (1  2|2  1)  1  \d$", "  2  1  1  1", allene)
    with pytest.raises(FormatError, match="allene"):
        read(wedged)
    flat = written(iw.Molecule("C(C)(N)O"), "sdf")
    with pytest.raises(FormatError, match="parities"):
        read(flat.replace("C   0  0  0", "C   0  0  1", 1))


def test_generated_isomers_come_back_from_their_files(chem):
    isomers = list(gen.molecules("C4H5N"))
    expected = list(iw.certificates(isomers))
    assert len(set(expected)) == len(isomers)
    for format in "smiles", "sdf":
        found = read(written(isomers, format), format=format, equivalence="kekule")
        assert list(iw.certificates(found)) == expected


def test_the_command(chem):
    from click.testing import CliRunner

    from isowrap._cli import main

    def run(command, text):
        return CliRunner().invoke(main, command.split(), text).stdout

    assert run("unique", "CCO ethanol\nOCC again\nCOC ether\n") == "CCO ethanol\nCOC ether\n"
    assert len(set(run("canon", "C[C@H](N)O\nO[C@@H](N)C\n").split())) == 1
    assert "orbits {1 3} {2}" in run("aut", run("unique --to sdf", "COC\n"))
    assert "kind molecule" in run("info", "COC\n")


@pytest.mark.parametrize("has_rdkit", [True, False])
def test_pictures(chem, has_rdkit, monkeypatch):
    pytest.importorskip("matplotlib")
    molecules = [iw.Molecule(text) for text in ("C[C@H]([NH3+])c1ccccc1", "[Na+]", "")]
    if not has_rdkit:
        monkeypatch.setitem(sys.modules, "rdkit", None)
    texts = {text.get_text() for text in iw.draw.gallery(molecules).axes[0].texts}
    assert {"NH3+", "Na+"} <= texts
    assert any("@" in text for text in texts) != has_rdkit
