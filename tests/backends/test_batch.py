"""Graphs labeled together get what they get alone."""

import random
from itertools import combinations

import numpy as np

import isowrap as iw
from isowrap._graph.colored import GraphBatch
from isowrap.backends import ColoredGraph, get_backend
from isowrap.backends._batch import labelings, quick_labelings
from isowrap.backends._search.partition import equitable_cells, equitable_colors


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


def varied_graph(n, rng):
    """Sparse or dense, and sometimes two copies of one graph, which refinement cannot part."""
    copies, share = rng.choice([1, 1, 2]), rng.choice([1.5 / n, 4 / n, 0.2, 0.9])
    half = max(n // copies, 1)
    edges = [pair for pair in combinations(range(half), 2) if rng.random() < share]
    edges = [(u + k * half, v + k * half) for k in range(copies) for u, v in edges]
    colors = rng.choices(range(-2, rng.choice([-1, 0, 3, 20])), k=half)
    return ColoredGraph(half * copies, edges, colors * copies)


def test_refining_together_orders_the_cells_as_refining_alone():
    rng = random.Random(3)
    graphs = [varied_graph(rng.randrange(1, 70), rng) for _ in range(150)]
    batch = batch_of([ColoredGraph(0, []), *graphs], rng)
    found = np.split(equitable_cells(batch), batch.bounds[2:-1])
    for graph, cells in zip(graphs, found, strict=True):
        colors = equitable_colors(graph)
        assert cells.tolist() == np.sort(colors).searchsorted(colors).tolist()


def test_each_graph_takes_its_own_route_through_auto():
    rng, auto = random.Random(4), get_backend("auto")
    graphs = [varied_graph(rng.randrange(46, 66), rng) for _ in range(90)]
    ring = [(v, (v + 1) % 50) for v in range(50)]
    graphs += [ColoredGraph(50, edges, rng.choices([0, 1], k=50)) for edges in (ring, [])]
    batch = batch_of(graphs, rng)
    positions = np.split(labelings(batch, auto), batch.bounds[1:-1])
    for graph, position in zip(graphs, positions, strict=True):
        assert form(graph, position) == form(graph, np.array(auto.canonical_labeling(graph)))


def test_quick_forms_do_not_depend_on_the_company():
    rng, auto = random.Random(2), iw.backends.get_backend("auto")
    graph, large = random_graph(60, rng), random_graph(140, rng)
    alone = quick_labelings(batch_of([graph], rng), auto)
    together = quick_labelings(batch_of([graph, large], rng), auto)[:60]
    assert form(graph, alone) == form(graph, together)
