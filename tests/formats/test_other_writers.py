"""What networkx, igraph and SciPy write is read rightly, or refused by name."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import random
import warnings

import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap.errors import FormatError


def graphs():
    """Simple, directed, weighted, named and multiple, some with isolated vertices and loops."""
    rng = random.Random(7)
    yield from (nx.cycle_graph(6), nx.star_graph(4), nx.complete_graph(4), nx.grid_2d_graph(2, 3))
    for count in range(16):
        sort = (nx.Graph, nx.DiGraph, nx.Graph, nx.MultiGraph)[count % 4]
        n = rng.randrange(5, 9)
        G = sort(nx.empty_graph(n))
        G.add_edges_from(rng.choices(range(n), k=2) for _ in range(rng.randrange(5, 12)))
        if count < 12:
            G.remove_edges_from(list(nx.selfloop_edges(G)))
        if count % 3 == 0:
            for *_, data in G.edges(data=True):
                data["weight"] = rng.choice([2, 3, 0.5, 1e-7])
        yield nx.relabel_nodes(G, "v{}".format) if count % 5 == 0 else G


def is_simple(G):
    return not (G.is_directed() or G.is_multigraph() or nx.number_of_selfloops(G))


def check(path, G, *, weights=None, isolated=True, refusal=None, asks=()):
    """Read by the file's name and by its content.

    `weights` is "named" if the file has them as an attribute, and "plain" if as a column.
    """
    G = G.copy()
    if not isolated:
        G.remove_nodes_from(list(nx.isolates(G)))
    label = "weight" if weights and nx.is_weighted(G) else None
    expected = iw.certificate(iw.Graph.from_networkx(G, edge_label=label))
    kind = "digraph" if G.is_directed() else "graph"
    options = {"edge_label": label if weights == "named" else None}
    for file in (path, io.BytesIO(path.read_bytes())):
        try:
            found = [iw.certificate(x) for x in iw.read(file, kind, **options)]
        except FormatError as error:
            found = str(error)
        if refusal:
            assert refusal in found, path.read_bytes()
        elif file is path or not any(word in found for word in asks):
            assert found == [expected], path.read_bytes()


def as_json(function):
    return lambda G, path: path.write_text(json.dumps(function(G)))


def network_text(G, path):
    with open(path, "w", encoding="utf-8") as file:  # networkx would use the system's code page
        nx.write_network_text(G, file)


def with_text_names(write):
    return lambda G, path: write(nx.relabel_nodes(G, str), path)


NETWORKX = {
    "write_adjlist": ("adjlist", {}),
    "write_multiline_adjlist": ("multiline_adjlist", {"weights": "named"}),
    "write_edgelist": ("edgelist", {"weights": "named", "isolated": False}),
    "write_weighted_edgelist": (
        "edgelist",
        {"weights": "plain", "isolated": False, "asks": ["format="]},
    ),
    "write_gexf": ("gexf", {"weights": "named"}),
    "write_gml": ("gml", {"weights": "named"}),
    "write_graphml": ("graphml", {"weights": "named"}),
    "write_graphml_xml": ("graphml", {"weights": "named"}),
    "write_graphml_lxml": ("graphml", {"weights": "named"}),
    "write_pajek": ("net", {"weights": "named"}),
    "write_graph6": ("g6", {}),
    "write_sparse6": ("s6", {}),
    "write_latex": ("tex", {"refusal": "LaTeX"}),
    "write_network_text": ("txt", {"refusal": "network text"}),
    "node_link_data": ("json", {"weights": "named"}),
    "adjacency_data": ("json", {"refusal": "adjacency_data"}),
    "cytoscape_data": ("json", {"refusal": "Cytoscape"}),
    "to_dict_of_lists": ("json", {"refusal": "dict of neighbors"}),
}


@pytest.mark.parametrize("name", NETWORKX)
def test_networkx(name, tmp_path):
    extension, options = NETWORKX[name]
    write = getattr(nx, name) if name.startswith("write") else as_json(getattr(nx, name))
    if name == "write_network_text":
        write = network_text
    if extension in ("gml", "json", "tex"):
        write = with_text_names(write)
    for G in graphs():
        if is_simple(G) or extension not in ("g6", "s6", "tex"):
            with warnings.catch_warnings(action="ignore"):
                write(G, tmp_path / f"graph.{extension}")
            check(tmp_path / f"graph.{extension}", G, **options)


IGRAPH = {
    "write_adjacency": ("txt", {}),
    "write_edgelist": ("edgelist", {"isolated": False}),
    "write_ncol": ("ncol", {"weights": "plain", "isolated": False}),
    "write_lgl": ("lgl", {"weights": "named"}),
    "write_gml": ("gml", {"weights": "named"}),
    "write_graphml": ("graphml", {"weights": "named"}),
    "write_graphmlz": ("graphmlz", {"weights": "named"}),
    "write_pajek": ("net", {"weights": "named"}),
    "write_dimacs": ("dimacs", {"refusal": "DIMACS"}),
    "write_dot": ("dot", {"refusal": "dot"}),
    "write_leda": ("gw", {"refusal": "LEDA"}),
    "write_pickle": ("pickle", {"refusal": "pickle"}),
    "write_picklez": ("picklez", {"refusal": "pickle"}),
    "write_svg": ("svg", {"refusal": "svg"}),
}


@pytest.mark.parametrize("name", IGRAPH)
def test_igraph(name, tmp_path):
    igraph = pytest.importorskip("igraph")
    extension, options = IGRAPH[name]
    for G in graphs():
        # An adjacency matrix has the number of edges in a cell, which is read as a color.
        if name == "write_adjacency" and (G.is_multigraph() or nx.number_of_selfloops(G)):
            continue
        g = igraph.Graph.from_networkx(G)
        g.vs["name"] = [f"v{vertex}" for vertex in range(len(G))]
        g.vs["odd"] = [float("inf"), float("nan"), 1e-300, -0.0] * len(G)
        g.vs["text"] = ['a "graph [" & b', "é\n#", ""] * len(G)
        g.vs["seen"] = [True, False] * len(G)
        extra = (0, 1, [1] * g.ecount()) if name == "write_dimacs" else ()
        with warnings.catch_warnings(action="ignore"):
            getattr(g, name)(str(tmp_path / f"graph.{extension}"), *extra)
        check(tmp_path / f"graph.{extension}", G, **options)


def test_no_writer_is_left_out():
    assert {name for name in dir(nx) if name.startswith("write_")} <= set(NETWORKX)
    igraph = pytest.importorskip("igraph")
    assert {name for name in dir(igraph.Graph) if name.startswith("write_")} <= set(IGRAPH)


def test_scipy_graphs(tmp_path):
    scipy = pytest.importorskip("scipy")
    for G in graphs():
        if G.is_multigraph():
            continue
        array = nx.to_scipy_sparse_array(G)
        for stored in (array, array.toarray()):
            for symmetry in ("general", None):
                scipy.io.mmwrite(tmp_path / "graph.mtx", stored, "a comment", symmetry=symmetry)
                check(tmp_path / "graph.mtx", G, weights="plain")
        scipy.io.mmwrite(tmp_path / "graph.mtx", array, field="pattern")
        check(tmp_path / "graph.mtx", G)
    scipy.io.hb_write(tmp_path / "graph.hb", array.tocsc().astype(float))
    check(tmp_path / "graph.hb", G, refusal="Harwell-Boeing")
    scipy.io.savemat(tmp_path / "graph.mat", {"A": array})
    check(tmp_path / "graph.mat", G, refusal="MATLAB")
    scipy.sparse.save_npz(tmp_path / "graph.npz", array)
    check(tmp_path / "graph.npz", G, refusal=".npz")
    (tmp_path / "graph.pickle").write_bytes(pickle.dumps(G))
    check(tmp_path / "graph.pickle", G, refusal="pickle")


def test_scipy_matrices(tmp_path):
    scipy = pytest.importorskip("scipy")
    square = np.random.default_rng(1).integers(-2, 3, (4, 4))
    twisted = square + 1j * square.T[::-1]
    for array in (
        square[:3],
        square / 4,
        square + square.T,
        square - square.T,
        twisted + twisted.T.conj(),
    ):
        for stored in (array, scipy.sparse.coo_array(array)):
            scipy.io.mmwrite(tmp_path / "array.mtx", stored)
            (matrix,) = iw.read(tmp_path / "array.mtx", "matrix")
            assert matrix.array.tolist() == array.tolist()
    scipy.io.mmwrite(tmp_path / "code.mtx", scipy.sparse.coo_array(square % 2))
    assert list(iw.read(tmp_path / "code.mtx", "linear-code")) == [iw.LinearCode(square % 2)]


@pytest.mark.parametrize(("ending", "module"), [("gz", gzip), ("xz", lzma), ("bz2", bz2)])
def test_compression(ending, module, tmp_path):
    path, ring = tmp_path / f"graphs.s6.{ending}", iw.Graph(3, [(0, 1), (1, 2), (0, 2)])
    iw.write(path, [ring] * 2)
    data = path.read_bytes()
    assert module.decompress(data) == b":BcN\n" * 2
    assert list(iw.read(io.BytesIO(data + module.compress(b"") + data))) == [ring] * 4
    (tmp_path / f"ring.adjlist.{ending}").write_bytes(module.compress(b"0 1 2\n1 2\n"))
    assert list(iw.read(tmp_path / f"ring.adjlist.{ending}")) == [ring]
    large = module.compress(b"#" * 10**6 + b"\nBw\n")
    assert list(iw.read(io.BytesIO(large))) == [ring]
    with pytest.raises(iw.errors.LimitError, match="decompressed"):
        list(iw.read(io.BytesIO(large), limits={"decompressed": 10**5}))
    for broken, cause in ((data[:-5], "cut short"), (data + b"junk" * 9, "damaged")):
        with pytest.raises(FormatError, match=cause):
            list(iw.read(io.BytesIO(broken)))
