"""The classical method: a record of every class met."""

from collections.abc import Iterator

from isowrap.generate._engines.general.children import Extending
from isowrap.generate._engines.general.engine import T
from isowrap.generate._search import verdicts
from isowrap.generate._search.tree import Batch


class Recording(Extending[T]):
    """The record is shared by all branches, so to the driver the results hang from one root."""

    depth, is_flat = 1, True

    def results(self, level: int, nodes: Batch) -> Batch:
        return nodes if level else []

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        seen = set(self._keys.of(nodes))
        stack: list[Iterator[list[T]]] = [iter([list(nodes)])]
        while stack:
            batch = next(stack[-1], None)
            if batch is None:
                stack.pop()
            else:
                yield super().results(level, batch)
                stack.append(self._unseen(len(stack) - 1, batch, seen))

    def _unseen(self, level: int, parents: list[T], seen: set[bytes]) -> Iterator[list[T]]:
        for brood in self.broods(level, parents):
            fresh = []
            for parent, key, x in brood:
                reason = verdicts.SEEN if key in seen else verdicts.ACCEPTED
                self.announce(level, parents[parent], x, reason)
                if key not in seen:
                    seen.add(key)
                    fresh.append(x)
            yield fresh
