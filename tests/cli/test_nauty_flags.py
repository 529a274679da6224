"""The manual's table of nauty's flags. Both sides of each row are run as the table spells them."""

import io
import itertools
import re
import subprocess
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap._cli import main

MANUAL = (Path(__file__).parents[2] / "docs" / "command.md").read_text(encoding="utf-8")
ROWS = [
    [re.findall("`(.*?)`", cell) for cell in line.split("|")[1:3]]
    for line in MANUAL.partition("## From nauty's tools")[2].splitlines()
    if line.startswith("|") and "`" in line
]
CHECKS = {}


def row(*keys):
    """Registers the check of the rows whose left side has this code."""
    return lambda check: CHECKS.update(dict.fromkeys(keys, check))


@pytest.mark.parametrize(("left", "right"), ROWS, ids=[" ".join(left) for left, _ in ROWS])
def test_row(left, right, nauty_tool, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def nauty(line, data="", **values):
        tool, *words = filled(line, values).split()
        done = subprocess.run(
            [nauty_tool(tool), *words], input=data, capture_output=True, text=True
        )
        # Where no object exists, some of the tools complain and isowrap lists none.
        assert not done.returncode or re.search("impossible|inconsistent", done.stderr), done.stderr
        nauty.remarks = done.stderr
        return done.stdout

    CHECKS[" ".join(left)](nauty, left, right)


def test_every_check_has_its_row():
    assert sorted(CHECKS) == sorted(" ".join(left) for left, _ in ROWS)


def filled(line, values):
    """With values for the capitals that stand alone or follow a flag's small letter or -D."""
    pattern = r"(?:\b|(?<=[a-z])|(?<=-D))(?<!-)([A-Z]+)\b"
    return re.sub(pattern, lambda found: str(values.get(found[1], found[1])), line)


def ours(line, data="", status=0, **values):
    line = filled(line, values)
    if "{" in line:
        line = subprocess.check_output(["bash", "-c", f"echo {line}"], text=True)
    result = CliRunner().invoke(main, line.split(), data)
    assert result.exit_code == status, (line, result.stderr)
    return result.stdout


def cases(**ranges):
    return [dict(zip(ranges, each, strict=True)) for each in itertools.product(*ranges.values())]


def up_to(n):
    return range(1, n + 1)


def classes(nauty, text):
    return sorted(nauty("labelg -q" + "z" * ("&" in text) + "g" * ("&" not in text), text).split())


def certificates(objects):
    return sorted(map(iw.certificate, objects))


def read(text, kind=None, **options):
    return list(iw.read(io.StringIO(text), kind, **options))


def copies(nauty):
    """For each size, a stream with each graph several times."""
    for n in up_to(6):
        graphs = nauty(f"geng -q {n}")
        yield nauty("ranlabg -q -m2 -S1", graphs) + "".join(graphs.splitlines(True)[::3])


@row("labelg")
def _(nauty, left, right):
    for data in copies(nauty):
        pairs = list(zip(nauty(left[0], data).split(), ours(right[0], data).split(), strict=True))
        assert len(set(pairs)) == len(dict(pairs)) == len(set(dict(pairs).values()))
        assert nauty(left[0], ours(right[0], data)) == nauty(left[0], data)


@row("labelg -g -s")
def _(nauty, left, right):
    for data in copies(nauty):
        for theirs, own in [(left[0], right[0]), (f"labelg {left[1]}", f"canon {right[1]}")]:
            # With no flag, labelg keeps the format.
            assert nauty("labelg", ours(own, data)) == nauty(theirs, data)


@row("shortg -k")
def _(nauty, left, right):
    for data in copies(nauty):
        assert sorted(ours(right[0], data).split()) == sorted(nauty(left[0], data).split())


@row("shortg")
def _(nauty, left, right):
    for data in copies(nauty):
        assert classes(nauty, ours(right[1], ours(right[0], data))) == nauty(left[0], data).split()


@row("shortg -u")
def _(nauty, left, right):
    for data in copies(nauty):
        nauty(left[0], data)
        assert re.search(rf"\b{int(ours(right[0], data))} graphs produced", nauty.remarks)


@row("shortg -v")
def _(nauty, left, right):
    for data in copies(nauty):
        forms = nauty(left[0], data).split()
        sizes = [len(found.split()) for found in re.findall(r"\d+ *:([ \d]+)\n", nauty.remarks)]
        words = ours(right[0], data).split()
        own = nauty("labelg", "\n".join(words[1::2]) + "\n").split()
        assert dict(zip(own, map(int, words[::2]), strict=True)) == dict(
            zip(forms, sizes, strict=True)
        )


@row("shortg FILE")
def _(nauty, left, right):
    for data in copies(nauty):
        for name in ("a.g6", "b.g6"):
            Path(name).write_text(data)
        nauty(left[0], FILE="a.g6")
        ours(right[0], FILE="b.g6")
        assert classes(nauty, Path("b.g6").read_text()) == Path("a.g6").read_text().split()


@row("countg --a")
def _(nauty, left, right):
    for data in copies(nauty):
        found = re.findall(r"(\d+) graphs? : groupsize=(\d+)", nauty(left[0], data))
        assert Counter(ours(right[0], data).split()) == {order: int(k) for k, order in found}


def script(line):
    G = nx.from_graph6_bytes(line.encode())
    return f"n={len(G)} g " + ";".join(" ".join(map(str, G[v])) for v in G) + ". "


@row("x o")
def _(nauty, left, right):
    for line in (line for n in up_to(5) for line in nauty(f"geng -q {n}").split()):
        answer = nauty("dreadnaut", f"-a -m {script(line)} {' '.join(left)}")
        order, orbits = ours(right[0], line).splitlines()[:2]
        assert f"grpsize={order.split()[1]};" in answer
        listed = re.sub(r"\(\d+\)", "", answer.splitlines()[-1])
        listed = re.sub(
            r"(\d):(\d)", lambda m: " ".join("01234"[int(m[1]) : int(m[2]) + 1]), listed
        )
        assert [cell.split() for cell in listed.split(";")[:-1]] == [
            cell.split() for cell in re.findall("{(.*?)}", orbits)
        ]


@row("# ##")
def _(nauty, left, right):
    for n in up_to(4):
        lines = nauty("ranlabg -q -m2 -S1", nauty(f"geng -q {n}")).split()
        for a, b in itertools.pairwise(lines):
            answer = nauty("dreadnaut", f"c {script(a)} x @ {script(b)} x {left[1]}")
            ours(right[0] + " -", f"{a}\n{b}\n", status=int("identical" not in answer))


SIZES = {
    "geng N": cases(N=up_to(7)),
    "geng N A:B": cases(N=up_to(5), A=[0, 1, 3, 6, 11], B=[0, 1, 3, 6, 11]),
    "geng -dA -DB": cases(N=up_to(6), A=range(4), B=range(5)),
    "gentourng N gentreeg N": cases(N=up_to(7)),
}
FLAGS = ["geng -c -t -b", "geng -C", "geng -f -k", "geng -tf", "geng -F", "geng -T", "geng -S"]


@row(*SIZES, *FLAGS, "geng -P")
def _(nauty, left, right):
    for theirs, own in zip(left, right[: len(left)], strict=True):
        theirs = f"geng {theirs}" if theirs.startswith("-") else theirs
        if own.startswith("-"):
            theirs, own = f"{theirs} N", f"gen graphs N {own}"
        for values in SIZES.get(" ".join(left)) or cases(N=up_to(8)):
            expected = nauty(theirs.replace("gentourng", "gentourng -z"), **values)
            is_reversed = values.get("A", 0) > values.get("B", 0) and bool(
                values["B"] or "-D" in theirs
            )
            found = ours(own, status=2 * is_reversed, **values)
            assert classes(nauty, found) == classes(nauty, expected), values


GENERATORS = {"geng": "graphs", "gentourng": "tournaments", "gentreeg": "trees"}


@row("-u")
def _(nauty, left, right):
    for (tool, family), n in itertools.product(GENERATORS.items(), up_to(7)):
        nauty(f"{tool} {left[0]} {n}")
        assert f">Z {int(ours(f'gen {family} {n} {right[0]}'))} " in nauty.remarks


@row("RES/MOD")
def _(nauty, left, right):
    for values in cases(N=up_to(7), MOD=[1, 3]):
        parts = [values | {"RES": part} for part in range(values["MOD"])]
        expected = "".join(nauty(f"geng N {left[0]}", **part) for part in parts)
        found = "".join(ours(f"gen graphs N {right[0]}", **part) for part in parts)
        assert classes(nauty, found) == classes(nauty, expected)


@row("-q")
def _(nauty, left, right):
    assert CliRunner().invoke(main, ["gen", "graphs", "1"]).output == nauty(f"geng {left[0]} 1")


def sides(text, rows):
    graphs = (nx.from_graph6_bytes(line.encode()) for line in text.split())
    return [iw.Matrix(nx.to_numpy_array(G, dtype=int)[:rows, rows:]) for G in graphs]


@row("genbg R C -dA:B -DA:B")
def _(nauty, left, right):
    for values in cases(R=up_to(6), C=up_to(6), A=range(4), B=range(4)):
        if abs(values["R"] * values["A"] - values["C"] * values["B"]) <= 1:
            expected = sides(nauty(left[0], **values), values["R"])
            found = read(ours(right[0], **values), "matrix")
            assert certificates(found) == certificates(expected), values


@row("genbg R C")
def _(nauty, left, right):
    for values in cases(R=up_to(4), C=up_to(3)):
        data = nauty(left[0], **values)
        found = read(ours(f"unique --to json {right[0]}", data, **values))
        assert found == sides(data, values["R"])


@row("geng N directg", "geng N directg -o -a", "geng N watercluster2 iA oB")
def _(nauty, left, right):
    is_bounded = "watercluster2" in left[1]
    for theirs, own in zip(left[1:], right, strict=True):
        theirs = f"directg {theirs}" if theirs.startswith("-") else theirs + " Z" * is_bounded
        own = f"gen digraphs N {own}" if own.startswith("-") else own
        for values in cases(N=up_to(5), A=up_to(3 if is_bounded else 1), B=up_to(1 + is_bounded)):
            if is_bounded and values["N"] == 1:
                expected = "&@?\n"  # watercluster2 crashes on a single vertex
            else:
                expected = nauty(theirs, nauty(left[0], **values), **values)
            assert classes(nauty, ours(own, **values)) == classes(nauty, expected), values


def single_graphs(nauty):
    for line in (line for n in up_to(4) for line in nauty(f"geng -q {n}").split()):
        Path("one.g6").write_text(line + "\n")
        yield read(line, format="graph6")[0]


@row("directg -o FILE")
def _(nauty, left, right):
    for _ in single_graphs(nauty):
        expected = nauty(left[0], FILE="one.g6")
        assert classes(nauty, ours(right[0], FILE="one.g6")) == classes(nauty, expected)


def numbers(text):
    return [list(map(int, line.split())) for line in text.splitlines()]


@row("geng N multig -mM")
def _(nauty, left, right):
    for values in cases(N=up_to(4), M=up_to(3)):
        expected = []
        for n, _, *rest in numbers(nauty(left[1] + " -T", nauty(left[0], **values), **values)):
            edges = zip(rest[::3], rest[1::3], rest[2::3], strict=True)
            expected.append(iw.Graph(n, [(u, v) for u, v, k in edges for _ in range(k)]))
        assert certificates(read(ours(right[0], **values))) == certificates(expected), values


@row("vcolg -mM FILE")
def _(nauty, left, right):
    for graph in single_graphs(nauty):
        for values in cases(M=up_to(3), FILE=["one.g6"]):
            expected = [line[2 : 2 + graph.n] for line in numbers(nauty(left[0] + " -T", **values))]
            a, b = (
                certificates(iw.Graph(graph.n, graph.edges, colors) for colors in colorings)
                for colorings in (numbers(ours(right[0], **values)), expected)
            )
            assert a == b


@row("geng N directg -o", "geng N planarg")
def _(nauty, left, right):
    for values in cases(N=up_to(5)):
        expected = nauty(left[1], nauty(left[0], **values))
        assert classes(nauty, ours(right[0], **values)) == classes(nauty, expected), values


@row("geng N vcolg -mM")
def _(nauty, left, right):
    for values in cases(N=up_to(4), M=up_to(3)):
        lines = numbers(nauty(left[1] + " -T", nauty(left[0], **values), **values))
        expected = [
            iw.Graph(n, list(zip(rest[n::2], rest[n + 1 :: 2], strict=True)), rest[:n])
            for n, _, *rest in lines
        ]
        assert certificates(read(ours(right[0], **values))) == certificates(expected), values


@row("genposetg N o")
def _(nauty, left, right):
    for n in up_to(6):
        diagrams = read(nauty(left[0], N=n), format="digraph6")
        orders = [nx.transitive_closure(nx.DiGraph(x.to_networkx())) for x in diagrams]
        assert certificates(read(ours(right[0], N=n))) == certificates(orders), n
