"""A permutation group in the user's own points."""

import itertools
import math
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from fractions import Fraction
from typing import Any, NamedTuple

from isowrap._base import html
from isowrap._base.arrays import IntArray, ints
from isowrap._base.checks import (
    check_size,
    collection,
    function,
    integer,
    is_instance_of,
    names_options,
    shown,
)
from isowrap._base.lazy import lazy
from isowrap._base.pickling import Pickled, Reduced, call
from isowrap.errors import InputError, LimitError, UnsupportedTypeError
from isowrap.groups import _notation, _polya, _sets
from isowrap.groups._chain import StabilizerChain, without_whole_chain
from isowrap.groups._orbits import Orbits, cells_of, symmetric_order
from isowrap.groups._permutation import (
    Domain,
    Moves,
    Permutation,
    images_of,
    mentioned,
    moves_of,
    permutation_of,
)
from isowrap.groups._subgroups import Subgroup

# The most points that an induced action may have.
_MOST_POINTS = 10_000_000
# Above this many points a whole chain is slow to build, so iteration starts without it.
_LARGE_DEGREE = 100
#: The work that Pólya's theorem may take, which is some seconds; see `_polya.Budget`.
POLYA_WORK = 60_000_000


class Action(NamedTuple):
    """Says that the points of a group are tuples or sets of another's, which moves them."""

    source: "PermutationGroup"
    members: Callable[[], Iterable[Iterable[Hashable]]]  # of each point
    ordered: bool


class PermutationGroup(Pickled):
    """The group that some permutations generate.

    Iterating gives every element once, in memory that does not grow with the order, and
    ``permutation in group`` tests membership.

    Parameters
    ----------
    generators : iterable, str or SymPy group
        Each is a mapping from points to their images, which may leave out fixed points; a
        sequence of the images of all points; cycles such as ``"(1,2)(3,4)"``; or a SymPy
        permutation. One text may hold them all, as GAP prints a group, or one on each line.
    points : int or iterable, optional
        The points, or their number. By default, those that the generators mention.

    Examples
    --------
    >>> square = PermutationGroup([[1, 2, 3, 0], {1: 3, 3: 1}])
    >>> square.order, square.stabilizer(0).orbits
    (8, [[0], [1, 3], [2]])
    >>> {0: 1, 1: 0} in square
    False
    >>> PermutationGroup("Group([ (1,2,3), (1,2) ])").order
    6

    See Also
    --------
    Permutation, symmetric_group, isowrap.automorphism_group
    """

    #: The order of a group that this one is an image of.
    _order_bound: int | None = None
    #: The least index in the orbit of each, if that came with the generators.
    _least: list[int] | None = None
    _action: Action | None = None

    @names_options
    def __init__(
        self, generators: Any = (), points: int | Iterable[Hashable] | None = None
    ) -> None:
        if _notation.is_sympy(generators, "PermutationGroup"):
            generators = generators.generators
        elif _notation.is_cycle_notation(generators):
            generators = _notation.generators_in(generators, points is not None)
        elif isinstance(generators, str) and generators:
            raise InputError(
                f"{shown(generators)} is not in cycle notation: "
                "write a group as '(1,2,3), (1,2)', 'Sym(4)' or 'Alt(4)'"
            )
        generators = list(collection("generators", generators))
        self._domain = Domain.checked(mentioned(generators) if points is None else points)
        self._moves = [moves for moves in map(self._domain.moves, generators) if moves]
        self._known_order: int | Callable[[], int] | None = None

    @property
    def points(self) -> Sequence[Any]:
        """The points that the group acts on."""
        # This copies only a list, which the caller might sort or shuffle.
        return self._domain.points[:]

    @property
    def degree(self) -> int:
        """The number of points."""
        return len(self._domain.points)

    @property
    def order(self) -> int:
        """The number of elements, exactly."""
        known = self._known_order
        if not isinstance(known, int):
            known = self._known_order = self._whole_chain.order if known is None else known()
        return known

    @property
    def generators(self) -> list[Permutation]:
        """Permutations that generate the group; none for the trivial group."""
        return [permutation_of(self._domain, moves) for moves in self._moves]

    @property
    def orbits(self) -> list[list[Any]]:
        """The orbits, fixed points included, in the order of `points`."""
        if self._least is not None:
            return cells_of(self._domain.points, self._least)
        points = self._domain.points
        return [[points[index] for index in cell] for cell in self._orbits]

    def orbit(self, point: Hashable) -> list[Any]:
        """The points to which the group sends this one, in the order of `points`.

        Parameters
        ----------
        point : hashable

        Returns
        -------
        list
        """
        points = self._domain.points
        return [points[index] for index in self._orbit_of[self._domain.index_of(point)]]

    def stabilizer(self, *points: Hashable) -> "PermutationGroup":
        """The subgroup that fixes each of these points.

        Parameters
        ----------
        *points : hashable

        Returns
        -------
        PermutationGroup
        """
        fixed = list(dict.fromkeys(map(self._domain.index_of, points)))
        chain = self._chain_from(fixed)
        moves = [moves_of(generator) for generator in chain.generators(len(fixed))]
        return group_of(self._domain, moves, chain.subgroup_order(len(fixed)))

    def set_stabilizer(self, points: Iterable[Hashable]) -> "PermutationGroup":
        """The subgroup that takes this set of points to itself.

        Parameters
        ----------
        points : iterable

        Returns
        -------
        PermutationGroup

        Examples
        --------
        >>> from isowrap.groups import dihedral_group
        >>> dihedral_group(6).set_stabilizer({0, 3}).order
        4
        """
        found = _sets.stabilizer(self._indexed, self._domain.indices_of(points))
        return group_of(self._domain, found.moves, found.order)

    def minimal_image(self, points: Iterable[Hashable]) -> tuple[Any, ...]:
        """The first image of a set, when sets are sorted and compared in the order of `points`.

        Two sets have the same minimal image exactly if the group takes one to the other.

        Parameters
        ----------
        points : iterable

        Returns
        -------
        tuple

        Examples
        --------
        >>> from isowrap.groups import dihedral_group
        >>> dihedral_group(6).minimal_image({2, 4, 5})
        (0, 1, 3)

        References
        ----------
        S. Linton, Finding the smallest image of a set, ISSAC 2004.
        """
        least = _sets.minimal_image(self._indexed, self._domain.indices_of(points))
        return tuple(self._domain.points[index] for index in least)

    def on_pairs(self, *, ordered: bool = False) -> "PermutationGroup":
        """The action on pairs of distinct points: on edges, or if `ordered` on arcs.

        Parameters
        ----------
        ordered : bool

        Returns
        -------
        PermutationGroup

        Examples
        --------
        >>> from isowrap.groups import symmetric_group
        >>> symmetric_group(3).on_pairs().points
        ((0, 1), (0, 2), (1, 2))
        """
        if not ordered:
            return self.on_subsets(2)
        _check_degree(math.perm(self.degree, 2))
        return self._on_tuples(list(itertools.permutations(range(self.degree), 2)), tuple)

    def on_subsets(self, size: int) -> "PermutationGroup":
        """The action on the subsets of this size, each a tuple in the order of `points`.

        Parameters
        ----------
        size : int

        Returns
        -------
        PermutationGroup

        Examples
        --------
        >>> from isowrap.groups import cyclic_group
        >>> cyclic_group(4).on_subsets(2).orbits
        [[(0, 1), (0, 3), (1, 2), (2, 3)], [(0, 2), (1, 3)]]
        """
        size = min(integer("size", size), self.degree + 1)
        # A binomial of millions is slow to work out, and long past the limit.
        if min(size, self.degree - size) > 1000:
            raise LimitError(
                f"the action would have far more points than the limit of {_MOST_POINTS}"
            )
        _check_degree(math.comb(self.degree, size))
        return self._on_tuples(list(itertools.combinations(range(self.degree), size)), sorted)

    def acting_on(
        self, items: Iterable[Hashable], act: Callable[[Permutation, Any], Any] = Permutation.image
    ) -> "PermutationGroup":
        """The action on any items that the group permutes.

        Parameters
        ----------
        items : iterable
            The points of the new group.
        act : function, optional
            ``act(permutation, item)`` is the image of an item. The default serves points, and
            nested tuples and frozensets of them. It must respect products, which is not checked.

        Returns
        -------
        PermutationGroup

        Examples
        --------
        >>> from isowrap.groups import dihedral_group
        >>> dihedral_group(4).acting_on([frozenset({0, 2}), frozenset({1, 3})]).order
        2
        """
        domain, act = Domain.checked(collection("items", items)), function("act", act)
        moves = []
        for generator in self.generators:
            images = [act(generator, item) for item in domain.points]
            for item, image in zip(domain.points, images, strict=True):
                if not isinstance(image, Hashable) or image not in domain.index:
                    raise InputError(
                        f"the group takes {shown(item)} to {shown(image)}, which is not an item"
                    )
            moves.append(domain.moves(images))
        image = self._image(domain, moves)
        if act is Permutation.image and self._are_tuples_or_sets(domain.points):
            image._action = Action(self, lambda: domain.points, type(domain.points[0]) is tuple)
        return image

    def cycle_index(self) -> dict[tuple[tuple[int, int], ...], Fraction]:
        """The share of the elements that has each cycle type.

        Returns
        -------
        dict
            A key holds pairs of a length and the number of such cycles, by increasing length. So
            ``((1, 2), (2, 1))`` is the monomial x₁² x₂. The identity comes first.

        Raises
        ------
        LimitError
            If there are over 250,000 terms, or the group is too large and does not come apart.

        See Also
        --------
        count_colorings

        Examples
        --------
        >>> from isowrap.groups import cyclic_group
        >>> cyclic_group(4).cycle_index()
        {((1, 4),): Fraction(1, 4), ((2, 2),): Fraction(1, 4), ((4, 1),): Fraction(1, 2)}
        """
        budget = self._budget(POLYA_WORK)
        return _polya.cycle_index(self._figure(budget), budget)

    @names_options
    def count_colorings(
        self, k: int, counts: Iterable[int] | Mapping[int, int] | None = None
    ) -> int:
        """The number of ways to color the points, up to the group, by Pólya's theorem.

        Parameters
        ----------
        k : int
            The number of colors, which are distinguishable and need not all appear.
        counts : sequence or dict of int, optional
            ``counts[c]`` points get the color c. They add up to the degree.

        Returns
        -------
        int

        Raises
        ------
        LimitError
            If the group is too large and does not come apart.

        See Also
        --------
        cycle_index, isowrap.generate.colorings

        Examples
        --------
        The graphs on 10 vertices, and those with 20 edges:

        >>> from isowrap.groups import symmetric_group
        >>> on_edges = symmetric_group(10).on_pairs()
        >>> on_edges.count_colorings(2), on_edges.count_colorings(2, counts=[25, 20])
        (12005168, 1061159)
        """
        k = integer("the number of colors", k)
        return polya_count(self, k, checked_counts(counts, k, self.degree), POLYA_WORK)

    def to_sympy(self) -> Any:
        """The same as a SymPy group. Points other than small integers become their places.

        Returns
        -------
        sympy.combinatorics.PermutationGroup
        """
        generators = [_notation.to_sympy(moves, self.points) for moves in self._moves or [{}]]
        return sys.modules["sympy.combinatorics"].PermutationGroup(generators)

    def to_gap(self) -> str:
        """Text that GAP reads. Unless the points are positive integers, they count from 1.

        Returns
        -------
        str

        Examples
        --------
        >>> PermutationGroup([[1, 2, 0], [1, 0, 2]]).to_gap()
        'Group([ (1,2,3), (1,2) ])'
        """
        return f"Group([ {', '.join(g.to_gap() for g in self.generators) or '()'} ])"

    def __contains__(self, permutation: object) -> bool:
        try:
            moves = self._domain.moves(permutation)
        except InputError:
            if is_instance_of(permutation, "pandas", "Series"):  # it may well hold a member
                raise
            return False
        return not moves or self._holds(moves)

    def __iter__(self) -> Iterator[Permutation]:
        yield permutation_of(self._domain, {})
        elements: Iterator[IntArray] = (
            itertools.islice(self._whole_chain, 1, None)
            if self.degree <= _LARGE_DEGREE
            else without_whole_chain(self._moves, self.degree)
        )
        for images in elements:
            yield permutation_of(self._domain, moves_of(images))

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

    def _repr_html_(self) -> str:
        orbits = (f"{{{html.listed(cell)}}}" for cell in self.orbits)
        generators = (["generator", generator] for generator in self.generators)
        return html.card(self, [["orbits", html.listed(orbits)], *generators])

    def _as_call(self) -> Reduced:
        generators = list(map(self._domain.named, self._moves))
        made = call("isowrap.groups:PermutationGroup", generators, self.points)
        return made if self._known_order is None else (*made, {"_known_order": self.order})

    def _holds(self, moves: Moves) -> bool:
        return images_of(moves, self.degree) in self._whole_chain

    def _on_tuples(
        self, tuples: list[tuple[int, ...]], arrange: Callable[[Iterable[int]], Iterable[int]]
    ) -> "PermutationGroup":
        """The action on tuples of indices, whose images `arrange` puts in order."""
        place = {item: index for index, item in enumerate(tuples)}
        moves = [
            moves_of([place[tuple(arrange(map(g.get, item, item)))] for item in tuples])
            for g in self._moves
        ]
        named = tuple(tuple(map(self._domain.points.__getitem__, item)) for item in tuples)
        image = self._image(Domain(named), moves)
        return with_action(image, Action(self, lambda: named, arrange is tuple))

    def _are_tuples_or_sets(self, items: Sequence[Any]) -> bool:
        """Whether they are all of one of those kinds and of one size, and hold points."""
        points = self._domain.index
        if {*map(type, items)} not in ({tuple}, {frozenset}) or len({*map(len, items)}) > 1:
            return False
        return all(item not in points and all(x in points for x in item) for item in items)

    def _budget(self, work: int) -> _polya.Budget:
        return _polya.Budget(
            work,
            f"Pólya's theorem would take too long for this group of order "
            f"{short_order(self.order)} on {self.degree} points: it has too many kinds of "
            "elements, or does not come apart into smaller groups",
        )

    def _figure(self, budget: _polya.Budget) -> _polya.Figure:
        if self._action and self._moves and not self._indexed.twin_classes():
            source, members, ordered = self._action
            tuples = ints([list(map(source._domain.index_of, item)) for item in members()])
            found = _polya.figure_on_tuples(source._indexed, tuples, ordered, self.order, budget)
            if found is not None:
                return found
        return _polya.figure_of(self._indexed, budget)

    def _image(self, domain: Domain, moves: list[Moves]) -> "PermutationGroup":
        """The group of the generators' images under a homomorphism."""
        image = group_of(domain, [g for g in moves if g])
        image._order_bound = self.order
        return image

    @lazy
    def _moves(self) -> list[Moves]:
        found: list[Moves] = vars(self)["_find_moves"]()
        return found

    @lazy
    def _indexed(self) -> Subgroup:
        generators = [images_of(moves, self.degree) for moves in self._moves]
        return Subgroup(self.degree, generators, self.order)

    @lazy
    def _orbits(self) -> list[list[int]]:
        if self._least is not None:
            return cells_of(range(self.degree), self._least)
        return Orbits(self.degree, self._moves).cells()

    @lazy
    def _orbit_of(self) -> dict[int, list[int]]:
        return {index: cell for cell in self._orbits for index in cell}

    @lazy
    def _whole_chain(self) -> StabilizerChain:  # pickles of release 0.1 hold a stale `_chain`
        return self._chain_from(())

    def _chain_from(self, base: Iterable[int]) -> StabilizerChain:
        """A new chain whose base starts with these indices."""
        generators = (images_of(moves, self.degree) for moves in self._moves)
        if self._known_order is not None:
            order = self.order
        elif len(self._moves) == 1:
            order = math.lcm(*map(len, self._orbits))
        else:
            order = self._order_bound or symmetric_order(self._orbits)
        chain = StabilizerChain(self.degree, generators, base, order)
        self._known_order = chain.order
        return chain


def group_of(
    domain: Domain | int,
    moves: list[Moves] | Callable[[], list[Moves]],
    order: int | Callable[[], int] | None = None,
    least: list[int] | None = None,
) -> PermutationGroup:
    """A group from trusted generators. They, and a huge order, may wait until asked for."""
    group = PermutationGroup.__new__(PermutationGroup)
    group._domain = Domain(range(domain)) if isinstance(domain, int) else domain
    vars(group)["_moves" if isinstance(moves, list) else "_find_moves"] = moves
    group._known_order, group._least = order, least
    return group


def with_action(group: PermutationGroup, action: Action) -> PermutationGroup:
    """The group, which now knows where it comes from."""
    group._action = action
    return group


def polya_count(group: PermutationGroup, k: int, counts: Sequence[int] | None, work: int) -> int:
    """`count_colorings` for checked arguments, with a limit on the work."""
    if k < 2:
        return int(k == 1 or not group.degree)
    budget = group._budget(work)
    figure = group._figure(budget)
    return figure.count(k) if counts is None else _polya.count_with(figure, counts, budget)


def checked_counts(counts: Any, k: int, points: int) -> list[int] | None:
    """The argument that says how many points get each of k colors, if it is given."""
    if counts is None:
        return None
    if isinstance(counts, Set | str | bytes):
        raise UnsupportedTypeError(f"counts must be a list or a dict, not {shown(counts)}")
    if isinstance(counts, Mapping):
        if strays := [color for color in counts if color not in range(k)]:
            raise InputError(f"counts names {shown(strays[0])}, but the colors are 0 to {k - 1}")
        counts = [counts.get(color, 0) for color in range(check_size(k, "colors", 16))]
    found = [integer("each of counts", count) for count in collection("counts", counts)]
    if len(found) != k:
        raise InputError(f"counts must have an entry for each of the {k} colors, not {len(found)}")
    if sum(found) != points:
        raise InputError(f"counts must add up to the {points} points, not to {sum(found)}")
    return found


def domain_of(group: PermutationGroup) -> Domain:
    return group._domain


def moves_in(group: PermutationGroup) -> list[Moves]:
    """The generators, on the indices of the points."""
    return group._moves


def known_orbits(group: PermutationGroup) -> list[int] | None:
    """The least index in the orbit of each, if that takes no work."""
    return group._least


def indexed(group: PermutationGroup) -> Subgroup:
    """The group on the indices of its points, for searches."""
    return group._indexed


def renamed(group: PermutationGroup, points: Sequence[Any]) -> PermutationGroup:
    """The same group on other points, which stand for its own in their order."""
    return group_of(Domain(points), group._moves, group.order)


def is_group(value: object) -> bool:
    """Whether the value is a group in any form that `checked_group` takes."""
    is_foreign = _notation.is_sympy(value, "PermutationGroup") or _notation.is_cycle_notation(value)
    return is_foreign or isinstance(value, PermutationGroup)


def checked_group(
    value: Any, name: str = "group", points: Iterable[Any] | None = None
) -> PermutationGroup:
    """The argument as a group. One from SymPy or from text is taken on `points`, if given."""
    if not is_group(value):
        raise UnsupportedTypeError(
            f"{name} must be a PermutationGroup, not {shown(value)}: "
            "use PermutationGroup(generators) or automorphism_group(x)"
        )
    return value if isinstance(value, PermutationGroup) else PermutationGroup(value, points)


def short_order(order: int) -> str:
    """An order in full if it fits on a line, else rounded."""
    if order < 10**30:
        return str(order)
    exponent, fraction = divmod(math.log10(order), 1)
    return f"about {10**fraction:.3f}e{int(exponent)}"


def _check_degree(degree: int) -> None:
    if degree > _MOST_POINTS:
        raise LimitError(
            f"the action would have {short_order(degree)} points; the limit is {_MOST_POINTS}"
        )
