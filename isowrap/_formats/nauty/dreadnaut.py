"""The input of nauty's dreadnaut: ``n=3 g 0: 1 2; 1: 2. f=[0|1,2] x``.

A script stands for the graphs that it runs with ``x``. One with no ``x`` is taken as a list of
graphs, each with the partition that it has when it is replaced.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

from isowrap._base.checks import shown
from isowrap._formats.graphs.common import graph_with
from isowrap._formats.io.format import CannotHoldError, Format, Record, original
from isowrap._formats.io.source import Head, Source
from isowrap._graph.graph import Graph
from isowrap.errors import FormatError

_TOKEN = re.compile(r"[\s=]*([0-9]+|\$\$|__|##|&&|vv|FF|PP|OO|r&|>>|A[nsdtNSDT]\+?|[^\s=])")
_STRING_END = re.compile(r'(?:[^"\\]|\\.)*+"')


class Tokens:
    """A script without its ``!`` comments and its quoted texts.

    Attributes
    ----------
    line : int
        Where the last token was found.
    """

    def __init__(self, source: Source) -> None:
        self._lines = source.lines()
        self._text, self._place, self.line = "", 0, 1

    def take(self) -> str:
        """The next token; empty at the end."""
        token = self.peek()
        self._place += len(token)
        return token

    def peek(self) -> str:
        while not (token := self.peek_on_line()) or token == '"':
            if token:
                self._skip_string()
            elif not self._next_line():
                return ""
        return token

    def peek_on_line(self) -> str:
        """The next token, if it is on the line of the last."""
        match = _TOKEN.match(self._text, self._place)
        if match is None or match[1] == "!":
            return ""
        self._place = match.start(1)
        return match[1]

    def take_if(self, token: str) -> bool:
        return self.peek() == token and bool(self.take())

    def rest_of_line(self) -> str:
        return self._text[self._place :]

    def skip(self, pattern: str = ".*") -> None:
        """Pass what matches on this line; by default all of it."""
        if match := re.compile(pattern).match(self._text, self._place):
            self._place = match.end()

    def _next_line(self) -> bool:
        following = next(self._lines, None)
        self.line, self._text = following or (self.line, "")
        self._place = 0
        return following is not None

    def _skip_string(self) -> None:
        self._place += 1
        while not (match := _STRING_END.match(self._text, self._place)):
            if not self._next_line():
                return
        self._place = match.end()


class State:
    """Each method named for a command reads its own arguments.

    Attributes
    ----------
    arcs : dict or None
        Both directions of each edge, as keys; None if there is no graph.
    cells : list of list of int
        The partition, but for a last cell of all other vertices.
    """

    def __init__(self, source: Source, tokens: Tokens) -> None:
        self.source, self.tokens = source, tokens
        self.n: int | None = None
        self.origin = 0
        self.reads_arcs = self.has_arcs = source.options.kind == "digraph"
        self.arcs: dict[tuple[int, int], None] | None = None
        self.cells: list[list[int]] = []
        # The line and the origin with which the graph was given.
        self.start = self.start_origin = 0

    def graph(self) -> Graph:
        cells, colors = [cell for cell in self.cells if cell], None
        if cells and len(cells[0]) < self.size():
            given = {vertex: color for color, cell in enumerate(cells) for vertex in cell}
            colors = [given.get(vertex, len(cells)) for vertex in range(self.size())]
        edges = [(u, v) for u, v in self.arcs or () if self.has_arcs or u <= v]
        return Graph(self.size(), edges, colors, directed=self.has_arcs)

    def size(self) -> int:
        if self.n is None:
            raise self.source.error(self.tokens.line, "expected n=VERTICES before this")
        return self.n

    def number(self, what: str) -> int:
        return self.source.natural(self.tokens.take(), self.tokens.line, what)

    def vertex(self) -> int:
        return self.source.vertex(self.tokens.take(), self.tokens.line, self.size(), self.origin)

    def new_size(self) -> None:
        self.n = self.source.vertices(self.number("n"), self.tokens.line)
        self.arcs, self.cells = None, []

    def new_graph(self) -> None:
        self.arcs = None
        self.edit()

    def edit(self) -> None:
        tokens, current, n = self.tokens, 0, self.size()
        if self.arcs is None:
            self.arcs, self.has_arcs = {}, False
            self.start, self.start_origin = tokens.line, self.origin
        self.has_arcs |= self.reads_arcs
        while current < n:
            token = tokens.peek()
            if token.isdigit():
                vertex = self.vertex()
                while tokens.take_if(","):
                    pass
                if tokens.take_if(":"):
                    current = vertex
                else:
                    self.arcs.update(dict.fromkeys(self._edge(current, vertex)))
            elif tokens.take_if("-"):
                for arc in self._edge(current, self.vertex()):
                    self.arcs.pop(arc, None)
            elif token in (";", ",", "?", "."):
                current = n if tokens.take() == "." else current + (token == ";")
            else:
                self._skip_remark(token)
        if not n:
            tokens.take_if(".")

    def _skip_remark(self, token: str) -> None:
        """Within a graph dreadnaut ignores letters, but would read the numbers in a remark."""
        if not token:
            raise self.source.error(self.tokens.line, "the graph is cut short: it ends with no '.'")
        if token not in "#%/" or re.search(r"[\d.;]", self.tokens.rest_of_line()):
            cause = f"expected a vertex, not {token!r}; a comment for dreadnaut starts with '!'"
            raise self.source.error(self.tokens.line, cause)
        self.tokens.skip()

    def _edge(self, tail: int, head: int) -> list[tuple[int, int]]:
        if self.reads_arcs:
            return [(tail, head)]
        if tail == head:
            self.source.follow(self.tokens.line, "without the switch d, a loop is ignored")
            return []
        return [(tail, head), (head, tail)]

    def new_partition(self) -> None:
        if not self.tokens.take_if("["):
            self.cells = [[self.vertex()]]
            return
        seen: set[int] = set()
        self.cells = [self._vertices("|]", seen)]
        while self.tokens.take() == "|":
            self.cells.append(self._vertices("|]", seen))

    def _vertices(self, ends: str, seen: set[int]) -> list[int]:
        """Vertices and ranges of them, up to one of the ends, which is left."""
        listed: list[int] = []
        while not (token := self.tokens.peek()) or token not in ends:
            if self.tokens.take_if(","):
                continue
            first = self.vertex()
            run = range(first, (self.vertex() if self.tokens.take_if(":") else first) + 1)
            if not run or not seen.isdisjoint(run):
                cause = "the list has a vertex twice, or reverses a range"
                raise self.source.error(self.tokens.line, cause)
            seen.update(run)
            listed += run
        return listed

    def fix_vertex(self) -> None:
        """Put a vertex in a cell of its own, before the rest of its old cell."""
        vertex = self.vertex()
        place = next((i for i, cell in enumerate(self.cells) if vertex in cell), len(self.cells))
        self.cells = [[v for v in cell if v != vertex] for cell in self.cells]
        self.cells.insert(place, [vertex])

    def complement(self) -> None:
        """Loops are complemented only if there is one."""
        n, arcs = self.size(), self.arcs or {}
        self.source.limit("entries", n * n, self.tokens.line, f"the complement on {n} vertices")
        has_loops = any(u == v for u, v in arcs)
        pairs = ((u, v) for u in range(n) for v in range(n) if has_loops or u != v)
        self.arcs = {pair: None for pair in pairs if pair not in arcs}

    def converse(self) -> None:
        self.arcs = {(v, u): None for u, v in self.arcs or ()}

    def permutation(self) -> tuple[list[int], list[int]]:
        """The vertices listed up to a semicolon, and the others."""
        seen: set[int] = set()
        listed = self._vertices(";", seen)
        self.tokens.take()
        return listed, [vertex for vertex in range(self.size()) if vertex not in seen]

    def relabel(self) -> None:
        listed, others = self.permutation()
        self._keep(listed + others)

    def subgraph(self, is_complementary: bool) -> None:
        kept = self.permutation()[is_complementary]
        if not kept:
            raise self.source.error(self.tokens.line, "dreadnaut forms no empty subgraph")
        self._keep(kept)

    def _keep(self, vertices: list[int]) -> None:
        new = {vertex: place for place, vertex in enumerate(vertices)}
        self.arcs = {(new[u], new[v]): None for u, v in self.arcs or () if u in new and v in new}
        self.cells = [[new[v] for v in cell if v in new] for cell in self.cells]
        self.n = len(new)


_START = re.compile(r"(?:[-+$*\w=]{1,12}\s+){0,9}?n\s*=\s*[0-9]+(?:\s|$|[dg$])")
_REMARKS = re.compile(r'"[^"]*"?|!.*')
# Lines that start so are comments in other formats.
_COMMENT_COMMANDS = ("#", "##", "%", "/")
# Commands that print or set how to search, and so leave the graph as it is.
_PLAIN = {*"ahmpBHP?&+,;", "&&"}
_WITH_NUMBERS = {*"klwyK*"}
_WITH_NUMBERS_UNLESS_NEGATED = {*"uGMSV"}
_NUMBERS = r"(?:[\s=/]*-?[0-9]+){0,2}"
# Without what a command needs, dreadnaut complains and skips the rest of the line.
_NEEDS = {
    **dict.fromkeys(["x", "t", "T", "v", "vv", "_", "__", "r", "R", "%"], "graph"),
    **dict.fromkeys("bz@", "canonical form"),
    "o": "orbits",
    "#": "comparison",
    "##": "comparison",
    ".": "open graph",
    "/": "meaning",
}


class _Script:
    def __init__(self, source: Source) -> None:
        self.source, self.tokens = source, Tokens(source)
        self.state = State(source, self.tokens)
        self.old_origin = 0
        self.canonizes = self.has_run = self.is_new = False
        self.results: set[str] = set()
        self.has_saved = False
        self.unrun: list[Record] = []
        self.needs_run: FormatError | None = None

    def records(self) -> Iterator[Record]:
        has_commands = self._skip_title()
        while (command := self.tokens.take()) not in ("", "q"):
            is_negated = command == "-"
            if is_negated and not (command := self.tokens.peek_on_line() and self.tokens.take()):
                continue
            has_commands |= command not in _COMMENT_COMMANDS
            if command == "q":
                break
            if command in _NEEDS and not self._has(_NEEDS[command]):
                self._skip_line(command)
            elif command == "x":
                self._skip_unrun()
                self.has_run, self.is_new = True, False
                self.results = {"orbits", "canonical form"} if self.canonizes else {"orbits"}
                yield self._record()
            elif not self._change(command, is_negated):
                self._set(command, is_negated)
        self._set_aside()
        if self.has_run:
            self._skip_unrun()
            return
        if self.needs_run:
            raise self.needs_run
        if has_commands and not self.unrun:
            raise self.source.error(self.tokens.line, "expected a graph, as in 'n=3 g 0: 1 2.'")
        yield from self.unrun

    def _skip_unrun(self) -> None:
        for record in self.unrun:
            self.source.follow(record.line, "a graph that no x runs is skipped")
        self.unrun = []

    def _skip_title(self) -> bool:
        while self.tokens.peek() in _COMMENT_COMMANDS:
            self.tokens.skip()
        line = _REMARKS.sub("", self.tokens.rest_of_line())
        words = re.findall(r"[^\W\d]{4,}", line)
        is_title = any(set(word) - set("acdmpBP") for word in words) and not _START.match(line)
        if is_title and not line.startswith(("<", ">")):
            self.source.skip_remark(self.tokens.line)
            self.tokens.skip()
        return is_title

    def _has(self, need: str) -> bool:
        if need == "comparison":
            return self.has_saved and "canonical form" in self.results
        return self.state.arcs is not None if need == "graph" else need in self.results

    def _skip_line(self, command: str) -> None:
        """So a ``#`` with nothing to compare is a comment. A list of graphs may lose no more."""
        rest = _REMARKS.sub("", self.tokens.rest_of_line())
        if command not in _COMMENT_COMMANDS and re.search("[defgnrAFR$_]", rest):
            cause = f"dreadnaut rejects this {command!r}, and skips the rest of the line"
            self.needs_run = self.source.error(self.tokens.line, cause)
            self.source.follow(
                self.tokens.line, "a line is skipped from where dreadnaut rejects it"
            )
        self.tokens.skip()

    def _change(self, command: str, is_negated: bool) -> bool:
        """Obey the command if it is one that replaces or changes the graph."""
        state = self.state
        replacing = {"n": state.new_size, "g": state.new_graph}
        changing: dict[str, Callable[[], None]] = {
            "e": state.edit,
            "_": state.complement,
            "__": state.converse,
            "r": state.relabel,
            "R": lambda: state.subgraph(is_negated),
        }
        if command in replacing:
            self._set_aside()
            replacing[command]()
        elif command in changing:
            # With no run, there is no telling whether the graph before or after is meant.
            self.needs_run = self._refusal(command, " unless an x runs the result")
            changing[command]()
        elif command.startswith("A") and len(command) > 1:
            self.has_saved = False
            if not command.endswith("+"):
                self._set_aside()
                state.arcs, state.cells, self.results = None, [], set()
        else:
            return False
        self.results &= {"orbits"} if command[0] in "_A" else set()
        self.is_new = state.arcs is not None
        return True

    def _set(self, command: str, is_negated: bool) -> None:
        state = self.state
        if command == "f" and is_negated:
            state.cells = []
        elif command == "f":
            state.new_partition()
        elif command == "F":
            state.fix_vertex()
        elif command == "$":
            self.old_origin, state.origin = state.origin, state.number("$")
        elif command == "$$":
            state.origin = self.old_origin
        elif command == "d":
            state.reads_arcs = not is_negated
        elif command == "c":
            self.canonizes = not is_negated
        elif command == "@":
            self.has_saved = True
        elif command in (">", ">>"):
            self.tokens.skip("" if is_negated else r'\s*(?:"[^"]*"|\S+)')
        elif command in _WITH_NUMBERS or command in _WITH_NUMBERS_UNLESS_NEGATED:
            self.tokens.skip(_NUMBERS if command in _WITH_NUMBERS or not is_negated else "")
        elif command not in _PLAIN and (command not in _NEEDS or command == "%"):
            raise self._refusal(command)

    def _refusal(self, command: str, condition: str = "") -> FormatError:
        cause = f"{shown(command)} is not one of the dreadnaut commands that isowrap reads"
        return self.source.error(self.tokens.line, cause + condition)

    def _set_aside(self) -> None:
        if self.is_new:
            self.unrun.append(self._record())
        self.is_new = False

    def _record(self) -> Record:
        graph, origin = self.state.graph(), self.state.start_origin
        # The file's own lines may lean on commands given for an earlier graph.
        return Record(graph, self.state.start, _script(graph, origin), origin)


def read(source: Source) -> Iterator[Record]:
    return _Script(source).records()


def write(x: Any) -> bytes:
    graph = graph_with(x, "vertex colors", "directed edges", "loops")
    if not graph.directed:
        graph_with(graph, "vertex colors")
    values = {color if type(color) is int else -1 for color in graph.colors or ()}
    if values and (len(values) < 2 or values != set(range(len(values)))):
        raise CannotHoldError("vertex colors other than 0, 1 and so on, the places of its cells")
    return _script(graph, 0)


def _script(graph: Graph, origin: int) -> bytes:
    neighbors: dict[int, list[str]] = {}
    for tail, head in sorted((graph.edge_array + origin).tolist()):
        neighbors.setdefault(tail, []).append(str(head))
    lines = [f"n={graph.n} $={origin} {'d' if graph.directed else '-d'} g"]
    lines += [f"{tail}: {' '.join(heads)}" for tail, heads in neighbors.items()]
    lines[-1] += "."
    if graph.colors:
        cells: list[list[str]] = [[] for _ in set(graph.colors)]
        for vertex, color in enumerate(graph.colors, origin):
            cells[color].append(str(vertex))
        lines.append(f"f=[{'|'.join(map(','.join, cells))}]")
    return original(lines)


def _recognizes(head: Head) -> bool:
    if re.match(r";n\d+d?g[\d ;.]*$", head[0]):  # as listg -c writes
        return True
    commands = [line for found in head[:100] if (line := _REMARKS.sub("", found).strip())]
    return any(map(_START.match, commands[:4])) and any(
        re.search(r"(?:\b|\d|d)g\b", line) for line in commands[:8]
    )


DREADNAUT = Format(read, write, recognizes=_recognizes, is_unmistakable=True)
