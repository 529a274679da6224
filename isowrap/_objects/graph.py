"""Graphs of every sort, and the simple vertex-colored graphs that stand for them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import (
    IntArray,
    arange,
    ints,
    low_first,
    offsets,
    ranks,
    run_starts,
    zeros,
)
from isowrap._base.binary import Reader
from isowrap._graph import graph_bytes
from isowrap._graph.colored import ColoredGraph, GraphBatch, recolored
from isowrap._graph.graph import (
    Graph,
    as_simple,
    columns_of,
    edge_labels,
    exported,
    has_colors,
    has_few_edges,
    renumbered,
    to_bytes,
    vertex_labels,
)
from isowrap._objects.encoding import Encoding, Position
from isowrap._objects.support.sketch import (
    MOST_EDGES,
    MOST_VERTICES,
    Sketch,
    concatenated,
    laid_out,
    repeated,
)


class GraphEncoding(Encoding[Graph]):
    kind = "graph"
    has_named_points = True

    def __init__(self, subject: Graph) -> None:
        self.subject = subject
        self.points = subject.nodes
        simple = as_simple(subject)
        if simple is None:
            colors, edge_colors = vertex_labels(subject).indices, edge_labels(subject).indices
            self.graph = simple_graph(colors, subject.edge_array, edge_colors, subject.directed)
        else:
            given = vertex_labels(subject).indices if has_colors(subject) else None
            self.graph = recolored(simple, given)

    def labeling(self, position: Position) -> dict[Any, Any]:
        return dict(zip(self.points, ints(self._places(position)).tolist(), strict=True))

    def relabeled(self, mapping: Mapping[Any, Any]) -> Graph:
        images = [mapping[point] for point in self.points]
        if set(images) == set(range(len(images))):
            return renumbered(self.subject, images)
        return renumbered(self.subject, range(len(images)), tuple(images))

    def is_image(self, mapping: Mapping[Any, Any], other: Encoding[Graph]) -> bool:
        index = {point: place for place, point in enumerate(other.points)}
        position = [index.get(mapping[point], -1) for point in self.points]
        if sorted(position) != list(range(len(index))):
            return False
        return to_bytes(self.subject, position) == to_bytes(other.subject)

    def form(self, position: Position) -> Graph:
        return renumbered(self.subject, self._places(position))

    def payload(self, position: Position) -> bytes:
        return to_bytes(self.subject, self._places(position))

    def dump(self, form: Graph) -> bytes:
        return to_bytes(form)

    @classmethod
    def load(cls, reader: Reader) -> Graph:
        return Graph(*graph_bytes.read(reader))

    @staticmethod
    def batch_key(subject: Graph) -> Hashable | None:
        fits = subject.n <= MOST_VERTICES and has_few_edges(subject, MOST_EDGES)
        return subject.directed if fits else None

    @staticmethod
    def sketch(subjects: Sequence[Graph]) -> Sketch:
        sizes, _, ends, colorings, edge_colorings = columns_of(subjects)
        counts = [len(part) >> 1 for part in ends]
        palettes, colors = laid_out(colorings, sizes)
        edge_palettes, labels = laid_out(edge_colorings, counts)
        bounds, directed = offsets(sizes), subjects[0].directed
        tails, heads = concatenated(ends).reshape(-1, 2).T + repeated(bounds[:-1], counts)
        mark = b"d" if directed else b"g"
        legends = [mark + a + b for a, b in zip(palettes, edge_palettes, strict=True)]
        return Sketch(legends, bounds, colors, tails, heads, labels, directed)

    def _places(self, position: Position) -> Position:
        """The place of each of the graph's own vertices: by color, then by position."""
        n = self.subject.n
        if self.graph.n == n and not has_colors(self.subject):
            return position
        return ranks(vertex_labels(self.subject).indices, ints(position)[:n])


class NetworkxEncoding(GraphEncoding):
    """A graph of networkx or igraph, copied at once because it may change later."""

    def __init__(self, subject: Any) -> None:
        super().__init__(Graph.from_networkx(subject))
        self._class = type(subject)

    def export(self, form: Graph) -> Any:
        return exported(form, self._class)


def simple_payloads(
    graphs: Sequence[Graph], label: Callable[[GraphBatch], IntArray]
) -> list[bytes | None]:
    """What `payload` gives for each simple graph of up to 64 vertices, and None for the others."""
    sizes, directed, ends, colorings, edge_colorings = columns_of(graphs)
    palettes, colors = laid_out(colorings, sizes)
    bounds, owners = offsets(sizes), repeated(arange(len(graphs)), ints(list(map(len, ends))) >> 1)
    edges = low_first(concatenated(ends).reshape(-1, 2))
    is_simple = ~np.array(directed) & [not labels or labels.is_blank for labels in edge_colorings]
    codes = np.sort((owners << 6 | edges[:, 0]) << 6 | edges[:, 1])
    is_simple[codes[1:][codes[1:] == codes[:-1]] >> 12] = False
    is_simple[owners[edges[:, 0] == edges[:, 1]]] = False
    if not is_simple.all():
        simple = [graph for graph, keep in zip(graphs, is_simple, strict=True) if keep]
        found = iter(simple_payloads(simple, label) if simple else ())
        return [next(found) if keep else None for keep in is_simple]
    batch = GraphBatch(bounds, edges + bounds[owners, None], colors)
    return [*graph_bytes.simple_batch(batch, palettes, label(batch))]


def simple_graph(
    colors: IntArray, pairs: IntArray, edge_colors: IntArray, directed: bool
) -> ColoredGraph:
    """A simple graph with the same symmetry as the one given. Colors are ranks.

    All that lies between two vertices is one *bond*. Bonds are drawn in whichever of two ways needs
    fewer vertices: by subdividing them with colored vertices, or in layers, one for each bit of the
    bond's number. A forest is always subdivided, so that it stays a forest. Either way the graph's
    own vertices come first, and the helpers add no symmetry.
    """
    n = len(colors)
    tails, heads = pairs.T if directed else np.sort(pairs, axis=1).T
    codes, bundles = _bundles(tails * n + heads, edge_colors)
    tails, heads = np.divmod(codes, max(n, 1))
    is_loop = tails == heads
    loops = zeros(n)
    loops[tails[is_loop]] = bundles[is_loop] + 1
    colors = ranks(colors, loops)
    tails, heads, bundles = tails[~is_loop], heads[~is_loop], ranks(bundles[~is_loop]) + 1
    if not len(bundles):
        return ColoredGraph(n, [], colors)
    low, high, up, down = _bonds(n, tails, heads, bundles, directed)
    helpers = int((up != down).sum() + (~_is_plain(up, down)).sum())
    bits = int(bundles.max()).bit_length()
    if len(low) < n or n + helpers <= n * (2 * bits + 1 if directed else bits):
        return _subdivided(colors, low, high, up, down)
    return _layered(colors, tails, heads, bundles, bits, directed)


def _bundles(codes: IntArray, labels: IntArray) -> tuple[IntArray, IntArray]:
    """Each distinct pair, and a rank for the multiset of labels on its parallel edges."""
    order = np.lexsort([labels, codes])
    codes, labels = codes[order], labels[order]
    firsts = np.flatnonzero(run_starts(codes))
    if len(firsts) == len(codes):
        return codes, labels
    listed, bounds = labels.tolist(), [*firsts.tolist(), len(codes)]
    return codes[firsts], tuple_ranks([tuple(listed[a:b]) for a, b in pairwise(bounds)])


def tuple_ranks(items: Sequence[tuple[Any, ...]]) -> IntArray:
    """Each tuple's place among the distinct ones."""
    rank = {item: index for index, item in enumerate(sorted(set(items)))}
    return ints([rank[item] for item in items])


def _bonds(
    n: int, tails: IntArray, heads: IntArray, bundles: IntArray, directed: bool
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Each adjacent pair once, with the bundle that runs up it and down it; 0 for none."""
    if not directed:
        return tails, heads, bundles, bundles
    codes = np.minimum(tails, heads) * n + np.maximum(tails, heads)
    codes, bond = np.unique(codes, return_inverse=True)
    ways = zeros(2 * len(codes)).reshape(2, -1)
    ways[ints(tails > heads), bond] = bundles
    return codes // n, codes % n, ways[0], ways[1]


def _is_plain(up: IntArray, down: IntArray) -> NDArray[np.bool_]:
    """Which bonds are of the commonest symmetric sort."""
    usual = commonest(up[up == down])
    plain: NDArray[np.bool_] = (up == usual) & (down == usual)
    return plain


def commonest(values: IntArray) -> int:
    """The most frequent value; the least of them if there are several, and 0 if none."""
    return int(np.bincount(values, minlength=1).argmax())


def _subdivided(
    colors: IntArray, low: IntArray, high: IntArray, up: IntArray, down: IntArray
) -> ColoredGraph:
    """The commonest symmetric bond stays an edge; others get one vertex, lopsided ones two."""
    n = len(colors)
    lopsided = up != down
    plain = _is_plain(up, down)
    marked = ~lopsided & ~plain
    middle = n + arange(int(marked.sum()))
    near = n + len(middle) + arange(int(lopsided.sum()))
    far = near + len(near)
    tails = [low[plain], low[marked], middle, low[lopsided], near, far]
    heads = [high[plain], middle, high[marked], near, far, high[lopsided]]
    leaving = np.concatenate([up[marked], up[lopsided], down[lopsided]])
    arriving = np.concatenate([down[marked], down[lopsided], up[lopsided]])
    all_colors = np.concatenate([colors, n + ranks(leaving, arriving)])
    edges = np.stack([np.concatenate(tails), np.concatenate(heads)], axis=1)
    return ColoredGraph(len(all_colors), edges, all_colors)


def _layered(
    colors: IntArray, tails: IntArray, heads: IntArray, bundles: IntArray, bits: int, directed: bool
) -> ColoredGraph:
    """Copies of each vertex are joined in a path. Arcs run from an out-copy to an in-copy."""
    n = len(colors)
    # The path joins neighboring layers, so arcs keep an empty layer between their two ends.
    layers = 2 * bits + 1 if directed else bits
    size = n * layers
    edges = [np.stack([arange(size - n), arange(size - n) + n], axis=1)]
    for bit in range(bits):
        has_bit = bundles >> bit & 1 == 1
        head_layer = bit + bits + 1 if directed else bit
        edges.append(np.stack([tails[has_bit] + n * bit, heads[has_bit] + n * head_layer], axis=1))
    all_colors = np.concatenate([colors, n + np.repeat(arange(layers - 1), n)])
    return ColoredGraph(size, np.concatenate(edges), all_colors)
