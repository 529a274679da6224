"""DIMACS and its relatives: comments that start with ``c``, and a line ``p NAME COUNTS``.

A graph has ``p edge N M``, then ``e U V`` for each edge and ``n V COLOR``, numbered from 1.

The PACE challenges have ``p tw N M``, then ``U V`` for each edge. The word after ``p`` names the
year's problem. ``p ocr`` has the sizes of two sides in place of N, and ``p hs`` a set on each line.

A formula has ``p cnf VARIABLES CLAUSES``, then each clause as its literals and a 0. Its points are
the literals, so that a symmetry may also negate variables. Its value is the set of clauses, and the
set of complementary pairs.
"""

import itertools
import re
from array import array
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import isowrap as iw
from isowrap._base.arrays import IntArray, ints
from isowrap._base.checks import shown
from isowrap._formats.graphs.common import graph_with
from isowrap._formats.graphs.pairs import Pair, partly_mirrored
from isowrap._formats.io import cells
from isowrap._formats.io.format import CannotHoldError, Format, Record, original
from isowrap._formats.io.options import GRAPH_KINDS
from isowrap._formats.io.source import COMMENT_MARKS, Head, Source, Words
from isowrap._graph.graph import Graph

_BOTH_WAYS = "an edge that is listed both ways counts once"
_PLAIN_EDGE = re.compile(r"e ([0-9]{1,18}) ([0-9]{1,18})")
_PROBLEMS = ("edge", "edges", "col", "clq", "graph", "arc", "sp")
_DESCRIPTORS = ("d", "v", "x")
_PACE_PROBLEM = r"(?:tw|td|tdp|tww|cep|vc|ds|hs|ocr)"
_CNF_HEADER = "p cnf VARIABLES CLAUSES"
_LITERAL = re.compile(r"[-+]?[0-9]{1,18}")
_COMMENT = re.compile(r"c(?!\d)", re.IGNORECASE)


def read(source: Source) -> Iterator[Record]:
    problem: _Problem | None = None
    remarks: list[str] = []  # since the last line of data, so perhaps the next graph's
    title = None
    for number, line in source.lines():
        if problem and not remarks and problem.take_plain_edge(number, line):
            continue
        words = re.sub("[,;]", " ", line.partition("#")[0]).split()
        letter = words[0].lower() if words else "c"
        if letter == "c" or letter.startswith(COMMENT_MARKS) or re.match(r"c\W", letter):
            remarks.append(line)
            continue
        if letter == "p":
            if problem:
                yield problem.record()
            problem = _Problem(source, number, words)
        elif problem:
            problem.take(number, letter, words[1:])
        elif title is None and letter not in ("e", "n", "a"):
            title = number
            source.skip_remark(number)
            continue
        else:
            raise source.error(number, "expected the line 'p edge VERTICES EDGES' before this")
        problem.lines += [*remarks, line]
        remarks = []
    if problem:
        yield problem.record()
    elif title:
        raise source.error(title, "expected the line 'p edge VERTICES EDGES'")


class _Problem:
    """The lines of one graph."""

    def __init__(self, source: Source, number: int, words: list[str]) -> None:
        if len(words) != 4 or words[1].lower() not in _PROBLEMS:
            found = shown(" ".join(words))
            raise source.error(number, f"expected 'p edge VERTICES EDGES' of DIMACS, not {found}")
        self.source, self.start = source, number
        self.n = source.vertices(source.natural(words[2], number, "the vertex count"), number)
        self.stated = source.natural(words[3], number, "the edge count")
        self.directed = source.options.kind == "digraph" or words[1].lower() in ("arc", "sp")
        self.lines: list[str] = []
        self.edges = array("q")  # both ends and the line number of each
        self.weights: dict[int, Any] = {}
        self.colors: dict[int, Any] = {}
        # The names by which the file says which convention it follows.
        self.dialects = {words[1].lower(), source.extension[1:]}

    def take_plain_edge(self, number: int, line: str) -> bool:
        """The short way, for nearly every line of a large file."""
        if match := _PLAIN_EDGE.fullmatch(line):
            u, v = int(match[1]), int(match[2])
            if 0 < u <= self.n and 0 < v <= self.n:
                self.edges.extend((u - 1, v - 1, number))
                self.lines.append(line)
                return True
        return False

    def take(self, number: int, letter: str, words: list[str]) -> None:
        source = self.source
        if letter in ("e", "a") and len(words) in (2, 3):
            self.directed |= letter == "a"
            self.edges.extend([*(source.vertex(w, number, self.n, 1) for w in words[:2]), number])
            if len(words) == 3:
                self.weights[number] = self._number(words[2], number)
        elif letter == "n" and len(words) == 2:
            vertex, color = (
                source.vertex(words[0], number, self.n, 1),
                self._number(words[1], number),
            )
            if self.colors.setdefault(vertex, color) != color:
                raise source.error(number, f"vertex {vertex + 1} already has another color")
        elif letter in _DESCRIPTORS and words:
            source.follow(number, "the lines d, v and x describe a drawing, and are skipped")
            self.dialects.add("clq")
        else:
            found = shown(" ".join([letter, *words]))
            raise source.error(number, f"expected 'e U V', 'n V COLOR' or a comment, not {found}")

    def _number(self, word: str, line: int) -> Any:
        if (value := cells.number(word)) is None:
            raise self.source.error(line, f"a color or weight is a number, not {shown(word)}")
        return value

    def record(self) -> Record:
        listed = ints(self.edges).reshape(-1, 3)
        edges = listed[self._first_listings(listed)]
        if self.stated not in (len(listed), len(edges)):
            cause = f"the header states {self.stated} edges, but {len(listed)} are listed"
            raise self.source.error(self.start, cause)
        weights = list(map(self.weights.get, edges[:, 2].tolist())) if self.weights else None
        colors = None
        default = self._default_color()
        # A few lines that state the default say nothing.
        if set(self.colors.values()) - {default} or len(self.colors) == self.n:
            colors = [self.colors.get(vertex, default) for vertex in range(self.n)]
        graph = Graph(self.n, edges[:, :2], colors, weights, self.directed)
        return Record(graph, self.start, original(self.lines), origin=1)

    def _default_color(self) -> int:
        """A vertex with no line has weight 1 in the DIMACS challenge, but color 0 for bliss."""
        source, stated = self.source, self.source.options.format
        if not 0 < len(self.colors) < self.n or stated in ("clq", "bliss"):
            return int(stated == "clq")
        default = int("clq" in self.dialects)
        matters = 1 - default in self.colors.values() and "bliss" not in self.dialects
        if matters and not default and "col" in self.dialects:
            doubt = "a vertex with no n line may have weight 1 or color 0"
            raise source.choice(self.start, doubt, "clq", "bliss")
        other = source.options.formats("bliss" if default else "clq")
        what = f"a vertex with no n line has color {default}, unless {other} is given"
        source.assume(self.start, what, is_guess=matters)
        return default

    def _first_listings(self, listed: IntArray) -> IntArray:
        """The index of each edge's first line. Its reverse may follow; a copy needs an option."""
        tails, heads, numbers = listed.T
        once = _firsts(tails * self.n + heads)
        copies, options = np.flatnonzero(once != np.arange(len(once))), self.source.options
        if len(copies) and options.repeated not in ("merge", "keep"):
            merge, keep = (options.spelled("repeated", way) for way in ("merge", "keep"))
            raise self.source.error(
                numbers[index := copies[0]],
                f"the edge {tails[index] + 1} {heads[index] + 1} repeats line "
                f"{numbers[once[index]]}; count it once with {merge}, or twice with {keep}",
            )
        if options.repeated == "keep":
            return np.arange(len(listed)) if self.directed else self._without_reverses(listed)
        if not self.directed:
            once = _firsts(np.minimum(tails, heads) * self.n + np.maximum(tails, heads))
            if np.count_nonzero(once != np.arange(len(once))) > len(copies):
                self.source.follow(self.start, _BOTH_WAYS)
        if self.weights:
            for number, first in zip(numbers.tolist(), numbers[once].tolist(), strict=True):
                if self.weights.get(number) != self.weights.get(first):
                    raise self.source.error(number, f"this edge has another weight on line {first}")
        return np.flatnonzero(once == np.arange(len(once)))

    def _without_reverses(self, listed: IntArray) -> IntArray:
        """The same where copies are kept: each edge's lines of the way that has more of them."""
        tails, heads, numbers = listed.T
        ends = edges = _firsts(np.minimum(tails, heads) * self.n + np.maximum(tails, heads))
        if self.weights:
            seen: dict[Any, int] = {}
            keys = zip(ends.tolist(), map(self.weights.get, numbers.tolist()), strict=True)
            edges = ints([seen.setdefault(key, index) for index, key in enumerate(keys)])
        ways = np.sign(heads - tails)
        lead = np.bincount(edges, ways)[edges]
        kept = np.flatnonzero(ways * np.where(lead < 0, -1, 1) >= 0)
        for index in np.flatnonzero(ways != ways[ends])[:1]:
            # Where only some are listed both ways, nothing but the count can show what is meant.
            if lead.any() and not self.stated == len(kept) < len(listed):
                tail, head, number = listed[index].tolist()
                raise partly_mirrored(self.source, Pair(number, tail + 1, head + 1))
            self.source.follow(self.start, _BOTH_WAYS)
        return kept


def _firsts(codes: IntArray) -> IntArray:
    """For each code, where it first occurs."""
    _, first, which = np.unique(codes, return_index=True, return_inverse=True)
    return ints(first[which])


def write(x: Any) -> bytes:
    graph = graph_with(x, "vertex colors", "loops")
    lines = [f"p edge {graph.n} {len(graph.edge_array)}"]
    for vertex, color in enumerate(graph.colors or (), 1):
        if type(color) is not int:
            raise CannotHoldError(f"the vertex color {shown(color)}, which is not an integer")
        lines.append(f"n {vertex} {color}")
    return original(lines + [f"e {u} {v}" for u, v in (graph.edge_array + 1).tolist()])


def _recognizes(head: Head) -> bool:
    # Comments may fill the whole head.
    is_all_comments = head.is_long and all(re.match(r"(?i)c(\s|$)", line) for line in head)
    return is_all_comments or _recognizer("[a-z]+")(head)


def read_pace(source: Source) -> Iterator[Record]:
    for (start, header), *lines in _problems(source, "p tw VERTICES EDGES"):
        is_known = len(header) > 3 and re.fullmatch(_PACE_PROBLEM, header[1])
        if not is_known or len(header) not in ((5, 6) if header[1] == "ocr" else (4,)):
            found = shown(" ".join(header))
            raise source.error(start, f"expected PACE's 'p tw VERTICES EDGES', not {found}")
        *sides, m = (source.natural(word, start, "a count") for word in header[2:5])
        n = source.vertices(sum(sides), start)
        if header[1] == "ocr":
            source.follow(start, "the two sides are not told apart, and have no order")
        if len(header) == 6:
            source.follow(start, "the cutwidth and its order of the vertices are skipped")
            lines = lines[n:]
        rows = _rows(source, lines, n, header[1] != "hs")
        if len(rows) != m:
            raise source.error(start, f"the header states {m} edges, but {len(rows)} are listed")
        kind = source.options.kind
        if kind is not None and (kind == "set-system") != (header[1] == "hs"):
            raise source.error(start, f"'p {header[1]}' holds no object of the kind {kind}")
        with source.blaming(start):
            x = (
                iw.SetSystem(rows, n)
                if header[1] == "hs"
                else Graph(n, rows, directed=kind == "digraph")
            )
        yield Record(x, start, origin=1)


def _rows(source: Source, lines: list[Words], n: int, are_pairs: bool) -> list[list[int]]:
    for number, words in lines:
        if are_pairs and len(words) != 2:
            raise source.error(number, f"expected two vertices, not {shown(' '.join(words))}")
    return [[source.vertex(word, number, n, 1) for word in words] for number, words in lines]


def read_cnf(source: Source) -> Iterator[Record]:
    for (start, header), *lines in _problems(source, _CNF_HEADER):
        if len(header) != 4 or header[1].lower() != "cnf":
            raise source.error(start, f"expected '{_CNF_HEADER}', not {shown(' '.join(header))}")
        n, m = (source.natural(word, start, "a count") for word in header[2:])
        source.limit("vertices", 2 * n, start, f"a formula of {2 * n} literals")
        clauses = _clauses(source, lines, n)
        if len(clauses) != m:
            cause = f"the CNF header states {m} clauses, but {len(clauses)} are listed"
            raise source.error(start, cause)
        distinct = frozenset(map(frozenset, clauses))
        if len(distinct) < m and (way := source.options.repeated) in ("keep", "error"):
            cause = f"a clause is listed twice, and {source.options.spelled('repeated', way)}"
            raise source.error(start, f"{cause} does not let it count once")
        if sum(map(len, distinct)) < sum(map(len, clauses)) or len(distinct) < m:
            source.follow(start, "a repeated clause or literal counts once")
        pairs = [(variable, -variable) for variable in range(1, n + 1)]
        value = distinct, frozenset(map(frozenset, pairs))
        yield Record(iw.Structure(value, [literal for pair in pairs for literal in pair]), start)


def write_cnf(x: Any) -> bytes:
    """The bytes depend only on the structure and the order of its points."""
    if not isinstance(x, iw.Structure):
        raise CannotHoldError.of(x)
    clauses, pairs = _formula(x)
    literal = {point: point for point in x.points}
    n = len(pairs)
    are_integers = set(map(type, x.points)) == {int}
    if not (are_integers and pairs == {frozenset((v, -v)) for v in range(1, n + 1)}):
        # As in a canonical form, whose points count from 0. The first of a pair is positive.
        place = {point: index for index, point in enumerate(x.points)}
        for variable, (a, b) in enumerate(
            sorted(sorted(map(place.__getitem__, p)) for p in pairs), 1
        ):
            literal[x.points[a]], literal[x.points[b]] = variable, -variable
    rows = sorted(sorted((abs(v := literal[p]), v < 0, v) for p in clause) for clause in clauses)
    lines = (" ".join([*(str(v) for _, _, v in row), "0"]) for row in rows)
    return original([f"p cnf {n} {len(rows)}", *lines])


def _formula(x: "iw.Structure") -> tuple[frozenset[Any], frozenset[Any]]:
    """The clauses and the complementary pairs."""
    points = frozenset(x.points)
    match x.value:
        case tuple([frozenset() as clauses, frozenset() as pairs]):
            sets = clauses | pairs
            are_sets = all(isinstance(s, frozenset) and s <= points for s in sets)
            are_pairs = are_sets and all(len(pair) == 2 for pair in pairs)
            is_split = are_pairs and len(set().union(*pairs)) == 2 * len(pairs) == len(points)
            if is_split and points.isdisjoint([clauses, pairs, *sets]):
                return clauses, pairs
    raise CannotHoldError("a Structure other than a set of clauses and a set of pairs of literals")


def _clauses(source: Source, lines: list[Words], n: int) -> list[list[int]]:
    clauses: list[list[int]] = []
    literals: list[int] = []
    for number, words in lines:
        for word in words:
            if not _LITERAL.fullmatch(word) or abs(int(word)) > n:
                cause = f"a literal of this CNF is a number from {-n} to {n}, not {shown(word)}"
                raise source.error(number, cause)
            if int(word):
                literals.append(int(word))
            else:
                clauses.append(literals)
                literals = []
    # The last clause need not be closed.
    return [*clauses, literals] if literals else clauses


def _problems(source: Source, expected: str) -> Iterator[list[Words]]:
    """The words on the lines of each problem, from its ``p`` line on."""
    lines: list[Words] = []
    is_over = False
    for number, line in source.lines():
        words = line.split()
        # The files of SATLIB end with the lines "%" and "0".
        is_over = bool(lines) and (words == ["%"] or (is_over and words in ([], ["0"])))
        if not words or is_over or words[0].startswith(COMMENT_MARKS) or _COMMENT.match(words[0]):
            continue
        if words[0].lower() == "p":
            if lines:
                yield lines
            lines = []
        elif not lines:
            raise source.error(number, f"expected the line '{expected}' before this")
        lines.append((number, words))
    if lines:
        yield lines


def _recognizer(problem: str) -> Callable[[Head], bool]:
    """Tells whether the first line after the comments, or after a title, states this problem."""
    pattern = re.compile(rf"p[\s,;]+{problem}[\s,;]+\d+[\s,;]+\d", re.IGNORECASE)

    def recognizes(head: Head) -> bool:
        data = (line for line in head if not re.match(r"c\b", line, re.IGNORECASE))
        return any(map(pattern.match, itertools.islice(data, 2)))

    return recognizes


DIMACS = Format(read, write, recognizes=_recognizes, is_unmistakable=True)
PACE = Format(
    read_pace,
    recognizes=_recognizer(_PACE_PROBLEM),
    kinds=(*GRAPH_KINDS, "set-system"),
    is_unmistakable=True,
)
CNF = Format(
    read_cnf, write_cnf, recognizes=_recognizer("cnf"), kinds=("structure",), is_unmistakable=True
)
