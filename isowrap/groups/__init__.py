"""Permutation groups on any hashable points, and the orbits of their actions."""

from isowrap.groups._backtrack import Discovery, backtrack, discover_group
from isowrap.groups._group import PermutationGroup
from isowrap.groups._homomorphism import Transversal
from isowrap.groups._named import (
    cyclic_group,
    dihedral_group,
    direct_product,
    symmetric_group,
    wreath_product,
)
from isowrap.groups._permutation import Permutation
from isowrap.groups._vectors import VectorClosure, vector_orbits

__all__ = [
    "Discovery",
    "Permutation",
    "PermutationGroup",
    "Transversal",
    "VectorClosure",
    "backtrack",
    "cyclic_group",
    "dihedral_group",
    "direct_product",
    "discover_group",
    "symmetric_group",
    "vector_orbits",
    "wreath_product",
]
