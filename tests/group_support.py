"""Small groups with all their elements, found without the code under test."""

import functools
import itertools
import random

from isowrap.groups import PermutationGroup


def closure(generators, degree):
    """Every product of the generators, as tuples of images."""
    elements = {tuple(range(degree))}
    fresh = set(elements)
    while fresh:
        fresh = {tuple(g[i] for i in h) for g in generators for h in fresh} - elements
        elements |= fresh
    return elements


def random_permutation(rng, degree):
    """Often of small support or small order, since random ones generate nearly everything."""
    images = list(range(degree))
    moved = rng.sample(images, rng.randint(0, degree))
    length = rng.choice([2, 2, 3, 4, max(len(moved), 1)])
    for start in range(0, len(moved) - length + 1, length):
        cycle = moved[start : start + length]
        for point, image in zip(cycle, cycle[1:] + cycle[:1], strict=True):
            images[point] = image
    return tuple(images)


@functools.cache
def _sample(seed):
    rng = random.Random(seed)
    degree = seed if seed < 3 else rng.randint(3, 7)
    generators = [random_permutation(rng, degree) for _ in range(rng.randint(1, 3))]
    if seed % 3 == 2 and degree in (4, 5):
        pairs = list(itertools.combinations(range(degree), 2))
        rng.shuffle(pairs)
        generators = [
            tuple(pairs.index(tuple(sorted((g[u], g[v])))) for u, v in pairs) for g in generators
        ]
        degree = len(pairs)
    return generators, degree, closure(generators, degree)


def sample_groups(count, most=720):
    """Pairs of a new group and the set of its elements."""
    small = (sample for sample in map(_sample, itertools.count()) if len(sample[2]) <= most)
    for generators, degree, elements in itertools.islice(small, count):
        yield PermutationGroup(generators, degree), elements


def as_tuples(group):
    return [tuple(g[point] for point in group.points) for g in group]


def images_of_set(elements, members):
    return {tuple(sorted(g[point] for point in members)) for g in elements}


def cycle_lengths(g):
    left, lengths = set(range(len(g))), []
    while left:
        point, length = min(left), 0
        while point in left:
            left.remove(point)
            point, length = g[point], length + 1
        lengths.append(length)
    return lengths


def burnside_subsets(elements, size):
    """The number of orbits on subsets, as the average number that an element fixes."""
    total = 0
    for g in elements:
        fixed = [1] + [0] * size
        for length in cycle_lengths(g):
            fixed = [n + (fixed[i - length] if i >= length else 0) for i, n in enumerate(fixed)]
        total += fixed[size]
    return total // len(elements)
