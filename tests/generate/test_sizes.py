"""Families refuse at once the sizes that no memory holds."""

import itertools

import pytest

import isowrap as iw
from isowrap import generate as gen
from isowrap import groups
from isowrap._base import checks
from isowrap.errors import LimitError

REFUSED = [
    gen.graphs,
    gen.trees,
    gen.digraphs,
    gen.tournaments,
    gen.posets,
    gen.latin_squares,
    lambda n: gen.matrices(n, 2),
    lambda n: gen.set_systems(n, 2),
    lambda n: gen.designs(n, 2, 1),
    lambda n: gen.codes(n, 2, 1),
    lambda n: gen.codes(3, 2, 1, q=n),
    lambda n: gen.multigraphs(n, 2),
    lambda n: gen.multigraphs(3, n, method="orderly"),
    lambda n: gen.linear_codes(n, 0),
    lambda n: gen.linear_codes(n, 1),
    lambda n: gen.linear_codes(n, n),
    lambda n: gen.linear_codes(n, n - 5, 4),
    lambda n: gen.linear_codes(1000, 10),
    lambda n: gen.colorings(groups.cyclic_group(3), n),
    lambda n: gen.graphs_with_degrees(range(n)),
    lambda n: gen.graphs_with_degrees(itertools.repeat(1, min(n, 10**18))),
    lambda n: gen.covers({0: range(n)}, iw.Graph(1)),
]


@pytest.fixture(autouse=True)
def _one_gigabyte(monkeypatch):
    monkeypatch.setattr(checks, "available_memory", lambda: 1 << 30)


@pytest.mark.parametrize("size", [10**9, 10**30])
@pytest.mark.parametrize("family", REFUSED)
def test_huge_sizes_are_refused(family, size):
    with pytest.raises(LimitError):
        family(size)


@pytest.mark.parametrize("n", [10**9, 10**30])
def test_huge_sizes_with_an_evident_answer_get_it(n):
    assert gen.graphs(n, min_degree=3, girth=n).count() == 0
    assert gen.linear_codes(n, n // 2, n // 2 + 2).count() == 0
    assert gen.matrices(n, 2, row_sum=3).verify().ok
    assert list(gen.colorings(iw.Graph(0), n)) == [{}]
