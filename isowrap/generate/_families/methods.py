"""What families of every kind share: their names, and the choice of a method and of its tree."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from isowrap._base.checks import choice, integer
from isowrap._graph.graph import Graph
from isowrap._objects.matrix import Matrix
from isowrap._runtime.jit import Pace
from isowrap.generate._engines.augmentation.contract import Step
from isowrap.generate._engines.augmentation.tree import AugmentationTree, candidate_children
from isowrap.generate._engines.general.problems import Problem
from isowrap.generate._engines.general.trees import Recording
from isowrap.generate._masks.rows import NodeSymmetries
from isowrap.generate._search.filters import Property, Pruned
from isowrap.generate._search.tree import Batch, Rows, Tree

METHODS = ("augmentation", "orderly", "classical")


def chosen_method(method: str | None, default: str) -> str:
    """The argument, checked, or the family's fastest method."""
    return default if method is None else choice("method", method, METHODS)


def check_orderly(method: str | None) -> None:
    """Check the argument of a family that has only this method."""
    choice("method", method or "orderly", ["orderly"])


def optional_integer(name: str, value: object) -> int | None:
    return None if value is None else integer(name, value)


def call_text(function: str, *arguments: object, **options: object) -> str:
    """A family's name as the call that gives it, without the options that are None or False."""
    named = [
        f"{name}={value}"
        for name, value in options.items()
        if value is not None and value is not False
    ]
    return f"{function}({', '.join([*map(str, arguments), *named])})"


def stepwise_tree(
    steps: Sequence[Step], method: str, symmetries: NodeSymmetries, prune: Property | None = None
) -> Tree:
    """The search that adds a row at a time, by augmentation or the classical method."""
    tree: Tree
    if method == "classical":  # whose inner levels are hidden from `Pruned`
        tree = _ClassicalTree(_Steps(steps, symmetries, prune), symmetries.backend)
    else:
        tree = AugmentationTree(steps, symmetries)
    return Pruned(tree, prune) if prune else tree


class _ClassicalTree(Recording[Rows]):
    """The same steps with no groups and no ties: a record of certificates removes repeats."""

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return (np.array(found, np.int64) for found in super().children(level, nodes))


class _Steps(Problem[Rows]):
    def __init__(
        self, steps: Sequence[Step], symmetries: NodeSymmetries, prune: Property | None
    ) -> None:
        self.steps, self.symmetries, self.prune = steps, symmetries, prune
        self._pace = Pace()

    def root(self) -> Rows:
        return np.zeros(0, np.int64)

    def extensions(self, x: Rows) -> Iterator[Rows]:
        for step in self.steps[len(x) : len(x) + 1]:
            for children in candidate_children(step, x[None], self._pace):
                yield from map(np.copy, self.prune.kept(children) if self.prune else children)

    def reductions(self, x: Rows) -> Iterable[Rows]:
        raise NotImplementedError("the classical method needs no reductions")

    def is_complete(self, x: Rows) -> bool:
        return len(x) == len(self.steps)

    def structure(self, x: Rows) -> Graph | Matrix:
        symmetries = self.symmetries
        return symmetries.graphs(x[None])[0] if symmetries.code_length else symmetries.picture(x)
