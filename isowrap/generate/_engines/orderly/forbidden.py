"""Short cycles and forbidden patterns in a graph whose first rows are known.

Row v settles every pair that has v in it. A copy of a pattern is therefore whole once its last
vertex has its row, and it is enough to look for the copies that pass through the newest vertex.
Many show sooner, since the known rows also hold edges to later vertices.
"""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel, lowest_bit, popcount
from isowrap.generate._engines.orderly import STRIDE, Rules
from isowrap.generate._masks.copies import (
    GREATER,
    HEAD,
    NO_PLACE,
    NOT_HEAD,
    Copy,
    Patterns,
    begin_place,
    fill_place,
)


class Matcher(NamedTuple):
    """The rooted patterns, and the state of the search for them."""

    patterns: Patterns
    copy: Copy


@inline_kernel
def within(rows: Ints, known: int, vertices: int, distance: int) -> int:
    """The vertices at most this far from some given ones, by the edges in the `known` rows."""
    for _ in range(distance):
        inner = vertices
        for vertex in range(known):
            if inner >> vertex & 1:
                vertices |= rows[vertex]
            if inner & rows[vertex]:  # a later vertex has no row yet
                vertices |= 1 << vertex
    return vertices


@kernel
def closes_short_cycle(rows: Ints, vertex: int, row: int, girth: int) -> bool:
    """Whether two of the vertex's new neighbors are too near each other."""
    new = row & -2 << vertex
    while new & (new - 1):
        first = new & -new
        new ^= first
        if within(rows, vertex, first, girth - 3) & new:
            return True
    return False


@kernel
def has_unreachable_degree(rules: Rules, filled: Ints, rows: Ints, known: int) -> bool:
    """Whether a vertex without a row has too few others far enough away to reach its degree."""
    counts = known * STRIDE
    unfilled = (1 << rules.width) - (1 << known) & ~filled[counts + rules.most_ones]
    for degree in range(rules.least_ones - 1, 0, -1):
        deficient = unfilled & filled[counts + degree] & ~filled[counts + degree + 1]
        while deficient:
            vertex = deficient & -deficient
            deficient ^= vertex
            far = unfilled & ~within(rows, known, vertex, rules.girth - 2)
            if degree + popcount(far) < rules.least_ones:
                return True
    return False


@kernel
def completes_pattern(rules: Rules, matcher: Matcher, filled: Ints, rows: Ints, root: int) -> bool:
    """Whether the row of `root` shows a pattern in which that vertex takes part."""
    # A vertex of full degree has no edge to come, even if it has no row yet.
    settled = (2 << root) - 1 | filled[(root + 1) * STRIDE + rules.most_ones]
    _relate(matcher.copy.related, rules.width, rows, root + 1, settled)
    matcher.copy.unused[0] = (1 << rules.width) - 1 - (1 << root)
    return _has_copy(matcher.patterns, matcher.copy, root)


@inline_kernel
def _relate(related: Ints, n: int, rows: Ints, known: int, settled: int) -> None:
    """Note for each vertex which others are surely its neighbors, and which surely not."""
    for vertex in range(n):
        related[HEAD + vertex] = rows[vertex] if vertex < known else 0
        related[GREATER + vertex] = -2 << vertex
    for vertex in range(known):
        later = rows[vertex] & -1 << known
        while later:
            related[HEAD + lowest_bit(later)] |= 1 << vertex
            later &= later - 1
    for vertex in range(n):
        decided = -1 if settled >> vertex & 1 else settled
        related[NOT_HEAD + vertex] = decided & ~related[HEAD + vertex]


@inline_kernel
def _has_copy(patterns: Patterns, copy: Copy, root: int) -> bool:
    """Whether the places on some path of the tree of patterns can all be filled."""
    depth = 0
    _begin_at_root(patterns, copy, depth, 0, root)
    while depth >= 0:
        place = copy.place[depth]
        if copy.untried[depth]:
            if patterns.first_child[place] == NO_PLACE:
                return True
            fill_place(patterns, copy, depth)
            depth += 1
            _begin_at_root(patterns, copy, depth, patterns.first_child[place], root)
        elif patterns.next_sibling[place] != NO_PLACE:
            _begin_at_root(patterns, copy, depth, patterns.next_sibling[place], root)
        else:
            depth -= 1
    return False


@inline_kernel
def _begin_at_root(patterns: Patterns, copy: Copy, depth: int, place: int, root: int) -> None:
    """Find the candidates for a place that also stand rightly to the root, whose row is known."""
    begin_place(patterns, copy, depth, place)
    if patterns.inside[place]:
        copy.untried[depth] &= copy.related[HEAD + root]
    if patterns.outside[place]:
        copy.untried[depth] &= copy.related[NOT_HEAD + root]
