"""Small graphs by their usual names, such as ``K4``, ``K1,3``, ``2K2``, ``P3+K1`` or ``co-C7``."""

import re
from typing import Any

import networkx as nx

from isowrap._graph.graph import Graph
from isowrap.errors import InputError, LimitError

_PART = r"([1-9]\d?)?(?:([KCP])([1-9]\d?)|K([1-9]\d?),([1-9]\d?))"
_MOST_VERTICES = 200
_KINDS = {"K": nx.complete_graph, "C": nx.cycle_graph, "P": nx.path_graph}


def named_graph(name: str, directed: bool) -> Graph | None:
    """The graph of this name, or None if it is no name.

    A number counts vertices. Directed paths and cycles run one way, ``K2,3`` has arcs from its
    first side to its second, and ``K3`` has all six.
    """
    body = name.removeprefix("co-")
    parts = []
    for text in body.split("+"):
        if not (match := re.fullmatch(_PART, text)):
            return None
        copies, kind, size, left, right = match.groups()
        if kind == "C" and int(size) < 3 - directed:
            raise InputError(f"there is no cycle {text}: it has too few vertices")
        empty: Any = nx.DiGraph() if directed else nx.Graph()
        if kind:
            part = _KINDS[kind](int(size), empty)
        else:
            part = nx.empty_graph(int(left) + int(right), empty)
            part.add_edges_from(nx.complete_bipartite_graph(int(left), int(right)).edges)
        parts += [part] * int(copies or 1)
        if sum(map(len, parts)) > _MOST_VERTICES:
            raise LimitError(f"{name} is too large to go by a name")
    whole = nx.disjoint_union_all(parts)
    return Graph.from_networkx(whole if body == name else nx.complement(whole))
