"""The Schreier-Sims method on flat arrays, for kernels and for Python alike.

The base is the points in their order. The *level* of a point belongs to the subgroup that fixes all
earlier points, and exists only if that subgroup moves the point. A level holds the point's orbit as
a Schreier tree, whose edges are *labeled* by strong generators. So it takes memory linear in the
degree, and labels are added until the tree is shallow.

A permutation is a run of images in a flat table.

References
----------
A. Seress, Permutation Group Algorithms, 2003, sections 4.3 (random elements) and 4.4 (shallow
Schreier trees).
"""

from typing import Any, NamedTuple

import numpy as np

from isowrap._runtime.jit import Ints, inline_kernel, interpreted_by, kernel, named_tables
from isowrap.groups._orbits import join, root

# The entries of `Chain.counts`.
DEGREE, LABELS, LEVELS, MISMATCHES, IS_FULL, _SEED = range(6)
# The rows of `Chain.elements`. Label i is in row 2i + FIRST_LABEL, and its inverse in the next.
CANDIDATE, _RANDOM, FIRST_LABEL = range(3)
#: In place of a level, a label or a step.
NONE = -1
# The step of a base point, which is the row of no label.
_AT_BASE = 0


class Chain(NamedTuple):
    """A stabilizer chain. A step that would need more than `room` sets IS_FULL instead."""

    room: int
    counts: Ints
    elements: Ints
    # By point:
    level_at: Ints  # where its level starts in `orbits` and `steps`
    sizes: Ints  # of its level's orbit
    last_label: Ints
    factors: Ints  # a union-find of the points that one generator moves
    exponents: Ints  # of that prime, in the expected order over the present one
    # By label:
    bases: Ints  # the first point that it moves
    label_before: Ints  # in its level
    # By level, `degree` entries:
    orbits: Ints  # from the base point outward
    steps: Ints  # by point, the row of an element that takes it nearer to the base point


def new_chain(degree: int, room: int) -> Chain:
    """Tables for groups of at most this degree. The room is at least twice that."""
    by_point = ("level_at", "sizes", "last_label", "factors", "exponents")
    sizes = {"counts": _SEED + 1, **dict.fromkeys(by_point, degree + 1)}
    sizes |= dict.fromkeys(("elements", "bases", "label_before", "orbits", "steps"), room)
    return Chain(room=room, **named_tables(sizes))


def _multiply_arrays(out: Any, at: int, left: Any, a: int, right: Any, b: int, n: int) -> None:
    out.obj[at : at + n] = left.obj[a : a + n][right.obj[b : b + n]]


@interpreted_by(_multiply_arrays)
@kernel
def multiply(out: Ints, at: int, left: Ints, a: int, right: Ints, b: int, n: int) -> None:
    """Write the product that applies the right permutation first. It may overwrite that one."""
    for point in range(n):
        out[at + point] = left[a + right[b + point]]


def _invert_array(table: Any, at: int, source: int, n: int) -> None:
    images = table.obj[source : source + n].copy()
    table.obj[at : at + n] = images
    table.obj[at + n : at + 2 * n][images] = np.arange(n)


@interpreted_by(_invert_array)
@kernel
def _copy_with_inverse(table: Ints, at: int, source: int, n: int) -> None:
    for point in range(n):
        table[at + point] = table[source + point]
        table[at + n + table[source + point]] = point


def _identity_array(table: Any, at: int, n: int) -> None:
    table.obj[at : at + n] = np.arange(n)


@interpreted_by(_identity_array)
@kernel
def write_identity(table: Ints, at: int, n: int) -> None:
    for point in range(n):
        table[at + point] = point


@inline_kernel
def first_moved(table: Ints, at: int, point: int, n: int) -> int:
    """The first point from this one on that a permutation moves, or n."""
    while point < n and table[at + point] == point:
        point += 1
    return point


@kernel
def clear(chain: Chain, degree: int) -> None:
    """Begin with the trivial group, and expect no more."""
    for entry in range(_SEED + 1):
        chain.counts[entry] = 0
    chain.counts[DEGREE] = degree
    write_identity(chain.elements, _RANDOM * degree, degree)
    for point in range(degree):
        chain.level_at[point] = chain.last_label[point] = NONE
        chain.sizes[point], chain.factors[point], chain.exponents[point + 1] = 1, point, 0


@kernel
def expect(chain: Chain, factor: int, power: int) -> None:
    """Multiply the expected order by a power. It is reached when there are no MISMATCHES.

    Orders are held by their prime factors, since they outgrow a word.
    """
    prime = 2
    while factor > 1:
        if factor % prime:
            prime = factor if prime * prime > factor else prime + 1
            continue
        factor //= prime
        chain.counts[MISMATCHES] += chain.exponents[prime] == 0
        chain.exponents[prime] += power
        chain.counts[MISMATCHES] -= chain.exponents[prime] == 0


@kernel
def enter_generator(chain: Chain) -> None:
    """Make the CANDIDATE a generator of the group."""
    degree = chain.counts[DEGREE]
    first = first_moved(chain.elements, 0, 0, degree)
    for point in range(first + 1, degree):
        if chain.elements[point] != point:
            join(chain.factors, first, point)
    _enter(chain)


@kernel
def enter_random_element(chain: Chain) -> bool:
    """Sift the next element of a random walk, and enter what remains. Returns whether any did."""
    degree, elements = chain.counts[DEGREE], chain.elements
    walker = _RANDOM * degree
    for label in range(chain.counts[LABELS]):
        if _random_number(chain) & 1:
            start = (FIRST_LABEL + 2 * label) * degree
            multiply(elements, walker, elements, start, elements, walker, degree)
    write_identity(elements, 0, degree)
    multiply(elements, 0, elements, walker, elements, 0, degree)
    base = sift(chain)
    if base == degree:
        return False
    # Only its part in one direct factor is kept, so that each label stays within one.
    factor = root(chain.factors, base)
    for point in range(base, degree):
        if elements[point] != point and root(chain.factors, point) != factor:
            elements[point] = point
    return _enter(chain)


@kernel
def sift(chain: Chain) -> int:
    """Strip the CANDIDATE of a factor for each level. Returns where that fails, or the degree."""
    degree = chain.counts[DEGREE]
    base = first_moved(chain.elements, 0, 0, degree)
    while base < degree:
        level = chain.level_at[base]
        if level == NONE or chain.steps[level + chain.elements[base]] == NONE:
            break
        _return_to_base(chain, base, chain.elements[base])
        base = first_moved(chain.elements, 0, base + 1, degree)
    return base


@kernel
def write_transversal(chain: Chain, base: int, out: Ints, at: int, places: Ints) -> None:
    """For each point of a level's orbit in order, an element that sends the base point there.

    `places` is scratch space for each point.
    """
    degree, level, place = chain.counts[DEGREE], chain.level_at[base], at
    for point in range(base, degree):
        if chain.steps[level + point] != NONE:
            places[point] = place
            place += degree
    write_identity(out, at, degree)
    for index in range(level + 1, level + chain.sizes[base]):
        point = chain.orbits[index]
        step = chain.steps[level + point]
        nearer = places[chain.elements[step * degree + point]]
        multiply(out, places[point], chain.elements, (step ^ 1) * degree, out, nearer, degree)


@kernel
def _enter(chain: Chain) -> bool:
    """Make a label of what remains of the CANDIDATE, if anything does."""
    degree, base = chain.counts[DEGREE], sift(chain)
    if base == degree:
        return False
    while _add_label(chain, base):
        deep = _grow_tree(chain, base)
        if deep == NONE:
            break
        write_identity(chain.elements, 0, degree)
        _return_to_base(chain, base, deep)
    return True


@kernel
def _return_to_base(chain: Chain, base: int, point: int) -> None:
    """Follow the CANDIDATE by the steps that lead from a point of a level to its base point."""
    degree, level, elements = chain.counts[DEGREE], chain.level_at[base], chain.elements
    while point != base:
        step = chain.steps[level + point] * degree
        multiply(elements, 0, elements, step, elements, 0, degree)
        point = elements[step + point]


@inline_kernel
def _add_label(chain: Chain, base: int) -> bool:
    """Add the CANDIDATE to a level, which may be new. False if there is no room."""
    degree, label = chain.counts[DEGREE], chain.counts[LABELS]
    start = (FIRST_LABEL + 2 * label) * degree
    if start + 2 * degree > chain.room:  # levels are fewer than labels, so they have room too
        chain.counts[IS_FULL] = 1
        return False
    if chain.level_at[base] == NONE:
        level = chain.level_at[base] = chain.counts[LEVELS] * degree
        chain.counts[LEVELS] += 1
        chain.orbits[level] = base
        for point in range(degree):
            chain.steps[level + point] = NONE
    _copy_with_inverse(chain.elements, start, 0, degree)
    chain.bases[label], chain.label_before[label] = base, chain.last_label[base]
    chain.last_label[base], chain.counts[LABELS] = label, label + 1
    return True


@inline_kernel
def _grow_tree(chain: Chain, base: int) -> int:
    """Build a level's tree anew. It stops at a point deeper than twice the number of labels.

    That point is returned. As a label, its element at least doubles what a shallow tree reaches.
    """
    degree, level, orbits, steps = (
        chain.counts[DEGREE],
        chain.level_at[base],
        chain.orbits,
        chain.steps,
    )
    for index in range(level, level + chain.sizes[base]):
        steps[orbits[index] + level] = NONE
    steps[level + base], end, layer_end, depth, deep = _AT_BASE, level + 1, level + 1, 1, NONE
    index = level
    while index < end and deep == NONE:
        if index == layer_end:
            layer_end, depth = end, depth + 1
        label, reached, labels = chain.last_label[base], end, 0
        while label != NONE:
            for row in range(FIRST_LABEL + 2 * label, FIRST_LABEL + 2 * label + 2):
                image = chain.elements[row * degree + orbits[index]]
                if steps[level + image] == NONE:
                    steps[level + image], orbits[end] = row ^ 1, image
                    end += 1
            label, labels = chain.label_before[label], labels + 1
        if end > reached and depth > 2 * labels:
            deep = orbits[reached]
        index += 1
    expect(chain, chain.sizes[base], 1)
    chain.sizes[base] = end - level
    expect(chain, chain.sizes[base], -1)
    return deep


@inline_kernel
def _random_number(chain: Chain) -> int:
    """From a fixed sequence, so that a chain is the same in every run."""
    chain.counts[_SEED] = (chain.counts[_SEED] * 1103515245 + 12345) & 0x7FFFFFFF
    return chain.counts[_SEED] >> 12
