"""Two labels are the same exactly when Python says that they are equal, or the user is told."""

import dataclasses
import datetime
import enum
import pickle
import random
import warnings
from collections import Counter, OrderedDict, defaultdict, namedtuple
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from objects.models import Pair

import isowrap as iw
from isowrap.errors import InputError

pd = pytest.importorskip("pandas")
rdflib = pytest.importorskip("rdflib")

Level = enum.IntEnum("Level", "LOW HIGH")
Word = enum.StrEnum("Word", "chat")
Mode = enum.Flag("Mode", "READ WRITE")
Point = namedtuple("Point", "x y")
NOON = datetime.datetime(2020, 1, 1, 12)
DAY, MIDNIGHT = np.datetime64("2020-01-01"), np.datetime64("2020-01-01T00:00:00")
ENGLISH, FRENCH = rdflib.Literal("chat", lang="en"), rdflib.Literal("chat", lang="fr")


class Text(str):
    pass


EXACT = [1, 1.0, Level.LOW, Level.HIGH, Fraction(1, 2), Decimal("0.5"), None, b"chat"]
EXACT += ["chat", Text("chat"), Word.chat, Mode.READ, Mode.READ | Mode.WRITE, Pair(1, 2), (1, 2)]
EXACT += [Point(1, 2), ENGLISH, FRENCH, rdflib.Literal("chat", lang="EN"), rdflib.Literal("chat")]
EXACT += [rdflib.URIRef("chat"), rdflib.BNode("chat"), rdflib.Variable("chat"), rdflib.Literal(1)]
EXACT += [rdflib.Literal("1"), rdflib.Literal("chat", datatype=rdflib.XSD.string), NOON.date()]
EXACT += [NOON, pd.Timestamp(NOON), pd.Timestamp(NOON) + pd.Timedelta(1), pd.Timedelta(1)]
EXACT += [NOON.replace(tzinfo=datetime.UTC), pd.Timestamp("2020-01-01 13:00+01:00")]
EXACT += [pd.Timestamp("2020-01-01 12:00:00.000000001Z"), pd.Timedelta(2), pd.Timedelta(1000)]
EXACT += [datetime.timedelta(microseconds=1), datetime.datetime(2020, 1, 1)]

HOLDERS = {
    "vertices": lambda labels: iw.Graph(len(labels), [], labels),
    "edges": lambda labels: iw.Graph(2, [(0, 1)] * len(labels), edge_colors=labels),
    "points": lambda labels: iw.SetSystem([], len(labels), point_colors=labels),
    "blocks": lambda labels: iw.SetSystem([[0]] * len(labels), block_colors=labels),
    "entries": lambda labels: iw.Matrix([labels]),
    "rows": lambda labels: iw.Matrix([[0]] * len(labels), row_colors=labels),
    "constants": lambda labels: iw.Structure(
        dict(zip("pqrs", labels, strict=False)), "pqrs"[: len(labels)]
    ),
}


@pytest.fixture(params=HOLDERS)
def holding(request):
    return HOLDERS[request.param]


def classes(values):
    found = {}
    for index, value in enumerate(values):
        # Both ways, as a subclass of str on the left takes one of rdflib's terms for its text.
        first = next(i for i, x in enumerate(values) if x == value == x)
        found.setdefault(first, []).append(index)
    return list(found.values())


@pytest.mark.filterwarnings("error")
def test_every_route_follows_equality(holding, tmp_path):
    rng = random.Random(1)
    wraps = [lambda x: (x, 0), lambda x: [x], lambda x: frozenset([x, 7]), lambda x: {x: 0}]
    wraps += [lambda x: defaultdict(int, {0: x}), lambda x: Pair(x, None)]
    labels = EXACT + [wrap(x) for wrap in rng.sample(wraps, 3) for x in rng.sample(EXACT, 20)]
    objects, expected = [holding([label]) for label in labels], classes(labels)
    certificates = list(map(iw.certificate, objects))
    assert classes(certificates) == iw.classify(objects) == expected
    assert list(iw.certificates(objects)) == certificates
    assert list(map(iw.upgrade_certificate, certificates)) == certificates
    assert list(map(iw.certificate, pickle.loads(pickle.dumps(objects)))) == certificates
    with iw.Catalog(tmp_path / "labels.db") as catalog:
        assert catalog.update(objects) == len(expected)


def test_labels_in_one_object_follow_equality(holding):
    rng = random.Random(2)
    for _ in range(100):
        start = rng.randrange(len(EXACT))
        first, second = (rng.choices(EXACT[start : start + 3], k=3) for _ in range(2))
        same = Counter(first) == Counter(second)
        assert iw.is_isomorphic(holding(first), holding(second)) == same


def test_forms_hold_the_users_values():
    for label in [*EXACT, frozenset([ENGLISH, FRENCH])]:
        assert iw.canonical_form(iw.Graph(2, [], [label, -1])).colors == (-1, label)
        assert iw.canonical_form(iw.Matrix([[label]])).array[0, 0] == label
        assert iw.canonical_form(iw.Structure([label], 0)).value == [label]


def test_json_keeps_labels_apart(tmp_path):
    times = np.array([[1, 2]], "M8[ns]")
    objects = [iw.Graph(1, [], [x]) for x in EXACT] + [iw.Matrix(times), iw.Structure(FRENCH, 0)]
    with pytest.warns(UserWarning, match="OrderedDict"):
        objects += [
            iw.Graph(1, [], [OrderedDict(b=1, a=2)]),
            iw.Structure(OrderedDict(b=1, a=2), 0),
        ]
    with warnings.catch_warnings(action="ignore"):
        iw.write(tmp_path / "labels.jsonl", objects)
        assert list(iw.read(tmp_path / "labels.jsonl")) == objects


@pytest.mark.parametrize("kind", [np.datetime64, np.timedelta64])
def test_numpy_times_of_every_unit(kind):
    rows = [("h", 1), ("m", 60), ("s", 3600), ("10s", 360)], [("s", 1), ("ms", 1000)]
    rows += [("us", 1), ("ns", 1000)], [("ns", 1), ("ps", 1000)], [("fs", 1), ("as", 1000)]
    rows += [("as", 1)], [("as", -1)], [("s", 10**15), ("ms", 10**18)]
    values = [kind(count, unit) for row in rows for unit, count in row]
    found = iw.classify([iw.Graph(1, [], [value]) for value in values])
    assert list(map(len, found)) == list(map(len, rows))


@pytest.mark.parametrize("dtype", ["M8[ns]", "m8[ns]"])
def test_nanoseconds_are_not_integers(dtype):
    numbers = np.array([[1, 2]])
    makers = [iw.Matrix, lambda x: iw.Matrix(list(x)), lambda x: iw.Graph(1, [], x)]
    for make in [*makers, lambda x: iw.Graph(1, [], list(x))]:
        assert not iw.is_isomorphic(make(numbers), make(numbers.astype(dtype)))


@pytest.mark.parametrize(
    "label", [pd.NaT, pd.NA, np.datetime64("NaT"), np.timedelta64("NaT"), np.timedelta64(1, "M")]
)
def test_missing_times_are_refused(label, holding):
    with pytest.raises(InputError, match=r"NaT cannot|NAType|no fixed length"):
        holding([label, 5])


def test_a_day_and_its_midnight():
    with pytest.warns(UserWarning, match="is a date"):
        a, b, day = (iw.Graph(2, [], x) for x in ([DAY, MIDNIGHT], [MIDNIGHT, DAY], [DAY, DAY]))
    assert a == b == day == iw.Graph(2, [], [DAY.item()] * 2)
    with pytest.raises(InputError, match="not equal"):
        iw.Graph(3, [], [DAY, MIDNIGHT, MIDNIGHT.item()])


def test_the_repeated_hour():
    early = pd.Timestamp("2020-11-01 05:30Z").tz_convert("America/New_York").to_pydatetime()
    both = [early, early.replace(fold=1)]
    with pytest.warns(UserWarning, match="convert to UTC"):
        assert iw.Graph(2, [], both) == iw.Graph(2, [], both[::-1])


def test_ordered_dicts_keep_their_order(holding):
    with pytest.warns(UserWarning, match="order of an OrderedDict"):
        a, b = holding([OrderedDict(a=1, b=2)]), holding([OrderedDict(b=2, a=1)])
    assert not iw.is_isomorphic(a, b)
    assert iw.upgrade_certificate(iw.certificate(b)) == iw.certificate(b)


def test_ordered_dicts_of_points():
    with pytest.warns(UserWarning, match="order of an OrderedDict"):
        a, b = (iw.Structure(OrderedDict.fromkeys(keys), "pq") for keys in ("pq", "qp"))
    assert iw.isomorphism(a, b) == {"p": "q", "q": "p"}
    assert list(b.value) == ["q", "p"]


@pytest.mark.filterwarnings("ignore:a Counter's zeros")
def test_zero_counts_do_not_count(holding):
    assert iw.is_isomorphic(holding([Counter(a=1, b=0)]), holding([Counter(a=1)]))


def tagged(base, value):
    """Two instances with this value, of a subclass whose equality tells them apart."""
    members = {"__eq__": lambda a, b: a is b, "__hash__": lambda _: 0}
    kind = type(f"Tagged{base.__name__}", (base,), members)
    return kind(value), kind(value)


@dataclasses.dataclass(eq=False)
class Entity:
    name: str


@dataclasses.dataclass
class Choosy:
    name: str

    def __eq__(self, other):
        return self is other


LOOKALIKES = [tagged(*case) for case in [(str, "a"), (int, 9), (float, 0.5), (bytes, b"a")]]
CONTAINERS = [tagged(*case) for case in [(tuple, [9]), (frozenset, [9]), (dict, {9: 9})]]
CONTAINERS += [(Entity("a"), Entity("a")), (Choosy("a"), Choosy("a"))]


@pytest.mark.parametrize("pair", LOOKALIKES + CONTAINERS, ids=lambda pair: type(pair[0]).__name__)
def test_own_equality_is_never_passed_over_in_silence(pair, holding):
    for label in (pair[0], (0, [pair[0]]), Pair(0, pair[0])):
        with pytest.warns(UserWarning, match="has its own __eq__|has eq=False"):
            holding([label])
    if holding is not HOLDERS["constants"] or any(pair is other for other in LOOKALIKES):
        with pytest.raises(InputError, match="not equal, but cannot be told apart"):
            holding(list(pair))


@pytest.mark.filterwarnings("ignore:.*its own __eq__")
def test_own_equality_keeps_its_certificate_and_its_values():
    a, b = LOOKALIKES[0]
    assert iw.certificate(iw.Graph(1, [], [a])) == iw.certificate(iw.Graph(1, [], ["a"]))
    assert iw.canonical_form(iw.Graph(1, [], [a])).colors[0] is a
    with pytest.raises(InputError, match="not equal"):
        iw.Graph(1, [], [{a, b}])


@pytest.mark.filterwarnings("ignore:.*its own __eq__")
def test_a_coarser_equality_holds_in_any_order():
    class Caseless(str):
        def __eq__(self, other):
            return self.lower() == other.lower()

        def __hash__(self):
            return hash(self.lower())

    labels = [Caseless("a"), Caseless("A"), "b"]
    graphs = [iw.Graph(3, [], order) for order in (labels, labels[::-1])]
    assert iw.is_isomorphic(*graphs)
    assert iw.automorphism_group(graphs[0]).order == 2


def test_classes_of_one_name():
    kinds = [enum.Enum("Namesake", "RED") for _ in range(3)]
    iw.Graph(1, [], [kinds[0].RED])
    with pytest.warns(UserWarning, match="two classes are named Namesake"):
        iw.Graph(1, [], [kinds[1].RED])
    for a, b in combinations(kinds, 2):
        with pytest.raises(InputError, match="not equal"):
            iw.Graph(2, [], [a.RED, b.RED])
