"""What the options of `graphs` imply."""

from typing import NamedTuple

from isowrap.generate._masks.patterns import Forbidden, complement


class Bounds(NamedTuple):
    """Which graphs are wanted."""

    n: int
    least_edges: int
    most_edges: int
    least_degree: int
    most_degree: int
    girth: int = 3
    forbidden: Forbidden = Forbidden()
    connected: bool = False
    biconnected: bool = False
    bipartite: bool = False

    def tightened(self) -> "Bounds":
        """The same graphs, with each bound as close as the others force it."""
        n = self.n
        if not n:
            return self._replace(least_degree=0, most_edges=0)
        connected = self.connected or self.biconnected
        least_degree = max(self.least_degree, int(connected and n > 1), 2 * self.biconnected)
        least_edges = max(self.least_edges, -(-n * least_degree // 2), (n - 1) * connected)
        most_edges = min(self.most_edges, n * self.most_degree // 2)
        if self.girth > 3 or self.bipartite:
            most_edges = min(most_edges, n * n // 4)
        return self._replace(
            connected=connected,
            least_edges=least_edges,
            most_edges=most_edges,
            least_degree=max(least_degree, 2 * least_edges - (n - 1) * self.most_degree),
            most_degree=min(self.most_degree, 2 * most_edges - (n - 1) * least_degree),
        )

    @property
    def is_possible(self) -> bool:
        if self.least_edges > self.most_edges or self.least_degree > self.most_degree:
            return False
        if not self.forbidden.is_avoidable or (self.biconnected and self.n < 3):
            return False
        if self.girth > 4 and 0 < self.n < _moore_bound(self.least_degree, self.girth, self.n):
            return False
        if self.n % 2 and self.least_degree == self.most_degree > 0:
            # Such a graph is not bipartite, so it has triangles beyond 2n/5 (Andrásfai et al.).
            return not (self.bipartite or (self.girth > 3 and 5 * self.least_degree > 2 * self.n))
        return self.n > 0 or not self.connected

    @property
    def prefers_complement(self) -> bool:
        """Whether the complements are sparser, and are described by bounds and induced patterns."""
        if self.girth > 3 or self.bipartite or self.biconnected or self.forbidden.subgraphs:
            return False
        if self.connected and 2 * self.least_degree < self.n - 1:
            return False
        return self.least_edges + self.most_edges > self.n * (self.n - 1) // 2

    def complement(self) -> "Bounds":
        pairs, others = self.n * (self.n - 1) // 2, self.n - 1
        edges = pairs - self.most_edges, pairs - self.least_edges
        degrees = others - self.most_degree, others - self.least_degree
        forbidden = Forbidden(induced=tuple(map(complement, self.forbidden.induced)))
        return Bounds(self.n, *edges, *degrees, forbidden=forbidden)


def _moore_bound(degree: int, girth: int, n: int) -> int:
    """The fewest vertices for this least degree: near a vertex or an edge, the graph is a tree.

    It is not worked out far beyond n.
    """
    if degree < 3:
        return girth * (degree == 2)
    branch = sum(pow(degree - 1, depth) for depth in range(min(girth // 2, n.bit_length())))
    return int(1 + degree * branch if girth % 2 else 2 * branch)
