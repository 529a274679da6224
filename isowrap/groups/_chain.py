"""The Schreier-Sims representation of a permutation group, on the tables of `_sifting`.

Permutations are arrays of images, and ``p[q]`` applies q first. Level i belongs to the subgroup
that fixes the first i base points. It gives one element of that subgroup for each point to which
the subgroup can send the next base point; every group element is one product of one element from
each level. The tables know a point by its *place* in the base.

References
----------
D. L. Kreher and D. R. Stinson, Combinatorial Algorithms, 1999, chapter 6.
A. Seress, Permutation Group Algorithms, 2003, chapter 4.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints, inverse
from isowrap._base.lazy import lazy
from isowrap._runtime import deadline, jit
from isowrap.errors import LimitError
from isowrap.groups import _sifting as sifting
from isowrap.groups._permutation import Moves, images_of
from isowrap.groups._sifting import view

# The labels of a chain hold at most this many images, of 8 bytes each.
_MOST_IMAGES = 1 << 28
#: A level remembers its elements until they hold this many images.
REMEMBERED_IMAGES = 1 << 18
# Sampling is given up after this many elements in a row add nothing.
_PATIENCE = 12
_FIRST_LABELS = 16


class _Generator(NamedTuple):
    """A label that generates the levels from the place `first` to its own, with some others."""

    first: int
    place: int
    row: int
    known: int  # the size of its level's orbit before it came


class StabilizerChain:
    """A group on ``0, ..., degree - 1``, whose base starts with the points `base`.

    If the group's `order`, or a multiple of it, is known, building stops as soon as the chain
    accounts for it. The result is exact, and the same in every run.
    """

    def __init__(
        self,
        degree: int,
        generators: Iterable[IntArray] = (),
        base: Iterable[int] = (),
        order: int | None = None,
    ) -> None:
        self.degree = degree
        is_later = np.ones(degree, bool)
        is_later[first := ints(list(dict.fromkeys(base)))] = False
        #: All points, of which most have trivial levels.
        self.base = np.concatenate([first, is_later.nonzero()[0]])
        self._places = inverse(self.base)
        self._most_labels = _MOST_IMAGES // (2 * degree + 1)
        self._allocate(_FIRST_LABELS + degree.bit_length())
        generators = list(generators)
        if order is not None and self._sample(generators, order):
            return
        self._clear()
        for generator in generators:
            if self.order != order:
                self.enter(generator, order)

    def __contains__(self, permutation: IntArray) -> bool:
        return sifting.sift(self._tables, self._on_places(permutation), 0) == self.degree

    def enter(self, permutation: IntArray, order: int | None = None) -> bool:
        """ENTER: extend the group by a permutation. Returns whether it was new."""
        if not self._add_residue(self._on_places(permutation), 0, 0):
            return False
        pending = self._new_pairs()
        while pending and self.order != order:
            deadline.check()
            place, row, points = pending[-1]
            if not points:
                pending.pop()
            elif self._add_schreier_generator(place, row, points.pop()):
                pending += self._new_pairs()
        return True

    def change_base(self, base: Iterable[int]) -> "StabilizerChain":
        """CHANGEBASE: the same group, on a base that starts with these points."""
        return StabilizerChain(self.degree, self.generators(), base, self.order)

    def level(self, place: int) -> "Level":
        return Level(self, place, self.base)

    def levels(self) -> list["Level"]:
        """Those that are not trivial."""
        return [self.level(place) for place in sorted({g.place for g in self._generators})]

    def generators(self, depth: int = 0) -> list[IntArray]:
        """Generators of the subgroup that fixes the first `depth` base points."""
        return self.level(depth).generators()

    def subgroup_order(self, depth: int) -> int:
        """The order of the subgroup that fixes the first `depth` base points."""
        return math.prod(self._tables.sizes[depth:])

    def __iter__(self) -> Iterator[IntArray]:
        """Every element once, the identity first, holding one partial product for each level."""
        levels = self.levels()
        products = [arange(self.degree)]
        choices: list[Iterator[int]] = []
        while True:
            while len(choices) < len(levels):
                choices.append(itertools.islice(levels[len(choices)].orbit, 1, None))
                products.append(products[-1])
            yield products[-1]
            while choices and (point := next(choices[-1], None)) is None:
                choices.pop()
                products.pop()
            if not choices:
                return
            assert point is not None
            products[-1] = levels[len(choices) - 1].returning(point)[products[-2]]

    def table(self) -> IntArray:
        """Every element as a row of one array, the identity first."""
        rows = arange(self.degree)[np.newaxis]
        for level in self.levels():
            rows = np.concatenate([level.returning(point)[rows] for point in level.orbit])
        return rows

    def _allocate(self, labels: int) -> None:
        labels = min(labels, self._most_labels)
        tables = sifting.new_chain(self.degree, labels)
        self._rows = np.asarray(tables.rows).reshape(2 * labels, self.degree)
        self._tables: sifting.Chain = jit.interpretable(tables)

    def _clear(self) -> None:
        sifting.clear(self._tables, self.degree)
        self._generators: list[_Generator] = []
        self.order = 1

    def _on_places(self, permutation: IntArray) -> jit.Ints:
        return view(self._places[permutation[self.base]])

    def _sample(self, generators: list[IntArray], order: int) -> bool:
        """Fill the levels with what remains of random elements. Reaching `order` is a proof."""
        self._clear()
        for generator in generators:
            if self.order != order:
                self._add_residue(self._on_places(generator), 0, 0)
        element, misses = view(arange(self.degree)), 0.0
        while self.order < order and misses < _PATIENCE and self._generators:
            deadline.check()
            sifting.draw_random_element(self._tables, element)
            # An order that is no divisor shows an orbit that lacks points, and maybe only one.
            misses += 1 / self.degree if order % self.order else 1
            misses *= not self._add_residue(element, 0, 0)
        return self.order == order

    def _add_residue(self, element: jit.Ints, start: int, first: int) -> bool:
        """Sift from one place on; what remains is a generator from another. False if nothing."""
        old = self._tables
        place = sifting.sift(old, element, start)
        if place == self.degree:
            return False
        label, known = old.counts[sifting.LABELS], old.sizes[place]
        if label == self._most_labels:
            raise LimitError(
                f"a stabilizer chain for this group on {self.degree} points would need more "
                f"than {_MOST_IMAGES >> 27} GB"
            )
        if old.most_labels < min(label + self.degree.bit_length(), self._most_labels):
            self._allocate(2 * old.most_labels)
            for table, source in zip(self._tables[1:], old[1:], strict=True):
                table[: len(source)] = source
        sifting.extend(self._tables, element, place)
        self.order = self.order // known * self._tables.sizes[place]
        self._generators.append(_Generator(first=first, place=place, row=2 * label, known=known))
        return True

    def _new_pairs(self) -> list[tuple[int, int, list[int]]]:
        """The Schreier generators that the last generator brings: levels, rows and points."""
        *others, new = self._generators
        places = sorted({g.place for g in self._generators if new.first <= g.place <= new.place})
        pairs = [(place, new.row, self._orbit(place)) for place in places]
        rows = (g.row for g in others if g.first <= new.place <= g.place)
        return pairs + [(new.place, row, self._orbit(new.place)[new.known :]) for row in rows]

    def _add_schreier_generator(self, place: int, row: int, point: int) -> bool:
        steps, level = self._tables.steps, self._tables.level_at[place]
        if steps[level + point] == row or steps[level + self._rows.item(row, point)] == row ^ 1:
            return False  # an edge of the tree
        element = np.empty(self.degree, np.int64)
        element[self._returning(place, point)] = self._rows[row]
        return self._add_residue(view(element), place, place + 1)

    def _orbit(self, place: int) -> list[int]:
        level = self._tables.level_at[place]
        if level == sifting.NONE:
            return [place]
        return list(self._tables.orbits[level : level + self._tables.sizes[place]])

    def _returning(self, place: int, point: int) -> IntArray:
        """The element of a level that sends a point back to the base point, all as places."""
        element = arange(self.degree)
        if point != place:
            level = self._tables.level_at[place]
            sifting.return_to_base(self._tables, view(element), level, point)
        return element


class Level:
    """The subgroup that fixes the base points before a place, and the orbit of the one there.

    Any element of the group turns the base into another, on which the same tables are a chain.
    """

    def __init__(self, chain: StabilizerChain, place: int, base: IntArray) -> None:
        self._chain, self._place, self._base = chain, place, base
        self._remembered: dict[int, IntArray] = {}

    @lazy
    def point(self) -> int:
        return int(self._base[self._place])

    @lazy
    def orbit(self) -> dict[int, int]:
        """Its points, the base point first, each with its place."""
        places = self._chain._orbit(self._place)
        return dict(zip(self._base[places].tolist(), places, strict=True))

    def returning(self, point: int) -> IntArray:
        """An element that sends a point of the orbit back to the base point."""
        element = self._remembered.get(point)
        if element is None:
            on_places = self._chain._returning(self._place, self.orbit[point])
            element = self._base[on_places[self._places]]
            if len(self._remembered) * len(element) < REMEMBERED_IMAGES:
                self._remembered[point] = element
        return element

    def sending(self, image: int) -> IntArray:
        """An element that sends the base point to `image`."""
        return inverse(self.returning(image))

    def generators(self) -> list[IntArray]:
        rows = [g.row for g in self._chain._generators if g.place >= self._place]
        return list(self._base[self._chain._rows[rows][:, self._places]])

    def moved_to(self, point: int) -> "Level":
        """The same group, with another point of the orbit as its base point."""
        return Level(self._chain, self._place, self.sending(point)[self._base])

    def below(self) -> "Level":
        """The stabilizer of the base point, with a point that it moves if there is any."""
        later = (g.place for g in self._chain._generators if g.place > self._place)
        return Level(self._chain, min(later, default=self._place + 1), self._base)

    @lazy
    def _places(self) -> IntArray:
        return inverse(self._base)


def without_whole_chain(generators: list[Moves], degree: int) -> Iterator[IntArray]:
    """All elements but the identity, as a series of ever larger subgroups adds them.

    Conjugates of the generators that move few points come first, to keep the steps small.
    """
    smaller, larger = StabilizerChain(degree), StabilizerChain(degree)
    pending: list[Iterator[Moves]] = [iter(sorted(generators, key=len))]
    while pending:
        moves = next(pending[-1], None)
        if moves is None:
            pending.pop()
        elif larger.enter(step := images_of(moves, degree)):
            yield from (element for element in larger if element not in smaller)
            smaller.enter(step)
            pending.append(map(_conjugate, itertools.repeat(moves), generators))


def _conjugate(moves: Moves, by: Moves) -> Moves:
    return {by.get(i, i): by.get(j, j) for i, j in moves.items()}
