"""Single and double bonds in place of aromatic ones."""

from isowrap._objects.molecule.parts import AROMATIC, Parts

_ELECTRONS = {"B": 3, "C": 4, "Si": 4, "N": 5, "P": 5, "As": 5, "O": 6, "S": 6, "Se": 6, "Te": 6}


def kekulized(parts: Parts) -> Parts | None:
    """One Kekulé structure, if there is any."""
    aromatic = [(u, v) for u, v, order in parts.bonds if order == AROMATIC]
    if not aromatic:
        return parts
    import networkx as nx

    short = {atom for bond in aromatic for atom in bond if _lacks_a_bond(parts, atom)}
    matching = nx.max_weight_matching(nx.Graph([x for x in aromatic if short.issuperset(x)]))
    if 2 * len(matching) < len(short):
        return None
    bonds = [(u, v, int(k) + len({(u, v), (v, u)} & matching)) for u, v, k in parts.bonds]
    return Parts(parts.atoms, bonds, parts.marks)


def _lacks_a_bond(parts: Parts, index: int) -> bool:
    """Whether an electron is left over once the others have made bonds and lone pairs."""
    atom = parts.atoms[index]
    used = sum(map(int, parts.neighbors[index].values())) + atom.hydrogens + atom.radicals
    return (_ELECTRONS.get(atom.symbol, 4) - atom.charge - used) % 2 == 1
