"""The number of labeled molecules, by dynamic programming that shares nothing with the search.

Atoms are bonded one at a time, and those with the same needs are counted together. Connected
structures follow from all structures, by the component of the first atom.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import product
from typing import TypeAlias

from isowrap._runtime import deadline
from isowrap.generate._families.molecules.recipe import MOST_NEIGHBORS

#: An atom's free valence, and how many more neighbors it may have if that is less.
Atom: TypeAlias = tuple[int, int]
#: Numbers of structures, by their numbers of hydrogens.
Counts: TypeAlias = Counter[int]


def labeled_molecules(atoms: Mapping[str, int], valences: Mapping[str, int], max_bond: int) -> int:
    """The molecules on given atoms, which are told apart except for the hydrogens."""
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
