"""Orderly generation of the subsets of indices that come first in their orbits.

Dropping the last member of such a subset leaves another (lemma 2.2), so they form a tree. A node
tests its children in one of two ways. A small group is applied all at once, with one field of a
long integer for each element. A large one is searched through stabilizer chains.

References
----------
T. Grüner, R. Laue and M. Meringer, Algorithms for group actions: homomorphism principle and
orderly generation applied to graphs, 1997, section 2.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from isowrap._base.arrays import arange, ints
from isowrap._base.lazy import lazy
from isowrap._runtime import deadline
from isowrap.groups._orbits import Orbits
from isowrap.groups._permutation import moves_of
from isowrap.groups._sets import SetStabilizer, SmallerImage, check_minimal
from isowrap.groups._subgroups import Subgroup

C = TypeVar("C", bound=Hashable)
Members: TypeAlias = tuple[int, ...]
#: The points that may follow some members, in increasing order.
Candidates: TypeAlias = Callable[[Members], Iterable[int]]

# A table of images may have this many bits for one subset, and this many for all single points.
_TABLE_BITS = 1 << 21
_ALL_TABLE_BITS = 1 << 29


class Subset(ABC):
    """A subset that is the first of its orbit."""

    members: Members

    @abstractmethod
    def extended(self, point: int) -> "Subset | None":
        """The subset with a later point added, if that too is the first of its orbit."""

    @abstractmethod
    def stabilizer(self) -> Subgroup:
        """The elements that take the subset to itself."""

    @abstractmethod
    def stabilizer_order(self) -> int:
        """Their number."""

    def children(self, candidates: Candidates) -> Iterator["Subset"]:
        return filter(None, map(self.extended, candidates(self.members)))

    def descendants(self, candidates: Candidates) -> Iterator["Subset"]:
        """This subset and all that grow from it, in lexicographic order."""
        yield self
        stack = [self.children(candidates)]
        while stack:
            for child in stack[-1]:
                yield child
                stack.append(child.children(candidates))
                break
            else:
                deadline.check()
                stack.pop()


def empty_subset(group: Subgroup, points: int) -> Subset:
    """The root of the tree of subsets of the first `points` indices, which the group must keep."""
    bits = group.order * (group.degree + 1)
    if bits <= _TABLE_BITS and bits * points <= _ALL_TABLE_BITS:
        table = _Table(group, points)
        return _TabledSubset(table, (), table.guards)
    return _SearchedSubset(group, (), SetStabilizer(group, [], group.order), None)


class Split(Generic[C]):
    """The subsets of some cells that a group permutes, with stabilizers on the group's points.

    ``act(images, cell)`` is the image of a cell under the permutation with these images.
    """

    def __init__(
        self, group: Subgroup, cells: Sequence[C], act: Callable[[list[int], C], C]
    ) -> None:
        self.group, self.cells = group, cells
        index = {cell: place for place, cell in enumerate(cells)}
        # The points follow the cells, so that stabilizers can be read off.
        generators = [
            np.concatenate([ints([index[act(images, cell)] for cell in cells]), g + len(cells)])
            for g in group.generators
            for images in [g.tolist()]
        ]
        on_both = Subgroup(len(cells) + group.degree, generators, group.order)
        self.root = empty_subset(on_both, len(cells))

    def chosen(self, subset: Subset) -> list[C]:
        return [self.cells[member] for member in subset.members]

    def stabilizer(self, subset: Subset) -> Subgroup:
        found, offset = subset.stabilizer(), len(self.cells)
        on_points = [g[offset:] - offset for g in found.generators]
        return Subgroup(self.group.degree, on_points, found.order)

    def solutions(self, candidates: Candidates, size: int) -> Iterator[tuple[list[C], Subgroup]]:
        """The first subset of this size in each orbit, and its stabilizer."""
        for subset in self.root.descendants(candidates):
            if len(subset.members) == size:
                yield self.chosen(subset), self.stabilizer(subset)


class _Table:
    """All elements of a group, each with a field of bits.

    A subset is a number whose highest bit is point 0, so the first subset is the largest. A
    subset's *margins* hold, for each element, the subset less its image, on top of a guard bit.
    The guard survives exactly if the image is no larger.
    """

    def __init__(self, group: Subgroup, points: int) -> None:
        self.points = points
        self.elements = group.elements
        self.field_bytes = points // 8 + 1
        self.ones = int.from_bytes((1).to_bytes(self.field_bytes, "little") * group.order, "little")
        self.guards = self.ones << points
        self.gains: dict[int, int] = {}

    def gain(self, point: int) -> int:
        """What a point adds to the margins."""
        bits = self.points - 1 - self.elements[:, point]
        fields = np.zeros((len(bits), self.field_bytes), dtype=np.uint8)
        fields[arange(len(bits)), bits >> 3] = 1 << (bits & 7)
        images = int.from_bytes(fields.tobytes(), "little")
        gain = self.gains[point] = (self.ones << self.points - 1 - point) - images
        return gain

    def ties(self, margins: int) -> int:
        """The guards of the elements with no margin."""
        return ~(margins - self.ones) & self.guards

    def stabilizer(self, margins: int) -> Subgroup:
        """Those elements."""
        order, degree = self.elements.shape
        ties = self.ties(margins)
        if ties.bit_count() == 1:
            return Subgroup(degree, [], 1)
        fields = np.frombuffer(ties.to_bytes(order * self.field_bytes, "little"), np.uint8)
        others = self.elements[np.flatnonzero(fields)[1:] // self.field_bytes]
        # One element for each first moved point and its image makes a strong generating set.
        first = (others != arange(degree)).argmax(axis=1)
        _, rows = np.unique(first * degree + others[arange(len(first)), first], return_index=True)
        return Subgroup(degree, list(others[rows]), len(others) + 1)


class _TabledSubset(Subset):
    def __init__(self, table: _Table, members: Members, margins: int) -> None:
        self.table, self.members, self.margins = table, members, margins

    def extended(self, point: int) -> Subset | None:
        table = self.table
        margins = self.margins + (table.gains[point] if point in table.gains else table.gain(point))
        if margins & table.guards != table.guards:
            return None
        return _TabledSubset(table, (*self.members, point), margins)

    def stabilizer(self) -> Subgroup:
        return self.table.stabilizer(self.margins)

    def stabilizer_order(self) -> int:
        return self.table.ties(self.margins).bit_count()


class _SearchedSubset(Subset):
    def __init__(
        self,
        group: Subgroup,
        members: Members,
        keeping: SetStabilizer,
        parent: "_SearchedSubset | None",
    ) -> None:
        self.group, self.members, self.keeping, self.parent = group, members, keeping, parent
        #: Points that no descendant holds.
        self.barred: set[int] = set()

    @lazy
    def orbits(self) -> Orbits:
        orbits = self.keeping.pointwise.orbits.copy()
        for automorphism in self.keeping.automorphisms:
            orbits.add(moves_of(automorphism.element))
        return orbits

    def extended(self, point: int) -> Subset | None:
        if self._is_ruled_out(point):
            return None
        members = (*self.members, point)
        found = check_minimal(self.group, members, self.keeping.also_fixing(point))
        if isinstance(found, SmallerImage):
            self._trace_back(point, found)
            return None
        return _SearchedSubset(self.group, members, found, self)

    def stabilizer(self) -> Subgroup:
        return self.keeping.group()

    def stabilizer_order(self) -> int:
        return self.keeping.order

    def _is_ruled_out(self, point: int) -> bool:
        """Lemma 2.3: no ancestor's stabilizer may take the point below that ancestor's child."""
        ancestor: _SearchedSubset | None = self
        following = point
        while ancestor is not None:
            if point in ancestor.barred or ancestor.orbits.least(point) < following:
                return True
            following = ancestor.members[-1] if ancestor.members else 0
            ancestor = ancestor.parent
        return False

    def _trace_back(self, point: int, smaller: SmallerImage) -> None:
        """Bar the point from the earliest ancestor that holds all else that the proof used."""
        last = len(self.members)
        needed = max([smaller.place, *(place for place in smaller.sources if place < last)])
        ancestor = self
        while ancestor.parent is not None and len(ancestor.parent.members) > needed:
            ancestor = ancestor.parent
        if needed < last:
            ancestor.barred.add(point)
