"""Noticing an item that the user may mean, but that no candidate lists."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from isowrap._base.labels import Labeling
from isowrap._graph.graph import Graph
from isowrap._objects.set_system import SetSystem
from isowrap.generate._methods.covers.statement import Statement

# Things of one sort, such as the edges of a graph, each with the rank of its color.
_Sort: TypeAlias = dict[Hashable, Any]


def omitted_items(statement: Statement, subject: Any) -> Iterator[Hashable]:
    """The points of the symmetry, and its object's edges or blocks, that only look like items."""
    points = set(statement.group.points)
    by_tag: defaultdict[tuple[str, ...], set[Hashable]] = defaultdict(set)
    for item in statement.items:
        match item:
            case (str(name), inner) if item not in points and name not in points:
                by_tag[name,].add(inner)
            case _:
                by_tag[()].add(item)
    for tag, items in by_tag.items():
        omitted = list(_lacking(items & points, _colored_points(statement, subject)))
        if omitted and items.isdisjoint(statement.given):
            # Those that make up candidates are of another sort, as points are beside lines.
            held = _points_in(statement.given, points)
            omitted = [point for point in omitted if point not in held]
        for shape in (frozenset, tuple):
            shaped = {x for x in items - points if isinstance(x, shape) and points.issuperset(x)}
            omitted += _lacking_links(shaped, shape, subject) if shaped else ()
        yield from ((*tag, item) if tag else item for item in omitted)


def _lacking(items: set[Any], sort: _Sort) -> Iterator[Hashable]:
    """If all items are of this sort, the others of their colors."""
    if items <= sort.keys():
        colors = {sort[item] for item in items}
        yield from (x for x, color in sort.items() if x not in items and color in colors)


def _lacking_links(items: set[Any], shape: Any, subject: Any) -> Iterable[Hashable]:
    if isinstance(subject, Graph):
        links: Sequence[Any] = [(subject.nodes[u], subject.nodes[v]) for u, v in subject.edges]
        key = shape if subject.directed else frozenset
        colors = subject.edge_colors
    elif isinstance(subject, SetSystem):
        links, key, colors = subject.blocks, frozenset, subject.block_colors
    else:
        return ()
    return map(shape, _lacking(set(map(key, items)), _colored(list(map(key, links)), colors)))


def _colored_points(statement: Statement, subject: Any) -> _Sort:
    is_graph = isinstance(subject, Graph)
    colors = subject.colors if is_graph else getattr(subject, "point_colors", None)
    return _colored(statement.group.points, colors)


def _colored(things: Sequence[Hashable], colors: Sequence[Any] | None) -> _Sort:
    return dict(zip(things, Labeling.of(colors or [None] * len(things)).indices, strict=True))


def _points_in(values: Iterable[Hashable], points: set[Hashable]) -> set[Hashable]:
    found, level = set(), set(values)
    while level:
        found |= level & points
        level = {y for x in level - points if isinstance(x, tuple | frozenset) for y in x}
    return found
