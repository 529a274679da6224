"""Which format a name, an extension or the content stands for."""

import importlib

from isowrap._base.checks import choice
from isowrap._formats import foreign
from isowrap._formats.io import compression
from isowrap._formats.io.format import Format
from isowrap._formats.io.options import GRAPH_KINDS
from isowrap._formats.io.source import Head, Source

# The module of each format, which defines it under its name in capitals, and its extensions.
# One with a "?" is also used for other formats. Content is tried against them in this order.
_FORMATS = {
    "sparse6": ("nauty.nauty_lines", ".s6 .sparse6"),
    "digraph6": ("nauty.nauty_lines", ".d6 .digraph6"),
    "adjlist": ("graphs.lists", ".adjlist"),
    "lgl": ("graphs.lists", ".lgl"),
    "graph6": ("nauty.nauty_lines", ".g6 .graph6"),
    "cnf": ("graphs.dimacs", ".cnf?"),
    "pace": ("graphs.dimacs", ".gr? .hgr?"),
    "dimacs": ("graphs.dimacs", ".dimacs .dmc .col .clq .bliss"),
    "gexf": ("attributed.xml", ".gexf?"),
    "graphml": ("attributed.xml", ".graphml .graphmlz"),
    "gml": ("attributed.gml", ".gml"),
    "pajek": ("attributed.pajek", ".net? .pajek? .paj?"),
    "konect": ("attributed.konect", ".konect?"),
    "dreadnaut": ("nauty.dreadnaut", ".dre"),
    "showg": ("nauty.showg", ""),
    "dot": ("attributed.dot", ".dot .gv"),
    "matrix-market": ("tables.matrix_market", ".mtx? .mm?"),
    "json": ("json", ".json .jsonl .ndjson"),
    "alist": ("tables.alist", ".alist"),
    "metis": ("graphs.metis", ".graph? .metis"),
    "multiline-adjlist": ("graphs.lists", ".multiline_adjlist"),
    "npy": ("tables.npy", ".npy"),
    "edgelist": ("tables.edgelist", ".edges .edgelist .el .ncol"),
    "blocks": ("tables.blocks", ".blocks"),
    "gmat": ("tables.delimited", ".gmat"),
    "csv": ("tables.delimited", ".csv"),
    "tsv": ("tables.delimited", ".tsv"),
    "digits": ("tables.delimited", ""),
    "signs": ("tables.delimited", ""),
    "table": ("tables.delimited", ""),
}
_EXTENSIONS = {end: name for name, (_, ends) in _FORMATS.items() for end in ends.split()}


def checked(name: str) -> str:
    """The format with this name or extension."""
    extension = compression.extension(f"name.{name}")
    found = _EXTENSIONS.get(extension) or _EXTENSIONS.get(f"{extension}?")
    return found or choice("format", name, _FORMATS)


def load(name: str) -> Format:
    module = importlib.import_module(f"{__package__}.{_FORMATS[name][0]}")
    found: Format = getattr(module, name.upper().replace("-", "_"))
    return found


def by_extension(path: str) -> str | None:
    """The format that a file's name stands for, which may be one that is only read."""
    extension = compression.extension(path)
    return _EXTENSIONS.get(extension) or _EXTENSIONS.get(f"{extension}?")


def _is_written(name: str) -> bool:
    return bool(load(name).write or load(name).write_all)


def detect(source: Source) -> str:
    """The format that the user names, else the extension, else the content."""
    options = source.options
    if options.format is not None:
        return checked(options.format)
    named = _EXTENSIONS.get(source.extension)
    if named and not _is_written(named):
        return _substitute(source, named) or named
    if named and not load(named).is_generic:
        return named
    if b"\0" in source.start:
        for name in _FORMATS:
            if (signature := load(name).signature) and source.start.startswith(signature):
                return name
    head = None
    for head in source.heads():
        for name in _FORMATS:
            if _fits(load(name), head, options.kind, is_named=named is not None):
                return name
    if head:
        _refuse_others(source, head, is_named=named is not None)
    usual = _EXTENSIONS.get(f"{source.extension}?")
    is_table = options.kind is not None or (head and _has_edge_header(head))
    return named or (usual if usual and not is_table else "table")


def _substitute(source: Source, named: str) -> str | None:
    """What isowrap has written, if anything, under the extension of a format that it only reads."""
    kind, head = source.options.kind, next(source.heads(), None)
    if not head or _fits(load(named), head, None, is_named=False):
        return None
    # In a list of names, one may be valid graph6 by chance.
    is_unbroken = all(len(line.split()) == 1 for line in head)
    others = ["dimacs", "graphml", "gml", "dreadnaut", "json"]
    for name in ["sparse6", "digraph6", "graph6"] * is_unbroken + others:
        if _fits(load(name), head, kind, is_named=False):
            return name
    return "table" if kind not in (None, *GRAPH_KINDS) or _has_edge_header(head) else None


def _has_edge_header(head: Head) -> bool:
    from isowrap._formats.tables import edgelist

    return any(map(edgelist.names_both_ends, head[:2]))


def _fits(found: Format, head: Head, kind: str | None, is_named: bool) -> bool:
    is_possible = found.is_unmistakable or (kind in (None, *found.kinds) and not is_named)
    return bool(is_possible and found.recognizes and found.recognizes(head))


def _refuse_others(source: Source, head: Head, is_named: bool) -> None:
    """What is left is read as a table, so it must not look like anything else."""
    spelled = source.options.spelled
    if other := foreign.name_of(head):
        cause = f"this is {other}, which isowrap does not read; convert it, or if it is a table"
        raise source.error(None, f"{cause} after all, use {spelled('format', 'table')}")
    if is_named or source.options.kind not in (None, *GRAPH_KINDS):
        return
    for name in _FORMATS:
        if (resembles := load(name).resembles) and resembles(head):
            raise source.error(
                None,
                f"this may be {name.upper()} or an edge list; say which with "
                f"{spelled('format', name)} or {spelled('format', 'edgelist')}",
            )
