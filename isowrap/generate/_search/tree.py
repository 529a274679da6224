"""What the driver needs from a family: a `Tree` to walk and a `Family` to read its results.

Nodes travel in batches: lists of any picklable values, or arrays with one node a row. A tree
gives the children of a batch, in an order that depends on nothing but its parameters, so that
every process cuts a search into the same pieces. Call users' code from a generator or a
comprehension, never through `map`, which would take its `StopIteration` for the end.

To add a family, write one file with a function that checks its arguments and returns
``Search(tree, family)``. Mark it `recorded`, and name it in ``__init__.py``. The tree is one of:

- a `Problem` or `SubsetProblem` on a general engine: ``augment(problem)`` is already a search;
- ``TrivialTree()``, for impossible parameters;
- a `StagedTree`, which refines the results of another tree;
- a subclass of `Tree`, whose search can be split among processes.
"""

import copy
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from random import Random
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isowrap._base.arrays import IntArray, arange, ints, inverse
from isowrap._base.checks import shown
from isowrap._base.labels import Labeling
from isowrap._base.lazy import lazy
from isowrap._labeling.canonical import automorphism_group
from isowrap._runtime import deadline
from isowrap.backends._registry import BackendChoice
from isowrap.errors import InputError
from isowrap.groups import PermutationGroup
from isowrap.groups._group import group_of, moves_in
from isowrap.groups._permutation import Domain

T = TypeVar("T")
Rows: TypeAlias = NDArray[np.int64]
Batch: TypeAlias = Any  # a list, an array with one node a row, or `stages.Objects`

#: Nodes, and how many each stands for.
Weighted: TypeAlias = tuple[Batch, NDArray[np.float64]]
#: The orders of some groups: an array, or a list where one may not fit a word.
Orders: TypeAlias = Rows | list[int]
#: Results, and the orders of their groups as far as a walk knows them: 0 stands for any other.
WithOrders: TypeAlias = tuple[Batch, Orders | None]
#: Turns the results of one tree into those that another has for the same classes.
Translation: TypeAlias = Callable[[Batch], Batch]
#: The number of labeled objects, or a function that finds it; None if it is unknown.
Labeled: TypeAlias = Callable[[], int | None] | int | None

# A level with this many times the nodes asked for is too large to hold.
_TOO_WIDE = 32


class Tree(ABC):
    """A search tree in which each isomorphism class appears once among the results.

    `roots`, `children` and `results` define it. A subclass may have a quicker `walk`, but that
    must give what the one here gives, in the same order.
    """

    #: The level of the leaves, which are then the results; None where it is not fixed.
    depth: int | None = None
    #: How many nodes a level needs before it divides into pieces of similar size.
    width: int = 256
    #: Where nodes are dear: how many may be divided to find one part, whatever the `width`.
    steps_to_a_part = 0
    #: The deepest level at which it may be cut into pieces, if that is above the leaves.
    last_cut: int | None = None
    #: Whether all results hang from one root, so that no part of the work can be done alone.
    is_flat = False
    #: Whether a batch's results come before all that is below it, rather than each just before its
    #: own descendants. Pieces of such a tree do not give the order of a plain walk.
    goes_by_batches = False
    #: Added to its family's revision. Raise it when an engine changes that many families offer.
    revision = 0

    @abstractmethod
    def roots(self) -> Batch:
        """The nodes of level 0; none for an empty search."""

    @abstractmethod
    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        """The children of nodes of this level. Yield often, if need be an empty batch."""

    def results(self, level: int, nodes: Batch) -> Batch:
        """The finished objects among nodes of this level."""
        return nodes if level == self.depth else nodes[:0]

    def fingerprint(self, nodes: Batch) -> object:
        """What a journal compares to see that a piece has these same nodes in a later run."""
        return nodes

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        """The results at and below these nodes, depth first. Some batches are empty."""
        stack = [self._in_preorder(level, iter([nodes]))]
        while stack:
            deadline.check()
            batch = next(stack[-1], None)
            if batch is None:
                stack.pop()
                continue
            here = level + len(stack) - 1
            yield self.results(here, batch)
            if len(batch) and here != self.depth:
                stack.append(self._in_preorder(here + 1, self.children(here, batch)))

    def kinds(self, level: int, nodes: Batch) -> Rows | None:
        """A small number for each node of an array, if some rare kinds have most of the results.

        A random descent then keeps some nodes of every kind.
        """
        return None

    def drawn_children(self, level: int, nodes: Batch, rng: Random) -> Weighted | None:
        """Random children, for nodes that have too many to list; by default none can be drawn.

        Each comes with a weight, such that on average every child gets a weight of 1 in all.
        """
        return None

    def walk_with_orders(self, level: int, nodes: Batch) -> Iterator[WithOrders]:
        """The results of `walk`, with those orders of their groups that come cheaply on the way."""
        return ((results, None) for results in self.walk(level, nodes))

    def attempts(self, rng: Random) -> Iterator[Batch]:
        """Results from a quicker method that may miss some, such as local search; by default none.

        They need not be the members of their classes that the tree holds. Yield each at once, and
        an empty batch after about as much work as one descent from a root to a leaf would take. Go
        by a count of steps and not by a clock, so that a seed gives the same result everywhere.
        """
        return iter(())

    def _in_preorder(self, level: int, batches: Iterator[Batch]) -> Iterator[Batch]:
        if level == self.depth or self.goes_by_batches:
            return batches
        return (run.nodes for x in batches for run in Frontier(level, x, []).cut_at_results(self))


class TrivialTree(Tree):
    """Results that need no search. By default there are none, as for impossible parameters."""

    depth = 0

    def __init__(self, found: Batch = ()) -> None:
        self.found = found

    def roots(self) -> Batch:
        return copy.copy(self.found)

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return iter([])


class Unreduced(NamedTuple):
    """A tree with all labeled objects as its results, and the order of the group on those."""

    tree: Tree
    order: int
    #: The number of labeled objects in the class of one result.
    class_size: Callable[[Any], int]


class PointOrder(NamedTuple):
    """The order in which a search takes a user's points when it is cut.

    Equal graphs, sets and groups may list their points in any order, and for strings that order
    differs between processes. Parts that run in several processes add up only if none depends on
    it.
    """

    #: Where the first, second, ... is among those given; None to take them as they come.
    places: IntArray | None = None
    #: Why they are taken as they come although that order may vary, and the remedy.
    doubt: str | None = None

    @classmethod
    def of(cls, points: Sequence[Any]) -> "PointOrder":
        places = _sorting(points)
        if places is None:
            return cls(doubt=f"{shown(list(points))} cannot be sorted: use numbers or strings")
        return cls(None if (places == arange(len(places))).all() else places)

    def ranks(self, count: int) -> IntArray:
        """The new number of each of the `count` points."""
        return arange(count) if self.places is None else inverse(self.places)

    def applied(self, group: PermutationGroup) -> PermutationGroup:
        """The same group, with its points in this order."""
        if self.places is None:
            return group
        new = self.ranks(group.degree).tolist()
        moves = [{new[i]: new[j] for i, j in each.items()} for each in moves_in(group)]
        points = group.points
        return group_of(Domain([points[place] for place in self.places]), moves, group.order)


def _sorting(points: Sequence[Any]) -> IntArray | None:
    """Python's order where that is total, or else the order of labels."""
    with suppress(TypeError, ValueError):
        places = sorted(range(len(points)), key=points.__getitem__)
        if all(points[a] < points[b] for a, b in pairwise(places)):
            return ints(places)
    with suppress(InputError):
        labels = Labeling.of_points(list(points))
        if len(labels.values) == len(points):
            return inverse(labels.indices)
    return None


class Family(Generic[T]):
    """How to read a tree's results. By default they are the objects themselves."""

    #: What finds the groups of results; by default the selected backend.
    backend: BackendChoice = None
    #: Whether the results are already the arrays that `Search.batches` gives.
    results_are_masks = False
    #: Makes the `counting_tree`.
    counting: Callable[[], Tree | None] | None = None

    def __init__(self, name: str, labeled: Labeled = None) -> None:
        self.name, self._labeled = name, labeled

    def objects(self, results: Batch) -> Iterable[T]:
        """The results as the objects that users get."""
        found: Iterable[T] = results
        return found

    def for_labeling(self, results: Batch) -> Any:
        """The results as `Search.__isowrap_batches__` yields them."""
        return self.objects(results)

    def masks(self, results: Batch) -> Rows:
        """The results with a bit mask for each row."""
        if not self.results_are_masks:
            raise InputError(f"the objects of {self.name} have no bit masks; iterate instead")
        return np.asarray(results)

    def lines(self, results: Batch, format: str | None) -> bytes | None:
        """The results in a format, by default their usual one; None leaves that to `write`."""
        return None

    def flaw(self, result: Batch) -> str | None:
        """How a batch of one result breaks the statement, by a check that shares no search code."""
        return None

    def labeled_count(self) -> int | None:
        """The number of labeled objects, found without the search; None if unknown."""
        return self._labeled() if callable(self._labeled) else self._labeled

    def class_count(self) -> int | None:
        """The number of results, found without the search; None if unknown."""
        return None

    def unreduced(self) -> Unreduced | None:
        """The search without isomorph rejection, if that is easier to estimate."""
        return None

    def counting_tree(self) -> Tree | None:
        """For a `labeled_count` that is itself a long run: a tree whose results add up to it.

        They are lists of integers or fractions, or of tallies with bins; see `counting.py`.
        """
        return self.counting() if self.counting else None

    def group_orders(self, results: Batch) -> Orders:
        """The order of each result's automorphism group."""
        return [automorphism_group(x, backend=self.backend).order for x in self.objects(results)]

    def completed_orders(self, results: Batch, known: Orders) -> Orders:
        """The same, given what `Tree.walk_with_orders` knows."""
        return filled_in(known, lambda places: self.group_orders(results[places]))

    def relabelings(self, results: Batch) -> int:
        """The order of the group G that relabels the results."""
        raise NotImplementedError

    def orbit_sizes(self, results: Batch) -> list[int]:
        """How many labeled objects each result stands for."""
        relabelings, orders = self.relabelings(results), self.group_orders(results)
        return [relabelings // order for order in as_list(orders)]

    def mass(self, results: Batch) -> int:
        """The sum of |G| / |Aut| over the results. Needed only with a `labeled_count`."""
        return mass_of(self.group_orders(results), self.relabelings(results))

    # The rest is for families that take a user's points; see `PointOrder`.

    @lazy
    def point_order(self) -> PointOrder:
        """How the points are sorted before the search is cut."""
        return PointOrder()

    def sorted_tree(self) -> tuple[Tree, Translation] | None:
        """The tree to cut, on the sorted points; None if the family's own tree will do."""
        return None

    def sorted_arguments(self) -> dict[str, Any]:
        """What the search takes from some arguments, as data or as groups on the sorted points."""
        return {}


class Frontier(NamedTuple):
    """What is left of a search: nodes of one level, and results met above that level."""

    level: int
    nodes: Batch
    finished: Batch
    is_counting: bool = False

    def share(self, index: int, shares: int) -> "Frontier":
        """Every so-manyth node. Neighbors have similar subtrees, so shares come out even."""
        return Frontier(self.level, self.nodes[index::shares], self.finished[index::shares])

    def walk(self, tree: Tree) -> Iterator[Batch]:
        """All results."""
        yield self.finished
        yield from tree.walk(self.level, self.nodes)

    def widened(self, tree: Tree, width: int) -> "Frontier":
        """The same results from the first level that has `width` nodes, if it can be held."""
        wide = self
        while 0 < len(wide.nodes) < width and not wide.is_last(tree):
            if (below := wide._descended(tree, _TOO_WIDE * width)) is None:
                break
            wide = below
        return wide

    def widened_in_order(self, tree: Tree, width: int) -> list["Frontier"]:
        """The same in several runs, so that each result keeps its place in a plain walk."""
        runs = [self]
        while 0 < count_nodes(runs) <= width - len(runs):
            if runs[0].is_last(tree):
                break
            below, room = [], _TOO_WIDE * width
            for part in [part for run in runs for part in run.cut_at_results(tree)]:
                if (lower := part._descended(tree, room)) is None:
                    return runs
                below.append(lower)
                room -= len(lower.nodes)
            runs = below
        return runs

    def is_last(self, tree: Tree) -> bool:
        """Whether the tree may be cut no further down."""
        return self.level in (tree.depth, tree.last_cut)

    def descended(self, tree: Tree) -> "Frontier":
        """One level further down."""
        return self._descended(tree, sys.maxsize) or self

    def _descended(self, tree: Tree, limit: int) -> "Frontier | None":
        """One level further down; None if that has more nodes than the limit."""
        level, nodes = self.level, self.nodes
        if not len(nodes):
            return self._replace(level=level + 1)
        below = _gathered(tree.children(level, nodes), limit)
        if below is None:
            return None
        return Frontier(level + 1, below, joined([self.finished, tree.results(level, nodes)]))

    def cut_at_results(self, tree: Tree) -> list["Frontier"]:
        """Runs in which no node but the first is a result."""
        level, nodes = self.level, self.nodes
        if len(nodes) < 2 or not len(tree.results(level, nodes)):
            return [self]
        cuts = [i for i in range(1, len(nodes)) if len(tree.results(level, nodes[i : i + 1]))]
        return self._cut_at([0, *cuts, len(nodes)])

    def _cut_at(self, cuts: list[int]) -> list["Frontier"]:
        return [
            Frontier(self.level, self.nodes[start:stop], [] if index else self.finished)
            for index, (start, stop) in enumerate(pairwise(cuts))
        ]


def count_nodes(runs: Iterable[Frontier]) -> int:
    return sum(len(run.nodes) for run in runs)


def split_evenly(runs: Sequence[Frontier], count: int) -> list[Frontier]:
    """The runs in about this many even pieces of consecutive nodes, and at least one each."""
    found, total = [], max(count_nodes(runs), 1)
    for run in runs:
        size = len(run.nodes)
        share = max(count * size // total, 1)
        found += run._cut_at([size * index // share for index in range(share + 1)])
    return found


def filled_in(known: Orders, find: Callable[[Rows], Orders]) -> Orders:
    """The orders, with each 0 of an array replaced by what `find` gives for its place."""
    if isinstance(known, list) or known.all():
        return known
    places = np.flatnonzero(known == 0)
    found = find(places)
    is_large = isinstance(found, list) and max(found) >> 62
    orders = known.astype(object if is_large else np.int64)
    orders[places] = found
    return orders.tolist() if is_large else orders


def histogram(orders: Orders) -> dict[int, int]:
    """How often each order occurs."""
    if isinstance(orders, list):
        return Counter(orders)
    others = orders[orders != 1]  # few as a rule, and the rest need no sorting
    kind = np.int64 if others.max(initial=0) >> 31 else np.int32  # which sorts twice as fast
    values, counts = np.unique(others.astype(kind), return_counts=True)
    trivial = {1: len(orders) - len(others)} if len(others) < len(orders) else {}
    return trivial | dict(zip(values.tolist(), counts.tolist(), strict=True))


def mass_of(orders: Orders, relabelings: int) -> int:
    """How many labeled objects there are in classes whose groups have these orders."""
    return sum(relabelings // order * count for order, count in histogram(orders).items())


def as_list(batch: Batch) -> list[Any]:
    found: list[Any] = batch if isinstance(batch, list) else batch.tolist()
    return found


def joined(batches: Sequence[Batch]) -> Batch:
    """Several batches as one."""
    filled = [batch for batch in batches if len(batch)]
    if filled and isinstance(filled[0], np.ndarray):
        return np.concatenate(filled)
    if filled and hasattr(filled[0], "joined"):
        return filled[0].joined(filled)
    return [node for batch in filled for node in batch]


def selected(batch: Batch, flags: ArrayLike) -> Batch:
    """The nodes whose flag is true."""
    return taken(batch, np.flatnonzero(flags))


def taken(batch: Batch, places: Rows) -> Batch:
    """The nodes at these places."""
    return [batch[i] for i in places.tolist()] if isinstance(batch, list | tuple) else batch[places]


def _gathered(batches: Iterable[Batch], limit: int) -> Batch | None:
    kept, size = [], 0
    for batch in batches:
        deadline.check()
        size += len(batch)
        if size > limit:
            return None
        if len(batch):
            kept.append(batch.copy())  # a view would keep its whole buffer alive
    return joined(kept)
