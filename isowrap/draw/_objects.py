"""Pictures of objects."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from isowrap._base.arrays import ranks
from isowrap._base.checks import choice, collection, integer
from isowrap._graph.graph import Graph, vertex_labels
from isowrap._labeling import canonical
from isowrap._objects.registry import encode
from isowrap.draw import _panels
from isowrap.draw._layout import in_rows
from isowrap.draw._panels import Panel, label
from isowrap.draw._shapes import Drawing, check_size, legend, node_names, object_panel
from isowrap.errors import InputError, UnsupportedTypeError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Positions = Mapping[Any, Sequence[float]]


def graph(
    G: Any,
    partition: Iterable[Iterable[Hashable]] | str | None = None,
    *,
    pos: Positions | None = None,
) -> "Figure":
    """A graph, colored by a partition, by its orbits, or by its own colors.

    Parameters
    ----------
    G : Graph or networkx graph
    partition : list of lists of vertices, or "orbits", optional
    pos : mapping, optional
        The point (x, y) of each vertex, as in networkx.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import networkx as nx
    >>> graph(nx.path_graph(5), "orbits").savefig("orbits.png")

    See Also
    --------
    gallery, isomorphism
    """
    subject = as_graph(G)
    if isinstance(partition, str):
        choice("partition", partition, ["orbits"])
        partition = canonical.automorphism_group(subject).orbits
    if partition is None:
        cells, names = (
            None,
            [label(value) for value in vertex_labels(subject).values if subject.colors],
        )
    else:
        cells = indexed_partition(subject, partition)
        names = [cell_name(subject, cell) for cell in cells]
    picture = drawing(subject, pos).panel(classes_of(cells) if cells else None)
    return _panels.figure(_panels.above([picture, legend(names)]))


def isomorphism(a: Any, b: Any) -> "Figure":
    """Two objects side by side, above an isomorphism from the first to the second.

    In graphs without colors of their own, matching vertices get matching colors.

    Parameters
    ----------
    a, b : object

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import networkx as nx
    >>> figure = isomorphism(nx.cycle_graph(4), nx.cycle_graph("acbd"))

    See Also
    --------
    graph, isowrap.isomorphism
    """
    first, second = encode(a).subject, encode(b).subject
    panels = [object_panel(first), object_panel(second)]
    mapping = canonical.isomorphism(first, second)
    if mapping is None:
        caption = "not isomorphic"
    else:
        # A no-break space keeps each pair on one line.
        pairs = (
            f"{point_name(p)}→{point_name(q)}".replace(" ", "\xa0") for p, q in mapping.items()
        )
        caption = "  ".join(pairs)
        if isinstance(first, Graph) and first.colors is None:
            source = {image: index for index, image in enumerate(mapping.values())}
            panels[0] = drawing(first).panel(range(first.n))
            panels[1] = drawing(second).panel([source[node] for node in second.nodes])
    pair = _panels.beside([panels[0], _panels.text("≇" if mapping is None else "≅"), panels[1]])
    return _panels.figure(_panels.above([pair, _panels.text(caption, max(pair.width, 4))], 0.15))


def encoding(x: Any) -> "Figure":
    """An object beside the colored graph that backends see. Unnamed vertices are helpers.

    Parameters
    ----------
    x : object

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from isowrap import SetSystem
    >>> figure = encoding(SetSystem(["ab", "bc", "abc"]))

    See Also
    --------
    graph
    """
    encoded = encode(x)
    colored = check_size(Graph(encoded.graph.n, encoded.graph.edges))
    names = [point_name(point) for point in encoded.points]
    names += [""] * (colored.n - len(names))
    classes = ranks(encoded.graph.colors)
    picture = Drawing(colored, names, in_rows(colored.edge_array, classes))
    panels = [object_panel(encoded.subject), _panels.text("→")]
    panels.append(picture.panel(classes.tolist()))
    return _panels.figure(_panels.beside(panels))


def gallery(
    xs: Iterable[Any],
    *,
    titles: Iterable[object] | None = None,
    columns: int | None = None,
    limit: int = 60,
) -> "Figure":
    """Small pictures of the first `limit` objects, with a note if there are more.

    Parameters
    ----------
    xs : iterable
        Objects of any supported kinds.
    titles : iterable, optional
        One for each object.
    columns : int, optional
    limit : int

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from isowrap import generate as gen
    >>> figure = gallery(gen.trees(7))

    See Also
    --------
    graph, generation_tree
    """
    objects = list(islice(xs, integer("limit", limit, 1) + 1))
    panels: list[Panel] = [object_panel(encode(x).subject, small=True) for x in objects[:limit]]
    tallest = Panel(0, max((panel.height for panel in panels), default=0), lambda *_: None)
    panels = [_panels.beside([tallest, panel], gap=0) for panel in panels]
    if titles is not None:
        names = list(islice(collection("titles", titles), len(panels)))
        if len(names) < len(panels):
            raise InputError(f"there are {len(names)} titles for {len(panels)} objects")
        panels = [_panels.captioned(p, str(name)) for p, name in zip(panels, names, strict=True)]
    note = f"the first {limit}" if len(objects) > limit else "" if objects else "no objects"
    picture = _panels.grid(panels, None if columns is None else integer("columns", columns, 1))
    return _panels.figure(_panels.captioned(picture, note))


def as_graph(G: Any) -> Graph:
    subject = encode(G).subject
    if not isinstance(subject, Graph):
        raise UnsupportedTypeError(f"this picture needs a graph, not {subject!r}")
    return check_size(subject)


def drawing(subject: Graph, pos: Positions | None = None) -> Drawing:
    if pos is None:
        return Drawing(subject, node_names(subject))
    for node in subject.nodes:
        if node not in pos:
            raise InputError(f"pos has no point for the vertex {node!r}")
    points = np.array([pos[node] for node in subject.nodes], dtype=float).reshape(-1, 2)
    if len(np.unique(points, axis=0)) < len(points):
        raise InputError("pos puts two vertices at the same point")
    return Drawing(subject, node_names(subject), points * (1, -1))


def indexed_partition(subject: Graph, partition: Iterable[Iterable[Hashable]]) -> list[list[int]]:
    index = {node: place for place, node in enumerate(subject.nodes)}
    cells = [
        sorted(index.get(node, -1) for node in collection("a cell", cell))
        for cell in collection("partition", partition)
    ]
    if sorted(vertex for cell in cells for vertex in cell) != list(range(subject.n)):
        raise InputError("a partition must hold each vertex of the graph exactly once")
    return [cell for cell in cells if cell]


def classes_of(cells: list[list[int]]) -> list[int]:
    return [index for _, index in sorted((v, i) for i, cell in enumerate(cells) for v in cell)]


def cell_name(subject: Graph, cell: Iterable[int]) -> str:
    """Like 024 if every vertex has a one-letter name, as in the book, and like 0,2,14 if not."""
    names = node_names(subject)
    return ("" if max(map(len, names)) == 1 else ",").join(names[vertex] for vertex in cell)


def point_name(point: Any) -> str:
    """``("row", 2, -1)`` becomes -r2, and ``(3, 1)`` becomes 3:1."""
    if not isinstance(point, tuple) or not point:
        return label(point, 12)
    if point[0] not in ("row", "column", "symbol"):
        return label(":".join(map(str, point)), 12)
    sign = "".join("+" if sign > 0 else "-" for sign in point[2:])
    return label(f"{sign}{point[0][0]}{point[1]}", 12)
