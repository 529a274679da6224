import dataclasses
import itertools
from collections import Counter, namedtuple

import networkx as nx
import pytest
from objects.models import Pair

import isowrap as iw
from isowrap.errors import InputError, UnsupportedTypeError


def test_containers_never_collide(backend):
    a, b = "ab"
    values = [{a, b}, (a, b), [a, b], {a: b}, Counter([a, b]), Pair(a, b), {(a, b)}, ({a, b},)]
    values += [set(), (), [], {}, Counter(), {a: 1}, Counter(a), Counter(a * 2), a, (a,), (a, a)]
    assert len(iw.classify(iw.Structure(value, "ab") for value in values)) == len(values)


def test_points_of_a_form_avoid_its_constants(backend):
    form = iw.canonical_form(iw.Structure({"x": 0, "y": (2.0, "x")}, "xy"))
    assert form.points == (1, 3)
    assert iw.Structure(form.value, form.points) == form


def test_compound_points(backend):
    cells = list(itertools.product(range(2), repeat=2))
    board = iw.Structure({frozenset(cells[:2]), (5, 5)}, cells)
    assert iw.automorphism_group(board).orbits == [cells[:2], cells[2:]]
    assert iw.Structure([{1}], [frozenset({1})]) == iw.Structure([frozenset({1})], [frozenset({1})])


def test_unused_points_and_the_order_of_points(backend):
    assert iw.automorphism_group(iw.Structure(("a",), "abcd")).order == 6
    assert len({iw.Structure({("a", "b"), "a"}, points) for points in ("ab", "ba")}) == 1
    assert iw.Structure(("a", "b"), "ab") != iw.Structure(("b", "a"), "ab")


def test_multiplication_tables(backend):
    def table(operation):
        return iw.Structure({(a, b): operation(a, b) for a in range(8) for b in range(8)}, 8)

    assert iw.automorphism_group(table(lambda a, b: a ^ b)).order == 168
    assert iw.automorphism_group(table(lambda a, b: (a + b) % 8)).order == 4


def test_value_keeps_own_types_and_is_a_copy():
    @dataclasses.dataclass(frozen=True, slots=True)
    class Named:
        name: str
        note: str = dataclasses.field(compare=False)

        def __post_init__(self):
            assert self.name.isalpha()

    Arc = namedtuple("Arc", "tail head")
    given = [Named("a", "kept"), Arc("a", "b"), Counter(b=10**12, c=0)]
    structure = iw.Structure(given, "ab")
    given.clear()
    structure.value.clear()
    named, arc, counts = iw.canonical_form(structure).value
    assert (named.name, named.note, counts) == (arc.tail, "kept", {arc.head: 10**12})


def test_shared_parts_are_visited_once():
    value = ["a", "b"]
    for _ in range(90):
        value = [value, value]
    assert iw.automorphism_group(iw.Structure(value, "abcd")).order == 2


def test_truth_values_are_not_silently_renamed():
    with pytest.raises(InputError, match="True equals the point 1"):
        iw.Structure({(1, True), (2, False)}, [1, 2])


@pytest.mark.parametrize("count", [-1, 1.5, "x"])
def test_counts_of_a_multiset(count):
    with pytest.raises(InputError, match="multiset"):
        iw.Structure(Counter(a=count), "a")


class Necklace:
    def __init__(self, beads):
        self.beads = beads

    def __isowrap__(self):
        n = len(self.beads)
        return iw.Graph(n, [(i, (i + 1) % n) for i in range(n)], self.beads, directed=True)


def test_own_class(backend):
    necklaces = [Necklace(beads) for beads in itertools.product("ab", repeat=6)]
    firsts = list(iw.unique(necklaces))
    assert len(firsts) == 14
    assert firsts[0] is necklaces[0]


def test_own_method_overrides_the_networkx_reading():
    class Molecule(nx.Graph):
        def __isowrap__(self):
            return iw.Graph.from_networkx(self, node_label="element")

    molecule = Molecule([(0, 1)])
    molecule.nodes[0]["element"] = "H"
    assert iw.automorphism_group(molecule).order == 1


def test_own_method_must_return_an_object():
    class Mirror:
        def __isowrap__(self):
            return self

    with pytest.raises(UnsupportedTypeError, match=r"Mirror\.__isowrap__ must return"):
        iw.certificate(Mirror())
