"""graph6, sparse6 and digraph6, against nauty's tools and networkx."""

import io
import random
import subprocess

import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap._formats.nauty import masks
from isowrap.errors import FormatError


def read(data, **options):
    return list(iw.read(io.BytesIO(data), **options))


def written(graphs, format):
    stream = io.BytesIO()
    iw.write(stream, graphs, format)
    return stream.getvalue()


@pytest.fixture
def run(nauty_tool):
    def run(command, data=None):
        name, *arguments = command.split()
        return subprocess.check_output([nauty_tool(name), "-q", *arguments], input=data)

    return run


def test_the_smallest_examples():
    assert read(b"&AO") == [iw.Graph(2, [(0, 1)], directed=True)]
    assert read(b":An") == read(b"A_") == [iw.Graph(2, [(0, 1)])]
    assert read(b"?\n:?\n@\n") == [iw.Graph(0), iw.Graph(0), iw.Graph(1)]
    assert read(b"") == read(b">>graph6<<") == []


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"A!", "line 1: '!' is not a character"),
        (b"~", "line 1: the line ends within its number of vertices"),
        (b"Bw\nD~\n", "line 2: 5 vertices take 2 characters after the size, but there are 1"),
        (b"Bw\nBww\n", "line 2: 3 vertices take 1"),
        (b"Bw\nBw Bw\n", "line 2: ' ' is not"),
        (b"Bw\nsome words\n", "line 2"),
        (b"&AOO", "line 1: 2 vertices take 1"),
        (b":An~~An", "goes on beyond its 2 vertices"),
        (b";b", "must follow an undirected graph"),
        (b"&AO\n;b", "line 2: an incremental line"),
    ],
)
def test_broken_lines(data, message):
    with pytest.raises(FormatError, match=message):
        read(data)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 8, 15, 16, 17, 32, 62, 63, 64, 130])
def test_bytes_are_those_of_nauty(run, n):
    dense = b"".join(run(f"genrang -g -S{n} -P1/{p} {n} 12") for p in (2, n + 1, n * n + 1))
    graphs = read(dense)
    for graph, line in zip(graphs, dense.split(), strict=True):
        assert set(graph.edges) == set(nx.from_graph6_bytes(line).edges)
    assert written(graphs, "graph6") == dense
    sparse = run("copyg -s", dense)
    assert written(graphs, "sparse6") == sparse
    assert read(sparse) == read(run("copyg -i", dense)) == read(run("copyg -h", dense)) == graphs
    arcs = run(f"genrang -z -S{n} -P1/3 {n} 3")
    assert written(read(arcs), "digraph6") == arcs


def test_the_padding_that_could_read_as_a_loop(run):
    for n in (2, 4, 8, 16):
        graphs = [iw.Graph(n, [(u, n - 2) for u in range(count)]) for count in range(n - 1)]
        sparse = written(graphs, "sparse6")
        assert sparse == run("copyg -s", written(graphs, "graph6"))
        assert read(sparse) == graphs


def test_loops_and_parallel_edges_agree_with_networkx():
    rng = random.Random(1)
    for n in [*range(2, 20), 70]:
        edges = [(rng.randrange(n), rng.randrange(n)) for _ in range(2 * n)]
        G = nx.empty_graph(n, nx.MultiGraph)
        G.add_edges_from(edges)
        assert read(nx.to_sparse6_bytes(G)) == [iw.Graph(n, edges)]
        back = nx.from_sparse6_bytes(written([G], "sparse6").strip())
        assert iw.Graph(n, back.edges()) == iw.Graph(n, edges)


@pytest.mark.parametrize(("n", "start"), [(258047, b":~}~~"), (258048, b":~~???~??")])
def test_long_sizes(n, start):
    graph = iw.Graph(n, [(0, n - 1), (5, 7)])
    assert written(graph, "sparse6").startswith(start)
    assert read(written(graph, "sparse6"))[0].edges == ((5, 7), (0, n - 1))


def test_headers_on_every_line_and_mixed_formats():
    assert read(b">>graph6<<A_\n>>graph6<<A_\n>>sparse6<<:An\n") == read(b"A_") * 3


def test_bipartite_graphs_as_matrices(run):
    matrices = read(run("genbg 2 3"), kind="matrix", rows=2)
    assert len(iw.classify(matrices)) == len(matrices) == 13
    with pytest.raises(FormatError, match="rows="):
        read(b"Bw", kind="matrix")
    with pytest.raises(FormatError, match="not bipartite"):
        read(b"Bw", kind="matrix", rows=1)


@pytest.mark.parametrize("command", ["showg", "showg -a", "showg -A", "showg -e", "listg -d"])
def test_listings(run, nauty_tool, command):
    name, *flags = command.split()
    lines = run("geng 1") + run("geng 2") + run("geng 4") + run("genrang -g -S1 70 1")
    for data in (lines, b"&AO\n&BK?\n"):
        listing = subprocess.check_output([nauty_tool(name), *flags], input=data)
        kind = "digraph" if data is not lines else None
        assert read(listing, kind=kind) == read(data)


@pytest.mark.parametrize("n", [1, 2, 8, 9, 17, 33, 62])
def test_batches_agree_with_single_graphs(n):
    rng = np.random.default_rng(n)
    arcs = rng.integers(0, 2, (5, n, n))
    edges = np.triu(arcs, 1) + np.triu(arcs, 1).transpose(0, 2, 1)
    weights = 1 << np.arange(n)
    lines = masks.graph6_lines(edges @ weights)
    assert read(lines) == [iw.Graph.from_adjacency(array) for array in edges]
    bodies = np.frombuffer(lines, dtype=np.uint8).reshape(5, -1)[:, 1:]
    assert (masks.from_graph6(bodies, n) == edges @ weights).all()
    digraphs = [iw.Graph.from_adjacency(array, directed=True) for array in arcs]
    assert read(masks.digraph6_lines(arcs @ weights)) == digraphs
    for rows in (1, n):
        text = masks.matrix_lines(arcs[:, :rows] @ weights, n)
        assert read(text, kind="matrix") == [iw.Matrix(array) for array in arcs[:, :rows]]


def large_lines(rng, marks):
    for _ in range(30):
        n, mark = rng.choice([9, 62, 63, 64, 65, 128, 130]), rng.choice(marks)
        pairs = [(rng.randrange(n), rng.randrange(n)) for _ in range(rng.choice([0, 40, 900]))]
        if mark == "graph6":
            pairs = {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}
        for _ in range(rng.randint(1, 2)):
            new = rng.sample(range(n), n)
            edges = [(new[u], new[v]) for u, v in (pairs if mark == "sparse6" else set(pairs))]
            yield written([iw.Graph(n, edges, directed=mark == "digraph6")], mark)


@pytest.mark.parametrize(
    "marks", [["graph6"], ["sparse6"], ["digraph6"], ["graph6", "sparse6", "digraph6"]]
)
def test_large_graphs_in_bulk_are_those_of_single_lines(marks):
    rng = random.Random(1)
    lines = list(large_lines(rng, marks))
    rng.shuffle(lines)
    single = [graph for line in lines for graph in read(line, format=marks[0])]
    text = b"".join(lines)
    found = read(text, format=marks[0])
    assert [(x.n, x.directed, x.edges) for x in found] == [
        (x.n, x.directed, x.edges) for x in single
    ]
    certificates = [iw.certificate(x) for x in single]
    firsts = list(dict.fromkeys(certificates))
    ids = iw.class_ids(iw.read(io.BytesIO(text), format=marks[0]))
    assert ids.tolist() == [firsts.index(x) for x in certificates]
    assert list(iw.certificates(iw.read(io.BytesIO(text), format=marks[0]))) == certificates


@pytest.mark.parametrize("format", ["graph6", "sparse6", "digraph6"])
@pytest.mark.parametrize(
    "damage", [lambda line: line[:-1] + b"~~~\n", lambda line: line[:3] + b"\n"]
)
def test_a_broken_large_line_is_named_after_the_graphs_before_it(format, damage):
    cycle = iw.Graph(70, [(v, (v + 1) % 70) for v in range(70)], directed=format == "digraph6")
    line, found = written([cycle], format), []
    with pytest.raises(FormatError, match="line 3"):
        found.extend(iw.read(io.BytesIO(line * 2 + damage(line) + line), format=format))
    assert found == [cycle] * 2
