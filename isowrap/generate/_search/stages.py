"""Searches in stages, each of which refines objects up to their groups.

Two refinements are isomorphic exactly if they refine one object and its group takes one to the
other. So a stage needs only that group, and where it is trivial, no isomorph rejection at all.
The stabilizer of a refinement is the group that the next stage gets.

References
----------
T. Grüner, R. Laue and M. Meringer, Algorithms for group actions: homomorphism principle and
orderly generation applied to graphs, 1997, section 2.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, NamedTuple

import numpy as np

from isowrap._base.arrays import IntArray, offsets
from isowrap.generate._search.tree import Batch, Rows, Tree, Weighted, WithOrders
from isowrap.groups._records import ORDER, TRIVIAL


@dataclass(frozen=True)
class Objects:
    """A batch of objects with their groups, which are records in a table; see `groups._records`."""

    rows: Rows
    groups: IntArray
    table: IntArray

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, places: Any) -> "Objects":
        return Objects(self.rows[places], self.groups[places], self.table)

    def copy(self) -> "Objects":
        return Objects(self.rows.copy(), self.groups.copy(), self.table)

    @staticmethod
    def joined(batches: Sequence["Objects"]) -> "Objects":
        tables = {id(batch.table): batch.table for batch in batches}
        shifts = dict(zip(tables, offsets([len(x) for x in tables.values()]), strict=False))
        groups = [x.groups + shifts[id(x.table)] * (x.groups != TRIVIAL) for x in batches]
        # A copy of a shared table would count as another the next time, and tables would double.
        table = np.concatenate(list(tables.values())) if len(tables) > 1 else batches[0].table
        return Objects(np.concatenate([x.rows for x in batches]), np.concatenate(groups), table)


class Stage(ABC):
    """Gives one refinement from each orbit of each object's group. It knows no other stage."""

    #: The levels in which it refines an object. Only between the first and the last are the rows
    #: its own affair.
    depth: int

    @abstractmethod
    def descendants(
        self, nodes: Objects, level: int, stop: int, with_groups: bool
    ) -> Iterator[Objects]:
        """The nodes of level `stop` below these. Yield often, if need be an empty batch.

        Finished objects come `with_groups` of their own, or else with the trivial one.
        """

    def weighed(self, nodes: Objects, level: int) -> Iterator[tuple[Objects, IntArray]]:
        """The finished objects, and the orders of their groups; 0 for one too large for a word."""
        for found in self.descendants(nodes, level, self.depth, with_groups=True):
            yield found, found.table[found.groups + ORDER]


class Source(NamedTuple):
    """The first objects: the results of a tree of fixed depth, and a way to find their groups."""

    tree: Tree
    with_groups: Callable[[Rows], Iterator[Objects]]


class StagedTree(Tree):
    """Objects that go through the stages. A result is what `read` makes of a finished row."""

    depth: int
    width = 1024

    def __init__(
        self, source: Source, stages: Sequence[Stage], read: Callable[[Rows], Batch] = np.asarray
    ) -> None:
        (self.source, self.with_groups), self.stages, self.read = source, stages, read
        assert self.source.depth is not None
        # One level gives the source's results their groups.
        self._starts = (self.source.depth + 1 + offsets([stage.depth for stage in stages])).tolist()
        self.depth = self._starts[-1]

    def roots(self) -> Batch:
        return self.source.roots()

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        if level < self._starts[0] - 1:
            return self.source.children(level, nodes)
        return self._descendants(level, nodes, level + 1)

    def kinds(self, level: int, nodes: Batch) -> Rows | None:
        return self.source.kinds(level, nodes) if level < self._starts[0] else None

    def drawn_children(self, level: int, nodes: Batch, rng: Random) -> Weighted | None:
        is_in_source = level < self._starts[0] - 1
        return self.source.drawn_children(level, nodes, rng) if is_in_source else None

    def results(self, level: int, nodes: Batch) -> Batch:
        return self.read(nodes.rows) if level == self.depth and len(nodes) else []

    def fingerprint(self, nodes: Batch) -> object:
        return nodes.rows if isinstance(nodes, Objects) else self.source.fingerprint(nodes)

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        if level < self.depth:
            yield self.results(level, nodes)
        for finished in self._descendants(level, nodes, self.depth):
            yield self.results(self.depth, finished)

    def walk_with_orders(self, level: int, nodes: Batch) -> Iterator[WithOrders]:
        yield self.results(level, nodes), None
        if level == self.depth:
            return
        start = self._starts[-2]
        for some in self._descendants(level, nodes, max(start, level)):
            yield [], None
            found = self.stages[-1].weighed(some, max(level - start, 0)) if len(some) else ()
            yield from ((self.results(self.depth, finished), orders) for finished, orders in found)

    def _descendants(self, level: int, nodes: Batch, stop: int) -> Iterator[Batch]:
        """The nodes of a level that is below the source, each stage going there in one stride."""
        if level == stop or not len(nodes):
            yield nodes
            return
        number = sum(start <= level for start in self._starts) - 1
        end = min(self._starts[number + 1], stop)
        if number < 0:
            found = self._grouped_results(level, nodes)
        else:
            start, is_last = self._starts[number], number == len(self.stages) - 1
            found = self.stages[number].descendants(nodes, level - start, end - start, not is_last)
        for batch in found:
            yield from self._descendants(end, batch, stop)

    def _grouped_results(self, level: int, nodes: Batch) -> Iterator[Batch]:
        for results in self.source.walk(level, nodes):
            yield from self.with_groups(results) if len(results) else [[]]
