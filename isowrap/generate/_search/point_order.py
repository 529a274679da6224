"""The order in which a search takes a user's points when it is cut.

Equal graphs, sets and groups may list their points in any order, and for strings that order
differs between processes. Parts that run in several processes add up only if none depends on it.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

from isowrap._base.arrays import IntArray, arange, ints, inverse
from isowrap._base.checks import shown
from isowrap._base.labels import Labeling
from isowrap.errors import InputError
from isowrap.groups import PermutationGroup
from isowrap.groups._group import group_of, moves_in
from isowrap.groups._permutation import Domain


class PointOrder(NamedTuple):
    """How to sort some points."""

    #: Where the first, second, ... is among those given; None to take them as they come.
    places: IntArray | None = None
    #: Why they are taken as they come although that order may vary, and the remedy.
    doubt: str | None = None

    @classmethod
    def of(cls, points: Sequence[Any]) -> "PointOrder":
        places = _sorting(points)
        if places is None:
            return cls(doubt=f"{shown(list(points))} cannot be sorted: use numbers or strings")
        return cls(None if (places == arange(len(places))).all() else places)

    def ranks(self, count: int) -> IntArray:
        """The new number of each of the `count` points."""
        return arange(count) if self.places is None else inverse(self.places)

    def applied(self, group: PermutationGroup) -> PermutationGroup:
        """The same group, with its points in this order."""
        if self.places is None:
            return group
        new = self.ranks(group.degree).tolist()
        moves = [{new[i]: new[j] for i, j in each.items()} for each in moves_in(group)]
        return group_of(Domain([group.points[place] for place in self.places]), moves, group.order)


def _sorting(points: Sequence[Any]) -> IntArray | None:
    """Python's order where that is total, or else the order of labels."""
    with suppress(TypeError, ValueError):
        places = sorted(range(len(points)), key=points.__getitem__)
        if all(points[a] < points[b] for a, b in pairwise(places)):
            return ints(places)
    with suppress(InputError):
        labels = Labeling.of_points(list(points))
        if len(labels.values) == len(points):
            return inverse(labels.indices)
    return None
