"""Saying what was read."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from isowrap._cli import main, output

FAULTS = Path(__file__).parents[1] / "formats" / "faults"


def run(*arguments, input=None):
    return CliRunner().invoke(main, list(map(str, arguments)), input=input)


def test_info_lists_sizes_and_assumptions():
    result = run("info", "-k", "matrix", input="A table\n1;0;1\n0;1;1\n\n1;0\n0;1\n")
    assert result.stdout.splitlines() == [
        "file standard input",
        "format table",
        "kind matrix",
        "objects 2",
        "size 2 x 3 (1 object)",
        "size 2 x 2 (1 object)",
        "guessed a title or remark is skipped (line 1)",
        "assumed cells are separated by ';' (line 2, 2 times in all)",
        "assumed a blank line or a title starts a new object (line 5)",
    ]


def test_info_as_json():
    report = json.loads(run("info", "--json", input="Bw\nBw\n&AO\n").stdout)
    assert report == {
        "file": "standard input",
        "format": "graph6, digraph6",
        "kind": "graph, digraph",
        "objects": 3,
        "sizes": [
            {"size": "3 vertices, 3 edges", "objects": 2},
            {"size": "2 vertices, 1 arc", "objects": 1},
        ],
        "assumptions": [],
    }


@pytest.mark.parametrize(
    ("text", "kind", "option"),
    [
        ("[[1, 0], [1, 1]]", "matrix", "--header"),
        ("M := [[1, 0, 1], [2, 1, 1]];", "matrix", "--index"),
        ("% bip\n1 1\n\n1 2\n", "graph", "--split"),
        ("# a1\na2\n\n# a3\na4\n", "graph", "--split"),
    ],
)
def test_info_names_an_option_that_does_not_apply(text, kind, option):
    result = run("info", "-k", kind, option, input=text)
    assert "objects 1\n" in result.stdout
    assert f"{option} does not apply" in result.stdout


def test_info_refuses_what_the_other_commands_refuse():
    result = run("info", input="101\n011\n")
    assert (result.exit_code, "--kind" in result.stderr) == (2, True)


@pytest.mark.parametrize("command", ["aut", "canon", "unique", "iso"])
def test_a_terminal_hears_of_a_guess_once(command, monkeypatch):
    files = [FAULTS / "closing-remark.txt", FAULTS / "numbered-blocks.txt"]
    assert run(command, "-k", "set-system", *files).stderr == ""
    monkeypatch.setattr(output, "is_watched", lambda: True)
    lines = run(command, "-k", "set-system", *files).stderr.splitlines()
    assert [line for line in lines if "guessed" in line] == [
        f"isowrap: {files[0]}: guessed that a title or remark is skipped (line 8); see isowrap info"
    ]
    assert "guessed" not in run(command, input="Bw\nBw\n").stderr


def test_the_command_follows_its_own_advice():
    assert "--repeated merge" in run("aut", FAULTS / "edge-twice.col").stderr
    assert run("aut", "--order", "--repeated", "merge", FAULTS / "edge-twice.col").stdout == "2\n"


@pytest.mark.parametrize(
    ("group", "pairs"),
    [
        (FAULTS / "semicolon.g", ["1 2", "1 3"]),
        (FAULTS / "generator-a-line.txt", ["1 2", "1 3", "3 4"]),
        ("Group([ (1,2,3,4), (2,4) ]);", ["1 2", "1 3"]),
        ("Sym([1..4])", ["1 2"]),
        ("(1234)", ["1 2", "1 3"]),
    ],
)
def test_groups_as_gap_prints_them(group, pairs):
    assert sorted(run("gen", "subsets", group, 2).stdout.splitlines()) == pairs


GEXF = '<gexf><graph><nodes><node id="a" {}/></nodes></graph></gexf>'
GRAPHML = '<graphml><graph>{}<node id="z">{}</node></graph></graphml>'
LATE = GRAPHML.format("".join(f'<node id="{i}"/>' for i in range(200)), '<data key="k">1</data>')
MARKET = "%%MatrixMarket matrix coordinate integer general\n% kind=graph\n2 2 2\n"


@pytest.mark.parametrize(
    ("format", "plain", "text", "mention"),
    [
        ("konect", "% sym\n1 2 1\n", "% sym\n1 2 1 99\n", "times of edges are skipped (line 2)"),
        ("konect", "% sym\n% 1 3 3\n1 2\n", "% sym\n% 1 3 3\n1 7\n", "counts do not fit"),
        ("konect", "% sym positive\n1 2\n", "% sym positive\n1 2\n2 1\n", "is a repeated one"),
        ("konect", "% asym\n1 2\n", "% asym\n1 2\n1 2\n", "a parallel one"),
        ("pajek", "*Vertices 1\n", "*Vertices 1\n*Partition p\n*Vertices 1\n5\n", "*Partition"),
        ("pajek", "*Vertices 2\n*Edges\n1 2\n", "*Vertices 2\n*Edges\n1 2 [1-4]\n", "times"),
        ("pajek", "*Vertices 2\n*Edges\n1 2\n", "*Vertices 2\n*Edges\n1 2 5\n", "--edge-label"),
        ("pajek", "*Vertices 2\n1 a\n2 b\n", "*Vertices 2\n1 a\n2 a\n", "--node-label"),
        ("lgl", "# a\nb\n", "# a\nb 2.5\n", "weights are ignored"),
        ("multiline-adjlist", "a 1\nb {}\n", "a 1\nb {'w': 1}\n", "--edge-label"),
        ("edgelist", "a b {}\n", "a b {'w': 1}\n", "--edge-label"),
        ("edgelist", "source,target\na,b\n", ",source,target\n0,a,b\n", "first column"),
        ("gexf", GEXF.format(""), GEXF.format('start="1"'), "times are skipped"),
        ("gexf", GEXF.format(""), GEXF.format('pid="a"'), "parents"),
        ("graphml", GRAPHML.format("", ""), GRAPHML.format("", '<data key="label"/>'), "of nodes"),
        ("graphml", GRAPHML.format("", ""), LATE, "of nodes"),
        ("pace", "p ocr 1 1 1\n1 2\n", "p ocr 1 1 1 1\n1\n2\n1 2\n", "cutwidth"),
        ("cnf", "p cnf 2 1\n1 2 0\n", "p cnf 2 1\n1 1 0\n", "counts once"),
        ("cnf", "p cnf 2 2\n1 0 2 0\n", "p cnf 2 2\n1 0 1 0\n", "counts once"),
        ("metis", "2 1\n2\n1\n", "3 1\n2\n1\n", "no line"),
        ("lad", "2\n1 1\n1 0\n", "2\n7 1 1\n8 1 0\n", "labeled LAD"),
        ("mtx", MARKET + "1 2 1\n2 1 1\n", MARKET + "1 2 1\n1 2 1\n", "add up"),
        ("mtx", MARKET + "1 2 1\n2 1 1\n", MARKET + "1 2 1\n2 1 0\n", "no edge"),
        ("dreadnaut", "n=2 g 0: 1.\n", "n=2 g 0: 0 1.\n", "a loop is ignored"),
        ("dreadnaut", "n=2 g 1. x\n", "n=2 g. g 1. x\n", "no x runs"),
        ("dreadnaut", "n=2 g 1. x x\n", "n=2 g 1. x g.\n", "no x runs"),
        ("smiles", "CCO\n", "CCO ethanol\n", "names"),
    ],
    ids=lambda value: value[:12],
)
def test_info_mentions_what_a_reader_skips_and_only_then(format, plain, text, mention):
    if format == "smiles":
        pytest.importorskip("rdkit")
    results = [run("info", "-f", format, input=given) for given in (plain, text)]
    assert [(x.exit_code, mention in x.stdout) for x in results] == [(0, False), (0, True)]
