"""A value of each public class, and what must hold of it after a trip through a pickle.

``python tests/golden/pickled.py`` adds this release's pickles to pickles.json, which only grows.
"""

import base64
import json
import pickle
import sys
import zlib
from operator import itemgetter
from pathlib import Path

import networkx as nx

import isowrap as iw
from isowrap import errors, groups
from isowrap.backends import ColoredGraph, get_backend
from isowrap.backends.native import cert2

PICKLES = Path(__file__).with_name("pickles.json")
FANO = [{i, (i + 1) % 7, (i + 3) % 7} for i in range(7)]

OBJECTS = {
    "Graph": lambda: iw.Graph(4, [(0, 1), (2, 1), (2, 3)]),
    "labeled Graph": lambda: iw.Graph(3, [(0, 1), (1, 1), (0, 1)], "aab", [1.5, None, 2], True),
    "named Graph": lambda: iw.Graph.from_networkx(nx.path_graph("abcd")),
    "large Graph": lambda: iw.Graph.from_networkx(nx.cycle_graph(70)),
    "SetSystem": lambda: iw.SetSystem(["ab", "bc"], "abcd", point_colors="xyxx", block_colors="pp"),
    "Matrix": lambda: iw.Matrix([[0, 1, 2], [1, 0, 2]], row_colors="aa", transpose=True),
    "Matrix of labels": lambda: iw.Matrix([["a", None], [(1, 2), "a"]]),
    "Code": lambda: iw.Code(["001", "120", "120"], 4, "permutation"),
    "LinearCode": lambda: iw.LinearCode([[1, 0, 2], [0, 1, 3]], 4, "semilinear"),
    "Hadamard": lambda: iw.Hadamard(["++", "+-"], True),
    "LatinSquare": lambda: iw.LatinSquare(["abc", "bca", "cab"], "main"),
    "Molecule": lambda: iw.Molecule(
        elements=["C", "F", "Cl", "O"],
        hydrogens=[1, 0, 0, 0],
        bonds=[(0, 1, 1), (0, 2, 1), (0, 3, 1)],
        charges=[0, 0, 0, -1],
        stereo=[(0, -1)],
    ),
    "Structure": lambda: iw.Structure([{("p", 0), ("q", 0)}, {"r": "k"}], "pqrs"),
}


def used(x):
    """The object with its caches filled, as it is when a program saves its results."""
    iw.automorphism_group(x, backend="native"), iw.certificate(x, backend="native"), hash(x)
    return x


def searched(group):
    group.minimal_image(group.points[1:3]), group.orbits, next(iter(group.generators)) in group
    return group


def read(result):
    result.form, result.labeling, result.certificate, result.group.order  # noqa: B018
    return result


def half_read(result):
    result.labeling  # noqa: B018
    return result


def arcs(vertex):
    return [(vertex, other) for other in range(6) if other != vertex]


def closure(group, symbols, *vectors):
    found = groups.VectorClosure(group, symbols=symbols)
    for vector in vectors:
        found.add(vector)
    return found


def discovery():
    G = nx.wheel_graph(5)
    return groups.discover_group(
        G,
        lambda path: G[path[-1]] if path else G,
        lambda p: all(G.has_edge(p[u], p[v]) for u, v in G.edges),
    )


class Unsound(iw.backends.Backend):
    def canonical_labeling(self, graph):
        return range(graph.n)

    def automorphisms(self, graph):
        return groups.PermutationGroup([], graph.n)


def describe_object(x):
    return x, repr(x), iw.certificate(x), iw.automorphism_group(x).order


def describe_group(group):
    point = group.points[1]
    members = [generator in group for generator in group.generators]
    return group.order, group.orbits, group.stabilizer(point).order, all(members)


def describe_canonization(result):
    certificate = iw.upgrade_certificate(result.certificate)
    # Bytes under today's header must be today's bytes.
    fresh = iw.certificate(result.form, backend="native")
    is_honest = result.certificate == fresh or result.certificate[:12] != fresh[:12]
    same_class = iw.certificate(result.form) == certificate
    return certificate, same_class, is_honest, set(result.labeling), result.group.order


def describe_transversal(found):
    orders = {item: group.order for item, group in found.items()}
    return orders, [found.locate(item)[0] for item in [(3, 1), (5, 4)]]


def native(function, x):
    return lambda: function(x(), backend="native")


def hexagon():
    return groups.Transversal(groups.dihedral_group(6), range(6))


# For each name: how to make the value, and what to compare.
VALUES = {name: (make, describe_object) for name, make in OBJECTS.items()}
VALUES |= {f"used {n}": (lambda m=m: used(m()), describe_object) for n, m in OBJECTS.items()}
VALUES |= {
    f"Canonization of {name}": (native(iw.canonize, make), describe_canonization)
    for name, make in OBJECTS.items()
}
VALUES |= {
    name: (make, describe_group)
    for name, make in {
        "PermutationGroup": lambda: groups.PermutationGroup([{"a": "b", "b": "a"}], "abc"),
        "searched group": lambda: searched(groups.dihedral_group(7)),
        "symmetric group": lambda: groups.symmetric_group(120).stabilizer(5),
        "induced group": lambda: groups.symmetric_group(4).on_pairs(),
        "automorphism group": native(iw.automorphism_group, lambda: iw.SetSystem(FANO)),
        "large automorphism group": native(iw.automorphism_group, lambda: nx.star_graph(60)),
        "searched automorphism group": lambda: searched(iw.automorphism_group(iw.SetSystem(FANO))),
    }.items()
}
VALUES |= {
    "read Canonization": (
        lambda: read(iw.canonize(nx.petersen_graph(), "native")),
        describe_canonization,
    ),
    "half-read Canonization": (
        lambda: half_read(iw.canonize(nx.frucht_graph(), "native")),
        describe_canonization,
    ),
    "Permutation": (lambda: groups.Permutation({"a": "b", "b": "a"}, points="abc"), dict),
    "Transversal": (
        lambda: hexagon().split(itemgetter(0), arcs),
        describe_transversal,
    ),
    "VectorClosure": (
        lambda: closure(groups.cyclic_group(4), False, "abab", "aabb"),
        lambda found: (found.orbits, len(found), "baab" in found, found.add("abbb")),
    ),
    "VectorClosure of symbols": (
        lambda: closure(iw.automorphism_group(iw.Code(["00", "11"])), True, (0, 1)),
        lambda found: (found.orbits, len(found), (1, 0) in found, found.add((0, 0))),
    ),
    "Discovery": (discovery, lambda found: (found.representatives, found.group.order)),
    "CertResult": (lambda: cert2(nx.cycle_graph(5)), lambda found: (found, found.group.order)),
    "ColoredGraph": (
        lambda: ColoredGraph(3, [(0, 1)], [0, 0, 1]),
        lambda graph: (graph.neighbors, graph.cells),
    ),
    "Verification": (lambda: iw.generate.graphs(4).verify(), str),
    "Report": (
        lambda: iw.cross_check([iw.Graph(3, [(0, 1)])], ["native", Unsound()]),
        lambda report: (report.ok, report.objects, {d.check for d in report.disagreements}),
    ),
    "error": (lambda: errors.FormatError("line 3"), repr),
}
VALUES |= {
    f"{name} backend": (
        lambda name=name: get_backend(name),
        lambda backend: iw.certificate(nx.path_graph(5), backend=backend),
    )
    for name in ["auto", "native", "cert1", "cert2", "tree"]
}


def packed(value):
    return base64.b64encode(zlib.compress(pickle.dumps(value))).decode()


def unpacked(text):
    return pickle.loads(zlib.decompress(base64.b64decode(text)))


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from golden import pickled  # so that the pickles name this file as the tests do

    releases = json.loads(PICKLES.read_text()) if PICKLES.exists() else {}
    releases.setdefault(iw.__version__, {n: packed(v[0]()) for n, v in pickled.VALUES.items()})
    PICKLES.write_text(json.dumps(releases, indent=1, sort_keys=True) + "\n")
