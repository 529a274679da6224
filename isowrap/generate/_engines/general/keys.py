"""The keys of a problem's objects, found in batches and remembered."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from isowrap._labeling.batches import INVARIANT_BYTES, class_keys, invariants_of, snapshot
from isowrap.backends import Backend
from isowrap.generate._engines.general.problems import Problem
from isowrap.generate._engines.general.values import is_value

_MOST_REMEMBERED = 50_000


class Held(NamedTuple):
    """An object as the problem gave it: its key if that is known, else its structure."""

    name: Hashable | None  # under which to remember the key
    key: bytes | None
    structure: Any


class Keys:
    """Keys are equal exactly for isomorphic objects, and put the classes in one fixed order.

    The reductions of an object are often its parent, or its parent's siblings. Where objects are
    plain values, such as tuples of frozensets, these are not built or labeled again.
    """

    def __init__(self, problem: Problem[Any], backend: Backend) -> None:
        self._structure, self._backend = problem.structure, backend
        self._known: dict[Hashable, bytes] = {}
        self._are_values = True

    def held(self, x: Any) -> Held:
        """The object, safe from whatever its maker does to it next."""
        name = x if self._are_values and type(x) in (tuple, frozenset) else None
        try:
            key = self._known.get(name)
        except TypeError:
            name = key = None
        return Held(name, key, None if key else snapshot(self._structure(x)))

    def of(self, objects: Iterable[Any]) -> list[bytes]:
        """The key of each object."""
        return self.full([self.held(x) for x in objects])

    def full(self, items: Sequence[Held]) -> list[bytes]:
        """The key of each held object."""
        unknown = [item for item in items if item.key is None]
        keys = class_keys([item.structure for item in unknown], self._backend)
        self._remember(unknown, keys)
        found = iter(keys)
        return [item.key or next(found) for item in items]

    def compared(self, items: Sequence[Held], rivals: Sequence[bytes]) -> list[int]:
        """The sign of each key less its rival. An object is labeled only if the invariants tie."""
        invariants = iter(invariants_of([item.structure for item in items if item.key is None]))
        keys = [item.key or next(invariants) for item in items]
        tied = [i for i, key in enumerate(keys) if key == rivals[i][:INVARIANT_BYTES]]
        for index, key in zip(tied, self.full([items[i] for i in tied]), strict=True):
            keys[index] = key
        return [(key > rival) - (key < rival) for key, rival in zip(keys, rivals, strict=True)]

    def _remember(self, items: Sequence[Held], keys: Sequence[bytes]) -> None:
        # Objects of one problem are alike, so one sample of each batch shows what they hold.
        self._are_values &= not items or is_value(items[-1].name)
        if len(self._known) > _MOST_REMEMBERED:
            self._known.clear()
        if self._are_values:
            self._known.update(zip((item.name for item in items), keys, strict=True))
            self._known.pop(None, None)
