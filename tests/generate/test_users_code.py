"""What users' code raises or edits never changes a search in silence."""

import itertools

import networkx as nx
import pytest

import isowrap as iw
from isowrap import generate as gen
from isowrap import groups


class Fuse:
    """Raises StopIteration at its so-manyth call, as `next` does on an empty iterator."""

    def __init__(self, calls):
        self.left = calls

    def __call__(self, *_):
        self.left -= 1
        if self.left == -1:
            raise StopIteration
        return True


class Matchings(gen.SubsetProblem):
    def elements(self):
        return [frozenset(pair) for pair in itertools.combinations(range(5), 2)]

    def structure(self, x):
        return iw.Graph(5, map(tuple, x))

    def is_feasible(self, x):
        return len(frozenset().union(*x)) == 2 * len(x)


class Trees(gen.Problem):
    """A tree is a list of edges, and shares those with its parent."""

    def root(self):
        return [[0, 1]]

    def extensions(self, x):
        return [[*x, [v, len(x) + 1]] for v in range(len(x) + 1) if len(x) < 5]

    def reductions(self, x):
        degrees = nx.Graph(x).degree
        return [[edge for edge in x if leaf not in edge] for leaf, d in degrees if d == 1]

    def structure(self, x):
        return nx.Graph(x) if x else nx.empty_graph(1)


def fused(problem, method, fuse):
    def call(self, *arguments):
        fuse()
        return getattr(problem, method)(self, *arguments)

    return type("Fused", (problem,), {method: call})()


SEARCHES = {
    f"{family.__name__} {option} by {method}": (
        lambda f, family=family, n=n, option=option, method=method: family(
            n, method=method, **{option: f}
        )
    )
    for family, n in [(gen.graphs, 4), (gen.digraphs, 3)]
    for option in ("prune", "where")
    for method in ("augmentation", "orderly", "classical")
}
SEARCHES |= {
    "subsets": lambda f: gen.subsets(groups.cyclic_group(6), 3, prune=f),
    "colorings": lambda f: gen.colorings(groups.cyclic_group(4), 2, prune=f),
    "times": lambda f: gen.covers({0: [0], 1: [1]}, iw.Graph(2), times=lambda item: int(f())),
}
SEARCHES |= {
    f"{engine.__name__} {problem.__name__}.{method}": (
        lambda f, engine=engine, problem=problem, method=method: engine(fused(problem, method, f))
    )
    for problem, engines, methods in [
        (Trees, "augment classical", "root extensions extensions_up_to structure is_complete"),
        (Trees, "augment", "reductions"),
        (Matchings, "augment classical orderly", "elements structure is_feasible image"),
    ]
    for engine in (getattr(gen, name) for name in engines.split())
    for method in methods.split()
}


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize("use", [list, gen.Search.count, lambda search: list(search.part(0, 2))])
def test_a_stop_iteration_never_ends_a_search(name, use):
    counter = Fuse(10**6)
    use(SEARCHES[name](counter))
    calls = 10**6 - counter.left
    assert calls
    for at in {calls * step // 7 for step in range(7)} | {calls - 1}:
        with pytest.raises((RuntimeError, StopIteration)):
            use(SEARCHES[name](Fuse(at)))


class GraphTrees(gen.Problem):
    def __init__(self):
        self.start = nx.empty_graph(1)

    def root(self):
        return self.start

    def extensions(self, G):
        return (nx.Graph([*G.edges, (v, len(G))]) for v in list(G) if len(G) < 7)

    def reductions(self, G):
        return (G.subgraph(set(G) - {v}) for v in G if G.degree(v) == 1)


@pytest.mark.parametrize("engine", [gen.augment, gen.classical])
def test_editing_a_result_changes_no_other(engine):
    search, sizes = engine(GraphTrees()), []
    for G in search:
        sizes.append(len(G))
        G.add_edge("extra", 0)
    assert sorted(sizes) == [1, 2, 3, 4, 4, *[5] * 3, *[6] * 6, *[7] * 11]
    assert search.count() == 25
    found = []
    for edges in engine(Trees()):
        found.append(len(edges))
        edges[0].clear()
    assert sorted(found) == [1, 2, 3, 3, *[4] * 3, *[5] * 6]


class Box:
    def __init__(self, content=None):
        self.content = content


def test_editing_a_helper_inside_a_result_changes_no_other():
    class Boxed(Trees):
        def root(self):
            return Box(Box([[0, 1]]))

        def extensions(self, x):
            return [Box(Box(edges)) for edges in super().extensions(x.content.content)]

        def structure(self, x):
            return super().structure(x.content.content)

    sizes = []
    for x in gen.classical(Boxed()):
        sizes.append(len(x.content.content))
        x.content.content *= 5
    assert sorted(sizes) == [1, 2, 3, 3, *[4] * 3, *[5] * 6]


class Refusing(Box):
    def __reduce__(self):
        raise NotImplementedError


class Demanding(Box):
    def __new__(cls, content):
        return super().__new__(cls)


class Forwarding(Box):
    def __getattr__(self, name):
        return getattr(self.content, name)


@pytest.mark.parametrize("box", [Refusing, Demanding, Forwarding])
def test_a_result_that_cannot_be_copied_comes_as_it_is(box):
    class Counting(gen.Problem):
        def root(self):
            return box(0)

        def extensions(self, x):
            return [box(x.content + 1)] if x.content < 3 else []

        def reductions(self, x):
            return [box(x.content - 1)]

        def structure(self, x):
            return iw.Graph(x.content)

    assert [x.content for x in gen.augment(Counting())] == [0, 1, 2, 3]


@pytest.mark.parametrize("card", [object, Box])
def test_a_result_holds_the_problems_own_tokens(card):
    deck = [card() for _ in range(3)]

    class Hands(gen.Problem):
        def root(self):
            return []

        def extensions(self, hand):
            return [[*hand, card] for card in deck if card not in hand]

        def reductions(self, hand):
            return [hand[:-1]]

        def structure(self, hand):
            return iw.Graph(len(hand))

    assert set(list(gen.augment(Hands()))[-1]) == set(deck)


def test_check_problem_sees_extensions_up_to_that_gives_too_much():
    class Subcubic(GraphTrees):
        def extensions(self, G):
            return (H for H in super().extensions(G) if max(d for _, d in H.degree) <= 3)

    class Forgetful(Subcubic):
        def extensions_up_to(self, G, group):
            return (nx.Graph([*G.edges, (v, len(G))]) for v, *_ in group.orbits if len(G) < 7)

    assert gen.check_problem(Subcubic())
    report = gen.check_problem(Forgetful())
    assert nx.is_isomorphic(report.culprit, nx.star_graph(4))
    assert "but extensions does not" in str(report)
