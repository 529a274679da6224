"""What the families of graphs, digraphs and trees share."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from isowrap._base.checks import integer
from isowrap._graph.batch import graph_batch
from isowrap._graph.graph import Graph
from isowrap._runtime.pace import Pace
from isowrap.errors import InputError
from isowrap.generate._engines.augmentation.contract import Step
from isowrap.generate._engines.augmentation.ties import Examiner
from isowrap.generate._engines.augmentation.tree import AugmentationTree
from isowrap.generate._families.classical import ClassicalTree
from isowrap.generate._masks.rows import adjacency_graphs
from isowrap.generate._masks.symmetries import NodeSymmetries
from isowrap.generate._search.filters import Property, Pruned
from isowrap.generate._search.tree import Batch, Family, Rows, Tree


def degree_range(kind: str, least: Any, most: Any, n: int) -> tuple[int, int]:
    """The arguments ``min_`` and ``max_`` of a kind of degree, checked; the second below n."""
    least = integer(f"min_{kind}", least)
    if most is not None and least > integer(f"max_{kind}", most):
        raise InputError(f"min_{kind} {least} is above max_{kind} {most}")
    return least, min(n if most is None else integer(f"max_{kind}", most), max(n - 1, 0))


def stepwise_tree(
    steps: Sequence[Step],
    method: str,
    symmetries: NodeSymmetries,
    prune: Callable[[Graph], object] | None = None,
) -> Tree:
    """The search that adds a vertex at a time, by augmentation or the classical method."""
    keep = None if prune is None else graph_property(prune, symmetries)
    tree: Tree
    if method == "classical":  # whose inner levels are hidden from `Pruned`
        tree = ClassicalTree(steps, symmetries, keep.kept if keep else None)
    else:
        tree = AugmentationTree(steps, symmetries)
    return Pruned(tree, keep) if keep else tree


def graph_property(keep: Callable[[Any], object], symmetries: NodeSymmetries) -> Property:
    """A property of graphs, as one of nodes."""
    return Property(keep, GraphFamily("the graphs on the way", symmetries, None))


class GraphFamily(Family[Graph]):
    """Results that are adjacency matrices; with `complemented`, those of the complements."""

    def __init__(
        self,
        name: str,
        symmetries: NodeSymmetries,
        labeled: Callable[[], int | None] | int | None,
        complemented: bool = False,
    ) -> None:
        super().__init__(name)
        self.symmetries = symmetries
        self.directed = symmetries.directed
        self.complemented = complemented
        self._labeled = labeled
        self._pace = Pace()

    def objects(self, results: Batch) -> Iterable[Graph]:
        return adjacency_graphs(self.masks(results), self.directed)

    def masks(self, results: Batch) -> Rows:
        masks: Rows = results
        if not self.complemented:
            return masks
        vertices = 1 << np.arange(masks.shape[1], dtype=np.int64)
        complements: Rows = masks ^ (vertices.sum() - vertices)
        return complements

    def for_labeling(self, results: Batch) -> Any:
        masks = self.masks(results)
        return graph_batch(masks, self.directed, lambda places: self.objects(results[places]))

    def labeled_count(self) -> int | None:
        return self._labeled() if callable(self._labeled) else self._labeled

    def group_orders(self, results: Batch) -> list[int]:
        return Examiner(self.symmetries, self._pace).orders(self.masks(results))

    def relabelings(self, results: Batch) -> int:
        return math.factorial(results.shape[1])
