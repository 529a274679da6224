"""The values in the cells of a table, and how they are spelled."""

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Set
from decimal import Decimal
from typing import Any

from isowrap._base.checks import shown
from isowrap._base.labels import is_described, is_plain_text
from isowrap._formats.io.format import CannotHoldError
from isowrap.errors import FormatError

SHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")

_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | {chr(0xFEE0 + ord(sign)): sign for sign in "0123456789+-."}  # their full-width forms
)
_NUMBER = re.compile(r"[+-]?(?:\d{1,300}(?:\.\d{0,300})?|\.\d{1,300})(?:[eE][+-]?\d{1,3})?")
_WHOLE_NAME = re.compile(r"(0|-?[1-9][0-9]{0,299})(\.0+)?|\d(\.\d{1,20})?[eE]\+\d\d")
_THOUSANDS = r"[+-]?[1-9]\d{{0,2}}(\{0}\d{{3}})+([.,]\d*)?"
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ \xa0\u2009\u202f]\d{3}){1,99}(\.\d+)?")
_WORD = re.compile(r"\b(?!(?:true|false|inf|infinity|nan|null)\b)[^\W\d_]{3}", re.IGNORECASE)
_NEEDS_QUOTES = re.compile(r'[\s,;"#%:(){}\[\]]')
_WORDS = {"+": 1, "-": -1, "true": 1, "false": 0, "inf": math.inf, "-inf": -math.inf}
_MISSING = {"nan", "n/a"}
# A spreadsheet shows a cell that starts with this as text, and runs no formula in it.
_TEXT_MARK = "'"


def plain(cell: str) -> str:
    """With ASCII for typographic signs and digits."""
    return cell if cell.isascii() else cell.translate(_PLAIN_SIGNS)


@functools.lru_cache(maxsize=4096)
def number(cell: str) -> int | float | None:
    """The number that a cell spells, as an integer if it is whole."""
    if _is_plain_integer(cell):
        return int(cell)
    cell = plain(cell)
    if _GROUPED.fullmatch(cell):
        cell = "".join(cell.split())
    if not _NUMBER.fullmatch(cell):
        return _WORDS.get(cell.lower())
    exact = Decimal(cell)
    if exact == exact.to_integral_value():
        # Only a float is written with an exponent, and it stands for the nearest float.
        return int(float(exact) if "e" in cell.lower() and abs(exact) < 1e308 else exact)
    return float(exact)


def _is_plain_integer(cell: str) -> bool:
    """The short way, for nearly every cell of a large file."""
    return cell.isdigit() and cell.isascii() and cell[0] != "0" and len(cell) < 19


def naturals(row: list[str]) -> list[int]:
    """The cells as whole numbers; none unless all are."""
    values = [value for value in map(number, row) if isinstance(value, int) and value >= 0]
    return values if len(values) == len(row) else []


def has_word(text: str) -> bool:
    """Whether there is a word as in a title, rather than numbers and short symbols alone."""
    return bool(_WORD.search(text))


def is_text(cell: str) -> bool:
    return bool(cell) and number(cell.replace(",", ".")) is None


def value(cell: str) -> Any:
    """The number or the text in a cell."""
    if (found := number(cell)) is not None:
        return found
    if re.fullmatch(_THOUSANDS.format(","), plain(cell)):
        raise FormatError(f"the comma in {cell} may mark thousands or decimals; write it without")
    found = number(cell.replace(",", "."))
    return _text(cell) if found is None else found


def name(cell: str) -> Any:
    """A vertex or a point. Names such as 1.1 and 1.10, or 7 and 007, stay apart as text."""
    if _is_plain_integer(cell):
        return int(cell)
    if _WHOLE_NAME.fullmatch(plain(cell)) and isinstance(found := number(cell), int):
        return found
    return _text(cell)


def is_name(word: str) -> bool:
    """Whether a word is more than a connector, a rule, or a piece of something in brackets."""
    if word.isalnum():
        return True
    is_balanced = all(word.count(left) == word.count(right) for left, right in ("()", "[]", "{}"))
    is_rule = re.fullmatch(r"<?[-=]+>|<[-=]+|[-=*_~]{2}.*|:?=|[:|→↔\u2500-\u257f]+|\.{3}|…", word)
    return is_balanced and not (is_rule and not word.startswith("__"))


def _text(cell: str) -> str:
    if not cell or cell.lower() in _MISSING or SHEET_ERROR.fullmatch(cell):
        raise FormatError(f"{shown(cell)} is a missing value" if cell else "a cell is empty")
    return unicodedata.normalize("NFC", cell.removeprefix(_TEXT_MARK))


def misfits(found: Set[str]) -> dict[str, str]:
    """The cells that are unlikely to mean what they say beside the others, with the reasons."""
    texts = {cell for cell in found if is_text(cell)}
    numbers = found - texts - {""}
    reasons = {}
    for cell in texts if numbers else ():
        # Symbols such as the A to F of a large Latin square may stand beside digits.
        if (len(cell) > 1 or cell in "|:=") and not cell.startswith(_TEXT_MARK):
            reasons[cell] = f"is text among numbers; if it is meant, write {_TEXT_MARK} before it"
    for cell in (cell for cell in texts if not cell.startswith(_TEXT_MARK)):
        if any(cell.count(left) != cell.count(right) for left, right in ("[]", "{}")):
            reasons[cell] = "is a piece of a list in brackets"
    if any("," in cell for cell in numbers):
        for cell in filter(re.compile(_THOUSANDS.format(".")).fullmatch, numbers):
            reasons[cell] = "has a point, where other numbers have a decimal comma"
    if any(number(cell) not in (-1, 0, 1) for cell in numbers):
        for cell in (cell for cell in numbers if plain(cell) in "+-"):
            reasons[cell] = "is a sign with no number"
    return {cell: f"{shown(cell)} {reason}" for cell, reason in reasons.items()}


def spelled(label: Any, among_numbers: bool = False) -> str:
    """The cell for a value, marked if it could be taken for anything but text."""
    if isinstance(label, int | float) and not is_described(label) and abs(label) < 1e299:
        return repr(int(label) if label == int(label) else label)
    if not is_plain_text(label):
        raise CannotHoldError(f"the label {shown(label)}")
    if not label.isprintable() or label != unicodedata.normalize("NFC", label.rstrip()):
        raise CannotHoldError(f"the label {shown(label)}, with its invisible characters")
    is_plain = label[:1].isalpha() and is_text(label) and label.lower() not in _MISSING
    return label if is_plain and not among_numbers else _TEXT_MARK + label


def speller(labels: Iterable[Any]) -> Callable[[Any], str]:
    """`spelled`, for the entries of one table."""
    return functools.partial(spelled, among_numbers=any(isinstance(x, int | float) for x in labels))


def spelled_name(label: Any) -> str:
    return spelled(label if isinstance(label, int) or is_plain_text(label) else str(label))


def joined(cells: list[str], delimiter: str) -> str:
    """A row, with quotes round each cell that a reader could split or miss."""
    return delimiter.join(
        '"' + cell.replace('"', '""') + '"'
        if _NEEDS_QUOTES.search(cell) or (not cell and delimiter == " ")
        else cell
        for cell in cells
    )
