"""A group, taken apart for the test of whether an assignment is the least of its orbit.

Two points are *twins* if the group can swap just them. A least assignment is sorted within each
class of twins, and then only the elements that keep the order of twins can make it smaller. Those
fall into factors that move different slots, and an assignment is least if it is so under each.
Small factors are listed as rivals, and the others searched by cosets.
"""

import math
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from isowrap._base.arrays import arange, ints, zeros
from isowrap._runtime.jit import tables
from isowrap.generate._engines.assignment.cosets import IDLE, Cosets
from isowrap.generate._engines.assignment.rivals import NEVER, NOBODY, Rivals
from isowrap.groups._chain import StabilizerChain
from isowrap.groups._orbits import Orbits
from isowrap.groups._permutation import moves_of

# Lists rather than arrays, because a search may take thousands of tiny groups apart.
Images: TypeAlias = list[int]

# A factor is listed if it has at most this many elements, and their images fit this many words.
_MOST_LISTED = 1000
_MOST_IMAGES = 1 << 18


class Factors:
    """The group of some generators on the slots of `points`. `order` may be only a bound."""

    def __init__(self, points: int, generators: list[Images], order: int) -> None:
        self._points = points
        twins = _twin_classes(generators, points)
        #: The twin before each point, or else the number of all slots.
        self.floors = np.full(points, 2 * points, np.int64)
        for cell in twins:
            self.floors[cell[1:]] = cell[:-1]
        known = math.prod(math.factorial(len(cell)) for cell in twins)
        rivals: list[Iterable[tuple[int, int]]] = []
        searched: list[Images] = []
        #: The group fixes every point from this one on.
        self.fixed_from = max((cell[-1] + 1 for cell in twins), default=0)
        for moved, factor in _factors([_keeping_order(g, twins) for g in generators], points):
            self.fixed_from = max(self.fixed_from, moved[-1] + 1)
            if elements := _listed(factor, moved):
                rivals += [zip(moved, images, strict=True) for images in elements[1:]]
                known *= len(elements)
            else:
                searched += factor
        self._write_comparisons(rivals)
        self._write_chain(searched, order // known)

    def rivals(self, stop: int, horizon: int) -> Rivals:
        """The listed elements, all waiting for point 0. Points up to `horizon` need a test."""
        points, sources, due, behind = self._comparisons
        queues = np.full(self._points, NOBODY, np.int64)
        queues[:1] = 0 if len(due) else NOBODY
        marks, horizons = zeros(self._points + 1), zeros(self._points + 1)
        horizons[0] = max(horizon, self._last_searched)
        state: list[Any] = [behind.copy(), queues, marks, horizons, zeros(len(due))]
        return Rivals(stop - 1, points, sources, due, *state)

    def cosets(self, choices: int, is_whole: bool) -> Cosets:
        """The large factors, with no search under way, for a walk to whole assignments or not."""
        levels, slots = len(self._base), self._slots
        products = zeros(levels * slots)
        products[:slots] = arange(slots)
        chain: list[Any] = [self._base, self._last_level, self._factors, self._starts]
        search: list[Any] = [ints([IDLE, IDLE, 0]), zeros(levels), products, zeros(levels)]
        # A point that is turned round has no ending that is greatest from both sides.
        ceiling = choices - 1 if is_whole and slots == self._points else choices
        return Cosets(slots, ceiling, self._last_searched, *chain, *search, *tables(slots, slots))

    def _write_comparisons(self, rivals: list[Iterable[tuple[int, int]]]) -> None:
        """Each rival begins with a tie at point 0, in whose queue the next rival is behind it."""
        table: list[int] = []
        for number, rival in enumerate(rivals, 1):
            own = [(p, source, max(p, source % self._points)) for p, source in rival if p != source]
            following = len(table) // 4 + len(own) + 2 if number < len(rivals) else NOBODY
            table += 0, 0, 0, following
            for comparison in (*own, (0, 0, NEVER)):
                table += *comparison, NOBODY
        self._comparisons = ints(ints(table).reshape(-1, 4).T)

    def _write_chain(self, generators: list[Images], order: int) -> None:
        moved = sorted({p for g in generators for p in moves_of(g) if p < self._points})
        self._slots = len(generators[0]) if generators else 0
        self._last_searched = max(moved, default=0)
        chain = StabilizerChain(self._slots, map(ints, generators), moved, order)
        levels = [level for level in chain.levels if len(level.returns) > 1]
        self._base = ints([*(level.point for level in levels), self._points])
        self._last_level = np.full(self._points, IDLE, np.int64)
        if moved:
            self._last_level[moved] = self._base.searchsorted(moved, side="right") - 1
        factors = [level.sending(slot) for level in levels for slot in sorted(level.returns)]
        self._factors = ints(factors).ravel()
        self._starts = ints([0, *accumulate(self._slots * len(each.returns) for each in levels)])


def _twin_classes(generators: list[Images], points: int) -> list[list[int]]:
    """The classes that the swaps among the generators show. A swap missed costs only time."""
    moved = map(moves_of, generators)
    swaps = [tuple(moves) for moves in moved if len(moves) == 2 and max(moves) < points]
    if not swaps:
        return []
    twins = Orbits(points)
    for a, b in swaps:
        if twins.join(a, b):
            swaps += [(g[a], g[b]) for g in generators]
    return [cell for cell in twins.cells() if len(cell) > 1]


def _keeping_order(generator: Images, twins: list[list[int]]) -> Images:
    """The generator, changed within the classes so that it keeps the order of twins."""
    changed = generator.copy()
    for cell in twins:
        for point, image in zip(cell, sorted(generator[point] for point in cell), strict=True):
            changed[point] = image
    return changed


def _factors(generators: list[Images], points: int) -> list[tuple[list[int], list[Images]]]:
    """The generators, gathered where they move common points, and the points that they move."""
    factors: list[tuple[set[int], list[Images]]] = []
    for generator in generators:
        moved, factor = set(moves_of(generator[:points])), [generator]
        for linked in [other for other in factors if not moved.isdisjoint(other[0])]:
            factors.remove(linked)
            moved, factor = moved | linked[0], linked[1] + factor
        if moved:
            factors.append((moved, factor))
    return [(sorted(moved), factor) for moved, factor in factors]


def _listed(generators: list[Images], moved: list[int]) -> list[tuple[int, ...]] | None:
    """The images of these points under each element, the identity first; None if too many."""
    most = min(_MOST_LISTED, _MOST_IMAGES // len(moved))
    elements = [tuple(moved)]
    seen = set(elements)
    for element in elements:
        for generator in generators:
            product = tuple(map(generator.__getitem__, element))
            if product not in seen:
                seen.add(product)
                elements.append(product)
        if len(elements) > most:
            return None
    return elements
