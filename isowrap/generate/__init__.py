"""Isomorph-free generation: one object of each class, for built-in families and your own.

Every function returns a lazy `Search`.
"""

# To add a family, see _tree.py.
from isowrap.generate._codes import codes
from isowrap.generate._digraphs import digraphs, tournaments
from isowrap.generate._engines import augment, classical, orderly
from isowrap.generate._graphs import graphs
from isowrap.generate._matrices import matrices
from isowrap.generate._problems import Problem, SubsetProblem
from isowrap.generate._search import Search, Verification
from isowrap.generate._set_systems import designs, set_systems
from isowrap.generate._trees import trees

__all__ = [
    "Problem",
    "Search",
    "SubsetProblem",
    "Verification",
    "augment",
    "classical",
    "codes",
    "designs",
    "digraphs",
    "graphs",
    "matrices",
    "orderly",
    "set_systems",
    "tournaments",
    "trees",
]
