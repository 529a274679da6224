"""One molecule from each class of Kekulé forms.

To *rotate* a cycle of 6, 10, 14 ... carbons whose bonds are in turn single and double is to swap
those orders. A molecule is kept if no sequence of rotations and no symmetry makes it less, among
the forms that have the fragments asked for. Bonds must be the last layer.
"""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel, lowest_bit, popcount, tables
from isowrap.generate._families.molecules.recipe import SITES, Skeleton
from isowrap.generate._families.molecules.symmetries import Listing, image_of

OVERFLOWED = -1


class Forms(NamedTuple):
    room: int
    found: Ints  # the multiple bonds of each form
    # By the length of an alternating path:
    tips: Ints
    untried: Ints
    vertices: Ints
    edges: Ints


def new_forms(room: int) -> Forms:
    return Forms(room, *tables(room, *[SITES] * 4))


@inline_kernel
def cyclic_part(skeleton: Skeleton, atoms: int) -> int:
    """What is left of some atoms once none has fewer than two neighbors among them."""
    waiting = atoms
    while waiting:
        atom = lowest_bit(waiting)
        waiting &= waiting - 1
        if popcount(skeleton.rows[atom] & atoms) < 2:
            atoms ^= 1 << atom
            waiting |= skeleton.rows[atom] & atoms
    return atoms


@inline_kernel
def conjugated(skeleton: Skeleton, carbons: int, doubles: int) -> int:
    """The edges between atoms that have a double bond from carbon to carbon."""
    atoms = once = twice = 0
    while doubles:
        edge = lowest_bit(doubles)
        doubles &= doubles - 1
        ends = 1 << skeleton.tails[edge] | 1 << skeleton.heads[edge]
        atoms |= ends * (ends & ~carbons == 0)
    while atoms:
        edges = skeleton.incident[lowest_bit(atoms)]
        atoms &= atoms - 1
        once, twice = once | edges, twice | once & edges
    return twice


@kernel
def add_rotations(skeleton: Skeleton, forms: Forms, among: int, form: int, count: int) -> int:
    """Add the new forms that one rotation gives; return the number of all, or OVERFLOWED."""
    doubles, singles = form & among, among & ~form
    while popcount(doubles) >= 3:
        first = lowest_bit(doubles)
        doubles &= doubles - 1
        start, tip, depth = skeleton.tails[first], skeleton.heads[first], 0
        forms.tips[0], forms.untried[0] = tip, skeleton.incident[tip] & singles
        forms.vertices[0], forms.edges[0] = 1 << start | 1 << tip, 1 << first
        while depth >= 0:
            if not forms.untried[depth]:
                depth -= 1
                continue
            edge = lowest_bit(forms.untried[depth])
            forms.untried[depth] ^= 1 << edge
            tip = skeleton.tails[edge] + skeleton.heads[edge] - forms.tips[depth]
            vertices, edges = forms.vertices[depth], forms.edges[depth] | 1 << edge
            if not vertices >> tip & 1:
                depth += 1
                forms.tips[depth], forms.edges[depth] = tip, edges
                forms.vertices[depth] = vertices | 1 << tip
                forms.untried[depth] = skeleton.incident[tip] & (doubles if depth & 1 else singles)
            elif tip == start and popcount(edges) & 3 == 2:
                if count == forms.room:
                    return OVERFLOWED
                count = _add(forms.found, count, form ^ edges)
    return count


@inline_kernel
def _add(found: Ints, count: int, form: int) -> int:
    for index in range(count):
        if found[index] == form:
            return count
    found[count] = form
    return count + 1


@inline_kernel
def has_lesser_image(
    listing: Listing, members: int, n: int, form: int, ones: int, twos: int
) -> bool:
    """Whether a symmetry, or none, takes the form to less than the molecule's own bonds."""
    for index in range(members):
        start = listing.members[index] + n
        change = image_of(listing.images, start, form) - ones
        if change < 0 or (not change and image_of(listing.images, start, twos) < twos):
            return True
    return form < ones
