"""A cheap invariant. Different fingerprints prove that objects differ; equal ones prove nothing."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from isowrap._arrays import ranks, scramble
from isowrap._objects.encoding import Encoding

# Below this size, labeling costs less than the rounds of hashing would.
WORTHWHILE_VERTICES = 49
_ROUNDS = 3


def fingerprint(encoding: Encoding[Any]) -> Hashable:
    """The kind and size, and a hash of the colors within a few steps of each vertex."""
    graph = encoding.graph
    if graph.n < WORTHWHILE_VERTICES:
        return encoding.kind, graph.n
    starts, heads = graph._rows
    hashes = scramble(ranks(graph.colors))
    for _ in range(_ROUNDS):
        totals = np.concatenate([[0], np.cumsum(hashes[heads])])
        hashes = scramble(3 * hashes + np.diff(totals[starts]))
    return encoding.kind, graph.n, len(heads), int(hashes.sum())
