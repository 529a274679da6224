import itertools
import math
import pickle
import random
import tracemalloc
from functools import reduce
from operator import mul

import numpy as np
import pytest
from group_support import as_tuples, closure, random_permutation, sample_groups

from isowrap import groups
from isowrap.errors import InputError, LimitError
from isowrap.groups import Permutation, PermutationGroup, _chain
from isowrap.groups._chain import StabilizerChain

M24 = [
    {i: (i + 1) % 23 for i in range(23)},
    {
        cycle[i - 1]: cycle[i]
        for cycle in [
            (2, 16, 9, 6, 8),
            (3, 12, 13, 18, 4),
            (7, 17, 10, 11, 22),
            (14, 19, 21, 20, 15),
        ]
        for i in range(5)
    },
    {0: 23, 23: 0} | {i: -pow(i, -1, 23) % 23 for i in range(1, 23)},
]


def test_order_elements_membership_and_orbits_match_brute_force():
    rng = random.Random(1)
    for group, elements in sample_groups(150):
        listed = as_tuples(group)
        assert group.order == len(listed) == len(elements)
        assert set(listed) == elements
        assert listed[0] == tuple(group.points)
        for _ in range(10):
            g = random_permutation(rng, group.degree)
            assert (g in group) == (g in elements)
        orbits = sorted({tuple(sorted({g[p] for g in elements})) for p in group.points})
        assert group.orbits == list(map(list, orbits))
        assert all(group.orbit(cell[-1]) == cell for cell in group.orbits)


def test_point_stabilizers_match_brute_force():
    rng = random.Random(2)
    for group, elements in sample_groups(150):
        fixed = rng.choices(group.points, k=min(group.degree, rng.randint(0, 3)))
        expected = {g for g in elements if all(g[p] == p for p in fixed)}
        stabilizer = group.stabilizer(*fixed)
        assert stabilizer.order == len(expected)
        assert closure([list(g.values()) for g in stabilizer.generators], group.degree) == expected


def test_a_chain_survives_changes_of_base_between_new_generators():
    rng = random.Random(3)
    for _ in range(100):
        chain, generators = StabilizerChain(6), []
        for _ in range(3):
            before = closure(generators, 6)
            generators.append(random_permutation(rng, 6))
            assert chain.enter(np.array(generators[-1])) == (generators[-1] not in before)
            base = rng.sample(range(6), rng.randint(0, 6))
            elements = closure(generators, 6)
            assert chain.order == len(elements)
            chain = chain.change_base(base)
            assert chain.base[: len(base)].tolist() == base
            assert sorted(map(tuple, chain.table().tolist())) == sorted(elements)
            fixing = [g for g in elements if all(g[p] == p for p in base[:2])]
            assert chain.subgroup_order(len(base[:2])) == len(fixing)


def test_published_orders():
    mathieu = PermutationGroup(M24, 24)
    orders = [mathieu.stabilizer(*range(k)).order for k in range(4)]
    assert orders == [244_823_040, 10_200_960, 443_520, 20_160]
    assert PermutationGroup([[*range(1, 40), 0], {0: 1, 1: 0}]).order == math.factorial(40)
    assert PermutationGroup([[*range(1, 21), 0], {0: 1, 1: 2, 2: 0}]).order * 2 == math.factorial(
        21
    )


def test_a_group_of_large_degree_lists_each_element_once_and_starts_at_once():
    for group, elements in sample_groups(25):
        padded = PermutationGroup(map(dict, group.generators), 150)
        listed = [g[: group.degree] for g in as_tuples(padded)]
        assert sorted(listed) == sorted(elements)
    swaps = PermutationGroup([{i: i + 1, i + 1: i} for i in range(4999)])
    for huge in (swaps, groups.symmetric_group(5000)):
        assert len(set(itertools.islice(huge, 200))) == 200


@pytest.mark.parametrize(
    ("group", "order"), [(groups.dihedral_group(5000), 2), (groups.cyclic_group(100_000), 1)]
)
def test_a_level_takes_memory_linear_in_the_degree(group, order):
    tracemalloc.start()
    stabilizer = group.stabilizer(7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * group.degree
    assert stabilizer.order == order
    assert PermutationGroup(group.generators[:1]).order == group.degree
    assert PermutationGroup(stabilizer.generators, group.degree).order == order
    assert group.generators[0] ** 3001 in group
    assert {0: 1, 1: 0} not in group


def test_orders_from_generators_alone_agree_with_sympy():
    sympy = pytest.importorskip("sympy.combinatorics")
    rng = random.Random(5)
    parts = [groups.symmetric_group(3), groups.cyclic_group(4), groups.dihedral_group(5)]
    for _ in range(40):
        whole = groups.wreath_product(*rng.choices(parts, k=2))
        whole = groups.direct_product(whole, groups.cyclic_group(rng.randint(1, 60)))
        points = rng.sample(whole.points, whole.degree)
        products = [rng.choices(whole.generators, k=9) for _ in range(rng.randint(1, 3))]
        group = PermutationGroup([dict(reduce(mul, factors)) for factors in products], points)
        images = [[points.index(g[point]) for point in points] for g in group.generators]
        truth = sympy.PermutationGroup([*map(sympy.Permutation, images or [range(len(points))])])
        assert group.order == truth.order()
        assert group.stabilizer(points[-1]).order == truth.stabilizer(len(points) - 1).order()


def test_a_chain_that_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(_chain, "_MOST_IMAGES", 1000)
    assert PermutationGroup([{0: 1, 1: 0}, {1: 2, 2: 1}], 100).order == 6
    with pytest.raises(LimitError, match="stabilizer chain"):
        groups.dihedral_group(100).stabilizer(0)


def test_permutations_compose_as_functions():
    p, q = Permutation("bca", points="abc"), Permutation({"a": "b", "b": "a"}, points="abc")
    assert all((p * q)[x] == p(q(x)) for x in "abc")
    assert p * p.inverse() == Permutation("abc", points="abc")
    assert str(p) == "(a b c)"
    assert len({p, Permutation({"c": "a", "a": "b", "b": "c"})}) == 1


@pytest.mark.parametrize(
    ("generators", "points", "message"),
    [
        ([[0, 0, 1]], None, "not one to one"),
        ([[0, 1, 3]], None, "3 is not one of"),
        ([[-1, 0]], None, "-1 is not one of"),
        ([[0.5, 0]], None, "0.5 is not one of"),
        ([[[0], [1]]], None, "not a permutation"),
        ([{0: 1}], None, "not a permutation"),
        ([[1, 0], [1, 2, 0]], None, "has degree 3, but the group has degree 2"),
        ([[1, 0]], 3, "has degree 2"),
        ([1, 0], None, "a mapping or a sequence"),
        ([{0, 1}], None, "a mapping or a sequence"),
        (3, None, "generators must be a collection"),
        ([], "aa", "listed twice"),
        ([], -1, "a count or a collection"),
        ([], [[0]], "hashable"),
    ],
)
def test_bad_generators_are_named(generators, points, message):
    with pytest.raises(InputError, match=message):
        PermutationGroup(generators, points)


def test_what_is_no_permutation_is_no_member():
    group = groups.symmetric_group(3)
    assert not any(x in group for x in (None, [0, 1], [0, 0, 1], {0: 5, 5: 0}, "abc"))


def regenerated(group):
    """The same generators with no claim about their order."""
    return PermutationGroup(map(dict, group.generators), group.points)


@pytest.mark.parametrize("n", range(7))
def test_named_groups(n):
    rotations = {tuple((i + k) % n for i in range(n)) for k in range(n)} or {()}
    for group, elements in [
        (groups.symmetric_group(n), set(itertools.permutations(range(n)))),
        (groups.cyclic_group(n), rotations),
        (groups.dihedral_group(n), rotations | {g[::-1] for g in rotations}),
    ]:
        assert group.order == len(elements)
        assert set(as_tuples(regenerated(group))) == elements
        assert pickle.loads(pickle.dumps(group)) == group
        assert group.stabilizer(*range(n // 2)) == regenerated(group).stabilizer(*range(n // 2))


def test_a_large_symmetric_group_needs_no_chain():
    fixing = groups.symmetric_group(3000).stabilizer(5, 7)
    assert fixing.order == math.factorial(2998)
    assert {0: 1, 1: 0} in fixing
    assert {0: 5, 5: 0} not in fixing


def test_products_have_the_orders_they_claim():
    small = [group for group, _ in sample_groups(12, most=12) if group.degree <= 5]
    for a, b in itertools.product(small, repeat=2):
        for product in (
            groups.direct_product(a, b),
            groups.direct_product(a, b, on_tuples=True),
            groups.wreath_product(a, b),
        ):
            assert product.order == regenerated(product).order
        assert groups.direct_product(a, b).order == a.order * b.order
    assert groups.wreath_product(groups.cyclic_group(3), groups.cyclic_group(2)).order == 18
    assert groups.direct_product().order == 1


def test_induced_actions_match_brute_force():
    for group, elements in sample_groups(40, most=60):
        for induced, arrange in [
            (group.on_pairs(), sorted),
            (group.on_pairs(ordered=True), list),
            (group.on_subsets(3), sorted),
            (group.on_subsets(group.degree), sorted),
        ]:
            expected = {
                tuple(tuple(arrange(g[p] for p in item)) for item in induced.points)
                for g in elements
            }
            assert induced.order == len(expected)
            assert set(as_tuples(induced)) == expected


def test_bad_actions_are_named():
    square = groups.dihedral_group(4)
    with pytest.raises(InputError, match="which is not an item"):
        square.acting_on([(0, 1)])
    with pytest.raises(InputError, match="not one to one"):
        square.acting_on("ab", lambda g, item: "a")
    with pytest.raises(InputError, match="must be a PermutationGroup"):
        groups.wreath_product(square, 3)
    with pytest.raises(LimitError, match="would have"):
        groups.symmetric_group(60).on_subsets(30)
