"""Set systems, in the frame of a table.

system = ["points:" point*] block+
block  = point+ | "{}"
"""

import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import isowrap as iw
from isowrap._base.checks import shown
from isowrap._formats.graphs.common import spelled_names
from isowrap._formats.io import cells, kinds
from isowrap._formats.io.cells import has_word
from isowrap._formats.io.format import CannotHoldError, Format, Record, original
from isowrap._formats.io.options import Options
from isowrap._formats.io.source import Source
from isowrap._formats.loose import frame
from isowrap._formats.loose.lines import KEYWORD, POINTS, Paragraph, Row, split
from isowrap.errors import FormatError

_NO_POINT = re.compile(r"(?!\w+(:\w+|\[\w+\])+$)(.*[:=|\[\]{}].*|\d+[.)]|\(.*|[\d,]+[ \t][\d\s,]+)")


def read(source: Source) -> Iterator[Record]:
    sorts = set()
    for paragraph in frame.objects(source, "ragged"):
        start = paragraph.lines[0][0]
        points, systems = _systems(source, paragraph)
        names = [cell for row in systems[0] for cell in row.cells]
        if not (points or _is_vouched_for(source)):
            sorts.add(
                2 * sum(map(has_word, set(names))) > len(names)
                or (None if any(map(cells.is_text, set(names))) else False)
            )
            if {True, False} <= sorts:
                raise _doubt(source, start, "lines of words stand beside blocks of numbers")
        parts = [part for rows in systems for part in kinds.unstacked(source, rows, start)]
        for part in parts:
            blocks = [_block(source, row) for row in part]
            with source.blaming(start := part[0].line if parts[1:] else start):
                system = iw.SetSystem(blocks, points and _block(source, points))
            yield Record(system, start, None if parts[1:] else original(paragraph.text()))


def _systems(source: Source, paragraph: Paragraph) -> tuple[Row | None, list[list[Row]]]:
    """The points, if they are listed, and the blocks of each system."""
    (start, first), *rest = paragraph.lines
    if first.lstrip().startswith(POINTS):
        listed = first.lstrip().removeprefix(POINTS).lstrip(" \t,;")
        # This line decides the delimiter, so it must not be taken for a title.
        (_, points, *rows), _ = split(source, [(start, "0"), (start, listed), *rest])
        return points, [rows]
    rows = frame.without_headings(source, frame.sheet(source, paragraph.lines), "ragged").rows
    names = {cell for row in rows for cell in row.cells}
    is_full, are_digits = all(row.cells for row in rows), source.options.format == "digits"
    if is_full and all(re.fullmatch(r"\d+( +\d+)+", name) for name in names):
        return None, frame.spelled_out(source, rows)
    has_words = is_full and any(row.cells[1:] and max(map(len, row.cells)) > 1 for row in rows)
    if are_digits and not has_words:
        return None, [[Row(row.line, list("".join(row.cells))) for row in rows]]
    is_numbered = all(row.cells[:1] == [str(count)] for count, row in enumerate(rows, 1))
    if are_digits and is_numbered and rows[1:]:
        source.ask(rows[0].line, "the first column may be data or labels", "index")
    if are_digits or (is_full and _are_blocks(source, rows, names)):
        return None, frame.spelled_out(source, rows)
    _check_points(source, rows, names, dict(paragraph.lines))
    return None, [rows]


def _is_vouched_for(source: Source) -> bool:
    return "blocks" in (source.options.format, source.extension[1:])


def _doubt(source: Source, line: int, cause: str) -> FormatError:
    blocks = source.options.formats("blocks")
    return source.error(line, f"{cause}; start a remark with #, or if it is a block, use {blocks}")


def _are_blocks(source: Source, rows: list[Row], words: set[str]) -> bool:
    """Whether each word, such as ``124``, is a block with a point for each character."""
    if _is_vouched_for(source) or not all(
        re.fullmatch(r"[0-9A-Za-z]{2,}", w) for w in words or [""]
    ):
        return False
    digits = source.options.formats("digits")
    if any(row.cells[1:] for row in rows):
        degrees = Counter("".join(words)).values()
        # Names such as v1 and v2, or 14 and 18, have a character in common.
        is_design = min(degrees) > 1 and len(words) not in degrees and max(map(len, words)) > 2
        is_sorted = all(list(word) == sorted(word) and not word.istitle() for word in words)
        is_sorted &= max(map(len, words)) > 2 or len(words) not in degrees
        if any(len(set(word)) < len(word) for word in words) or not (is_sorted or is_design):
            return False
        is_linked = len(words) < sum(len(row.cells) for row in rows)
        if is_linked and all(len(word) == 2 and word.isdigit() for word in words):
            return not source.assume(rows[0].line, "a number of two digits is one point")
        if source.options.split is None and _is_a_design_a_line(rows, words):
            return source.assume(rows[0].line, "each word is a block, and each character a point")
        whole = source.options.spelled("split", False)
        digits += f" (a system on each line; for one in all, add {whole})" * (len(rows) > 1)
    cause = f"is {shown(rows[0].cells[0])} one point or a point for each character? For the latter"
    points = source.options.formats("blocks")
    raise source.error(rows[0].line, f"{cause} use {digits}, for the former {points}")


def _is_a_design_a_line(rows: list[Row], words: set[str]) -> bool:
    """As points, the words would make disjoint blocks. As blocks, each line is regular."""
    degrees = [Counter("".join(row.cells)) for row in rows]
    return (
        min(map(len, words)) > 2
        and len(words) == sum(len(row.cells) for row in rows)
        and all(min(own.values(), default=0) == max(own.values(), default=1) > 1 for own in degrees)
        # On the same points, the lines may be parts of one design.
        and all(one.keys() != other.keys() for one, other in itertools.pairwise(degrees))
    )


def _check_points(source: Source, rows: list[Row], names: set[str], texts: dict[int, str]) -> None:
    """Refuse punctuation, and words among numbers that may be a remark."""
    floats = {name for name in names if name.endswith(".")}
    others = set(filter(cells.is_text, names)) | (set() if floats == names else floats)
    odd = {name for name in others if _NO_POINT.fullmatch(name) or not cells.is_name(name)}
    words = set(filter(has_word, others))
    for row in rows if odd else ():
        for name in (name for name in row.cells if name in odd and name[0] != "'"):
            if '"' not in texts[row.line] or not cells.is_name(name):
                raise source.error(
                    row.line, f"{shown(name)} is no point, unless ' stands before it"
                )
    if not words or _is_vouched_for(source):
        return
    uses = Counter(cell for row in rows for cell in row.cells)
    plain = [row for row in rows if words.isdisjoint(row.cells)]
    if not plain and len(words) == 1 and KEYWORD.fullmatch(min(words)) and len(rows) > 1:
        source.ask(rows[0].line, "the first column may be data or labels", "index")
    titles = [row for row in rows if row.cells[:1] == [min(words)] and len(row.cells) == 2]
    if len(words) == 1 < len(titles) == uses[min(words)] and any(row.cells[2:] for row in plain):
        raise _doubt(source, titles[0].line, f"{shown(texts[titles[0].line])} may be a title")
    if 2 * len(plain) < len(rows) or any(len(name) > 1 for name in others - words - {"inf"}):
        return
    for row in rows:
        own = words.intersection(row.cells)
        is_last = row is rows[-1] and texts[row.line].strip().split(" ") == row.cells
        is_last &= len(row.cells) < 3 or any(len(other.cells) != len(row.cells) for other in rows)
        if own and all(uses[word] == 1 for word in own) and (len(own) > 1 or is_last):
            raise _doubt(source, row.line, f"{shown(texts[row.line])} has words that no block has")


def _block(source: Source, row: Row) -> list[Any]:
    with source.blaming(row.line):
        return checked_block(source, list(map(cells.name, row.cells)))


def checked_block(source: Source, block: list[Any]) -> list[Any]:
    if len(set(block)) < len(block):
        twice = Counter(block).most_common(1)[0][0]
        hint = f"; an incidence matrix is read with {source.options.spelled('kind', 'matrix')}"
        raise FormatError(
            f"the point {shown(twice)} is listed twice{hint * (set(block) <= {0, 1})}"
        )
    return block


def write(x: Any, delimiter: str = " ") -> bytes:
    if not isinstance(x, iw.SetSystem):
        raise CannotHoldError.of(x)
    if x.point_colors or x.block_colors:
        raise CannotHoldError("the colors of points and blocks")
    spelled_names(x.points)
    spelling = {point: cells.spelled_name(point) for point in x.points}

    def line(points: tuple[Any, ...]) -> str:
        return cells.joined([spelling[point] for point in points], delimiter)

    lines = [line(block) or "{}" for block in x.blocks]
    if not _speaks_for_itself(x, lines):
        lines.insert(0, f"{POINTS}{delimiter}{line(x.points)}")
    return original([*lines, ""])


def _speaks_for_itself(system: Any, lines: list[str]) -> bool:
    """Whether the blocks alone read back as this system, with nothing guessed."""
    used = {point for block in system.blocks for point in block}
    if len(lines) < 2 or len(used) < len(system.points) or not all(type(p) is int for p in used):
        return False
    source = Source(io.BytesIO(), "", Options())
    try:
        _systems(source, Paragraph(list(enumerate(lines))))
    except FormatError:
        return False
    is_guessed = any(assumption.is_guess for assumption in source.assumptions.values())
    return not is_guessed and any(len(block) > 1 for block in system.blocks)


BLOCKS = Format(
    read,
    write,
    recognizes=lambda head: head[0].startswith(POINTS),
    kinds=("set-system",),
    is_stackable=True,
)
