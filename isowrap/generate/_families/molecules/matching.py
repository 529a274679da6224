"""The copies of fragments in a skeleton, which each layer of tokens thins out.

The skeleton is searched once. A copy is then a few masks for each layer: the sites that it needs
one, two and three tokens on, and those on which it can bear no more. A branch ends as soon as a
required fragment has no copy left, or a forbidden one is complete.
"""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel, lowest_bit, popcount, tables
from isowrap.generate._families.molecules.fragments import FORBIDDEN, NO_PLACE, Patterns
from isowrap.generate._families.molecules.recipe import SITES, TERMINAL, Recipe, Skeleton
from isowrap.generate._masks.bits import ANY

FAILED, TOO_MANY = -1, -2
# A copy starts with its demand, and the last layer that matters to it.
_DEMAND, _LAST, _LAYERS = range(3)
_ONES, _TWOS, _THREES, _EXACT, _MASKS = range(5)
_STEPS_FOR_A_WORD = 16


class Copies(NamedTuple):
    room: int
    words: Ints
    starts: Ints  # those that are still possible are moved to the front
    completing: Ints  # by demand
    # By place:
    vertices: Ints
    untried: Ints
    unused: Ints


def new_copies(room: int) -> Copies:
    return Copies(room, *tables(room, room // 8, *[SITES] * 4))


@kernel
def list_copies(recipe: Recipe, skeleton: Skeleton, patterns: Patterns, copies: Copies) -> int:
    """How many copies there are; or FAILED if the skeleton will not do, or TOO_MANY."""
    count, met, steps = 0, 0, _STEPS_FOR_A_WORD * copies.room
    stride = _LAYERS + _MASKS * recipe.layers
    for pattern in range(patterns.size):
        demand = patterns.demands[pattern]  # they come in order, and FORBIDDEN last
        if popcount(met >> 1) < (patterns.required if demand == FORBIDDEN else demand - 1):
            return FAILED
        first = patterns.first_place[pattern]
        places = patterns.first_place[pattern + 1] - first
        depth, is_fresh, copies.unused[0] = 0, True, (1 << recipe.n) - 1
        while depth >= 0:
            steps -= 1
            if steps < 0 or (count + 1) * stride > copies.room:
                return TOO_MANY
            if depth == places:
                start = copies.starts[count] = count * stride
                if _write_copy(recipe, skeleton, patterns, copies, pattern, start):
                    if demand == FORBIDDEN and copies.words[start + _LAST] < 0:
                        return FAILED
                    count, met = count + 1, met | 1 << demand
                depth, is_fresh = depth - 1, False
            elif is_fresh:
                copies.untried[depth] = _candidates(skeleton, patterns, copies, first, depth)
                is_fresh = False
            elif copies.untried[depth]:
                vertex = copies.vertices[depth] = lowest_bit(copies.untried[depth])
                copies.untried[depth] ^= 1 << vertex
                if popcount(skeleton.rows[vertex]) <= patterns.most_degree[first + depth]:
                    copies.unused[depth + 1] = copies.unused[depth] ^ 1 << vertex
                    depth, is_fresh = depth + 1, True
            else:
                depth -= 1
    return count if popcount(met >> 1) == patterns.required else FAILED


@inline_kernel
def _candidates(
    skeleton: Skeleton, patterns: Patterns, copies: Copies, first: int, depth: int
) -> int:
    candidates, linked = copies.unused[depth], patterns.linked[first + depth]
    while linked:
        candidates &= skeleton.rows[copies.vertices[lowest_bit(linked)]]
        linked &= linked - 1
    if patterns.twin[first + depth] != NO_PLACE:  # swapping twins gives the same copy
        candidates &= -2 << copies.vertices[patterns.twin[first + depth]]
    return candidates


@inline_kernel
def _write_copy(
    recipe: Recipe, skeleton: Skeleton, patterns: Patterns, copies: Copies, pattern: int, start: int
) -> bool:
    """False if the skeleton leaves too few tokens for the multiple bonds."""
    words, last, raised, full = copies.words, -1, 0, 0
    first = patterns.first_place[pattern]
    for place in range(patterns.first_place[pattern + 1] - first):
        degree = popcount(skeleton.rows[copies.vertices[place]])
        full |= (degree == patterns.full_degree[first + place]) << place
    for word in range(_MASKS * recipe.layers):
        words[start + _LAYERS + word] = 0
    for need in range(patterns.first_need[pattern], patterns.first_need[pattern + 1]):
        layer, tokens = patterns.layers[need], patterns.tokens[need]
        site, masks = copies.vertices[patterns.places[need]], start + _LAYERS + _MASKS * layer
        matters = skeleton.sizes[layer] > 0
        if patterns.others[need] != NO_PLACE:
            site = skeleton.edge_of[site * SITES + copies.vertices[patterns.others[need]]]
            raised += tokens
            # A single bond at a full atom stays single, so the elements may decide the copy.
            ends = 1 << patterns.places[need] | 1 << patterns.others[need]
            matters &= (tokens > 0) | (ends & full == 0)
        for plane in range(min(tokens, 3)):
            words[masks + plane] |= 1 << site
        if recipe.kinds[layer] != TERMINAL:
            words[masks + _EXACT] |= 1 << site
        if matters:
            last = max(last, layer)
    words[start + _DEMAND], words[start + _LAST] = patterns.demands[pattern], last
    return raised <= skeleton.sizes[recipe.bond_layer]


@inline_kernel
def _compared(words: Ints, masks: int, ones: int, twos: int, threes: int) -> tuple[int, int, int]:
    """The sites with too many tokens for a copy, those with too few, and how many are missing."""
    first, second = words[masks + _ONES], words[masks + _TWOS]
    excess = words[masks + _EXACT] & (ones & ~first | twos & ~second)
    first, second, third = first & ~ones, second & ~twos, words[masks + _THREES] & ~threes
    return excess, first | second | third, popcount(first) + popcount(second) + popcount(third)


@kernel
def surviving(
    copies: Copies, count: int, required: int, layer: int, ones: int, twos: int, threes: int
) -> int:
    """How many of the first copies agree with the tokens of a layer, or FAILED."""
    kept = met = 0
    for index in range(count):
        start = copies.starts[index]
        excess, lacking, _ = _compared(
            copies.words, start + _LAYERS + _MASKS * layer, ones, twos, threes
        )
        if not excess | lacking:
            demand = copies.words[start + _DEMAND]
            if demand == FORBIDDEN and copies.words[start + _LAST] <= layer:
                return FAILED
            copies.starts[index], copies.starts[kept] = copies.starts[kept], start
            kept, met = kept + 1, met | 1 << demand
    return kept if popcount(met >> 1) == required else FAILED


@kernel
def fitting_sites(
    copies: Copies, count: int, required: int, layer: int, left: int, ones: int, twos: int,
    threes: int,
) -> tuple[int, int]:  # fmt: skip
    """The sites for the next of the tokens `left` in a layer, given that sites never decrease.

    First those that leave each required fragment a copy, then those that leave a forbidden one.
    """
    for demand in range(required + 1):
        copies.completing[demand] = 0
    for index in range(count):
        start = copies.starts[index]
        masks = start + _LAYERS + _MASKS * layer
        excess, lacking, missing = _compared(copies.words, masks, ones, twos, threes)
        first = lacking & -lacking
        sites = first | (first - 1 & ~copies.words[masks + _EXACT]) * (missing < left)
        is_possible = (missing <= left) & (excess == 0)
        copies.completing[copies.words[start + _DEMAND]] |= sites * is_possible
    fitting = ANY
    for demand in range(1, required + 1):
        fitting &= copies.completing[demand]
    return fitting, copies.completing[FORBIDDEN]
