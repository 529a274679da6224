"""Making a fault's graphs smaller, until no vertex, edge or color can go.

The graphs of a fault are kept in one numbering, so that a step changes both alike. A step counts if
the same kind of fault shows on its result, or on a few random copies of that.

References
----------
A. Zeller and R. Hildebrandt, Simplifying and isolating failure-inducing input, 2002.
"""

import functools
import math
import random
import time
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import chain, combinations, islice, product
from typing import Any, TypeAlias, TypeVar

import networkx as nx

from isowrap._base.arrays import ints, inverse, ranks
from isowrap._checking.roles import Case, Fault, Role, Skip
from isowrap._checking.samples import Edge, Sample
from isowrap._checking.subjects import Subject
from isowrap._graph.colored import least_connected
from isowrap._labeling.canonical import automorphism_group, isomorphism

T = TypeVar("T")
#: A change to a sample, and the vertices that it removes.
Step: TypeAlias = tuple[Callable[[Sample], Sample], frozenset[int]]
#: Makes the case that results from a step, unless that is of no use.
Try: TypeAlias = Callable[[], Case | None]

# A step gets about this many vertices in random copies, within these numbers of copies.
_COPIED_VERTICES, _FEWEST_COPIES, _MOST_COPIES = 100, 1, 12
_MOST_PAIRS = 300


class Shrinker:
    """Shrinks the faults of one subject. With `stays_connected`, so do its graphs."""

    def __init__(self, subject: Subject, role: Role, seed: int, stays_connected: bool) -> None:
        self._subject, self._role, self._stays_connected = subject, role, stays_connected
        self._rng = random.Random(seed)

    def repeats(self, fault: Fault) -> bool:
        """Whether the fault shows again on its own graphs alone."""
        tries = [(0, lambda: self._case(fault.samples, copies=0))]
        return self._first_fault(fault, tries, math.inf) is not None

    def shrunk(self, fault: Fault, end: float) -> tuple[Fault, bool]:
        """The smallest fault found until a time of `perf_counter`, and whether it is final."""
        kinds = _vertex_steps, _edge_steps, _contractions, _color_steps
        passes: deque[Callable[[Fault], Iterator[Try]]]
        passes = deque(functools.partial(self._aligned, steps) for steps in kinds)
        passes.append(self._unaligned)
        idle = start = 0
        while idle < len(passes) and time.perf_counter() < end:
            # The steps before the last success have just failed, so they come last.
            tries = list(enumerate(passes[0](fault)))
            if found := self._first_fault(fault, tries[start:] + tries[:start], end):
                (start, fault), idle = found, 0
            else:
                start, idle = 0, idle + 1
                passes.rotate(-1)
        return fault, time.perf_counter() < end

    def _first_fault(
        self, known: Fault, tries: Iterable[tuple[int, Try]], end: float
    ) -> tuple[int, Fault] | None:
        """The first fault of the known kind, with the number of its try."""
        cases = ((number, case) for number, make in tries if (case := make()))
        while time.perf_counter() < end and (batch := dict(islice(cases, self._subject.batch))):
            lists = {number: self._role.questions(case) for number, case in batch.items()}
            self._subject.prepare(list(lists.values()), are_new=False)
            for number, questions in lists.items():
                for _, found in self._role.fresh().outcomes(self._subject, questions):
                    if isinstance(found, Fault) and found.kind == known.kind:
                        return number, found
                    if isinstance(found, Skip) or time.perf_counter() >= end:
                        break
        return None

    def _case(self, samples: Sequence[Sample], copies: int) -> Case:
        first = samples[0]
        return Case([*samples, *first.copies(copies, self._rng)], [(first, x) for x in samples[1:]])

    def _aligned(self, steps: Callable[[Sample], Iterable[Step]], fault: Fault) -> Iterator[Try]:
        """The results of steps on all the fault's graphs, and for unlike graphs on each alone."""
        first, *rest = fault.samples
        positions = [range(first.n), *(_alignment(first, other) for other in rest)]
        pairs = zip(fault.samples, positions, strict=True)
        aligned = [sample.renumbered(inverse(position).tolist()) for sample, position in pairs]
        copies = max(_FEWEST_COPIES, min(_COPIED_VERTICES // (first.n + 1), _MOST_COPIES))
        # Which graph a step is drawn from, and which it changes.
        choices: list[tuple[int, Sequence[int]]] = [(0, range(len(aligned)))]
        if fault.check == "merging":
            choices, copies = [*choices, (1, (0, 1)), (0, (0,)), (1, (1,))], 0
        measure = _measure(fault.samples)

        def taken(step: Step, targets: Sequence[int]) -> Case | None:
            (change, gone), samples = step, list(fault.samples)
            for target in targets:
                kept = [place for v, place in enumerate(positions[target]) if v not in gone]
                samples[target] = change(aligned[target]).renumbered(ranks(kept).tolist()).changed()
            is_better = _measure(samples) < measure and self._allows(samples, fault)
            return self._case(samples, copies) if is_better else None

        for source, targets in choices:
            yield from (functools.partial(taken, step, targets) for step in steps(aligned[source]))

    def _unaligned(self, fault: Fault) -> Iterator[Try]:
        """For unlike graphs, any vertex or edge of one may have to go with any of the other."""

        def all_at_once(steps: Callable[[Sample], Iterable[Step]]) -> Case:
            parts = []
            for sample in fault.samples:
                changed = (change(sample) for change, _ in steps(sample))
                parts.append({x.key: x for x in changed if self._allows([x], fault)}.values())
            pairs = ((a, b) for a, b in product(*parts) if a.degrees == b.degrees)
            return Case([*parts[0], *parts[1]], list(islice(pairs, _MOST_PAIRS)))

        if fault.check == "merging" and fault.samples[0].size == fault.samples[1].size:
            for steps in (_single_vertices, _single_edges, _contractions):
                yield functools.partial(all_at_once, steps)

    def _allows(self, samples: Sequence[Sample], fault: Fault) -> bool:
        """Whether the subject can be expected to take these, as it was given the fault's."""
        if self._stays_connected and not all(map(is_connected, samples)):
            return False
        new, old = ({f for x in some for f in x.features} for some in (samples, fault.samples))
        # Colors go from all graphs or none, and never from a crash, which their lack may cause.
        blanks = {"colors": {color is None for x in samples for color in x.colors}}
        blanks["edge_colors"] = {edge[2] is None for x in samples for edge in x.edges}
        may_go = fault.check != "error"
        return new <= old and not any(
            True in found and (False in found or not may_go)
            for feature, found in blanks.items()
            if feature in old and not _has_blanks(fault.samples, feature)
        )


def _has_blanks(samples: Sequence[Sample], feature: str) -> bool:
    labels = (x.colors if feature == "colors" else [e[2] for e in x.edges] for x in samples)
    return any(None in some for some in labels)


def is_connected(sample: Sample) -> bool:
    return (
        sample.n > 0 and not least_connected(sample.n, *ints(sample.pairs).reshape(-1, 2).T).any()
    )


def _skeleton(sample: Sample) -> Any:
    graph = nx.empty_graph(sample.n)
    graph.add_edges_from(sample.pairs)
    return graph


def _alignment(first: Sample, other: Sample) -> Sequence[int]:
    """Which vertex of the other sample stands for each one in the common numbering."""
    if first.key == other.key:
        mapping = isomorphism(first.graph, other.graph, backend="auto")
        assert mapping is not None
        return [mapping[vertex] for vertex in range(first.n)]
    if first.position and len(first.position) == other.n:
        return inverse(first.position).tolist()  # type: ignore[no-any-return]
    return other.position or range(other.n)


def _measure(samples: Sequence[Sample]) -> tuple[int, ...]:
    """What every step lessens: vertices, edges, colors, and the entries that differ from most."""
    palettes = [
        Counter(color for x in samples for color in x.colors),
        Counter(e[2] for x in samples for e in x.edges),
    ]
    return (
        sum(sample.n for sample in samples),
        sum(len(sample.edges) for sample in samples),
        sum(len(palette.keys() - {None}) for palette in palettes),
        sum(palette.total() - max(palette.values(), default=0) for palette in palettes),
        sum(abs(color) for palette in palettes for color in palette if type(color) is int),
    )


def _chunks(items: Sequence[T]) -> Iterator[Sequence[T]]:
    """Halves, quarters and so on, down to single items."""
    for level in reversed(range((len(items) - 1).bit_length() or 1)):
        yield from (
            items[start : start + (1 << level)] for start in range(0, len(items), 1 << level)
        )


def _dropping(vertices: Iterable[int]) -> Step:
    gone = frozenset(vertices)
    return (lambda sample: sample.without(gone)), gone


def _single_vertices(sample: Sample) -> Iterator[Step]:
    return (_dropping([vertex]) for vertex in range(sample.n))


def _vertex_steps(sample: Sample) -> Iterator[Step]:
    """Symmetric parts must often go whole: components, orbits, and vertices of one degree."""
    graph = _skeleton(sample)
    components = list(nx.connected_components(graph))
    degrees = dict(graph.degree)
    by_degree = [{v for v in graph if degrees[v] == k} for k in sorted(set(degrees.values()))]
    orbits = automorphism_group(sample.graph, backend="auto").orbits
    parts = [*components, *nx.connected_components(nx.complement(graph)), *by_degree, *orbits]
    wholes = [set(graph) - part for part in components] + sorted(parts, key=len, reverse=True)
    nearby = [vertex for part in components for vertex in nx.bfs_tree(graph, min(part))]
    few = combinations(range(sample.n), 2) if sample.n <= 12 else ()
    tried = map(frozenset, chain(filter(lambda part: len(part) > 1, wholes), _chunks(nearby), few))
    return map(_dropping, dict.fromkeys(tried))


def _without_edges(gone: Sequence[Edge], sample: Sample) -> Sample:
    left, edges = Counter(map(sample.link, gone)), []
    for edge in sample.edges:
        left[sample.link(edge)] -= 1
        if left[sample.link(edge)] < 0:
            edges.append(edge)
    return sample.changed(edges=edges)


def _single_edges(sample: Sample) -> Iterator[Step]:
    return ((functools.partial(_without_edges, [edge]), frozenset()) for edge in sample.edges)


def _edge_steps(sample: Sample) -> Iterator[Step]:
    # An arc comes next to its reverse, since the two must often go together.
    edges = sorted(sample.edges, key=lambda edge: sorted(edge[:2]))
    chunks = chain([edges] * bool(edges), _chunks(edges))
    return ((functools.partial(_without_edges, chunk), frozenset()) for chunk in chunks)


def _contractions(sample: Sample) -> Iterator[Step]:
    """Vertices with two neighbors are bridged, which shortens paths and cycles."""

    def contracted(vertex: int, into: int, x: Sample) -> Sample:
        if max(vertex, into) >= x.n:
            return x.without([vertex])
        moved = (
            (into if u == vertex else u, into if v == vertex else v, label)
            for u, v, label in x.edges
            if {u, v} != {vertex, into}
        )
        return x.changed(edges=list(moved)).without([vertex])

    for vertex, neighbors in _skeleton(sample).adjacency():
        if len(neighbors) == 2 and vertex not in neighbors:
            yield functools.partial(contracted, vertex, min(neighbors)), frozenset([vertex])


def _color_steps(sample: Sample) -> Iterator[Step]:
    def on_vertices(old: Hashable, new: Hashable, only: int | None, x: Sample) -> Sample:
        colors = [new if c == old and only in (None, v) else c for v, c in enumerate(x.colors)]
        return x.changed(colors=colors)

    def on_edges(old: Hashable, new: Hashable, only: set[int] | None, x: Sample) -> Sample:
        edges = [(u, v, new if c == old and only in (None, {u, v}) else c) for u, v, c in x.edges]
        return x.changed(edges=edges)

    places: list[tuple[Callable[..., Sample], list[tuple[Any, Hashable]]]] = [
        (on_vertices, list(enumerate(sample.colors))),
        (on_edges, [({u, v}, c) for u, v, c in sample.edges]),
    ]
    for recolored, entries in places:
        used = [color for color, _ in Counter(color for _, color in entries).most_common()]
        others = [None] * (len(used) == 1) + used + [0, 1, 2] * all(type(x) is int for x in used)
        changes = [(old, new, None) for old in used[::-1] for new in others]
        changes += [(old, used[0], place) for place, old in entries]
        for old, new, only in changes:
            if old != new:
                yield functools.partial(recolored, old, new, only), frozenset()
