"""JSON: documents one after another, usually one a line, or a list of them.

The keys of an object are its constructor's arguments. A value that JSON lacks is an object with one
key, such as ``{"tuple": [1, 2]}``.
"""

import functools
import itertools
import json
import math
import re
from collections import Counter, OrderedDict
from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np

import isowrap as iw
from isowrap._base import binary, labels
from isowrap._base.arrays import entries, to_list
from isowrap._base.checks import choice, integer, shown
from isowrap._formats.graphs.attributes import Link, Listing
from isowrap._formats.io import cayley, kinds
from isowrap._formats.io.format import CannotHoldError, Format, Record, is_cover, is_of_schema
from isowrap._formats.io.options import CAYLEY, GRAPH_KINDS, KINDS
from isowrap._formats.io.source import Head, Source
from isowrap._formats.loose import nested
from isowrap._formats.loose.brackets import Nest
from isowrap._formats.loose.lines import NO_DATA
from isowrap._graph.graph import has_parallel_edges, with_names
from isowrap.errors import FormatError, IsowrapError, UnsupportedTypeError

_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?')
_NOT_JSON = re.compile(
    r'[^\s\d\[\]{},:"+.eE-]|[\d.]\s+-?\d|\.\D|,\s*\]|(?<!\])\]\s*\[|\{\s*[^"\s]|(?<![\d.])0\d'
)
_BRACKET = re.compile(r"[\[\]{}]")
VERSION = 1
# The brackets that a document of ours may have beyond the limit on nesting. Each level of a
# label or a structure takes up to three.
_DEEPEST_VALUE = 3 * labels.MAX_DEPTH

# The class of each kind, and its arguments: the required ones, then the others.
_KINDS = {
    "graph": ("Graph", "n edges", "colors edge_colors directed nodes"),
    "set-system": ("SetSystem", "blocks", "points point_colors block_colors"),
    "matrix": ("Matrix", "array", "row_colors column_colors transpose"),
    "code": ("Code", "words", "q equivalence"),
    "linear-code": ("LinearCode", "generator", "q equivalence"),
    "hadamard": ("Hadamard", "array", "transpose"),
    "latin-square": ("LatinSquare", "array", "equivalence"),
    "structure": ("Structure", "value points", ""),
    "schema": ("Schema", "data", "names form_names"),
    "molecule": ("Molecule", "elements", "hydrogens bonds charges isotopes radicals maps stereo"),
    "cover": ("", "candidates points generators", ""),
}
# The kinds of tables that are read as objects of another kind.
_STORED_AS = {"digraph": "graph", "parity-check": "linear-code", CAYLEY: "structure"}
_TABLES = ("array", "words", "generator")


def read(source: Source) -> Iterator[Record]:
    for line, text in _documents(source):
        with source.blaming(line):
            try:
                objects = [_from_document(source, found, line) for found in _parsed(text)]
            except json.JSONDecodeError as error:
                cause = f"this is not valid JSON: {error.msg.removesuffix(' at')}"
                if text.startswith("[") and '":' not in text:
                    cause += f"; GAP's and Python's lists need {source.options.formats('nested')}"
                raise source.error(line + error.lineno - 1, cause) from None
            except IsowrapError:
                raise
            except (TypeError, ValueError, ArithmeticError, RecursionError) as error:
                # Any value can stand anywhere, such as a list where a name must be.
                raise FormatError(f"a value is of the wrong type or size: {error}") from None
        own = text.encode() + b"\n" if len(objects) == 1 and text.startswith("{") else None
        yield from (Record(x, line, own) for x in objects)


def _documents(source: Source) -> Iterator[tuple[int, str]]:
    """The text of each document, which ends with the line on which its brackets balance."""
    lines: list[str] = []
    depth = number = spare = 0
    for number, line in source.lines():
        if line.lstrip().startswith(NO_DATA):
            line = ""
        if not lines and not line.strip():
            continue
        lines.append(line)
        if '"isowrap"' in line:
            spare = _DEEPEST_VALUE
        for bracket in _BRACKET.findall(_STRING.sub("", line)):
            depth += 1 if bracket in "[{" else -1
            if depth - spare > source.options.limits.nesting:
                source.limit("nesting", depth - spare, number, "the depth of nesting")
        if depth <= 0:
            yield number + 1 - len(lines), "\n".join(lines).strip()
            lines, depth, spare = [], 0, 0
    if lines:
        yield number + 1 - len(lines), "\n".join(lines).strip()


def _parsed(text: str) -> list[Any]:
    found = json.loads(text, object_pairs_hook=_without_repeats, parse_float=_whole_if_possible)
    if isinstance(found, list) and all(map(_is_object, found)):
        return found
    return [found]


def _is_object(item: Any) -> bool:
    """Whether an item of the outer list is a whole object, rather than a row."""
    if isinstance(item, dict):
        return True
    return isinstance(item, list) and bool(item) and all(isinstance(row, list) for row in item)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise FormatError(f"the key {shown(key)} is repeated")
        found[key] = value
    return found


def _whole_if_possible(text: str) -> int | float:
    value = float(text)
    return int(value) if value.is_integer() else value


def write(x: Any) -> bytes:
    return json.dumps(document(x)).encode() + b"\n"


def colored_lines(masks: Any, counts: Any, colors: Any, directed: bool) -> bytes:
    """What `write` gives for each row of one-digit colors. Each graph takes so many of the rows."""
    n = masks.shape[1]
    start, end = write(iw.Graph(n, [], [0] * n, directed=directed)).split(b"[]")
    cells = entries(masks, n) if directed else np.triu(entries(masks, n))
    used = cells.any(axis=0)
    pairs, rows = [b"[%d, %d]" % (u, v) for u, v in np.argwhere(used).tolist()], cells[:, used]
    heads = [start + b"[%s]" % b", ".join(itertools.compress(pairs, x)) for x in rows.tolist()]
    lines = np.tile(np.frombuffer(b"%s" + end, np.uint8), (len(colors), 1))
    lines[:, lines[0] == ord("0")] = colors + ord("0")
    return lines.tobytes() % tuple(np.repeat(np.array(heads, object), counts).tolist())


def _recognizes(head: Head) -> object:
    """An object, or lists with nothing in them that only GAP, Python or NumPy would write."""
    text = "\n".join(head)
    if re.match(r'(\[\s*)*\{\s*"[^"]*"\s*:', text):
        return True
    if not re.match(r"\[\s*\[", text) or not (head.is_long or text.count("[") == text.count("]")):
        return False
    sample = _STRING.sub('"', text[:10_000]).rstrip(",. ") + ";" * text.endswith(";")
    return not _NOT_JSON.search(re.sub("true|false|null|NaN|Infinity", "0", sample))


def kind_of(x: Any) -> str:
    if is_of_schema(x):
        return "schema"
    if is_cover(x):
        return "cover"
    return next(kind for kind, (name, *_) in _KINDS.items() if isinstance(x, getattr(iw, name)))


def document(x: Any) -> dict[str, Any]:
    kind = kind_of(x)
    result: dict[str, Any] = {"isowrap": VERSION, "kind": kind}
    if kind == "schema":
        return result | _schema_arguments(x)
    if kind == "cover":
        return result | _cover_arguments(x)
    if kind == "molecule":
        from isowrap._objects.molecule.molecule import arguments_of, parts_of

        return result | arguments_of(parts_of(x))
    for key in " ".join(_KINDS[kind][1:]).split():
        value = getattr(x, key)
        if key == "edges":  # which hold the numbers of vertices, not their names
            result[key] = x.edge_array.tolist()
        elif key == "blocks":
            result[key] = [_dumped(list(members)) for members in value]
        elif key == "value":
            result[key] = _dumped(value)
        elif value is not None and value is not False and not isinstance(value, range):
            result[key] = _dumped(list(value) if isinstance(value, tuple) else value)
        if key in _TABLES and not len(value):
            result["columns"] = value.shape[1]
    if (
        kind == "structure"
        and iw.Structure(_loaded(result["value"]), _loaded(result["points"])) != x
    ):
        raise CannotHoldError("a structure that holds instances of the user's own classes")
    return result


def _schema_arguments(x: Any) -> dict[str, Any]:
    from isowrap._objects.facts.facts import arguments_of

    data, *both = arguments_of(x)
    names, form_names = dumped = _dumped(both)
    if labels.encode(_loaded(dumped)) != labels.encode(both):
        raise CannotHoldError("points whose names are instances of the user's own classes")
    return {"data": data.hex(), "names": names, "form_names": form_names}


def _cover_arguments(x: Any) -> dict[str, Any]:
    """A generator lists the place of each point's image."""
    points = list(x.symmetry.points)
    candidates, names = dumped = _dumped([list(x), points])
    if _loaded(dumped) != [list(x), points]:
        raise CannotHoldError("a cover that holds instances of the user's own classes")
    place = {point: index for index, point in enumerate(points)}
    generators = [[place[g[point]] for point in points] for g in x.symmetry.generators]
    return {"candidates": candidates, "points": names, "generators": generators}


def _from_document(source: Source, found: Any, line: int) -> Any:
    if isinstance(found, list):
        return _from_rows(source, _loaded(found), line)
    if not isinstance(found, dict):
        raise FormatError(f"expected an object or a list of rows, not {shown(found)}")
    if "kind" not in found and (other := _other_layout(found)):
        raise FormatError(f"this is {other}; of networkx's JSON, isowrap reads node_link_data")
    if "kind" not in found and "nodes" in found and "n" not in found:
        return _from_node_link(source, found, line)
    arguments = {key: _loaded(value) for key, value in found.items()}
    if integer("the format version", arguments.pop("isowrap", VERSION)) > VERSION:
        raise FormatError(f"format {found['isowrap']} needs a newer isowrap")
    wanted = _STORED_AS.get(source.options.kind or "", source.options.kind)
    kind = choice("kind", arguments.pop("kind", None) or wanted or _missing("kind"), _KINDS)
    if wanted not in (None, kind):
        raise FormatError(f"this is of the kind {kind}, not {source.options.kind}")
    if kind == "graph" and "isowrap" not in found:  # `write` leaves out what is false
        arguments.setdefault("directed", source.options.kind == "digraph")
    x = _constructed(source, kind, arguments, line)
    if source.options.kind == CAYLEY:
        try:
            cayley.table_of(x)
        except CannotHoldError as error:
            raise FormatError(f"this is {error}") from None
    return x


def _constructed(source: Source, kind: str, arguments: dict[str, Any], line: int) -> Any:
    name, required, optional = _KINDS[kind]
    if "columns" in arguments and required in _TABLES and arguments.get(required) == []:
        shape = 0, integer("columns", arguments.pop("columns"))
        arguments[required] = np.zeros(kinds.checked_shape(source, shape, line), dtype=np.int64)
    for key in arguments:
        choice("key", key, f"{required} {optional}".split())
    for key in required.split():
        if key not in arguments:
            _missing(key)
    for key in ("n", "points"):
        if isinstance(arguments.get(key), int):
            source.vertices(arguments[key], line)
    for key in ("directed", "transpose"):
        if arguments.get(key, False) not in (True, False):
            raise FormatError(f"{key} must be true or false, not {shown(arguments[key])}")
    for key in ("q", "equivalence"):
        if getattr(source.options, key) is not None and key in optional.split():
            arguments.setdefault(key, getattr(source.options, key))
    if kind == "schema":
        return _of_schema(**arguments)
    if kind == "cover":
        return _of_cover(**arguments)
    nodes = arguments.pop("nodes", None)
    x = getattr(iw, name)(**arguments)
    if kind in ("code", "linear-code"):
        kinds.check_code(source, x.length, x.q, line)
    if nodes is None:
        return x
    if not len(set(nodes)) == len(nodes) == x.n:
        raise FormatError(f"nodes must list {x.n} distinct names")
    return with_names(x, tuple(nodes))


def _of_schema(data: Any, **names: Any) -> Any:
    if not (isinstance(data, str) and re.fullmatch(r"(?:[0-9a-fA-F]{2})*+", data)):
        raise FormatError(f"data must be bytes in hex, not {shown(data)}")
    return iw.Schema.Object(bytes.fromhex(data), **names)


def _of_cover(candidates: Any, points: Any, generators: Any) -> Any:
    from isowrap._objects.cover import Cover

    for name, value in [("candidates", candidates), ("points", points), ("generators", generators)]:
        if not isinstance(value, list):
            raise FormatError(f"{name} must be a list, not {shown(value)}")
    hash(tuple(candidates))
    return Cover(candidates, _symmetry(json.dumps(_dumped([points, generators]))))


@functools.lru_cache(maxsize=8)
def _symmetry(text: str) -> Any:
    """The covers of a file share their group, so what labeling needs of it is worked out once."""
    points, generators = _loaded(json.loads(text))
    for images in generators:
        if not isinstance(images, list) or sorted(images) != list(range(len(points))):
            raise FormatError(
                f"the generator {shown(images)} does not list each point's place once"
            )
    moves = [{point: points[i] for point, i in zip(points, row, strict=True)} for row in generators]
    return iw.groups.PermutationGroup(moves, points)


def _from_rows(source: Source, rows: list[Any], line: int) -> Any:
    kind = kinds.required(source, line)
    kinds.expect_no_headings(source, line, "JSON")
    is_json = "json" in (source.options.format or source.extension)
    if kind in GRAPH_KINDS and is_json and all(_are_numbers(row, len(rows)) for row in rows):
        source.assume(line, "the rows are an adjacency matrix", is_guess=len(rows) in (2, 3))
        return kinds.from_array(source, kind, rows)
    return nested.built(source, kind, Nest("[", line, rows))


def _are_numbers(row: Any, count: int) -> bool:
    return isinstance(row, list) and len(row) == count and str not in map(type, row)


def _from_node_link(source: Source, found: dict[str, Any], line: int) -> Any:
    """The layout of networkx and D3."""
    nodes, links = found["nodes"], found.get("links", found.get("edges", ""))
    for items in (nodes, links):
        if not (isinstance(items, list) and all(isinstance(item, dict) for item in items)):
            raise FormatError('node-link JSON has lists of objects under "nodes" and "edges"')
    listing = Listing(source, line)
    listing.directed = found.get("directed", source.options.kind == "digraph")
    if listing.directed not in (True, False):
        raise FormatError(f"directed must be true or false, not {shown(listing.directed)}")
    for place, node in enumerate(nodes):
        listing.add_node(line, _node(node.get("id", place)), node)
    for link in links:
        ends = _node(link.get("source")), _node(link.get("target"))
        listing.edges.append(Link(line, *ends, listing.directed, link))
    graph = listing.graph(list(listing.nodes))
    # networkx would merge the copies, and other programs keep them.
    is_simple = found.get("multigraph") is False and source.options.repeated is None
    if is_simple and has_parallel_edges(graph):
        either = source.options.either("repeated", "merge", "keep")
        raise FormatError(f"multigraph is false, but an edge is listed twice; use {either}")
    return graph


def _node(name: Any) -> Any:
    return tuple(map(_node, name)) if isinstance(name, list) else name


def _other_layout(found: dict[str, Any]) -> str | None:
    layouts = {"adjacency": "adjacency_data", "elements": "Cytoscape JSON", "children": "tree_data"}
    if named := [name for key, name in layouts.items() if key in found]:
        return named[0]
    own = {key for _, *keys in _KINDS.values() for key in " ".join(keys).split()}
    are_lists = all(isinstance(value, list | dict) for value in found.values())
    return "a dict of neighbors" if found and are_lists and own.isdisjoint(found) else None


def _missing(key: str) -> str:
    raise FormatError(f'the object has no "{key}"')


def _dumped(value: Any) -> Any:
    if type(value) is int and value.bit_length() < 64:  # as most are
        return value
    if labels.is_described(value):
        return {"label": labels.encode(value).hex()}
    if isinstance(value, np.generic | np.ndarray):
        value = to_list(value)
    if value is None or labels.is_plain_text(value):
        return value
    if isinstance(value, str):
        raise CannotHoldError(f"the {type(value).__name__} {shown(value)}, with its own __eq__")
    if isinstance(value, int) and value.bit_length() < 4000:
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, list):
        return list(map(_dumped, value))
    if isinstance(value, tuple):
        return {"tuple": _dumped(list(value))}
    if isinstance(value, Set):
        return {"set": sorted(map(_dumped, value), key=repr)}
    if isinstance(value, Mapping):
        pairs = [[_dumped(key), _dumped(item)] for key, item in value.items()]
        if isinstance(value, OrderedDict) and len(value) > 1:
            return {"ordered-dict": pairs}
        return {"multiset" if isinstance(value, Counter) else "dict": pairs}
    try:
        return {"label": labels.encode(value).hex()}
    except UnsupportedTypeError:
        raise CannotHoldError(f"the value {shown(value)}") from None


def _loaded(value: Any) -> Any:
    if isinstance(value, list):
        return [_loaded(item) if isinstance(item, list | dict) else item for item in value]
    if not isinstance(value, dict):
        return value
    match list(value.items()):
        case [("tuple", list(items))]:
            return tuple(_loaded(items))
        case [("set", list(items))]:
            return frozenset(_loaded(items))
        case [("dict", list(pairs))]:
            return dict(_loaded(pairs))
        case [("ordered-dict", list(pairs))]:
            return OrderedDict(_loaded(pairs))
        case [("multiset", list(pairs))]:
            return Counter(dict(_loaded(pairs)))
        case [("label", str(digits))]:
            try:
                return labels.decode(binary.Reader(bytes.fromhex(digits)))
            except FormatError:
                raise FormatError(f"{shown(digits)} is not the encoding of a label") from None
    return {key: _loaded(item) for key, item in value.items()}


JSON = Format(read, write, recognizes=_recognizes, kinds=KINDS)
