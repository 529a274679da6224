"""Which neighborhoods of a new vertex would complete a forbidden pattern.

The new vertex can play any vertex of a pattern, its *root*. Then the rest of the pattern lies in
the parent. So each copy of that rest bans the subsets that hold the root's neighbors in it, and,
if the pattern is induced, none of its other vertices.

A depth-first search finds the copies. It fills the *places* of the rest in a fixed order, and
the candidates for a place are those that pass some tests against the earlier places. Patterns that
begin alike, as cycles do, share those places. So the places form a tree, with a ban at each leaf.
"""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel, lowest_bit, tables
from isowrap.generate._masks.bans import TOO_MUCH_WORK, Bans, Parent, ban

# How a candidate must stand to the vertex at an earlier place, as offsets in `Copy.related`.
HEAD, NOT_HEAD, TAIL, NOT_TAIL, GREATER, _RELATIONS_END = range(0, 6 * 64, 64)
NO_PLACE = -1


class Patterns(NamedTuple):
    """The tree of places. Place 0 is the first at depth 0."""

    most_copies: int  # 0 if there is no pattern
    # By place:
    first_child: Ints
    next_sibling: Ints
    needless_from: Ints  # for a leaf, the depth from which its places add nothing to the ban
    inside: Ints  # the slots that it adds to the ban, if it holds vertex 0
    outside: Ints
    first_test: Ints
    # By test:
    earlier: Ints  # the depth of a place
    relation: Ints


class Copy(NamedTuple):
    """The state of that search."""

    related: Ints  # by relation and vertex, the vertices that stand so to it
    # By depth:
    place: Ints
    vertex: Ints
    untried: Ints
    unused: Ints
    inside: Ints
    outside: Ints


def new_copy() -> Copy:
    return Copy(*tables(_RELATIONS_END, *[64] * 6))


@kernel
def ban_patterns(
    patterns: Patterns, copy: Copy, bans: Bans, parent: Parent, n: int, columns: Ints
) -> None:
    """Ban whatever completes a pattern in a parent of n vertices; `columns` is its transpose."""
    for vertex in range(n):
        heads, tails = parent.rows[vertex], columns[vertex]
        copy.related[HEAD + vertex], copy.related[NOT_HEAD + vertex] = heads, ~heads
        copy.related[TAIL + vertex], copy.related[NOT_TAIL + vertex] = tails, ~tails
        copy.related[GREATER + vertex] = -2 << vertex
    copy.unused[0] = (1 << n) - 1
    begin_place(patterns, copy, 0, 0)
    depth = 0
    while depth >= 0 and parent.work[0] < TOO_MUCH_WORK:
        parent.work[0] += 1
        place = copy.place[depth]
        if copy.untried[depth]:
            fill_place(patterns, copy, depth)
            if patterns.first_child[place] != NO_PLACE:
                depth += 1
                begin_place(patterns, copy, depth, patterns.first_child[place])
                continue
            ban(bans, parent, copy.inside[depth + 1], copy.outside[depth + 1])
            if patterns.needless_from[place] <= depth:  # other ways to finish give the same ban
                depth = patterns.needless_from[place]
                copy.untried[depth] = 0
        elif patterns.next_sibling[place] != NO_PLACE:
            begin_place(patterns, copy, depth, patterns.next_sibling[place])
        else:
            depth -= 1


@inline_kernel
def begin_place(patterns: Patterns, copy: Copy, depth: int, place: int) -> None:
    """Find the candidates for a place."""
    candidates = copy.unused[depth]
    for test in range(patterns.first_test[place], patterns.first_test[place + 1]):
        candidates &= copy.related[patterns.relation[test] + copy.vertex[patterns.earlier[test]]]
    copy.place[depth], copy.untried[depth] = place, candidates


@inline_kernel
def fill_place(patterns: Patterns, copy: Copy, depth: int) -> None:
    """Put the next candidate in the place at this depth."""
    place, vertex = copy.place[depth], lowest_bit(copy.untried[depth])
    copy.untried[depth] ^= 1 << vertex
    copy.vertex[depth], copy.unused[depth + 1] = vertex, copy.unused[depth] ^ 1 << vertex
    copy.inside[depth + 1] = copy.inside[depth] | patterns.inside[place] << vertex
    copy.outside[depth + 1] = copy.outside[depth] | patterns.outside[place] << vertex
