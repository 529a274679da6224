"""Adding a minimal point to a poset, whose rows hold the points above each point.

The points that cover the new one are an antichain. A child gives up a minimal point with the
fewest covers, and then the greatest *weight*: the sum, over the points above it, of the number
of points below those.
"""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, lowest_bit, popcount, tables
from isowrap.generate._engines.augmentation.contract import Parent
from isowrap.generate._engines.augmentation.screen import family
from isowrap.generate._families.matrices.row_step import are_copies, overlap_score
from isowrap.generate._masks.adjacency import (
    add_vertex,
    total,
    transpose,
    union,
)


class PosetNotes(NamedTuple):
    """What is known of the parent."""

    below: Ints  # by point, those below it
    counts_below: Ints
    weights: Ints
    with_covers: Ints  # the minimal points that have so many covers
    with_fewer: Ints  # and those that have fewer


@family
class PosetStep(NamedTuple):
    """A slot is a point, and a subset holds the covers of the new one."""

    level: int

    @property
    def slots(self) -> int:
        return self.level

    def new_notes(self) -> PosetNotes:
        return PosetNotes(*tables(*[64] * 5))

    def study(self, parent: Parent, notes: PosetNotes) -> tuple[int, int]:
        n, above, below = self.level, parent.rows, notes.below
        transpose(n, above, below)
        for point in range(n):
            notes.counts_below[point] = popcount(below[point])
            notes.with_covers[point + 1] = 0
        notes.with_covers[0] = 0
        for point in range(n):
            weight = notes.weights[point] = total(notes.counts_below, above[point])
            parent.colors[point] = (weight * 64 + popcount(above[point])) * 64
            parent.colors[point] += notes.counts_below[point] + 1
            parent.conflicts[point] = above[point] | below[point]
            twins = 0
            for other in range(point + 1, n):
                twins |= (above[point] ^ above[other] | below[point] ^ below[other] == 0) << other
            parent.twins[point] = twins
            if not below[point]:
                covers = above[point] & ~union(above, 0, above[point])
                notes.with_covers[popcount(covers)] |= 1 << point
        for size in range(n):
            notes.with_fewer[size + 1] = notes.with_fewer[size] | notes.with_covers[size]
        return 0, n

    def bounds(self, parent: Parent, notes: PosetNotes, size: int) -> tuple[int, int]:
        return notes.with_fewer[size], (1 << self.level) - 1  # those must not stay minimal

    def rank(self, parent: Parent, notes: PosetNotes, subset: int) -> int:
        rivals, ties = notes.with_covers[popcount(subset)] & ~subset, 1 << self.level
        if not rivals:
            return ties
        above = subset | union(parent.rows, 0, subset)
        own = total(notes.counts_below, above) + popcount(above)
        beaten = False
        while rivals:
            point = lowest_bit(rivals)
            rivals &= rivals - 1
            weight = notes.weights[point] + popcount(parent.rows[point] & above)
            beaten |= weight > own
            ties |= (1 << point) * (weight == own)
        return 0 if beaten else ties

    def write_child(self, parent: Parent, subset: int, rows: Ints, offset: int) -> None:
        above = subset | union(parent.rows, 0, subset)
        add_vertex(self.level, parent.rows, above, 0, rows, offset)

    def score(self, notes: PosetNotes, rows: Ints, offset: int, index: int, ties: int) -> int:
        return overlap_score(rows, offset, self.level + 1, index)

    def are_twins(self, rows: Ints, offset: int, ties: int) -> bool:
        return are_copies(rows, offset, self.level, ties)
