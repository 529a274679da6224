"""Formulas, multiplication tables and the objects of schemas, in files and in the command."""

import io
import itertools
import json
import random
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap._cli import main
from isowrap._formats import registry
from isowrap.errors import FormatError, InputError

KIND = "cayley-table"
# Neither commutative nor its own mirror image.
ROWS = [[0, 2, 1], [1, 1, 0], [2, 1, 1]]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, data="", status=0):
    result = CliRunner().invoke(main, command, input=data, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result.stderr if status == 2 else result.stdout


def read(text, kind=KIND, **options):
    return list(iw.read(io.StringIO(text), kind, **options))


def dimacs(n, clauses):
    lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
    return "\n".join([f"p cnf {n} {len(clauses)}", *lines, ""])


def formulas_in(text):
    for part in text.split("p cnf ")[1:]:
        (n, m), *rows = ([*map(int, line.split())] for line in part.splitlines())
        assert len(rows) == m
        assert all(row[-1] == 0 and all(0 < abs(v) <= n for v in row[:-1]) for row in rows)
        yield n, [row[:-1] for row in rows]


def least_formula(n, clauses):
    def image(order, signs):
        new = {s * v: s * order[v - 1] * signs[v - 1] for v in order for s in (1, -1)}
        return tuple(sorted({tuple(sorted({new[v] for v in clause})) for clause in clauses}))

    orders, signs = itertools.permutations(range(1, n + 1)), itertools.product((1, -1), repeat=n)
    return n, min(itertools.starmap(image, itertools.product(orders, signs)))


def test_canonical_formulas_against_all_signed_permutations():
    rng, formulas = random.Random(0), []
    for n in rng.choices(range(4), [1, 3, 10, 20], k=500):
        literals = [v for v in range(-n, n + 1) if v]
        sizes = rng.choices(range(4 if n else 1), k=rng.randrange(5))
        formulas.append((n, [rng.choices(literals, k=size) for size in sizes]))
    Path("f.cnf").write_text("".join(itertools.starmap(dimacs, formulas)))
    truth = list(itertools.starmap(least_formula, formulas))
    run("canon f.cnf -o g.cnf")
    text = Path("g.cnf").read_text()
    assert list(itertools.starmap(least_formula, formulas_in(text))) == truth
    assert len(set(text.split("p cnf")[1:])) == len(set(truth))
    assert run("canon g.cnf --to cnf") == text
    iw.write("h.cnf", map(iw.canonical_form, iw.read("f.cnf")))
    assert Path("h.cnf").read_text() == text
    iw.write("h.cnf", iw.read("f.cnf"))
    assert list(iw.read("h.cnf")) == list(iw.read("f.cnf"))
    run("unique f.cnf --catalog seen.db -o new.cnf")
    with iw.Catalog("seen.db") as catalog:
        iw.write("members.cnf", catalog)
    for name in ("new.cnf", "members.cnf"):
        found = itertools.starmap(least_formula, formulas_in(Path(name).read_text()))
        assert list(found) == list(dict.fromkeys(truth))


@pytest.mark.parametrize(
    "value",
    [
        {frozenset({0, 1})},
        ({frozenset({0, 9})}, {frozenset({0, 1}), frozenset({2, 3})}),
        ({(0, 1)}, {frozenset({0, 1}), frozenset({2, 3})}),
        (set(), {frozenset({0, 1})}),
        (set(), {frozenset({0, 1}), frozenset({1, 2})}),
        {(0, 0, 0)},
    ],
)
def test_other_structures_are_refused(value):
    for name in ("x.cnf", "x.csv", "x.npy"):
        with pytest.raises(FormatError, match=r"cannot hold a Structure .*; json can"):
            iw.write(name, iw.Structure(value, 4))


def test_a_structure_is_json_unless_told():
    assert json.loads(run("canon", "p cnf 1 1\n1 0\n"))["kind"] == "structure"
    assert "cnf cannot hold a Graph" in run("canon -o x.CNF", "Bw\n", 2)
    iw.write("x.txt", table(ROWS))
    assert list(iw.read("x.txt")) == [table(ROWS)]


def table(rows, names=None):
    names = names or range(len(rows))
    pairs = itertools.product(range(len(rows)), repeat=2)
    return iw.Structure({(names[a], names[b], names[rows[a][b]]) for a, b in pairs}, names)


def lines(tables, origin=0):
    rows = (row for t in tables for row in [*t, []])
    return "".join(" ".join(str(c + origin) for c in row) + "\n" for row in rows)


def least_table(rows):
    orders = itertools.permutations(range(len(rows)))
    return min(tuple(p.index(rows[a][b]) for a in p for b in p) for p in orders)


def semigroups(n):
    """Cell by cell, with n for a product that is still open."""
    found, every = np.full((1, n + 1, n + 1), n), range(n)
    for cell in itertools.product(every, repeat=2):
        found = found.repeat(n, axis=0)
        each = np.arange(len(found))
        found[:, *cell], fits = each % n, each >= 0
        for a, b, c in itertools.product(every, repeat=3):
            left, right = found[each, found[:, a, b], c], found[each, a, found[:, b, c]]
            fits &= (left == right) | (left == n) | (right == n)
        found = found[fits]
    return found[:, :n, :n]


def test_known_counts():
    np.save("magmas.npy", np.reshape(list(itertools.product((1, 2, 3), repeat=9)), (-1, 3, 3)))
    assert run(f"unique -k {KIND} --count magmas.npy") == "3330\n"
    assert run(f"unique -k {KIND} --count", lines(semigroups(4))) == "188\n"


@pytest.mark.parametrize("origin", [0, 1])
def test_tables_against_all_permutations(origin):
    tables = semigroups(3).tolist()
    random.Random(origin).shuffle(tables)
    text, truth = lines(tables, origin), list(map(least_table, tables))
    forms = run(f"canon -k {KIND}", text).split("\n\n")[:-1]
    assert [least_table(np.loadtxt(io.StringIO(form), int)) for form in forms] == truth
    assert len(set(forms)) == len(set(truth)) == 24
    # Each table that is copied can be read alone.
    kept = run(f"unique -k {KIND} --catalog seen.db", text).split("\n\n")[:-1]
    firsts = [tables[truth.index(key)] for key in dict.fromkeys(truth)]
    assert [read(own)[0] for own in kept] == [table(t, range(origin, origin + 3)) for t in firsts]
    assert run(f"unique -k {KIND} --catalog seen.db", lines(tables, 1 - origin)) == ""
    orders = map(int, run(f"aut -k {KIND} --order", text).split())
    assert list(orders) == [6 // truth.count(key) for key in truth]


@pytest.mark.parametrize(
    ("text", "names", "options"),
    [
        ("0 2 1\n1 1 0\n2 1 1", None, {}),
        ("132\n221\n322", (1, 2, 3), {}),
        ("[ 0 2 1 ]\n[ 1 1 0 ]\n[ 2 1 1 ]", None, {}),
        ("021 110 211", None, {}),
        ("3\n0 2 1\n1 1 0\n2 1 1", None, {}),
        ("0 2 1 1 1 0 2 1 1", None, {"rows": 1}),
        ("T := [ [ 1, 3, 2 ], [ 2, 2, 1 ],\n [ 3, 2, 2 ] ];", (1, 2, 3), {}),
        ("[[0, 2, 1], [1, 1, 0], [2, 1, 1.0]]", None, {}),
        ("+ 0 1 2\n0 0 2 1\n1 1 1 0\n2 2 1 1", None, {}),
        ("o 0 1 2\n0 0 2 1\n1 1 1 0\n2 2 1 1", None, {}),
        ("  | 0 1 2\n--+------\n0 | 0 2 1\n1 | 1 1 0\n2 | 2 1 1", None, {}),
        ("*  a b c\n +------\na| a c b\nb| b b a\nc| c b b", "abc", {}),
        (
            "|*|a|b|c|\n|---|---|---|---|\n|a|a|c|b|\n|b|b|b|a|\n|c|c|b|b|".replace("|", " | "),
            "abc",
            {},
        ),
        (",a,b,c\nc,c,b,b\na,a,c,b\nb,b,b,a", "abc", {}),
        (",a,b,c\n\na,a,c,b\n,,,\nb,b,b,a\nc,c,b,b", "abc", {}),
        ("* a b c\na a c b\n\nb b b a\nc c b b", "abc", {}),
        (",0,2,1\n\n,1,1,0\n\n,2,1,1", None, {}),
        ("*,a a,b,c\na a,a a,c,b\nb,b,b,a a\nc,c,b,b", ("a a", "b", "c"), {}),
        ("a b c\na c b\nb b a\nc b b", "abc", {}),
        ("x a b c\na a c b\nb b b a\nc c b b", "abc", {"header": True}),
        ("· 1 -1 -i\n1 1 -i -1\n-1 -1 -1 1\n-i -i -1 -1", (1, -1, "-i"), {}),
        ("* 2 0 1\n2 2 1 0\n0 0 0 2\n1 1 0 0", (2, 0, 1), {}),
        ('"","V1","V2","V3"\n"1",1,3,2\n"2",2,2,1\n"3",3,2,2', (1, 2, 3), {}),
        (",0,1,2\n0,1,3,2\n1,2,2,1\n2,3,2,2", (1, 2, 3), {"origin": 1}),
    ],
)
def test_ways_to_write_a_table(text, names, options):
    assert read(f"{text}\n\n{text}\n", **options) == [table(ROWS, names)] * 2


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("1 1\n1 1", {}, "line 1: no entry shows .* origin=0 or origin=1"),
        ("0 1\n1 1\n\n1 2\n1 1", {}, "line 4: this table counts from 1, but an earlier"),
        ("0 1\n1 1", {"origin": 1}, "counts from 0, but origin=1 is given"),
        ("# origin=1\n0 1\n1 1", {}, "its comment says 1"),
        ("0 1\n1 2", {}, "both 0 and 2"),
        ("0 1\n1 3", {}, "row 2 has 3"),
        ("[[0, 1], [1, 0.5]]", {}, "row 2 has 0.5"),
        ("[[0, 1], [1]]", {}, "must be square"),
        ("0 0 0 0\n0 1 1 0", {}, "rows=1"),
        ("0 0 0", {"rows": 1}, "cannot have 3 entries"),
        ("a b\nb a", {}, "symbols need a header"),
        ("e a b\na a a\nb b b", {}, "'e' may be the corner"),
        ("* a b\na a b\nb b c", {}, "line 3: 'c' is not in the header"),
        ("+ 0 1\n0 0 1\n0 1 0", {}, "must list the same elements"),
        ("1: 0 0\n0: 1 0", {}, "do not count up"),
        (",0,1\n0,1,2\n1,1,1", {}, "line 2: 2 is not in the header; .* origin="),
        ('{"kind": "structure", "value": [0], "points": 1}', {}, "no multiplication table"),
        ("0", {"origin": 2}, "takes 0 or 1"),
    ],
)
def test_doubts_and_faults_of_tables(text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


def test_a_later_table_settles_the_origin():
    ones = "1 1\n1 1\n\n"
    assert read(ones + "0 0\n0 0")[0] == read(ones, origin=0)[0] == table([[1, 1]] * 2)
    assert read(ones + "2 2\n2 2")[0] == read(ones, origin=1)[0] == table([[0, 0]] * 2, (1, 2))


@pytest.mark.parametrize("format", ["table", "csv", "tsv", "digits", "json", "npy", "mtx"])
def test_tables_are_written_back(format):
    tables = [[[1] * 3] * 3, ROWS, [[0] * 3] * 3]
    iw.write("x", [table(t, range(i % 2, i % 2 + 3)) for i, t in enumerate(tables)], format)
    assert list(map(iw.certificate, iw.read("x", KIND))) == [
        iw.certificate(table(t)) for t in tables
    ]
    for names in ["eab", (5, "-i", "a b"), ("one", "two", "12|3")]:
        if format in ("digits", "npy", "mtx"):
            with pytest.raises(FormatError, match="cannot hold the names"):
                iw.write("x", table(ROWS, names), format)
            continue
        iw.write("x", table(ROWS, names), format)
        assert list(iw.read("x", KIND)) == [table(ROWS, names)]


def test_the_command_on_tables():
    Path("a.txt").write_text("* e a b\ne e a b\na a b e\nb b e a\n")
    Path("b.txt").write_text("1 2 3\n2 3 1\n3 1 2\n\n1 1\n1 2\n")
    assert run(f"aut -k {KIND} a.txt") == "order 2\norbits {e} {a b}\ngenerator (a b)\n"
    assert "generator (2 3)" in run(f"aut -k {KIND} b.txt")
    assert "e -> 2" in run(f"iso -k {KIND} a.txt -", "1 2 0\n2 0 1\n0 1 2\n")
    assert f"kind {KIND}\nobjects 2\nsize order 3" in run(f"info -k {KIND} b.txt")
    run(f"check -k {KIND} -b native,stable a.txt b.txt")
    assert run(f"unique -k {KIND} - b.txt", "0\n") == "0\n\n0 1 2\n1 2 0\n2 0 1\n\n0 0\n0 1\n\n"


class Lock(NamedTuple):
    step: Annotated[tuple[str, ...], iw.IndexedBy("process")]
    owner: Annotated[str, iw.Sort("process")] | None
    keys: frozenset[Annotated[tuple, iw.Sort("port")]]


LOCKS = iw.Schema(Lock, points={"process": "pqr", "port": lambda i: ("k", i)})
STATES = [
    Lock(("busy", "idle", "idle"), "p", frozenset({("x", 1)})),
    Lock(("idle", "busy", "idle"), "q", frozenset({("y", 2)})),
    Lock(("idle", "busy", "idle"), None, frozenset()),
]


def test_objects_of_schemas():
    objects = list(map(LOCKS, STATES))
    iw.write("x.json", objects)
    assert list(iw.read("x.json", "schema")) == objects
    assert list(map(LOCKS.load, iw.read("x.json"))) == STATES
    forms = read(run("canon x.json -b stable"), None)
    assert list(map(LOCKS.load, forms)) == list(map(LOCKS.canonical_form, STATES))
    assert read(run("unique x.json --catalog seen.db"), None) == objects[::2]
    with iw.Catalog("seen.db") as catalog:
        iw.write("members.txt", catalog)
    assert run("unique --count members.txt x.json") == "2\n"
    assert "generator (process:q process:r)" in run("aut x.json")
    two = "".join(Path("x.json").read_text().splitlines(keepends=True)[:2])
    assert "process:p -> process:q" in run("iso -", two)
    assert "kind schema\nobjects 3" in run("info x.json")
    assert "line 1: data must be bytes" in run("info", '{"kind": "schema", "data": 1}', 2)
    assert "line 1: " in run("info", '{"kind": "schema", "data": "00"}', 2)
    for format in set(registry.FORMATS) - {"json"}:
        with pytest.raises(FormatError, match=r"cannot hold (a Schema.Object|anything)"):
            iw.write("y", objects[0], format)
