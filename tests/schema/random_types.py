"""Random types, each with its own ways to draw a value, to rename it and to compare it."""

import dataclasses
import enum
import functools
import itertools
import operator
from collections import Counter, OrderedDict, deque
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

import isowrap as iw
from isowrap.groups import PermutationGroup


class Color(enum.Enum):
    RED = 1
    BLUE = 2


class Kind(NamedTuple):
    hint: Any
    draw: Callable
    rename: Callable  # of a value and a dict from points to points
    key: Callable  # equal for the values that differ by rotations and the order of bags


class Sort(NamedTuple):
    marker: iw.Sort
    given: Any
    names: list
    renamings: list
    is_open: bool = False


def random_sort(rng, name):
    n, mode = rng.randint(1, 4), rng.choice(["free", "names", "group", "signed", "open"])
    names = list("wzxy"[:n]) if mode == "names" else list(range(n))
    images = list(itertools.permutations(names))
    given = {"free": n, "names": names, "open": lambda i: i}.get(mode)
    if mode == "group":
        given = PermutationGroup([rng.sample(names, n)], n)
        images = [[g[i] for i in names] for g in given]
    if mode == "signed":
        given, names = min(n, 2), [1, -1, 2, -2][: 2 * n]
        images = [p for p in itertools.permutations(names) if p[0] == -p[1]]
    renamings = [{(name, a): (name, b) for a, b in zip(names, p, strict=True)} for p in images]
    return Sort(iw.Sort(name, mode == "signed"), given, names, renamings, mode == "open")


class Types:
    def __init__(self, rng):
        self.rng, self.used, self.count = rng, {}, itertools.count()
        self.sorts = [random_sort(rng, name) for name in "pq"[: rng.randint(1, 2)]]

    def renamings(self):
        choices = itertools.product(*(sort.renamings for sort in self.used.values()))
        return [functools.reduce(operator.or_, choice, {}) for choice in choices]

    def any(self, depth, hashable=False):
        makers = [self.point, self.point, self.constant, self.optional]
        if depth:
            makers = [self.point, self.product, self.sequence, self.indexed, self.set, self.union]
            makers += [] if hashable else [self.dict, self.array, self.indexed]
        return self.rng.choice(makers)(depth - 1, hashable)

    def use(self, sort):
        return self.used.setdefault(sort.marker.name, sort)

    def point(self, *_):
        sort = self.use(self.rng.choice(self.sorts))
        hint, name = Annotated[type(sort.names[0]), sort.marker], sort.marker.name
        return Kind(hint, lambda rng: rng.choice(sort.names), lambda x, g: g[name, x][1], repr)

    def constant(self, *_):
        options = [(int, [0, 1]), (str, "wx"), (bool, [False, True]), (Color, list(Color))]
        options += [(Literal["a", 3], ["a", 3]), (Any, [1, (1,), None]), (float, [0.5, 1.0])]
        hint, values = self.rng.choice(options)
        return Kind(hint, lambda rng: rng.choice(values), lambda x, g: x, repr)

    def optional(self, *_):
        return self.either(self.point(), Kind(None, lambda rng: None, lambda x, g: x, repr), None)

    def either(self, first, second, cls):
        def pick(x):
            return second if (x is None if cls is None else type(x) is cls) else first

        return Kind(
            first.hint | second.hint,
            lambda rng: rng.choice([first, second]).draw(rng),
            lambda x, g: pick(x).rename(x, g),
            lambda x: (pick(x) is first, pick(x).key(x)),
        )

    def union(self, depth, hashable):
        record = self.product(depth, hashable, self.rng.choice(["named", "dataclass"]))
        first = self.rng.choice([self.optional, self.sequence, self.product])(depth, hashable)
        return self.either(first, record, record.hint)

    def product(self, depth, hashable, style=None):
        parts = [self.any(depth, hashable) for _ in range(self.rng.randint(0, 3))]
        fields, name = [(f"f{i}", x.hint) for i, x in enumerate(parts)], f"R{next(self.count)}"
        style = style or self.rng.choice(["tuple", "named", "dataclass"])
        if style == "tuple":
            hint, make = tuple[tuple(x.hint for x in parts)], lambda *xs: xs
        elif style == "named":
            hint = make = NamedTuple(name, fields)
        else:
            hint = make = dataclasses.make_dataclass(name, fields, frozen=True)

        def pairs(x):
            values = vars(x).values() if style == "dataclass" else x
            return zip(parts, values, strict=True)

        return Kind(
            hint,
            lambda rng: make(*(part.draw(rng) for part in parts)),
            lambda x, g: make(*(part.rename(value, g) for part, value in pairs(x))),
            lambda x: (type(x).__name__, *(part.key(value) for part, value in pairs(x))),
        )

    def container(self, member, hashable):
        cls = tuple if hashable else self.rng.choice([tuple, list, deque])
        return cls, tuple[member.hint, ...] if cls is tuple else cls[member.hint]

    def sequence(self, depth, hashable):
        member = self.any(depth, hashable)
        cls, hint = self.container(member, hashable)
        marker = self.rng.choice([None, iw.Unordered(), iw.Cyclic(), iw.Cyclic(reflect=True)])

        def key(x):
            keys = [repr(member.key(item)) for item in x]
            if isinstance(marker, iw.Cyclic):
                ways = [keys, keys[::-1]][: 1 + marker.reflect]
                keys = min((way[i:] + way[:i] for way in ways for i in range(len(x))), default=[])
            return cls.__name__, *(sorted(keys) if marker == iw.Unordered() else keys)

        return Kind(
            Annotated[hint, marker],
            lambda rng: cls(member.draw(rng) for _ in range(rng.randint(0, 4))),
            lambda x, g: cls(member.rename(item, g) for item in x),
            key,
        )

    def axis(self):
        able = [sort for sort in self.sorts if not sort.is_open and not sort.marker.signed]
        return self.use(self.rng.choice(able)) if able else None

    def indexed(self, depth, hashable):
        if (sort := self.axis()) is None:
            return self.set(depth, hashable)
        member = self.any(depth, hashable)
        cls, hint = self.container(member, hashable)
        return Kind(
            Annotated[hint, iw.IndexedBy(sort.marker)],
            lambda rng: cls(member.draw(rng) for _ in sort.names),
            lambda x, g: cls(member.rename(x[i], g) for i in sources(sort, g)),
            lambda x: (cls.__name__, *map(member.key, x)),
        )

    def array(self, depth, hashable):
        if (rows := self.axis()) is None:
            return self.dict(depth, hashable)
        columns, rest = self.axis(), self.rng.choice([(), (2,)])
        shape = len(rows.names), len(columns.names), *rest
        return Kind(
            Annotated[NDArray[np.int8], iw.IndexedBy(rows.marker, columns.marker)],
            lambda rng: np.array(rng.choices([0, 0, 1], k=np.prod(shape)), np.int8).reshape(shape),
            lambda x, g: x[sources(rows, g)][:, sources(columns, g)],
            lambda x: (x.dtype.name, repr(x.tolist())),
        )

    def set(self, depth, hashable):
        member = self.any(depth, hashable=True)
        cls = frozenset if hashable else self.rng.choice([set, frozenset])
        return Kind(
            cls[member.hint],
            lambda rng: cls(distinct(member, rng)),
            lambda x, g: cls(member.rename(item, g) for item in x),
            lambda x: (type(x).__name__, *sorted(repr(member.key(item)) for item in x)),
        )

    def dict(self, depth, hashable):
        keys, cls = self.any(depth, hashable=True), self.rng.choice([dict, Counter, OrderedDict])
        count = Kind(int, lambda rng: rng.randint(1, 2), lambda x, g: x, repr)
        values = count if cls is Counter else self.any(depth)

        def key(x):
            items = [repr((keys.key(k), values.key(v))) for k, v in x.items()]
            return type(x).__name__, *(items if cls is OrderedDict else sorted(items))

        return Kind(
            Counter[keys.hint] if cls is Counter else cls[keys.hint, values.hint],
            lambda rng: cls({k: values.draw(rng) for k in distinct(keys, rng)}),
            lambda x, g: cls({keys.rename(k, g): values.rename(v, g) for k, v in x.items()}),
            key,
        )


def sources(sort, renaming):
    """For each position, the one whose entry moves there."""
    images = [renaming[sort.marker.name, name][1] for name in sort.names]
    return [images.index(name) for name in sort.names]


def distinct(kind, rng):
    """Values that stay unequal however their parts are rotated or reordered."""
    drawn = [kind.draw(rng) for _ in range(rng.randint(0, 3))]
    return list({kind.key(x): x for x in drawn}.values())
