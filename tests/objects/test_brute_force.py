"""Every kind against all of its relabelings. ISOWRAP_TEST_SAMPLES asks for more objects."""

import functools
import os
import pickle
import random
from typing import NamedTuple

import pytest
from objects.models import MODELS

import isowrap as iw
from isowrap._objects.registry import encode

SAMPLES = int(os.environ.get("ISOWRAP_TEST_SAMPLES", 10))

pytestmark = pytest.mark.parametrize("model", MODELS, ids=repr)


class Case(NamedTuple):
    subject: object
    copy: object
    relabelings: set
    images: frozenset
    symmetries: set


def frozen(mapping):
    return frozenset(mapping.items())


@functools.cache
def cases(model):
    rng = random.Random(repr(model))
    found = []
    for _ in range(SAMPLES):
        x = model.draw(rng)
        relabelings = list(model.relabelings(x))
        images = [model.image(x, mapping) for mapping in relabelings]
        own = model.own(x)
        symmetries = {
            frozen(m) for m, image in zip(relabelings, images, strict=True) if image == own
        }
        choice = rng.randrange(len(images))
        copy = encode(x).relabeled(relabelings[choice])
        assert model.own(copy) == images[choice]
        found.append(Case(x, copy, set(map(frozen, relabelings)), frozenset(images), symmetries))
    return found


def test_classes(model, backend):
    objects = [x for case in cases(model) for x in (case.subject, case.copy)]
    expected = {}
    for index in range(len(objects)):
        expected.setdefault(cases(model)[index // 2].images, []).append(index)
    assert iw.classify(objects) == list(expected.values())


def test_group(model, backend):
    for case in cases(model):
        group = iw.automorphism_group(case.subject)
        assert group.order == len(case.symmetries)
        assert set(map(frozen, group)) == case.symmetries


def test_isomorphism_and_form(model, backend):
    for x, copy, relabelings, _, _ in cases(model):
        mapping = iw.isomorphism(x, copy)
        assert frozen(mapping) in relabelings
        assert model.image(x, mapping) == model.own(copy)
        result = iw.canonize(x)
        assert type(result.form) is type(x)
        assert frozen(result.labeling) in relabelings
        assert model.image(x, result.labeling) == model.own(result.form)
        assert result.form == iw.canonical_form(copy)
        assert iw.upgrade_certificate(result.certificate) == result.certificate


def test_equality_is_that_of_labeled_objects(model):
    objects = [x for case in cases(model) for x in (case.subject, case.copy)]
    described = [(x, model.own(x)) for x in objects]
    for a, own in described:
        assert [a == b for b in objects] == [own == other for _, other in described]
        restored = pickle.loads(pickle.dumps(a))
        assert restored == a
        assert hash(restored) == hash(a)
        assert len(repr(a)) < 80


def test_any_positions_give_an_allowed_relabeling(model):
    rng = random.Random(1)
    for case in cases(model):
        encoding = encode(case.subject)
        position = rng.sample(range(encoding.graph.n), encoding.graph.n)
        assert frozen(encoding.labeling(position)) in case.relabelings
