"""Reductions that remove what is easy from a graph before an engine searches the rest.

Each is a function of the colored graph alone, never of its vertex order, and each keeps the
automorphism group, or says how to rebuild it.
"""

from isowrap.backends._reduce.pipeline import Engine, solve

__all__ = ["Engine", "solve"]
