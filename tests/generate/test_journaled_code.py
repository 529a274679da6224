"""A journal notices whatever changes a user's code, and forgives its counters and caches."""

import os
import sqlite3
import subprocess
import sys
import textwrap

import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap import generate as gen
from isowrap.errors import FormatError
from isowrap.generate._search.digests import Digests
from isowrap.generate._search.journal import Journal
from isowrap.generate._search.tree import Tree

PRELUDE = """
import argparse, collections, dataclasses, functools, itertools, logging, os, re, sys, threading
import types, typing, weakref
import networkx as nx, numpy as np, isowrap as iw
from fractions import Fraction
from pathlib import Path
size = lambda g: len(g.edges)
"""


def defined(source, **values):
    """The ``f`` that a script defines."""
    script = {"__name__": "__main__", **values}
    exec(PRELUDE + textwrap.dedent(source), script)
    return script["f"]


def count(f, path):
    return gen.graphs(5, where=f, backend="auto").count(journal=path)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "journal"


SETTINGS = {
    "attribute": "args = argparse.Namespace(k=K)\nf = lambda g: size(g) > args.k",
    "getattr": "args = argparse.Namespace(k=K)\nf = lambda g: size(g) > getattr(args, 'k')",
    "NumPy scalar": "k = np.int64(K)\nf = lambda g: size(g) > k",
    "NumPy array": "k = np.full(2000, 2)\nk[1000] = K\nf = lambda g: size(g) > k[1000]",
    "Graph": "H = iw.Graph(5, [(0, v) for v in range(1, K + 1)])\nf = lambda g: size(g) > size(H)",
    "networkx": "H = nx.star_graph(K)\nf = lambda g: size(g) > len(H.edges)",
    "generator expression": "f = lambda g: any(size(g) > K for _ in 'x')",
    "default": "def f(g, k=K): return size(g) > k",
    "partial": "f = functools.partial(lambda k, g: size(g) > k, K)",
    "helper": "def limit(): return K\nf = lambda g: size(g) > limit()",
    "cached helper": "limit = functools.cache(lambda: K)\nf = lambda g: size(g) > limit()",
    "class attribute": "class C:\n k = K\nf = lambda g: size(g) > C.k",
    "property": "class C:\n k = property(lambda _: K)\nc = C()\nf = lambda g: size(g) > c.k",
    "class method": "class C:\n k = classmethod(lambda _: K)\nf = lambda g: size(g) > C.k()",
    "slots": "class C:\n __slots__ = 'k'\nc = C()\nc.k = K\nf = lambda g: size(g) > c.k",
    "callable": """
        @dataclasses.dataclass
        class C:
            k: Fraction
            def __call__(self, g): return size(g) > self.k
        f = C(Fraction(K))""",
    "function attribute": "def f(g): return size(g) > f.k\nf.k = K",
    "beside a counter": """
        state = {"k": K, "calls": 0}
        def f(g):
            state["calls"] += 1
            return size(g) > state["k"]""",
    "beside a log": """
        banned, log = set(range(K + 1)), []
        def f(g):
            log.append(g)
            return size(g) not in banned""",
    "module": "m = type(sys)('settings')\nm.k = K\nf = lambda g: size(g) > m.k",
    "eval": "text = 'size(g) > K'\nf = lambda g: eval(text)",
    "environment": "os.environ['EDGES'] = str(K)\nf = lambda g: size(g) > int(os.getenv('EDGES'))",
    "file": "np.save('k.npy', K)\nf = lambda g: size(g) > np.load('k.npy')",
    "file in a folder": """
        os.makedirs("data", exist_ok=True), np.save("data/k.npy", K)
        f = lambda g: size(g) > np.load(os.path.join("data", "k.npy"))""",
    "cached special method": """
        class C:
            @functools.cache
            def __call__(self, g): return size(g) > K
        f = C()""",
    "metaclass": """
        class M(type): k = K
        class C(metaclass=M): pass
        f = lambda g: size(g) > C.k""",
    "library namesakes": """
        h = nx.approximation.node_connectivity if K == 2 else nx.node_connectivity
        f = lambda g: h and size(g) > 2""",
    "canonization": "c = iw.canonize(iw.Graph(K))\nf = lambda g: size(g) > c.group.degree",
    "event": "e = threading.Event()\nif K > 2: e.set()\nf = lambda g: size(g) > 2 + e.is_set()",
    "environ by another name": """
        env = os.environ
        env["EDGES"] = str(K)
        f = lambda g: size(g) > int(env["EDGES"])""",
    "command line": """
        sys.argv[1:] = [str(K)]
        def f(g):
            from sys import argv
            return size(g) > int(argv[1])""",
    "Path": "p = Path('k')\np.write_text(str(K))\nf = lambda g: size(g) > int(p.read_text())",
    "mapping proxy": "p = types.MappingProxyType({'k': K})\nf = lambda g: size(g) > p['k']",
    "keys": "few = dict.fromkeys(range(K + 1)).keys()\nf = lambda g: size(g) not in few",
    "bound method": "has = nx.path_graph(K + 1).has_node\nf = lambda g: not has(size(g))",
    "cached property": """
        class C:
            k = functools.cached_property(lambda _: K)
        f = lambda g: size(g) > C().k""",
    "weak reference": "s = {K}\nr = weakref.ref(s)\nf = lambda g: size(g) > max(r())",
    "vectorize": "v = np.vectorize(lambda x: x > K)\nf = lambda g: v(size(g))",
    "types of vectorize": """
        v = np.vectorize(lambda x: x / 3, [int if K == 2 else float])
        f = lambda g: v(size(g)) > 0""",
    "frompyfunc": "v = np.frompyfunc(lambda x: x > K, 1, 1)\nf = lambda g: v(size(g))",
    "Literal": "L = typing.Literal[K]\nf = lambda g: size(g) > typing.get_args(L)[0]",
    "wrapper": """
        class Above(functools.partial):
            def __call__(self, g): return self.func(g) > self.k
        f = Above(size)
        f.k = K""",
    "batched": "f = iw.generate.batched(lambda rows: np.bitwise_count(rows).sum(axis=1) > 2 * K)",
}


@pytest.mark.parametrize("source", SETTINGS.values(), ids=SETTINGS)
def test_a_changed_setting_is_named(source, path, monkeypatch):
    monkeypatch.setenv("EDGES", "")
    monkeypatch.setattr(sys, "argv", ["script"])
    assert count(defined(source, K=2), path) == count(defined(source, K=2), path) == 30
    before = path.read_bytes()
    with pytest.raises(FormatError, match="another search: there is a change in"):
        count(defined(source, K=3), path)
    assert path.read_bytes() == before


def test_a_numba_function_is_known_by_its_source():
    numba = pytest.importorskip("numba")
    source = "f = iw.generate.batched(njit(lambda rows: rows[:, 0] > K))"
    digests = [Digests({"where": defined(source, K=k, njit=numba.njit)}).parts for k in (1, 1, 2)]
    assert digests[0] == digests[1] != digests[2]


NOTES = {
    "counter": "calls = 0\ndef note(g):\n global calls\n calls += 1",
    "attribute": "stats = argparse.Namespace(calls=0)\ndef note(g): stats.calls += 1",
    "Counter": "stats = collections.Counter()\ndef note(g): stats[f'{size(g)} edges'] += 1",
    "count": "calls = itertools.count()\ndef note(g): next(calls)",
    "cache": "cache = {}\ndef note(g): cache.setdefault(iw.certificate(g), g)",
    "random": "rng = np.random.default_rng()\ndef note(g): rng.random()",
    "lru_cache": "note = functools.lru_cache(size)",
    "lock and logger": "lock, log = threading.Lock(), logging.getLogger()\n"
    "def note(g):\n with lock: log.debug('%s', g); sys.stderr.flush()",
    "log file": "def note(g):\n with open('log', 'a') as file: print(g, file=file)",
    "networkx views": "H = nx.path_graph(3)\ndef note(g): nx.is_isomorphic(H, H), H.degree",
}


@pytest.mark.parametrize("source", NOTES.values(), ids=NOTES)
def test_code_that_keeps_notes_resumes(source, path, monkeypatch):
    source += "\nf = lambda g: (note(g), size(g) > 2)[1]"
    f = defined(source)
    gen.graphs(3, where=f).count()

    def interrupt(self, record, add=Journal.add):
        add(self, record)
        if record.pieces == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(Journal, "add", interrupt)
        with pytest.raises(KeyboardInterrupt):
            count(f, path)
    before = path.read_bytes()
    assert count(f, path) == count(defined(source), path) == 30
    assert path.read_bytes().startswith(before)


def test_options_that_the_code_does_not_read_may_change(path):
    source = "args = argparse.Namespace(k=2, jobs=K)\nf = lambda g: size(g) > args.k"
    assert count(defined(source, K=1), path) == count(defined(source, K=8), path) == 30


def test_code_that_depends_on_earlier_calls_is_refused(path):
    source = "seen = set()\ndef f(g): return not (size(g) in seen or seen.add(size(g)))"
    f = defined(source)
    assert count(f, path) == 11
    with pytest.raises(FormatError, match="another count"):
        count(f, path)


def test_a_record_that_comes_filled_is_no_mere_cache(path):
    source = "def f(g): return not (iw.certificate(g) in seen or seen.add(iw.certificate(g)))"
    assert count(defined(source, seen=set()), path) == 34
    for known in list(gen.graphs(5))[:5]:
        with pytest.raises(FormatError, match="another count"):
            count(defined(source, seen={iw.certificate(known)}), path)


@pytest.mark.parametrize(
    "line",
    [
        "from kit import limits",
        "import kit.limits; limits = kit.limits",
        "limits = importlib.import_module('kit.limits')",
    ],
)
def test_a_module_that_is_imported_late_is_seen(line, path, monkeypatch):
    source = f"import importlib\ndef f(g):\n {line}\n return size(g) > limits.K"
    (path.parent / "kit").mkdir()
    monkeypatch.syspath_prepend(path.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(k):
        (path.parent / "kit" / "limits.py").write_text(f"K = {k}")
        try:
            return count(defined(source), path)
        finally:
            del sys.modules["kit"], sys.modules["kit.limits"]

    assert run(2) == run(2) == 30
    with pytest.raises(FormatError, match=r"a change in (kit\.limits: K|the modules)"):
        run(3)


@pytest.mark.parametrize("methods", [(None, "augmentation"), ("augmentation", None)])
def test_naming_the_usual_method_is_the_same_search(methods, path):
    first, second = (gen.graphs(6, method=method, backend="auto") for method in methods)
    assert first.count(journal=path) == second.count(journal=path) == 156
    whole = path.read_bytes()
    path.write_bytes(whole[:-60])
    assert second.count(journal=path) == 156
    assert path.read_bytes() == whole
    with pytest.raises(FormatError, match="another search"):
        gen.graphs(6, method="orderly", backend="auto").count(journal=path)


def test_an_argument_counts_as_it_was_at_the_call(path):
    pattern = nx.path_graph(3)
    search = gen.graphs(5, forbid=[pattern])
    pattern.add_edge(0, 2)
    assert search.count(journal=path) == 3
    with pytest.raises(FormatError, match="another search"):
        gen.graphs(5, forbid=[pattern]).count(journal=path)


def test_a_budget_is_no_mere_counter(path):
    source = "def f(g):\n global K\n K -= 1\n return K >= 0"
    assert count(defined(source, K=100), path) == 34
    with pytest.raises(FormatError, match="another count"):
        count(defined(source, K=30), path)


def test_what_cannot_be_seen_needs_the_users_word(path, monkeypatch):
    table = sqlite3.connect(":memory:")
    table.execute("create table settings as select 2 as k")
    f = defined(
        "f = lambda g: size(g) > t.execute('select k from settings').fetchone()[0]", t=table
    )
    with pytest.warns(UserWarning, match="Connection"):
        assert count(f, path) == 30
    with pytest.raises(FormatError, match=r"cannot tell.*ISOWRAP_TRUST_JOURNAL=1"):
        count(f, path)
    monkeypatch.setenv("ISOWRAP_TRUST_JOURNAL", "1")
    assert count(f, path) == 30
    table.execute("update settings set k = 8")
    with pytest.raises(FormatError, match="another count"):
        count(f, path)
    table.close()


def test_a_problem_is_known_by_its_methods(path):
    source = """
        class Small(iw.generate.SubsetProblem):
            calls = 0
            def elements(self): return list(map(frozenset, itertools.combinations(range(4), 2)))
            def structure(self, x): return iw.Graph(4, map(tuple, x))
            def is_feasible(self, x):
                self.calls += 1
                return len(x) <= K
        f = Small()"""
    problem = defined(source, K=2)
    assert gen.orderly(problem).count(journal=path) == 4
    assert gen.orderly(problem).count(journal=path) == 4
    with pytest.raises(FormatError, match="a change in is_feasible: K"):
        gen.orderly(defined(source, K=3)).count(journal=path)


def test_another_process_sees_the_same_code(path):
    (path.parent / "settings.py").write_text("WORDS = {'one', 'two', 'three', 'four'}")
    script = PRELUDE + textwrap.dedent("""
        rules = {word: re.compile(word) for word in {"a", "b", "c", "d"}}
        def f(g):
            import settings
            return size(g) > len(settings.WORDS) - len(rules) + 2
        print(iw.generate.graphs(5, where=f).count(journal="journal"))""")

    def run(seed):
        command, env = [sys.executable, "-B", "-c", script], os.environ | {"PYTHONHASHSEED": seed}
        return subprocess.run(command, env=env, capture_output=True, text=True)

    assert run("1").stdout == run("2").stdout == "30\n"
    (path.parent / "settings.py").write_text("WORDS = {'one'}")
    assert "a change in settings: WORDS" in run("1").stderr


def test_arguments_count_by_value(path):
    degrees = [2, 2, 2, 1, 1]
    search = gen.graphs_with_degrees(degrees)
    same = [np.array(degrees), iter(tuple(degrees)), dict(enumerate(degrees)).values()]
    degrees.clear()
    assert search.count(journal=path) == 2
    assert [gen.graphs_with_degrees(x, where=None).count(journal=path) for x in same] == [2] * 3


def test_another_scheme_starts_over_and_loses_nothing(path, monkeypatch):
    assert gen.graphs(5, backend="cert2").count(journal=path) == 34
    monkeypatch.setattr(iw.backends.get_backend("cert2"), "version", "99")
    whole = path.read_bytes()
    assert gen.graphs(5, backend="cert2").count(journal=path) == 34
    assert path.read_bytes() == whole
    path.write_bytes(whole[:-30])
    with pytest.warns(UserWarning, match="starts over"):
        assert gen.graphs(5, backend="cert2").count(journal=path) == 34
    assert path.with_suffix(".old").read_bytes() == whole[:-30]


def test_a_new_revision_of_a_refined_search_starts_over_and_loses_nothing(path, monkeypatch):
    def count(journal, parts=1):
        return gen.colored_graphs(gen.trees(9).part(0, parts), 2).count(journal=journal)

    total, of_part = count(path), path.with_name("part")
    whole, _ = path.read_bytes(), count(of_part, 2)
    monkeypatch.setattr(Tree, "revision", 1)
    assert count(path) == total
    assert path.read_bytes() == whole
    path.write_bytes(whole[:-30])
    with pytest.warns(UserWarning, match="starts over"):
        assert count(path) == total
    with pytest.raises(FormatError, match="another search"):
        count(of_part, 2)
