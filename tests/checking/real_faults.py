"""Other libraries, called as their users call them, each with a role and the features it gets."""

import networkx as nx


def weisfeiler_lehman(graph):
    return nx.weisfeiler_lehman_graph_hash(graph.to_networkx())


def for_pynauty(graph):
    import pynauty

    neighbors = {vertex: [] for vertex in range(graph.n)}
    for u, v in graph.edges:
        neighbors[u].append(v)
    colors = graph.colors or ()
    cells = [{v for v, own in enumerate(colors) if own == color} for color in sorted(set(colors))]
    return pynauty.Graph(graph.n, graph.directed, neighbors, cells)


def pynauty_certificate(graph):
    import pynauty

    return pynauty.certificate(for_pynauty(graph))


def pynauty_form(graph):
    import pynauty

    form = pynauty.canon_graph(for_pynauty(graph))
    return graph.n, tuple(tuple(sorted(row)) for _, row in sorted(form.adjacency_dict.items()))


def pynauty_labeling(graph):
    import pynauty

    return pynauty.canon_label(for_pynauty(graph))


def pynauty_order(graph):
    import pynauty

    _, mantissa, exponent, *_ = pynauty.autgrp(for_pynauty(graph))
    return round(mantissa * 10**exponent)


ALL = {
    "networkx's Weisfeiler-Lehman hash": (weisfeiler_lehman, "certificate", ()),
    "pynauty.certificate with loops": (pynauty_certificate, "certificate", ("loops",)),
    "pynauty.certificate with colors": (pynauty_certificate, "certificate", ("colors",)),
    "pynauty.canon_graph above 64 vertices": (pynauty_form, "certificate", ()),
    "pynauty.canon_label taken for positions": (pynauty_labeling, "labeling", ()),
    "pynauty.autgrp's order": (pynauty_order, "order", ()),
}
