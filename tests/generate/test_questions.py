"""Estimating, finding, sampling and tallying, against the full list of each search."""

import json
import math
import pickle
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from enum import Enum
from fractions import Fraction
from itertools import combinations, islice
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from golden.orders import SEARCHES, Marks, Trees, as_text, triples

import isowrap as iw
from isowrap import generate as gen
from isowrap import groups
from isowrap._runtime import jit
from isowrap.errors import FormatError, InputError, IsowrapError, TimeLimitError
from isowrap.generate._families import statements
from isowrap.generate._search import descent, estimating, picking, running
from isowrap.generate._search.descent import Chance, Descents
from isowrap.generate._search.search import plan_of
from isowrap.generate._search.tree import Family, Tree, Unreduced

# One for each kind of tree. The slow methods of a family add nothing here.
NAMES = [name for name in SEARCHES if " by " not in name and name != "lengthened codes"] + [
    "graphs by classical",
    "pruned graphs by None",
    "biconnected graphs by orderly",
    "multigraphs by augmentation",
]


def ramsey(n, s, t):
    return gen.graphs(n, forbid=[nx.complete_graph(s)], forbid_induced=[nx.empty_graph(t)])


def random_search(rng):
    """Of a random engine, with a few hundred objects at most, and often with none."""
    n, k = rng.randint(4, 7), rng.randint(1, 4)
    graph = nx.gnp_random_graph(n, 0.5, rng.randrange(1000))
    candidates = {frozenset(edge): edge for edge in graph.edges} or {frozenset([0]): [0]}
    return rng.choice(
        [
            lambda: gen.graphs(n, min_degree=k, girth=rng.randint(3, 5)),
            lambda: gen.graphs(n + 2, min_degree=k, max_degree=k, girth=rng.randint(3, 5)),
            lambda: gen.graphs(min(n, 6), where=lambda g: len(g.edges) == 4 * k),
            lambda: gen.graphs(n, forbid=[nx.cycle_graph(k + 2)], edges="max"),
            lambda: gen.digraphs(4, min_out_degree=k - 1, oriented=True),
            lambda: gen.matrices(n, n - 1, k, rng.randint(1, 4)),
            lambda: gen.codes(n - 1, 4, k),
            lambda: gen.trees(n + k),
            lambda: gen.multigraphs(4, min(k, 2)),
            lambda: gen.subsets(groups.dihedral_group(n + 3), k),
            lambda: gen.colorings(graph, 2),
            lambda: gen.covers(candidates, graph, rng.choice([1, 2, (0, 1)]), items=graph),
            lambda: gen.graphs_with_degrees([rng.randint(1, 3) for _ in range(n)]),
        ]
    )()


def names_of(search, xs):
    """Attempts may give other members of a class than the tree has."""
    is_object = plan_of(search).call.name in ("covers", "latin_squares", "linear_codes")
    return [
        iw.certificate(x) if is_object or not isinstance(x, tuple | dict) else as_text(x)
        for x in xs
    ]


@pytest.mark.parametrize("name", NAMES)
def test_every_tree_answers_as_its_full_list_does(name):
    search = SEARCHES[name]()
    objects = list(search)
    listed = Counter(map(as_text, objects))
    for exact in (True, False):
        found = Counter(map(as_text, search.sample(5, seed=1, exact=exact)))
        assert found.total() == min(5, listed.total())
        assert found <= listed
    assert names_of(search, [search.find(seed=1)])[0] in names_of(search, objects)


@pytest.mark.parametrize("seed", range(60))
def test_random_searches_answer_as_their_full_lists_do(seed):
    search = random_search(random.Random(seed))
    search = search.part(1, 2) if seed % 5 == 0 else search
    objects = list(search)
    listed = names_of(search, objects)
    estimate = search.estimate(budget=60)
    assert (estimate.low, estimate.count, estimate.high) == (len(listed),) * 3
    assert estimate.exact
    found = search.find(seed)
    assert names_of(search, [found])[0] in listed if listed else found is None
    for exact in (True, False):
        everything = search.sample(len(listed) + 1, seed, exact)
        assert sorted(names_of(search, everything)) == sorted(listed)
    assert search.tally(lambda x: len(as_text(x))) == Counter(len(as_text(x)) for x in objects)
    assert search.tally().total() == len(listed)


def found_by(descents, room):
    return sum(sum(level.found) for level in descents.levels(room))


@pytest.mark.parametrize(
    "make",
    [
        lambda: gen.graphs(6),
        lambda: gen.graphs(6, connected=True, where=lambda graph: len(graph.edges) % 2),
        lambda: gen.graphs(6, prune=lambda graph: len(graph.edges) < 9),
        lambda: gen.posets(5),
        lambda: gen.graphs(8, min_degree=3, max_degree=3, biconnected=True),
        lambda: gen.matrices(6, 6, 3, 3),
        lambda: gen.multigraphs(4, 2),
        lambda: gen.trees(10),
        lambda: gen.colorings(groups.dihedral_group(7), 3),
        lambda: gen.covers(triples(7), groups.symmetric_group(7), (0, 1)),
        lambda: gen.graphs(6).part(1, 3),
        lambda: gen.colored_graphs(gen.graphs(5), 2),
    ],
)
@pytest.mark.parametrize("bushy", [1000, 1])  # with 1, children are drawn wherever they can be
def test_descents_are_right_on_average(make, bushy, monkeypatch):
    monkeypatch.setattr(descent, "BUSHY", bushy)
    search = make()
    descents = Descents(plan_of(search), Chance(0))
    above = len(descents.top.finished)
    counts = [above + found_by(descents, 8) for _ in range(40)]
    error = np.std(counts) / math.sqrt(len(counts))
    assert abs(np.mean(counts) - search.count()) <= 4 * error < search.count()


def test_descents_keep_posets_apart_by_their_minimal_points():
    plan = plan_of(gen.posets(5))
    *_, last = Descents(plan, Chance(0)).levels(8)
    assert len(last.strata) > 1
    for stratum in last.strata:
        for poset in plan.family.objects(stratum.nodes):
            assert len({above for _, above in poset.edges}) == stratum.kind


def test_a_seed_gives_the_same_answers_compiled_or_not():
    def answers():
        return [
            as_text(gen.tournaments(18).find(seed=3)),
            as_text(gen.graphs(14, min_degree=3, max_degree=3, girth=5).find(seed=3)),
            [as_text(graph) for graph in gen.graphs(6).sample(3, seed=3)],
            found_by(Descents(plan_of(gen.graphs(9)), Chance(3)), 8),
        ]

    with jit.mode("never"):
        interpreted = answers()
    with jit.mode("always"):
        assert answers() == interpreted


def test_the_random_numbers_of_a_seed_never_change():
    assert Chance(1).below(1000, 3).tolist() == [275, 447, 805]
    assert [len(graph.edges) for graph in gen.graphs(6).sample(4, seed=1)] == [11, 7, 5, 7]


def chi_squared(seen, classes):
    mean = seen.total() / classes
    return sum((count - mean) ** 2 / mean for count in seen.values()) + mean * (classes - len(seen))


def test_exact_samples_are_uniform():
    search = gen.subsets(groups.cyclic_group(10), 5)
    seen = Counter(x for seed in range(300) for x in search.sample(3, seed))
    assert chi_squared(seen, 26) < 52  # which chance passes once in a thousand


class Lopsided(Tree):
    """One of the root's ten branches has half of the results. Not all of those are leaves."""

    def __init__(self, depth=5):
        self.widths = [10, 9, *[10] * (depth - 2), 0]

    def roots(self):
        return [()]

    def children(self, level, nodes):
        for node in nodes:
            yield [(*node, i) for i in range(81 if node == (0,) else self.widths[level])]

    def results(self, level, nodes):
        return nodes if level >= len(self.widths) - 2 else []


def test_inexact_samples_follow_the_results_and_not_the_branches():
    search = gen.Search(Lopsided(), Family("lopsided"))
    samples = [search.sample(20, seed, exact=False) for seed in range(12)]
    assert all(len(set(sample)) == 20 for sample in samples)
    found = [x for sample in samples for x in sample]
    assert 0.4 < np.mean([x[0] == 0 for x in found]) < 0.6  # the truth is a half
    assert 0.04 < np.mean([len(x) == 4 for x in found]) < 0.15  # and here one in 11


def test_objects_too_rare_to_sample_are_refused(monkeypatch):
    monkeypatch.setattr(picking, "MOST_NODES", 256)
    search = gen.Search(Lopsided(7), Family("lopsided"), where=lambda x: set(x) == {1})
    with pytest.raises(iw.errors.LimitError, match="too rare"):
        search.sample(1, seed=0, exact=False)


def test_a_timeout_does_not_discard_what_the_plain_walk_has_found(monkeypatch):
    shown = []

    def tries(plan, chance):
        while not shown:
            yield []
        raise TimeLimitError("timed out")

    monkeypatch.setattr(picking, "_tries", tries)
    search = gen.trees(6, where=lambda tree: not shown.append(tree))
    assert search.find() == next(iter(search))


def test_orbit_sizes_do_not_guess_what_the_colors_of_points_mean():
    class Looped(Trees):
        def structure(self, edges):
            return iw.Graph(8, [*edges, *((v, v) for v in leaves(edges))])

    class Colored(Trees):
        def structure(self, edges):
            return iw.Graph(8, edges, colors=[v in leaves(edges) for v in range(8)])

    def leaves(edges):
        return [v for v, degree in nx.Graph(edges).degree if degree == 1]

    trees = 1 + sum(math.comb(8, n) * n ** (n - 2) for n in range(2, 9))
    assert sum(size for _, size in gen.augment(Looped()).with_orbit_sizes()) == trees
    with pytest.raises(InputError, match=r"Colored.relabelings.* have colors"):
        list(gen.augment(Colored()).with_orbit_sizes())


NO_EDGES = gen.batched(lambda masks: ~masks.any(axis=1))


def test_large_objects_are_found():
    tournament = gen.tournaments(40).find(seed=0).to_networkx()
    assert len(tournament) == 40
    assert nx.is_tournament(tournament)
    cubic = gen.graphs(30, min_degree=3, max_degree=3, girth=6).find(seed=0).to_networkx()
    assert ({degree for _, degree in cubic.degree}, nx.girth(cubic) >= 6) == ({3}, True)
    cubic = (
        gen.graphs(40, min_degree=3, max_degree=3, triangle_free=True).find(seed=0).to_networkx()
    )
    assert ({degree for _, degree in cubic.degree}, nx.girth(cubic) >= 4) == ({3}, True)


@pytest.mark.parametrize(
    ("make", "make_faulty", "cause"),
    [
        (lambda: gen.graphs(5, girth=5), lambda: gen.graphs(5, edges=7), "girth"),
        (lambda: gen.graphs(5, connected=True), lambda: gen.graphs(5, edges=3), "connected"),
        (lambda: ramsey(5, 3, 3), lambda: gen.graphs(5, edges=1), "forbid_induced"),
        (lambda: gen.digraphs(3, acyclic=True), lambda: gen.digraphs(3, min_in_degree=1), "acyc"),
        (lambda: gen.tournaments(3), lambda: gen.digraphs(3, min_in_degree=2), "tournament"),
        (lambda: gen.matrices(4, 4, 2, 2), lambda: gen.matrices(4, 4, 1, 1), "row_sum"),
        (lambda: gen.designs(7, 3, 2), lambda: gen.designs(7, 3, 1), "lam"),
        (lambda: gen.codes(3, 4, 3), lambda: gen.codes(3, 4, 2), "distance"),
        (lambda: gen.graphs(4, prune=NO_EDGES), lambda: gen.graphs(4, edges=1), "prune"),
    ],
)
def test_a_result_that_breaks_the_statement_is_never_returned(make, make_faulty, cause):
    search = make_faulty()
    search._plan = plan_of(search)._replace(call=plan_of(make()).call)
    with pytest.raises(IsowrapError, match=f"at fault.*{cause}"):
        search.find(seed=0)


@pytest.mark.parametrize("seed", range(30))
def test_attempts_without_the_test_of_order_give_only_wanted_objects(seed):
    rng = random.Random(seed)
    n, k = rng.randint(6, 9), rng.randint(1, 3)
    flags = rng.sample(
        ["connected", "biconnected", "bipartite", "triangle_free"], rng.randint(0, 2)
    )
    options = dict.fromkeys(flags, True) | {"girth": rng.randint(3, 5), "method": "orderly"}
    patterns = {rng.choice(["forbid", "forbid_induced"]): [nx.gnm_random_graph(5, 5, seed)]}
    search = [
        lambda: gen.graphs(n, min_degree=k - 1, max_degree=k + 1, edges=(n - 1, 12), **options),
        lambda: gen.graphs(n, **options, **patterns),
        lambda: gen.matrices(n, n, k, k),
        lambda: gen.set_systems(4, n, repeats=k == 1),
        lambda: gen.designs(7, 3, k),
    ][seed % 5]()
    plan = plan_of(search)
    found = list(filter(len, islice(plan.tree.attempts(rng), 6)))
    assert [plan.flaw(result) for result in found] == [None] * len(found)
    assert found or plan.call.name == "graphs"


@pytest.mark.parametrize("directed", [False, True])
def test_the_check_for_patterns_agrees_with_networkx(directed):
    matcher = nx.isomorphism.DiGraphMatcher if directed else nx.isomorphism.GraphMatcher
    for seed in range(60):
        graph = nx.gnp_random_graph(7, 0.4, seed, directed)
        pattern = nx.gnp_random_graph(4, (seed % 5) / 4, seed, directed)
        rows = [[sum(1 << v for v in each[u]) for u in each] for each in (graph, pattern)]
        match = matcher(graph, pattern)
        assert statements._contains(*rows, True) == match.subgraph_is_isomorphic()
        assert statements._contains(*rows, False) == match.subgraph_is_monomorphic()


def test_the_check_for_patterns_ends_on_extremal_graphs():
    def rows(graph):
        return [sum(1 << v for v in graph[u]) for u in graph]

    sides = nx.complete_bipartite_graph(20, 20)
    sides.remove_edges_from((v, 20 + v) for v in range(20))
    assert not statements._contains(rows(sides), rows(nx.cycle_graph(15)), False)
    split = rows(nx.complete_multipartite_graph(1, 1, 1, 1, 1, 35))
    assert statements._contains(split, rows(nx.path_graph(11)), False)
    assert not statements._contains(split, rows(nx.path_graph(12)), False)


def test_an_estimate_of_a_large_search_has_bounds():
    found = gen.Search(Lopsided(9), Family("lopsided")).estimate(budget=0.05, seed=0)
    assert not found.exact
    assert found.low <= found.count <= found.high
    assert found.seconds_low <= found.seconds <= found.seconds_high
    assert pickle.loads(pickle.dumps(found)) == found


def test_a_search_in_which_nothing_was_met_is_not_said_to_be_empty():
    search = gen.Search(Lopsided(9), Family("lopsided"), where=lambda x: False)
    found = search.estimate(budget=0.02)
    assert (found.count, found.low, found.high, found.exact) == (0, 0, math.inf, False)
    assert "may be some" in str(found)
    assert str(ramsey(6, 3, 3).estimate(budget=60)).startswith("exactly 0 objects")


def summary(search, room):
    plan, chance = plan_of(search), descent.Chance(0)
    estimator = estimating._Estimator(plan, chance, may_wait=False)
    descents = descent.Descents(plan, chance)
    estimator.trials += [estimator._trial(descents, room) for _ in range(6)]
    return estimator._summary()


def test_trials_that_agree_on_the_easy_objects_give_no_upper_bound():
    def is_regular(rows):
        return np.ptp(np.bitwise_count(rows), axis=1) == 0

    found = summary(gen.graphs(9, where=gen.batched(is_regular)), room=32)
    assert 0 < found.low <= 26 < found.high == math.inf


def test_narrow_trials_give_no_upper_bounds():
    narrow, wide = (summary(gen.trees(14), room) for room in (8, 64))
    assert narrow.high == narrow.seconds_high == math.inf
    assert wide.low <= 3159 <= wide.high < math.inf


@pytest.mark.skipif(
    sys.platform == "win32", reason="its CPU clock cannot time descents kept so narrow"
)
def test_a_small_search_is_run_in_full_however_slow_its_descents(monkeypatch):
    monkeypatch.setattr(estimating, "MOST_NODES", 16)
    found = gen.trees(9).estimate(budget=20, seed=0)
    assert (found.count, found.exact) == (47, True)


def test_an_estimate_is_never_below_what_was_counted():
    found = gen.Estimate(20, 10, 40, 2.0, 1.0, 4.0, False)
    assert estimating.at_least(found, 5) == found
    assert estimating.at_least(found, 30) == gen.Estimate(30, 30, 40, 2.0, 1.0, 4.0, False)
    assert str(estimating.at_least(found, 50)).startswith("at least 50 objects")


def test_an_inexact_sample_may_ask_for_far_more_than_there_are():
    assert len(gen.graphs(4).sample(10**30, exact=False)) == 11


def test_intervals_hold_the_mean_of_skewed_trials():
    rng, inside = np.random.default_rng(0), 0
    for _ in range(300):
        values = np.round(1000 * rng.lognormal(-0.5, 1, 12)).astype(int).tolist()
        mean, below, above = estimating._mean([(128, value) for value in values])
        inside += mean * below <= 1000 <= mean * above
    assert 0.93 < inside / 300 < 1


def test_narrow_trials_that_scatter_give_no_upper_bound():
    # Descents for the Ramsey (3, 7) graphs on 16 vertices scatter so, far below the true count.
    scattered, even = [1000, 100, 30, 1000, 800, 100, 300], [600, 400, 900, 500, 700]
    assert estimating._mean([(64, x) for x in scattered])[2] == math.inf
    assert estimating._mean([(64, x) for x in even])[2] < 2
    assert estimating._mean([(512, x) for x in scattered])[2] < math.inf


@pytest.mark.parametrize(("depth", "budget"), [(2, 60), (9, 0.05)])
def test_the_time_of_a_part_includes_finding_its_nodes(depth, budget, monkeypatch):
    class Slow(Lopsided):
        width = 2

        def children(self, level, nodes):
            clock.now += 1e9 * (level == 0)
            return super().children(level, nodes)

    clock = SimpleNamespace(now=0.0, perf_counter=time.perf_counter)
    clock.process_time = lambda: clock.now + time.process_time()
    monkeypatch.setattr(estimating, "time", clock)
    found = gen.Search(Slow(depth), Family("slow")).part(1, 2).estimate(budget, seed=0)
    assert found.exact == (depth == 2)
    assert 0.99e9 < found.seconds < 1.5e9


def test_an_exact_count_keeps_the_doubt_about_its_time():
    found = gen.Estimate(80, 80, 80, 2.0, 2.0, math.inf, True)
    assert str(found) == "exactly 80 objects, in at least 2 s"


def test_numbers_beyond_any_float_are_shown():
    found = gen.Estimate(10**400, 10**399, math.inf, 1e300, 1e299, math.inf, False)
    assert str(found).startswith("about 1.0e+400 objects (1.0e+399 or more), in about 3.2e+292")


def test_what_cannot_be_estimated_says_so():
    with jit.mode("never"):
        with pytest.raises(TimeLimitError, match="no levels to sample"):
            gen.graphs(9, method="classical").estimate(budget=0.02)
        with pytest.raises(TimeLimitError, match="has to be proved first"):
            gen.graphs(40, girth=5, edges="max").estimate(budget=0.02)
    assert gen.classical(Trees()).estimate(budget=60).count == gen.classical(Trees()).count()


@pytest.mark.parametrize("call", ["count", "tally", "verify"])
def test_a_run_that_times_out_tells_how_far_it_came(call):
    with pytest.raises(TimeLimitError, match="counted so far; estimate: ") as caught:
        getattr(gen.trees(40), call)(timeout=0.2)
    error = pickle.loads(pickle.dumps(caught.value))
    assert 0 < error.counted < 10**9
    assert not error.estimate.exact


def test_workers_stop_at_the_timeout_and_a_journal_keeps_what_was_done(tmp_path):
    with ThreadPoolExecutor(2) as threads, pytest.raises(TimeLimitError):
        gen.trees(40).count(executor=threads, timeout=0.2)
    with pytest.raises(TimeLimitError):
        gen.trees(40).count(jobs=2, journal=tmp_path / "journal", timeout=0.2)
    assert gen.trees(9).count(jobs=2, timeout=60) == 47


def test_finding_and_sampling_time_out():
    with pytest.raises(TimeLimitError):
        ramsey(43, 5, 5).find(timeout=0.1)
    with pytest.raises(TimeLimitError):
        gen.trees(40).sample(1, timeout=0.1)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda search: search.estimate(budget=0), "budget must be a positive"),
        (lambda search: search.estimate(budget=math.inf), "budget must be a finite"),
        (lambda search: search.estimate(timeout=1), "no option 'timeout'"),
        (lambda search: search.find(seed=1.5), "seed"),
        (lambda search: search.sample(-1), "k must"),
        (lambda search: search.count(timeout="1"), "timeout must"),
        (lambda search: search.tally("edges"), "key must"),
        (lambda search: search.tally(lambda graph: [1]), "hashable"),
    ],
)
def test_bad_arguments_are_named(ask, cause):
    with pytest.raises(InputError, match=cause):
        ask(gen.graphs(3))


def test_orbit_sizes_are_the_numbers_of_labeled_objects():
    pairs = list(combinations(range(4), 2))
    labeled = (iw.Graph(4, edges) for size in range(7) for edges in combinations(pairs, size))
    sizes = {iw.certificate(x): size for x, size in gen.graphs(4).with_orbit_sizes()}
    assert sizes == Counter(map(iw.certificate, labeled))
    assert all(type(size) is int for size in sizes.values())


def degrees(graph):
    found = [degree for _, degree in graph.to_networkx().degree]
    return max(found) > 3, frozenset(found), np.float64(min(found) / 2), "graph"


@pytest.mark.parametrize("key", [None, degrees])
def test_tallies_of_parts_workers_and_journals_add_up(key, tmp_path):
    search, path = gen.graphs(6), tmp_path / "journal"
    whole = search.tally(key)
    assert sum((search.part(i, 3).tally(key) for i in range(3)), Counter()) == whole
    assert search.tally(key, jobs=2, journal=path) == whole
    lines = path.read_text().splitlines(keepends=True)
    assert json.loads(lines[0])["version"] == 3
    for kept in (len(lines), len(lines) // 2):
        path.write_text("".join(lines[:kept]))
        assert search.tally(key, journal=path) == whole
    for other in (search.count, lambda journal: search.tally(lambda x: x.n, journal=journal)):
        with pytest.raises(FormatError, match="another search"):
            other(journal=path)


def test_a_journal_refuses_a_key_that_it_could_not_give_back(tmp_path):
    color = Enum("Color", "RED")
    with pytest.raises(InputError, match="cannot hold the key"):
        gen.graphs(3).tally(lambda graph: color.RED, journal=tmp_path / "journal")


def test_a_problem_is_tallied_by_the_groups_of_its_structures():
    search = gen.augment(Marks())
    orders = Counter(iw.automorphism_group(Marks().structure(x)).order for x in search)
    assert search.tally() == orders
    assert list(search.tally()) == sorted(orders)


def test_the_time_left_starts_from_the_estimate(monkeypatch):
    class Bar:
        total, texts = 100, []

        def set_postfix_str(self, text, refresh):
            self.texts.append(text)

        def update(self, pieces):
            pass

    hours = gen.Estimate(9, 8, 10, 7200.0, 5000.0, 9000.0, False)
    monkeypatch.setattr(running, "estimate", lambda *_, **__: hours)
    monkeypatch.setattr(running, "_FIRST_ESTIMATE", 0.0)
    running._Countdown(Bar(), plan_of(gen.graphs(9)), 100, 1).tick(5)
    running._Countdown(Bar(), plan_of(gen.graphs(9)), 50, 2).tick(5)
    running._Countdown(Bar(), plan_of(gen.graphs(9, where=bool)), 100, 1).tick(5)
    assert [text.partition(" left")[0] for text in Bar.texts] == ["2 hours", "30 minutes", "?"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: gen.designs(6, 3, 2),
        lambda: gen.designs(4, 2, 2),
        lambda: gen.latin_squares(3),
        lambda: gen.covers(triples(5), groups.symmetric_group(5), (0, 1)),
    ],
)
def test_the_labeled_objects_of_an_unreduced_tree_make_up_the_classes(make):
    tree, _, class_size = plan_of(make()).family.unreduced()
    labeled = [row for batch in tree.walk(0, tree.roots()) for row in batch]
    assert sum(Fraction(1, class_size(row)) for row in labeled) == make().count()


def test_of_two_estimates_without_upper_ends_the_steadier_is_preferred():
    vague, steady, empty = (
        gen.Estimate(count, low, math.inf, 1.0, 1.0, 1.0, False)
        for count, low in ((900, 90), (10**400, 10**400 // 2), (0, 0))
    )
    assert sorted([empty, vague, steady], key=estimating._doubt) == [steady, vague, empty]


@pytest.mark.parametrize(("size", "count"), [(10, 10**5), (5, 7)])
def test_labeled_objects_give_the_count_only_if_they_are_rigid(size, count):
    first = gen.Estimate(7, 1, math.inf, 1.0, 1.0, 1.0, False)
    labeled = gen.Estimate(10**6, 9 * 10**5, 11 * 10**5, 1.0, 1.0, 1.0, False)
    estimator = SimpleNamespace(spend=lambda budget: labeled, examples=[0] * 12)
    found = estimating._by_labeled(first, Unreduced(None, 10, lambda row: size), estimator, 1)
    assert found.low <= found.count == count < found.high
