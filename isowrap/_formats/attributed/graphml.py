"""GraphML. It is written through networkx, whose reader would refuse files that are valid."""

import functools
import re
from collections.abc import Iterator
from typing import Any

from isowrap._formats.attributed import attributes, markup
from isowrap._formats.attributed.attributes import Link, Listing
from isowrap._formats.attributed.markup import Element, Typed
from isowrap._formats.io.format import CannotHoldError, Format, Record
from isowrap._formats.io.options import Options
from isowrap._formats.io.source import Source

_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_DIRECTIONS = {"directed": True, "undirected": False}
# Where yEd keeps what networkx presents as attributes: the tag, and its own attributes by name.
_DRAWN = {"Geometry": {"x": "x", "y": "y"}, "Shape": {"shape_type": "type"}}


def read(source: Source) -> Iterator[Record]:
    if (document := markup.root(source, "graphml")) is None:
        return
    graphs = list(document.below("graph"))
    if not graphs or any(child.tag in ("node", "edge") for child in document.children):
        raise source.error(None, "expected graph elements directly inside a graphml element")
    keys = _Keys(document)
    for graph in graphs:
        listing = _listing(source, graph, keys)
        yield Record(listing.graph(attributes.as_numbers(list(listing.nodes))), graph.line)


def _listing(source: Source, graph: Element, keys: "_Keys") -> Listing:
    listing = Listing(source, graph.line, functools.partial(markup.decoded, source))
    listing.directed = markup.chosen(source, graph, "edgedefault", _DIRECTIONS, False)
    listing.take_notes(keys.attributes(graph))
    for element in graph.children:
        line, values = element.line, element.values
        if element.tag == "data":
            continue
        for part in (element, *element.children):
            if part.tag in ("graph", "hyperedge", "locator"):
                raise source.error(part.line, "isowrap does not read nested graphs or hyperedges")
            if part is not element and part.tag in ("node", "edge"):
                raise source.error(part.line, f"the {part.tag} is not directly inside a graph")
        if element.tag == "node":
            listing.add_node(line, values.get("id"), keys.attributes(element))
        elif element.tag == "edge":
            directed = markup.flag(source, element, "directed", listing.directed)
            ends = values.get("source"), values.get("target")
            listing.edges.append(Link(line, *ends, directed, keys.attributes(element)))
    return listing


class _Keys:
    """The attributes that a document declares."""

    def __init__(self, document: Element) -> None:
        self._declared: dict[str, tuple[str, str]] = {}
        self._defaults: dict[str, dict[str, Typed]] = {"graph": {}, "node": {}, "edge": {}}
        for key in document.below("key"):
            code = key.values.get("id", "")
            name, sort = key.values.get("attr.name", code), key.values.get("attr.type", "string")
            self._declared[code] = name, sort
            for default in key.below("default"):
                for thing, defaults in self._defaults.items():
                    if key.values.get("for", "all") in ("all", thing):
                        defaults[name] = Typed(default.line, sort, default.text)

    def attributes(self, element: Element) -> dict[str, Typed]:
        drawn: dict[str, Typed] = {}
        given = {}
        for data in element.below("data"):
            code = data.values.get("key", "")
            name, sort = self._declared.get(code, (code, "string"))
            given[name] = Typed(data.line, sort, None if data.children else data.text)
            for part in data.descendants():
                if part.tag in ("NodeLabel", "EdgeLabel"):
                    drawn.setdefault("label", Typed(part.line, "string", part.text))
                for name, own in _DRAWN.get(part.tag, {}).items():
                    drawn[name] = Typed(part.line, "string", part.values.get(own))
        return self._defaults[element.tag] | drawn | given


def write_all(objects: list[Any], options: Options) -> bytes:
    from networkx.readwrite.graphml import GraphMLWriter

    if not objects:
        raise CannotHoldError("no graphs at all")
    writer: Any = GraphMLWriter()
    for x in objects:
        G = attributes.to_networkx(x, options)
        labels = [*G, *G.graph.values(), *(x.colors or ()), *(x.edge_colors or ())]
        if any(isinstance(text, str) and (not text or _NOT_XML.search(text)) for text in labels):
            raise CannotHoldError("empty text or control characters in labels")
        writer.add_graph_element(G)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{writer}'.encode()


GRAPHML = Format(
    read,
    write_all=write_all,
    recognizes=lambda head: re.match(r"<(\?xml|(\w+:)?graphml|!)", head[0]),
    is_unmistakable=True,
)
