"""Trees of adjacency matrices, less the nodes that lack a property."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from isowrap.generate._search.batched import passing
from isowrap.generate._search.tree import Batch, Family, Tree


class Property(NamedTuple):
    """A function of graphs, batched or not, and the family that turns nodes into those."""

    keep: Callable[[Any], object]
    family: Family[Any]

    def kept(self, nodes: Batch) -> Batch:
        """The nodes whose vertices so far induce a graph that has it."""
        if not len(nodes):
            return nodes
        return nodes[passing(self.keep, self.family, nodes & (1 << nodes.shape[1]) - 1)]


class _Narrowed(Tree):
    def __init__(self, tree: Tree, wanted: Property) -> None:
        self.tree, self.wanted = tree, wanted
        self.depth, self.width, self.is_flat = tree.depth, tree.width, tree.is_flat


class Pruned(_Narrowed):
    """Asks of every node."""

    def roots(self) -> Batch:
        return self.tree.roots() if self.depth else self.wanted.kept(self.tree.roots())

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return (self.wanted.kept(batch) for batch in self.tree.children(level, nodes))


class Filtered(_Narrowed):
    """Asks of the results alone."""

    def roots(self) -> Batch:
        return self.tree.roots()

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return self.tree.children(level, nodes)

    def results(self, level: int, nodes: Batch) -> Batch:
        return self.wanted.kept(self.tree.results(level, nodes))

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return (self.wanted.kept(batch) for batch in self.tree.walk(level, nodes))
