"""Matrices that are stored by the places of their entries.

Matrix Market has a banner, the size, and then entries with their places or column by column.
MacKay's alist has a 0/1 matrix by columns and again by rows, and is by default a parity check.
"""

import dataclasses
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

import isowrap as iw
from isowrap._base.checks import integer, shown
from isowrap._formats.graphs.common import graph_with
from isowrap._formats.io import kinds
from isowrap._formats.io.cells import has_word
from isowrap._formats.io.format import CannotHoldError, Format, Record, original
from isowrap._formats.io.options import ARRAY_KINDS, GRAPH_KINDS
from isowrap._formats.io.source import COMMENT_MARKS, Head, Line, Source, Words
from isowrap._graph.graph import Graph
from isowrap._objects.support.field import Field, field
from isowrap._objects.support.rectangles import exact_array
from isowrap.errors import FormatError

_BANNER = re.compile(r"%+\s*MatrixMarket\b(.*)", re.IGNORECASE)
_KIND = re.compile(r"% kind=(graph|digraph)")
_ALPHABET = re.compile(r"%\s*q\s*=\s*(\d{1,9})$")
# How QDistRnd states the field of a code, and perhaps its polynomial and the meaning of entries.
_GALOIS_FIELD = re.compile(r"%+\s*Field:\s*GF\((\d{1,9})(?:\^(\d))?\)")
_TERM = re.compile(r"([+-]?)(\d{0,9})\*?(x(?:\^(\d{1,3}))?)?")
# The numbers in one entry, by its field.
_FIELDS = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2}
# The entry across the diagonal, by the symmetry.
_MIRRORS = {
    "general": None,
    "symmetric": lambda value: value,
    "skew-symmetric": lambda value: -value,
    "hermitian": lambda value: value.conjugate(),
}

Nonzeros = dict[tuple[int, int], Any]


@dataclasses.dataclass
class _Listing:
    """The lines of one matrix, and what its comments say that it is."""

    banner: Words | None = None
    lines: list[Words] = dataclasses.field(default_factory=list)
    kind: str | None = None
    q: int | None = None
    galois_field: Line | None = None


def _read_market(source: Source) -> Iterator[Record]:
    listing = _Listing()
    for number, line in source.lines():
        if match := _BANNER.match(line := line.strip()):
            yield from _records(source, listing)
            listing = _Listing((number, re.findall(r"[\w-]+", match[1].lower())))
        elif match := _KIND.fullmatch(line):
            listing.kind = match[1]
        elif match := _ALPHABET.match(line):
            listing.q = int(match[1])
        elif match := _GALOIS_FIELD.match(line):
            listing.q, listing.galois_field = int(match[1]) ** int(match[2] or 1), (number, line)
        elif (words := re.findall(r"[^\s,;]+", line)) and not words[0].startswith(COMMENT_MARKS):
            listing.lines.append((number, words))
    yield from _records(source, listing)


def _records(source: Source, listing: _Listing) -> Iterator[Record]:
    banner, lines = listing.banner, listing.lines
    if banner and not lines:
        raise source.error(banner[0], "the Matrix Market file is cut short before its size")
    if not lines:
        return
    (start, size), *body = lines
    is_sparse, width, symmetry = _layout(source, banner, lines)
    if len(size) != 2 + is_sparse:
        wanted = "ROWS COLUMNS ENTRIES" if is_sparse else "ROWS COLUMNS"
        raise source.error(start, f"expected Matrix Market's '{wanted}'")
    rows, columns, *stated = (source.natural(word, start, "a size") for word in size)
    kind = source.options.kind or listing.kind or kinds.required(source, start, "Matrix Market")
    if not (banner or source.options.format or kind in GRAPH_KINDS) and width:
        cause = "with no banner, this may be a table of three columns; use"
        raise source.error(start, f"{cause} {source.options.formats('mtx', 'table')}")
    is_one_graph = kind in GRAPH_KINDS and source.options.rows is None
    if rows != columns and (is_one_graph or symmetry != "general"):
        hint = f"; read it with {source.options.spelled('kind', 'matrix')}" * is_one_graph
        raise source.error(start, f"the matrix must be square, not {rows} x {columns}{hint}")
    if is_one_graph and is_sparse:
        source.vertices(rows, start)
    else:
        kinds.checked_shape(source, (rows, columns), start)
    if not is_sparse:
        body = _placed(source, lines, rows, columns, width, symmetry)
    elif stated != [len(body)]:
        raise source.error(start, f"the header states {stated[0]} entries, but {len(body)} follow")
    entries = _entries(source, body, (rows, columns), width, symmetry)
    if listing.galois_field:
        with source.blaming(listing.galois_field[0]):
            if source.options.q not in (None, listing.q) or width > 1:
                raise FormatError("the field must agree with q, and its entries be integers")
            element = _notation(
                source, field(integer("q", listing.q, 2)), *listing.galois_field, width == 0
            )
            entries = {place: element(value) for place, value in entries.items()}
    if is_one_graph and is_sparse and 0 in entries.values():
        source.follow(start, "an entry 0 is no edge")
    entries = {place: value for place, value in entries.items() if value != 0}
    with source.blaming(start):
        if is_one_graph:
            yield Record(_graph(rows, entries, kind == "digraph"), start, origin=1)
            return
        values = exact_array(list(entries.values()))
        array = np.zeros((rows, columns), dtype=values.dtype)
        array[tuple(np.array(list(entries), dtype=np.int64).reshape(-1, 2).T)] = values
        for part in kinds.unstacked(source, array, start):
            yield Record(kinds.from_array(source, kind, part, listing.q), start)


def _layout(source: Source, banner: Words | None, lines: list[Words]) -> tuple[bool, int, str]:
    """Whether entries come with their places, how many numbers make one, and the symmetry."""
    if banner is None:
        source.assume(lines[0][0], "with no banner, the matrix is sparse and general")
        return True, min(max(len(lines[-1][1]) - 2, 0), 1), "general"
    match banner[1]:
        case ["matrix", "coordinate" | "array" as layout, sort, symmetry] if (
            sort in _FIELDS and symmetry in _MIRRORS and (layout, sort) != ("array", "pattern")
        ):
            return layout == "coordinate", _FIELDS[sort], symmetry
    raise source.error(
        banner[0],
        "expected a Matrix Market banner like 'matrix coordinate integer general', "
        f"not {shown(' '.join(banner[1]))}",
    )


def _placed(
    source: Source, lines: list[Words], rows: int, columns: int, width: int, symmetry: str
) -> list[Words]:
    """The entries of a full array with their places. A symmetric one lists its lower part."""
    words = [(number, word) for number, row in lines[1:] for word in row]
    gap = {"general": -columns, "skew-symmetric": 1}.get(symmetry, 0)
    count = rows * columns if symmetry == "general" else rows * (rows + 1 - 2 * gap) // 2
    if len(words) != count * width:
        cause = f"the array takes {count * width} numbers, but {len(words)} follow"
        raise source.error(lines[0][0], cause)
    places = ((i, j) for j in range(columns) for i in range(max(j + gap, 0), rows))
    return [
        (words[k][0], [str(i + 1), str(j + 1), *(word for _, word in words[k : k + width])])
        for k, (i, j) in zip(range(0, len(words), width), places, strict=True)
    ]


def _entries(
    source: Source, body: list[Words], shape: tuple[int, int], width: int, symmetry: str
) -> Nonzeros:
    """The entries that are listed. As in SciPy, those at one place add up by default."""
    entries: Nonzeros = {}
    mirror = _MIRRORS[symmetry]
    for number, words in body:
        if len(words) != 2 + width:
            raise source.error(number, f"the banner calls for {2 + width} numbers on each line")
        i, j = (source.natural(word, number, "a row or column") - 1 for word in words[:2])
        if not (0 <= i < shape[0] and 0 <= j < shape[1]):
            cause = f"the place ({i + 1}, {j + 1}) is not within (1, 1) to {shape}"
            raise source.error(number, cause)
        if mirror and i != j and (j, i) in entries:
            raise source.error(number, f"a {symmetry} matrix lists only one side of its diagonal")
        value = _value(source, number, words[2:])
        if (i, j) not in entries:
            entries[i, j] = value
        elif source.options.repeated in (None, "keep"):
            source.follow(number, "entries at the same place add up")
            entries[i, j] += value
        elif (differs := value != entries[i, j]) or source.options.repeated == "error":
            cause = f"the place ({i + 1}, {j + 1}) is listed twice"
            raise source.error(number, cause + ", with different entries" * differs)
    if mirror:
        entries |= {(j, i): mirror(value) for (i, j), value in entries.items() if i != j}
    return entries


def _notation(
    source: Source, gf: Field, line: int, text: str, is_pattern: bool
) -> Callable[[int], int]:
    """From an entry to the element of the field that QDistRnd means by it."""
    stated = dict(re.findall(r"(Format|PrimitiveP)(?:\(x\))?:\s*(\S+)", text))
    format = stated.get("Format", "AdditiveInt" if gf.q == gf.p or is_pattern else "PowerInt")
    step = _root(gf, stated["PrimitiveP"]) if "PrimitiveP" in stated and gf.q > gf.p else 1
    if format not in ("AdditiveInt", "PowerInt", "VectorInt") or (format, step > 1) == (
        "VectorInt",
        True,
    ):
        raise FormatError(f"isowrap does not read the format {shown(format)} over this field")
    if format == "PowerInt":
        source.follow(line, "entries are powers of the primitive element, and -1 is zero")

    def element(entry: int) -> int:
        if not isinstance(entry, int):
            raise FormatError(f"an entry over this field is an integer, not {shown(entry)}")
        if format == "PowerInt":
            return 0 if entry == -1 else int(gf.powers[entry * step % (gf.q - 1)])
        return entry if format == "VectorInt" and entry >= 0 else entry % gf.p

    return element


def _root(gf: Field, polynomial: str) -> int:
    """The logarithm of the first primitive root of a polynomial such as ``x^2-x-1``."""
    terms = [term for term in _TERM.finditer(polynomial) if term[0]]
    logs, values = np.arange(1, gf.q), np.zeros(gf.q - 1, np.uint8)
    for sign, factor, x, power in (term.groups() for term in terms):
        powers = gf.powers[logs * int(power or bool(x)) % (gf.q - 1)]
        values = gf.subtract(values, gf.product[int(sign + (factor or "1")) % gf.p, powers])
    roots = logs[(values == 0) & (np.gcd(logs, gf.q - 1) == 1)]
    if not len(roots) or "".join(term[0] for term in terms) != polynomial:
        raise FormatError(f"{shown(polynomial)} is no primitive polynomial of GF({gf.q})")
    return int(roots[0])


def _value(source: Source, line: int, words: list[str]) -> Any:
    try:
        parts = [int(w) if w.lstrip("+-").isdigit() else float(w) for w in words]
        value: Any = complex(*parts) if parts[1:] and parts[1] else parts[0] if parts else 1
    except (ValueError, OverflowError):
        raise source.error(line, f"an entry is a number, not {shown(' '.join(words))}") from None
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _graph(n: int, entries: Nonzeros, directed: bool) -> Graph:
    """As `Graph.from_adjacency` would make it, but with no array of n x n."""
    directed = directed or any(entries.get((j, i)) != value for (i, j), value in entries.items())
    edges = sorted(place for place in entries if directed or place[0] <= place[1])
    weights = [entries[edge] for edge in edges]
    return Graph(n, edges, None, None if set(weights) <= {1} else weights, directed)


def _write_market(x: Any) -> bytes:
    """The entries that are not 0. An undirected graph is the lower part of a symmetric matrix."""
    symmetry = "general"
    places: Sequence[Sequence[int]]
    if isinstance(x, Graph):
        graph = graph_with(x, "directed edges", "loops", "edge colors")
        shape, notes = (graph.n, graph.n), ["% kind=digraph" if graph.directed else "% kind=graph"]
        places, values = list(graph.edges), graph.edge_colors or [1] * len(graph.edges)
        if graph.edge_colors and (0 in values or values.count(1) == len(values)):
            raise CannotHoldError("the edge color 0, or 1 alone")
        if not graph.directed:
            symmetry, places = "symmetric", [(max(edge), min(edge)) for edge in places]
    else:
        array = kinds.to_array(x)[1]
        shape, notes = array.shape, [f"% q={x.q}"] if hasattr(x, "q") else []
        places, values = np.argwhere(array != 0).tolist(), array[array != 0].tolist()
    sort = _field(values)
    lines = [f"%%MatrixMarket matrix coordinate {sort} {symmetry}", *notes]
    lines.append(f"{shape[0]} {shape[1]} {len(places)}")
    for (i, j), value in zip(places, values, strict=True):
        lines.append(f"{i + 1} {j + 1}" + (f" {value!r}" if _FIELDS[sort] else ""))
    return original(lines)


def _field(values: Sequence[Any]) -> str:
    for value in values:
        if type(value) not in (int, float) or abs(value) > 2**53:
            raise CannotHoldError(f"the entry {shown(value)}")
    if set(values) <= {1}:
        return "pattern"
    return "integer" if all(type(value) is int for value in values) else "real"


def _recognizes_market(head: Head) -> bool:
    """By the banner; or if that is lost, by the extension and a size that fits."""
    if any(map(_BANNER.match, head.banner)):
        return True
    size = head and re.fullmatch(r"\d+\s+\d+\s+(\d{1,18})", head[0])
    if not size or head.extension not in (".mtx", ".mm"):
        return False
    return head.fits_count(int(size[1]))


MATRIX_MARKET = Format(
    _read_market,
    _write_market,
    recognizes=_recognizes_market,
    kinds=(*GRAPH_KINDS, *ARRAY_KINDS),
    is_unmistakable=True,
    is_stackable=True,
)


class _Numbers:
    """The numbers of a file in turn, however they are laid out."""

    def __init__(self, source: Source) -> None:
        self.source, self.line = source, 1
        self.lines: list[str] = []
        self._rest = self._all()
        self._next = next(self._rest, None)

    def _all(self) -> Iterator[tuple[int, int, str | None]]:
        is_first = True
        for number, line in self.source.lines():
            if not line.strip(" \t,;") or line.lstrip().startswith(COMMENT_MARKS):
                continue
            if is_first and has_word(line):
                self.source.skip_remark(number)
            else:
                for place, word in enumerate(re.finditer(r"[^\s,;]+", line.partition("#")[0])):
                    value = self.source.natural(word[0], number, "an entry of an alist")
                    yield value, number, None if place else line
            is_first = False

    def take(self, count: int) -> list[int]:
        values = []
        for _ in range(count):
            if self._next is None:
                raise self.source.error(self.line, "the alist is cut short")
            value, self.line, text = self._next
            values.append(value)
            self.lines += [] if text is None else [text]
            self._next = next(self._rest, None)
        return values

    def skip_padding(self) -> bool:
        """Pass the zeros that some files fill short lists with. Returns whether more follows."""
        zeros = 0
        while self._next is not None and self._next[0] == 0:
            self.take(1)
            self.source.limit("padding", 16 * (zeros := zeros + 1), self.line, "the run of zeros")
        return self._next is not None

    def members(self, count: int, bound: int) -> list[int]:
        """One row's or column's list, as indices from 0."""
        self.skip_padding()
        listed = self.take(count)
        if len(set(listed)) < count or not all(1 <= member <= bound for member in listed):
            raise self.source.error(
                self.line, f"expected {count} distinct numbers from 1 to {bound}"
            )
        return [member - 1 for member in listed]


def _read_alist(source: Source) -> Iterator[Record]:
    numbers = _Numbers(source)
    while numbers.skip_padding():
        columns, rows = numbers.take(2)
        start = numbers.line
        array = np.zeros(kinds.checked_shape(source, (rows, columns), start), dtype=np.uint8)
        numbers.take(2)  # the greatest weights
        column_weights, row_weights = numbers.take(columns), numbers.take(rows)
        for column, weight in enumerate(column_weights):
            array[numbers.members(weight, rows), column] = 1
        for row, weight in enumerate(row_weights):
            if sorted(numbers.members(weight, columns)) != np.flatnonzero(array[row]).tolist():
                raise source.error(numbers.line, f"row {row + 1} disagrees with the columns' lists")
        numbers.skip_padding()
        if source.options.kind is None:
            source.follow(start, "the matrix is a parity check")
        with source.blaming(start):
            x = kinds.from_array(source, source.options.kind or "parity-check", array)
        text, numbers.lines = original(numbers.lines), []
        yield Record(x, start, text)


def _write_alist(x: Any) -> bytes:
    array = x.parity_check if isinstance(x, iw.LinearCode) else kinds.to_array(x)[1]
    if getattr(x, "q", 2) != 2 or not all(entry in (0, 1) for entry in array.ravel().tolist()):
        raise CannotHoldError("entries other than 0 and 1")
    if not array.shape[1]:
        raise CannotHoldError("a matrix with no columns")
    sides = [[(np.flatnonzero(line) + 1).tolist() for line in side] for side in (array.T, array)]
    widest = [max(map(len, side), default=0) for side in sides]
    rows = [list(map(len, sides)), widest, *(list(map(len, side)) for side in sides)]
    for side, width in zip(sides, widest, strict=True):
        rows += [members + [0] * (width - len(members)) for members in side]
    return original([" ".join(map(str, row)) for row in rows])


def _recognizes_alist(head: list[str]) -> bool:
    """Two pairs, then two lines of weights that agree with them."""
    lines = [line.split() for line in head[has_word(head[0]) :][:4]]
    if len(lines) < 4 or not all(re.fullmatch("[0-9]{1,9}", w) for line in lines for w in line):
        return False
    sizes, widest, *weights = ([int(word) for word in line] for line in lines)
    is_consistent = sum(weights[0]) == sum(weights[1]) and widest == list(map(max, weights))
    # An alist of a 2 x 2 matrix would also be a table of two columns.
    return sizes == list(map(len, weights)) and is_consistent and sizes != [2, 2]


ALIST = Format(_read_alist, _write_alist, recognizes=_recognizes_alist, kinds=ARRAY_KINDS)
