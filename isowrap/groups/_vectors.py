"""Orbits of vectors, found by storing them: VORB1 and VORB3.

References
----------
R. B. Weiss, Finding isomorph classes for combinatorial structures, MIT/LCS/TM-64, 1975.
"""

from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any, SupportsIndex, TypeAlias

import numpy as np

from isowrap._base.arrays import inverse, to_list
from isowrap._base.checks import collection, shown
from isowrap._base.pickling import Pickled, Reduced, call
from isowrap.errors import InputError, UnsupportedTypeError
from isowrap.groups._group import PermutationGroup, checked_group, moves_in
from isowrap.groups._orbits import orbit
from isowrap.groups._permutation import Permutation, images_of

Vector: TypeAlias = tuple[Any, ...]


class VectorClosure(Pickled):
    """The orbits of vectors that are fed one at a time (VORB3). It stores every image.

    ``vector in closure`` tests membership, ``len`` counts the vectors and iteration lists them.

    Parameters
    ----------
    group : PermutationGroup
        It permutes the coordinates: a vector has a hashable entry for each of its points.
    symbols : bool
        Whether the group's points are instead pairs ``(coordinate, symbol)``, as in the group of
        a code or a `wreath_product`. Such a group may change entries, as monomial maps do.
        Coordinates are taken in the order of the points, and a symbol without a point, such as
        zero, moves with its coordinate.

    Attributes
    ----------
    orbits : dict
        The size of each orbit, keyed by the first of its vectors that was added.

    Examples
    --------
    >>> from isowrap.groups import cyclic_group
    >>> closure = VectorClosure(cyclic_group(4))
    >>> closure.add("abab"), closure.add("aabb"), closure.add("baba")
    (2, 4, 0)
    >>> len(closure), "abba" in closure
    (6, True)

    See Also
    --------
    vector_orbits

    References
    ----------
    R. B. Weiss, Finding isomorph classes for combinatorial structures, MIT/LCS/TM-64, 1975.
    """

    def __init__(self, group: PermutationGroup, *, symbols: bool = False) -> None:
        group = checked_group(group)
        self._group, self._symbols = group, symbols
        self.orbits: dict[Vector, int] = {}
        self._representatives: dict[Vector, Vector] = {}
        self._actions: list[Callable[[Vector], Vector]]
        if symbols:
            places = _coordinates(group)
            self._length = len(places)
            self._actions = [_SymbolAction(generator, places) for generator in group.generators]
        else:
            self._length = group.degree
            sources = (inverse(images_of(moves, group.degree)) for moves in moves_in(group))
            self._actions = [itemgetter(*source.tolist()) for source in sources]

    def _as_call(self) -> Reduced:
        found = {"orbits": self.orbits, "_representatives": self._representatives}
        return *call("isowrap.groups:VectorClosure", self._group, symbols=self._symbols), found

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | Reduced:
        # One that was read from a pickle of release 0.1 holds its actions, but not their group.
        pickled: Any = Pickled if "_group" in vars(self) else object
        reduced: Reduced = pickled.__reduce_ex__(self, protocol)
        return reduced

    def add(self, vector: Iterable[Any]) -> int:
        """Add a vector's orbit and return its size, or 0 if it was there already.

        Parameters
        ----------
        vector : iterable

        Returns
        -------
        int
        """
        start = self._checked(vector)
        if start in self._representatives:
            return 0
        members = orbit(start, self._actions, lambda action, member: action(member))
        self._representatives.update(dict.fromkeys(members, start))
        self.orbits[start] = len(members)
        return len(members)

    def representative(self, vector: Iterable[Any]) -> Vector | None:
        """The key in `orbits` of the vector's orbit, or None if that has not been added.

        Parameters
        ----------
        vector : iterable

        Returns
        -------
        tuple
        """
        return self._representatives.get(self._checked(vector))

    def __contains__(self, vector: Iterable[Any]) -> bool:
        return self.representative(vector) is not None

    def __iter__(self) -> Iterator[Vector]:
        return iter(self._representatives)

    def __len__(self) -> int:
        return len(self._representatives)

    def __repr__(self) -> str:
        return f"<VectorClosure: {len(self)} vectors in {len(self.orbits)} orbits>"

    def _checked(self, vector: Any) -> Vector:
        if isinstance(vector, dict | set | frozenset):
            raise UnsupportedTypeError(f"a vector is a sequence of entries, not {shown(vector)}")
        collection("a vector", vector)
        entries = tuple(to_list(vector) if isinstance(vector, np.ndarray) else vector)
        if len(entries) != self._length:
            raise InputError(
                f"the vector {shown(entries)} has length {len(entries)}, "
                f"but the group acts on {self._length} coordinates"
            )
        try:
            hash(entries)
        except TypeError as error:
            raise UnsupportedTypeError(f"a vector's entries must be hashable: {error}") from None
        if any(entry != entry for entry in entries):
            raise InputError("NaN cannot be an entry, because it does not equal itself")
        return entries


def vector_orbits(
    group: PermutationGroup, vectors: Iterable[Iterable[Any]], *, symbols: bool = False
) -> Iterator[tuple[Vector, int]]:
    """The first vector and the size of each orbit that meets some vectors, lazily (VORB1).

    A size counts the whole orbit, whether or not all of it is among the vectors. For all 0/1
    vectors of one weight, `isowrap.generate.vector_orbits` needs far less memory.

    Parameters
    ----------
    group : PermutationGroup
    vectors : iterable of iterables
    symbols : bool
        As in `VectorClosure`.

    Yields
    ------
    (tuple, int)

    Examples
    --------
    >>> from itertools import product
    >>> from isowrap.groups import cyclic_group
    >>> list(vector_orbits(cyclic_group(2), product("xy", repeat=2)))
    [(('x', 'x'), 1), (('x', 'y'), 2), (('y', 'y'), 1)]

    See Also
    --------
    VectorClosure, isowrap.generate.vector_orbits
    """
    closure = VectorClosure(group, symbols=symbols)
    checked = map(closure._checked, collection("vectors", vectors))
    return ((vector, size) for vector in checked if (size := closure.add(vector)))


def _coordinates(group: PermutationGroup) -> dict[Any, int]:
    """The place in a vector of each coordinate."""
    for point in group.points:
        if not isinstance(point, tuple) or len(point) != 2:
            raise InputError(f"the group's point {shown(point)} is not a (coordinate, symbol) pair")
    coordinates = dict.fromkeys(coordinate for coordinate, _ in group.points)
    return {coordinate: place for place, coordinate in enumerate(coordinates)}


class _SymbolAction:
    """A permutation of (coordinate, symbol) pairs, applied to vectors."""

    def __init__(self, permutation: Permutation, places: dict[Any, int]) -> None:
        sources: list[set[int]] = [set() for _ in places]
        self.renamings: list[dict[Any, Any]] = [{} for _ in places]
        for (coordinate, symbol), (target, image) in permutation.items():
            sources[places[target]].add(places[coordinate])
            self.renamings[places[target]][symbol] = image
        self.sources = [source for found in sources for source in found]
        if len(self.sources) > len(places):
            raise InputError("the group does not keep the symbols of each coordinate together")
        if any(names.keys() != set(names.values()) for names in self.renamings):
            raise InputError("the group exchanges coordinates that have different symbols")

    def __call__(self, vector: Vector) -> Vector:
        entries = [vector[source] for source in self.sources]
        return tuple(map(dict.get, self.renamings, entries, entries))
