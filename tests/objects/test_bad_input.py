import networkx as nx
import numpy as np
import pytest

import isowrap as iw

BOND = nx.Graph([(0, 1, {"order": 2, "ring": False})])

MISTAKES = [
    (lambda: iw.certificate([(0, 1), (1, 2)]), r"Graph\(n, edges\)"),
    (lambda: iw.Graph(3, {(0, 1): "a"}), "mapping, whose values would be lost"),
    (lambda: iw.Graph(2, [{1, 0}], directed=True), "arc is an ordered pair"),
    (lambda: iw.Graph.from_networkx(BOND, edge_label=("order", "ring")), r"list of names, not \("),
    (lambda: iw.Graph.from_networkx(BOND, edge_label={"order"}), "list of names, not {"),
    (lambda: iw.Graph.from_networkx(BOND, node_label=len), "list of names, not <"),
    (lambda: iw.Graph.from_adjacency([["0", "1"], ["1", "0"]]), "holds '0'"),
    (lambda: iw.Graph.from_adjacency([[None, 1], [1, None]]), "holds None"),
    (lambda: iw.SetSystem([], np.array(3)), "a count or a collection"),
    (lambda: iw.certificate(np.eye(2)), r"Graph\.from_adjacency.*Matrix"),
    (lambda: iw.certificate({1, 2}), "type set.*Structure"),
    (lambda: iw.Graph(3, [(0, 3)]), r"vertex 3 in edge \(0, 3\) is out of range"),
    (lambda: iw.Graph(3, [(0, -1)]), "vertex -1"),
    (lambda: iw.Graph(3, [(0, 1.0)]), "not an integer"),
    (lambda: iw.Graph(3, [(0, 1, 2)]), "pair of vertices"),
    (lambda: iw.Graph(3, [], ["a"]), "1 entries for 3 vertices"),
    (lambda: iw.Graph(3, [(0, 1)], edge_colors={(1, 2): 0}), "not an edge"),
    (lambda: iw.Graph(3, {(0, 1), (1, 2)}, edge_colors="ab"), "set of edges has no order"),
    (lambda: iw.Graph.from_adjacency([[0, 1], [1]]), "must be square"),
    (lambda: iw.Graph.from_adjacency([[0, 1], [0, 0]], directed=False), "not symmetric"),
    (lambda: iw.Graph.from_adjacency(np.full((1, 1), np.nan)), "NaN"),
    (lambda: iw.Graph.from_adjacency(np.ma.masked_all((2, 2))), "masked"),
    (lambda: iw.SetSystem(7), "blocks must be"),
    (lambda: iw.SetSystem([1, 2]), "block 0 must be a set of points"),
    (lambda: iw.SetSystem([[0], [0, 3]], 3), "3 in block 1 is not a point"),
    (lambda: iw.SetSystem([[0, 0]]), "point 0 twice"),
    (lambda: iw.SetSystem([[[0]]]), "hashable"),
    (lambda: iw.SetSystem([], [0, 0]), "listed twice"),
    (lambda: iw.SetSystem([[0]], point_colors={1: "a"}), "names 1, which is not a point"),
    (lambda: iw.SetSystem([[0]], block_colors="ab"), "2 entries for 1 blocks"),
    (lambda: iw.SetSystem({(0,), (1,)}, block_colors="ab"), "no order"),
    (lambda: iw.Matrix([[1, 2], [3]]), "ragged: row 1 has length 1, but row 0 has length 2"),
    (lambda: iw.Matrix([1, 2]), "row 0 must be a sequence"),
    (lambda: iw.Matrix([{1, 2}]), "row 0 must be a sequence"),
    (lambda: iw.Matrix(None), "expected a sequence of rows"),
    (lambda: iw.Matrix(np.zeros((2, 2, 2))), "two dimensions"),
    (lambda: iw.Matrix(np.full((1, 1), np.nan)), "NaN"),
    (lambda: iw.Matrix(np.ma.masked_all((2, 2))), "masked"),
    (lambda: iw.Matrix([[1]], row_colors="ab"), "2 entries for 1 rows"),
    (lambda: iw.Code(["01", "02"], 2), "symbol 2 in word 1 is outside the alphabet 0 to 1"),
    (lambda: iw.Code([[0, -1]]), "symbol -1"),
    (lambda: iw.Code([[0, 0.5]]), "symbol 0.5"),
    (lambda: iw.Code(["ab"]), "symbol 'a'"),
    (lambda: iw.Code(["01", "0"]), "word 1 has length 1"),
    (lambda: iw.Code(["01"], 1), "q must be at least 2"),
    (lambda: iw.Code([[10**9]]), "at most"),
    (lambda: iw.Code(["01"], equivalence="monomial"), "choose from isometry, permutation"),
    (lambda: iw.LinearCode([[1]], 6), "prime power"),
    (lambda: iw.LinearCode([[1]], 257), "at most 256"),
    (lambda: iw.LinearCode([[4]], 4), "outside the alphabet 0 to 3"),
    (lambda: iw.Hadamard([[1, 1]]), "square, not 1 x 2"),
    (lambda: iw.Hadamard([[1, 1], [1, 0]]), "entries 1 and -1, not 0"),
    (lambda: iw.Hadamard([[1, 1], [1, 1]]), "rows 0 and 1 are not orthogonal"),
    (lambda: iw.LatinSquare([[0, 1], [1, 1]]), "row 1 holds 1 twice"),
    (lambda: iw.LatinSquare([[0, 1], [0, 1]]), "column 0 holds 0 twice"),
    (lambda: iw.LatinSquare([[0, 1], [1, 2]]), "3 symbols for order 2"),
    (lambda: iw.LatinSquare([[[0]]]), "hashable"),
    (lambda: iw.LatinSquare(["ea", "ae"], "isomorphism"), "must be 0 to 1 or 1 to 2"),
    (lambda: iw.Structure((), [[1]]), "hashable"),
    (lambda: iw.Structure((), None), "points must be"),
]


@pytest.mark.parametrize(("mistake", "cause"), MISTAKES, ids=[cause for _, cause in MISTAKES])
def test_one_line_names_the_cause(mistake, cause):
    with pytest.raises(iw.IsowrapError, match=cause) as caught:
        mistake()
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("cls", "name"),
    [
        (iw.Matrix, "array"),
        (iw.Code, "words"),
        (iw.LinearCode, "generator"),
        (iw.Hadamard, "array"),
        (iw.LatinSquare, "array"),
    ],
)
def test_objects_cannot_be_changed(cls, name):
    given = np.array([[1]])
    x = cls(given)
    given[0, 0] = 0
    with pytest.raises(ValueError, match="read-only"):
        getattr(x, name)[0, 0] = 0
    with pytest.raises(AttributeError):
        setattr(x, name, given)
    assert getattr(x, name).tolist() == [[1]]
