"""The kernel of a stage: it prepares and walks one object after another, and writes stabilizers."""

from typing import NamedTuple

from isowrap._runtime.jit import Ints, inline_kernel, kernel, unchecked
from isowrap.generate._engines.assignment.cosets import (
    DEPTH,
    IDLE,
    LEVELS,
    OPENED,
    SYMMETRIES,
    begin_search,
    enlarged_orbit,
    try_next_coset,
)
from isowrap.generate._engines.assignment.listed import NOBODY
from isowrap.generate._engines.assignment.preparation import (
    READY,
    SITES,
    SLOTS,
    Prepared,
    Sites,
    prepare,
)
from isowrap.generate._engines.assignment.walk import (
    PREFIX,
    STEPS,
    Result,
    Walk,
    assign,
    begin_walk,
    scope_of,
)
from isowrap.groups import _records as records
from isowrap.groups import _sifting as sifting

# The entries of `Stream.cursor`. The nodes before RUN_END are of the present object or done.
RUN_END, WRITTEN, RECORDED = range(3)
#: Besides those of `prepare`, what `refine` may return.
FINISHED, NEEDS_RECORDS = READY + 1, READY + 2
# Preparing an object counts as this many steps for each of its slots.
_STEPS_FOR_A_SLOT = 4


class Stream(NamedTuple):
    """Nodes, whose rows are in `Walk.prefixes`, and room for those of a later level."""

    size: int
    groups: Ints
    table: Ints
    stop: int  # the level to reach
    is_last_level: int  # if so the results are laid out, and else they are objects and prefixes
    with_groups: int
    cursor: Ints
    room: int
    found: Ints
    found_groups: Ints
    record_room: int
    records: Ints


class Layout(NamedTuple):
    """A finished row starts with `kept` words of the object, and each site adds to two words."""

    kept: int
    words: Ints  # two for each of `Sites`
    units: Ints
    origins: Ints  # what the value 0 adds


@kernel
def refine(
    rules: int,
    sites: Sites,
    layout: Layout,
    space: Prepared,
    walk: Walk,
    result: Result,
    stream: Stream,
) -> int:
    """Write descendants until the room or the walk's STEPS run out. Returns READY then."""
    sites, layout, stream = unchecked(sites), unchecked(layout), unchecked(stream)
    space, walk, result = unchecked(space), unchecked(walk), unchecked(result)
    cursor = stream.cursor
    while walk.cursor[STEPS] > 0 and cursor[WRITTEN] < stream.room:
        if walk.cursor[PREFIX] == cursor[RUN_END]:
            if cursor[RUN_END] == stream.size:
                return FINISHED
            status = _next_object(sites, layout, space, walk, result, stream)
            if status != READY:
                return status
        elif not _walk_on(rules, sites, space, walk, result, stream):
            return READY if cursor[WRITTEN] else NEEDS_RECORDS
    return READY


@inline_kernel
def _next_object(
    sites: Sites, layout: Layout, space: Prepared, walk: Walk, result: Result, stream: Stream
) -> int:
    """Prepare the object of the next node, and start its walk."""
    first, width = stream.cursor[RUN_END], walk.prefix_stride - walk.prefix_length
    for word in range(width):
        walk.row[word] = walk.prefixes[first * walk.prefix_stride + word]
    status = prepare(sites, space, walk.row, stream.table, stream.groups[first], walk.cursor[STEPS])
    if status == READY:
        count = space.state[SITES]
        walk.cursor[STEPS] -= _STEPS_FOR_A_SLOT * space.state[SLOTS]
        end = stream.cursor[RUN_END] = _end_of_run(walk, stream, first)
        walk.cursor[PREFIX] = end if walk.total > count * (walk.choices - 1) else first - 1
        _lay_out(sites, layout, space, walk, result, stream)
        begin_walk(space, walk, result, min(stream.stop, count))
    return status


@inline_kernel
def _end_of_run(walk: Walk, stream: Stream, first: int) -> int:
    """The first later node that belongs to another object."""
    for node in range(first + 1, stream.size):
        if stream.groups[node] != stream.groups[first]:  # an earlier stage may not show in the row
            return node
        for word in range(walk.prefix_stride - walk.prefix_length):
            if walk.prefixes[node * walk.prefix_stride + word] != walk.row[word]:
                return node
    return stream.size


@inline_kernel
def _lay_out(
    sites: Sites, layout: Layout, space: Prepared, walk: Walk, result: Result, stream: Stream
) -> None:
    """Write the row in which all values are 0, and where each site adds to it."""
    kept = layout.kept if stream.is_last_level else walk.prefix_stride - walk.prefix_length
    for word in range(result.width):
        padding = 0 if stream.is_last_level or word - kept < space.state[SITES] else walk.choices
        result.row[word] = walk.row[word] if word < kept else padding
    for site in range(min(space.state[SITES], stream.stop)):
        number = space.present[site]
        for side in range(2):
            word, unit = kept + site, side
            if stream.is_last_level:
                word, unit = kept + layout.words[2 * number + side], layout.units[2 * number + side]
                result.row[word] += layout.origins[2 * number + side]
            result.words[2 * site + side], result.units[2 * site + side] = word, unit
    for site in range(space.state[SITES]):
        walk.tails[site] = sites.tails[space.present[site]]
        walk.heads[site] = sites.heads[space.present[site]]


@inline_kernel
def _walk_on(
    rules: int, sites: Sites, space: Prepared, walk: Walk, result: Result, stream: Stream
) -> bool:
    """Write more descendants of the present object. False if a stabilizer might not fit."""
    cursor, width, room = stream.cursor, result.width, stream.room
    first, group = cursor[WRITTEN], stream.groups[cursor[RUN_END] - 1]
    needs_stabilizer = stream.is_last_level and stream.with_groups and group != records.TRIVIAL
    if needs_stabilizer:
        most = 2 * sites.vertices + space.chain.counts[sifting.LABELS]
        if records.generator_start(cursor[RECORDED], sites.vertices, most) > stream.record_room:
            return False
        room = first + 1
    scope = scope_of(space, walk, min(stream.stop, space.state[SITES]), cursor[RUN_END])
    listed, cosets, found = space.listed, space.searched, stream.found
    end = assign(rules, scope, walk, result, listed, cosets, found, first * width, room * width)
    cursor[WRITTEN] = end // width
    if stream.is_last_level:
        group = records.TRIVIAL
    if needs_stabilizer and cursor[WRITTEN] > first:
        group = _record_stabilizer(sites.vertices, space, walk, stream)
    for node in range(first, cursor[WRITTEN]):
        stream.found_groups[node] = group
    return True


@kernel
def _record_stabilizer(n: int, space: Prepared, walk: Walk, stream: Stream) -> int:
    """Record the elements that keep the present values, and return the group's name."""
    table, group, chain = stream.records, stream.cursor[RECORDED], space.chain
    first_vertex = space.state[SLOTS] - n
    records.begin_record(table, group)
    for vertex in range(n):
        twin, site = space.twins[vertex], space.own_site[vertex]
        is_alike = site == NOBODY or walk.values[site] == walk.values[space.own_site[twin]]
        table[group + records.TWINS + vertex] = twin if is_alike else vertex
        if first_vertex + vertex >= space.state[SITES]:
            records.add_factor(table, group, n, chain.sizes[first_vertex + vertex])
    for label in range(chain.counts[sifting.LABELS]):
        if chain.bases[label] >= space.state[SITES]:  # it moves no site
            start = 2 * label * space.state[SLOTS]
            records.add_generator(table, group, n, chain.rows, start, first_vertex)
    if space.whole.state[LEVELS]:
        _record_symmetries(n, space, walk, table, group)
    name, stream.cursor[RECORDED] = records.end_record(table, group, n, space.scratch)
    return name


@inline_kernel
def _record_symmetries(n: int, space: Prepared, walk: Walk, table: Ints, group: int) -> None:
    """Search all levels from the last up, and record the symmetries that enlarge an orbit."""
    cosets, slots = space.whole, space.state[SLOTS]
    symmetry, orbit_size = cosets.state[LEVELS] * slots, 1
    sifting.write_identity(cosets.orbits, 0, slots)
    begin_search(cosets, slots, cosets.state[LEVELS] - 1)
    while cosets.state[DEPTH] != IDLE:
        level, known = cosets.state[OPENED], cosets.state[SYMMETRIES]
        try_next_coset(cosets, slots, walk.values, space.state[SITES] - 1, walk.choices)
        walk.cursor[STEPS] -= 1
        if cosets.state[OPENED] != level:
            records.add_factor(table, group, n, orbit_size)
            orbit_size = 1
        elif cosets.state[SYMMETRIES] > known:
            size = enlarged_orbit(cosets, slots)
            if size:
                records.add_generator(table, group, n, cosets.products, symmetry, slots - n)
                orbit_size = size
