"""A backtrack search through a group for the canonical image of an object.

A node at depth d has chosen the points that go to the first d base points. The orbits of what is
left of the group color the points, refinement spreads that through the object's graph, and the
smallest class of points that can go to the next base point gives the children. As in a search for
a graph's canonical form, traces of the refinements and automorphisms cut the tree.

References
----------
J. S. Leon, "Permutation group algorithms based on partitions, I: theory and algorithms", Journal of
Symbolic Computation 12, 1991.
C. Jefferson, E. Jonauskyte, M. Pfeiffer and R. Waldecker, "Minimal and canonical images", Journal
of Algebra 521, 2019.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isowrap._base.arrays import IntArray, arange, inverse, ranks, scramble
from isowrap._graph.colored import ColoredGraph
from isowrap._objects.restricted import RestrictedEncoding
from isowrap._runtime import deadline
from isowrap.groups._orbits import Orbits
from isowrap.groups._permutation import Moves, moves_of

_MOST_ROUNDS = 12


class _Node(NamedTuple):
    path: tuple[int, ...]  # the points chosen so far
    traces: tuple[int, ...]  # a hash of each refinement on the way here
    element: IntArray  # a member of the group that takes those points to the base
    hashes: IntArray  # of the vertices


class _Leaf(NamedTuple):
    traces: tuple[int, ...]
    image: bytes
    path: tuple[int, ...]
    element: IntArray


def backtracked(
    encoding: RestrictedEncoding, graph: ColoredGraph
) -> tuple[IntArray, list[IntArray], int]:
    """The element that gives the canonical image, and the stabilizer's generators and order."""
    search = _Backtrack(encoding, graph)
    search.run()
    return search.best.element, search.generators, search.order()


class _Backtrack:
    first: _Leaf
    best: _Leaf

    def __init__(self, encoding: RestrictedEncoding, graph: ColoredGraph) -> None:
        self.encoding, self.frame, self.graph = encoding, encoding.frame, graph
        self.generators: list[IntArray] = []
        self.moves: list[Moves] = []
        self.has_leaf = False

    def run(self) -> None:
        root = self._node((), (), arange(self.frame.degree), scramble(ranks(self.graph.colors)))
        stack: list[Iterator[_Node]] = [iter([root])]
        while stack:
            deadline.check()
            node = next(stack[-1], None)
            if node is None:
                stack.pop()
            elif not self._is_promising(node):
                continue
            elif self._is_leaf(node):
                del stack[self._judge(node) + 2 :]
            else:
                stack.append(self._children(node))

    def order(self) -> int:
        """The product of the orbits' sizes along the first path."""
        path, sizes = self.first.path, []
        for depth, point in enumerate(path):
            orbits = self._orbits_fixing(path[:depth])
            sizes.append(
                list(map(orbits.least, range(self.frame.degree))).count(orbits.least(point))
            )
        return math.prod(sizes)

    def _node(
        self, path: tuple[int, ...], traces: tuple[int, ...], element: IntArray, hashes: IntArray
    ) -> _Node:
        hashes = hashes.copy()
        hashes[self.encoding.vertices] += self.frame.level_orbits[len(path)][element]
        hashes = self._refined(scramble(hashes))
        return _Node(path, (*traces, int(hashes.sum())), element, hashes)

    def _refined(self, hashes: IntArray) -> IntArray:
        """Hash each vertex with its neighbors until that tells no more vertices apart."""
        (starts, heads), classes = self.graph.rows, _distinct(hashes)
        sums = np.zeros(len(heads) + 1, np.int64)
        for _ in range(_MOST_ROUNDS):
            np.cumsum(hashes[heads], out=sums[1:])
            hashes = scramble(3 * hashes + 2 * np.diff(sums[starts]))
            if classes == (classes := _distinct(hashes)) or classes == len(hashes):
                break
        return hashes

    def _is_promising(self, node: _Node) -> bool:
        """Whether the node may lead to an image of the first leaf, or to a best leaf."""
        length = len(node.traces)
        if not self.has_leaf or node.traces == self.first.traces[:length]:
            return True
        return node.traces <= self.best.traces[:length]

    def _is_leaf(self, node: _Node) -> bool:
        is_discrete = _distinct(node.hashes[self.encoding.vertices]) == self.frame.degree
        return is_discrete or len(node.path) == len(self.frame.levels)

    def _children(self, node: _Node) -> Iterator[_Node]:
        depth = len(node.path)
        level = self.frame.levels[depth]
        able = np.flatnonzero(self.frame.level_orbits[depth][node.element] == level.point)
        hashes = node.hashes[self.encoding.vertices[able]]
        values, sizes = np.unique(hashes, return_counts=True)
        tried: list[int] = []
        orbits, known = Orbits(0), 0
        for point in able[hashes == values[sizes.argmin()]].tolist():
            if tried and known < len(self.moves):
                orbits, known = self._orbits_fixing(node.path), len(self.moves)
            if not known or orbits.least(point) not in map(orbits.least, tried):
                tried.append(point)
                element = level.returning(node.element.item(point))[node.element]
                yield self._node((*node.path, point), node.traces, element, node.hashes)

    def _judge(self, node: _Node) -> int:
        """Compare a leaf with the first and the best; returns the depth to go on from."""
        keys = node.hashes[self.encoding.vertices][inverse(node.element)]
        element = self.frame.sorting(keys, len(node.path))[node.element]
        leaf = _Leaf(node.traces, self.encoding.image_bytes(element), node.path, element)
        if not self.has_leaf:
            self.first = self.best = leaf
            self.has_leaf = True
            return len(leaf.path)
        for known in (self.first, self.best):
            if leaf[:2] == known[:2]:
                self.generators.append(inverse(known.element)[element])
                self.moves.append(moves_of(self.generators[-1]))
                # The branch that parted from the known leaf's path mirrors one that is done.
                return [a == b for a, b in zip(leaf.path, known.path, strict=True)].index(False)
        if leaf[:2] < self.best[:2]:
            self.best = leaf
        return len(leaf.path)

    def _orbits_fixing(self, points: tuple[int, ...]) -> Orbits:
        return Orbits(self.frame.degree, (g for g in self.moves if g.keys().isdisjoint(points)))


def _distinct(values: IntArray) -> int:
    ordered = np.sort(values)
    return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + (len(values) > 0)
