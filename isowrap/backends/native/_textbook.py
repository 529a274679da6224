"""REFINE, COMPARE, CANON1 and CANON2, written to be read beside the book.

A graph is a list of neighbor sets, and a partition an ordered list of blocks.

References
----------
D. L. Kreher and D. R. Stinson, Combinatorial Algorithms (1999), algorithms 7.5 to 7.10.
"""

import enum
from collections.abc import Iterable, Iterator, Sequence, Set
from typing import NamedTuple, TypeAlias

from isowrap._base import events
from isowrap._base.arrays import IntArray, ints, inverse
from isowrap._runtime import deadline
from isowrap.groups._chain import StabilizerChain

Partition: TypeAlias = list[list[int]]
Neighbors: TypeAlias = Sequence[Set[int]]
Path: TypeAlias = tuple[int, ...]


class Comparison(enum.Enum):
    WORSE = "worse"
    EQUAL = "equal"
    BETTER = "better"


class Refined(NamedTuple):
    """Event: counting neighbors in `splitter` split some blocks, and gave `partition`."""

    splitter: list[int]
    partition: Partition


class Visited(NamedTuple):
    """Event: the search chose the vertices `path`, refined, and compared with the best leaf."""

    path: Path
    partition: Partition
    comparison: Comparison


class Skipped(NamedTuple):
    """Event: the node `path` is left out, since an automorphism takes a sibling to it."""

    path: Path
    sibling: int
    automorphism: list[int]


def refine(neighbors: Neighbors, partition: Partition) -> Partition:
    """REFINE: the coarsest equitable partition that refines the given one."""
    emit = events.listener()
    blocks = partition
    # Blocks are pushed in reverse, so that the leftmost is taken first.
    stack = partition[::-1]
    unused = set(range(len(neighbors)))
    while stack and len(blocks) < len(neighbors):
        deadline.check()
        splitter = set(stack.pop())
        if not splitter <= unused:  # it has been split, and its parts have served instead
            continue
        unused -= splitter
        refined: Partition = []
        for block in blocks:
            parts = split(neighbors, block, splitter)
            refined += parts
            if len(parts) > 1:
                stack += parts[::-1]
                unused.update(block)
        if emit and len(refined) > len(blocks):
            emit(Refined(sorted(splitter), refined))
        blocks = refined
    return blocks


def split(neighbors: Neighbors, block: list[int], splitter: Set[int]) -> Partition:
    """The block's vertices grouped by their number of neighbors in the splitter, fewest first."""
    if len(block) == 1:
        return [block]
    parts: dict[int, list[int]] = {}
    for vertex in block:
        parts.setdefault(len(neighbors[vertex] & splitter), []).append(vertex)
    return [parts[count] for count in sorted(parts)]


def upper_triangle(neighbors: Neighbors, order: Sequence[int]) -> Iterator[bool]:
    """The adjacency matrix of these vertices above its diagonal, column by column."""
    for column, vertex in enumerate(order):
        deadline.check()
        yield from (earlier in neighbors[vertex] for earlier in order[:column])


def number(neighbors: Neighbors, order: Sequence[int]) -> int:
    """Num: the upper triangle, read as a binary number."""
    return int("0" + "".join("01"[bit] for bit in upper_triangle(neighbors, order)), 2)


def compare(neighbors: Neighbors, start: Sequence[int], best: Sequence[int]) -> Comparison:
    """COMPARE: whether orders that begin with `start` give a smaller number than `best`."""
    new_bits, best_bits = upper_triangle(neighbors, start), upper_triangle(neighbors, best)
    for new, old in zip(new_bits, best_bits, strict=False):
        if new != old:
            return Comparison.BETTER if new < old else Comparison.WORSE
    return Comparison.EQUAL


class Canon1:
    """CANON1: search the tree of refined partitions for the leaf with the least number.

    Attributes
    ----------
    best
        The vertices in the order of that leaf.
    nodes
        How many nodes the search visited.
    group
        The automorphisms, found as leaves that equal the best. CANON1 makes no use of them.
    """

    def __init__(
        self, neighbors: Neighbors, partition: Partition, known: Iterable[IntArray] = ()
    ) -> None:
        self.neighbors = neighbors
        self.best: list[int] = []
        self.nodes = 0
        self.group = StabilizerChain(len(neighbors), known)
        self._emit = events.listener()
        # Each visit yields where the book calls itself, so depth is no concern.
        stack = [self.visit(partition, ())]
        while stack:
            child = next(stack[-1], None)
            if child is None:
                stack.pop()
            else:
                stack.append(self.visit(*child))

    def visit(self, partition: Partition, path: Path) -> Iterator[tuple[Partition, Path]]:
        """Handle one node, and yield the children to visit."""
        deadline.check()
        self.nodes += 1
        blocks = refine(self.neighbors, partition)
        level = next((i for i, block in enumerate(blocks) if len(block) > 1), len(blocks))
        start = [block[0] for block in blocks[:level]]
        result = compare(self.neighbors, start, self.best) if self.best else Comparison.BETTER
        if self._emit:
            self._emit(Visited(path, blocks, result))
        if level == len(blocks):
            self.record_leaf(start, result)
        elif result is not Comparison.WORSE:
            choices = set(blocks[level])
            while choices:
                chosen = min(choices)
                choices.remove(chosen)
                rest = [vertex for vertex in blocks[level] if vertex != chosen]
                yield [*blocks[:level], [chosen], rest, *blocks[level + 1 :]], (*path, chosen)
                self.prune(choices, start, chosen, path)

    def record_leaf(self, order: list[int], result: Comparison) -> None:
        if result is Comparison.BETTER:
            self.best = order
        elif result is Comparison.EQUAL:
            self.group.enter(ints(self.best)[inverse(order)])

    def prune(self, choices: set[int], start: list[int], chosen: int, path: Path) -> None:
        """Remove the choices that need no visit after `chosen`; CANON1 knows of none."""


class Canon2(Canon1):
    """CANON2: the same search, skipping children that known automorphisms make redundant."""

    def prune(self, choices: set[int], start: list[int], chosen: int, path: Path) -> None:
        if not choices or self.group.order == 1:
            return
        self.group = self.group.change_base([*start, chosen])
        # This level's elements fix the vertices already placed, and send `chosen` elsewhere.
        level = self.group.level(len(start))
        for image in sorted(choices.intersection(level.orbit)):
            choices.remove(image)
            if self._emit:
                self._emit(Skipped((*path, image), chosen, level.sending(image).tolist()))
