"""Single and double bonds in place of aromatic ones."""

from isowrap._base.arrays import ints, ranks
from isowrap._base.binary import Reader
from isowrap._objects.molecule.parts import AROMATIC, Parts, from_bytes, graph_of, to_bytes
from isowrap.backends._registry import get_backend

_ELECTRONS = {"B": 3, "C": 4, "Si": 4, "N": 5, "P": 5, "As": 5, "O": 6, "S": 6, "Se": 6, "Te": 6}
_HASH_ROUNDS = 3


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


def meets_other_form(parts: Parts, seen: dict[tuple[int, bool], bytes]) -> bool:
    """Enter a skeleton. Was it entered before, with aromatic bonds just if it now has none?

    Only the first skeleton of each hash is kept, so a match may be missed, but none is false.
    """
    orders = {order for _, _, order in parts.bonds}
    if orders <= {1}:
        return False
    skeleton = Parts(parts.atoms, [(u, v, 1) for u, v, _ in parts.bonds])
    colors = [hash(atom) for atom in parts.atoms]
    for _ in range(_HASH_ROUNDS):
        rows = zip(colors, skeleton.neighbors, strict=True)
        colors = [hash((own, sum([colors[x] for x in row]))) for own, row in rows]
    code, is_aromatic = sum(colors), AROMATIC in orders
    if (code, is_aromatic) not in seen:
        seen[code, is_aromatic] = to_bytes(skeleton)
    other = seen.get((code, not is_aromatic))
    return other is not None and _canonical(from_bytes(Reader(other))) == _canonical(skeleton)


def _canonical(skeleton: Parts) -> Parts:
    graph = graph_of(skeleton)
    position = ints(get_backend("auto").canonical_labeling(graph))
    return skeleton.renumbered(ranks(graph.colors, position).tolist())
