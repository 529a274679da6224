"""Titles and remarks, which every loose grammar allows round its rows.

A remark has a word or an equals sign, and names nothing that a row names. It must also show that it
is no row: by its wording, or at the top or the bottom by its form.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Literal

from isowrap._base.checks import shown
from isowrap._formats.io.cells import has_word, is_text
from isowrap._formats.io.source import Line, Source
from isowrap._formats.loose import lines as tokens
from isowrap._formats.loose.lines import KEYWORD, LABEL, RULE, Paragraph, is_marked

Shape = Literal["rectangle", "square", "ragged", "edges", "lists"]

_MAY_BE_REMARK = re.compile(r"[^\W\d_]{3}|=|[-*]{3}")
_FIELD = re.compile(r"\bover GF\((\d{1,3})\)")
_STATED_SIZE = re.compile(r"\W*([nmve]|nodes|vertices|order|size)\W+\d+", re.IGNORECASE)
_NAME = re.compile(r"[^\s,;:\[\](){}]+")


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
