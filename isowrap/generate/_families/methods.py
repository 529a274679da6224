"""What families of every kind share: their names, and the choice of a method and of its tree."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from isowrap._base.checks import choice
from isowrap._runtime.jit import Pace
from isowrap.generate._engines.augmentation.contract import Step
from isowrap.generate._engines.augmentation.tree import candidate_children
from isowrap.generate._engines.general.problems import Problem
from isowrap.generate._engines.general.trees import Recording
from isowrap.generate._masks.rows import NodeSymmetries
from isowrap.generate._search.tree import Batch, Rows

METHODS = ("augmentation", "orderly", "classical")
_Filter: TypeAlias = Callable[[Rows], Rows] | None


def chosen_method(method: str | None, default: str) -> str:
    """The argument, checked, or the family's fastest method."""
    return default if method is None else choice("method", method, METHODS)


def call_text(function: str, *arguments: object, **options: object) -> str:
    """A family's name as the call that gives it, without the options that are None or False."""
    named = [
        f"{name}={value}"
        for name, value in options.items()
        if value is not None and value is not False
    ]
    return f"{function}({', '.join([*map(str, arguments), *named])})"


class ClassicalTree(Recording[Rows]):
    """The same steps with no groups and no ties: a record of certificates removes repeats."""

    def __init__(
        self, steps: Sequence[Step], symmetries: NodeSymmetries, kept: _Filter = None
    ) -> None:
        super().__init__(_Steps(steps, symmetries, kept), symmetries.backend)

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return (np.array(found, np.int64) for found in super().children(level, nodes))


class _Steps(Problem[Rows]):
    def __init__(self, steps: Sequence[Step], symmetries: NodeSymmetries, kept: _Filter) -> None:
        self.steps = steps
        self.symmetries = symmetries
        self.kept = kept
        self._pace = Pace()

    def root(self) -> Rows:
        return np.zeros(0, np.int64)

    def extensions(self, x: Rows) -> Iterator[Rows]:
        for step in self.steps[len(x) : len(x) + 1]:
            for children in candidate_children(step, x[None], self._pace):
                yield from map(np.copy, self.kept(children) if self.kept else children)

    def reductions(self, x: Rows) -> Iterable[Rows]:
        raise NotImplementedError("the classical method needs no reductions")

    def is_complete(self, x: Rows) -> bool:
        return len(x) == len(self.steps)

    def structure(self, x: Rows) -> Any:
        symmetries = self.symmetries
        return symmetries.graphs(x[None])[0] if symmetries.code_length else symmetries.picture(x)
