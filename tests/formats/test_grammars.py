"""Each grammar on samples with known values, and on random objects in random spellings."""

import contextlib
import gzip
import io
import random
import re
import subprocess
import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap.errors import FormatError, LimitError

FAULTS = Path(__file__).parent / "faults"
FANO = [[1, 2, 4], [2, 3, 5], [3, 4, 6], [4, 5, 7], [1, 5, 6], [2, 6, 7], [1, 3, 7]]
BRACES = str(FANO)[1:-1].replace("[", "{").replace("]", "}")
TETRACODE = iw.LinearCode([[1, 0, 1, 1], [0, 1, 1, 2]], 3)
MARKET = "%%MatrixMarket matrix coordinate integer general\n"


def read(text, kind=None, name="x", **options):
    stream = io.BytesIO(text if isinstance(text, bytes) else text.encode())
    stream.name = name
    return list(iw.read(stream, kind, **options))


def orders(text, kind=None, **options):
    return [iw.automorphism_group(x).order for x in read(text, kind, **options)]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("two-lists.txt", {"format": "adjlist"}, [8, 2]),
        ("two-lists.txt", {"format": "adjlist", "split": True}, [8, 2]),
        ("two-lists.txt", {"kind": "graph"}, [8, 2]),
        ("design-a-line.txt", {"kind": "set-system"}, [168, 24]),
        ("braces.txt", {"kind": "set-system"}, [432]),
        ("assigned.txt", {"kind": "set-system"}, [168]),
        ("closing-remark.txt", {"kind": "set-system"}, [168]),
        ("numbered-blocks.txt", {"kind": "set-system"}, [168]),
        ("wrapped.txt", {"kind": "set-system"}, [24]),
        ("thousands.tsv", {"kind": "matrix"}, [2]),
        ("tables-with-prefix.txt", {"kind": "matrix"}, [1, 2]),
        ("gf3.mtx", {"kind": "linear-code"}, [48]),
        ("gf4.mtx", {"kind": "linear-code"}, [1080]),
        ("rows-as-words.txt", {"kind": "latin-square"}, [32, 96]),
        ("petersen.lad", {}, [120]),
        ("plantri-octahedron.txt", {}, [48]),
        ("square.saucy", {}, [2]),
        ("square.saucy", {"header": True}, [2]),
        ("showg-from-1.txt", {}, [10]),
        ("showg-quiet.txt", {}, [10]),
        ("genreg.asc", {}, [12]),
    ],
)
def test_samples(name, options, expected):
    data = (FAULTS / name).read_bytes()
    assert orders(data, name=name, **options) == orders(data, **options) == expected


def test_molecules_are_not_read_as_a_graph():
    with pytest.raises(FormatError, match="smiles holds no object of the kind graph"):
        list(iw.read(FAULTS / "molecules.smi", "graph"))


@pytest.mark.parametrize(
    "text",
    [
        f"gap> D := BlockDesign(7, {FANO});;",
        f"rec( isBlockDesign := true, v := 7,\n blocks := {FANO},\n autGroup := Group([ (1,2) ]) )",
        f"D := Design< 2, 7 | {BRACES} >;",
        f"{{@ {BRACES} @}}",
        f"IncidenceStructure({list(range(1, 8))}, {FANO})",
        f"2-(7,3,1) design\n{FANO}\n|Aut(D)| = 168\n",
        f"return {FANO};".replace("[4, 5", "[4,\\\n 5"),
        str(list(map(frozenset, FANO))),
        "124,235,346,457,156,267,137",
        "; ".join(" ".join(map(str, block)) for block in FANO),
        "".join(f"Block {i}: {block}\n" for i, block in enumerate(FANO, 1)),
        "".join(f"{i} {a} {b} {c}\n" for i, (a, b, c) in enumerate(FANO, 1)),
    ],
)
def test_the_fano_plane(text):
    assert read(text, "set-system") == [iw.SetSystem(FANO)]


@pytest.mark.parametrize(
    "text",
    [
        "[[1,0,1,1],[0,1,1,2]]*Z(3)^0;",
        "[[1,0,1,1],[0,1,1,2]] * One(GF(3));",
        "[ [ Z(3)^0, 0*Z(3), Z(3)^0, Z(3)^0 ],\n  [ 0*Z(3), Z(3)^0, Z(3)^0, Z(3) ] ]",
        "G := Matrix(GF(3), 2, 4, [1,0,1,1, 0,1,1,2]);",
        "C := LinearCode<GF(3), 4 | [1,0,1,1], [0,1,1,2]>;",
        "matrix(GF(3), [[1,0,1,1],[0,1,1,-1]])",
        "[4, 2, 3] Linear Code over GF(3)\nGenerator matrix:\n[1 0 1 1]\n[0 1 1 2]",
        "# q=3\n1 0 1 1\n0 1 1 -1\n",
    ],
)
def test_the_tetracode(text):
    assert read(text, "linear-code") == [TETRACODE]


@pytest.mark.parametrize(
    ("field", "row"),
    [
        ("GF(4)", [1, 2, 3, 0]),
        ("GF(2^2) PrimitiveP(x): x^2+x+1", [1, 2, 3, 0]),
        ("GF(4) Format: VectorInt", [0, 1, 2, 1]),
        ("GF(2^3)", [1, 2, 4, 0]),
        # The roots of this are the powers 3, 5 and 6 of a root of x^3+x+1.
        ("GF(2^3) PrimitiveP(x): x^3+x^2+1", [1, 3, 5, 0]),
        ("GF(5)", [0, 1, 2, 4]),
    ],
)
def test_entries_over_a_field(field, row):
    (code,) = read(f"{MARKET}% Field: {field}\n1 4 4\n1 1 0\n1 2 1\n1 3 2\n1 4 -1\n", "linear-code")
    assert code.generator.tolist() == [row]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("x", "[(0, 1, {}), (1, 2, {'w': 1})]", [2]),
        ("x", "{0: {1: {}}, 1: {0: {}, 2: {}}, 2: {1: {}}}", [2]),
        ("x", "[((0, 0), (0, 1)), ((0, 1), (1, 1))]", [2]),
        ("x", "Graph<5 | {1,2}, {2,3}>", [4]),
        ("x", "graph 1\n0 1\n1 2\ngraph 2\n0 1\n2 3\n", [2, 8]),
        ("x", "1 2\n2 3\n3 4\n4 1\nEND\n", [8]),
        ("x", "Graph 1:\n0: 1\n1: 0\nGraph 2:\n0: 1 2\n1: 0 2\n2: 0 1", [2, 6]),
        ("x", "3\n7 1 1\n7 2 0 2\n8 1 1\n", [1]),
        ("x", "3\n0 5\n1 5\n2 5\n1\n0 1\n2\n1 0\n1 2\n1\n2 1\n", [2]),
        ("x.A00", np.array([3, 1, 1, 2, 0, 2, 1, 1], "<u2").tobytes(), [2]),
        ("x", "2 bbb,aaa\n3 bc,ca,ab\n", [2, 6]),
        ("x", "p edge 3 2\nd 2 L2\nv 0 0\nx MAXLENGTH 1\nn 1 1\ne 1 2\ne 2 3\n", [2]),
        ("x.clq", "p edge 3 2\nn 1 1\ne 1 2\ne 2 3\n", [2]),
        ("x.dimacs", "p edge 3 2\nn 1 1\ne 1 2\ne 2 3\n", [1]),
        ("x", "A network\nfrom 2020\nby me\n*Vertices 3\n*Edges\n1 2\n", [2]),
    ],
)
def test_graphs(name, text, expected):
    assert orders(text, "graph", name=name) == expected


@pytest.mark.parametrize(
    "flags", ["-q", "-qa", "-qA", "-qe", "-o1", "-eo1", "-t", "-l12", "-F", "-M", "-W", "-G"]
)
def test_listings(nauty_tool, flags):
    lines = b"Dhc\nC?\nC]\nEhEG\n"
    found = read(subprocess.check_output([nauty_tool("listg"), flags], input=lines), "graph")
    assert [(g.n, sorted(g.edges)) for g in found] == [(g.n, sorted(g.edges)) for g in read(lines)]


@pytest.mark.parametrize(
    ("name", "text", "kind", "expected"),
    [
        ("x", "petersen.lad", {"format": "adjlist"}, [[120]]),
        ("x", "plantri-octahedron.txt", {"format": "adjlist"}, [[48]]),
        ("x", "edge-twice.col", {}, [[2], [1]]),
        ("x.col", "p edge 3 2\nn 1 1\ne 1 2\ne 2 3\n", {}, [[2], [1]]),
        ("x", "3\n1 1\n1 2\n0\n", {}, [[1], [2]]),
        ("x", "Graph 1, order 3.\n0 : 1;\n1 : 2;\n2 : ;\n", {}, [[2], [1]]),
        ("x", "6 4\n1 2\n2 3\n3 4\n4 1\n", "graph", [[16], [2]]),
        ("x", "1 2\n2 3\n3 4\n\n1 2\n2 4\n2 5\n", "graph", [[2, 6], [2]]),
        ("x", "0: 1\n1: 0\n\n2: 3\n3: 2\n", "graph", [[2, 2], [8]]),
        ("x", "0 1 2 3\n1 2\n2 3\n", "graph", [[4]]),
        ("x", "1 2 3 4\n2 1 3 4\n3 1 2 4\n4 1 2 3\n", "graph", [[24], [1]]),
        ("x", "[[0, 1], [1, 2]]", "graph", [[2], [1]]),
        ("x", "[[1, 3], [0, 2], [1, 3], [0, 2]]", "graph", [[8], [8]]),
        ("x", "# 0\n1\n2\n3\n", "graph", [[6], [6]]),
        ("x", "124 235 346 457\n156 267 137\n", "set-system", [[6, 6], [168], [144]]),
        ("x", "123\n145\n", "set-system", [[8], [2]]),
        ("x", f"{BRACES}\n{BRACES}\n", "set-system", [[168, 168], [168]]),
        ("x", "{1,2}, {3,4}\n\n{1,3}, {2,4}\n", "set-system", [[8, 8], [8]]),
        ("x", "1 2\n2 3\n---\n1 2\n3 4\n", "set-system", [[2, 8]]),
        ("x", "1 2\n2 3\nhub 3\n", "set-system", [[2]]),
        ("x", "1 5 6\n2 5 6\n3 5 6\n4 5 6\n5 1 2\n6 3 4\n7 1 2\n", "set-system", [[8], [4]]),
        ("x", "6 3\n1 2 3\n1 4 5\n2 4 6\n", "set-system", [[6], [2]]),
        ("x", "1 200\t3\n3\t1 200\n", "matrix", [[2], [1]]),
        ("x", "110 011\n100 010\n", "matrix", [[2, 2], [1], [1]]),
        ("x", "3 4 3\n1 1 1\n2 2 1\n3 4 1\n", "matrix", [[6], [1]]),
        ("x.json", "[[1, 2], [2, 3],]", "set-system", [[2]]),
        ("x", "1 1 0\n0 1 1\n", "set-system", [[2]]),
    ],
)
def test_each_option_that_an_error_names_gives_its_reading(name, text, kind, expected):
    data = (FAULTS / text).read_bytes() if re.fullmatch(r"[\w-]+\.\w+", text) else text
    options = {"name": name} | (kind if isinstance(kind, dict) else {"kind": kind})
    with pytest.raises(FormatError) as refusal:
        read(data, **options)
    found, last = [], {}
    for adds, key, value in re.findall(r"(add )?(\w+)=('[\w-]+'|True|False)", str(refusal.value)):
        last = (last if adds else {}) | {
            key: {"True": True, "False": False}.get(value, value[1:-1])
        }
        found.append(orders(data, **options | last))
    assert found == expected


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("D := [[1,2],\n[2,3]\n", "set-system", "line 1: this list is cut short"),
        ("[[1,2],[2,3]];\n[[1,2], ..., [2,3]];", "set-system", "line 2: .* shortened"),
        ("Dual([[1,2],[2,3]])", "set-system", "does not compute this Dual"),
        ("[[1,0],[0,1]] * 2;", "matrix", "does not compute"),
        ("{1,2}: 3\n{2,3}: 1\n", "set-system", "is no point"),
        ("1 2 4\n2. 2 3 5\n3 4 6\n", "set-system", "line 2: '2.' is no point"),
        ("1 2 | 3 4\n", "set-system", "is no point"),
        ("4\n1 3\n0 2\n1 3\n0 2\n", "graph", "neighbors of each vertex"),
        ("3 bc,ac,ab\n3 bc,ac,a\n", None, "line 2: plantri lists each edge"),
        (MARKET + "% Field: GF(9) PrimitiveP(x): x^2+1\n1 1 0\n", "code", "no primitive"),
    ],
)
def test_what_fits_no_grammar(text, kind, message):
    with pytest.raises(FormatError, match=message):
        read(text, kind)


def as_rows(rng, rows):
    delimiter = rng.choice([" ", ",", ";", "\t", ", "])
    form = rng.choice(["{1}", "{1}", "{0}. {1}", "{0}) {1}", "B{0}: {1}", "[{1}]", "{{{1}}}"])
    return [form.format(i, delimiter.join(map(str, row))) for i, row in enumerate(rows, 1)]


def as_lists(rng, rows):
    inner, outer = rng.choice(["[]", "{}", "()"]), rng.choice(["[]", "[]", "{}"])
    items = [inner[0] + ", ".join(map(repr, row)) + inner[1] for row in rows]
    body = outer[0] + rng.choice([",", ", ", ",\n  "]).join(items) + outer[1]
    return [rng.choice(["{}", "x = {}", "D := {};", "gap> d:={};;", "return {};"]).format(body)]


def some_names(rng, n):
    sorts = [range(n), range(1, n + 1), "abcdefghij", [f"v{i}" for i in range(n)]]
    return list(rng.choice([*sorts, rng.sample(range(100, 999), n)]))[:n]


def set_systems(rng, count):
    points, spell = some_names(rng, rng.randint(5, 9)), rng.choice([as_rows, as_lists])
    for _ in range(count):
        blocks = [rng.sample(points, rng.randint(2, 4)) for _ in range(rng.randint(3, 8))]
        yield iw.SetSystem(blocks), [*spell(rng, blocks), ""]


def matrices(rng, count):
    palette, spell = rng.choice([[0, 1], [-1, 0, 1], [0.5, 7, 20]]), rng.choice([as_rows, as_lists])
    for _ in range(count):
        rows = [rng.choices(palette, k=4) for _ in range(rng.randint(2, 5))]
        yield iw.Matrix(rows), [*spell(rng, rows), ""]


def latin_squares(rng, count):
    n, joint = rng.randint(3, 6), rng.choice(["", " ", "\n", None])
    for _ in range(count):
        columns = rng.sample(range(n), n)
        rows = [[(i + j) % n for j in columns] for i in rng.sample(range(n), n)]
        words = ["".join(map(str, row)) for row in rows]
        yield iw.LatinSquare(rows), (as_lists(rng, rows) if joint is None else [joint.join(words)])


def some_graph(rng):
    G = nx.gnm_random_graph(n := rng.randint(5, 9), rng.randint(n, 2 * n), seed=rng)
    G.add_edges_from(nx.path_graph(n).edges)
    return G


def edge_lists(rng, _):
    G = some_graph(rng)
    names, delimiter = some_names(rng, len(G)), rng.choice([" ", ",", "\t"])
    rows = [[names[u], names[v]] for u, v in G.edges]
    lines = [delimiter.join(map(str, row)) for row in [["from", "to"]] * rng.randint(0, 1) + rows]
    yield iw.Graph.from_networkx(G), rng.choice([lines, as_lists(rng, rows)])


def adjacency_lists(rng, count):
    form = rng.choice(["{}: {}", "{} : {};", "{}: [{}]"])
    for _ in range(count):
        G = some_graph(rng)
        lines = [form.format(u, " ".join(map(str, G[u]))) for u in G]
        yield iw.Graph.from_networkx(G), [*lines, ""]


def counted_lists(rng, _):
    G = some_graph(rng)
    n, m, start = len(G), len(G.edges), rng.randint(1, 4)
    rows, colors = rng.choice(
        [
            ([[n], *([len(G[u]), *G[u]] for u in G)], None),
            ([[n, m], *([v + 1 for v in G[u]] for u in G)], None),
            ([[n, m, 2], [start], *G.edges], [int(v >= start) for v in G]),
            ([[n, ",".join("".join(chr(97 + v) for v in G[u]) for u in G)]], None),
        ]
    )
    yield iw.Graph(n, G.edges, colors), [" ".join(map(str, row)) for row in rows]


GRAMMARS = [
    (set_systems, "set-system"),
    (matrices, "matrix"),
    (latin_squares, "latin-square"),
    (edge_lists, "graph"),
    (adjacency_lists, "graph"),
    (counted_lists, "graph"),
]


def spelled(rng, make):
    objects, texts = zip(*make(rng, rng.choice([1, 1, 3])), strict=True)
    lines = [line for text in texts for line in text]
    if make is not counted_lists:
        lines[:0] = rng.choice([[], [], ["# a comment"], ["Results of the run from 2019", ""]])
        lines += rng.choice([[], [], ["|Aut| = 168"]])
    return objects, rng.choice(["\n", "\r\n"]).join(lines)


@pytest.mark.parametrize(("make", "kind"), GRAMMARS)
def test_random_spellings_are_read_rightly_or_refused(make, kind):
    refused = 0
    for seed in range(150):
        objects, text = spelled(random.Random(seed), make)
        try:
            found = read(text, kind)
        except FormatError:
            refused += 1
            continue
        assert len(found) == len(objects), text
        assert all(x == y or iw.is_isomorphic(x, y) for x, y in zip(found, objects, strict=True)), (
            text
        )
    assert refused < 15


@pytest.mark.parametrize(("make", "kind"), GRAMMARS)
def test_damage_raises_nothing_but_a_refusal(make, kind):
    pieces = [*"[](){}<>,;:=|*.'\"\\#-\n\t 019", "..", ":=", "rec(", "Z(4)", "GF(2)", "order", ""]
    for seed in range(400):
        rng = random.Random(seed)
        text = spelled(rng, make)[1]
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(text) + 1)
            text = text[:place] + rng.choice(pieces) + text[place + rng.choice([0, 1, 9]) :]
        with contextlib.suppress(FormatError, LimitError):
            read(text, rng.choice([kind, kind, "graph", "set-system", "linear-code"]))


class Endless(io.BytesIO):
    """Its start, and then one text over and over."""

    def __init__(self, start, unit):
        super().__init__(start)
        self.unit = unit

    def read1(self, size):
        return super().read1(size) or self.unit


@pytest.mark.parametrize(
    ("unit", "kind"),
    [
        (b"x := [[1,2],[2,3]];\n", "set-system"),
        (b"1 2\n2 3\n\n", "set-system"),
        (b"0: 1\n1: 0\n\n", "graph"),
        (b"2\n 0 : 1;\n 1 : 0;\n", None),
        (b"2\n1 1\n1 0\n", None),
        (b"3 bc,ca,ab\n", None),
        (b"012 120 201\n", "latin-square"),
    ],
)
def test_files_of_many_objects_stream(unit, kind):
    objects = iw.read(Endless(b"", unit), kind)
    assert [next(objects) for _ in range(3)] == read(unit * 3, kind)


@pytest.mark.parametrize(
    ("start", "unit"),
    [
        (b"", b"\n"),
        (b"1 2", b" "),
        (b"#", b"x"),
        (b"1 2\n2 3\n", b"# a comment\n"),
        (b"1,2\n", b",,,\r\n"),
        (b"Bw\n", b"\n"),
        (b"p edge 1 0\n", b"c a comment\n"),
        (b"n=1 g.\n", b"! a comment\n"),
        (b"<graphml><!--", b"a comment\n"),
        (b'{"kind": "graph",', b"   \n"),
        (b"", b"\0"),
    ],
)
def test_endless_padding_is_refused_in_little_memory(start, unit):
    member = gzip.compress(unit * (100_000 // len(unit)))
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match="'padding': N"):
            list(iw.read(Endless(gzip.compress(start), member), "graph", limits={"padding": 10**6}))
        assert tracemalloc.get_traced_memory()[1] < 30_000_000
    finally:
        tracemalloc.stop()


def test_comments_among_data_are_no_padding():
    text = "".join(f"# the edge number {v}\n\n{v} {v + 1}\n" for v in range(9000))
    (graph,) = read(text, "graph", limits={"padding": 100})
    assert len(graph.edges) == 9000


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("Digraph([[2],[3],[1]])", "graph", [3]),
        ("DiGraph([(0,1),(1,2),(2,0)])", "graph", [3]),
        ("Digraph([[2,3],[3,4],[4,5],[5,1],[1,2]])", "graph", [5]),
        ("F := GF(3);\nG := [[1,0,1],[0,1,1]];", "linear-code", [12]),
        ("v := 5;\nB := [[1,2],[2,3]];", "set-system", [4]),
        ("Design([1,2,3,4,5], [[1,2],[2,3]])", "set-system", [4]),
        ("12 13 14\n12 23 24\n13 23 34\n14 24 34\n", "set-system", [24]),
        ("1 2 3\n1 4 5\n2 4 hub\n", "set-system", [6]),
        ("GO:001 g1 g2\nGO:002 g2 g3\n", "set-system", [8]),
        ("a:1 a:2\nb:1 a:2\n", "set-system", [2]),
        ("x[1] x[2]\nx[2] x[3]\n", "set-system", [2]),
        ("gene,GO:001\ngene2,GO:001\n", "set-system", [2]),
        ("1. 2. 3.\n1. 4. 5.\n", "set-system", [8]),
        ("(0,0) (0,1) (0,2)\n(0,0) (1,0) (2,0)\n", "set-system", [8]),
        ("chr1:100 chr2:200\nchr2:200 chr3:5\n", "graph", [2]),
        ("10.0.0.1:80 10.0.0.2:80\n10.0.0.2:80 10.0.0.3:80\n", "graph", [2]),
        ("a:1 b:1\nb:1 c:2\n", "graph", [2]),
    ],
)
def test_what_the_text_itself_settles(text, kind, expected):
    assert orders(text, kind) == expected


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("1 2 3\n2 3 4\ninf1 inf2\n", "set-system", "words that no block has"),
        ("Class 1\n1 2 3\n4 5 6\nClass 2\n1 4 7\n2 5 8\n", "set-system", "may be a title"),
        ("B := [[1,2],[2,3]];\nD := Dual(B);", "set-system", "line 2: .* does not compute"),
        ("points = [1,2,3,4,5]\nblocks = [[1,2],[2,3]]", "set-system", "may hold the points"),
        ("{1 -> 2, 2 -> 3}", "digraph", "connector"),
        ("{1 <-> 2, 2 <-> 3, 3 <-> 4}", "graph", "connector"),
        ("[0-1, 1-2, 2-3]", "graph", "connector"),
        ("[[x + 1, x],[x, x + 1]]", "matrix", "does not compute"),
        ("[x + 1     x]\n[    x x + 1]\n", "matrix", "does not compute"),
        ("1 0 | 1\n0 1 | 1\n", "matrix", "text among numbers"),
    ],
)
def test_what_would_be_lost_is_named(text, kind, message):
    with pytest.raises(FormatError, match=message):
        read(text, kind)
