"""The number of labeled 2-designs, which checks the search for their classes."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import combinations
from typing import Any

from isowrap._objects.set_system import SetSystem
from isowrap.backends._base import Backend
from isowrap.generate._engines.covers.statement import Statement
from isowrap.generate._engines.covers.tree import CensusTree, Worth
from isowrap.generate._search.tree import Batch, Family, Rows, Tree
from isowrap.groups import symmetric_group

# The items of all candidates together: a few seconds to list.
_MOST_ENTRIES = 3_000_000


class Designs(Family[SetSystem]):
    """Reads designs as another family does, and counts them on named points."""

    def __init__(
        self, reader: Family[SetSystem], v: int, k: int, lam: int, backend: Backend
    ) -> None:
        super().__init__(reader.name)
        self.reader, self.v, self.k, self.lam, self.backend = reader, v, k, lam, backend

    def objects(self, results: Batch) -> Iterable[SetSystem]:
        return self.reader.objects(results)

    def masks(self, results: Batch) -> Rows:
        return self.reader.masks(results)

    def labeled_count(self) -> int | None:
        """0 where the numbers of blocks are not whole, or against Fisher's inequality."""
        r, uneven = divmod(self.lam * (self.v - 1), self.k - 1)
        is_void = self.k > self.v or uneven or self.v * r % self.k or r < self.k < self.v
        return 0 if is_void else None

    def census(self) -> Tree | None:
        v, k, lam = self.v, self.k, self.lam
        if v < 2 * k < 2 * (v - 1):  # the complements are as many, and have fewer pairs
            k, lam = v - k, lam * math.comb(v - k, 2) // math.comb(k, 2)
        return _census(v, k, lam)

    def relabelings(self, results: Batch) -> int:
        return math.factorial(self.v)


def _census(v: int, k: int, lam: int) -> Tree | None:
    """Counts the designs on `v` named points, block by block; None if the blocks are too many.

    Two blocks share only so many points, which prunes the search for designs with few blocks.

    References
    ----------
    K. N. Majumdar, On some theorems in combinatorics relating to incomplete block designs, Annals
    of Mathematical Statistics 24 (1953).
    """
    r = lam * (v - 1) // (k - 1)
    shared = 2 * lam * k // r + r - lam - k
    repeats = range(1, lam + 1) if shared >= k else [1]
    unique = min(shared + 1, k)  # so many points lie in at most one candidate of a design
    if math.comb(v, k) * len(repeats) * (math.comb(k, 2) + math.comb(k, unique)) > _MOST_ENTRIES:
        return None
    candidates = {}  # each a block, and how often it occurs
    for block in combinations(range(v), k):
        pairs = list(map(frozenset, combinations(block, 2)))
        once = [("once", frozenset(part)) for part in combinations(block, unique) if lam > 1]
        for m in repeats:
            counts = dict.fromkeys(pairs, m) | dict.fromkeys(once, 1)
            candidates[frozenset(block), str(m)] = Counter(counts)

    def times(item: Any) -> tuple[int, int]:
        return (lam, lam) if isinstance(item, frozenset) else (0, 1)

    return CensusTree(Statement(candidates, symmetric_group(v), times, None).instance, Worth())
