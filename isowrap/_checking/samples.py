"""Graphs as a check presents them, and their random copies, near misses and parts."""

import random
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from isowrap._base.lazy import lazy
from isowrap._graph.colored import ColoredGraph
from isowrap._graph.graph import Graph
from isowrap._graph.labeled import LabeledGraph
from isowrap._labeling.canonical import automorphism_group, certificate

#: Two ends and a color, which is None where there are none.
Edge: TypeAlias = tuple[int, int, Hashable]

_Change: TypeAlias = Callable[["Sample", list[Edge], random.Random], "Sample"]

FEATURES = ("colors", "edge_colors", "directed", "loops", "parallel")


@dataclass(frozen=True, eq=False)
class Sample:
    """A graph with its edges in one order and each edge written one way round."""

    colors: Sequence[Hashable]
    edges: Sequence[Edge]
    directed: bool = False
    #: For a copy, the sample that it is a copy of, and where each vertex of that one has gone.
    original: "Sample | None" = None
    position: Sequence[int] | None = None

    @classmethod
    def of(cls, graph: Graph) -> "Sample":
        labels = graph.edge_colors or [None] * len(graph.edges)
        edges = [(u, v, label) for (u, v), label in zip(graph.edges, labels, strict=True)]
        return cls(graph.colors or [None] * graph.n, edges, graph.directed)

    @classmethod
    def of_colored(cls, graph: ColoredGraph) -> "Sample":
        colors = graph.colors.tolist() if len(graph.cells) > 1 else [None] * graph.n
        return cls(colors, [(u, v, None) for u, v in graph.edges.tolist()])

    @classmethod
    def of_labeled(cls, graph: LabeledGraph) -> "Sample":
        pairs = zip(graph.edges.tolist(), graph.labels.tolist(), strict=True)
        return cls(graph.colors.tolist(), [(u, v, x) for (u, v), x in pairs], graph.directed)

    @property
    def n(self) -> int:
        return len(self.colors)

    @property
    def size(self) -> tuple[int, int]:
        return self.n, len(self.edges)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return [(u, v) for u, v, _ in self.edges]

    @lazy
    def graph(self) -> Graph:
        labels = [label for _, _, label in self.edges]
        return Graph(
            self.n, self.pairs, _unless_blank(self.colors), _unless_blank(labels), self.directed
        )

    @lazy
    def degrees(self) -> tuple[int, ...]:
        """The sorted degrees."""
        counts = Counter(end for edge in self.edges for end in edge[:2])
        return tuple(sorted(counts[vertex] for vertex in range(self.n)))

    @lazy
    def key(self) -> bytes:
        """Equal exactly for isomorphic samples."""
        return self.original.key if self.original else certificate(self.graph, backend="auto")

    @lazy
    def order(self) -> int:
        """The order of its group."""
        return (
            self.original.order
            if self.original
            else automorphism_group(self.graph, backend="auto").order
        )

    @property
    def features(self) -> list[str]:
        """Those of `FEATURES` that it has."""
        links = [(u, v) if self.directed else (min(u, v), max(u, v)) for u, v in self.pairs]
        has = (
            any(color is not None for color in self.colors),
            any(label is not None for _, _, label in self.edges),
            self.directed,
            any(u == v for u, v in links),
            len(set(links)) < len(links),
        )
        return [feature for feature, is_there in zip(FEATURES, has, strict=True) if is_there]

    def changed(self, **fields: Any) -> "Sample":
        return replace(self, original=None, position=None, **fields)

    def renumbered(self, position: Sequence[int]) -> "Sample":
        """The copy in which vertex v is ``position[v]``."""
        colors = [self.colors[v] for v in sorted(range(self.n), key=position.__getitem__)]
        edges = [(position[u], position[v], label) for u, v, label in self.edges]
        return Sample(colors, edges, self.directed, self, position)

    def copies(self, count: int, rng: random.Random) -> list["Sample"]:
        return [self._shuffled(rng) for _ in range(count)]

    def _shuffled(self, rng: random.Random) -> "Sample":
        """A copy with its vertices, its edges and their ends in random order."""
        copy = self.renumbered(rng.sample(range(self.n), self.n))
        edges = [
            (u, v, label) if self.directed or rng.random() < 0.5 else (v, u, label)
            for u, v, label in copy.edges
        ]
        rng.shuffle(edges)
        return replace(copy, edges=edges)

    def without(self, vertices: Collection[int]) -> "Sample":
        """What is left when these vertices go. The others keep their order."""
        kept = {v: place for place, v in enumerate(v for v in range(self.n) if v not in vertices)}
        edges = [(kept[u], kept[v], x) for u, v, x in self.edges if u in kept and v in kept]
        return Sample([self.colors[v] for v in kept], edges, self.directed)

    def link(self, edge: Edge) -> Edge:
        """The edge written in the one way that equal edges share."""
        u, v, label = edge
        return edge if self.directed or u <= v else (v, u, label)


def _unless_blank(labels: Sequence[Hashable]) -> Sequence[Hashable] | None:
    return labels if any(label is not None for label in labels) else None


def side_by_side(samples: Iterable[Sample]) -> Sample:
    """The disjoint union."""
    colors: list[Hashable] = []
    edges, directed = [], False
    for sample in samples:
        edges += [(u + len(colors), v + len(colors), label) for u, v, label in sample.edges]
        colors, directed = [*colors, *sample.colors], sample.directed
    return Sample(colors, edges, directed)


def near_miss(sample: Sample, features: Collection[str], rng: random.Random) -> Sample | None:
    """The sample after one small random change that needs no other feature; None if that fails.

    Each change keeps much of what a weak certificate looks at. The result may be isomorphic.
    """
    changes: list[_Change] = [_switched, _switched, _end_moved, _edge_dropped, _vertex_added]
    changes += [change for feature in features for change in _FEATURE_CHANGES[feature]]
    try:
        missed = rng.choice(changes)(sample, list(sample.edges), rng)
    except (IndexError, ValueError):  # there are too few edges or vertices to draw from
        return None
    return missed if set(missed.features) <= set(features) else None


def _taken(edges: list[Edge], rng: random.Random) -> Edge:
    return edges.pop(rng.randrange(len(edges)))


def _switched(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    """Two edges exchange their heads, which keeps all degrees."""
    (a, b, first), (c, d, second) = _taken(edges, rng), _taken(edges, rng)
    return sample.changed(edges=[*edges, (a, d, first), (c, b, second)])


def _end_moved(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    u, _, label = _taken(edges, rng)
    return sample.changed(edges=[*edges, (u, rng.randrange(sample.n), label)])


def _edge_dropped(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    _taken(edges, rng)
    return sample.changed(edges=edges)


def _vertex_added(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    return sample.changed(colors=[*sample.colors, rng.choice(sample.colors)])


def _colors_swapped(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    colors, u = list(sample.colors), rng.randrange(sample.n)
    v = rng.choice([v for v, color in enumerate(colors) if color != colors[u]])
    colors[u], colors[v] = colors[v], colors[u]
    return sample.changed(colors=colors)


def _color_changed(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    """All vertices of one color get another, so the cells often stay as they are."""
    old, new = rng.choice(sample.colors), rng.choice(_VALUES)
    return sample.changed(colors=[new if color == old else color for color in sample.colors])


def _edge_colors_swapped(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    (a, b, first), (c, d, second) = _taken(edges, rng), _taken(edges, rng)
    return sample.changed(edges=[*edges, (a, b, second), (c, d, first)])


def _edge_color_changed(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    old, new = rng.choice(edges)[2], rng.choice(_VALUES)
    return sample.changed(edges=[(u, v, new if label == old else label) for u, v, label in edges])


def _arc_reversed(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    u, v, label = _taken(edges, rng)
    return sample.changed(edges=[*edges, (v, u, label)])


def _all_reversed(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    return sample.changed(edges=[(v, u, label) for u, v, label in edges])


def _loop_added(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    vertex = rng.randrange(sample.n)
    return sample.changed(edges=[*edges, (vertex, vertex, rng.choice(edges)[2])])


def _edge_repeated(sample: Sample, edges: list[Edge], rng: random.Random) -> Sample:
    return sample.changed(edges=[*edges, rng.choice(edges)])


_VALUES = (0, 1, 2, 3, 10, 256)
_FEATURE_CHANGES: dict[str, list[_Change]] = {
    "colors": [_colors_swapped, _color_changed],
    "edge_colors": [_edge_colors_swapped, _edge_color_changed],
    "directed": [_arc_reversed, _all_reversed],
    "loops": [_loop_added],
    "parallel": [_edge_repeated],
}
