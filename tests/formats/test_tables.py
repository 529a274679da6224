"""Matrices, codes, squares and block lists."""

import io

import numpy as np
import pytest

import isowrap as iw
from isowrap.errors import FormatError

ROWS = [[1, 0, 1], [0, 1, 1]]
CYCLIC = [[0, 1, 2], [1, 2, 0], [2, 0, 1]]
BLOCKS = [[1, 2, 3], [1, 4, 5], [2, 4, 6]]
ALIST = "3 2\n2 2\n1 1 2\n2 2\n1 0\n2 0\n1 2\n1 3\n2 3\n"


def read(text, kind, **options):
    return list(iw.read(io.StringIO(text), kind, **options))


@pytest.mark.parametrize(
    "text",
    [
        "101\n011",
        "1,0,1\n0,1,1\n",
        "1;0;1;\n0;1;1;\n;;;\n",
        "1,0;0,0;1,0\n0,0;1,0;1,0\n",
        " 1 \t0  1 \n0\t1 1\t\n",
        '"1","0","1"\n"0","1","1"\n',
        "1.0, 0.0, 1e0\n-0, +1, 1.\n",
        "TRUE,FALSE,TRUE\nFALSE,TRUE,TRUE\n",
        "\n\n# remark\n1 0 1 # first\n% remark\n0 1 1\n\n\n",
        "Matrix 7, from 2019\n1 0 1\n0 1 1\n",
        "Incidence matrix\n\n101\n011\n",
        "sep=;\n1;0;1\n0;1;1\n",
        "A,B,C\n1,0,1\n0,1,1\n",
        ",0,1,2\n0,1,0,1\n1,0,1,1\n",
        "\t0\t1\t2\n0\t1\t0\t1\n1\t0\t1\t1\n",
        "Title,,,\nid,a,b,c\n7,1,0,1\n9,0,1,1\n",
        "x,1,0,1\ny,0,1,1\n",
        ",,1,0,1\n,,0,1,1\n",
        "[[1 0 1]\n [0 1 1]]\n",
        "[[1, 0, 1],\n [0, 1, 1]]\n",
        "```csv\n１,0,1\n0,1,1\n```\n",
        ALIST,
    ],
)
def test_one_matrix_spelled_many_ways(text):
    assert read(text, "matrix") == [iw.Matrix(ROWS)]


@pytest.mark.parametrize("text", ["++\n+-\n", "+ +\n+ −\n", "1,1\n1,−1\n", "++\n\n+–\n"])
def test_signs(text):
    assert read(text, "hadamard") == [iw.Hadamard([[1, 1], [1, -1]])]


@pytest.mark.parametrize(
    "text",
    [
        "012\n120\n201\n",
        "012120201\n",
        "0 1 2\n\n1 2 0\n\n2 0 1\n",
        "0,1,2\n0,1,2\n1,2,0\n2,0,1\n",
        "* 0 1 2\n0 0 1 2\n1 1 2 0\n2 2 0 1\n",
        "Order three\n012120201\n",
    ],
)
def test_latin_squares(text):
    assert read(text, "latin-square") == [iw.LatinSquare(CYCLIC)]


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n1 4 5\n2 4 6\n",
        "{1, 2, 3},\n{1, 4, 5},\n{2, 4, 6}\n",
        "Design 1\n1 2 3\n1 4 5\n2 4 6\n",
        "first,second,third\n1,2,3\n1,4,5\n2,4,6.0\n",
        ",0,1,2\n0,1,2,3\n1,1,4,5\n2,2,4,6\n",
        "B1: 1 2 3\nB2: 1 4 5\nB3: 2 4 6\n",
        "[[1,2,3],[1,4,5],[2,4,6]]",
    ],
)
def test_block_lists(text):
    assert read(text, "set-system") == [iw.SetSystem(BLOCKS)]


def test_named_and_isolated_points_and_empty_blocks():
    assert read("inf 0 1\n0 2\n", "set-system") == [iw.SetSystem([["inf", 0, 1], [0, 2]])]
    assert read("points: a b c\na\n{}\n", None) == [iw.SetSystem([["a"], []], "abc")]
    assert read("123\n145\n246\n", "set-system", format="digits") == [iw.SetSystem(BLOCKS)]


def test_kinds_and_their_options():
    text = "101\n011\n"
    assert read(text, "code", q=3, equivalence="permutation") == [iw.Code(ROWS, 3, "permutation")]
    assert read(text, "linear_code") == read(text, None, format="gmat") == [iw.LinearCode(ROWS)]
    assert read(text, "parity-check") == read(ALIST, None) == [iw.LinearCode([[1, 1, 1]])]
    assert read(text, "matrix", equivalence="transpose") == [iw.Matrix(ROWS, transpose=True)]
    assert read("011\n100\n100\n", "graph") == [iw.Graph(3, [(0, 1), (0, 2)])]
    assert read(",a,b\na,0,1\nb,1,0\n", "graph")[0].nodes == ("a", "b")


def test_several_objects_and_the_answers_to_questions():
    assert read("101\n011\n\n\n10\n01\n", "matrix") == [iw.Matrix(ROWS), iw.Matrix(np.eye(2))]
    assert read("101\n\n011\n", "matrix", split=False) == [iw.Matrix(ROWS)]
    assert len(read("101\n\n011\n", "matrix", split=True)) == 2
    assert read("0,1,2\n1,0,1\n0,1,1\n", "matrix", header=True) == [iw.Matrix(ROWS)]
    assert read("0,1,2\n1,0,1\n", "matrix", header=False)[0].array.shape == (2, 3)
    assert read("1,1,0,1\n2,0,1,1\n", "matrix", index=True) == [iw.Matrix(ROWS)]
    assert read("1,2,3\n4,5,6\n", "matrix") == [iw.Matrix([[1, 2, 3], [4, 5, 6]])]


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("101\n011\n", None, "line 1: a table can be read in several ways; say which with kind="),
        (
            "1 0 1\n0 1\n",
            "matrix",
            "line 2: the table is ragged: .* length 2, .* line 1 has length 3",
        ),
        ("101\n01\n", "matrix", "line 2: the table is ragged"),
        ("1,,1\n0,1,1\n", "matrix", "line 1: a cell is empty"),
        ("1 0\n0 NaN\n", "matrix", "line 2: 'NaN' is a missing value"),
        ("1;1,234\n0;1\n", "matrix", "thousands or decimals"),
        ("0,1,2\n1,0,1\n0,1,1\n", "matrix", "header=True or header=False"),
        ("1,1,0,1\n2,0,1,1\n", "matrix", "index=True or index=False"),
        ("101\n\n011\n", "matrix", "line 3: after the blank line, .* split=True or split=False"),
        ("1,0\n,\n0,1\n1,1\n", "matrix", "line 3: after the blank line"),
        ("a,b\n1,0\n0,0\n\n0,1\n1,1\n", "matrix", "line 5: after the blank line"),
        ("1 2\n2 3\n\n3 4\n", "set-system", "line 4: after the blank line"),
        ("1,0\n0,(2)\n", "matrix", "line 2: '.2.' is text among numbers"),
        ("about 1,0\n0,1\n1,1\n", "matrix", "line 1: the first row may be data or labels"),
        (",0,0\n1,0,1\n0,1,1\n", "matrix", "line 1: the first row may be data or labels"),
        ("0,1\n#DIV/0!,1\n1,1\n", "matrix", "line 2: '#DIV/0!' is a missing value"),
        ("1,5;1.200\n0;1\n", "matrix", "'1.200' has a point"),
        ("x,1,0\ny,1,1\nTotal,2,1\n", "matrix", "line 3: this row looks like totals"),
        ("011\n101\n", "graph", "must be square, not 2 x 3"),
        ("101\n011\n\nsee [1 for more\n", "matrix", "line 4: no table follows"),
        ("00\n11\n\n00\n22\n", "code", "line 4: .* give the alphabet with q="),
        ("10\n12\n", "linear-code", "symbol 2 .* outside the alphabet 0 to 1"),
        pytest.param("9" * 5000 + ",x\n", "code", "outside the alphabet", id="long number"),
        ("++\n++\n", "hadamard", "line 1: not a Hadamard matrix"),
        ("012\n120\n", "latin-square", "must be square, not 2 x 3"),
        ("1 2\n1 0 1\n", "set-system", "line 2: the point 1 is listed twice; an incidence"),
        ("123\n145\n", "set-system", "one point or a point for each character"),
        (ALIST.replace("1 3\n", "1 2\n"), None, "line 8: row 1 disagrees"),
        (ALIST[:-4], None, "cut short"),
    ],
)
def test_broken_and_ambiguous_tables(text, kind, message):
    with pytest.raises(FormatError, match=message):
        read(text, kind)


def test_an_option_that_does_not_apply_is_refused():
    with pytest.raises(FormatError, match="equivalence='main' does not apply"):
        read("10\n01\n", "matrix", equivalence="main")


def saved(*arrays):
    stream = io.BytesIO()
    for array in arrays:
        np.save(stream, array)
    return io.BytesIO(stream.getvalue())


def test_npy():
    stream = saved(np.asfortranarray(ROWS, ">i2"), np.array([ROWS, ROWS], bool), np.float32(ROWS))
    assert list(iw.read(stream, "matrix")) == [iw.Matrix(ROWS)] * 4
    with pytest.raises(FormatError, match="pickled"):
        list(iw.read(saved(np.array([[{}]])), "matrix"))
    with pytest.raises(FormatError, match="too short"):
        list(iw.read(io.BytesIO(saved(ROWS).getvalue()[:-1]), "matrix"))
