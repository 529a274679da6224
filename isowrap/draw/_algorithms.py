"""Pictures of algorithms, from the events that they emit."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from isowrap._base import events
from isowrap._base.checks import choice
from isowrap._graph.graph import Graph
from isowrap._objects.registry import encode
from isowrap.backends._base import colored_graph
from isowrap.backends.native import cert1, cert2
from isowrap.backends.native._textbook import Comparison, Refined, Skipped, Visited, refine
from isowrap.backends.tree._textbook import Relabeled, tree_certificate
from isowrap.draw import _panels
from isowrap.draw._layout import circle, layout
from isowrap.draw._objects import (
    Positions,
    as_graph,
    cell_name,
    classes_of,
    drawing,
    indexed_partition,
)
from isowrap.draw._panels import FAINT, INK, Branch, Panel, fill_and_ink
from isowrap.draw._shapes import Drawing, legend, object_panel
from isowrap.errors import InputError
from isowrap.generate import Search
from isowrap.generate._search.verdicts import Verdict
from isowrap.groups import Permutation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NODES = 250


def refinement(
    G: Any, partition: Iterable[Iterable[Hashable]] | None = None, *, pos: Positions | None = None
) -> "Figure":
    """REFINE step by step, from a partition; by default from the graph's colors.

    Parameters
    ----------
    G : graph
    partition : list of lists of vertices, optional
    pos : mapping, optional
        The point (x, y) of each vertex, as in networkx.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import networkx as nx
    >>> figure = refinement(nx.cycle_graph(6), [[0], [1, 2, 3, 4, 5]])

    See Also
    --------
    search_tree, isowrap.invariants.equitable_partition
    """
    subject = as_graph(G)
    colored = colored_graph(subject, "REFINE takes")
    start = colored.cells if partition is None else indexed_partition(subject, partition)
    with events.recording(Refined, _MOST_NODES) as emitted:
        refine(list(map(set, colored.neighbors)), start)
    steps = [("start", start)]
    steps += [(f"neighbors in {{{cell_name(subject, e.splitter)}}}", e.partition) for e in emitted]
    picture, panels = drawing(subject, pos), []
    for title, cells in steps:
        names = legend([cell_name(subject, cell) for cell in cells])
        panels.append(_panels.above([_panels.text(title), picture.panel(classes_of(cells)), names]))
    return _panels.figure(_panels.grid(panels))


def search_tree(G: Any, method: str = "cert2", *, known: Iterable[Any] | None = None) -> "Figure":
    """The search tree of ``"cert1"`` or ``"cert2"``: each partition, and why each branch ends.

    Parameters
    ----------
    G : graph
    method : {"cert1", "cert2"}
    known : iterable of permutations, optional
        Automorphisms that cert2 may use from the start.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import networkx as nx
    >>> figure = search_tree(nx.cycle_graph(5), known=[[1, 2, 3, 4, 0]])

    See Also
    --------
    refinement, isowrap.backends.native.cert2
    """
    subject = as_graph(G)
    if choice("method", method, ["cert1", "cert2"]) == "cert1" and known is not None:
        raise InputError("only cert2 takes known automorphisms")
    with events.recording((Visited, Skipped), _MOST_NODES) as emitted:
        result = cert1(subject) if method == "cert1" else cert2(subject, known)
    branches: dict[tuple[int, ...], Branch] = {}
    for event in emitted:
        skipped = isinstance(event, Skipped)
        branch = branches[event.path] = Branch(_search_node(subject, event), dashed=skipped)
        if event.path:
            branches[event.path[:-1]].children.append(branch)
    title = _panels.text(f"{method.upper()}: {result.nodes} nodes, certificate {result.number}")
    return _panels.figure(_panels.above([title, _panels.tree(branches[()])], 0.15, left=True))


def _search_node(subject: Graph, event: Visited | Skipped) -> Panel:
    if isinstance(event, Skipped):
        moved = Permutation([subject.nodes[v] for v in event.automorphism], points=subject.nodes)
        sibling, vertex = (cell_name(subject, [v]) for v in (event.sibling, event.path[-1]))
        return _panels.text(f" skip {vertex}: {moved} takes {sibling} to {vertex}", 7, FAINT)
    name = _panels.text("|".join(cell_name(subject, cell) for cell in event.partition))
    is_leaf = len(event.partition) == subject.n
    if event.comparison is Comparison.WORSE:
        fill, note = "#DDDDDD", "worse than the best" if is_leaf else "pruned: starts worse"
    elif not is_leaf:
        return _panels.framed(name)
    elif event.comparison is Comparison.BETTER:
        fill, note = fill_and_ink(1)[0], "best so far"
    else:
        fill, note = fill_and_ink(0)[0], "equals the best: an automorphism"
    return _panels.beside([_panels.framed(name, fill), _panels.text(note)], gap=0.08)


def tree_labels(G: Any) -> "Figure":
    """The labels of the tree certificate, round by round.

    Parameters
    ----------
    G : graph
        A tree.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import networkx as nx
    >>> figure = tree_labels(nx.balanced_tree(2, 2))

    See Also
    --------
    isowrap.backends.tree.tree_certificate
    """
    subject = as_graph(G)
    with events.recording(Relabeled, _MOST_NODES) as emitted:
        certificate = tree_certificate(subject)
    points, panels = layout(subject.n, subject.edge_array), []
    for number, (labels,) in enumerate(emitted):
        index = {vertex: place for place, vertex in enumerate(labels)}
        edges = [(index[u], index[v]) for u, v in subject.edges if u in index and v in index]
        degrees = [sum(place in edge for edge in edges) for place in index.values()]
        picture = Drawing(Graph(len(index), edges), list(labels.values()), points[list(labels)])
        is_leaving = [int(degree == 1 and len(index) > 2) for degree in degrees]
        title = _panels.text(f"round {number}" if number else "start")
        panels.append(_panels.above([title, picture.panel(is_leaving)]))
    footer = [legend(["stays", "leaf: goes next"]), _panels.text(f"certificate {certificate}")]
    return _panels.figure(_panels.above([_panels.grid(panels), *footer], 0.15))


def generation_tree(search: Search[Any]) -> "Figure":
    """The tree of a small search, with the children it accepted and why it rejected the others.

    It takes the searches of `gen.graphs`, `gen.matrices` and the general engines. Graphs have
    their vertices on a circle, clockwise, so that labeled copies can be told apart.

    Parameters
    ----------
    search : Search

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from isowrap import generate as gen
    >>> figure = generation_tree(gen.graphs(3, method="orderly"))

    See Also
    --------
    gallery
    """
    with events.recording(Verdict, _MOST_NODES) as emitted:
        search.count()
    if not emitted:
        raise InputError(f"{search!r} has no tree of accepted and rejected children to draw")
    reasons = sorted({event.reason for event in emitted if not event.accepted})
    root = Branch(_generated(emitted[0].parent))
    branches = {(emitted[0].level, encode(emitted[0].parent).subject): root}
    parents = {(event.level, encode(event.parent).subject) for event in emitted}
    ends: dict[int, tuple[Branch, list[Panel]]] = {}
    for event in emitted:
        parent = branches[event.level, encode(event.parent).subject]
        key = event.level + 1, encode(event.child).subject
        if event.accepted and key in parents:
            branches[key] = Branch(_generated(event.child))
            parent.children.append(branches[key])
        else:
            mark = None if event.accepted else reasons.index(event.reason)
            ends.setdefault(id(parent), (parent, []))[1].append(_generated(event.child, mark))
    for parent, panels in ends.values():
        parent.children.insert(0, Branch(_panels.grid(panels, columns=8, gap=0.06)))
    key_lines = [_panels.text("framed in black: accepted")]
    key_lines += [_panels.text(f"{_mark(i)}: rejected, {why}") for i, why in enumerate(reasons)]
    return _panels.figure(_panels.above([_panels.tree(root, 0.1), *key_lines], left=True))


def _mark(reason: int) -> str:
    return f"✗{chr(ord('a') + reason)}"


def _generated(x: Any, rejected: int | None = None) -> Panel:
    subject, ink = encode(x).subject, INK if rejected is None else FAINT
    if isinstance(subject, Graph):
        panel = Drawing(subject, None, circle(subject.n)).panel(ink=ink)
    else:
        panel = object_panel(subject, small=True, ink=ink)
    if not panel.height or (isinstance(subject, Graph) and not subject.n):
        panel = _panels.text("∅")
    if rejected is None:
        return _panels.framed(panel, fill="none")
    marked = _panels.beside([panel, _panels.text(_mark(rejected))], gap=0.02)
    return _panels.framed(marked, fill="none", edge="none")
