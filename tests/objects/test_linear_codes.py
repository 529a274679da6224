import itertools
import os
import random

import numpy as np
import pytest
from objects.models import LinearCodes, arithmetic, span

import isowrap as iw
from isowrap._objects.support import spanning
from isowrap._objects.support.field import CONWAY, field
from isowrap._objects.support.spanning import lightest
from isowrap._objects.support.spanning.words import NotApplicableError, information_sets
from isowrap.errors import LimitError

SLOW = bool(os.environ.get("ISOWRAP_TEST_SLOW"))


def cyclic(polynomial, length):
    row = polynomial + [0] * (length - len(polynomial))
    return np.array([np.roll(row, shift) for shift in range(length - len(polynomial) + 1)])


def extended(rows, q):
    return np.column_stack([rows, -rows.sum(axis=1) % q])


def disguised(code, rng):
    """The code under a random semilinear map that is allowed, and in another basis."""
    p, sums, products = arithmetic(code.q)
    rows = code.generator[:, rng.sample(range(code.length), code.length)]
    if code.equivalence != "permutation":
        rows = products[rows, rng.choices(range(1, code.q), k=code.length)]
    if code.equivalence == "semilinear":
        rows = products[rows, rows] if p == 2 else products[rows, products[rows, rows]]
    for _ in range(3 * len(rows)):
        i, j = rng.sample(range(len(rows)), 2)
        rows[i] = sums[rows[i], products[rng.randrange(code.q), rows[j]]]
    return iw.LinearCode([*rows, sums[rows[0], rows[1]]], code.q, code.equivalence)


HEXACODE = [[1, 0, 0, 1, 2, 2], [0, 1, 0, 2, 1, 2], [0, 0, 1, 2, 2, 1]]
KNOWN = {
    "binary Golay": (extended(cyclic([1, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 1], 23), 2), 2, 244_823_040),
    "ternary Golay": (extended(cyclic([2, 0, 1, 2, 1, 1], 11), 3), 3, 190_080),
    "BCH [63,51]": (cyclic([1, 0, 0, 1, 1, 1, 0, 0, 1, 0, 1, 0, 1], 63), 2, 378),
    "hexacode": (HEXACODE, 4, 1080),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_codes(name, backend):
    generator, q, order = KNOWN[name]
    code = iw.LinearCode(generator, q)
    result = iw.canonize(code)
    assert result.group.order == order
    other = iw.canonical_form(disguised(code, random.Random(name)))
    assert np.array_equal(result.form.generator, other.generator)


def test_conjugation_doubles_the_hexacode_group(backend):
    assert iw.automorphism_group(iw.LinearCode(HEXACODE, 4, "semilinear")).order == 2160


def test_scaling_is_no_permutation(backend):
    for equivalence, expected in (("monomial", True), ("permutation", False)):
        a, b = (iw.LinearCode([row], 3, equivalence) for row in ([1, 1], [1, 2]))
        assert iw.is_isomorphic(a, b) is expected


@pytest.mark.parametrize(("q", "k", "n"), [(4, 4, 7), (8, 3, 5), (8, 2, 6), (9, 3, 5), (7, 4, 6)])
@pytest.mark.parametrize("equivalence", ["permutation", "monomial", "semilinear"])
def test_form_ignores_basis_and_labels(q, k, n, equivalence):
    rng = random.Random(q + k)
    equivalence = "monomial" if (q, equivalence) == (7, "semilinear") else equivalence
    for _ in range(3):
        code = iw.LinearCode([rng.choices(range(q), k=n) for _ in range(k)], q, equivalence)
        other = disguised(code, rng)
        assert np.array_equal(*(iw.canonical_form(x).generator for x in (code, other)))
        mapping = iw.isomorphism(code, other)
        images = {frozenset(map(mapping.get, enumerate(w))) for w in span(code.generator, q)}
        assert images == {frozenset(enumerate(w)) for w in span(other.generator, q)}


def test_parity_check_with_dependent_rows():
    rows = np.array([[1, 2, 3, 0, 1], [0, 1, 1, 2, 3], [1, 3, 2, 2, 2]])
    code = iw.LinearCode.from_parity_check(rows, 4)
    _, _, products = arithmetic(4)
    everything = np.array(list(itertools.product(range(4), repeat=5)))
    checks = np.bitwise_xor.reduce(products[everything[:, None], rows], axis=2)
    assert np.array_equal(span(code.generator, 4), everything[~checks.any(axis=1)])
    assert iw.LinearCode(code.parity_check, 4) == iw.LinearCode(rows, 4)


def lightest_spanning_set(generator, q):
    words = span(generator, q)
    weights = np.count_nonzero(words, axis=1)
    chosen = words[:1]
    for weight in np.unique(weights):
        inside = set(map(tuple, span(chosen, q)))
        new = [word for word in words[weights == weight] if tuple(word) not in inside]
        chosen = np.array([*chosen, *new])
    return sorted(chosen[1:].tolist())


@pytest.mark.parametrize(("q", "k"), [(2, 7), (3, 5), (4, 4), (5, 3)])
def test_information_sets_miss_no_light_word(q, k, monkeypatch):
    monkeypatch.setattr(lightest, "_FEW_WORDS", 0)
    rng = np.random.default_rng(q)
    for _ in range(8):
        n = rng.integers(k + 1, 2 * k + 2)
        rows = rng.integers(q, size=(k, n)) * (rng.random((k, n)) < rng.choice([0.4, 1]))
        code = iw.LinearCode(rows, q)
        words, is_dual = code._spanning
        expected = lightest_spanning_set(code.parity_check if is_dual else rows, q)
        assert sorted(words.tolist()) == expected


def test_low_density_code_far_too_large_to_list():
    shifts = [[0, 1, 3, 7, 12, 20], [0, 4, 13, 9, 2, 15], [0, 11, 5, 17, 22, 6]]
    checks = np.block([[np.roll(np.eye(23), s, axis=1) for s in row] for row in shifts])
    code = iw.LinearCode.from_parity_check(checks)
    assert code.dimension > 69
    result = iw.canonize(code)
    assert result.group.order % 23 == 0
    assert result.certificate == iw.certificate(disguised(code, random.Random(1)))


@pytest.fixture
def only(monkeypatch):
    """Switches off every method but one."""

    def pass_on(*_):
        raise NotApplicableError

    def choose(method):
        monkeypatch.setattr(lightest, "_WINDOW_POWER", 0)
        for name in {"lightest_words", "projected_words", "sparse_words"} - {method}:
            monkeypatch.setattr(spanning, name, pass_on)

    return choose


@pytest.fixture
def short_listing(monkeypatch):
    """Saves the seconds in which a long code's light words are sought in vain."""
    monkeypatch.setattr(lightest, "MAX_WORK", 0 if not SLOW else lightest.MAX_WORK)


def canonized(code):
    try:
        result = iw.canonize(code)
        return result.certificate, result.group.order
    except LimitError:
        return None


def small_code(rng, q, equivalence, longest):
    """Often with a hull, and with zero and repeated coordinates."""
    n = rng.randint(4, longest)
    k = rng.randint(2, min(n - 2, 6 if q < 4 else 4))
    columns = [rng.choices(range(q), k=k) for _ in range(n)]
    if rng.random() < 0.3:
        columns[:2] = [0] * k, columns[2]
    return iw.LinearCode(np.transpose(columns), q, equivalence)


KEEP_THE_HULL = [(2, "monomial"), (3, "monomial"), (4, "monomial"), (4, "semilinear")]
KEEP_THE_HULL += [(q, "permutation") for q in (3, 4, 5, 9)]
METHODS = [("projected_words", *case) for case in KEEP_THE_HULL]
METHODS += [("sparse_words", *case) for case in [*KEEP_THE_HULL[:4], (5, "monomial")]]


@pytest.mark.parametrize(("method", "q", "equivalence"), METHODS)
def test_each_method_against_brute_force_and_the_listing(method, q, equivalence, only):
    rng, model = random.Random(q), LinearCodes(q=q, equivalence=equivalence)
    tiny = small_code(rng, q, equivalence, 5 if q == 2 else 4)
    codes = [small_code(rng, q, equivalence, 14 if SLOW else 11) for _ in range(150 if SLOW else 4)]
    groups = [iw.automorphism_group(iw.LinearCode(x.generator, q, equivalence)) for x in codes]
    only(method)
    own = model.own(tiny)
    symmetries = [m for m in model.relabelings(tiny) if model.image(tiny, m) == own]
    assert iw.automorphism_group(tiny).order == len(symmetries)
    reached = 0
    for code, group in zip(codes, groups, strict=True):
        result = canonized(code)
        assert result == canonized(disguised(code, rng))
        if result:
            reached += 1
            assert result[1] == group.order
            assert all(g in group for g in iw.automorphism_group(code).generators)
    assert reached > len(codes) // 2


@pytest.mark.parametrize(("q", "k"), [(2, 7), (3, 5), (4, 4), (5, 3)])
def test_windows_miss_no_light_word(q, k, only):
    only("sparse_words")
    rng = np.random.default_rng(q)
    for _ in range(100 if SLOW else 5):
        n = rng.integers(k + 2, 2 * k + 2)
        rows = rng.integers(q, size=(k, n)) * (rng.random((k, n)) < rng.choice([0.5, 1]))
        code = iw.LinearCode(rows, q)
        words, is_dual = code._spanning
        expected = lightest_spanning_set(code.parity_check if is_dual else rows, q)
        assert sorted(words.tolist()) == expected


@pytest.mark.parametrize("q", [2, 3])
def test_best_information_sets_meet_the_bound_of_edmonds(q):
    rng, gf = np.random.default_rng(q), field(q)
    for _ in range(100 if SLOW else 4):
        basis = gf.echelon((rng.integers(q, size=(4, 8)) * (rng.random((4, 8)) < 0.7)).astype("B"))[
            0
        ]
        sets = information_sets(gf, basis, best=True)
        subsets = map(np.flatnonzero, itertools.product([0, 1], repeat=8))
        bounds = [(8 - len(s), len(gf.echelon(basis[:, s])[0])) for s in subsets]
        for j, total in enumerate(np.cumsum([found.rank for found in sets]), start=1):
            assert total == min(rest + j * rank for rest, rank in bounds)
        for matrix, pivots, _ in sets:
            assert np.array_equal(matrix[:, pivots], np.eye(len(basis)))
            assert np.array_equal(gf.echelon(matrix)[0], basis)


@pytest.mark.parametrize(
    ("limit", "value"),
    [("_MAX_HALVES", 12), ("_MAX_WORK", 120), ("MAX_ENTRIES", 30), ("_MAX_HULL_WORDS", 1)],
)
def test_the_limits_of_the_hull_treat_equivalent_codes_alike(limit, value, only, monkeypatch):
    only("projected_words")
    monkeypatch.setattr(f"isowrap._objects.support.spanning.hull.{limit}", value)
    rng = random.Random(5)
    codes = [small_code(rng, q, "monomial", 10) for q in (2, 3) * 8]
    results = list(map(canonized, codes))
    assert results == [canonized(disguised(code, rng)) for code in codes]
    assert any(results)
    assert not all(results)


def test_the_order_of_the_coordinates_does_not_choose_the_method(only, monkeypatch):
    only("lightest_words")
    monkeypatch.setattr(lightest, "_FEW_WORDS", 0)
    monkeypatch.setattr(lightest, "MAX_WORK", 200)
    rng = random.Random(0)
    codes = [iw.LinearCode([rng.choices([0, 1], k=20) for _ in range(10)]) for _ in range(8)]
    # Repeated coordinates leave no two disjoint information sets.
    codes.append(iw.LinearCode(np.hstack([np.eye(10, dtype=int), np.ones((10, 10), int)])))
    results = [{canonized(disguised(code, rng)) for _ in range(3)} for code in codes]
    assert all(len(found) == 1 for found in results)
    assert 0 < results.count({None}) < len(codes)


def with_hull(rng, n, k, hull, q):
    """A random code over a prime field, with a hull of at least this dimension."""
    rows = np.zeros((0, n), int)
    while len(rows) < k:
        others = iw.LinearCode(rows[:hull], q).parity_check
        word = rng.integers(q, size=len(others)) @ others % q
        if len(rows) >= hull or word @ word % q == 0:
            rows = np.vstack([rows, word])
    return rows


@pytest.mark.parametrize(
    ("n", "q", "hull"),
    [(200, 2, 0), (100, 2, 1), (100, 2, 3), (200, 2, 7), (200, 3, 1), (100, 3, 4)],
)
def test_long_random_codes(n, q, hull, short_listing):
    rng = np.random.default_rng(hull)
    rows = with_hull(rng, n, n // 2, hull, q)
    code, other = iw.LinearCode(rows, q), disguised(iw.LinearCode(rows, q), random.Random(0))
    assert iw.automorphism_group(code).order == q - 1
    assert iw.upgrade_certificate(iw.certificate(code)) == iw.certificate(other)
    mapping = iw.isomorphism(code, other)
    moved = [[a for _, a in sorted(map(mapping.get, enumerate(row)))] for row in rows.tolist()]
    assert iw.LinearCode(moved, q) == other
    assert not iw.is_isomorphic(code, iw.LinearCode(with_hull(rng, n, n // 2, hull, q), q))


def test_long_code_with_every_coordinate_twice(short_listing):
    rows = with_hull(np.random.default_rng(0), 100, 50, 2, 2)
    rows = np.hstack([rows, rows, 0 * rows[:, :3]])
    for code in (iw.LinearCode(rows), iw.LinearCode.from_parity_check(rows)):
        assert canonized(disguised(code, random.Random(0))) == (iw.certificate(code), 6 << 100)


def test_extended_quadratic_residue_code(short_listing):
    squares = np.isin(np.arange(113), np.arange(1, 113) ** 2 % 113)
    rows = np.array([np.ones(113, int), *(np.roll(squares, i) for i in range(113))])
    code = iw.LinearCode(extended(rows, 2))
    assert (code.dimension, iw.automorphism_group(code).order) == (57, 113 * (113**2 - 1) // 2)


def test_array_code_with_a_large_hull():
    one = np.eye(101, dtype=int)
    checks = np.block([[np.roll(one, i * j, axis=1) for j in range(6)] for i in range(3)])
    code = iw.LinearCode.from_parity_check(checks)
    assert iw.LinearCode(code._spanning[0]) == iw.LinearCode(checks)
    order = iw.automorphism_group(iw.Matrix(checks)).order
    assert canonized(disguised(code, random.Random(0))) == (iw.certificate(code), order)


def test_code_out_of_reach_is_refused(short_listing):
    rng = np.random.default_rng(0)
    rows = with_hull(rng, 200, 100, 30, 2)
    with pytest.raises(LimitError, match=r"\[200,100\] code over GF\(2\) is out of reach.*Matrix"):
        iw.certificate(iw.LinearCode(rows))
    rows = rng.integers(5, size=(50, 100))
    with pytest.raises(LimitError, match="permutation"):
        iw.certificate(iw.LinearCode(rows, 5))
    assert iw.automorphism_group(iw.LinearCode(rows, 5, "permutation")).order == 1


def test_full_weight_words_of_the_pless_code():
    squares = {i * i % 17 for i in range(1, 17)}
    first = [0] + [1 if i in squares else -1 for i in range(1, 17)]
    conference = np.pad([np.roll(first, i) for i in range(17)], (1, 0), constant_values=1)
    conference[0, 0] = 0
    messages = (1 + (np.arange(1 << 18)[:, None] >> np.arange(18) & 1)).astype(np.float32)
    checks = (messages @ conference.astype(np.float32)).astype(np.int8) % 3
    full = checks.all(axis=1)
    words = np.hstack([messages[full].astype(int), checks[full]])
    assert len(words) == 888
    # No word has a 0, so the isometries that keep the words are the monomial maps.
    group = iw.automorphism_group(iw.Code(words, 3))
    assert group.order == 19_584
    index = {frozenset(enumerate(word)): i for i, word in enumerate(words.tolist())}
    on_words = [[index[frozenset(map(g, word))] for word in index] for g in group.generators]
    assert sorted(map(len, iw.groups.PermutationGroup(on_words).orbits)) == [72, 816]


@pytest.mark.parametrize("q", [2, 3, 4, 5, 7, 8, 9])
def test_tables_are_polynomial_arithmetic(q):
    _, sums, products = arithmetic(q)
    assert np.array_equal(field(q).product, products)
    a, b = np.indices((q, q), dtype=np.uint8)
    assert np.array_equal(sums[field(q).subtract(a, b), b], a)


def test_packed_elimination_agrees_with_that_of_an_extension_field():
    rng = np.random.default_rng(0)
    for shape, density in (((30, 61), 0.5), ((70, 43), 0.03), ((40, 40), 0.05)):
        rows, order = (rng.random(shape) < density).astype(np.uint8), rng.permutation(shape[1])
        assert all(map(np.array_equal, *(field(q).echelon(rows, order) for q in (2, 4))))


def conway(p, e):
    """By definition, the first primitive polynomial that is compatible with the subfields'."""
    for signed in itertools.product(range(p), repeat=e):
        low = np.array([(-1) ** (e - i) * c % p for i, c in enumerate(reversed(signed))])
        powers = [np.eye(e, dtype=int)[0]]
        for _ in range(p**e - 1):
            powers.append((np.append(0, powers[-1][:-1]) - powers[-1][-1] * low) % p)
        if not signed[-1] or len(set(map(tuple, powers))) < p**e - 1:
            continue
        subfields = [(conway(p, d), (p**e - 1) // (p**d - 1)) for d in range(1, e) if e % d == 0]
        values = (
            sum(c * powers[i * step % (p**e - 1)] for i, c in enumerate([*smaller, 1]))
            for smaller, step in subfields
        )
        if not any((value % p).any() for value in values):
            return tuple(low.tolist())
    raise AssertionError


def test_polynomials_are_conway_polynomials():
    powers = [(p, e) for p in (2, 3, 5, 7, 11, 13) for e in range(2, 9) if p**e <= 256]
    assert {p**e: conway(p, e) for p, e in powers} == CONWAY
