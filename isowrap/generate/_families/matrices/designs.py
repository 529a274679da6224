"""2-designs, and the number of labeled ones, which checks the search for their classes."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import combinations

from isowrap._base.checks import integer
from isowrap._objects.set_system import SetSystem
from isowrap.backends._base import Backend
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.generate._engines.covers.statement import Statement
from isowrap.generate._engines.covers.tree import CountingTree, Multiplier
from isowrap.generate._engines.orderly import Rules
from isowrap.generate._families import statements
from isowrap.generate._families.matrices.binary import incidence_tree
from isowrap.generate._families.matrices.set_systems import SetSystemFamily
from isowrap.generate._families.methods import chosen_method
from isowrap.generate._masks.rows import check_width
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Tree, TrivialTree
from isowrap.groups import symmetric_group

# The items of all candidates together: a few seconds to list.
_MOST_ENTRIES = 3_000_000


@recorded(revision=1, check=statements.designs)
def designs(
    v: int,
    k: int,
    lam: int,
    *,
    where: Callable[[SetSystem], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[SetSystem]:
    """The 2-(v, k, lam) designs, those with repeated blocks included.

    Parameters
    ----------
    v : int
        The number of points, at least 2.
    k : int
        The size of a block, at least 2. There may be at most 62 blocks.
    lam : int
        The number of blocks through any two points, at least 1.
    where, method, backend
        As in `graphs`. The fastest method is orderly.

    Returns
    -------
    Search of SetSystem

    See Also
    --------
    covers : For t-designs, designs with a given symmetry, and other variants.
    set_systems

    Examples
    --------
    >>> designs(7, 3, 2).count()
    4
    """
    v, k, lam = integer("v", v, 2), integer("k", k, 2), integer("lam", lam, 1)
    method, backend = chosen_method(method, "orderly"), get_backend(backend)
    r, uneven = divmod(lam * (v - 1), k - 1)  # the blocks through a point
    blocks, left_over = divmod(v * r, k)
    # Only plain reasons give the labeled count, so that it checks the others. The last is Fisher's.
    is_void = k > v or uneven or left_over or r < k < v
    family = Designs(v, k, lam, blocks, backend, labeled=0 if is_void else None)
    if is_void or (k < v and not _may_exist(v, blocks, r - lam)):
        return Search(TrivialTree(), family, where=where)
    check_width("points", v)
    check_width("blocks", blocks)
    if v < 2 * k < 2 * (v - 1):
        family.is_complemented = True
        k, lam, r = v - k, blocks - 2 * r + lam, blocks - r
    rules = Rules(height=v, width=blocks, least_ones=r, most_ones=r, column_sum=k, meet=lam)
    return Search(incidence_tree(rules, method, backend), family, where=where)


def _may_exist(v: int, blocks: int, order: int) -> bool:
    """Fisher's inequality, and the square determinant of a symmetric design."""
    return blocks > v or (blocks == v and (v % 2 == 1 or math.isqrt(order) ** 2 == order))


class Designs(SetSystemFamily):
    """Results with a row for each point. The labeled designs have named points, but not blocks."""

    is_transposed = True

    def __init__(
        self, v: int, k: int, lam: int, blocks: int, backend: Backend, labeled: int | None
    ) -> None:
        super().__init__(f"designs({v}, {k}, {lam})", (blocks, v), backend, labeled)
        self.v, self.k, self.lam, self.has_repeats = v, k, lam, lam > 1

    def counting_tree(self) -> Tree | None:
        v, k, lam = self.v, self.k, self.lam
        if v < 2 * k < 2 * (v - 1):  # the complements are as many, and have fewer pairs
            k, lam = v - k, lam * math.comb(v - k, 2) // math.comb(k, 2)
        return _counting_tree(v, k, lam)


def _counting_tree(v: int, k: int, lam: int) -> Tree | None:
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

    def times(item: object) -> tuple[int, int]:
        return (lam, lam) if isinstance(item, frozenset) else (0, 1)

    statement = Statement(candidates, symmetric_group(v), times, None)
    return CountingTree(statement.instance, Multiplier())
