"""The journals and pickled searches of every release keep opening; see searches.py."""

import json
import pickle
import warnings
import zlib

import pytest
from golden.cases import load
from golden.pickled import unpacked
from golden.searches import FILE, JOURNALED, PICKLED

import isowrap as iw
from isowrap import generate as gen
from isowrap import groups
from isowrap._compat import journals as old_journals
from isowrap.generate._search.plan import Task
from isowrap.generate._search.search import plan_of

STORED = load(FILE)
FIRST_JOURNALS = load(FILE.with_name("journals.json"))
FIRST_SEARCHES = {
    "graphs": (lambda backend: gen.graphs(6, backend=backend), 156),
    "matrices": (lambda backend: gen.matrices(4, 4, backend=backend), 317),
    "trees": (lambda backend: gen.trees(11, backend=backend), 235),
    "digraphs": (lambda backend: gen.digraphs(4, backend=backend), 218),
    "multigraphs": (lambda backend: gen.multigraphs(4, 3, backend=backend), 276),
}

pytestmark = pytest.mark.filterwarnings("ignore:.*(starts over|was pickled under)")


def half(text):
    lines = text.splitlines(keepends=True)
    return "".join(lines[: 1 + len(lines) // 2])


def record(*fields):
    text = json.dumps(fields)
    return f"{text} {zlib.crc32(text.encode()):08x}\n"


def resumed(search, text, path):
    """The total, and whether the journal was carried on rather than set aside."""
    path.write_text(text)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        total = search.count(journal=path)
    starts_over = any("starts over" in str(warning.message) for warning in said)
    kept = path.with_suffix(".old") if starts_over else path
    assert kept.read_text().startswith(text)
    path.with_suffix(".old").unlink(missing_ok=True)
    return total, not starts_over


@pytest.mark.parametrize("name", JOURNALED)
def test_stored_journals_give_the_right_total(name, tmp_path):
    search = JOURNALED[name]("auto")
    total = search.count()
    for text in STORED["journals"][name]["auto"]:
        assert resumed(search, half(text), tmp_path / "journal")[0] == total


@pytest.mark.parametrize("backend", ["auto", "native"])
@pytest.mark.parametrize("name", JOURNALED)
def test_stored_journals_are_known_as_their_searches(name, backend, tmp_path):
    search = JOURNALED[name](backend)
    for text in STORED["journals"][name][backend]:
        header = json.loads(text.partition("\n")[0])
        if header["version"] == 1:
            scheme = old_journals.proven_scheme(header["details"], plan_of(search), Task())
            is_described = name != "filtered"
            assert (scheme is not None) == is_described
        elif name != "part":
            total = json.loads(text.splitlines()[-1].rpartition(" ")[0])[1]
            assert resumed(search, text, tmp_path / "journal") == (total, True)


@pytest.mark.parametrize("name", ["covers", "orientations", "unsorted colorings"])
def test_journals_from_before_points_were_sorted_resume_if_they_were(name, tmp_path):
    search, text = JOURNALED[name]("native"), STORED["journals"][name]["native"][0]
    expected = search.count(), "unsorted" not in name
    assert resumed(search, half(text), tmp_path / "journal") == expected


@pytest.mark.parametrize("name", FIRST_SEARCHES)
def test_first_journals_resume_unless_the_pieces_changed(name, tmp_path):
    make, count = FIRST_SEARCHES[name]
    search, text = make("auto"), FIRST_JOURNALS[name]["auto/1+nauty/1+pynauty-2.8.8.1"]
    is_unchanged = plan_of(search).call.revision == 1
    assert resumed(search, text, tmp_path / "journal") == (count, is_unchanged)
    text = FIRST_JOURNALS[name]["native/1"]
    assert resumed(make("native"), text, tmp_path / "journal")[0] == count


def test_a_finished_long_run_gives_its_total_at_once(tmp_path):
    """Running this search would take hours. The records stand for those of such a run."""
    header = {"format": "isowrap journal", "version": 1, "search": "graphs(12)"}
    text = json.dumps(header | {"details": "f08789c876b7261d5e6c02ec3b52a119"}) + "\n"
    text += "".join(record(piece, 165091172592 * piece // 1024, 0, 0) for piece in range(1, 1025))
    search = gen.graphs(12, backend="native")
    assert resumed(search, text, tmp_path / "journal") == (165091172592, True)


def test_a_first_journal_never_lends_its_total_to_another_filter(tmp_path):
    filtered = STORED["journals"]["filtered"]["auto"][0]
    assert resumed(gen.graphs(5), filtered, tmp_path / "journal") == (34, False)
    plain = STORED["journals"]["graphs"]["auto"][0]
    search = gen.graphs(6, where=lambda graph: not graph.edges)
    assert resumed(search, plain, tmp_path / "journal") == (1, False)


def classes(search):
    is_plain = tuple | dict
    return sorted(repr(x) if isinstance(x, is_plain) else iw.certificate(x) for x in search)


@pytest.mark.parametrize("name", PICKLED)
def test_pickled_searches_give_the_same_classes(name):
    search = PICKLED[name]()
    data = pickle.dumps(search)
    assert b"isowrap._" not in data
    assert b"generate._" not in data
    others = [unpacked(found[name]) for found in STORED["pickles"].values() if name in found]
    expected = classes(search)
    assert expected or name.startswith("no ")
    for other in [*others, pickle.loads(data)]:
        assert (type(other), repr(other)) == (type(search), repr(search))
        assert classes(other) == expected


@pytest.mark.parametrize(
    "kernel",
    [
        "_kernels.orderly.extend",
        "_kernels.screen.screen",
        "_kernels.symmetry.examine",
        "_kernels.levels.grow",
    ],
)
def test_a_first_pickle_may_name_the_kernels_that_its_search_ran(kernel):
    module, _, name = kernel.rpartition(".")
    data = f"cisowrap.generate._plan\nPlan\n0cisowrap.generate.{module}\n{name}\n."
    assert pickle.loads(data.encode()).__name__ == name


def test_pickled_blocks_keep_their_graphs():
    for found in STORED["pickles"].values():
        block, edges = unpacked(found["block"])
        assert [graph.edges for graph in block] == edges


def test_a_pickled_part_says_when_it_is_cut_differently(monkeypatch):
    data = pickle.dumps(gen.graphs(5, backend="cert2").part(0, 2))
    monkeypatch.setattr(iw.backends.get_backend("cert2"), "version", "99")
    with pytest.warns(UserWarning, match="adds up only with parts"):
        pickle.loads(data)


@pytest.mark.parametrize(
    ("make", "revision", "checksum"),
    [
        (lambda: gen.graphs(7), 1, 1360988769),
        (lambda: gen.graphs(7, edges=(6, 12), connected=True), 1, 2503509674),
        (lambda: gen.graphs(8, triangle_free=True), 1, 2192425376),
        (lambda: gen.graphs(10, min_degree=3, max_degree=3), 1, 3190805998),
        (lambda: gen.trees(12), 1, 2651126798),
        (lambda: gen.digraphs(5), 2, 2132506039),
        (lambda: gen.tournaments(7), 1, 1756075880),
        (lambda: gen.matrices(5, 4), 1, 2468570475),
        (lambda: gen.set_systems(5, 4), 1, 3653310559),
        (lambda: gen.designs(7, 3, 3), 1, 3783505179),
        (lambda: gen.codes(6, 5, 2), 1, 332094446),
        (lambda: gen.multigraphs(5, 2), 3, 856597718),
        (lambda: gen.graphs_with_degrees([1, 2, 2, 3, 3, 3, 4, 4]), 1, 2275615042),
        (lambda: gen.subsets(groups.dihedral_group(14), 6), 1, 2009746236),
        (lambda: gen.colorings(groups.cyclic_group(7), 3), 1, 55331522),
    ],
)
def test_a_revision_keeps_its_pieces(make, revision, checksum):
    """If the order of a search has to change, raise its family's revision with it."""
    with iw.use_backend("auto"):
        plan = plan_of(make())
    width, plan.tree.width = plan.tree.width, 20
    sizes = [sum(map(len, plan.results(piece))) for piece in plan.pieces(Task())]
    assert (plan.call.revision, zlib.crc32(repr((width, sizes)).encode())) == (revision, checksum)


def test_a_stored_tally_resumes(tmp_path):
    header = {"format": "isowrap journal", "version": 3, "search": "trees(7)", "code": {}}
    header |= {"call": "cf7ccaf0863b56119e4bf29d", "pieces": 2, "cut": "033a725574dd0988d48be3d4"}
    first = record(1, 6, 0, 0, "0", [[order, "1"] for order in (1, 2, 4, 8, 12, 720)])
    last = record(2, 11, 0, 0, "0", [[2, "2"], [6, "2"], [24, "1"]])
    orders = {1: 1, 2: 3, 4: 1, 6: 2, 8: 1, 12: 1, 24: 1, 720: 1}
    for text in (first, first + last):
        (tmp_path / "journal").write_text(json.dumps(header) + "\n" + text)
        assert gen.trees(7, backend="auto").tally(journal=tmp_path / "journal") == orders
