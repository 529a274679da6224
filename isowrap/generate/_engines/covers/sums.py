"""Counts that a statement implies but does not name, such as the blocks through a point.

The items that hold one point are a bundle. If each candidate that meets the bundle covers three of
its items, then a third of their covering is a whole number of candidates, and may be rounded. Those
numbers are bundled in turn, and add up to the size. For blocks that cover t-subsets this gives the
bounds of Johnson and Schönheim, which `bounding` then applies to every node.

References
----------
S. M. Johnson, A new upper bound for error-correcting codes, IRE Transactions on Information
Theory 8 (1962).
J. Schönheim, On coverings, Pacific Journal of Mathematics 14 (1964).
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from isowrap._base.arrays import IntArray, arange, ints, offsets, zeros
from isowrap._runtime import deadline
from isowrap._runtime.jit import flat
from isowrap.generate._engines.covers.instance import Entries, Instance, sums_by_owner
from isowrap.generate._engines.covers.state import Sums

# Items with more points than this are bundled by single points at once.
_MOST_STEPS = 5
# Candidates are followed into the bundles only if that takes at most so many entries.
_MOST_ENTRIES = 20_000_000


class _Layer(NamedTuple):
    """Counts of one kind, the points that each is about, and what each candidate adds to each."""

    counts: IntArray
    points: list[tuple[int, ...]]
    entries: Entries


class _Sum(NamedTuple):
    total: int
    parts: IntArray
    lightest: int
    heaviest: int
    within: int = -1


def sums_of(instance: Instance, sorts: Sequence[tuple[Hashable, tuple[int, ...]]]) -> Sums:
    """The sums of an instance with a size, given the tag and points of each other item."""
    kinds = defaultdict(list)
    for item, (tag, points) in enumerate(sorts):
        kinds[tag, len(points)].append(item)
    fitting, count = instance.fitting(), len(instance.low)
    entries = instance.entries.among(np.isin(instance.entries.candidates, fitting))
    found: list[_Sum] = []
    derived = 0
    starts = [(items, [sorts[i][1] for i in items]) for items in kinds.values() if len(items) > 1]
    if len(starts) != 1 or len(kinds) > 1:
        starts.append((list(range(len(sorts))), [()]))  # all together, with no points to bundle by
    for items, own_points in starts:
        own = entries.among(np.isin(entries.items, items))
        own = own._replace(items=np.searchsorted(items, own.items))
        layer = _Layer(ints(items), own_points, own)
        while len(layer.counts):
            deadline.check()
            loads = sums_by_owner(
                layer.entries.candidates, layer.entries.weights, instance.candidates
            )
            heaviest = int(loads.max(initial=1))
            lightest = int(loads[fitting].min(initial=heaviest))
            found.append(_Sum(instance.size_item, layer.counts, lightest, heaviest))
            bundles, layer = _bundled(layer, count + derived)
            found += [bundle._replace(within=len(found) - 1) for bundle in bundles]
            derived += len(bundles)
    return Sums(
        length=len(found),
        derived=derived,
        totals=flat([x.total for x in found]),
        starts=flat(offsets([len(x.parts) for x in found])),
        parts=flat(np.concatenate([zeros(0), *(x.parts for x in found)])),
        lightest=flat([x.lightest for x in found]),
        heaviest=flat([x.heaviest for x in found]),
        within=flat([x.within for x in found]),
    )


def _bundled(layer: _Layer, first: int) -> tuple[list[_Sum], _Layer]:
    """The sums of the counts that share all points but one, and their totals as the next layer."""
    width = len(layer.points[0])
    nothing: tuple[list[_Sum], _Layer] = [], layer._replace(counts=zeros(0))
    if width < 2 or width * len(layer.entries.items) > _MOST_ENTRIES:
        return nothing
    shared = width - 1 if width <= _MOST_STEPS else 1
    number: dict[tuple[int, ...], int] = {}
    keys = (combinations(points, shared) for points in layer.points)
    bundles_of = ints([[number.setdefault(key, len(number)) for key in own] for own in keys])
    owners, counts, weights = layer.entries
    if len(number) == bundles_of.size:
        return nothing
    met = Entries(owners.repeat(width), bundles_of[counts].ravel(), weights.repeat(width)).merged()
    heaviest = zeros(len(number)) + 1
    np.maximum.at(heaviest, met.items, met.weights)
    lightest = heaviest.copy()
    np.minimum.at(lightest, met.items, met.weights)
    if (2 * lightest < heaviest).all():  # so uneven that little could be concluded
        return nothing
    members = layer.counts[np.argsort(bundles_of.ravel(), kind="stable") // width]
    parts = np.split(members, offsets(np.bincount(bundles_of.ravel()))[1:-1])
    totals = first + arange(len(number))
    found = list(map(_Sum, totals.tolist(), parts, lightest.tolist(), heaviest.tolist()))
    return found, _Layer(totals, list(number), met._replace(weights=np.ones_like(met.weights)))
