"""Arrays of graphs, against the calls on single objects."""

import hashlib
import itertools
import pickle
import random
import warnings
from collections import namedtuple
from concurrent.futures import ProcessPoolExecutor
from typing import Annotated

import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap._graph import array_input
from isowrap._graph.batch import Contents
from isowrap._labeling import arrays
from isowrap._labeling.batches import certificates_of
from isowrap._labeling.catalog import keys_of
from isowrap._labeling.pipeline import Rules
from isowrap._runtime import jit
from isowrap.backends._stable import many
from isowrap.errors import InputError, TimeLimitError, UnsupportedTypeError

MODES = ["never", *["always"] * jit.installed()]


def as_array(graphs, rng=None):
    """With `rng`, edges come in any order, and undirected pairs either way or both."""
    ptr, rows = np.cumsum([0, *(g.n for g in graphs)]), []
    for g, first in zip(graphs, ptr.tolist(), strict=False):
        ways = {(u, v): [(u, v)] for u, v in g.edges}
        for u, v in ways if rng and not g.directed else ():
            ways[u, v] = rng.choice([[(u, v)], [(v, u)], [*{(u, v), (v, u)}]])
        for edge, label in zip(g.edges, g.edge_colors or [None] * len(g.edges), strict=True):
            rows += [(first + u, first + v, label) for u, v in ways[edge]]
    rows = rng.sample(rows, len(rows)) if rng else rows
    ends, colors = (
        [[row[i] for row in rows] for i in (0, 1)],
        [x for g in graphs for x in g.colors or [None] * g.n],
    )
    return iw.GraphArray(ends, ptr, colors, [row[2] for row in rows], graphs[0].directed, "keep")


def shuffled(g, rng):
    new = rng.sample(range(g.n), g.n)
    colors = g.colors and dict(zip(new, g.colors, strict=True))
    return iw.Graph(g.n, [(new[u], new[v]) for u, v in g.edges], colors, g.edge_colors, g.directed)


def random_graphs(rng, count, directed):
    graphs = []
    for _ in range(count):
        n = rng.choice([0, 1, 2, 3, 3, 4, 4, 5, 9, 17])
        edges = [rng.choices(range(n), k=2) for _ in range(rng.randint(0, 2 * n))]
        if rng.random() < 0.5:
            edges = [*{(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]}]
        kinds = [[None], [None], [1, "a"], [(0, 1), 2.5, None, -300, "b"]]
        colors, labels = (
            rng.choices(rng.choice(kinds), k=n),
            rng.choices(rng.choice(kinds), k=len(edges)),
        )
        graphs.append(iw.Graph(n, edges, colors, labels, directed))
    return graphs + [shuffled(g, rng) for g in graphs]


def numbered(keys):
    numbers = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def check(graphs, array, **options):
    assert iw.class_ids(array, **options).tolist() == numbered(map(iw.certificate, graphs))
    expected = []
    for g in graphs:
        first = {v: min(orbit) for orbit in iw.automorphism_group(g).orbits for v in orbit}
        expected += [len(expected) + first[v] for v in range(g.n)]
    assert iw.orbit_ids(array, **options).tolist() == expected


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("mode", MODES)
def test_random_graphs(mode, directed, monkeypatch):
    monkeypatch.setattr(array_input, "_PIECE", 64)
    rng = random.Random(1)
    graphs = random_graphs(rng, 100, directed)
    array = as_array(graphs, rng)
    assert list(array) == graphs == list(pickle.loads(pickle.dumps(array)))
    with jit.mode(mode):
        check(graphs, array)
        check(graphs, array, backend="stable")
        wholes = [iw.certificate(g, backend="stable") for g in graphs]
        assert list(iw.certificates(array, backend="stable")) == wholes
        assert iw.digests(array).tolist() == [hashlib.sha256(x).hexdigest()[:32] for x in wholes]
    check(graphs[:30], array[:30], backend="native")
    assert list(iw.certificates(array)) == list(map(iw.certificate, graphs))
    assert list(iw.unique(array)) == list(iw.unique(graphs))
    assert iw.classify(array) == iw.classify(graphs)


@pytest.mark.parametrize("mode", MODES)
def test_every_layout_and_width(mode):
    rng = random.Random(2)
    sizes = [(64, 70), (65, 70), (65, 140), (300, 400), (300, 1500)]
    graphs = [iw.Graph(n, list(nx.gnm_random_graph(n, m, seed=1).edges)) for n, m in sizes]
    graphs.append(iw.Graph(300, graphs[3].edges, range(300), range(400)))
    graphs += [shuffled(g, rng) for g in graphs]
    with jit.mode(mode):
        check(graphs, as_array(graphs))
        assert iw.digests(as_array(graphs)).tolist() == list(map(iw.digest, graphs))


@pytest.mark.skipif(not jit.installed(), reason="needs Numba")
def test_the_corpus():
    rng, graphs = random.Random(3), [g for _, g in iw.corpus(max_vertices=40)][::3]
    graphs += [shuffled(g, rng) for g in graphs]
    with jit.mode("always"):
        check(graphs, as_array(graphs), jobs=2)


@pytest.mark.skipif(not jit.installed(), reason="needs Numba")
def test_graphs_that_hashes_confuse(data):
    rng, files = random.Random(4), [*(data / "brec").glob("*.g6"), *(data / "srg").glob("*.g6")]
    graphs = [g for file in sorted(files) for g in list(iw.read(file))[:200]]
    graphs += [shuffled(g, rng) for g in graphs]
    array = as_array(graphs)
    check(graphs, array)
    assert numbered(iw.digests(array)) == iw.class_ids(array).tolist()


def test_a_class_stays_whole_when_the_kernel_gives_up_on_some_members(monkeypatch):
    rng, certify = random.Random(5), arrays.stable_certificates

    def fickle(graphs, is_free):
        return [key[:4] if rng.random() < 0.1 else key for key in certify(graphs, is_free)]

    monkeypatch.setattr(arrays, "has_kernel", lambda graphs: True)
    monkeypatch.setattr(arrays, "stable_certificates", fickle)
    graphs = random_graphs(rng, 150, False)
    assert iw.class_ids(as_array(graphs)).tolist() == numbered(map(iw.certificate, graphs))


@pytest.mark.skipif(not jit.installed(), reason="needs Numba")
def test_a_graph_that_is_hard_for_the_kernel():
    rng, square = random.Random(6), [[(i + j) % 14 for j in range(14)] for i in range(14)]
    for i in range(3):  # switching some subsquares of order 2 leaves little symmetry
        for row in square[i], square[i + 7]:
            row[i * i], row[i * i + 7] = row[i * i + 7], row[i * i]
    cells = [(i, j, x) for i, row in enumerate(square) for j, x in enumerate(row)]
    edges = [
        (u, v) for v, b in enumerate(cells) for u, a in enumerate(cells[:v]) if any(np.equal(a, b))
    ]
    graphs = [iw.Graph(196, edges), iw.Graph(2, [(0, 1)]), shuffled(iw.Graph(196, edges), rng)]
    with jit.mode("always"):
        assert len(arrays.stable_certificates(as_array(graphs), is_free=True)[0]) == 4
        check(graphs, as_array(graphs))
        with pytest.raises(TimeLimitError):
            iw.digests(as_array(graphs), timeout=0.001)


def test_no_graph_is_built(monkeypatch):
    array = as_array(random_graphs(random.Random(7), 20, False))
    monkeypatch.delattr("isowrap._graph.array._graphs")
    assert len(iw.class_ids(array)) == len(iw.digests(array)) == sum(map(len, iw.classify(array)))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("directed", [False, True])
def test_workers_agree_on_slices_that_have_different_labels(mode, directed):
    graphs = random_graphs(random.Random(8), 40, directed)
    with jit.mode(mode), ProcessPoolExecutor(1) as executor:
        check(graphs, as_array(graphs), executor=executor)
        assert list(iw.digests(as_array(graphs), executor=executor)) == list(map(iw.digest, graphs))


def test_an_array_under_a_group():
    graphs = [g for g in random_graphs(random.Random(8), 60, False) if g.n == 4]
    turns = iw.groups.cyclic_group(4)
    assert iw.classify(as_array(graphs), group=turns) == iw.classify(graphs, group=turns)


def test_slices_masks_and_indices():
    graphs = random_graphs(random.Random(9), 5, False)
    array = as_array(graphs)
    assert list(array[2:7][1:]) == graphs[3:7]
    assert list(array[::-3]) == graphs[::-3]
    assert list(array[np.arange(10) % 2 == 0]) == graphs[::2]
    assert [*array[[4, -1]], array[np.int64(-2)]] == [graphs[4], graphs[-1], graphs[-2]]
    for empty in array[5:2], array[[]], iw.GraphArray([], [0], colors=[]):
        assert [len(call(empty)) for call in (iw.class_ids, iw.digests, iw.orbit_ids)] == [0] * 3


@pytest.mark.parametrize(
    ("colors", "expected"),
    [
        (np.array([[1], [5000], [1]]), (1, 5000, 1)),
        (np.float32([[0.5, 0], [0.5, -0.0], [1, 2]]), ((0.5, 0), (0.5, 0), (1, 2))),
        ([[1, 2], [3, 4], [1, 2]], ((1, 2), (3, 4), (1, 2))),
        (np.array(["C", "Cl", "C"]), ("C", "Cl", "C")),
        ([1, "1", None], (1, "1", None)),
        ([2**63, 2**63 + 1, -1], (2**63, 2**63 + 1, -1)),
        ([(1,), 1, [2]], ((1,), 1, 2)),
        (np.uint64([2**63, 2**63 + 1, 2**63]), (2**63, 2**63 + 1, 2**63)),
        (np.asfortranarray([[True, False]] * 3), ((1, 0),) * 3),
        (np.int8([-128, 127, 0]), (-128, 127, 0)),
    ],
)
def test_labels_and_rows_of_features(colors, expected):
    assert iw.GraphArray([], [0, 3], colors)[0].colors == expected


@pytest.mark.parametrize(
    ("ends", "options", "message"),
    [
        ([[0, 2], [1, 4]], {}, r"graph 1: edge 1 is \(2, 4\), but ptr has 4 nodes"),
        ([[0, 2], [1, -1]], {}, "graph 1: edge 1"),
        ([[0, 1], [1, 2]], {}, r"graph 0: the edge \(1, 2\) leaves the graph"),
        ([[2], [1]], {"directed": True}, r"graph 1: the edge \(2, 1\) leaves the graph"),
        ([[2, 2], [3, 3]], {}, "graph 1: .* is repeated: pass repeated="),
        ([[2, 2], [2, 2]], {}, "graph 1: .* is repeated"),
        ([[2, 3], [3, 2]], {"edge_colors": [1, 2]}, "graph 1: .* different labels in its two"),
        ([[2, 2], [3, 3]], {"edge_colors": [1, 2], "repeated": "merge"}, "with different labels"),
        ([[2, 2, 3], [3, 3, 2]], {"repeated": "keep"}, "more often in one direction"),
        (
            [[2], [3]],
            {"edge_colors": np.array([[0, np.nan]])},
            r"graph 1, in edge_colors\[0\]: NaN",
        ),
        ([], {"colors": [0.0, 0.0, np.nan, np.nan]}, r"graph 1, in colors\[2\]: NaN"),
        ([], {"colors": [0, 0]}, "colors must have 4 entries"),
        ([[0, 1]] * 3, {}, "pass its transpose"),
        ([[0.0], [1.0]], {}, "must hold integers"),
        ([[0, 1], [1]], {}, "rows of edge_index differ in length"),
        ([], {"ptr": [0, 3, 2]}, "graph 1: ptr goes from 3 to 2"),
        ([], {"ptr": [2, 2]}, "ptr must be 0 and then"),
        ([], {"repeated": "drop"}, "repeated"),
    ],
)
def test_bad_input_names_the_graph(ends, options, message):
    with pytest.raises(InputError, match=message):
        iw.GraphArray(ends, **{"ptr": [0, 2, 4], **options})


def test_a_tensor_that_does_not_convert_says_why():
    class OnDevice:
        def __array__(self, dtype=None, copy=None):
            raise TypeError("copy it to the host first")

    tensor = OnDevice()
    for name, value in itertools.product(["edge_index", "ptr"], [tensor, [tensor, tensor]]):
        with pytest.raises(UnsupportedTypeError, match=f"{name} does not convert.*to the host"):
            iw.GraphArray(**{"edge_index": [], "ptr": [0, 2], name: value})


@pytest.mark.parametrize("directed", [False, True])
def test_edges_whose_ends_and_label_do_not_fit_a_word(directed):
    n, rng = 1 << 30, np.random.default_rng(0)
    ends, labels = np.sort(rng.integers(n, size=(50, 2))), rng.permutation(50).astype(np.int32)
    given = (ends, labels) if directed else (np.vstack([ends, ends[:, ::-1]]), np.tile(labels, 2))
    rules = array_input.Rules(directed, "error")
    _, *found = array_input.normal_edges(given[0].T, given[1], np.array([0, n]), rules)
    assert np.transpose(found).tolist() == sorted(np.c_[ends, labels].tolist())


@pytest.mark.parametrize("batch", [[0], [0, 0, 0], [0, 1, 2], [0, 0, 1, 1], [0, 0, 4], [1, 0, 1]])
def test_a_batch_vector_never_passes_silently_for_ptr(batch):
    nodes = range(len(batch))
    pairs = [(u, v) for u in nodes for v in nodes[u:] if batch[u] == batch[v]]
    for edges, colors in itertools.product([[], pairs, *zip(pairs)], [None, list(nodes)]):
        with warnings.catch_warnings(action="error"), pytest.raises((InputError, Warning)) as found:
            iw.GraphArray(np.transpose(edges), batch, colors)
        assert "ptr looks like a batch vector" in str(found.value)


@pytest.mark.filterwarnings("error")
def test_a_true_ptr_is_not_taken_for_a_batch_vector():
    assert [x.n for x in iw.GraphArray([[0], [2]], [0, 0, 3])] == [0, 3]
    tiny = iw.GraphArray([], [0, 1, 1, 2], colors=[None] * 2)
    for graphs in (tiny, tiny[:0], iw.GraphArray.from_adjacency([[[0]]])):
        assert list(pickle.loads(pickle.dumps(graphs))) == list(graphs)
    assert list(tiny) == [iw.Graph(1), iw.Graph(0), iw.Graph(1)]


def test_repeats():
    ends = [[0, 1, 0, 1, 1, 1], [1, 0, 1, 0, 1, 1]]
    assert iw.GraphArray(ends, [0, 2], repeated="merge")[0].edges == ((0, 1), (1, 1))
    assert iw.GraphArray(ends, [0, 2], repeated="keep")[0].edges == ((0, 1), (0, 1), (1, 1), (1, 1))
    assert len(iw.GraphArray(ends, [0, 2], directed=True, repeated="merge")[0].edges) == 3


def test_only_what_the_page_defines_has_a_digest():
    word = Annotated[str, iw.IndexedBy("place")]
    with iw.use_backend("cert2"):
        x = iw.Schema(word, {"place": 3})("aab")
        assert iw.digest(x) == hashlib.sha256(iw.certificate(x, backend="stable")).hexdigest()[:32]
    turned = iw.Schema(word, {"place": iw.groups.cyclic_group(3)})("aab")
    for x in iw.Code(["01"]), iw.LatinSquare(["ab", "ba"]), iw.Hadamard(["+"]), turned:
        for call in iw.digest, lambda x: iw.digests([iw.Graph(1), x]):
            with pytest.raises(UnsupportedTypeError, match="has no digest"):
                call(x)


@pytest.mark.parametrize("directed", [False, True])
def test_certificates_and_catalogs_of_an_array_are_those_of_its_graphs(directed, tmp_path):
    graphs = random_graphs(random.Random(5), 120, directed)
    for place, n in enumerate([62, 63, 64, 65]):
        path = [(v, v + 1) for v in range(n - 1)]
        graphs.insert(50 * place, iw.Graph(n, path, directed=directed))
    array, expected = as_array(graphs), list(map(iw.certificate, graphs))
    assert list(iw.certificates(array)) == expected
    with iw.Catalog(tmp_path / "a") as ours, iw.Catalog(tmp_path / "b") as theirs:
        assert ours.update(array) == theirs.update(graphs) == len(set(expected))
        assert list(ours) == list(theirs)
        assert ours.update(graphs) == 0


def test_certificates_and_keys_of_an_array_build_no_graph(monkeypatch):
    graphs, auto = random_graphs(random.Random(6), 30, False), iw.backends.get_backend("auto")
    array = as_array(graphs)
    monkeypatch.delattr("isowrap._graph.array._graphs")
    assert certificates_of(array, auto) == [iw.certificate(g, backend=auto) for g in graphs]
    assert sum(len(x.keys) for x in keys_of(True, Contents.of(array), Rules(auto))) == len(graphs)


@pytest.mark.parametrize("switch", [0, 3, 99])
def test_large_graphs_keep_their_classes_when_the_kernel_takes_over(switch, monkeypatch):
    rng, calls, certify = random.Random(10), itertools.count(), arrays.stable_certificates

    def is_compiled(kernel, work=0):
        return kernel is many.label_graphs and work > 0 and next(calls) >= switch

    def fickle(graphs, is_free):
        return [key[:4] if rng.random() < 0.05 else key for key in certify(graphs, is_free)]

    monkeypatch.setattr(jit, "is_compiled", is_compiled)
    monkeypatch.setattr(arrays, "stable_certificates", fickle)
    graphs = [iw.Graph(3, [(0, 1)]), iw.Graph(70, [(0, 1)], range(70))]
    for n, directed in itertools.product((63, 64, 130), (False, True)):
        graphs += [
            iw.Graph(n, [rng.choices(range(n), k=2) for _ in range(m)], None, None, directed)
            for m in (2, 2, 80)
        ]
    stream = [shuffled(rng.choice(graphs), rng) for _ in range(120)]
    assert iw.class_ids(iter(stream)).tolist() == numbered(map(iw.certificate, stream))


def test_large_graphs_that_are_too_many_to_hand_over_stay_with_the_backend(monkeypatch):
    rng, calls = random.Random(11), itertools.count()

    def is_compiled(kernel, work=0):
        return kernel is many.label_graphs and work > 0 and next(calls) >= 2

    monkeypatch.setattr(jit, "is_compiled", is_compiled)
    monkeypatch.setattr("isowrap._labeling.classes._WAITING_ARCS", 10)
    graphs = [iw.Graph(64, [rng.sample(range(64), 2) for _ in range(30)]) for _ in range(5)]
    stream = [shuffled(rng.choice(graphs), rng) for _ in range(60)]
    assert iw.class_ids(iter(stream)).tolist() == numbered(map(iw.certificate, stream))


def test_an_array_with_more_colors_than_a_sketch_has_codes(monkeypatch):
    monkeypatch.setattr(arrays, "CODES", 2)
    rng = random.Random(12)
    graphs = [iw.Graph(3, [(0, 1)], rng.choices(range(3), k=3)) for _ in range(60)]
    with jit.mode("never"):
        assert iw.class_ids(as_array(graphs)).tolist() == numbered(map(iw.certificate, graphs))


def edges_by_the_rules(rows, ptr, directed, repeated):
    """Each graph's sorted edges with their labels, or None if the rows must be refused."""
    found, pairs = [[] for _ in ptr[1:]], {}
    for u, v, label in rows:
        is_back = u > v and not directed
        pairs.setdefault((v, u) if is_back else (u, v), ([], []))[is_back].append(label)
    for (u, v), ways in sorted(pairs.items()):
        graph, other = (sum(end <= node for end in ptr) - 1 for node in (u, v))
        view = sorted if repeated == "keep" else set
        labels = sorted(view(max(ways, key=len)))
        is_repeated = max(map(len, ways)) > 1 if repeated == "error" else len(labels) > 1
        differ = all(ways) and view(ways[0]) != view(ways[1])
        if graph != other or differ or (is_repeated and repeated != "keep"):
            return None
        found[graph] += [((u - ptr[graph], v - ptr[graph]), label) for label in labels]
    return found


@pytest.mark.parametrize("piece", [1, 3, 1000])
def test_edges_against_the_rules(piece, monkeypatch):
    monkeypatch.setattr(array_input, "_PIECE", piece)
    rng, refused = random.Random(piece), 0
    for _ in range(400):
        ptr = [0, *itertools.accumulate(rng.choices([0, 1, 2, 3], k=3))]
        nodes = [range(a, b) for a, b in itertools.pairwise(ptr) if a < b] * 9 + [range(ptr[-1])]
        rows = [
            (*rng.choices(own, k=2), rng.choice([1, 1, 2]))
            for own in rng.choices(nodes, k=3)
            if own
        ]
        rows += [(v, u, label) for u, v, label in rows] * rng.randrange(2)
        rows = rng.choice([sorted(rows), rows])
        options = rng.random() < 0.3, rng.choice(["error", "merge", "keep"])
        ends, labels = [[row[i] for row in rows] for i in (0, 1)], [row[2] for row in rows]
        try:
            graphs = iw.GraphArray(ends, ptr, [None] * ptr[-1], labels, *options)
            found = [list(zip(g.edges, g.edge_colors or (), strict=True)) for g in graphs]
        except InputError:
            found, refused = None, refused + 1
        assert found == edges_by_the_rules(rows, ptr, *options)
    assert 50 < refused < 350


@pytest.mark.parametrize("kinds", [2, 5, 100])
def test_many_rows_of_features(kinds, monkeypatch):
    monkeypatch.setattr(array_input, "_PIECE", 64)
    rows = np.random.default_rng(kinds).integers(kinds, size=(600, 3)) / 4
    assert iw.GraphArray([], [0, 600], rows)[0].colors == tuple(map(tuple, rows.tolist()))


def test_an_object_that_cannot_be_labeled_gets_the_advice_that_fits():
    graphs = iw.GraphArray([], [0, 2])
    for objects, advice in [
        ([graphs, graphs], "join two arrays"),
        (np.zeros((2, 3, 3)), "GraphArray.from_adjacency"),
        ([namedtuple("State", "owner")(0)], "Schema"),
    ]:
        with pytest.raises(iw.errors.UnsupportedTypeError, match=advice):
            iw.class_ids(objects)
