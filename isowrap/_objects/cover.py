"""The results of `covers`: tuples that know under which symmetry they were found."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Self

from isowrap._base import binary, labels
from isowrap._base.arrays import IntArray
from isowrap._base.pickling import Pickled, Reduced, call
from isowrap._objects.encoding import Encoding, FramedEncoding, Position
from isowrap._objects.restricted import Restricted, RestrictedEncoding
from isowrap._objects.structure import Structure
from isowrap.groups import PermutationGroup


class Cover(Pickled, tuple[Any, ...]):
    """A tuple of candidates. As an object it is their multiset, which only `symmetry` may move.

    It is equal to the plain tuple, and has its hash.
    """

    symmetry: PermutationGroup

    def __new__(cls, candidates: Iterable[Hashable], symmetry: PermutationGroup) -> Self:
        cover = tuple.__new__(cls, candidates)
        cover.symmetry = symmetry
        return cover

    def _as_call(self) -> Reduced:
        return call("isowrap.generate:covers.Result", tuple(self), self.symmetry)


def multiset_on(points: Sequence[Hashable], candidates: Sequence[Hashable]) -> Structure:
    """The candidates in no order. A set makes the smaller graph, but might be taken for a point."""
    counts = Counter(candidates)
    is_set = len(counts) == len(candidates) and not any(isinstance(x, frozenset) for x in points)
    return Structure(frozenset(counts) if is_set else counts, points)


class CoverEncoding(FramedEncoding[Cover]):
    """That of the multiset under the group. The forms list their candidates in label order."""

    kind = "cover"

    def __init__(self, subject: Cover) -> None:
        self.subject, self._inner = subject, RestrictedEncoding(_restricted(subject))
        inner = self._inner
        self.points, self.helper_symmetry = inner.points, inner.helper_symmetry
        self.graph, self.frame, self.vertices = inner.graph, inner.frame, inner.vertices

    def labeling(self, position: Position) -> dict[Any, Any]:
        return self._inner.labeling(position)

    def relabeled(self, mapping: Mapping[Any, Any]) -> Cover:
        return _cover(self._inner.relabeled(mapping))

    def is_image(self, mapping: Mapping[Any, Any], other: Encoding[Cover]) -> bool:
        return isinstance(other, CoverEncoding) and self._inner.is_image(mapping, other._inner)

    def image_bytes(self, element: IntArray) -> bytes:
        return self._inner.image_bytes(element)

    def payload(self, position: Position) -> bytes:
        return self._inner.payload(position)

    def dump(self, form: Cover) -> bytes:
        return self._inner.dump(_restricted(form))

    @classmethod
    def load(cls, reader: binary.Reader) -> Cover:
        return _cover(RestrictedEncoding.load(reader))


def _restricted(cover: Cover) -> Restricted:
    return Restricted(multiset_on(cover.symmetry.points, cover), cover.symmetry)


def _cover(restricted: Restricted) -> Cover:
    if not isinstance(restricted.x, Structure):
        raise ValueError("it holds no candidates")
    counts = Counter(restricted.x.value)
    return Cover((x for x in labels.in_order(counts) for _ in range(counts[x])), restricted.group)
