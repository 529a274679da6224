"""Adding a vertex to a digraph or a tournament."""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, popcount
from isowrap.generate._engines.augmentation.contract import DEAD_END, Parent
from isowrap.generate._engines.augmentation.screen import family
from isowrap.generate._masks.bans import Bans, clear, new_bans, unbanned
from isowrap.generate._masks.bits import (
    add_vertex,
    transpose,
    union,
    walk_score,
    zeroed,
)
from isowrap.generate._masks.copies import Copy, Patterns, ban_patterns, new_copy


class Degrees(NamedTuple):
    """Bounds on the arcs out of each vertex, or on those into it."""

    least: int
    most: int


class DigraphTables(NamedTuple):
    """What is known of the parent."""

    bans: Bans
    copy: Copy
    columns: Ints  # by vertex, the tails of the arcs into it
    with_degree: Ints  # the vertices that have so many arcs, in or out
    with_outs: Ints  # those that have at least so many arcs out
    slots: Ints


_FORCED, _ALLOWED = range(2)  # in `DigraphTables.slots`


@family
class DigraphStep(NamedTuple):
    """Slot v is an arc from the new vertex to v, and slot ``level + v`` one from v to it.

    The canonical deletion is a vertex with the fewest arcs, and then with the most arcs out.
    """

    level: int
    # Of the child:
    outs: Degrees
    ins: Degrees
    has_degree_bounds: int
    oriented: int
    acyclic: int
    patterns: Patterns

    @property
    def slots(self) -> int:
        return 2 * self.level

    def new_tables(self) -> DigraphTables:
        bans = new_bans(self.patterns.most_copies, self.slots)
        return DigraphTables(
            bans=bans,
            copy=new_copy(),
            columns=zeroed(),
            with_degree=zeroed(),
            with_outs=zeroed(),
            slots=zeroed(2),
        )

    def prepare(self, parent: Parent, tables: DigraphTables) -> tuple[int, int]:
        n, rows = self.level, parent.rows
        transpose(n, rows, tables.columns)
        smallest, forced, allowed = 2 * n, 0, 0
        for degree in range(2 * n + 1):
            tables.with_degree[degree] = tables.with_outs[degree] = 0
        for vertex in range(n):
            outs, ins = popcount(rows[vertex]), popcount(tables.columns[vertex])
            tables.with_degree[outs + ins] |= 1 << vertex
            tables.with_outs[outs] |= 1 << vertex
            smallest = min(smallest, outs + ins)
            parent.colors[vertex] = 128 * outs + 2 * ins + 1
            parent.colors[n + vertex] = parent.colors[vertex] + 1
            head, tail = 1 << vertex, 1 << (n + vertex)
            forced |= head * (ins < self.ins.least) | tail * (outs < self.outs.least)
            allowed |= head * (ins < self.ins.most) | tail * (outs < self.outs.most)
        for outs in range(n, 0, -1):
            tables.with_outs[outs - 1] |= tables.with_outs[outs]
        tables.slots[_FORCED], tables.slots[_ALLOWED] = forced, allowed
        _note_conflicts(self, parent, tables.columns)
        clear(tables.bans)
        if self.patterns.most_copies:
            ban_patterns(self.patterns, tables.copy, tables.bans, parent, n, tables.columns)
        most = min(2 * n, smallest + 2 - self.oriented, self.outs.most + self.ins.most)
        return self.outs.least + self.ins.least, most

    def bounds(self, parent: Parent, tables: DigraphTables, size: int) -> tuple[int, int]:
        deficient = tables.with_degree[size - 2] if size > 1 else 0  # else they would have less
        return tables.slots[_FORCED] | deficient | deficient << self.level, tables.slots[_ALLOWED]

    def narrow(
        self, parent: Parent, tables: DigraphTables, chosen: int, choices: int, missing: int
    ) -> int:
        choices = _reaching_deficient(self.level, tables.with_degree, chosen, choices, missing)
        if self.has_degree_bounds and choices != DEAD_END:
            heads = (1 << self.level) - 1
            choices = _within(self.outs, heads, chosen, choices, missing)
            if choices != DEAD_END:
                choices = _within(self.ins, ~heads, chosen, choices, missing)
        return unbanned(tables.bans, parent, chosen, choices, missing)

    def rank(self, parent: Parent, tables: DigraphTables, subset: int) -> int:
        size, with_degree = popcount(subset), tables.with_degree
        heads, tails = subset & ((1 << self.level) - 1), subset >> self.level
        tied = with_degree[size] & ~(heads | tails)
        tied |= with_degree[size - 1] & (heads ^ tails) if size else 0
        tied |= with_degree[size - 2] if size > 1 else 0
        outs = popcount(heads)
        if tied & (tables.with_outs[outs + 1] | tables.with_outs[outs] & tails):
            return 0
        as_many = tables.with_outs[outs] | tables.with_outs[max(outs - 1, 0)] & tails
        return 1 << self.level | tied & as_many

    def write_child(self, parent: Parent, subset: int, rows: Ints, offset: int) -> None:
        add_vertex(self.level, parent.rows, subset, subset >> self.level, rows, offset)

    def score(self, tables: DigraphTables, rows: Ints, offset: int, index: int, ties: int) -> int:
        """A sum over all vertices, of how each stands to this one and to its heads."""
        row, score = rows[offset + index], 0
        for vertex in range(self.level + 1):
            other = rows[offset + vertex]
            mixed = 37 * popcount(other & row) + 11 * popcount(other & ties) + 3 * popcount(other)
            mixed += 101 * (other >> index & 1) + 233 * (row >> vertex & 1)
            score += mixed * mixed * mixed
        return score


@inline_kernel
def _reaching_deficient(n: int, with_degree: Ints, chosen: int, choices: int, missing: int) -> int:
    """The choices that let no vertex have fewer arcs than the new one, or DEAD_END."""
    size = popcount(chosen) + missing
    deficient = with_degree[size - 1] & ~(chosen | chosen >> n) if size else 0
    if popcount(deficient) > missing or deficient & ~(choices | choices >> n):
        return DEAD_END
    return choices & (deficient | deficient << n) if popcount(deficient) == missing else choices


@inline_kernel
def _note_conflicts(step: DigraphStep, parent: Parent, columns: Ints) -> None:
    """The new vertex closes a cycle if it has an arc to a vertex that reaches one of its tails."""
    n = step.level
    for vertex in range(n):
        parent.conflicts[vertex] = _reached(parent.rows, vertex, step.acyclic) * step.oriented << n
        parent.conflicts[n + vertex] = _reached(columns, vertex, step.acyclic) * step.oriented


@inline_kernel
def _reached(rows: Ints, vertex: int, follows_arcs: int) -> int:
    reached = layer = 1 << vertex
    while layer and follows_arcs:
        layer = union(rows, 0, layer) & ~reached
        reached |= layer
    return reached


@inline_kernel
def _within(degrees: Degrees, side: int, chosen: int, choices: int, missing: int) -> int:
    """The choices that keep the number of chosen slots on one side within bounds, or DEAD_END."""
    count = popcount(chosen & side)
    if count > degrees.most or count + min(popcount(choices & side), missing) < degrees.least:
        return DEAD_END
    if count + missing == degrees.least:
        return choices & side
    return choices & ~side if count == degrees.most else choices


class TournamentTables(NamedTuple):
    with_wins: Ints  # the vertices that have so many arcs out


@family
class TournamentStep(NamedTuple):
    """A subset holds the vertices that the new one beats. The canonical deletion wins least."""

    level: int

    @property
    def slots(self) -> int:
        return self.level

    def new_tables(self) -> TournamentTables:
        return TournamentTables(with_wins=zeroed())

    def prepare(self, parent: Parent, tables: TournamentTables) -> tuple[int, int]:
        fewest = n = self.level
        for wins in range(n + 1):
            tables.with_wins[wins] = 0
        for vertex in range(n):
            wins = popcount(parent.rows[vertex])
            tables.with_wins[wins] |= 1 << vertex
            fewest = min(fewest, wins)
        return 0, min(n, fewest + 1)

    def bounds(self, parent: Parent, tables: TournamentTables, size: int) -> tuple[int, int]:
        deficient = tables.with_wins[size - 1] if size else 0  # they must beat the new vertex
        return 0, ((1 << self.level) - 1) & ~deficient

    def rank(self, parent: Parent, tables: TournamentTables, subset: int) -> int:
        size = popcount(subset)
        deficient = tables.with_wins[size - 1] if size else 0
        return 1 << self.level | deficient | tables.with_wins[size] & subset

    def write_child(self, parent: Parent, subset: int, rows: Ints, offset: int) -> None:
        add_vertex(self.level, parent.rows, subset, ~subset, rows, offset)

    def score(
        self, tables: TournamentTables, rows: Ints, offset: int, index: int, ties: int
    ) -> int:
        return walk_score(rows, offset, index, ties)
