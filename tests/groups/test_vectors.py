import itertools
import math

import numpy as np
import pytest
from group_support import burnside_subsets, sample_groups

import isowrap as iw
from isowrap import generate as gen
from isowrap import groups
from isowrap._runtime.jit import Stride
from isowrap.errors import InputError, LimitError
from isowrap.generate._engines import sweep
from isowrap.groups import PermutationGroup, VectorClosure, vector_orbits


def brute_orbits(vectors, elements):
    found, seen = [], set()
    for vector in vectors:
        if vector not in seen:
            orbit = {tuple(vector[point] for point in g) for g in elements}
            seen |= orbit
            found.append((vector, len(orbit)))
    return found


def test_vorb1_and_vorb2_match_brute_force_and_burnside():
    for group, elements in sample_groups(40, most=120):
        for weight in range(group.degree + 2):
            vectors = [
                v for v in itertools.product((0, 1), repeat=group.degree) if sum(v) == weight
            ]
            expected = brute_orbits(vectors, elements)
            assert len(expected) == burnside_subsets(elements, weight)
            assert list(vector_orbits(group, vectors)) == expected
            search = gen.vector_orbits(group, weight)
            assert list(search) == expected
            masks = [mask for batch in search.batches() for [mask] in batch.tolist()]
            assert masks == [sum(bit << i for i, bit in enumerate(v)) for v, _ in expected]
            assert search.verify()


def test_graphs_on_eight_vertices():
    on_edges = groups.symmetric_group(8).on_pairs()
    found = [list(gen.vector_orbits(on_edges, m)) for m in range(8)]
    assert list(map(len, found)) == [1, 1, 2, 5, 11, 24, 56, 115]
    sizes = [sum(size for _, size in orbits) for orbits in found]
    assert sizes == [math.comb(28, m) for m in range(8)]


def test_stages_in_numpy_give_the_same_orbits(monkeypatch):
    on_edges = groups.symmetric_group(6).on_pairs()
    monkeypatch.setattr(sweep, "is_compiled", lambda kernel: False)
    monkeypatch.setattr(sweep.Pace, "stride", lambda *_: Stride(5, 5))
    for weight in (4, 7, 8, 12):
        vectors = (v for v in itertools.product((0, 1), repeat=15) if sum(v) == weight)
        assert list(gen.vector_orbits(on_edges, weight)) == list(vector_orbits(on_edges, vectors))


def test_long_vectors_and_more_orbits_than_a_batch():
    for weight in (2, 198):
        sizes = [size for _, size in gen.vector_orbits(groups.cyclic_group(200), weight)]
        assert sorted(sizes) == [100] + [200] * 99
    assert gen.vector_orbits(PermutationGroup([], 14), 6).count() == math.comb(14, 6)


def test_bits_that_will_not_fit_are_refused_at_once():
    with pytest.raises(LimitError, match="vectors of length 66 and weight 33 need"):
        gen.vector_orbits(groups.symmetric_group(12).on_pairs(), 33)
    with pytest.raises(LimitError, match="need about"):
        gen.vector_orbits(groups.cyclic_group(2000), 1000)


def test_vorb3_over_any_alphabet():
    for group, elements in sample_groups(25, most=60):
        vectors = list(itertools.islice(itertools.product("a2é", repeat=group.degree), 0, 900, 7))
        closure = VectorClosure(group)
        replies = [closure.add(vector) for vector in vectors]
        expected = dict(brute_orbits(vectors, elements))
        assert closure.orbits == expected
        assert replies == [expected.get(vector, 0) for vector in vectors]
        assert len(closure) == len(set(closure)) == sum(expected.values())
        assert {closure.representative(vector) for vector in closure} == set(expected)


def test_monomial_maps_leave_zero_alone():
    signed = groups.wreath_product(groups.symmetric_group([1, 2]), groups.symmetric_group(4))
    found = vector_orbits(signed, itertools.product(range(3), repeat=4), symbols=True)
    assert [size for _, size in found] == [math.comb(4, w) * 2**w for w in range(5)]


def test_the_group_of_a_linear_code_permutes_its_words():
    generator = np.array([[1, 0, 1, 1], [0, 1, 1, 2]])
    closure = VectorClosure(iw.automorphism_group(iw.LinearCode(generator, q=3)), symbols=True)
    assert closure.add(generator[0]) == 8
    words = np.array(list(itertools.product(range(3), repeat=2))[1:]) @ generator % 3
    assert set(closure) == set(map(tuple, words.tolist()))


def test_the_heaviest_words_of_the_symmetry_code():
    conference = np.ones((18, 18), np.int8)
    conference[0, 0] = 0
    conference[1:, 1:] = [[(pow(i - j, 8, 17) + 1) % 17 - 1 for j in range(17)] for i in range(17)]
    messages = (1 + (np.arange(1 << 18)[:, None] >> np.arange(18) & 1)).astype(np.int8)
    checks = messages @ conference % 3
    words = np.hstack([messages, checks])[checks.all(axis=1)]
    assert len(words) == 888
    # On words without zeros, monomial maps are the isometries of a binary code.
    group = iw.automorphism_group(iw.Code(words - 1, q=2))
    assert group.order == 19_584
    assert sorted(size for _, size in vector_orbits(group, words - 1, symbols=True)) == [72, 816]


@pytest.mark.parametrize(
    ("group", "symbols", "vector", "message"),
    [
        (groups.cyclic_group(3), False, "ab", "has length 2, but the group acts on 3"),
        (groups.cyclic_group(2), False, [[0], [1]], "hashable"),
        (groups.cyclic_group(2), False, [math.nan, 1], "NaN"),
        (groups.cyclic_group(2), False, 5, "must be a collection"),
        (groups.cyclic_group(2), True, "ab", "not a .coordinate, symbol. pair"),
        (groups.cyclic_group([(0, 0), (0, 1), (1, 0), (1, 1)]), True, "ab", "together"),
        (groups.cyclic_group([(0, "a"), (1, "b")]), True, "ab", "different symbols"),
        ([[1, 0]], False, "ab", "must be a PermutationGroup"),
    ],
)
def test_mistakes_are_named(group, symbols, vector, message):
    with pytest.raises(InputError, match=message):
        VectorClosure(group, symbols=symbols).add(vector)
