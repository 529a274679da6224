"""Opening an input, telling its format, and reading its records."""

import itertools
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, TypeAlias

import isowrap as iw
from isowrap._base import labels
from isowrap._base.checks import shown
from isowrap._formats import registry
from isowrap._formats.graphs.common import each_color, without_copies
from isowrap._formats.io import cayley
from isowrap._formats.io.format import Format, Record
from isowrap._formats.io.options import CAYLEY, GRAPH_KINDS, KEKULE, Options
from isowrap._formats.io.source import Head, Source
from isowrap._graph.graph import Graph
from isowrap.errors import UnsupportedTypeError

File: TypeAlias = str | os.PathLike[str] | IO[Any]

# Formats that isowrap does not read, by what starts one of their first lines. Left unnamed, they
# might pass for a table.
_FOREIGN = {
    "LEDA": r"\ALEDA\.GRAPH",
    "UCINET's DL": r"(?i:\Adl(\s*$|[\s,]+n[rcm]?\s*=?\s*\d))",
    "Tulip's TLP": r"\A\(tlp\b",
    "GUESS's GDF": r"\Anodedef>",
    "NetDraw's VNA": r"(?i:\A\*(node|tie) (data|properties))",
    "TSPLIB": r"DIMENSION ?: ?\d+$(?s:.*)^(EDGE|NODE)_[A-Z_]+",
    "SteinLib's STP": r"\A33D32945|(?i:SECTION Graph$)",
    "gSpan's list of graphs": r"\At # ?\d",
    "Harwell-Boeing": r"(?i:[RCPI][SUHZR][AE])( +\d+){3,4}\n\(\d*[Ii]\d",
    "Mermaid": r"\A(graph|flowchart) (TD|TB|BT|LR|RL);?$",
    "LaTeX": r"\A\\(documentclass|begin\{)",
    "networkx's network text": r"\A([╙╟]|\+-- )",
    "XML other than GraphML and GEXF": r"\A<(svg|gxl|graph|html)\b",
    "a tree decomposition": r"s td \d+ \d+ \d+$",
}
# The formats whose rows may also be written as nested lists.
_LOOSE = ("table", "csv", "tsv", "digits", "signs", "gmat", "blocks", "edgelist", "adjlist")


@contextmanager
def opened(path: File, options: Options) -> Iterator[tuple[Source, str]]:
    """An input and the name of its format."""
    with ExitStack() as stack:
        if path == "-":
            stream, name = getattr(sys.stdin, "buffer", sys.stdin), "standard input"
        elif isinstance(path, str | os.PathLike):
            name = os.fsdecode(path)
            if options.format in (None, "tu") and os.path.isdir(name):
                from isowrap._formats.graphs import tu

                name = tu.in_folder(name) or name
            stream = stack.enter_context(open(name, "rb"))
        elif hasattr(path, "read"):
            stream, name = path, str(getattr(path, "name", "the stream"))
        else:
            raise UnsupportedTypeError(f"expected a path or an open file, not {shown(path)}")
        source = Source(stream, name, options)
        yield source, _format(source)


def _format(source: Source) -> str:
    """The format that the user names, else the extension, else the content."""
    stated = source.options.format
    name = registry.checked(stated) if stated else _detected(source)
    heads = itertools.islice(source.heads(), 1 if stated else None) if name in _LOOSE else ()
    if not (head := [None, *heads][-1]):
        return name
    from isowrap._formats.loose import nested

    for other in ("lad", "plantri") if name == "adjlist" else ():
        if _passes(source, head, other):
            raise source.choice(None, f"this is no plain adjacency list, but {other}", other)
    return "nested" if nested.is_nested(head, source) else name


def _detected(source: Source) -> str:
    kind, usual = source.options.kind, registry.by_extension(source.name)
    if "_A.txt" in source.name or "_graph_indicator.txt" in source.name:
        from isowrap._formats.graphs import tu

        # Asked for as a table, the indicator is a column like any other.
        if (part := tu.part_of(source.name)) == "A" or (part and kind in (None, *GRAPH_KINDS)):
            return "tu"
    named = None if registry.is_hint(source.extension) else usual
    if named and not registry.load(named).is_written:
        return _substitute(source, named) or named
    if named and not registry.load(named).is_generic:
        return named
    if b"\0" in source.start:
        for name in registry.FORMATS:
            if (signature := registry.load(name).signature) and source.start.startswith(signature):
                return name
        if re.fullmatch(r"\.[ab]\d\d", source.extension):
            return "arg"
    head = None
    for head in source.heads():
        for name in registry.FORMATS:
            found = registry.load(name)
            if not found.is_tried and _fits(found, head, kind, is_named=named is not None):
                return name
    if kind == "molecule" and not named:
        return "smiles"
    if head:
        _refuse_foreign(source, head)
    elif not named:  # with nothing but comments, a banner still says what this is
        head = Head(source.extension)
        head.lines = source.start.decode("utf-8-sig", "replace").splitlines()
        for name in ("matrix-market", "konect", "adjlist"):
            if _fits(registry.load(name), head, kind, is_named=False):
                return name
    if named or not head:
        return usual or "table"
    for name in registry.FORMATS if source.options.header is not False else ():
        if registry.load(name).is_tried and _passes(source, head, name):
            source.assume(None, f"the numbers fit the format {name}", is_guess=name != usual)
            return name
    if kind in (None, *GRAPH_KINDS):
        _refuse_look_alikes(source, head, usual)
    is_table = (kind is not None and usual not in ("lad", "saucy")) or _has_edge_header(head)
    return usual if usual and not is_table else "table"


def _passes(source: Source, head: Head, name: str) -> bool:
    """Whether the reader of a format takes the first lines."""
    found = registry.load(name)
    is_likely = _fits(found, head, source.options.kind, is_named=False)
    # As arcs, the edges raise no question that would hide the format.
    return is_likely and found.read is not None and source.fits(head, found.read, kind="digraph")


def _substitute(source: Source, named: str) -> str | None:
    """What isowrap has written, if anything, under the extension of a format that it only reads."""
    kind, head = source.options.kind, next(source.heads(), None)
    found = registry.load(named)
    if not head or (not found.is_tried and _fits(found, head, None, is_named=False)):
        return None
    # In a list of names, one may be valid graph6 by chance.
    is_unbroken = all(len(line.split()) == 1 for line in head)
    others = ["dimacs", "graphml", "gml", "dreadnaut", "json"]
    for name in ["sparse6", "digraph6", "graph6"] * is_unbroken + others:
        if _fits(registry.load(name), head, kind, is_named=False):
            return name
    return "table" if kind not in (None, *GRAPH_KINDS) or _has_edge_header(head) else None


def _has_edge_header(head: Head) -> bool:
    from isowrap._formats.loose import edges

    return any(map(edges.names_both_ends, head[:2]))


def _fits(found: Format, head: Head, kind: str | None, is_named: bool) -> bool:
    is_possible = found.is_unmistakable or (kind in (None, *found.kinds) and not is_named)
    return bool(is_possible and found.recognizes and found.recognizes(head))


def _refuse_foreign(source: Source, head: Head) -> None:
    """What is left is read as a table, so it must not be anything else."""
    text = "\n".join(head[:12])
    names = [name for name, mark in _FOREIGN.items() if re.search(f"(?m)^(?:{mark})", text)]
    if names:
        raise source.error(None, f"this is {names[0]}, which isowrap does not read; convert it")
    if source.options.kind in GRAPH_KINDS and _fits(registry.load("smiles"), head, None, False):
        raise source.choice(None, "this looks like SMILES, but may be a table", "smiles", "table")
    shapes = {"a hypergraph of hMETIS": _is_hmetis, "the Trivial Graph Format": _is_tgf}
    for name in (name for name, fits in shapes.items() if fits(head)):
        cause = f"this looks like {name}, which isowrap does not read; convert it, or if it is a"
        raise source.error(None, f"{cause} table after all, use {source.options.formats('table')}")


def _refuse_look_alikes(source: Source, head: Head, usual: str | None) -> None:
    """Refuse what would pass for an edge list, but may be LGL, or METIS that is broken."""
    from isowrap._formats.graphs import counted
    from isowrap._formats.loose import adjacency

    if adjacency.may_be_lgl(head):
        raise source.choice(None, "this may be LGL or an edge list", "lgl", "edgelist")
    if usual == "metis" and counted.has_mutual_neighbors(head):
        raise source.choice(None, "this may be METIS or an edge list", "metis", "edgelist")


def _is_hmetis(head: Head) -> bool:
    """``BLOCKS POINTS``, perhaps with a code for weights, over a line for each block."""
    match = re.fullmatch(r"(\d{1,18})\s+(\d{1,18})(\s+[01]{1,2})?", head[0])
    if head.extension != ".hgr" or not match or int(match[2]) < 2:
        return False
    has_point_weights = int(match[3] or 0) >= 10
    return head.fits_count(int(match[1]) + has_point_weights * int(match[2]))


def _is_tgf(head: Head) -> bool:
    """Vertices with labels, a lone ``#``, and then edges between them."""
    if (lines := head.lines).count("#") != 1:
        return False
    middle = lines.index("#")
    vertices = [line.split() for line in lines[:middle] if line]
    ends = {end for line in lines[middle + 1 :] for end in line.split()[:2]}
    names = {words[0] for words in vertices}
    has_labels = any(len(words) > 1 and words[1] not in names for words in vertices)
    return has_labels and len(names) == len(vertices) and ends <= names and "#" not in names


def records(source: Source, format: str) -> Iterator[Record]:
    found, kind = registry.load(format), source.options.kind
    if found.read is None:
        raise source.error(None, f"isowrap writes {format} but does not read it")
    if kind not in (None, *found.kinds):
        raise source.error(None, f"{format} holds no object of the kind {kind}")
    listed = found.read(source)
    for record in cayley.settled(source, listed) if kind == CAYLEY else listed:
        _check_options_apply(source, record, found)
        if source.options.repeated in ("merge", "error"):
            record = record._replace(value=_without_repeats(source, record))
        yield record


def _without_repeats(source: Source, record: Record) -> Any:
    """The object as ``repeated`` wants it. Blocks count as the edges of a hypergraph."""
    x = record.value
    if isinstance(x, Graph):
        return without_copies(source, x, record.line, record.origin)
    if not isinstance(x, iw.SetSystem):
        return x
    blocks, colors = x.blocks, x.block_colors
    firsts: dict[Any, int] = {}
    for place, color in enumerate(each_color(colors, len(blocks))):
        first = firsts.setdefault((frozenset(blocks[place]), labels.encode(color)), place)
        if first != place and source.options.repeated == "error":
            raise source.error(record.line, f"block {place + 1} repeats block {first + 1}")
    if len(kept := firsts.values()) == len(blocks):
        return x
    once, own = [blocks[i] for i in kept], colors and [colors[i] for i in kept]
    return iw.SetSystem(once, x.points, point_colors=x.point_colors, block_colors=own)


def _check_options_apply(source: Source, record: Record, format: Format) -> None:
    """An equivalence or a label that was asked for is never just ignored."""
    options, x = source.options, record.value
    has = "transpose" if getattr(x, "transpose", False) else getattr(x, "equivalence", None)
    has = KEKULE if format.kinds == ("molecule",) else has
    unmet = {
        "equivalence": options.equivalence not in (None, has),
        "q": options.q not in (None, getattr(x, "q", None)),
        "node_label": options.node_label is not None and _lacks(x, "colors", "nodes"),
        "edge_label": options.edge_label is not None and _lacks(x, "edge_colors", "edge_array"),
        "rows": not format.is_stackable and options.rows not in (None, _row_count(x)),
    }
    for name in filter(unmet.get, unmet):
        option = options.spelled(name, getattr(options, name))
        raise source.error(record.line, f"{option} does not apply to {x!r}")


def _row_count(x: Any) -> int | None:
    return len(x.array) if hasattr(x, "array") else None


def _lacks(x: Any, colors: str, things: str) -> bool:
    return not isinstance(x, Graph) or (not getattr(x, colors) and len(getattr(x, things)) > 0)
