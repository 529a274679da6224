import asyncio
import math
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import isowrap as iw
from isowrap.backends import _registry, get_backend, register_backend
from isowrap.errors import BackendError, InputError

PLUGIN = """
from isowrap.backends import Backend, get_backend

class Mine(Backend):
    name = "mine"

    def canonical_labeling(self, graph):
        return [graph.n - 1 - p for p in get_backend("cert2").canonical_labeling(graph)]

    def automorphisms(self, graph):
        return get_backend("cert2").automorphisms(graph)
"""


def test_argument_beats_context_beats_environment(monkeypatch):
    monkeypatch.delenv("ISOWRAP_BACKEND", raising=False)
    assert get_backend().name == "auto"
    monkeypatch.setenv("ISOWRAP_BACKEND", "cert1")
    assert get_backend().name == "cert1"
    with iw.use_backend("cert2"):
        assert get_backend().name == "cert2"
        assert get_backend("tree").name == "tree"
    assert get_backend().name == "cert1"


def test_a_backend_may_list_the_points_of_its_group_in_any_order():
    class Backwards(iw.backends.Backend):
        name = "backwards"

        def canonical_labeling(self, graph):
            return get_backend("native").canonical_labeling(graph)

        def automorphisms(self, graph):
            found = get_backend("native").automorphisms(graph).generators
            moves = [{v: g[v] for v in range(graph.n)} for g in found]
            return iw.groups.PermutationGroup(moves, list(reversed(range(graph.n))))

    for x in iw.Graph(5, [(0, 1), (1, 2), (2, 3)]), iw.SetSystem(["ab", "bc", "bc"]):
        assert iw.automorphism_group(x, backend=Backwards()) == iw.automorphism_group(x)


def test_selection_is_local_to_the_thread_or_task():
    default = get_backend().name
    with iw.use_backend("tree"), ThreadPoolExecutor(1) as pool:
        assert pool.submit(get_backend).result().name == default

    async def selected(name):
        with iw.use_backend(name):
            await asyncio.sleep(0)
            return get_backend().name

    async def both():
        return await asyncio.gather(selected("cert1"), selected("cert2"))

    assert asyncio.run(both()) == ["cert1", "cert2"]


def test_unknown_names_list_the_known_ones(monkeypatch):
    with pytest.raises(BackendError, match=r"unknown backend 'saucy'; choose from .*native"):
        iw.certificate(iw.Graph(1), backend="saucy")
    monkeypatch.setenv("ISOWRAP_BACKEND", "nuaty")
    with pytest.raises(BackendError, match="'nuaty' in ISOWRAP_BACKEND"):
        iw.certificate(iw.Graph(1))


def test_backends_pickle_and_name_their_scheme():
    for name in iw.available_backends():
        backend = pickle.loads(pickle.dumps(get_backend(name)))
        assert backend.scheme.encode() in iw.certificate(iw.Graph(2), backend=backend)


def test_registration(monkeypatch):
    monkeypatch.setattr(_registry, "_instances", {})
    namespace = {"__name__": "mine"}
    exec(PLUGIN, namespace)
    register_backend(namespace["Mine"]())
    assert "mine" in iw.available_backends()
    assert iw.is_isomorphic(iw.Graph(3, [(0, 1)]), iw.Graph(3, [(1, 2)]), backend="mine")
    with pytest.raises(InputError, match="built-in"):
        register_backend(get_backend("native"))


def python(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | environment, capture_output=True, text=True
    )
    return done.stdout + done.stderr


def test_entry_points(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    info = tmp_path / "mine-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[isowrap.backends]\nmine = mine:Mine\nlost = no:No\n")
    script = (
        "import isowrap as iw; names = iw.available_backends();"
        "print('mine' in names, 'lost' in names, iw.automorphism_group(iw.Graph(4)).order)"
    )
    assert python(script, PYTHONPATH=str(tmp_path), ISOWRAP_BACKEND="mine") == "True False 24\n"


def test_without_pynauty_auto_is_native_and_nauty_says_how_to_install():
    output = python(
        "import sys; sys.modules['pynauty'] = None; import isowrap as iw; g = iw.Graph(3);"
        "print(iw.certificate(g, backend='auto') == iw.certificate(g, backend='native'));"
        "iw.certificate(g, backend='nauty')"
    )
    assert output.startswith("True\n")
    assert "pip install pynauty" in output


def test_import_loads_nothing_heavy():
    script = (
        "import sys, isowrap as iw; iw.certificate(iw.Graph(3, [(0, 1)]), backend='auto');"
        "print({'networkx', 'numba', 'click', 'scipy', 'tqdm'} & set(sys.modules))"
    )
    assert python(script) == "set()\n"


def test_an_order_may_have_more_digits_than_python_converts(backend):
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(640)  # the least, which 320! exceeds
    try:
        group = iw.automorphism_group(iw.Graph(320))
        assert group.order == math.factorial(320)
        assert "e664" in repr(group)
        assert sys.get_int_max_str_digits() == 640
    finally:
        sys.set_int_max_str_digits(limit)
