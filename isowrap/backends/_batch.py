"""Labeling many colored graphs in one call."""

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints, zeros
from isowrap._graph.colored import ColoredGraph, GraphBatch
from isowrap._runtime import deadline
from isowrap.backends._auto import STRAIGHT_VERTICES
from isowrap.backends._base import Backend, require
from isowrap.backends._nauty import NautyBackend, canonical_orders
from isowrap.backends._registry import get_backend

# Up to this size nauty beats auto's reductions on graphs whose colors already say much.
_QUICK_VERTICES = 128


def labelings(batch: GraphBatch, backend: Backend) -> IntArray:
    """The position of each vertex in its own graph, exactly as the backend gives it."""
    if type(backend) is NautyBackend:
        return _positions(batch, canonical_orders(batch))
    nauty, sizes = nauty_behind(backend), np.diff(batch.bounds)
    straight = sizes <= STRAIGHT_VERTICES
    if nauty is None or not straight.any():
        return _concatenated([_labeling(graph, backend) for graph in batch.graphs()])
    if straight.all():
        return labelings(batch, nauty)
    positions = zeros(batch.bounds[-1])
    for chosen in (straight, ~straight):
        positions[np.repeat(chosen, sizes)] = labelings(batch.only(chosen), backend)
    return positions


def quick_labelings(batch: GraphBatch, backend: Backend) -> IntArray:
    """Canonical positions for a caller that stores no form, so that ``auto`` may take a short cut.

    They depend on the graph and the backend's scheme alone. A named backend gives its own.
    """
    nauty = nauty_behind(backend)
    if nauty is None:
        return labelings(batch, backend)
    if np.diff(batch.bounds).max(initial=0) <= _QUICK_VERTICES:
        return labelings(batch, nauty)
    return _concatenated([_labeling(graph, _quickest(graph, backend)) for graph in batch.graphs()])


def nauty_behind(backend: Backend) -> Backend | None:
    """nauty, if the backend is ``auto`` and hands it the small graphs."""
    return get_backend("nauty") if backend.name == "auto" and "nauty" in backend.scheme else None


def _quickest(graph: ColoredGraph, backend: Backend) -> Backend:
    return (graph.n <= _QUICK_VERTICES and nauty_behind(backend)) or backend


def _labeling(graph: ColoredGraph, backend: Backend) -> IntArray:
    deadline.check()
    require(backend, graph)
    return ints(backend.canonical_labeling(graph))


def _concatenated(parts: list[IntArray]) -> IntArray:
    return np.concatenate([zeros(0), *parts])


def _positions(batch: GraphBatch, orders: list[int]) -> IntArray:
    firsts = batch.bounds[batch.owners]
    positions = zeros(len(orders))
    positions[np.fromiter(orders, np.int64, len(orders)) + firsts] = arange(len(orders)) - firsts
    return positions
