"""Calls that read ahead neither repeat nor lose objects, and hide no errors."""

import io
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import networkx as nx
import pytest

import isowrap as iw
from isowrap._labeling import classify
from isowrap._labeling.batches import certificates_of
from isowrap.backends import get_backend
from isowrap.errors import BackendError, InputError

GRAPHS = [iw.Graph.from_networkx(graph) for graph in nx.graph_atlas_g()[1:400]]


def reader(format="graph6", graphs=GRAPHS):
    stream = io.BytesIO()
    iw.write(stream, graphs, format)
    return iw.read(io.BytesIO(stream.getvalue()), format=format)


@pytest.mark.parametrize("has_workers", [False, True])
@pytest.mark.parametrize("format", ["graph6", "json"])
def test_a_reader_goes_on_where_the_last_call_stopped(format, has_workers):
    rng, objects, found = random.Random(0), reader(format), []
    with ThreadPoolExecutor(2) as executor:
        options = {"executor": executor} if has_workers else {}
        shared = iw.certificates(objects, **options)
        ways = [
            lambda: iw.certificates(objects, **options),
            lambda: map(iw.certificate, iw.unique(objects, **options)),
            lambda: map(iw.certificate, objects),
            lambda: shared,
        ]
        while some := list(islice(rng.choice(ways)(), rng.randint(1, 30))):
            found += some
    assert found == list(map(iw.certificate, GRAPHS))


@pytest.mark.parametrize("call", [iw.certificates, iw.unique])
def test_an_iterator_loses_nothing_unless_workers_warn_of_it(call):
    objects = iter(GRAPHS)
    assert [len(list(islice(call(objects), 150))) for _ in range(4)] == [150, 150, 99, 0]
    with ThreadPoolExecutor(2) as executor:
        results = call(iter(GRAPHS), executor=executor)
        assert len(list(islice(results, 10))) == 10
        with pytest.warns(RuntimeWarning, match="islice"):
            results.close()


def test_unique_refuses_to_repeat_what_another_loop_took():
    objects = reader()
    firsts = iw.unique(objects)
    with pytest.raises(InputError, match="another loop"):
        list(zip(firsts, objects, strict=False))


def test_a_reader_goes_on_after_the_object_that_failed():
    objects = reader(graphs=[nx.path_graph(2), nx.cycle_graph(3), nx.path_graph(4)])
    with pytest.raises(BackendError):
        list(iw.certificates(objects, backend="tree"))
    assert [graph.n for graph in objects] == [4]


def test_an_error_that_only_batches_meet_is_raised(monkeypatch):
    monkeypatch.setattr(classify, "certificates_of", lambda xs, _: [b"" * (1 // (len(xs) == 1))])
    monkeypatch.setattr("isowrap._labeling.pipeline._SECONDS_FOR_A_PART", 1e6)
    with pytest.raises(ZeroDivisionError):
        list(iw.certificates(GRAPHS))


@pytest.mark.parametrize(
    "call", [iw.classify, iw.unique, iw.certificates, lambda xs: certificates_of(xs, get_backend())]
)
def test_a_stop_iteration_from_users_code_ends_no_loop(call):
    class Stopping:
        def __isowrap__(self):
            raise StopIteration

    with pytest.raises((RuntimeError, StopIteration)):
        list(call([*GRAPHS[:40], Stopping(), *GRAPHS[:40]]))
