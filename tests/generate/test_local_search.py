import random
from collections import Counter
from itertools import combinations, islice, product

import numpy as np
import pytest
from generate.test_covers import SLOW, blocks, edges, images_under, random_problem, solutions

from isowrap import generate as gen
from isowrap._runtime import jit
from isowrap.generate._engines.covers import attempts
from isowrap.generate._search.search import plan_of
from isowrap.groups import PermutationGroup, cyclic_group, symmetric_group

pytestmark = pytest.mark.filterwarnings("ignore:no candidate covers")
needs_numba = pytest.mark.skipif(not jit.installed(), reason="takes too long in the interpreter")


def attempted(search, seed, batches):
    """The objects in the first batches, none of which has a flaw."""
    plan = plan_of(search)
    for rows in filter(len, islice(plan.tree.attempts(random.Random(seed)), batches)):
        assert plan.family.flaw(rows) is None
        yield from plan.family.objects(rows)


def random_searches(seed):
    """A search and its labeled solutions, without and with a prescribed group."""
    rng = random.Random(seed)
    sets = [{0, 2}, {0, 2}, {0, 3}, {1, 3}, {0, 1, 4}, (0, 4), 4] * (seed % 2)
    candidates, group, times, size = random_problem(rng, 7 if sets else 10, sets)
    copies = rng.choice([1, 2, 3]) if sets else 1
    labeled = solutions(candidates, times, size, copies)
    yield gen.covers(candidates, group, times, size, max_multiplicity=copies), labeled
    subgroup = PermutationGroup(rng.choices(list(group), k=1), group.points)
    moved = images_under(subgroup.generators, candidates)
    search = gen.covers(candidates, group, times, size, subgroup, max_multiplicity=copies)
    yield search, {x for x in labeled if set(moved(x)) <= {x}}


@pytest.fixture
def early_subgroups(monkeypatch):
    """Small problems, too, get to the subgroups within a few batches."""
    monkeypatch.setattr(attempts, "_CALL", 50)
    monkeypatch.setattr(attempts, "_FIRST_TURN", 10)


@pytest.mark.usefixtures("early_subgroups")
def test_random_problems_against_brute_force():
    for seed in range(3000 if SLOW else 60):
        for search, labeled in random_searches(seed):
            assert set(attempted(search, seed, 40)) <= labeled, seed
            # The empty set is left to the tree, whose root it is.
            assert labeled <= {()} or next(attempted(search, seed, 3000)) in labeled, seed


@needs_numba
@pytest.mark.usefixtures("early_subgroups")
def test_a_seed_gives_the_same_compiled_or_not():
    for seed in range(300 if SLOW else 12):
        for search, _ in random_searches(seed):
            with jit.mode("never"):
                interpreted = list(attempted(search, seed, 20))
            with jit.mode("always"):
                assert list(attempted(search, seed, 20)) == interpreted, seed


def test_flaws_are_those_of_brute_force():
    for seed in range(400 if SLOW else 30):
        search, labeled = next(random_searches(seed))
        family, rng = plan_of(search).family, random.Random(seed)
        count = len(family.statement.given)
        for _ in range(30):
            row = np.array([[*rng.choices(range(count), k=count and rng.randint(0, 4)), -1]])
            assert (family.flaw(row) is None) == (next(family.objects(row)) in labeled), seed


def test_flaws_name_their_cause(monkeypatch):
    def flaw(*chosen, **options):
        family = plan_of(gen.covers(edges(4), symmetric_group(4), **options)).family
        monkeypatch.setattr(family, "chosen", lambda row: row)
        return family.flaw(np.array([chosen]))

    assert flaw(0, 5) is None
    assert flaw(0, 1) == "has the item 0 covered 2 times"
    assert flaw(0, times={0, 2}) == "has the item 0 covered 1 time"
    assert flaw(0, 0, times=(0, 2)) == "has 2 copies of frozenset({0, 1})"
    assert flaw(0, times=(0, 1), size=2) == "has the size 1, not 2"
    assert "is not kept by the element" in flaw(0, 5, fixed_by=cyclic_group(4))


def test_every_solution_comes_in_time():
    for times in [1, (0, 1), (1, None), {0, 2}]:
        search = gen.covers(edges(4), symmetric_group(4), times)
        missing = solutions(edges(4), times, None)
        found = attempted(search, 0, 50_000)
        while missing:
            missing.discard(next(found))


def test_counts_too_large_for_the_kernel_are_left_to_the_tree():
    search = gen.covers({0: Counter(a=1 << 58)}, symmetric_group(1), times=1 << 58)
    assert list(attempted(search, 0, 5)) == []


@pytest.mark.parametrize(
    ("v", "k", "options"),
    [
        (21, 3, {}),
        (19, 3, {"fixed_by": PermutationGroup([{p: p ^ 1 for p in range(16)}])}),
        (12, 3, {"times": (0, 1), "size": 20}),
        pytest.param(11, 4, {"times": (1, None), "size": 11}, marks=needs_numba),
        pytest.param(25, 4, {}, marks=needs_numba),
    ],
)
def test_designs(v, k, options):
    found = gen.covers(blocks(v, k), symmetric_group(v), **options).find(seed=0)
    counts = Counter(pair for block in found for pair in combinations(sorted(block), 2))
    low, high = options.get("times", (1, 1))
    assert all(low <= counts[pair] <= (high or v) for pair in combinations(range(v), 2))
    assert len(found) == options.get("size", len(found))


def test_ready_made_families():
    square = gen.latin_squares(9).find(seed=0)
    cells = [(r, c, square.array[r, c]) for r, c in product(range(9), repeat=2)]
    assert all(len({(x[i], x[j]) for x in cells}) == 81 for i, j in combinations(range(3), 2))
    code = next(attempted(gen.linear_codes(8, 4, 4), 0, 100))
    words = np.array(list(product(range(2), repeat=4))) @ code.generator % 2
    assert Counter(words.sum(axis=1).tolist()) == {0: 1, 4: 14, 8: 1}
