import math
import os
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner

import isowrap as iw
from isowrap import generate as gen
from isowrap._cli import main
from isowrap.errors import InputError, LimitError
from isowrap.generate._families import latin_squares, linear_codes
from isowrap.generate._families.linear_codes import row_space

slow = pytest.mark.skipif(not os.environ.get("ISOWRAP_TEST_SLOW"), reason="takes some seconds")
LATIN_SQUARES = [1, 1, 2, 12, 576, 161_280, 812_851_200]


def classes(search):
    found = list(map(iw.certificate, search))
    assert len(set(found)) == len(found)
    return set(found)


@pytest.mark.parametrize(
    ("equivalence", "counts"),
    [
        ("isotopy", [1, 1, 1, 1, 2, 2, 22]),
        ("main", [1, 1, 1, 1, 2, 2]),
        ("isomorphism", [1, 1, 1, 5, 35]),
    ],
)
def test_latin_squares(equivalence, counts):
    for n, count in enumerate(counts):
        search = gen.latin_squares(n, equivalence)
        assert len(classes(search)) == count
        assert {square.equivalence for square in search} == {equivalence}
        if n < 6:
            assert search.verify() == gen.Verification(count, LATIN_SQUARES[n], LATIN_SQUARES[n])


def test_rows_and_cells_give_the_same_squares(monkeypatch, backend):
    by_rows = classes(gen.latin_squares(4))
    monkeypatch.setattr(latin_squares, "_LARGEST_ORDER_BY_ROWS", 0)
    assert classes(gen.latin_squares(4)) == by_rows


@slow
def test_larger_latin_squares():
    assert gen.latin_squares(7).verify().labeled == 61_479_419_904_000
    assert [gen.latin_squares(7, kind).count() for kind in ("isotopy", "main")] == [564, 147]
    assert gen.latin_squares(6, "isomorphism").count() == 1_130_531


def distance(code):
    weights = np.count_nonzero(row_space(code.generator.astype(np.uint8), code.q), axis=1)
    return min(weights[1:], default=math.inf)


def test_binary_codes_of_length_7():
    for k, count in enumerate([1, 7, 23, 43, 43, 23, 7, 1, 0]):
        subspaces = math.prod(2 ** (7 - i) - 1 for i in range(k)) // math.prod(
            2 ** (i + 1) - 1 for i in range(k)
        )
        assert gen.linear_codes(7, k).verify() == gen.Verification(count, subspaces, subspaces)


@pytest.mark.parametrize(("n", "q"), [(0, 2), (1, 9), (5, 2), (4, 3), (4, 4)])
def test_both_ways_to_codes_agree_with_filtering(n, q, monkeypatch):
    for k in range(n + 1):
        every = list(gen.linear_codes(n, k, q=q))
        assert {(code.length, code.dimension, code.q) for code in every} == {(n, k, q)}
        for d, labels in product(range(1, 5), (False, True)):
            with monkeypatch.context() as patch:
                patch.setattr(linear_codes, "_suits_labeling", lambda *_, answer=labels: answer)
                search = gen.linear_codes(n, k, d, q)
            assert classes(search) == classes(code for code in every if distance(code) >= d)
            assert search.verify()


def test_optimal_codes_are_unique(backend):
    for arguments, order in [((8, 4, 4), 1344), ((6, 3, 4, 4), 1080)]:
        (code,) = gen.linear_codes(*arguments)
        assert iw.automorphism_group(code).order == order


@slow
def test_the_golay_codes_are_unique():
    for arguments, order in [((24, 12, 8), 244_823_040), ((12, 6, 6, 3), 190_080)]:
        (code,) = gen.linear_codes(*arguments)
        assert iw.automorphism_group(code).order == order


@pytest.mark.parametrize(
    ("arguments", "count", "labeled"),
    [
        ((7, 3, 1), 1, 30),
        ((7, 4, 2), 1, 30),
        ((9, 3, 1), 1, 840),
        ((6, 3, 2), 1, 12),
        ((8, 3, 1), 0, 0),
        ((4, 4, 3), 1, 1),
        ((5, 4, 6), 1, 1),
        ((4, 2, 2), 1, 1),
        ((7, 3, 2), 4, 30 * 31 // 2),  # any two of the 30 planes
    ],
)
def test_designs_are_verified(arguments, count, labeled):
    assert gen.designs(*arguments).verify() == gen.Verification(count, labeled, labeled)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="unknown equivalence"):
        gen.latin_squares(3, "paratopy")
    with pytest.raises(LimitError, match="up to order"):
        gen.latin_squares(1000)
    with pytest.raises(InputError, match="prime power"):
        gen.linear_codes(4, 2, q=6)
    with pytest.raises(InputError, match="distance must be at least 1"):
        gen.linear_codes(4, 2, 0)
    with pytest.raises(LimitError, match="out of reach"):
        gen.linear_codes(100, 50)


@pytest.mark.parametrize(
    ("line", "search"),
    [
        ("latin-squares 4 --equivalence main", (gen.latin_squares, 4, "main")),
        ("linear-codes 4 2 --distance 2 -q 3", (gen.linear_codes, 4, 2, 2, 3)),
    ],
)
def test_the_command(line, search, tmp_path):
    path = tmp_path / "found.jsonl"
    assert CliRunner().invoke(main, ["gen", *line.split(), "-o", str(path)]).exit_code == 0
    family, *arguments = search
    assert list(iw.read(path)) == list(family(*arguments))


@pytest.mark.parametrize(
    "search",
    [
        *(gen.latin_squares(n, kind) for n in (1, 2, 4) for kind in ("isotopy", "isomorphism")),
        *(gen.latin_squares(n, "main") for n in (0, 1, 2, 5)),
        *(gen.linear_codes(5, k) for k in range(6)),
        *(gen.linear_codes(4, k, d, q) for k, d, q in [(1, 1, 3), (2, 1, 4), (3, 2, 3), (2, 3, 5)]),
    ],
    ids=repr,
)
def test_group_orders_are_those_of_the_objects(search):
    assert search.tally() == search.tally(lambda x: iw.automorphism_group(x).order)
    assert sum(size for _, size in search.with_orbit_sizes()) == search.verify().labeled
