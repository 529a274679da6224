"""Schemas against brute force over all renamings."""

import pickle
import random

import pytest
from schema.random_types import Types

import isowrap as iw
from isowrap._objects.facts import layout


def cases(seed, values=8):
    rng = random.Random(seed)
    types = Types(rng)
    kind = types.any(rng.randint(1, 3))
    schema = iw.Schema(kind.hint, {name: sort.given for name, sort in types.used.items()})
    return rng, kind, schema, types.renamings(), [kind.draw(rng) for _ in range(values)]


def least(kind, value, renamings):
    return min(repr(kind.key(kind.rename(value, g))) for g in renamings)


def exactly(value):
    """What tells apart even the orders of dicts and bags, but not those of sets."""
    if isinstance(value, set | frozenset):
        return type(value), sorted(map(repr, map(exactly, value)))
    if isinstance(value, dict):
        return type(value), [(exactly(k), exactly(x)) for k, x in value.items()]
    if hasattr(value, "__dataclass_fields__"):
        return type(value), exactly(vars(value))
    is_sequence = hasattr(value, "__len__") and not isinstance(value, str)
    return (type(value), list(map(exactly, value))) if is_sequence else repr(value)


def check_forms(seed):
    rng, kind, schema, renamings, values = cases(seed)
    values += [kind.rename(value, rng.choice(renamings)) for value in values]
    found = {}
    for value in values:
        form, truth = schema.canonical_form(value), least(kind, value, renamings)
        assert least(kind, form, renamings) == truth
        answers = schema.certificate(value), exactly(form)
        assert found.setdefault(truth, answers) == answers
        assert schema.certificate(form) == answers[0]
    assert len({certificate for certificate, _ in found.values()}) == len(found)


def check_objects(seed, backend):
    rng, kind, schema, renamings, values = cases(seed, values=3)
    for value in values:
        g, x = rng.choice(renamings), schema(value)
        image = kind.rename(value, g)
        assert exactly(schema.relabel(value, g)) == exactly(image)
        assert exactly(schema.load(x)) == exactly(value)
        assert (schema(image) == x) == (kind.key(image) == kind.key(value))
        assert pickle.loads(pickle.dumps(x)) == x

        stable = iw.canonize(x, "stable")
        assert stable.certificate == schema.certificate(value)
        assert exactly(schema.load(stable.form)) == exactly(schema.canonical_form(value))
        assert kind.key(schema.load(stable.certificate)) == kind.key(schema.load(stable.form))

        result = iw.canonize(x, backend)
        assert iw.upgrade_certificate(result.certificate, backend="stable") == stable.certificate
        assert kind.key(schema.relabel(value, result.labeling)) == kind.key(
            schema.load(result.form)
        )
        mapping = iw.isomorphism(x, schema(image), backend=backend)
        assert kind.key(schema.relabel(value, mapping)) == kind.key(image)
        fixing = (h for h in renamings if kind.key(kind.rename(value, h)) == kind.key(value))
        order = len({tuple(map(h.get, x.points)) for h in fixing})
        assert result.group.order == stable.group.order == order


@pytest.mark.parametrize("block", range(8))
def test_forms_are_equal_for_exactly_the_symmetric_values(block):
    for seed in range(25 * block, 25 * block + 25):
        check_forms(seed)


@pytest.mark.parametrize("block", range(4))
def test_objects_agree_with_the_values(block):
    for seed in range(25 * block, 25 * block + 25):
        check_objects(seed, "auto")


def test_groups_that_are_too_large_to_list(monkeypatch):
    monkeypatch.setattr(layout, "_MOST_LISTED", 0)
    layout._shared.cache_clear()
    seeds = [seed for seed in range(150) if not cases(seed)[2]._layout.lists_groups]
    assert len(seeds) > 10
    for seed in seeds:
        check_forms(seed)
        check_objects(seed, "auto")
    layout._shared.cache_clear()


def test_cross_check_takes_them():
    objects = []
    for seed in range(30):
        _, _, schema, _, values = cases(seed, values=2)
        objects += map(schema, values)
    report = iw.cross_check(objects, ["stable", "native"])
    assert report.ok, report
