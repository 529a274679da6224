"""The stereoisomers of a molecule."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from isowrap._base.arrays import arange
from isowrap._labeling.canonical import automorphism_group
from isowrap._objects.molecule.molecule import Molecule, from_parts, parts_of
from isowrap._objects.molecule.parts import Parts, Site
from isowrap._objects.molecule.stereo import normalized, sites_of
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.generate._engines.assignment.preparation import DIRECTIONS
from isowrap.generate._engines.assignment.stage import RowLayout, edge_sites
from isowrap.generate._engines.assignment.tree import Assignments, AssignmentTree
from isowrap.generate._families.methods import check_orderly
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Batch, Family, Tree, WithOrders, as_list
from isowrap.groups import PermutationGroup
from isowrap.groups._group import indexed


@recorded(revision=1)
def stereoisomers(
    molecule: Any,
    *,
    where: Callable[[Molecule], object] | None = None,
    method: str | None = None,
    backend: BackendChoice = None,
) -> Search[Molecule]:
    r"""The ways to configure all tetrahedral centers and double bonds, one of each class.

    Mirror images are two results, unless they are the same molecule. Strain is not judged, so the
    results include cages that cannot exist, with bridgeheads turned inward: adamantane gives 3 and
    cubane 14. The one exception is that a double bond in a ring of fewer than 8 atoms has one form.

    Parameters
    ----------
    molecule : Molecule, SMILES or rdkit.Chem.Mol
        Only its constitution matters: its own marks are replaced.
    where : callable, optional
        Any property, true for the molecules to keep.
    method : {"orderly"}, optional
    backend : str or Backend, optional
        It supplies the molecule's group.

    Returns
    -------
    Search
        Of molecules with the same atoms in the same order.

    Raises
    ------
    InputError
        If there is stereochemistry of another kind, as in a chiral allene or a metal complex.

    See Also
    --------
    isowrap.Molecule, colorings

    Examples
    --------
    >>> from isowrap import Molecule
    >>> bonds = [(0, 1, 1), (1, 2, 2), (2, 3, 1)]
    >>> butene = Molecule(elements=["C"] * 4, hydrogens=[3, 1, 1, 3], bonds=bonds)
    >>> for isomer in stereoisomers(butene):
    ...     print(isomer.smiles())
    C/C=C\C
    C/C=C/C
    """
    check_orderly(method)
    parts = parts_of(Molecule(molecule)).marked({})
    sites, chosen = sites_of(parts), get_backend(backend)
    group = automorphism_group(from_parts(parts), backend=chosen)
    # The two signs of a site are the two directions of an edge.
    size = 2 * len(sites)
    moves = [_on_signs(parts, sites, g) for g in group.generators]
    edges = edge_sites(size, arange(size).reshape(-1, 2), DIRECTIONS)
    signs = Assignments(indexed(PermutationGroup(moves, size)), 2, sites=edges)
    family = _Stereoisomers(parts, sites, group.order)
    family.backend = chosen
    return Search(_Signs(signs, RowLayout.of_values(len(sites), 1)), family, where=where)


def _on_signs(parts: Parts, sites: list[Site], g: Any) -> list[int]:
    """A symmetry on the points ``2 * site``, for the sign 1, and ``2 * site + 1``."""
    place = {site: index for index, site in enumerate(sites)}
    images = [2 * place[tuple(sorted(g[x] for x in s))] + (parts.turn(s, g) < 0) for s in sites]
    return [image ^ bit for image in images for bit in (0, 1)]


class _Signs(AssignmentTree):
    """Its group is only what the molecule's does to the signs, so it knows no orders."""

    def walk_with_orders(self, level: int, nodes: Batch) -> Iterator[WithOrders]:
        return Tree.walk_with_orders(self, level, nodes)


class _Stereoisomers(Family[Molecule]):
    def __init__(self, parts: Parts, sites: list[Site], order: int) -> None:
        super().__init__(f"stereoisomers({from_parts(parts)!r})", 1 << len(sites))
        self._parts, self._sites, self._order = parts, sites, order

    def objects(self, results: Batch) -> Iterable[Molecule]:
        for row in results.tolist():
            marks = {site: 1 - 2 * bit for site, bit in zip(self._sites, row, strict=True)}
            yield from_parts(normalized(self._parts.marked(marks)))

    def orbit_sizes(self, results: Batch) -> list[int]:
        """A result stands for both signs of each site whose mark says nothing in it."""
        void = [len(self._sites) - len(parts_of(x).marks) for x in self.objects(results)]
        orders = as_list(self.group_orders(results))
        return [(self._order << k) // order for k, order in zip(void, orders, strict=True)]

    def mass(self, results: Batch) -> int:
        return sum(self.orbit_sizes(results))
