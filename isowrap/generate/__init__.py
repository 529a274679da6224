"""Isomorph-free generation: one object of each class, for built-in families and your own.

Every function returns a lazy `Search`.
"""

# To add a family, see _tree.py.
from isowrap.generate._codes import codes
from isowrap.generate._degrees.search import DegreeSearch, GraphBlock, graphs_with_degrees
from isowrap.generate._digraphs import digraphs, tournaments
from isowrap.generate._engines import augment, classical, orderly
from isowrap.generate._graphs import graphs
from isowrap.generate._matrices import matrices
from isowrap.generate._multigraphs import multigraphs
from isowrap.generate._problems import Problem, SubsetProblem
from isowrap.generate._search import Search, Verification
from isowrap.generate._set_systems import designs, set_systems
from isowrap.generate._subsets import colorings, subsets
from isowrap.generate._trees import trees
from isowrap.generate._vector_orbits import vector_orbits

__all__ = [
    "DegreeSearch",
    "GraphBlock",
    "Problem",
    "Search",
    "SubsetProblem",
    "Verification",
    "augment",
    "classical",
    "codes",
    "colorings",
    "designs",
    "digraphs",
    "graphs",
    "graphs_with_degrees",
    "matrices",
    "multigraphs",
    "orderly",
    "set_systems",
    "subsets",
    "tournaments",
    "trees",
    "vector_orbits",
]
