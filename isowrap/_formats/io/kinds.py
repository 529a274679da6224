"""The object that an array of entries stands for, and the other way round."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import isowrap as iw
from isowrap._formats.io import cayley
from isowrap._formats.io.format import CannotHoldError
from isowrap._formats.io.options import CAYLEY, GRAPH_KINDS, TABLE_KINDS
from isowrap._formats.io.source import Source
from isowrap._graph.graph import Graph
from isowrap._objects.support.field import Field, field
from isowrap.errors import FormatError

_ALPHABET = re.compile(r"#\s*q\s*=\s*([0-9]{1,9})[\s,;]*")


def required(source: Source, line: int | None, what: str = "a table") -> str:
    """The kind that the user gave. A table's readings have different groups, so none is assumed."""
    if source.options.kind is None:
        raise source.error(
            line,
            f"{what} can be read in several ways; say which with {source.options.spelled('kind')}"
            f" ({', '.join(TABLE_KINDS)})",
        )
    return source.options.kind


def expect_no_headings(source: Source, line: int | None, what: str) -> None:
    """For rows that are all data. An option for headings may be meant for another file."""
    for name in ("header", "index"):
        if getattr(source.options, name):
            source.assume(line, f"{source.options.spelled(name, True)} does not apply to {what}")


def stated_alphabet(comments: Sequence[str]) -> int | None:
    """The q of a comment such as ``# q=3``."""
    matches = filter(None, map(_ALPHABET.fullmatch, comments))
    return next((int(match[1]) for match in matches), None)


def from_array(source: Source, kind: str, array: Any, q: int | None = None) -> Any:
    options = source.options
    q = q if options.q is None else options.q
    equivalence: Any = {} if options.equivalence is None else {"equivalence": options.equivalence}
    if kind in ("code", "linear-code", "parity-check"):
        length = (
            array.shape[1] if isinstance(array, np.ndarray) else max(map(len, array), default=0)
        )
        check_code(source, length, q, None)
        if kind == "parity-check":
            # A few checks on many coordinates stand for a generator that is nearly square.
            checked_shape(source, (max(length - len(array), 0), length), None)
        if kind != "code" and q is not None and q > 2:
            array = _without_signs(array, field(q))
        if q is None:
            alphabet = "ends at the largest symbol" if kind == "code" else "is GF(2)"
            source.follow(None, f"the alphabet {alphabet}")
    match kind:
        case "graph" | "digraph":
            return Graph.from_adjacency(array, directed=kind == "digraph" or None)
        case "matrix":
            return iw.Matrix(array, transpose=options.equivalence == "transpose")
        case "hadamard":
            return iw.Hadamard(array, transpose=options.equivalence == "transpose")
        case "latin-square":
            return iw.LatinSquare(array, **equivalence)
        case "cayley-table":
            return cayley.numbers(source, array)
        case "code":
            return iw.Code(array, q, **equivalence)
        case "linear-code":
            return iw.LinearCode(array, 2 if q is None else q, **equivalence)
        case "parity-check":
            return iw.LinearCode.from_parity_check(array, 2 if q is None else q, **equivalence)
    raise FormatError(f"this format holds no object of the kind {kind}")


def _without_signs(array: Any, gf: Field) -> Any:
    """With -1 as the opposite of 1, and so on within the prime field."""
    if isinstance(array, np.ndarray):
        return (
            _without_signs(array.tolist(), gf)
            if array.dtype.kind == "i" and (array < 0).any()
            else array
        )
    return [[x + gf.p if type(x) is int and -gf.p < x < 0 else x for x in row] for row in array]


def to_array(x: Any) -> tuple[str, NDArray[Any]]:
    """The kind and the entries. As in reading, the equivalence is not part of a table."""
    if isinstance(x, iw.Matrix):
        if x.row_colors or x.column_colors:
            raise CannotHoldError("the colors of rows and columns")
        return "matrix", x.array
    if isinstance(x, iw.Hadamard):
        return "hadamard", x.array
    if isinstance(x, iw.LatinSquare):
        return "latin-square", x.array
    if isinstance(x, iw.Code):
        return "code", x.words
    if isinstance(x, iw.LinearCode):
        return "linear-code", x.generator
    if isinstance(x, iw.Structure):
        elements, rows = cayley.table_of(x)
        if cayley.origin_of(elements) is None:
            raise CannotHoldError("the names of a multiplication table's elements")
        return CAYLEY, np.array(rows)
    raise CannotHoldError.of(x)


def biadjacency_matrix(graph: Graph, rows: int, source: Source) -> Any:
    """The matrix of a bipartite graph whose rows come first, as nauty's genbg writes it."""
    tails, heads = graph.edge_array.T
    if rows > graph.n or graph.directed or (tails >= rows).any() or (heads < rows).any():
        raise FormatError(f"the graph is not bipartite with its first {rows} vertices on one side")
    array = np.zeros(checked_shape(source, (rows, graph.n - rows), None), dtype=np.int64)
    np.add.at(array, (tails, heads - rows), 1)
    return from_array(source, "matrix", array)


def checked_shape(source: Source, shape: tuple[int, ...], line: int | None) -> tuple[int, ...]:
    """A shape that a header claims, checked before anything is allocated."""
    entries = math.prod(max(side, 1) for side in shape)
    source.limit("entries", entries, line, f"an array of shape {shape}")
    # Each row and each column becomes a vertex, even where there are no entries.
    for side in shape if 0 in shape else shape[-2:]:
        source.limit("vertices", side, line, f"a side of an array of shape {shape}")
    return shape


def check_code(source: Source, length: int, q: int | None, line: int | None) -> None:
    """Each symbol in each coordinate becomes a vertex."""
    source.limit("vertices", length * (q or 2), line, f"a code's length {length} times its q")


def unstacked(source: Source, rows: Any, line: int | None) -> list[Any]:
    """A table, or with ``rows=`` the tables of that many rows that it is made of."""
    if (height := source.options.rows) is None:
        return [rows]
    if not height or len(rows) % height:
        option = source.options.spelled("rows", height)
        raise source.error(line, f"there are {len(rows)} rows, which {option} does not divide")
    return [rows[start : start + height] for start in range(0, len(rows), height)]


def is_square(kind: str) -> bool:
    return kind in (*GRAPH_KINDS, "hadamard", "latin-square", CAYLEY)
