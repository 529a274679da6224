"""The converter for the objects of schemas."""

import functools
import math
from collections.abc import Mapping, Sequence
from itertools import islice, pairwise
from typing import Any

from isowrap._base import binary
from isowrap._base.arrays import IntArray, arange, ints, offsets, ranks, zeros
from isowrap._base.lazy import lazy
from isowrap._graph.colored import recolored
from isowrap._graph.labeled import simple_graph
from isowrap._objects.encoding import Encoding, FramedEncoding, Position
from isowrap._objects.facts import facts
from isowrap._objects.facts.facts import Facts, Names
from isowrap._objects.facts.layout import Layout, SortLayout
from isowrap.groups import PermutationGroup
from isowrap.groups._frame import frame_of
from isowrap.groups._group import group_of, moves_in
from isowrap.groups._permutation import Moves


class FactsEncoding(Encoding[Facts]):
    """The graph of `graph.py`. Its first vertices are the points, sort after sort."""

    kind = "schema"

    def __new__(cls, subject: Facts) -> "FactsEncoding":
        return super().__new__(cls if facts.parts_of(subject)[0].lists_groups else _InLargeGroups)

    def __init__(self, subject: Facts) -> None:
        self.subject, self._tidy = subject, facts.tidy(subject)
        self._layout, self._tape, self._encodings, self._names, self._form_names = facts.parts_of(
            self._tidy
        )
        self.points = subject.points
        self.labeled = facts.graph_of(self._tidy)

    @lazy
    def helper_symmetry(self) -> int:  # type: ignore[override]
        return math.prod(facts.helper_symmetry(self._tidy))

    def labeling(self, position: Position) -> dict[Any, Any]:
        indices = iter(self._indices(position).tolist())
        images = [[own[i] for i in islice(indices, len(own))] for own in self._form_names]
        return dict(zip(self.points, facts.points_of(self._layout, images), strict=True))

    def relabeled(self, mapping: Mapping[Any, Any]) -> Facts:
        return facts.renamed(self._tidy, self._by_sort([mapping[point] for point in self.points]))

    def on_points(self, points: Sequence[Any]) -> Facts:
        return facts.with_names(self._tidy, self._by_sort(points), self._by_sort(points))

    def form(self, position: Position) -> Facts:
        return facts.moved(self._tidy, self._indices(position), self._form_names, is_sorted=True)

    def payload(self, position: Position) -> bytes:
        return facts.as_bytes(self._tidy, self._indices(position))

    def dump(self, form: Facts) -> bytes:
        return facts.normal_bytes(form)

    @classmethod
    def load(cls, reader: binary.Reader) -> Facts:
        return facts.read_facts(reader)

    def is_image(self, mapping: Mapping[Any, Any], other: Encoding[Facts]) -> bool:
        # The other object may have other names for its points.
        own = dict(zip(other.points, self.points, strict=False))
        back = {point: own.get(mapping[point]) for point in self.points}
        if len(other.points) != len(self.points) or set(back.values()) != set(self.points):
            return False
        return self.allows(back) and self.dump(self.relabeled(back)) == other.dump(other.subject)

    def allows(self, mapping: Mapping[Any, Any]) -> bool:
        for sort, names in zip(self._layout.sorts, self._names, strict=True):
            index = {(sort.name, name): place for place, name in enumerate(names)}
            images = [index.get(mapping.get(point, point), -1) for point in index]
            if -1 in images or (sort.group is not None and images not in sort.group):
                return False
            if sort.signed and any(
                a ^ b != 1 for a, b in zip(images[::2], images[1::2], strict=True)
            ):
                return False
        return True

    def _indices(self, position: Position) -> IntArray:
        places = ranks(ints(position)[: facts.graph_of(self._tidy).n])
        with facts.desk_for(self._layout) as desk:
            return desk.names(self._tape, self._encodings, places)

    def _by_sort(self, points: Sequence[Any]) -> Names:
        bounds = offsets(list(map(len, self._names))).tolist()
        return [[name for _, name in points[start:end]] for start, end in pairwise(bounds)]


class _InLargeGroups(FactsEncoding, FramedEncoding[Facts]):
    """The graph cannot hold the groups, so a search within their product gives the positions."""

    def __init__(self, subject: Facts) -> None:
        super().__init__(subject)
        sizes = tuple(map(len, self._names))
        self.frame = frame_of(_product(self._layout, sizes))
        self.vertices = arange(sum(sizes))
        self._firsts = offsets(sizes)[:-1].repeat(sizes)
        graph, self.labeled = simple_graph(facts.graph_of(self._tidy)), None
        orbits = zeros(graph.n)
        orbits[self.vertices] = self.frame.orbits
        self.graph = recolored(graph, ranks(graph.colors, orbits))

    def image_bytes(self, element: IntArray) -> bytes:
        return facts.normal_bytes(self._image(element))

    def payload(self, position: Position) -> bytes:
        return self.image_bytes(self._indices(position) + self._firsts)

    def form(self, position: Position) -> Facts:
        image = self._image(self._indices(position) + self._firsts)
        return facts.moved(image, facts.normal_indices(image), self._form_names, is_sorted=True)

    def _indices(self, position: Position) -> IntArray:
        return self.frame.sorting(ints(position)[self.vertices]) - self._firsts

    def _image(self, element: IntArray) -> Facts:
        return facts.moved(self._tidy, element - self._firsts, self._names, is_sorted=False)


@functools.lru_cache(maxsize=16)
def _product(layout: Layout, sizes: tuple[int, ...]) -> PermutationGroup:
    """All renamings of an object with so many points in each sort."""
    moves, order = [], 1
    for sort, first, size in zip(layout.sorts, offsets(sizes).tolist(), sizes, strict=False):
        own, factor = _generators(sort, size)
        moves += [{first + i: first + j for i, j in g.items() if i != j} for g in own]
        order *= factor
    return group_of(sum(sizes), [g for g in moves if g], order)


def _generators(sort: SortLayout, size: int) -> tuple[list[Moves], int]:
    if sort.group is not None:
        return moves_in(sort.group), sort.group.order
    step = 1 + sort.signed
    moves = [{i: (i + step) % n for i in range(n)} for n in (size, min(size, 2 * step))]
    moves += [{0: 1, 1: 0}] * (sort.signed and size > 0)
    return moves, math.factorial(size // step) * step ** (size // step)
