"""Counting the labeled objects of a user's problem, by other means than the engines' keys."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import takewhile
from typing import Any, NamedTuple

from isowrap._base.lazy import lazy
from isowrap._labeling.batches import certificates_of
from isowrap._objects.registry import snapshot
from isowrap._runtime import deadline
from isowrap.generate._engines.general.problems import Problem, SubsetProblem
from isowrap.generate._engines.general.trees import Augmenting, Orderly, ProblemTree, Recording
from isowrap.generate._search.counting import CLASSES, EXTENSIONS, Ledger
from isowrap.generate._search.plan import Tally
from isowrap.generate._search.tree import Batch, Tree

# Records are dropped when they hold this many certificates.
_MOST_REMEMBERED = 300_000


def counting_tree_of(tree: ProblemTree[Any], problem: Problem[Any]) -> Tree:
    """For a tree of this problem, or of the problem with its elements in another order."""
    kind = type(problem)
    is_plain = kind.extensions is SubsetProblem.extensions and kind.root is SubsetProblem.root
    if isinstance(tree, Recording):  # whose problem need have no reductions
        return _Recount(tree)
    is_subset = is_plain or isinstance(tree, Orderly)
    return _SubsetLedger(tree, problem) if is_subset else _ClassLedger(tree)


class _SubsetLedger(Ledger):
    """Level k holds the feasible subsets of k elements, of which each is removable."""

    tree: ProblemTree[Any]

    def __init__(self, tree: ProblemTree[Any], problem: Problem[Any]) -> None:
        super().__init__(tree)
        self.relabelings = problem.relabelings
        self._is_constant = type(problem).relabelings is SubsetProblem.relabelings
        self._order = tree.group(()).order

    def roots(self) -> Batch:
        self.tree.forget()
        problem: Any = self.tree.problem
        return [()] if isinstance(self.tree, Augmenting) or problem.is_feasible(()) else []

    def entry(self, level: int, nodes: Batch) -> Tally:
        problem: Any = self.tree.problem
        labeled, classes, below = Fraction(0 if level else self._results(nodes)), 0, Fraction()
        for x, order in zip(nodes, self.tree.orders(nodes), strict=True):
            deadline.check()
            larger = list(SubsetProblem.extensions(problem, x))
            share = Fraction(self._order, order * (level + 1))
            classes, below = classes + self._order // order, below + share * len(larger)
            labeled += share * self._results(larger)
        bins = {(level, CLASSES): classes * bool(level), (level + 1, EXTENSIONS): below}
        return Tally(labeled=labeled, bins=bins)

    def _results(self, subsets: Iterable[Any]) -> int | Fraction:
        """How many labeled results the complete ones are, as the problem counts those."""
        complete = [x for x in subsets if self.tree.problem.is_complete(x)]
        if self._is_constant:
            return len(complete)
        return Fraction(sum([self.relabelings(x) for x in complete]), self._order)


def _classes(tree: ProblemTree[Any], objects: Iterable[Any]) -> dict[bytes, Any]:
    """An object of each class, by its certificate."""
    deadline.check()
    pairs = [(x, snapshot(tree.problem.structure(x))) for x in objects]
    certificates = certificates_of([structure for _, structure in pairs], tree.backend)
    return {key: x for key, (x, _) in zip(certificates, pairs, strict=True)}


class _Recount(Tree):
    """The classical method again, with a record of certificates instead of the engine's keys."""

    depth, is_flat = 1, True

    def __init__(self, tree: ProblemTree[Any]) -> None:
        self.tree = tree

    def roots(self) -> Batch:
        return [None]

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        problem = self.tree.problem
        waiting = [problem.root()]
        seen = set(_classes(self.tree, waiting))
        while waiting:
            x = waiting.pop()
            yield self.tree.class_sizes([x]) if problem.is_complete(x) else []
            larger = _classes(self.tree, problem.extensions(x))
            waiting += [y for key, y in larger.items() if key not in seen]
            seen.update(larger)


class _Origin(NamedTuple):
    """How a class grows from the root."""

    level: int | None  # None if no chain of its reductions shows that it does
    parents: frozenset[bytes]  # the classes of its reductions that do grow so, and extend to it


class _Records:
    """What has been worked out for some classes, by their certificates.

    A reduction need be right only in its structure. So it is never extended itself: a member of
    its class is grown from the root instead.
    """

    def __init__(self, tree: ProblemTree[Any]) -> None:
        self.tree, self.problem, self.size = tree, tree.problem, 0
        self.grown = _classes(tree, [self.problem.root()])
        self._origins = dict.fromkeys(self.grown, _Origin(0, frozenset()))
        self._whole_levels = [set(self.grown)]
        self._extensions: dict[bytes, frozenset[bytes]] = {}
        self._sizes: dict[bytes, Fraction] = {}

    def extensions(self, key: bytes) -> frozenset[bytes]:
        if key not in self._extensions:
            found = _classes(self.tree, self.problem.extensions(self.grown[key]))
            self.grown.update(found)
            self._extensions[key], self.size = frozenset(found), self.size + len(found)
        return self._extensions[key]

    def class_size(self, key: bytes) -> Fraction:
        if key not in self._sizes:
            x = self.grown[key]
            self._sizes[key] = Fraction(self.problem.relabelings(x), self.tree.group(x).order)
        return self._sizes[key]

    def origin(self, key: bytes, level: int) -> _Origin:
        """For a class that was met on this level. It goes depth first down the reductions."""
        known, parents, stack = self._origins, dict[bytes, list[bytes]](), [key]
        while key not in known:
            own = stack[-1]
            if own not in parents:
                smaller = _classes(self.tree, self.problem.reductions(self.grown[own]))
                reached = [k for k, x in smaller.items() if self._grows(k, x, level)]
                parents[own] = [k for k in reached if own in self.extensions(k)]
            if waiting := [k for k in parents[own] if not (k in known or k in parents)]:
                stack.append(waiting[0])
                continue
            levels = {k: known[k].level for k in parents[own] if k in known}
            below = {k: above + 1 for k, above in levels.items() if above is not None}
            known[stack.pop()] = _Origin(min(below.values(), default=None), frozenset(below))
        return known[key]

    def _grows(self, key: bytes, x: Any, level: int) -> bool:
        """Grow a member of a reduction's class above this level, if there is one."""
        chain = [key]
        # Its own reductions mostly show the way, though the problem need not expect the question.
        with suppress(Exception):
            while chain[-1] not in self.grown and len(chain) <= level:
                smaller = _classes(self.tree, self.problem.reductions(x))
                chain.append(max(smaller, key=self.grown.__contains__))
                x = smaller[chain[-1]]
        for step in takewhile(self.grown.__contains__, chain[:0:-1]):
            self.extensions(step)
        levels = self._whole_levels
        while key not in self.grown and len(levels) < level:
            levels.append({larger for each in levels[-1] for larger in self.extensions(each)})
        return key in self.grown


class _ClassLedger(Ledger):
    """Counts pairs of classes, since a problem may list an extension or a reduction many times.

    An extension is shared among its parents. One that has none is lost, and counts in full.
    """

    tree: ProblemTree[Any]
    width = 256

    def roots(self) -> Batch:
        self.tree.forget()
        return [self.tree.problem.root()]

    @lazy
    def _records(self) -> _Records:
        return _Records(self.tree)

    def entry(self, level: int, nodes: Batch) -> Tally:
        problem, bins, labeled = self.tree.problem, Counter[Any](), Fraction()
        for x in nodes:
            if self._records.size > _MOST_REMEMBERED:
                self._records = _Records(self.tree)
            records, (key,) = self._records, _classes(self.tree, [x])
            records.grown[key] = x
            if level:
                own = records.origin(key, level).level or level
                bins.update({(own, CLASSES): records.class_size(key)})
            elif problem.is_complete(x):
                labeled += records.class_size(key)
            for larger in records.extensions(key):
                below, parents = records.origin(larger, level + 1)
                if below is None or key in parents:
                    share = records.class_size(larger) / max(len(parents), 1)
                    bins.update({(below or level + 1, EXTENSIONS): share})
                    labeled += share * bool(problem.is_complete(records.grown[larger]))
        return Tally(labeled=labeled, bins=bins)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_records"}
