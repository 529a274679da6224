"""Classes, orbits and digests as arrays."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isowrap._base.arrays import IntArray, arange, offsets, zeros
from isowrap._base.checks import names_options
from isowrap._graph.array import GraphArray
from isowrap._graph.batch import Contents
from isowrap._labeling import arrays
from isowrap._labeling.batches import certificates_of
from isowrap._labeling.canonical import automorphism_group, certificate
from isowrap._labeling.classify import firsts_of
from isowrap._labeling.pipeline import Rules, checked_settings, labeled, on_threads
from isowrap._objects.facts.facts import Facts, parts_of
from isowrap._objects.registry import converter_of, snapshot, snapshots
from isowrap._runtime.pool import Executor
from isowrap.backends._batch import nauty_behind
from isowrap.backends._registry import BackendChoice
from isowrap.errors import UnsupportedTypeError

_DEFINED_KINDS = "graph", "set-system", "matrix", "structure", "schema"
_DIGEST_BYTES = 16


@names_options
def class_ids(
    xs: Iterable[Any],
    *,
    backend: BackendChoice = None,
    timeout: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
    group: Any = None,
) -> IntArray:
    """The number of each object's class. It compares whole forms, so it is exact.

    Parameters
    ----------
    xs : iterable
        Objects of any supported kinds. A `GraphArray` is the quickest.
    backend, timeout, jobs, executor, progress, group
        As in `classify`.

    Returns
    -------
    array of int64
        Classes are numbered from 0 in order of first appearance.

    Examples
    --------
    >>> from isowrap import Graph
    >>> class_ids([Graph(3, [(0, 1)]), Graph(3, []), Graph(3, [(1, 2)])]).tolist()
    [0, 1, 0]

    See Also
    --------
    classify, digests, GraphArray
    """
    firsts = firsts_of(xs, checked_settings(backend, timeout, jobs, executor, progress, group))
    return offsets(firsts == arange(len(firsts)))[firsts]


@names_options
def orbit_ids(
    graphs: GraphArray,
    *,
    backend: BackendChoice = None,
    timeout: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
) -> IntArray:
    """For each node, the first node of its orbit under its own graph's automorphisms.

    Parameters
    ----------
    graphs : GraphArray
    backend, timeout, jobs, executor, progress
        As in `classify`.

    Returns
    -------
    array of int64
        Nodes are numbered through all graphs, as in ``edge_index``.

    Examples
    --------
    >>> orbit_ids(GraphArray([[0, 1, 3], [1, 2, 4]], [0, 3, 5])).tolist()
    [0, 1, 0, 3, 3]

    See Also
    --------
    automorphism_group, class_ids
    """
    if not isinstance(graphs, GraphArray):
        raise UnsupportedTypeError(
            f"orbit_ids takes a GraphArray, not {type(graphs).__name__}: for one graph use "
            "automorphism_group(graph).orbits"
        )
    settings = on_threads(graphs, checked_settings(backend, timeout, jobs, executor, progress))
    found, ptr = zeros(graphs.ptr[-1]), graphs.ptr
    for part, orbits in labeled(graphs, lambda contents: (contents, _orbits), settings):
        np.add(orbits, ptr[part.start], out=found[ptr[part.start] :][: len(orbits)])
    return found


def _orbits(contents: Contents, rules: Rules) -> IntArray:
    graphs, name = contents.others, rules.backend.name
    assert isinstance(graphs, GraphArray)
    # Until the kernel is compiled, nauty is quicker even though it needs each graph built.
    if name == "stable" or (
        name == "auto" and (arrays.has_kernel(graphs) or not nauty_behind(rules.backend))
    ):
        orbits = arrays.stable_orbits(graphs, is_free=name == "auto")
    else:
        orbits = zeros(graphs.ptr[-1]) - 1
    for index in np.unique(
        graphs.ptr.searchsorted(np.flatnonzero(orbits < 0), "right") - 1
    ).tolist():
        first = graphs.ptr[index]
        for orbit in automorphism_group(graphs[index], backend=rules.backend).orbits:
            orbits[first + np.array(orbit)] = first + min(orbit)
    return orbits


@names_options
def digest(x: Any, *, timeout: float | None = None) -> str:
    """A short key for an object's class, which is the same everywhere and in every release.

    It is the first 16 bytes of the SHA-256 of the certificate under the backend ``stable``. Among a
    billion classes, two share a digest with a chance below one in 10²⁰.

    Parameters
    ----------
    x : object
        A graph, set system, matrix or structure, or the object of a schema without groups.
    timeout : float, optional
        Seconds after which it raises `TimeLimitError`.

    Returns
    -------
    str
        32 hexadecimal digits.

    Examples
    --------
    >>> import networkx as nx
    >>> digest(nx.path_graph(3))
    '573d13191c32f4dd7e924165c92d6638'

    See Also
    --------
    digests, certificate
    """
    subject = snapshot(x)
    _check_defined(subject)
    whole = certificate(subject, backend="stable", timeout=timeout)
    return hashlib.sha256(whole).hexdigest()[: 2 * _DIGEST_BYTES]


@names_options
def digests(
    xs: Iterable[Any],
    *,
    timeout: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
) -> NDArray[np.str_]:
    """The `digest` of each object.

    Parameters
    ----------
    xs : iterable
        A `GraphArray` is the quickest.
    timeout, jobs, executor, progress
        As in `classify`.

    Returns
    -------
    array of str

    Examples
    --------
    >>> digests(GraphArray([[0, 1], [1, 2]], [0, 3])).tolist()
    ['573d13191c32f4dd7e924165c92d6638']

    See Also
    --------
    digest, class_ids
    """
    settings = on_threads(xs, checked_settings("stable", timeout, jobs, executor, progress))
    parts = labeled(xs, lambda contents: (contents, digests_in), settings)
    text = b"".join([found for _, found in parts]).hex().encode()
    return np.frombuffer(text, np.uint8).astype(np.uint32).view(f"U{2 * _DIGEST_BYTES}")


def digests_in(contents: Contents, rules: Rules) -> bytes:
    """The bytes of the digests, side by side."""
    objects = contents.as_objects()
    for subject in () if isinstance(objects, GraphArray) else (objects := snapshots(objects)):
        _check_defined(subject)
    sha256, wholes = hashlib.sha256, certificates_of(objects, rules.backend)
    hashes = np.frombuffer(b"".join([sha256(whole).digest() for whole in wholes]), np.uint8)
    return hashes.reshape(-1, 32)[:, :_DIGEST_BYTES].tobytes()


def _check_defined(subject: Any) -> None:
    """A digest cannot be upgraded, so it is only for what docs/stable.md defines."""
    kind = converter_of(subject).kind
    if isinstance(subject, Facts) and any(x.group is not None for x in parts_of(subject)[0].sorts):
        kind = "restricted"
    if kind not in _DEFINED_KINDS:
        what = "an object under a group" if kind == "restricted" else f"a {type(subject).__name__}"
        raise UnsupportedTypeError(
            f"{what} has no digest, since only those of graphs, set systems, matrices, structures "
            "and schemas are defined for good: store its certificate, which can be upgraded"
        )
