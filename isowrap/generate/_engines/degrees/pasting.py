"""Pasting a graph from its parts T and H: the two orbit problems, and the tree that solves them.

First the vertices of a part are told how many neighbors they have in the other; then the matrix
between the parts is filled. Each is a series of splits: orderly generation settles the vertices
that the group moves, and the next step needs only the stabilizer.

References
----------
T. Grüner, R. Laue and M. Meringer, Algorithms for group actions: homomorphism principle and
orderly generation applied to graphs, 1997, section 3.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

from isowrap._base.arrays import ints
from isowrap._graph.graph import Graph
from isowrap._runtime import deadline
from isowrap.backends._base import Backend
from isowrap.generate._engines.degrees.blocks import (
    Block,
    Complemented,
    Edges,
    Partitions,
    Pasted,
    Placed,
    Single,
)
from isowrap.generate._engines.degrees.counting import Matrices
from isowrap.generate._engines.degrees.sequences import (
    Degrees,
    Division,
    Part,
    divisions,
    is_bigraphical,
)
from isowrap.generate._search.tree import Batch, Tree
from isowrap.groups._orderly import Candidates, Members, Split
from isowrap.groups._permutation import images_of
from isowrap.groups._subgroups import Subgroup

#: Gives one graph of each class for degrees that are all equal.
RegularGraphs: TypeAlias = Callable[[Degrees, Backend], Iterable[Graph]]
#: The places of a part, by their degree inside it and then by their degree outside.
Classes: TypeAlias = dict[int, dict[int, list[int]]]

# The blocks of graphs this small are few and needed often, so they are kept.
_SMALL = 7
_BATCH = 256


def placements(block: Block, part: Part, order: int) -> Iterator[Placed]:
    """The inequivalent ways to put a block's graphs on a part of a graph with `order` vertices."""
    degrees = part.degrees
    classes: Classes = {}
    for place, inside, outside in zip(*part, strict=True):
        classes.setdefault(inside, {}).setdefault(outside, []).append(place)
    undecided = [v for v in sorted(block.group.moved) if len(classes[degrees[v]]) > 1]
    cells = [(v, outside) for v in undecided for outside in classes[degrees[v]]]

    def candidates(members: Members) -> Iterator[int]:
        used = Counter((degrees[cells[member][0]], cells[member][1]) for member in members)
        for index, (v, outside) in enumerate(cells):
            is_next = undecided[len(members) : len(members) + 1] == [v]
            if is_next and used[degrees[v], outside] < len(classes[degrees[v]][outside]):
                yield index

    solutions: Iterable[tuple[Edges, Subgroup]] = [([], block.group)]
    if undecided:
        split = Split(block.group, cells, lambda g, cell: (g[cell[0]], cell[1]))
        solutions = split.solutions(candidates, len(undecided))
    for chosen, group in solutions:
        places, partitions = _placed_vertices(degrees, classes, chosen)
        yield Placed(block, places, partitions, _moved_to(group, places, order))


def _placed_vertices(
    degrees: Degrees, classes: Classes, chosen: Edges
) -> tuple[dict[int, int], list[Partitions]]:
    """Places for the vertices whose classes are chosen or forced, and partitions for the others."""
    left = {inside: {k: each.copy() for k, each in classes[inside].items()} for inside in classes}
    places = {v: left[degrees[v]][outside].pop() for v, outside in chosen}
    partitions = []
    for inside, open_classes in left.items():
        vertices = [v for v, degree in enumerate(degrees) if degree == inside and v not in places]
        partition = Partitions(vertices, [each for each in open_classes.values() if each])
        if len(partition.classes) > 1:
            partitions.append(partition)
        elif vertices:
            places.update(zip(vertices, partition.classes[0], strict=True))
    return places, partitions


def _moved_to(group: Subgroup, places: dict[int, int], degree: int) -> Subgroup:
    """The same group on other points."""
    generators = [
        images_of({places[v]: places[image] for v, image in moves.items()}, degree)
        for moves in group.moves
    ]
    return Subgroup(degree, generators, group.order)


class _State(NamedTuple):
    """The edges chosen between the parts, their stabilizer, and what each vertex still needs."""

    joins: Edges
    group: Subgroup
    needs: tuple[dict[int, int], dict[int, int]]


def pastings(division: Division, t: Placed, h: Placed) -> Iterator[Pasted]:
    """The inequivalent ways to join two placed parts."""
    generators = t.group.generators + h.group.generators
    product = Subgroup(t.group.degree, generators, t.group.order * h.group.order)
    rows, columns = (
        {v: need for v, need in zip(part.vertices, part.outside, strict=True) if need}
        for part in division
    )
    stack = [iter([_State((), product, (rows, columns))])]
    while stack:
        state = next(stack[-1], None)
        if state is None:
            stack.pop()
            continue
        if orbits := _open_orbits(state):
            stack.append(_filled(state, min(orbits, key=len)))
        elif (matrices := Matrices(*state.needs)).is_countable:
            yield Pasted((t, h), state.joins, matrices, state.group)
        else:
            stack.append(_filled(state, [min(matrices.columns)]))


def _open_orbits(state: _State) -> list[list[int]]:
    """The orbits of the vertices that the group moves and that need more edges."""
    moved = state.group.moved.intersection(chain(*state.needs))
    return [cell for cell in state.group.orbits.cells() if cell[0] in moved] if moved else []


def _filled(state: _State, orbit: list[int]) -> Iterator[_State]:
    """The inequivalent ways to give the vertices of one orbit all the edges that they need."""
    rows, columns = state.needs if orbit[0] in state.needs[0] else state.needs[::-1]
    cells = [(row, column) for row in orbit for column in columns]
    others = {row: need for row, need in rows.items() if row not in orbit}
    ones = rows[orbit[0]]
    candidates = _next_ones(len(orbit), ones, list(others.values()), list(columns.values()))
    split = Split(state.group, cells, lambda g, cell: (g[cell[0]], g[cell[1]]))
    for chosen, group in split.solutions(candidates, ones * len(orbit)):
        left = Counter(columns) - Counter(column for _, column in chosen)
        yield _State([*state.joins, *chosen], group, (others, dict(left)))


def _next_ones(rows: int, ones: int, other_rows: list[int], columns: Sequence[int]) -> Candidates:
    """The cells of a matrix's first rows that can take the next one and still be completed."""

    def candidates(members: Members) -> Iterator[int]:
        row, placed = divmod(len(members), ones)
        if row == rows:
            return
        left = list(columns)
        for member in members:
            left[member % len(columns)] -= 1
        later_rows = [ones] * (rows - row - 1) + other_rows
        rest = ones - placed - 1
        for column in range(members[-1] % len(columns) + 1 if placed else 0, len(columns) - rest):
            # The rest of the row does best in the columns that need most.
            after = sorted(left[column + 1 :], reverse=True)
            taken = [need - 1 for need in (left[column], *after[:rest])]
            if min(taken) >= 0 and is_bigraphical(later_rows, left[:column] + taken + after[rest:]):
                yield row * len(columns) + column

    return candidates


class DegreeTree(Tree):
    """A node fixes the first divisions: of the graph, of its H, of that one's H, and so on.

    The leaves are the graphs. They stay with their blocks, so the tree is not cut at their level.
    """

    def __init__(self, degrees: list[int], regular: RegularGraphs, backend: Backend) -> None:
        # The orbit problems grow with the number of edges.
        self.complemented = 2 * sum(degrees) > len(degrees) * (len(degrees) - 1)
        if self.complemented:
            degrees = [len(degrees) - 1 - degree for degree in degrees]
        #: Blocks number the vertices by decreasing degree; these are the user's numbers.
        self.names = sorted(range(len(degrees)), key=lambda v: -degrees[v])
        self.degrees = tuple(degrees[v] for v in self.names)
        self.backend, self.last_cut, self.depth = backend, len(degrees), len(degrees) + 1
        self._regular = regular
        self._small: dict[Degrees, list[Block]] = {}

    def roots(self) -> Batch:
        return [()]

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return self.walk(level, nodes) if level == self.last_cut else self._longer_paths(nodes)

    def _longer_paths(self, nodes: Batch) -> Iterator[Batch]:
        for path in nodes:
            degrees = path[-1][1].degrees if path else self.degrees
            if degrees[0] == degrees[-1]:
                yield [path]
            else:
                yield from ([(*path, division)] for division in divisions(degrees))

    def blocks(self, nodes: Batch) -> Iterator[Block]:
        blocks = chain.from_iterable(self._blocks(self.degrees, path) for path in nodes)
        return map(Complemented, blocks) if self.complemented else blocks

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        """The graphs of each block, as adjacency matrices."""
        if level == self.depth:
            yield nodes
            return
        rows: list[list[int]] = []
        size = 1
        for block in self.blocks(nodes):
            for index in range(block.size):
                rows.append(self._adjacency(block.edges(index)))
                if len(rows) == size:
                    deadline.check()
                    yield ints(rows)
                    rows, size = [], min(2 * size, _BATCH)
        yield ints(rows)

    def _adjacency(self, edges: Edges) -> list[int]:
        names, rows = self.names, [0] * len(self.names)
        for u, v in edges:
            rows[names[u]] |= 1 << names[v]
            rows[names[v]] |= 1 << names[u]
        return rows

    def _blocks(self, degrees: Degrees, path: Sequence[Division] = ()) -> Iterable[Block]:
        """The graphs with these degrees whose first divisions are those of the path."""
        if path:
            return self._pasted(*path)
        if len(degrees) > _SMALL:
            return self._all_blocks(degrees)
        if degrees not in self._small:
            self._small[degrees] = list(self._all_blocks(degrees))
        return self._small[degrees]

    def _all_blocks(self, degrees: Degrees) -> Iterator[Block]:
        if degrees[0] == degrees[-1]:
            return (Single(graph, self.backend) for graph in self._regular(degrees, self.backend))
        return chain.from_iterable(map(self._pasted, divisions(degrees)))

    def _pasted(self, division: Division, *of_h: Division) -> Iterator[Block]:
        order = sum(len(part.vertices) for part in division)
        for h in self._placed(division[1], of_h, order):
            for t in self._placed(division[0], (), order):
                yield from pastings(division, t, h)

    def _placed(self, part: Part, path: Sequence[Division], order: int) -> Iterator[Placed]:
        for block in self._blocks(part.degrees, path):
            yield from placements(block, part, order)
