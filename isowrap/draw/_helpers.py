"""Names for all the vertices of an object's colored graph."""

from collections.abc import Callable
from itertools import chain, count
from typing import Any

from isowrap._base.arrays import ranks
from isowrap._graph.graph import Graph, renumbered
from isowrap._objects.cover import multiset_on
from isowrap._objects.encoding import Encoding
from isowrap._objects.molecule.molecule import parts_of
from isowrap._objects.registry import encode
from isowrap._objects.structure import parts_with_points
from isowrap.draw._panels import label
from isowrap.draw._shapes import check_size, compact, point_name

# A longer name would not fit on a vertex, so it goes into the key.
_LONGEST = 12


def named_graph(encoded: Encoding[Any]) -> tuple[Graph, str]:
    """The graph that backends see, with names as its vertices, and a key to those of helpers."""
    colored = encoded.graph
    check_size(Graph(colored.n))
    if encoded.kind == "cover":
        encoded = encode(multiset_on(encoded.subject.symmetry.points, encoded.subject))
    names, keys = [point_name(point) for point in encoded.points], dict[str, None]()
    spelled: list[str] = []
    own = encoded.labeled.n if encoded.labeled else colored.n
    namer = _NAMERS.get(encoded.kind, _numbered)
    parts = parts_with_points(encoded.subject) if encoded.kind == "structure" else []
    neighbors = [sorted(row) for row in colored.neighbors]
    # The two ways in which `simple_graph` turns arcs and edge labels into vertices.
    is_layered = len(set(colored.colors[own : 2 * own])) == 1 and all(
        [u for row in neighbors[own + v : own + v + 1] for u in row if u < own] == [v]
        for v in range(own)
    )
    for vertex in range(len(names), colored.n):
        before = [u for u in neighbors[vertex] if u < min(vertex, own)]
        if vertex >= own and is_layered:
            name, key = names[vertex - own] + "'", "x' is a copy of x, for one kind of edge or end"
        elif vertex >= own and len(before) == 2:
            name, key = "~".join(names[u] for u in before), "x~y marks the edge between x and y"
        elif vertex >= own:
            other = neighbors[neighbors[vertex][-1]][0]
            name, key = f"{names[before[0]]}/{names[other]}", "x/y is x's end of the arc with y"
        elif parts:
            name = compact(parts[vertex - len(encoded.points)])
            if len(name) > _LONGEST and vertex == own - 1:
                name = "whole"
            key = "each part that holds a point is joined to its members"
        else:
            name, key = namer(encoded, vertex, before)
        keys[key] = None
        if len(name) > _LONGEST:
            spelled.append(f"h{vertex - len(encoded.points)} is {label(name, 400)}")
            name = f"h{vertex - len(encoded.points)}"
        names.append(label(name, _LONGEST))
    seen: set[str] = set()
    for vertex, name in enumerate(names):
        numbered = (label(name, _LONGEST - 1 - len(str(i))) + f"#{i}" for i in count(2))
        names[vertex] = next(x for x in chain([name], numbered) if x not in seen)
        seen.add(names[vertex])
    graph = Graph(colored.n, colored.edges, ranks(colored.colors).tolist())
    return renumbered(graph, range(graph.n), tuple(names)), "\n".join([*keys, *spelled])


# Each of these takes a helper and its neighbors of lower number, and gives its name and a key.


def _numbered(encoded: Encoding[Any], vertex: int, before: list[int]) -> tuple[str, str]:
    return f"h{vertex - len(encoded.points)}", "h0, h1, ... are helpers"


def _block(encoded: Encoding[Any], vertex: int, before: list[int]) -> tuple[str, str]:
    members = {encoded.points[point] for point in before}
    first = next(i for i, block in enumerate(encoded.subject.blocks) if set(block) == members)
    return f"B{first}", "B0 is the block in row 0, and any copies of it"


def _side(encoded: Encoding[Any], vertex: int, before: list[int]) -> tuple[str, str]:
    sides = ["rows", "columns", "symbols"][: 3 if encoded.kind == "latin-square" else 2]
    last = encoded.labeled.n if encoded.labeled else encoded.graph.n
    return sides[vertex - last], f"{', '.join(sides)}: each holds one side together"


def _cell(encoded: Encoding[Any], vertex: int, before: list[int]) -> tuple[str, str]:
    n = len(encoded.subject.array)
    if vertex < 3 * n:
        name = f"{'cs'[vertex // n - 1]}{point_name(encoded.points[vertex % n])}"
        return name, "cx and sx are the element x as a column and as a symbol"
    if vertex >= 3 * n + n * n:
        return _side(encoded, vertex, before)
    return f"r{before[0]}c{before[1] - n}", "r0c1 is the cell in row 0 and column 1"


def _word(encoded: Encoding[Any], vertex: int, before: list[int]) -> tuple[str, str]:
    length = encoded.subject.length
    if vertex >= encoded.graph.n - length:
        return f"{vertex - encoded.graph.n + length}:*", "i:* is coordinate i, and i:s its symbol s"
    symbols = [str(encoded.points[pair][1]) for pair in before]
    return ("" if encoded.subject.q <= 10 else ".").join(
        symbols
    ), "each word is joined to its symbols"


def _spanning(encoded: Encoding[Any], vertex: int, before: list[int]) -> tuple[str, str]:
    colors, first = encoded.graph.colors, len(encoded.points)
    if colors[vertex] != encoded.subject.q:
        return f"h{vertex - first}", "the helpers h tie each symbol to its multiples"
    return f"w{vertex - first}", "the words w span the code or its dual; i:s is symbol s at place i"


def _bond(encoded: Encoding[Any], vertex: int, before: list[int]) -> tuple[str, str]:
    # The bonds that are not single come first. Later helpers join two atoms as well.
    bonds = sum(order != 1 for _, _, order in parts_of(encoded.subject).bonds)
    if vertex >= len(encoded.points) + bonds:
        return f"h{vertex - len(encoded.points)}", "the helpers h hold stereochemistry"
    return "~".join(str(encoded.points[u]) for u in before), "x~y marks the bond between x and y"


_NAMERS: dict[str, Callable[[Encoding[Any], int, list[int]], tuple[str, str]]] = {
    "set-system": _block,
    "matrix": _side,
    "hadamard": _side,
    "latin-square": _cell,
    "code": _word,
    "linear-code": _spanning,
    "molecule": _bond,
}
