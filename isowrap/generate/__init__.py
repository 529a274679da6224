"""Isomorph-free generation: one object of each class, for built-in families and your own.

Every function returns a lazy `Search`.
"""

# To add a family, see _search/tree.py.
from isowrap.generate._engines.general.audit import ProblemCheck, check_problem
from isowrap.generate._engines.general.methods import augment, classical, orderly
from isowrap.generate._engines.general.problems import Problem, SubsetProblem
from isowrap.generate._families.covering.covers import covers
from isowrap.generate._families.covering.latin_squares import latin_squares
from isowrap.generate._families.covering.linear_codes import linear_codes
from isowrap.generate._families.graphs.degrees import DegreeSearch, GraphBlock, graphs_with_degrees
from isowrap.generate._families.graphs.digraphs import digraphs, tournaments
from isowrap.generate._families.graphs.free_trees import trees
from isowrap.generate._families.graphs.multigraphs import multigraphs
from isowrap.generate._families.graphs.orientations import orientations
from isowrap.generate._families.graphs.posets import posets
from isowrap.generate._families.graphs.refinements import colored_graphs
from isowrap.generate._families.graphs.simple import graphs
from isowrap.generate._families.matrices.binary import matrices
from isowrap.generate._families.matrices.codes import codes
from isowrap.generate._families.matrices.designs import designs
from isowrap.generate._families.matrices.set_systems import set_systems
from isowrap.generate._families.molecules.isomers import molecules
from isowrap.generate._families.molecules.stereoisomers import stereoisomers
from isowrap.generate._families.orbits.colorings import colorings
from isowrap.generate._families.orbits.subsets import subsets
from isowrap.generate._families.orbits.vector_orbits import vector_orbits
from isowrap.generate._search.estimating import Estimate
from isowrap.generate._search.filters import batched
from isowrap.generate._search.search import Search
from isowrap.generate._search.verification import Verification

__all__ = [
    "DegreeSearch",
    "Estimate",
    "GraphBlock",
    "Problem",
    "ProblemCheck",
    "Search",
    "SubsetProblem",
    "Verification",
    "augment",
    "batched",
    "check_problem",
    "classical",
    "codes",
    "colored_graphs",
    "colorings",
    "covers",
    "designs",
    "digraphs",
    "graphs",
    "graphs_with_degrees",
    "latin_squares",
    "linear_codes",
    "matrices",
    "molecules",
    "multigraphs",
    "orderly",
    "orientations",
    "posets",
    "set_systems",
    "stereoisomers",
    "subsets",
    "tournaments",
    "trees",
    "vector_orbits",
]
