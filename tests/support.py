"""Brute force and random relabeling, written without the code under test."""

import itertools
from collections import Counter

import isowrap as iw


def labeled_graphs(n):
    pairs = list(itertools.combinations(range(n), 2))
    for mask in range(1 << len(pairs)):
        yield iw.Graph(n, [pair for bit, pair in enumerate(pairs) if mask >> bit & 1])


def image(graph, mapping):
    """The colors and the multiset of labeled edges that a vertex mapping gives."""
    colors = graph.colors or [None] * graph.n
    labels = graph.edge_colors or [None] * len(graph.edges)
    pair = tuple if graph.directed else frozenset
    edges = Counter(
        (pair((mapping[u], mapping[v])), label)
        for (u, v), label in zip(graph.edges, labels, strict=True)
    )
    return {mapping[v]: color for v, color in enumerate(colors)}, edges


def is_isomorphism(a, b, mapping):
    return image(a, mapping) == image(b, range(b.n))


def brute_automorphisms(graph):
    own = image(graph, range(graph.n))
    return [p for p in itertools.permutations(range(graph.n)) if image(graph, p) == own]


def shuffled(graph, rng):
    """A copy with its vertices renamed and its edges listed in another order."""
    position = rng.sample(range(graph.n), graph.n)
    order = rng.sample(range(len(graph.edges)), len(graph.edges))
    edges = [(position[graph.edges[i][0]], position[graph.edges[i][1]]) for i in order]
    colors = graph.colors and dict(zip(position, graph.colors, strict=True))
    labels = graph.edge_colors and [graph.edge_colors[i] for i in order]
    return iw.Graph(graph.n, edges, colors, labels, graph.directed)
