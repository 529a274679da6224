"""`isowrap gen`."""

import bz2
import gzip
import io
import json
import lzma
import os
import signal
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap import generate as gen
from isowrap._cli import main
from isowrap._runtime import jit

COMMAND = [sys.executable, "-m", "isowrap", "gen"]


def invoke(line, *more):
    return CliRunner().invoke(main, ["gen", *line.split(), *map(str, more)])


@pytest.mark.parametrize(
    ("line", "kind", "make"),
    [
        ("graphs 5 --edges 4: --connected", None, lambda: gen.graphs(5, connected=True)),
        ("graphs 0", None, lambda: gen.graphs(0)),
        ("graphs 6 --regular 4", None, lambda: gen.graphs(6, min_degree=4, max_degree=4)),
        ("trees 7 --format sparse6", None, lambda: gen.trees(7)),
        ("trees 5 --format graphml", None, lambda: gen.trees(5)),
        ("digraphs 3", None, lambda: gen.digraphs(3)),
        ("tournaments 4 --json", None, lambda: gen.tournaments(4)),
        ("matrices 4 3 --row-sum 2", "matrix", lambda: gen.matrices(4, 3, 2)),
        ("matrices 3 1", "matrix", lambda: gen.matrices(3, 1)),
        ("matrices 0 2", None, lambda: gen.matrices(0, 2)),
        ("matrices 2 2 --format npy", "matrix", lambda: gen.matrices(2, 2)),
        ("set-systems 3 2", "set-system", lambda: gen.set_systems(3, 2)),
        ("designs 7 3 2", "set-system", lambda: gen.designs(7, 3, 2)),
        ("codes 3 3 2 --q 3", "code", lambda: gen.codes(3, 3, 2, 3)),
    ],
)
def test_output_reads_back_as_the_family(tmp_path, line, kind, make):
    result = invoke(line)
    assert (result.exit_code, result.stderr) == (0, "")
    (tmp_path / "out").write_bytes(result.stdout_bytes)
    found = iw.read(tmp_path / "out", kind)
    assert list(map(iw.certificate, found)) == list(map(iw.certificate, make()))


def test_counts_and_verdicts():
    assert invoke("graphs 5 --count").stdout == "34\n"
    assert invoke("graphs 5 --count --part 1/2 --backend cert2").stdout == "17\n"
    assert invoke("graphs 5 --count --verify").stdout == "34\n"
    assert json.loads(invoke("trees 6 --count --json").stdout) == {"count": 6}
    report = json.loads(invoke("trees 4 --verify --json").stdout)
    assert report == {"ok": True, "count": 2, "mass": 16, "labeled": 16}
    unknown = invoke("codes 30 70 29 --verify")
    assert (unknown.exit_code, unknown.stdout[:12]) == (1, "not verified")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("graphs -1", "n must be at least 0"),
        ("graphs 63", "at most 62 vertices"),
        ("graphs 4 --edges 1-2", "LOW:HIGH"),
        ("graphs 4 --part 2/2", "no part 2 of 2"),
        ("graphs 4 --part half", "expected I/K"),
        ("graphs 4 --regular 2 --min-degree 1", "not both"),
        ("graphs 4 --backend nope", "unknown backend"),
        ("graphs 4 --format nope", "unknown format"),
        ("graphs 4 --journal j", "--output FILE to resume"),
        ("graphs 4 --journal j -o j", "different files"),
        ("graphs 4 --count --journal missing/j", "No such file"),
        ("digraphs 3 --format graph6", "graph6 cannot hold"),
        ("matrices 2 2 --format npy --jobs 2", "all at once"),
    ],
)
def test_mistakes(tmp_path, monkeypatch, line, message):
    monkeypatch.chdir(tmp_path)
    result = invoke(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["out.g6", "out.g6.gz"])
def test_a_journaled_file_is_the_plain_output(tmp_path, name):
    path, journal = tmp_path / name, tmp_path / "journal"
    for _ in range(2):
        assert invoke("graphs 6 --count -o", path, "--journal", journal).stdout == "156\n"
        data = gzip.decompress(path.read_bytes()) if name.endswith("gz") else path.read_bytes()
        assert data == invoke("graphs 6").stdout_bytes
    assert sorted(os.listdir(tmp_path)) == ["journal", name]
    path.unlink()
    assert "delete the journal" in invoke("graphs 6 -o", path, "--journal", journal).stderr


@pytest.mark.parametrize(("ending", "module"), [("gz", gzip), ("xz", lzma), ("bz2", bz2)])
@pytest.mark.parametrize("line", ["graphs 4", "graphs 3 --edges 9"])
def test_journaled_files_are_validly_compressed(tmp_path, line, ending, module):
    path = tmp_path / f"out.g6.{ending}"
    for _ in range(2):
        assert invoke(line, "-o", path, "--journal", tmp_path / "journal").exit_code == 0
        assert path.stat().st_size
        assert module.decompress(path.read_bytes()) == invoke(line).stdout_bytes


def test_output_that_was_copied_as_text_is_not_cut_short(tmp_path):
    path, journal, draft = tmp_path / "out.g6", tmp_path / "journal", tmp_path / "out.g6.partial"
    invoke("trees 12 -o", path, "--journal", journal)
    whole, lines = path.read_bytes(), journal.read_bytes().splitlines()
    path.unlink()
    journal.write_bytes(b"".join(line + b"\r\n" for line in lines[:-2]))
    draft.write_bytes(copied := whole.replace(b"\n", b"\r\n"))
    assert "changed the line ends" in invoke("trees 12 -o", path, "--journal", journal).stderr
    assert draft.read_bytes() == copied
    draft.write_bytes(whole)
    assert invoke("trees 12 --count -o", path, "--journal", journal).stdout == "551\n"
    assert path.read_bytes() == whole


@pytest.mark.filterwarnings("default:.*starts over")
def test_starting_over_keeps_the_old_output(tmp_path, monkeypatch):
    path, journal = tmp_path / "out.g6", tmp_path / "journal"
    line = "graphs 5 --backend cert2"
    invoke(line, "-o", path, "--journal", journal)
    whole = path.read_bytes()
    path.rename(tmp_path / "out.g6.partial")
    journal.write_bytes(journal.read_bytes()[:-30])
    monkeypatch.setattr(iw.backends.get_backend("cert2"), "version", "99")
    assert invoke(line, "--count", "-o", path, "--journal", journal).stdout == "34\n"
    assert path.read_bytes() == (tmp_path / "out.g6.partial.old").read_bytes() == whole


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
@pytest.mark.parametrize("line", ["gen trees 30", "unique --jobs 2"])
def test_sigterm_leaves_no_draft(tmp_path, line):
    command = [*COMMAND[:-1], *line.split(), "-o", tmp_path / "out.g6"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while not os.listdir(tmp_path):
            assert process.poll() is None
            time.sleep(0.01)
        process.terminate()
        assert process.stderr.read() == b""
    assert (process.returncode, os.listdir(tmp_path)) == (-signal.SIGTERM, [])


def test_a_closed_pipe_ends_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "trees", "30"], **pipes) as process:
        assert process.stdout.readline()
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141


def test_a_small_search_does_not_load_numba():
    script = "import sys, isowrap; isowrap.generate.graphs(5).count(); exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_advice_without_numba(monkeypatch):
    monkeypatch.setattr(jit, "installed", lambda: False)
    monkeypatch.setattr("isowrap._cli.gen.run._BRIEF", 0)
    assert invoke("graphs 6 --count --method classical").stderr.count("isowrap[fast]") == 1


# The command, held up when it has written its third piece but not yet recorded it.
HELD_UP = """
import itertools, signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
from isowrap._cli import main
from isowrap.generate._search.journal import Journal
def add(self, record, add=Journal.add, calls=itertools.count(1)):
    if next(calls) == 3:
        print(flush=True)
        for _ in range(6000):
            time.sleep(0.01)
    add(self, record)
Journal.add = add
main()
"""


def test_killed_runs_resume_to_the_exact_output(tmp_path):
    path, journal = tmp_path / "out.g6", tmp_path / "journal"
    line = "trees 12 --backend auto"
    command = [
        sys.executable,
        "-c",
        HELD_UP,
        "gen",
        *line.split(),
        "-o",
        path,
        "--journal",
        journal,
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    path.write_text("older\n")
    for is_gentle, jobs in [(False, 2), (os.name == "posix", 2), (False, 1)]:
        with subprocess.Popen([*command, "-j", str(jobs)], **pipes) as process:
            assert process.stdout.readline()
            process.send_signal(signal.SIGINT) if is_gentle else process.kill()
            # This ends only when the workers, which share the pipe, have ended too.
            assert b"Traceback" not in process.stderr.read()
        assert path.read_text() == "older\n"
    assert journal.read_bytes().count(b"\n") == 1 + 3 * 2
    assert invoke(line, "-o", path, "--journal", journal).exit_code == 0
    assert path.read_bytes() == invoke(line).stdout_bytes


def test_a_search_is_tallied_as_it_is_written(tmp_path):
    path = tmp_path / "trees.g6"
    assert invoke("trees 6 --tally -o", str(path)).stdout == "2\t3\n6\t1\n8\t1\n120\t1\n"
    assert len(path.read_bytes().split()) == 6


def test_a_search_is_tallied_and_estimated():
    assert invoke("trees 6 --tally").stdout == "2\t3\n6\t1\n8\t1\n120\t1\n"
    assert json.loads(invoke("trees 4 --tally --json").stdout)["tally"] == [[2, 1], [6, 1]]
    assert invoke("graphs 5 --estimate --budget 60").stdout.startswith("exactly 34 objects")
    assert json.loads(invoke("graphs 5 --estimate --budget 60 --json").stdout)["high"] == 34


def test_objects_are_found_and_sampled_as_in_python():
    def graphs_of(line):
        return list(iw.read(io.BytesIO(invoke(line).stdout_bytes)))

    assert graphs_of("graphs 7 --find --seed 2") == [gen.graphs(7).find(2)]
    assert graphs_of("graphs 6 --sample 3 --seed 2") == gen.graphs(6).sample(3, 2)
    assert graphs_of("trees 20 --sample 3 --seed 2 --inexact") == gen.trees(20).sample(3, 2, False)
    none = invoke("graphs 9 --min-degree 3 --girth 5 --find")
    assert (none.exit_code, none.stdout) == (1, "")


def test_orbit_sizes_add_up_to_the_labeled_objects():
    lines = invoke("graphs 4 --orbit-sizes").stdout.splitlines()
    assert sum(int(line.split("\t")[0]) for line in lines) == 2**6
    lines = invoke("matrices 2 3 --orbit-sizes --json").stdout.splitlines()
    assert sum(json.loads(line)["orbit_size"] for line in lines) == 2**6


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("graphs 4 --find --count", "--count does not go with --find"),
        ("graphs 4 --estimate --sample 2", "--sample does not go with --estimate"),
        ("graphs 4 --sample 2 --jobs 2", "--jobs does not go with --sample"),
        ("graphs 4 --inexact", "--inexact needs --sample"),
        ("graphs 4 --seed 0", "--seed needs"),
        ("graphs 4 --count --orbit-sizes", "needs the objects"),
        ("graphs 3 --orbit-sizes -o x.g6", "would not be what its name says"),
        ("matrices 2 2 --orbit-sizes", "one line an object"),
        ("trees 40 --count --timeout 0.1", "counted so far; estimate"),
    ],
)
def test_a_question_that_cannot_be_answered_names_the_cause(line, cause):
    result = invoke(line)
    assert result.exit_code == 2
    assert cause in result.stderr
