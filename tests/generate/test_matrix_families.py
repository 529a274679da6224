"""Matrices, set systems, designs and codes against brute force and published counts."""

import itertools
from collections import Counter

import numpy as np
import pytest

import isowrap as iw
from isowrap import generate as gen
from isowrap._runtime import jit
from isowrap.errors import InputError, LimitError
from isowrap.generate._engines.orderly import candidates, extremal
from isowrap.generate._search.search import plan_of

METHODS = ["augmentation", "orderly", "classical"]
compiled = pytest.mark.skipif(not jit.installed(), reason="too slow without Numba")

# Al-Azemi's table 1: rows, row sum, columns, classes.
SMALL_ROWS = [
    *[(2, r, 2 * r, 1) for r in range(2, 7)],
    *[(3, r, 3 * r, 1) for r in range(2, 5)],
    *[(4, 2, 4, 2), (4, 3, 6, 3), (4, 2, 8, 1), (4, 4, 8, 4), (4, 5, 10, 5), (4, 3, 12, 1)],
    *[(4, 6, 12, 7), (5, 2, 5, 2), (5, 2, 10, 1), (5, 4, 10, 7), (6, 2, 6, 4), (6, 3, 6, 7)],
    *[(6, 4, 8, 19), (6, 3, 9, 9), (6, 5, 10, 46), (6, 2, 12, 1), (6, 4, 12, 24), (6, 6, 12, 132)],
    *[(7, 2, 7, 4), (7, 3, 7, 16), (8, 2, 8, 7), (8, 3, 8, 51), (8, 4, 8, 194), (8, 3, 12, 32)],
    *[(9, 2, 9, 8), (9, 3, 9, 224), (10, 2, 10, 12), (11, 2, 11, 14), (12, 2, 12, 21)],
]
LARGER_ROWS = [
    *[(8, 5, 10, 3_144), (8, 6, 12, 65_548), (9, 4, 9, 3_529), (9, 4, 12, 22_670)],
    *[(10, 3, 10, 1_165), (10, 4, 10, 121_790), (11, 3, 11, 7_454), (12, 3, 12, 56_349)],
]


@pytest.mark.parametrize(
    "table", [SMALL_ROWS, pytest.param(LARGER_ROWS, marks=compiled)], ids=["small", "larger"]
)
def test_al_azemi(table):
    for m, r, n, count in table:
        report = gen.matrices(m, n, r, m * r // n, backend="auto").verify()
        assert (report.ok, report.count) == (True, count), (m, r, n)


def least_form(rows):
    """The least matrix of a class, by trying every order of the rows."""
    return min(tuple(sorted(zip(*order, strict=True))) for order in itertools.permutations(rows))


@pytest.mark.parametrize("method", METHODS)
def test_matrices_are_those_of_brute_force(method):
    for m, n in itertools.product(range(4), range(5)):
        rows = list(itertools.product([0, 1], repeat=n))
        everything = list(itertools.combinations_with_replacement(rows, m))
        for r, c in itertools.product([None, *range(n + 2)], [None, *range(m + 2)]):
            expected = {
                least_form(matrix)
                for matrix in everything
                if r is None or all(sum(row) == r for row in matrix)
                if c is None or all(sum(row[j] for row in matrix) == c for j in range(n))
            }
            search = gen.matrices(m, n, r, c, method=method)
            assert {matrix.array.shape for matrix in search} <= {(m, n)}
            found = [least_form(matrix.array.tolist()) for matrix in search]
            assert sorted(found) == sorted(expected), (m, n, r, c)
            assert search.verify().ok, (m, n, r, c)


@pytest.mark.parametrize("method", METHODS)
def test_methods_agree_on_every_backend(backend, method):
    search = gen.matrices(6, 6, 3, 3, method=method)
    assert len(set(map(iw.certificate, search))) == search.verify().count == 7
    assert gen.matrices(4, 3, method=method).count() == 87
    assert gen.designs(7, 3, 1, method=method).count() == 1
    assert gen.codes(5, 4, 3, method=method).count() == 1


@compiled
def test_free_and_symmetric_matrices():
    with iw.use_backend("auto"):
        for search, count in [
            (gen.matrices(6, 6), 251_610),
            (gen.matrices(9, 9, 4, 4, method="augmentation"), 3_529),
            (gen.matrices(20, 20, 2, 2), 137),
            (gen.matrices(62, 62, 61, 61), 1),
            (gen.matrices(1, 62), 63),
            (gen.matrices(1, 62, method="augmentation"), 63),
        ]:
            report = search.verify()
            assert (report.ok, report.count) == (True, count), search


def test_batches_have_a_mask_for_each_row():
    search = gen.matrices(6, 4, 2, 3)
    masks = np.concatenate(list(search.batches()))
    assert [iw.Matrix(rows[:, None] >> np.arange(4) & 1) for rows in masks] == list(search)


@pytest.mark.parametrize("method", METHODS)
def test_set_systems(method):
    # Sets of pairs are graphs; there are 2,136 3-uniform hypergraphs on 6 points.
    counts = [gen.set_systems(5, b, block_size=2, method=method).count() for b in range(12)]
    assert counts == [1, 1, 2, 4, 6, 6, 6, 4, 2, 1, 1, 0]
    assert sum(gen.set_systems(3, b, method=method).count() for b in range(9)) == 80
    for points, blocks, size, repeats in itertools.product(
        range(4), range(4), [None, 0, 2], [False, True]
    ):
        search = gen.set_systems(points, blocks, block_size=size, repeats=repeats, method=method)
        assert search.verify().ok, search
        assert all((len(x.points), len(x.blocks)) == (points, blocks) for x in search)


@pytest.mark.parametrize(
    ("v", "k", "lam", "count"),
    [
        *[(2, 2, 3, 1), (4, 4, 2, 1), (4, 3, 2, 1), (5, 2, 1, 1), (6, 3, 2, 1), (7, 4, 2, 1)],
        *[(7, 3, 2, 4), (8, 4, 3, 4), (9, 3, 2, 36), (9, 4, 3, 11), (9, 5, 5, 11)],
        *[(8, 3, 1, 0), (3, 4, 1, 0), (16, 6, 1, 0), (22, 7, 2, 0)],
        pytest.param(13, 3, 1, 2, marks=compiled),
        pytest.param(15, 3, 1, 80, marks=compiled),
    ],
)
def test_designs(v, k, lam, count):
    designs = list(gen.designs(v, k, lam, backend="auto"))
    assert len(designs) == count
    for design in designs:
        pairs = Counter(p for block in design.blocks for p in itertools.combinations(block, 2))
        assert {len(block) for block in design.blocks} == {k}
        assert pairs == dict.fromkeys(itertools.combinations(range(v), 2), lam)


def largest_relabeling(rows, width):
    """Over all orders of the rows, with the columns sorted to suit. Column 0 counts most."""
    ones = np.array(rows)[:, None] >> np.arange(width) & 1
    values = 1 << np.arange(len(rows))[::-1]
    columns = -np.sort(-(values @ ones[list(itertools.permutations(range(len(rows))))]))
    images = columns[:, None, :] & values[:, None] != 0
    keys = (images @ (1 << np.arange(width)[::-1])).tolist()
    return (images[keys.index(max(keys))] @ (1 << np.arange(width))).tolist()


@pytest.mark.parametrize("parameters", [(5, 2, 2), (6, 3, 6), (7, 3, 3), (9, 4, 3), (10, 4, 2)])
def test_a_partial_design_is_kept_exactly_if_it_is_largest(parameters):
    search = plan_of(gen.designs(*parameters, backend="auto")).tree
    nodes = search.roots()
    for level in range(min(search.depth, 6)):
        offered = np.concatenate(list(search._descendants(nodes, level + 1, tested=False))).tolist()
        nodes = np.concatenate(list(search.children(level, nodes)))
        width = search.rules.width
        assert nodes.tolist() == [x for x in offered if x == largest_relabeling(x, width)]


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [(candidates, "_BATCH", 1), (candidates, "_TOTAL_BITS", 56), (extremal, "_KEPT_ORDERS", 2)],
)
def test_designs_with_little_room_for_batches_lanes_or_orders(monkeypatch, module, name, value):
    def listed():
        searches = [gen.designs(*x, backend="auto") for x in [(6, 3, 6), (7, 3, 3), (9, 3, 1)]]
        return [np.concatenate(list(search.batches())).tolist() for search in searches]

    with jit.mode("never"):
        usual = listed()
        monkeypatch.setattr(module, name, value)
        assert listed() == usual
    assert list(map(len, usual)) == [6, 10, 1]


def distance_of(words):
    pairs = itertools.combinations(words, 2)
    return min((sum(x != y for x, y in zip(a, b, strict=True)) for a, b in pairs), default=99)


@pytest.mark.parametrize(("length", "q", "most"), [(1, 3, 4), (3, 2, 9), (2, 3, 5), (3, 3, 2)])
def test_codes_are_those_of_brute_force(length, q, most):
    space = list(itertools.product(range(q), repeat=length))
    for size in range(1, most + 1):
        classes = {
            iw.certificate(iw.Code(words, q)): distance_of(words)
            for words in itertools.combinations(space, size)
        }
        for distance, method in itertools.product(range(1, length + 2), METHODS):
            found = map(iw.certificate, gen.codes(length, size, distance, q, method=method))
            expected = [key for key, actual in classes.items() if actual >= distance]
            assert sorted(found) == sorted(expected), (size, distance, method)


def test_published_codes():
    with iw.use_backend("auto"):
        assert sum(gen.codes(4, size, 1).count() for size in range(17)) == 402
        assert gen.codes(4, 9, 3, q=3).count() == 1
        (hamming,) = gen.codes(7, 16, 3)
        assert distance_of(hamming.words.tolist()) == 3
        assert gen.codes(7, 17, 3).count() == 0
        assert gen.codes(0, 1, 1).count() == 1


@compiled
def test_optimal_codes_of_length_eight():
    assert gen.codes(8, 20, 3, backend="auto").count() == 5


def test_only_binary_codes_have_masks():
    assert [batch.tolist() for batch in gen.codes(3, 2, 3).batches()] == [[[0, 7]]]
    with pytest.raises(InputError, match="not binary"):
        next(gen.codes(2, 3, 2, q=3).batches())


def test_refusals():
    assert gen.matrices(100, 100, 3, 4).count() == 0
    with pytest.raises(LimitError, match="at most 62 columns, not 63"):
        gen.matrices(2, 63)
    with pytest.raises(LimitError, match="at most 62 blocks, not 70"):
        gen.designs(21, 3, 1)
    with pytest.raises(LimitError, match="at most 62 words"):
        gen.codes(7, 64, 2)
    with pytest.raises(InputError, match="row_sum must be at least 0"):
        gen.matrices(2, 2, row_sum=-1)
    with pytest.raises(InputError, match="q must be at least 2"):
        gen.codes(3, 2, 1, q=1)


def test_augmentation_with_a_backend_does_not_list_the_orbits_of_equal_columns():
    options = {"method": "augmentation", "backend": "native"}
    assert gen.matrices(1, 30, row_sum=15, **options).count() == 1
    assert gen.designs(4, 2, 4, **options).count() == 1
