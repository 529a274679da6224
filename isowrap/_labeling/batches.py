"""Certificates, keys and invariants of a list of objects, far quicker than one by one."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from isowrap._graph.graph import Graph
from isowrap._labeling import framing
from isowrap._labeling.canonical import certificate
from isowrap._labeling.sketches import INVARIANT_BYTES, MOST_OBJECTS, Refined
from isowrap._objects.graph import simple_payloads
from isowrap._objects.registry import converter_of, snapshot, snapshots
from isowrap._runtime import deadline
from isowrap.backends import Backend
from isowrap.backends._auto import STRAIGHT_VERTICES
from isowrap.backends._batch import labelings, nauty_behind

__all__ = [
    "INVARIANT_BYTES",
    "are_rigid",
    "certificates_of",
    "class_keys",
    "invariants_of",
    "is_small",
    "snapshot",
]

_NO_INVARIANT = bytes(INVARIANT_BYTES)
# Arrays for this many objects stay in the processor's cache.
_AT_ONCE = MOST_OBJECTS // 4


def is_small(subject: Any) -> bool:
    """Whether a snapshot is labeled in batches. Equivalent objects agree on this."""
    return converter_of(subject).batch_key(subject) is not None


def certificates_of(objects: Sequence[Any], backend: Backend) -> list[bytes]:
    """The certificate of each object."""
    subjects = snapshots(objects)
    found: list[bytes | None] = [None] * len(subjects)
    engine, head = nauty_behind(backend) or backend, framing.header(backend.scheme, "graph")
    small = [i for i, x in enumerate(subjects) if type(x) is Graph and x.n <= STRAIGHT_VERTICES]
    for indices in _runs(small):
        payloads = simple_payloads([subjects[i] for i in indices], lambda b: labelings(b, engine))
        for index, payload in zip(indices, payloads, strict=True):
            found[index] = payload and head + payload
    return [
        known or certificate(x, backend=backend) for known, x in zip(found, subjects, strict=True)
    ]


def class_keys(objects: Sequence[Any], backend: Backend) -> list[bytes]:
    """Bytes that are equal exactly for equivalent objects, and start with their invariants.

    They are the same in every process with this release and scheme, but are not for storage.
    A named backend labels every object.
    """
    subjects = snapshots(objects)
    invariants = [_NO_INVARIANT] * len(subjects)
    forms: list[bytes | None] = [None] * len(subjects)
    for indices, refined in _refined(subjects):
        for index, invariant in zip(indices, refined.invariants(), strict=True):
            invariants[index] = invariant
        if backend.name == "auto":
            for index, form in zip(indices, refined.forms(backend), strict=True):
                forms[index] = form
    left = [x for x, form in zip(subjects, forms, strict=True) if form is None]
    certificates = iter(certificates_of(left, backend))
    return [
        invariant + (form or next(certificates))
        for invariant, form in zip(invariants, forms, strict=True)
    ]


def invariants_of(objects: Sequence[Any]) -> list[bytes]:
    """The first bytes of each object's key, found without labeling. Equal ones prove nothing."""
    invariants = [_NO_INVARIANT] * len(objects)
    for indices, refined in _refined(snapshots(objects)):
        for index, invariant in zip(indices, refined.invariants(), strict=True):
            invariants[index] = invariant
    return invariants


def are_rigid(objects: Sequence[Any]) -> list[bool]:
    """For each object, true only if it has no symmetry. Some that have none are missed."""
    found = [False] * len(objects)
    for indices, refined in _refined(snapshots(objects)):
        for index, is_rigid in zip(indices, refined.are_rigid(), strict=True):
            found[index] = is_rigid
    return found


def _refined(subjects: Sequence[Any]) -> Iterator[tuple[list[int], Refined]]:
    """The small objects in runs that one converter sketches together."""
    shelves: defaultdict[tuple[Any, Hashable], list[int]] = defaultdict(list)
    for index, subject in enumerate(subjects):
        converter = converter_of(subject)
        shelves[converter, converter.batch_key(subject)].append(index)
    for (converter, shelf), shelved in shelves.items():
        for indices in _runs(shelved if shelf is not None else []):
            yield indices, Refined(converter.sketch([subjects[index] for index in indices]))


def _runs(indices: list[int]) -> Iterator[list[int]]:
    for start in range(0, len(indices), _AT_ONCE):
        deadline.check()
        yield indices[start : start + _AT_ONCE]
