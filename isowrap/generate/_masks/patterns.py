"""The small graphs that a search forbids, checked and reduced to bit masks."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias, cast

from isowrap._base.checks import shown
from isowrap._graph.graph import Graph, is_foreign, is_networkx
from isowrap._runtime.jit import Ints
from isowrap.errors import InputError, LimitError, UnsupportedTypeError
from isowrap.generate._masks.bits import first_component

MOST_PATTERN_VERTICES = 16

Pattern: TypeAlias = tuple[int, ...]  # the neighbors of each vertex, or the heads of its arcs


class Forbidden(NamedTuple):
    """Patterns that a result has neither as a subgraph, nor as an induced one."""

    subgraphs: tuple[Pattern, ...] = ()
    induced: tuple[Pattern, ...] = ()

    def within(self, n: int) -> "Forbidden":
        """The same condition on graphs of n vertices, in a form that bites sooner.

        A pattern that does not fit is no condition. In one that fits, isolated vertices always
        find room, unless it must be induced.
        """
        subgraphs, induced = ([each for each in kind if len(each) <= n] for kind in self)
        return Forbidden(_distinct(map(_without_isolated, subgraphs)), _distinct(induced))

    @property
    def is_avoidable(self) -> bool:
        """False if a single vertex is forbidden."""
        return all(len(pattern) > 1 for pattern in self.subgraphs + self.induced)

    @property
    def bicliques(self) -> list[tuple[int, int]]:
        """Pairs (s, t) for which the complete bipartite graph holds one of the subgraphs."""
        sides = [found for found in map(_sides, self.subgraphs) if found]
        return sorted({*sides, *((t, s) for s, t in sides)})

    def without_cycle(self, length: int) -> "Forbidden":
        """The patterns other than that cycle."""
        kinds = (tuple(each for each in kind if not _is_cycle(each, length)) for kind in self)
        return Forbidden(*kinds)

    def options(self) -> dict[str, object]:
        """The patterns as they stand in the name of a search."""
        texts = [", ".join(map(_text, kind)) for kind in self]
        names = "forbid", "forbid_induced"
        return {name: f"[{text}]" for name, text in zip(names, texts, strict=True) if text}


def checked_patterns(forbid: Any, forbid_induced: Any, directed: bool = False) -> Forbidden:
    """The two arguments, each a collection of graphs or one graph."""
    return Forbidden(
        _patterns("forbid", forbid, directed), _patterns("forbid_induced", forbid_induced, directed)
    )


def complement(pattern: Pattern) -> Pattern:
    everything = (1 << len(pattern)) - 1
    return tuple(everything ^ 1 << vertex ^ row for vertex, row in enumerate(pattern))


def arcs(pattern: Pattern) -> list[tuple[int, int]]:
    """The arcs; an edge gives two."""
    vertices = range(len(pattern))
    return [(tail, head) for tail in vertices for head in vertices if pattern[tail] >> head & 1]


def _patterns(name: str, value: Any, directed: bool) -> tuple[Pattern, ...]:
    if isinstance(value, Graph) or is_foreign(value):
        value = [value]
    if not isinstance(value, Iterable) or isinstance(value, str | bytes):
        raise UnsupportedTypeError(f"{name} must be a list of graphs, not {shown(value)}")
    return _distinct(_pattern(f"{name}[{i}]", graph, directed) for i, graph in enumerate(value))


def _pattern(name: str, graph: Any, directed: bool) -> Pattern:
    if is_foreign(graph):
        graph = Graph.from_networkx(graph, *_color_names(graph))
    if not isinstance(graph, Graph):
        raise UnsupportedTypeError(
            f"{name} must be a Graph or a networkx graph, not {shown(graph)}"
        )
    if graph.n > MOST_PATTERN_VERTICES:
        raise LimitError(
            f"{name} is too large: a pattern has at most {MOST_PATTERN_VERTICES} vertices, "
            f"not {graph.n}"
        )
    if objection := _objection(graph, directed):
        raise InputError(f"{name} {objection}")
    rows = [0] * graph.n
    for tail, head in graph.edges:
        rows[tail] |= 1 << head
        rows[head] |= (not directed) << tail
    return tuple(rows)


def _objection(graph: Graph, directed: bool) -> str | None:
    if not graph.n:
        return "has no vertices, so every graph contains it"
    if graph.directed and not directed:
        return "is directed, but these graphs are not"
    if directed and not graph.directed:
        return "is undirected, but a pattern for digraphs must be directed"
    if any(color is not None for color in (*(graph.colors or ()), *(graph.edge_colors or ()))):
        return "is colored, but these graphs have no colors"
    if any(tail == head for tail, head in graph.edges):
        return "has a loop, but these graphs have none"
    if len(set(graph.edges)) < len(graph.edges):
        return "has a repeated edge, but these graphs have none"
    return None


def _color_names(graph: Any) -> list[str | None]:
    """For a foreign graph's vertices and its edges, the attribute "color" if they have it.

    Other attributes, such as the sides of a bipartite graph, are ignored as everywhere.
    """
    if is_networkx(graph):
        views = graph.nodes(data=True), graph.edges(data=True)
        names = [{name for item in view for name in item[-1]} for view in views]
    else:
        names = [graph.vs.attributes(), graph.es.attributes()]
    return ["color" if "color" in found else None for found in names]


def _without_isolated(pattern: Pattern) -> Pattern:
    kept = sorted({end for arc in arcs(pattern) for end in arc}) or [0]
    return tuple(
        sum((pattern[tail] >> head & 1) << place for place, head in enumerate(kept))
        for tail in kept
    )


def _is_cycle(pattern: Pattern, length: int) -> bool:
    everything = (1 << length) - 1
    has_degrees = [row.bit_count() for row in pattern] == [2] * length
    return has_degrees and first_component(cast(Ints, pattern), 0, everything) == everything


def _sides(pattern: Pattern) -> tuple[int, int] | None:
    """The sizes of two sides that every edge joins, if there are such."""
    pairs, side = arcs(pattern), {0: False}
    while len(side) < len(pattern):
        reached = {
            head: not side[tail] for tail, head in pairs if tail in side and head not in side
        }
        side |= reached or {min(set(range(len(pattern))) - set(side)): False}
    if not pairs or any(side[tail] == side[head] for tail, head in pairs):
        return None
    return sum(side.values()), len(pattern) - sum(side.values())


def _distinct(patterns: Iterable[Pattern]) -> tuple[Pattern, ...]:
    return tuple(sorted(set(patterns), key=lambda pattern: (len(pattern), pattern)))


def _text(pattern: Pattern) -> str:
    return f"<{' '.join(map(str, pattern))}>"
