"""Files of a graph a line. As for nauty's tools, graph6, sparse6 and digraph6 may be mixed."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from isowrap._base.checks import shown
from isowrap._formats.io import decoding
from isowrap._formats.io.format import Format, Record
from isowrap._formats.io.kinds import biadjacency_matrix
from isowrap._formats.io.options import GRAPH_KINDS
from isowrap._formats.io.source import COMMENT_MARKS, Source
from isowrap._formats.nauty import sixbit
from isowrap._graph.graph import Graph
from isowrap.errors import FormatError

_HEADERS = re.compile(rb"(?:>>(?:graph6|sparse6|digraph6)<<\s*)*")
_FOREIGN = re.compile(rb"[^?-~]")
_TITLE = re.compile(r"[^\W\d]{2}\S*\s+\S")
_DECODERS = {b"": sixbit.decode_graph6, b":": sixbit.decode_sparse6, b"&": sixbit.decode_digraph6}


class LineReader:
    """Decodes the lines of one file in turn.

    Attributes
    ----------
    previous : Graph or bytes or None
        What an incremental line changes. A caller that decodes a line in its own way leaves
        that line here.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self._title: int | None = None
        self.previous: Graph | bytes | None = None

    def record(self, number: int, line: bytes) -> Record | None:
        """The graph on a line; None for a blank, a comment or the title."""
        text = bare(line)
        if not text or self._is_remark(number, text):
            return None
        with self.source.blaming(number):
            self.previous = graph = self._graph(number, text)
            # An incremental line cannot stand without those before it.
            own = sixbit.encode_sparse6(graph) if text.startswith(b";") else line + b"\n"
            return Record(self._as_wanted(graph), number, own)

    def finish(self) -> None:
        if self.previous is None and self._title is not None:
            raise self.source.error(self._title, "this is not graph6, sparse6 or digraph6")

    def _is_remark(self, number: int, text: bytes) -> bool:
        if text[:1] in b"#%/":
            return decoding.decoded(text).startswith(COMMENT_MARKS)
        if self.previous is None and self._title is None and _is_title(decoding.decoded(text)):
            self._title = number
            self.source.skip_remark(number)
        return self._title == number

    def _graph(self, number: int, text: bytes) -> Graph:
        mark = text[:1] if text[:1] in b":;&" else b""
        if foreign := _FOREIGN.search(text, len(mark)):
            character = decoding.decoded(text[foreign.start() :])[0]
            raise FormatError(
                f"{shown(character)} is not a character of graph6, sparse6 or digraph6"
            )
        if mark == b";":
            if isinstance(self.previous, bytes):
                self.previous = self._graph(number, self.previous)
            return sixbit.decode_change(self.previous, text[1:])
        n, body = sixbit.split_size(text[len(mark) :])
        return _DECODERS[mark](self.source.vertices(n, number), body)

    def _as_wanted(self, graph: Graph) -> Any:
        options = self.source.options
        if options.kind != "matrix":
            return graph
        if options.rows is None:
            raise FormatError(
                "to read a bipartite graph as a matrix, say how many of its first vertices are "
                f"rows with {options.spelled('rows')}"
            )
        return biadjacency_matrix(graph, options.rows, self.source)


def bare(line: bytes) -> bytes:
    """A line without spaces and headers."""
    if not line.isascii():
        line = decoding.decoded(line).strip().encode()
    line = line.strip()
    return _HEADERS.sub(b"", line, count=1) if line.startswith(b">") else line


def read(source: Source) -> Iterator[Record]:
    reader = LineReader(source)
    for first, block in source.blocks():
        for number, line in enumerate(block.split(b"\n"), first):
            if record := reader.record(number, line):
                yield record
    reader.finish()


def _is_title(line: str) -> bool:
    return bool(_TITLE.match(line)) and not _is_graph6(line.split()[0])


def _is_graph6(word: str) -> bool:
    text = word.encode()
    if _FOREIGN.search(text) or (text.startswith(b"~") and len(text) < 8):
        return False
    n, body = sixbit.split_size(text)
    return len(body) == -(-n * (n - 1) // 12)


def _first_graph(head: list[str]) -> str:
    return head[1] if len(head) > 1 and _is_title(head[0]) else head[0]


def _starts(pattern: str) -> Callable[[list[str]], object]:
    return lambda head: re.match(pattern, _first_graph(head))


def _looks_like_graph6(head: list[str]) -> bool:
    first = _first_graph(head)
    if first.startswith(">>graph6<<"):
        return True
    if _is_graph6(first):
        # By chance a word may be valid graph6, and stand as a title over a table.
        return not re.match(r"[-+,\d]", head[-1])
    # A broken line gets its error from this reader, if nothing suggests another format.
    return all(re.fullmatch(r"(?![\[{])[?-~][!-+\--:<-~]*", line) for line in head)


_KINDS = (*GRAPH_KINDS, "matrix")
GRAPH6 = Format(read, sixbit.encode_graph6, recognizes=_looks_like_graph6, kinds=_KINDS)
SPARSE6 = Format(
    read, sixbit.encode_sparse6, recognizes=_starts(r">>sparse6<<|[:;][?-~]*$"), kinds=_KINDS
)
DIGRAPH6 = Format(read, sixbit.encode_digraph6, recognizes=_starts(r">>digraph6<<|&"))
