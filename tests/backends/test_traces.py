import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import pytest

import isowrap as iw
from isowrap.backends._traces import TracesBackend
from isowrap.errors import BackendError, TimeLimitError

needs_traces = pytest.mark.skipif("traces" not in iw.available_backends(), reason="needs dreadnaut")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and a shell")


@needs_traces
@pytest.mark.parametrize(
    ("graph", "order"),
    [
        (iw.Graph(0), 1),
        (iw.Graph(1), 1),
        (iw.Graph(300), math.factorial(300)),
        (iw.Graph(40, colors=dict.fromkeys(range(15), 1)), math.factorial(15) * math.factorial(25)),
        (nx.hypercube_graph(4), 384),
        (nx.complete_bipartite_graph(17, 17), 2 * math.factorial(17) ** 2),
        (nx.disjoint_union_all([nx.cycle_graph(5)] * 19), 10**19 * math.factorial(19)),
        (nx.balanced_tree(3, 4), 6**40),
    ],
    ids=lambda value: str(value)[:12],
)
def test_orders_are_exact(graph, order):
    assert iw.automorphism_group(graph, backend="traces").order == order


@needs_traces
def test_colored_trees_among_the_components_get_one_form():
    a = iw.Graph(6, [(0, 4), (1, 4), (2, 5), (3, 5)], [0, 1, 0, 1, 1, 1])
    b = iw.Graph(6, [(1, 3), (3, 5), (0, 2), (0, 4)], [1, 1, 1, 1, 0, 0])
    assert iw.certificate(a, backend="traces") == iw.certificate(b, backend="traces")


@needs_traces
def test_cross_check_asks_traces_and_the_scheme_has_its_version():
    objects = [nx.petersen_graph(), iw.Graph(4, [(0, 1)], colors={0: "a"}), nx.DiGraph([(0, 1)])]
    report = iw.cross_check(objects)
    assert report.ok
    assert "traces: checked 3 of 3" in str(report)
    assert iw.backends.get_backend("traces").scheme.startswith("traces/2+dreadnaut-2.")


def test_a_missing_program_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(BackendError, match="needs nauty's program dreadnaut"):
        TracesBackend()


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """Puts a script in the place of dreadnaut."""

    def write(body):
        program = tmp_path / "dreadnaut"
        program.write_text(f'#!/bin/sh\n[ "$1" ] && echo version 9.9 && exit\n{body}\n')
        program.chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    return write


@on_linux
@pytest.mark.parametrize(
    ("body", "message"),
    [("exit 3", "status 3"), ("echo no memory >&2", "no memory"), ("echo 0 1", "no labeling")],
)
def test_a_program_that_fails_gives_no_answer(stand_in, body, message):
    stand_in(body)
    with pytest.raises(BackendError, match=message):
        iw.certificate(nx.path_graph(3), backend=TracesBackend())


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


def eventually(condition):
    end = time.monotonic() + 30
    while not condition() and time.monotonic() < end:
        time.sleep(0.02)
    return condition()


@on_linux
def test_a_timeout_ends_the_program(stand_in, tmp_path):
    stand_in(f"echo $$ > {tmp_path}/pid; exec sleep 60")
    with pytest.raises(TimeLimitError):
        iw.certificate(nx.path_graph(3), backend=TracesBackend(), timeout=0.5)
    assert not is_running(int((tmp_path / "pid").read_text()))


@on_linux
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_the_program_ends_with_its_caller(stand_in, tmp_path, name):
    pid = tmp_path / "pid"
    stand_in(f"read script; echo $$ > {pid}; exec sleep 60")
    script = (
        "import signal, isowrap as iw; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "iw.certificate(iw.Graph(3), backend='traces')"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as caller:
        assert eventually(lambda: pid.exists() and pid.read_text())
        caller.send_signal(getattr(signal, name))
        assert caller.wait(30) == -getattr(signal, name)
    assert eventually(lambda: not is_running(int(pid.read_text())))
