"""The tokens of a script for dreadnaut, and the graph and the partition that they build."""

import re

from isowrap._formats.io.source import Source
from isowrap._graph.graph import Graph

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
        """Without the switch d, dreadnaut ignores a loop."""
        if self.reads_arcs:
            return [(tail, head)]
        return [] if tail == head else [(tail, head), (head, tail)]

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
