"""Graphs labeled together get what they get alone."""

import random
from itertools import combinations

import numpy as np

import isowrap as iw
from isowrap._graph.colored import GraphBatch
from isowrap.backends import ColoredGraph, get_backend
from isowrap.backends._batch import labelings, quick_labelings


def random_graph(n, rng):
    edges = [pair for pair in combinations(range(n), 2) if rng.random() < 2 / n]
    return ColoredGraph(n, edges, [rng.choice([-7, 3]) for _ in range(n)])


def batch_of(graphs, rng):
    bounds = np.cumsum([0] + [graph.n for graph in graphs])
    edges = np.concatenate([g.edges + start for g, start in zip(graphs, bounds, strict=False)])
    shuffled = edges[rng.sample(range(len(edges)), len(edges))]
    return GraphBatch(bounds, shuffled, np.concatenate([graph.colors for graph in graphs]))


def form(graph, position):
    edges = {frozenset(edge) for edge in position[graph.edges].tolist()}
    return edges, dict(zip(position.tolist(), graph.colors.tolist(), strict=True))


def test_forms_and_groups_are_the_backends_own(backend):
    rng, chosen = random.Random(1), get_backend()
    graphs = [random_graph(n, rng) for n in [0, 1, 2, 0, 5, 9, 9, 14, 40, 0]]
    batch = batch_of(graphs, rng)
    positions = np.split(labelings(batch, chosen), batch.bounds[1:-1])
    groups = map(chosen.automorphisms, batch.graphs())
    for graph, position, group in zip(graphs, positions, groups, strict=True):
        alone = np.array(chosen.canonical_labeling(graph), dtype=int)
        assert form(graph, position) == form(graph, alone)
        assert group.order == chosen.automorphisms(graph).order


def test_quick_forms_do_not_depend_on_the_company():
    rng, auto = random.Random(2), iw.backends.get_backend("auto")
    graph, large = random_graph(60, rng), random_graph(140, rng)
    alone = quick_labelings(batch_of([graph], rng), auto)
    together = quick_labelings(batch_of([graph, large], rng), auto)[:60]
    assert form(graph, alone) == form(graph, together)
