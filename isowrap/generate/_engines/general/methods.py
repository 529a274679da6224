"""The three general methods of isomorph-free generation, on any problem and backend.

Each gives a search, which hands out copies of the problem's objects. To verify it, the labeled
objects are counted by other means than the keys of its tree.
"""

import enum
import io
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import takewhile
from typing import Any, NamedTuple, TypeVar

from isowrap._base.checks import instance
from isowrap._base.lazy import lazy
from isowrap._base.pickling import is_ours
from isowrap._graph.graph import is_foreign
from isowrap._labeling.batches import certificates_of
from isowrap._objects.registry import encode, snapshot
from isowrap._runtime import deadline
from isowrap.backends._registry import BackendChoice, get_backend
from isowrap.errors import InputError
from isowrap.generate._engines.general.problems import Problem, SubsetProblem
from isowrap.generate._engines.general.trees import (
    Augmenting,
    KeyFunction,
    Orderly,
    ProblemTree,
    Recording,
    Reordered,
    is_value,
)
from isowrap.generate._search.counting import CLASSES, EXTENSIONS, Ledger
from isowrap.generate._search.digests import Digests, is_installed
from isowrap.generate._search.plan import Tally
from isowrap.generate._search.search import Search, recorded
from isowrap.generate._search.tree import Batch, Family, PointOrder, Translation, Tree

T = TypeVar("T")

# Records are dropped when they hold this many certificates.
_MOST_REMEMBERED = 300_000


@recorded(revision=2)
def augment(
    problem: Problem[T], *, key: KeyFunction = None, backend: BackendChoice = None
) -> Search[T]:
    """Generate by canonical augmentation, which remembers nothing but the current path.

    Of the isomorphic extensions of a parent, one is tried. It is accepted if the parent is its
    canonical reduction: the first in a fixed order of the classes, which invariants mostly decide.

    Parameters
    ----------
    problem : Problem
    key : callable, optional
        Your own normal form: a label that is equal exactly for isomorphic objects. It tells
        the classes apart in place of `Problem.structure`.
    backend : str or Backend, optional
        By default the selected one.

    Returns
    -------
    Search
        Of the problem's complete objects, one from each class.

    Examples
    --------
    >>> from isowrap import Graph, generate as gen
    >>> class Corners(gen.SubsetProblem):
    ...     def elements(self):
    ...         return range(4)
    ...     def structure(self, marked):
    ...         return Graph(4, [(0, 1), (1, 2), (2, 3), (3, 0)], [v in marked for v in range(4)])
    >>> augment(Corners()).count()
    6

    See Also
    --------
    Problem, check_problem, classical, orderly, covers

    References
    ----------
    B. D. McKay, "Isomorph-free exhaustive generation", Journal of Algorithms 26, 1998.
    A. Al-Azemi, "Isomorph-rejection: theory and an application", 2012.
    """
    tree = Augmenting(instance(problem, Problem), get_backend(backend), key)
    return Search(tree, _Solutions("augment", tree))


@recorded(revision=1)
def orderly(problem: SubsetProblem[Any], *, backend: BackendChoice = None) -> Search[Any]:
    """Generate the lexicographically first subset of each class, by orderly generation.

    Such a subset stays first when its last element is removed, so only first subsets are
    extended, and only by later elements. The backend supplies the stabilizer of each, and one
    element of each of its orbits is tried.

    Parameters
    ----------
    problem : SubsetProblem
    backend : str or Backend, optional
        By default the selected one.

    Returns
    -------
    Search
        Of the problem's complete objects, one from each class.

    Examples
    --------
    >>> from isowrap import Graph, generate as gen
    >>> class Corners(gen.SubsetProblem):
    ...     def elements(self):
    ...         return range(4)
    ...     def structure(self, marked):
    ...         return Graph(4, [(0, 1), (1, 2), (2, 3), (3, 0)], [v in marked for v in range(4)])
    >>> [marked for marked in orderly(Corners()) if len(marked) == 2]
    [(0, 1), (0, 2)]

    See Also
    --------
    SubsetProblem, augment, classical, subsets

    References
    ----------
    T. Grüner, R. Laue and M. Meringer, "Algorithms for group actions: homomorphism principle and
    orderly generation applied to graphs", 1997, lemmas 2.2 and 2.3.
    """
    tree = Orderly(instance(problem, SubsetProblem), get_backend(backend))
    return Search(tree, _FirstSubsets("orderly", tree))


@recorded(revision=2)
def classical(
    problem: Problem[T], *, key: KeyFunction = None, backend: BackendChoice = None
) -> Search[T]:
    """Generate by recording the class of every object met, and skipping repeats.

    It needs no reductions, but its memory grows with the count and it gains nothing from jobs.

    Parameters
    ----------
    problem : Problem
    key : callable, optional
        Your own normal form: a label that is equal exactly for isomorphic objects. It tells
        the classes apart in place of `Problem.structure`.
    backend : str or Backend, optional
        By default the selected one.

    Returns
    -------
    Search
        Of the problem's complete objects, one from each class.

    Examples
    --------
    >>> from isowrap import Graph, generate as gen
    >>> class Corners(gen.SubsetProblem):
    ...     def elements(self):
    ...         return range(4)
    ...     def structure(self, marked):
    ...         return Graph(4, [(0, 1), (1, 2), (2, 3), (3, 0)], [v in marked for v in range(4)])
    >>> classical(Corners()).count()
    6

    See Also
    --------
    Problem, augment, check_problem
    """
    tree = Recording(instance(problem, Problem), get_backend(backend), key)
    return Search(tree, _Solutions("classical", tree))


class _Solutions(Family[T]):
    def __init__(self, method: str, engine: ProblemTree[T]) -> None:
        super().__init__(f"{method}({type(engine.problem).__name__})")
        self.engine, self._copy = engine, Copier(engine.problem)

    def objects(self, results: Batch) -> Iterable[T]:
        # The search goes on from these, or from objects that share parts with them.
        return (self._copy(x) for x in results)

    def labeled_count(self) -> int | None:
        return self.engine.problem.labeled_count()

    def counting_tree(self) -> Tree:
        tree, *_ = self.sorted_tree() or [self.engine]  # so that all processes cut it alike
        assert isinstance(tree, ProblemTree)
        return _counting_tree_of(tree, self.engine.problem)

    def group_orders(self, results: Batch) -> list[int]:
        return self.engine.orders(results)

    def orbit_sizes(self, results: Batch) -> list[int]:
        problem = self.engine.problem
        if type(problem).relabelings is Problem.relabelings:
            for x in results:
                if doubt := _doubt_about_relabelings(problem.structure(x)):
                    name = type(problem).__name__
                    raise InputError(f"orbit sizes need {name}.relabelings(x), since {doubt}")
        return self.engine.class_sizes(results)

    def mass(self, results: Batch) -> int:
        return sum(self.engine.class_sizes(results))


def _doubt_about_relabelings(structure: Any) -> str | None:
    """Why its relabelings may not be all permutations of its points."""
    encoding = encode(structure)
    if not encoding.has_named_points:
        return f"not every permutation of its points relabels a {type(encoding.subject).__name__}"
    if len(set((encoding.labeled or encoding.graph).colors[: len(encoding.points)])) > 1:
        return (
            "its points have colors: return n! for n points, or if the colors are sorts such as "
            "rows and columns, the product of the factorials of their sizes"
        )
    return None


class _FirstSubsets(_Solutions[Any]):
    engine: Orderly

    @property  # not kept, since the problem may change between runs
    def point_order(self) -> PointOrder:
        return PointOrder.of(list(self.engine.problem.elements()))

    def sorted_tree(self) -> tuple[Tree, Translation] | None:
        engine, places = self.engine, self.point_order.places
        if places is None:
            return None
        engine.forget()
        return Orderly(Reordered(engine.problem, places), engine.backend), engine.first_images


class Copier:
    """Makes copies that may be edited. Unlike `copy.deepcopy`, it keeps the problem's own tokens.

    A token compares by identity, as a card of the problem's deck may, so its copy is another card.
    """

    def __init__(self, problem: object) -> None:
        self._problem = problem

    def __call__(self, x: T) -> T:
        if is_ours(x) or is_value(x):
            return x
        shared: list[Any] = []

        def place_if_shared(part: Any) -> int | None:
            if part is x or not (is_ours(part) or self._is_token(part)):
                return None
            shared.append(part)
            return len(shared) - 1

        stream = io.BytesIO()
        # Packing and unpacking both run the class's own code, which may refuse with any error.
        with suppress(Exception):
            _Packer(stream, place_if_shared).dump(x)
            copy: T = _Unpacker(io.BytesIO(stream.getvalue()), shared).load()
            return copy
        return x

    def _is_token(self, part: Any) -> bool:
        kind: Any = type(part)
        if kind.__eq__ is not object.__eq__ or is_foreign(part):
            return False
        is_code = isinstance(part, type | enum.Enum)
        return is_code or is_installed(kind.__module__) or self._reached.has_met(part)

    @lazy
    def _reached(self) -> Digests:
        return Digests({"problem": self._problem})

    def __reduce__(self) -> tuple[Any, ...]:
        return Copier, (self._problem,)


class _Packer(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, place: Callable[[Any], int | None]) -> None:
        super().__init__(stream)
        self._place = place

    def persistent_id(self, part: Any) -> int | None:
        return self._place(part)


class _Unpacker(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(stream)
        self._shared = shared

    def persistent_load(self, place: int) -> Any:
        return self._shared[place]


def _counting_tree_of(tree: ProblemTree[Any], problem: Problem[Any]) -> Tree:
    """For a tree of this problem, or of the problem with its elements in another order."""
    kind = type(problem)
    is_plain = kind.extensions is SubsetProblem.extensions and kind.root is SubsetProblem.root
    if isinstance(tree, Recording):  # whose problem need have no reductions
        return _Recount(tree)
    is_subset = is_plain or isinstance(tree, Orderly)
    return _SubsetLedger(tree, problem) if is_subset else _ClassLedger(tree)


class _SubsetLedger(Ledger):
    """Level k holds the feasible subsets of k elements, of which each is removable."""

    tree: ProblemTree[Any]

    def __init__(self, tree: ProblemTree[Any], problem: Problem[Any]) -> None:
        super().__init__(tree)
        self.relabelings = problem.relabelings
        self._is_constant = type(problem).relabelings is SubsetProblem.relabelings
        self._order = tree.group(()).order

    def roots(self) -> Batch:
        self.tree.forget()
        problem: Any = self.tree.problem
        return [()] if isinstance(self.tree, Augmenting) or problem.is_feasible(()) else []

    def entry(self, level: int, nodes: Batch) -> Tally:
        problem: Any = self.tree.problem
        labeled, classes, below = Fraction(0 if level else self._results(nodes)), 0, Fraction()
        for x, order in zip(nodes, self.tree.orders(nodes), strict=True):
            deadline.check()
            # An element that is listed twice still makes only one subset.
            larger = {frozenset(y): y for y in SubsetProblem.extensions(problem, x)}.values()
            share = Fraction(self._order, order * (level + 1))
            classes, below = classes + self._order // order, below + share * len(larger)
            labeled += share * self._results(larger)
        bins = {(level, CLASSES): classes * bool(level), (level + 1, EXTENSIONS): below}
        return Tally(labeled=labeled, bins=bins)

    def _results(self, subsets: Iterable[Any]) -> int | Fraction:
        """How many labeled results the complete ones are, as the problem counts those."""
        complete = [x for x in subsets if self.tree.problem.is_complete(x)]
        if self._is_constant:
            return len(complete)
        return Fraction(sum([self.relabelings(x) for x in complete]), self._order)


def _classes(tree: ProblemTree[Any], objects: Iterable[Any]) -> dict[bytes, Any]:
    """An object of each class, by its certificate."""
    deadline.check()
    pairs = [(x, snapshot(tree.problem.structure(x))) for x in objects]
    certificates = certificates_of([structure for _, structure in pairs], tree.backend)
    return {key: x for key, (x, _) in zip(certificates, pairs, strict=True)}


class _Recount(Tree):
    """The classical method again, with a record of certificates instead of the engine's keys."""

    depth, is_flat = 1, True

    def __init__(self, tree: ProblemTree[Any]) -> None:
        self.tree = tree

    def roots(self) -> Batch:
        return [None]

    def children(self, level: int, nodes: Batch) -> Iterator[Batch]:
        problem = self.tree.problem
        waiting = [problem.root()]
        seen = set(_classes(self.tree, waiting))
        while waiting:
            x = waiting.pop()
            yield self.tree.class_sizes([x]) if problem.is_complete(x) else []
            larger = _classes(self.tree, problem.extensions(x))
            waiting += [y for key, y in larger.items() if key not in seen]
            seen.update(larger)


class _Origin(NamedTuple):
    """How a class grows from the root."""

    level: int | None  # None if no chain of its reductions shows that it does
    parents: frozenset[bytes]  # the classes of its reductions that do grow so, and extend to it


class _Records:
    """What has been worked out for some classes, by their certificates.

    A reduction need be right only in its structure. So it is never extended itself: a member of
    its class is grown from the root instead.
    """

    def __init__(self, tree: ProblemTree[Any]) -> None:
        self.tree, self.problem, self.size = tree, tree.problem, 0
        self.grown = _classes(tree, [self.problem.root()])
        self._origins = dict.fromkeys(self.grown, _Origin(0, frozenset()))
        self._whole_levels = [set(self.grown)]
        self._extensions: dict[bytes, frozenset[bytes]] = {}
        self._sizes: dict[bytes, Fraction] = {}

    def extensions(self, key: bytes) -> frozenset[bytes]:
        if key not in self._extensions:
            found = _classes(self.tree, self.problem.extensions(self.grown[key]))
            self.grown.update(found)
            self._extensions[key], self.size = frozenset(found), self.size + len(found)
        return self._extensions[key]

    def class_size(self, key: bytes) -> Fraction:
        if key not in self._sizes:
            x = self.grown[key]
            self._sizes[key] = Fraction(self.problem.relabelings(x), self.tree.group(x).order)
        return self._sizes[key]

    def origin(self, key: bytes, level: int) -> _Origin:
        """For a class that was met on this level. It goes depth first down the reductions."""
        known, parents, stack = self._origins, dict[bytes, list[bytes]](), [key]
        while key not in known:
            own = stack[-1]
            if own not in parents:
                smaller = _classes(self.tree, self.problem.reductions(self.grown[own]))
                reached = [k for k, x in smaller.items() if self._grows(k, x, level)]
                parents[own] = [k for k in reached if own in self.extensions(k)]
            if waiting := [k for k in parents[own] if not (k in known or k in parents)]:
                stack.append(waiting[0])
                continue
            levels = {k: known[k].level for k in parents[own] if k in known}
            below = {k: above + 1 for k, above in levels.items() if above is not None}
            known[stack.pop()] = _Origin(min(below.values(), default=None), frozenset(below))
        return known[key]

    def _grows(self, key: bytes, x: Any, level: int) -> bool:
        """Grow a member of a reduction's class above this level, if there is one."""
        chain = [key]
        # Its own reductions mostly show the way, though the problem need not expect the question.
        with suppress(Exception):
            while chain[-1] not in self.grown and len(chain) <= level:
                smaller = _classes(self.tree, self.problem.reductions(x))
                chain.append(max(smaller, key=self.grown.__contains__))
                x = smaller[chain[-1]]
        for step in takewhile(self.grown.__contains__, chain[:0:-1]):
            self.extensions(step)
        levels = self._whole_levels
        while key not in self.grown and len(levels) < level:
            levels.append({larger for each in levels[-1] for larger in self.extensions(each)})
        return key in self.grown


class _ClassLedger(Ledger):
    """Counts pairs of classes, since a problem may list an extension or a reduction many times.

    An extension is shared among its parents. One that has none is lost, and counts in full.
    """

    tree: ProblemTree[Any]
    width = 256

    def roots(self) -> Batch:
        self.tree.forget()
        return [self.tree.problem.root()]

    @lazy
    def _records(self) -> _Records:
        return _Records(self.tree)

    def entry(self, level: int, nodes: Batch) -> Tally:
        problem, bins, labeled = self.tree.problem, Counter[Any](), Fraction()
        for x in nodes:
            if self._records.size > _MOST_REMEMBERED:
                self._records = _Records(self.tree)
            records, (key,) = self._records, _classes(self.tree, [x])
            records.grown[key] = x
            if level:
                own = records.origin(key, level).level or level
                bins.update({(own, CLASSES): records.class_size(key)})
            elif problem.is_complete(x):
                labeled += records.class_size(key)
            for larger in records.extensions(key):
                below, parents = records.origin(larger, level + 1)
                if below is None or key in parents:
                    share = records.class_size(larger) / max(len(parents), 1)
                    bins.update({(below or level + 1, EXTENSIONS): share})
                    labeled += share * bool(problem.is_complete(records.grown[larger]))
        return Tally(labeled=labeled, bins=bins)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_records"}
