"""Any object, with the group of the relabelings that are allowed."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from isowrap._base import binary
from isowrap._base.arrays import IntArray, arange, ints, ranks, zeros
from isowrap._base.checks import shown
from isowrap._base.labels import Labeling, in_order
from isowrap._graph.colored import recolored
from isowrap._objects.encoding import Encoding, FramedEncoding, Position
from isowrap._objects.registry import encode, encoding_class
from isowrap.errors import FormatError, InputError
from isowrap.groups import PermutationGroup
from isowrap.groups._frame import described_group, frame_of
from isowrap.groups._group import checked_group, is_group
from isowrap.groups._notation import is_sympy, numbers_of


class Restricted(NamedTuple):
    """An object whose points only `group` may move."""

    x: Any
    group: Any


def restricted(x: Any, group: Any) -> Any:
    """What stands for the object in a call with this `group` argument."""
    return x if group is None else Restricted(x, group)


class RestrictedEncoding(FramedEncoding[Restricted]):
    """The object's own graph, under the group."""

    kind = "restricted"

    def __init__(self, subject: Restricted) -> None:
        self.inner = inner = encode(subject.x)
        if inner.kind == "cover":
            raise InputError(
                "a cover has its own symmetry; use Structure(set(cover), points) instead"
            )
        group = subject.group
        if not isinstance(group, PermutationGroup):
            group = _group_on_points(inner, group) if is_group(group) else checked_group(group)
        _check_group(inner, group)
        self.subject = Restricted(inner.subject, group)
        self.points, self.helper_symmetry = inner.points, inner.helper_symmetry
        self.frame = frame_of(group)
        self.vertices = zeros(group.degree)
        self.vertices[[self.frame.numbers[point] for point in self.points]] = arange(group.degree)
        orbits = zeros(inner.graph.n)
        orbits[self.vertices] = self.frame.orbits
        self.graph = recolored(inner.graph, ranks(inner.graph.colors, orbits))

    def labeling(self, position: Position) -> dict[Any, Any]:
        return self._mapping(self._element(position), self.frame.points)

    def relabeled(self, mapping: Mapping[Any, Any]) -> Restricted:
        numbers = self.frame.numbers
        element = ints([numbers[mapping[point]] for point in self.frame.points])
        image = self._numbered(element)
        if self.inner.has_named_points:
            image = encode(image).on_points(self.frame.points)
        return Restricted(image, self.subject.group)

    def is_image(self, mapping: Mapping[Any, Any], other: Encoding[Restricted]) -> bool:
        is_allowed = mapping in self.subject.group and isinstance(other, RestrictedEncoding)
        return is_allowed and self.inner.is_image(mapping, encode(other.subject.x))

    def image_bytes(self, element: IntArray) -> bytes:
        return self.inner.dump(self._numbered(element))

    def payload(self, position: Position) -> bytes:
        return self._head() + self.image_bytes(self._element(position))

    def dump(self, form: Restricted) -> bytes:
        return self._head() + RestrictedEncoding(form).image_bytes(arange(len(self.points)))

    @classmethod
    def load(cls, reader: binary.Reader) -> Restricted:
        points = Labeling.read(reader, reader.size()).to_tuple()
        group = described_group(reader, in_order(points))
        kind = reader.text()
        if kind == cls.kind:
            raise FormatError("the certificate is damaged: it holds a second group")
        x = encode(encoding_class(kind).load(reader)).on_points(points)
        return cls(Restricted(x, group)).subject

    def export(self, form: Restricted) -> Any:
        return self.inner.export(form.x)

    def _element(self, position: Position) -> IntArray:
        return self.frame.sorting(ints(position)[self.vertices])

    def _mapping(self, element: IntArray, names: Sequence[Hashable]) -> dict[Any, Any]:
        images, numbers = element.tolist(), self.frame.numbers
        return {point: names[images[numbers[point]]] for point in self.points}

    def _numbered(self, element: IntArray) -> Any:
        """The image; on the frame's numbers if the points' order would otherwise show."""
        names = range(len(element)) if self.inner.has_named_points else self.frame.points
        return self.inner.relabeled(self._mapping(element, names))

    def _head(self) -> bytes:
        frame, kind = self.frame, self.inner.kind
        points = tuple(frame.points if self.inner.has_named_points else self.points)
        # Each frame keeps its own, since the points of another may be equal but other labels.
        if (head := frame.notes.get((kind, points))) is None:
            head = binary.number(len(points)) + Labeling.of(points).to_bytes()
            head = frame.notes[kind, points] = head + frame.description + binary.text(kind)
        return bytes(head)


def _group_on_points(encoding: Encoding[Any], group: Any) -> PermutationGroup:
    """Text or SymPy's group, on the object's points."""
    points = list(encoding.points)
    is_by_place = is_sympy(group, "PermutationGroup") and list(numbers_of(points)) != points
    # Two objects that list the same points differently would get different groups.
    if is_by_place and encoding.has_named_points and in_order(points) != points:
        raise InputError(
            f"SymPy's numbers could stand for the points {shown(points)} as they come or sorted; "
            "say which with PermutationGroup(group, points)"
        )
    return _converted(group, tuple(points), repr(points))


@functools.lru_cache(maxsize=8)
def _converted(group: Any, points: tuple[Any, ...], _spelling: str) -> PermutationGroup:
    """The spelling keeps 1, 1.0 and True apart, since results are in the group's points."""
    return checked_group(group, points=points)


def _check_group(encoding: Encoding[Any], group: PermutationGroup) -> None:
    own, moved = set(encoding.points), set(group.points)
    for point in (point for point in group.points if point not in own):
        raise InputError(
            f"the group acts on {shown(point)}, which is not a point of {encoding.subject!r}; "
            f"those are {shown(list(encoding.points))}"
        )
    for point in (point for point in encoding.points if point not in moved):
        raise InputError(
            f"the group does not act on the point {shown(point)} of {encoding.subject!r}; "
            "list the points that it fixes too, as in PermutationGroup(generators, points)"
        )
    for generator in [] if encoding.has_named_points else group.generators:
        if not encoding.allows(generator):
            raise InputError(
                f"the group holds {generator!r}, which is no relabeling of {encoding.subject!r}"
            )
