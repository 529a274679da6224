"""Stabilizers and minimal images of sets of indices.

Both come from one search through a stabilizer chain whose base lies in the set. At each stage it
chooses the member that goes to the base point. The first point of each member's orbit, under what
is left of the group, then bounds all images below that node.

References
----------
T. Grüner, R. Laue and M. Meringer, Algorithms for group actions, lemma 2.4.
S. Linton, Finding the smallest image of a set, ISSAC 2004.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from isowrap import _deadline
from isowrap._arrays import IntArray, arange
from isowrap.groups._orbits import orbit
from isowrap.groups._subgroups import Subgroup


class SmallerImage(NamedTuple):
    """Proof that a set is not the first of its orbit.

    Attributes
    ----------
    image
        An image that comes before the set.
    place
        The image holds the set's members before this place, and something below the next.
    culprits
        The places of the members that go to those points.
    """

    image: list[int]
    place: int
    culprits: list[int]


class Symmetry(NamedTuple):
    """A set's stabilizer: the subgroup that fixes each member, and further generators."""

    pointwise: Subgroup
    generators: list[IntArray]
    order: int

    def group(self) -> Subgroup:
        generators = self.pointwise.generators + self.generators
        return Subgroup(self.pointwise.degree, generators, self.order)


class _Stage(NamedTuple):
    """A group of the chain, and what the bounds of an image must start with to go on."""

    group: Subgroup
    expected: list[int]
    #: The place in the set of the next base point; None where the group fixes every member.
    place: int | None


class _Node(NamedTuple):
    """Where the elements chosen at the first `depth` stages, in `factors`, take the members."""

    depth: int
    images: list[int]
    factors: tuple[IntArray, ...]
    #: The known symmetries, as permutations of places, that fix the members chosen so far.
    fixing: list[list[int]]


def stabilizer(group: Subgroup, members: Sequence[int]) -> Subgroup:
    """The subgroup that takes a set to itself."""
    if 2 * len(members) > group.degree:
        members = sorted(set(range(group.degree)).difference(members))
    members = [member for member in members if member in group.moved]
    stages = []
    while True:
        bounds = [group.least[member] for member in members]
        rivals = Counter(bounds)
        movable = (place for place, member in enumerate(members) if member in group.moved)
        place = min(movable, key=lambda place: rivals[bounds[place]], default=None)
        stages.append(_Stage(group, sorted(bounds), place))
        if place is None:
            break
        group = group.fixing(members[place])
    found = _Search(members, stages, minimizing=False).run()
    assert isinstance(found, Symmetry)
    return found.group()


def minimal_image(group: Subgroup, members: list[int]) -> list[int]:
    """The first image of an increasing list, by moving to smaller ones while there are any."""
    while isinstance(found := check_minimal(group, members), SmallerImage):
        members = found.image
    return members


def check_minimal(group: Subgroup, members: Sequence[int]) -> Symmetry | SmallerImage:
    """The stabilizer of an increasing list if it is the first of its orbit, else a smaller one."""
    members = list(members)
    stages = []
    for place, member in enumerate(members):
        if member in group.moved:
            stages.append(_Stage(group, members[: place + 1], place))
            if smaller := _smaller_image(stages[-1], members):
                return smaller
            group = group.fixing(member)
    stages.append(_Stage(group, members, None))
    return _Search(members, stages, minimizing=True).run()


def _smaller_image(stage: _Stage, images: list[int]) -> SmallerImage | None:
    """Where the stage's group can take these images to a smaller set at one stroke."""
    least = stage.group.least
    order = sorted(range(len(images)), key=lambda place: least[images[place]])
    for place, expected in enumerate(stage.expected):
        point = images[order[place]]
        if least[point] > expected:
            break
        if least[point] < expected:
            if point != least[point]:
                images = stage.group.link(least[point]).returns[point][images].tolist()
            return SmallerImage(sorted(images), place, order[: place + 1])
    return None


class _Search:
    """Finds the set's symmetries from the last stage up, and if `minimizing` any smaller image."""

    def __init__(self, members: Sequence[int], stages: list[_Stage], minimizing: bool) -> None:
        self.members = list(members)
        self.stages = stages
        self.minimizing = minimizing

    def run(self) -> Symmetry | SmallerImage:
        pointwise = self.stages[-1].group
        place_of = {member: place for place, member in enumerate(self.members)}
        generators, order = [], pointwise.order
        symmetries: list[list[int]] = []
        for depth in reversed(range(len(self.stages) - 1)):
            base = self.stages[depth].place
            assert base is not None
            for child in self._children(_Node(depth, self.members, (), symmetries), [base]):
                found = self._descend(child)
                if isinstance(found, SmallerImage):
                    return found
                # By lemma 2.4, the rest of the coset of a symmetry holds nothing new.
                if found is not None:
                    generators.append(_product(found.factors, pointwise.degree))
                    symmetries.append([place_of[image] for image in found.images])
            order *= len(orbit(base, symmetries, list.__getitem__))
        return Symmetry(pointwise, generators, order)

    def _descend(self, start: _Node) -> _Node | SmallerImage | None:
        """The first leaf below a node that equals the set, or an image that is smaller."""
        stack: list[Iterator[_Node]] = [iter([start])]
        while stack:
            node = next(stack[-1], None)
            if node is None:
                _deadline.check()
                stack.pop()
                continue
            group, expected, place = stage = self.stages[node.depth]
            bounds = sorted(map(group.least.__getitem__, node.images))[: len(expected)]
            if bounds == expected:
                if place is None:
                    return node
                stack.append(self._children(node, []))
            elif self.minimizing and bounds < expected:
                return _smaller_image(stage, node.images)
        return None

    def _children(self, node: _Node, tried: list[int]) -> Iterator[_Node]:
        """A node for each member that can go to the base point and is like none tried."""
        depth, images, factors, fixing = node
        group, _, base = self.stages[depth]
        assert base is not None
        returns = group.link(self.members[base]).returns
        for place, image in enumerate(images):
            if image not in returns or place in tried:
                continue
            if not (fixing and tried) or set(tried).isdisjoint(
                orbit(place, fixing, list.__getitem__)
            ):
                factor = returns[image]
                moved = list(map(factor.data.__getitem__, images))
                still = [symmetry for symmetry in fixing if symmetry[place] == place]
                yield _Node(depth + 1, moved, (*factors, factor), still)
                tried.append(place)


def _product(factors: Sequence[IntArray], degree: int) -> IntArray:
    product = arange(degree)
    for factor in factors:
        product = factor[product]
    return product
