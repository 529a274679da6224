"""Of the children whose subsets lie in one orbit of the parent's group, one is kept."""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel, lowest_bit
from isowrap.backends._bitmask.refine import STRIDE
from isowrap.generate._engines.augmentation.screen import SIBLING, Broods

_LEADS, _FOLLOWS, _NO_ROOM = 1, 0, -1


class Group(NamedTuple):
    """A parent's group: the swaps of twins, and generators that keep twins in order.

    It acts on the vertices from `first` on, of which there are `points`. They are the slots; a
    digraph has two for each vertex, first for all arcs out of the new one, then for those into it.
    """

    first: int
    points: int
    twins: Ints
    generator_count: int
    generators: Ints  # STRIDE images each


class Orbit(NamedTuple):
    """A set of subsets that needs no clearing: a bucket counts only if its member points back."""

    room: int
    members: Ints
    bucket_of: Ints
    buckets: Ints  # 2 * room + 1 indices of members


@kernel
def mark_followers(group: Group, orbit: Orbit, broods: Broods, start: int, end: int) -> bool:
    """Mark each of these children as a SIBLING unless it leads; False if `orbit` is too small."""
    paired = 0  # the points that have a later twin
    for point in range(group.points):
        paired |= (group.twins[group.first + point] >> (group.first + point) > 1) << point
    for child in range(start, end if paired or group.generator_count else start):
        if broods.ties[child] > 0:
            subset = broods.subsets[child]
            standing = _LEADS if _takes_twins_in_order(group, paired, subset) else _FOLLOWS
            if standing == _LEADS and group.generator_count:
                standing = _standing(group, orbit, subset)
            if standing == _NO_ROOM:
                return False
            if standing == _FOLLOWS:
                broods.ties[child] = SIBLING
    return True


@inline_kernel
def _takes_twins_in_order(group: Group, paired: int, subset: int) -> bool:
    """Whether no point has less of the subset than its next twin; its first slot counts most."""
    seconds = subset >> group.points
    while paired:
        point = lowest_bit(paired)
        paired &= paired - 1
        vertex = group.first + point
        twin = point + 1 + lowest_bit(group.twins[vertex] >> (vertex + 1))
        share = 2 * (subset >> point & 1) + (seconds >> point & 1)
        if share < 2 * (subset >> twin & 1) + (seconds >> twin & 1):
            return False
    return True


@inline_kernel
def _standing(group: Group, orbit: Orbit, subset: int) -> int:
    """A subset leads if it is the least of its orbit."""
    size = _add(orbit, 0, subset)
    index = 0
    while index < size:
        for number in range(group.generator_count):
            image = _image(group, number, orbit.members[index])
            if image < subset:
                return _FOLLOWS
            if size == orbit.room:
                return _NO_ROOM
            size = _add(orbit, size, image)
        index += 1
    return _LEADS


@inline_kernel
def _image(group: Group, number: int, subset: int) -> int:
    image = 0
    while subset:
        slot = lowest_bit(subset)
        subset &= subset - 1
        shift = group.first - group.points * (slot >= group.points)
        image |= 1 << (group.generators[number * STRIDE + slot + shift] - shift)
    return image


@inline_kernel
def _add(orbit: Orbit, size: int, subset: int) -> int:
    bucket = subset % (2 * orbit.room + 1)
    while orbit.buckets[bucket] < size and orbit.bucket_of[orbit.buckets[bucket]] == bucket:
        if orbit.members[orbit.buckets[bucket]] == subset:
            return size
        bucket = (bucket or 2 * orbit.room + 1) - 1
    orbit.members[size], orbit.bucket_of[size], orbit.buckets[bucket] = subset, bucket, size
    return size + 1
