"""The networkx backend: ``nx.is_isomorphic(G, H, backend="isowrap")``."""


class Interface:
    """What networkx looks for in a backend."""


interface = Interface()
