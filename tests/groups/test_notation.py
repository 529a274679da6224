"""Permutations and groups to and from GAP's text and SymPy."""

import random

import pytest
from sympy import combinatorics

import isowrap as iw
from isowrap import groups
from isowrap.errors import InputError
from isowrap.groups import Permutation, PermutationGroup


@pytest.mark.parametrize(
    "text", ["(0,1,2)(3,4)", "(0 1 2)(3 4)", " ( 1, 2,\n 0)( 4, 3);", "(0,1,2)(3,4)(5)"]
)
def test_cycles(text):
    assert list(Permutation(text, points=6).values()) == [1, 2, 0, 4, 3, 5]


def test_groups_as_text():
    for text in "Group([ (1,2,3), (1,2) ])", "Group((1,2,3),(1,2))", "[ (3,1), (1,2) ]":
        assert PermutationGroup(text) == groups.symmetric_group([1, 2, 3])
    assert PermutationGroup(["(0,1,2)(3,4)"], 5).order == 6
    assert PermutationGroup("Group(())", 3).order == 1
    assert groups.wreath_product("(0,1)", "(0,1,2)").order == 24
    assert groups.direct_product("(0,1)", combinatorics.SymmetricGroup(3)).order == 12
    assert iw.generate.subsets("(0,1,2,3)", 2).count() == 2


def test_a_string_of_images_keeps_its_meaning():
    assert dict(Permutation("bca", points="abc")) == {"a": "b", "b": "c", "c": "a"}
    assert dict(Permutation("(a)", points="a()")) == {"a": "(", "(": "a", ")": ")"}


def test_what_is_printed_is_read():
    for x in iw.Hadamard(["++", "+-"]), iw.SetSystem(["ab", "bc"]), iw.Code(["01", "10"]):
        group = iw.automorphism_group(x)
        assert all(Permutation(str(g), points=group.points) == g for g in group)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(0,1)(1,2)", "names a point twice"),
        ("(0,1", "left open"),
        ("(0,1))", "out of place"),
        ("(0,1) 2", "out of place"),
        ("(0,1),(1,2)", "several permutations"),
        (
            "(1,2,3)",
            r"3 is not one of the points; GAP counts from 1, which is points=range\(1, 4\)",
        ),
    ],
)
def test_bad_cycles_are_named(text, message):
    with pytest.raises(InputError, match=message):
        Permutation(text, points=3)


@pytest.mark.parametrize("points", [range(7), [3, 0, 2, 1, 6, 5, 4], range(1, 8), "abcdefg"])
def test_sympy_and_gap_agree_on_random_groups(points):
    rng, points = random.Random(1), list(points)
    for _ in range(5):
        p, q = (Permutation(rng.sample(points, 7), points=points) for _ in range(2))
        group = PermutationGroup([p, q**2], points)
        assert group.to_sympy().order() == group.order
        assert PermutationGroup(group.to_sympy(), points) == group
        assert PermutationGroup(group.to_gap()).order == group.order
        assert (p * q).to_sympy() == q.to_sympy() * p.to_sympy()
        assert p.order == p.to_sympy().order()
        assert all((p**k).to_sympy() == p.to_sympy() ** k for k in (-3, 0, 2, 10**20 % 420))
        assert (q.to_sympy() in group) == (q in group)


def test_integer_points_keep_their_meaning():
    p = Permutation({2: 0, 0: 2}, points=[2, 0, 1])
    assert (p.to_sympy().array_form, p.to_gap()) == ([2, 1, 0], "(3,1)")
    assert Permutation(combinatorics.Permutation(1, 2), points=[1, 2, 3]).cycles() == [(1, 2)]
    assert PermutationGroup([], 2).to_gap() == "Group([ () ])"
    with pytest.raises(InputError, match="moves 3, which is not one of the points"):
        Permutation(combinatorics.Permutation(1, 3), points=3)


@pytest.mark.parametrize(
    ("text", "order", "degree"),
    [
        ("(1,2)\n(3,4)\n", 4, 4),
        ("Group( [ (1,2)\n  (3,4) ] )", 2, 4),
        ("(123),(12)", 6, 3),
        ("G := Group([ (1,2,3,4), (2,4) ]);;", 8, 4),
        ("Sym([1..4])", 24, 4),
        ("SymmetricGroup( [ 2, 5, 7 ] )", 6, 3),
        ("Alt(4)", 12, 4),
        ("AlternatingGroup(5)", 60, 5),
        ("PermutationGroup< 5 | (1,2,3), (1,2) >;", 6, 5),
        ("PermutationGroup([[(1,2),(3,4)], [(1,3)]])", 8, 4),
        ("Permutation Group with generators [(1,2,3), (1,2)]", 6, 3),
    ],
)
def test_groups_as_others_print_them(text, order, degree):
    group = PermutationGroup(text)
    assert (group.order, group.degree) == (order, degree)


@pytest.mark.parametrize("text", ["S4", "Sym(n)", "1 2 0"])
def test_other_text_is_not_read_letter_by_letter(text):
    with pytest.raises(InputError, match="is not in cycle notation"):
        PermutationGroup(text)


def test_a_cycle_may_go_on_in_the_next_line():
    assert PermutationGroup("(1,2,\n3)\n(1,2)") == groups.symmetric_group([1, 2, 3])


def test_a_word_that_is_a_point_stays_one():
    assert PermutationGroup("(12)", points=range(1, 13)).order == 1
    assert PermutationGroup("(12)", points=range(1, 4)).order == 2


def test_long_lines_may_be_one_permutation():
    line = "".join(f"({2 * i},{2 * i + 1})" for i in range(12))
    with pytest.raises(InputError, match="one permutation or one on each line"):
        PermutationGroup(f"{line}\n(30,31)")


def test_random_spellings_of_groups():
    for seed in range(200):
        rng = random.Random(seed)
        images = [rng.sample(range(1, 8), 7) for _ in range(rng.randint(1, 3))]
        generators = [Permutation(own, points=range(1, 8)) for own in images]
        comma = rng.choice([",", ", ", " ", ""])
        texts = [g.to_gap().replace(",", comma) for g in generators]
        form = rng.choice(["{}", "[ {} ]", "Group({});", "g := Group([ {} ]);;", None])
        text = form.format(rng.choice([",", ",\n  "]).join(texts)) if form else "\r\n".join(texts)
        expected = combinatorics.PermutationGroup([g.to_sympy() for g in generators]).order()
        assert PermutationGroup(text).order == expected, text
