"""Adjacency lists: with colons, those of networkx on one line or several, and LGL.

graph = title* [counts] list+
list  = vertex [":"] vertex*
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from isowrap._base.checks import shown
from isowrap._formats.graphs import pairs
from isowrap._formats.graphs.pairs import Pair
from isowrap._formats.io import cells
from isowrap._formats.io.cells import has_word
from isowrap._formats.io.format import Format, Record
from isowrap._formats.io.source import Head, Line, Source
from isowrap._formats.loose.frame import runs
from isowrap._formats.loose.lines import COMPOUND_NAMES, KEYWORD, Paragraph, paragraphs

# networkx prints a tuple, such as a vertex of a grid, with spaces in it.
_NAME = re.compile(r"\((?:[^()]|\([^()]*\))*\)|[^\s,;]+")
_WITH_COLON = re.compile(r"\s*\w+\s*:\s*+[\[{(]?[\w\s,]*+[\]})]?[,;.]?\s*(#.*)?")
# The second of the three comments with which networkx starts a file.
_STAMP = re.compile(r"#\sGMT\s\w{3}\s\w{3}\s")

# The line of a vertex, its name, and those of its neighbors.
_List = tuple[int, Any, list[Any]]


def origins(lists: list[list[Any]], is_symmetric: bool, is_simple: bool = True) -> list[int]:
    """The numbers of the first vertex with which these fit as the neighbors of each in turn."""
    found = []
    for origin in (0, 1) if all(type(v) is int for heads in lists for v in heads) else ():
        arcs = {(u, v) for u, heads in enumerate(lists, origin) for v in heads}
        fits = all(0 <= v - origin < len(lists) for _, v in arcs)
        fits &= not is_simple or len({(u, v) for u, v in arcs if u != v}) == sum(map(len, lists))
        found += [origin] * (
            fits and not (is_symmetric and any((v, u) not in arcs for u, v in arcs))
        )
    return found


def has_colons(lines: list[Line], least: int = 1) -> bool:
    """Whether the lines are lists with colons, rather than the labeled rows of a matrix."""
    if all(COMPOUND_NAMES.match(line) for _, line in lines[-1:]):
        return False
    lists = [line for _, line in lines if _WITH_COLON.fullmatch(line)]
    others = [line for _, line in lines if not (_WITH_COLON.fullmatch(line) or has_word(line))]
    rows = [re.findall(r"\w+", line)[1:] for line in lists]
    is_matrix = all(len(row) == len(rows) for row in rows) and any(
        len(set(r)) < len(r) for r in rows
    )
    is_unbroken = all(
        len(row) == 1 < len(row[0]) == len(rows) and not row[0].strip("01") for row in rows
    )
    return len(lists) > len(others) and len(others) <= least and not (is_matrix or is_unbroken)


def is_expected(source: Source, head: Head) -> bool:
    """Whether the user, the extension or networkx's stamp says that these are adjacency lists."""
    return "adjlist" in (source.options.format, source.extension[1:]) or _is_stamped(head.lines)


def _is_stamped(lines: list[str]) -> bool:
    return any(map(_STAMP.match, lines[:5]))


def _opened(source: Source) -> tuple[Head, bool, Iterator[Line]]:
    """The first lines, whether networkx wrote them, and all the lines of data."""
    head = next(source.heads(), Head(""))
    is_stamped = _is_stamped(head.lines or source.start.decode(errors="replace").splitlines())
    return head, is_stamped, (line for found in paragraphs(source) for line in found.lines)


def _names(source: Source, number: int, text: str) -> list[Any]:
    words = _NAME.findall(text.partition("#")[0])
    if odd := [word for word in words if not cells.is_name(word) or word.endswith(":")]:
        raise source.error(number, f"in an adjacency list, {shown(odd[0])} cannot be a vertex")
    with source.blaming(number):
        return list(map(cells.name, words))


def read(source: Source) -> Iterator[Record]:
    """A vertex and its neighbors on each line."""
    head, is_stamped, lines = _opened(source)
    if head and source.options.format is None and _is_multiline(source, head, is_stamped):
        return read_multiline(source)
    if not is_stamped:
        return records(source, paragraphs(source))
    return iter([_record(source, list(_lists(source, lines, False)), True)])


def _lists(source: Source, lines: Iterable[Line], with_colons: bool) -> Iterator[_List]:
    for number, line in lines:
        if with_colons and not _WITH_COLON.fullmatch(line):
            raise source.error(number, f"expected 'VERTEX: NEIGHBORS', not {shown(line)}")
        text = re.sub(r"[:.\[\]{}()]", " ", line) if with_colons else line
        if names := _names(source, number, text):
            yield number, names[0], names[1:]


def records(source: Source, found: Iterable[Paragraph]) -> Iterator[Record]:
    """A graph ends where the lists start again."""
    lists: list[_List] = []
    tails: set[Any] = set()
    with_colons = False
    for paragraph in runs(source, found, "lists"):
        with_colons = with_colons or has_colons(paragraph.lines[:200])
        lines = _without_counts(source, paragraph.lines, with_colons)
        is_bare = len(lines) == len(paragraph.lines) and not (paragraph.title or with_colons)
        if source.options.header and is_bare and not lists:
            raise source.error(lines[0][0], "this header does not count the lists under it")
        own = list(_lists(source, lines, with_colons))
        starts = [i for i, item in enumerate(own) if not i or item[1] == own[0][1] != own[i - 1][1]]
        for start, end in itertools.pairwise([*starts, len(own)]):
            if lists and _is_new_graph(
                source, lists, tails, own[start:end], with_colons or not start
            ):
                yield _record(source, lists, False)
                lists, tails = [], set()
            lists += own[start:end]
            tails.update(tail for _, tail, _ in own[start:end])
    if lists:
        yield _record(source, lists, False)


def _without_counts(source: Source, lines: list[Line], with_colons: bool) -> list[Line]:
    """Without a first line ``N`` or ``N M``, where N is the number of lists."""
    (start, first), *rest = lines
    counts = cells.naturals(first.split())
    if source.options.header is False or counts[:1] != [len(rest)] or len(counts) > 2:
        return lines
    if with_colons:
        return lines[source.assume(start, "the first line counts the vertices") :]
    rows = [_NAME.findall(line) for _, line in rest]
    listed, name = sum(map(len, rows)) - len(rows), str(counts[0])
    needs_list = any(name in row for row in rows) and not any(row[:1] == [name] for row in rows)
    if needs_list or len(rest) < 3 or counts[1:] not in ([], [listed], [listed / 2]):
        return lines[bool(source.options.header) :]
    return lines[source.ask(start, "this line may be a list, or their count", "header") :]


def _is_new_graph(
    source: Source, lists: list[_List], tails: set[Any], run: list[_List], is_apart: bool
) -> bool:
    if source.options.split is not None and is_apart:
        return source.options.split
    own = {tail for _, tail, _ in run}
    is_again = not tails.isdisjoint(own)
    if len(tails) < len(lists) or not (is_again or (run[1:] and lists[1:])):
        return False  # as in an edge list, or one with double spacing
    is_whole = all(head in tails for _, _, heads in lists for head in heads)
    if is_again and is_whole and is_apart and len(own) == len(run):
        return source.assume(run[0][0], "a new graph starts where the lists start again")
    is_unlinked = is_whole and not any(head in tails for _, _, heads in run for head in heads)
    is_in_doubt = (is_apart or is_whole) if is_again else is_unlinked
    return is_in_doubt and source.ask(run[0][0], "is this a new graph or more of the last", "split")


def _is_multiline(source: Source, lines: list[str], is_stamped: bool) -> bool:
    if any(line.endswith("}") and not _WITH_COLON.fullmatch(line) for line in lines):
        return True
    if not (is_stamped and all(_NAME.findall(line)[1:] == ["0"] for line in lines)):
        return False
    # An undirected edge is listed at its earlier end, so a star's center 0 would come last.
    names = [_NAME.findall(line)[0] for line in lines]
    if "0" not in names or (names[-1] != "0" and source.options.kind == "graph"):
        return True
    raise source.choice(
        None, "each 0 may be a neighbor or a degree", "adjlist", "multiline-adjlist"
    )


def read_multiline(source: Source) -> Iterator[Record]:
    """A vertex and its degree on one line, and then a line for each neighbor."""
    lists: list[_List] = []
    (_, is_stamped, lines), colors, left = _opened(source), [], 0
    for number, line in lines:
        text, attributes = pairs.without_attributes(line)
        names = _names(source, number, text)
        if left and len(names) == 1:
            lists[-1][2].append(names[0])
            colors.append(attributes and pairs.attribute(source, attributes, number))
            left -= 1
        elif not left and len(names) == 2 and not attributes:
            lists.append((number, names[0], []))
            left = source.natural(str(names[1]), number, "a degree")
        else:
            wanted = "a neighbor" if left else "a vertex and its degree"
            raise source.error(number, f"this multiline adjacency list needs {wanted} here")
    if left:
        raise source.cut_short(lists[-1][0], "the multiline adjacency list")
    if lists or is_stamped:
        yield _record(source, lists, is_stamped, colors)


def _record(
    source: Source, lists: list[_List], is_stamped: bool, colors: Iterable[Any] = ()
) -> Record:
    each = iter(colors)
    edges = [
        Pair(line, tail, head, next(each, None)) for line, tail, heads in lists for head in heads
    ]
    for number, name, _ in () if edges else lists:
        if pairs.JOINED.search(str(name)) and source.options.format is None:
            doubt = f"{shown(name)} may have an unusual delimiter, or be one vertex"
            raise source.choice(number, doubt, "adjlist")
    if is_stamped:
        _check_as_networkx_writes(source, lists, edges)
    start = lists[0][0] if lists else None
    source.follow(start, "each line lists a vertex and its neighbors")
    return Record(pairs.graph(source, [name for _, name, _ in lists], edges), start)


def _check_as_networkx_writes(source: Source, lists: list[_List], edges: list[Pair]) -> None:
    """It gives each vertex one line, and lists an undirected edge at its earlier end."""
    hint = "; networkx's adjacency list cannot hold names with spaces"
    lines: dict[Any, int] = {}
    for number, name, _ in lists:
        if lines.setdefault(name, number) != number:
            raise source.error(number, f"{shown(name)} has a second list{hint}")
    for edge in edges:
        if edge.head not in lines:
            raise source.error(edge.line, f"{shown(edge.head)} has no list of its own{hint}")
        if lines[edge.head] < lines[edge.tail] and source.options.kind is None:
            option = source.options.spelled("kind", "digraph")
            raise source.error(edge.line, f"networkx lists only arcs so; read them with {option}")


def read_lgl(source: Source) -> Iterator[Record]:
    """``# NAME`` starts a vertex, and each line under it is a neighbor with perhaps a weight."""
    names, edges, is_weighted = [], [], source.options.edge_label == "weight"
    for number, line in pairs.lines_of_one_graph(source):
        words = line.replace("#", "# ", line.lstrip().startswith("#")).split()
        with source.blaming(number):
            if len(words) == 2 and words[0] == "#":
                names.append(cells.name(words[1]))
            elif names and _is_neighbor(words):
                weight = cells.number(words[1]) if words[1:] and is_weighted else None
                if words[1:] and not is_weighted:
                    option = source.options.spelled("edge_label", "weight")
                    source.follow(number, f"the weights are ignored unless {option} is given")
                edges.append(Pair(number, names[-1], cells.name(words[0]), weight))
            else:
                cause = f"expected LGL's '# VERTEX' or 'NEIGHBOR WEIGHT', not {shown(line)}"
                raise source.error(number, cause)
    if names:
        yield Record(pairs.graph(source, names, edges), None)


def _is_neighbor(words: list[str]) -> bool:
    has_weight = len(words) == 2 and cells.number(words[1]) is not None
    return (len(words) == 1 or has_weight) and words[0] != "#"


def _has_multiline_form(head: Head) -> object:
    """A vertex with its degree, over a lone neighbor with its attributes."""
    lines = (line for line in head if not re.fullmatch(r"\S+ 0", line))
    return re.fullmatch(r"\S+ \d+\n[^\s,;]+ \{.*\}", f"{next(lines, '')}\n{next(lines, '')}")


def _as_lgl(head: Head) -> tuple[list[str], list[list[str]]] | None:
    """The vertices that start lists and the rows of neighbors, if the lines have that form."""
    if not "".join(head.banner).startswith("#"):
        return None
    rows = [line.split() for line in head.lines if line]
    if rows[0][0] != "#" or not all(_is_neighbor(row) or row[::2] == ["#"] for row in rows):
        return None
    headings = [row[-1] for row in rows if row[0] == "#"]
    neighbors = list(filter(_is_neighbor, rows))
    is_matrix = all(re.fullmatch("[01]{2,}", row[0]) for row in neighbors)
    is_delimited = any("," in row[0] or ";" in row[0] for row in neighbors)
    is_remark = "#" in headings or all(map(KEYWORD.fullmatch, headings))
    return None if is_matrix or is_delimited or is_remark else (headings, neighbors)


def _is_lgl(head: Head) -> bool:
    """Whether what would be comments are evidently the names of vertices."""
    if not (found := _as_lgl(head)) or not all(map(cells.is_text, found[0])):
        return False
    names = {row[0] for row in found[1]}
    stems = {name.rstrip("0123456789") for name in (*found[0], *names)}
    return len(stems) == 1 or (len(found[0]) > 1 and not names.isdisjoint(found[0]))


def may_be_lgl(head: Head) -> bool:
    if not (found := _as_lgl(head)):
        return False
    headings, neighbors = found
    if len(headings) > len(head.banner) or 2 * sum(len(r) == 1 for r in neighbors) > len(neighbors):
        return True
    # Under one vertex, each neighbor comes once, and is named as that vertex is.
    names = [*headings, *(row[0] for row in neighbors)]
    return len(set(names)) == len(names) and len(set(map(cells.is_text, names))) == 1


ADJLIST = Format(
    read, recognizes=lambda head: any(map(_STAMP.match, head.banner)), is_unmistakable=True
)
MULTILINE_ADJLIST = Format(read_multiline, recognizes=_has_multiline_form)
LGL = Format(read_lgl, recognizes=_is_lgl)
