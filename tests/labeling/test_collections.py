"""The batched path against `certificate`, which labels one object at a time."""

import io
import itertools
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from support import labeled_graphs, shuffled

import isowrap as iw
from isowrap import generate as gen
from isowrap._graph import masks
from isowrap._labeling import classify
from isowrap._runtime import jit
from isowrap.backends import Backend, get_backend
from isowrap.errors import BackendError, FormatError, TimeLimitError, UnsupportedTypeError


@pytest.fixture(autouse=True)
def batches_for_short_lists(monkeypatch):
    monkeypatch.setattr(classify, "_WORTH_A_BATCH", 0)


def plain_classes(objects):
    classes = {}
    for index, x in enumerate(objects):
        classes.setdefault(iw.certificate(x), []).append(index)
    return list(classes.values())


def varied_graphs(seed, count=120):
    """Copies of graphs with and without arcs, loops and repeated edges."""
    rng = random.Random(seed)
    graphs = [iw.Graph(0)]
    for n in [1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 8, 9, 16, 62, 63]:
        edges = [(rng.randrange(n), rng.randrange(n)) for _ in range(rng.randint(0, n + 1))]
        graphs += [iw.Graph(n, edges), iw.Graph(n, sorted(set(edges)), directed=True)]
        graphs.append(iw.Graph(n, sorted({(u, v) for u, v in edges if u < v})))
    return [shuffled(graph, rng) for graph in rng.choices(graphs, k=count)]


def as_lines(graphs, seed):
    rng, stream = random.Random(seed), io.BytesIO()
    for graph in graphs:
        is_simple = len({(u, v) for u, v in graph.edges if u < v}) == len(graph.edges)
        formats = ["sparse6", "graph6"][: 1 + is_simple]
        stream.write(rng.choice([b"", b"", b"", b"\n", b"# a remark\n", b" "]))
        iw.write(stream, graph, "digraph6" if graph.directed else rng.choice(formats))
    return stream.getvalue()


@pytest.mark.parametrize("mode", ["never", "always"])
def test_files_and_lists_get_the_classes_of_single_objects(mode):
    # Larger graphs would have the kernels of other backends compiled too.
    graphs = [graph for graph in varied_graphs(mode) if mode == "never" or graph.n < 10]
    text, expected = as_lines(graphs, mode), plain_classes(graphs)
    with jit.mode(mode):
        assert list(iw.read(io.BytesIO(text))) == graphs
        assert iw.classify(iw.read(io.BytesIO(text))) == iw.classify(graphs) == expected
        assert list(iw.unique(iw.read(io.BytesIO(text)))) == [graphs[c[0]] for c in expected]
        assert list(iw.certificates(iw.read(io.BytesIO(text)))) == list(map(iw.certificate, graphs))


def test_kinds_and_spellings_mix():
    path = [(0, 1), (1, 2)]
    objects = [iw.Graph(3, path), nx.path_graph("abc"), iw.Graph(3, path, [None] * 3)]
    objects += [iw.Graph(3, path, "aaa"), iw.Graph(3, path, None, [None, None]), iw.SetSystem(path)]
    objects += [nx.MultiGraph(path * 2), iw.Graph(3, [*path, (1, 0), (2, 1)]), nx.path_graph(70)]
    objects += [iw.Matrix([[1, 0]]), iw.Graph(70, nx.path_graph(70).edges), iw.Matrix([[0, 1]])]
    expected = [[0, 1, 2, 4], [3], [5], [6, 7], [8, 10], [9, 11]]
    assert iw.classify(objects) == iw.classify(iter(objects), jobs=2) == expected
    for xs in (objects, iter(objects)):
        assert list(map(id, iw.unique(xs))) == [id(objects[c[0]]) for c in expected]
    assert list(iw.certificates(objects)) == list(map(iw.certificate, objects))


def test_nothing_in_nothing_out():
    assert iw.classify([]) == list(iw.unique(())) == list(iw.certificates(iter([]), jobs=2)) == []


def test_searches_are_taken_whole():
    for search in (gen.graphs(0), gen.graphs(5), gen.digraphs(3), gen.matrices(2, 3)):
        assert list(iw.unique(search)) == list(search)
        assert list(iw.certificates(search)) == list(map(iw.certificate, search))


def test_only_what_is_kept_becomes_an_object(monkeypatch):
    stream, made = io.BytesIO(), []
    iw.write(stream, labeled_graphs(4), "graph6")
    build = masks.trusted_graph
    monkeypatch.setattr(masks, "trusted_graph", lambda *given: made.append(1) or build(*given))
    assert len(list(iw.unique(iw.read(io.BytesIO(stream.getvalue()))))) == len(made) == 11


def test_a_reader_goes_on_where_the_other_stopped():
    reader = iw.read(io.BytesIO(b"A_\nBg\nBo\nBw\nA?\n@\n"))
    assert next(reader).n == 2
    assert [len(graph.edges) for graph in itertools.islice(iw.unique(reader), 2)] == [2, 3]
    assert [graph.n for graph in reader] == [2, 1]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("call", [iw.unique, iw.certificates])
def test_the_first_result_waits_for_no_second_object(call, jobs):
    def source():
        yield iw.Graph(2)
        pytest.fail("the second object was asked for")

    assert next(call(source(), jobs=jobs))


def test_a_pipe_that_stalls_holds_nothing_up():
    class Pipe:
        def read(self, _):
            self.read = lambda _: pytest.fail("more was asked for")
            return b"Bg\nBo\nBw\n"

    for jobs in (1, 2):
        found = iw.unique(iw.read(Pipe(), format="graph6"), jobs=jobs)
        assert [len(next(found).edges) for _ in range(2)] == [2, 3]


@pytest.mark.parametrize("as_list", [False, True])
def test_the_input_may_depend_on_the_results(as_list):
    waiting, count = [iw.Graph(4)], 0
    for graph in iw.unique(waiting if as_list else (x for x in waiting)):
        missing = set(itertools.combinations(range(4), 2)) - set(graph.edges)
        waiting += [iw.Graph(4, [*graph.edges, edge]) for edge in missing]
        count += 1
    assert count == 11


def test_one_mutable_object_again_and_again():
    def changing():
        G = nx.empty_graph(4)
        for graph in labeled_graphs(4):
            G.clear_edges()
            G.add_edges_from(graph.edges)
            yield G

    graphs = list(labeled_graphs(4))
    assert iw.classify(changing()) == iw.classify(changing(), jobs=2) == plain_classes(graphs)
    assert list(iw.certificates(changing())) == list(map(iw.certificate, graphs))
    assert [set(G.edges) for G in iw.unique(changing())] == [
        set(g.edges) for g in iw.unique(graphs)
    ]


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_error_comes_after_the_results_before_it(jobs):
    trees = [iw.Graph(n) for n in range(1, 13)]
    lines = as_lines(trees, 0)
    for xs, error, message in [
        ([*trees, "text", iw.Graph(20)], UnsupportedTypeError, "type str"),
        ([*trees, nx.cycle_graph(3), iw.Graph(20)], BackendError, "^the tree backend"),
        (iw.read(io.BytesIO(lines + b"Bw\nA_\n")), BackendError, r"line \d+: the tree backend"),
        (iw.read(io.BytesIO(lines + b"B\nA_\n")), FormatError, "3 vertices take 1"),
    ]:
        found = iw.unique(xs, backend="tree", jobs=jobs)
        assert list(itertools.islice(found, 12)) == trees
        with pytest.raises(error, match=message):
            next(found)


class Watched(Backend):
    """The default backend under another name, which notes the thread of each call."""

    name = "watched"

    def __init__(self):
        self.threads = []

    def canonical_labeling(self, graph):
        self.threads.append(threading.get_ident())
        return get_backend("auto").canonical_labeling(graph)

    def automorphisms(self, graph):
        raise NotImplementedError


def test_a_named_backend_labels_every_object():
    graphs, backend = [graph for graph in varied_graphs(3, 40) if graph.n], Watched()
    found = iw.classify(iw.read(io.BytesIO(as_lines(graphs, 3))), backend=backend)
    assert (found, len(backend.threads)) == (plain_classes(graphs), len(graphs))


def test_an_executor_does_the_work_and_stays_open(capsys):
    graphs, backend = list(labeled_graphs(4)), Watched()
    with ThreadPoolExecutor(2) as executor:
        found = iw.classify(graphs, backend=backend, executor=executor, progress=True)
        assert list(iw.certificates(graphs, executor=executor)) == list(map(iw.certificate, graphs))
    assert found == plain_classes(graphs)
    assert threading.get_ident() not in backend.threads
    assert "100%" in capsys.readouterr().err


def test_the_timeout_is_for_each_object(monkeypatch):
    backend = Watched()
    for clock in ("time.monotonic", "time.perf_counter"):
        monkeypatch.setattr(clock, lambda: len(backend.threads) / 1000)
    assert len(iw.classify(list(labeled_graphs(4)), backend=backend, timeout=0.0035)) == 11
    monkeypatch.undo()
    found = iw.unique([iw.Graph(1), iw.Graph(2), iw.Graph(14)], backend="cert1", timeout=0.2)
    assert [next(found).n, next(found).n] == [1, 2]
    with pytest.raises(TimeLimitError):
        next(found)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_group_applies_to_every_object(jobs):
    graphs, turns = list(labeled_graphs(4)), iw.groups.PermutationGroup([[1, 2, 3, 0]], 4)
    expected = [iw.certificate(graph, group=turns) for graph in graphs]
    text = as_lines(graphs, 0)
    assert list(iw.certificates(iw.read(io.BytesIO(text)), group=turns, jobs=jobs)) == expected
    # By Burnside's lemma there are (64 + 4 + 16 + 4) / 4 classes.
    firsts = [graphs[expected.index(certificate)] for certificate in dict.fromkeys(expected)]
    assert len(firsts) == 22
    for xs in (graphs, iter(graphs), iw.read(io.BytesIO(text))):
        assert list(iw.unique(xs, group=turns, jobs=jobs)) == firsts
    named = [nx.relabel_nodes(graph.to_networkx(), dict(enumerate("abcd"))) for graph in graphs]
    on_names = iw.groups.PermutationGroup([dict(zip("abcd", "bcda", strict=True))], "abcd")
    assert iw.classify(named, group=on_names, jobs=jobs) == iw.classify(graphs, group=turns)
