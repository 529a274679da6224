"""The homomorphism principle: solving one orbit problem from the solution of another.

References
----------
T. Grüner, R. Laue and M. Meringer, Algorithms for group actions: homomorphism principle and
orderly generation applied to graphs, 1997, section 2.
"""

import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from isowrap._base.checks import collection, function, shown
from isowrap._base.pickling import Pickled, Reduced, call
from isowrap.errors import InputError, UnsupportedTypeError
from isowrap.groups._chain import StabilizerChain
from isowrap.groups._group import PermutationGroup, checked_group, domain_of, group_of
from isowrap.groups._orbits import orbit
from isowrap.groups._permutation import Permutation, images_of, permutation_of

Action: TypeAlias = Callable[[Permutation, Any], Any]
Located: TypeAlias = tuple[Any, Permutation]


class _Step(NamedTuple):
    """How to get from an item to one of an earlier transversal."""

    earlier: "Transversal"
    down: Callable[[Any], Any]
    is_split: bool


class Transversal(Pickled, Mapping[Any, PermutationGroup]):
    """One item of each orbit, mapped to its stabilizer.

    The constructor visits every item. `split` and `fuse` solve a larger problem from this one,
    and visit only the fibers of representatives.

    Parameters
    ----------
    group : PermutationGroup
    items : iterable
        Hashable items, at least one from each orbit.
    act : function, optional
        ``act(permutation, item)`` is the image of an item. The default serves points, and nested
        tuples and frozensets of them.

    Examples
    --------
    From the corners of a hexagon to ordered pairs of them, and on to unordered ones:

    >>> from isowrap.groups import dihedral_group
    >>> corners = Transversal(dihedral_group(6), range(6))
    >>> arcs = corners.split(lambda arc: arc[0], lambda u: [(u, v) for v in range(6) if v != u])
    >>> list(arcs)
    [(0, 1), (0, 2), (0, 3)]
    >>> chords = arcs.fuse(frozenset, lambda chord: [tuple(chord), tuple(chord)[::-1]])
    >>> [stabilizer.order for stabilizer in chords.values()]
    [2, 2, 4]

    See Also
    --------
    PermutationGroup.acting_on, isowrap.generate.subsets

    References
    ----------
    T. Grüner, R. Laue and M. Meringer, Algorithms for group actions: homomorphism principle and
    orderly generation applied to graphs, 1997, section 2.
    """

    def __init__(
        self, group: PermutationGroup, items: Iterable[Hashable], act: Action = Permutation.image
    ) -> None:
        group = checked_group(group)
        self._identity = permutation_of(domain_of(group), {})
        self._group, self._act = group, function("act", act)
        self._step: _Step | None = None
        self._stabilizers: dict[Any, PermutationGroup] = {}
        #: The representative of each item visited, and an element that takes the item there.
        self._routes: dict[Any, Located] = {}
        self._add_orbits(group, collection("items", items))

    def __getitem__(self, representative: Any) -> PermutationGroup:
        return self._stabilizers[representative]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._stabilizers)

    def __len__(self) -> int:
        return len(self._stabilizers)

    def __repr__(self) -> str:
        return f"<Transversal of {len(self)} orbits>"

    def locate(self, item: Hashable) -> Located:
        """The representative of an item's orbit, and an element that takes the item to it.

        Parameters
        ----------
        item : hashable

        Returns
        -------
        (item, Permutation)
        """
        trail = [(self, _hashable(item))]
        while step := trail[-1][0]._step:
            trail.append((step.earlier, step.down(trail[-1][1])))
        found, element = trail[-1][1], self._identity
        for transversal, shadow in reversed(trail):
            if transversal._step and transversal._step.is_split:
                found = transversal._act(element, shadow)
            if found not in transversal._routes:
                raise InputError(f"{shown(item)} lies in none of the orbits")
            found, further = transversal._routes[found]
            element = further * element
        return found, element

    def split(
        self,
        project: Callable[[Any], Hashable],
        fiber: Callable[[Any], Iterable[Hashable]],
        act: Action = Permutation.image,
    ) -> "Transversal":
        """The orbits of finer items: those of each stabilizer on its representative's fiber.

        Parameters
        ----------
        project : function
            Takes a new item to an old one. It must commute with the group.
        fiber : function
            All the new items that `project` takes to an old one.
        act : function, optional
            The action on the new items.

        Returns
        -------
        Transversal
        """
        finer = self._successor(_Step(self, function("project", project), True), act)
        for representative, stabilizer in self.items():
            items = _fiber(fiber, project, representative)
            before = len(finer._routes)
            finer._add_orbits(stabilizer, items)
            if len(finer._routes) - before != len(items):
                raise InputError(
                    f"the stabilizer of {shown(representative)} does not keep its fiber"
                )
        return finer

    def fuse(
        self,
        project: Callable[[Any], Hashable],
        fiber: Callable[[Any], Iterable[Hashable]],
        act: Action = Permutation.image,
    ) -> "Transversal":
        """The orbits of coarser items: old orbits merge where they meet in a fiber.

        Parameters
        ----------
        project : function
            Takes an old item to a new one. It must commute with the group.
        fiber : function
            All the old items that `project` takes to a new one.
        act : function, optional
            The action on the new items.

        Returns
        -------
        Transversal
        """
        function("project", project)
        down = functools.partial(_first_of_fiber, fiber, project)
        coarser = self._successor(_Step(self, down, False), act)
        for representative in self:
            if representative not in coarser._routes:
                image = _hashable(project(representative))
                coarser._add_fused(image, representative, _fiber(fiber, project, image))
        return coarser

    def _as_call(self) -> Reduced:
        act = () if self._act is Permutation.image else (self._act,)
        state = self._step and tuple(self._step), self._stabilizers, self._routes
        return *call("isowrap.groups:Transversal", self._group, (), *act), state

    def __setstate__(self, state: tuple[Any, ...] | dict[str, Any]) -> None:
        if isinstance(state, dict):  # from release 0.1
            vars(self).update(state)
        else:
            step, self._stabilizers, self._routes = state
            self._step = step and _Step(*step)

    def _successor(self, step: _Step, act: Action) -> "Transversal":
        successor = Transversal(self._group, (), act)
        successor._step = step
        return successor

    def _add_orbits(self, group: PermutationGroup, items: Iterable[Any]) -> None:
        generators = group.generators
        for item in items:
            if _hashable(item) in self._routes:
                continue
            members = orbit(item, generators, self._act)
            self._routes[item] = item, self._identity
            loops = []
            for member in members:
                for generator in generators:
                    image = self._act(generator, member)
                    if image in self._routes:
                        loops.append((member, generator, image))
                    else:
                        self._routes[image] = item, self._routes[member][1] * generator.inverse()
            schreier = (self._routes[y][1] * g * self._routes[x][1].inverse() for x, g, y in loops)
            self._stabilizers[item] = self._generated(schreier, group.order // len(members))

    def _add_fused(self, image: Any, source: Any, fiber: list[Any]) -> None:
        """Add the projection of the earlier representative `source`."""
        assert self._step is not None
        earlier = self._step.earlier
        if source not in fiber:
            raise InputError(f"the fiber of {shown(image)} lacks {shown(source)}")
        # Each member of the fiber in the orbit of `source` gives one coset of its stabilizer.
        cosets = []
        for found, element in (earlier.locate(item) for item in fiber):
            self._routes.setdefault(found, (image, element.inverse()))
            if found == source:
                cosets.append(element)
        generators = earlier[source].generators + cosets
        if any(self._act(generator, image) != image for generator in generators):
            raise InputError(f"project does not commute with the group at {shown(source)}")
        self._stabilizers[image] = self._generated(generators, earlier[source].order * len(cosets))

    def _generated(self, elements: Iterable[Permutation], order: int) -> PermutationGroup:
        """The group of this order, from as few of the elements as it takes."""
        degree = self._group.degree
        chain, moves = StabilizerChain(degree), []
        for element in elements:
            if chain.order == order:
                break
            own = domain_of(self._group).moves(element)
            if chain.enter(images_of(own, degree), order):
                moves.append(own)
        if chain.order != order:
            raise InputError("the functions given do not describe an action of the group")
        return group_of(domain_of(self._group), moves, order)


def _hashable(item: Any) -> Any:
    try:
        hash(item)
    except TypeError:
        raise UnsupportedTypeError(f"an item must be hashable, not {shown(item)}") from None
    return item


def _fiber(fiber: Callable[[Any], Any], project: Callable[[Any], Any], image: Any) -> list[Any]:
    offered = collection("a fiber", function("fiber", fiber)(image))
    items = list(dict.fromkeys(map(_hashable, offered)))
    for item in items:
        if project(item) != image:
            raise InputError(f"{shown(item)} is in the fiber of {shown(image)}, but not above it")
    return items


def _first_of_fiber(fiber: Callable[[Any], Any], project: Callable[[Any], Any], image: Any) -> Any:
    for item in _fiber(fiber, project, image):
        return item
    raise InputError(f"{shown(image)} lies in none of the orbits")
