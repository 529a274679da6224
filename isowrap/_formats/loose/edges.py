"""Edge lists.

    graph  = title* [counts | header] (edge | vertex)+
    edge   = vertex vertex [color] [dict of attributes]
    counts = N | N M | N N M | N M flag

Much else has two or three words on a line, so a list with no header must fit no other grammar.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from isowrap._base.checks import shown
from isowrap._formats.graphs import pairs
from isowrap._formats.graphs.common import each_color, graph_with, only, spelled_names
from isowrap._formats.graphs.pairs import Pair
from isowrap._formats.io import cells
from isowrap._formats.io.cells import has_word, is_name, is_text, naturals
from isowrap._formats.io.format import CannotHoldError, Format, Record, original
from isowrap._formats.io.options import Options
from isowrap._formats.io.source import Line, Source
from isowrap._formats.loose import adjacency, frame
from isowrap._formats.loose.frame import remarks, runs
from isowrap._formats.loose.lines import (
    KEYWORD,
    RULE,
    Paragraph,
    Row,
    paragraphs,
    split,
    written_row,
)
from isowrap._graph.graph import Graph
from isowrap.errors import FormatError

_TAIL = re.compile(r"source|src|from|tail|start|parent|(node|vertex|id)[ _]?[1a]", re.IGNORECASE)
_HEAD = re.compile(
    r"target|dst|dest|destination|to|head|end|child|(node|vertex|id)[ _]?[2b]", re.IGNORECASE
)
_GRAPH_ID = re.compile(r"graph([ _]?(id|idx|index))?", re.IGNORECASE)
_NEW_OR_MORE = "is this a new graph or more of the last"
_OUR_HEADER = ["source", "target"]
# networkx prints a tuple, such as a vertex of a grid, with spaces in it and no quotes.
_TUPLES = re.compile(r'^(\([^()"]*\))([ ,\t])(\([^()"]*\))')
_CONNECTED = re.compile(
    r"\s*(\w+\s*(<?--?>|--|→)\s*\w+|\d+(-| - )\d+\s*$|[\[{]\s*\w+\s*<?(--?>?|→)\s*\w+\s*[,\]}])"
)


class _Listed(NamedTuple):
    """The rows of one graph, and how many vertices are stated above them, if any."""

    n: int | None
    rows: list[Row]


def read(source: Source) -> Iterator[Record]:
    return records(source, paragraphs(source))


def fits(source: Source, first: Paragraph) -> bool:
    """Whether a table that starts so is an edge list rather than an adjacency matrix."""
    skipped = remarks(lines := first.lines[:200], "edges")
    rows, attributes = _rows(source, lines := [line for line in lines if line[0] not in skipped])
    if any(_is_header(row.cells) for row in rows[:2]) or (attributes and source.options.kind):
        return True
    if source.options.kind is None or not any(rows[0].cells[:1]) or frame.labels(lines):
        return False
    top, side = rows[0].cells, [row.cells[0] for row in rows[1:] if len(row.cells) == 3]
    if len(rows) == 3 and top[-2:] == side and all(map(is_text, top[:-2])):
        return False  # the headings of a matrix of order 2
    if source.options.header or all(map(is_text, top)):
        rows = rows[1:] or rows
    widths = {len(row.cells) for row in rows}
    if max(widths) > 3 or (widths == {1} and not is_text(rows[-1].cells[0])):
        return False
    return not is_matrix(source, rows[0].line, [list(map(cells.number, row.cells)) for row in rows])


def is_matrix(source: Source, line: int, rows: list[list[Any]]) -> bool:
    """Whether rows are an adjacency matrix. Two or three rows of as many numbers may be edges."""
    values = {entry for row in rows for entry in row}
    if set(map(len, rows)) - {len(rows)} or set(map(type, values)) - {int, float, bool}:
        return False
    if source.options.format not in (None, "nested") or len(rows) not in (2, 3):
        return source.options.format not in ("edgelist", "adjlist")
    is_symmetric = rows == [list(column) for column in zip(*rows, strict=True)]
    is_loopless = not any(row[i] for i, row in enumerate(rows))
    if (is_loopless and is_symmetric) or (values <= {0, 1} and (len(rows) == 3 or is_loopless)):
        return source.assume(line, "so few rows are an adjacency matrix, and no edges")
    raise source.choice(
        line, "this may be an edge list or an adjacency matrix", "edgelist", "table"
    )


def records(source: Source, found: Iterable[Paragraph]) -> Iterator[Record]:
    """One graph, unless a title or a header starts another, or the user splits at gaps."""
    lines: list[Line] = []
    splits, title = source.options.split, None
    # With the format stated, only the first line may be anything but data.
    for paragraph in found if source.options.format else runs(source, found, "edges"):
        is_new = bool(lines and paragraph.title) and (
            (paragraph.title == title and splits is None)
            or source.ask(paragraph.lines[0][0], f"under the remark, {_NEW_OR_MORE}", "split")
        )
        title = paragraph.title or title
        groups = itertools.groupby(paragraph.lines, lambda x: bool(splits and RULE.match(x[1])))
        for run in (list(run) for is_rule, run in groups if not is_rule):
            if lines and (is_new or splits or _is_new_header(source, run[0][1], lines)):
                yield from _graphs(source, lines)
                lines = []
            elif lines:
                source.assume(run[0][0], "the edges go on after a blank line")
            lines += run
    if lines:
        yield from _graphs(source, lines)


def _is_new_header(source: Source, line: str, above: list[Line]) -> bool:
    """Whether a line is a header, and no edge at a vertex of a list that has none."""
    if source.options.header is False or not names_both_ends(line):
        return False
    if any(names_both_ends(text) for _, text in above[:2]):
        return True
    words = {word for _, text in above for word in re.findall(r"\w+", text)}
    return words.isdisjoint(re.findall(r"\w+", line)[:2])


def _rows(source: Source, lines: list[Line]) -> tuple[list[Row], dict[int, str]]:
    """The rows, and the dict of attributes on each line that has one."""
    attributes, bare = {}, []
    for number, text in lines:
        line, found = pairs.without_attributes(text)
        if found:
            attributes[number] = found
        bare.append((number, _TUPLES.sub(r'"\1"\2"\3"', line) if line[0] == "(" else line))
    return split(source, bare)[0], attributes


def _is_header(row: list[str]) -> bool:
    return any(map(_TAIL.fullmatch, row)) and any(map(_HEAD.fullmatch, row))


def names_both_ends(line: str) -> bool:
    """Whether a line is a header such as ``source,target``, whatever its delimiter."""
    return _is_header(re.findall(r"\w+", line))


def _graphs(source: Source, lines: list[Line]) -> Iterator[Record]:
    (start, first), options = lines[0], source.options
    if options.format and len(first.split()) != 2 and start in remarks(lines[:200], "edges"):
        lines = lines[source.skip_remark(start) :]
    texts = dict(lines)
    all_rows, attributes = _rows(source, lines)
    is_labeled = any(_is_header(row.cells) for row in all_rows[:2])
    parts = [all_rows] if is_labeled else _several(all_rows)
    if parts[1:] and not source.ask(parts[1][0].line, _NEW_OR_MORE, "split"):
        parts = [all_rows]
    for part in parts:
        header: list[str] = []
        if is_labeled or not (graphs := _under_counts(source, part)):
            header, rows = _under_header(source, part)
            graphs = [_Listed(None, rows)]
        for graph in graphs:
            start = graph.rows[0].line if graphs[1:] and graph.rows else part[0].line
            if graph.rows and not (_is_header(header) or header[2:] or (header and options.header)):
                _check(source, graph.rows, texts)
            names, edges = _edges(source, graph.rows, header, attributes)
            source.follow(start, "each line is an edge, or a vertex if it has one name")
            x = pairs.graph(source, [*_all_vertices(source, graph), *names], edges)
            is_whole = len(parts) == len(graphs) == 1
            yield Record(x, start, original([*texts.values(), ""]) if is_whole else None)


def _several(rows: list[Row]) -> list[list[Row]]:
    """The runs of rows between blank lines or comments, if each seems to be a graph."""
    if rows[-1].line - rows[0].line < len(rows):
        return [rows]
    groups = itertools.groupby(enumerate(rows), key=lambda pair: pair[1].line - pair[0])
    parts = [[row for _, row in run] for _, run in groups]
    listings = Counter(edge for part in parts for edge in {tuple(row.cells[:2]) for row in part})
    has_repeats = any(count > 1 for edge, count in listings.items() if len(edge) == 2)
    tails = [[row.cells[:1] for row in part] for part in parts]
    first = tails[0][0]
    starts_again = all(tail[1:] and tail[0] == first for tail in tails) and tails[0][-1] != first
    is_each_counted = all(len(part) > 2 and _counted(part) for part in parts)
    is_each_one = len(parts) < len(rows) and (has_repeats or starts_again or is_each_counted)
    return parts if is_each_one else [rows]


def _under_counts(source: Source, rows: list[Row]) -> list[_Listed] | None:
    """The graphs under their counts, which look like one more edge unless their form differs."""
    has_title = all(map(is_text, rows[0].cells[:1])) and has_word(" ".join(rows[0].cells))
    if source.options.header is False or not (graphs := _counted(rows[has_title:])):
        return None
    (start, first), (n, body) = rows[has_title and source.skip_remark(rows[0].line)], graphs[0]
    names, widths = _names(body), {len(row.cells) for row in body}
    is_exact = naturals(first)[-2:] == [n, len(body)] and n == len(names) and len(body) > 2
    is_unlike = set(map(type, names)) == {str} or (len(widths) == 1 and len(first) not in widths)
    if is_exact and is_unlike and len(graphs) == 1:
        source.assume(start, "the first line holds the counts of vertices and edges")
    else:
        if (
            len(first) == 1
            and n == len(body)
            and not (source.options.format or source.options.header)
        ):
            refuse_other_lists(source, rows, "edgelist")
        source.ask(start, "this line may be data, or a header with the counts", "header")
    return graphs


def _counted(rows: list[Row]) -> list[_Listed] | None:
    """The graphs that there would be if the first row were counts, provided that those fit."""
    if len(rows) < 2 or not (first := naturals(rows[0].cells)):
        return None
    body, is_lone = rows[1:], len(first) == 1
    if is_lone and len(second := naturals(body[0].cells)) == 1 and body[1:]:
        first, body = first + second, body[1:]
    elif (graphs := _chained(rows[is_lone:])) and (
        len(graphs) == first[0] if is_lone else graphs[1:]
    ):
        return graphs
    if any(len(row.cells) < 2 for row in body):
        return None
    names, n, m = _names(body), first[0], len(body)
    if len(first) == 1 and _holds(n, names):
        # As the name of a vertex that has edges, the number would change nothing.
        return None if n in names and n == len(names) else [_Listed(n, body)]
    if len(first) == 1:
        return [_Listed(None, body)] if n == m and n not in names else None
    is_exact = first[:2] == [len(names), m] and m > 2
    if len(first) > 2 and (is_exact or n != first[1]):
        return [_Listed(n, body)] if is_exact else None
    stated = first[2] if len(first) > 2 else first[1]
    # The count of edges may be off, and still be far from any vertex.
    is_beyond = n > 3 and stated > n + 1 and _is_numbered(n, names)
    is_merged = (
        stated < m and _holds(n, names) and stated == len({frozenset(r.cells[:2]) for r in body})
    )
    fits = stated == m or is_merged or (n == len(names) and (stated == 2 * m or is_beyond))
    if fits and _holds(n, names):
        return [_Listed(n, body)]
    is_reversed = n == m and stated == len(names) > 3 and _is_numbered(stated, names)
    return [_Listed(stated, body)] if is_reversed else None


def _chained(rows: list[Row]) -> list[_Listed] | None:
    """Graphs one after another, each under its counts."""
    graphs, start = [], 0
    while start < len(rows):
        if len(counts := naturals(rows[start].cells)) != 2:
            return None
        n, m = counts
        own = rows[start + 1 : (start := start + 1 + m)]
        if len(own) < m or not _is_numbered(n, _names(own)):
            return None
        graphs.append(_Listed(n, own))
    # Among few vertices, some edges fit as counts by chance.
    is_alike = len({n for n, _ in graphs}) == 1 or all(n == len(_names(own)) for n, own in graphs)
    return graphs if is_alike and any(len(own) > 1 for _, own in graphs) else None


def _names(rows: list[Row]) -> set[int | str]:
    words = {cell for row in rows for cell in row.cells[:2]}
    return {found if isinstance(found := cells.number(word), int) else word for word in words}


def _is_numbered(n: int, names: set[int | str]) -> bool:
    """Whether the names lie within 0 to n - 1, or within 1 to n."""
    end = n if 0 in names else n + 1
    return all(isinstance(name, int) and 0 <= name < end for name in names)


def _holds(n: int, names: set[int | str]) -> bool:
    """Whether a graph of n vertices is likely to have these names."""
    sorts = set(map(type, names))
    is_enough = n >= len(names) if sorts == {str} else n == len(names) > 4 - len(sorts)
    return is_enough or _is_numbered(n, names)


def _all_vertices(source: Source, graph: _Listed) -> range:
    """The vertices that the count stands for, where the edges do not name them all."""
    if (n := graph.n) is None or n == len(names := _names(graph.rows)):
        return range(0)
    line = graph.rows[0].line if graph.rows else None
    if not _is_numbered(source.vertices(n, line), names):
        raise source.error(line, f"{n} vertices are stated, but only {len(names)} are named")
    return range(n) if 0 in names or not names else range(1, n + 1)


def _under_header(source: Source, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header, and the rows without title, header and index, with the two ends in front."""
    options = source.options
    if rows[1:] and _is_header(rows[1].cells) and not _is_header(rows[0].cells):
        rows = rows[options.header is not False and source.skip_remark(rows[0].line) :]
    has_corner = rows[0].cells[:1] == [""]
    has_header = options.header
    if has_header is None and (has_corner or _has_header(source, rows)):
        is_guess = not _is_header(rows[0].cells)
        has_header = source.assume(rows[0].line, "the first row is a header", is_guess)
    header, rows = (rows[0].cells, rows[1:]) if has_header else ([], rows)
    if options.index or (options.index is None and has_header and has_corner):
        if not options.index:
            source.assume(rows[0].line if rows else None, "the first column holds labels")
        header, rows = header[1:], [Row(row.line, row.cells[1:]) for row in rows]
    if not _is_header(header):
        return header, rows
    ends = [[bool(end.fullmatch(cell)) for cell in header].index(True) for end in (_TAIL, _HEAD)]

    def moved(row: list[str]) -> list[str]:
        full = row + [""] * (len(header) - len(row))
        return [full[end] for end in ends] + [c for i, c in enumerate(row) if i not in ends]

    return moved(header), rows if ends == [0, 1] else [Row(r.line, moved(r.cells)) for r in rows]


def _has_header(source: Source, rows: list[Row]) -> bool:
    first, body = rows[0].cells, rows[1:]
    if _is_header(first):
        # Vertices may be called node1 and node2, or parent and child.
        ends = {end for row in body if row.cells != first for end in row.cells[:2]}
        are_vertices = any(not ends.isdisjoint([end, f"{end[:-1]}3"]) for end in first[:2])
        if first[:2] == _OUR_HEADER or not (_is_header(first[:2]) and are_vertices):
            return True
    elif len(first) < 2 or not body or not all(map(is_text, first[:2])):
        return False
    elif any(map(is_text, ends := {end for row in body for end in row.cells[:2]})):
        is_title = first[0].istitle() and first[1].islower() and has_word(first[1])
        if not is_title or len(body) < 3 or any(map(has_word, ends)):
            has_weights = all(row.cells[2:] and not is_text(row.cells[2]) for row in body)
            return has_weights and len(body) > 1 and len(first) > 2 and is_text(first[2])
    elif has_word(" ".join(first)) or first[:2] in (["u", "v"], ["i", "j"]):
        return True
    return source.ask(rows[0].line, "the first row may be an edge or labels", "header")


def _edges(
    source: Source, rows: list[Row], header: list[str], attributes: dict[int, str]
) -> tuple[list[Any], list[Pair]]:
    """The names in the order in which they come, and the edges."""
    options, width, column = source.options, max(len(header), 3), 2
    # Gephi's tables say in a column which edges are arcs.
    for row in rows if options.kind is None and "Type" in header else ():
        if "Directed" in row.cells[header.index("Type") :][:1]:
            arcs, lines = (options.spelled("kind", kind) for kind in ("digraph", "graph"))
            raise source.error(row.line, f"this is an arc; read arcs with {arcs}, or use {lines}")
    if options.edge_label is None and (name := next(filter(_GRAPH_ID.fullmatch, header), None)):
        cause = f"the column {shown(name)} does not separate graphs: drop it and repeat the header"
        raise source.error(None, f"{cause}, or color edges with {options.spelled('edge_label')}")
    if options.edge_label in header[2:]:
        column = header.index(options.edge_label, 2)
        if width > 3:
            pairs.skip_attributes(source, rows[0].line if rows else None)
    elif width > 3 or (options.edge_label is not None and header and not attributes):
        cause = f"say which of the columns {shown(header[2:])} colors the edges with"
        raise source.error(None, f"{cause} {options.spelled('edge_label')}")
    colors = {cell for row in rows for cell in row.cells[column : column + 1]}
    misfits = cells.misfits(colors)
    if colors and options.edge_label is None:
        source.follow(rows[0].line, "the third column colors the edges")
    names, edges = [], []
    for row in rows:
        try:
            if not 0 < len(row.cells) <= (2 if row.line in attributes and width == 3 else width):
                raise FormatError(
                    f"an edge list has two names and perhaps a color, not {shown(row.cells)}; "
                    "quote names that have spaces, and put more columns under a header"
                )
            if "=" in row.cells:
                raise FormatError("this is no edge; start a remark with #")
            ends = list(map(cells.name, row.cells[:2]))
            color = cells.value(row.cells[column]) if column < len(row.cells) else None
            if color is not None and row.cells[column] in misfits:
                raise FormatError(misfits[row.cells[column]])
        except FormatError:
            with source.blaming(row.line):
                raise
        if row.line in attributes:
            color = pairs.attribute(source, attributes[row.line], row.line)
        names += ends
        if len(ends) == 2:
            edges.append(Pair(row.line, ends[0], ends[1], color))
    return names, edges


def _check(source: Source, rows: list[Row], texts: dict[int, str]) -> None:
    """Refuse rows with no header that break the grammar, or fit another as well."""
    options, start = source.options, rows[0].line
    words = {cell for row in rows for cell in row.cells}
    for row in rows if not all(map(str.isdecimal, words)) else ():
        if _CONNECTED.match(text := texts[row.line]):
            cause = "looks like an edge with a connector; put just two names on each line"
            raise source.error(row.line, f"{shown(text)} {cause}")
        if RULE.match(text) and options.format is None:
            cause = f"if this line parts two graphs, use {options.spelled('split', True)}"
            raise source.error(row.line, f"{cause}; start a remark with #")
    if adjacency.has_colons([(row.line, texts[row.line]) for row in rows[:200]], least=0):
        raise source.choice(start, "this is an adjacency list", "adjlist")
    if options.format is not None:
        return
    otherwise = f"if this is an edge list after all, use {options.formats('edgelist')}"
    if options.header is None and frame.is_size_of_sparse_matrix(rows):
        raise source.error(
            start,
            "this line may be the sizes of two sides that each count from 1; then put '% bip' in "
            f"its place, or if it is an edge, use {options.spelled('header', False)}",
        )
    if stray := _stray(rows, texts):
        cause = f"{shown(texts[stray.line])} does not look like an edge or a vertex of this graph"
        raise source.error(stray.line, f"{cause}; start a remark with #, or {otherwise}")
    is_named = source.extension in (".edges", ".edgelist", ".el", ".ncol")
    if not is_named and any(row.cells[2:] for row in rows):
        refuse_other_lists(source, rows, "edgelist")
        if other := _other_columns(rows, texts):
            raise source.error(start, f"this looks like {other}; {otherwise}")
    first, widths = rows[0].cells, Counter(len(row.cells) for row in rows[1:] if row.cells[1:])
    if widths.total() > 2 and len(first) not in widths and len(naturals(first)) > 1:
        doubt = "this line is unlike the edges, so it may be a header, though not of their counts"
        source.ask(start, doubt, "header")


def refuse_other_lists(source: Source, rows: list[Row], other: str | None = None) -> None:
    """Name the reading of rows that fit as lists of neighbors, and any other that they have."""
    others, lists = [other] if other else [], [naturals(row.cells) for row in rows]
    for skip in (0, 1) if all(lists) and len(rows) > 2 else ():
        if adjacency.origins(lists[skip:], is_symmetric=True):
            cause = "these look like the neighbors of each vertex in turn; start each line with"
            otherwise = f"; or else use {source.options.formats(*others)}" * len(others)
            raise source.error(rows[0].line, f"{cause} its vertex, or make it METIS{otherwise}")
    tails = {row.cells[0] for row in rows if row.cells}
    if len(tails) < len(rows) or len(rows) < 2:
        return
    arcs = {(row.cells[0], head) for row in rows for head in row.cells[1:]}
    is_simple = len(arcs) == sum(len(row.cells) - 1 for row in rows)
    if len((widths := {len(row.cells) for row in rows}) - {1}) > 1:
        is_like_a_name = str.isdigit if all(map(str.isdigit, tails)) else is_text
        thirds = {cell for row in rows for cell in row.cells[2:]} - tails
        is_list = all(map(is_like_a_name, thirds)) and (is_simple or bool(other))
    else:  # with rows all alike, weights that happen to be vertices are the likelier reading
        is_list = is_simple and all(u != v and v in tails for u, v in arcs)
        is_list &= (
            1 in widths or source.options.kind == "digraph" or arcs == {a[::-1] for a in arcs}
        )
    if is_list and all(is_name(head) for _, head in arcs):
        raise source.choice(rows[0].line, "this may be an adjacency list", "adjlist", *others)


def _stray(rows: list[Row], texts: dict[int, str]) -> Row | None:
    """A row that is rather a heading, a remark, an end mark, or a piece of another notation."""
    edges = [row.cells[:2] for row in rows if len(row.cells) > 1]
    degrees = Counter(itertools.chain.from_iterable(edges))
    words = {end for end in degrees if not end.isdecimal() and is_text(end)}
    is_numeric = 2 * sum(map(words.isdisjoint, edges)) > len(edges)
    has_numbers = is_numeric or len(degrees) - len(words) == 1  # perhaps just that of a remark
    odd = {end for end in words if not is_name(end) or (is_numeric and _is_heading(end))}
    if is_numeric and rows[0].cells[:1] in map(list, "nmpNMVE") and len(words) <= 2:
        return rows[0]
    alone: set[str] = set()
    for row in rows if words or len(edges) < len(rows) else ():
        if '"' in texts[row.line]:
            continue
        if len(ends := row.cells[:2]) != 1:
            is_apart = row is rows[-1] and has_numbers and all(degrees[end] == 1 for end in ends)
            if not odd.isdisjoint(ends) or (is_apart and has_word(texts[row.line])):
                return row
            continue
        (name,) = ends
        is_edge = len(parts := re.split(r"[\s,;]+", name)) > 1 and any(map(degrees.get, parts))
        is_edge |= not edges and bool(pairs.JOINED.search(name))
        is_word = is_text(name) and ((is_numeric and not words) or _is_heading(name))
        if name in alone or (name not in degrees and (is_word or is_edge or not is_name(name))):
            return row
        alone.add(name)
    # A closing 0 0 or -1 -1 is below all the vertices.
    last = rows[-1].cells
    others = degrees - Counter(last[:2])
    is_end = set(last) == {"-1"} or (set(last) == {"0"} and len(last) > 1 and "0" not in others)
    return rows[-1] if is_end and others and not any(end[:1] == "-" for end in others) else None


def _is_heading(word: str) -> bool:
    return bool(KEYWORD.fullmatch(word)) or word.endswith(":") or word[:1] == "*" or "=" in word


def _other_columns(rows: list[Row], texts: dict[int, str]) -> str | None:
    """What three columns may be, other than two ends and a color."""
    if len(triples := [row.cells for row in rows if len(row.cells) == 3]) < 2:
        return None
    firsts, seconds, thirds = (set(column) for column in zip(*triples, strict=True))
    if firsts <= set("aenvAENV") and all(map(str.isdigit, seconds)) and firsts & set("eE"):
        return "DIMACS without its line 'p edge VERTICES EDGES'"
    if not all(map(is_text, seconds)):
        return None
    is_spaced = all(texts[row.line].split(" ") == row.cells for row in rows[:100])
    if is_spaced and all(map(is_text, firsts | thirds)):
        # The parts of a name always go together.
        front, back = ({tuple(triple[i : i + 2]) for triple in triples} for i in (0, 1))
        is_front = 1 < len(front) == len(firsts) < len(triples)
        is_back = 2 < len(back) == len(seconds) == len(thirds) < len(triples)
        if is_front or is_back or any(len(row.cells) == 2 for row in rows):
            return "names with spaces, which need quotes"
    is_relation = seconds.isdisjoint(firsts | thirds) and not firsts.isdisjoint(thirds)
    return "SIF, with a relation between the two vertices" if is_relation else None


def _lines(x: Any, delimiter: str) -> list[str]:
    graph = graph_with(x, "edge colors", "loops", "parallel edges")
    if not graph.n:
        raise CannotHoldError("a graph with no vertices")
    spelled_names(graph.nodes)
    names = list(map(cells.spelled_name, graph.nodes))
    spelled = cells.speller(graph.edge_colors or ())
    rows = [
        [names[u], names[v], *([] if color is None else [spelled(color)])]
        for (u, v), color in zip(
            graph.edges, each_color(graph.edge_colors, len(graph.edges)), strict=True
        )
    ]
    used = set(graph.edge_array.ravel().tolist())
    rows += [[name] for vertex, name in enumerate(names) if vertex not in used]
    return [written_row(row, delimiter) for row in rows]


def with_header(x: Any, delimiter: str) -> bytes:
    """An edge list whose header says what it is."""
    lines = _lines(x, delimiter)
    header = [*_OUR_HEADER, *(["color"] if x.edge_colors else [])]
    return original([delimiter.join(header), *lines, ""])


def write_all(objects: list[Any], options: Options) -> bytes:
    graph = only(objects)
    lines = _lines(graph, " ")
    return original(lines) if _needs_no_header(graph, lines) else with_header(graph, " ")


def _needs_no_header(graph: Graph, lines: list[str]) -> bool:
    """Whether the lines alone cannot be taken for a header, counts or another notation."""
    if graph.edge_colors:
        return False
    if all(type(name) is int for name in graph.nodes):
        rows = [Row(0, line.split()) for line in lines]
        return -1 not in graph.nodes and lines[-1] != "0 0" and not _counted(rows)
    return (
        len(graph.edges) > 0
        and not any(map(_CONNECTED.match, lines))
        and all(type(name) is str and cells.spelled(name) == name for name in graph.nodes)
        and all(is_name(name) and not _is_heading(name) for name in map(str, graph.nodes))
        and not any(map(names_both_ends, lines[:2]))
    )


EDGELIST = Format(read, write_all=write_all, is_generic=True)
