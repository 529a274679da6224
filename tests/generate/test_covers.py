import math
import os
import pickle
import random
from collections import Counter, UserDict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import make_dataclass
from itertools import chain, combinations, islice, pairwise, product
from types import MappingProxyType

import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap import generate as gen
from isowrap import groups
from isowrap._runtime import jit
from isowrap.backends import Backend
from isowrap.errors import InputError, UnsupportedTypeError
from isowrap.generate._engines.covers import (
    instance,
    labeler,
    minimality,
    prescribed,
    relaxation,
    stabilizers,
    tree,
)
from isowrap.generate._engines.covers.statement import Statement
from isowrap.generate._families import covers as covers_module
from isowrap.generate._search.plan import Task
from isowrap.generate._search.search import plan_of
from isowrap.groups import PermutationGroup, cyclic_group, symmetric_group
from isowrap.groups._orbits import orbit as orbit_of

SLOW = bool(os.environ.get("ISOWRAP_TEST_SLOW"))


def blocks(v, k):
    return {
        frozenset(block): list(map(frozenset, combinations(block, 2)))
        for block in combinations(range(v), k)
    }


def edges(n):
    return {frozenset(edge): edge for edge in combinations(range(n), 2)}


def random_group(rng, n):
    generators = []
    for _ in range(rng.choice([0, 1, 1, 2, 2, 2, 3])):
        moved = rng.sample(range(n), rng.randint(2, n))
        generators.append(dict(zip(moved, rng.sample(moved, len(moved)), strict=True)))
    return PermutationGroup(generators, n)


def random_term(rng, n):
    a, b, c = rng.sample(range(n), 3)
    pair = frozenset({a, b})
    return rng.choice([a, a, pair, pair, (a, b), ("tag", a), (pair, c), frozenset({a, b, c})])


def random_problem(rng, most=12, sets=()):
    """Whole orbits of candidates, each with the items that its stabilizer makes of a few."""
    n = rng.randint(3, 5)
    group = random_group(rng, n)
    elements, candidates = list(group), {}
    for _ in range(8):
        seed = random_term(rng, n)
        if seed in candidates or len(candidates) + len({g.image(seed) for g in elements}) > most:
            continue
        keeping, items = [g for g in elements if g.image(seed) == seed], []
        for _ in range(rng.choice([0, 1, 1, 2, 2, 3])):
            item = rng.choice([random_term(rng, n), rng.randrange(n), rng.randrange(n), "any"])
            items += sorted({g.image(item) for g in keeping}, key=repr)
        candidates |= {g.image(seed): list(map(g.image, items)) for g in elements}
    choices = [1, 2, (0, 1), (0, 2), (0, 2), (0, 3), (1, 2), (1, None), (0, None), *sets]
    table = {}
    for item in (item for items in candidates.values() for item in items):
        if item not in table:
            table |= dict.fromkeys((g.image(item) for g in elements), rng.choice(choices))
    times = rng.choice([table.__getitem__, table.__getitem__, rng.choice(choices)])
    return candidates, group, times, rng.choice([None, None, rng.randint(0, 5)])


def allowed_counts(wanted):
    if isinstance(wanted, set):
        return wanted
    low, high = wanted if isinstance(wanted, tuple) else (wanted, wanted)
    return range(low, 1000 if high is None else high + 1)


def solutions(candidates, times, size, copies=1):
    """Each as a tuple in the order of the candidates."""
    items = {item for items in candidates.values() for item in items}
    allowed = {item: allowed_counts(times(item) if callable(times) else times) for item in items}
    high = {item: max(counts) for item, counts in allowed.items()}
    found = [((), Counter())]
    for candidate, own in candidates.items():
        larger = [
            (chosen + (candidate,) * m, load + Counter(list(own) * m))
            for chosen, load in found
            for m in range(1, copies + 1)
        ]
        found += [pair for pair in larger if all(pair[1][i] <= high[i] for i in own)]
    return {
        chosen
        for chosen, load in found
        if size in (None, len(chosen)) and all(load[i] in allowed[i] for i in items)
    }


def images_under(group, candidates):
    """A function that lists the image of a solution under each element."""
    place = {candidate: index for index, candidate in enumerate(candidates)}
    actions = [{c: g.image(c) for c in candidates} for g in group]
    return lambda x: [tuple(sorted(map(action.get, x), key=place.get)) for action in actions]


def check_against_brute_force(seed, has_options=False):
    rng = random.Random(seed)
    sets = [{0, 2}, {0, 2}, {0, 3}, {1, 3}, {0, 1, 4}, {0, 2, 4, 50}, {2}, (0, 4), 4]
    problem = random_problem(rng, 7, sets) if has_options else random_problem(rng)
    candidates, group, times, size = problem
    copies = rng.choice([1, 2, 2, 3]) if has_options else 1
    images = images_under(group, candidates)
    subgroup = PermutationGroup(rng.choices(list(group), k=rng.randint(1, 2)), group.points)
    labeled = solutions(candidates, times, size, copies)
    for fixed_by in (None, subgroup):
        if fixed_by is not None:
            moved = images_under(fixed_by.generators, candidates)
            labeled = {x for x in labeled if set(moved(x)) <= {x}}
        search = gen.covers(candidates, group, times, size, fixed_by, max_multiplicity=copies)
        found = check_classes(search, labeled, images, seed)
        if has_options:
            check_extreme(rng, problem, fixed_by, copies, labeled, images, seed)
        if seed % 4 == 0:
            assert Counter(x for i in range(3) for x in search.part(i, 3)) == Counter(found), seed


def check_classes(search, labeled, images, seed):
    found, met = list(search), set()
    for result in found:
        assert result in labeled, seed
        assert result not in met, seed
        met.update(images(result))
    assert labeled <= met, seed
    assert search.verify() == gen.Verification(len(found), len(labeled), len(labeled)), seed
    sizes = [(x, len(set(images(x)))) for x in found]
    assert list(search.with_orbit_sizes()) == sizes, seed
    return found


def check_extreme(rng, problem, fixed_by, copies, labeled, images, seed):
    candidates, group, times, size = problem
    if size is not None:
        return
    extreme, where = rng.choice([max, min]), rng.choice([None, None, lambda x: len(x) % 3 == 2])
    search = gen.covers(
        candidates, group, times, extreme.__name__, fixed_by, max_multiplicity=copies, where=where
    )
    size = extreme(map(len, filter(where or (lambda _: True), labeled)), default=None)
    best = {x for x in labeled if len(x) == size}
    if where is None:
        check_classes(search, best, images, seed)
    else:
        assert len(list(search)) == len({min(images(x), key=repr) for x in best}), seed
    parts = Counter(x for i in range(2) for x in search.part(i, 2))
    assert parts == Counter(search), seed
    assert best.issuperset(parts), seed


def test_random_problems_on_every_backend(small_backend):
    first_seed = sum(small_backend.encode()) * 100
    for seed in range(first_seed, first_seed + (200 if SLOW else 4)):
        check_against_brute_force(seed, has_options=seed % 2)


@pytest.mark.filterwarnings("ignore:no candidate covers")
@pytest.mark.parametrize("mode", ["never", "always"])
def test_random_problems_interpreted_and_compiled(mode):
    with jit.mode(mode):
        for seed in range(1000 if SLOW else 25):
            check_against_brute_force(seed)
        for seed in range(1000 if SLOW else 8):
            check_against_brute_force(seed + 1000 * (mode == "always"), has_options=True)


def test_a_large_subgroup_needs_no_normalizer(monkeypatch):
    monkeypatch.setattr(labeler, "_MOST_ARROWS", 0)
    for seed in range(100 if SLOW else 6):
        check_against_brute_force(seed)


def test_groups_may_be_forgotten_and_shares_split(monkeypatch):
    expected = list(gen.covers(edges(7), symmetric_group(7), times=(2, 3)))
    monkeypatch.setattr(stabilizers, "_MOST_ENTRIES", 0)
    monkeypatch.setattr(minimality, "_MOST_AUTOMORPHISMS", 1)
    with jit.mode("never"):
        assert list(gen.covers(edges(7), symmetric_group(7), times=(2, 3))) == expected
    assert len(expected) == gen.graphs(7, min_degree=2, max_degree=3).count()
    assert math.factorial(30) > 1 << 3 * minimality.FACTOR_BITS
    matchings = math.prod(range(1, 30, 2))
    assert gen.covers(edges(30), symmetric_group(30)).verify().labeled == matchings


@pytest.mark.filterwarnings("ignore:no candidate covers")
def test_refuting_every_node_that_can_be_loses_nothing(monkeypatch):
    verdicts, is_refuted = [], relaxation.Program.is_refuted
    monkeypatch.setattr(
        relaxation.Program, "is_refuted", lambda x: verdicts.append(is_refuted(x)) or verdicts[-1]
    )
    monkeypatch.setattr(relaxation, "cost_of", lambda *_: 0)
    monkeypatch.setattr(relaxation, "_PIVOT", 0)
    monkeypatch.setattr(tree, "_WORK_IN_A_STEP", 0.001)  # the kernel returns after each step
    with jit.mode("never"):
        for seed in range(400 if SLOW else 6):
            check_against_brute_force(seed, has_options=seed % 2)
        designs = gen.covers(blocks(7, 3), symmetric_group(7), 2, max_multiplicity=None)
        assert designs.count() == sum(designs.part(i, 3).count() for i in range(3)) == 4
        assert gen.covers(blocks(7, 4), symmetric_group(7), 2).verify() == gen.Verification(
            1, 30, 30
        )
    assert set(verdicts) == {False, True}


def test_a_refuted_ancestor_rules_out_only_its_own_nodes(monkeypatch):
    monkeypatch.setattr(relaxation, "cost_of", lambda *_: 0)
    monkeypatch.setattr(relaxation, "_PIVOT", 0)
    monkeypatch.setattr(tree, "_WORK_IN_A_STEP", 0.001)
    designs = plan_of(gen.covers(blocks(7, 3), symmetric_group(7), 2, max_multiplicity=None)).tree
    with jit.mode("never"):
        nodes = designs.roots()
        for level in range(4):
            nodes = np.concatenate(list(designs.children(level, nodes)))
        for order in nodes, nodes[::-1]:
            assert sum(map(len, designs.walk(4, order))) == 4


def test_a_program_is_refuted_only_without_solutions():
    rng, refuted = np.random.default_rng(0), 0
    for _ in range(150):
        matrix, low, most = rng.integers(0, 4, (3, 4)), rng.integers(0, 6, 3), rng.integers(1, 4, 4)
        high = low + rng.integers(0, 2, 3)
        if relaxation.Program(matrix, low, high, most).is_refuted():
            refuted += 1
            loads = np.array(list(product(*map(range, most + 1)))) @ matrix.T
            assert not ((low <= loads) & (loads <= high)).all(axis=1).any()
    assert refuted > 30


@pytest.mark.skipif(not jit.installed(), reason="needs compiled kernels")
def test_biplanes_stated_plainly():
    orders = gen.covers(blocks(16, 6), symmetric_group(16), times=2).tally()
    assert orders == {384: 1, 768: 1, 11520: 1}


def test_forced_candidates_need_no_search():
    n = 2000
    dominoes = {frozenset(edge): edge for edge in pairwise(range(n))}  # each forces the next
    mirror = PermutationGroup([{i: n - 1 - i for i in range(n)}], n)
    search = gen.covers(dominoes, mirror)
    assert plan_of(search).tree.shape.depth == 0
    assert list(search) == [tuple(dominoes)[::2]]
    assert search.tally() == {2: 1}
    odd = {frozenset(edge): edge for edge in pairwise(range(n - 1))}
    assert gen.covers(odd, PermutationGroup([], n - 1)).count() == 0
    beside = blocks(7, 3) | {f"c{i}": [f"i{i}"] for i in range(50)}
    search = gen.covers(beside, symmetric_group(7))
    assert (search.verify(), len(search.find(seed=0))) == (gen.Verification(1, 30, 30), 57)
    turn = PermutationGroup([{0: 1, 1: 2, 2: 0, 3: 4, 4: 5, 5: 3}], 7)
    assert list(map(len, gen.covers(beside, symmetric_group(7), fixed_by=turn))) == [57]


@pytest.mark.filterwarnings("ignore:no candidate covers")
def test_candidates_that_a_choice_forces_are_taken_at_once(monkeypatch):
    ring = {frozenset(edge): edge for edge in nx.cycle_graph(600).edges}
    halves = gen.covers(ring, PermutationGroup([], 600))
    (children,) = filter(len, plan_of(halves).tree.children(0, plan_of(halves).tree.roots()))
    assert len(plan_of(halves).tree.results(1, children)) == 2
    assert set(halves) == {x for i in range(2) for x in halves.part(i, 2)}
    assert sorted(len(set().union(*x)) for x in halves) == [600, 600]
    monkeypatch.setattr(instance, "_FEW_OPEN", -1000)  # so that small nodes do the same
    grid = {frozenset(edge): edge for edge in nx.grid_2d_graph(4, 4).edges}
    assert gen.covers(grid, nx.grid_2d_graph(4, 4)).verify() == gen.Verification(9, 36, 36)
    for seed in range(400 if SLOW else 6):
        check_against_brute_force(seed, has_options=seed % 2)


@pytest.mark.parametrize(
    ("times", "size"), [(1, None), (1, "max"), ((0, 1), "max"), ((1, None), "min")]
)
def test_chains_are_taken_at_once_under_bounds_and_beside_symmetry(times, size, monkeypatch):
    monkeypatch.setattr(instance, "_FEW_OPEN", 0)
    graph = nx.disjoint_union(nx.cycle_graph(60), nx.complete_graph(4))
    dominoes = {frozenset(edge): edge for edge in graph.edges}
    search = gen.covers(dominoes, PermutationGroup("(60 61)", 64), times, size)
    assert search.verify() == gen.Verification(4, 6, 6)
    assert Counter(x for i in range(3) for x in search.part(i, 3)) == Counter(search)
    walked, frontier = plan_of(search).tree, plan_of(search).frontier()
    assert frontier.widened(walked, 100).level < 10


def test_sizes_beyond_the_shared_items_are_not_searched(monkeypatch):
    asked, has_result = [], covers_module._has_result
    monkeypatch.setattr(covers_module, "_has_result", lambda x: asked.append(x) or has_result(x))
    candidates = {i: [i, "odd" if i % 2 else "even"] for i in range(40)}
    search = gen.covers(candidates, PermutationGroup([], 40), (0, 1), "max")
    assert search.count() == 20 * 20
    assert len(asked) <= 2


@pytest.mark.parametrize("k", [2, 7, 60])
def test_a_part_is_the_same_whatever_ran_before(k, monkeypatch):
    monkeypatch.setattr(tree, "_steps_to_a_part", lambda *_: 40)
    monkeypatch.setattr(tree, "_MOST_CHILDREN", 2)
    search, other = (gen.covers(edges(6), symmetric_group(6), (1, 3)) for _ in range(2))
    parts = [list(search.part(i, k)) for i in range(k)]
    assert Counter(chain(*parts)) == Counter(other)
    assert [list(other.part(i, k)) for i in reversed(range(k))] == parts[::-1]


def test_the_keys_of_a_mapping_without_counts_are_items():
    cycle = nx.cycle_graph(8)
    assert gen.covers(cycle.adj, cycle).verify() == gen.Verification(1, 4, 4)


def test_steiner_triple_systems():
    assert gen.covers(blocks(9, 3), symmetric_group(9)).verify() == gen.Verification(1, 840, 840)
    assert gen.covers(blocks(8, 3), symmetric_group(8)).count() == 0
    found = gen.covers(blocks(13, 3), symmetric_group(13))
    assert sorted(iw.automorphism_group(iw.SetSystem(x)).order for x in found) == [6, 39]


@pytest.mark.parametrize(("v", "classes"), [(7, 1), (9, 0), (15, 2), (19, 4), (21, 7)])
def test_cyclic_triple_systems(v, classes):
    assert gen.covers(blocks(v, 3), symmetric_group(v), fixed_by=cyclic_group(v)).count() == classes


def test_classes_that_the_normalizer_keeps_apart_are_merged(backend):
    swap = PermutationGroup([{0: 1, 1: 0, 2: 3, 3: 2}], 5)
    found = gen.covers(edges(5), symmetric_group(5), times=(0, 4), fixed_by=swap)

    def has_two_swaps(graph):
        return any(list(map(len, g.cycles())) == [2, 2] for g in iw.automorphism_group(graph))

    assert found.count() == gen.graphs(5, where=has_two_swaps).count()
    assert found.verify().labeled == 2**6


@pytest.mark.parametrize(
    ("symmetry", "fixed_by", "is_like_sylow"),
    [
        ("(0 1 2 3 4), (0 1)", "(0 1 2 3 4)", True),
        ("(0 1 2 3 4), (0 1)", "(0 1 2 3), (0 2)", True),
        ("(0 1 2 3 4 5 6), (1 3 2 6 4 5)", "(1 3 2 6 4 5)", True),
        ("(0 1 2 3 4), (0 1)", "(0 1)(2 3)", False),
    ],
)
def test_subgroups_like_sylow_need_no_labeling(symmetry, fixed_by, is_like_sylow, monkeypatch):
    group = PermutationGroup(symmetry)
    search = gen.covers(edges(group.degree), group, (0, None), fixed_by=fixed_by)
    found = list(search)
    assert len(iw.classify([iw.Graph(group.degree, x) for x in found], group=group)) == len(found)
    assert search.verify().ok
    asked = []
    monkeypatch.setattr(prescribed.Rivals, "compare", lambda _, found: asked.append(found))
    monkeypatch.setattr(prescribed, "_MOST_SECONDS", math.inf)
    gen.covers(edges(group.degree), group, (0, None), fixed_by=fixed_by).count()
    assert (not asked) == is_like_sylow


@pytest.mark.parametrize(
    ("symmetry", "fixed_by", "limit"),
    [
        ("(0 1 2 3 4 5), (0 1)", ["(0 1)(2 3)", "(0 2)(1 3)"], None),
        ("(0 1 2 3 4 5), (0 1)", ["(0 1)(2 3)", "(0 2)(1 3)"], "prescribed._MOST_CONJUGATED"),
        ("(0 1 2 3 4 5), (0 1)", ["(0 1 2 3)(4 5)"], "labeler._MOST_ARROWS"),
        ("(0 1 2 3 4), (3 4 5)", ["(0 1 2)", "(0 1)(3 4)"], None),
        ("(0 1), (0 1 2 3), (4 5)", ["(0 1)(4 5)", "(2 3)"], None),
        ("(0 1), (0 2)(1 3), (0 2 4)(1 3 5)", ["(0 1)(2 3)", "(0 2)(1 3)(4 5)"], None),
    ],
)
def test_parts_agree_on_the_first_rival(symmetry, fixed_by, limit, monkeypatch):
    if limit:
        monkeypatch.setattr(f"isowrap.generate._engines.covers.{limit}", 0)
    monkeypatch.setattr(prescribed, "_MOST_SECONDS", math.inf)
    candidates, group = edges(6), PermutationGroup(symmetry, 6)
    generators, rng = PermutationGroup(fixed_by, 6).generators, random.Random(0)
    orbits = []
    for candidate in candidates:
        if not any(candidate in members for members in orbits):
            orbits.append(orbit_of(candidate, generators, groups.Permutation.image))
    labeled = {
        tuple(edge for edge in candidates if any(edge in orbit for orbit in chosen))
        for size in range(len(orbits) + 1)
        for chosen in combinations(orbits, size)
    }
    search = gen.covers(candidates, group, (0, None), fixed_by=PermutationGroup(generators, 6))
    found = check_classes(search, labeled, images_under(group, candidates), symmetry)
    assert search.tally() == Counter(group.order // n for _, n in search.with_orbit_sizes())

    def restated(generators):
        moves = [dict(g.items()) for g in [generators[0] * generators[-1], *generators[::-1]]]
        return PermutationGroup(moves, rng.sample(range(6), 6))

    # The whole search saw all rivals. The parts must find them from the groups.
    monkeypatch.setattr(prescribed, "_MOST_SOLUTIONS", -1)
    parts = [
        gen.covers(candidates, restated(group.generators), (0, None), None, restated(generators))
        for _ in range(2)
    ]
    assert Counter(x for i in range(2) for x in parts[i].part(i, 2)) == Counter(found)


@pytest.mark.parametrize(
    ("n", "k", "fixed_by", "most_listed"),
    [(5, 2, "(0 3)(1 4)", 1000), (6, 3, "(0 1 3 2)(4 5)", 0)],  # profiles differ, and tie
)
def test_rivals_under_groups_too_large_to_list(n, k, fixed_by, most_listed, monkeypatch):
    monkeypatch.setattr(labeler, "_MOST_LISTED", most_listed)
    monkeypatch.setattr(prescribed, "_MOST_CONJUGATED", 0)
    monkeypatch.setattr(prescribed, "_MOST_REMEMBERED", 5)
    monkeypatch.setattr(prescribed, "_MOST_SECONDS", math.inf)
    candidates, group, subgroup = blocks(n, k), symmetric_group(n), PermutationGroup(fixed_by, n)
    orbits = {frozenset(g.image(x) for g in subgroup) for x in candidates}
    labeled = {
        tuple(x for x in candidates if any(x in orbit for orbit in chosen))
        for size in range(len(orbits) + 1)
        for chosen in combinations(orbits, size)
    }
    compared = list(gen.covers(candidates, group, (0, None), fixed_by=subgroup))
    monkeypatch.setattr(prescribed, "_MOST_SOLUTIONS", -1)
    search = gen.covers(candidates, group, (0, None), fixed_by=subgroup)
    assert check_classes(search, labeled, images_under(group, candidates), fixed_by) == compared


def test_a_small_search_seeks_no_conjugates(monkeypatch):
    monkeypatch.setattr(prescribed, "_MOST_SECONDS", math.inf)
    monkeypatch.setattr(prescribed, "_MOST_CONJUGATED", 0)
    monkeypatch.delattr(prescribed, "_Conjugation")

    def circulants():
        return gen.covers(edges(12), symmetric_group(12), 2, fixed_by=cyclic_group(12))

    found = list(circulants())
    assert len(found) == 4  # cycles of the lengths 3, 4, 6 and 12
    assert Counter(x for i in range(2) for x in circulants().part(i, 2)) == Counter(found)


def test_a_large_subgroup_with_few_short_elements_has_its_whole_normalizer():
    swaps = PermutationGroup([{x: x + 1, x + 1: x} for x in range(0, 24, 2)])
    search = gen.covers({x: [x] for x in range(24)}, symmetric_group(24), (0, 1), fixed_by=swaps)
    assert plan_of(search).family.instance.order == 2**12 * math.factorial(12)
    assert sorted(map(len, search)) == list(range(0, 25, 2))


def test_cutting_a_search_with_rivals_labels_nothing(monkeypatch):
    plan = plan_of(gen.covers(edges(6), symmetric_group(6), (0, None), fixed_by="(0 1)(2 3)(4 5)"))
    monkeypatch.delattr(labeler.SetLabeler, "labeled")
    assert len(plan.pieces(Task())) > 4


@pytest.mark.parametrize("fixed_by", [None, "(0 1 2)", "(0 1)(2 3)"])
def test_a_blind_backend_fails_verification(fixed_by):
    class Blind(Backend):
        def canonical_labeling(self, graph):
            return [v for _, v in sorted(zip(chain(*graph.cells), range(graph.n), strict=True))]

        def automorphisms(self, graph):
            return PermutationGroup([], graph.n)

    search = gen.covers(edges(5), symmetric_group(5), (0, 2), fixed_by=fixed_by, backend=Blind())
    assert search.verify().ok is False


def test_rivals_that_a_backend_keeps_apart_fail_verification(monkeypatch):
    class Idle(Backend):
        def canonical_labeling(self, graph):
            return [v for _, v in sorted(zip(chain(*graph.cells), range(graph.n), strict=True))]

        def automorphisms(self, graph):
            return iw.backends.get_backend("native").automorphisms(graph)

    monkeypatch.setattr(prescribed, "_MOST_SECONDS", math.inf)
    monkeypatch.setattr(prescribed, "_MOST_CONJUGATED", 0)
    search = gen.covers(edges(5), symmetric_group(5), (0, 2), fixed_by="(0 1)(2 3)", backend=Idle())
    assert search.verify().ok is False


def test_an_object_stands_for_its_group(backend):
    petersen = nx.petersen_graph()
    matchings = gen.covers({frozenset(edge): edge for edge in petersen.edges}, petersen)
    assert matchings.verify() == gen.Verification(1, 6, 6)
    rotation = [1, 2, 3, 4, 0, 6, 7, 8, 9, 5]
    fixed = gen.covers(
        {frozenset(edge): edge for edge in petersen.edges},
        petersen,
        times=(0, 3),
        fixed_by=PermutationGroup([rotation]),
    )
    assert fixed.verify() == gen.Verification(6, 8, 8)


def test_arcs_in_a_plane():
    points = [p for p in product(range(7), repeat=3) if next(filter(None, p), 0) == 1]
    lines = [
        frozenset(p for p in points if sum(map(int.__mul__, p, line)) % 7 == 0) for line in points
    ]
    through = {p: [line for line in lines if p in line] for p in points}
    found = gen.covers(through, iw.SetSystem(lines), times=(0, 2))
    assert Counter(map(len, found)) == {0: 1, 1: 1, 2: 1, 3: 1, 4: 1, 5: 1, 6: 3, 7: 1, 8: 1}


def test_domino_tilings_of_a_square():
    board = nx.grid_2d_graph(4, 4)
    dominoes = {frozenset(edge): edge for edge in board.edges}
    assert gen.covers(dominoes, board).verify() == gen.Verification(9, 36, 36)


def test_covering_designs():
    def count(size):
        return gen.covers(blocks(6, 3), symmetric_group(6), times=(1, None), size=size).count()

    assert (count(5), count(6)) == (0, 1)


def orthogonal_arrays(runs, factors, levels):
    rows = (frozenset(enumerate(row)) for row in product(range(levels), repeat=factors))
    pairs = {row: list(map(frozenset, combinations(row, 2))) for row in rows}
    group = groups.wreath_product(symmetric_group(levels), symmetric_group(factors))
    return gen.covers(pairs, group, runs // levels**2, max_multiplicity=None)


def test_repeated_candidates():
    assert [orthogonal_arrays(12, k, 2).count() for k in (3, 4, 5, 6)] == [2, 1, 2, 2]
    assert orthogonal_arrays(16, 5, 2).verify().ok
    twofold = gen.covers(blocks(7, 3), symmetric_group(7), 2, max_multiplicity=None)
    assert twofold.verify() == gen.designs(7, 3, 2).verify()
    multigraphs = gen.covers(edges(4), symmetric_group(4), (0, None), max_multiplicity=2)
    assert multigraphs.count() == gen.multigraphs(4, 2).count()


def test_a_set_of_times():
    even = gen.covers(edges(6), symmetric_group(6), {0, 2, 4})
    assert even.verify() == gen.Verification(16, 2**10, 2**10)
    # Nothing, the spheres on 4, 5 and 6 vertices, and the projective plane.
    surfaces = gen.covers(blocks(6, 3), symmetric_group(6), frozenset({0, 2}))
    assert sorted(map(len, surfaces)) == [0, 4, 6, 8, 8, 10]


@pytest.mark.parametrize(
    ("v", "k", "times", "size", "blocks_in_one", "classes"),
    [
        (10, 3, (0, 1), "max", 13, 2),
        (11, 3, (0, 1), "max", 17, 2),
        (11, 4, (0, 1), "max", 6, 1),
        (7, 3, (0, 2), "max", 14, 1),
        (7, 4, (1, None), "min", 5, 4),
        (9, 4, (1, None), "min", 8, 17),
    ],
)
def test_packing_and_covering_numbers(v, k, times, size, blocks_in_one, classes):
    search = gen.covers(blocks(v, k), symmetric_group(v), times, size)
    assert Counter(map(len, search)) == {blocks_in_one: classes}
    assert sum(search.part(i, 3).count() for i in range(3)) == classes


def test_local_search_may_settle_a_size(monkeypatch):
    monkeypatch.setattr(covers_module, "_HEAD_START", -0.01)
    for times, size, expected in [((0, 1), "max", 8), ((1, None), "min", 11)]:
        assert len(gen.covers(blocks(8, 3), symmetric_group(8), times, size).find()) == expected


def test_a_leave_of_one_edge_is_ruled_out_at_the_root():
    statement = Statement(blocks(17, 3), symmetric_group(17), (0, 1), (0, None))
    assert statement.bounded().sizes()[-1] == 45  # Johnson's bound
    assert not statement.bounded().of_size(45, 45).sizes()


def test_a_packing_far_below_its_bound():
    graph = nx.gnp_random_graph(16, 0.5, seed=1)
    stars = {v: [frozenset({v, w}) for w in graph[v]] for v in graph}
    cliques = Counter(map(len, nx.find_cliques(nx.complement(graph))))
    found = gen.covers(stars, PermutationGroup([], graph), (0, 1), "max")
    assert Counter(map(len, found)) == {max(cliques): cliques[max(cliques)]}


def mixed_blocks(v):
    """Blocks of two sizes, which cover their pairs and, as items of another kind, their points."""
    both = blocks(v, 3) | blocks(v, 4)
    return {block: [*pairs, *(("point", p) for p in block)] for block, pairs in both.items()}


def solids(v):
    quadruples = combinations(range(v), 4)
    return {frozenset(q): list(map(frozenset, combinations(q, 3))) for q in quadruples}


@pytest.mark.parametrize(
    ("candidates", "times", "copies", "fixed_by"),
    [
        (blocks(8, 3), (0, 1), 1, None),
        (blocks(6, 3), (0, 2), 2, None),
        (blocks(6, 3), (1, 3), 2, "(0 1 2)"),
        (blocks(6, 4), (2, 4), None, None),
        (blocks(7, 3), {0, 2}, 1, None),
        (blocks(5, 3), {1, 3, 5}, 3, None),
        (blocks(9, 3), (0, 1), 1, "(0 1 2 3)(4 5 6 7)"),
        (blocks(8, 4), (1, 3), 1, "(0 1 2 3 4 5 6)"),
        (solids(7), (0, 1), 1, None),
        (solids(6), (1, None), 1, None),
        (mixed_blocks(8), lambda x: (0, 1) if isinstance(x, frozenset) else (2, 3), 1, None),
        (mixed_blocks(6), lambda x: (1, 2) if isinstance(x, frozenset) else (0, 3), 1, None),
    ],
)
def test_bounds_lose_no_solution_of_any_size(candidates, times, copies, fixed_by):
    group = symmetric_group(len(frozenset().union(*candidates)))

    def search(size=None, where=None):
        options = {"max_multiplicity": copies, "where": where}
        return gen.covers(candidates, group, times, size, fixed_by, **options)

    counts = Counter(map(len, search()))
    assert Counter(map(len, search("max"))) == {max(counts): counts[max(counts)]}
    assert search("min").verify() == search(min(counts)).verify()
    for size in counts:
        found = search("max", lambda x, size=size: len(x) == size)
        assert sum(found.part(i, 2).count() for i in range(2)) == counts[size]


def test_an_extreme_size_is_proved_once_and_late(tmp_path):
    asked = []
    search = gen.covers(edges(5), symmetric_group(5), (0, 2), "max", where=asked.append)
    assert not asked
    assert search.count() == search.part(0, 2).count() == 0
    assert len(asked) == gen.graphs(5, max_degree=2).count()
    search = gen.covers(blocks(8, 3), symmetric_group(8), (1, None), "min")
    expected = gen.covers(blocks(8, 3), symmetric_group(8), (1, None), 11).verify()
    assert search.verify(jobs=2, journal=tmp_path / "journal") == expected
    assert search.verify(journal=tmp_path / "journal") == expected
    parts = [pickle.loads(pickle.dumps(search.part(i, 2))) for i in range(2)]
    assert sum(part.count() for part in parts) == expected.count


def test_extreme_sizes_at_the_edges():
    group = symmetric_group(3)
    for size in ("max", "min"):
        assert list(gen.covers({}, group, size=size)) == [()]
        assert gen.covers(edges(3), group, size=size).verify() == gen.Verification(0, 0, 0)
    assert list(gen.covers({0: [], 1: [], 2: []}, group, size="max")) == [(0, 1, 2)]
    least = gen.covers(edges(3), group, (5, None), "min", max_multiplicity=None)
    assert list(map(len, least)) == [8]
    for options in ({"size": "max"}, {"size": "min", "where": len}):
        with pytest.raises(InputError, match="unbounded"):
            gen.covers(edges(3), group, (5, None), max_multiplicity=None, **options)
    with pytest.raises(InputError, match="unknown size 'most'; choose from max, min"):
        gen.covers(edges(3), group, size="most")


def test_group_orders_beyond_a_word_and_beyond_the_kernels():
    singles = gen.covers({point: [] for point in range(24)}, symmetric_group(24), size=2)
    assert singles.tally() == {2 * math.factorial(22): 1}
    cyclic = gen.covers(blocks(19, 3), symmetric_group(19), fixed_by=cyclic_group(19))
    assert cyclic.tally() == {19: 1, 57: 2, 171: 1}


def test_repeats_need_a_limit():
    def search(times, size=None, limit=None):
        return gen.covers(edges(3), symmetric_group(3), times, size, max_multiplicity=limit)

    with pytest.raises(InputError, match=r"unbounded.*candidate frozenset\({0, 1}\)"):
        search((1, None))
    with pytest.raises(InputError, match="unbounded"):
        gen.covers({0: []}, symmetric_group(1), max_multiplicity=None)
    assert search((1, None), size=4).count() == 3
    for huge in (lambda: search(10**9), lambda: search((0, None), limit=10**30)):
        with pytest.raises(iw.errors.LimitError, match="could be chosen over"):
            huge()
    with pytest.raises(InputError, match="max_multiplicity must be at least 1"):
        search(1, limit=0)


def test_the_selected_backend_is_asked():
    class Counting(Backend):
        calls = 0

        def canonical_labeling(self, graph):
            return iw.backends.get_backend("native").canonical_labeling(graph)

        def automorphisms(self, graph):
            self.calls += 1
            return iw.backends.get_backend("native").automorphisms(graph)

    expected = list(gen.covers(edges(6), symmetric_group(6), times=(1, 2)))
    with iw.use_backend(Counting()) as backend:
        search = gen.covers(edges(6), symmetric_group(6), times=(1, 2))
    assert sorted(map(set, search), key=repr) == sorted(map(set, expected), key=repr)
    assert backend.calls > 1


@pytest.mark.parametrize("fixed_by", [None, PermutationGroup([{0: 1, 1: 0}])])
def test_long_runs(fixed_by, tmp_path):
    search = gen.covers(edges(6), symmetric_group(6), times=(0, 5), fixed_by=fixed_by)
    expected = search.verify()
    assert expected.labeled == 2 ** (11 if fixed_by else 15)
    assert search.verify(jobs=2, journal=tmp_path / "journal") == expected
    assert search.verify(journal=tmp_path / "journal") == expected
    with ThreadPoolExecutor(2) as executor:
        assert search.count(executor=executor) == expected.count
    assert pickle.loads(pickle.dumps(search)).count() == expected.count


@pytest.mark.parametrize("mapping", [dict, UserDict, MappingProxyType])
@pytest.mark.parametrize("items", [iter, lambda x: dict.fromkeys(x).keys()])
def test_items_from_iterators_last_into_a_pickle(mapping, items):
    lazily = mapping({block: items(pairs) for block, pairs in blocks(7, 3).items()})
    search = pickle.loads(pickle.dumps(gen.covers(lazily, symmetric_group(7), size=7)))
    assert search.verify() == gen.Verification(1, 30, 30)


def test_other_families_take_no_iterator_for_a_range():
    with pytest.raises(UnsupportedTypeError, match="must be an integer"):
        gen.molecules("C4H8", rings={3: iter([0, 2])})


@pytest.mark.filterwarnings("ignore:no candidate covers")
def test_entries_may_be_read_in_many_runs(monkeypatch):
    monkeypatch.setattr("isowrap.generate._engines.covers.statement._RUN", 3)
    for seed in range(4):
        check_against_brute_force(seed, has_options=seed % 2)
    heavy = {point: Counter({point: 200, "all": 40_000}) for point in range(4)}
    wanted = {"all": 80_000}
    assert gen.covers(heavy, symmetric_group(4), lambda x: wanted.get(x, (0, 200))).count() == 1
    for last in ([3, 3], [3, 0], [3]):
        with pytest.raises(InputError, match="but not its items"):
            gen.covers({p: [p, "a"] for p in range(3)} | {3: last}, symmetric_group(4))


def test_iterations_do_not_disturb_one_another():
    search = gen.covers(edges(5), symmetric_group(5), times=(0, 4))
    next(iter(search))
    pairs = list(zip(search, islice(search, 1, None), strict=False))
    assert [a for a, _ in pairs] + [pairs[-1][1]] == list(search)


def test_the_order_of_the_input_changes_no_result():
    given = {frozenset(edge): frozenset(edge) for edge in combinations("abcde", 2)}
    found = [
        list(map(set, gen.covers(candidates, symmetric_group("abcde"), times=(1, 2))))
        for candidates in (given, dict(reversed(given.items())))
    ]
    assert found[0] == found[1]


def test_groups_in_cycle_notation():
    assert gen.covers(edges(4), "(0,1,2,3), (0,1)", 2, fixed_by="(0,1)").count() == 1


def test_obvious_answers():
    group = symmetric_group(3)
    assert list(gen.covers({}, group)) == [()]
    assert list(gen.covers({}, PermutationGroup(), size=0, fixed_by=PermutationGroup())) == [()]
    assert list(gen.covers({}, group, size=1)) == []
    assert list(gen.covers(edges(3), group, times=0)) == [()]
    assert list(gen.covers(edges(3), group, size=10**30)) == []
    assert gen.covers(edges(3), group, times=3).verify() == gen.Verification(0, 0, 0)
    assert list(gen.covers({0: [], 1: [], 2: []}, group)) == [(), (0,), (0, 1), (0, 1, 2)]
    twice = {"a": ["x", "x"], "b": Counter(x=1, y=0), "c": iter("x")}
    assert list(gen.covers(twice, PermutationGroup(), times=2)) == [("a",), ("b", "c")]


SWAP = symmetric_group(2)
Tile = make_dataclass("Tile", ["cell"], frozen=True)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (({0: [0]}, SWAP), InputError, "candidate 0 to 1, which is not a candidate"),
        (({0: [0], 1: [0]}, SWAP), InputError, "item 0 to 1, which no candidate covers"),
        (({0: [0, 1], 1: [1]}, SWAP), InputError, "candidate 1 to 0, but not its items"),
        (({0: [0, 0], 1: [1]}, SWAP), InputError, "but not its items"),
        (({0: [0], 1: [1]}, SWAP, lambda item: item), InputError, "item 0 to 1, but their times"),
        (({"a": [0, 1]}, SWAP), InputError, "no candidate holds a point"),
        (([0, 1], SWAP), UnsupportedTypeError, "must map each candidate"),
        (({0: 0, 1: 1}, SWAP), UnsupportedTypeError, "items of the candidate 0 must be"),
        (({0: [[0]], 1: [[1]]}, SWAP), UnsupportedTypeError, "tuples and frozensets"),
        (({Tile(0): [0], Tile(1): [1]}, SWAP), UnsupportedTypeError, "dataclass"),
        (({0: {"a": 2}, 1: {"a": 2}}, SWAP), UnsupportedTypeError, r"use Counter\(items\)"),
        (({}, ["(0 1)"]), UnsupportedTypeError, r"use PermutationGroup\(generators\)"),
        (({}, 2), UnsupportedTypeError, "symmetry must be"),
        (({}, SWAP, -1), InputError, "times must be at least 0"),
        (({}, SWAP, 1.5), UnsupportedTypeError, "integer or a pair"),
        (({}, SWAP, set()), InputError, "empty set"),
        (({}, SWAP, {0, 1.5}), UnsupportedTypeError, "a member of times"),
        (({0: [0], 1: [1]}, SWAP, [{0, 3}, {0, 1, 3}].__getitem__), InputError, "times differ"),
        (({}, SWAP, (2, 1)), InputError, "low <= high"),
        (({}, SWAP, (0, 1, 2)), InputError, "integer or a pair"),
        (({0: [0], 1: [1]}, SWAP, lambda item: None), UnsupportedTypeError, r"times\(0\)"),
        (({}, SWAP, 1, -1), InputError, "size must be at least 0"),
        (({}, SWAP, 1, None, 2), UnsupportedTypeError, "fixed_by must be a Permutation"),
        (({}, SWAP, 1, None, groups.cyclic_group(3)), InputError, "must be a subgroup"),
    ],
)
def test_mistakes_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        gen.covers(*arguments)


def triangles_of(G):
    found = (clique for clique in nx.enumerate_all_cliques(G) if len(clique) == 3)
    return {frozenset(t): list(map(frozenset, combinations(t, 2))) for t in found}


@pytest.mark.filterwarnings("error")
def test_items_that_no_candidate_lists_must_be_covered_too():
    paw = nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3)])
    edges = list(map(frozenset, paw.edges))
    report = gen.covers(triangles_of(paw), paw, items=edges).verify()
    assert (report.ok, report.count) == (True, 0)
    assert gen.covers(triangles_of(paw), paw, (0, 1), items=iter(edges)).count() == 2
    assert gen.covers({}, iw.Graph(2), items=range(2)).count() == 0
    assert gen.covers({}, iw.Graph(2), items=[]).count() == 1
    with pytest.raises(InputError, match=r"covers frozenset.*not among the items"):
        gen.covers(triangles_of(paw), paw, items=edges[1:])
    with pytest.raises(InputError, match="takes the item 0 to 1, which is not among the items"):
        gen.covers({}, iw.Graph(2), items=[0])
    with pytest.raises(InputError, match=r"times=items\.get"):
        gen.covers({}, iw.Graph(2), items={0: 2, 1: 2})


PAW = iw.Graph(4, [(0, 1), (1, 2), (0, 2), (2, 3)])
SIDES = [frozenset(pair) for pair in combinations(range(3), 2)]
CYCLE = [(0, 1), (1, 2), (2, 0)]


@pytest.mark.parametrize(
    ("items", "symmetry", "omitted"),
    [
        (SIDES, PAW, r"frozenset\({2, 3}\)"),
        ([("edge", side) for side in SIDES], PAW, r"\('edge', frozenset\({2, 3}\)\)"),
        (SIDES, iw.Graph(4, PAW.edges, edge_colors="aaab"), r"frozenset\({2, 3}\)"),
        (SIDES, iw.Structure(set(map(frozenset, PAW.edges)), 4), r"frozenset\({2, 3}\)"),
        (CYCLE, iw.Structure(([], {*CYCLE, (3, 2)}), 4), r"\(3, 2\)"),
        ([0, 1, 2], PAW, "3"),
        ([0, 1, 2], groups.PermutationGroup([{0: 1, 1: 0}], 4), "3"),
        (CYCLE, iw.Graph(4, [*CYCLE, (3, 2)], directed=True), r"\(3, 2\)"),
        (SIDES, iw.SetSystem([*SIDES, {2, 3, 4}]), r"frozenset\({2, 3, 4}\)"),
    ],
)
def test_an_item_that_seems_left_out_gives_a_warning(items, symmetry, omitted):
    with pytest.warns(UserWarning, match=f"no candidate covers {omitted},.*items="):
        assert gen.covers({frozenset(range(3)): items}, symmetry).count() == 1


def test_no_items_at_all_give_a_warning():
    with pytest.warns(UserWarning, match=r"no candidate covers frozenset\({0, 1}\)"):
        gen.covers(triangles_of(nx.cycle_graph(5)), nx.cycle_graph(5))


@pytest.mark.filterwarnings("error")
def test_no_warning_where_nothing_is_left_out():
    triangle = {frozenset(range(3)): SIDES}
    assert gen.covers(triangle, PAW, times=(0, 1)).count() == 2
    assert gen.covers(triangle, PAW, times=dict.fromkeys(SIDES, 1).__getitem__).count() == 1
    assert gen.covers(triangle, PAW, items=SIDES).count() == 1
    path = nx.path_graph(5)  # its odd vertices are lines, which the even ones must hit
    assert gen.covers({v: list(path[v]) for v in (0, 2, 4)}, path).count() == 2


def test_collections_that_would_be_read_as_something_else():
    pd = pytest.importorskip("pandas")
    with pytest.warns(UserWarning, match=r"write \['ab'\]"):
        gen.covers({"ab": "ab"}, PermutationGroup([], ["ab"]), times=(0, 1))
    frame = pd.DataFrame({0: [1, 1], 1: [1, 1]})
    for call in (
        lambda: gen.covers({0: frame}, iw.Graph(1)),
        lambda: gen.covers({}, iw.Graph(2), items=frame),
        lambda: gen.covers(frame, iw.Graph(2)),
        lambda: gen.graphs_with_degrees(frame),
        lambda: gen.graphs(3, forbid=frame),
    ):
        with pytest.raises(UnsupportedTypeError):
            call()
    assert gen.graphs_with_degrees(pd.Series([2, 2, 2])).count() == 1
