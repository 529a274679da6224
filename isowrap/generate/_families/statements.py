"""What the arguments of each family ask of an object, for `find` to check what it returns.

Each function takes the finished object and the arguments as the user gave them, and says for each
argument whether the object meets it. None shares a test with the searches.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from operator import eq
from typing import Any, TypeAlias

import numpy as np

from isowrap._graph.graph import Graph
from isowrap._runtime import deadline
from isowrap.generate._masks.patterns import Pattern, checked_patterns
from isowrap.generate._search.filters import Batched
from isowrap.generate._search.search import Search, stated_plan

Verdicts: TypeAlias = dict[str, object]


def graphs(x: Graph, asked: Any) -> Verdicts:
    import networkx as nx

    graph, edges = x.to_networkx(), asked.edges
    degrees = [degree for _, degree in graph.degree]
    ends = [0, None] if edges is None or isinstance(edges, str) else np.broadcast_to(edges, 2)
    return _constrained(x, asked) | {
        "edges": _within([len(x.edges)], *ends),
        "the degrees": _within(degrees, asked.min_degree, asked.max_degree),
        "connected": not asked.connected or nx.number_connected_components(graph) == 1,
        "biconnected": not asked.biconnected or (x.n > 2 and nx.is_biconnected(graph)),
        "bipartite": not asked.bipartite or nx.is_bipartite(graph),
        "planar": not asked.planar or nx.is_planar(graph),
        "the girth": nx.girth(graph) >= max(asked.girth, 3 + bool(asked.triangle_free)),
    }


def digraphs(x: Graph, asked: Any) -> Verdicts:
    import networkx as nx

    graph, arcs = x.to_networkx(), set(x.edges)
    ins, outs = ([degree for _, degree in view] for view in (graph.in_degree, graph.out_degree))
    return _constrained(x, asked) | {
        "the in-degrees": _within(ins, asked.min_in_degree, asked.max_in_degree),
        "the out-degrees": _within(outs, asked.min_out_degree, asked.max_out_degree),
        "oriented": not asked.oriented or not any((v, u) in arcs for u, v in arcs),
        "acyclic": not asked.acyclic or nx.is_directed_acyclic_graph(graph),
    }


def trees(x: Graph, asked: Any) -> Verdicts:
    import networkx as nx

    return {"n": x.n == asked.n, "a tree": nx.is_tree(x.to_networkx())}


def tournaments(x: Graph, asked: Any) -> Verdicts:
    return {"a tournament": _pairs(x.edges) == _pairs(combinations(range(asked.n), 2))}


def posets(x: Graph, asked: Any) -> Verdicts:
    rows = _rows(x)
    is_order = all(u != v and not rows[v] & ~rows[u] for u, v in x.edges)
    return {"n": x.n == asked.n, "an order": is_order}


def multigraphs(x: Graph, asked: Any) -> Verdicts:
    most = asked.max_multiplicity
    return {"n": x.n == asked.n, "max_multiplicity": _within(_pairs(x.edges).values(), 0, most)}


def graphs_with_degrees(x: Graph, asked: Any) -> Verdicts:
    degrees = [row.bit_count() for row in _rows(x)]
    return {"simple": _is_simple(x), "degrees": degrees == list(asked.degrees)}


def matrices(x: Any, asked: Any) -> Verdicts:
    array = np.asarray(x.array)
    return {
        "the shape": array.shape == (asked.rows, asked.columns),
        "row_sum": asked.row_sum is None or (array.sum(axis=1) == asked.row_sum).all(),
        "column_sum": asked.column_sum is None or (array.sum(axis=0) == asked.column_sum).all(),
    }


def set_systems(x: Any, asked: Any) -> Verdicts:
    blocks = list(map(frozenset, x.blocks))
    return {
        "the size": (len(x.points), len(blocks)) == (asked.points, asked.blocks),
        "block_size": asked.block_size is None or {*map(len, blocks)} <= {asked.block_size},
        "repeats": asked.repeats or len(set(blocks)) == len(blocks),
    }


def designs(x: Any, asked: Any) -> Verdicts:
    covered = _pairs(pair for block in x.blocks for pair in combinations(block, 2))
    wanted = _pairs([*combinations(range(asked.v), 2)] * asked.lam)
    return {"k": {*map(len, x.blocks)} <= {asked.k}, "lam": covered == wanted}


def codes(x: Any, asked: Any) -> Verdicts:
    words = np.asarray(x.words).reshape(len(x.words), asked.length)
    distances = ((u != v).sum() for u, v in combinations(words, 2))
    return {
        "size": len(words) == asked.size,
        "q": _within(words.ravel().tolist(), 0, asked.q - 1),
        "distance": _within(distances, asked.distance, None),
    }


def subsets(x: Any, asked: Any) -> Verdicts:
    return {"size": len(set(x)) == asked.size, "prune": _passes(asked.prune, x)}


def colorings(x: Any, asked: Any) -> Verdicts:
    return _colored(list(x.values()), asked) | {"prune": _passes(asked.prune, x)}


def colored_graphs(x: Graph, asked: Any) -> Verdicts:
    return _of_search(Graph(x.n, x.edges, directed=x.directed), asked.search) | _colored(
        x.colors or (), asked
    )


def orientations(x: Graph, asked: Any) -> Verdicts:
    verdicts: Verdicts = {"one direction": _within(_pairs(x.edges).values(), 1, 1)}
    if isinstance(asked.graph, Search):
        verdicts |= _of_search(Graph(x.n, x.edges), asked.graph)
    return verdicts


def _of_search(x: Graph, search: Search[Graph]) -> Verdicts:
    call = stated_plan(search).call
    return dict(call.check(x)) if call and call.check else {}


def _colored(colors: Sequence[Any], asked: Any) -> Verdicts:
    counts = asked.counts
    wanted = counts if counts is None or isinstance(counts, Mapping) else dict(enumerate(counts))
    return {
        "k": _within(colors, 0, asked.k - 1),
        "counts": wanted is None or Counter(colors) == Counter(wanted),
    }


def molecules(x: Any, asked: Any) -> Verdicts:
    """Here `asked` has the arguments as they were read: atoms, ranges, and fragments' forms."""
    import networkx as nx

    def graph_of(elements: Sequence[str], bonds: Iterable[tuple[int, int, int]]) -> Any:
        graph: Any = nx.Graph()
        graph.add_nodes_from((atom, {"element": each}) for atom, each in enumerate(elements))
        graph.add_weighted_edges_from(bonds)
        return graph

    def occurs(fragment: Any) -> bool:
        forms = (graph_of(fragment.elements, bonds) for bonds in fragment.forms)
        matcher: Any = nx.isomorphism.GraphMatcher
        return any(matcher(graph, form, eq, eq).subgraph_is_monomorphic() for form in forms)

    graph, atoms = graph_of(x.elements, x.bonds), list(enumerate(x.hydrogens))
    rings = Counter(map(len, nx.simple_cycles(graph, max(asked.rings, default=0))))
    valences = [graph.degree(atom, "weight") + hydrogens for atom, hydrogens in atoms]
    return {
        "formula": Counter(x.elements) + Counter(H=sum(x.hydrogens)) == Counter(asked.atoms),
        "valences": valences == [asked.valences[element] for element in x.elements],
        "neighbors": all(0 <= hydrogens <= 4 - graph.degree(atom) for atom, hydrogens in atoms),
        "connected": nx.is_connected(graph),
        "max_bond": _within((order for *_, order in x.bonds), 1, asked.max_bond),
        "rings": all(_within([rings[length]], *ends) for length, ends in asked.rings.items()),
        "planar": not asked.planar or nx.is_planar(graph),
        "require": all(map(occurs, asked.require)),
        "forbid": not any(map(occurs, asked.forbid)),
    }


def _constrained(x: Graph, asked: Any) -> Verdicts:
    rows, patterns = _rows(x), checked_patterns(asked.forbid, asked.forbid_induced, x.directed)
    return {
        "n": x.n == asked.n,
        "simple": _is_simple(x),
        "forbid": not any(_contains(rows, each, False) for each in patterns.subgraphs),
        "forbid_induced": not any(_contains(rows, each, True) for each in patterns.induced),
        "prune": _passes(asked.prune, x),
    }


def _passes(prune: Any, x: Any) -> bool:
    if isinstance(prune, Batched):
        return not isinstance(x, Graph) or bool(prune(np.array([_rows(x)], np.int64))[0])
    return prune is None or bool(prune(x))


def _within(values: Iterable[Any], low: Any, high: Any) -> bool:
    return all(low <= value and (high is None or value <= high) for value in values)


def _pairs(edges: Iterable[Sequence[Any]]) -> Counter[frozenset[Any]]:
    return Counter(map(frozenset, edges))


def _is_simple(x: Graph) -> bool:
    arcs = sum(row.bit_count() for row in _rows(x))
    return arcs == len(x.edges) * (2 - x.directed) and all(u != v for u, v in x.edges)


def _rows(x: Graph) -> list[int]:
    rows = [0] * x.n
    for tail, head in x.edges:
        rows[tail] |= 1 << head
        rows[head] |= (not x.directed) << tail
    return rows


def _contains(rows: Sequence[int], pattern: Pattern, is_induced: bool) -> bool:
    """By backtracking: each vertex that is placed narrows the choices for the others.

    Extremal graphs hold vast numbers of near copies, but are mostly bipartite or full of twins.
    """
    if _is_bipartite(rows) and not _is_bipartite(pattern):
        return False
    vertices = range(len(rows))
    kinds = [next(u for u in vertices if _are_twins(rows, u, v)) for v in vertices]
    later = [sum(1 << v for v in vertices if kinds[v] >= kind) for kind in kinds]
    earlier = [sum(1 << v for v in vertices if kinds[v] <= kind) for kind in kinds]
    columns = [sum((row >> v & 1) << u for u, row in enumerate(rows)) for v in vertices]
    twins = {pair for pair in combinations(range(len(pattern)), 2) if _are_twins(pattern, *pair)}

    def fitting(placed: int, image: int, other: int) -> int:
        allowed = ~(1 << image)
        for mask, (tail, head) in ((rows, (placed, other)), (columns, (other, placed))):
            if pattern[tail] >> head & 1:
                allowed &= mask[image]
            elif is_induced:
                allowed &= ~mask[image]
        if (min(placed, other), max(placed, other)) in twins:  # which may keep their order
            allowed &= later[image] if placed < other else earlier[image]
        return allowed

    def can_place(choices: dict[int, int]) -> bool:
        if not choices:
            return True
        deadline.check()
        vertex = min(choices, key=lambda each: choices[each].bit_count())
        images = {kinds[v]: v for v in vertices if choices[vertex] >> v & 1}.values()
        others = [other for other in choices if other != vertex]
        return any(
            can_place({other: choices[other] & fitting(vertex, image, other) for other in others})
            for image in images
        )

    return can_place(dict.fromkeys(range(len(pattern)), (1 << len(rows)) - 1))


def _is_bipartite(rows: Sequence[int]) -> bool:
    import networkx as nx

    pairs = ((u, v) for u, row in enumerate(rows) for v in range(len(rows)) if row >> v & 1)
    return bool(nx.is_bipartite(nx.Graph(list(pairs))))


def _are_twins(pattern: Sequence[int], u: int, v: int) -> bool:
    swapped = list(range(len(pattern)))
    swapped[u], swapped[v] = v, u
    pairs = ((a, b) for a in (u, v) for b in range(len(pattern)))
    return all(
        pattern[a] >> b & 1 == pattern[swapped[a]] >> swapped[b] & 1
        for pair in pairs
        for a, b in (pair, pair[::-1])
    )
