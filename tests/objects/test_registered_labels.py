"""UUIDs, paths, and the classes that `register_label` admits."""

import dataclasses
import enum
import multiprocessing
import operator
import os
import pickle
import subprocess
import sys
import warnings
from collections import namedtuple
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace
from uuid import UUID

import numpy as np
import pytest
from objects.models import Pair

import isowrap as iw
from isowrap._base import labels, registered
from isowrap.errors import FormatError, InputError, IsowrapError

pytestmark = pytest.mark.filterwarnings("error")

HOLDERS = [
    lambda x: iw.Graph(2, [], [x, "other"]),
    lambda x: iw.Graph(2, [(0, 1)], edge_colors=[(x, 0)]),
    lambda x: iw.SetSystem([[0]], block_colors=[x]),
    lambda x: iw.Matrix([[x, 7]]),
    lambda x: iw.Structure(("p", x), ["p"]),
]


@pytest.fixture(autouse=True)
def _forget_registrations():
    before = dict(registered._own)
    registered.namesakes.clear()
    yield
    registered._own.clear()
    registered._own.update(before)
    registered._changed(os.urandom(8))


class Box:
    def __init__(self, content):
        self.content = content


content_of = operator.attrgetter("content")


def colored(*colors):
    return iw.Graph(len(colors), [], colors)


def check_classes(values, is_same):
    for holding in HOLDERS:
        found = [iw.certificate(holding(x)) for x in values]
        assert list(map(iw.upgrade_certificate, found)) == found
        assert list(iw.certificates(list(map(holding, values)))) == found
        for (a, first), (b, second) in combinations(zip(values, found, strict=True), 2):
            assert (first == second) == is_same(a, b), (a, b)
    orbits = {tuple(i for i, b in enumerate(values) if is_same(a, b)) for a in values}
    assert set(map(tuple, iw.automorphism_group(colored(*values)).orbits)) == orbits


def test_paths_and_uuids_follow_equality():
    texts = ["a/b", "a//b/.", "A/b", "a\\b", "/a/b", "//a/b", "c:a", "C:/a", "c:\\A", "", "a/../b"]
    values = [kind(text) for kind in (Path, PurePosixPath, PureWindowsPath) for text in texts]
    values += [UUID(int=1), UUID(int=1), UUID(int=2), 1, UUID(int=1).bytes, "a/b", ("a", "b")]
    check_classes(values, operator.eq)


def test_a_path_is_alike_on_both_systems(monkeypatch):
    found = []
    for name, kind in [("posix", PurePosixPath), ("nt", PureWindowsPath)]:
        monkeypatch.setattr(labels, "os", SimpleNamespace(name=name))
        found.append([iw.certificate(colored(kind(text))) for text in ("a/b", "/a", "../c.d", ".")])
    assert found[0] == found[1]


def own_equality(base):
    return type("Own", (base,), {"__eq__": lambda a, b: a is b, "__hash__": lambda _: 0})


MAKERS = {
    "plain": lambda: (Box, content_of),
    "eq=False": lambda: (dataclasses.make_dataclass("Own", ["content"], eq=False), content_of),
    "dataclass": lambda: (dataclasses.make_dataclass("Own", ["content"]), content_of),
    "namedtuple": lambda: (namedtuple("Own", "content"), content_of),
    "enum": lambda: (enum.IntEnum("Own", {"A": 1, "B": 2, "C": 11}), int),
    "str": lambda: (own_equality(str), int),
    "plain str": lambda: (type("Own", (str,), {}), int),
    "float": lambda: (type("Own", (float,), {}), int),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_the_function_alone_decides(make, tmp_path):
    kind, number = make()
    own = [kind(1), kind(1), kind(11), kind(2)]
    with warnings.catch_warnings(action="ignore"):
        for holding in HOLDERS if kind is not Box else ():
            iw.certificate(holding(own[0]))  # fills the caches
    iw.register_label(kind, lambda x: number(x) % 10)

    def key(x):
        return (type(x), number(x) % 10 if type(x) is kind else x)

    check_classes([1, "1", (1,), *own], lambda a, b: key(a) == key(b))
    x = own[0]
    assert iw.canonical_form(colored(x)).colors[0] is x
    assert iw.canonical_form(iw.Matrix([[x]])).array[0, 0] is x
    assert iw.canonical_form(iw.Structure([x], 0)).value[0] is x
    objects = [holding(x) for holding in HOLDERS]
    iw.write(tmp_path / "x.jsonl", objects)
    assert list(iw.read(tmp_path / "x.jsonl")) == objects
    for name in ["x.csv", "x.graphml", "x.gml", "x.mtx", "x.npy", "x.edges", "x.dre", "x.dimacs"]:
        for holder in [iw.Graph(2, [(0, 1)], edge_colors=[x]), colored(x), iw.Matrix([[x, 0]])]:
            with pytest.raises(FormatError):
                iw.write(tmp_path / name, holder)


def test_points_inside_a_registered_value_stay():
    assert iw.is_isomorphic(iw.Structure(Pair(0, 1), 2), iw.Structure(Pair(1, 0), 2))
    iw.register_label(Pair, dataclasses.astuple)
    assert not iw.is_isomorphic(iw.Structure(Pair(0, 1), 2), iw.Structure(Pair(1, 0), 2))


def test_the_name_survives_renaming():
    iw.register_label(Box, content_of)
    stored = iw.certificate(colored(Box(3)))
    script = f"""if True:
        import isowrap as iw
        assert iw.upgrade_certificate({stored}) == {stored}
        class Crate: pass
        iw.register_label(Crate, lambda _: 3, name="Box")
        assert iw.certificate(iw.Graph(1, [], [Crate()])) == {stored}
    """
    subprocess.run([sys.executable, "-c", script], check=True)


def test_subclasses():
    iw.register_label(Box, content_of)
    assert colored(type("Small", (Box,), {})(1)) == colored(Box(1))
    iw.register_label(Pair, dataclasses.astuple)
    for x in [own_equality(Box)(1), type("Child", (Pair,), {})(1, 2)]:
        with pytest.warns(UserWarning, match="call register_label for it too"):
            before = colored(x)
        iw.register_label(type(x), lambda _: 1)
        assert colored(x) != before


def test_a_base_of_built_in_labels_leaves_them_alone():
    before = colored(np.float32(1))
    iw.register_label(np.generic, str)
    assert colored(np.float32(1)) == before


def test_registering_again():
    old, new = (type("Cell", (), {}) for _ in range(2))
    iw.register_label(old, lambda _: 1)
    first = colored(old())
    iw.register_label(old, lambda _: 2)
    assert colored(old()) != first
    iw.register_label(new, lambda _: 1)
    assert colored(new()) == first
    with pytest.warns(UserWarning, match="two classes are named Cell.*register_label"):
        colored(old())
    with pytest.raises(InputError, match=r"belongs to .*Cell"):
        iw.register_label(Box, content_of, "Cell")


def test_a_certificate_under_a_group_does_not_depend_on_earlier_ones():
    def stored(group):
        return iw.certificate(iw.SetSystem([group.points[:1]], group.points), group=group)

    cell = namedtuple("Cell", "row")
    iw.register_label(cell, lambda x: x.row)
    cells = [cell(i) for i in (0, 2, 1, 3)]
    used = iw.groups.cyclic_group(cells)
    assert stored(used) != stored(iw.groups.cyclic_group(map(tuple, cells)))
    iw.register_label(cell, lambda x: cells.index(x))
    assert stored(used) == stored(iw.groups.cyclic_group(cells))


def test_the_name_of_an_unregistered_dataclass():
    colored(Pair(1, 2))
    iw.register_label(Box, content_of, "Pair")
    with pytest.warns(UserWarning, match="two classes are named Pair"):
        colored(Box((1, 2)))


def test_bad_registrations():
    for kind in [int, bool, object, tuple, dict, type(None), Path, UUID, np.int8, enum.Enum]:
        with pytest.raises(InputError, match="built in"):
            iw.register_label(kind, str)
    for name in ["datetime.date", "uuid.UUID", "pathlib.Path", "rdflib.URIRef", "", 3]:
        with pytest.raises(InputError, match="name"):
            iw.register_label(Box, content_of, name)
    for arguments in [(Box(1), content_of), (Box, "content")]:
        with pytest.raises(TypeError, match="must be a"):
            iw.register_label(*arguments)


@pytest.mark.parametrize(
    ("to_label", "cause"),
    [
        (lambda x: x.missing, "raised AttributeError"),
        (lambda x: next(iter(())), "raised StopIteration"),
        (lambda x: x, "returned the value itself"),
        (lambda x: (x, x), "gave no label: .*contains itself"),
        (lambda x: object(), "gave no label: .*cannot be compared by value"),
    ],
)
def test_a_bad_function_is_named(to_label, cause):
    iw.register_label(Box, to_label)
    for holding in HOLDERS:
        with pytest.raises(InputError, match=f"^the function that register_label .* Box {cause}"):
            holding(Box(1))


def test_messages_point_here():
    with pytest.raises(InputError, match="register_label"):
        colored(Box(1))
    iw.register_label(Box, content_of)
    for x in [own_equality(str)("a"), dataclasses.make_dataclass("Entity", [], eq=False)()]:
        for label in (x, Box([x])):
            with pytest.warns(UserWarning, match="register_label"):
                colored(label)


def test_points_of_a_group_need_labels_of_their_own():
    iw.register_label(Box, content_of)
    points = [Box(1), Box(1)]
    with pytest.raises(InputError, match="one label"):
        iw.certificate(iw.SetSystem([], points), group=iw.groups.PermutationGroup([], points))


def test_label_classes():
    atoms = [int, str, type(None), np.float32, np.bool_, UUID, Path, enum.Enum("Suit", "A")]
    assert all(map(labels.is_label_class, atoms))
    assert not any(map(labels.is_label_class, [tuple, dict, np.ndarray, Pair, Box, object]))
    iw.register_label(Box, content_of)
    assert labels.is_label_class(Box)
    assert [labels.is_registered(kind) for kind in (Box, int)] == [True, False]


class Imported(Box):
    pass


iw.register_label(Imported, lambda x: x.content % 2)


@pytest.mark.parametrize("method", ["spawn"] + ["fork"] * (sys.platform == "linux"))
def test_workers_agree_or_say_why_not(method):
    def check(make):
        structures = [iw.Structure([0, make(i)], 1) for i in range(4)]
        found = list(iw.certificates(structures, executor=executor))
        assert found == list(map(iw.certificate, structures))

    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as executor:
        check(lambda i: Pair(i, 0))  # the worker starts before the registrations
        iw.register_label(Pair, dataclasses.astuple)
        iw.register_label(Box, lambda x: x.content)
        iw.register_label(type("Local", (), {}), id)
        check(lambda i: Pair(i, 0))
        check(Imported)
        iw.register_label(Imported, lambda x: x.content % 3)
        for kind in (Box, Imported):
            with pytest.raises(IsowrapError, match=f"{kind.__name__} cannot be sent"):
                check(kind)


@dataclasses.dataclass
class Tally:
    counts: list


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: (1, [x]), lambda x: {"key": x}])
def test_a_dataclass_may_change_after_an_object_got_it(holder, wrap):
    label = Tally([0])
    x = holder(wrap(label))
    label.counts.append(1)
    assert pickle.loads(pickle.dumps(x)) == x == holder(wrap(Tally([0])))
