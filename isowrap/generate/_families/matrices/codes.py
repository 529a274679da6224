"""Error-correcting codes, not necessarily linear.

To the kernels a word is a row with a one for each coordinate, in column
``symbol * length + coordinate``.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import combinations, product
from typing import Any

import numpy as np

from isowrap._base.arrays import entries
from isowrap._base.checks import integer
from isowrap._base.memory import check_size
from isowrap._objects.code import Code
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.errors import InputError
from isowrap.generate._engines.augmentation.tree import AugmentationTree
from isowrap.generate._engines.general.methods import Orderly
from isowrap.generate._engines.general.problems import SubsetProblem
from isowrap.generate._families.arguments import chosen_method
from isowrap.generate._families.classical import ClassicalTree
from isowrap.generate._families.matrices.code_step import CodeStep
from isowrap.generate._masks.rows import check_width
from isowrap.generate._masks.symmetries import NodeSymmetries
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Batch, Family, Rows, Settled, Tree

_MOST_LISTED_WORDS = 1 << 16


@recorded(revision=1)
def codes(
    length: int,
    size: int,
    distance: int,
    q: int = 2,
    *,
    where: Callable[[Code], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[Code]:
    """The codes of `size` words, any two of which differ in at least `distance` places.

    Codes are equivalent under permutations of the coordinates, and of the symbols in each.

    Parameters
    ----------
    length, size, distance : int
        `size` may be at most 62, and so may `length` times `q`. `distance` is at least 1.
    q : int
        The number of symbols.
    where, method, backend
        As in `graphs`. The fastest method is augmentation.

    Returns
    -------
    Search of Code

    See Also
    --------
    linear_codes : Only those that are vector spaces, which reaches much further.

    Examples
    --------
    >>> codes(6, 8, 3).count()
    1
    """
    length, size = integer("length", length), integer("size", size)
    distance, q = integer("distance", distance, 1), check_size(integer("q", q, 2), "symbols", 1)
    method, backend = chosen_method(method, "augmentation"), get_backend(backend)
    family = CodeFamily(f"codes({length}, {size}, {distance}, q={q})", length, q)
    check_width("symbols over all coordinates (length times q)", length * q)
    if not _may_exist(length, size, distance, q):
        return Search(Settled(), family, where=where)
    check_width("words", size)
    symmetries = NodeSymmetries(backend, columns=length * q, code_length=length)
    tree: Tree
    if size < 2:
        tree = Settled(np.full((1, size), (1 << length) - 1, np.int64))
    elif method == "orderly":
        check_width("possible words for the orderly method", q**length, _MOST_LISTED_WORDS)
        tree = _OrderlyWords(_Words(symmetries, size, length - distance), backend)
    else:
        share, meet = -(-size // q), length - distance
        steps = [
            CodeStep(level, length * q, size - 1 - level, length, meet, min(level + 1, share))
            for level in range(size)
        ]
        tree = (ClassicalTree if method == "classical" else AugmentationTree)(steps, symmetries)
    return Search(tree, family, where=where)


def _may_exist(length: int, size: int, distance: int, q: int) -> bool:
    """The bounds of Singleton, Hamming and Plotkin."""
    if size < 2:
        return True
    if distance > length or size > q ** (length - distance + 1):
        return False
    ball = sum(math.comb(length, i) * (q - 1) ** i for i in range((distance + 1) // 2))
    each, extra = divmod(size, q)
    agreeing_pairs = q * math.comb(each, 2) + extra * each
    return size * ball <= q**length and (
        length * agreeing_pairs <= (length - distance) * math.comb(size, 2)
    )


class CodeFamily(Family[Code]):
    def __init__(self, name: str, length: int, q: int) -> None:
        super().__init__(name)
        self.length, self.q = length, q

    def objects(self, results: Batch) -> Iterable[Code]:
        ones = entries(results, self.q * self.length).reshape(*results.shape, self.q, self.length)
        return (Code(words, self.q) for words in ones.argmax(axis=2))

    def masks(self, results: Batch) -> Rows:
        if self.q > 2:
            raise InputError(f"the words of {self.name} are not binary; iterate instead")
        masks: Rows = results >> self.length
        return masks


class _Words(SubsetProblem[int]):
    def __init__(self, symmetries: NodeSymmetries, size: int, most_shared: int) -> None:
        self.symmetries, self.size, self.most_shared = symmetries, size, most_shared

    def elements(self) -> list[int]:
        length, columns = self.symmetries.code_length, self.symmetries.columns
        symbols = [range(coordinate, columns, length) for coordinate in range(length)]
        return [sum(1 << column for column in word) for word in product(*symbols)]

    def structure(self, x: tuple[int, ...]) -> Any:
        length = self.symmetries.code_length
        family = CodeFamily("", length, self.symmetries.columns // length)
        return next(iter(family.objects(np.array([x], np.int64))))

    def image(self, element: Any, permutation: Mapping[Any, Any]) -> Any:
        length, image = self.symmetries.code_length, 0
        for column in range(self.symmetries.columns):
            if element >> column & 1:
                coordinate, symbol = permutation[column % length, column // length]
                image |= 1 << symbol * length + coordinate
        return image

    def is_feasible(self, x: tuple[int, ...]) -> bool:
        shared = ((a & b).bit_count() for a, b in combinations(x[::-1], 2))
        return len(x) <= self.size and all(count <= self.most_shared for count in shared)

    def is_complete(self, x: tuple[int, ...]) -> bool:
        return len(x) == self.size


class _OrderlyWords(Orderly):
    def results(self, level: int, nodes: Batch) -> Batch:
        return np.array(super().results(level, nodes), np.int64)
