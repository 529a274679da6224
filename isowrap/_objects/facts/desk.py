"""Running the kernels on a tape."""

import struct
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from isowrap._base.arrays import IntArray, ints
from isowrap._graph.labeled import LabeledGraph
from isowrap._objects.facts.graph import build_graph
from isowrap._objects.facts.layout import Layout
from isowrap._objects.facts.sheet import (
    ARCS,
    VERTICES,
    Sheet,
    new_sheet,
    plan_of,
    rank_constants,
    read_head,
)
from isowrap._objects.facts.writing import name_things, spell, write_tape
from isowrap._runtime import deadline, jit
from isowrap.backends._stable.memory import with_more_room
from isowrap.backends._stable.search import NEEDS_ROOM, begin, go_on
from isowrap.errors import LimitError

# The steps of `work_on`, in their order.
_READ, _BUILD, _LABEL, _NAME, _WRITE, _SORT, _SPELL = (1 << step for step in range(7))
_CANONIZE = _READ | _BUILD | _LABEL | _NAME | _WRITE | _SORT
# Memory for longer tapes is not kept for the next call.
_MOST_KEPT = 1 << 14


@jit.kernel
def work_on(sheet: Sheet, steps: int, length: int) -> int:
    """Returns the length of the result, or what `go_on` returns if the search is not done."""
    if steps & _READ:
        read_head(sheet)
        rank_constants(sheet, length)
    if steps & _BUILD:
        build_graph(sheet)
        if steps & _LABEL:
            begin(sheet.search, sheet.state[VERTICES], sheet.state[ARCS], 1, 0)
    status = go_on(sheet.search) if steps & _LABEL else 0
    if status:
        return status
    if steps & _NAME:
        name_things(sheet)
    if steps & _WRITE:
        write_tape(sheet, steps & _SORT)
    return spell(sheet, length) if steps & _SPELL else length


class Desk:
    """The kernels' memory for one layout and one caller at a time. An error leaves it unusable.

    Each method takes a tape, and the encodings of the constants that its cells refer to. A list of
    encodings that is passed again must only have grown.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self._plan = layout, plan_of(layout)
        self._encodings: Sequence[bytes] = ()
        self._known = 0
        self._allocate(64, 64, 1024)

    @property
    def is_small(self) -> bool:
        return self._room <= _MOST_KEPT

    def canonical_tape(self, tape: Sequence[int], encodings: Sequence[bytes]) -> list[int]:
        length = self._work(_CANONIZE, tape, encodings)
        return self._out[:length].tolist()

    def canonical_text(self, tape: Sequence[int], encodings: Sequence[bytes]) -> memoryview:
        """The end of the certificate. It is good until the next call."""
        length = self._work(_CANONIZE | _SPELL, tape, encodings)
        return self._text[:length]

    def graph(self, tape: Sequence[int], encodings: Sequence[bytes]) -> LabeledGraph:
        self._work(_READ | _BUILD, tape, encodings)
        m, (n, arcs) = self._sheet.search, self._sheet.state[[VERTICES, ARCS]]
        edges = np.stack([m.tails[:arcs], m.heads[:arcs]], axis=1)
        return LabeledGraph(ints(m.colors[:n]), ints(edges), ints(m.labels[:arcs]), True)

    def names(
        self, tape: Sequence[int], encodings: Sequence[bytes], position: IntArray
    ) -> IntArray:
        """The new index of each thing, if the graph's vertices have these positions."""
        self._load(tape, encodings)
        m, n = self._sheet.search, len(position)
        m.order[:n], m.place[:n] = position.argsort(), position
        self._work(_READ | _BUILD | _NAME, tape, encodings)
        return ints(self._sheet.names[: self._sheet.first[self._layout.helper_block + 1]])

    def renamed(
        self, tape: Sequence[int], encodings: Sequence[bytes], names: IntArray, is_sorted: bool
    ) -> list[int]:
        self._load(tape, encodings)
        self._sheet.names[: len(names)] = names
        return self._out[: self._work(_READ | _WRITE | _SORT * is_sorted, tape, encodings)].tolist()

    def text(self, tape: Sequence[int], encodings: Sequence[bytes], names: IntArray) -> bytes:
        self._load(tape, encodings)
        self._sheet.names[: len(names)] = names
        return bytes(self._text[: self._work(_READ | _WRITE | _SORT | _SPELL, tape, encodings)])

    def _work(self, steps: int, tape: Sequence[int], encodings: Sequence[bytes]) -> int:
        length = len(tape)
        if (
            length != self._length
            or encodings is not self._encodings
            or len(encodings) > self._known
        ):
            self._load(tape, encodings)
        self._pack_into(self._tape, 0, *tape)
        result: int = self._pinned.run(work_on, 40 * length + 100, steps, length)
        while result < 0:
            deadline.check()
            if result == NEEDS_ROOM:
                self._use(self._sheet._replace(search=with_more_room(self._sheet.search)))
            result = self._pinned.run(work_on, 0, steps & ~(_READ | _BUILD), length)
        return result

    def _load(self, tape: Sequence[int], encodings: Sequence[bytes]) -> None:
        """Make room for the tape, and copy the encodings that are new."""
        if encodings is not self._encodings:
            self._encodings, self._known = encodings, 0
        if len(tape) > self._room:
            self._allocate(len(tape), len(encodings), len(self._spellings))
        if len(encodings) > self._known:
            self._copy_encodings(encodings)
        self._length, self._pack_into = len(tape), struct.Struct(f"{len(tape)}i").pack_into

    def _copy_encodings(self, encodings: Sequence[bytes]) -> None:
        new, start = encodings[self._known :], self._starts[self._known]
        ends = list(accumulate(map(len, new), initial=start))
        if len(encodings) >= len(self._starts) or ends[-1] > len(self._spellings):
            self._allocate(self._room, len(encodings), ends[-1])
            self._copy_encodings(encodings)
            return
        self._spellings[start : ends[-1]] = b"".join(new)
        struct.pack_into(f"{len(ends)}q", self._starts, 8 * self._known, *ends)
        self._known = len(encodings)

    def _allocate(self, length: int, constants: int, spelled: int) -> None:
        if length >> 28 - self._layout.shift:
            raise LimitError(f"a value of {length} parts is too large for a schema")
        self._room, self._length, self._known = min(2 * length, length + _MOST_KEPT), -1, 0
        self._use(new_sheet(self._layout, self._plan, self._room, 2 * constants, 2 * spelled))

    def _use(self, sheet: Any) -> None:
        self._sheet, self._pinned = sheet, jit.Pinned(sheet)
        self._tape: memoryview = sheet.tape.data
        self._out: memoryview = sheet.out.data
        self._text: memoryview = sheet.text.data
        self._spellings, self._starts = sheet.spellings.data, sheet.spelling_starts.data
