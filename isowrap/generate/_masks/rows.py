"""Arrays of bit masks, of shape (objects, rows), and the objects that they stand for."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from isowrap._base.arrays import entries
from isowrap._graph.graph import Graph, trusted_graph
from isowrap._graph.masks import MOST_VERTICES, edges_of
from isowrap.errors import LimitError
from isowrap.generate._search.tree import Rows


def check_width(what: str, size: int, most: int = MOST_VERTICES) -> None:
    """Refuse a size whose sets do not fit a machine word."""
    if size > most:
        raise LimitError(f"generation takes at most {most} {what}, not {size}")


def transposed(masks: Rows, columns: int) -> Rows:
    """The masks of the transposed matrices."""
    result: Rows = (1 << np.arange(masks.shape[1], dtype=np.int64)) @ entries(masks, columns)
    return result


def adjacency_graphs(masks: Rows, directed: bool) -> Iterator[Graph]:
    """The graphs with these adjacency matrices. Their edges are in lexicographic order."""
    count, n = masks.shape
    arcs = masks if directed else masks & (-2 << np.arange(n, dtype=np.int64))
    owners, pairs = edges_of(arcs, directed=True)
    for start, end in pairwise(np.searchsorted(owners, np.arange(count + 1)).tolist()):
        yield trusted_graph(n, pairs[start:end].copy(), directed)
