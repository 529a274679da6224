"""Adding a word to a code, which is a row with a one for each coordinate.

Words are ranked as in `rows`, and the step looks ahead. The words that may still join a parent
are listed once. A child keeps those at a good distance from its new word. If they fall into
fewer clusters of mutually close words than it needs words, it is given up, since a code holds at
most one word of each cluster.
"""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel, lowest_bit, popcount, tables
from isowrap.generate._engines.augmentation.contract import DEAD_END, Parent
from isowrap.generate._engines.augmentation.screen import family
from isowrap.generate._families.matrices.row_step import (
    ColumnSums,
    are_copies,
    fullest_columns,
    row_score,
    row_ties,
    study_columns,
)
from isowrap.generate._masks.overlaps import meeting, same_coordinate

_MOST_WORDS = 256
_UNLISTED = -1


class CodeNotes(NamedTuple):
    """What is known of the parent."""

    columns: ColumnSums
    listed: Ints  # one number: how many words may join it, or _UNLISTED
    words: Ints
    left: Ints  # those that may join a child
    # By depth, while they are listed:
    chosen: Ints
    choices: Ints


@family
class CodeStep(NamedTuple):
    """A slot is a symbol in a coordinate: ``symbol * length + coordinate``."""

    level: int
    slots: int
    to_come: int  # the words after this one
    length: int
    most_meet: int  # the coordinates in which two words may agree
    fullest: int  # some column of the child must have this many ones

    def new_notes(self) -> CodeNotes:
        return CodeNotes(ColumnSums(*tables(64, 64)), *tables(1, _MOST_WORDS, _MOST_WORDS, 64, 64))

    def study(self, parent: Parent, notes: CodeNotes) -> tuple[int, int]:
        study_columns(self.level, self.slots, parent, notes.columns)
        for slot in range(self.slots):
            parent.conflicts[slot] = same_coordinate(self.length, self.slots, slot)
            parent.twins[slot] &= parent.conflicts[slot]
        return self.length, self.length

    def bounds(self, parent: Parent, notes: CodeNotes, size: int) -> tuple[int, int]:
        allowed = ((1 << self.slots) - 1) & ~_closed_columns(self, notes.columns, 0)
        _list_words(self, parent, notes, allowed)
        return 0, allowed

    def narrow(
        self, parent: Parent, notes: CodeNotes, chosen: int, choices: int, missing: int
    ) -> int:
        return meeting(parent.rows, self.level, 0, self.most_meet, chosen, choices)

    def rank(self, parent: Parent, notes: CodeNotes, subset: int) -> int:
        """A child that leads nowhere counts as outranked.

        Whether that is noticed depends on the labeling. Having no colors, this step meets the
        parent's group every time, so that the least subset decides for its whole orbit.
        """
        count, fullest = fullest_columns(self.level, notes.columns, subset)
        ties = row_ties(self.level, parent.rows, subset, fullest) if count >= self.fullest else 0
        return ties if ties and _can_be_finished(self, notes, subset) else 0

    def score(self, notes: CodeNotes, rows: Ints, offset: int, index: int, ties: int) -> int:
        return row_score(notes.columns, rows, offset, self.level, index)

    def are_twins(self, rows: Ints, offset: int, ties: int) -> bool:
        return are_copies(rows, offset, self.level, ties)


@inline_kernel
def _closed_columns(step: CodeStep, columns: ColumnSums, word: int) -> int:
    """Once a word of a code lies outside its fullest columns, those get no more words."""
    count, fullest = fullest_columns(step.level, columns, word)
    return fullest if count < step.level + (word != 0) else 0


@kernel
def _list_words(step: CodeStep, parent: Parent, notes: CodeNotes, allowed: int) -> None:
    """List the words that may join the parent, unless that takes too long."""
    count = depth = notes.chosen[0] = 0
    notes.choices[0] = allowed
    for _ in range(32 * _MOST_WORDS):
        if depth < 0 or count == _MOST_WORDS:
            break
        choices = notes.choices[depth]
        if depth == step.length:
            notes.words[count] = notes.chosen[depth]
            count, depth = count + 1, depth - 1
        elif popcount(choices) < step.length - depth:
            depth -= 1
        else:
            slot = lowest_bit(choices)
            notes.choices[depth] = choices = choices ^ 1 << slot
            word, choices = notes.chosen[depth] | 1 << slot, choices & ~parent.conflicts[slot]
            choices = meeting(parent.rows, step.level, 0, step.most_meet, word, choices)
            notes.chosen[depth + 1], notes.choices[depth + 1] = word, choices
            depth += choices != DEAD_END
    notes.listed[0] = count if depth < 0 else _UNLISTED


@kernel
def _can_be_finished(step: CodeStep, notes: CodeNotes, word: int) -> bool:
    """False only if no code grows from the parent and this word."""
    if notes.listed[0] == _UNLISTED:
        return True
    closed, start, end = _closed_columns(step, notes.columns, word), 0, 0
    for index in range(notes.listed[0]):
        notes.left[end] = other = notes.words[index]
        end += (popcount(other & word) <= step.most_meet) & (other & closed == 0)
    for needed in range(step.to_come, 0, -1):
        if end - start < needed:
            return False
        start = _gather_cluster(notes.left, start, end, step.most_meet)
    return True


@inline_kernel
def _gather_cluster(words: Ints, start: int, end: int, most_meet: int) -> int:
    """Move some mutually close words to the front; return where the others begin."""
    others = start + 1
    for index in range(start + 1, end):
        member = start
        while member < others and popcount(words[member] & words[index]) > most_meet:
            member += 1
        if member == others:
            words[others], words[index] = words[index], words[others]
            others += 1
    return others
