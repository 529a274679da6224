"""What the backend is asked about a covering problem."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from isowrap._base.arrays import IntArray
from isowrap._graph.colored import ColoredGraph
from isowrap._labeling.canonical import automorphism_group, certificate
from isowrap._objects.cover import multiset_on
from isowrap._objects.structure import Structure
from isowrap.backends._base import Backend
from isowrap.backends._registry import get_backend
from isowrap.generate._engines.covers.instance import Move
from isowrap.generate._engines.covers.statement import Statement
from isowrap.groups import Permutation, PermutationGroup
from isowrap.groups._orbits import least_of_orbits

T = TypeVar("T")

# A subgroup is written out if its elements together have at most this many images.
_MOST_IMAGES = 5000


class SetLabeler:
    """Labels sets of candidates within the symmetry of a statement."""

    def __init__(self, statement: Statement, backend: Backend) -> None:
        self.statement, self.is_automatic = statement, backend.name == "auto"
        self._backend = backend if self.is_automatic else _WithFallback(backend)

    def group(self, chosen: IntArray) -> PermutationGroup:
        """The symmetries that keep a set."""
        return self._asked(automorphism_group, self._multiset(chosen))

    def certificate(self, chosen: IntArray) -> bytes:
        """Bytes that are equal exactly for the sets of one orbit."""
        return self._asked(certificate, self._multiset(chosen))

    def orbits(self, chosen: IntArray) -> IntArray:
        """The least of each candidate's orbit under the symmetries of a set."""
        moves = map(self.statement.move, self.group(chosen).generators)
        count = self.statement.instance.candidates
        return least_of_orbits([move.candidates for move in moves], count)

    def normalizer(self, subgroup: PermutationGroup) -> tuple[list[Move], int]:
        """Generators and order of the normalizer; for a large subgroup, of a part that holds it."""
        generators, points = subgroup.generators, self.statement.group.points
        if is_small(subgroup):
            types = set(map(_cycle_type, generators))
            alike = [_arrows(element) for element in subgroup if _cycle_type(element) in types]
            group = self._asked(automorphism_group, Structure(frozenset(alike), points))
        else:
            each = Structure(list(map(_arrows, generators)), points)
            centralizer = self._asked(automorphism_group, each)
            group = PermutationGroup(generators + centralizer.generators, subgroup.points)
        return list(map(self.statement.move, group.generators)), group.order

    def _multiset(self, chosen: IntArray) -> Structure:
        return multiset_on(self.statement.group.points, self.statement.named(chosen))

    def _asked(self, question: Callable[..., T], x: Structure) -> T:
        return question(x, backend=self._backend, group=self.statement.group)


class _WithFallback(Backend):
    """A backend, with ``auto`` for the graphs that it refuses or would never finish.

    Users do not see these graphs, and so could not choose a backend that suits them all.
    """

    def __init__(self, backend: Backend) -> None:
        self.backend = backend

    def canonical_labeling(self, graph: ColoredGraph) -> Sequence[int] | IntArray:
        return self._for(graph).canonical_labeling(graph)

    def automorphisms(self, graph: ColoredGraph) -> PermutationGroup:
        return self._for(graph).automorphisms(graph)

    def _for(self, graph: ColoredGraph) -> Backend:
        is_able = self.backend.refusal(graph) is None and self.backend.is_practical(graph)
        return self.backend if is_able else get_backend("auto")


def is_small(subgroup: PermutationGroup) -> bool:
    """Whether its whole normalizer is found."""
    return subgroup.order * subgroup.degree <= _MOST_IMAGES


def _arrows(element: Permutation) -> frozenset["_Arrow"]:
    return frozenset(_Arrow(point, image) for point, image in element.items() if point != image)


@dataclass(frozen=True)
class _Arrow:
    """A point and its image. A tuple of them might itself be a point."""

    point: Hashable
    image: Hashable


def _cycle_type(element: Permutation) -> tuple[int, ...]:
    return tuple(sorted(map(len, element.cycles())))
