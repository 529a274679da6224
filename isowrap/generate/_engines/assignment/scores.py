"""Comparing an assignment with all its images at once, by their first few values.

Those values are read as a number, the *score*, in which the greatest value is the digit 0. A least
assignment scores highest in its orbit, and so does each of its starts, as in `cosets`. Several
scores share a word, and a value adds one term to each word. Only the few images that tie are
compared further. That beats the other tests where each comparison is a coin toss.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isowrap._base.arrays import arange, ints
from isowrap._runtime.jit import Ints, flat, inline_kernel, lowest_bit, specialized, tables
from isowrap.generate._engines.assignment.walk import Walk, admits, admits_start, assign, has_counts
from isowrap.groups._subgroups import Subgroup

# Smaller groups are listed as quickly, and larger ones are searched more quickly by cosets.
_ORDERS = range(100, 20_000)
# So are assignments in which one value has more than this share of the sites.
_MOST_COMMON = 0.8
# Longer assignments of that kind are too many to list.
_MOST_SITES = 64
# Scores tell too little unless the images of their sites vary in this many ways.
_LEAST_VARIETY = 32
# A word has so many lanes. Each holds a score, and above it a bit for the carry.
_LANES, _BITS = 6, 9
_ONES = sum(1 << lane * (_BITS + 1) for lane in range(_LANES))
_CARRIES, _SCORE = _ONES << _BITS, (1 << _BITS) - 1


class Scores(NamedTuple):
    """Rules for a walk under the trivial group, which keep what is least under some elements."""

    sites: int
    digits: int  # the sites that a score covers
    words: int  # for the scores of all images
    elements: Ints  # one for each lane, the identity first
    terms: Ints  # by site, value and word
    layers: Ints  # the scores after each value that is not the greatest
    length: Ints  # the number of sites that have passed
    # By site:
    passed: Ints  # its value
    starts: Ints  # of the layer before it

    @staticmethod
    def has_counts() -> bool:
        return True

    def admits_start(self, walk: Walk, site: int) -> bool:
        return walk.values[site] == walk.choices - 1 or _passes(self, walk, site + 1)

    def admits(self, walk: Walk, sites: int) -> bool:
        return _passes(self, walk, sites)  # since a prefix has not been tested


@inline_kernel
def _passes(scores: Scores, walk: Walk, sites: int) -> bool:
    """Whether the values of so many sites are least. Those that have passed before are skipped."""
    first, known, greatest = 0, min(sites, scores.length[0]), walk.choices - 1
    while first < known and scores.passed[first] == walk.values[first]:
        first += 1
    for site in range(first, sites):
        value, layer = walk.values[site], scores.starts[site]
        if value < greatest:
            if not _add_layer(scores, walk, site, layer, (site * greatest + value) * scores.words):
                scores.length[0] = site
                return False
            layer += scores.words
        scores.passed[site], scores.starts[site + 1], scores.length[0] = value, layer, site + 1
    return True


@inline_kernel
def _add_layer(scores: Scores, walk: Walk, site: int, layer: int, term: int) -> bool:
    """Add a site's terms to the scores. False if an image is smaller."""
    own = scores.layers[layer] + scores.terms[term] & _SCORE
    bias = _CARRIES - own * _ONES
    for word in range(scores.words):
        lanes = scores.layers[layer + word] + scores.terms[term + word]
        scores.layers[layer + scores.words + word] = lanes
        rivals = lanes + bias & _CARRIES  # those that score no lower
        while rivals:
            if lanes + bias - _ONES & _CARRIES:
                return False
            element = word * _LANES + lowest_bit(rivals) // (_BITS + 1)
            if element and _is_smaller(scores, walk, site, element * scores.sites):
                return False
            rivals &= rivals - 1
    return True


@inline_kernel
def _is_smaller(scores: Scores, walk: Walk, site: int, element: int) -> bool:
    """For an image with the same score, where the values after this site count as the greatest."""
    for place in range(scores.digits, site + 1):
        source = scores.elements[element + place]
        value = walk.values[source] if source <= site else walk.choices - 1
        if value != walk.values[place]:
            return value < walk.values[place]
    return False


assign_by_scores = specialized(assign, [admits_start, admits, has_counts], Scores, rules=Scores)


def scores_of(group: Subgroup, counts: Sequence[int]) -> Scores | None:
    """The tables that no walk changes, if this is the quickest test for these counts."""
    n, choices = group.degree, len(counts)
    if group.order not in _ORDERS or n > _MOST_SITES or max(counts) > _MOST_COMMON * n:
        return None
    digits = sum(choices ** (site + 1) <= _SCORE + 1 for site in range(n))
    if len(np.unique(group.elements[:, :digits], axis=0)) < _LEAST_VARIETY:
        return None
    words = -(-group.order // _LANES)
    elements = np.resize(group.elements, (words * _LANES, n))
    weights = ints([choices**power for power in reversed(range(digits))] + [0] * (n - digits))
    lanes = weights[elements.argsort().T].reshape(n, 1, words, _LANES)
    terms = (lanes << (_BITS + 1) * arange(_LANES)).sum(axis=3) * arange(choices)[:0:-1, np.newaxis]
    return Scores(n, digits, words, flat(elements), flat(terms), *tables(0, 0, 0, 0))


def for_a_walk(scores: Scores) -> Scores:
    n = scores.sites
    layers, length, passed, starts = tables((n + 1) * scores.words, 1, n, n + 1)
    return scores._replace(layers=layers, length=length, passed=passed, starts=starts)
