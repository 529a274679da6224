"""TU datasets, written here from known graphs."""

import gzip
import json
import random
from pathlib import Path

import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap._cli import main
from isowrap.errors import FormatError

TOY = {"A": "1, 2\n2, 1\n3, 4\n4, 3\n", "graph_indicator": "1\n1\n2\n2\n2\n"}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(**files):
    for part, text in files.items():
        Path(f"X_{part}.txt").write_text(text)


def run(command):
    return CliRunner().invoke(main, command, catch_exceptions=False).stdout


@pytest.fixture
def graphs():
    rng, found, nodes, arcs = random.Random(1), [], [], []
    for number in range(1, 41):
        n, first = rng.randint(1 + (number == 40), 4), len(nodes) + 1
        edges = [(u, v) for v in range(n) for u in range(v) if number == 40 or rng.random() < 0.5]
        colors, bonds = rng.choices([0, 1], k=n), rng.choices([0, 1], k=len(edges))
        found.append(iw.Graph(n, edges, colors, bonds))
        nodes += [(number, color) for color in colors]
        for (u, v), bond in zip(edges, bonds, strict=True):
            arcs += [(f"{first + a}, {first + b}", bond) for a, b in [(u, v), (v, u)]]
    rng.shuffle(arcs)
    columns = [*zip(*nodes, strict=True), *zip(*arcs, strict=True)]
    parts = ["graph_indicator", "node_labels", "A", "edge_labels"]
    save(**{k: "\n".join(map(str, v)) + "\n" for k, v in zip(parts, columns, strict=True)})
    return found


@pytest.mark.parametrize("path", ["X_A.txt", "X_graph_indicator.txt", "."])
def test_each_way_in(graphs, path):
    assert list(iw.read(path)) == list(iw.read(path, format="tu")) == graphs
    classes = iw.classify(graphs)
    assert iw.classify(iw.read(path)) == classes
    assert list(iw.unique(iw.read(path))) == [graphs[members[0]] for members in classes]
    assert run(f"canon --digest {path}").split() == list(map(iw.digest, graphs))
    for command in ["unique", "canon"]:
        run(f"{command} {path} -o out")
        assert set(iw.certificates(iw.read("out"))) == set(iw.certificates(graphs))
    assert len(run(f"unique --json {path}").splitlines()) == len(classes)


def test_pyg_reads_the_same(graphs):
    pyg = pytest.importorskip("torch_geometric")
    dataset = pyg.data.InMemoryDataset()
    dataset.data, dataset.slices, _ = pyg.io.read_tu_data(".", "X")
    theirs = iw.GraphArray.from_pyg(dataset, "x", "edge_attr")
    assert [graph.edges for graph in theirs] == [graph.edges for graph in iw.read(".")]
    assert iw.classify(theirs) == iw.classify(iw.read("."))


def test_other_files_count_on_request():
    save(
        **TOY, graph_labels="1\n-1\n", node_attributes="0.5, 1\n" * 5, edge_attributes="1e-3\n" * 4
    )
    assert list(iw.read(".")) == [iw.Graph(2, [(0, 1)]), iw.Graph(3, [(0, 1)])]
    assert run("info .").count("is ignored unless") == 3
    found = iw.read(".", node_label="node_attributes,graph_labels", edge_label="edge_attributes")
    assert list(found)[1] == iw.Graph(3, [(0, 1)], [((0.5, 1), -1)] * 3, [0.001])
    with pytest.raises(FormatError, match="there are: node_attributes, graph_labels"):
        list(iw.read(".", node_label="x"))
    assert json.loads(run("aut --json .").splitlines()[1])["orbits"] == [[3, 4], [5]]


@pytest.mark.parametrize("line", ["{} {}\n", "{};{};\r\n\n", '"{}", "{:e}"\n', "{}\t{}\n# edge\n"])
def test_other_spellings(line):
    save(**TOY | {"A": line.format(1, 2) + line.format(2, 1)})
    Path("X_node_labels.txt.gz").write_bytes(gzip.compress(b"7\n" * 5))
    assert list(iw.read(".")) == [iw.Graph(2, [(0, 1)], [7, 7]), iw.Graph(3, [], [7] * 3)]


@pytest.mark.parametrize(
    ("part", "text", "cause"),
    [
        ("A", "1, 2\n\n2, 1\n4, 3\n", r"4: the edge \(4, 3\) goes one way only: say kind="),
        ("A", "1, 2\n2, 1\n1, 2\n", r"3: the edge \(1, 2\) is repeated: pass repeated='merge'"),
        ("A", "1, 2\n2, 3\n", "2: the edge joins graph 1 to graph 2"),
        ("A", "1, 2\n0, 1\n", "2: node 0 is out of range"),
        ("A", "1, 2\n2, 1, 1\n", "2: expected 2 numbers"),
        ("A", "1, 2\n2, 1.5\n", "2: '1.5' is not a whole number"),
        ("A", "#N/A, 2\n", "1: '#N/A' is not a whole number"),
        ("graph_indicator", "0\n0\n1\n1\n", "1: graphs count from 1"),
        ("graph_indicator", "1\n2\n1\n2\n", "3: graphs count from 1"),
        ("node_labels", "1\n2\n", "2: the file has 2 rows for 5 nodes"),
        ("edge_labels", "1\nnan\n1\n1\n", "2: 'nan' is not a number"),
    ],
)
def test_errors_name_file_and_line(part, text, cause):
    save(**TOY | {part: text})
    with pytest.raises(FormatError, match=f"X_{part}.txt, line {cause}"):
        list(iw.read("."))


def test_options_settle_edges():
    save(**TOY | {"A": "2, 1\n2, 1\n"})
    assert next(iw.read(".", "graph", repeated="merge")) == iw.Graph(2, [(0, 1)])
    assert next(iw.read(".", "digraph", repeated="keep")).edges == ((1, 0), (1, 0))


def test_edges_alone_are_an_edge_list():
    save(A=TOY["A"])
    assert [graph.n for graph in iw.read("X_A.txt", "graph")] == [4]
    with pytest.raises(FormatError, match="both in one folder"):
        list(iw.read("X_A.txt", format="tu"))
    save(**TOY)
    assert [graph.n for graph in iw.read("X_A.txt", format="edgelist")] == [4]
    for part, text in TOY.items():
        Path(f"Y_{part}.txt").write_text(text)
    with pytest.raises(FormatError, match="several TU datasets"):
        list(iw.read("."))
