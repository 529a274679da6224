"""Files that pass for something else. Each gets its right value, or a question."""

import io
import random
from pathlib import Path

import networkx as nx
import pytest

import isowrap as iw
from isowrap.errors import FormatError, LimitError

FAULTS = Path(__file__).parent / "faults"
RING = "1 2\n2 3\n3 4\n4 1\n"


def orders(file, kind="graph", **options):
    file = io.StringIO(file) if isinstance(file, str) else file
    return [iw.automorphism_group(x).order for x in iw.read(file, kind, **options)]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("count-line.txt", {"header": True}, [12]),
        ("count-lines.txt", {"header": True}, [4]),
        ("ring.net", {}, [12]),
        ("ring.adjlist", {}, [12]),
        ("band.mtx", {"kind": "matrix"}, [2]),
        ("star.lgl", {}, [6]),
        ("star.lgl", {"edge_label": "weight"}, [2]),
        ("two-sided.txt", {}, [2]),
        ("two-graphs.txt", {"split": True, "header": True}, [2, 2]),
        ("semicolon-in-name.csv", {}, [8]),
        ("exponent.gml", {"edge_label": "weight"}, [1]),
        ("infinite.gml", {}, [2]),
        ("creator.gml", {}, [2]),
        ("default-for-all.graphml", {"node_label": "c"}, [2]),
        ("padded-boolean.graphml", {}, [2]),
        ("partition-first.dre", {}, [8, 1]),
        ("two-runs.dre", {}, [2, 8]),
        ("stacked.txt", {"kind": "matrix", "rows": 3}, [6, 6]),
    ],
)
def test_right_values(name, options, expected):
    assert orders(FAULTS / name, **options) == expected
    text = (FAULTS / name).read_text()
    if (format := name.partition(".")[2]) in ("adjlist", "lgl"):
        with pytest.raises(FormatError, match=f"format='{format}'"):
            orders(text, **options)
    else:
        assert orders(text, **options) == expected


@pytest.mark.parametrize(
    ("name", "option"),
    [("count-line.txt", "header="), ("count-lines.txt", "header="), ("two-graphs.txt", "split=")],
)
def test_questions(name, option):
    with pytest.raises(FormatError, match=option):
        orders(FAULTS / name)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4 4\n" + RING, [8]),
        ("6 4\n" + RING, [16]),
        ("6,4\n" + RING.replace(" ", ","), [16]),
        ("A ring and two more\n6 4\n" + RING, [16]),
        ("6\n" + RING, [16]),
        ("6\n4\n" + RING, [16]),
        ("4 8\n" + RING + "2 1\n3 2\n4 3\n1 4\n", [8]),
        ("4 9\n" + RING, [8]),
        ("5 4\n" + RING + "1 3\n", [4]),
        ("4 4\n" + RING + "3 2\n1 2\n2 3\n", [8, 2]),
        ("2\n4 4\n" + RING + "3 2\n1 2\n2 3\n", [8, 2]),
    ],
)
def test_counts_above_edges_are_asked_about(text, expected):
    with pytest.raises(FormatError, match="header=True or header=False"):
        orders(text)
    assert orders(text, header=True) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4 4\n" + RING.replace("\n", " 7\n"), 8),
        ("4 4 4\n" + RING, 8),
        ("4 4\na b\nb c\nc d\nd a\n", 8),
        ("4\n" + RING, 8),
        ("1\n2\n3\n4\n5\n" + RING, 8),
        ("# a ring\n1 2\n2 3\n3 4\n\n# more\n4 1\n7\n8\n", 16),
        ("0 1 1\n1 2 2\n2 3 1\n3 0 2\n", 4),
        ("a b 2\nb c\nc d\n", 1),
        ("a b red\nb c blue\nc d red\nd a blue\n", 4),
        ("4\n0110\n1001\n1001\n0110\n", 8),
        ("0 2\n1 {}\n2 {}\n1 0\n2 0\n", 2),
        ("A,1 B\nA,1 C\nA,1 D\nB C\n", 2),
        ("New York,Oslo\nOslo,San Jose\nLos Angeles\n", 2),
        ("hub 1\n" + RING, 2),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n", 2),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", 8),
    ],
)
def test_evidence_settles(text, expected):
    assert orders(text) == [expected]


@pytest.mark.parametrize(
    ("name", "text", "options", "expected"),
    [
        ("x", "node1 node2\nnode2 node3\nnode3 node1\n", {"header": False}, 6),
        ("x", "node0 node1\nnode1 node2\nnode2 node3\n", {"header": False}, 2),
        ("x", "node1 node2\nnode3 node4\n", {"header": False}, 8),
        ("x", "parent,child\nchild,pet\nparent,pet\n", {"header": False}, 6),
        ("x", "9 7 1\n" + RING + "1 3\n1 5\n5 3\n", {"header": True}, 12),
        ("x", "4 3\n" + RING.replace("\n", " 7\n"), {"header": True}, 8),
        ("x", RING + "0 0\n", {"format": "edgelist"}, 8),
        ("x.csv", "Source,Target,Type\n1,2,Directed\n2,3,Directed\n", {"kind": "digraph"}, 1),
        ("x.csv", "graph_id,source,target\n0,1,2\n1,2,3\n", {"edge_label": "graph_id"}, 1),
        ("x.graph", "5 5\n2 5\n1 3\n2 4\n3 5\n", {"format": "edgelist"}, 2),
        ("x.mtx", "2 2 1\n1 2 2\n", {"kind": "matrix", "format": "table"}, 2),
        ("x.hgr", "3 4\n1 2\n2 3 4\n1 4\n",
         {"kind": "blocks", "format": "table", "header": True}, 2),
    ],
)  # fmt: skip
def test_an_option_settles_what_is_asked(name, text, options, expected, tmp_path):
    (tmp_path / name).write_text(text)
    kind = None if "Type" in text else options.get("kind", "graph")
    with pytest.raises(FormatError, match="|".join(f"{option}=" for option in options)):
        orders(tmp_path / name, kind)
    assert orders(tmp_path / name, **options) == [expected]


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("1 2\n2 3\n3 4\n% the last\n1 4\n", "graph", 8),
        ("a start\nb a\n\nstart end\nc d\n", "graph", 4),
        ("source,target\nnode1,node2\nnode2,node3\n", None, 2),
        ("node1,node2\na,b\nb,c\n", "graph", 2),
        ("2 3 4\n4 2\n2\n4\n", "set-system", 2),
        ("% sym unweighted\n% 2 3 3\n0 1\n1 2\n", None, 2),
        ("% sym unweighted\n% 1 3 3\n0 1\n", None, 2),
        ("% sym unweighted\na b\nb c\n", None, 2),
        ("% sym positive\n1 2\n2 1\n2 3\n", None, 1),
        ("*Vertices 3\n*Edges\n1 2 1 [1-2]\n2 3 [4]\n", None, 2),
    ],
)
def test_no_question_where_there_is_no_doubt(text, kind, expected):
    assert orders(text, kind) == [expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b c\nb d\nc d\n", "format='adjlist'"),
        ("0 1 3\n1 0 2\n2 1 3\n3 0 2\n", "format='adjlist'"),
        ("0 1 2 3\n1 2\n2 3\n", "format='adjlist'"),
        ("1 2 3\n0 2 3\n0 1 3\n0 1 2\n", "METIS"),
        ("# 0\n1\n2\n# 1\n2\n", "format='lgl'"),
        ("# a\nb 1.5\nc 2\n", "format='lgl'"),
        (RING + "\n" + RING, "split="),
        ("# graph 1\n0 1\n1 2\n# graph 2\n0 2\n2 3\n", "split="),
        (RING + "stop\n", "format='edgelist'"),
        (RING + "-1 -1\n", "format='edgelist'"),
        ("n 5\nm 4\n" + RING, "format='edgelist'"),
        ("2 3 4\n1 1\n1 2\n2 2\n2 3\n", "% bip"),
        ("4 4 0\n" + RING, "header=True"),
        ("Ann Lee Oslo\nAnn Lee Rome\nBo Wu Oslo\nBo Wu Riga\n", "names with spaces"),
        ("Oslo New York\nOslo Rome\nRome New York\n", "names with spaces"),
        ("0|1\n1|2\n", "format='edgelist'"),
        ("n=5\n" + RING, "format='edgelist'"),
        ("1 2\n2 3\n3,4\n4 1\n", "format='edgelist'"),
        ("1,2\n2,3\n3 4\n4,1\n", "separated by ','"),
        ("e 1 2\ne 2 3\ne 3 1\ne 3 4\n", "DIMACS"),
        ("a pp b\nb pp c\nc pd d\nd pp a\n", "SIF"),
        ("1 one\n2 two\n3 three\n#\n1 2\n2 3\n", "Trivial Graph Format"),
        ("DL n=3\nformat = edgelist1\ndata:\n1 2\n2 3\n", "UCINET"),
        ("t # 0\nv 0 1\nv 1 1\ne 0 1 1\n", "gSpan"),
    ],
)
def test_what_is_no_edge_list(text, message):
    with pytest.raises(FormatError, match=message):
        orders(text)


@pytest.mark.parametrize("text", ["0:1 3\n1:2\n2:3\n3:\n", "0: [1, 3]\n1: [2]\n2: [3]\n3: []\n"])
def test_adjacency_lists_with_colons(text):
    assert orders(text, format="adjlist") == orders(text) == [8]


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("p edge 3 2\ne 1 2\ne 2 3\n", "set-system", "dimacs holds no"),
        ("*Vertices 3\n*Edges\n1 2\n2 3\n", "matrix", "pajek holds no"),
        ("6 3\n1 2 3\n1 4 5\n2 4 6\n", "set-system", "header="),
        ("3 2\n1 0\n0 1\n1 1\n", "matrix", "header="),
        ("3 4 3\n1 1 1\n2 2 1\n3 4 1\n", "matrix", "Matrix Market"),
        ("011\n101\n110\n010\n101\n010\n", "graph", "rows=3"),
    ],
)
def test_what_is_no_table(text, kind, message):
    with pytest.raises(FormatError, match=message):
        orders(text, kind)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("header", [[], [("source", "target")]])
def test_one_odd_character_leaves_the_delimiter(delimiter, header):
    for odd in set(",;\t " if delimiter != " " else ",;") - {delimiter}:
        for size in (4, 5, 9):
            names = [f"A{odd}1", *"BCDEFGHI"[: size - 1]]
            rows = [*header, *zip(names, names[1:] + names[:1], strict=True)]
            text = "".join(delimiter.join(row) + "\n" for row in rows)
            (graph,) = iw.read(io.StringIO(text), "graph")
            assert (list(graph.nodes), len(graph.edges)) == (names, size), text


def test_a_comma_in_the_title_leaves_decimal_commas():
    (graph,) = iw.read(io.StringIO("Roads, in km\na;b;1,5\nb;c;2,5\nc;d;3,5\nd;e;4,5\n"), "graph")
    assert graph.edge_colors == (1.5, 2.5, 3.5, 4.5)


def test_plain_edge_lists_are_rarely_asked_about():
    rng, asked = random.Random(1), 0
    for _ in range(200):
        G = nx.gnm_random_graph(n := rng.randrange(5, 12), rng.randrange(n, 2 * n), seed=rng)
        edges = rng.sample(list(G.edges), len(G.edges))
        text = "".join("{} {}\n".format(*rng.sample(edge, 2)) for edge in edges)
        try:
            (graph,) = iw.read(io.StringIO(text), "graph")
        except FormatError:
            asked += 1
            (graph,) = iw.read(io.StringIO(text), "graph", header=False)
        assert sorted((graph.nodes[u], graph.nodes[v]) for u, v in graph.edges) == sorted(edges)
    assert asked < 10


@pytest.mark.parametrize(
    ("text", "options", "limit"),
    [
        ((FAULTS / "wide.json").read_text(), {}, "vertices"),
        ('{"kind":"linear-code","generator":[],"columns":9000000,"q":4}', {}, "vertices"),
        ("# q=900000000\n01\n10\n", {"kind": "code"}, "vertices"),
        ("1" * 20000, {"kind": "parity-check"}, "entries"),
        ("*Vertices 60000000000", {}, "vertices"),
        ("p cnf 60000000000 0", {}, "vertices"),
        ("p tw 60000000000 0", {}, "vertices"),
        ("p hs 60000000000 0", {}, "vertices"),
        ("60000000000 0", {"format": "metis"}, "vertices"),
        ("60000000000 2\n1 2\n2 3", {"format": "edgelist", "header": True}, "vertices"),
        ("% bip\n% 1 1 60000000000\n1 1", {}, "vertices"),
        ("n=1000000 g. _ x", {}, "entries"),
        ("60000000 60000000 0", {"format": "mtx", "kind": "graph"}, "vertices"),
        ("900000 900000 0", {"format": "mtx", "kind": "matrix"}, "entries"),
        ("% bip\n% 1 9999999 9999999\n1 1", {}, "vertices"),
        ("0 90000000 0", {"format": "mtx", "kind": "matrix"}, "vertices"),
        ("90000000 0\n", {"format": "alist"}, "vertices"),
        ("<gexf>" + "<a>" * 999, {}, "nesting"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_every_claimed_dimension_has_a_limit(text, options, limit):
    with pytest.raises(LimitError, match=f"limits={{'{limit}': N}}"):
        list(iw.read(io.StringIO(text), **options))


def objects(text, kind, **options):
    return list(iw.read(io.StringIO(text), kind, **options))


def test_a_star_with_a_loop_is_no_list_of_degrees():
    star, stream = nx.empty_graph([1, 2, 0]), io.BytesIO()
    star.add_edges_from([(1, 0), (2, 0), (0, 0)])
    nx.write_adjlist(star, stream)
    with pytest.raises(FormatError, match="a neighbor or a degree"):
        orders(stream.getvalue().decode())
    assert orders(stream.getvalue().decode(), format="adjlist") == [2]
    nx.write_multiline_adjlist(nx.empty_graph(3), stream := io.BytesIO())
    assert orders(stream.getvalue().decode()) == [6]


def test_a_dict_of_dicts_loses_no_parallel_edges():
    G = nx.MultiGraph([(0, 1), (1, 2)])
    assert orders(str(nx.to_dict_of_dicts(G))) == [2]
    G.add_edge(0, 1)
    with pytest.raises(FormatError, match="parallel edges"):
        orders(str(nx.to_dict_of_dicts(G)))


def test_stacked_lists_keep_what_their_constructor_says():
    assert orders("BlockDesign(5, [[1,2],[2,3],[1,2],[3,4]])", "set-system", rows=2) == [4, 8]
    found = objects("DiGraph([(0,1),(1,2),(0,1),(2,1)])", "graph", rows=2)
    assert found == [iw.Graph(3, [(0, 1), arc], directed=True) for arc in [(1, 2), (2, 1)]]
    with pytest.raises(FormatError, match="does not apply to a dict"):
        orders("{0: [4, 5], 1: [5, 6]}", rows=2)


@pytest.mark.parametrize("kind", ["matrix", "latin-square", "graph"])
def test_the_titles_in_an_array_of_r_are_no_matrices(kind):
    layer = ", , {0}\n\n     [,1] [,2]\n[1,]    {1}    {2}\n[2,]    {2}    {1}\n\n"
    found = objects(layer.format(1, 0, 1) + layer.format(2, 1, 0), kind)
    plain = objects("0 1\n1 0\n\n1 0\n0 1\n", kind, format="table")
    assert list(iw.certificates(found)) == list(iw.certificates(plain))


@pytest.mark.parametrize(("top", "side"), [("a,b,c", "bad"), ("1.0,2.0,3.0", "213")])
def test_rows_in_another_order_than_the_columns(top, side):
    text = ",{}\n{},1,0,1\n{},0,1,0\n{},0,1,0\n".format(top, *side)
    with pytest.raises(FormatError, match="different orders"):
        orders(text, header=True, index=True)


def test_columns_from_0_beside_rows_from_1():
    assert orders(",0,1,2\n1,0,1,0\n2,1,0,1\n3,0,1,0\n") == [2]


@pytest.mark.parametrize("text", ["12 34 5\n", "12\n34\n5\n", "1 2\n3 4\n5\n"])
def test_a_block_of_one_digit(text):
    (system,) = objects(text, "set-system", format="digits")
    assert system.blocks == ((1, 2), (3, 4), (5,))


def test_a_count_above_adjacency_lists():
    text = "3\n0 1 2\n1 2\n2\n"
    with pytest.raises(FormatError, match="a list, or their count"):
        orders(text, format="adjlist")
    assert objects(text, "graph", format="adjlist", header=True)[0].n == 3
    assert objects(text, "graph", format="adjlist", header=False)[0].n == 4
    assert orders("3\n0: 1 2\n1: 2\n2:\n", format="adjlist") == [6]


def test_an_array_with_a_broken_header():
    with pytest.raises(FormatError, match=r"not valid \.npy"):
        orders(io.BytesIO(b"\x93NUMPY\1\0\5\0abcde"), "matrix")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("v a b c\na: 0 1 1\nb: 1 0 0\nc: 1 0 0\n", {}),
        (",a,b,c\n" + "a,0,1,1\nb,1,0,0\nc,1,0,0\n" * 2, {"rows": 3}),
        (",7,3,5\n7,0,1,1\n3,1,0,0\n5,1,0,0\n", {}),
    ],
)
def test_headings_that_agree(text, options):
    assert orders(text, **options) == [2] * (1 + len(options))


def test_headings_of_two_vertices_are_no_edges():
    (graph,) = objects("id\ta\tb\na\tFalse\tTrue\nb\tTrue\tFalse\n", "graph")
    assert (graph.nodes, graph.edges) == (("a", "b"), ((0, 1),))


def test_headings_over_unbroken_digits():
    assert objects("012\n110\n011\n", "matrix", header=True) == objects("110\n011\n", "matrix")
    assert objects("110\n211\n", "matrix", index=True) == objects("10\n11\n", "matrix")


@pytest.mark.parametrize(
    ("text", "kind", "options", "message"),
    [
        ("  a b c\na 0 1 1\n\nc 1 0 0\nb 1 0 0\n", "graph", {}, "different orders"),
        ("1 124\n2 235\n3 346\n", "set-system", {"format": "digits"}, "index="),
        ("5 3\n0 1 2\n1 2\n", "graph", {"format": "adjlist", "header": True}, "does not count"),
        ("p cnf 1 2\n1 0\n1 0\n", None, {"repeated": "keep"}, "listed twice"),
        ("p cnf 1 2\n1 0\n1 0\n", None, {"repeated": "error"}, "listed twice"),
        ("p hs 3 2\n1 2\n2 1\n", None, {"repeated": "error"}, "block 2 repeats block 1"),
        ("%%MatrixMarket matrix array real general\n", "matrix", {}, "cut short"),
        ("%%MatrixMarket matrix array real general\n" * 2 + "1 1\n1\n", "matrix", {}, "cut short"),
    ],
)
def test_nothing_is_passed_over(text, kind, options, message):
    with pytest.raises(FormatError, match=message):
        objects(text, kind, **options)


@pytest.mark.parametrize(
    "format", ["graph6", "sparse6", "dreadnaut", "json", "gml", "graphml", "pajek"]
)
def test_a_file_of_undirected_graphs_is_read_beside_lists_of_arcs(format):
    iw.write(stream := io.StringIO(), graph := iw.Graph(3, [(0, 1)]), format)
    assert objects(stream.getvalue(), "digraph") == [graph]


def test_repeated_blocks_are_merged_in_one_color():
    assert objects("p hs 3 2\n1 2\n2 1\n", None, repeated="merge") == [iw.SetSystem([[0, 1]], 3)]
    assert len(objects("p hs 3 2\n1 2\n2 3\n", None, repeated="error")[0].blocks) == 2
    text = '{"kind": "set-system", "blocks": [[0], [0], [0]], "block_colors": [5, 6, 5]}'
    assert objects(text, None, repeated="merge") == [iw.SetSystem([[0], [0]], block_colors=[5, 6])]


def test_a_banner_alone_states_a_graph():
    assert [graph.n for graph in objects("% sym\n% 0 3 3\n", None)] == [3]


def test_the_compact_script_of_listg():
    assert orders(";n4g3;3;3.\n;n4g;3.\n") == [6, 4]


@pytest.mark.parametrize("format", ["table", "csv", "tsv"])
def test_written_entries_are_no_remarks(format):
    matrices = [iw.Matrix([["total", "a"], ["b", "END"]]), iw.Matrix([["END"], ["END"]])] * 2
    tables = [iw.Structure({(x, x, x)}, [x]) for x in ("END", 'a"b', "total", "c")]
    for kind, xs in [("matrix", matrices), ("cayley-table", tables)]:
        iw.write(stream := io.StringIO(), xs, format)
        assert objects(stream.getvalue(), kind, format=format) == xs
