"""Forbidden patterns as the tables that the kernel `ban_patterns` searches by."""

import functools
import math
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from isowrap._graph.graph import Graph
from isowrap._labeling.canonical import automorphism_group
from isowrap.generate._masks.copies import (
    GREATER,
    HEAD,
    NO_PLACE,
    NOT_HEAD,
    NOT_TAIL,
    TAIL,
    Patterns,
)
from isowrap.generate._masks.patterns import Forbidden, Pattern, arcs
from isowrap.groups import PermutationGroup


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
    youngest: dict[int, int] = {}  # the last child so far of each place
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
                if above in youngest:
                    next_sibling[youngest[above]] = number
                elif above != NO_PLACE:
                    first_child[above] = number
                youngest[above] = number
            above = number
    tests = [test for place in places for test in place.tests]

    def slots(head: int, tail: int) -> list[int]:
        return [(head in each.to_root) | (tail in each.to_root) << level for each in places]

    columns = (
        first_child,
        next_sibling,
        needless_from,
        slots(HEAD, TAIL),
        slots(NOT_HEAD, NOT_TAIL),
        [0, *accumulate(len(place.tests) for place in places)],
        [earlier for earlier, _ in tests],
        [relation for _, relation in tests],
    )
    arrays: list[Any] = [np.array(column, np.int64) for column in columns]
    most_copies = min(sum(math.perm(level, len(each)) for each in rooted), 1 << 32)
    return Patterns(most_copies, *arrays)
