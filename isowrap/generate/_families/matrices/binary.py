"""0/1 matrices, up to permutations of rows and of columns."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from isowrap._base.checks import integer
from isowrap._objects.matrix import Matrix
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.generate._engines.orderly import Rules
from isowrap.generate._families import labeled_counts
from isowrap.generate._families.arguments import call_text, chosen_method
from isowrap.generate._families.matrices.incidence import IncidenceFamily, incidence_tree
from isowrap.generate._masks.overlaps import ANY
from isowrap.generate._masks.rows import check_width
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Settled


@recorded(revision=1)
def matrices(
    rows: int,
    columns: int,
    row_sum: int | None = None,
    column_sum: int | None = None,
    *,
    where: Callable[[Matrix], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[Matrix]:
    """The 0/1 matrices of a shape, up to permutations of the rows and of the columns.

    Parameters
    ----------
    rows, columns : int
        At most 62 each.
    row_sum, column_sum : int, optional
        The number of ones in every row, and in every column.
    where, method, backend
        As in `graphs`. The fastest method is orderly.

    Returns
    -------
    Search of Matrix

    See Also
    --------
    set_systems : The rows as sets, distinct unless asked otherwise.
    designs : Any two columns also share a given number of rows.

    Examples
    --------
    >>> matrices(7, 7, row_sum=3, column_sum=3).count()
    16

    References
    ----------
    A. Al-Azemi, "Isomorph-rejection: theory and an application", 2012, table 1.
    """
    rows, columns = integer("rows", rows), integer("columns", columns)
    row_sum = None if row_sum is None else integer("row_sum", row_sum)
    column_sum = None if column_sum is None else integer("column_sum", column_sum)
    method, backend = chosen_method(method, "orderly"), get_backend(backend)
    name = call_text("matrices", rows, columns, row_sum=row_sum, column_sum=column_sum)
    # A sum of rows or columns that do not exist is no condition.
    row_sum, column_sum = row_sum if rows else None, column_sum if columns else None
    labeled = functools.partial(labeled_counts.matrices, rows, columns, row_sum, column_sum)
    if not _is_possible(rows, columns, row_sum, column_sum):
        return Search(Settled(), MatrixFamily(name, (rows, columns), backend, _none), where=where)
    family = MatrixFamily(name, (rows, columns), backend, labeled)
    check_width("rows", rows)
    check_width("columns", columns)
    # The kernel wants row sums, few rows and few ones.
    if (rows > columns) if (row_sum is None) == (column_sum is None) else row_sum is None:
        family.is_transposed = True
        rows, columns, row_sum, column_sum = columns, rows, column_sum, row_sum
    if row_sum is not None and 2 * row_sum > columns:
        family.is_complemented = True
        row_sum, column_sum = columns - row_sum, None if column_sum is None else rows - column_sum
    ones = (0, columns) if row_sum is None else (row_sum, row_sum)
    rules = Rules(rows, columns, *ones, ANY if column_sum is None else column_sum)
    return Search(incidence_tree(rules, method, backend), family, where=where)


def _none() -> int:
    return 0


def _is_possible(rows: int, columns: int, row_sum: int | None, column_sum: int | None) -> bool:
    if (row_sum or 0) > columns or (column_sum or 0) > rows:
        return False
    return row_sum is None or column_sum is None or rows * row_sum == columns * column_sum


class MatrixFamily(IncidenceFamily[Matrix]):
    def build(self, ones: NDArray[np.uint8]) -> Matrix:
        return Matrix(ones.astype(np.int64))
