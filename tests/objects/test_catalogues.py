"""Public catalogues, whose classes and group orders are known."""

import csv
import os
from collections import Counter

import pytest

import isowrap as iw

READINGS = {
    "brec": {},
    "codes": {"kind": "linear-code", "equivalence": "permutation"},
    "designs": {"kind": "set-system"},
    "hadamard": {"kind": "hadamard"},
    "latin-squares": {"kind": "latin-square", "equivalence": "main"},
    "srg": {},
}
# These take seconds each, so they run only when ISOWRAP_TEST_SLOW is set.
SLOW = ("had.108", "had.200", "hadamard_92", "latin_mc7", "sr351668")


def reproduce(data, folder):
    with open(data / "catalogues.tsv") as lines:
        rows = [row for row in csv.reader(lines, delimiter="\t") if row[0].startswith(folder)]
    assert rows
    for file, objects, classes, _, orders in rows:
        if any(name in file for name in SLOW) and not os.environ.get("ISOWRAP_TEST_SLOW"):
            continue
        results = [iw.canonize(x) for x in iw.read(data / file, **READINGS[folder])]
        assert len(results) == int(objects), file
        assert len({result.certificate for result in results}) == int(classes), file
        if orders != "-":
            found = sorted(Counter(result.group.order for result in results).items())
            assert " ".join(f"{order}x{count}" for order, count in found) == orders, file


@pytest.mark.parametrize("folder", READINGS)
def test_default_backend(folder, data):
    reproduce(data, folder)


@pytest.mark.parametrize("backend", ["nauty", "native"], indirect=True)
@pytest.mark.parametrize("folder", ["designs", "srg"])
def test_engines(folder, backend, data):
    reproduce(data, folder)


def test_block_graphs_tell_small_triple_systems_apart(data):
    for file, classes in (("sts13.txt", 2), ("sts15.txt", 80)):
        systems = iw.read(data / "designs" / file, "set-system")
        assert len(iw.classify(system.block_intersection_graph() for system in systems)) == classes
