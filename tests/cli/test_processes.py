"""The command as a process: pipes, signals, terminals and a broken pynauty."""

import os
import shlex
import signal
import subprocess
import sys
import textwrap
import time

import pytest


def needs(feature):
    return pytest.mark.skipif(sys.platform == "win32", reason=f"Windows has no {feature}")


COMMAND = [sys.executable, "-m", "isowrap"]
TOOLS = ("geng", "genbg", "directg", "labelg", "showg", "ranlabg")
# Stands in for a pynauty that is deep in a hard graph: C code that ignores Python's signals.
STUCK_PYNAUTY = """
    import itertools, os, sys, types
    __version__ = "0"
    Graph = autgrp = canon_label = lambda *arguments, **options: None
    def stuck(graph):
        open(os.environ["STARTED"], "w").close()
        sum(itertools.repeat(0, 10**12))
    sys.modules["pynauty.nautywrap"] = types.SimpleNamespace(graph_canonlab=stuck)
"""


@pytest.fixture
def shell(nauty_tool):
    def run(pipeline):
        words = [nauty_tool(word) if word in TOOLS else word for word in pipeline.split()]
        script = " ".join(words).replace("ISOWRAP", shlex.join(COMMAND))
        done = subprocess.run(script, shell=True, capture_output=True, text=True, timeout=300)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


@pytest.fixture
def with_pynauty(tmp_path):
    """The environment of a process that finds this source as pynauty."""

    def install(source):
        (tmp_path / "site").mkdir()
        (tmp_path / "site/pynauty.py").write_text(textwrap.dedent(source))
        paths = {"PYTHONPATH": "site", "XDG_CACHE_HOME": "cache", "STARTED": "started"}
        return os.environ | {name: str(tmp_path / path) for name, path in paths.items()}

    return install


def test_pipes_with_nautys_tools(shell):
    assert shell("geng -q 6 | ranlabg -q -m3 | ISOWRAP unique | wc -l").strip() == "156"
    assert shell("geng -q 4 | directg -q | ranlabg -q -m2 | ISOWRAP unique -c") == "218\n"
    assert shell("genbg -q 3 3 | ISOWRAP unique --kind matrix --rows 3 -c") == "36\n"
    assert shell("geng -qs 5 | ISOWRAP canon | labelg -qg") == shell("geng -q 5 | labelg -q")
    assert shell("geng -q 5 | showg | ISOWRAP unique --to graph6 | showg -e") == shell(
        "geng -q 5 | showg -e"
    )


@pytest.mark.parametrize(
    ("family", "kind", "count"),
    [("graphs 6", "graph", 156), ("matrices 3 3", "matrix", 36), ("matrices 1 3", "matrix", 4)],
)
def test_pipes_from_gen(family, kind, count):
    with subprocess.Popen([*COMMAND, "gen", *family.split()], stdout=subprocess.PIPE) as gen:
        output = subprocess.check_output([*COMMAND, "unique", "-ck", kind], stdin=gen.stdout)
    assert (gen.returncode, output) == (0, b"%d\n" % count)


@pytest.mark.parametrize("subcommand", ["canon", "aut"])
def test_a_closed_pipe_ends_quietly(subcommand, tmp_path):
    (tmp_path / "many.g6").write_bytes(b"Bw\n" * 10**6)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, subcommand, tmp_path / "many.g6"], **pipes) as process:
        assert process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


def test_the_library_writes_the_same_bytes_to_any_standard_output():
    script = "import isowrap as iw; print(end='>'); iw.write('-', iw.SetSystem([['b', '\\u03b1']]))"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert output == ">points: b α\nb α\n\n".encode()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_trouble():
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*COMMAND, "canon"], input=b"Bw", stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.strip()) == (2, b"isowrap: No space left on device")


@needs("pseudo-terminals")
def test_the_summary_is_for_a_terminal():
    ours, terminal = os.openpty()
    try:
        output = subprocess.check_output([*COMMAND, "unique"], input=b"Bg\nBo\n", stderr=terminal)
        assert output == b"Bg\n"
        assert b"2 objects in 1 class" in os.read(ours, 1000)
    finally:
        os.close(ours)
        os.close(terminal)


def test_a_small_input_loads_nothing_heavy():
    script = "import sys; from isowrap._cli import main; main(['unique'], standalone_mode=False)"
    output = subprocess.check_output(
        [sys.executable, "-c", script + "; print(*sys.modules)"], input="Bw\n", text=True
    )
    assert not {"numba", "networkx", "tqdm", "scipy", "isowrap.generate"} & set(output.split())


def test_a_ctrl_c_that_python_drops_is_repeated():
    script = """
        import os, signal, time
        from isowrap._labeling import batches
        from isowrap._cli import main
        class Interrupted:
            def __del__(self):
                raise KeyboardInterrupt
        def slow(*_):
            Interrupted()
            for _ in range(3000):
                time.sleep(0.01)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        batches.canonical_forms = slow
        main(["canon", "-o", os.devnull])
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(command, input=b":An", capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


@needs("SIGILL to send")
def test_a_pynauty_for_another_processor(with_pynauty):
    env = with_pynauty("import os, signal; os.kill(os.getpid(), signal.SIGILL)")
    listing = subprocess.check_output([*COMMAND, "backends"], env=env, text=True)
    (line,) = (line for line in listing.splitlines() if line.startswith("nauty"))
    assert "built for another processor" in line
    assert "pip install" in line
    assert subprocess.check_output([*COMMAND, "aut", "--order"], input=b"Bw", env=env) == b"6\n"


def test_timeout_works_inside_c_code(with_pynauty):
    done = subprocess.run(
        [*COMMAND, "unique", "-b", "nauty", "--timeout", "0.5"],
        input=b"p edge 40 0",
        env=with_pynauty(STUCK_PYNAUTY),
        capture_output=True,
        timeout=60,
    )
    assert done.returncode == 2
    assert done.stderr.startswith(b"isowrap: standard input, line 1: timed out")


@needs("SIGINT to send to one process")
@pytest.mark.parametrize("options", [[], ["-o", "graph.dimacs"], ["--jobs", "2"]])
def test_ctrl_c_works_inside_c_code(with_pynauty, tmp_path, options):
    (tmp_path / "graph.dimacs").write_text("p edge 40 0")
    with subprocess.Popen(
        [*COMMAND, "unique", "-b", "nauty", "graph.dimacs", *options],
        cwd=tmp_path,
        env=with_pynauty(STUCK_PYNAUTY),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not (tmp_path / "started").exists() and process.poll() is None:
                time.sleep(0.02)
            process.send_signal(signal.SIGINT)
            # Workers share this pipe, so it closes only once they are gone too.
            assert process.communicate(timeout=30)[1] == b""
        finally:
            process.kill()
    assert process.returncode in (130, -signal.SIGINT)
    assert (tmp_path / "graph.dimacs").read_text() == "p edge 40 0"
    assert not list(tmp_path.glob(".isowrap*"))


@needs("shell that closes standard output")
def test_a_closed_output_is_trouble():
    command = f"{shlex.join(COMMAND)} gen graphs 3 >&-"
    done = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, "isowrap: Bad file descriptor\n")
