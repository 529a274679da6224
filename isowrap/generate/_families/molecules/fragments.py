"""Fragments that are required or forbidden, from the argument to their copies in a skeleton.

The skeleton is searched once. A copy is then a few masks for each layer: the sites that it needs
one, two and three tokens on, and those on which it can bear no more. A branch ends as soon as a
required fragment has no copy left, or a forbidden one is complete.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

from isowrap._base.checks import is_mol, shown, warn
from isowrap._objects.molecule import NUMBERS, Molecule
from isowrap._objects.molecule.molecule import arguments_of, parts_of
from isowrap._runtime import deadline
from isowrap._runtime.jit import Ints, flat, inline_kernel, kernel, lowest_bit, popcount, tables
from isowrap.errors import InputError, UnsupportedTypeError
from isowrap.generate._families.molecules.recipe import (
    MOST_NEIGHBORS,
    SITES,
    TERMINAL,
    Recipe,
    Skeleton,
)
from isowrap.generate._masks.bits import ANY
from isowrap.generate._masks.rows import check_width

# The demand that forbidden patterns serve. Each required fragment is a demand from 1 on.
_FORBIDDEN = 0
_NO_PLACE = -1
# The aromatic atoms that have a double bond unless their valence is spent already. One that exceeds
# a valence of 3 has 5, as in pyridine oxide.
_AROMATIC_VALENCES = {"C": 4, "Si": 4, "B": 3, "N": 3, "P": 3, "As": 3}

Bonds: TypeAlias = tuple[tuple[int, int, int], ...]
FAILED, TOO_MANY = -1, -2
# A copy starts with its demand, and the last layer that matters to it.
_DEMAND, _LAST, _LAYERS = range(3)
_ONES, _TWOS, _THREES, _EXACT, _MASKS = range(5)
_STEPS_FOR_A_WORD = 16


class Fragment(NamedTuple):
    """Atoms, and their bonds in each Kekulé form."""

    elements: tuple[str, ...]
    forms: tuple[Bonds, ...]

    @property
    def raised(self) -> int:
        """The fewest tokens that its multiple bonds take."""
        return min(sum(order - 1 for *_, order in bonds) for bonds in self.forms)

    def __str__(self) -> str:
        bonds = (f"{u}{' -=#'[order]}{v}" for u, v, order in self.forms[0])
        return f"<{' '.join([*self.elements, *bonds])}>"


class Patterns(NamedTuple):
    """Each form of each fragment. Its *places* are the atoms that must lie in the skeleton."""

    size: int
    required: int  # the number of those demands
    # By pattern:
    demands: Ints
    first_place: Ints
    first_need: Ints
    # By place:
    linked: Ints  # the earlier places of its pattern that are its neighbors
    twin: Ints  # the last earlier place that a symmetry swaps with it alone, or _NO_PLACE
    most_degree: Ints
    full_degree: Ints  # at which the fragment leaves it no valence
    # By need, which is a number of tokens on a vertex or an edge:
    layers: Ints
    places: Ints
    others: Ints  # the other end, or _NO_PLACE
    tokens: Ints


class _Pattern(NamedTuple):
    linked: list[int]
    twin: list[int]
    most_degree: list[int]
    full_degree: list[int]
    needs: list[tuple[int, int, int, int]]


def read_fragments(name: str, value: Any) -> tuple[Fragment, ...]:
    """An argument that is one fragment, or a collection of them."""
    if value is None:
        return ()
    given = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if name == "require":
        check_width("required fragments", len(given), 61)
    return tuple(_fragment(f"{name}[{index}]", each) for index, each in enumerate(given))


def _fragment(name: str, value: Any) -> Fragment:
    # SMILES needs the hydrogen of an aromatic [nH], so only other atoms show this mistake.
    atom = re.search(r"\[[A-Z][a-z]?H\d*]", value) if isinstance(value, str) else None
    if isinstance(value, str) and not re.search(r"\[[^]]*[+-]", value):
        value = _neutral(Molecule(value))
    elif isinstance(value, str) or is_mol(value):
        value = Molecule(value)
    if not isinstance(value, Molecule):
        raise UnsupportedTypeError(f"{name} must be a Molecule or SMILES, not {shown(value)}")
    if objection := _objection(value):
        raise InputError(f"{name} {objection}")
    if not (forms := tuple(_kekule_forms(value))):
        raise InputError(f"{name} is aromatic, but has no Kekulé form")
    if atom:
        warn(f"{name} has {atom[0]}, but hydrogens are ignored, so it matches with any number")
    return Fragment(value.elements, forms)


def _neutral(molecule: Molecule) -> Molecule:
    """Without the charges that RDKit makes of a bond at a high valence, as in ``CN(=O)=O``."""
    given = arguments_of(parts_of(molecule))
    if not (charges := given.pop("charges", None)):
        return molecule
    given["bonds"] = [(u, v, k + (charges[u] * charges[v] < 0)) for u, v, k in molecule.bonds]
    return Molecule(**given)


def _objection(molecule: Molecule) -> str | None:
    if not molecule.elements:
        return "has no atoms, so every molecule contains it"
    if "*" in molecule.elements:
        return "has a wildcard atom; give a fragment for each element"
    if "H" in molecule.elements:
        return "has hydrogen as an atom, but fragments are matched without their hydrogens"
    parts = parts_of(molecule)
    if any(atom.charge or atom.isotope for atom in parts.atoms):
        return "has a charge or an isotope, but these molecules have none"
    if parts.marks:
        return "has stereochemistry, but constitutional isomers have none"
    if any(order not in (1, 1.5, 2, 3) for *_, order in molecule.bonds):
        return "has a bond that is not single, double, triple or aromatic"
    return None


def _kekule_forms(molecule: Molecule) -> Iterator[Bonds]:
    aromatic = [(u, v) for u, v, order in molecule.bonds if order == 1.5]
    spent = list(molecule.hydrogens)
    for u, v, order in molecule.bonds:
        spent[u], spent[v] = spent[u] + int(order), spent[v] + int(order)
    valences = [_AROMATIC_VALENCES.get(element, 0) for element in molecule.elements]
    valences = [5 if (x, used) == (3, 4) else x for x, used in zip(valences, spent, strict=True)]
    lacking = frozenset(v for pair in aromatic for v in pair if spent[v] < valences[v])
    stack: list[tuple[frozenset[int], tuple[tuple[int, int], ...]]] = [(lacking, ())]
    while stack:
        deadline.check()
        left, doubles = stack.pop()
        if left:
            pairs = (pair for pair in aromatic if min(left) in pair and left.issuperset(pair))
            stack += [(left.difference(pair), (*doubles, pair)) for pair in pairs]
        else:
            yield tuple((u, v, int(order) + ((u, v) in doubles)) for u, v, order in molecule.bonds)


def patterns_of(
    recipe: Recipe,
    atoms: Mapping[str, int],
    require: Iterable[Fragment],
    forbid: Iterable[Fragment],
) -> Patterns:
    """The tables. A form that the formula has no room for is left out, and so never matches."""
    demands = [*enumerate(require, 1), *((_FORBIDDEN, fragment) for fragment in forbid)]
    found = [
        (demand, pattern)
        for demand, (elements, forms) in demands
        for form in (forms if Counter(elements) <= Counter(atoms) else ())
        if (pattern := _pattern(recipe, elements, form))
    ]
    needs = [need for _, pattern in found for need in pattern.needs]
    return Patterns(
        len(found),
        max((demand for demand, _ in demands), default=0),
        flat([demand for demand, _ in found]),
        flat([0, *accumulate(len(pattern.linked) for _, pattern in found)]),
        flat([0, *accumulate(len(pattern.needs) for _, pattern in found)]),
        flat([mask for _, pattern in found for mask in pattern.linked]),
        flat([place for _, pattern in found for place in pattern.twin]),
        flat([degree for _, pattern in found for degree in pattern.most_degree]),
        flat([degree for _, pattern in found for degree in pattern.full_degree]),
        *(flat([need[column] for need in needs]) for column in range(4)),
    )


def _pattern(recipe: Recipe, elements: tuple[str, ...], bonds: Bonds) -> _Pattern | None:
    """A terminal atom without a bond is dropped, since the formula has enough of them."""
    layers = [list(recipe.numbers).index(NUMBERS[element]) for element in elements]
    orders: list[dict[int, int]] = [{} for _ in elements]
    for u, v, order in bonds:
        orders[u][v] = orders[v][u] = order
    inner = [v for v, layer in enumerate(layers) if recipe.kinds[layer] != TERMINAL]
    for atom, layer in enumerate(layers):
        is_stranded = atom not in inner and not orders[atom].keys() <= set(inner)
        if is_stranded or sum(orders[atom].values()) > recipe.valences[layer]:
            return None
    pattern, placed = _Pattern([], [], [], [], []), list[int]()
    for place in range(len(inner)):
        left = (v for v in inner if v not in placed)
        atom = max(left, key=lambda v: (len(orders[v].keys() & set(placed)), len(orders[v])))
        own = orders[atom]
        links = [(placed.index(other), own[other]) for other in own if other in placed]
        hanging = Counter(layers[other] for other in own if other not in inner)
        unspent = recipe.valences[layers[atom]] - sum(own.values()) + len(own)
        pattern.linked.append(sum(1 << other for other, _ in links))
        twins = (
            index
            for index, x in enumerate(placed)
            if layers[x] == layers[atom]
            and all(
                orders[x].get(v) == own.get(v) for v in range(len(elements)) if v not in (x, atom)
            )
        )
        pattern.twin.append(max(twins, default=_NO_PLACE))
        pattern.most_degree.append(min(unspent, MOST_NEIGHBORS) - hanging.total())
        pattern.full_degree.append(unspent - hanging.total())
        named = range(min(layers[atom] + 1, recipe.base_layer))
        pattern.needs.extend((x, place, _NO_PLACE, int(x == layers[atom])) for x in named)
        pattern.needs.extend((recipe.bond_layer, place, other, x - 1) for other, x in links)
        pattern.needs.extend((x, place, _NO_PLACE, count) for x, count in hanging.items())
        placed.append(atom)
    return pattern


class Copies(NamedTuple):
    room: int
    words: Ints
    starts: Ints  # those that are still possible are moved to the front
    completing: Ints  # by demand
    # By place:
    vertices: Ints
    untried: Ints
    unused: Ints


def new_copies(room: int) -> Copies:
    return Copies(room, *tables(room, room // 8, *[SITES] * 4))


@kernel
def list_copies(recipe: Recipe, skeleton: Skeleton, patterns: Patterns, copies: Copies) -> int:
    """How many copies there are; or FAILED if the skeleton will not do, or TOO_MANY."""
    count, met, steps = 0, 0, _STEPS_FOR_A_WORD * copies.room
    stride = _LAYERS + _MASKS * recipe.layers
    for pattern in range(patterns.size):
        demand = patterns.demands[pattern]  # they come in order, and _FORBIDDEN last
        if popcount(met >> 1) < (patterns.required if demand == _FORBIDDEN else demand - 1):
            return FAILED
        first = patterns.first_place[pattern]
        places = patterns.first_place[pattern + 1] - first
        depth, is_fresh, copies.unused[0] = 0, True, (1 << recipe.n) - 1
        while depth >= 0:
            steps -= 1
            if steps < 0 or (count + 1) * stride > copies.room:
                return TOO_MANY
            if depth == places:
                start = copies.starts[count] = count * stride
                if _write_copy(recipe, skeleton, patterns, copies, pattern, start):
                    if demand == _FORBIDDEN and copies.words[start + _LAST] < 0:
                        return FAILED
                    count, met = count + 1, met | 1 << demand
                depth, is_fresh = depth - 1, False
            elif is_fresh:
                copies.untried[depth] = _candidates(skeleton, patterns, copies, first, depth)
                is_fresh = False
            elif copies.untried[depth]:
                vertex = copies.vertices[depth] = lowest_bit(copies.untried[depth])
                copies.untried[depth] ^= 1 << vertex
                if popcount(skeleton.rows[vertex]) <= patterns.most_degree[first + depth]:
                    copies.unused[depth + 1] = copies.unused[depth] ^ 1 << vertex
                    depth, is_fresh = depth + 1, True
            else:
                depth -= 1
    return count if popcount(met >> 1) == patterns.required else FAILED


@inline_kernel
def _candidates(
    skeleton: Skeleton, patterns: Patterns, copies: Copies, first: int, depth: int
) -> int:
    candidates, linked = copies.unused[depth], patterns.linked[first + depth]
    while linked:
        candidates &= skeleton.rows[copies.vertices[lowest_bit(linked)]]
        linked &= linked - 1
    if patterns.twin[first + depth] != _NO_PLACE:  # swapping twins gives the same copy
        candidates &= -2 << copies.vertices[patterns.twin[first + depth]]
    return candidates


@inline_kernel
def _write_copy(
    recipe: Recipe, skeleton: Skeleton, patterns: Patterns, copies: Copies, pattern: int, start: int
) -> bool:
    """False if the skeleton leaves too few tokens for the multiple bonds."""
    words, last, raised, full = copies.words, -1, 0, 0
    first = patterns.first_place[pattern]
    for place in range(patterns.first_place[pattern + 1] - first):
        degree = popcount(skeleton.rows[copies.vertices[place]])
        full |= (degree == patterns.full_degree[first + place]) << place
    for word in range(_MASKS * recipe.layers):
        words[start + _LAYERS + word] = 0
    for need in range(patterns.first_need[pattern], patterns.first_need[pattern + 1]):
        layer, tokens = patterns.layers[need], patterns.tokens[need]
        site, masks = copies.vertices[patterns.places[need]], start + _LAYERS + _MASKS * layer
        matters = skeleton.sizes[layer] > 0
        if patterns.others[need] != _NO_PLACE:
            site = skeleton.edge_of[site * SITES + copies.vertices[patterns.others[need]]]
            raised += tokens
            # A single bond at a full atom stays single, so the elements may decide the copy.
            ends = 1 << patterns.places[need] | 1 << patterns.others[need]
            matters &= (tokens > 0) | (ends & full == 0)
        for plane in range(min(tokens, 3)):
            words[masks + plane] |= 1 << site
        if recipe.kinds[layer] != TERMINAL:
            words[masks + _EXACT] |= 1 << site
        if matters:
            last = max(last, layer)
    words[start + _DEMAND], words[start + _LAST] = patterns.demands[pattern], last
    return raised <= skeleton.sizes[recipe.bond_layer]


@inline_kernel
def _compared(words: Ints, masks: int, ones: int, twos: int, threes: int) -> tuple[int, int, int]:
    """The sites with too many tokens for a copy, those with too few, and how many are missing."""
    first, second = words[masks + _ONES], words[masks + _TWOS]
    excess = words[masks + _EXACT] & (ones & ~first | twos & ~second)
    first, second, third = first & ~ones, second & ~twos, words[masks + _THREES] & ~threes
    return excess, first | second | third, popcount(first) + popcount(second) + popcount(third)


@kernel
def surviving(
    copies: Copies, count: int, required: int, layer: int, ones: int, twos: int, threes: int
) -> int:
    """How many of the first copies agree with the tokens of a layer, or FAILED."""
    kept = met = 0
    for index in range(count):
        start = copies.starts[index]
        excess, lacking, _ = _compared(
            copies.words, start + _LAYERS + _MASKS * layer, ones, twos, threes
        )
        if not excess | lacking:
            demand = copies.words[start + _DEMAND]
            if demand == _FORBIDDEN and copies.words[start + _LAST] <= layer:
                return FAILED
            copies.starts[index], copies.starts[kept] = copies.starts[kept], start
            kept, met = kept + 1, met | 1 << demand
    return kept if popcount(met >> 1) == required else FAILED


@kernel
def fitting_sites(
    copies: Copies, count: int, required: int, layer: int, left: int, ones: int, twos: int,
    threes: int,
) -> tuple[int, int]:  # fmt: skip
    """The sites for the next of the tokens `left` in a layer, given that sites never decrease.

    First those that leave each required fragment a copy, then those that leave a forbidden one.
    """
    for demand in range(required + 1):
        copies.completing[demand] = 0
    for index in range(count):
        start = copies.starts[index]
        masks = start + _LAYERS + _MASKS * layer
        excess, lacking, missing = _compared(copies.words, masks, ones, twos, threes)
        first = lacking & -lacking
        sites = first | (first - 1 & ~copies.words[masks + _EXACT]) * (missing < left)
        is_possible = (missing <= left) & (excess == 0)
        copies.completing[copies.words[start + _DEMAND]] |= sites * is_possible
    fitting = ANY
    for demand in range(1, required + 1):
        fitting &= copies.completing[demand]
    return fitting, copies.completing[_FORBIDDEN]
