import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap import generate as gen

TAG = "<img>&"


@pytest.mark.parametrize(
    "subject",
    [
        iw.Graph.from_networkx(nx.path_graph([TAG, "b"])),
        iw.Graph(2, [(0, 1)], [TAG, 1]),
        iw.Graph(2, [(0, 1)], edge_colors=[TAG], directed=True),
        iw.SetSystem([[TAG, "b"]]),
        iw.Matrix([[TAG]]),
        iw.LatinSquare([[TAG]]),
        iw.Structure({TAG: "a"}, "a"),
        iw.automorphism_group(nx.path_graph([TAG, "b"])),
    ],
    ids=repr,
)
def test_labels_are_escaped(subject):
    assert "&lt;img&gt;&amp;" in subject._repr_html_()
    assert "<img" not in subject._repr_html_()


@pytest.mark.parametrize(
    "subject",
    [
        iw.Graph(2000, [(0, v) for v in range(2000)]),
        iw.Matrix(np.zeros((300, 300))),
        iw.Code(["01", "10"]),
        iw.LinearCode([[1, 1]]),
        iw.Hadamard(["+"]),
        iw.automorphism_group(iw.Graph(3000), backend="native"),
        iw.cross_check([iw.Graph(2)], ["native", "tree"]),
        gen.graphs(3).verify(),
    ],
    ids=repr,
)
def test_displays_are_short_and_headed_by_the_repr(subject):
    assert len(repr(subject)) < 100
    assert repr(subject).strip("<>") in subject._repr_html_()
    assert len(subject._repr_html_()) < 40_000
