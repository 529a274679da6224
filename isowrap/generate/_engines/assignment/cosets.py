"""Searching a group too large to list for a smaller image of an assignment.

An element is a product of one factor from each level of a stabilizer chain. The base is in the
order of the points, so the first factors settle the first values of the image, and a product is
continued only while those tie. The levels are opened from the last to the first, with the identity
above the one opened: a product that ties throughout is then a symmetry of the assignment, and
spares the rest of its coset and the choices that it makes equivalent.

Values not yet given may count as the greatest value rather than as more. If even that ending is
not least, then none is. So every start that passes has a result below it, and a point that gets
the greatest value changes nothing.

References
----------
T. Grüner, R. Laue and M. Meringer, Algorithms for group actions: homomorphism principle and
orderly generation applied to graphs, 1997, lemma 2.4.
"""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel

# The entries of `Cosets.state`. No search is under way if DEPTH is IDLE.
DEPTH, OPENED, SYMMETRIES = 0, 1, 2
IDLE = -1
_MOST_SYMMETRIES = 62


class Cosets(NamedTuple):
    """A stabilizer chain and a search in it. A permutation is a run of `slots` images."""

    slots: int
    ceiling: int  # what a value not yet given counts as
    last_moved: int  # a point that is always tested, since a given prefix may not pass
    base: Ints  # ending with the number of points
    last_level: Ints  # by point, the last level based no later; IDLE if the group fixes it
    factors: Ints  # level after level, the identity first
    starts: Ints  # where each level begins in `factors`
    state: Ints
    # By level:
    untried: Ints  # where the next factor begins
    products: Ints  # of the factors chosen above it; the opened level uses level 0's identity
    broken: Ints  # the symmetries that move a slot chosen above it, as a mask
    # By slot, as masks:
    moving: Ints  # the symmetries that move it
    lowering: Ints  # those that tie it to an earlier slot


@inline_kernel
def begin_search(cosets: Cosets, point: int, value: int) -> None:
    """Prepare to test the values up to this point. One that the group fixes needs no test."""
    if cosets.last_level[point] == IDLE or (value == cosets.ceiling and point < cosets.last_moved):
        return
    for slot in range(cosets.slots if cosets.state[SYMMETRIES] else 0):
        cosets.moving[slot] = cosets.lowering[slot] = 0
    cosets.state[SYMMETRIES] = 0
    _open(cosets, cosets.last_level[point])


@inline_kernel
def try_next_factor(cosets: Cosets, values: Ints, point: int) -> bool:
    """One step of the search, which ends at depth IDLE. False if it finds a smaller image."""
    depth, opened = cosets.state[DEPTH], cosets.state[OPENED]
    product = 0 if depth == opened else depth * cosets.slots
    factor, excess = _next_factor(cosets, values, point, depth, product)
    if excess < 0:
        cosets.state[DEPTH] = IDLE
    elif excess > 0 and depth == opened:
        _open(cosets, opened - 1)
    elif excess > 0:
        cosets.state[DEPTH] = depth - 1
    else:
        _descend(cosets, depth, product, factor)
        if depth == cosets.last_level[point]:
            _note_symmetry(cosets, (depth + 1) * cosets.slots)
            cosets.state[DEPTH] = opened
    return excess >= 0


@inline_kernel
def _open(cosets: Cosets, level: int) -> None:
    cosets.state[DEPTH] = cosets.state[OPENED] = level
    if level != IDLE:
        cosets.untried[level] = cosets.starts[level] + cosets.slots  # the identity is done
        cosets.broken[level] = 0


@inline_kernel
def _next_factor(
    cosets: Cosets, values: Ints, point: int, depth: int, product: int
) -> tuple[int, int]:
    """The next factor whose image is not larger, and by how much; positive if there is none."""
    first, end = cosets.base[depth], min(cosets.base[depth + 1], point + 1)
    factor = cosets.untried[depth]
    while factor < cosets.starts[depth + 1]:
        if not cosets.lowering[_image(cosets, product, factor, first)] & ~cosets.broken[depth]:
            excess, place = 0, first
            while not excess and place < end:
                value = min(values[_image(cosets, product, factor, place)], cosets.ceiling)
                excess = value - values[place]
                place += 1
            if excess <= 0:
                return factor, excess
        factor += cosets.slots
    return factor, 1


@inline_kernel
def _image(cosets: Cosets, product: int, factor: int, slot: int) -> int:
    return cosets.products[product + cosets.factors[factor + slot]]


@inline_kernel
def _descend(cosets: Cosets, depth: int, product: int, factor: int) -> None:
    longer = (depth + 1) * cosets.slots
    for slot in range(cosets.slots):
        cosets.products[longer + slot] = _image(cosets, product, factor, slot)
    chosen = cosets.products[longer + cosets.base[depth]]
    cosets.broken[depth + 1] = cosets.broken[depth] | cosets.moving[chosen]
    cosets.untried[depth] = factor + cosets.slots
    cosets.untried[depth + 1] = cosets.starts[depth + 1]
    cosets.state[DEPTH] = depth + 1


@kernel
def _note_symmetry(cosets: Cosets, symmetry: int) -> None:
    if cosets.state[SYMMETRIES] == _MOST_SYMMETRIES:
        return
    bit = 1 << cosets.state[SYMMETRIES]
    cosets.state[SYMMETRIES] += 1
    for slot in range(cosets.slots):
        image = cosets.products[symmetry + slot]
        if image != slot:
            cosets.moving[slot] |= bit
            cosets.lowering[max(slot, image)] |= bit
