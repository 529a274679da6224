"""Which annotations are the same type, and which types hold themselves.

Certificates depend on both, so neither may depend on spelling: on quotes, aliases, the order of a
union, or how often a recursion was written out. So the types are nodes of a graph, and two are the
same if nothing that they lead to tells them apart.
"""

from collections.abc import Hashable
from typing import Literal

from isowrap._labeling.schema.annotations import Hint, parts_of, resolved
from isowrap._labeling.schema.markers import IndexedBy, Sort
from isowrap.errors import InputError


class Survey:
    """All types that one leads to."""

    def __init__(self, root: Hint) -> None:
        self._places: dict[Hashable, int] = {_spelling(root): 0}
        self.hints, self._parts = [root], list[list[int]]()
        for hint in self.hints:  # which grows meanwhile
            self._parts.append(list(map(self._place, parts_of(hint))))
        self._types = self._refined()
        # Instances with identity break any circle, and records break those of containers.
        values = {i for i, x in enumerate(self.hints) if not (x.is_record and x.has_identity)}
        containers = {i for i in values if not self.hints[i].is_record}
        self._recursive = {
            self._types[i]
            for i in values
            if not self.hints[i].is_union
            and self._reaches_itself(i, containers if i in containers else values)
        }

    def type_of(self, hint: Hint) -> int:
        return self._types[self._places[_spelling(hint)]]

    def is_recursive(self, hint: Hint) -> bool:
        return self.type_of(hint) in self._recursive

    def sorts(self) -> dict[str, Sort]:
        found: dict[str, Sort] = {}
        markers = [marker for hint in self.hints for marker in hint.markers]
        axes = [
            axis for marker in markers if isinstance(marker, IndexedBy) for axis in marker.sorts
        ]
        for sort in (x for x in (*markers, *axes) if isinstance(x, Sort)):
            if found.setdefault(sort.name, sort) != sort:
                raise InputError(f"the sort {sort.name!r} is signed in some places only")
        return {axis: Sort(axis) for axis in axes if isinstance(axis, str)} | found

    def _place(self, hint: Hint) -> int:
        place = self._places.setdefault(_spelling(hint), len(self.hints))
        if place == len(self.hints):
            self.hints.append(hint)
        return place

    def _refined(self) -> list[int]:
        types, count = _numbered(list(map(_top, self.hints))), 0
        while count < (count := len(set(types))):
            triples = zip(types, self.hints, self._parts, strict=True)
            types = _numbered(
                [
                    (own, (frozenset if hint.is_union else tuple)(types[i] for i in parts))
                    for own, hint, parts in triples
                ]
            )
        return types

    def _reaches_itself(self, start: int, through: set[int]) -> bool:
        reached: set[int] = set()
        waiting = [start]
        while waiting:
            new = through.intersection(self._parts[waiting.pop()]) - reached
            reached |= new
            waiting += new
        return any(self._types[place] == self._types[start] for place in reached)


def _numbered(keys: list[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _top(hint: Hint) -> Hashable:
    """What tells a type from others, apart from its parts."""
    markers = frozenset(
        tuple(getattr(axis, "name", axis) for axis in x.sorts) if isinstance(x, IndexedBy) else x
        for x in hint.markers
    )
    if hint.origin is Literal:
        return frozenset((type(value), value) for value in hint.arguments or ()), markers
    is_open = hint.origin is tuple and (hint.arguments is None or ... in hint.arguments)
    return hint.origin, is_open, frozenset() if hint.is_union else markers


def _spelling(hint: Hint, aliases: tuple[str, ...] = ()) -> Hashable:
    """The annotation written out, until an alias comes round again."""
    if hint.alias in aliases:
        return aliases.index(hint.alias)
    aliases += (hint.alias,) if hint.alias is not None else ()
    given = hint.arguments if hint.origin is not Literal else None
    arguments = (resolved(x, hint.scope) for x in given or () if not isinstance(x, list))
    return _top(hint), hint.markers, tuple(_spelling(x, aliases) for x in arguments)
