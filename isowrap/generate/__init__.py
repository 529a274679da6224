"""Isomorph-free generation: one object of each class, for built-in families and your own.

Every function returns a lazy `Search`.
"""

# To add a family, see _tree.py.
from isowrap.generate._engines import augment, classical, orderly
from isowrap.generate._problems import Problem, SubsetProblem
from isowrap.generate._search import Search, Verification

__all__ = [
    "Problem",
    "Search",
    "SubsetProblem",
    "Verification",
    "augment",
    "classical",
    "orderly",
]
