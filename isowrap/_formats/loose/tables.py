"""Tables of text. One reader takes them all; the formats differ in how they are written.

row = entry+ | unbroken digits or signs
square on one line = its entries | its rows as words
"""

import contextlib
import functools
import io
import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

import isowrap as iw
from isowrap._base.checks import shown
from isowrap._formats.graphs.common import named
from isowrap._formats.io import cayley, cells, kinds
from isowrap._formats.io.format import ONE_ROW, CannotHoldError, Format, Record, original
from isowrap._formats.io.options import CAYLEY, GRAPH_KINDS, TABLE_KINDS, Options
from isowrap._formats.io.source import Line, Source
from isowrap._formats.loose import adjacency, blocks, edges, frame
from isowrap._formats.loose.frame import Shape, Sheet, runs
from isowrap._formats.loose.lines import CELL, Paragraph, Row, paragraphs, written_row
from isowrap._graph.graph import Graph
from isowrap.errors import FormatError

_UNBROKEN = re.compile(r"[0-9]+|[-+0]+")
# The lines that textbooks, Sage and Mace4 draw under the header and beside the first column.
_RULE = re.compile(r"[\s+|:]*[-=\u2500-\u257f]{2}[-=\s+|:\u2500-\u257f]*")
_BAR = re.compile(r"(?<!\S)[|│]|[|│](?!\S)")
_SIGN = re.compile(r'[^\w\s,;"\[({]')
# A list of Latin squares, one a line, has no blank lines and is taken this many lines at a time.
_LINES_AT_ONCE = 4096


def read(source: Source, kind: str | None = None) -> Iterator[Record]:
    kind = source.options.kind or kind
    if kind == "set-system":
        return blocks.read(source)
    if kind is not None and not kinds.is_square(kind):
        return _rectangles(source, kind, frame.objects(source, "rectangle"))
    is_list_of_squares = kind == "latin-square" and source.options.rows is None
    is_list_of_squares |= kind == CAYLEY and source.options.rows == 1
    found = paragraphs(source, _LINES_AT_ONCE if is_list_of_squares else None)
    if kind == CAYLEY:
        found = _whole(filter(lambda paragraph: paragraph.lines, map(_unruled, found)))
    if (first := next(found, None)) is None:
        return iter(())
    found = itertools.chain([first], found)
    if kind in (None, *GRAPH_KINDS) and source.options.rows is None:
        if kind and adjacency.has_colons(first.lines[:200]):
            return adjacency.records(source, found)
        if edges.fits(source, first):
            return edges.records(source, found)
    kind = kinds.required(source, first.lines[0][0])
    return _squares(source, kind, runs(source, found, "square"))


def _unruled(paragraph: Paragraph) -> Paragraph:
    kept = [(number, line) for number, line in paragraph.lines if not _RULE.fullmatch(line)]
    lines = [(number, _BAR.sub(" ", line)) for number, line in kept]
    return Paragraph([line for line in lines if line[1].strip()], paragraph.comments)


def _whole(found: Iterator[Paragraph]) -> Iterator[Paragraph]:
    """A header with a corner says how many rows follow, whatever blank lines stand among them."""
    held = Paragraph()
    for paragraph in found:
        if held.lines and not _height(lines := held.lines + paragraph.lines):
            yield held
        elif held.lines:
            paragraph = Paragraph(lines, held.comments + paragraph.comments)
        held = paragraph
        if len(held.lines) >= _height(held.lines):
            yield held
            held = Paragraph()
    if held.lines:
        yield held


def _height(lines: list[Line]) -> int:
    """The number of lines that a header with a corner calls for; 0 if there is none."""
    line = lines[0][1].replace('""', "")  # a quote within a name
    line = re.sub(r'"[^"]*"', lambda name: re.sub(r"[\s,;]", "_", name[0]), line)
    first = CELL.findall(line.replace(" ", "") if re.search("[,;\t]", line) else line)
    if first and _SIGN.fullmatch(first[0]):
        return len(first)
    # Where the rows start with an empty cell too, that is a margin.
    are_empty = [line.lstrip(' "').startswith((",", ";", "\t")) for _, line in lines[:2]]
    return len(first) + 1 if are_empty in ([True], [True, False]) else 0


def _rectangles(source: Source, kind: str, found: Iterator[Paragraph]) -> Iterator[Record]:
    inferred: set[int] = set()
    for paragraph in found:
        q = kinds.stated_alphabet(paragraph.comments)
        for start, array, text in _arrays(source, paragraph, kind):
            with source.blaming(start):
                x = kinds.from_array(source, kind, array, q)
            if kind == "code" and q is None:
                inferred.add(x.q)
                if len(inferred) > 1:
                    cause = "this code uses more or fewer symbols than the last; give the alphabet"
                    raise source.error(start, f"{cause} with {source.options.spelled('q')}")
            yield Record(x, start, text)


def _arrays(
    source: Source, paragraph: Paragraph, kind: str
) -> Iterator[tuple[int, Any, bytes | None]]:
    """The first line, the entries and the text of each table in a paragraph."""
    numbers = [number for number, _ in paragraph.lines]
    has_headings = source.options.header or source.options.index
    if not has_headings and (array := _plain_digits(paragraph)) is not None:
        tables = [(numbers, array)]
    else:
        rows = _table(source, paragraph, kind).rows
        found = frame.spelled_out(source, rows) if _are_rows(source, rows, kind) else [rows]
        tables = [([row.line for row in rows], _entries(source, rows)) for rows in found]
    for own, array in tables:
        parts = kinds.unstacked(source, array, own[0])
        if len(parts) == len(tables) == 1:
            yield numbers[0], array, original(paragraph.text())
        else:
            yield from zip(own[:: source.options.rows], parts, itertools.repeat(None))


def _are_rows(source: Source, rows: list[Row], kind: str) -> bool:
    """Whether each cell is a whole row, as in ``110 011 101`` or ``1 1 0; 0 1 1``."""
    start, first = rows[0]
    if len(first) < 2 or len(first[0]) < 2 or not all(row.cells for row in rows):
        return False
    words = {cell for row in rows for cell in row.cells}
    if all(re.fullmatch(r"-?\d+( +-?\d+)+", word) and cells.is_text(word) for word in words):
        return True
    symbols, options = set("".join(words)), source.options
    if len(set(map(len, words))) > 1 or not all(s.isalnum() or s in "+-" for s in symbols):
        return False
    if options.format is not None:
        return options.format == "digits"
    if kinds.is_square(kind):
        # Words may also be the symbols of one Latin square, and then each row has them all.
        is_square = all(len(row.cells) == len(first[0]) for row in rows)
        allowed = {"latin-square": first[0], CAYLEY: "0123456789"}.get(kind, "+-01")
        fits = symbols <= set(allowed)
        is_one = len(rows) == len(first) == len(words) == len({row.cells[0] for row in rows})
        is_one &= kind != CAYLEY
        return is_square and fits and not is_one and source.assume(start, "each word is a row")
    is_padded = (
        len(first[0]) > 2 and any(word[0] == "0" for word in words) and symbols <= set("0123")
    )
    if (
        is_padded
        or symbols <= set("+-")
        or (kind != "matrix" and symbols <= set("01") and len(first[0]) > 2)
    ):
        digits, whole = options.formats("digits"), options.spelled("split", False)
        raise source.error(
            start,
            f"is {first[0]!r} a row or an entry? For rows use {digits} (an object on each line; "
            f"for one in all, add {whole}), for entries {options.formats('table')}; "
            "if each line is one row, remove its spaces",
        )
    return False


def _squares(source: Source, kind: str, found: Iterator[Paragraph]) -> Iterator[Record]:
    """A square's shape says where it ends, so blank lines within it do no harm."""
    for paragraph in found:
        table = _table(source, paragraph, kind)
        comments = paragraph.comments
        if not (kind == CAYLEY and table.header) and _are_rows(source, table.rows, kind):
            for rows in frame.spelled_out(source, table.rows, is_square=True):
                yield _square(source, kind, Sheet(rows), None, comments)
            continue
        if kind == CAYLEY and source.options.rows == 1:
            lines = dict(paragraph.lines)
            for row in table.rows:
                yield _multiplication(source, Sheet([row]), original([lines[row.line]]), comments)
            continue
        if kind == "latin-square" and _is_flattened(table.rows[0]):
            yield from _flattened_squares(source, table, dict(paragraph.lines))
            continue
        text, rows, names = paragraph.text()[:-1], table.rows, list(table.row_names or ())
        while len(rows) < len(rows[0].cells) and (more := next(found, None)):
            text, comments = text + more.text()[:-1], comments + more.comments
            rest = _table(source, more, kind)
            rows += rest.rows
            names += rest.row_names or ()
        parts = kinds.unstacked(source, rows, rows[0].line)
        for part in parts:
            own = None if parts[1:] else original([*text, ""])
            if kind in GRAPH_KINDS:
                table, names = table._replace(row_names=names[: len(part)]), names[len(part) :]
            yield _square(source, kind, table._replace(rows=part), own, comments)


def _square(
    source: Source, kind: str, table: Sheet, text: bytes | None, comments: list[str]
) -> Record:
    rows = table.rows
    start, width = rows[0].line, len(rows[0].cells)
    is_square = all(len(row.cells) == len(rows) for row in rows)
    # The lists of a complete graph are square too, but do not end with its zero diagonal.
    is_complete = width > 3 and rows[-1].cells[-1:] != ["0"] and not source.options.format
    if kind in GRAPH_KINDS and (is_complete or not is_square):
        edges.refuse_other_lists(source, rows, "table" if is_square else None)
    if kind == CAYLEY and is_square:
        return _multiplication(source, table, text, comments)
    entries = _entries(source, rows)
    if len(rows) != width:
        hint = f"; stacked tables are read with {source.options.spelled('rows', width)}"
        if not width or len(rows) % width:
            hint = "; edges with more columns need a header" * (kind in GRAPH_KINDS)
        if kind == CAYLEY and math.isqrt(width) ** 2 == width > 1:
            hint += f"; a table on each line is read with {source.options.spelled('rows', 1)}"
        if kind == CAYLEY and len(rows) == width + 1:
            hint += f"; a header is read with {source.options.spelled('header', True)}"
        raise source.error(start, f"the table must be square, not {len(rows)} x {width}{hint}")
    if kind in GRAPH_KINDS:
        source.follow(start, "the table is an adjacency matrix")
    with source.blaming(start):
        return Record(
            _with_names(kinds.from_array(source, kind, entries), table, entries), start, text
        )


def _multiplication(
    source: Source, table: Sheet, text: bytes | None, comments: list[str]
) -> Record:
    """The header lists the elements, unless it only names the places that the entries count."""
    rows, start = table.rows, table.rows[0].line
    header = table.header if len(table.header or ()) == len(rows) else None
    with source.blaming(start):
        top, side = ([cells.name(cell) for cell in own or ()] for own in (header, table.row_names))
        are_numbers = not any(cells.is_text(cell) for row in rows for cell in row.cells)
        is_overruled = source.options.origin is not None and _counts(top)
        are_places = (
            not top or is_overruled or (are_numbers and all(map(cells.is_text, header or ())))
        )
        if not are_places:
            return Record(_by_names(source, rows, top, side or top), start, text)
        if _SIGN.fullmatch(rows[0].cells[0]):  # a corner, though + would be read as 1
            raise FormatError("the first column and the header must list the same elements")
        if not (_counts(side) or all(isinstance(name, str) for name in side)):
            raise FormatError("the labels of the rows do not count up, so a header must list them")
        if side != top and set(side) == set(top):
            raise FormatError("the rows and the columns list the elements in different orders")
        if top:
            source.assume(start, "the header is ignored, and the entries count the rows")
        x = cayley.numbers(source, _entries(source, rows), comments)
    return Record(x, start, None if is_overruled else text)


def _counts(names: list[Any]) -> bool:
    return cayley.origin_of(names) is not None and names == sorted(names)


def _by_names(source: Source, rows: list[Row], top: list[Any], side: list[Any]) -> Any:
    elements = set(top)
    if len(elements) < len(top):
        raise FormatError("the header lists an element twice")
    if len(side) != len(top) or set(side) != elements:
        raise FormatError("the first column and the header must list the same elements")
    products = []
    for row in rows:
        with source.blaming(row.line):
            products.append(list(map(cells.name, row.cells)))
            for name in (name for name in products[-1] if name not in elements):
                hint = f"; if that only numbers the columns, use {source.options.spelled('origin')}"
                raise FormatError(f"{shown(name)} is not in the header{hint * _counts(top)}")
    return cayley.structure(products, side, top)


def _is_flattened(row: Row) -> bool:
    return len(row.cells) > 1 and len(set(row.cells)) ** 2 == len(row.cells)


def _flattened_squares(source: Source, table: Sheet, lines: dict[int, str]) -> Iterator[Record]:
    for row in table.rows:
        entries, n = _entries(source, [row])[0], math.isqrt(len(row.cells))
        with source.blaming(row.line):
            if not n or n * n != len(entries):
                raise FormatError(f"a square on one line cannot have {len(entries)} entries")
            rows = [entries[start : start + n] for start in range(0, n * n, n)]
            x = kinds.from_array(source, "latin-square", rows)
        yield Record(x, row.line, original([lines[row.line]]))


def _with_names(x: Any, table: Sheet, entries: list[list[Any]]) -> Any:
    """An adjacency matrix names its vertices in its headings."""
    if not isinstance(x, Graph):
        return x
    if any(isinstance(entry, str) for row in entries for entry in row):
        raise FormatError("an adjacency matrix holds numbers, but this one has text")
    top, side = ([cells.name(c) for c in own or () if c] for own in (table.header, table.row_names))
    if top and side and top != side:
        # Numbers may only count the rows from 1 and the columns from 0.
        moved = set(top).intersection(side) - {a for a, b in zip(top, side, strict=False) if a == b}
        if set(top) == set(side) or any(isinstance(name, str) for name in moved):
            raise FormatError("the rows and the columns list the vertices in different orders")
        return x
    names = top or side
    return named(x, names) if len(set(names)) == len(names) == x.n else x


def _plain_digits(paragraph: Paragraph) -> Any:
    """The short way, for what generators write."""
    lines = [line for _, line in paragraph.lines]
    digits = "".join(lines)
    if not (digits.isascii() and digits.isdigit() and len(set(map(len, lines))) == 1):
        return None
    return np.frombuffer(digits.encode(), dtype=np.uint8).reshape(len(lines), -1) - np.int64(48)


def _table(source: Source, paragraph: Paragraph, kind: str) -> Sheet:
    table = frame.sheet(source, paragraph.lines)
    if _is_unbroken((rows := table.rows)[-1], kind):
        rows[:] = [Row(r.line, list(r.cells[0])) if _is_unbroken(r, kind) else r for r in rows]
    if kind == CAYLEY and (headed := frame.with_factors(source, table)):
        return headed
    last = rows[-1].cells
    is_list = kind == "latin-square" and (
        _is_flattened(rows[-1]) or len(last[0]) == len(last) > 1 if last else False
    )
    shape: Shape = "square" if kinds.is_square(kind) and not is_list else "rectangle"
    return frame.without_headings(source, table, shape)


def _is_unbroken(row: Row, kind: str) -> bool:
    if len(row.cells) != 1:
        return False
    cell = cells.plain(row.cells[0])
    return bool(_UNBROKEN.fullmatch(cell)) or (kind == "latin-square" and cell.isalnum())


def _entries(source: Source, rows: list[Row]) -> list[list[Any]]:
    width = len(rows[0].cells)
    misfits = cells.misfits({cell for row in rows for cell in row.cells})
    entries = []
    for row in rows:
        with source.blaming(row.line):
            if len(row.cells) != width:
                raise FormatError(
                    f"the table is ragged: this row has length {len(row.cells)}, "
                    f"but that on line {rows[0].line} has length {width}"
                )
            entries.append(list(map(cells.value, row.cells)))
            for cell in filter(misfits.get, row.cells if misfits else ()):
                raise FormatError(misfits[cell])
    return entries


def write(x: Any, delimiter: str = " ", symbols: dict[int, str] | None = None) -> bytes:
    """The rows and a blank line."""
    if isinstance(x, Graph) and delimiter in (",", "\t"):
        return edges.with_header(x, delimiter)
    if isinstance(x, iw.SetSystem) and symbols is None:
        return blocks.write(x, delimiter)
    if isinstance(x, iw.Structure) and symbols is None and cayley.origin_of(x.points) is None:
        return _with_factors(x, delimiter)
    kind, array = kinds.to_array(x)
    if not array.size:
        raise CannotHoldError("an array with no entries")
    comments = [ONE_ROW] if len(array) == 1 else []
    if getattr(x, "q", 2) != 2:
        comments.append(f"# q={x.q}")
    if kind == CAYLEY:
        if symbols is not None and -1 in symbols:
            raise CannotHoldError("a multiplication table")
        comments = cayley.comments(array.tolist(), min(x.points))
    if symbols is not None:
        return original([*comments, *_unbroken_rows(array.tolist(), symbols), ""])
    spelled = cells.speller(array.ravel().tolist())
    rows = [list(map(spelled, row)) for row in array.tolist()]
    is_binary = {cell for row in rows for cell in row} <= {"0", "1"}
    for candidate in (rows, _framed(rows)):
        text = original([*comments, *(written_row(row, delimiter) for row in candidate), ""])
        if is_binary or kind == CAYLEY or _reads_back(text, kind, array.tolist()):
            return text
    raise CannotHoldError("these entries, which would be taken for headings")


def _with_factors(x: "iw.Structure", delimiter: str) -> bytes:
    """A multiplication table with its elements above it and beside it."""
    elements, rows = cayley.table_of(x)
    word = {element: cells.spelled_name(element) for element in elements}
    lines = [["*", *word.values()]]
    lines += [[word[a], *map(word.__getitem__, row)] for a, row in zip(elements, rows, strict=True)]
    text = original([*(written_row(line, delimiter) for line in lines), ""])
    with contextlib.suppress(FormatError):
        found = [r.value for r in read(Source(io.BytesIO(text), "", Options(kind=CAYLEY)))]
        names, *meant = ([cells.name(cell) for cell in line[1:]] for line in lines)
        if found == [cayley.structure(meant, names, names)]:
            return text
    raise CannotHoldError("these names of elements")


def _unbroken_rows(rows: list[list[Any]], symbols: dict[int, str]) -> list[str]:
    try:
        return ["".join(symbols[entry] for entry in row) for row in rows]
    except (KeyError, TypeError):
        raise CannotHoldError(f"entries other than {min(symbols)} to {max(symbols)}") from None


def _framed(rows: list[list[str]]) -> list[list[str]]:
    """With headings and an empty corner, which leave no doubt about where the data starts."""
    header = ["", *map(str, range(len(rows[0])))]
    return [header, *([str(number), *row] for number, row in enumerate(rows))]


def _reads_back(text: bytes, kind: str, entries: list[list[Any]]) -> bool:
    source = Source(io.BytesIO(text), "", Options())
    try:
        found = frame.objects(source, "rectangle")
        tables = [array for text in found for _, array, _ in _arrays(source, text, kind)]
        return [array if isinstance(array, list) else array.tolist() for array in tables] == [
            entries
        ]
    except FormatError:
        return False


def _write_generator(x: Any) -> bytes:
    if not isinstance(x, iw.LinearCode):
        raise CannotHoldError.of(x)
    return write(x)


def _format(**style: Any) -> Format:
    return Format(
        read,
        functools.partial(write, **style),
        kinds=TABLE_KINDS,
        is_generic=True,
        is_stackable=True,
    )


TABLE = _format()
CSV = _format(delimiter=",")
TSV = _format(delimiter="\t")
DIGITS = _format(symbols={digit: str(digit) for digit in range(10)})
SIGNS = _format(symbols={-1: "-", 0: "0", 1: "+"})
GMAT = TABLE._replace(read=functools.partial(read, kind="linear-code"), write=_write_generator)
