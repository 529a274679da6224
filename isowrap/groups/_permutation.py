"""Permutations in the user's own points."""

import math
import operator
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from isowrap._base.arrays import IntArray, arange, to_list
from isowrap._base.checks import check_size, collection, is_instance_of, shown, warn
from isowrap._base.labels import in_order, ordered
from isowrap._base.lazy import lazy
from isowrap._base.pickling import Pickled, Reduced, call
from isowrap.errors import InputError, UnsupportedTypeError
from isowrap.groups import _notation

# A permutation of indices, listing only those it moves.
Moves: TypeAlias = dict[int, int]


def moves_of(images: Sequence[int] | IntArray) -> Moves:
    if isinstance(images, np.ndarray):
        moved = (images != arange(len(images))).nonzero()[0]
        return dict(zip(moved.tolist(), images[moved].tolist(), strict=True))
    return {index: image for index, image in enumerate(images) if index != image}


def images_of(moves: Moves, degree: int) -> IntArray:
    images = arange(degree)
    images[list(moves)] = list(moves.values())
    return images


def cycles_of(moves: Moves) -> list[list[int]]:
    """The cycles in the order of their least indices, which lead them."""
    left, cycles = dict(moves), []
    for index in sorted(left):
        cycle = []
        while index in left:
            cycle.append(index)
            index = left.pop(index)
        if cycle:
            cycles.append(cycle)
    return cycles


class Domain:
    """The points that a group and its elements share, each with an index."""

    def __init__(self, points: Sequence[Any]) -> None:
        self.points = points

    @classmethod
    def checked(cls, points: int | Iterable[Hashable]) -> "Domain":
        if not isinstance(points, Iterable) or getattr(points, "ndim", None) == 0:
            if not isinstance(points, int | np.integer) or points < 0:
                raise InputError(f"points must be a count or a collection, not {shown(points)}")
            return cls(range(check_size(int(points), "points")))
        collection("points", points)
        if is_instance_of(points, "pandas", "Series"):
            series: Any = points
            if series.index.dtype.kind not in "iu":
                warn("the index of the series given as points is ignored: pass list(s) or s.index")
        if isinstance(points, range):
            check_size(len(points), "points")
        domain = cls(points if isinstance(points, range) else tuple(ordered(points)))
        try:
            distinct = len(domain.index)
        except TypeError as error:
            raise UnsupportedTypeError(f"points must be hashable: {error}") from None
        if distinct < len(domain.points):
            twice = next(p for i, p in enumerate(domain.points) if domain.index[p] != i)
            raise InputError(f"the point {shown(twice)} is listed twice")
        return domain

    @lazy
    def index(self) -> dict[Any, int]:
        return {point: index for index, point in enumerate(self.points)}

    def index_of(self, point: Any) -> int:
        try:
            return self.index[point]
        except (KeyError, TypeError):
            raise InputError(f"{shown(point)} is not one of the group's points") from None

    def indices_of(self, points: Iterable[Any]) -> list[int]:
        """The indices of a set of points, in order."""
        return sorted(set(map(self.index_of, collection("the set of points", points))))

    def named(self, moves: Moves) -> dict[Any, Any]:
        """The points that a permutation of indices moves, with their images."""
        return {self.points[index]: self.points[image] for index, image in moves.items()}

    def moves(self, permutation: Any) -> Moves:
        """Check a permutation in any of the forms that `Permutation` takes, and index it."""
        if isinstance(permutation, Permutation) and permutation._domain is self:
            return permutation._moves
        if _notation.is_sympy(permutation, "Permutation"):
            return _notation.sympy_moves(permutation, self.points)
        if _notation.is_cycle_notation(permutation) and set(permutation) != self.index.keys():
            return _notation.cycle_moves(permutation, self.points)
        if isinstance(permutation, Mapping):
            pairs: Iterable[Any] = permutation.items()
        else:
            images = listed_images(permutation)
            if len(images) != len(self.points):
                raise InputError(
                    f"the permutation {shown(images)} has degree {len(images)}, "
                    f"but the group has degree {len(self.points)}"
                )
            pairs = zip(self.points, images, strict=True)
        try:
            indexed = {self.index_of(point): self.index_of(image) for point, image in pairs}
        except InputError as error:
            raise InputError(f"{shown(permutation)} is not a permutation: {error}") from None
        if indexed.keys() != set(indexed.values()):
            raise InputError(f"{shown(permutation)} is not a permutation: it is not one to one")
        return {index: image for index, image in indexed.items() if index != image}


def mentioned(permutations: Iterable[Any]) -> Iterable[Hashable] | int:
    """The points of some permutations, where none are given."""
    named: dict[Hashable, None] = {}
    needs_order = False
    for permutation in permutations:
        if _notation.is_sympy(permutation, "Permutation"):
            named |= dict.fromkeys(range(permutation.size))
        elif _notation.is_cycle_notation(permutation):
            named |= dict.fromkeys(_notation.named_in(permutation))
            needs_order = True
        elif isinstance(permutation, Mapping):
            named |= dict.fromkeys(permutation)
        else:
            return len(listed_images(permutation))
    return in_order(named) if needs_order else named


def listed_images(permutation: Any) -> Sequence[Any]:
    if isinstance(permutation, np.ndarray) and permutation.ndim == 1:
        return list(to_list(permutation))
    if not isinstance(permutation, Sequence):
        raise UnsupportedTypeError(
            "a permutation is a mapping or a sequence of images, or cycles as text, "
            f"not {shown(permutation)}"
        )
    collection("a permutation", permutation)
    return permutation


class Permutation(Pickled, Mapping[Any, Any]):
    """A read-only mapping from each point to its image, which stores only the points it moves.

    ``p * q`` applies q first, as functions compose, which is the reverse of GAP and SymPy.
    ``p ** k`` is a power. As for any mapping, ``list(p)`` lists the points and not their images.

    Parameters
    ----------
    images : mapping, sequence, str or SymPy permutation
        The image of each point; a sequence holds the images of ``0, 1, ...``. Text that starts
        with a bracket holds disjoint cycles, such as ``"(1,2)(3,4)"`` or ``"(a b c)"``.
    points : int or iterable, optional
        All the points, if `images` leaves some out or is a sequence in their order.

    Examples
    --------
    >>> p = Permutation({"a": "b", "b": "c", "c": "a"})
    >>> p["a"], (p * p)["a"], p.cycles()
    ('b', 'c', [('a', 'b', 'c')])
    >>> p.order, p**-1 == Permutation("(a c b)")
    (3, True)

    See Also
    --------
    PermutationGroup
    """

    __slots__ = ("_domain", "_moves")

    def __init__(self, images: Any, *, points: int | Iterable[Hashable] | None = None) -> None:
        if points is None:
            points = mentioned([images])
        self._domain = Domain.checked(points)
        self._moves: Moves = self._domain.moves(images)

    def _as_call(self) -> Reduced:
        return call(
            "isowrap.groups:Permutation",
            self._domain.named(self._moves),
            points=self._domain.points,
        )

    def __getitem__(self, point: Any) -> Any:
        index = self._domain.index[point]
        return self._domain.points[self._moves.get(index, index)]

    def __call__(self, point: Any) -> Any:
        return self[point]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._domain.points)

    def __len__(self) -> int:
        return len(self._domain.points)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Permutation) and other._domain is self._domain:
            return self._moves == other._moves
        return super().__eq__(other)

    def __hash__(self) -> int:
        points = self._domain.points
        return hash(frozenset((points[i], points[j]) for i, j in self._moves.items()))

    def __mul__(self, other: Mapping[Any, Any]) -> "Permutation":
        first, second = self._domain.moves(other), self._moves
        product = second | {i: second.get(j, j) for i, j in first.items()}
        return permutation_of(self._domain, {i: j for i, j in product.items() if i != j})

    def __pow__(self, exponent: int) -> "Permutation":
        if not hasattr(exponent, "__index__"):
            return NotImplemented
        moves: Moves = {}
        for cycle in cycles_of(self._moves):
            if steps := operator.index(exponent) % len(cycle):
                moves.update(zip(cycle, cycle[steps:] + cycle[:steps], strict=True))
        return permutation_of(self._domain, moves)

    @property
    def order(self) -> int:
        """The least positive power that is the identity."""
        return math.lcm(*map(len, cycles_of(self._moves)))

    def to_sympy(self) -> Any:
        """The same as a SymPy permutation. Points other than small integers become their places.

        Returns
        -------
        sympy.combinatorics.Permutation
        """
        return _notation.to_sympy(self._moves, self._domain.points)

    def to_gap(self) -> str:
        """Cycles that GAP reads. Unless the points are positive integers, they count from 1.

        Returns
        -------
        str

        Examples
        --------
        >>> Permutation([1, 2, 0, 3]).to_gap()
        '(1,2,3)'
        """
        return _notation.gap_text(cycles_of(self._moves), self._domain.points)

    def image(self, x: Any) -> Any:
        """The image of a point, or of nested tuples and frozensets of points.

        Other values stay as they are.

        Parameters
        ----------
        x : hashable

        Returns
        -------
        hashable

        Examples
        --------
        >>> Permutation([1, 2, 0]).image(("path", 0, (1, 2)))
        ('path', 1, (2, 0))
        """
        index = self._domain.index.get(x)
        if index is not None:
            return self._domain.points[self._moves.get(index, index)]
        if isinstance(x, frozenset):
            return frozenset(map(self.image, x))
        return tuple(map(self.image, x)) if isinstance(x, tuple) else x

    def inverse(self) -> "Permutation":
        """The permutation that undoes this one.

        Returns
        -------
        Permutation
        """
        return permutation_of(self._domain, {j: i for i, j in self._moves.items()})

    def cycles(self) -> list[tuple[Any, ...]]:
        """The cycles of two points or more.

        Returns
        -------
        list of tuples
        """
        return [tuple(map(self._domain.points.__getitem__, c)) for c in cycles_of(self._moves)]

    def __str__(self) -> str:
        return "".join(f"({' '.join(map(str, cycle))})" for cycle in self.cycles()) or "()"

    def __repr__(self) -> str:
        cycles = str(self)
        return f"<Permutation {cycles if len(cycles) <= 200 else cycles[:197] + '...'}>"


def permutation_of(domain: Domain, moves: Moves) -> Permutation:
    """A permutation from trusted moves."""
    permutation = Permutation.__new__(Permutation)
    permutation._domain, permutation._moves = domain, moves
    return permutation
