"""2-designs."""

import math
from collections.abc import Callable
from itertools import combinations

from isowrap._base.checks import integer
from isowrap._graph.masks import MOST_VERTICES
from isowrap._objects.set_system import SetSystem
from isowrap.backends._base import Backend
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.generate._engines.orderly import Rules
from isowrap.generate._families import statements
from isowrap.generate._families.covering.covers import covers
from isowrap.generate._families.matrices.binary import incidence_tree
from isowrap.generate._families.matrices.counting import DesignCount
from isowrap.generate._families.matrices.set_systems import SetSystemFamily
from isowrap.generate._families.methods import chosen_method
from isowrap.generate._masks.rows import check_width
from isowrap.generate._search.search import Search, plan_of, recorded
from isowrap.generate._search.tree import Tree, TrivialTree, Unreduced
from isowrap.groups import symmetric_group

_MOST_CANDIDATES = 5000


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

    def unreduced(self) -> Unreduced | None:
        """As covers of the pairs by blocks."""
        if not 0 < math.comb(self.v, self.k) <= _MOST_CANDIDATES:
            return None
        blocks = map(frozenset, combinations(range(self.v), self.k))
        pairs = {block: list(map(frozenset, combinations(block, 2))) for block in blocks}
        group = symmetric_group(self.v)
        plan = plan_of(covers(pairs, group, self.lam, max_multiplicity=self.lam, backend="auto"))
        return plan.family.unreduced()

    def counting_tree(self) -> Tree | None:
        v, k, lam = self.v, self.k, self.lam
        if v < 2 * k < 2 * (v - 1):  # the complements are as many, and have shorter blocks
            k, lam = v - k, lam * math.comb(v - k, 2) // math.comb(k, 2)
        return DesignCount(v, k, lam, self.rows) if max(v, self.rows) <= MOST_VERTICES else None
