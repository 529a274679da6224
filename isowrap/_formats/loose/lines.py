"""The tokenizer: from lines to paragraphs, and from those to rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from isowrap._formats.io.cells import SHEET_ERROR, has_word, is_text, joined
from isowrap._formats.io.format import ONE_ROW
from isowrap._formats.io.source import COMMENT_MARKS, Line, Source

# Starts the line that lists the points of a set system.
POINTS = "points:"
CELL = re.compile(r'[^\s,;"]+')
RULE = re.compile(r"\s*(-{3}|={3}|\*{3})")
# What stands before a row: "B1:", "Block 1 =", "1.", "1)", "(1)", or R's "[1,]".
LABEL = re.compile(
    r"\s*+(?:(?:[^\W\d]\w*+ )?#?\w[\w.\[\]]*+ *(?::=?|=|<-)"
    r"|\(?(?P<count>\d+)(?:\)|\.(?=\s))|\[(?P<place>\d+),?\](?=\s))\s*"
)
# The words that head, end or sum up the parts of a file.
KEYWORD = re.compile(
    r"\W*((di)?graphs?|networks?|edges?|edgelist|arcs|links|nodes|vertices|size|order|case|begin"
    r"|end|eof|(un)?directed|aut\w*|group|designs?|blocks?|points|total|done|girth)\W*\d*\W*",
    re.IGNORECASE,
)

# Names such as ``chr1:100``, of which the second shows that the first starts with no label.
COMPOUND_NAMES = re.compile(r"\s*[\w.]+:\w\S*?[\s,;]+[\w.]+:\w")

_SUM = re.compile(r"[A-Za-z1-9] [-+] [A-Za-z1-9]")
NO_DATA = (*COMMENT_MARKS, "```")
_EMPTY = ' \t,;"\xa0'
_QUOTED = re.compile(r'"[^"]*"')
_COMMENT = re.compile(r'("[^"]*")|\s#(?:\s.*|$)')
_BRACKETED = re.compile(r"\s*[\[({]+([^\[\](){}]*)[\])}]+")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Paragraph:
    """Lines with no blank one between them, and the comments among and above them."""

    lines: list[Line] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    title: str = ""  # without its numbers

    def text(self) -> list[str]:
        return [*self.comments, *(line for _, line in self.lines), ""]

    def is_declared(self) -> bool:
        """Whether a line of its own says that it is a whole object."""
        return ONE_ROW in self.comments or self.lines[0][1].lstrip().startswith(POINTS)

    def is_prose(self) -> bool:
        """Whether it is one line of words, or a few that each read as a remark."""
        if (
            len(self.lines) > 20
            or self.lines[0][1].replace(" ", "").isdigit()
            or self.is_declared()
        ):
            return False
        is_lone = len(self.lines) == 1
        return all(is_marked(line) or (is_lone and has_word(line)) for _, line in self.lines)


def unlabeled(line: str) -> str:
    return line[label.end() :] if (label := LABEL.match(line)) else line


def width(line: str) -> int:
    """About how many entries a row has, before its delimiter is known."""
    found = CELL.findall(line)
    return len(found[0] if len(found) == 1 else found)


def paragraphs(source: Source, longest: int | None = None) -> Iterator[Paragraph]:
    """The paragraphs, each with any title that stands apart above it."""
    current = Paragraph()
    for number, line in source.lines():
        content = line.strip(_EMPTY).strip()
        if content.startswith(NO_DATA) and not SHEET_ERROR.match(content):
            current.comments.append(line)
        elif content:
            current.lines.append((number, line))
            if len(current.lines) == longest:
                yield current
                current = Paragraph()
        elif current.lines and source.options.split is not False and not current.is_prose():
            yield current
            current = Paragraph()
    if current.lines:
        yield current


def is_marked(line: str) -> bool:
    """Whether a line reads as ``|Aut| = 168``, ``girth: 5`` or ``7 blocks`` all by itself."""
    rest = unlabeled(line)
    if '"' in line or "'" in line or line.lstrip().startswith(POINTS) or COMPOUND_NAMES.match(line):
        return False
    if rest != line and len(CELL.findall(rest)) > 1 and "=" not in rest:
        return False  # a labeled row
    is_statement = re.search(r"(?<![\w=])=|=(?![\w=])|^\w+=\d", line) or (
        rest != line and has_word(line)
    )
    return bool(is_statement) or any(map(KEYWORD.fullmatch, line.split()))


def written_row(row: list[str], delimiter: str) -> str:
    """In quotes, a word such as END or order cannot be taken for a remark."""
    line = joined(row, delimiter)
    is_plain = not line.strip("0123456789-. ,\t") or not is_marked(line)
    return line if is_plain else delimiter.join(f'"{cell}"' for cell in row)


def refuse_sums(source: Source, number: int, line: str) -> None:
    """In brackets, ``x + 1`` is one entry that would be read as three."""
    if found := _SUM.search(re.sub(r"#.*|//.*|\".*?\"|'.*?'", "", line)):
        raise source.error(number, f"isowrap does not compute {found[0]!r}; write it as a number")


def split(source: Source, lines: list[Line]) -> tuple[list[Row], str]:
    """The rows, and the delimiter that they turn out to have."""
    if "".join([line for _, line in lines]).replace(" ", "").isdigit():  # the short way
        return [Row(number, line.split()) for number, line in lines], " "
    for number, line in lines:
        if line.endswith("]"):
            refuse_sums(source, number, line)
    lines = [(number, bare(line)) for number, line in lines]
    delimiter = _delimiter(source, lines)
    rows = [Row(number, _cells(source, number, line, delimiter)) for number, line in lines]
    if delimiter != " ":
        source.follow(lines[0][0], f"cells are separated by {delimiter!r}")
        for row in rows:
            if len(row.cells) == 1 and re.fullmatch(r"[0-9]+(?:[ \t]+[0-9]+)+", row.cells[0]):
                cause = f"the other lines are separated by {delimiter!r}, but not this"
                raise source.error(row.line, cause)
    # A table may start in any column of a sheet.
    margin = min(next((i for i, cell in enumerate(row.cells) if cell), 0) for row in rows)
    return [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows, delimiter


def bare(line: str) -> str:
    """A line without its comment, the delimiters at its end and the brackets round it."""
    if "#" in line:
        line = _COMMENT.sub(r"\1", line)
    line = line.rstrip(" \t,;\xa0")
    if line.endswith(("]", ")", "}")) and (match := _BRACKETED.fullmatch(line)):
        return re.sub(r"'(\w+)'", r"\1", match[1])
    return line


def _delimiter(source: Source, lines: list[Line]) -> str:
    """The mark that parts the most lines, so that an odd character in a cell does not count."""
    # The first line may be a title, with commas of its own.
    has_top = len(lines) > 1 and has_word(lines[0][1])
    top = _QUOTED.sub("x", lines[0][1]).strip() if has_top else ""
    sample = [_QUOTED.sub("x", line) for _, line in lines[has_top :: len(lines) // 200 + 1]]
    marks = ";\t," if _has_tab_stops(source, lines[has_top][0], sample) else ";,"
    widths = [width for line in sample if (width := len(line.split())) > 1]
    if not (used := [mark for mark in marks if any(mark in line for line in sample)]):
        return " " if widths else next((mark for mark in ";\t," if mark in top), " ")

    def evidence(mark: str) -> tuple[bool, int, bool, bool]:
        counts = Counter(line.count(mark) for line in sample if mark in line)
        is_prose = f"{mark} " in top and not all(f"{mark} " in s for s in sample if mark in s)
        fits_top = top.count(mark) == counts.most_common(1)[0][0] and not is_prose
        cells = (cell.strip() for line in sample for cell in line.split(mark))
        leaves_numbers = mark != "," and not any(map(is_text, cells))
        return leaves_numbers, counts.total() + fits_top, fits_top, len(counts) == 1

    leaves_numbers, parted, fits_top, _ = evidence(best := max(used, key=evidence))
    if best == "\t" or leaves_numbers or (fits_top and " " not in top):
        return best
    # One name with the mark in it may stand on most lines.
    odd_words = {word for line in sample for word in line.split() if best in word}
    is_one_name = len(odd_words) == 1 and parted < len(widths) == len(sample)
    return " " if is_one_name or 2 * parted <= len(widths) else best


def _has_tab_stops(source: Source, start: int, sample: list[str]) -> bool:
    """Whether tabs part the cells, rather than merely stand for spaces."""
    if not any("\t" in line.strip() for line in sample):
        return False
    cells = [cell.strip() for line in sample for cell in line.split("\t")]
    spaced = [cell for cell in cells if " " in cell and not any(map(is_text, cell.split()))]
    is_untabbed = any("\t" not in line and " " in line.strip() for line in sample)
    if is_untabbed or any(cell.endswith(",") for cell in cells) or any(map(is_text, spaced)):
        return False
    if not spaced or source.options.kind != "matrix" or source.options.format == "table":
        return not spaced
    if (
        "tsv" in (source.options.format, source.extension[1:])
        or any("," in cell for cell in spaced)
        or len({len(line.split()) for line in sample}) > 1
    ):
        return source.assume(start, "a space within a number marks thousands")
    if len({line.strip().count("\t") for line in sample}) > 1:
        return False
    doubt = f"a space in {spaced[0]!r} may mark thousands or part two entries"
    raise source.choice(start, doubt, "tsv", "table")


def _cells(source: Source, number: int, line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            line = line.strip().replace("\t", " ") if delimiter == " " else line
            cells = next(
                csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error as error:
            raise source.error(number, f"the quotes are broken: {error}") from None
    elif delimiter == " ":
        if "#" in line and any(cell.startswith("#") for cell in line.split()):
            raise source.error(number, "put a space after the # of a comment, or quote the label")
        return line.split()
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
