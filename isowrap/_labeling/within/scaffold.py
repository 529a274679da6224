"""A graph that a group keeps, and that has as little other symmetry as is cheap to arrange.

It is made of the group's smaller orbits on pairs. A group that is transitive on pairs has none to
offer, and gets an orbit of blocks instead: lines for a projective group, octads for M24.
The limits here are part of the certificate's format, since they decide the forms.
"""

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints, ranks, scramble, zeros
from isowrap._graph.colored import ColoredGraph, recolored
from isowrap._objects.graph import simple_graph
from isowrap._runtime import deadline
from isowrap.groups._frame import Frame

# A smaller group is searched sooner than a scaffold is labeled.
_LEAST_ORDER = 2000
_MOST_POINTS = 1500
_MOST_ARCS = 200_000
_MOST_BLOCKS = 3000
_MOST_TINTING = 1 << 21  # the number of blocks, times the size of the object


def scaffold_of(frame: Frame) -> ColoredGraph | None:
    """The graph, whose first vertices are the frame's points; None if there is none to be had."""
    if "scaffold" not in frame.notes:
        is_worthwhile = frame.group.order >= _LEAST_ORDER and frame.degree <= _MOST_POINTS
        frame.notes["scaffold"] = (_of_pairs(frame) or _of_blocks(frame)) if is_worthwhile else None
    found: ColoredGraph | None = frame.notes["scaffold"]
    return found


def tinted(scaffold: ColoredGraph, graph: ColoredGraph, vertices: IntArray) -> ColoredGraph:
    """The scaffold, with each further vertex colored by how its points lie in the object's graph.

    Refinement cannot count the edges inside a block, so a regular graph would leave it stuck.
    """
    n, (starts, heads) = len(vertices), graph.rows
    count = scaffold.n - n
    is_subset = len(graph.edges) == graph.degrees.max()  # a star, of which refinement sees all
    if is_subset or not count or count * (graph.n + len(heads)) > _MOST_TINTING:
        return scaffold
    points, blocks = np.sort(scaffold.edges, axis=1).T
    ties = (points < n) & (blocks >= n)
    hashes = np.tile(2 * ranks(graph.colors), (count, 1))
    hashes[blocks[ties] - n, vertices[points[ties]]] += 1
    sums = np.zeros((count, len(heads) + 1), np.int64)
    for _ in range(2):  # enough to cross a vertex that stands for an edge
        hashes = scramble(hashes)
        np.cumsum(hashes[:, heads], axis=1, out=sums[:, 1:])
        hashes = 3 * hashes + 2 * np.diff(sums[:, starts])
    return recolored(scaffold, ranks(scaffold.colors, np.append(zeros(n), scramble(hashes).sum(1))))


def _of_pairs(frame: Frame) -> ColoredGraph | None:
    n, least = frame.degree, _pair_orbits(frame)
    names, sizes = np.unique(least, return_counts=True)
    tails, heads = np.divmod(names, n)
    # An orbit says no more than its reverse, and the largest between two orbits of points is
    # what the others leave.
    is_first = (tails != heads) & (names <= least[heads, tails])
    order = np.flatnonzero(is_first)[np.argsort(-sizes[is_first], kind="stable")]
    ends = np.sort([frame.orbits[tails[order]], frame.orbits[heads[order]]], axis=0)
    largest = np.unique(ends[0] * n + ends[1], return_index=True)[1]
    is_symmetric = (names == least[heads, tails])[order]
    order = np.delete(order, largest[is_symmetric[largest] | (ends[0] != ends[1])[largest]])[::-1]
    chosen = names[order[np.cumsum(sizes[order]) <= _MOST_ARCS]]
    if not len(chosen):
        return None
    arcs = np.argwhere(np.isin(least, chosen))
    return simple_graph(ranks(frame.orbits), arcs, ranks(least[tuple(arcs.T)]), True)


def _pair_orbits(frame: Frame) -> IntArray:
    """For each pair (u, v), the least code ``u * n + v`` in its orbit."""
    n = frame.degree
    least, total = arange(n * n).reshape(n, n), None
    while total != (total := int(least.sum())):
        for moves in frame.moves:
            deadline.check()
            for points, images in (ints([*moves.items()]).T, ints([*moves.items()]).T[::-1]):
                whole = arange(n)
                whole[points] = images
                for table in (least, least.T):
                    table[points] = np.minimum(table[points], table[images][:, whole])
        least = least.ravel()[least]
    return least


def _of_blocks(frame: Frame) -> ColoredGraph | None:
    """A block is the first base points with the shortest orbit that fixing them splits off."""
    base = [level.point for level in frame.levels]
    moved = np.flatnonzero(frame.orbits == frame.orbits[base[0]])
    for depth in range(2, len(base)):
        rest = np.setdiff1d(moved, base[:depth])
        orbits = frame.level_orbits[depth][rest]
        names, sizes = np.unique(orbits, return_counts=True)
        if len(names) > 1:
            return _design(
                frame, frozenset(base[:depth] + rest[orbits == names[sizes.argmin()]].tolist())
            )
    return None


def _design(frame: Frame, block: frozenset[int]) -> ColoredGraph | None:
    blocks, seen = [block], {block}
    for known in blocks:
        images = {frozenset(map(moves.get, known, known)) for moves in frame.moves}
        blocks += images - seen
        seen |= images
        if len(blocks) > _MOST_BLOCKS:
            return None
    n = frame.degree
    edges = [(point, n + number) for number, known in enumerate(blocks) for point in known]
    return ColoredGraph(n + len(blocks), edges, np.append(frame.orbits, zeros(len(blocks)) + n))
