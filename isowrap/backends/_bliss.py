"""bliss, through python-igraph."""

from typing import Any

from isowrap._base.arrays import ranks
from isowrap._base.scope import integers_of_any_length
from isowrap._graph.colored import ColoredGraph
from isowrap._runtime import deadline
from isowrap.backends._base import Backend
from isowrap.errors import BackendError
from isowrap.groups import PermutationGroup
from isowrap.groups._group import group_of
from isowrap.groups._permutation import Moves, moves_of

# The target-cell rule is part of the labeling scheme.
_TARGET_CELL = "fsm"


class BlissBackend(Backend):
    """An independent opinion that is also good on large sparse graphs."""

    name = "bliss"

    def __init__(self) -> None:
        try:
            import igraph
        except ImportError as error:
            raise BackendError(
                f"the bliss backend needs igraph ({error}); install it with: pip install igraph"
            ) from None
        self.version = f"1+igraph-{igraph.__version__}"

    def canonical_labeling(self, graph: ColoredGraph) -> list[int]:
        return deadline.call_interruptibly(_bliss_labeling, graph) if graph.n else []

    def automorphisms(self, graph: ColoredGraph) -> PermutationGroup:
        moves, order = deadline.call_interruptibly(_bliss_group, graph) if graph.n else ([], 1)
        return group_of(graph.n, moves, order)


def _convert(graph: ColoredGraph) -> tuple[Any, dict[str, Any]]:
    import igraph

    options = {"sh": _TARGET_CELL, "color": ranks(graph.colors).tolist()}
    return igraph.Graph(graph.n, graph.edges.tolist()), options


def _bliss_labeling(graph: ColoredGraph) -> list[int]:
    converted, options = _convert(graph)
    # igraph's versions disagree on the direction of a permutation, so let it apply its own.
    converted.vs["vertex"] = range(graph.n)
    canonical = converted.permute_vertices(converted.canonical_permutation(**options))
    position = [0] * graph.n
    for place, vertex in enumerate(canonical.vs["vertex"]):
        position[vertex] = place
    return position


def _bliss_group(graph: ColoredGraph) -> tuple[list[Moves], int]:
    converted, options = _convert(graph)
    moves = [moves_of(generator) for generator in converted.automorphism_group(**options)]
    with integers_of_any_length():  # igraph passes the order on as text
        return moves, converted.count_automorphisms(**options)
