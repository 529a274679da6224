"""Rows as lines of SMILES.

The isomers of one skeleton share a *template*: its line, with a blank wherever a token may add a
character. So a line costs a few stores, and one pass that drops the blanks.
"""

from typing import NamedTuple

import numpy as np

from isowrap._objects.molecule import SYMBOLS
from isowrap._objects.molecule.smiles import PLAIN_VALENCES
from isowrap._runtime import deadline, jit
from isowrap._runtime.jit import (
    Bytes,
    Ints,
    flat,
    inline_kernel,
    kernel,
    lowest_bit,
    named_tables,
    popcount,
    unchecked,
)
from isowrap.generate._families.molecules.recipe import (
    BOND,
    MOST_NEIGHBORS,
    SITES,
    TERMINAL,
    TOKENS,
    Recipe,
    Skeleton,
    has_skeleton,
    new_skeleton,
    read_skeleton,
    site_of,
)
from isowrap.generate._search.tree import Rows

_OPEN, _CLOSE, _DOUBLE, _TRIPLE, _PERCENT, _ZERO, _NEWLINE = b"()=#%0\n"
_VARIANTS = MOST_NEIGHBORS + 1
_MOST_BYTES, _ROWS_INTERPRETED = 1 << 23, 512


class Spelling(NamedTuple):
    """Texts as words, with the first character in the lowest byte."""

    # By layer and hydrogens. A terminal atom has none, and with 1 it is in parentheses.
    texts: Ints
    shows_hydrogens: int
    atom_width: int
    terminal_width: int
    terminals: int


class Template(NamedTuple):
    blank: Ints
    line: Ints
    bond_at: Ints  # by edge
    # By vertex:
    atom_at: Ints
    last_terminal_at: Ints  # the others come before it
    parent: Ints
    children: Ints
    last_child: Ints
    # By vertex, for one molecule:
    layer: Ints
    hydrogens: Ints
    terminals: Ints
    order: Ints  # the vertices as they are written
    ring: Ints  # by edge, the number that closes it


def smiles_lines(recipe: Recipe, rows: Rows) -> bytes:
    """A line for each row."""
    spelling = _spelling(recipe)
    around = spelling.atom_width + 2 + spelling.terminal_width * min(spelling.terminals, 4)
    size = recipe.n * around + 7 * recipe.bonds + 2
    sizes = dict.fromkeys(Template._fields, SITES) | {"blank": size, "line": size}
    tables, parts = (new_skeleton(recipe), Template(**named_tables(sizes))), []
    while len(rows):
        deadline.check()
        is_compiled = jit.is_compiled(write_smiles, len(rows) * size)
        count = min(_MOST_BYTES // size if is_compiled else _ROWS_INTERPRETED, len(rows))
        text = np.empty(count * size, np.uint8)
        end = jit.run(write_smiles, 0, recipe, spelling, *tables, flat(rows[:count]), count, text)
        parts.append(text[:end].tobytes())
        rows = rows[count:]
    return b"".join(parts)


def _spelling(recipe: Recipe) -> Spelling:
    texts, atoms, terminals, shows_hydrogens = [], [""], [""], False
    for kind, valence, number in zip(recipe.kinds, recipe.valences, recipe.numbers, strict=True):
        own = [_atom(SYMBOLS[number], int(valence), count) for count in range(_VARIANTS)]
        if kind == TERMINAL:
            own[1] = f"({own[0]})"
            terminals.append(own[1])
        elif kind != BOND:
            atoms += own
            shows_hydrogens |= len(set(own)) > 1
        texts += [int.from_bytes(text.encode(), "little") for text in own]
    count = int(np.sum(recipe.sizes, where=np.equal(recipe.kinds, TERMINAL)))
    widths = max(map(len, atoms)), max(map(len, terminals))
    return Spelling(flat(texts), int(shows_hydrogens), *widths, count)


def _atom(symbol: str, valence: int, hydrogens: int) -> str:
    implied = PLAIN_VALENCES.get(symbol, ())
    if valence in (implied[:1] if hydrogens else implied):
        return symbol
    return f"[{symbol}{'H' * (hydrogens > 0)}{hydrogens if hydrogens > 1 else ''}]"


@kernel
def write_smiles(
    recipe: Recipe, spelling: Spelling, skeleton: Skeleton, template: Template, rows: Ints,
    count: int, text: Bytes,
) -> int:  # fmt: skip
    """Write the lines of so many rows, and return their length."""
    recipe, spelling, skeleton = unchecked(recipe), unchecked(spelling), unchecked(skeleton)
    template, rows, text = unchecked(template), unchecked(rows), unchecked(text)
    end = size = 0
    for index in range(count):
        offset = index * recipe.width
        if not size or not has_skeleton(recipe, skeleton, rows, offset):
            read_skeleton(recipe, skeleton, rows, offset)
            _search_depth_first(recipe.n, skeleton, template)
            size = _write_template(recipe, spelling, skeleton, template)
        _fill_in(recipe, spelling, skeleton, template, rows, offset)
        for at in range(size):
            character = text[end] = template.line[at]
            template.line[at] = template.blank[at]
            end += character != 0
    return end


@inline_kernel
def _search_depth_first(n: int, skeleton: Skeleton, template: Template) -> None:
    """Start at a leaf and visit leaves first, so that few atoms are in parentheses."""
    leaves = 0
    for vertex in range(n):
        leaves |= (popcount(skeleton.rows[vertex]) == 1) << vertex
        template.children[vertex] = 0
    vertex = template.order[0] = lowest_bit(leaves) if leaves else 0
    unseen, template.parent[vertex] = (1 << n) - 1 ^ 1 << vertex, vertex
    for place in range(1, n):
        while not skeleton.rows[vertex] & unseen:
            vertex = template.parent[vertex]
        onward = skeleton.rows[vertex] & unseen
        child = template.order[place] = lowest_bit(onward & leaves or onward)
        template.parent[child], template.last_child[vertex] = vertex, child
        template.children[vertex] |= 1 << child
        vertex, unseen = child, unseen ^ 1 << child


@inline_kernel
def _put(line: Ints, at: int, width: int, word: int) -> int:
    line[at] = word & 255  # mostly all that there is
    for place in range(1, width):
        line[at + place] = word >> 8 * place & 255
    return at + width


@kernel
def _write_template(
    recipe: Recipe, spelling: Spelling, skeleton: Skeleton, template: Template
) -> int:
    blank, at, written, rings = template.blank, 0, 0, 0
    base = spelling.texts[recipe.base_layer * _VARIANTS]
    for place in range(recipe.n):
        vertex = template.order[place]
        parent = template.parent[vertex]
        if place:
            blank[at] = _CLOSE
            at += template.children[parent] & written != 0
            blank[at] = _OPEN
            at += template.last_child[parent] != vertex
            at = _leave_bond(recipe, skeleton, template, at, vertex, parent)
        template.atom_at[vertex], written = at, written | 1 << vertex
        at = _put(blank, at, spelling.atom_width, base)
        others = skeleton.rows[vertex] & ~template.children[vertex] & ~(1 << parent)
        while others:
            edge = skeleton.edge_of[vertex * SITES + lowest_bit(others)]
            if written & others & -others:
                at = _leave_bond(recipe, skeleton, template, at, vertex, lowest_bit(others))
            else:
                rings = template.ring[edge] = rings + 1
            at, others = _put_ring(blank, at, template.ring[edge]), others & (others - 1)
        for _ in range(min(spelling.terminals, MOST_NEIGHBORS - popcount(skeleton.rows[vertex]))):
            template.last_terminal_at[vertex] = at
            at = _put(blank, at, spelling.terminal_width, 0)
    blank[at] = _NEWLINE
    for place in range(at + 1):
        template.line[place] = blank[place]
    return at + 1


@inline_kernel
def _leave_bond(
    recipe: Recipe, skeleton: Skeleton, template: Template, at: int, tail: int, head: int
) -> int:
    """Leave a blank for an edge, if it can become a multiple bond."""
    template.bond_at[skeleton.edge_of[tail * SITES + head]], template.blank[at] = at, 0
    degree = max(popcount(skeleton.rows[tail]), popcount(skeleton.rows[head]))
    is_open = degree < recipe.valences[recipe.base_layer]
    return at + (is_open & (skeleton.sizes[recipe.bond_layer] > 0))


@inline_kernel
def _put_ring(line: Ints, at: int, number: int) -> int:
    if number < 10:
        return _put(line, at, 1, _ZERO + number)
    return _put(line, at, 3, _PERCENT | (_ZERO + number // 10) << 8 | (_ZERO + number % 10) << 16)


@inline_kernel
def _fill_in(
    recipe: Recipe, spelling: Spelling, skeleton: Skeleton, template: Template, rows: Ints,
    offset: int,
) -> None:  # fmt: skip
    line = template.line
    for vertex in range(recipe.n if spelling.shows_hydrogens or spelling.terminals else 0):
        template.layer[vertex], template.terminals[vertex] = recipe.base_layer, 0
        template.hydrogens[vertex] = -popcount(skeleton.rows[vertex])
    for token in range(skeleton.counts[TOKENS]):
        site, layer = site_of(recipe, rows, offset, token), skeleton.layers[token]
        if layer < recipe.base_layer:
            template.layer[site], text = layer, spelling.texts[layer * _VARIANTS]
            _put(line, template.atom_at[site], spelling.atom_width, text)
        elif layer == recipe.bond_layer:
            at = template.bond_at[site]
            line[at] = _DOUBLE + (_TRIPLE - _DOUBLE) * (line[at] != 0)
            if spelling.shows_hydrogens:
                template.hydrogens[skeleton.tails[site]] -= 1
                template.hydrogens[skeleton.heads[site]] -= 1
        else:
            _put_terminal(spelling, template, layer, site)
    for vertex in range(recipe.n if spelling.shows_hydrogens else 0):
        layer = template.layer[vertex]
        variant = layer * _VARIANTS + recipe.valences[layer] + template.hydrogens[vertex]
        _put(line, template.atom_at[vertex], spelling.atom_width, spelling.texts[variant])


@inline_kernel
def _put_terminal(spelling: Spelling, template: Template, layer: int, vertex: int) -> None:
    earlier, width = template.terminals[vertex], spelling.terminal_width
    text = spelling.texts[layer * _VARIANTS + (earlier | template.children[vertex] != 0)]
    _put(template.line, template.last_terminal_at[vertex] - earlier * width, width, text)
    template.terminals[vertex] += 1
    template.hydrogens[vertex] -= 1
