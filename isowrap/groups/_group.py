"""A permutation group in the user's own points."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from isowrap._lazy import lazy
from isowrap.errors import InputError
from isowrap.groups._chain import StabilizerChain
from isowrap.groups._orbits import Orbits, orbit
from isowrap.groups._permutation import (
    Domain,
    Moves,
    Permutation,
    images_of,
    listed_images,
    moves_of,
)


class PermutationGroup:
    """The group that some permutations generate.

    Iterating gives every element once, in memory that does not grow with the order, and
    ``permutation in group`` tests membership.

    Parameters
    ----------
    generators : iterable
        Each is a mapping from points to their images, which may leave out fixed points, or a
        sequence of the images of all points.
    points : int or iterable, optional
        The points, or their number. By default, those that the generators mention.

    Examples
    --------
    >>> square = PermutationGroup([[1, 2, 3, 0], {1: 3, 3: 1}])
    >>> square.order, square.stabilizer(0).orbits
    (8, [[0], [1, 3], [2]])
    >>> {0: 1, 1: 0} in square
    False
    """

    def __init__(
        self, generators: Iterable[Any] = (), points: int | Iterable[Hashable] | None = None
    ) -> None:
        generators = list(generators)
        self._domain = Domain.checked(_mentioned(generators) if points is None else points)
        self._moves = [moves for moves in map(self._domain.moves, generators) if moves]
        self._known_order: int | Callable[[], int] | None = None

    @classmethod
    def _of(
        cls, domain: Domain | int, moves: list[Moves], order: int | Callable[[], int] | None = None
    ) -> "PermutationGroup":
        """A group from trusted generators. A huge order may wait until it is asked for."""
        group = cls.__new__(cls)
        group._domain = Domain(range(domain)) if isinstance(domain, int) else domain
        group._moves = moves
        group._known_order = order
        return group

    @property
    def points(self) -> Sequence[Any]:
        """The points that the group acts on."""
        return self._domain.points

    @property
    def degree(self) -> int:
        """The number of points."""
        return len(self._domain.points)

    @property
    def order(self) -> int:
        """The number of elements, exactly."""
        known = self._known_order
        if not isinstance(known, int):
            known = self._known_order = self._chain.order if known is None else known()
        return known

    @property
    def generators(self) -> list[Permutation]:
        """Permutations that generate the group; none for the trivial group."""
        return [Permutation._of(self._domain, moves) for moves in self._moves]

    @property
    def orbits(self) -> list[list[Any]]:
        """The orbits, fixed points included, in the order of `points`."""
        return [[self.points[index] for index in cell] for cell in self._orbits]

    def orbit(self, point: Hashable) -> list[Any]:
        """The points to which the group sends this one, in the order of `points`."""
        indices = orbit(self._domain.index_of(point), self._moves, lambda g, i: g.get(i, i))
        return [self.points[index] for index in sorted(indices)]

    def stabilizer(self, *points: Hashable) -> "PermutationGroup":
        """The subgroup that fixes each of these points."""
        fixed = list(dict.fromkeys(map(self._domain.index_of, points)))
        chain = self._chain_from(fixed)
        moves = [moves_of(generator) for generator in chain.generators(len(fixed))]
        return PermutationGroup._of(self._domain, moves, chain.subgroup_order(len(fixed)))

    def __contains__(self, permutation: object) -> bool:
        try:
            moves = self._domain.moves(permutation)
        except InputError:
            return False
        return not moves or self._holds(moves)

    def __iter__(self) -> Iterator[Permutation]:
        yield Permutation._of(self._domain, {})
        elements = iter(self._chain)
        next(elements)
        for images in elements:
            yield Permutation._of(self._domain, moves_of(images))

    def __eq__(self, other: object) -> bool:
        """The same permutations of the same points."""
        if not isinstance(other, PermutationGroup):
            return NotImplemented
        alike = set(self.points) == set(other.points) and self.order == other.order
        return alike and all(generator in self for generator in other.generators)

    def __hash__(self) -> int:
        return hash((frozenset(self.points), self.order))

    def __repr__(self) -> str:
        return f"<PermutationGroup of order {short_order(self.order)} on {self.degree} points>"

    def _holds(self, moves: Moves) -> bool:
        return images_of(moves, self.degree) in self._chain

    @lazy
    def _orbits(self) -> list[list[int]]:
        return Orbits(self.degree, self._moves).cells()

    @lazy
    def _chain(self) -> StabilizerChain:
        return self._chain_from(())

    def _chain_from(self, base: Iterable[int]) -> StabilizerChain:
        """A new chain whose base starts with these indices."""
        generators = (images_of(moves, self.degree) for moves in self._moves)
        order = None if self._known_order is None else self.order
        chain = StabilizerChain(self.degree, generators, base, order)
        self._known_order = chain.order
        return chain


def short_order(order: int) -> str:
    """An order in full if it fits on a line, else rounded."""
    if order < 10**30:
        return str(order)
    exponent, fraction = divmod(math.log10(order), 1)
    return f"about {10**fraction:.3f}e{int(exponent)}"


def _mentioned(generators: list[Any]) -> Iterable[Hashable] | int:
    for generator in generators:
        if not isinstance(generator, Mapping):
            return len(listed_images(generator))
    return dict.fromkeys(point for generator in generators for point in generator)
