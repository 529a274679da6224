"""What annotations can say about points and symmetry."""

from dataclasses import dataclass
from typing import Any, get_args

from isowrap._base.checks import shown
from isowrap._base.pickling import Reduced, call
from isowrap.errors import InputError, UnsupportedTypeError


@dataclass(frozen=True)
class Sort:
    """Marks a type whose values are interchangeable points. A `Schema` is told which there are.

    Parameters
    ----------
    name : str
        Sorts with one name are one sort.
    signed : bool
        Whether the points are ±1 to ±n, and each may also change places with its negative.

    Examples
    --------
    >>> from typing import Annotated
    >>> import isowrap as iw
    >>> Literal = Annotated[int, Sort("variable", signed=True)]
    >>> iw.Schema(tuple[Literal, ...], points={"variable": 2}).canonical_form((-1, 1, -2))
    (2, -2, 1)

    See Also
    --------
    Schema, IndexedBy
    """

    name: str
    signed: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise UnsupportedTypeError(f"a sort's name must be a string, not {shown(self.name)}")
        if self.signed not in (True, False):
            raise UnsupportedTypeError(
                f"signed must be True or False, not {shown(self.signed)}; the points go to Schema"
            )

    def __reduce__(self) -> Reduced:
        return call("isowrap:Sort", self.name, self.signed)


@dataclass(frozen=True, init=False)
class IndexedBy:
    """Marks a sequence or array whose positions are points, so that its entries move with them.

    Position i belongs to the sort's i-th point.

    Parameters
    ----------
    *sorts : annotated type, Sort, str or None
        One for each axis, outermost first. None stands for an axis that stays as it is.

    Examples
    --------
    >>> from typing import Annotated
    >>> import isowrap as iw
    >>> seats = iw.Schema(Annotated[list[str], IndexedBy("guest")], points={"guest": 3})
    >>> seats.canonical_form(["tea", "wine", "tea"]) == seats.canonical_form(["wine", "tea", "tea"])
    True

    See Also
    --------
    Sort, Schema
    """

    sorts: tuple[Sort | str | None, ...]

    def __init__(self, *sorts: Any) -> None:
        if not any(sort is not None for sort in sorts):
            raise InputError("IndexedBy needs a sort for some axis")
        object.__setattr__(self, "sorts", tuple(map(_sort_in, sorts)))

    def __reduce__(self) -> Reduced:
        return call("isowrap:IndexedBy", *self.sorts)


@dataclass(frozen=True)
class Cyclic:
    """Marks a sequence that may be rotated. Each such sequence turns by itself.

    Parameters
    ----------
    reflect : bool
        Whether it may also be reversed.

    Examples
    --------
    >>> from typing import Annotated
    >>> import isowrap as iw
    >>> necklaces = iw.Schema(Annotated[str, Cyclic()])
    >>> necklaces.canonical_form("aabc") == necklaces.canonical_form("bcaa")
    True

    See Also
    --------
    Unordered, Schema
    """

    reflect: bool = False

    def __reduce__(self) -> Reduced:
        return call("isowrap:Cyclic", self.reflect)


@dataclass(frozen=True)
class Unordered:
    """Marks a sequence that is a bag: its order does not count, but repeats do.

    Examples
    --------
    >>> from typing import Annotated
    >>> import isowrap as iw
    >>> iw.Schema(Annotated[list[int], Unordered()]).canonical_form([2, 1, 2])
    [1, 2, 2]

    See Also
    --------
    Cyclic, Schema
    """

    def __reduce__(self) -> Reduced:
        return call("isowrap:Unordered")


Marker = Sort | IndexedBy | Cyclic | Unordered


def _sort_in(given: Any) -> Sort | str | None:
    if given is None or isinstance(given, Sort | str):
        return given
    for inner in ("__supertype__", "__value__"):  # of a NewType, or of a type statement
        if hasattr(given, inner):
            return _sort_in(getattr(given, inner))
    for marker in get_args(given)[1:]:
        if isinstance(marker, Sort):
            return marker
    raise UnsupportedTypeError(
        f"IndexedBy takes a type that is marked with a Sort, or a sort's name, not {shown(given)}"
    )
