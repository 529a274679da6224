"""What lists in brackets stand for, for every kind of object.

A list of lists is an object, a deeper one holds several, and flat ones are the rows of one.
"""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import isowrap as iw
from isowrap._base.checks import shown
from isowrap._formats.graphs import pairs
from isowrap._formats.graphs.pairs import Pair
from isowrap._formats.io import cells, kinds
from isowrap._formats.io.format import Format, Record
from isowrap._formats.io.options import CAYLEY, GRAPH_KINDS, TABLE_KINDS
from isowrap._formats.io.source import Head, Source
from isowrap._formats.loose import adjacency, blocks, edges, frame
from isowrap._formats.loose.brackets import Nest, Parser, is_prose, start_of_list
from isowrap.errors import FormatError

_KINDS = {"blocks": "set-system", "gmat": "linear-code", "edgelist": "graph", "adjlist": "graph"}
# The kinds whose rows are blocks or edges, rather than the rows of an array.
_WITH_BLOCKS = ("set-system", *GRAPH_KINDS)
# Lists of GAP and Magma that hold the neighbors of each vertex.
_NEIGHBORS = ("Digraph(", "Graph<")


def read(source: Source) -> Iterator[Record]:
    options, parser = source.options, Parser(source)
    kind = options.kind or _KINDS.get(options.format or source.extension[1:], "")
    lines: list[list[Nest]] = []  # of flat lists, which are the rows of one object
    above: list[Nest] = []
    is_continued = False
    for values, has_comma in itertools.chain(parser.statements(), [(None, False)]):
        kind = kind or (kinds.required(source, values[0].line, "a list") if values else "")
        if values and all(map(_is_row, values)):
            lines[-1:] += [] if is_continued else [[]]
            lines[-1] += values
            is_continued = has_comma
            continue
        if values and len(lines) == 1 == len(lines[0]) and kind in _WITH_BLOCKS:
            cause = "this list may hold the points of the next: write Design(points, blocks) or"
            raise source.error(lines[0][0].line, f"{cause} Graph(vertices, edges), or a blank line")
        if lines and not (values == [] and (is_continued or options.split is False)):
            for rows in _gathered(source, kind, lines, above):
                yield from _objects(source, kind, Nest("[", rows[0].line, rows), parser.q)
            above, lines, is_continued = lines[-1], [], False
        for value in values or ():
            if parser.v and kind == "set-system" and not _holds_several(source, kind, value):
                value.points = value.points or parser.v
            yield from _objects(source, kind, value, parser.q)
        parser.q = None if values else parser.q


def _is_row(value: Nest) -> bool:
    are_words = all(isinstance(v, str) and re.fullmatch(r"[-+\d]{2,}", v) for v in value)
    is_flat = not any(isinstance(item, list) for item in value)
    return is_flat and not (value.keys or value.points or (are_words and len(value) > 1))


def _gathered(source: Source, kind: str, lines: list[list[Nest]], above: list[Nest]) -> list[Any]:
    """The objects of flat lists, which may be several to a line."""
    rows, has_blocks = [row for line in lines for row in line], kind in _WITH_BLOCKS
    if above and (
        len(rows) == 1 or (has_blocks and above[1:] and _are_of_one_design([above, *lines]))
    ):
        source.ask(rows[0].line, "after the gap, is this a new object or more of the last", "split")
    if len(rows) == len(lines):
        return [rows]
    if kind == "set-system" and any(
        row.opening == "(" and len(set(row)) < len(row) for row in rows
    ):
        source.assume(rows[0].line, "each line is a block, whose points are tuples")
        return [[Nest("[", line[0].line, line) for line in lines]]
    if has_blocks and source.options.split is None and lines[1:] and _are_of_one_design(lines):
        source.assume(rows[0].line, "the lines of several rows make one object")
        return [rows]
    is_square = all(len(row) == len(line) > 2 for line in lines for row in line)
    return frame.by_line(
        source, lines, is_evident=is_square and kind in ("latin-square", "hadamard", CAYLEY)
    )


def _are_of_one_design(lines: list[list[Nest]]) -> bool:
    """Two designs would share a pair of points, and neither would be a parallel class."""
    rows = [row[:50] for line in lines for row in line]
    twos = [frozenset(two) for row in rows for two in itertools.combinations(row, 2)]
    are_classes = all(len(set().union(*line)) == sum(map(len, line)) for line in lines)
    return are_classes or len(set(twos)) == len(twos)


def _objects(source: Source, kind: str, value: Nest, q: int | None) -> Iterator[Record]:
    waiting = [value]
    while waiting:
        with source.blaming((value := waiting.pop()).line):
            if _holds_several(source, kind, value):
                waiting += reversed(value)
            elif source.options.rows is None:
                yield Record(built(source, kind, value, q), value.line)
            elif value.keys:
                raise FormatError(f"{source.options.spelled('rows')} does not apply to a dict")
            else:
                for rows in kinds.unstacked(source, value, value.line):
                    part = Nest(value.opening, value.line, rows)
                    part.points, part.is_directed = value.points, value.is_directed
                    yield Record(built(source, kind, part, q), value.line)


def _holds_several(source: Source, kind: str, value: Nest) -> bool:
    """Whether there is a third level, of rows rather than of points such as ``(0, 1)``."""
    if value.keys or value.points or not all(isinstance(item, Nest) for item in value):
        return False
    if any(item.keys or item.points for item in value):
        return True
    inner = [x for item in value for x in item if isinstance(x, Nest) and x and not x.keys]
    are_tuples = all(x.opening == "(" and not any(isinstance(y, list) for y in x) for x in inner)
    if not (inner and are_tuples and kind in _WITH_BLOCKS):
        return bool(inner)
    if kind in GRAPH_KINDS:
        return not all(item.opening == "(" and len(item) in (2, 3) for item in value)
    if any(len(set(x)) < len(x) for x in inner):
        return False
    is_plain = all(item.opening == "[" for item in value) and any(len(x) > 2 for x in inner)
    if is_plain and source.options.split is None:
        return source.assume(value.line, "the tuples are the blocks of several systems")
    return source.ask(value.line, "the tuples may be blocks of several systems, or points", "split")


def _entry(value: Any) -> Any:
    if isinstance(value, Nest) and (value.keys or value.opening != "("):
        raise FormatError(f"{shown(list(value))} stands where an entry should be")
    return tuple(map(_entry, value)) if isinstance(value, list) else value


def _row(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [letter if (found := cells.number(letter)) is None else found for letter in value]
    if not isinstance(value, list | tuple | frozenset) or getattr(value, "keys", None):
        raise FormatError(f"expected a row, not {shown(value)}")
    return list(value if set(map(type, value)) <= {int} else map(_entry, value))


def built(source: Source, kind: str, value: Nest, q: int | None = None) -> Any:
    """The object of one list of rows."""
    kinds.expect_no_headings(source, value.line, "lists in brackets")
    if kind in GRAPH_KINDS:
        return _graph(source, kind, value)
    if len({isinstance(row, str) for row in value}) > 1:
        raise FormatError("a word stands among the rows")
    rows = list(map(_row, value))
    if kind != "set-system":
        return kinds.from_array(source, kind, rows, q)
    checked = [blocks.checked_block(source, row) for row in rows]
    return iw.SetSystem(checked, _points(source, value, rows))


def _points(source: Source, value: Nest, rows: list[list[Any]]) -> Any:
    """The points that a constructor lists or counts: from 1, unless there is a point 0."""
    if type(value.points) is not int:
        return value.points and _row(value.points)
    origin = 0 if any(0 in row for row in rows) else 1
    return range(origin, origin + source.vertices(value.points, value.line))


def _graph(source: Source, kind: str, value: Nest) -> Any:
    """From a dict of neighbors, an adjacency matrix, the neighbors of each vertex, or edges."""
    line, stated = value.line, source.options.format
    kind = "digraph" if value.is_directed else kind
    rows = [_row(_without_attributes(source, item, line)) for item in value]
    if value.keys:
        if len(value.keys) != len(rows):
            raise FormatError("in a dict of neighbors, each vertex needs its list")
        return _from_lists(source, list(map(_entry, value.keys.values())), rows, value)
    are_lists = value.opening in _NEIGHBORS or stated == "adjlist"
    fits_edges = all(len(row) in (2, 3) for row in rows) and not are_lists
    are_edges = fits_edges and (
        stated == "edgelist" or all(getattr(x, "opening", "") == "(" for x in value)
    )
    may_be_matrix = not (
        are_lists or value.points or (are_edges and len(rows[0] if rows else ()) == 2)
    )
    if value.opening.lower() == "matrix(" or (
        may_be_matrix and edges.is_matrix(source, line, rows)
    ):
        return kinds.from_array(source, kind, rows)
    origins = adjacency.origins(rows, is_symmetric=True)
    if not (origins or (fits_edges and kind == "graph")):
        origins = adjacency.origins(rows, is_symmetric=False, is_simple=not are_lists)
    if fits_edges and (are_edges or not origins):
        source.follow(line, "the rows are edges")
        names = _points(source, value, [row[:2] for row in rows]) or ()
        return pairs.graph(source, names, [Pair(line, *row) for row in rows], value.is_directed)
    if fits_edges:
        doubt = "the rows may be edges, or the neighbors of each vertex"
        raise source.choice(line, doubt, "edgelist", "adjlist")
    if not origins:
        raise FormatError("the rows are neither edges, nor neighbors, nor an adjacency matrix")
    if origins[1:] and any(rows) and value.opening not in _NEIGHBORS:
        raise FormatError("the vertices may count from 0 or from 1; write the lists as a dict")
    source.assume(line, f"the rows are the neighbors of the vertices from {origins[-1]} on")
    return _from_lists(source, list(range(origins[-1], origins[-1] + len(rows))), rows, value)


def _without_attributes(source: Source, item: Any, line: int) -> Any:
    """networkx has a dict of them after an edge, and one for each neighbor in a dict of dicts."""
    if not isinstance(item, Nest):
        return item
    kept = [x for x in item if not (isinstance(x, Nest) and x.opening == "{" and (x.keys or not x))]
    if len(kept) < len(item):
        source.follow(line, "the attributes of edges are ignored")
    if item.keys and kept:
        raise FormatError("isowrap does not read the labels in a dict of dicts; list the edges")
    # In a multigraph, a neighbor has a dict of attributes for each of its edges.
    for edges_to in item if item.keys else ():
        if edges_to[1:] and all(getattr(x, "opening", "") == "{" for x in edges_to):
            raise FormatError("isowrap reads no parallel edges in a dict of dicts; list the edges")
    return list(item.keys.values()) or kept


def _from_lists(source: Source, names: list[Any], lists: list[list[Any]], value: Nest) -> Any:
    found = [Pair(value.line, u, v) for u, heads in zip(names, lists, strict=True) for v in heads]
    return pairs.graph(source, names, found, value.is_directed)


def is_nested(head: Head, source: Source) -> bool:
    """Whether a line starts more than one flat list, and no row stands outside brackets."""
    is_graph = source.options.kind in (None, *GRAPH_KINDS)
    found, depth = False, 0
    for line in (re.sub(r'"[^"]*"', '"', line) for line in head[:200]):
        rest = line[(start := start_of_list(line)) :]
        opened, closed = (sum(map(rest.count, brackets)) for brackets in ("([{", ")]}"))
        if depth <= 0 and start is not None and "[,1]" not in line:
            # networkx writes the vertices of a grid as tuples.
            are_names = (
                is_graph
                and re.match(r"\([^(\[{]*\)", line)
                and (line.count("(") < 3 or adjacency.is_expected(source, head))
            )
            is_more = re.search(r"^\w|\w[ ,]+-?\w+ *;.*[\])}]|:.*\}|\.\.|^\[\s*['\"]", rest)
            is_whole = re.search(r"[\[({<\])}>,;\d\\]\s*(#.*)?$", rest)
            found |= bool((is_more or (opened, closed) != (1, 1)) and is_whole and not are_names)
        elif depth <= 0 and not is_prose(line):
            return False
        depth = max(depth, 0) + opened - closed
    return found


NESTED = Format(read, kinds=TABLE_KINDS, is_stackable=True)
