"""Counts of labeled objects where there is no formula: they are right, and they catch faults."""

import json
import os
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap import generate as gen
from isowrap import groups
from isowrap._cli import main
from isowrap.errors import InputError, TimeLimitError
from isowrap.generate._engines.general import methods
from isowrap.generate._families.matrices import codes, designs
from isowrap.generate._search import counting
from isowrap.generate._search.search import plan_of
from isowrap.generate._search.tree import Tree, joined

SAMPLES = 1500 if os.environ.get("ISOWRAP_TEST_SLOW") else 40


def is_forest(graph):
    return nx.is_forest(graph.to_networkx())


def has_few_edges(graph):
    return len(graph.edges) < 5


def is_spaced(members):
    return all((a - b) % 9 not in (1, 8) for a, b in combinations(members, 2))


def is_proper(colors):
    return all(colors.get((v + 1) % 6) != colors[v] for v in colors)


class Trees(gen.Problem):
    """It lists each extension twice, and only one reduction of each class."""

    def root(self):
        return ()

    def extensions(self, edges):
        n = len(edges) + 1
        return [(*edges, (v, n)) for v in range(n) for _ in range(2 * (n < 6))]

    def reductions(self, edges):
        ends = [end for edge in edges for end in edge]
        leaves = [v for v in set(ends) if ends.count(v) == 1]
        found = [tuple(tuple(u - (u > v) for u in e) for e in edges if v not in e) for v in leaves]
        return {iw.certificate(self.structure(x)): x for x in found}.values()

    def is_complete(self, edges):
        return len(edges) > 3

    def structure(self, edges):
        return iw.Graph(len(edges) + 1, edges)


class Sparse(gen.SubsetProblem):
    def elements(self):
        return [frozenset(pair) for pair in combinations(range(5), 2)][::-1]

    def structure(self, edges):
        return iw.Graph(5, map(tuple, edges))

    def is_feasible(self, edges):
        return all(sum(v in edge for edge in edges) <= 2 for v in range(5))


# A search, its labeled objects, and a level that its own tree shares with its ledger.
SEARCHES = {
    "posets": (lambda: gen.posets(5), 4231, 3),
    "cographs": (lambda: gen.graphs(6, forbid_induced=nx.path_graph(4)), 5504, 4),
    "blocks": (lambda: gen.graphs(5, biconnected=True), 238, 4),
    "forests": (lambda: gen.graphs(5, prune=is_forest), 291, 3),
    "partial maps": (lambda: gen.digraphs(4, max_out_degree=1), 4**4, 2),
    "orderly": (lambda: gen.graphs(9, min_degree=2, max_degree=2, girth=4), 24696, None),
    "classical": (lambda: gen.posets(4, method="classical"), 219, None),
    "extremal": (lambda: gen.graphs(6, girth=5, edges="max"), 60 + 360, None),
    "codes": (lambda: gen.codes(4, 4, 1), 1820, None),
    "designs": (lambda: gen.designs(7, 3, 2), 465, None),
    "subsets": (lambda: gen.subsets(groups.dihedral_group(9), 3, prune=is_spaced), 30, None),
    "colorings": (lambda: gen.colorings(nx.cycle_graph(6), 3, prune=is_proper), 66, None),
    "problem": (lambda: gen.augment(Trees()), 5**3 + 6**4, 3),
    "recorded problem": (lambda: gen.classical(Trees()), 5**3 + 6**4, None),
    "subset problem": (lambda: gen.augment(Sparse()), 253, 2),
    "orderly problem": (lambda: gen.orderly(Sparse()), 253, None),
    "covers": (lambda: gen.latin_squares(4), 576, None),
    "stages": (lambda: gen.multigraphs(3, 2), 27, None),
    "degrees": (lambda: gen.graphs_with_degrees([1, 1, 2, 2, 2]), 70, None),
    "trees": (lambda: gen.trees(6), 6**4, None),
    "vectors": (lambda: gen.vector_orbits(groups.cyclic_group(6), 3), 20, None),
}


def lost(batch):
    return batch[:-1]


def repeated(batch):
    return joined([batch, batch[-1:]])


def inject(monkeypatch, tree, method, fault, level=None):
    """Spoil the first batch that a method of the tree gives; with a level, one of those nodes."""
    original, pending = getattr(tree, method), [fault]

    def spoiled(above, nodes):
        for batch in original(above, nodes):
            is_due = len(batch) and (pending if level is None else above + 1 == level)
            yield (fault if level else pending.pop())(batch) if is_due else batch

    monkeypatch.setattr(tree, method, spoiled)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_lost_or_repeated_class_fails(name, monkeypatch):
    make, labeled, level = SEARCHES[name]
    search = make()
    whole = search.verify()
    assert whole == gen.Verification(search.count(), labeled, labeled)
    for fault in lost, repeated:
        with monkeypatch.context() as patch:
            inject(patch, plan_of(search).tree, "walk", fault)
            report = search.verify()
        assert not report
        assert abs(report.count - whole.count) == 1
        assert str(report).startswith("FAILED at ")
        if level:
            with monkeypatch.context() as patch:
                inject(patch, plan_of(search).tree, "children", fault, level)
                assert str(search.verify()).startswith(f"FAILED at level {level}:")


@pytest.mark.parametrize("name", [*SEARCHES][::2])
def test_parts_add_up(name, monkeypatch):
    make, labeled, _ = SEARCHES[name]
    for kind in Tree, counting.Ledger, type(plan_of(make()).tree):
        monkeypatch.setattr(kind, "width", 4)
    parts = [make().part(0, 2), make().part(1, 2).part(0, 2), make().part(1, 2).part(1, 2)]
    reports = [pickle.loads(pickle.dumps(part.verify())) for part in parts]
    assert not any(reports)
    assert sum(reports)
    assert sum(reports[::-1]).labeled == labeled


def test_a_sum_that_is_not_the_whole_is_no_verdict():
    a, b, c = (gen.posets(4).part(i, 3).verify() for i in range(3))
    whole, half = gen.posets(4).verify(), gen.posets(4).part(0, 2).verify()
    assert a + b + c == whole
    assert (a + b + c).levels == whole.levels
    for report, reason in [
        (a + c, "part 1 of 3 is missing"),
        (b, "parts 0 and 2 of 3 are missing; "),
        (a + a + b, "part 2 of 3 is missing; part 0 of 3 is counted more than once; "),
        (
            sum(gen.posets(4).part(i, 10**9).verify() for i in (1, 4, 8)),
            f"parts 0, 2, 3, 5 to 7 and 9 to {10**9 - 1} of {10**9} are missing; ",
        ),
        (a + b + c + b, "part 1 of 3 is counted more than once"),
        (whole + whole, "the search is counted more than once"),
        (a + half, "the parts are of different divisions"),
        (a + b + gen.posets(4).part(2, 3).part(0, 2).verify(), "part 1 of 2 in part 2 of 3 is"),
    ]:
        assert not report
        assert str(report).startswith(f"no verdict yet: {reason}")
    with pytest.raises(InputError, match="parts of one search"):
        a + gen.posets(3).part(1, 3).verify()
    with pytest.raises(TypeError):
        1 + a


def random_pattern(rng, directed):
    return nx.gnp_random_graph(rng.randint(2, 5 - directed), 0.6, rng, directed)


def random_options(rng, n):
    low = rng.randint(0, 2 * n)
    options = {
        "edges": rng.choice([(low, low + rng.randint(0, 3)), "max", "min"]),
        "min_degree": rng.randint(1, 2),
        "max_degree": rng.randint(2, 4),
        "girth": rng.randint(4, 7),
        "forbid": [random_pattern(rng, False)],
        "forbid_induced": [random_pattern(rng, False)],
        "prune": has_few_edges,
        "method": "orderly",
    } | dict.fromkeys(["connected", "biconnected", "bipartite"], True)
    return dict(rng.sample(sorted(options.items()), rng.randint(2, 4)))


def test_random_graphs_and_digraphs():
    """The limits of each level must stay within those of the steps, or a good search would fail."""
    rng = random.Random(1)
    for _ in range(SAMPLES):
        n = rng.randint(0, 6 if SAMPLES < 100 else 9)
        options = random_options(rng, n)
        assert gen.graphs(n, **options).verify(), (n, options)
        options = dict.fromkeys(["min_in_degree", "min_out_degree", "oriented", "acyclic"], 1)
        options |= {"max_in_degree": 1, "max_out_degree": 2, "prune": has_few_edges}
        options |= {name: [random_pattern(rng, True)] for name in ("forbid", "forbid_induced")}
        options = dict(rng.sample(sorted(options.items()), 3))
        assert gen.digraphs(n // 2 + 1, **options).verify(), (n, options)


def test_patterns_against_brute_force():
    arcs = list(permutations(range(3), 2))
    path = nx.DiGraph([(0, 1), (1, 2)])
    every = [nx.DiGraph(some) for size in range(7) for some in combinations(arcs, size)]
    matchers = [nx.isomorphism.DiGraphMatcher(G, path) for G in every]
    plain = sum(not matcher.subgraph_is_monomorphic() for matcher in matchers)
    assert gen.digraphs(3, forbid=path).verify().labeled == plain
    assert gen.digraphs(3, forbid_induced=path).verify().labeled == 64 - 6


def test_twins_spare_the_extensions_of_symmetric_graphs():
    report = gen.graphs(30, forbid_induced=[nx.empty_graph(2)], prune=bool).verify()
    assert (report.ok, report.labeled) == (True, 1)


@pytest.mark.parametrize("few", [0, 62])
def test_codes_against_brute_force(few, monkeypatch):
    monkeypatch.setattr(codes, "_FEW_WORDS", few)
    for length, q, distance in (4, 2, 2), (2, 3, 1), (5, 2, 3):
        words = list(product(range(q), repeat=length))
        graph = nx.Graph(
            pair for pair in combinations(words, 2) if np.not_equal(*pair).sum() >= distance
        )
        sizes = [0, *map(len, nx.enumerate_all_cliques(graph))]
        for size in 0, 1, 3, 4, 5:
            report = gen.codes(length, size, distance, q).verify()
            assert (report.ok, report.labeled) == (True, sizes.count(size))


def test_designs_merged_in_runs(monkeypatch):
    monkeypatch.setattr(counting, "_MOST_STATES", 1)
    monkeypatch.setattr(counting, "_STATES_AT_ONCE", 1)
    for arguments, labeled in ((7, 4, 2), 30), ((6, 3, 2), 12), ((5, 4, 6), 1), ((3, 3, 2), 1):
        assert gen.designs(*arguments).verify() == gen.Verification(1, labeled, labeled)
    monkeypatch.setattr(designs, "MOST_MASK_VERTICES", 9)
    assert gen.designs(7, 3, 1).verify().labeled == 30


def test_mistakes_of_users_fail():
    class Careless(Trees):
        def reductions(self, edges):  # right for paths alone
            return [tuple((v, v + 1) for v in range(len(edges) - 1))]

    class Thinned(Trees):
        def extensions_up_to(self, x, group):
            return self.extensions(x)[:1]

    class NotHereditary(Sparse):
        def is_feasible(self, edges):
            return len(edges) < 2 or nx.is_connected(nx.Graph(map(tuple, edges)))

    def is_connected(graph):
        return nx.is_connected(graph.to_networkx())

    for search in [
        gen.augment(Careless()),
        gen.augment(Thinned()),
        gen.augment(NotHereditary()),
        gen.graphs(4, prune=is_connected),
    ]:
        assert str(search.verify()).startswith("FAILED at level ")


@pytest.mark.parametrize("is_strict", [False, True])
def test_reductions_need_be_right_only_in_their_structure(is_strict, monkeypatch):
    class Gaps(gen.Problem):
        """A reduction keeps its names, so the name of a new vertex may be taken."""

        def root(self):
            return nx.empty_graph(1)

        def extensions(self, tree):
            return [nx.Graph([*tree.edges, (v, len(tree))]) for v in tree if len(tree) < 7]

        def reductions(self, tree):
            assert not is_strict or max(tree) < len(tree)
            return [tree.subgraph(set(tree) - {v}) for v in tree if tree.degree(v) == 1]

        def is_complete(self, tree):
            return len(tree) == 7

    monkeypatch.setattr(methods, "_MOST_REMEMBERED", 10)
    assert gen.augment(Gaps()).verify() == gen.Verification(11, 7**5, 7**5)


def test_a_filter_is_left_out():
    report = gen.posets(4, where=lambda poset: 1 / 0).verify()
    assert (report.ok, report.count, report.filtered) == (True, 16, True)
    assert "beneath the filter" in str(pickle.loads(pickle.dumps(report)))


@pytest.mark.parametrize("name", ["cographs", "subset problem"])
def test_long_runs(name, tmp_path, monkeypatch):
    monkeypatch.setattr(counting.Ledger, "width", 9)
    search, path = SEARCHES[name][0](), tmp_path / "journal"
    expected = search.verify()
    with ThreadPoolExecutor(2) as executor:
        assert search.verify(executor=executor).levels == expected.levels
    assert search.verify(jobs=2, journal=path).levels == expected.levels
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-1]))
    for _ in "resumed", "finished":
        report = search.verify(journal=path)
        assert (report, report.levels) == (expected, expected.levels)


def test_time_limit():
    with pytest.raises(TimeLimitError):
        gen.posets(14).verify(timeout=0.05)


@pytest.mark.parametrize(
    "search",
    [
        gen.matrices(40, 40, 20, 20),
        gen.graphs(40, min_degree=12, max_degree=14),
        gen.graphs(62, connected=True),
    ],
    ids=repr,
)
def test_a_time_limit_ends_a_long_formula(search):
    with pytest.raises(TimeLimitError, match="; 0 counted so far") as caught:
        search.verify(timeout=0.05)
    assert "labeled_count" in [entry.name for entry in caught.traceback]


def test_the_command_gives_parts_that_add_up():
    reports = []
    for part in "0/2", "1/2":
        result = CliRunner().invoke(main, f"gen posets 4 --verify --json --part {part}")
        fields = json.loads(result.stdout)
        assert (result.exit_code, fields.pop("ok")) == (1, False)
        reports.append(gen.Verification(**fields))
    assert sum(reports) == gen.Verification(16, 219, 219)


def test_the_command_adds_up_the_parts(tmp_path):
    def verdict(*lines):
        result = CliRunner().invoke(main, "gen verdict", input="".join(lines))
        return result.exit_code, result.output.strip()

    command = "gen posets 5 --verify --json --part {}/3"
    a, b, c = (CliRunner().invoke(main, command.format(i)).stdout for i in range(3))
    assert verdict(c, a, b) == (0, str(gen.posets(5).verify()))
    assert verdict(a, c) == (1, "no verdict yet: part 1 of 3 is missing; 42 classes so far")
    assert "counted more than once" in verdict(a, b, b, c)[1]
    assert verdict(a, json.dumps(json.loads(b) | {"mass": 1}) + "\n", c)[0] == 1
    other = CliRunner().invoke(main, command.format(1).replace("5", "4")).stdout
    for wrong in other, b[:-9], '{"count": 5}', "no verdict yet", b.replace('"parts"', '"p"'):
        status, text = verdict(a, wrong)
        assert (status, text.startswith("isowrap: standard input, line 2: ")) == (2, True)
    assert verdict()[0] == 2
    (path := tmp_path / "all.json").write_text(a + b + c, encoding="utf-16")
    total = json.loads(CliRunner().invoke(main, ["gen", "verdict", "--json", str(path)]).stdout)
    assert (total["ok"], total["count"], total["mass"]) == (True, 63, 4231)
