"""What the families of matrices, set systems and designs share."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import entries
from isowrap._runtime.pace import Pace
from isowrap.backends._base import Backend
from isowrap.generate._engines.augmentation.ties import Examiner
from isowrap.generate._engines.augmentation.tree import AugmentationTree
from isowrap.generate._engines.orderly import Rules
from isowrap.generate._engines.orderly.tree import OrderlyTree
from isowrap.generate._families.arguments import chosen_method
from isowrap.generate._families.classical import ClassicalTree
from isowrap.generate._families.matrices.row_step import RowStep
from isowrap.generate._masks.rows import transposed
from isowrap.generate._masks.symmetries import NodeSymmetries
from isowrap.generate._search.tree import Batch, Family, Rows, Settled, Tree, mass_of

T = TypeVar("T")


class IncidenceFamily(Family[T]):
    """0/1 matrices of a shape, which the tree may give transposed or complemented."""

    def __init__(
        self,
        name: str,
        shape: tuple[int, int],
        backend: Backend,
        labeled: Callable[[], int] | None = None,
        *,
        is_transposed: bool = False,
        is_complemented: bool = False,
    ) -> None:
        super().__init__(name)
        self.rows, self.columns = shape
        self.size = self.rows * self.columns
        self.is_transposed, self.is_complemented = is_transposed, is_complemented
        self._symmetries = NodeSymmetries(backend, columns=self.columns)
        self.backend, self._labeled = backend, labeled
        self._pace = Pace()

    @abstractmethod
    def build(self, ones: NDArray[np.uint8]) -> T:
        """The object with this matrix."""

    def objects(self, results: Batch) -> Iterable[T]:
        return map(self.build, entries(self.masks(results), self.columns))

    def masks(self, results: Batch) -> Rows:
        masks: Rows = transposed(results, self.rows) if self.is_transposed else results
        return masks ^ (1 << self.columns) - 1 if self.is_complemented else masks

    def labeled_count(self) -> int | None:
        return self._labeled() if self._labeled else None

    def mass(self, results: Batch) -> int:
        if not self.size:
            return len(results)
        relabelings = math.factorial(self.rows) * math.factorial(self.columns)
        # A set system's own group is smaller, since it does not swap equal blocks.
        orders = Examiner(self._symmetries, self._pace).orders(self.masks(results))
        return mass_of(orders, relabelings)


def incidence_tree(rules: Rules, method: str | None, backend: Backend) -> Tree:
    """The search for matrices that keep these rules, which must not be plainly impossible."""
    method = chosen_method(method, "orderly")
    if not rules.width:
        return Settled(np.zeros((1, rules.height), np.int64))
    symmetries = NodeSymmetries(backend, columns=rules.width)
    if method == "orderly":
        return OrderlyTree(rules, symmetries)
    ones, sums = (rules.least_ones, rules.most_ones), (rules.column_sum, rules.meet)
    steps = [
        RowStep(level, rules.width, rules.height - 1 - level, *ones, *sums, rules.distinct)
        for level in range(rules.height)
    ]
    return (ClassicalTree if method == "classical" else AugmentationTree)(steps, symmetries)
