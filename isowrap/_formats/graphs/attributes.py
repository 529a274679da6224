"""Graphs whose nodes and edges have named attributes, as in GraphML, GEXF, GML and Pajek."""

import itertools
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from isowrap._base.checks import shown
from isowrap._formats.graphs.common import any_graph, named, require_plain, spelled_names
from isowrap._formats.graphs.pairs import skip_attributes
from isowrap._formats.io.options import Options
from isowrap._formats.io.source import Source
from isowrap._graph.graph import Graph

# Attributes of the graph by which a file of ours says where its colors are.
_NODE_LABEL, _EDGE_LABEL = "isowrapNodeLabel", "isowrapEdgeLabel"
_STRUCTURAL = ("id", "source", "target", "key")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


class Link(NamedTuple):
    line: int | None
    tail: Hashable
    head: Hashable
    directed: bool
    attributes: Mapping[str, Any]


class Listing:
    """The nodes and edges of one graph, as a file lists them.

    Attributes stay as they were found. Only those that color the graph pass through `decode`, so
    no other can cause a refusal.
    """

    def __init__(
        self, source: Source, line: int | None, decode: Callable[[Any], Any] = lambda value: value
    ) -> None:
        self.source, self.line, self.decode = source, line, decode
        self.directed = False  # counts only if there are no edges to say so
        # The attributes that color the graph unless the user names others.
        self.node_label: Any = None
        self.edge_label: Any = None
        self.labels_are_names = False
        self.usual_weight: int | None = None  # of an edge for which the file gives none
        self.nodes: dict[Hashable, Mapping[str, Any]] = {}
        self.edges: list[Link] = []

    def take_notes(self, attributes: Mapping[str, Any]) -> None:
        """Follow the attributes of the graph itself, if they say where its colors are."""
        if _NODE_LABEL in attributes:
            self.node_label = self.decode(attributes[_NODE_LABEL])
        if _EDGE_LABEL in attributes:
            self.edge_label = self.decode(attributes[_EDGE_LABEL])

    def add_node(self, line: int | None, key: Hashable, attributes: Mapping[str, Any]) -> None:
        if key is None or key in self.nodes:
            raise self.source.error(line, "the node has no id of its own")
        self.nodes[key] = attributes

    def graph(self, names: Sequence[Hashable]) -> Graph:
        """The graph, colored by the attributes that the user or the file names."""
        source, options = self.source, self.source.options
        n = source.vertices(len(self.nodes), self.line)
        index = {key: place for place, key in enumerate(self.nodes)}
        for edge in self.edges:
            for end in (edge.tail, edge.head):
                if end not in index:
                    cause = f"the edge ends at {shown(end)}, which is not a node"
                    raise source.error(edge.line, cause)
        directed, edges = _of_one_sort(source, self.edges, self.directed)
        colors = self._labels(
            "node", options.node_label or self.node_label, list(self.nodes.values())
        )
        edge_colors = self._labels(
            "edge", options.edge_label or self.edge_label, [edge.attributes for edge in edges]
        )
        pairs = [(index[edge.tail], index[edge.head]) for edge in edges]
        with source.blaming(self.line):
            return named(Graph(n, pairs, colors, edge_colors, directed), names)

    def _labels(self, thing: str, name: Any, records: list[Mapping[str, Any]]) -> list[Any] | None:
        unused = set(itertools.chain.from_iterable(records)) - {name, *_STRUCTURAL}
        if thing == "node" and self.labels_are_names:
            unused.discard("label")
        if self.usual_weight and all(x.get("weight") == self.usual_weight for x in records):
            unused.discard("weight")
        if unused:
            skip_attributes(self.source, self.line, thing)
        if name is None or not records:
            return None
        if not isinstance(name, str) or not any(name in record for record in records):
            known = ", ".join(sorted({str(key) for record in records for key in record})[:20])
            cause = f"no {thing} has the attribute {shown(name)}; there are: {known or 'none'}"
            raise self.source.error(None, cause)
        return [self.decode(record[name]) if name in record else None for record in records]


def _of_one_sort(source: Source, edges: list[Link], directed: bool) -> tuple[bool, list[Link]]:
    """Whether the graph is directed, and its edges. Mixed ones become arcs only on request."""
    sorts = {edge.directed for edge in edges}
    if len(sorts) < 2:
        return next(iter(sorts), directed), edges
    if source.options.kind != "digraph":
        raise source.error(
            next(edge.line for edge in edges if edge.directed != edges[0].directed),
            "the graph mixes arcs and undirected edges; to read each edge as two opposite arcs, "
            f"use {source.options.spelled('kind', 'digraph')}",
        )
    return True, edges + [
        edge._replace(tail=edge.head, head=edge.tail)
        for edge in edges
        if not edge.directed and edge.tail != edge.head
    ]


def as_numbers(names: Sequence[Any]) -> Sequence[Any]:
    """The names as integers, if all of them spell one."""
    if all(isinstance(name, str) and _PLAIN_INTEGER.fullmatch(name) for name in names):
        return [int(name) for name in names]
    return names


def best_names(listing: Listing) -> Sequence[Any]:
    """The nodes' labels if these tell them apart, else their ids. The listing notes which."""
    labels = [attributes.get("label") for attributes in listing.nodes.values()]
    are_texts = all(isinstance(label, str) for label in labels)
    listing.labels_are_names = are_texts and len(set(labels)) == len(labels)
    return as_numbers(labels if listing.labels_are_names else list(listing.nodes))


def to_networkx(x: Any, options: Options) -> Any:
    """The graph for networkx's writers, with a note of the attributes that hold its colors."""
    import networkx as nx

    graph = any_graph(x)
    require_plain(graph.colors)
    require_plain(graph.edge_colors)
    node_label, edge_label = options.node_label or "color", options.edge_label or "color"
    names = dict(zip(graph.nodes, spelled_names(graph.nodes), strict=True))
    G = nx.relabel_nodes(graph.to_networkx(node_label, edge_label), names)
    if graph.colors:
        G.graph[_NODE_LABEL] = node_label
    if graph.edge_colors:
        G.graph[_EDGE_LABEL] = edge_label
    return G
