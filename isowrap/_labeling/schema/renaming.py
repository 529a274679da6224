"""Reading the mapping that `Schema.relabel` is given."""

from collections.abc import Mapping, Sequence
from typing import Any

from isowrap._base.checks import shown
from isowrap._labeling.schema.sorts import Points
from isowrap._objects.facts.facts import Names
from isowrap.errors import InputError, UnsupportedTypeError


def images_under(mapping: Mapping[Any, Any], sorts: Sequence[Points], names: Names) -> Names:
    """For each sort, the new name of each of these points."""
    if not isinstance(mapping, Mapping):
        raise UnsupportedTypeError(f"the renaming must be a mapping, not {shown(mapping)}")
    moves: dict[str, dict[Any, Any]] = {sort.name: {} for sort in sorts}
    for point, image in mapping.items():
        (sort, name), (other, new) = _as_pair(point, sorts), _as_pair(image, sorts)
        if sort != other:
            raise InputError(
                f"{shown(point)} cannot become {shown(image)}, which is of another sort"
            )
        moves[sort][name] = new
    return [_images(sort, own, moves[sort.name]) for sort, own in zip(sorts, names, strict=True)]


def _as_pair(point: Any, sorts: Sequence[Points]) -> tuple[str, Any]:
    if type(point) is tuple and len(point) == 2 and any(point[0] == sort.name for sort in sorts):
        return point
    if len(sorts) == 1:
        return sorts[0].name, point
    raise InputError(f"a point is a pair of a sort's name and a name, not {shown(point)}")


def _images(sort: Points, names: Sequence[Any], moves: dict[Any, Any]) -> list[Any]:
    known = set(names)
    for name in (*moves, *moves.values()):
        is_signed_name = isinstance(name, int) and name != 0
        if name not in known and not (sort.is_open and (is_signed_name or not sort.signed)):
            raise InputError(f"{shown(name)} is not a point of the sort {sort.name!r}")
    for name, image in list(moves.items()) if sort.signed else ():
        if moves.setdefault(-name, -image) != -image:
            raise InputError(f"the renaming parts {name} from {-name} in the sort {sort.name!r}")
    images = [moves.get(name, name) for name in names]
    if len(set(images)) < len(images):
        twice = next(image for image in images if images.count(image) > 1)
        raise InputError(f"two points of the sort {sort.name!r} would both become {shown(twice)}")
    return images
