"""A small canonical labeler, and mistakes that can be planted in it one at a time."""

import zlib
from collections import Counter

# By area, each mistake with the role and the features that a user of that labeler would check.
MISTAKES = {
    "refinement": {
        "one round, and ties by number": ("labeling", ()),
        "new cells in order of appearance": ("labeling", ()),
        "old cells forgotten in the order": ("certificate", ("colors",)),
        "largest new cell kept in place, ties by number": ("labeling", ()),
        "neighbors' cells not sorted": ("labeling", ()),
        "no search after refinement": ("labeling", ()),
        "equitable quotient as certificate": ("certificate", ()),
        "no search beyond depth 2": ("labeling", ()),
    },
    "choice of cell": {
        "cell of the least vertex": ("labeling", ()),
        "smallest cell, ties by least vertex": ("labeling", ()),
        "first vertex of the cell only": ("labeling", ()),
        "first vertex only below the root": ("labeling", ()),
        "first vertex only below depth 2": ("labeling", ()),
        "last vertex of the cell left out": ("labeling", ()),
        "at most 8 vertices of a cell": ("labeling", ()),
        "cells of four or fewer taken for orbits": ("labeling", ()),
    },
    "pruning": {
        "orbits of the whole group at every node": ("labeling", ()),
        "automorphisms need fix only the last vertex": ("labeling", ()),
        "equal traces taken for equivalent nodes": ("labeling", ()),
        "best trace not reset by a better node": ("labeling", ()),
        "back to the root after an automorphism": ("labeling", ()),
        "one level too far back after an automorphism": ("labeling", ()),
        "search ends at the first automorphism": ("labeling", ()),
        "at most 40 leaves": ("labeling", ()),
    },
    "comparison of leaves": {
        "traces alone": ("labeling", ()),
        "first half of the rows": ("labeling", ()),
        "sum of the rows": ("labeling", ()),
        "compared with the first leaf, not the best": ("labeling", ()),
        "rows as sets, by inclusion": ("labeling", ()),
        "inverse labeling returned": ("labeling", ()),
        "isolated vertices left out": ("certificate", ()),
    },
    "colors": {
        "colors ignored": ("certificate", ("colors",)),
        "colors not in the first partition": ("labeling", ("colors",)),
        "colors in order of appearance": ("labeling", ("colors",)),
        "cells by size, ties by appearance": ("labeling", ("colors",)),
        "colors sorted apart from their vertices": ("labeling", ("colors",)),
        "only the cells' sizes kept": ("certificate", ("colors",)),
        "colors in a byte": ("certificate", ("colors",)),
        "loops dropped": ("certificate", ("loops",)),
        "directions dropped": ("certificate", ("directed",)),
        "parallel edges merged": ("certificate", ("parallel",)),
        "edge colors not refined or compared": ("labeling", ("edge_colors",)),
    },
    "word sizes": {
        "rows of 32 bits": ("certificate", ()),
        "rows of 64 bits": ("certificate", ()),
        "shifts wrap at 64": ("certificate", ()),
        "positions in 7 bits": ("labeling", ()),
        "positions in a byte": ("labeling", ()),
        "16-bit hash as certificate": ("certificate", ()),
        "order in a float": ("order", ()),
        "order in 32 bits": ("order", ()),
        "order in 64 bits": ("order", ()),
    },
    "orders": {
        "cell sizes multiplied": ("order", ()),
        "orbits of the whole group multiplied": ("order", ()),
    },
}
ALL = {name: use for area in MISTAKES.values() for name, use in area.items()}


def planted(mistake, role):
    """The function for a role, with one mistake or with None."""
    assert mistake is None or mistake in ALL

    def labeler(graph):
        return getattr(Search(graph, mistake), role)()

    return labeler


def ranked(keys, ordered=sorted):
    rank = {key: place for place, key in enumerate(ordered(keys))}
    return [rank[key] for key in keys]


class Search:
    """Individualization and refinement, pruned by traces and automorphisms."""

    def __init__(self, graph, mistake):
        self.mistake, self.n = mistake, graph.n
        self.colors = list(graph.colors or [0] * graph.n)
        if mistake == "colors ignored":
            self.colors = [0] * graph.n
        if mistake == "colors sorted apart from their vertices":
            self.colors.sort()
        self.read_edges(graph)
        self.first = self.best = None
        self.generators, self.leaves, self.bound = [], 0, []
        self.visit(self.first_partition(), [], [])

    def read_edges(self, graph):
        """For each vertex, its arcs: the other end, the direction and the color."""
        labels = graph.edge_colors or [0] * len(graph.edges)
        if self.mistake == "edge colors not refined or compared":
            labels = [0] * len(labels)
        back = int(graph.directed and self.mistake != "directions dropped")
        self.arcs = [[] for _ in range(self.n)]
        for (u, v), label in zip(graph.edges, labels, strict=True):
            if u != v or self.mistake != "loops dropped":
                self.arcs[u].append((v, 2 * label))
                self.arcs[v].append((u, 2 * label + back))
        if self.mistake == "parallel edges merged":
            self.arcs = [list(set(arcs)) for arcs in self.arcs]

    def first_partition(self):
        if self.mistake == "colors not in the first partition":
            return [0] * self.n
        if self.mistake == "colors in order of appearance":
            return ranked(self.colors, dict.fromkeys)
        if self.mistake == "cells by size, ties by appearance":
            return ranked(self.colors, lambda colors: dict(Counter(colors).most_common()))
        return ranked(self.colors, lambda colors: sorted(set(colors)))

    def refined(self, cells):
        """The equitable partition, and its quotient."""
        tidy = tuple if self.mistake == "neighbors' cells not sorted" else sorted
        while True:
            keys = [
                (cells[v], *tidy((cells[w], kind) for w, kind in self.arcs[v]))
                for v in range(self.n)
            ]
            finer = ranked(keys, self.cell_order)
            if (
                len(set(finer)) == len(set(cells))
                or self.mistake == "one round, and ties by number"
            ):
                return finer, sorted(Counter(keys).items())
            cells = finer

    def cell_order(self, keys):
        if self.mistake == "new cells in order of appearance":
            return sorted(dict.fromkeys(keys), key=lambda key: key[0])
        if self.mistake == "old cells forgotten in the order":
            return sorted(dict.fromkeys(keys), key=lambda key: key[1:])
        if self.mistake == "largest new cell kept in place, ties by number":
            largest = {key[0]: key for key, _ in Counter(keys).most_common()[::-1]}
            return sorted(set(keys), key=lambda key: (key[0], key != largest[key[0]], key))
        return sorted(set(keys))

    def target(self, cells, depth):
        """The vertices to try; none at a leaf."""
        wide = {cell: size for cell, size in Counter(cells).items() if size > 1}
        deepest = {"no search beyond depth 2": 2, "no search after refinement": 0}
        deepest |= {"one round, and ties by number": 0, "equitable quotient as certificate": 0}
        if not wide or depth == deepest.get(self.mistake):
            return []
        cell = min(wide, key=lambda cell: (-wide[cell], cell))
        if self.mistake == "cell of the least vertex":
            cell = next(iter(wide))
        if self.mistake == "smallest cell, ties by least vertex":
            cell = min(wide, key=wide.get)
        members = [v for v in range(self.n) if cells[v] == cell]
        most = {
            "first vertex of the cell only": 1,
            "first vertex only below the root": 1 if depth else None,
            "first vertex only below depth 2": 1 if depth > 1 else None,
            "last vertex of the cell left out": -1,
            "at most 8 vertices of a cell": 8,
            "cells of four or fewer taken for orbits": 1 if len(members) <= 4 else None,
        }
        return members[: most.get(self.mistake)]

    def visit(self, cells, path, traces):
        """Returns the depth to go on from."""
        cells, quotient = self.refined(cells)
        traces, depth = [*traces, [size for _, size in quotient]], len(path)
        if not self.is_promising(traces):
            return depth
        members = self.target(cells, depth)
        if not members:
            return self.leaf(ranked(list(zip(cells, range(self.n), strict=True))), path, traces)
        tried, seen = [], []
        for vertex in members:
            if self.orbit(vertex, self.fixing(path)).isdisjoint(tried):
                tried.append(vertex)
                child = [2 * cell + (v != vertex) for v, cell in enumerate(cells)]
                if self.mistake == "equal traces taken for equivalent nodes":
                    if (own := self.refined(child)[1]) in seen:
                        continue
                    seen.append(own)
                if (back := self.visit(child, [*path, vertex], traces)) < depth:
                    return back
        return depth

    def is_promising(self, traces):
        if self.mistake == "best trace not reset by a better node":
            depth = len(traces) - 1
            self.bound[depth : depth + 1] = [max([traces[-1], *self.bound[depth : depth + 1]])]
            return not self.best or traces[-1] == self.bound[depth]
        if not self.best or traces == self.first[0][0][: len(traces)]:
            return True
        return traces >= self.best[0][0][: len(traces)]

    def fixing(self, path):
        if self.mistake == "orbits of the whole group at every node":
            path = []
        if self.mistake == "automorphisms need fix only the last vertex":
            path = path[-1:]
        return [g for g in self.generators if all(g[v] == v for v in path)]

    def orbit(self, vertex, generators):
        found = [vertex]
        for member in found:
            found += {g[member] for g in generators}.difference(found)
        return set(found)

    def rows(self, position):
        rows = [[]] * self.n
        for v, arcs in enumerate(self.arcs):
            rows[position[v]] = sorted((position[w], kind) for w, kind in arcs)
        for bits in (32, 64):
            if self.mistake == f"rows of {bits} bits":
                rows = [[arc for arc in row if arc[0] < bits] for row in rows]
        if self.mistake == "shifts wrap at 64":
            rows = [sorted({(w % 64, kind) for w, kind in row}) for row in rows]
        return rows

    def leaf(self, position, path, traces):
        rows = self.rows(position)
        leaf = (traces, self.leaf_key(rows)), position, path
        self.leaves += 1
        self.first = self.first or leaf
        for known in (self.first, self.best):
            if known and known is not leaf and known[0] == leaf[0]:
                vertex_at = {place: v for v, place in enumerate(position)}
                self.generators.append([vertex_at[place] for place in known[1]])
                parting = [a == b for a, b in zip(path, known[2], strict=False)].index(False)
                return {
                    "back to the root after an automorphism": 0,
                    "one level too far back after an automorphism": max(parting - 1, 0),
                    "search ends at the first automorphism": -1,
                }.get(self.mistake, parting)
        is_misled = self.mistake == "compared with the first leaf, not the best"
        if not self.best or leaf[0] > (self.first if is_misled else self.best)[0]:
            self.best = leaf
        return -1 if self.mistake == "at most 40 leaves" and self.leaves == 40 else len(path)

    def leaf_key(self, rows):
        match self.mistake:
            case "traces alone":
                return 0
            case "first half of the rows":
                return rows[: self.n // 2]
            case "sum of the rows":
                return sum(1 << w for row in rows for w, _ in row)
            case "rows as sets, by inclusion":
                return list(map(set, rows))
        return rows

    def labeling(self):
        position = self.best[1]
        if self.mistake == "inverse labeling returned":
            return sorted(range(self.n), key=position.__getitem__)
        size = {"positions in 7 bits": 128, "positions in a byte": 256}.get(self.mistake, 1 << 30)
        return [place % size for place in position]

    def certificate(self):
        position = self.best[1]
        colors, rows = (
            [c for _, c in sorted(zip(position, self.colors, strict=True))],
            self.rows(position),
        )
        match self.mistake:
            case "equitable quotient as certificate":
                return repr((colors, self.refined(self.first_partition())[1]))
            case "isolated vertices left out":
                return repr([row for row in rows if row])
            case "only the cells' sizes kept":
                colors = ranked(colors)
            case "colors in a byte":
                colors = [color % 256 for color in colors]
            case "16-bit hash as certificate":
                return zlib.crc32(repr(rows).encode()) & 0xFFFF
        return repr((colors, rows))

    def order(self):
        order, path, cells = 1, self.first[2], self.first_partition()
        for depth, vertex in enumerate(path):
            fixed = [] if self.mistake == "orbits of the whole group multiplied" else path[:depth]
            size = len(self.orbit(vertex, self.fixing(fixed)))
            cells = self.refined(cells)[0]
            order *= cells.count(cells[vertex]) if self.mistake == "cell sizes multiplied" else size
            cells = [2 * cell + (v != vertex) for v, cell in enumerate(cells)]
        bits = {"order in 32 bits": 32, "order in 64 bits": 64}.get(self.mistake)
        return (
            float(order)
            if self.mistake == "order in a float"
            else order % 2**bits
            if bits
            else order
        )
