"""Free trees."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from isowrap._base.arrays import ints
from isowrap._base.checks import integer
from isowrap._graph.graph import Graph
from isowrap._runtime import deadline
from isowrap._runtime.jit import tables
from isowrap._runtime.pace import Pace
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.generate._families.arguments import chosen_method
from isowrap.generate._families.graphs.adjacency import GraphFamily
from isowrap.generate._families.graphs.bounds import Bounds
from isowrap.generate._families.graphs.by_edges import EdgeProblem, EdgeTree
from isowrap.generate._families.graphs.simple import graph_tree
from isowrap.generate._families.graphs.tree_depths import Growth, Sapling, grow
from isowrap.generate._masks.rows import check_width
from isowrap.generate._masks.symmetries import NodeSymmetries
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Batch, Rows, Settled, Tree
from isowrap.groups._orbits import Orbits


@recorded(revision=1)
def trees(
    n: int,
    *,
    where: Callable[[Graph], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[Graph]:
    """The trees on `n` vertices; none for ``n = 0``.

    Parameters
    ----------
    n : int
        At most 62.
    where : callable, optional
        Any property, true for the trees to keep.
    method : {"augmentation", "orderly", "classical"}, optional
        By default the fastest: orderly, or with a backend other than ``auto``, augmentation.
    backend : str or Backend, optional
        Unless it is ``auto``, it decides all ties and supplies all groups.

    Returns
    -------
    Search
        Of graphs. Its batches hold adjacency matrices.

    See Also
    --------
    graphs : With ``edges=n - 1`` and ``connected=True``, for trees under other constraints.

    References
    ----------
    T. Beyer and S. M. Hedetniemi, Constant time generation of rooted trees, 1980.

    Examples
    --------
    >>> trees(10).count()
    106
    """
    n = integer("n", n)
    check_width("vertices", n)
    symmetries = NodeSymmetries(get_backend(backend))
    method = chosen_method(method, "orderly" if symmetries.is_automatic else "augmentation")
    tree: Tree
    if not n:
        tree = Settled()
    elif method != "orderly":
        bounds = Bounds(n, n - 1, n - 1, 0, n - 1, connected=True)
        tree = graph_tree(bounds.tightened(), method, symmetries)
    elif symmetries.is_automatic:
        tree = _Depths(n)
    else:
        tree = EdgeTree(EdgeProblem(n, size=n - 1, keep=_is_forest), method, symmetries.backend)
    cayley = n ** max(n - 2, 0) if n else 0
    return Search(tree, GraphFamily(f"trees({n})", symmetries, cayley), where=where)


class _Depths(Tree):
    """Level k holds the depths of the first k + 1 vertices; the last, adjacency matrices."""

    width = 8192

    def __init__(self, n: int) -> None:
        self.n = n
        self.depth = n - 1
        self._pace = Pace(opening=1)

    def roots(self) -> Batch:
        return np.zeros((1, 1), np.int64)

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return self._grown(nodes, level + 2)

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return (
            iter([nodes]) if level == self.depth or not len(nodes) else self._grown(nodes, self.n)
        )

    def _grown(self, prefixes: Rows, stop: int) -> Iterator[Rows]:
        count, start = prefixes.shape
        state: list[Any] = [prefixes.ravel(), ints([-1])]
        growth = Growth(self.n, stop, count, start, *state)
        tree = Sapling(*tables(*[stop] * len(Sapling._fields)))
        while growth.cursor[0] < count:
            deadline.check()
            found = np.empty((self._pace.stride(grow).nodes, stop), np.int64)
            yield found[: self._pace.call(grow, growth, tree, found.ravel())]


def _is_forest(graph: Graph) -> bool:
    components = Orbits(graph.n)
    return all(components.join(*edge) for edge in graph.edges)
