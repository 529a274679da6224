"""Searches whose journals and pickles are pinned. A case may be added, but never changed.

``python tests/golden/searches.py`` adds this release's journals and pickles to searches.json,
which only grows. Run it with and without pynauty before a release, and after raising a family's
`revision` or a scheme's version. It also runs under earlier releases.
"""

import json
import sys
import tempfile
from itertools import combinations
from pathlib import Path

import networkx as nx

import isowrap as iw
from isowrap import generate as gen
from isowrap import groups

FILE = Path(__file__).with_name("searches.json")


def is_sparse(graph):
    return len(graph.edges) <= 4


def avoids_neighbors(subset):
    return all((b - a) % 9 not in (1, 8) for a, b in combinations(subset, 2))


class Matchings(gen.SubsetProblem):
    def __init__(self, n):
        self.n = n

    def elements(self):
        return [frozenset(pair) for pair in combinations(range(self.n), 2)]

    def structure(self, x):
        return iw.Graph(self.n, map(tuple, x))

    def is_feasible(self, x):
        return len(frozenset().union(*x)) == 2 * len(x)


def lettered():
    return groups.PermutationGroup(["bcdefgha", "hgfedcba"], "abcdefgh")


def matchings(G, backend):
    return gen.covers({frozenset(edge): edge for edge in G.edges}, G, (0, 1), backend=backend)


# Each has several pieces. `b` is the backend.
JOURNALED = {
    "graphs": lambda b: gen.graphs(6, backend=b),
    "bounded graphs": lambda b: gen.graphs(6, edges=(5, 9), connected=True, backend=b),
    "dense graphs": lambda b: gen.graphs(6, min_degree=2, backend=b),
    "regular graphs": lambda b: gen.graphs(10, min_degree=3, max_degree=3, backend=b),
    "trees": lambda b: gen.trees(9, backend=b),
    "digraphs": lambda b: gen.digraphs(3, backend=b),
    "tournaments": lambda b: gen.tournaments(6, backend=b),
    "matrices": lambda b: gen.matrices(4, 3, backend=b),
    "full matrices": lambda b: gen.matrices(5, 5, column_sum=3, method="augmentation", backend=b),
    "set systems": lambda b: gen.set_systems(4, 3, backend=b),
    "designs": lambda b: gen.designs(7, 4, 6, backend=b),
    "codes": lambda b: gen.codes(5, 4, 1, backend=b),
    "multigraphs": lambda b: gen.multigraphs(4, 2, backend=b),
    "degrees": lambda b: gen.graphs_with_degrees([1, 2, 2, 3, 3, 3, 4, 4], backend=b),
    "subsets": lambda b: gen.subsets(groups.dihedral_group(12), 4),
    "colorings": lambda b: gen.colorings(lettered(), 2, backend=b),
    "vector orbits": lambda b: gen.vector_orbits(groups.cyclic_group(7), 3),
    "covers": lambda b: matchings(nx.petersen_graph(), b),
    "unsorted covers": lambda b: matchings(nx.Graph(list(nx.petersen_graph().edges)[::-1]), b),
    "orientations": lambda b: gen.orientations(nx.cycle_graph(9), backend=b),
    "unsorted colorings": lambda b: gen.colorings(nx.cycle_graph("abcdefghji"), 2, backend=b),
    "part": lambda b: gen.graphs(6, backend=b).part(1, 2),
    "filtered": lambda b: gen.graphs(5, where=is_sparse, backend=b),
}

_WITH_METHODS = {
    "graphs": lambda **o: gen.graphs(5, edges=(3, 6), min_degree=1, **o),
    "pruned graphs": lambda **o: gen.graphs(5, prune=is_sparse, **o),
    "trees": lambda **o: gen.trees(5, **o),
    "digraphs": lambda **o: gen.digraphs(3, where=is_sparse, **o),
    "tournaments": lambda **o: gen.tournaments(4, **o),
    "matrices": lambda **o: gen.matrices(3, 4, column_sum=2, **o),
    "set systems": lambda **o: gen.set_systems(4, 2, block_size=2, repeats=True, **o),
    "designs": lambda **o: gen.designs(4, 3, 2, **o),
    "codes": lambda **o: gen.codes(2, 3, 1, 3, **o),
    "multigraphs": lambda **o: gen.multigraphs(3, 2, **o),
    "degrees": lambda **o: gen.graphs_with_degrees([1, 2, 2, 1, 2], **o),
}
PICKLED = {
    f"{name} by {method}": lambda make=make, method=method: make(method=method, backend="auto")
    for name, make in _WITH_METHODS.items()
    for method in (None, "augmentation", "orderly", "classical")
} | {
    "cubic graphs": lambda: gen.graphs(6, min_degree=3, max_degree=3, backend="cert2"),
    "no graphs": lambda: gen.graphs(3, edges=9),
    "no codes": lambda: gen.codes(2, 9, 1),
    "no degrees": lambda: gen.graphs_with_degrees([3, 1]),
    "equal degrees": lambda: gen.graphs_with_degrees([2] * 7),
    "many degrees": lambda: gen.graphs_with_degrees([1, 1, 1, 1, 2, 2, 2, 4]),
    "subsets": lambda: gen.subsets(groups.cyclic_group(9), 3, prune=avoids_neighbors),
    "colorings": lambda: gen.colorings(nx.path_graph("abc"), 3),
    "vector orbits": lambda: gen.vector_orbits(lettered(), 3),
    "augment": lambda: gen.augment(Matchings(5)),
    "orderly": lambda: gen.orderly(Matchings(5)),
    "classical": lambda: gen.classical(Matchings(5)),
    "part": lambda: gen.matrices(3, 3, backend="auto").part(1, 2).part(0, 3),
}


def used(search):
    """The search with its caches filled."""
    search.count()
    return search


def first_block():
    return next(gen.graphs_with_degrees([2, 3, 3, 4, 4, 5, 5, 6]).blocks())


def journal_of(search):
    with tempfile.TemporaryDirectory() as folder:
        search.count(journal=Path(folder, "journal"))
        return Path(folder, "journal").read_text()


def main():
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from golden import pickled, searches  # so that pickles name this file as the tests do

    stored = json.loads(FILE.read_text()) if FILE.exists() else {"journals": {}, "pickles": {}}
    for name, make in searches.JOURNALED.items():
        for backend in ("auto", "native"):
            text = journal_of(make(backend))
            known = stored["journals"].setdefault(name, {}).setdefault(backend, [])
            # The digest of a function changes with Python's version.
            if text not in known and (name != "filtered" or '"version": 1' in text):
                known.append(text)
    values = {name: used(make()) for name, make in searches.PICKLED.items()}
    pickles = {name: pickled.packed(value) for name, value in values.items()}
    block = first_block()
    pickles["block"] = pickled.packed((block, [graph.edges for graph in block]))
    kind = "calls" if b"resolve_name" in pickled.pickle.dumps(values["no graphs"]) else "trees"
    stored["pickles"].setdefault(f"{iw.__version__} as {kind}", pickles)
    FILE.write_text(json.dumps(stored, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    main()
