"""Recognizing the journals of releases 0.1 and 0.2.

A header of 0.1 has a digest of a text that listed the fields of that release's private classes.
Only that digest shows that the search had no filter, so the text is rebuilt here from the call, for
the methods that were worth a journal. This describes the past: it must not follow today's trees.
"""

import hashlib
import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from isowrap._labeling.canonical import automorphism_group
from isowrap.generate._search.plan import Call, Plan, Task
from isowrap.groups import PermutationGroup

#: A finished journal has this many records.
PIECES = 1024
_ANY = -1
_GRAPH, _DIGRAPH, _TOURNAMENT, _ROWS = range(4)
_USUAL_AUTO = "auto/1+nauty/1+pynauty-2.8.8.1"


class _Tree(NamedTuple):
    """The text, with {backend} and {is_automatic} to fill in."""

    text: str
    #: The built-in backends under which the pieces did not depend on the labeling.
    indifferent: Sequence[str] = ("auto", "native")


def proven_scheme(details: str, plan: Plan, task: Task) -> str | None:
    """The scheme under which this very search had this digest; None if there is no proof."""
    assert plan.call is not None
    tree, backend = _tree(plan.call), plan.call.backend
    if tree is None:
        return None
    schemes = [first_scheme(plan.call)]
    is_automatic = backend is not None and backend.name == "auto"
    if is_automatic:
        schemes += ["native/1", _USUAL_AUTO]
    compressed = task.compression == "gzip"
    if task.compression and not compressed:
        return None
    fields = {"compressed": compressed, "format": task.format, "needs_all_at_once": False}
    encoder = task.encode and _object("Encoder", **{k: repr(v) for k, v in fields.items()})
    for scheme in schemes:
        described = f"{backend and backend.name.capitalize()}Backend({scheme!r})"
        text = tree.text.replace("{backend}", described)
        text = text.replace("{is_automatic}", str(is_automatic))
        whole = f"{plan.name}tuple({text},None,Task({task.weigh},{encoder}))"
        if hashlib.sha256(whole.encode()).hexdigest()[:32] == details:
            return scheme
    return None


def cut_endings(plan: Plan, late: list[int], orders: list[str]) -> list[object]:
    """How release 0.2 ended its digest of the pieces, if it cut the search as it is cut now.

    It took the points as they came, and gave no piece but the first any results from above.
    """
    return [orders] if plan.family.point_order.places is None and not any(late) else []


def first_scheme(call: Call) -> str:
    """The scheme that release 0.1 would have had on this machine."""
    return re.sub(r"^(auto|native)/\d+", r"\1/1", call.backend.scheme) if call.backend else ""


def is_cut_alike(plan: Plan, scheme: str) -> bool:
    """Whether the pieces are known to be those that release 0.1 made under this scheme."""
    call = plan.call
    if call is None or plan.family.point_order.places is not None:
        return False
    if call.revision != 1 or call.backend is None:
        return call.revision == 1
    unfiltered = {name: x for name, x in call.arguments.items() if name not in ("where", "prune")}
    if "prune" in call.arguments and call.name == "graphs":
        unfiltered.setdefault("method", "augmentation")
    tree = _tree(call._replace(arguments=unfiltered))
    return tree is not None and (
        call.backend.name in tree.indifferent or scheme == call.backend.scheme
    )


def _tree(call: Call) -> _Tree | None:
    describe, arguments = _FAMILIES.get(call.name), call.arguments
    if describe is None or arguments.get("method") == "classical":
        return None
    parameters = inspect.signature(describe).parameters
    if "backend" in parameters:
        arguments = {**arguments, "backend": call.backend}
    # Filters and newer options are no parameters here.
    return describe(**arguments) if arguments.keys() <= parameters.keys() else None


def _listed(kind: str, *items: object) -> str:
    return f"{kind}({','.join(map(str, items))})"


def _object(kind: str, **fields: object) -> str:
    return _listed(kind, *(f"tuple({name!r},{value})" for name, value in sorted(fields.items())))


def _symmetries(columns: int = 0, directed: bool = False, code_length: int = 0) -> str:
    fields = {"code_length": code_length, "columns": columns, "directed": directed}
    return _object("Symmetries", backend="{backend}", is_automatic="{is_automatic}", **fields)


def _augmenting(steps: Sequence[Sequence[int]], symmetries: str, columns: int = 0) -> _Tree:
    defaults = (*[0] * 13, _ANY, 0, _ANY, 0, 0, 0)
    listed = _listed("list", *(_listed("Step", *step, *defaults[len(step) :]) for step in steps))
    text = _object("dict", depth=len(steps), steps=listed, symmetries=symmetries)
    return _Tree(text, ["auto"] if len(steps) + columns <= 62 else [])


def _orderly(rules: Sequence[int], symmetries: str) -> _Tree:
    listed = _listed("Rules", *rules, *[0] * (13 - len(rules)))
    return _Tree(_object("dict", depth=rules[0], rules=listed, symmetries=symmetries))


def _graphs(
    n: int,
    edges: Any = None,
    min_degree: int = 0,
    max_degree: int | None = None,
    connected: bool = False,
    triangle_free: bool = False,
    bipartite: bool = False,
    method: str | None = None,
    may_complement: bool = True,
) -> _Tree:
    pairs, others = n * (n - 1) // 2, n - 1
    flags = [int(bool(flag)) for flag in (connected, triangle_free, bipartite)]
    edges = (0, pairs) if edges is None else edges
    fewest, most = edges if isinstance(edges, Sequence) else (edges, edges)
    low = max(min_degree, int(flags[0] and n > 1))
    high = min(n if max_degree is None else max_degree, max(others, 0))
    fewest = max(fewest, -(-n * low // 2), others * flags[0])
    most = min(most, n * high // 2, n * n // 4 if any(flags[1:]) else most)
    low, high = max(low, 2 * fewest - others * high), min(high, 2 * most - others * low)
    is_bound = any(flags[1:]) or (flags[0] and 2 * low < others)
    if may_complement and not is_bound and fewest + most > pairs:
        fewest, most, low, high = pairs - most, pairs - fewest, others - high, others - low
        flags = [0, 0, 0]
    if method == "orderly" or (method is None and low == high):
        return _orderly([n, n, low, high, _ANY, _ANY, 0, 1, fewest, most, *flags], _symmetries())
    steps, final = [], most
    for to_come, level in enumerate(reversed(range(n))):
        least = max(low - to_come, int(flags[0] and final <= n and level > 0))
        steps.append([_GRAPH, level, level, least, high, to_come, fewest, most, final, low, *flags])
        fewest -= min(2 * fewest // (level + 1), high, fewest)
        most -= least
    return _augmenting(steps[::-1], _symmetries())


def _trees(n: int, backend: Any, method: str | None = None) -> _Tree | None:
    if backend.name == "auto" and method in (None, "orderly"):
        return _Tree(_object("dict", depth=n - 1, n=n))
    if method == "orderly":
        return None
    return _graphs(n, n - 1, connected=True, method="augmentation", may_complement=False)


def _digraphs(n: int, method: str | None = None) -> _Tree | None:
    steps = [[_DIGRAPH, level, 2 * level, 0, 2 * level] for level in range(n)]
    return None if method == "orderly" else _augmenting(steps, _symmetries(directed=True))


def _tournaments(n: int, method: str | None = None) -> _Tree | None:
    steps = [[_TOURNAMENT, level, level, 0, level] for level in range(n)]
    return None if method == "orderly" else _augmenting(steps, _symmetries(directed=True))


def _incidence(rules: Sequence[int], method: str | None) -> _Tree:
    height, width, least, most, column_sum, meet, distinct = rules
    if method != "augmentation":
        return _orderly(rules, _symmetries(width))
    rest = [*[0] * 7, column_sum, max(meet, 0), meet, distinct]
    steps = [[_ROWS, k, width, least, most, height - 1 - k, *rest] for k in range(height)]
    return _augmenting(steps, _symmetries(width), width)


def _matrices(
    rows: int, columns: int, row_sum: Any = None, column_sum: Any = None, method: str | None = None
) -> _Tree:
    if (rows > columns) if (row_sum is None) == (column_sum is None) else row_sum is None:
        rows, columns, row_sum, column_sum = columns, rows, column_sum, row_sum
    if row_sum is not None and 2 * row_sum > columns:
        row_sum, column_sum = columns - row_sum, None if column_sum is None else rows - column_sum
    ones = (0, columns) if row_sum is None else (row_sum, row_sum)
    column_sum = _ANY if column_sum is None else column_sum
    return _incidence([rows, columns, *ones, column_sum, _ANY, 0], method)


def _set_systems(
    points: int, blocks: int, block_size: Any = None, repeats: bool = False, method: Any = None
) -> _Tree:
    ones = (0, points) if block_size is None else (block_size, block_size)
    return _incidence([blocks, points, *ones, _ANY, _ANY, int(not repeats)], method)


def _designs(v: int, k: int, lam: int, method: str | None = None) -> _Tree:
    through_point = lam * (v - 1) // (k - 1)
    blocks = v * through_point // k
    if v < 2 * k < 2 * (v - 1):
        k, lam, through_point = v - k, blocks - 2 * through_point + lam, blocks - through_point
    return _incidence([v, blocks, through_point, through_point, k, lam, 0], method)


def _codes(length: int, size: int, distance: int, q: int = 2, method: Any = None) -> _Tree | None:
    rest = [*[0] * 7, _ANY, 0, length - distance, 0, length]
    steps = [
        [_ROWS, k, length * q, length, length, size - 1 - k, *rest, min(k + 1, -(-size // q))]
        for k in range(size if size <= 62 else 0)
    ]
    symmetries = _symmetries(length * q, code_length=length)
    return None if method == "orderly" else _augmenting(steps, symmetries, length * q)


def _multigraphs(n: int, max_multiplicity: int) -> _Tree:
    return _Tree(_object("dict", backend="{backend}", depth=max_multiplicity, n=n), ["auto"])


def _graphs_with_degrees(degrees: Any) -> _Tree:
    given, n = list(map(int, degrees)), len(degrees)
    if len(set(given)) == 1:
        return _graphs(n, min_degree=given[0], max_degree=given[0])
    complemented = 2 * sum(given) > n * (n - 1)
    given = [n - 1 - degree if complemented else degree for degree in given]
    names = sorted(range(n), key=lambda v: -given[v])
    lists = {"degrees": _listed("tuple", *sorted(given)[::-1]), "names": _listed("list", *names)}
    return _Tree(_object("dict", backend="{backend}", complemented=complemented, depth=n, **lists))


def _subsets(group: PermutationGroup, size: int, method: Any = None) -> _Tree:
    cells = _generators(group), group.degree
    return _Tree(_listed("list", _point(group.points), size, None, *cells))


def _colorings(x: Any, k: int, backend: Any, method: Any = None) -> _Tree:
    group = x if isinstance(x, PermutationGroup) else automorphism_group(x, backend=backend)
    cells = _generators(group, k), group.degree * k
    return _Tree(_listed("list", _point(group.points), group.degree, None, *cells))


def _vector_orbits(group: PermutationGroup, weight: int) -> _Tree:
    return _Tree(_listed("list", group.degree, _generators(group), weight))


def _generators(group: PermutationGroup, colors: int = 1) -> str:
    place = {point: index for index, point in enumerate(group.points)}
    images = (
        _listed("list", *(place[image] * colors + c for image in g.values() for c in range(colors)))
        for g in group.generators
    )
    return _listed("list", *images)


def _point(point: Any) -> str:
    if not isinstance(point, list | tuple | frozenset):
        return repr(point)
    items = list(map(_point, point))
    return _listed(type(point).__name__, *sorted(items) if type(point) is frozenset else items)


_FAMILIES: dict[str, Callable[..., _Tree | None]] = {
    describe.__name__[1:]: describe
    for describe in (
        *(_graphs, _trees, _digraphs, _tournaments, _matrices, _set_systems, _designs, _codes),
        *(_multigraphs, _graphs_with_degrees, _subsets, _colorings, _vector_orbits),
    )
}
