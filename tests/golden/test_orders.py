"""A search keeps the order of its results until its revision is raised; see orders.py."""

import pytest
from golden.cases import load
from golden.orders import FILE, SEARCHES, pinned

STORED = load(FILE)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_revision_keeps_its_order(name):
    revision, found = pinned(SEARCHES[name]())
    assert found == STORED[name][revision]
    assert {count for count, _ in STORED[name].values()} == {found[0]}
