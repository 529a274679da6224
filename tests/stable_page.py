"""The labeling of docs/stable.md, word for word and with no thought for speed."""

from itertools import groupby, product


def stable_order(colors, arcs):
    """The vertices in canonical order. `arcs` is a set of triples (tail, head, label)."""
    labels = sorted({label for _, _, label in arcs})

    def split(cell, key):
        return [list(piece) for _, piece in groupby(sorted(cell, key=key), key)]

    def counts(v, active):
        return [
            (sum((u, v, x) in links for u in cell), sum((v, u, x) in links for u in cell))
            for cell in active
            for x in labels
        ]

    def round_of(cells, pieces_of):
        new, active = [], []
        for pieces in map(pieces_of, cells):
            largest = max(pieces, key=len)
            new += pieces
            active += [piece for piece in pieces if piece is not largest]
        return new, active, (-len(new), [len(cell) for cell in new])

    def refine(cells, active):
        trace = []
        while active:
            by_counts = lambda cell, active=active: split(cell, lambda v: counts(v, active))  # noqa: E731
            cells, active, entry = round_of(cells, by_counts)
            trace.append(entry)
        return cells, trace

    def components(cells):
        parts = {v: {v} for cell in cells for v in cell}
        for tails, heads, x in product(cells, cells, labels):
            pairs = {(u, v) for u in tails for v in heads if u != v}
            joined = {(u, v) for u, v in pairs if (u, v, x) in links}
            for u, v in joined if 2 * len(joined) <= len(pairs) else pairs - joined:
                both = parts[u] | parts[v]
                parts.update(dict.fromkeys(both, both))
        return {frozenset(part) for part in parts.values()}

    def form(order):
        place = {v: i for i, v in enumerate(order)}
        return sorted((place[u], place[v], x) for u, v, x in links if u in place and v in place)

    def choose(cells, target, v):
        pieces = [[u for u in target if u != v], [v]]
        cells, active, entry = round_of(cells, lambda cell: pieces if cell is target else [cell])
        cells, trace = refine(cells, active)
        rest, order = label(cells)
        return [entry, *trace, *rest], order

    def label(cells):
        parts = components(cells)
        large = [part for part in parts if len(part) > 1]
        if len(large) == 1:
            able = [cell for cell in cells if cell[0] in large[0]]
            target = max((c for c in able if colors[c[0]] == colors[able[0][0]]), key=len)
            outcomes = [choose(cells, target, v) for v in target]
            return min(outcomes, key=lambda outcome: (outcome[0], form(outcome[1])))
        orders = [list(part) for part in parts if len(part) == 1]
        for part in large:
            own = [[v for v in cell if v in part] for cell in cells]
            orders.append(label([cell for cell in own if cell])[1])
        orders.sort(key=lambda order: (len(order), form(order)))
        return [], [v for cell in cells for order in orders for v in order if v in cell]

    links = {arc for arc in arcs if arc[0] != arc[1]}
    cells = split(range(len(colors)), lambda v: (colors[v], [(v, v, x) in arcs for x in labels]))
    return label(refine(cells, cells)[0])[1]
