"""Which neighborhoods of a new vertex would complete a forbidden pattern.

The new vertex can play any vertex of a pattern, its *root*. Then the rest of the pattern lies in
the parent. So each copy of that rest bans the subsets that hold the root's neighbors in it, and,
if the pattern is induced, none of its other vertices.

A depth-first search finds the copies. It fills the *places* of the rest in a fixed order, and
the candidates for a place are those that pass some tests against the earlier places. Patterns that
begin alike, as cycles do, share those places. So the places form a tree, with a ban at each leaf.
`pattern_tables` builds that tree.
"""

import functools
import math
from itertools import accumulate
from typing import NamedTuple

from isowrap._graph.graph import Graph
from isowrap._labeling.canonical import automorphism_group
from isowrap._runtime.jit import Ints, flat, inline_kernel, kernel, lowest_bit
from isowrap.generate._masks.bans import TOO_MUCH_WORK, Bans, Parent, ban
from isowrap.generate._masks.bits import zeroed
from isowrap.generate._masks.patterns import Forbidden, Pattern, arcs
from isowrap.groups import PermutationGroup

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
    return Copy(
        related=zeroed(_RELATIONS_END),
        place=zeroed(),
        vertex=zeroed(),
        untried=zeroed(),
        unused=zeroed(),
        inside=zeroed(),
        outside=zeroed(),
    )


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


class _Place(NamedTuple):
    """A vertex of a pattern, other than the root."""

    to_root: tuple[int, ...]  # its relations to the root
    tests: tuple[tuple[int, int], ...]  # the depth of an earlier place, and a relation to it


def pattern_tables(forbidden: Forbidden, n: int, directed: bool) -> list[Patterns]:
    """The tables for parents of 0 to n - 1 vertices."""
    rooted = [
        places
        for is_induced, patterns in enumerate(forbidden)
        for pattern in patterns
        for places in _rootings(pattern, bool(is_induced), directed)
    ]
    return [_tables([each for each in rooted if len(each) <= k], k) for k in range(n)]


@functools.lru_cache(256)
def _rootings(pattern: Pattern, is_induced: bool, directed: bool) -> list[list[_Place]]:
    """The places of the rest of the pattern, for one root of each orbit."""
    graph = Graph(len(pattern), arcs(pattern), directed=True)
    group = automorphism_group(graph, backend="auto")

    def relations(vertex: int, other: int) -> list[int]:
        found = [HEAD if pattern[other] >> vertex & 1 else NOT_HEAD]
        if directed:
            found.append(TAIL if pattern[vertex] >> other & 1 else NOT_TAIL)
        return [relation for relation in found if is_induced or relation in (HEAD, TAIL)]

    rootings = []
    for root in map(min, group.orbits):
        order = _order(pattern, root)
        follows = _follows(group.stabilizer(root), order)
        places = []
        for depth, vertex in enumerate(order):
            tests = [(k, found) for k in range(depth) for found in relations(vertex, order[k])]
            tests += [(follows[vertex], GREATER)] if vertex in follows else []
            places.append(_Place(tuple(relations(vertex, root)), tuple(tests)))
        rootings.append(places)
    return rootings


def _order(pattern: Pattern, root: int) -> list[int]:
    """The other vertices. Each has the most arcs to earlier ones, so that few candidates pass."""

    def links(vertex: int, others: list[int]) -> int:
        return sum((pattern[vertex] >> v & 1) + (pattern[v] >> vertex & 1) for v in others)

    order: list[int] = []
    left = [vertex for vertex in range(len(pattern)) if vertex != root]
    while left:
        order.append(max(left, key=lambda v: (links(v, order), links(v, [root]), links(v, left))))
        left.remove(order[-1])
    return order


def _follows(group: PermutationGroup, order: list[int]) -> dict[int, int]:
    """For some vertices, an earlier place that must hold a smaller vertex of the parent.

    Of the copies that differ by a symmetry, just one passes: that in which each place in turn
    holds the least vertex of its orbit (J. Grochow and M. Kellis, "Network motif discovery using
    subgraph enumeration and symmetry-breaking", 2007).
    """
    follows = {}
    for depth, vertex in enumerate(order):
        follows.update({other: depth for other in group.orbit(vertex) if other != vertex})
        group = group.stabilizer(vertex)
    return follows


def _tables(rooted: list[list[_Place]], level: int) -> Patterns:
    numbers: dict[object, int] = {}
    places: list[_Place] = []
    first_child, next_sibling, needless_from = [], [], []
    last_child: dict[int, int] = {}  # the last child so far of each place
    for owner, path in enumerate(rooted):
        needless = 1 + max(depth for depth, place in enumerate(path) if place.to_root)
        above = NO_PLACE
        for depth, place in enumerate(path):
            # The search may leave needless places early, so no other pattern can share them.
            is_shared = depth < min(needless, len(path) - 1)
            number = numbers.setdefault((above, place, None if is_shared else owner), len(places))
            if number == len(places):
                places.append(place)
                first_child.append(NO_PLACE)
                next_sibling.append(NO_PLACE)
                needless_from.append(needless)
                if above in last_child:
                    next_sibling[last_child[above]] = number
                elif above != NO_PLACE:
                    first_child[above] = number
                last_child[above] = number
            above = number
    tests = [test for place in places for test in place.tests]

    def slots(head: int, tail: int) -> list[int]:
        return [(head in each.to_root) | (tail in each.to_root) << level for each in places]

    return Patterns(
        most_copies=min(sum(math.perm(level, len(each)) for each in rooted), 1 << 32),
        first_child=flat(first_child),
        next_sibling=flat(next_sibling),
        needless_from=flat(needless_from),
        inside=flat(slots(HEAD, TAIL)),
        outside=flat(slots(NOT_HEAD, NOT_TAIL)),
        first_test=flat([0, *accumulate(len(place.tests) for place in places)]),
        earlier=flat([earlier for earlier, _ in tests]),
        relation=flat([relation for _, relation in tests]),
    )
