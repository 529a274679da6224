"""The object."""

from collections import Counter
from collections.abc import Sequence

from isowrap._objects.molecule.elements import hill_formula


class Molecule:
    """A molecule, whose points are its atoms.

    Examples
    --------
    >>> molecule_of(["C", "O"], [3, 1], [(0, 1, 1)]).formula
    'CH4O'

    See Also
    --------
    Graph
    """

    _elements: Sequence[str]
    _hydrogens: Sequence[int]
    _bonds: Sequence[Sequence[int]]

    @property
    def elements(self) -> tuple[str, ...]:
        """The symbol of each atom."""
        return tuple(self._elements)

    @property
    def hydrogens(self) -> tuple[int, ...]:
        """The number of hydrogens on each atom."""
        return tuple(self._hydrogens)

    @property
    def bonds(self) -> tuple[tuple[int, int, float], ...]:
        """Both atoms and the order of each bond, sorted."""
        return tuple(sorted((min(u, v), max(u, v), order) for u, v, order in self._bonds))

    @property
    def formula(self) -> str:
        """The formula in Hill's order."""
        return hill_formula(Counter(self._elements) + Counter(H=sum(self._hydrogens)))


def molecule_of(
    elements: Sequence[str], hydrogens: Sequence[int], bonds: Sequence[Sequence[int]]
) -> Molecule:
    """A molecule from Python's strings and integers, which are neither checked nor copied.

    A bond is both atoms and an order, from 1 to 3.
    """
    molecule = Molecule.__new__(Molecule)
    molecule._elements, molecule._hydrogens, molecule._bonds = elements, hydrogens, bonds
    return molecule
