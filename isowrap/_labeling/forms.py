"""Canonical forms of many objects, among which simple graphs stay bit masks throughout."""

import numpy as np

from isowrap._base.arrays import IntArray, arange, zeros
from isowrap._graph.batch import Contents
from isowrap._graph.colored import GraphBatch
from isowrap._graph.masks import Masks, edges_of, graphs_of, relabeled
from isowrap._labeling.canonical import canonical_form
from isowrap._labeling.pipeline import Rules
from isowrap.backends import Backend
from isowrap.backends._auto import STRAIGHT_VERTICES
from isowrap.backends._batch import labelings, nauty_behind


def canonical_forms(contents: Contents, rules: Rules) -> Contents:
    """Each object as `canonical_form` gives it."""
    small, objects = [], dict(zip(contents.places, contents.others, strict=True))
    for shape, places, rows in contents.small:
        if shape.sort == "simple":
            straight = shape.n <= STRAIGHT_VERTICES and nauty_behind(rules.backend)
            small.append(Masks(shape, places, simple_forms(rows, straight or rules.backend)))
        else:
            objects.update(zip(places.tolist(), graphs_of(rows, shape.directed), strict=True))
    ascending = sorted(objects)
    forms = [canonical_form(objects[place], backend=rules.backend) for place in ascending]
    return Contents(contents.size, small, ascending, forms)


def simple_forms(rows: IntArray, backend: Backend) -> IntArray:
    """The rows of simple graphs, as the backend orders their vertices."""
    count, n = rows.shape
    owners, pairs = edges_of(rows, directed=False)
    graphs = GraphBatch(arange(count + 1) * n, pairs + n * owners[:, np.newaxis], zeros(count * n))
    return relabeled(rows, labelings(graphs, backend).reshape(count, n))
