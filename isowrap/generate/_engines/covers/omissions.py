"""Noticing an item that the user may mean, but that no candidate lists."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from isowrap._graph.graph import Graph
from isowrap._objects.set_system import SetSystem
from isowrap._objects.structure import Structure
from isowrap.generate._engines.covers.statement import Statement


def omitted_items(statement: Statement, subject: Any) -> Iterator[Hashable]:
    """The points of the symmetry, and its object's edges or blocks, that only look like items."""
    points = set(statement.group.points)
    if not statement.items and subject is not None:
        yield from _links(subject, points) or statement.group.points
    by_tag: defaultdict[tuple[str, ...], set[Hashable]] = defaultdict(set)
    for item in statement.items:
        match item:
            case (str(name), inner) if item not in points and name not in points:
                by_tag[name,].add(inner)
            case _:
                by_tag[()].add(item)
    for tag, items in by_tag.items():
        omitted = _lacking(items & points, statement.group.points)
        if omitted and items.isdisjoint(statement.given):
            # Those that make up candidates are of another sort, as points are beside lines.
            held = _points_in(statement.given, points)
            omitted = [point for point in omitted if point not in held]
        for shape in (frozenset, tuple):
            if shaped := [x for x in items if isinstance(x, shape) and _is_link(x, points)]:
                links = _links(subject, points)
                key: Any = shape if all(isinstance(link, tuple) for link in links) else frozenset
                omitted += map(shape, _lacking(set(map(key, shaped)), list(map(key, links))))
        yield from ((*tag, item) if tag else item for item in omitted)


def _lacking(items: set[Any], sort: Iterable[Any]) -> list[Any]:
    """If there are items and all are of this sort, the rest of it."""
    return [x for x in sort if x not in items] if items and items.issubset(sort) else []


def _links(subject: Any, points: set[Hashable]) -> list[Any]:
    """An object's edges or blocks as frozensets, or its arcs as tuples."""
    if isinstance(subject, Graph):
        shape = tuple if subject.directed else frozenset
        return [shape((subject.nodes[u], subject.nodes[v])) for u, v in subject.edges]
    if isinstance(subject, SetSystem):
        return list(map(frozenset, subject.blocks))
    found, level = [], [subject.value] if isinstance(subject, Structure) else []
    while level:
        found += [x for x in level if _is_link(x, points)]
        inner = (x for x in level if isinstance(x, tuple | list | frozenset | dict))
        level = [member for x in inner if not _is_link(x, points) for member in x]
    return found


def _is_link(value: Any, points: set[Hashable]) -> bool:
    if not isinstance(value, tuple | frozenset):
        return False
    try:
        return bool(value) and value not in points and points.issuperset(value)
    except TypeError:  # it holds a list or a dict
        return False


def _points_in(values: Iterable[Hashable], points: set[Hashable]) -> set[Hashable]:
    found, level = set(), set(values)
    while level:
        found |= level & points
        level = {y for x in level - points if isinstance(x, tuple | frozenset) for y in x}
    return found
