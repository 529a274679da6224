"""The orientations of a graph, or of all graphs of a search."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from isowrap._base.arrays import IntArray, ints, inverse
from isowrap._base.checks import shown
from isowrap._base.lazy import lazy
from isowrap._graph.graph import Graph, is_foreign, redirected, renumbered
from isowrap._labeling.canonical import automorphism_group
from isowrap.backends._base import Backend
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.errors import InputError, UnsupportedTypeError
from isowrap.generate._engines.assignment.preparation import DIRECTIONS
from isowrap.generate._engines.assignment.stage import RowLayout, edge_sites
from isowrap.generate._engines.assignment.tree import Assignments, AssignmentTree
from isowrap.generate._families import statements
from isowrap.generate._families.graphs.adjacency import GraphFamily
from isowrap.generate._families.graphs.refinements import oriented
from isowrap.generate._families.methods import check_orderly
from isowrap.generate._masks.rows import NodeSymmetries, check_width
from isowrap.generate._search.point_order import PointOrder
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Batch, Family, Orders, Rows, filled_in
from isowrap.groups._group import indexed


@recorded(revision=1, check=statements.orientations)
def orientations(
    graph: Any,
    *,
    where: Callable[[Graph], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[Graph]:
    """The ways to give each edge of a graph one direction, one of each class.

    Parameters
    ----------
    graph : Graph, a graph of networkx or igraph, or Search
        Undirected, without loops and repeated edges, on at most 62 vertices. The colors of a
        `Graph` count. A search of graphs gives the orientations of each of its graphs in turn.
    where : callable, optional
        Any property, true for the digraphs to keep.
    method : {"orderly"}, optional
    backend : str or Backend, optional
        It supplies the graph's group.

    Returns
    -------
    Search
        Of digraphs with the graph's nodes and colors, and its edges in their order. Its batches
        hold adjacency matrices.

    See Also
    --------
    digraphs, tournaments, colorings, colored_graphs

    Examples
    --------
    >>> import networkx as nx
    >>> orientations(nx.petersen_graph()).count()
    324
    >>> [digraph.edges for digraph in orientations(nx.path_graph(3))]
    [((0, 1), (1, 2)), ((0, 1), (2, 1)), ((1, 0), (1, 2))]
    >>> from isowrap import generate as gen
    >>> orientations(gen.trees(6)).count()
    91
    """
    check_orderly(method)
    if isinstance(graph, Search):
        return oriented(graph, where, get_backend(backend))
    graph, chosen = _checked(graph), get_backend(backend)
    group = indexed(automorphism_group(graph, backend=chosen))
    edges = _in_order(graph, group.generators)
    directions = Assignments(group, 2, sites=edge_sites(graph.n, edges, DIRECTIONS))
    tree = AssignmentTree(directions, RowLayout.of_arcs(edges, graph.n))
    if graph.colors is None and graph.edge_colors is None:
        return Search(tree, _Orientations(graph, group.order, chosen), where=where)
    return Search(tree, _ColoredOrientations(graph, directions, chosen), where=where)


def _checked(graph: Any) -> Graph:
    if is_foreign(graph):
        graph = Graph.from_networkx(graph)
    if not isinstance(graph, Graph):
        raise UnsupportedTypeError(f"graph must be a Graph or a networkx graph, not {shown(graph)}")
    check_width("vertices", graph.n)
    if graph.directed:
        raise InputError("the graph to orient is directed already")
    for (u, v), copies in Counter(graph.edges).items():
        if u == v or copies > 1:
            flaw = "a loop" if u == v else "a repeated edge"
            ends = graph.nodes[u], graph.nodes[v]
            raise InputError(f"the graph to orient must be simple, but has {flaw}: {shown(ends)}")
    return graph


def _in_order(graph: Graph, generators: list[IntArray]) -> IntArray:
    """Edges among the least nodes first, so that images differ soon; but fixed ones last."""
    ranks = PointOrder.of(graph.nodes).ranks(graph.n)
    edges = np.take_along_axis(graph.edge_array, ranks[graph.edge_array].argsort(), axis=1)
    is_fixed = np.ones(len(edges), bool)
    for g in generators:
        is_fixed &= (g[edges] == edges).all(axis=1)
    return edges[np.lexsort([*ranks[edges].T, is_fixed])]


def _digraphs(graph: Graph, results: Rows) -> Iterator[Graph]:
    edges = graph.edge_array
    is_upward = results[:, edges[:, 0], np.newaxis] >> edges[:, 1:] & 1
    return (redirected(graph, np.where(up, edges, edges[:, ::-1])) for up in is_upward)


class _OfOneGraph(Family[Graph]):
    graph: Graph
    order: int

    def relabelings(self, results: Batch) -> int:
        return self.order

    def objects(self, results: Batch) -> Iterable[Graph]:
        return _digraphs(self.graph, results)

    @lazy
    def point_order(self) -> PointOrder:
        return PointOrder.of(self.graph.nodes)

    def sorted_arguments(self) -> dict[str, Any]:
        graph = self.graph
        ranks = self.point_order.ranks(graph.n)
        return {"graph": renumbered(graph, ranks, [graph.nodes[v] for v in inverse(ranks)])}


class _Orientations(_OfOneGraph, GraphFamily):
    def __init__(self, graph: Graph, order: int, backend: Backend) -> None:
        symmetries = NodeSymmetries(backend, directed=True)
        super().__init__(f"orientations({graph!r})", symmetries, 1 << len(graph.edges))
        self.graph, self.order = graph, order


class _ColoredOrientations(_OfOneGraph):
    """No `GraphFamily`, since the adjacency matrices do not say all."""

    results_are_masks = True

    def __init__(self, graph: Graph, directions: Assignments, backend: Backend) -> None:
        super().__init__(f"orientations({graph!r})", 1 << len(graph.edges))
        self.graph, self.order, self.backend = graph, directions.group.order, backend
        self._directions = directions

    def group_orders(self, results: Batch) -> Orders:
        sites, one_by_one = self._directions.sites, super().group_orders
        are_turned = results[:, ints(sites.heads)] >> ints(sites.tails) & 1
        known = self._directions.orders(are_turned)
        return filled_in(known, lambda places: one_by_one(results[places]))
