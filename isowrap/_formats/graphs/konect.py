"""KONECT: ``% sym``, ``% asym`` or ``% bip``, perhaps ``% M N N``, then an edge on each line.

After the two vertices come a weight and a time, of which the time is ignored. In a bipartite
graph each side counts from 1.
"""

import re
from collections.abc import Iterator
from typing import Any

from isowrap._base.checks import shown
from isowrap._formats.graphs import pairs
from isowrap._formats.graphs.attributes import Link, Listing
from isowrap._formats.io import cells
from isowrap._formats.io.format import Format, Record
from isowrap._formats.io.source import COMMENT_MARKS, Source

_BANNER = re.compile(r"%\s*(sym|asym|bip)(?:[\s,;]+(\w+))?[\s,;]*")
_MULTIPLE = re.compile(r"positive|multi\w*")
_COUNTS = re.compile(r"%\s*\d+\s+(\d{1,18})\s+(\d{1,18})")


def read(source: Source) -> Iterator[Record]:
    lines = [(number, line.strip()) for number, line in pairs.lines_of_one_graph(source)]
    if not lines:
        return
    comments = [line for _, line in lines if line.startswith(COMMENT_MARKS)]
    start, banner = lines[0][0], next(filter(None, map(_BANNER.fullmatch, comments)), None)
    if not banner or banner[2] == "dynamic":
        raise source.error(start, "expected KONECT's '% sym', '% asym' or '% bip', not dynamic")
    edges = [_edge(source, *line) for line in lines if not line[1].startswith(COMMENT_MARKS)]
    sides = _sides(source, start, edges, comments, banner[1] == "bip")
    if any(edge.color is not None for edge in edges):
        source.follow(start, "the third column colors the edges")
    if banner[1] == "sym" and not _MULTIPLE.fullmatch(banner[2] or ""):
        yield Record(pairs.graph(source, sides[0], edges), start)
        return
    listing = Listing(source, start)
    listing.edge_label = "weight" if any(edge.color is not None for edge in edges) else None
    if banner[1] == "bip":
        for name, side in zip(("left", "right"), sides, strict=True):
            attributes = {"side": name}
            listing.nodes |= {f"{name}{vertex}": attributes for vertex in side}
        edges = [edge._replace(tail=f"left{edge.tail}", head=f"right{edge.head}") for edge in edges]
    else:
        listing.nodes = {vertex: {} for vertex in sides[0]}
    listing.directed = banner[1] == "asym" or source.options.kind == "digraph"
    if banner[1] == "sym" and not listing.directed:
        edges = _one_way(source, edges)
    if source.options.repeated or not _MULTIPLE.fullmatch(banner[2] or ""):
        edges = pairs.without_repeats(source, edges)
    listing.edges = [
        Link(line, u, v, listing.directed, {} if w is None else {"weight": w})
        for line, u, v, w in edges
    ]
    yield Record(listing.graph(list(listing.nodes)), start)


def _one_way(source: Source, edges: list[pairs.Pair]) -> list[pairs.Pair]:
    """Where edges may repeat, each with its ends as they were first listed."""
    firsts: dict[frozenset[Any], pairs.Pair] = {}
    turned = []
    for edge in edges:
        first = firsts.setdefault(frozenset(edge[1:3]), edge)
        if first.tail != edge.tail:
            source.follow(edge.line, "an edge that is listed both ways is a repeated one")
        turned.append(edge._replace(tail=first.tail, head=first.head))
    return turned


def _sides(
    source: Source, line: int, edges: list[pairs.Pair], comments: list[str], is_bipartite: bool
) -> list[list[Any]]:
    """The vertices of each side, or all as one. Counts that fit add those without edges."""
    sides = [[edge.tail for edge in edges], [edge.head for edge in edges]]
    counts = next(filter(None, map(_COUNTS.fullmatch, comments)), None)
    sizes = list(map(int, counts.groups())) if counts else [0, 0]
    if not is_bipartite:
        sides, sizes = [[end for edge in edges for end in edge[1:3]]], [max(sizes)]
    source.vertices(sum(sizes), line)
    found = [_vertices(side, size) for side, size in zip(sides, sizes, strict=True)]
    if counts and list(map(len, found)) != sizes:
        source.assume(line, "the counts do not fit, so there are only the vertices that have edges")
    return found


def _vertices(ends: list[Any], size: int) -> list[Any]:
    if not all(isinstance(end, int) for end in ends):
        return list(dict.fromkeys(ends))
    if all(1 <= end <= size for end in ends):
        return list(range(1, size + 1))
    return sorted(set(ends))


def _edge(source: Source, number: int, line: str) -> pairs.Pair:
    words = re.findall(r"[^\s,;]+", line)
    weight = cells.number(words[2]) if words[2:] else None
    if not 2 <= len(words) <= 4 or (words[2:] and weight is None):
        raise source.error(number, f"expected KONECT's 'U V WEIGHT TIME', not {shown(line)}")
    if words[3:]:
        source.follow(number, "the times of edges are skipped")
    with source.blaming(number):
        tail, head = map(cells.name, words[:2])
    return pairs.Pair(number, tail, head, weight)


KONECT = Format(
    read, recognizes=lambda head: any(map(_BANNER.fullmatch, head.banner)), is_unmistakable=True
)
