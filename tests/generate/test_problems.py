"""Problems of one's own, against brute force; and the check that finds their faults."""

import functools
import itertools
import random

import networkx as nx
import pytest

import isowrap as iw
from isowrap import generate as gen
from isowrap.errors import InputError
from isowrap.generate._engines.general.audit import check_problem


class Marks(gen.SubsetProblem):
    """Pairs and points to mark in a random colored digraph, no point more than twice."""

    def __init__(self, seed):
        rng = random.Random(seed)
        step = rng.sample(range(5), 5)
        self.arcs = {(v, step[v]) for v in range(5)} if rng.random() < 0.7 else set()
        self.colors = rng.choices("aab", k=5) if rng.random() < 0.4 else "aaaaa"
        self.pair = rng.choice([frozenset, tuple])

    def elements(self):
        pairs = itertools.permutations if self.pair is tuple else itertools.combinations
        return [*map(self.pair, pairs(range(5), 2))]

    def is_feasible(self, x):
        return len(x) <= 3 and all(sum(v in pair for pair in x) <= 2 for v in range(5))

    def structure(self, x):
        return iw.Structure((self.arcs, set(x), set(enumerate(self.colors))), 5)

    def orbit(self, x):
        return frozenset(
            frozenset(self.pair(p[v] for v in pair) for pair in x) for p in self.symmetries()
        )

    def symmetries(self):
        for p in itertools.permutations(range(5)):
            keeps_colors = all(self.colors[v] == self.colors[p[v]] for v in range(5))
            if keeps_colors and {(p[u], p[v]) for u, v in self.arcs} == self.arcs:
                yield p

    def orbits(self):
        subsets = (x for k in range(4) for x in itertools.combinations(self.elements(), k))
        left, found = set(map(frozenset, filter(self.is_feasible, subsets))), []
        while left:
            found.append(self.orbit(left.pop()))
            left -= found[-1]
        return found


@functools.cache
def orbits(seed):
    return Marks(seed).orbits()


@pytest.mark.parametrize("engine", [gen.augment, gen.classical, gen.orderly])
def test_random_problems_against_brute_force(engine, backend):
    for seed in range(8) if iw.backends.get_backend().name == "auto" else [3]:
        found, expected = list(engine(Marks(seed))), orbits(seed)
        assert len(found) == len(expected)
        assert all(any(frozenset(x) in orbit for x in found) for orbit in expected)


class Posets(gen.Problem):
    """A point at a time, each new one maximal. An object lists the points below each point."""

    def __init__(self, n):
        self.n = n

    def root(self):
        return ()

    def structure(self, x):
        return iw.Graph(len(x), [(u, v) for v, below in enumerate(x) for u in below], directed=True)

    def extensions(self, x):
        for size in range(len(x) + 1 if len(x) < self.n else 0):
            for below in map(frozenset, itertools.combinations(range(len(x)), size)):
                if all(x[v] <= below for v in below):
                    yield (*x, below)

    def removable(self, x):
        return [v for v in range(len(x)) if not any(v in below for below in x)]

    def reductions(self, x):
        for v in self.removable(x):
            yield tuple(frozenset(u - (u > v) for u in b if u != v) for b in x[:v] + x[v + 1 :])

    def is_complete(self, x):
        return len(x) == self.n


def test_posets_in_any_pieces():
    search = gen.augment(Posets(6))
    assert search.count() == gen.classical(Posets(6)).count() == 318  # OEIS A000112
    assert sum(search.part(i, 3).count() for i in range(3)) == 318
    assert str(check_problem(Posets(5))).startswith("ok: all 88 classes within 5 steps")
    assert check_problem(Posets(9), classes=20).classes == 25


def test_no_reduction_is_built_twice():
    built = []

    class Counting(Posets):
        def structure(self, x):
            built.append(x)
            return super().structure(x)

    gen.augment(Counting(5), backend="auto").count()
    assert built.count((frozenset(),) * 3) == 1


def test_indices_that_only_look_like_points_lose_nothing():
    pairs = list(itertools.combinations(range(4), 2))

    class Indexed(gen.SubsetProblem):
        def elements(self):
            return range(6)

        def structure(self, x):
            return iw.Graph(6, [pairs[i] for i in x], "aaaabb")

    assert gen.augment(Indexed()).count() == gen.classical(Indexed()).count() == 11


def test_a_reduction_may_be_one_object_that_changes():
    class Trees(gen.Problem):
        def root(self):
            return nx.empty_graph(1)

        def extensions(self, G):
            return (nx.Graph([*G.edges, (v, len(G))]) for v in G if len(G) < 8)

        def reductions(self, G):
            scratch = G.copy()
            for leaf in [v for v in G if G.degree(v) == 1]:
                scratch.remove_node(leaf)
                yield scratch
                scratch.add_edges_from(G.edges(leaf))

        def is_complete(self, G):
            return len(G) == 8

    class Thinned(Trees):
        def extensions_up_to(self, G, group):
            return (nx.Graph([*G.edges, (o[0], len(G))]) for o in group.orbits if len(G) < 8)

    assert gen.augment(Trees()).count() == gen.augment(Thinned()).count() == 23
    assert check_problem(Thinned())


class AnyPoint(Posets):
    def removable(self, x):
        return range(len(x))


class LastPoint(Posets):
    def removable(self, x):
        return [len(x) - 1]


class Narrow(Posets):
    def extensions(self, x):
        return (y for y in super().extensions(x) if len(y) != 2 or y[1])


class Hasty(Posets):
    def extensions_up_to(self, x, group):
        return itertools.islice(self.extensions(x), 2)


class Orphaned(Posets):
    def removable(self, x):
        return []


class Biased(Posets):
    def extensions(self, x):
        return [] if len(x) == 3 and x[1] else super().extensions(x)


class Partial(Posets):
    def is_complete(self, x):
        return len(x) > 2 and not x[-1]


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (AnyPoint(4), "no extension of its reduction"),
        (LastPoint(4), "generated twice: its reductions differ from those of the isomorphic"),
        (Narrow(4), "never grows from the root"),
        (Hasty(4), "extensions_up_to gives nothing isomorphic"),
        (Orphaned(4), "is lost: reductions gives nothing"),
        (Biased(4), "its extensions differ from those of the isomorphic"),
        (Partial(4), "is_complete differs"),
    ],
)
def test_faults_are_shown_with_their_cause(problem, reason):
    found = check_problem(problem)
    assert not found
    assert reason in str(found)
    assert repr(found.culprit) in str(found)


def test_the_object_called_lost_is_lost():
    class Everything(AnyPoint):
        def is_complete(self, x):
            return True

    problem = Everything(5)
    found = check_problem(problem)
    made = {iw.certificate(problem.structure(x)) for x in gen.augment(problem)}
    assert " is lost" in found.reason
    assert iw.certificate(problem.structure(found.culprit)) not in made


class Chords(gen.SubsetProblem):
    """Graphs that hold a given one, whose edges look like the chosen ones."""

    def __init__(self, base, by_index=False):
        self.base, self.by_index = base, by_index
        self.chords = [frozenset(pair) for pair in nx.non_edges(base)]

    def elements(self):
        return range(len(self.chords)) if self.by_index else self.chords

    def structure(self, x):
        chosen = [self.chords[i] for i in x] if self.by_index else x
        return iw.Graph(len(self.base), [*self.base.edges, *map(tuple, chosen)])


@pytest.mark.parametrize(
    "problem",
    [
        Chords(nx.path_graph(5)),
        Chords(nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (1, 5), (2, 5)]), by_index=True),
    ],
)
def test_symmetry_that_the_empty_structure_lacks_loses_nothing(problem):
    elements = problem.elements()
    subsets = (x for k in range(len(elements) + 1) for x in itertools.combinations(elements, k))
    expected = {iw.certificate(problem.structure(x)) for x in subsets}
    assert gen.classical(problem).count() == len(expected)


def test_an_element_that_is_listed_twice_counts_once():
    problem = Chords(nx.empty_graph(4))
    problem.chords *= 2
    for engine in gen.augment, gen.classical:
        assert engine(problem).verify() == gen.Verification(11, 2**6, 2**6)
    with pytest.raises(InputError, match="not distinct"):
        gen.orderly(problem).count()


@pytest.mark.parametrize("engine", [gen.augment, gen.classical, gen.orderly])
def test_subsets_may_have_relabelings_of_their_own(engine):
    class Signed(Chords):
        def relabelings(self, x):
            return 24 * 2 ** len(x)

    assert engine(Signed(nx.empty_graph(4))).verify() == gen.Verification(11, 3**6, 3**6)


def test_a_root_may_hold_what_is_no_element():
    class Rooted(Chords):
        def root(self):
            return (frozenset([0, 1]),)

    assert gen.classical(Rooted(nx.Graph([(0, 1), (1, 2), (2, 3), (3, 0)]))).count() == 3


@pytest.mark.parametrize("engine", [gen.augment, gen.classical, gen.orderly])
def test_a_search_follows_a_problem_that_changed_between_runs(engine):
    problem = Chords(nx.empty_graph(3))
    search = engine(problem)
    assert search.count() == 4
    problem.__init__(nx.empty_graph(4))
    assert search.count() == 11


class Bracelets(gen.Problem):
    """The black beads on a ring of 9."""

    def root(self):
        return frozenset()

    def extensions(self, x):
        return [x | {bead} for bead in range(9) if bead not in x]

    def reductions(self, x):
        return [x - {bead} for bead in x]

    def structure(self, x):
        return iw.Graph(9, [(i, (i + 1) % 9) for i in range(9)], [i in x for i in range(9)])

    def relabelings(self, x):
        return 18


def least_turn(x, signs=(1, -1)):
    return min(sorted((sign * i + turn) % 9 for i in x) for sign in signs for turn in range(9))


@pytest.mark.parametrize("engine", [gen.augment, gen.classical])
@pytest.mark.parametrize("spelling", [list, tuple, frozenset, bytes, repr])
def test_a_key_tells_classes_apart(engine, spelling):
    search = engine(Bracelets(), key=lambda x: spelling(least_turn(x)))
    everything = (x for k in range(10) for x in itertools.combinations(range(9), k))
    expected = sorted(map(list, {tuple(least_turn(x)) for x in everything}))
    assert sorted(map(least_turn, search)) == expected
    assert sum(search.part(i, 3).count() for i in range(3)) == len(expected) == 46


@pytest.mark.parametrize("engine", [gen.augment, gen.classical])
def test_verify_holds_a_key_to_the_structure(engine):
    assert engine(Bracelets(), key=least_turn).verify().ok
    necklaces = engine(Bracelets(), key=functools.partial(least_turn, signs=[1]))
    assert necklaces.count() == 60
    assert not necklaces.verify().ok


def test_a_key_with_jobs_and_in_the_check():
    assert gen.augment(Bracelets(), key=least_turn).count(jobs=2) == 46
    assert check_problem(Bracelets(), key=least_turn).classes == 46


@pytest.mark.parametrize(
    ("key", "message"),
    [(3, "key must be"), (lambda x: None, "gave None"), (lambda x: object(), "label")],
)
def test_a_bad_key_is_refused(key, message):
    with pytest.raises(iw.IsowrapError, match=message):
        gen.classical(Bracelets(), key=key).count()
