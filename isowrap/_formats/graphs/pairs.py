"""Graphs that are listed as pairs of names, in formats that do not say if they are directed."""

import ast
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from isowrap._base.checks import shown
from isowrap._formats.graphs.common import named
from isowrap._formats.io.source import Line, Source
from isowrap._graph.graph import Graph
from isowrap.errors import FormatError

# networkx ends each line with a dict of attributes.
_ATTRIBUTES = re.compile(r"""(?<=\S)[\s,;]{1,9}(\{(?:['"].*)?\})$""")
# Two names with a delimiter that no reader takes.
JOINED = re.compile(r"\w[|:/&~>=-]+\w")


class Pair(NamedTuple):
    line: int
    tail: Any
    head: Any
    color: Any = None


def lines_of_one_graph(source: Source) -> Iterator[Line]:
    """The lines that are not blank, in a format that `split` cannot cut."""
    last = 0
    for number, line in source.lines():
        if line.strip():
            if source.options.split and 0 < last < number - 1:
                option = source.options.spelled("split", True)
                source.assume(number, f"this format holds one graph, so {option} does not apply")
            last = number
            yield number, line


def without_attributes(line: str) -> tuple[str, str | None]:
    """The line, and apart from it any dict of attributes at its end."""
    if line.rstrip().endswith("}") and (match := _ATTRIBUTES.search(line.rstrip())):
        return line[: match.start()], match[1]
    return line, None


def attribute(source: Source, text: str, line: int) -> Any:
    """The value in a dict of attributes that the user asks for. The others may be anything."""
    if (label := source.options.edge_label) is None:
        if text != "{}":
            skip_attributes(source, line)
        return None
    depth = 0
    for bracket in re.findall(r"[\[({\])}]", text):
        depth = source.limit("nesting", depth + (1 if bracket in "[({" else -1), line, "the depth")
    try:
        items: Any = ast.parse(text, mode="eval").body
        found = dict(zip(map(ast.literal_eval, items.keys), items.values, strict=True))
        if found.keys() - {label}:
            skip_attributes(source, line)
        return _literal(found[label]) if label in found else None
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        raise source.error(line, f"{shown(text)} is not a dict of plain values") from None


def skip_attributes(source: Source, line: int | None, thing: str = "edge") -> None:
    option = source.options.spelled(f"{thing}_label")
    source.follow(line, f"attributes of {thing}s are ignored unless {option} names one")


def _literal(node: ast.expr) -> Any:
    """Also the ``inf`` and ``np.float64(0.5)`` that networkx prints."""
    if match := re.fullmatch(r"np\.(?:float|u?int|str_)\d*\((.*)\)|(-?inf)", ast.unparse(node)):
        text = match[1] or match[2]
        return float(text) if text in ("inf", "-inf") else ast.literal_eval(text)
    return ast.literal_eval(node)


def graph(source: Source, names: Iterable[Any], edges: list[Pair], directed: bool = False) -> Graph:
    """The graph on these names and the ends of the edges; directed if the file or user says so."""
    label = source.options.edge_label
    if label is not None and edges and all(edge.color is None for edge in edges):
        raise source.error(None, f"no edge has the attribute {shown(label)}")
    order = list(dict.fromkeys([*names, *(end for edge in edges for end in edge[1:3])]))
    if all(type(name) is int for name in order):
        order.sort()
    directed |= source.options.kind == "digraph"
    if source.options.repeated == "merge":  # first, since a copy may stand one way only
        edges = without_repeats(source, edges)
    edges = without_repeats(source, edges if directed else _one_way(source, edges))
    index = {name: place for place, name in enumerate(order)}
    ends = [(index[edge.tail], index[edge.head]) for edge in edges]
    n = source.vertices(len(order), None)
    with source.blaming(edges[0].line if edges else None):
        return named(Graph(n, ends, None, [edge.color for edge in edges], directed), order)


def without_repeats(source: Source, edges: list[Pair]) -> list[Pair]:
    """An edge that is listed again is a parallel one, unless the user says otherwise."""
    if source.options.repeated == "keep" or len({edge[1:3] for edge in edges}) == len(edges):
        return edges
    firsts: dict[Any, Pair] = {}
    again = [e for e in edges if firsts.setdefault((e.tail, e.head, repr(e.color)), e) is not e]
    if source.options.repeated == "merge":
        return list(firsts.values())
    if again and source.options.repeated == "error":
        raise source.error(again[0].line, "this edge is listed twice")
    if again:
        merge = source.options.spelled("repeated", "merge")
        source.assume(again[0].line, f"a repeated edge is a parallel one, unless {merge} is given")
    return edges


def _one_way(source: Source, edges: list[Pair]) -> list[Pair]:
    """Each edge once, if the file lists every edge both ways."""
    arcs = {(u, v) for _, u, v, _ in edges if u != v}
    mutual = next((edge for edge in edges if (edge.head, edge.tail) in arcs), None)
    if mutual is None:
        return edges
    forward = Counter((u, v, repr(color)) for _, u, v, color in edges)
    if forward != Counter((v, u, repr(color)) for _, u, v, color in edges):
        raise partly_mirrored(source, mutual)
    source.follow(mutual.line, "each edge is listed both ways, and counts once")
    first_way: dict[frozenset[Any], Any] = {}
    return [e for e in edges if first_way.setdefault(frozenset(e[1:3]), e.tail) == e.tail]


def partly_mirrored(source: Source, mutual: Pair) -> FormatError:
    """The refusal of a list in which an edge and its reverse may be one edge, two, or two arcs."""
    return source.error(
        mutual.line,
        f"the edge {shown(mutual.tail)} {shown(mutual.head)} is listed both ways, but not all "
        f"edges are; if they are arcs, use {source.options.spelled('kind', 'digraph')}, and if "
        "they are parallel edges, list them the same way",
    )
