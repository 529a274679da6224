"""Permutation groups on any hashable points."""

from isowrap.groups._group import PermutationGroup
from isowrap.groups._permutation import Permutation

__all__ = ["Permutation", "PermutationGroup"]
