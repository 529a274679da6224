"""A file holds what its name says, by every route, or nothing is touched."""

import bz2
import gzip
import io
import lzma
import os
import warnings
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap._cli import main
from isowrap._formats import registry
from isowrap.errors import FormatError

EDGE = iw.Graph(2, [(0, 1)])
# Each gives EDGE. None is `iw.write`.
ROUTES = [
    None,
    "canon",
    "unique",
    "unique --catalog seen.db",
    "gen graphs 2 --edges 1",
    "gen graphs 2 --edges 1 --journal run",
]
REPORTS = ["canon --certificate", "canon --json", "unique --count", "unique --sizes"]
each_route = pytest.mark.parametrize("route", ROUTES)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(route, name, format=None):
    """Returns the warnings, and raises the command's refusal."""
    if route is None:
        with warnings.catch_warnings(record=True, action="always") as caught:
            iw.write(name, EDGE, format)
        return "".join(str(warning.message) for warning in caught)
    stated = ["--to", format] if format else []
    with warnings.catch_warnings(action="always"):
        result = CliRunner().invoke(main, [*route.split(), "-o", name, *stated], "A_\n")
    if result.exit_code:
        assert (result.exit_code, result.stderr.count("\n")) == (2, 1), result.stderr
        raise FormatError(result.stderr)
    return result.stderr


def check_refusal(route, name, cause, format=None):
    Path(name).write_bytes(b"older")
    with pytest.raises(FormatError, match=cause):
        write(route, name, format)
    assert (os.listdir(), Path(name).read_bytes()) == ([name], b"older")
    os.unlink(name)


@pytest.mark.parametrize("route", ROUTES + REPORTS)
def test_other_compressions_are_refused(route):
    for ending in [".zst", ".ZST", ".lz4", ".lzma", ".zip", ".Z", ".tar.gz", ".gz.gz", ".zst.xz"]:
        for format in [None] if route in REPORTS else [None, "graph6"]:
            check_refusal(route, f"x.g6{ending}", f"does not write {ending.lower()};", format)


@each_route
def test_a_format_does_not_pretend_to_compress(route):
    check_refusal(route, "x.g6", "cannot compress", "g6.gz")
    assert not write(route, "x.g6.gz", "g6.gz")


@each_route
def test_formats_that_are_not_written_are_refused(route):
    for ending in ["gexf.gz", "adjlist", "lgl", "gr", "hgr", "metis", "graph"]:
        check_refusal(route, f"x.{ending}", r"reads \w+ but does not write it")
    for ending in ["npz", "Xlsx", "pkl", "svg", "yaml.xz", "tgf", "xml"]:
        check_refusal(route, f"x.{ending}", f"does not write .{ending.lower()[:3]}")


@each_route
@pytest.mark.parametrize(
    ("name", "unpack", "parse"),
    [
        ("X.G6.GZ", gzip.decompress, nx.read_graph6),
        ("x.S6.Xz", lzma.decompress, nx.read_sparse6),
        ("x.NET.bz2", bz2.decompress, nx.read_pajek),
        ("x.net", bytes, nx.read_pajek),
        ("x.graphmlz", gzip.decompress, nx.read_graphml),
        ("x.txt", bytes, nx.read_graph6),
        ("x.g6.1", bytes, nx.read_graph6),
    ],
)
def test_others_read_what_the_name_says(route, name, unpack, parse):
    if "graphml" in name and "journal" in (route or ""):
        check_refusal(route, name, "all at once")
        return
    assert not write(route, name)
    found = parse(io.BytesIO(unpack(Path(name).read_bytes())))
    assert nx.is_isomorphic(nx.Graph(found), nx.path_graph(2))


@pytest.mark.parametrize("extension", [end.rstrip("?") for end in registry._EXTENSIONS])
def test_each_extension_gets_its_own_format_or_nothing(extension):
    name = f"x{extension}"
    for x in [
        EDGE,
        iw.Graph(2, [(0, 1)], ["a", "b"], [0], directed=True),
        iw.Matrix([[0, 1, 0], [1, 1, 0]]),
        iw.LinearCode([[1, 0, 1], [0, 1, 1]]),
        iw.SetSystem([[0, 1], [1, 2, 3]]),
        iw.Structure({1, 2}, [1, 2]),
    ]:
        try:
            iw.write(stream := io.BytesIO(), x, registry.by_extension(name))
        except FormatError:
            with pytest.raises(FormatError):
                iw.write(name, x)
            assert os.listdir() == []
        else:
            iw.write(name, x)
            unpack = gzip.decompress if extension == ".graphmlz" else bytes
            assert unpack(Path(name).read_bytes()) == stream.getvalue()
            os.unlink(name)


@pytest.mark.parametrize("more", ["", "--journal run", "--journal run --jobs 2"])
@pytest.mark.parametrize(
    ("family", "name"),
    [
        ("digraphs 3", "x.g6"),
        ("multigraphs 4 2", "x.g6.gz"),
        ("designs 7 3 1", "x.net"),
        ("colorings in.g6 2", "x.mtx"),
    ],
)
def test_a_refused_search_leaves_nothing_in_the_way(family, name, more, tmp_path_factory):
    iw.write(source := tmp_path_factory.mktemp("input") / "in.g6", EDGE)
    route = f"gen {family} {more}".replace("in.g6", os.path.relpath(source))
    check_refusal(route, name, "cannot hold")
    assert not write(route, "x.json")


def test_a_refusal_keeps_the_journal_of_an_earlier_run():
    write("gen graphs 4 --journal run", "x.g6")
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    with pytest.raises(FormatError, match="another search"):
        write("gen graphs 4 --journal run", "x.s6")
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


@each_route
@pytest.mark.parametrize("name", ["x.json", "x.G6", "x.cnf", "x.npz"])
def test_a_stated_format_is_written_with_a_warning(route, name):
    assert f"{name} gets sparse6" in write(route, name, "sparse6")
    assert Path(name).read_bytes() == b":An\n"


def test_only_a_name_that_says_otherwise_is_warned_of():
    for name, format in [("x.xml", "graphml"), ("x.txt", "json"), ("x.mtx.gz", "mm")]:
        assert not write(None, name, format)
    for route in [*REPORTS, "unique --json", "gen graphs 2 --json"]:
        assert ".g6 stands for another format" in write(route, "x.g6")
        assert not write(route, "x.jsonl" if "json" in route else "x.tsv")


UNFIT = ["\0", "\x01", "\x08", "\x0b", "\x1b", "\x1f", "\x7f", "\ud800", "\ufffe", "\uffff"]
MARKED = [f"a{character}<&" for character in UNFIT]
NAMED = iw.Graph.from_networkx(nx.path_graph(MARKED))
COLORED = iw.Graph(len(MARKED), [(v, v) for v in range(len(MARKED))], MARKED, MARKED)
LABELED = [NAMED, COLORED, iw.SetSystem([MARKED]), iw.Matrix([MARKED])]


@pytest.mark.parametrize("x", LABELED)
def test_any_label_gives_valid_html(x):
    assert r"a\x01<&" in "".join(ElementTree.fromstring(x._repr_html_().encode()).itertext())
    ElementTree.fromstring(iw.automorphism_group(x)._repr_html_().encode())


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("x", LABELED)
def test_any_label_gives_a_valid_svg(x):
    matplotlib = pytest.importorskip("matplotlib")
    from isowrap import draw

    figures = [draw.encoding(x), draw.isomorphism(x, x), draw.gallery([x])]
    if x is NAMED:
        figures += [draw.graph(x), draw.refinement(x), draw.search_tree(x), draw.tree_labels(x)]
    for figure in figures:
        for fonts in ["path", "none"]:
            with matplotlib.rc_context({"svg.fonttype": fonts}):
                figure.savefig("x.svg")
            ElementTree.parse("x.svg")


@pytest.mark.parametrize("character", [c for c in UNFIT if c != "\x7f"])
def test_graphml_refuses_what_xml_forbids(character):
    text = f"a{character}"
    for x, options in [
        (nx.path_graph([text, "b"]), {}),
        (nx.path_graph([Path(text), "b"]), {}),
        (iw.Graph(1, colors=[text]), {}),
        (iw.Graph(1, colors=[1]), {"node_label": text}),
        (iw.Graph(2, [(0, 1)], edge_colors=[1]), {"edge_label": text}),
    ]:
        with pytest.raises(FormatError, match="control characters"):
            iw.write("x.graphml", x, **options)


def test_dot_shows_control_characters_and_keeps_colors_apart():
    iw.write(stream := io.StringIO(), COLORED, "dot")
    assert stream.getvalue().replace("\n", "").isprintable()
    assert r'"a\\x01<&amp;"' in stream.getvalue()
    with pytest.raises(FormatError, match="spelled alike"):
        iw.write("x.dot", iw.Graph(2, colors=[1, "1"]))


@pytest.mark.parametrize("name", ["x", "x.csv", "x.tsv", "x.edges", "x.gml", "x.graphml", "x.npy"])
def test_a_term_of_rdflib_does_not_become_a_string(name):
    rdflib = pytest.importorskip("rdflib")
    for a in [rdflib.URIRef("a"), rdflib.Literal("a"), rdflib.Literal("a", lang="en")]:
        for x, kind in [
            (iw.Graph(2, [(0, 1)], colors=[a, "b"]), None),
            (iw.Graph(3, [(0, 1), (1, 2)], edge_colors=[a, "b"]), None),
            (iw.Matrix([[a, a], [a, "b"]]), "matrix"),
            (iw.LatinSquare([[a, "b"], ["b", a]]), "latin-square"),
        ]:
            if name != "x":
                with pytest.raises(FormatError, match="cannot hold"):
                    iw.write(name, x)
                continue
            iw.write(name, x)
            assert list(map(iw.certificate, iw.read(name, kind))) == [iw.certificate(x)]


class Tagged(str):
    def __eq__(self, other):
        return type(other) is Tagged and str(self) == str(other)

    __hash__ = str.__hash__


@pytest.mark.filterwarnings("ignore:Tagged has its own")
@pytest.mark.parametrize("name", ["x", "x.json", "x.csv", "x.graphml", "x.npy"])
def test_a_string_with_its_own_equality_is_refused(name):
    a = Tagged("a")
    for x in [iw.Graph(2, [(0, 1)], edge_colors=[a]), iw.Matrix([[a, "b"]]), iw.Structure(a, [])]:
        with pytest.raises(FormatError, match="cannot hold"):
            iw.write(name, x)


def test_names_are_spelled_and_other_strings_are_text():
    rdflib = pytest.importorskip("rdflib")
    for name in ["x.csv", "x.graphml", "x.net"]:
        iw.write(name, nx.path_graph([rdflib.URIRef("a"), np.str_("b")]))
        assert next(iw.read(name)).nodes == ("a", "b")
        with pytest.raises(FormatError, match="spelled alike"):
            iw.write(name, nx.path_graph([rdflib.URIRef("a"), rdflib.Literal("a")]))
