"""Every family on a real Dask cluster, and what goes wrong on one."""

import asyncio
import inspect
import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import Future
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest

import isowrap as iw
from isowrap import generate as gen
from isowrap import groups
from isowrap.errors import BackendError, IsowrapError
from isowrap.generate._search.search import plan_of

distributed = pytest.importorskip("distributed")

# The scheduler's status server takes this address even with no dashboard.
NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": NO_DASHBOARD}
    local["local_directory"] = str(tmp_path_factory.mktemp("dask"))
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def matchings():
    class Matchings(gen.SubsetProblem):
        def elements(self):
            return [frozenset(pair) for pair in combinations(range(6), 2)]

        def structure(self, x):
            return iw.Graph(6, map(tuple, x))

        def is_feasible(self, x):
            return len(frozenset().union(*x)) == 2 * len(x)

    return Matchings()


def triples(v):
    return {frozenset(t): [*map(frozenset, combinations(t, 2))] for t in combinations(range(v), 3)}


RING = [(i, j, 1) for i in range(6) for j in ((i + 1) % 6, i + 6)]
INOSITOL = iw.Molecule(elements=[*"CCCCCCOOOOOO"], hydrogens=[1] * 12, bonds=RING)

FAMILIES = {
    "augment": (lambda f: f(matchings()), 4),
    "classical": (lambda f: f(matchings()), 4),
    "codes": (lambda f: f(6, 8, 3), 1),
    "colored_graphs": (lambda f: f(gen.graphs(5), 2), 544),
    "colorings": (lambda f: f(nx.cubical_graph(), 2), 22),
    "covers": (lambda f: f(triples(9), groups.symmetric_group(9)), 1),
    "designs": (lambda f: f(7, 3, 2), 4),
    "digraphs": (lambda f: f(4), 218),
    "graphs": (lambda f: f(7), 1044),
    "graphs_with_degrees": (lambda f: f([1, 2, 2, 3, 3, 3, 4, 4]), 110),
    "latin_squares": (lambda f: f(5), 2),
    "linear_codes": (lambda f: f(6, 3), 22),
    "matrices": (lambda f: f(4, 4), 317),
    "molecules": (lambda f: f("C6H6"), 217),
    "multigraphs": (lambda f: f(4, 3), 276),
    "orderly": (lambda f: f(matchings()), 4),
    "orientations": (lambda f: f(nx.petersen_graph()), 324),
    "posets": (lambda f: f(6), 318),
    "set_systems": (lambda f: f(5, 4, block_size=2), 6),
    "stereoisomers": (lambda f: f(INOSITOL), 9),
    "subsets": (lambda f: f(groups.dihedral_group(12), 4), 29),
    "tournaments": (lambda f: f(6), 56),
    "trees": (lambda f: f(13), 1301),
    "vector_orbits": (lambda f: f(groups.symmetric_group(5).on_pairs(), 4), 6),
}


FUNCTIONS = {name for name in gen.__all__ if inspect.isfunction(getattr(gen, name))}


@pytest.mark.parametrize("name", sorted(FUNCTIONS - {"batched", "check_problem"}))
def test_every_family(name, client, tmp_path):
    make, count = FAMILIES[name]
    search = make(getattr(gen, name))
    plan_of(search).tree.width = 20  # so that the workers have searching left to do
    assert search.count(executor=client, journal=tmp_path / "journal") == count
    assert search.count(journal=tmp_path / "journal") == count


def test_filters_and_their_errors(client):
    assert gen.graphs(5, where=lambda graph: len(graph.edges) > 2).count(executor=client) == 30
    assert gen.trees(7).verify(executor=client).ok
    with pytest.raises(ZeroDivisionError):
        gen.graphs(3, where=lambda graph: 1 / 0).count(executor=client)


def test_the_command(client):
    command = [sys.executable, "-m", "isowrap", "gen", "graphs", "5"]
    lines = subprocess.check_output([*command, "--scheduler", client.scheduler.address])
    assert len(set(lines.split())) == 34


def test_a_worker_with_another_scheme_is_refused(client):
    def set_version(version):
        type(iw.backends.get_backend("cert2")).version = version

    own = iw.backends.get_backend("cert2").version
    client.run(set_version, "99")
    try:
        with pytest.raises(BackendError, match="scheme cert2/99"):
            gen.graphs(4, backend="cert2").count(executor=client)
    finally:
        client.run(set_version, own)


def test_a_killed_worker_is_survived(client, tmp_path):
    marker = str(tmp_path / "killed")

    def dies_once(graph):
        if len(graph.edges) == 7:
            try:
                os.mkdir(marker)
            except FileExistsError:
                return True
            time.sleep(0.05)
            os.kill(os.getpid(), 9)
        return True

    assert gen.graphs(6, where=dies_once).count(executor=client, journal=tmp_path / "j") == 156
    assert os.path.isdir(marker)


def test_a_time_limit_does_not_break_a_client_that_is_slow_to_fetch(client):
    async def occupy():
        own._gather_semaphore = busy = asyncio.Semaphore(0)
        own.loop.call_later(1, busy.release)

    with distributed.Client(client.scheduler.address, set_as_default=False) as own:
        assert gen.graphs(5).count(executor=own) == 34  # so that the workers are ready
        own.sync(occupy)
        assert (
            gen.graphs(5, where=lambda _: not time.sleep(0.01)).count(executor=own, timeout=600)
            == 34
        )


def test_a_dead_scheduler_is_named(client):
    async def start():
        return await distributed.Scheduler(host="127.0.0.1", port=0, **NO_DASHBOARD)

    scheduler = client.sync(start)
    with distributed.Client(scheduler.address, timeout=2, set_as_default=False) as doomed:
        client.loop.add_callback(client.loop.call_later, 0.3, scheduler.close)
        for _ in ("while waiting", "afterwards"):
            with pytest.raises(IsowrapError, match="Dask scheduler"):
                gen.graphs(4).count(executor=doomed)


class Elsewhere:
    """An executor whose worker is a bare Python in some folder."""

    def __init__(self, folder):
        self.folder = folder

    def submit(self, function):
        script = """if True:
            import pickle, sys
            function = pickle.load(sys.stdin.buffer)
            try: reply = function()
            except Exception as error: reply = error
            pickle.dump(reply, sys.stdout.buffer)"""
        command = [sys.executable, "-EBS", "-c", script]
        reply = subprocess.check_output(command, input=pickle.dumps(function), cwd=self.folder)
        future, reply = Future(), pickle.loads(reply)
        future.set_exception(reply) if isinstance(reply, Exception) else future.set_result(reply)
        return future


def test_workers_with_another_isowrap_are_named(tmp_path):
    def refuses(message):
        with pytest.raises(IsowrapError, match=message):
            gen.graphs(3).count(executor=Elsewhere(tmp_path))

    refuses("a worker has no isowrap")
    (tmp_path / "isowrap").mkdir()
    (tmp_path / "isowrap/__init__.py").touch()
    refuses("a worker has another version")  # one that knows of no check
    for name in ("_version.py", "errors.py", "_base/lazy.py", "_runtime/messages.py"):
        copy = tmp_path / "isowrap" / name
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes((Path(iw.__file__).parent / name).read_bytes())
    refuses(f"a worker runs isowrap version {iw.__version__}")  # but from other source
