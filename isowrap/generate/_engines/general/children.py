"""The extensions of some parents, one of each class among siblings."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from isowrap._base.lazy import lazy
from isowrap._labeling.batches import are_rigid
from isowrap.generate._engines.general.elements import movable_elements
from isowrap.generate._engines.general.engine import Engine, T
from isowrap.generate._engines.general.keys import Held, Keys
from isowrap.generate._engines.general.problems import Problem, SubsetProblem
from isowrap.generate._search import verdicts
from isowrap.generate._search.tree import Batch
from isowrap.groups import PermutationGroup

# Parents are extended until they have this many children, which are then labeled together.
_CHILDREN_AT_ONCE = 400


class Child(NamedTuple):
    """An extension, with its key and the place of its parent."""

    parent: int
    key: bytes
    x: Any


class Extending(Engine[T]):
    """An engine that tells extensions apart by their keys."""

    @lazy
    def _keys(self) -> Keys:
        return Keys(self.problem, self.backend)

    def landmarks(self, nodes: Batch) -> object:
        return self._keys.of(nodes)  # which of some isomorphic siblings is kept may vary

    def broods(self, level: int, parents: Sequence[T]) -> Iterator[list[Child]]:
        """The children of a few parents at a time, in an order that their classes decide.

        Pieces of a search then agree, even if the extensions come in the order of a set.
        """
        brood: list[tuple[int, T, Held]] = []
        for place, extensions in enumerate(self._extensions(parents)):
            brood += [(place, x, self._keys.held(x)) for x in extensions]
            if len(brood) >= _CHILDREN_AT_ONCE or place == len(parents) - 1:
                yield self._distinct(level, parents, brood)
                brood = []

    def _distinct(
        self, level: int, parents: Sequence[T], brood: list[tuple[int, T, Held]]
    ) -> list[Child]:
        firsts: dict[tuple[int, bytes], T] = {}
        keys = self._keys.full([held for _, _, held in brood])
        for (place, x, _), key in zip(brood, keys, strict=True):
            if (place, key) in firsts:
                self.announce(level, parents[place], x, verdicts.SAME_AS_SIBLING)
            else:
                firsts[place, key] = x
        return [Child(*known, firsts[known]) for known in sorted(firsts)]

    def _extensions(self, parents: Sequence[T]) -> Iterator[Iterable[T]]:
        """The extensions of each parent, thinned by its group where the problem allows."""
        up_to = self._extensions_up_to
        if up_to is None:
            return (self.problem.extensions(x) for x in parents)
        rigid = are_rigid([self.problem.structure(x) for x in parents])
        return (
            self.problem.extensions(x) if is_rigid else up_to(x, self.group(x))
            for x, is_rigid in zip(parents, rigid, strict=True)
        )

    @lazy
    def _extensions_up_to(self) -> Callable[[Any, PermutationGroup], Iterable[Any]] | None:
        problem, kind = self.problem, type(self.problem)
        if kind.extensions_up_to is not Problem.extensions_up_to:
            return problem.extensions_up_to
        is_plain = kind.extensions is SubsetProblem.extensions
        if isinstance(problem, SubsetProblem) and is_plain and not problem.root():
            elements = movable_elements(problem, self.group(self.problem.root()))
            return None if elements is None else elements.extensions_up_to
        return None
