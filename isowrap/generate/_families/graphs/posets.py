"""Partially ordered sets."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from isowrap._base.checks import integer
from isowrap._graph.graph import Graph
from isowrap._runtime.jit import Ints, lowest_bit, popcount
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.generate._engines.augmentation.contract import Parent
from isowrap.generate._engines.augmentation.screen import family
from isowrap.generate._families import statements
from isowrap.generate._families.graphs.adjacency import GraphFamily, graph_property
from isowrap.generate._families.graphs.digraphs import digraphs
from isowrap.generate._families.graphs.ledger import POSET, Level, graph_ledger
from isowrap.generate._families.methods import chosen_method, stepwise_tree
from isowrap.generate._masks.bits import (
    add_vertex,
    are_copies,
    overlap_score,
    total,
    transpose,
    union,
    zeroed,
)
from isowrap.generate._masks.rows import NodeSymmetries, check_width
from isowrap.generate._search.filters import Filtered
from isowrap.generate._search.search import Search, plan_of, recorded
from isowrap.generate._search.tree import Tree


@recorded(revision=1, check=statements.posets)
def posets(
    n: int,
    *,
    where: Callable[[Graph], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[Graph]:
    """The partial orders on `n` points, one of each class.

    Parameters
    ----------
    n : int
        At most 62.
    where, method, backend
        As in `graphs`. The fastest method is augmentation.

    Returns
    -------
    Search of Graph
        Each is the whole order, with an arc from u to v wherever u is below v.
        ``networkx.transitive_reduction`` gives its Hasse diagram.

    See Also
    --------
    digraphs : With ``acyclic=True``, also the relations that are not transitive.

    References
    ----------
    G. Brinkmann and B. D. McKay, "Posets on up to 16 points", 2002.

    Examples
    --------
    >>> [posets(n).count() for n in range(7)]
    [1, 1, 2, 5, 16, 63, 318]
    >>> max((poset.edges for poset in posets(3)), key=len)
    ((1, 0), (2, 0), (2, 1))
    """
    n = integer("n", n)
    check_width("points", n)
    symmetries = NodeSymmetries(get_backend(backend), directed=True)
    method = chosen_method(method, "augmentation")
    steps = [PosetStep(level) for level in range(n)]
    tree: Tree
    if method == "orderly":
        acyclic = digraphs(n, acyclic=True, method=method, backend=symmetries.backend)
        tree = Filtered(plan_of(acyclic).tree, graph_property(_is_transitive, symmetries))
    else:
        tree = stepwise_tree(steps, method, symmetries)
    family = GraphFamily(f"posets({n})", symmetries, None)
    walked = tree if method == "augmentation" else stepwise_tree(steps, "augmentation", symmetries)
    levels = [Level(level + 1, POSET) for level in range(n)]
    family.counting = functools.partial(graph_ledger, walked, levels, symmetries)
    return Search(tree, family, where=where)


def _is_transitive(graph: Graph) -> bool:
    arcs = set(graph.edges)
    return all((u, w) in arcs for u, v in arcs for middle, w in arcs if middle == v)


class PosetTables(NamedTuple):
    """What is known of the parent."""

    below: Ints  # by point, those below it
    counts_below: Ints
    weights: Ints
    with_covers: Ints  # the minimal points that have so many covers
    with_fewer: Ints  # and those that have fewer


@family
class PosetStep(NamedTuple):
    """Adds a minimal point to a poset, whose rows hold the points above each point.

    A slot is a point, and a subset holds the covers of the new one, which are an antichain. The
    canonical deletion is a minimal point with the fewest covers, and then the greatest *weight*:
    the sum, over the points above it, of the number of points below those.
    """

    level: int

    @property
    def slots(self) -> int:
        return self.level

    def new_tables(self) -> PosetTables:
        return PosetTables(**{name: zeroed() for name in PosetTables._fields})

    def prepare(self, parent: Parent, tables: PosetTables) -> tuple[int, int]:
        n, above, below = self.level, parent.rows, tables.below
        transpose(n, above, below)
        for point in range(n):
            tables.counts_below[point] = popcount(below[point])
            tables.with_covers[point + 1] = 0
        tables.with_covers[0] = 0
        for point in range(n):
            weight = tables.weights[point] = total(tables.counts_below, above[point])
            parent.colors[point] = (weight * 64 + popcount(above[point])) * 64
            parent.colors[point] += tables.counts_below[point] + 1
            parent.conflicts[point] = above[point] | below[point]
            twins = 0
            for other in range(point + 1, n):
                twins |= (above[point] ^ above[other] | below[point] ^ below[other] == 0) << other
            parent.twins[point] = twins
            if not below[point]:
                covers = above[point] & ~union(above, 0, above[point])
                tables.with_covers[popcount(covers)] |= 1 << point
        for size in range(n):
            tables.with_fewer[size + 1] = tables.with_fewer[size] | tables.with_covers[size]
        return 0, n

    def bounds(self, parent: Parent, tables: PosetTables, size: int) -> tuple[int, int]:
        return tables.with_fewer[size], (1 << self.level) - 1  # those must not stay minimal

    def rank(self, parent: Parent, tables: PosetTables, subset: int) -> int:
        tied, ties = tables.with_covers[popcount(subset)] & ~subset, 1 << self.level
        if not tied:
            return ties
        above = subset | union(parent.rows, 0, subset)
        own = total(tables.counts_below, above) + popcount(above)
        beaten = False
        while tied:
            point = lowest_bit(tied)
            tied &= tied - 1
            weight = tables.weights[point] + popcount(parent.rows[point] & above)
            beaten |= weight > own
            ties |= (1 << point) * (weight == own)
        return 0 if beaten else ties

    def write_child(self, parent: Parent, subset: int, rows: Ints, offset: int) -> None:
        above = subset | union(parent.rows, 0, subset)
        add_vertex(self.level, parent.rows, above, 0, rows, offset)

    def score(self, tables: PosetTables, rows: Ints, offset: int, index: int, ties: int) -> int:
        return overlap_score(rows, offset, self.level + 1, index)

    def are_twins(self, rows: Ints, offset: int, ties: int) -> bool:
        return are_copies(rows, offset, self.level, ties)
