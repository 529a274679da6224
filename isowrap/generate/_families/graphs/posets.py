"""Partially ordered sets."""

from collections.abc import Callable

from isowrap._base.checks import integer
from isowrap._graph.graph import Graph
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.generate._families.arguments import chosen_method
from isowrap.generate._families.graphs.adjacency import GraphFamily, graph_property, stepwise_tree
from isowrap.generate._families.graphs.digraphs import digraphs
from isowrap.generate._families.graphs.poset_step import PosetStep
from isowrap.generate._masks.rows import check_width
from isowrap.generate._masks.symmetries import NodeSymmetries
from isowrap.generate._search.filters import Filtered
from isowrap.generate._search.search import Search, plan_of, recorded
from isowrap.generate._search.tree import Tree


@recorded(revision=1)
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
    tree: Tree
    if method == "orderly":
        acyclic = digraphs(n, acyclic=True, method=method, backend=symmetries.backend)
        tree = Filtered(plan_of(acyclic).tree, graph_property(_is_transitive, symmetries))
    else:
        tree = stepwise_tree([PosetStep(level) for level in range(n)], method, symmetries)
    return Search(tree, GraphFamily(f"posets({n})", symmetries, None), where=where)


def _is_transitive(graph: Graph) -> bool:
    arcs = set(graph.edges)
    return all((u, w) in arcs for u, v in arcs for middle, w in arcs if middle == v)
