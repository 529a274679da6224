"""Small inputs go through lists, and large ones through arrays. Both must give the same."""

import random

import numpy as np

from isowrap._base import arrays, binary, labels
from isowrap._base.arrays import ints
from isowrap._graph import labeled


def test_simple_graphs(monkeypatch):
    rng = random.Random(1)
    for _ in range(600):
        n, sorts = rng.randrange(9), rng.choice([1, 2, 3, 9])
        edges = [rng.choices(range(n), k=2) for _ in range(rng.randrange(3 * n + 1))]
        marks = rng.choices(range(sorts), k=len(edges))
        both_ways = rng.randint(0, len(edges))
        edges, marks = edges + [edge[::-1] for edge in edges[:both_ways]], marks + marks[:both_ways]
        colors, pairs = ints(rng.choices([0, 2, 7], k=n)), ints(edges).reshape(-1, 2)
        graph, found = labeled.LabeledGraph(colors, pairs, ints(marks), rng.random() < 0.6), []
        for limit in (-1, 1000):
            monkeypatch.setattr(labeled, "_SMALL", limit)
            simple = labeled.simple_graph(graph)
            found.append((simple.neighbors, simple.colors.tolist(), simple.cells))
        assert found[0] == found[1]


def test_ranks():
    rng = np.random.default_rng(2)
    for count in range(2 * arrays._FEW):
        for keys in (rng.integers(-2, 5, (1, count)), rng.integers(0, 3, (3, count))):
            rows = keys.T.tolist()
            expected = [len({tuple(other) for other in rows if other < row}) for row in rows]
            assert arrays.ranks(*keys).tolist() == expected


def test_packed_values():
    rng = random.Random(3)
    for bound, bits in [(1, 0), (2, 1), (3, 2), (16, 4), (17, 8), (256, 8), (257, 16)]:
        for count in [*range(10), 256, 257, 5000]:
            values = rng.choices(range(bound), k=count)
            whole = sum(value << bits * place for place, value in enumerate(values))
            expected = whole.to_bytes((count * bits + 7) // 8, "little")
            assert binary.packed(values, bound) == binary.packed(ints(values), bound) == expected


def test_remembered_labels():
    rng = random.Random(4)
    flat = [0, 1, True, 1.0, -0.0, 0.5, "a", "1", None]
    for _ in range(300):
        tuples = [tuple(rng.choices(flat, k=rng.randrange(3))) for _ in range(5)]
        for items in (tuples, np.array(rng.choices(flat[:6], k=5), rng.choice("?bfd"))):
            quick = labels.Labeling.of(items)
            plain = labels.Labeling._sorted(list(items), arrays.arange(5))
            assert (repr(quick.values), quick.to_bytes()) == (repr(plain.values), plain.to_bytes())
