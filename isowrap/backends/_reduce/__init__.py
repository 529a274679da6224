"""Reductions, which remove what is easy from a graph before the search takes the rest.

A reduction is one module with a function of the type `Reduction`, and one line in a list in
`pipeline`. docs/search.md shows one.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, TypeAlias

from isowrap._graph.colored import ColoredGraph
from isowrap.backends._solution import Solution

if TYPE_CHECKING:  # the tree backend peels trees too, and need not load the search
    from isowrap.backends._search.driver import CoreSearch


class Problem(Protocol):
    """A graph to solve, and the ways to hand on what a reduction leaves of it."""

    @property
    def graph(self) -> ColoredGraph:
        """Its colors are ranks, equitable, and not all different."""

    @property
    def search(self) -> "CoreSearch":
        """The search on the graph. An invariant may run it for a while, to learn some orbits."""

    def solve(self, smaller: ColoredGraph) -> Solution:
        """Solve a graph with any colors."""

    def solve_equitable(self, smaller: ColoredGraph) -> Solution:
        """The same without refining, for a graph whose colors are equitable already."""

    def solve_split(self, split: ColoredGraph) -> Solution:
        """Solve the same graph with finer colors. It gets no second invariant unless it shrinks."""


#: Gives the problem's solution, or None if it does not apply. Whether it applies, and the form
#: that its order gives, must be the same for isomorphic graphs.
Reduction: TypeAlias = Callable[[Problem], Solution | None]
