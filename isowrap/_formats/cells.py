"""The values in the cells of a table, and how they are spelled."""

import functools
import math
import re
from decimal import Decimal
from typing import Any

from isowrap._checks import shown
from isowrap._formats.format import CannotHoldError
from isowrap.errors import FormatError

MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-"))

_NUMBER = re.compile(r"[+-]?(?:\d{1,300}(?:\.\d{0,300})?|\.\d{1,300})(?:[eE][+-]?\d{1,3})?")
_NEEDS_QUOTES = re.compile(r'[\s,;"#%:(){}\[\]]')
_WORDS = {"+": 1, "-": -1, "true": 1, "false": 0}
_MISSING = {"", "nan", "na", "n/a", "#n/a", "#value!", "#ref!", "#div/0!", "null"}
# A spreadsheet shows a cell that starts with this as text, and runs no formula in it.
_TEXT_MARK = "'"


@functools.lru_cache(maxsize=4096)
def number(cell: str) -> int | float | None:
    """The number that a cell spells, as an integer if it is whole."""
    cell = cell.translate(MINUS_SIGNS)
    if not _NUMBER.fullmatch(cell):
        return _WORDS.get(cell.lower())
    exact = Decimal(cell)
    if exact == exact.to_integral_value():
        # Only a float is written with an exponent, and it stands for the nearest float.
        return int(float(exact) if "e" in cell.lower() and abs(exact) < 1e308 else exact)
    return float(exact)


def is_text(cell: str) -> bool:
    return bool(cell) and number(cell.replace(",", ".")) is None


def value(cell: str) -> Any:
    """The number or the text in a cell."""
    if (found := number(cell)) is not None:
        return found
    if cell.lower() in _MISSING:
        raise FormatError(f"{shown(cell)} is a missing value" if cell else "a cell is empty")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", cell.translate(MINUS_SIGNS)):
        raise FormatError(f"the comma in {cell} may mark thousands or decimals; write it without")
    if (found := number(cell.replace(",", "."))) is not None:
        return found
    return cell.removeprefix(_TEXT_MARK)


def name(cell: str) -> Any:
    """A vertex or a point. Names such as 1.1 and 1.10, or 7 and 007, stay apart as text."""
    if re.fullmatch(r"(0|-?[1-9][0-9]{0,299})(\.0+)?", plain := cell.translate(MINUS_SIGNS)):
        return int(plain.partition(".")[0])
    if re.fullmatch(r"\d\.\d{6,20}e\+\d\d", cell):  # as numpy.savetxt writes integers
        return number(cell)
    if not cell:
        raise FormatError("a cell is empty")
    return cell.removeprefix(_TEXT_MARK)


def spelled(label: Any) -> str:
    """The cell for a value, marked if it could be taken for anything but text."""
    if isinstance(label, int | float) and math.isfinite(label if abs(label) < 1e300 else math.inf):
        return repr(int(label) if label == int(label) else label)
    if not isinstance(label, str):
        raise CannotHoldError(f"the label {shown(label)}, which is neither a number nor text")
    if not label.isprintable() or label != label.rstrip():
        raise CannotHoldError(f"the label {shown(label)}, with its spaces or control characters")
    is_plain = label[:1].isalpha() and is_text(label) and label.lower() not in _MISSING
    return label if is_plain else _TEXT_MARK + label


def spelled_name(label: Any) -> str:
    return spelled(label if isinstance(label, int | str) else str(label))


def joined(cells: list[str], delimiter: str) -> str:
    """A row, with quotes round each cell that a reader could split or miss."""
    return delimiter.join(
        '"' + cell.replace('"', '""') + '"'
        if _NEEDS_QUOTES.search(cell) or (not cell and delimiter == " ")
        else cell
        for cell in cells
    )
