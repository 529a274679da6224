"""The tokens as a stage of a search, with a level for each."""

from collections.abc import Iterator

import numpy as np

from isowrap._base.arrays import IntArray, zeros
from isowrap._runtime import deadline
from isowrap._runtime.jit import Pace, flat, named_tables
from isowrap.errors import LimitError
from isowrap.generate._engines.assignment.stage import room_and_steps
from isowrap.generate._families.molecules import walk
from isowrap.generate._families.molecules.fragments import Patterns
from isowrap.generate._families.molecules.kekule import new_forms
from isowrap.generate._families.molecules.matching import new_copies
from isowrap.generate._families.molecules.recipe import SITES, Recipe, new_skeleton, packed
from isowrap.generate._families.molecules.symmetries import new_listing
from isowrap.generate._families.molecules.walk import Path, Stream, Work, place_tokens
from isowrap.generate._search.stages import Objects, Stage
from isowrap.groups._records import TRIVIAL

# The words of a table at first; one that proves too small grows by a factor.
_FIRST_ROOM, _GROWTH = 1 << 10, 4
_MOST_ROOM, _MOST_FORMS = 1 << 22, 1 << 14


class TokenStage(Stage):
    """Makes molecules of skeletons. A node that has all its tokens early is its own child.

    Nothing follows it, so its molecules come without their groups.
    """

    def __init__(self, recipe: Recipe, patterns: Patterns, merged_layer: int) -> None:
        self.recipe, self.patterns, self.merged_layer = recipe, patterns, merged_layer
        self.depth = max(recipe.most_tokens, 1)
        self._pace = Pace(opening=1)

    def descendants(
        self, nodes: Objects, level: int, stop: int, with_groups: bool
    ) -> Iterator[Objects]:
        is_last = stop == self.depth
        for rows in self._rows(nodes, level, stop, walk.NOTHING if is_last else walk.GROUP):
            groups = np.broadcast_to(TRIVIAL, len(rows)) if is_last else rows[:, -1]
            yield Objects(rows[:, : self.recipe.width], groups, nodes.table)

    def weighed(self, nodes: Objects, level: int) -> Iterator[tuple[Objects, IntArray]]:
        for rows in self._rows(nodes, level, self.depth, walk.ORDER):
            yield Objects(rows[:, :-1], zeros(len(rows)), nodes.table), rows[:, -1]

    def _rows(self, nodes: Objects, level: int, stop: int, extra: int) -> Iterator[IntArray]:
        rows = flat(nodes.rows if level else packed(self.recipe, nodes.rows))
        given = len(nodes), rows, flat(nodes.groups), flat(nodes.table)
        work, width = self._new_work(), self.recipe.width + (extra != walk.NOTHING)
        cursor = work.path.cursor
        while cursor[walk.NODE] < len(nodes):
            deadline.check()
            room, steps = room_and_steps(self._pace, place_tokens, width)
            found = np.empty((room + SITES, width), np.int64)
            stream = Stream(*given, level, stop, extra, width, room * width, flat(found))
            yield found[: self._pace.call(place_tokens, work, stream, steps) // width]
            if cursor[walk.LACK]:
                work, cursor[walk.LACK] = _enlarged(work, cursor[walk.LACK]), 0

    def _new_work(self) -> Work:
        recipe = self.recipe
        size = max(recipe.most_tokens, recipe.layers, recipe.n, recipe.width) + 2
        path = Path(flat(walk.START), **named_tables(dict.fromkeys(Path._fields[1:], size)))
        tables = new_listing(_FIRST_ROOM), new_copies(_FIRST_ROOM), new_forms(_GROWTH)
        return Work(recipe, self.patterns, self.merged_layer, new_skeleton(recipe), *tables, path)


def _enlarged(work: Work, lack: int) -> Work:
    def more(room: int, most: int, what: str) -> int:
        if room >= most:
            raise LimitError(f"one skeleton of {work.recipe.n} atoms has too many {what} to list")
        return room * _GROWTH

    if lack == walk.FOR_GROUP:
        return work._replace(listing=new_listing(more(work.listing.room, _MOST_ROOM, "symmetries")))
    if lack == walk.FOR_COPIES:
        room = more(work.copies.room, _MOST_ROOM, "copies of the fragments")
        return work._replace(copies=new_copies(room))
    return work._replace(forms=new_forms(more(work.forms.room, _MOST_FORMS, "Kekulé forms")))
