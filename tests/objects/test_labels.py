import dataclasses
import datetime
import enum
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from objects.models import Pair

import isowrap as iw
from isowrap.errors import InputError, UnsupportedTypeError

Suit = enum.Enum("Suit", "HEARTS SPADES")
NOON = datetime.datetime(2020, 1, 1, 12)

# Labels are equal exactly within a row.
SPELLINGS = [
    [1, 1.0, True, np.int64(1), np.float32(1), np.True_, Fraction(1), Decimal(1), 1 + 0j],
    [0, 0.0, -0.0, False],
    [-1],
    [0.5, Fraction(1, 2), Decimal("0.5"), np.float16(0.5), np.longdouble(0.5)],
    [0.1],
    [Fraction(1, 10), Decimal("0.1")],
    [2**53, float(2**53)],
    [2**53 + 1, np.uint64(2**53 + 1)],
    [10**400],
    [Fraction(10**400, 3)],
    [math.inf, Decimal("Infinity"), np.float32("inf")],
    [1j, np.complex64(1j)],
    [None],
    ["1", np.str_("1")],
    [""],
    ["\ud800"],
    [b"1", bytearray(b"1")],
    [(1, 2), (1.0, np.int8(2))],
    [[1, 2], np.array([1, 2])],
    [{1, 2}, frozenset({2.0, 1})],
    [{1: 2, "a": None}, {"a": None, 1.0: 2}],
    [((1,), 2)],
    [()],
    [Suit.HEARTS],
    [Suit.SPADES],
    [Pair(1, 2), Pair(1.0, 2)],
    [(Pair(2, 1),)],
    [NOON, np.datetime64(NOON), np.datetime64(NOON, "ns")],
    [NOON.replace(tzinfo=datetime.UTC)],
    [NOON.date()],
    [datetime.timedelta(seconds=1), np.timedelta64(10**9, "ns")],
]

HOLDERS = {
    "vertex": lambda label: iw.Graph(2, [], [label, "other"]),
    "edge": lambda label: iw.Graph(2, [(0, 1)], edge_colors=[label]),
    "block": lambda label: iw.SetSystem([[0]], block_colors=[label]),
    "entry": lambda label: iw.Matrix([[label, 7]]),
    "constant": lambda label: iw.Structure(("p", label), ["p"]),
}


@pytest.fixture(params=HOLDERS)
def holding(request):
    return HOLDERS[request.param]


def test_labels_compare_by_value(holding):
    rows = [{iw.certificate(holding(label)) for label in row} for row in SPELLINGS]
    assert [len(row) for row in rows] == [1] * len(rows)
    assert len(set.union(*rows)) == len(rows)
    for (certificate,) in rows:
        assert iw.upgrade_certificate(certificate) == certificate


def test_mixed_labels_have_one_order():
    labels = [label for row in SPELLINGS for label in row]
    forward, backward = (iw.canonize(iw.Graph(len(labels), [], x)) for x in (labels, labels[::-1]))
    assert forward.certificate == backward.certificate
    assert sorted(map(len, forward.group.orbits)) == sorted(map(len, SPELLINGS))


def test_numpy_scalars_are_not_rounded_together():
    labels = [np.float32(0.1), 0.1, np.int64(2**53 + 1), float(2**53)]
    assert iw.automorphism_group(iw.Graph(4, [], labels)).order == 1


@pytest.mark.parametrize("nan", [math.nan, np.float32("nan"), Decimal("sNaN"), (1, [math.nan])])
def test_nan_is_refused(nan, holding):
    with pytest.raises(InputError, match="NaN"):
        holding(nan)


@pytest.mark.parametrize("label", [object(), len, Pair, range(3), (1, object())])
def test_unsupported_label_is_refused(label, holding):
    with pytest.raises(UnsupportedTypeError, match="cannot be compared by value"):
        holding(label)


@dataclasses.dataclass
class Link:
    target: object = None


def test_cycles_are_refused(holding):
    listed, mapped, link = [], {}, Link()
    listed += [listed, listed]
    mapped[1] = mapped
    link.target = link
    for label in (listed, mapped, link):
        with pytest.raises(InputError, match="contains itself"):
            holding(label)


@pytest.mark.parametrize("depth", [150, 200_000])
def test_deep_nesting_is_refused(depth):
    label = ()
    for _ in range(depth):
        label = (label,)
    for holding in HOLDERS.values():
        with pytest.raises(InputError, match="nested more than 100 deep"):
            holding(label)
