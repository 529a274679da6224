"""What every family's tree must do."""

import pytest
from golden.orders import SEARCHES, as_text

import isowrap as iw
from isowrap.generate._search.search import plan_of
from isowrap.generate._search.tree import Tree

FLAT = ("classical", "vector orbits")


def texts(family, batches):
    return [as_text(x) for batch in batches if len(batch) for x in family.objects(batch)]


@pytest.mark.parametrize("name", SEARCHES)
def test_a_walk_gives_what_children_and_results_define(name):
    tree, family, *_ = plan_of(SEARCHES[name]())
    expected = texts(family, Tree.walk(tree, 0, tree.roots()))
    assert expected
    assert texts(family, tree.walk(0, tree.roots())) == expected
    assert tree.is_flat == name.endswith(FLAT)


def group_order(search, x):
    """By a labeling of the object, or of a structure under the search's group."""
    arguments = plan_of(search).call.arguments
    if "problem" in arguments:
        return iw.automorphism_group(arguments["problem"].structure(x)).order
    if not isinstance(x, tuple | dict):
        return iw.automorphism_group(x).order
    group = arguments.get("symmetry") or arguments.get("group") or arguments["x"]
    if not isinstance(group, iw.groups.PermutationGroup):
        group = iw.automorphism_group(group)
    if "weight" in arguments:
        x = dict(zip(group.points, x[0], strict=True))
    value = {point: str(color) for point, color in x.items()} if isinstance(x, dict) else set(x)
    return iw.automorphism_group(iw.Structure(value, group.points), group=group).order


@pytest.mark.parametrize("name", SEARCHES)
def test_each_result_has_the_order_of_its_group(name):
    search = SEARCHES[name]()
    plan = plan_of(search)
    batches = list(filter(len, plan.results(plan.frontier())))
    for some in (batches[0][:4], batches[-1][-4:]):
        expected = [group_order(search, x) for x in plan.family.objects(some)]
        assert list(plan.family.group_orders(some)) == expected
