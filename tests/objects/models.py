"""Each kind of object from its definition, written without the code under test.

A model draws small random objects, lists every relabeling that the equivalence allows, and
describes an object's image under one in a form that ignores all order.
"""

import dataclasses
import functools
from collections import Counter
from itertools import permutations, product

import numpy as np
import support

import isowrap as iw

LABELS = [None, 0, 1, 2.5, "a", (1, "b"), frozenset({1})]
POLYNOMIALS = {4: (2, [1, 1, 1]), 8: (2, [1, 1, 0, 1]), 9: (3, [2, 2, 1])}


def multiset(items):
    return frozenset(Counter(items).items())


def some_labels(rng, count):
    palette = rng.sample(LABELS[:3] if rng.random() < 0.7 else LABELS, 2)
    return None if rng.random() < 0.6 else rng.choices(palette, k=count)


class Model:
    def __init__(self, **options):
        self.options = options

    def __repr__(self):
        return "-".join([type(self).__name__, *map(str, self.options.values())])

    def points(self, x):
        return list(next(iter(self.relabelings(x))))

    def own(self, x):
        return self.image(x, {point: point for point in self.points(x)})


class Renaming(Model):
    """The points may be permuted freely."""

    def relabelings(self, x):
        return (dict(zip(x.points, p, strict=True)) for p in permutations(range(len(x.points))))

    def points(self, x):
        return list(x.points)


class Graphs(Model):
    def draw(self, rng):
        n = rng.randrange(6)
        count = rng.choice([1, 2, 3, 5, 14]) if n else 0
        edges = [(rng.randrange(n), rng.randrange(n)) for _ in range(count)]
        if rng.random() < 0.3:
            edges += [((u + 1) % n, (v + 1) % n) for u, v in edges]
        return iw.Graph(n, edges, some_labels(rng, n), some_labels(rng, len(edges)), **self.options)

    def relabelings(self, x):
        return (dict(enumerate(p)) for p in permutations(range(x.n)))

    def image(self, x, mapping):
        colors, edges = support.image(x, mapping)
        return frozenset(colors.items()), frozenset(edges.items())


class SetSystems(Renaming):
    def draw(self, rng):
        v = rng.randrange(5)
        blocks = [rng.sample(range(v), rng.randint(0, v)) for _ in range(rng.randrange(4))]
        blocks += blocks[: rng.randrange(2)]
        colors = some_labels(rng, v), some_labels(rng, len(blocks))
        return iw.SetSystem(blocks, v, point_colors=colors[0], block_colors=colors[1])

    def image(self, x, mapping):
        blocks = [frozenset(mapping[point] for point in block) for block in x.blocks]
        points = zip(map(mapping.get, x.points), x.point_colors or [None] * 9, strict=False)
        return frozenset(points), multiset(zip(blocks, x.block_colors or [None] * 9, strict=False))


def side_orders(names, may_swap):
    return permutations(names) if may_swap else [names]


class Matrices(Model):
    def draw(self, rng):
        rows, columns = rng.randrange(4), rng.randrange(4)
        palette = LABELS[1 : rng.choice([3, 3, 4, 7])]
        array = np.empty((rows, columns), dtype=object)
        for cell in np.ndindex(rows, columns):
            array[cell] = rng.choice(palette)
        colors = some_labels(rng, rows), some_labels(rng, columns)
        return iw.Matrix(array, row_colors=colors[0], column_colors=colors[1], **self.options)

    def relabelings(self, x):
        shuffles = [list(permutations(range(size))) for size in x.array.shape]
        for (r, c), rows, columns in product(
            side_orders(("row", "column"), x.transpose), *shuffles
        ):
            mapping = {("row", i): (r, image) for i, image in enumerate(rows)}
            yield mapping | {("column", j): (c, image) for j, image in enumerate(columns)}

    def image(self, x, mapping):
        colors = {"row": x.row_colors, "column": x.column_colors}
        lines = {(new, colors[side] and colors[side][i]) for (side, i), new in mapping.items()}
        cells = {
            (frozenset({mapping["row", i], mapping["column", j]}), entry)
            for (i, j), entry in np.ndenumerate(x.array)
        }
        return frozenset(lines), frozenset(cells)


class Codes(Model):
    def draw(self, rng):
        length, q = rng.randrange(4 if self.options["q"] == 2 else 3), self.options["q"]
        count = rng.randrange(5)
        words = np.array(rng.choices(range(q), k=count * length), dtype=int)
        return iw.Code(words.reshape(count, length), **self.options)

    def symbol_maps(self, x):
        if x.equivalence == "permutation":
            return [[range(x.q)] * x.length]
        return product(permutations(range(x.q)), repeat=x.length)

    def relabelings(self, x):
        for order, symbols in product(permutations(range(x.length)), self.symbol_maps(x)):
            yield {(i, a): (order[i], symbols[i][a]) for i in range(x.length) for a in range(x.q)}

    def words(self, x):
        return x.words.tolist()

    def image(self, x, mapping):
        return x.length, multiset(
            frozenset(mapping[pair] for pair in enumerate(word)) for word in self.words(x)
        )


@functools.cache
def arithmetic(q):
    """The characteristic and the tables of sums and products, by polynomial long division."""
    p, modulus = POLYNOMIALS.get(q, (q, [0, 1]))
    weights = p ** np.arange(len(modulus) - 1)
    digits = [a // weights % p for a in range(q)]

    def times(a, b):
        full = np.convolve(a, b)
        for shift in reversed(range(len(full) - len(a))):
            full[shift : shift + len(modulus)] -= full[shift + len(a)] * np.array(modulus)
        return full[: len(a)] % p @ weights

    sums = np.array([[(a + b) % p @ weights for b in digits] for a in digits])
    return p, sums, np.array([[times(a, b) for b in digits] for a in digits])


def span(generator, q):
    _, sums, products = arithmetic(q)
    words = np.zeros((1, generator.shape[1]), dtype=int)
    for row in generator:
        words = np.concatenate([sums[words, multiple] for multiple in products[:, row]])
        words = np.unique(words, axis=0) if words.size else words[:1]
    return words


class LinearCodes(Codes):
    def draw(self, rng):
        q = self.options["q"]
        length = rng.choice([0, 1] + [{2: 5, 3: 3, 4: 3}.get(q, 2)] * 10)
        if self.options["equivalence"] == "permutation":
            length = min(length + 1, 4)
        count = rng.randrange(4 if q < 5 else 2) + (q > 4 and rng.random() < 0.2)
        rows = np.array(rng.choices(range(q), k=count * length), dtype=int)
        return iw.LinearCode(rows.reshape(count, length), **self.options)

    def symbol_maps(self, x):
        if x.equivalence == "permutation":
            return super().symbol_maps(x)
        p, _, products = arithmetic(x.q)
        twists = [np.arange(x.q)]
        while x.equivalence == "semilinear" and p ** len(twists) < x.q:
            twists.append(functools.reduce(lambda a, b: products[a, b], [twists[-1]] * p))
        scalings = list(product(range(1, x.q), repeat=x.length))
        return [[products[c, t].tolist() for c in scaling] for t in twists for scaling in scalings]

    @functools.lru_cache(1)  # noqa: B019
    def words(self, x):
        return span(x.generator, x.q).tolist()


class Hadamards(Model):
    def draw(self, rng):
        array = np.array(rng.choice([[[1]], [[1, 1], [1, -1]], np.zeros((0, 0))]))
        signs = [rng.choices([1, -1], k=len(array)) for _ in range(2)]
        return iw.Hadamard(array * np.outer(*signs), **self.options)

    def relabelings(self, x):
        n = len(x.array)
        signed = list(product(permutations(range(n)), product((1, -1), repeat=n)))
        for names, *moves in product(side_orders(("row", "column"), x.transpose), signed, signed):
            yield {
                (old, i, sign): (new, order[i], sign * signs[i])
                for old, new, (order, signs) in zip(("row", "column"), names, moves, strict=True)
                for i, sign in product(range(n), (1, -1))
            }

    def image(self, x, mapping):
        return frozenset(
            frozenset({mapping["row", i, sign], mapping["column", j, sign * entry]})
            for (i, j), entry in np.ndenumerate(x.array)
            for sign in (1, -1)
        )


def random_latin_square(n, rng):
    rows = []
    while len(rows) < n:
        row = rng.sample(range(n), n)
        if all(a != b for other in rows for a, b in zip(row, other, strict=True)):
            rows.append(row)
    return rows


class LatinSquares(Model):
    SIDES = "row", "column", "symbol"

    def draw(self, rng):
        n = rng.randrange(6 if self.options["equivalence"] == "isomorphism" else 4)
        return iw.LatinSquare(random_latin_square(n, rng), **self.options)

    def relabelings(self, x):
        shuffles = list(permutations(range(len(x.array))))
        if x.equivalence == "isomorphism":
            yield from (dict(enumerate(p)) for p in shuffles)
            return
        for names, *orders in product(
            side_orders(self.SIDES, x.equivalence == "main"), *[shuffles] * 3
        ):
            yield {
                (old, i): (new, image)
                for old, new, order in zip(self.SIDES, names, orders, strict=True)
                for i, image in enumerate(order)
            }

    def image(self, x, mapping):
        triples = [(i, j, s) for i, row in enumerate(x.array.tolist()) for j, s in enumerate(row)]
        if x.equivalence == "isomorphism":
            return frozenset(tuple(map(mapping.get, triple)) for triple in triples)
        return frozenset(
            frozenset(map(mapping.get, zip(self.SIDES, triple, strict=True))) for triple in triples
        )


@dataclasses.dataclass(frozen=True)
class Pair:
    left: object
    right: object


class Structures(Renaming):
    def draw(self, rng):
        n = rng.randrange(5)
        return iw.Structure(self.part(rng, n, rng.randrange(4), False), n)

    def part(self, rng, n, depth, hashable):
        if depth == 0:
            return rng.choice([*range(n), *range(n), "a", None])
        makers = [frozenset, frozenset, tuple, Pair] + ([] if hashable else [list, dict, Counter])
        make = rng.choice(makers)
        hashable = hashable or make in (frozenset, dict, Counter)
        count = 2 if make is Pair else rng.randrange(4)
        parts = [self.part(rng, n, rng.randrange(depth), hashable) for _ in range(count)]
        if make is dict:
            return {key: self.part(rng, n, depth - 1, False) for key in parts}
        return Pair(*parts) if make is Pair else make(parts)

    def image(self, x, mapping):
        def walk(part):
            match part:
                case Counter():
                    return "multiset", multiset(map(walk, part.elements()))
                case dict():
                    return "dict", frozenset(map(walk, part.items()))
                case Pair():
                    return "pair", walk(part.left), walk(part.right)
                case frozenset():
                    return frozenset(map(walk, part))
                case tuple() | list():
                    return type(part), *map(walk, part)
            return ("point", mapping[part]) if part in mapping else ("constant", part)

        return len(mapping), walk(x.value)


MODELS = [
    Graphs(directed=False),
    Graphs(directed=True),
    SetSystems(),
    Matrices(transpose=False),
    Matrices(transpose=True),
    *(Codes(q=q, equivalence=e) for q in (2, 3) for e in ("isometry", "permutation")),
    *(LinearCodes(q=q, equivalence="permutation") for q in (3, 4)),
    *(LinearCodes(q=q, equivalence="monomial") for q in (2, 3, 4, 5)),
    *(LinearCodes(q=q, equivalence="semilinear") for q in (4, 8, 9)),
    Hadamards(transpose=False),
    Hadamards(transpose=True),
    *(LatinSquares(equivalence=e) for e in ("isotopy", "main", "isomorphism")),
    Structures(),
]
