"""Objects are written in one order, however the search is run."""

import pytest
from golden.orders import WITH_METHODS

from isowrap import generate as gen
from isowrap import groups
from isowrap.generate._search import running
from isowrap.generate._search.plan import Task
from isowrap.generate._search.running import Output, run
from isowrap.generate._search.search import plan_of

SEARCHES = {
    f"{name} by {method}": lambda make=make, method=method: make(method=method)
    for name, make in WITH_METHODS.items()
    for method in (None, "augmentation", "orderly", "classical")
} | {
    "linear codes": lambda: gen.linear_codes(4, 2),
    "ternary codes": lambda: gen.linear_codes(7, 3, q=3),
    "codes by another backend": lambda: gen.linear_codes(6, 3, backend="native"),
    "lengthened codes": lambda: gen.linear_codes(13, 8, 4),
    "latin squares": lambda: gen.latin_squares(6),
    "quasigroups": lambda: gen.latin_squares(4, "isomorphism"),
    "part": lambda: gen.linear_codes(8, 3).part(1, 2),
    "subsets": lambda: gen.subsets(groups.dihedral_group(12), 5),
    "colorings": lambda: gen.colorings(groups.cyclic_group(6), 3),
    "vectors": lambda: gen.vector_orbits(groups.cyclic_group(9), 4),
}


class Collected(Output):
    data = b""

    def write(self, data):
        self.data += data


def lines(family, results):
    rows = results.tolist() if hasattr(results, "tolist") else results
    return "".join(f"{as_text(row)}\n" for row in rows).encode()


def as_text(row):
    if hasattr(row, "generator"):
        return row.generator.tolist()
    return [entry for entry in row if entry >= 0]  # without the padding


def written(plan, **options):
    output = Collected()
    run(plan, Task(encode=lines), output=output, **options)
    return output.data


@pytest.mark.parametrize("name", SEARCHES)
def test_pieces_of_any_size_keep_the_order(name, tmp_path):
    for width in (3, 20, 1000):
        plan = plan_of(SEARCHES[name]())
        plan.tree.width = width
        plain = written(plan)
        assert plain or name == "part"
        assert written(plan, journal=tmp_path / str(width)) == plain


def test_pieces_that_are_split_for_their_size_keep_the_order(monkeypatch):
    monkeypatch.setattr(running, "_MOST_BYTES", 40)
    plan = plan_of(gen.linear_codes(7, 3, q=3))
    plan.tree.width = 20
    assert written(plan, jobs=2) == written(plan)


def test_latin_squares_of_order_7():
    plan = plan_of(gen.latin_squares(7))
    plain = written(plan)
    assert plain.count(b"\n") == 564
    assert written(plan, jobs=2) == plain
