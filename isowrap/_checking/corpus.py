"""The corpus: the constructions in order of cost, and their versions with further features."""

import functools
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, groupby
from typing import Any, NamedTuple

from isowrap._base.checks import choice, collection, integer, names_options
from isowrap._checking.constructions import FAMILIES
from isowrap._checking.samples import FEATURES, Edge, Sample
from isowrap._graph.graph import Graph

# A group is cut after this many graphs, where the degrees change.
_GROUP = 6
# Graphs up to this size get versions with features, and up to that one a version on a clique.
_MOST_DECORATED, _MOST_HIDDEN = 70, 16
# How many random graphs with features there are on 1, 2, ... vertices.
_SMALL_COUNTS = (3, 8, 20, 40, 16, 16)
# Beyond the first few, these are where decimal digits and bytes carry over.
_VALUES = (0, 1, 2, 3, 9, 10, 11, 100, 255, 256, 257, 65536)


class Entry(NamedTuple):
    """Graphs of one family that are near misses of each other, by name."""

    family: str
    tier: int
    samples: dict[str, Sample]


@names_options
def corpus(
    features: Iterable[str] = (), max_vertices: int | None = None
) -> list[tuple[str, Graph]]:
    """Named graphs, each chosen to break one kind of mistake in isomorphism code.

    They are small graphs, unions of similar components, strongly regular graphs with equal
    parameters, CFI and Miyazaki pairs, regular graphs with few symmetries or none, large groups,
    and sizes round each word boundary. Cheap ones come first, and families take turns.

    Parameters
    ----------
    features : iterable of {"colors", "edge_colors", "directed", "loops", "parallel"}
        Adds versions that have these. Colors are integers from 0. With colors, every graph has
        them, and with "directed" every graph is directed.
    max_vertices : int, optional

    Returns
    -------
    list of (str, Graph)
        A later release may have other graphs.

    Examples
    --------
    >>> graphs = dict(corpus(max_vertices=16))
    >>> graphs["Shrikhande graph"]
    <Graph: 16 vertices, 48 edges>

    See Also
    --------
    check_function, cross_check
    """
    found = uniform(entries(features := checked_features(features), max_vertices), features)
    return [(name, sample.graph) for entry in found for name, sample in entry.samples.items()]


def checked_features(features: Any) -> tuple[str, ...]:
    """The argument, in the order of `FEATURES`. One name may stand alone."""
    names = [features] if isinstance(features, str) else collection("features", features)
    chosen = {choice("feature", name, FEATURES) for name in names}
    return tuple(name for name in FEATURES if name in chosen)


def entries(features: tuple[str, ...], max_vertices: int | None) -> list[Entry]:
    """The corpus, in which each graph has only the features that it was made for."""
    if max_vertices is None:
        return _in_order(features)
    most = integer("max_vertices", max_vertices)
    kept = (
        entry._replace(samples={name: x for name, x in entry.samples.items() if x.n <= most})
        for entry in _in_order(features)
    )
    return [entry for entry in kept if entry.samples]


def uniform(found: list[Entry], features: Sequence[str]) -> list[Entry]:
    """The same with every graph colored or directed if some are, so one function takes all."""

    def completed(sample: Sample) -> Sample:
        colors, edges = sample.colors, sample.edges
        if "colors" in features:
            colors = [color or 0 for color in colors]
        if "edge_colors" in features:
            edges = [(u, v, label or 0) for u, v, label in edges]
        if "directed" in features and not sample.directed:
            edges = [*edges, *((v, u, label) for u, v, label in edges if u != v)]
        return Sample(colors, edges, "directed" in features)

    return [e._replace(samples={x: completed(s) for x, s in e.samples.items()}) for e in found]


def in_groups(samples: dict[Any, Sample]) -> Iterator[dict[Any, Sample]]:
    """A few samples at a time. Those with the same degrees stay together."""
    group: dict[Any, Sample] = {}
    by_degrees = sorted(samples.items(), key=lambda item: (item[1].size, item[1].degrees))
    for _, alike in groupby(by_degrees, lambda item: item[1].degrees):
        group.update(alike)
        if len(group) >= _GROUP:
            yield group
            group = {}
    if group:
        yield group


@functools.cache
def _in_order(features: tuple[str, ...]) -> list[Entry]:
    found = [*_plain(), *_small_with(features)]
    for number, entry in enumerate(_plain()):
        for feature in features if entry.family != "small_graphs" else ():
            if samples := _versions(entry, feature, number):
                found.append(Entry(f"{entry.family} with {feature}", entry.tier + 1, samples))
    turns: Counter[tuple[int, str]] = Counter()

    def place(entry: Entry) -> tuple[int, int]:
        turns[entry.tier, entry.family] += 1
        return entry.tier, turns[entry.tier, entry.family]

    return sorted(found, key=place)


@functools.cache
def _plain() -> list[Entry]:
    found = []
    for family in FAMILIES:
        for tier, graphs in family():
            samples = {name: Sample.of(Graph.from_networkx(G)) for name, G in graphs.items()}
            groups = in_groups(samples) if len(samples) > _GROUP else [samples]
            found += [Entry(family.__name__, tier, group) for group in groups]
    return found


def _small_with(features: tuple[str, ...]) -> Iterator[Entry]:
    """Each color alone, and random small graphs of different classes that mix the features."""
    rng = random.Random(0)
    if "colors" in features:
        yield Entry("values", 0, {f"vertex of color {x}": Sample([x], []) for x in _VALUES})
    if "edge_colors" in features:
        single = {f"edge of color {x}": Sample([None] * 2, [(0, 1, x)]) for x in _VALUES}
        yield Entry("values", 0, single)
    for n, count in enumerate(_SMALL_COUNTS * bool(features), 1):
        classes: dict[bytes, Sample] = {}
        for _ in range(4 * count * len(features)):
            density = rng.random()
            edges = [(u, v, None) for u, v in combinations(range(n), 2) if rng.random() < density]
            sample = Sample([None] * n, edges)
            for feature in sorted(
                rng.sample(features, rng.randint(1, len(features))), key=_APPLIED.index
            ):
                sample = _decorated(sample, feature, 0.4, _VALUES[: rng.randint(2, 3)], rng)
            if sample.features and len(classes) < count * (1 + len(features)) // 2:
                classes.setdefault(sample.key, sample)
        named = {
            f"graph on {n} vertices with {' and '.join(sample.features)}, no. {number}": sample
            for number, sample in enumerate(classes.values(), 1)
        }
        yield from (Entry("small graphs with features", max(n - 3, 0), x) for x in in_groups(named))


def _versions(entry: Entry, feature: str, number: int) -> dict[str, Sample]:
    """Two of an entry's graphs with a feature, in a style that changes from entry to entry."""
    style, versions = (number + FEATURES.index(feature)) % 4, {}
    for name, sample in [*entry.samples.items()][:2]:
        rng = random.Random(number)
        if sample.n > _MOST_DECORATED:
            continue
        if style == 0 and sample.n <= _MOST_HIDDEN and feature in ("edge_colors", "parallel"):
            versions[f"{name}, drawn on a clique with {feature}"] = _on_clique(sample, feature)
            continue
        # A few marks leave some symmetry, and some cells that are no orbits.
        marked = sample.n if feature in ("colors", "loops") else max(len(sample.edges), 1)
        share, values = [(1.5 / marked, 2), (3 / marked, 3), (0.5, 2), (0.9, len(_VALUES))][style]
        version = _decorated(sample, feature, share, _VALUES[:values], rng)
        versions[f"{name}, with {feature}"] = version
    return versions


# Loops and repeats come first, so that they get directions and colors too.
_APPLIED = ("loops", "parallel", "directed", "edge_colors", "colors")


def _decorated(
    sample: Sample, feature: str, share: float, values: Sequence[int], rng: random.Random
) -> Sample:
    """The sample with a feature on about this share of its vertices or edges."""

    def value() -> int:
        return rng.choice(values[1:]) if rng.random() < share else 0

    edges: list[Edge] = list(sample.edges)
    match feature:
        case "colors":
            return sample.changed(colors=[value() for _ in sample.colors])
        case "edge_colors":
            edges = [(u, v, value()) for u, v, _ in edges]
        case "loops":
            edges += [(v, v, None) for v in range(sample.n) if value()]
        case "parallel":
            edges += [edge for edge in edges for _ in range(min(value(), 3))]
        case "directed":
            arcs = []
            for u, v, label in edges:
                both = [(u, v, label), (v, u, label)]
                arcs += [rng.choice(both)] if u == v or value() else both
            return sample.changed(edges=arcs, directed=True)
    return sample.changed(edges=edges)


def _on_clique(sample: Sample, feature: str) -> Sample:
    """A complete graph on which only the feature shows the sample's edges."""
    clique = list(combinations(range(sample.n), 2))
    if feature == "parallel":
        return sample.changed(edges=[(u, v, None) for u, v in clique + sample.pairs])
    own = set(sample.pairs)
    return sample.changed(edges=[(u, v, int((u, v) in own)) for u, v in clique])
