"""What stands round the rows of a table, a design or a list, and where each object ends.

    object = remark* [counts | header] ([label] cell+)+ remark*

Text beside numbers is a heading. Numbers that merely count may be either, so the user is asked,
unless the corner is empty or the table must be square.

A remark has a word or an equals sign, and names nothing that a row names. It must also show that it
is no row: by its wording, or at the top or the bottom by its form.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

from isowrap._base.checks import shown
from isowrap._formats.io import cells
from isowrap._formats.io.cells import has_word, is_text, naturals
from isowrap._formats.io.source import Line, Source
from isowrap._formats.loose import lines as tokens
from isowrap._formats.loose.lines import CELL, KEYWORD, LABEL, RULE, Paragraph, Row, is_marked

_CORNER = re.compile(r"|id|index|idx|row|no\.?|nr\.?|unnamed: 0|[*·∘×]", re.IGNORECASE)
_NEW_OR_MORE = "is this a new object or more of the last"

Shape = Literal["rectangle", "square", "ragged", "edges", "lists"]

_MAY_BE_REMARK = re.compile(r"[^\W\d_]{3}|=|[-*]{3}")
_FIELD = re.compile(r"\bover GF\((\d{1,3})\)")
_STATED_SIZE = re.compile(r"\W*([nmve]|nodes|vertices|order|size)\W+\d+", re.IGNORECASE)
# R's title for each matrix in an array of more dimensions.
_SLICE = re.compile(r", (, \w+)+")
_NAME = re.compile(r"[^\s,;:\[\](){}]+")


class Sheet(NamedTuple):
    rows: list[Row]
    header: list[str] | None = None
    row_names: list[str] | None = None
    is_delimited: bool = False  # so that a spreadsheet may have saved it


def objects(source: Source, shape: Shape) -> Iterator[Paragraph]:
    """The text of each object, unless a blank line may as well lie within one."""
    is_settled = source.options.split is not None or source.options.rows is not None
    previous = None
    held: list[Paragraph] = []
    for paragraph in runs(source, tokens.paragraphs(source), shape):
        if previous is not None and not is_settled:
            start = paragraph.lines[0][0]
            if _may_continue(previous, paragraph):
                source.ask(start, f"after the blank line, {_NEW_OR_MORE}", "split")
            source.follow(start, "a blank line or a title starts a new object")
        yield from held
        previous, held = paragraph, [paragraph]
        if is_settled or not (_is_lone_row(paragraph) or _has_labels_on_top(paragraph)):
            yield held.pop()
    yield from held


def _may_continue(first: Paragraph, second: Paragraph) -> bool:
    lone = _is_lone_row(first), _is_lone_row(second)
    if all(lone) or not (any(lone) or _has_labels_on_top(first)):
        return all(lone) and not second.title
    if second.comments or second.title or second.is_declared() or _has_labels_on_top(second):
        return False
    return tokens.width(first.lines[-1][1]) == tokens.width(second.lines[0][1])


def _is_lone_row(paragraph: Paragraph) -> bool:
    is_short = len(paragraph.lines) == 1 + _has_labels_on_top(paragraph)
    return is_short and not paragraph.is_declared()


def _has_labels_on_top(paragraph: Paragraph) -> bool:
    first, last = paragraph.lines[0][1], paragraph.lines[-1][1]
    if first[-1].isdigit() or paragraph.is_declared() or "'" in first + last:
        return False
    labels, entries = CELL.findall(first), CELL.findall(last)
    fits = len(labels) > 1 and len(entries) - len(labels) in (0, 1)
    return fits and all(map(is_text, labels)) and not any(map(is_text, entries[1:]))


def by_line(source: Source, lines: list[list[Any]], is_evident: bool) -> list[list[Any]]:
    """The objects that lines of several rows make: one in all, or one on each line."""
    start, doubt = lines[-1][0].line, f"the lines have several rows; {_NEW_OR_MORE}"
    if len(lines) > 1 and is_evident and source.options.split is None:
        source.assume(start, "each line is an object")
    elif len(lines) < 2 or not source.ask(start, doubt, "split"):
        return [[row for line in lines for row in line]]
    return lines


def spelled_out(source: Source, rows: list[Row], is_square: bool = False) -> list[list[Row]]:
    """The objects in which each cell is a row: ``0110``, or ``0 1 1 0`` between other marks."""
    is_spaced = " " in rows[0].cells[0]
    lines = [[Row(r.line, c.split() if is_spaced else list(c)) for c in r.cells] for r in rows]
    return by_line(source, lines, is_evident=is_square or not is_spaced)


def sheet(source: Source, lines: list[Line]) -> Sheet:
    """The rows without their labels, such as ``1.`` or ``B1:``."""
    if "[,1]" in lines[0][1] and lines[1:]:  # R numbers the columns too
        lines = lines[1:]
    top = lines[: len(lines) > 1 and not LABEL.match(lines[0][1])]
    if names := source.options.index is not False and labels(lines[len(top) :]):
        source.assume(lines[len(top)][0], "each row starts with its label or number")
        lines = top + [(number, tokens.unlabeled(line)) for number, line in lines[len(top) :]]
    rows, delimiter = tokens.split(source, lines)
    return Sheet(rows, None, names or None, delimiter != " ")


def labels(lines: list[Line]) -> list[str]:
    """The labels, if each line has its own. Those like ``1.`` must count, lest they be numbers."""
    matches: list[Any] = list(itertools.takewhile(bool, (LABEL.match(line) for _, line in lines)))
    found = [match["count"] or match["place"] or match[0].strip(" \t:=") for match in matches]
    if len(set(found)) < len(lines) or any(tokens.COMPOUND_NAMES.match(x) for _, x in lines):
        return []
    rest = lines[0][1][matches[0].end() :]
    is_sure = rest and _counts(found) and not re.search(r"\d\.(?!\d)", rest)
    return found if is_sure or not (matches[0]["count"] or matches[0]["place"]) else []


def without_headings(source: Source, table: Sheet, shape: Shape) -> Sheet:
    """The data of a table, and apart from it the header and the labels of the rows."""
    options, rows, names = source.options, table.rows, table.row_names
    first, body = rows[0].cells, rows[1:]
    has_corner = bool(body and first and _CORNER.fullmatch(first[0]))
    has_corner = has_corner and (not first[0] or _are_numbers(body, 1))
    has_header = options.header
    if has_header is None and len(names or ()) < len(rows):
        has_header = _has_header(source, table, shape, has_corner)
        has_header = has_header and source.assume(rows[0].line, "the first row is a header")
    header, rows = (first, body) if has_header else (None, rows)
    if odd := [cell for cell in header or () if cell.count("[") != cell.count("]")]:
        raise source.error(table.rows[0].line, f"{odd[0]!r} is a piece of a list in brackets")
    if not rows:
        raise source.error(None, "there is a header row but no data")
    has_index = options.index and not names
    if options.index is None and not names:
        asks = table.is_delimited and (shape != "ragged" or bool(has_header))
        has_index = (has_header and has_corner) or _has_index(source, rows, shape, asks)
        has_index = has_index and source.assume(rows[0].line, "the first column holds labels")
    if has_index:
        names = [row.cells[0] if row.cells else "" for row in rows]
        for row, label in zip(rows, names, strict=True):
            if options.index is None and label.lower() in ("", "total", "sum"):
                cause = "this row looks like totals or units, rather than data"
                raise source.error(row.line, cause)
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    if not names:
        return Sheet(rows, header)
    return Sheet(rows, header and header[len(header) > len(rows[-1].cells) :], names)


def with_factors(source: Source, table: Sheet) -> Sheet | None:
    """A multiplication table, if its first row and its first column list the same elements."""
    (start, first), *body = table.rows
    n, options = len(body), source.options
    if False in (options.header, options.index) or len(first) not in (n, n + 1):
        return None
    if not body or any(len(row.cells) != n + 1 for row in body):
        return None
    corner, top, side = "".join(first[:-n]), first[-n:], [row.cells[0] for row in body]
    if set(top) != set(side) or len(set(top)) < n:
        return None
    # A sign such as + is no entry, though it reads as 1 elsewhere.
    if any(map(str.isalnum, corner)) and not (options.header or options.index):
        if not is_text(corner) or any(corner in row.cells for row in body):
            return None
        if any(map(is_text, top)):
            source.ask(start, f"{corner!r} may be the corner of a header, or an element", "header")
    source.follow(start, "the first row and the first column list the elements")
    return Sheet([Row(row.line, row.cells[1:]) for row in body], top, side)


def _has_header(source: Source, table: Sheet, shape: Shape, has_corner: bool) -> bool:
    (start, first), *body = table.rows
    if not (first and body):
        return False
    doubt, is_evident = "labels", False
    may_have_index = shape != "ragged" and any(row.cells[1:] for row in body)
    if has_corner:  # which may also be a missing entry
        top, side = first[1:], [cell for row in body for cell in row.cells[:1]]
        are_vertices = shape == "square" and top == side and len(set(top)) == len(top) > 2
        is_evident = are_vertices or all(map(is_text, top)) or _counts(top)
    elif shape != "square" and (size := _stated_size(naturals(first), body, shape)):
        doubt = size
    elif shape == "rectangle" and is_size_of_sparse_matrix(table.rows):
        market, data = source.options.formats("mtx"), source.options.spelled("header", False)
        cause = "the first row may be the size line of Matrix Market, or data; say which with"
        raise source.error(start, f"{cause} {market} or {data}")
    elif all(map(is_text, first)) and _are_numbers(body, may_have_index):
        is_evident = shape != "ragged" or has_word(" ".join(first))
    elif has_word(first[0]) and _are_numbers(body, 0):
        is_evident = any(map(is_text, first[1:]))
    elif shape == "square":
        is_order = "".join(first) == str(len(body)) and len(first) < len(body[0].cells) == len(body)
        return is_order or len(body) == len(first) == len(set(first)) > 2
    else:
        skip = is_text(first[0])
        if shape == "ragged" or not (
            table.is_delimited and _counts_beyond(first[skip:], body, skip)
        ):
            return False
    return is_evident or source.ask(start, f"the first row may be data or {doubt}", "header")


def _stated_size(stated: list[int], body: list[Row], shape: Shape) -> str | None:
    """What a first row of these numbers would be, if it fits as the counts of the rows under it."""
    if not 0 < len(stated) <= 3 or len(body) < 2:
        return None
    values = [cells.number(cell) for cell in {cell for row in body for cell in row.cells}]
    largest, sizes = max([0, *filter(None, values)]), {len(row.cells) for row in body}
    if shape != "ragged":
        fits = stated == [len(body), len(body[0].cells)] and None not in values
        return "the size of the table" if fits and (largest < stated[0] or sizes != {2}) else None
    v, b = len(values), len(body)
    is_alone = len(stated) not in sizes and b > 2 and len(sizes) <= len(stated)
    is_likely = is_alone or len(set(stated)) < len(stated) or set(stated[2:]) == sizes
    # A third number must be the size of the blocks, unless the points bear the counts out.
    is_likely &= largest <= v or set(stated[2:]) in (sizes, set())
    fits = stated[:2] in ([v, b], [b, v], [v], [b])
    return "the numbers of points and blocks" if fits and is_likely else None


def is_size_of_sparse_matrix(rows: list[Row]) -> bool:
    """Whether the first row fits as ``ROWS COLUMNS ENTRIES``, over distinct places from 1."""
    sizes, body = naturals(rows[0].cells), rows[1:]
    if len(body) < 3 or sizes[2:] != [len(body)] or (max(sizes) < 4 and body[0].cells[2:]):
        return False
    places = {tuple(naturals(row.cells[:2])) for row in body}
    is_inside = all(
        len(at) == 2 and 0 < at[0] <= sizes[0] and 0 < at[1] <= sizes[1] for at in places
    )
    return is_inside and len(places) == len(body)


def _has_index(source: Source, rows: list[Row], shape: Shape, asks: bool) -> bool:
    first = [row.cells[0] for row in rows if len(row.cells) > 1]
    if len(set(first)) < len(rows):
        return False
    if all(map(is_text, first)) and _are_numbers(rows, 1):
        if shape != "ragged":
            return True
    elif shape == "square":
        return len(rows[0].cells) == len(rows) + 1 and len(rows) > 2 and _counts(first)
    elif shape == "ragged" and not asks:
        # No block lists a point twice, and hardly any design has a new point in each block.
        if len(rows) > 2 and _counts(first) and any(r.cells[0] in r.cells[1:] for r in rows):
            return True
        if not (len(rows) > 3 and len(rows[-1].cells) > 2 and _counts_beyond(first, rows, 1)):
            return False
    elif not (asks and _counts_beyond(first, [] if shape == "ragged" else rows, 1)):
        return False
    return source.ask(rows[0].line, "the first column may be data or labels", "index")


def _are_numbers(rows: list[Row], skip: int) -> bool:
    return not any(map(is_text, {cell for row in rows for cell in row.cells[skip:]}))


def _counts(words: list[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    return any(naturals(words) == list(range(start, start + len(words))) for start in (0, 1))


def _counts_beyond(words: list[str], rows: list[Row], skip: int) -> bool:
    """Whether the cells count past 1 and past every entry of the rows."""
    if len(words) < 2 or not _counts(words):
        return False
    others = {cell for row in rows for cell in row.cells[skip:]}
    return naturals(words)[-1] > max([1, *(cells.number(cell) or 0 for cell in others)])


class _Rows:
    """What the lines of a paragraph are like, from a sample of those that are surely rows."""

    def __init__(self, lines: list[Line], shape: Shape) -> None:
        sample = [tokens.bare(line) for _, line in lines[:100] + lines[100:][-100:]]
        rows = [line for line in sample if not is_marked(line)]
        self.shape, self.count = shape, len(rows)
        self.uses = Counter(name for row in rows for name in set(_NAME.findall(row)))
        self.is_labeled = 2 * sum(bool(LABEL.match(line)) for line in sample) > len(sample)
        self.are_assigned = 2 * sum("=" in line for line in sample) > len(sample)
        rows = list(
            map(
                tokens.unlabeled,
                rows[1:-1] or [row for row in rows if not has_word(row)][:1] or rows[-1:],
            )
        )
        below = sample[1:]
        self.mark = next((m for m in "\t;," if 2 * sum(m in row for row in below) > len(below)), "")
        self.widths = set(map(self._width, rows))
        texts = [is_text(name) for row in rows for name in _NAME.findall(row)]
        self.has_numbers = not all(texts)
        self.are_symbols = 2 * sum(texts) < len(texts) or not any(map(has_word, rows))
        self.have_phrases = any(" " in row.replace(f"{self.mark} ", "") for row in rows)

    def _width(self, line: str) -> int:
        line = re.sub(r'"[^"]*"', "x", line)
        return len(line.split(self.mark) if self.mark else tokens.CELL.findall(line))

    def exclude(self, text: str, end: str | None) -> bool:
        """Whether a line at the "top", at the "bottom" or between is a remark."""
        line, shape = tokens.bare(text), self.shape
        names, marked = _NAME.findall(line), is_marked(line)
        if RULE.match(line) and shape != "edges":
            return shape in ("ragged", "lists")
        if not (self.count and (marked or has_word(line))) or re.search(r"(^|[\s,;{])'", line):
            return False
        if shape == "edges" and end == "top" and _STATED_SIZE.fullmatch(line):
            return False  # it may count vertices that have no edges
        if names[:2] in (["source", "target"], ["from", "to"]):
            return False
        is_statement = re.search(r"\s=\s" if self.is_labeled else r"\s=\s|\w:\s+\d+$", line)
        if marked and is_statement and not self.are_assigned:
            return True
        words = sum(map(has_word, names))
        shared = sum(is_text(name) and self.uses[name] > (not marked) for name in names)
        opened, closed = (sum(map(line.count, brackets)) for brackets in ("([{", ")]}"))
        if (
            shared > (words > 2 and self.are_symbols)
            or opened != closed
            or line.count("[") + line.count("{") > 2
        ):
            return False
        if self.is_labeled and LABEL.match(line):
            return (
                marked
                and [*map(is_text, names)].count(False) == 1
                and names[-1].isdigit()
                and bool(KEYWORD.fullmatch(names[0]))
            )
        return self._is_unlike(line, names, marked, end)

    def _is_unlike(self, line: str, names: list[str], marked: bool, end: str | None) -> bool:
        width, is_all_text, shape = self._width(line), all(map(is_text, names)), self.shape
        fits, is_top = width in self.widths, end == "top"
        if is_top and self.mark and width == 1 < len(names):
            return True
        # A header is as wide as the rows, or lacks its corner.
        lacks_corner = width > 1 and width + 1 in self.widths and self.are_symbols
        if is_top and is_all_text and (fits or lacks_corner) and shape != "lists":
            return False
        if is_top and self.mark and names[width:] and not self.have_phrases:
            return sum(map(has_word, names)) > 1 and len(names) > 3
        if fits and (self.mark or (is_all_text and not self.are_symbols)):
            return False
        if shape == "edges" and len(names) < 2:  # perhaps a vertex
            return marked and self.has_numbers and self.are_symbols and end == "bottom"
        is_other_sort = is_all_text == self.has_numbers
        if marked or end is None:
            return marked and (self.are_symbols or is_other_sort or not fits)
        is_title = (
            is_top
            and line[0].isupper()
            and (names[1:] and is_all_text if shape == "lists" else not fits)
        )
        if shape == "ragged" and not is_top and len(names) <= max(self.widths):
            return False  # as a block it fits too
        if self.are_symbols and (is_title or sum(map(has_word, names)) > 1):
            return True
        if shape not in ("rectangle", "square"):
            return len(names) > 3 and (is_other_sort or (shape == "edges" and not fits))
        is_flat = is_top and self.widths == {1}
        is_apart = is_top or width == 1 or not self.mark
        return is_apart and not fits and (self.are_symbols or self.count > 2 or is_flat)


def remarks(lines: list[Line], shape: Shape) -> set[int]:
    """The numbers of the lines that are remarks."""
    text = "\n".join([line for _, line in lines])
    if not text.encode().translate(None, b"0123456789 \t\n,;.+"):  # the short way
        return set()
    if len(lines) < 2 or not _MAY_BE_REMARK.search(text) or text.lstrip().startswith(tokens.POINTS):
        return set()
    rows, found = _Rows(lines, shape), set()
    for end, run in (("top", lines[:20]), ("bottom", lines[:-21:-1])):
        for number, line in run:
            if not rows.exclude(line, end):
                break
            found.add(number)
    for number, line in lines[1:-1] if rows.are_symbols else ():
        if _MAY_BE_REMARK.search(line) and rows.exclude(line, None):
            found.add(number)
    return found if len(found) < len(lines) else set()


def runs(source: Source, found: Iterable[Paragraph], shape: Shape) -> Iterator[Paragraph]:
    """The runs of rows. A remark between two must repeat the title, or the user is asked."""
    last = None
    for paragraph in found:
        lines, title = paragraph.lines, ""
        if len(lines) == 1 and _SLICE.fullmatch(lines[0][1]):
            source.skip_remark(lines[0][0])
            continue
        if last and paragraph.is_prose():  # at the end, and so judged by the rows above
            skipped = (
                remarks((last.lines[1:] or last.lines)[-50:] + lines, shape) & dict(lines).keys()
            )
            if shape in ("rectangle", "ragged") and len(skipped) < len(lines):
                cause = f"no table follows {shown(lines[0][1])}; start a remark with #"
                raise source.error(lines[0][0], cause)
        elif not (skipped := remarks(lines, shape)):
            yield (last := paragraph)
            continue
        for is_remark, group in itertools.groupby(lines, lambda x: x[0] in skipped):  # noqa: B023
            run = list(group)
            if not is_remark:
                yield (last := Paragraph(run, paragraph.comments, title))
                continue
            for number, line in run:
                source.skip_remark(number)
                paragraph.comments += [f"# q={q}" for q in _FIELD.findall(line)]  # Magma's title
            previous, title = title, re.sub(r"[\d\s]", "", run[-1][1])
            is_between = lines[0] != run[0] and lines[-1] != run[-1]
            if is_between and title != previous and not source.options.split:
                cause = f"{shown(run[0][1])} stands among the rows; start a remark with #, or if it"
                option = source.options.spelled("split", True)
                raise source.error(run[0][0], f"{cause} parts two objects, use {option}")
