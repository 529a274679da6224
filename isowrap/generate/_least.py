"""The test of orderly generation: is a subset the first of its orbit?"""

from collections.abc import Sequence
from typing import NamedTuple

from isowrap.groups import PermutationGroup


class _Step(NamedTuple):
    """One link of a stabilizer chain whose base is the subset."""

    point: int
    group: PermutationGroup
    least: dict[int, int]  # the first point of each point's orbit
    carriers: dict[int, list[int]]  # for each point in the orbit of `point`, a way to it


class LeastSubsets:
    """Tests subsets of ``range(group.degree)``. Those that start alike share their work."""

    def __init__(self, group: PermutationGroup) -> None:
        self._group = group
        self._steps: list[_Step] = []

    def is_least(self, subset: Sequence[int]) -> bool:
        """Whether no image of the increasing sequence comes before it, once sorted."""
        # What is left of the images that agree with the subset so far.
        images = {frozenset(subset)}
        for step in self._chain(subset):
            if any(step.least[point] < step.point for image in images for point in image):
                return False
            images = {
                frozenset(step.carriers[point][other] for other in image if other != point)
                for image in images
                for point in image
                if point in step.carriers
            }
        return True

    def _chain(self, subset: Sequence[int]) -> list[_Step]:
        steps: list[_Step] = []
        for step, point in zip(self._steps, subset, strict=False):
            if step.point != point:
                steps.append(_step(step.group, point))
                break
            steps.append(step)
        for point in subset[len(steps) :]:
            group = steps[-1].group if steps else self._group
            if steps and len(steps[-1].carriers) > 1:
                group = group.stabilizer(steps[-1].point)
            steps.append(_step(group, point))
        self._steps = steps
        return steps


def _step(group: PermutationGroup, point: int) -> _Step:
    points = range(group.degree)
    generators = [[generator[other] for other in points] for generator in group.generators]
    carriers = {point: list(points)}
    reached = [point]
    for image in reached:
        for generator in generators:
            source = generator.index(image)
            if source not in carriers:
                carriers[source] = [carriers[image][other] for other in generator]
                reached.append(source)
    least = {member: orbit[0] for orbit in group.orbits for member in orbit}
    return _Step(point, group, least, carriers)
