"""Canonical augmentation of a problem's own objects."""

from collections.abc import Iterator, Sequence
from itertools import islice

from isowrap._base.checks import shown
from isowrap._runtime import deadline
from isowrap.errors import InputError
from isowrap.generate._engines.general.children import Extending
from isowrap.generate._engines.general.engine import T
from isowrap.generate._search import verdicts
from isowrap.generate._search.tree import Batch

# A round compares at least about this many reductions, to repay setting up its arrays.
_REDUCTIONS_AT_ONCE = 24


class Augmenting(Extending[T]):
    """A child belongs to the parent that is its reduction with the least key."""

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        parent_keys = self._keys.of(nodes)
        for brood in self.broods(level, nodes):
            rivals = [parent_keys[child.parent] for child in brood]
            accepted = self._have_least_reduction([child.x for child in brood], rivals)
            for child, is_accepted in zip(brood, accepted, strict=True):
                reason = verdicts.ACCEPTED if is_accepted else verdicts.OTHER_PARENT
                self.announce(level, nodes[child.parent], child.x, reason)
            yield [child.x for child, keep in zip(brood, accepted, strict=True) if keep]

    def _have_least_reduction(self, children: Sequence[T], keys: Sequence[bytes]) -> list[bool]:
        """Whether each key is the least among its child's reductions.

        All children give a reduction in each round, and drop out at the first smaller one.
        """
        streams = {i: iter(self.problem.reductions(child)) for i, child in enumerate(children)}
        least: dict[int, int] = {}  # the sign of the least key so far, less the parent's
        while streams:
            deadline.check()
            share = 1 + _REDUCTIONS_AT_ONCE // len(streams)
            asked = [(i, self._keys.held(x)) for i in streams for x in islice(streams[i], share)]
            signs = self._keys.compared([held for _, held in asked], [keys[i] for i, _ in asked])
            for (i, _), sign in zip(asked, signs, strict=True):
                least[i] = min(sign, least.get(i, 1))
            streams = {i: streams[i] for i, _ in asked if least[i] >= 0}
        for i, child in enumerate(children):
            if i not in least:
                raise InputError(f"reductions gave nothing for the extension {shown(child)}")
        return [least[i] == 0 for i in range(len(children))]
