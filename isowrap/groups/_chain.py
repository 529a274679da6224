"""The Schreier-Sims representation of a permutation group.

Permutations are arrays of images, and ``p[q]`` applies q first. Level i belongs to the subgroup
that fixes the first i base points. It holds one element of that subgroup for each point to which
the subgroup can send the next base point; every group element is one product of one element from
each level.

References
----------
D. L. Kreher and D. R. Stinson, Combinatorial Algorithms, chapter 6 (TEST, ENTER, CHANGEBASE).
"""

import math
from collections.abc import Iterable, Iterator

from isowrap import _deadline
from isowrap._arrays import IntArray, arange, ints, inverse


class Level:
    """A base point, generators of the group at this level, and a transversal."""

    def __init__(self, point: int, identity: IntArray) -> None:
        self.point = point
        self.generators: list[IntArray] = []
        #: For each point of the orbit, an element that sends it back to the base point.
        self.returns: dict[int, IntArray] = {point: identity}

    def sending(self, image: int) -> IntArray:
        """An element that sends the base point to `image`."""
        return inverse(self.returns[image])


class StabilizerChain:
    """A group on ``0, ..., degree - 1``, whose base starts with the points `base`.

    If the group's `order` is known, building stops as soon as the chain accounts for it.
    """

    def __init__(
        self,
        degree: int,
        generators: Iterable[IntArray] = (),
        base: Iterable[int] = (),
        order: int | None = None,
    ) -> None:
        self.degree = degree
        self.identity = arange(degree)
        self.levels = [Level(point, self.identity) for point in dict.fromkeys(base)]
        self.order = 1
        # Schreier generators not yet entered: (level, generator, point of the orbit).
        self._pending: list[tuple[int, IntArray, int]] = []
        for generator in generators:
            if self.order != order:
                self.enter(generator, order)

    @property
    def base(self) -> list[int]:
        return [level.point for level in self.levels]

    def __contains__(self, permutation: IntArray) -> bool:
        return self._holds(permutation, 0)

    def enter(self, permutation: IntArray, order: int | None = None) -> bool:
        """ENTER: extend the group by a permutation. Returns whether it was new."""
        permutation = ints(permutation)
        if self._holds(permutation, 0):
            return False
        self._add_generator(permutation, 0)
        while self._pending and self.order != order:
            _deadline.check()
            depth, generator, point = self._pending.pop()
            level = self.levels[depth]
            fixing = level.returns[generator.item(point)][generator[level.sending(point)]]
            if not self._holds(fixing, depth + 1):
                self._add_generator(fixing, depth + 1)
        return True

    def change_base(self, base: Iterable[int]) -> "StabilizerChain":
        """CHANGEBASE: the same group, on a base that starts with these points."""
        return StabilizerChain(self.degree, self.generators(), base, self.order)

    def generators(self, depth: int = 0) -> list[IntArray]:
        """Generators of the subgroup that fixes the first `depth` base points."""
        return [generator for level in self.levels[depth:] for generator in level.generators]

    def subgroup_order(self, depth: int) -> int:
        """The order of the subgroup that fixes the first `depth` base points."""
        return math.prod(len(level.returns) for level in self.levels[depth:])

    def __iter__(self) -> Iterator[IntArray]:
        """Every element once, the identity first, holding one partial product for each level."""
        transversals = [list(level.returns.values()) for level in self.levels]
        products = [self.identity]
        choices: list[Iterator[IntArray]] = []
        while True:
            while len(choices) < len(transversals):
                choices.append(iter(transversals[len(choices)][1:]))
                products.append(products[-1])
            yield products[-1]
            while choices and (factor := next(choices[-1], None)) is None:
                choices.pop()
                products.pop()
            if not choices:
                return
            assert factor is not None
            products[-1] = factor[products[-2]]

    def _holds(self, permutation: IntArray, depth: int) -> bool:
        """TEST: strip one factor for each level, and see whether the identity remains."""
        for level in self.levels[depth:]:
            image = permutation.item(level.point)
            if image != level.point:
                if image not in level.returns:
                    return False
                permutation = level.returns[image][permutation]
        return permutation.tobytes() == self.identity.tobytes()

    def _add_generator(self, generator: IntArray, depth: int) -> None:
        if depth == len(self.levels):
            moved = int((generator != self.identity).argmax())
            self.levels.append(Level(moved, self.identity))
        level = self.levels[depth]
        level.generators.append(generator)
        self.order //= len(level.returns)
        steps = [(generator, point) for point in level.returns]
        for step, point in steps:
            image = step.item(point)
            if image in level.returns:
                self._pending.append((depth, step, point))
            else:
                level.returns[image] = inverse(step[level.sending(point)])
                steps += [(other, image) for other in level.generators]
        self.order *= len(level.returns)
