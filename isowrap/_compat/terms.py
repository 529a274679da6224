"""The parts of a `Structure` in the pickles of release 0.1."""

from typing import NamedTuple

from isowrap._objects.support.terms import Terms

__all__ = ["Term", "Terms"]


class Term(NamedTuple):
    tag: bytes
    children: tuple[int, ...]
