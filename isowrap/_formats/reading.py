"""Reading the objects of a file."""

import os
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from typing import Any

from isowrap._base.arrays import arange
from isowrap._base.checks import names_options
from isowrap._formats import registry
from isowrap._formats.chunks import Chunk, chunks
from isowrap._formats.io.options import Limits, Options
from isowrap._formats.opening import File, opened


@names_options
def read(
    path: File,
    kind: str | None = None,
    format: str | None = None,
    *,
    node_label: str | None = None,
    edge_label: str | None = None,
    q: int | None = None,
    equivalence: str | None = None,
    rows: int | None = None,
    header: bool | None = None,
    index: bool | None = None,
    split: bool | None = None,
    repeated: str | None = None,
    encoding: str | None = None,
    limits: Mapping[str, int] | None = None,
) -> Iterator[Any]:
    r"""The objects in a file, lazily. The file may be compressed with gzip, xz or bzip2.

    Parameters
    ----------
    path : path or open file
        ``"-"`` is standard input.
    kind : str, optional
        What a table is: ``"graph"``, ``"digraph"``, ``"set-system"``, ``"matrix"``, ``"code"``,
        ``"linear-code"``, ``"parity-check"``, ``"hadamard"`` or ``"latin-square"``.
    format : str, optional
        A name such as ``"graph6"``, ``"dimacs"`` or ``"edgelist"``. By default the extension
        decides, or else the content.
    node_label, edge_label : str, optional
        The attributes that color vertices and edges, in formats that have attributes.
    q, equivalence : optional
        As in the constructor of a table's kind. ``"transpose"`` is the equivalence that lets
        matrices and Hadamard matrices be transposed.
    rows : int, optional
        How many rows each object has: where tables are stacked with no blank line between them,
        or where graph6 holds matrices as bipartite graphs whose first vertices are the rows.
    header, index : bool, optional
        Whether a table's first row, and its first column, are labels rather than data. Above
        an edge list, a line of its counts is a header too.
    split : bool, optional
        Whether a blank line starts a new object; also a new line, where each has several rows.
    repeated : {"merge", "keep", "error"}, optional
        What becomes of an edge that DIMACS or a list of edges or neighbors has twice.
    encoding : str, optional
        For text with no byte-order mark that is neither UTF-8 nor Windows-1252.
    limits : mapping, optional
        New values for the limits ``vertices``, ``entries``, ``line``, ``nesting``,
        ``decompressed`` and ``padding``.

    Yields
    ------
    object
        A `Graph`, or the object that the kind or the format stands for, such as a `Matrix`.

    Raises
    ------
    FormatError
        If the file is broken or ambiguous. The message names the line and the cause.
    LimitError
        If the file is beyond a limit.

    See Also
    --------
    write : The other direction.
    unique : One object of each class among those read.

    Examples
    --------
    >>> from io import StringIO
    >>> list(read(StringIO("Bw\n&AO\n")))
    [<Graph: 3 vertices, 3 edges>, <Graph: 2 vertices, 1 arc>]
    >>> list(read(StringIO("1,0,1\n0,1,1\n"), kind="matrix"))
    [<Matrix: 2 x 3>]
    """
    options = Options(
        kind=kind,
        format=None if format is None else registry.stated(format),
        node_label=node_label,
        edge_label=edge_label,
        q=q,
        equivalence=equivalence,
        rows=rows,
        header=header,
        index=index,
        split=split,
        repeated=repeated,
        encoding=encoding,
        limits=Limits.changed(limits),
    )
    if isinstance(path, str | os.PathLike) and path != "-":
        os.stat(path)  # so that a missing file fails here, and not where it is first used
    return Reader(_chunks(path, options))


def _chunks(path: File, options: Options) -> Generator[Chunk, None, None]:
    with opened(path, options) as (source, format):
        yield from chunks(source, format)


class Reader(Iterator[Any]):
    """The objects of some chunks, which are made only for a caller that takes them one by one.

    A chunk stays until all of it is taken, so reading ahead loses nothing.
    """

    def __init__(self, found: Generator[Chunk, None, None]) -> None:
        self._chunks = found
        self._open: deque[Chunk] = deque()
        self._dropped = 0
        self._objects: Iterator[Any] = iter(())

    def __next__(self) -> Any:
        while (x := next(self._objects, None)) is None:
            self._objects = _untaken(next(self.__isowrap_batches__()))
        return x

    def __isowrap_batches__(self) -> Iterator[Chunk]:
        number = 0  # of the next chunk, among all
        while True:
            while self._open and self._open[0].taken >= self._open[0].contents.size:
                self._open.popleft()
                self._dropped += 1
            number = max(number, self._dropped)
            if number == self._dropped + len(self._open):
                if (chunk := next(self._chunks, None)) is None:
                    return
                self._open.append(chunk)
            yield self._open[number - self._dropped]
            number += 1

    def close(self) -> None:
        """Stop reading, as with a generator."""
        for chunk in self._open:
            chunk.taken = chunk.contents.size
        self._chunks.close()


def _untaken(chunk: Chunk) -> Iterator[Any]:
    """The rest of a chunk, until another loop takes some of it."""
    place = chunk.taken
    for x in chunk.objects(arange(chunk.contents.size)[place:]):
        if chunk.taken != place:
            return
        chunk.taken = place = place + 1
        yield x
