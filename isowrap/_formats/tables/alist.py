"""MacKay's alist: a sparse 0/1 matrix, by columns and again by rows. By default a parity check."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

import isowrap as iw
from isowrap._formats.io import kinds
from isowrap._formats.io.cells import has_word
from isowrap._formats.io.format import CannotHoldError, Format, Record, original
from isowrap._formats.io.options import ARRAY_KINDS
from isowrap._formats.io.source import COMMENT_MARKS, Source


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


def read(source: Source) -> Iterator[Record]:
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
        with source.blaming(start):
            x = kinds.from_array(source, source.options.kind or "parity-check", array)
        text, numbers.lines = original(numbers.lines), []
        yield Record(x, start, text)


def write(x: Any) -> bytes:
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


def _recognizes(head: list[str]) -> bool:
    """Two pairs, then two lines of weights that agree with them."""
    lines = [line.split() for line in head[has_word(head[0]) :][:4]]
    if len(lines) < 4 or not all(re.fullmatch("[0-9]{1,9}", w) for line in lines for w in line):
        return False
    sizes, widest, *weights = ([int(word) for word in line] for line in lines)
    is_consistent = sum(weights[0]) == sum(weights[1]) and widest == list(map(max, weights))
    # An alist of a 2 x 2 matrix would also be a table of two columns.
    return sizes == list(map(len, weights)) and is_consistent and sizes != [2, 2]


ALIST = Format(read, write, recognizes=_recognizes, kinds=ARRAY_KINDS)
