"""DIMACS, dreadnaut, edge lists, GraphML, GML, DOT and node-link JSON."""

import io
import json
import subprocess

import networkx as nx
import pytest

import isowrap as iw
from isowrap.errors import FormatError

PATH = iw.Graph(3, [(0, 1), (1, 2)])
ARCS = iw.Graph(3, [(0, 1), (1, 2)], directed=True)
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n{}</graphml>'


def read(text, **options):
    return list(iw.read(io.StringIO(text), **options))


def colored(*colors):
    return iw.Graph(3, PATH.edges, colors)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c a path\np edge 3 2\ne 1 2\nc halfway\ne 3 2\n", [PATH]),
        ("p col 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", [PATH]),
        ("p edge 3 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", [PATH]),
        ("p edge 3 2\nn 2 5\ne 1 2\ne 2 3\n", [colored(0, 5, 0)]),
        ("p edge 3 2\nn 2 0\ne 1 2\ne 2 3\n", [PATH]),
        ("p edge 2 1\ne 1 2 7\n", [iw.Graph(2, [(0, 1)], edge_colors=[7])]),
        ("p arc 3 2\na 1 2\na 2 3\n", [ARCS]),
        ("p edge 1 0\np edge 3 2\ne 1 2\ne 2 3\n", [iw.Graph(1), PATH]),
        ("c long\n" * 500 + "p edge 1 0\n", [iw.Graph(1)]),
        ("n=3 g 1; 2; ;", [PATH]),
        ("$=1 n=3 g\n1: 2\n3: 2 1 -1.\n$$\n", [PATH]),
        ("! a comment\nAs +c -a n=3 g 1:0,2. x b q", [PATH]),
        ("d n=3 g 0:1; 2.\n-d g 1;2.", [ARCS, PATH]),
        ("n=3 g 1:0 2. f=[2|0:1] x f=1 x", [colored(1, 1, 0), colored(1, 0, 1)]),
        ("source,target\n0,1\n1,2\n", [PATH]),
        ("Target,Source\n1,0\n2,1E+00\n", [PATH]),
        (",from,to\n0,0,1\n1,1,2\n", [PATH]),
        ('{"kind": "graph", "n": 3, "edges": [[0, 1], [1, 2.0]]}', [PATH]),
        (json.dumps(nx.node_link_data(nx.path_graph(3), edges="links"), indent=1), [PATH]),
        ("\n".join(nx.generate_gml(nx.path_graph(3, nx.DiGraph))), [ARCS]),
        ("\n".join(nx.generate_graphml(nx.path_graph(3))), [PATH]),
    ],
)
def test_recognized_by_content(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p edge 3 1\ne 1 4\n", "line 2: vertex 4 is out of range: the vertices are 1 to 3"),
        ("p edge 3 1\ne 0 1\n", "line 2: vertex 0 is out of range"),
        ("p edge 3 2\ne 1 2\n", "line 1: the header states 2 edges, but 1 are listed"),
        ("p edge 3 2\ne 1 2\ne 1 2\n", "line 3: the edge 1 2 repeats line 2"),
        ("p edge 3 1\ne 1 2 4\ne 2 1 5\n", "line 3: this edge has another weight"),
        ("p edge 3 0\nn 1 1\nn 1 2\n", "line 3: vertex 1 already has another color"),
        ("p edge 3 1\nz 1 2\n", "line 2: expected 'e U V'"),
        ("p wcnf 3 1\n1 2 0\n", "line 1: expected 'p edge"),
        ("n=3 g\n0: 3.", "line 2: vertex 3 is out of range"),
        ("n=3 g\n0: 1", "cut short"),
        ("n=3 g 1.\n_", "line 2: '_' is not one of the dreadnaut commands"),
        ("n=3 g 1. f=[0|0]", "twice"),
        ('{"kind": "graph",\n"n": 2,,}', "line 2: this is not valid JSON"),
        ('{"kind": "graph", "n": 2, "edges": [], "colours": []}', "unknown key 'colours'"),
        ('{"kind": "graph", "n": 2, "n": 3, "edges": []}', "'n' is repeated"),
        ('{"isowrap": 2, "kind": "graph"}', "newer isowrap"),
        (GRAPHML.format("<graph><node id='a'></graph>"), "line 2: this is not valid XML"),
        (GRAPHML.format("<graph><edge source='a' target='a'/></graph>"), "'a', which is not a"),
        (GRAPHML.format("<graph><node id='a'/><node id='a'/></graph>"), "no id of its own"),
        (GRAPHML.format("<graph><node id='a'><graph/></node></graph>"), "nested graphs"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "does not expand entities"),
        ("graph [\nnode [ id 1 ]\nnode [ id ] ]", "not valid GML"),
        ("graph { a -- b }", "writes dot but does not read it"),
    ],
)
def test_broken_files(text, message):
    with pytest.raises(FormatError, match=message):
        read(text)


def test_dreadnaut_reads_what_we_write(nauty_tool):
    stream = io.StringIO()
    iw.write(stream, [ARCS, iw.Graph(4, nx.cycle_graph(4).edges, [0, 1, 1, 1])], "dreadnaut")
    script = stream.getvalue().replace("n=4", "x n=4") + "x"
    output = subprocess.check_output([nauty_tool("dreadnaut")], input=script, text=True)
    assert [word for word in output.split() if "grpsize" in word] == ["grpsize=1;", "grpsize=2;"]


@pytest.mark.parametrize(
    ("text", "nodes", "edges", "colors"),
    [
        ("a b\n\nb c\nd\n", "abcd", [(0, 1), (1, 2)], None),
        ("a b\nb a\nc c\n", "abc", [(0, 1), (2, 2)], None),
        ("a b\na b\n", "ab", [(0, 1), (0, 1)], None),
        ("30 10\n10 20.0\n", [10, 20, 30], [(0, 2), (0, 1)], None),
        ("1.1 1.10\n7 007\n", ["1.1", "1.10", 7, "007"], [(0, 1), (2, 3)], None),
        ("New York\tOslo\nOslo\tRome\n", ["New York", "Oslo", "Rome"], [(0, 1), (1, 2)], None),
        ('"a, b",NA,2.5\n', ["a, b", "NA"], [(0, 1)], (2.5,)),
        ("a b {}\nb c {'weight': 2}\n", "abc", [(0, 1), (1, 2)], None),
        ("one;other;km\na;b;1,5\nb;c;2\n", "abc", [(0, 1), (1, 2)], (1.5, 2)),
    ],
)
def test_edge_lists(text, nodes, edges, colors):
    (graph,) = read(text, format="edgelist")
    assert (list(graph.nodes), list(graph.edges), graph.edge_colors) == (list(nodes), edges, colors)


def test_edge_lists_ask_rather_than_guess():
    with pytest.raises(FormatError, match=r"line 1: .* both ways, .* kind='digraph'"):
        read("a b\nb a\nb c\n", kind="graph")
    assert len(read("a b\nb a\nb c\n", kind="digraph")[0].edges) == 3
    with pytest.raises(FormatError, match="edge list or an adjacency matrix"):
        read("0 1\n1 2\n", kind="graph")
    assert read("0 1\n1 2\n", format="edgelist") == [PATH]
    wide = "source,target,year,kind\na,b,1999,road\n"
    with pytest.raises(FormatError, match="edge_label="):
        read(wide)
    assert read(wide, edge_label="kind")[0].edge_colors == ("road",)
    assert read("a b {'w': 2}\n", kind="graph", edge_label="w")[0].edge_colors == (2,)


@pytest.mark.parametrize("generate", [nx.generate_graphml, nx.generate_gml])
def test_attributes_count_only_if_named(generate):
    G = nx.MultiGraph([("x", "y", {"bond": 2}), ("x", "y", {"bond": 1})])
    nx.set_node_attributes(G, {"x": "C", "y": "O"}, "element")
    text = "\n".join(generate(G))
    assert read(text) == [iw.Graph.from_networkx(G)]
    labels = {"node_label": "element", "edge_label": "bond"}
    assert read(text, **labels) == [iw.Graph.from_networkx(G, **labels)]
    with pytest.raises(FormatError, match=r"no node has the attribute 'elment'; .*element"):
        read(text, node_label="elment")


def test_a_label_is_never_ignored():
    with pytest.raises(FormatError, match="node_label='element' does not apply"):
        read("Bw", node_label="element")


def test_graphml_defaults_are_values():
    key = "<key id='k' for='node' attr.name='c' attr.type='int'><default>4</default></key>"
    nodes = "<node id='a'/><node id='b'><data key='k'>5</data></node>"
    text = GRAPHML.format(f"{key}<graph edgedefault='undirected'>{nodes}</graph>")
    assert read(text, node_label="c")[0].colors == (4, 5)


def test_labels_stay_text(tmp_path):
    names = ["=1+1", '"];x[a="\\', "<b>&amp;</b>", "@x", "-2", "12"]
    graph = iw.Graph.from_networkx(nx.path_graph(names))
    for name in ("g.csv", "g.graphml", "g.gml", "g.dot"):
        iw.write(tmp_path / name, graph)
        assert name == "g.dot" or list(iw.read(tmp_path / name)) == [graph]
    assert list(nx.read_graphml(tmp_path / "g.graphml")) == names
    assert "'=1+1" in (tmp_path / "g.csv").read_text()
    assert r'[label="\"];x[a=\"\\"]' in (tmp_path / "g.dot").read_text()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a -> b\nb -> c\nc -> a\n", "line 1.*connector"),
        ("a -- b\nb -- c\n", "line 1.*connector"),
        ("1-2\n2-3\n", "line 1.*connector"),
    ],
)
def test_other_notations_are_not_taken_for_edge_lists(text, cause, tmp_path):
    (tmp_path / "graph.txt").write_text(text)
    with pytest.raises(FormatError, match=cause):
        list(iw.read(tmp_path / "graph.txt", kind="graph"))


@pytest.mark.parametrize(
    ("text", "repeated", "edges"),
    [
        ("a b\nb a\nb c\n", "keep", None),
        ("a b\nb a\na b\n", "keep", None),
        ("a b\nb a\na b\n", "merge", [(0, 1)]),
        ("a b\nb a\na b\nb a\n", "keep", [(0, 1), (0, 1)]),
        ("p edge 3 3\ne 1 2\ne 2 1\ne 2 3\n", "keep", None),
        ("p edge 3 4\ne 1 2\ne 2 1\ne 2 3\ne 2 3\n", "keep", None),
        ("p edge 3 3\ne 1 2\ne 2 1\ne 2 3\ne 2 3\n", "keep", [(0, 1), (1, 2), (1, 2)]),
        ("p edge 3 3\ne 2 1\ne 2 1\ne 3 3\n", "keep", [(0, 1), (0, 1), (2, 2)]),
        ("p edge 2 4\ne 1 2 5\ne 2 1 7\ne 1 2 7\ne 2 1 5\n", "keep", [(0, 1), (0, 1)]),
        ("p edge 2 4\ne 1 2 5\ne 1 2 5\ne 2 1 7\ne 2 1 7\n", "keep", None),
        ("p edge 2 2\ne 1 2 5\ne 2 1 7\n", "keep", None),
        ("p edge 2 0\n", "keep", []),
        ("% sym positive\n1 2\n2 1\n2 3\n", "keep", [(0, 1), (0, 1), (1, 2)]),
        ("% sym positive\n1 2\n2 1\n2 3\n", "merge", [(0, 1), (1, 2)]),
        ("% asym\n1 2\n1 2\n2 1\n", "merge", [(0, 1), (1, 0)]),
    ],
)
def test_repeats_beside_edges_that_are_listed_both_ways(text, repeated, edges):
    kind = "graph" if text[0] == "a" else None
    found = iw.read(io.StringIO(text), kind, repeated=repeated)
    if edges is None:
        with pytest.raises(FormatError, match="listed both ways, but not all"):
            next(found)
    else:
        assert sorted(next(found).edges) == edges


@pytest.mark.parametrize("format", ["sparse6", "graphml", "gml", "pajek", "json", "csv"])
def test_repeated_counts_in_every_format_with_parallel_edges(format):
    twice = iw.Graph(3, [(0, 1), (1, 2), (0, 1), (2, 2), (2, 2)])
    stream = io.BytesIO()
    iw.write(stream, [twice], format=format)
    text = stream.getvalue().decode()
    assert read(text, format=format, repeated="keep") == [twice]
    assert read(text, format=format, repeated="merge") == [iw.Graph(3, [(0, 1), (1, 2), (2, 2)])]
    with pytest.raises(FormatError, match="is listed twice"):
        read(text, format=format, repeated="error")


def test_merging_keeps_names_colors_and_directions():
    G = nx.MultiDiGraph()
    G.add_nodes_from([("a", {"element": "C"}), ("b", {"element": "O"})])
    G.add_weighted_edges_from([("a", "b", 1), ("a", "b", 2), ("a", "b", 1), ("b", "a", 1)])
    text, labels = "\n".join(nx.generate_gexf(G)), {"node_label": "element", "edge_label": "weight"}
    (merged,) = read(text, repeated="merge", **labels)
    G.remove_edge("a", "b", 2)
    assert merged == iw.Graph.from_networkx(G, **labels)
    with pytest.raises(FormatError, match="the edge 'a' 'b' is listed twice"):
        read(text, repeated="error", **labels)
    assert read("p tw 2 2\n1 2\n2 1\n", repeated="merge") == [iw.Graph(2, [(0, 1)])]


@pytest.mark.parametrize("text", ["p tw 3 2\n2 3\n3 2\n", "*Vertices 3\n*Edges\n2 3\n3 2\n"])
def test_a_repeated_edge_is_named_by_the_files_numbers(text):
    with pytest.raises(FormatError, match="the edge 2 3 is listed twice"):
        read(text, repeated="error")


def test_repeated_entries_of_matrices():
    market = "%%MatrixMarket matrix coordinate integer symmetric\n3 3 3\n2 1 1\n2 1 {}\n3 2 1\n"
    assert read(market.format(1), kind="graph")[0].edge_colors == (2, 1)
    assert read(market.format(1), kind="graph", repeated="merge") == [PATH]
    for entry, repeated in [(1, "error"), (5, "merge")]:
        with pytest.raises(FormatError, match=r"line 4: the place \(2, 1\) is listed twice"):
            read(market.format(entry), kind="graph", repeated=repeated)
    assert read(":Ab\n", kind="matrix", rows=1) == [iw.Matrix([[2]])]
    assert read(":Ab\n", kind="matrix", rows=1, repeated="merge") == [iw.Matrix([[1]])]


def test_node_link_json_that_denies_its_parallel_edges():
    data = nx.node_link_data(nx.MultiGraph([(0, 1), (1, 0), (1, 2)]), edges="edges")
    text = json.dumps(data | {"multigraph": False})
    with pytest.raises(FormatError, match="multigraph is false"):
        read(text)
    assert read(text, repeated="merge") == [PATH]
    assert read(text, repeated="keep") == read(json.dumps(data))


@pytest.mark.parametrize("name", ["id", "label", "source", "target", "key"])
@pytest.mark.parametrize("edges", [[(0, 1), (1, 2)], [(0, 1), (0, 1)]])
def test_gml_keeps_colors_under_the_names_of_its_own_keys(name, edges):
    graph, stream = iw.Graph(3, edges, "xyx", [5, 6]), io.StringIO()
    iw.write(stream, graph, format="gml", node_label=name, edge_label=name)
    assert read(stream.getvalue()) == [graph]


def test_gml_with_ids_out_of_order_bare_words_and_repeated_keys():
    nodes = "node [ id 1 c red ] node [ id 0 c blue ] node [ id 2 c 1 c 2 ]"
    found = read(f"graph [ {nodes} edge [ source 1 target 2 ] ]", node_label="c")
    assert found == [iw.Graph(3, [(1, 2)], ["blue", "red", (1, 2)])]


def test_a_mutual_edge_of_gexf_is_two_arcs():
    nodes = '<nodes><node id="0"/><node id="1"/></nodes>'
    edges = '<edges><edge source="0" target="1"/><edge source="0" target="0"/></edges>'
    found = read(f'<gexf><graph defaultedgetype="mutual">{nodes}{edges}</graph></gexf>')
    assert found == [iw.Graph(2, [(0, 1), (1, 0), (0, 0)], directed=True)]


@pytest.mark.parametrize("n", [3, 62, 63, 300])
@pytest.mark.parametrize("copy", [(0, 1), (2, 2)])
def test_repeated_in_many_lines_of_sparse6(n, copy):
    once = iw.Graph(n, [(0, 1), (2, 2)])
    iw.write(stream := io.StringIO(), [once, iw.Graph(n, [*once.edges, copy])] * 50, "sparse6")
    assert read(stream.getvalue(), repeated="merge") == [once] * 100
    with pytest.raises(FormatError, match="line 2: the edge"):
        read(stream.getvalue(), repeated="error")
