"""The Schreier-Sims method on flat arrays, for kernels and for Python alike.

The base is the points in their order. The *level* of a point belongs to the subgroup that fixes all
earlier points, and exists only if that subgroup moves the point. A level holds the point's orbit as
a Schreier tree, whose edges are *labeled* by strong generators. So it takes memory linear in the
degree, and labels are added until the tree is shallow.

A permutation is a run of images in a flat table. The loops over all points have twins in NumPy,
which the interpreter uses instead.

References
----------
A. Seress, Permutation Group Algorithms, 2003, sections 4.3 (random elements) and 4.4 (shallow
Schreier trees).
"""

from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from isowrap._base.arrays import IntArray
from isowrap._runtime.jit import Ints, inline_kernel, interpreted_by, kernel, named_tables

#: Where a layer of a tree starts and stops in its list of points, and where the list ends.
Span: TypeAlias = tuple[int, int, int]

# The entries of `Chain.counts`.
DEGREE, LABELS, LEVELS, _SEED = range(4)
#: In place of a level, a label or a step; and the step of a tree's root.
NONE, AT_ROOT = -1, -2
# A tree gets another label whenever it has grown by this many layers.
_LAYERS_FOR_A_LABEL = 3
# NumPy repays its overhead from this many points on.
_MANY_POINTS = 24


class Chain(NamedTuple):
    """A stabilizer chain, with room for `most_labels`."""

    most_labels: int
    counts: Ints
    walker: Ints  # where the random walk stands
    # By point:
    level_at: Ints  # where its level starts in `orbits` and `steps`
    sizes: Ints  # of its level's orbit
    last_label: Ints
    # By label:
    rows: Ints  # label i is the permutation in row 2i, and its inverse is in the next
    bases: Ints  # the first point that it moves
    label_before: Ints  # in its level
    # By level, `degree` entries:
    orbits: Ints  # from the base point outward
    steps: Ints  # by point, the row that takes it nearer to the base point


def new_chain(degree: int, labels: int) -> Chain:
    """Tables for groups of at most this degree."""
    sizes = {"counts": _SEED + 1, "rows": 2 * labels * degree}
    sizes |= dict.fromkeys(("walker", "level_at", "sizes", "last_label"), degree)
    sizes |= dict.fromkeys(("bases", "label_before"), labels)
    sizes |= dict.fromkeys(("orbits", "steps"), min(labels, degree) * degree)
    return Chain(most_labels=labels, **named_tables(sizes))


def view(array: IntArray) -> Ints:
    """An array as the interpreter hands it to the kernels here."""
    return cast(Ints, array.data)


def _multiply_arrays(out: Any, at: int, left: Any, a: int, right: Any, b: int, n: int) -> None:
    out.obj[at : at + n] = left.obj[a : a + n][right.obj[b : b + n]]


@interpreted_by(_multiply_arrays)
@kernel
def multiply(out: Ints, at: int, left: Ints, a: int, right: Ints, b: int, n: int) -> None:
    """Write the product that applies the right permutation first. It may overwrite that one."""
    for point in range(n):
        out[at + point] = left[a + right[b + point]]


def _copy_arrays(out: Any, at: int, element: Any, n: int) -> None:
    out.obj[at : at + n] = images = element.obj[:n]
    out.obj[at + n :][images] = np.arange(n)


@interpreted_by(_copy_arrays)
@kernel
def _copy_with_inverse(out: Ints, at: int, element: Ints, n: int) -> None:
    for point in range(n):
        out[at + point] = element[point]
        out[at + n + element[point]] = point


def _identity_array(table: Any, at: int, n: int) -> None:
    table.obj[at : at + n] = np.arange(n)


@interpreted_by(_identity_array)
@kernel
def write_identity(table: Ints, at: int, n: int) -> None:
    for point in range(n):
        table[at + point] = point


def _fill_array(table: Any, at: int, n: int, value: int) -> None:
    table.obj[at : at + n] = value


@interpreted_by(_fill_array)
@kernel
def _fill(table: Ints, at: int, n: int, value: int) -> None:
    for point in range(n):
        table[at + point] = value


def _first_moved_in_array(element: Any, point: int, n: int) -> int:
    moved = (element.obj[point:n] != np.arange(point, n)).tobytes().find(1)
    return n if moved < 0 else point + moved


@interpreted_by(_first_moved_in_array)
@kernel
def first_moved(element: Ints, point: int, n: int) -> int:
    """The first point from this one on that an element moves, or n."""
    while point < n and element[point] == point:
        point += 1
    return point


def _add_image_array(
    rows: Any, at: int, step: int, steps: Any, level: int, orbits: Any, span: Span
) -> Any:
    start, stop, end = span
    if stop - start < _MANY_POINTS:
        return add_images.__wrapped__(rows, at, step, steps, level, orbits, span)  # type: ignore[attr-defined]
    images = rows.obj[at:][orbits.obj[start:stop]]
    images = images[steps.obj[level:][images] == NONE]
    steps.obj[level:][images], orbits.obj[end : end + len(images)] = step, images
    return end + len(images)


@interpreted_by(_add_image_array)
@kernel
def add_images(
    rows: Ints, at: int, step: int, steps: Ints, level: int, orbits: Ints, span: Span
) -> int:
    """Add a layer's new images under a permutation, which `step` undoes. Returns the new end."""
    start, stop, end = span
    for index in range(start, stop):
        image = rows[at + orbits[index]]
        if steps[level + image] == NONE:
            steps[level + image], orbits[end] = step, image
            end += 1
    return end


def _return_arrays(chain: Any, element: Any, level: int, point: int) -> None:
    degree, steps, rows = chain.counts[DEGREE], chain.steps, chain.rows.obj
    product = own = element.obj[:degree]
    while (step := steps[level + point]) != AT_ROOT:
        row = rows[step * degree :]
        product, point = row[product], row.item(point)
    own[:] = product


@interpreted_by(_return_arrays)
@kernel
def return_to_base(chain: Chain, element: Ints, level: int, point: int) -> None:
    """Follow an element by the steps that lead from a point of a level to its base point."""
    degree = chain.counts[DEGREE]
    while chain.steps[level + point] != AT_ROOT:
        row = chain.steps[level + point] * degree
        multiply(element, 0, chain.rows, row, element, 0, degree)
        point = chain.rows[row + point]


@inline_kernel
def clear(chain: Chain, degree: int) -> None:
    """Begin with the trivial group."""
    chain.counts[DEGREE] = degree
    chain.counts[LABELS] = chain.counts[LEVELS] = chain.counts[_SEED] = 0
    write_identity(chain.walker, 0, degree)
    _fill(chain.level_at, 0, degree, NONE)
    _fill(chain.sizes, 0, degree, 1)


@inline_kernel
def draw_random_element(chain: Chain, element: Ints) -> None:
    """Write the next element of a random walk, which is the same in every run."""
    degree, walker, seed = chain.counts[DEGREE], chain.walker, chain.counts[_SEED]
    for label in range(chain.counts[LABELS]):
        seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
        if seed >> 30:
            multiply(walker, 0, chain.rows, 2 * label * degree, walker, 0, degree)
    chain.counts[_SEED] = seed
    write_identity(element, 0, degree)
    multiply(element, 0, walker, 0, element, 0, degree)


@kernel
def sift(chain: Chain, element: Ints, base: int) -> int:
    """TEST: strip an element of a factor for each level. Returns where that fails, or the degree.

    The element fixes the points before `base`.
    """
    degree, level_at, steps = chain.counts[DEGREE], chain.level_at, chain.steps
    while base < degree:
        if element[base] == base:
            base = base + 1 if degree - base < _MANY_POINTS else first_moved(element, base, degree)
        elif level_at[base] == NONE or steps[level_at[base] + element[base]] == NONE:
            break
        else:
            return_to_base(chain, element, level_at[base], element[base])
            base += 1
    return base


@inline_kernel
def extend(chain: Chain, element: Ints, base: int) -> None:
    """Make a label of what sifting left at this point. It needs room, and uses up the element.

    The old points of the tree keep their steps. Further labels are added only while they fit.
    """
    degree, rows, steps, orbits = chain.counts[DEGREE], chain.rows, chain.steps, chain.orbits
    if chain.level_at[base] == NONE:
        _open_level(chain, base)
    level = chain.level_at[base]
    start, end, layers = level, level + chain.sizes[base], 0
    while start < end < level + degree - base:
        if layers % _LAYERS_FOR_A_LABEL == 0 and chain.counts[LABELS] < chain.most_labels:
            if layers:  # the way back from the deepest point is a short cut for all
                write_identity(element, 0, degree)
                return_to_base(chain, element, level, orbits[end - 1])
            _add_label(chain, element, base)
            start = level
        stop, label = end, chain.last_label[base]
        while label != NONE:
            for row in range(2 * label, 2 * label + 2):
                span = start, stop, end
                end = add_images(rows, row * degree, row ^ 1, steps, level, orbits, span)
            label = chain.label_before[label]
        start, layers = stop, layers + 1
    chain.sizes[base] = end - level


@inline_kernel
def _open_level(chain: Chain, base: int) -> None:
    level = chain.level_at[base] = chain.counts[LEVELS] * chain.counts[DEGREE]
    chain.counts[LEVELS] += 1
    _fill(chain.steps, level, chain.counts[DEGREE], NONE)
    chain.orbits[level], chain.steps[level + base], chain.last_label[base] = base, AT_ROOT, NONE


@inline_kernel
def _add_label(chain: Chain, element: Ints, base: int) -> None:
    degree, label = chain.counts[DEGREE], chain.counts[LABELS]
    _copy_with_inverse(chain.rows, 2 * label * degree, element, degree)
    chain.bases[label], chain.label_before[label] = base, chain.last_label[base]
    chain.last_label[base], chain.counts[LABELS] = label, label + 1


@inline_kernel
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
        nearer = places[chain.rows[step * degree + point]]
        multiply(out, places[point], chain.rows, (step ^ 1) * degree, out, nearer, degree)
