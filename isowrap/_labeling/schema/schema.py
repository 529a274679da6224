"""The class that users hold."""

from collections.abc import Iterator, Mapping, MappingView, Sequence
from typing import Any, ClassVar, Generic, TypeVar, overload

from isowrap._base import labels
from isowrap._base.checks import names_options, shown
from isowrap._base.pickling import Pickled, Reduced, call
from isowrap._labeling import canonical, framing
from isowrap._labeling.schema.annotations import caller_scope
from isowrap._labeling.schema.leaves import Leaf, detached, is_hashable
from isowrap._labeling.schema.program import Program
from isowrap._labeling.schema.reader import read_type
from isowrap._labeling.schema.shapes import locate
from isowrap._labeling.schema.sorts import Points, images_under
from isowrap._objects.facts import FactsEncoding, facts
from isowrap._objects.facts.desk import Desk
from isowrap._objects.facts.facts import Facts, Names
from isowrap._objects.facts.layout import CONSTANT
from isowrap._objects.restricted import Restricted
from isowrap._runtime import deadline
from isowrap.backends import get_backend
from isowrap.errors import InputError, UnsupportedTypeError

T = TypeVar("T")

# A vocabulary with more constants than this starts over, so that it holds on to little.
_MOST_CONSTANTS = 1 << 13
_NONE = labels.encode(None)


class Schema(Pickled, Generic[T]):
    """Canonical forms of your own values, by their type annotations.

    The place of a value in the type says whether it is a point. Calling the schema on a value gives
    an object for every other function. A schema may be shared among threads.

    Parameters
    ----------
    type : type
        Made of tuples, lists, deques, sets, dicts, counters, NumPy arrays, named tuples,
        dataclasses, unions and labels. It may be recursive. Instances that compare by identity
        form a heap, in which sharing and cycles count.
    points : mapping
        For the name of each `Sort`: a number n, for 0 to n - 1; a sequence of names; a
        `PermutationGroup`, for its points under only its moves; or a function that makes the i-th
        name, and then a value has just the points that occur in it.

    Examples
    --------
    >>> from typing import Annotated, NamedTuple
    >>> import isowrap as iw
    >>> Process = Annotated[int, iw.Sort("process")]
    >>> class Lock(NamedTuple):
    ...     step: Annotated[tuple[str, ...], iw.IndexedBy(Process)]
    ...     owner: Process | None
    >>> locks = Schema(Lock, points={"process": 3})
    >>> locks.canonical_form(Lock(("busy", "idle", "idle"), 0))
    Lock(step=('idle', 'idle', 'busy'), owner=2)
    >>> iw.automorphism_group(locks(Lock(("busy", "idle", "idle"), 0))).order
    2

    See Also
    --------
    Sort, IndexedBy, Cyclic, Unordered, register_label
    Structure : For a nested value that has no type.
    """

    Object: ClassVar[type[Facts]] = Facts

    @overload
    def __init__(self, type: type[T], points: Mapping[str, Any] | None = None) -> None: ...

    @overload
    def __init__(
        self: "Schema[Any]", type: Any, points: Mapping[str, Any] | None = None
    ) -> None: ...

    @names_options
    def __init__(self, type: Any, points: Mapping[str, Any] | None = None) -> None:
        if not isinstance(points, Mapping | None):
            raise UnsupportedTypeError(
                f"points must map the name of each sort to its points, not be {shown(points)}"
            )
        self._type, self._points = type, dict(points or {})
        self._shape, self._sorts, self._name = read_type(type, caller_scope(), self._points)
        for sort in self._sorts:  # a pickle needs the names as they are now
            if isinstance(self._points[sort.name], list | Iterator | MappingView):
                self._points[sort.name] = sort.names[:: 1 + sort.signed]
        self._program = Program(self._shape, self._sorts)
        self._layout = self._program.layout
        scheme = get_backend("stable").scheme
        self._head = framing.header(scheme, FactsEncoding.kind) + self._layout.header
        self._idle: list[_Worker] = []

    def __call__(self, value: T) -> Facts:
        """The value as an object, whose points are pairs of a sort's name and a point."""
        pack, vocabulary = self._program.packer()
        try:
            tape = pack(value)
        except Exception as error:
            raise self._explained(value, error) from None
        pairs = zip(self._sorts, vocabulary.occurring, strict=True)
        names = [list(own) if sort.is_open else sort.names for sort, own in pairs]
        own = vocabulary.values, self.load
        encodings, form_names = vocabulary.encodings, self._first_names(names)
        return facts.new_facts(self._layout, tape, encodings, names, form_names, own)

    def canonical_form(self, value: T, *, timeout: float | None = None) -> T:
        """A new value of the same types, which is equal for exactly the symmetric values.

        Parameters
        ----------
        value : object
        timeout : float, optional
            Seconds after which it raises `TimeLimitError`.

        Returns
        -------
        object
            Its dicts are in canonical order. It shares no container or instance with the value.
        """
        if timeout is not None:
            with deadline.time_limit(timeout):
                return self.canonical_form(value)
        if not self._layout.lists_groups:
            return self.load(canonical.canonical_form(self(value), backend="stable"))
        worker, tape = self._packed(value)
        tape = worker.desk.canonical_tape(tape, worker.encodings)
        if worker.open_sorts:
            worker.add_names(tape)
        form: T = self._program.unpack(tape, worker.lookups)
        if len(worker.encodings) <= _MOST_CONSTANTS and worker.desk.is_small:
            self._idle.append(worker)
        return form

    def certificate(self, value: T, *, timeout: float | None = None) -> bytes:
        """Bytes that are equal for exactly the symmetric values, in every release.

        Parameters
        ----------
        value : object
        timeout : float, optional
            Seconds after which it raises `TimeLimitError`.

        Returns
        -------
        bytes
            The same as ``certificate(schema(value), backend="stable")``.
        """
        if timeout is not None or not self._layout.lists_groups:
            return canonical.certificate(self(value), backend="stable", timeout=timeout)
        worker, tape = self._packed(value)
        certificate = self._head + worker.desk.canonical_text(tape, worker.encodings)
        if len(worker.encodings) <= _MOST_CONSTANTS and worker.desk.is_small:
            self._idle.append(worker)
        return certificate

    def relabel(self, value: T, mapping: Mapping[Any, Any]) -> T:
        """A new value in which the points are renamed. All else stays in its order.

        Parameters
        ----------
        value : object
        mapping : mapping
            From pairs of a sort's name and a point to such pairs, as `isomorphism` gives. With one
            sort, the bare points will do. A point that is left out stays, or follows its negative.

        Returns
        -------
        object
        """
        x = self(value)
        return self.load(facts.renamed(x, images_under(mapping, self._sorts, facts.names_of(x))))

    def load(self, stored: Any) -> T:
        """The value that an object stands for.

        Parameters
        ----------
        stored : object or bytes
            An object or a certificate of a schema with the same type and numbers of points.

        Returns
        -------
        object
        """
        x = framing.decode(stored) if isinstance(stored, bytes) else stored
        x = x.x if isinstance(x, Restricted) else x
        if not isinstance(x, Facts):
            raise UnsupportedTypeError(
                f"load takes an object or certificate of a schema, not {shown(x)}"
            )
        layout, tape, encodings, names, form_names = facts.parts_of(x)
        if layout.header != self._layout.header:
            raise InputError(f"the object is of {layout.title}, not of {self._layout.title}")
        first_names = self._first_names(names)
        # An object without our names, such as one from a certificate, takes them by index.
        triples = zip(names, form_names, first_names, strict=True)
        chosen = [own if list(a) == b != list(own) else b for own, a, b in triples]
        points = _by_cell(self._sorts, chosen)
        constants = facts.constants_of(x, self.load)
        if constants is None:
            leaves = self._program.leaves
            lookups: Any = [_Restored(points, leaf, encodings, layout.shift) for leaf in leaves]
        else:
            for cell, own in constants.items():
                is_passenger = encodings[cell >> layout.shift] == _NONE
                points[cell] = own if is_passenger else detached(own)
            lookups = [points] * len(self._program.leaves)
        value: T = self._program.unpack(tape, lookups)
        return value

    def __repr__(self) -> str:
        return f"<Schema of {self._layout.title}>"

    def _as_call(self) -> Reduced:
        return call("isowrap:Schema", self._type, self._points)

    def _packed(self, value: T) -> tuple["_Worker", list[int]]:
        """The value's tape, and the worker that has it. After an error, none is used again."""
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = _Worker(self._program, self._sorts)
        try:
            return worker, worker.pack(value)
        except Exception as error:
            raise self._explained(value, error) from None

    def _explained(self, value: Any, error: Exception) -> Exception:
        return locate(self._shape, value, self._name) or error

    def _first_names(self, names: Names) -> Names:
        return [sort.first_names(len(own)) for sort, own in zip(self._sorts, names, strict=True)]


class _Worker:
    """All that one call needs, kept for the next. It remembers constants, but no results."""

    def __init__(self, program: Program, sorts: Sequence[Points]) -> None:
        self.pack, vocabulary = program.packer()
        self.desk, self.encodings = Desk(program.layout), vocabulary.encodings
        self.open_sorts = [sort for sort in sorts if sort.is_open]
        self._values, self._named = vocabulary.values, [0] * len(self.open_sorts)
        fixed = [sort for sort in sorts if not sort.is_open]
        self._values |= _by_cell(fixed, [sort.names for sort in fixed])
        self.lookups = [self._values] * len(program.leaves)

    def add_names(self, tape: Sequence[int]) -> None:
        for place, (sort, count) in enumerate(zip(self.open_sorts, tape, strict=False)):
            if count > self._named[place]:
                self._named[place] = count
                self._values |= _by_cell([sort], [sort.first_names(count)])


class _Restored(dict[int, Any]):
    """The value of each cell of a stored object, as one leaf reads it."""

    def __init__(
        self, points: dict[int, Any], leaf: Leaf, encodings: Sequence[bytes], shift: int
    ) -> None:
        super().__init__(points if leaf.named else {})
        self._leaf, self._encodings, self._shift = leaf, encodings, shift

    def __missing__(self, cell: int) -> Any:
        value = self._leaf.restored(self._encodings[(cell - CONSTANT) >> self._shift])
        if self._leaf.is_exact and is_hashable(value):  # each place needs a list of its own
            self[cell] = value
        return value


def _by_cell(sorts: Sequence[Points], names: Names) -> dict[int, Any]:
    pairs = zip(sorts, names, strict=True)
    return {c: x for sort, own in pairs for c, x in zip(sort.cells(len(own)), own, strict=True)}
