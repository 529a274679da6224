"""The interface that every backend implements, and the checks on what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Protocol

from isowrap._base.arrays import IntArray
from isowrap._base.pickling import Pickled, Reduced, call, is_ours
from isowrap._graph.colored import ColoredGraph, recolored
from isowrap._graph.graph import Graph, as_simple, vertex_labels
from isowrap._graph.labeled import LabeledGraph
from isowrap.errors import BackendError, InputError
from isowrap.groups import PermutationGroup


class Backend(Pickled, ABC):
    """Labels colored graphs and finds their groups.

    A subclass sets `name` and implements `canonical_labeling`, and `automorphisms` unless it only
    labels. If it cannot work on this machine, its constructor raises `BackendError` and says how
    to mend that.

    Attributes
    ----------
    name : str
        What users ask for.
    version : str
        The version of the labeling. It must change whenever any graph's canonical form does.

    Examples
    --------
    >>> from isowrap.backends import ColoredGraph, get_backend
    >>> get_backend("native").automorphisms(ColoredGraph(3, [(0, 1)])).order
    2

    See Also
    --------
    register_backend, ColoredGraph, isowrap.cross_check
    """

    name: str = "custom"
    version: str = "1"

    @property
    def scheme(self) -> str:
        """Names the labeling in certificates and journals."""
        return f"{self.name}/{self.version}"

    @abstractmethod
    def canonical_labeling(self, graph: ColoredGraph) -> Sequence[int] | IntArray:
        """The position of each vertex, such that isomorphic graphs become equal.

        Parameters
        ----------
        graph : ColoredGraph

        Returns
        -------
        sequence of int
        """

    def automorphisms(self, graph: ColoredGraph) -> PermutationGroup:
        """The group on ``range(graph.n)`` that keeps edges and colors.

        Parameters
        ----------
        graph : ColoredGraph

        Returns
        -------
        PermutationGroup
        """
        raise NotImplementedError(f"the {self.name} backend only labels, and finds no groups")

    def refusal(self, graph: ColoredGraph) -> str | None:
        """Why the backend does not take this graph, or None if it does.

        Parameters
        ----------
        graph : ColoredGraph

        Returns
        -------
        str or None
        """
        return None

    def is_practical(self, graph: ColoredGraph) -> bool:
        """Whether `cross_check` should run the backend on this graph without being asked to.

        Parameters
        ----------
        graph : ColoredGraph

        Returns
        -------
        bool
        """
        return True

    def _as_call(self) -> Reduced:
        return call("isowrap.backends:get_backend", self.name)

    def __setstate__(self, state: Any) -> None:
        if is_ours(self):  # from release 0.1, with a version that its labeling may no longer have
            with suppress(BackendError):
                type(self).__init__(self)
            return
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        vars(self).update(attributes or {})
        for name, value in slots.items():
            setattr(self, name, value)

    def __repr__(self) -> str:
        return f"<Backend {self.scheme}>"


class DirectBackend(Backend):
    """A backend whose methods also take a `LabeledGraph`, and so needs no helper vertices."""


class _HasGraphs(Protocol):
    @property
    def graph(self) -> ColoredGraph: ...

    @property
    def labeled(self) -> LabeledGraph | None: ...


def graph_for(backend: Backend, encoding: _HasGraphs) -> Any:
    """Which of an object's graphs the backend gets. Every route to a backend asks here."""
    return (is_direct(backend) and encoding.labeled) or encoding.graph


def is_direct(backend: Backend) -> bool:
    return DirectBackend in type(backend).__mro__  # `isinstance` is slow on an abstract class


def require(backend: Backend, graph: ColoredGraph) -> None:
    """Raise if the backend refuses the graph."""
    reason = backend.refusal(graph)
    if reason is not None:
        raise BackendError(f"the {backend.name} backend {reason}")


def graph_from(G: Any) -> Graph:
    return G if isinstance(G, Graph) else Graph.from_networkx(G)


def colored_graph(graph: Graph, who_takes: str) -> ColoredGraph:
    """A simple undirected graph as it stands: the textbook functions use no converter."""
    simple = as_simple(graph)
    if simple is None:
        raise InputError(
            f"{who_takes} only undirected graphs without loops, parallel edges or edge colors"
        )
    return recolored(simple, vertex_labels(graph).indices)
