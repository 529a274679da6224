"""What the three engines share."""

from typing import Generic, TypeVar

from isowrap._base import events
from isowrap._labeling.canonical import automorphism_group
from isowrap.backends import Backend
from isowrap.generate._engines.general.problems import Problem
from isowrap.generate._search import verdicts
from isowrap.generate._search.tree import Batch, Tree
from isowrap.groups import PermutationGroup

T = TypeVar("T")


class Engine(Tree, Generic[T]):
    """A tree whose nodes are the problem's own objects."""

    goes_by_batches = True  # whose children are labeled together

    def __init__(self, problem: Problem[T], backend: Backend) -> None:
        self.problem = problem
        self.backend = backend

    def roots(self) -> Batch:
        self.forget()
        return [self.problem.root()]

    def forget(self) -> None:
        """Drop what was worked out in an earlier run, since the problem may have changed."""
        self.__dict__ = self.__getstate__()

    def results(self, level: int, nodes: Batch) -> Batch:
        return [x for x in nodes if self.problem.is_complete(x)]

    def group(self, x: T) -> PermutationGroup:
        return automorphism_group(self.problem.structure(x), backend=self.backend)

    def announce(self, level: int, parent: T, child: T, reason: str) -> None:
        """Tell whoever draws the search what became of a child."""
        if listener := events.listener():
            structure = self.problem.structure
            listener(verdicts.Verdict(level, structure(parent), structure(child), reason))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}
