import io
import json

import networkx as nx
import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap._cli import main


def run(*arguments):
    return CliRunner().invoke(main, ["gen", *map(str, arguments)])


@pytest.mark.parametrize(
    ("arguments", "lines"),
    [
        (["subsets", "dihedral:6", 3], ["0 1 2", "0 1 3", "0 2 4"]),
        (["subsets", "(0 1 2 3), (1,3)", 2], ["0 1", "0 2"]),
        (["subsets", "(0 1)(2 3)", 1], ["0", "2"]),
        (["subsets", "symmetric:4", 2, "--on-subsets", 2], ["0,1 0,2", "0,1 2,3"]),
        (["subsets", "cyclic:4", 2, "--json"], ["[0, 1]", "[0, 2]"]),
        (["colorings", "cyclic:3", 2], ["0 0 0", "0 0 1", "0 1 1", "1 1 1"]),
        (["vector-orbits", "symmetric:4", 2, "--on-subsets", 2], ["000011 12", "001100 3"]),
        (["vector-orbits", "cyclic:2", 1, "--json"], [json.dumps([[0, 1], 2])]),
        (["covers", "symmetric:9", 4, 2, "--times", "1:", "--size", "min", "--count"], ["17"]),
        (["covers", "symmetric:6", 3, 2, "--times", "0,2", "--size", 8, "--count"], ["2"]),
        (["covers", "symmetric:7", 3, 2, "--times=2", "--max-multiplicity=none", "--count"], ["4"]),
        (["covers", "symmetric:6", 3, 2, "--times=:1", "--fixed-by=(0 1 2)", "--count"], ["3"]),
        (["multigraphs", 5, 2, "--count"], ["792"]),
        (["graphs-with-degrees", 1, 2, 1], ["Bg"]),
        (["graphs-with-degrees", 3, 1], []),
    ],
)
def test_output(arguments, lines):
    result = run(*arguments)
    assert (result.exit_code, result.stdout.splitlines()) == (0, lines)


def test_multigraphs_are_all_sparse6(tmp_path):
    path = tmp_path / "out"
    assert run("multigraphs", 3, 2, "-o", path).exit_code == 0
    assert all(line.startswith(":") for line in path.read_text().splitlines())
    assert list(iw.read(path)) == list(iw.generate.multigraphs(3, 2))


def test_the_group_of_a_file_keeps_its_labels(tmp_path):
    path = tmp_path / "path.dimacs"
    path.write_text("p edge 3 2\ne 1 2\ne 2 3\n")
    assert run("subsets", path, 2).stdout == "1 2\n1 3\n"
    assert run("colorings", path, 2, "--verify").stdout.startswith("verified: 6 classes")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["subsets", "klein:4", 2], "neither a file nor a group"),
        (["subsets", "(0 1)(1 2)", 2], "names a point twice"),
        (["subsets", "cyclic:4", -1], "at least 0"),
        (["colorings", "cyclic:4", 2, "--format", "graph6"], "cannot hold"),
        (["vector-orbits", "cyclic:100", 50], "MB"),
        (["multigraphs", 3, 2, "--format", "graph6"], "cannot hold"),
    ],
)
def test_mistakes_are_named(arguments, message):
    result = run(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_covers_are_written_with_their_symmetry():
    lines = run("covers", "cyclic:7", 3, 2).stdout
    found = list(iw.read(io.StringIO(lines)))
    assert [x.symmetry.order for x in found] == [7] * 6
    assert sum(7 // iw.automorphism_group(x).order for x in found) == 30
    for mistake in (["--times", "1-2"], ["--size", "most"], ["--max-multiplicity", "0"]):
        assert run("covers", "cyclic:7", 3, 2, *mistake).exit_code == 2
    assert "T <= K" in run("covers", "cyclic:7", 2, 3).stderr


def test_orientations_of_the_graph_in_a_file(tmp_path):
    path = tmp_path / "graph.g6"
    iw.write(path, [nx.house_graph()])
    lines = CliRunner().invoke(main, ["gen", "orientations", str(path)]).stdout_bytes
    assert list(iw.read(io.BytesIO(lines))) == list(iw.generate.orientations(nx.house_graph()))
    twice = CliRunner().invoke(main, ["gen", "orientations", "-"], input="Bw\nBw\n")
    assert "must hold one object" in twice.output
