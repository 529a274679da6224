"""Two kinds of `Family.counting_tree`, which count labeled objects where no formula does.

A `Ledger` counts those of each level twice. The classes of a level stand for the sum of
|G| / |Aut| over them. But each labeled object also extends those that it leaves when one of its
*removable* parts is taken away. So the number is as well the sum, over the classes one level up, of
|G| / |Aut| times their extensions, where an extension with r removable parts counts 1 / r. If the
two agree, the level is whole provided that the one above is.

That needs levels that hold all objects of some description. Where a search is far from having such
levels, `Merging` counts with no groups at all, by dynamic programming over the classes.

References
----------
P. Kaski and P. R. J. Östergård, Classification Algorithms for Codes and Designs, 2006, chapter 10.
"""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from isowrap._base.arrays import run_starts
from isowrap._runtime import deadline
from isowrap.generate._search.plan import Tally
from isowrap.generate._search.tree import Batch, Orders, Rows, Tree, mass_of

#: The two counts of a level. Its bins have the keys ``(level, CLASSES)`` and so on.
CLASSES, EXTENSIONS = "classes", "extensions"

#: A partial object, and the number of ways to reach one of its class.
State: TypeAlias = tuple[Any, int]

# `Merging` holds this many states of a level, and extends this many at a time.
_MOST_STATES, _STATES_AT_ONCE = 1 << 20, 128


class Ledger(Tree):
    """Walks a search tree, and gives the two counts of each level as its results.

    A subclass describes the levels by plain code, which shares no isomorph rejection with the
    engine. Each removal must take an object of a level to one of the level above. If the tree has a
    fixed depth its leaves are not built, since the search to be verified gives their classes.
    """

    width = 1024
    goes_by_batches = True

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.depth = None if tree.depth is None else tree.depth - 1

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        found = self.tree.children(level, nodes)
        return (self.described(level + 1, some) if len(some) else some for some in found)

    def results(self, level: int, nodes: Batch) -> Batch:
        return [self.entry(level, nodes)] if len(nodes) else []

    def described(self, level: int, nodes: Batch) -> Batch:
        """The nodes that belong to the level. The engine may also hold some that lead nowhere."""
        return nodes

    @abstractmethod
    def entry(self, level: int, nodes: Batch) -> Tally:
        """What the nodes add to the `bins`, and their extensions to the `labeled` results."""


class RowLedger(Ledger):
    """The ledger of objects that gain one part, such as a row, on each level."""

    def roots(self) -> Batch:
        return np.zeros((1, 0), np.int64)

    @abstractmethod
    def relabelings(self, level: int) -> int:
        """The order of the group that acts on a level."""

    @abstractmethod
    def orders(self, nodes: Batch) -> Orders:
        """Of the nodes' groups."""

    @abstractmethod
    def extensions(self, level: int, nodes: Batch) -> Rows:
        """By node and r, its extensions that have r removable parts, the new one among them."""

    def entry(self, level: int, nodes: Batch) -> Tally:
        orders = self.orders(nodes)
        below = _weighted(self.extensions(level, nodes), orders, self.relabelings(level + 1))
        bins = {(level + 1, EXTENSIONS): below}
        if level:
            bins[level, CLASSES] = Fraction(mass_of(orders, self.relabelings(level)))
        return Tally(labeled=below * (level == self.depth), bins=bins)


def _weighted(extensions: Rows, orders: Orders, relabelings: int) -> Fraction:
    """The labeled objects that the extensions of nodes with groups of these orders come to."""
    keys = np.array(orders, object) if isinstance(orders, list) else orders
    places = np.argsort(keys)
    starts = np.flatnonzero(run_starts(keys[places]))
    is_large = int(extensions.max()) * len(extensions) >> 62
    sums = np.add.reduceat(extensions[places].astype(object if is_large else np.int64), starts)
    totals = relabelings // keys[places[starts]].astype(object) @ sums.astype(object)
    return sum((Fraction(x, parts) for parts, x in enumerate(totals) if x), Fraction())


class Merging(Tree):
    """Extends partial objects in every way, and merges those that have as many completions.

    A level with too many states to hold is merged in runs, which costs time but changes no sum.
    """

    depth: int
    width = 1  # since pieces could not merge their states

    @abstractmethod
    def extended(self, level: int, states: Sequence[State]) -> Iterable[list[State]]:
        """The next states, some at a time. Each has the ways of its parent, or a multiple."""

    @abstractmethod
    def keys(self, level: int, objects: list[Any]) -> Iterable[Hashable]:
        """Equal only for objects of this level that have as many completions."""

    def value(self, x: Any) -> int | Fraction:
        """What one way to a finished object counts for."""
        return 1

    def results(self, level: int, nodes: Batch) -> Batch:
        return [ways * self.value(x) for x, ways in nodes] if level == self.depth else []

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        merged: dict[Hashable, State] = {}
        for start in range(0, len(nodes), _STATES_AT_ONCE):
            for found in filter(None, self.extended(level, nodes[start : start + _STATES_AT_ONCE])):
                deadline.check()
                if level + 1 == self.depth:
                    yield found
                    continue
                keys = self.keys(level + 1, [x for x, _ in found])
                for key, (x, ways) in zip(keys, found, strict=True):
                    first, earlier = merged.get(key, (x, 0))
                    merged[key] = first, earlier + ways
            if len(merged) >= _MOST_STATES:
                yield list(merged.values())
                merged = {}
        yield list(merged.values())
