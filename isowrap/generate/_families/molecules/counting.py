"""The number of labeled molecules, for `verify`, in plain code that shares no test with the search.

Those of a formula are counted by dynamic programming. Those that meet some restrictions are all of
them, less those that break one. The unrestricted search supplies the latter, as the matrices of
`Search.batches`, so a class that both searches lose is still missed.
"""

import functools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import arange
from isowrap._objects.molecule import NUMBERS
from isowrap._runtime import deadline
from isowrap.generate._families.molecules.fragments import Bonds, Fragment
from isowrap.generate._families.molecules.recipe import MOST_NEIGHBORS
from isowrap.generate._search.tree import Batch, Tree

#: An atom's free valence, and how many more neighbors it may have if that is less.
Atom: TypeAlias = tuple[int, int]
#: Numbers of structures, by their numbers of hydrogens.
Counts: TypeAlias = Counter[int]
Matrices: TypeAlias = NDArray[np.int8]

_MAPS_AT_ONCE = 1 << 14


def labeled_molecules(atoms: Mapping[str, int], valences: Mapping[str, int], max_bond: int) -> int:
    """The molecules on given atoms, which are told apart except for the hydrogens.

    Atoms are bonded one at a time, and those with the same needs are counted together. Connected
    structures follow from all structures, by the component of the first atom.
    """
    hydrogens = atoms.get("H", 0)
    heavy = Counter[int]()
    for element in atoms.keys() - {"H"}:
        heavy[valences[element]] += atoms[element]
    if not heavy:
        return int(hydrogens == 2)
    kinds = [(valence, min(valence, MOST_NEIGHBORS)) for valence in heavy]

    @functools.cache
    def structures(left: tuple[Atom, ...]) -> Counts:
        found = Counter[int]({} if left else {0: 1})
        for rest, own, ways in _bondings(left, max_bond) if left else ():
            deadline.check()
            for others, count in structures(rest).items() if own <= hydrogens else ():
                if own + others <= hydrogens:
                    found[own + others] += ways * count
        return found

    def on(sizes: tuple[int, ...]) -> Counts:
        return structures(tuple(sorted(Counter(dict(zip(kinds, sizes, strict=True))).elements())))

    connected: dict[tuple[int, ...], Counts] = {}
    for sizes in filter(any, product(*(range(size + 1) for size in heavy.values()))):
        found, first = on(sizes).copy(), next(i for i, size in enumerate(sizes) if size)
        for part in product(*(range(i == first, size + 1) for i, size in enumerate(sizes))):
            deadline.check()
            if part != sizes:
                ways = math.prod(map(math.comb, sizes, part)) * part[first] // sizes[first]
                rest = on(tuple(a - b for a, b in zip(sizes, part, strict=True)))
                for (a, x), (b, y) in product(connected[part].items(), rest.items()):
                    if a + b <= hydrogens:
                        found[a + b] -= ways * x * y
        connected[sizes] = found
    return connected[tuple(heavy.values())][hydrogens]


def _bondings(
    atoms: tuple[Atom, ...], max_bond: int
) -> Iterator[tuple[tuple[Atom, ...], int, int]]:
    """For the first atom's bonds: the other atoms after them, its hydrogens, and the ways."""
    partial = [(*atoms[0], tuple[Atom, ...](), 1)]
    for (valence, neighbors), size in Counter(atoms[1:]).items():
        grown = [(*each, size) for each in partial]
        for order in range(1, min(max_bond, valence) + 1 if neighbors else 1):
            after = ((valence - order, min(valence - order, neighbors - 1)),) * (valence > order)
            grown = [
                (free - k * order, room - k, rest + after * k, ways * math.comb(left, k), left - k)
                for free, room, rest, ways, left in grown
                for k in range(min(left, room, free // order) + 1)
            ]
        untouched = ((valence, neighbors),)
        partial = [(a, b, rest + untouched * left, ways) for a, b, rest, ways, left in grown]
    return ((tuple(sorted(rest)), free, ways) for free, room, rest, ways in partial if free <= room)


class Remainder(Tree):
    """A counting tree: a total at its root, less the mass of some results of a tree below that."""

    def __init__(self, total: Callable[[], int], tree: Tree, lost: Callable[[Batch], int]) -> None:
        assert tree.depth is not None
        self.total, self.tree, self.lost = total, tree, lost
        self.depth, self.width = tree.depth + 1, tree.width

    def roots(self) -> Batch:
        return [0]

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        return self.tree.children(level - 1, nodes) if level else iter([self.tree.roots()])

    def results(self, level: int, nodes: Batch) -> Batch:
        if not level:
            return [self.total() for _ in nodes]
        return self._terms(self.tree.results(level - 1, nodes))

    def walk(self, level: int, nodes: Batch) -> Iterator[Batch]:
        if not level and len(nodes):
            yield self.results(level, nodes)
            level, nodes = 1, self.tree.roots()
        for results in self.tree.walk(level - 1, nodes) if len(nodes) else ():
            yield self._terms(results)

    def _terms(self, results: Batch) -> list[int]:
        return [-self.lost(results)] if len(results) else []


def meet_demands(
    matrices: Matrices, require: Iterable[Fragment], forbid: Iterable[Fragment]
) -> NDArray[np.bool_]:
    """For each molecule, whether it has all fragments of one kind and none of the other."""
    meets = np.ones(len(matrices), bool)
    for is_wanted, fragments in ((True, require), (False, forbid)):
        for elements, forms in fragments:
            left = matrices[meets]
            found = np.any([_contain(left, elements, bonds) for bonds in forms], axis=0)
            meets[meets] = found == is_wanted
    return meets


def _contain(matrices: Matrices, elements: Sequence[str], bonds: Bonds) -> NDArray[np.bool_]:
    """By extending partial maps: rows of a molecule and the images of the first atoms."""
    numbers, found = matrices.diagonal(axis1=1, axis2=2), np.zeros(len(matrices), bool)
    stack = [arange(len(matrices))[:, None]] if len(elements) <= matrices.shape[1] else []
    while stack:
        deadline.check()
        maps = stack.pop()
        maps = maps[~found[maps[:, 0]]]
        owners, images, atom = maps[:, 0], maps[:, 1:], maps.shape[1] - 1
        if atom == len(elements):
            found[owners] = True
            continue
        fits = numbers[owners] == NUMBERS[elements[atom]]
        np.put_along_axis(fits, images, False, axis=1)
        for u, v, order in bonds:
            if max(u, v) == atom:
                fits &= matrices[owners, images[:, min(u, v)]] == order
        rows, chosen = np.nonzero(fits)
        longer = np.column_stack([maps[rows], chosen])
        stack += [longer[i : i + _MAPS_AT_ONCE] for i in range(0, len(longer), _MAPS_AT_ONCE)]
    return found


def kekule_forms(matrices: Matrices) -> Iterator[Matrices]:
    """All forms of each molecule that has several, with its own first."""
    is_carbon = matrices.diagonal(axis1=1, axis2=2) == NUMBERS["C"]
    inside = is_carbon & ((matrices == 2) & is_carbon[:, None]).any(axis=2)
    for index in np.flatnonzero(inside.sum(axis=1) >= 6):
        deadline.check()
        matrix = matrices[index]
        links = ((matrix == 1) | (matrix == 2)) & np.outer(inside[index], inside[index])
        if len(forms := _rotated(matrix, links)) > 1:
            yield np.array(forms)


def _rotated(matrix: Matrices, links: NDArray[np.bool_]) -> list[Matrices]:
    import networkx as nx

    graph: Any = nx.Graph([(u, v) for u, v in np.argwhere(links).tolist()])
    cycles = [(x, x[1:] + x[:1]) for x in nx.simple_cycles(graph) if len(x) % 4 == 2]
    forms, seen = [matrix], {matrix.tobytes()}
    for form in forms:
        deadline.check()
        for tails, heads in cycles:
            if np.diff(orders := form[tails, heads]).all():
                other = form.copy()
                other[tails, heads] = other[heads, tails] = 3 - orders
                if other.tobytes() not in seen:
                    seen.add(other.tobytes())
                    forms.append(other)
    return forms
