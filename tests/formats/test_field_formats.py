"""METIS, PACE, CNF, Pajek, KONECT, GEXF, the corners of GML and GraphML, and stacked tables."""

import io

import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap.errors import FormatError

PATH = iw.Graph(3, [(0, 1), (1, 2)])
ARCS = iw.Graph(3, PATH.edges, directed=True)
WEIGHTED = iw.Graph(3, PATH.edges, edge_colors=[5, 6])
MARKET = "%%MatrixMarket matrix coordinate "
HINTS = "mtx net paj graph metis gr hgr cnf gexf konect adjlist multiline_adjlist lgl"
NODES = "<node id='0'/><node id='1'/><node id='2'/>"


def read(text, kind=None, **options):
    return list(iw.read(io.StringIO(text), kind, **options))


def graphml(first, second, default="undirected", keys=""):
    edges = f"<edge source='0' target='1' {first}/><edge source='1' target='2' {second}/>"
    return f"<graphml>{keys}<graph edgedefault='{default}'>{NODES}{edges}</graph></graphml>"


@pytest.mark.parametrize(
    ("extension", "text", "expected"),
    [
        ("graph", "% a path\n3 2\n2\n1 3\n2\n", PATH),
        ("graph", "5 2\n\n3\n2 4\n3\n", iw.Graph(5, [(1, 2), (2, 3)])),
        ("graph", "3 0\n\n\n\n", iw.Graph(3)),
        ("graph", "3 2 1\n2 5\n1 5 3 6\n2 6\n", WEIGHTED),
        ("graph", "2 1 010 2\n7 7 2\n7 8 1\n", iw.Graph(2, [(0, 1)], [(7, 7), (7, 8)])),
        ("graph", "p edge 3 2\ne 1 2\ne 2 3\n", PATH),
        ("gr", "c a path\np tw 4 2\n1 2\nc more\n2 3\n", iw.Graph(4, PATH.edges)),
        ("gr", "p ocr 1 2 2\n1 2\n1 3\n", iw.Graph(3, [(0, 1), (0, 2)])),
        ("gr", "p sp 3 2\na 1 2\na 2 3\n", ARCS),
        ("hgr", "p hs 4 2\n1 2 3\n2\n", iw.SetSystem([[0, 1, 2], [1]], 4)),
        ("net", "*Network x\n*Vertices 3\n*Arcs\n*Edges\n1 2 1\n2 3 1.0 c Red\n", PATH),
        ("net", "*vertices 3\n*arcslist\n1 2\n2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n", ARCS),
        ("net", "*Vertices 3\n*Matrix\n0 5 0\n5 0 6\n0 6 0\n", PATH),
        ("net", "*Vertices 3 1\n*Matrix\n1 1\n", iw.Graph(3, [(0, 1), (0, 2)])),
        ("graphml", graphml("directed='1'", "directed='true'"), ARCS),
        ("graphml", graphml("directed='0' id='e'", "directed='false' id='e'", "directed"), PATH),
        ("gml", 'Version 1 graph [ directed 1 node [ id 0 x +INF l [ a 1 ] ] node [ id 1 ] '
         'node [ id 2 ] edge [ source 0 target 1 key 1 ] edge [ source 1 target 2 ] ]', ARCS),
    ],
)  # fmt: skip
def test_by_extension_and_by_content(extension, text, expected, tmp_path):
    (tmp_path / f"x.{extension}").write_text(text)
    assert list(iw.read(tmp_path / f"x.{extension}")) == read(text) == [expected]


def test_a_shared_extension_may_still_be_an_edge_list(tmp_path):
    (tmp_path / "x.graph").write_text("0 1\n1 2\n2 3\n")
    assert list(iw.read(tmp_path / "x.graph", "graph")) == [iw.Graph(4, nx.path_graph(4).edges)]


@pytest.mark.parametrize("extension", HINTS.split())
def test_whatever_was_written_under_a_hint_reads_back(extension, tmp_path):
    path = tmp_path / f"x.{extension}"
    for objects, kind in [
        ([PATH, iw.Graph(0), iw.Graph(2, [(1, 1)])], None),
        ([ARCS, iw.Graph(2, [(0, 1), (1, 0)], directed=True), iw.Graph(1, directed=True)], None),
        ([WEIGHTED], None),
        ([iw.Graph(2, [(0, 1)], edge_colors=[0])], None),
        ([iw.Graph(2, [(0, 1), (0, 1)])], None),
        ([iw.Graph(2, [(0, 1)], ["a", "b"])], None),
        ([iw.Matrix([[0, 1, 0], [0.5, 0, 0]]), iw.Matrix([[0, 0], [0, 0]])], "matrix"),
        ([iw.Matrix([["a", "b"], ["b", "b"]])], "matrix"),
        ([iw.LinearCode([[1, 0, 1], [0, 1, 1]], 3)], "linear-code"),
        ([iw.SetSystem([[0, 1], [1, 2, 3]])], "set-system"),
    ]:
        try:
            iw.write(path, objects)
        except FormatError:  # earlier releases then wrote the usual format
            iw.write(tmp_path / "x", objects)
            (tmp_path / "x").replace(path)
        assert list(iw.read(path, kind)) == objects
    path.write_text("source,target\n0,1\n1,2\n")
    assert list(iw.read(path)) == [PATH]


def test_a_name_in_an_adjacency_list_is_no_graph6(tmp_path):
    (tmp_path / "x.adjlist").write_text("Al Bo\nBo\n")
    assert [graph.nodes for graph in iw.read(tmp_path / "x.adjlist")] == [("Al", "Bo")]


def test_others_read_our_matrix_market_and_pajek(tmp_path):
    G = nx.MultiDiGraph([("a b", "c"), ("a b", "c"), ("c", "c"), ("c", "d")])
    iw.write(tmp_path / "x.net", G)
    assert sorted(nx.read_pajek(tmp_path / "x.net").edges()) == sorted(G.edges())
    mmread = pytest.importorskip("scipy.io").mmread
    array = np.array([[0, 5, 0], [5, 0, 6], [0, 6, 0]])
    for x, expected in [
        (WEIGHTED, array),
        (ARCS, np.eye(3, k=1)),
        (iw.Matrix(array[:2] / 4), array[:2] / 4),
    ]:
        iw.write(tmp_path / "x.mtx", x)
        assert np.array_equal(mmread(tmp_path / "x.mtx").toarray(), expected)
    with pytest.raises(FormatError, match="pajek cannot hold edge colors"):
        iw.write(tmp_path / "x.net", WEIGHTED, "pajek")


def test_matrix_market_may_state_a_field():
    text = MARKET + "integer general\n% Field: GF(3)\n1 2 2\n1 1 1\n1 2 1\n"
    assert read(text, "linear-code") == [iw.LinearCode([[1, 1]], 3)]


def test_long_metis_is_recognized():
    G = nx.random_regular_graph(3, 400, seed=1)
    lines = ["400 600", *(" ".join(str(v + 1) for v in G[u]) for u in range(len(G)))]

    class Pipe(io.BytesIO):
        def read1(self, size):
            return self.readline()

    assert list(iw.read(Pipe("\n".join(lines).encode()))) == [iw.Graph(len(G), G.edges)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("3 2\n2\n1 3\n1\n", {"format": "metis"}, "line 4: METIS lists each edge at both ends"),
        ("3 3\n2\n1 3\n2\n", {"format": "metis"}, "states 3 edges"),
        ("3 2\n2\n1 3\n", {"format": "metis"}, "cut short"),
        ("p tw 3 2\n1 2\n", {}, "states 2 edges"),
        ("p cnf 2 1\n1 3 0\n", {}, "line 2: a literal"),
        ("p cnf 2 2\n1 2 0\n", {}, "states 2 clauses"),
        ("p cnf 2 1\n1 2 0\n", {"kind": "graph"}, "cnf holds no object of the kind graph"),
        ("*Vertices 2\n*Edges\n1 3\n", {}, "line 3: vertex 3 is out of range"),
        ("*Vertices 3\n*Edges\n1 2\n*Arcs\n2 3\n", {}, "line 5: .* kind='digraph'"),
        ("*Vertices 3\n*Arcs :1 a\n1 2\n*Arcs :2 b\n2 3\n", {}, "relations"),
        (graphml("directed='1'", ""), {}, "mixes arcs and undirected edges"),
        (MARKET + "pattern general\n2 2 1\n1 2\n", {}, "Matrix Market .* kind="),
        (MARKET + "pattern general\n2 3 1\n1 2\n", {"kind": "graph"}, "kind='matrix'"),
        (MARKET + "pattern general\n2 2 2\n1 2\n", {"kind": "graph"}, "states 2 entries"),
        (MARKET + "pattern general\n2 2 1\n0 2\n", {"kind": "graph"}, "line 3: the place"),
        (MARKET + "pattern symmetric\n2 2 2\n1 2\n2 1\n", {"kind": "graph"}, "one side"),
        ("#x\n# GMT Mon Jan 1\n#\nNew York Oslo\nOslo\n", {}, "names with spaces"),
        ("#x\n# GMT Mon Jan 1\n#\na|b\nb\n", {}, "delimiter"),
        ("#x\n# GMT Mon Jan 1\n#\na b\nb a\n", {}, "kind='digraph'"),
        ("10\n01\n11\n", {"kind": "matrix", "rows": 2}, "rows=2 does not divide"),
        ("p edge 1 0\n", {"rows": 2}, "rows=2 does not apply"),
    ],
)
def test_broken_files(text, options, message):
    with pytest.raises(FormatError, match=message):
        read(text, **options)


def test_mixed_edges_become_arcs_on_request():
    expected = iw.Graph(3, [(0, 1), (1, 2), (2, 1)], directed=True)
    assert read(graphml("directed='1'", ""), "digraph") == [expected]


def test_cnf():
    (formula,) = read("c x1 = x2\np cnf 3 2\n1 -2 0 -1\n2 0\n%\n0\n")
    assert formula.value[0] == {frozenset({1, -2}), frozenset({-1, 2})}
    # Swap the two variables, negate both, or negate the unused one.
    assert iw.automorphism_group(formula).order == 8


def test_konect():
    (graph,) = read("% bip unweighted\n% 2 2 3\n1 1\n2 1\n", node_label="side")
    assert graph.nodes == ("left1", "left2", "right1", "right2", "right3")
    assert (graph.edges, graph.colors) == (((0, 2), (1, 2)), ("left",) * 2 + ("right",) * 3)
    (graph,) = read("% asym posweighted\n1 2 5 1999\n2 3 6 2001\n")
    assert (graph.directed, graph.edge_colors) == (True, (5, 6))


@pytest.mark.parametrize("generate", [nx.generate_gexf, nx.generate_pajek])
def test_attributes_count_only_if_named(generate):
    G = nx.path_graph(["a", "b c", "d"])
    nx.set_node_attributes(G, {"a": "C", "b c": "O 2", "d": "N"}, "element")
    text = "\n".join(generate(G))
    assert read(text) == [iw.Graph.from_networkx(G)]
    assert read(text, node_label="element") == [iw.Graph.from_networkx(G, "element")]


def test_an_unused_attribute_is_never_decoded():
    keys = (
        "<key id='a' attr.name='size' attr.type='int'><default>large</default></key>"
        "<key id='b' for='node' attr.type='vector'/>"
    )
    text = graphml("", "", keys=keys).replace(
        "<node id='0'/>", "<node id='0'><data key='b'><graph/></data><data key='c'/></node>"
    )
    assert read(text) == [PATH]
    with pytest.raises(FormatError, match="'large' is not of the type int"):
        read(text, edge_label="size")
    assert read("0 1 {'w': 5, 'x': nan}\n1 2 {'w': np.int64(6)}\n", "graph", edge_label="w") == [
        WEIGHTED
    ]


@pytest.mark.parametrize("dtype", [str, bytes])
@pytest.mark.parametrize("shape", [(2,), (1, 2)])
def test_npy_of_graph6(dtype, shape):
    stream = io.BytesIO()
    np.save(stream, np.array(["Bg", ">>graph6<<A_\n"], dtype).reshape(shape))
    assert list(iw.read(io.BytesIO(stream.getvalue()))) == [PATH, iw.Graph(2, [(0, 1)])]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("1 0 1\n0 1 1\n1 1 1\n0 0 1\n", "matrix"),
        ("101\n011\n111\n001\n", "linear-code"),
        ("101\n011\n111\n001\n", "code"),
        ("++\n+-\n+-\n++\n", "hadamard"),
        ("01\n10\n10\n01\n", "latin-square"),
        ("0 1\n1 0\n0 0\n0 0\n", "graph"),
        ("1 2\n2 3\n1 2 3\n4 5\n", "set-system"),
    ],
)
def test_stacked_tables(text, kind):
    lines = text.splitlines(keepends=True)
    apart = [
        x for half in (lines[:2], lines[2:]) for x in read("".join(half), kind, format="table")
    ]
    assert read(text, kind, rows=2) == apart
