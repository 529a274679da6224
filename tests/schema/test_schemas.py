"""Schemas as users meet them."""

import collections
import dataclasses
import datetime
import enum
import functools
import pickle
import random
import subprocess
import sys
import typing
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, permutations, product
from pathlib import Path
from typing import (
    Annotated,
    Any,
    Generic,
    Literal,
    NamedTuple,
    NewType,
    Optional,
    Self,
    TypeVar,
    Union,
)

import numpy as np
import pytest

import isowrap as iw
from isowrap import generate as gen
from isowrap.errors import FormatError, InputError, TimeLimitError, UnsupportedTypeError

T = TypeVar("T")
P = Annotated[int, iw.Sort("p")]
Q = Annotated[int, iw.Sort("q")]
Signed = Annotated[int, iw.Sort("x", signed=True)]
Tree = Union[P, tuple["Tree", "Tree"]]  # noqa: UP007


class State(NamedTuple):
    step: Annotated[tuple[str, ...], iw.IndexedBy(P)]
    next: Annotated[tuple[P | None, ...], iw.IndexedBy(P)]
    turns: int = 0


@dataclass(eq=False)
class Cell:
    value: P | None
    links: list["Cell"]


@dataclass(frozen=True)
class Link(Generic[T]):
    head: T
    tail: "Link[T] | None" = None


STATES = iw.Schema(State, {"p": 3})
STATE = State(("a", "b", "a"), (1, None, 2), 2)


def classes(hint, points, values):
    schema = iw.Schema(hint, points)
    return len(set(map(schema.certificate, values)))


def subsets(items):
    items = list(items)
    return (frozenset(some) for k in range(len(items) + 1) for some in combinations(items, k))


def test_known_counts():
    assert (
        classes(Annotated[tuple[P, ...], iw.IndexedBy(P)], {"p": 5}, product(range(5), repeat=5))
        == 47
    )
    assert (
        classes(frozenset[tuple[P, Q]], {"p": 3, "q": 4}, subsets(product(range(3), range(4))))
        == 87
    )
    words = list(product((0, 1), repeat=8))
    for reflect, count in (False, 36), (True, 30):
        assert classes(Annotated[tuple[int, ...], iw.Cyclic(reflect)], {}, words) == count


def test_magmas_and_boolean_functions():
    n = 3 if iw._runtime.jit.installed() else 2
    table = Annotated[tuple[tuple[P, ...], ...], iw.IndexedBy(P, P)]
    assert (
        classes(table, {"p": n}, product(product(range(n), repeat=n), repeat=n))
        == {2: 10, 3: 3330}[n]
    )
    Output = Annotated[int, iw.Sort("y", signed=True)]
    inputs = list(map(frozenset, product((1, -1), (2, -2), (3, -3))))
    functions = (dict(zip(inputs, x, strict=True)) for x in product((1, -1), repeat=8))
    assert classes(dict[frozenset[Signed], Output], {"x": 3, "y": 1}, functions) == 14


def test_the_positions_of_tic_tac_toe():
    square = iw.groups.PermutationGroup("(0,2,8,6)(1,5,7,3), (0,2)(3,5)(6,8)", 9)
    boards = iw.Schema(Annotated[str, iw.IndexedBy("cell")], {"cell": square})
    lines = [slice(i, i + 3) for i in (0, 3, 6)] + [slice(i, 9, 3) for i in range(3)]
    level, count = {"." * 9}, 1
    for mark in "XOXOXOXOX":
        ends = {"XXX", "OOO"}
        level = [b for b in level if not ends & {b[::4], b[2:7:2], *(b[line] for line in lines)}]
        moved = (b[:i] + mark + b[i + 1 :] for b in level for i in range(9) if b[i] == ".")
        count += len(level := set(map(boards.canonical_form, moved)))
    assert count == 765


def heap_key(cells, roots):
    """The least description over all numberings of the cells and points."""
    return min(
        (
            sorted(order.index(cell) for cell in roots),
            [(-1 if c.value is None else p[c.value], [*map(order.index, c.links)]) for c in order],
        )
        for order in permutations(cells)
        for p in permutations(range(2))
    )


def reached(roots):
    found = list(roots)
    for cell in found:
        found += [other for other in dict.fromkeys(cell.links) if other not in found]
    return found


def test_heaps_against_brute_force():
    rng, heaps, seen = random.Random(1), iw.Schema(set[Cell], {"p": 2}), {}
    for _ in range(400):
        cells = [Cell(rng.choice([None, 0, 1]), []) for _ in range(rng.randint(1, 4))]
        for cell in cells:
            cell.links += rng.choices(cells, k=rng.choice([0, 1, 1, 2]))
        roots = set(rng.choices(cells, k=2))
        key, form = repr(heap_key(reached(roots), roots)), heaps.canonical_form(roots)
        assert repr(heap_key(reached(form), form)) == key
        assert not set(reached(form)) & set(cells)
        assert seen.setdefault(key, heaps.certificate(roots)) == heaps.certificate(form)
    assert len(set(seen.values())) == len(seen) < 300


def test_no_depth_is_too_great():
    cell = first = Cell(0, [])
    chain, tree = None, 1
    for i in range(3000):
        cell, chain, tree = Cell(i % 2, [cell]), Link(i % 2, chain), (tree, 0)
    first.links.append(cell)
    for hint, value in (Cell, cell), (Link[P], chain), (Tree, tree):
        schema = iw.Schema(hint, {"p": 2})
        swapped = schema.relabel(value, {0: 1, 1: 0})
        assert schema(swapped) != schema(value)
        assert schema.certificate(schema.canonical_form(swapped)) == schema.certificate(value)


def test_a_value_that_holds_itself_is_refused():
    Nest = list["Nest"]
    value = [[], []]
    value[1] += [value, value]
    with pytest.raises(InputError, match=r"value\[1\]\[0\]: it contains itself"):
        iw.Schema(Nest).certificate(value)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (STATE._replace(next=(1, None, 3)), r"State.next\[2\]: 3 is not a point of the sort 'p'"),
        (STATE._replace(next=(1, None, "a")), r"State.next\[2\]: expected a point .* or None"),
        (STATE._replace(next=(1, [], 0)), r"State.next\[1\]: expected"),
        (STATE._replace(step=("a", 1, "a")), r"State.step\[1\]: expected str, not the int 1"),
        (STATE._replace(step=("a", "a")), "State.step: expected 3 entries, one for each p, not 2"),
        (STATE._replace(step=["a"] * 3), "State.step: expected tuple, not the list"),
        (STATE._replace(turns=0.5), "State.turns: expected int"),
        (tuple(STATE), "State: expected State, not the tuple"),
    ],
)
def test_a_misfit_is_named_by_its_path(value, message):
    for call in STATES, STATES.certificate, STATES.canonical_form:
        with pytest.raises(InputError, match=message):
            call(value)
    assert STATES.certificate(STATE) == iw.certificate(STATES(STATE), backend="stable")


Asked = tuple[Literal["ask"], P] | tuple[Literal["tell"], P] | None


@pytest.mark.parametrize(
    ("hint", "value", "message"),
    [
        (Asked, ("say", 1), r"value: no tuple of the union has .* of \('say', 1\)"),
        (Asked, ("ask", 3), r"value\[1\]: 3 is not a point"),
        (Asked, ["ask", 1], "expected tuple or None, not the list"),
        (list[P | tuple[P, P]], [0, 3], r"value\[1\]: 3 is not a point"),
        (dict[P, set[P]], {1: {3}}, r"value\[1\]\{3\}: 3 is not a point"),
        (collections.Counter[P], collections.Counter({7: 0, 3: 1}), r"value\{3\}: 3 is not a"),
        (Annotated[np.ndarray, iw.Sort("p")], np.zeros((1, 1, 1)), "expected 1 or 2 axes, not 3"),
        (Annotated[np.ndarray, iw.IndexedBy(P, P)], np.zeros(3), "at least 2 axes, not 1"),
    ],
)
def test_misfits_in_unions_and_containers(hint, value, message):
    with pytest.raises(InputError, match=message):
        iw.Schema(hint, {"p": 3}).certificate(value)


class Opaque:
    def __eq__(self, other):
        return True


@dataclass
class Cached:
    near: list[P] = field(compare=False)


@pytest.mark.parametrize(
    ("hint", "message"),
    [
        (P | int, "cannot tell a point of the sort 'p' from int"),
        (P | bool, "cannot tell"),
        (P | Any, "cannot tell"),
        (P | Literal[1], "cannot tell"),
        (list[P] | list[str], r"cannot tell list\[.*from list"),
        (tuple[P, str] | tuple[P, Literal["a"]], "cannot tell"),
        (set[P] | frozenset[P], "cannot tell"),
        (dict[P, list[P | float]], r"value\[…\]\[…\]: a union"),
        (tuple[P, Opaque], r"value\[1\]: a schema cannot take Opaque apart"),
        (tuple[P, collections.abc.Callable], "cannot take Callable apart"),
        (tuple[P, Link], "type variable"),
        (tuple[P, "Missing"], "'Missing' cannot be read"),  # noqa: F821
        (tuple[P, collections.namedtuple("Bare", "a")], "Bare.a has no annotation"),
        (Annotated[set[P], iw.Cyclic()], "marks sequences and arrays only"),
        (Annotated[list[P], iw.Cyclic], "must be called"),
        (Annotated[list[P], iw.Cyclic(), iw.Unordered()], "do not go together"),
        (Annotated[tuple[P, str], iw.Unordered()], "must be of one type"),
        (Annotated[str, iw.Sort("p")], "the point 0 of the sort 'p' is no str"),
        (Cached, "compare=False"),
    ],
)
def test_types_that_are_refused_at_once(hint, message):
    with pytest.raises(UnsupportedTypeError, match=message):
        iw.Schema(hint, {"p": 3})


@pytest.mark.parametrize(
    ("hint", "points", "message"),
    [
        (State, {}, "the sort 'p' needs its points"),
        (State, {"p": 3, "P": 3}, "no sort 'P'"),
        (State, {"p": [0, 0]}, "for the sort 'p', the point 0 is listed twice"),
        (State, {"p": lambda i: i}, "IndexedBy needs a fixed list"),
        (Signed, {"x": iw.groups.cyclic_group(4)}, "for the sort 'x'"),
        (tuple[Signed, Annotated[int, iw.Sort("x")]], {"x": 1}, "signed in some places"),
    ],
)
def test_points_that_are_refused(hint, points, message):
    with pytest.raises(InputError, match=message):
        iw.Schema(hint, points)


def test_unions_that_can_be_told_apart():
    Message = tuple[Literal["ask"], P] | tuple[Literal["tell"], int] | tuple[P] | P | Literal[-1]
    schema = iw.Schema(list[Message], {"p": 3})
    value = [("ask", 1), ("tell", 1), (1,), 1, -1]
    assert schema.relabel(value, {1: 2, 2: 1}) == [("ask", 2), ("tell", 1), (2,), 2, -1]
    assert iw.Schema(list[P] | None, {"p": 1})(None) == iw.Schema(None | list[P], {"p": 1})(None)


def test_tuples_are_told_apart_by_a_union_or_a_recursive_type():
    schema = iw.Schema(list[tuple[list[P] | None, int] | tuple[Link[P], P]], {"p": 2})
    value = [([0], 0), (None, 0), (Link(0), 0)]
    assert schema.relabel(value, {0: 1, 1: 0}) == [([1], 0), (None, 0), (Link(1), 1)]


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("constant", [None, Fraction(1, 2), datetime.date(2000, 1, 2)])
def test_points_that_merely_occur_do_not_outlast_their_call(signed, constant):
    other = Literal[constant] if isinstance(constant, Fraction) else type(constant)
    point = Annotated[int, iw.Sort("x", signed)]
    schema = iw.Schema(tuple[point | other, ...], {"x": lambda i: i + 1})
    forms = {}
    for value in product([1, 2, -1, constant], repeat=3):
        form = schema.canonical_form(value)
        assert schema.certificate(value) == iw.certificate(schema(value), backend="stable")
        pairs = list(product(value, repeat=2))
        pattern = [x == constant for x in value] + [x == y for x, y in pairs]
        pattern += [signed and constant not in (x, y) and x == -y for x, y in pairs]
        assert forms.setdefault(tuple(pattern), form) == form
    assert len(set(forms.values())) == len(forms)


def test_a_generic_alias_inside_itself_is_no_recursion():
    alias = pytest.importorskip("typing_extensions").TypeAliasType
    Pair = alias("Pair", tuple[T, T], type_params=(T,))
    value = ((0, 1), (0, 0)), ((0, 1), (0, 0))
    schema = iw.Schema(tuple[Pair[Pair[int]], Pair[Pair[P]]], {"p": 2})
    assert schema.relabel(value, {0: 1, 1: 0}) == (value[0], ((1, 0), (1, 1)))
    Plain = tuple[tuple[T, T], tuple[T, T]]
    assert schema(value) == iw.Schema(tuple[Plain[int], Plain[P]], {"p": 2})(value)
    Perfect = alias("Perfect", list["T | Perfect[tuple[T, T]]"], type_params=(T,))
    with pytest.raises(UnsupportedTypeError, match="without end"):
        iw.Schema(Perfect[int])


def test_arguments_that_double_inside_an_alias_are_refused(monkeypatch):
    monkeypatch.setattr("isowrap._labeling.schema.annotations._LONGEST_ARGUMENT", 1000)
    Pair = pytest.importorskip("typing_extensions").TypeAliasType(
        "Pair", tuple[T, T], type_params=(T,)
    )

    @dataclass
    class Level(Generic[T]):
        next: "T | Level[Pair[T]]"

    with pytest.raises(UnsupportedTypeError, match="without end"):
        iw.Schema(Level[int])


def test_notes_on_a_type_variable_do_not_pile_up():
    alias = pytest.importorskip("typing_extensions").TypeAliasType
    Noted = alias("Noted", Annotated[T, "doc"], type_params=(T,))
    Nest = alias("Nest", list["T | Nest[Noted[T]]"], type_params=(T,))

    @dataclass
    class Chain(Generic[T]):
        value: T
        next: "Chain[Annotated[T, 'doc']] | None" = None

    schema = iw.Schema(tuple[Chain[P], Nest[P]], {"p": 2})
    swapped = schema.relabel((Chain(0, Chain(1)), [0, [1]]), {0: 1, 1: 0})
    assert swapped == (Chain(1, Chain(0)), [1, [0]])


def test_a_generic_class_with_one_argument_in_two_spellings():
    @dataclass
    class Box(Generic[T]):
        items: "list[tuple[T, T]]"

    value = Box([(1, 2)]), Box([])
    schema = iw.Schema(tuple[Box[NewType("Id", int)], Box[int]])
    assert schema.certificate(value) == iw.Schema(tuple[Box[int], Box[int]]).certificate(value)


@pytest.mark.filterwarnings("ignore:a datetime64 in days")
def test_equal_values_that_are_other_labels_do_not_stand_for_each_other():
    class Word(str):
        pass

    iw.register_label(Word, lambda word: (str(word), word.language))
    word, days = Word("gift"), np.array(["2000-01-02"], "M8[D]")
    word.language = "de"
    for hint, values in (str, ["gift", word]), (np.ndarray, [days, days.astype("M8[s]")]):
        for order in permutations(values):
            schema = iw.Schema(hint)
            fresh = [iw.Schema(hint).certificate(value) for value in order]
            assert list(map(schema.certificate, order)) == fresh


def test_loaded_values_share_no_list():
    schema = iw.Schema(tuple[Any])
    x = schema(([1],))
    schema.load(x)[0].append(2)
    assert schema.load(x) == ([1],)
    arrays = iw.Schema(np.ndarray)
    one, other = arrays.load(arrays.certificate(np.fromiter([[1], [1]], object)))
    assert one == other
    assert one is not other


def test_load_gives_points_that_equal_their_indices_their_own_names():
    Seat = enum.IntEnum("Seat", ["NORTH", "SOUTH"], start=0)
    schema = iw.Schema(Annotated[Seat, iw.Sort("seat")], {"seat": list(Seat)})
    assert schema.load(schema.certificate(Seat.NORTH)) is schema.canonical_form(Seat.NORTH)


@pytest.mark.parametrize(
    ("hint", "value"),
    [(uuid.UUID | int, 5), (bytes | int, 10**15), (uuid.UUID | Any, (1,))],
)
def test_load_takes_a_constant_for_its_own_member_of_a_union(hint, value):
    schema = iw.Schema(hint)
    assert schema.load(schema.certificate(value)) == value


def test_recursions_that_come_round_at_different_depths():
    Outer, Inner = list[tuple["Outer", ...]], tuple["Inner", ...]
    value = [([],)], [((),)]
    for hint in tuple["Outer", list["Inner"]], tuple[Outer, list[Inner]]:
        assert iw.Schema(hint).canonical_form(value) == value


def test_annotations_of_every_spelling():
    Name = NewType("Name", Annotated[str, iw.Sort("name")])

    @dataclass(frozen=True, slots=True)
    class Base(Generic[T]):
        items: "frozenset[T]"

    @dataclass(frozen=True, slots=True)
    class Local(Base[Name]):
        best: Annotated[str | None, iw.Sort("name")]
        rest: collections.abc.Sequence["Local"]

    schema = iw.Schema(Local, {"name": "abc"})
    value = Local(frozenset("ab"), "a", (Local(frozenset(), None, ()),))
    assert schema.relabel(value, {"a": "c", "c": "a"}) == Local(frozenset("cb"), "c", value.rest)


class Suit(enum.IntEnum):
    HEARTS = 1


class Access(enum.Flag):
    READ, WRITE = 1, 2


CONSTANTS = [True, 1, 1.0, -0.5, "é", b"\0", Suit.HEARTS, Access(3), Decimal("0.1"), Fraction(1, 3)]
CONSTANTS += [uuid.UUID(int=5), Path("a/b"), datetime.date(2000, 1, 2), datetime.timedelta(3)]
CONSTANTS += [datetime.datetime(2000, 1, 2, tzinfo=datetime.UTC), np.int16(7), 2j]


def test_constants_come_back_in_their_own_types():
    schema = iw.Schema(tuple[tuple(map(type, CONSTANTS))])
    value = tuple(CONSTANTS)
    for back in schema.canonical_form(value), schema.load(schema.certificate(value)):
        assert [(x, type(x)) for x in back] == [(x, type(x)) for x in value]
    loose = iw.Schema(list[Any])
    assert list(map(repr, loose.canonical_form(CONSTANTS))) == list(map(repr, CONSTANTS))
    assert loose.certificate([1, [2]]) == loose.certificate([True, [2.0]])
    assert loose.canonical_form(inner := [[2]])[0] is not inner[0]


def test_registered_constants():
    class Money:
        def __init__(self, cents):
            self.cents = cents

    iw.register_label(Money, lambda x: x.cents, name="cents of a test")
    schema, coin = iw.Schema(list[Money]), Money(5)
    assert schema.canonical_form([coin]) == [coin]
    with pytest.raises(FormatError, match="from_label"):
        schema.load(schema.certificate([coin]))
    iw.register_label(Money, lambda x: x.cents, name="cents of a test", from_label=Money)
    assert schema.load(schema.certificate([coin]))[0].cents == 5


def test_rdf():
    rdflib = pytest.importorskip("rdflib")
    from rdflib import BNode, URIRef, compare

    Blank = Annotated[BNode, iw.Sort("blank")]
    Triple = tuple[URIRef | Blank, URIRef, URIRef | rdflib.Literal | Blank]
    schema, rng, found = (
        iw.Schema(set[Triple], {"blank": lambda i: BNode(f"b{i}")}),
        random.Random(1),
        {},
    )
    for _ in range(150):
        nodes = [BNode(), BNode(), BNode(), URIRef("a:b")]
        ends = [*nodes, rdflib.Literal("a:b"), rdflib.Literal("a:b", lang="en"), rdflib.Literal(1)]
        triples = {(rng.choice(nodes), URIRef("a:p"), rng.choice(ends)) for _ in range(2)}
        key = frozenset(compare.to_canonical_graph(rdflib.Graph().__iadd__(triples)))
        form = frozenset(schema.canonical_form(triples))
        assert found.setdefault(key, form) == form == schema.load(schema.certificate(triples))
    assert len(set(found.values())) == len(found)


def test_what_does_not_count_comes_back():
    @dataclass
    class Board:
        marks: Annotated[np.ndarray, iw.IndexedBy(P), iw.Sort("p")]
        moves: collections.deque[P]
        scores: collections.defaultdict[P, list[int]]
        note: str = field(default="none", compare=False)
        first: int = field(init=False, compare=False)

        def __post_init__(self):
            self.first = int(self.marks[0])

    schema = iw.Schema(Board, {"p": 2})
    board = Board(np.int8([1, 1]), collections.deque([0], 2), collections.defaultdict(list), "mine")
    moved = schema.relabel(board, {0: 1, 1: 0})
    assert (moved.marks.tolist(), moved.marks.dtype, moved.first) == ([0, 0], np.int8, 0)
    assert (moved.moves.maxlen, moved.scores[0], moved.note) == (2, [], "mine")
    assert schema.certificate(dataclasses.replace(board, note="")) == schema.certificate(board)
    assert schema.load(schema.certificate(board)).note == "none"


def test_an_attribute_without_an_annotation_is_not_lost():
    cell = Cell(0, [Cell(1, [])])
    cell.links[0].mark = True
    with pytest.raises(
        InputError, match=r"Cell.links\[0\]: the attribute 'mark' has no annotation"
    ):
        iw.Schema(Cell, {"p": 2}).certificate(cell)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({("p", 0): ("p", 1)}, "would both become 1"),
        ({("p", 0): ("p", 5)}, "5 is not a point"),
        ({("p", 0): ("x", 1)}, "another sort"),
        ({("x", 1): ("x", 2), ("x", -1): ("x", 1)}, "parts 1 from -1"),
        ({0: 1, 1: 0}, "a pair of a sort's name"),
        (None, "must be a mapping"),
    ],
)
def test_renamings_that_are_refused(mapping, message):
    with pytest.raises(InputError, match=message):
        iw.Schema(tuple[P, Signed], {"p": 2, "x": 2}).relabel((0, 1), mapping)


def test_catalogs_and_upgrades_need_no_classes(tmp_path):
    with iw.Catalog(tmp_path / "states.db") as catalog:
        assert catalog.update(map(STATES, [STATE, STATES.canonical_form(STATE)])) == 1
    script = """
import sys, isowrap as iw
(x,) = iw.Catalog(sys.argv[1])
print(iw.upgrade_certificate(iw.certificate(x, backend="native"), backend="stable").hex())
"""
    command = [sys.executable, "-c", script, tmp_path / "states.db"]
    assert bytes.fromhex(subprocess.check_output(command, text=True)) == STATES.certificate(STATE)
    with iw.Catalog(tmp_path / "states.db") as catalog:
        assert STATES.canonical_form(STATES.load(*catalog)) == STATES.canonical_form(STATE)
        with pytest.raises(InputError, match=r"with 3 of p, not of State.* with 4 of p"):
            iw.Schema(State, {"p": 4}).load(*catalog)


def test_damaged_certificates_are_refused_or_read_as_other_objects():
    whole, refused = STATES.certificate(STATE), 0
    for place, byte in product(range(whole.index(b"\x01p"), len(whole)), (0, 1, 7, 127)):
        try:
            iw.upgrade_certificate(
                whole[:place] + bytes([byte]) + whole[place + 1 :], backend="stable"
            )
        except FormatError:
            refused += 1
    assert refused > 50


def test_a_group_on_top_of_a_schema():
    x = STATES(STATE)
    turns = iw.groups.PermutationGroup([{("p", i): ("p", (i + 1) % 3) for i in range(3)}], x.points)
    turned, swapped = (
        STATES(STATES.relabel(STATE, dict(enumerate(p)))) for p in ([1, 2, 0], [1, 0, 2])
    )
    assert iw.classify([x, turned, swapped], group=turns) == [[0, 1], [2]]
    stored = iw.certificate(x, group=turns, backend="native")
    assert iw.upgrade_certificate(stored) == iw.certificate(x, group=turns)


def test_a_group_on_top_must_keep_sorts_and_signs():
    x = iw.Schema(tuple[list[Signed], P], {"x": 2, "p": 1})(([], 0))
    for a, b in (("x", 1), ("x", 2)), (("x", 1), ("p", 0)):
        with pytest.raises(InputError, match="no relabeling"):
            iw.certificate(x, group=iw.groups.PermutationGroup([{a: b, b: a}], x.points))


def test_markers_can_be_pickled():
    markers = iw.Sort("x", True), iw.IndexedBy(P, None, "q"), iw.Cyclic(True), iw.Unordered()
    assert pickle.loads(pickle.dumps(markers)) == markers


@pytest.mark.parametrize("form", [lambda x: x, iter, lambda x: dict.fromkeys(x).keys()])
def test_a_pickle_has_the_points_that_the_schema_was_given(form):
    names = [5, 3]
    schema = iw.Schema(list[Signed], {"x": form(names)})
    names.reverse()
    assert pickle.loads(pickle.dumps(schema)).canonical_form([3]) == schema.canonical_form([3])


def test_pickles_threads_and_workers():
    rng = random.Random(1)
    values = [
        State(tuple(rng.choices("ab", k=3)), tuple(rng.choices(range(3), k=3))) for _ in range(200)
    ]
    certificates = list(map(pickle.loads(pickle.dumps(STATES)).certificate, values))
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(STATES.certificate, values)) == certificates
    assert list(iw.certificates([*map(STATES, values)], backend="stable", jobs=2)) == certificates
    assert b"._" not in pickle.dumps([STATES, STATES(STATE)])


def test_many_constants_and_a_large_value_leave_results_as_they_are():
    schema = iw.Schema(dict[int, P], {"p": lambda i: i})
    before = schema.certificate({5: 7, 300: 8})
    assert set(schema.canonical_form({i: -i for i in range(9000)}).values()) == set(range(9000))
    assert schema.certificate({300: 1, 5: 0}) == before


def test_time_limits():
    rng = random.Random(1)
    edges = [(i, x) for _ in range(3) for i, x in enumerate(rng.sample(range(20_000), 20_000))]
    schema = iw.Schema(Annotated[list[tuple[P, P]], iw.Unordered()], {"p": 20_000})
    for call in schema.certificate, schema.canonical_form:
        with pytest.raises(TimeLimitError):
            call(edges, timeout=1e-4)


def test_a_schema_is_the_structure_of_a_problem():
    class Graphs(gen.Problem):
        structure = iw.Schema(frozenset[frozenset[P]], {"p": 4})

        def root(self):
            return frozenset()

        def extensions(self, edges):
            pairs = map(frozenset, combinations(range(4), 2))
            return (edges | {pair} for pair in pairs if pair not in edges)

        def reductions(self, edges):
            return (edges - {edge} for edge in edges)

    assert gen.augment(Graphs()).count() == gen.classical(Graphs()).count() == 11


def test_display():
    x = STATES(STATE)
    assert repr(x) == "<Schema.Object: State, 3 points>"
    assert "turns" in x._repr_html_()
    assert "p 2" in pickle.loads(pickle.dumps(x))._repr_html_()
    pytest.importorskip("matplotlib")
    for picture in iw.draw.encoding, functools.partial(iw.draw.isomorphism, x):
        assert picture(x).axes


def test_users_code_passes_mypy(tmp_path):
    api = pytest.importorskip("mypy.api")
    (tmp_path / "use.py").write_text("""
from typing import Annotated, NamedTuple, assert_type
import isowrap as iw
P = Annotated[int, iw.Sort("p")]
class S(NamedTuple):
    a: Annotated[tuple[P | None, ...], iw.IndexedBy(P)]
schema = iw.Schema(S, points={"p": 2})
assert_type(schema.canonical_form(S((0, 1))), S)
assert_type(schema.load(schema(S((0, 1)))), S)
iw.Schema(P | None, points={"p": 2}).canonical_form(None)
iw.Schema(Annotated[list[P], iw.Cyclic()], points={"p": 2}).certificate([0])
assert_type(iw.Schema(list[P], points={"p": 2}).relabel([0], {}), list[int])
""")
    root = Path(iw.__file__).parents[1]
    options = ["--config-file", root / "pyproject.toml", "--cache-dir", root / ".mypy_cache"]
    output, _, status = api.run(
        [*map(str, options), str(tmp_path / "use.py"), str(root / "isowrap")]
    )
    assert status == 0, output


@dataclass(eq=False)
class Box(Generic[T]):
    item: T


def test_certificates_do_not_depend_on_how_a_type_is_spelled():
    Doc = Tree
    spellings = [Tree, "Tree", "Doc", Union[tuple["Tree", Doc], P], P | tuple[Tree, "Doc | P"]]  # noqa: UP007
    found = set()
    for hint in spellings:
        found.add(iw.Schema(Optional[hint], {"p": 2}).certificate((0, (1, 0))))  # noqa: UP045
    assert len(found) == 1
    box, found = Box([1]), set()
    for other in list[int], typing.List[int], "list['int']":  # noqa: UP006
        found.add(iw.Schema(tuple[Box[list[int]], Box[other]]).certificate((box, box)))
    assert len(found) == 1
    Req, Ack = tuple[Literal["req"], P], tuple[Literal["ack"], P]
    a, b = (iw.Schema(list[hint], {"p": 2}) for hint in (Req | Ack, Ack | Req))
    assert a([("req", 0), ("ack", 1)]) == b([("req", 0), ("ack", 1)]) != b([("ack", 0), ("req", 1)])


def test_recursion_through_aliases_records_and_tagged_tuples():
    @dataclass
    class Add:
        left: "Expr"
        right: "Self | None" = None

    Expr = Union[P, Add, list["Expr"], tuple[Literal["+"], "Expr"], tuple[Literal["-"], "Expr"]]  # noqa: UP007

    def nested(point):
        for i in range(60):
            point = [Add(point, Add(0)), [point], ("+", point), ("-", point)][i % 4]
        return point

    schema = iw.Schema(Expr, {"p": 3})
    assert schema.relabel(nested(1), {1: 2, 2: 1}) == nested(2)
    assert schema.canonical_form(nested(1)) == schema.canonical_form(nested(2))


def test_a_quoted_type_variable_belongs_to_the_class_that_wrote_it():
    @dataclass
    class Outer(Generic[T]):
        own: T
        others: Link[list["T"]]

    moved = iw.Schema(Outer[P], {"p": 2}).relabel(Outer(0, Link([0])), {0: 1, 1: 0})
    assert moved == Outer(1, Link([1]))


def test_what_would_be_lost_is_refused():
    with pytest.raises(InputError, match=r"value\[1\]: this instance is also held under another"):
        iw.Schema(tuple[Box[int], Box[P]], {"p": 2}).certificate((box := Box(0), box))
    edges = iw.Schema(dict[Annotated[tuple[P, P], iw.Unordered()], str], {"p": 3})
    with pytest.raises(InputError, match="two members or keys are the same"):
        edges.canonical_form({(0, 1): "a", (1, 0): "b"})
    with pytest.raises(UnsupportedTypeError, match="single points or constants"):
        iw.Schema(np.typing.NDArray[tuple[P, int]], {"p": 2})


def test_a_constant_may_change_between_calls():
    class Counter:
        count = 0

    iw.register_label(Counter, lambda x: x.count, name="counter of a test")
    schema, counter = iw.Schema(list[Counter]), Counter()
    before, counter.count = schema.certificate([counter]), 1
    assert schema.certificate([counter]) != before


def test_arrays_keep_their_entries():
    schema = iw.Schema(np.ndarray)
    arrays = [np.array([1 + 0j]), np.array([1.0, 0.0]), np.array([1]), np.array([1, False], object)]
    arrays += [np.array([2**63 + 1, 1], "u8"), np.array([1, "a"], object), np.zeros((0, 3), bool)]
    arrays += [np.array([(1, 2.5)], "i4, f8"), np.array([[1], {2}], object), np.array(["ab", "c"])]
    for array in arrays:
        assert repr(schema.canonical_form(array)) == repr(array)
        assert schema.load(schema.certificate(array)).tolist() == array.tolist()
    points = iw.Schema(np.typing.NDArray[P | None], {"p": 300})
    assert points.relabel(np.uint8([0, 1]), {0: 299, 299: 0}).tolist() == [299, 1]
    assert points.relabel(np.array([0, None]), {0: 1, 1: 0}).tolist() == [1, None]


def test_post_init_changes_no_field_and_sees_a_whole_heap():
    @dataclass
    class Entry:
        points: list[P]
        cell: "Holder"

        def __post_init__(self):
            self.points.sort()
            self.size = self.cell.size

    @dataclass(eq=False)
    class Holder:
        size: int
        entry: Entry | None = None

    holder = Holder(5)
    holder.entry = Entry([0, 1], holder)
    moved = iw.Schema(Holder, {"p": 2}).relabel(holder, {0: 1, 1: 0})
    assert (moved.entry.points, moved.entry.size, moved.entry.cell) == ([1, 0], 5, moved)
