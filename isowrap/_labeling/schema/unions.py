"""Unions, and whether their members can be told apart."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, product
from typing import Any

from isowrap._base import labels
from isowrap._base.checks import shown
from isowrap._base.lazy import lazy
from isowrap._labeling.schema.leaves import Instances, Leaf, Named, overlap
from isowrap._labeling.schema.shapes import (
    Key,
    Packing,
    Part,
    Reference,
    Shape,
    Tuple,
    Unpacking,
    tuple_of,
    wrong_type,
)
from isowrap._objects.facts.facts import MOST_ALTERNATIVES
from isowrap.errors import UnsupportedTypeError


class Union(Shape):
    """The number of the member, and its cells, padded with zeros. Any leaf comes last."""

    def __init__(self, members: Sequence[Shape]) -> None:
        self._members = members
        self.width = 1 + max(member.width for member in members)
        self.has_tables = any(member.has_tables for member in members)

    @lazy
    def members(self) -> list[Shape]:
        """In their order, which can be found only once all references have their targets."""
        return sorted(self._members, key=_rank)

    @property
    def signature(self) -> str:
        return "|".join(member.signature for member in self.members)

    @property
    def expected(self) -> str:
        return " or ".join(dict.fromkeys(member.expected for member in self.members))

    def pack(self, code: Packing, value: str, key: Key) -> list[str]:
        cells = [code.variable() for _ in range(self.width)]
        for number, member in enumerate(self.members):
            is_last = member is self.members[-1]
            header = (
                "else" if is_last else f"{'el' * bool(number)}if {self._test(code, member, value)}"
            )
            with code.block(f"{header}:"):
                own = [str(number << code.shift), *member.pack(code, value, Key(key.cells))]
                code.line(f"{tuple_of(cells)} = {tuple_of(own + ['0'] * (self.width - len(own)))}")
        return cells

    def unpack(self, code: Unpacking, cells: Sequence[str], key: Key) -> str:
        value = code.variable()
        for number, member in enumerate(self.members):
            with code.block(f"{'el' * bool(number)}if {cells[0]} == {number << code.shift}:"):
                found = member.unpack(code, cells[1 : 1 + member.width], Key(key.cells))
                code.line(f"{value} = {found}")
        return value

    def claims(self, value: Any) -> bool:
        return any(member.claims(value) for member in self.members)

    def check(self, value: Any) -> None:
        if self._member_for(value) is not None:
            return
        if type(value) is tuple and any(map(_is_plain_tuple, _alternatives(self))):
            raise UnsupportedTypeError(
                f"no tuple of the union has the length and the kinds of entries of {shown(value)}"
            )
        raise wrong_type(self.expected, value)

    def parts(self, value: Any) -> Iterable[Part]:
        return [("", self._member_for(value) or self, value)]

    def _member_for(self, value: Any) -> Shape | None:
        for member in self.members:
            if self._picker(member)(value):
                return member
        leaf = self.members[-1]
        is_point = isinstance(leaf, Leaf) and any(isinstance(value, x.cls) for x in leaf.named)
        return leaf if is_point else None

    def _test(self, code: Packing, member: Shape, value: str) -> str:
        if self._rivals(member) or len(_alternatives(member)) > 1:
            return f"{code.name_for(self._picker(member))}({value})"
        return member.class_test(code, value)

    def _rivals(self, member: Shape) -> list[Shape]:
        """The plain tuples among the other members, if this one has some too."""
        if not any(map(_is_plain_tuple, _alternatives(member))):
            return []
        others = (x for other in self.members if other is not member for x in _alternatives(other))
        return list(filter(_is_plain_tuple, others))

    def _picker(self, member: Shape) -> Callable[[Any], bool]:
        rivals = self._rivals(member)
        tests = [
            _tuple_picker(own, rivals) if isinstance(own, Tuple) and rivals else own.claims
            for own in _alternatives(member)
        ]
        return tests[0] if len(tests) == 1 else lambda value: any(test(value) for test in tests)


def _rank(member: Shape) -> tuple[Any, ...]:
    """Plain tuples with one signature differ in length, or in what fits one of their places."""
    own = member.target if isinstance(member, Reference) else member
    places = own.members if isinstance(own, Tuple) and _is_plain_tuple(own) else []
    fits = [
        sorted({x for shape in _alternatives(place) for x in _kinds(shape)}) for place in places
    ]
    return isinstance(member, Leaf), member.signature, len(places), fits


def _kinds(shape: Shape) -> Iterator[bytes]:
    """The labels of its few constants, and of the names of its sorts and other classes."""
    if not isinstance(shape, Leaf):
        yield labels.encode(shape.classes[0].__name__)
    for atom in shape.atoms if isinstance(shape, Leaf) else ():
        names = [atom.sort.name] if isinstance(atom, Named) else atom.values or [atom.cls.__name__]
        yield from map(labels.encode, names)


def union_of(members: Iterable[Shape]) -> Shape:
    """The shape of a union, in which all leaves are one."""
    flat = [x for m in members for x in (m._members if isinstance(m, Union) else [m])]
    atoms = [atom for member in flat if isinstance(member, Leaf) for atom in member.atoms]
    merged = [member for member in flat if not isinstance(member, Leaf)]
    merged += [Leaf(atoms)] if atoms else []
    if len(merged) > MOST_ALTERNATIVES:
        raise UnsupportedTypeError(f"a union may have at most {MOST_ALTERNATIVES} members")
    return Union(merged) if len(merged) > 1 else merged[0]


def check_members(shape: Shape) -> None:
    """Refuse a union or leaf in which some value could be taken in two ways."""
    members = _alternatives(shape)
    atoms = [atom for member in members if isinstance(member, Leaf) for atom in member.atoms]
    clashes: list[tuple[Any, Any]] = [pair for pair in combinations(atoms, 2) if _clash(*pair)]
    for a, b in combinations(shape.members if isinstance(shape, Union) else (), 2):
        pairs = product(_alternatives(a), _alternatives(b))
        if _rank(a) == _rank(b) or any(_meet(x, y) for x, y in pairs):
            clashes.append((a, b))
    for a, b in clashes:
        first, second = (x.signature if a.expected == b.expected else x.expected for x in (a, b))
        raise UnsupportedTypeError(
            f"a union cannot tell {first} from {second}: wrap one of them in a named tuple or "
            "dataclass with a name of its own"
        )


def _clash(a: Instances, b: Instances) -> bool:
    sorts = [atom.sort for atom in (a, b) if isinstance(atom, Named)]
    return bool(sorts) and sorts != [sorts[0]] * 2 and overlap(a, b)


def _alternatives(shape: Shape) -> list[Shape]:
    if isinstance(shape, Reference):
        return _alternatives(shape.target)
    members = shape._members if isinstance(shape, Union) else ()
    return [x for member in members for x in _alternatives(member)] or [shape]


def _is_plain_tuple(shape: Shape) -> bool:
    return isinstance(shape, Tuple) and shape.classes == (tuple,)


def _meet(a: Shape, b: Shape, looks_inside: bool = True) -> bool:
    """Whether `claims`, or for plain tuples that of their members, may hold for both."""
    if isinstance(a, Leaf) and isinstance(b, Leaf):
        return any(overlap(x, y) for x, y in product(a.atoms, b.atoms))
    if isinstance(a, Leaf) or isinstance(b, Leaf):
        leaf, other = (a, b) if isinstance(a, Leaf) else (b, a)
        assert isinstance(leaf, Leaf)
        return any(overlap(x, Instances(cls)) for x, cls in product(leaf.atoms, other.classes))
    if looks_inside and _is_plain_tuple(a) and _is_plain_tuple(b):
        assert isinstance(a, Tuple) and isinstance(b, Tuple)  # noqa: PT018
        return len(a.members) == len(b.members) and _telling_place(a, b) is None
    return not set(a.classes).isdisjoint(b.classes)


def _telling_place(a: Tuple, b: Tuple) -> int | None:
    """The first place at which no value fits both tuples."""
    for place, members in enumerate(zip(a.members, b.members, strict=True)):
        if not any(_meet(x, y, False) for x, y in product(*map(_alternatives, members))):
            return place
    return None


def _tuple_picker(own: Tuple, rivals: Sequence[Any]) -> Callable[[Any], bool]:
    cls: Any = own.classes[0]
    length = len(own.members)
    alike = [rival for rival in rivals if len(rival.members) == length and cls is tuple]
    places = {_telling_place(own, rival) or 0 for rival in alike}
    tests = [(place, own.members[place].claims) for place in sorted(places)]

    def picks(value: Any) -> bool:
        if type(value) is not cls or len(value) != length:
            return False
        return all(claims(value[place]) for place, claims in tests)

    return picks
