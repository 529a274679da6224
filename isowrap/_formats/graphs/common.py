"""What the readers and writers of graphs share."""

from collections.abc import Hashable, Sequence
from typing import Any

from isowrap._base.arrays import ints
from isowrap._base.checks import shown
from isowrap._formats.io.format import CannotHoldError
from isowrap._formats.io.source import Source
from isowrap._graph.graph import (
    Graph,
    edge_labels,
    has_parallel_edges,
    trusted_graph,
    vertex_labels,
    with_labels,
    with_names,
)


def graph_with(x: Any, *features: str) -> Graph:
    """The object, if it is a graph that has no features but these."""
    graph = any_graph(x)
    tails, heads = graph.edge_array.T
    present = {
        "directed edges": graph.directed,
        "vertex colors": graph.colors is not None,
        "edge colors": graph.edge_colors is not None,
        "loops": bool((tails == heads).any()),
        "parallel edges": has_parallel_edges(graph),
    }
    if lost := [name for name, found in present.items() if found and name not in features]:
        raise CannotHoldError(" or ".join(lost))
    return graph


def any_graph(x: Any) -> Graph:
    """The object, if it is a graph."""
    if not isinstance(x, Graph):
        raise CannotHoldError.of(x)
    return x


def named(graph: Graph, names: Sequence[Hashable]) -> Graph:
    """The graph with these names for its vertices; 0 to n - 1 in any order become its numbers."""
    if not all(type(name) is int for name in names) or set(names) != set(range(graph.n)):
        return with_names(graph, tuple(names))
    numbers: Any = list(names)
    if numbers == list(range(graph.n)):
        return graph
    colors = graph.colors and dict(zip(numbers, graph.colors, strict=True))
    return Graph(
        graph.n, ints(numbers)[graph.edge_array], colors or None, graph.edge_colors, graph.directed
    )


def without_copies(source: Source, graph: Graph, line: int | None, origin: int = 0) -> Graph:
    """The graph as ``repeated`` wants it. In one color, an edge is merged with its copies."""
    if source.options.repeated in (None, "keep") or not has_parallel_edges(graph):
        return graph
    firsts: dict[Any, int] = {}
    ranks = edge_labels(graph).indices.tolist()
    for place, (ends, rank) in enumerate(zip(graph.edges, ranks, strict=True)):
        if firsts.setdefault((ends, rank), place) != place and source.options.repeated == "error":
            names = " ".join(shown(end + origin if origin else graph.nodes[end]) for end in ends)
            raise source.error(line, f"the edge {names} is listed twice")
    kept = ints(list(firsts.values()))
    merged = with_names(trusted_graph(graph.n, graph.edge_array[kept], graph.directed), graph.nodes)
    return with_labels(merged, vertex_labels(graph), edge_labels(graph).take(kept))


def each_color(colors: Sequence[Any] | None, count: int) -> Sequence[Any]:
    """The colors of a graph's vertices or edges, with None for each if there are none."""
    return colors or [None] * count


def only(objects: list[Any]) -> Any:
    """The one object of a file that holds no more."""
    if len(objects) != 1:
        raise CannotHoldError(f"{len(objects)} objects, only one")
    return objects[0]


def spelled_names(names: Sequence[Hashable]) -> list[str]:
    """The names as distinct strings."""
    texts = [str(name) for name in names]
    if len(set(texts)) < len(texts):
        raise CannotHoldError("two names that are spelled alike")
    return texts


def require_plain(labels: Sequence[Any] | None) -> None:
    """Check that each label is missing, a number or text."""
    for label in labels or ():
        if label is not None and type(label) not in (int, float, str):
            raise CannotHoldError(f"the label {shown(label)}, which is neither a number nor text")
