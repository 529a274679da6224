"""Sorting a stream into classes, in memory that grows with the classes alone."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from isowrap._base.arrays import IntArray, arange, zeros
from isowrap._graph.batch import Batch, Contents
from isowrap._graph.masks import Masks, Shape, graphs_of, joined
from isowrap._labeling.batches import class_keys, is_small
from isowrap._labeling.form_table import FormTable
from isowrap._labeling.forms import simple_forms
from isowrap._labeling.one_by_one import OneByOne
from isowrap._labeling.pipeline import Label, Part, Rules, Settings, labeled
from isowrap._runtime import jit
from isowrap.backends._batch import nauty_behind
from isowrap.backends._bitmask.backend import canonical_rows, canonize_all

# For each vertex of a small graph, nauty takes about as long as this many interpreted steps.
_NAUTY_STEPS = 4


class Sorted(NamedTuple):
    """Consecutive objects of a batch. An index counts all the objects of the stream."""

    batch: Batch
    start: int  # the place of the first
    base: int  # and its index
    firsts: IntArray  # for each, the index of the first object of its class

    @property
    def new(self) -> IntArray:
        """The places in the batch of the objects that start a class."""
        return self.start + np.flatnonzero(self.firsts == self.base + arange(len(self.firsts)))


class _Keys(NamedTuple):
    """What is equal exactly for isomorphic objects, by their places."""

    by_kernel: bool
    forms: list[Masks]
    places: list[int]
    others: list[bytes]
    large: dict[int, Any]  # the objects themselves, which may never need a labeling


def sorted_stream(xs: Iterable[Any], settings: Settings) -> Iterator[Sorted]:
    """All objects in order, with their classes."""
    classes = _Classes(settings)
    parts = labeled(xs, classes.plan, settings)
    return (found for part, keys in parts for found in classes.enter(part, keys))


class _Classes:
    """The classes so far.

    Under ``auto``, small graphs go to the bit-mask kernel, which is far quicker than nauty once it
    is machine code. Until then nauty has them, and at the change their classes are named anew.
    """

    def __init__(self, settings: Settings) -> None:
        backend = settings.rules.backend
        self._screens = backend.name == "auto" and not settings.is_parallel
        # A group may act on the names of the vertices, which masks do not have.
        self._makes_masks = settings.rules.group is None
        self._may_change = self._makes_masks and nauty_behind(backend) is not None
        # Even interpreted, the kernel is quicker than anything but nauty.
        self._plans_kernel = backend.name in ("auto", "bitmask") and not self._may_change
        self._count = 0
        self._tables: dict[Shape, FormTable] = {}
        self._others: dict[bytes, int] = {}
        self._large = OneByOne(settings.rules)

    def plan(self, contents: Contents) -> tuple[Contents, Label[_Keys]]:
        if self._makes_masks:
            contents = contents.with_masks()
        if self._may_change and contents.small and not self._plans_kernel:
            work = _NAUTY_STEPS * sum(masks.rows.size for masks in contents.small)
            self._plans_kernel = jit.is_compiled(canonize_all, work)
        return contents, functools.partial(_keys, self._plans_kernel, self._screens)

    def enter(self, part: Part, keys: _Keys) -> Iterator[Sorted]:
        if keys.by_kernel and self._may_change:
            self._tables = {shape: _renamed(table) for shape, table in self._tables.items()}
            self._may_change = False
        index, firsts = self._count, zeros(part.contents.size)
        self._count += len(firsts)
        for shape, places, forms in keys.forms:
            firsts[places] = self._table(shape).firsts(forms, index + places)
        indices = [index + place for place in keys.places]
        firsts[keys.places] = list(map(self._others.setdefault, keys.others, indices))
        if self._may_change:
            self._keep_members(part.contents, index, firsts)
        done = 0
        for place, x in keys.large.items():
            if place > done:
                yield Sorted(part.batch, part.start + done, index + done, firsts[done:place])
            with part.batch.blaming(part.start + place):
                firsts[place], done = self._large.first(x, index + place), place
        yield Sorted(part.batch, part.start + done, index + done, firsts[done:])

    def _table(self, shape: Shape) -> FormTable:
        return self._tables.get(shape) or self._tables.setdefault(shape, FormTable(shape))

    def _keep_members(self, contents: Contents, index: int, firsts: IntArray) -> None:
        """Classes that have no forms yet need a member in the table, to be named anew."""
        for shape, places, rows in contents.small:
            if shape.sort != "simple":
                is_new = firsts[places] == index + places
                self._table(shape).firsts(rows[is_new], index + places[is_new])


def _keys(by_kernel: bool, screens: bool, contents: Contents, rules: Rules) -> _Keys:
    forms, objects, large = [], {}, {}
    for place, x in zip(contents.places, contents.others, strict=True):
        if screens and not is_small(x):
            large[place] = x
        else:
            objects[place] = x
    for shape, places, rows in joined(contents.small):
        if by_kernel:
            forms.append(Masks(shape, places, canonical_rows(rows, shape.directed)))
        elif shape.sort == "simple":
            backend = nauty_behind(rules.backend) or rules.backend
            forms.append(Masks(shape, places, simple_forms(rows, backend)))
        else:
            objects.update(zip(places.tolist(), graphs_of(rows, shape.directed), strict=True))
    keys = class_keys(list(objects.values()), rules.backend) if objects else []
    return _Keys(by_kernel, forms, list(objects), keys, large)


def _renamed(table: FormTable) -> FormTable:
    """The classes so far, as the kernel names them."""
    members, indices = table.items()
    result = FormTable(table.shape)
    result.firsts(canonical_rows(members, table.shape.directed), indices)
    return result
