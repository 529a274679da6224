"""GML. It is written through networkx, whose reader misreads numbers such as ``1e-05``."""

import re
from collections.abc import Iterator
from html.entities import name2codepoint
from typing import Any, NamedTuple

from isowrap._base.checks import shown
from isowrap._formats.graphs import attributes
from isowrap._formats.graphs.attributes import Link, Listing
from isowrap._formats.graphs.common import any_graph, only
from isowrap._formats.io.format import CannotHoldError, Format, Record
from isowrap._formats.io.options import Options
from isowrap._formats.io.source import Head, Source
from isowrap._graph.graph import has_parallel_edges

_TOKEN = re.compile(r'"[^"]*"|#.*|[^\s\[\]"]+|\S')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w+));")
_OPENING = re.compile(
    r'^\s*(?:\w+\s+(?:"[^"]*"|[\d.]+)\s+){0,9}graph\s*\[(?!\s*(?:\w+=|[\[\d]))', re.MULTILINE
)


class _Item(NamedTuple):
    line: int
    key: str
    value: Any  # a number, text, or a list of items


def read(source: Source) -> Iterator[Record]:
    items = _parsed(source)
    graphs = [item for item in items if item.key == "graph"]
    if items and not graphs:
        raise source.error(items[0].line, "this is not valid GML: there is no 'graph ['")
    for graph in graphs:
        listing = _listing(source, graph)
        yield Record(
            listing.graph(attributes.best_names(listing)), graph.line if graphs[1:] else None
        )


def _parsed(source: Source) -> list[_Item]:
    text = source.text()
    path: list[list[_Item]] = [[]]
    key, line, place = None, 1, 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", place, match.start())
        token, place = match[0], match.start()
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(path) > 1:
            path.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is None or token in ("]", '"'):
            wanted = "a key" if key is None else f"a value for {key}"
            raise source.error(
                line, f"this is not valid GML: expected {wanted}, not {shown(token)}"
            )
        else:
            path[-1].append(item := _Item(line, key, [] if token == "[" else _scalar(token)))
            key = None
            if token == "[":
                source.limit("nesting", len(path), line, "the depth of nesting")
                path.append(item.value)
    if key is not None or len(path) > 1:
        raise source.error(line, "this is not valid GML: it is cut short")
    return path[0]


def _scalar(token: str) -> Any:
    if token.startswith('"'):
        return _ENTITY.sub(_character, token[1:-1])
    try:
        return int(token) if token.lstrip("+-").isdigit() else float(token)
    except ValueError:
        return token


def _character(entity: re.Match[str]) -> str:
    decimal, hexadecimal, name = entity.groups()
    code = (
        name2codepoint.get(name, -1) if name else int(decimal or hexadecimal, 10 if decimal else 16)
    )
    return chr(code) if 0 <= code <= 0x10FFFF else entity[0]


def _listing(source: Source, graph: _Item) -> Listing:
    listing = Listing(source, graph.line, _label)
    own = _attributes(source, graph)
    if own.get("directed", 0) not in (0, 1):
        raise source.error(graph.line, "this is not valid GML: directed must be 0 or 1")
    listing.directed = bool(own.get("directed"))
    listing.take_notes(own)
    for place, item in enumerate(graph.value):
        if item.key == "node":
            found = _attributes(source, item)
            # No edge can name a node that has no id, but it counts.
            listing.add_node(item.line, _label(found.get("id", f"#{place}")), found)
        elif item.key == "edge":
            found = _attributes(source, item)
            ends = _label(found.get("source")), _label(found.get("target"))
            listing.edges.append(Link(item.line, *ends, listing.directed, found))
    return listing


def _attributes(source: Source, item: _Item) -> dict[str, Any]:
    """The values in a list by their keys. Those of a repeated key make a tuple."""
    if not isinstance(item.value, list):
        raise source.error(item.line, f"this is not valid GML: expected '[' after {item.key}")
    found: dict[str, list[Any]] = {}
    for _, key, value in item.value:
        found.setdefault(key, []).append(value)
    return {key: tuple(values) if values[1:] else values[0] for key, values in found.items()}


def _label(value: Any) -> Any:
    """A list becomes its keys and values, sorted by key."""
    if isinstance(value, list):
        return tuple((item.key, _label(item.value)) for item in sorted(value, key=lambda i: i.key))
    if isinstance(value, tuple):
        return tuple(_label(part) for part in value if part != "_networkx_list_start")
    return value


def write_all(objects: list[Any], options: Options) -> bytes:
    import networkx as nx

    graph = any_graph(only(objects))
    # networkx keeps some keys for itself, and writes any value of "label" as text.
    is_taken = {
        "source": True,
        "target": True,
        "key": has_parallel_edges(graph),
        "label": not all(isinstance(color, str | None) for color in graph.edge_colors or ()),
    }
    options = Options(
        node_label=None if options.node_label in ("id", "label") else options.node_label,
        edge_label=None if is_taken.get(options.edge_label or "") else options.edge_label,
    )
    G = attributes.to_networkx(graph, options)
    try:
        text = "\n".join(nx.generate_gml(G)) + "\n"
    except nx.NetworkXError as error:
        raise CannotHoldError(f"this graph: {error}") from None
    # networkx writes large integers as text, and reads the text "()" as a tuple.
    for label in (*(graph.colors or ()), *(graph.edge_colors or ())):
        if label in ("()", "[]") or (isinstance(label, int) and not -(2**31) <= label < 2**31):
            raise CannotHoldError(f"the label {label!r}")
    return text.encode()


def _recognizes(head: Head) -> object:
    return not head[0].endswith("{") and _OPENING.search("\n".join(head[:6]))


GML = Format(read, write_all=write_all, recognizes=_recognizes, is_unmistakable=True)
