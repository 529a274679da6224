"""The 0/1 certificate of a tree, and the tree of a certificate.

References
----------
D. L. Kreher and D. R. Stinson, Combinatorial Algorithms (1999), section 7.3.
"""

from typing import Any, NamedTuple

from isowrap._base import events
from isowrap._base.checks import shown
from isowrap._graph.graph import Graph
from isowrap.backends._base import colored_graph, graph_from
from isowrap.backends._reduce.trees import forest_refusal
from isowrap.errors import InputError


class Relabeled(NamedTuple):
    """Event: the labels of the vertices that are left, at the start and after each round."""

    labels: dict[int, str]


def tree_certificate(G: Any) -> str:
    """A string of 0s and 1s that is equal exactly for isomorphic trees.

    Every vertex starts with the label ``01``. Each round removes the leaves, and their neighbors
    take in their labels in sorted order. What the one or two centers hold is the certificate.

    Parameters
    ----------
    G : Graph or networkx graph
        A tree without colors. For colors or forests, use ``backend="tree"``, which is also
        quicker on very deep trees: here each round copies the labels that it changes.

    Returns
    -------
    str
        Two digits for each vertex.

    See Also
    --------
    tree_from_certificate : The way back.

    Examples
    --------
    >>> import networkx as nx
    >>> tree_certificate(nx.star_graph(3))
    '00101011'
    >>> tree_certificate(nx.path_graph(4))
    '00110011'
    """
    neighbors = _tree_neighbors(graph_from(G))
    emit = events.listener()
    taken_in: dict[int, list[str]] = {vertex: [] for vertex in range(len(neighbors))}
    leaves = [vertex for vertex, around in enumerate(neighbors) if len(around) == 1]
    while True:
        if emit:
            emit(Relabeled({v: _label(parts) for v, parts in taken_in.items()}))
        if len(taken_in) <= 2:
            return "".join(sorted(_label(parts) for parts in taken_in.values()))
        new_leaves = []
        for leaf in leaves:
            (parent,) = neighbors[leaf]
            taken_in[parent].append(_label(taken_in.pop(leaf)))
            neighbors[parent].remove(leaf)
            if len(neighbors[parent]) == 1:
                new_leaves.append(parent)
        leaves = new_leaves


def tree_from_certificate(certificate: str) -> Graph:
    """The tree that has this certificate: each 0 steps down to a new vertex, each 1 back up.

    Parameters
    ----------
    certificate : str
        A result of `tree_certificate`.

    Returns
    -------
    Graph
        The tree, with its vertices numbered in the order of their 0s.

    See Also
    --------
    tree_certificate

    Examples
    --------
    >>> tree_from_certificate("00110011").edges
    ((0, 1), (2, 3), (0, 2))
    """
    if not isinstance(certificate, str) or set(certificate) != {"0", "1"}:
        raise InputError(f"a tree certificate is a string of 0s and 1s, not {shown(certificate)}")
    n, path, centers, edges = 0, list[int](), [], []
    for digit in certificate:
        if digit == "0":
            if path:
                edges.append((path[-1], n))
            else:
                centers.append(n)
            path.append(n)
            n += 1
        elif path:
            path.pop()
        else:
            raise InputError(f"in the certificate {shown(certificate)}, a 1 has no 0 to close")
    if path:
        raise InputError(f"in the certificate {shown(certificate)}, a 0 is never closed by a 1")
    if len(centers) > 2:
        raise InputError(f"the certificate has {len(centers)} centers, but a tree has one or two")
    return Graph(n, [*edges, centers] if len(centers) == 2 else edges)


def _label(parts: list[str]) -> str:
    return "".join(["0", *sorted(parts), "1"])


def _tree_neighbors(graph: Graph) -> list[set[int]]:
    if graph.colors is not None:
        raise InputError('tree_certificate takes no colors; use backend="tree" for colored trees')
    simple = colored_graph(graph, "tree_certificate takes")
    reason = forest_refusal(simple)
    if reason is None and len(simple.edges) != simple.n - 1:
        reason = "is not connected" if simple.n else "has no vertices"
    if reason is not None:
        raise InputError(f"tree_certificate takes a tree, but this graph {reason}")
    return list(map(set, simple.neighbors))
