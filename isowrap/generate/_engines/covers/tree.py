"""The cover search as trees for the driver: of classes, and of shares in the labeled count."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from isowrap._base.arrays import IntArray, arange, ranks, zeros
from isowrap.generate._engines.covers.instance import Instance
from isowrap.generate._engines.covers.output import FACTOR_BITS
from isowrap.generate._engines.covers.state import FIRST, IS_SOLUTION, SHARE, STOP
from isowrap.generate._engines.covers.walker import RowShape, Walker
from isowrap.generate._search.tree import Batch, Tree

# Levels grow at most this fast, so that one of them has about as many nodes as are wanted.
_MOST_CHILDREN = 8

#: For some chosen candidates, the least of each candidate's orbit under symmetries of theirs.
Twins = Callable[[IntArray], IntArray]


class Worth(NamedTuple):
    """How many labeled objects a solution stands for: `scale` times its candidates' factors."""

    scale: Fraction = Fraction(1)
    factors: Sequence[Fraction] = ()

    def of(self, row: IntArray) -> Fraction:
        chosen = row[row >= 0].tolist() if self.factors else []
        return math.prod((self.factors[candidate] for candidate in chosen), start=self.scale)

    def total(self, rows: IntArray) -> Fraction:
        return sum(map(self.of, rows), Fraction()) if self.factors else self.scale * len(rows)


class CoverTree(Tree):
    """A node is some chosen candidates, and a run of their branches. A result is a row of them.

    Rows are padded with -1. With `twins`, the smallest nodes try only one branch of each orbit.
    """

    # The early branches hold most of the results, so even pieces need many nodes.
    width = 1024

    def __init__(self, instance: Instance, twins: Twins | None = None, shares: int = 0) -> None:
        self.instance, self.twins = instance, twins
        self.shape = RowShape(shares, instance.most_chosen())
        self._idle: list[Walker] = []

    def roots(self) -> Batch:
        root = zeros(self.shape.width) - 1
        root[SHARE : self.shape.start] = 1
        root[IS_SOLUTION] = not self.instance.low.any()
        return root[np.newaxis]

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        for node in nodes:
            found = [nodes[:0]]
            for batch in self._children(node):
                found.append(batch)
                yield found[0]
            yield self._in_runs(node, np.concatenate(found))

    def results(self, level: int, nodes: Batch) -> Batch:
        return self._read(nodes[nodes[:, IS_SOLUTION] == 1]) if len(nodes) else []

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        for node in nodes:
            yield self.results(level, node[np.newaxis])
            if self.twins and len(self.shape.chosen(node)) < self._seed_size:
                for children in self._children(node):
                    yield from self.walk(level + 1, children)
            else:
                with self._walker() as walker:
                    yield from map(self._read, walker.below(node))

    def _children(self, node: IntArray) -> Iterator[IntArray]:
        twins = self.twins(self.shape.chosen(node)) if self.twins else None
        with self._walker() as walker:
            yield from walker.below(node, only_children=True, twins=twins)

    def _in_runs(self, node: IntArray, children: IntArray) -> IntArray:
        """The children if they are few, else copies of the node that each keep some branches."""
        if len(children) <= _MOST_CHILDREN:
            return children
        branches = children[:, self.shape.start + len(self.shape.chosen(node))]
        firsts = branches[arange(_MOST_CHILDREN) * len(branches) // _MOST_CHILDREN]
        runs = np.tile(node, (_MOST_CHILDREN, 1))
        runs[:, IS_SOLUTION], runs[:, FIRST], runs[:-1, STOP] = 0, firsts, firsts[1:]
        return runs

    @property
    def _seed_size(self) -> int:
        """About as many candidates as it takes to break the symmetry."""
        count = max(self.instance.candidates, 2)
        return min(1 + math.ceil(math.log(self.instance.order, count)), 20)

    def _read(self, solutions: IntArray) -> Batch:
        return solutions[:, self.shape.start :]

    @contextmanager
    def _walker(self) -> Iterator[Walker]:
        """A walker that no other thread or unfinished iteration is using."""
        try:
            walker = self._idle.pop()
        except IndexError:
            walker = Walker(self.instance, self.shape)
        try:
            yield walker
        except GeneratorExit:
            self._idle.append(walker)
            raise
        self._idle.append(walker)  # not after an interruption, which may leave it half changed

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": []}


class CensusTree(CoverTree):
    """Counts the labeled solutions, as the sum of its results.

    No set is compared with another. Each branch stands for its whole orbit, so the count is
    independent of the test for the first set of an orbit, and of the groups of the results.
    """

    def __init__(self, instance: Instance, worth: Worth) -> None:
        super().__init__(instance, shares=1 + instance.order.bit_length() // FACTOR_BITS)
        self.worth = worth

    def _read(self, solutions: IntArray) -> Batch:
        shares = solutions[:, SHARE : self.shape.start]
        if self.worth.factors:
            worths = map(self.worth.of, super()._read(solutions))
        else:  # few shares are distinct, and fractions are slow
            kinds = ranks(*shares.T) if len(shares) else zeros(0)
            _, firsts, counts = np.unique(kinds, return_index=True, return_counts=True)
            shares, worths = shares[firsts], map(self.worth.scale.__mul__, counts.tolist())
        return [
            worth * Fraction(math.prod(share[::2]), math.prod(share[1::2]))
            for share, worth in zip(shares.tolist(), worths, strict=True)
        ]
