"""Labels as JSON. What JSON lacks is an object with one key, such as ``{"tuple": [1, 2]}``."""

import math
from collections import Counter, OrderedDict
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from isowrap._base import binary, labels
from isowrap._base.arrays import to_list
from isowrap._base.checks import shown
from isowrap._formats.io.format import CannotHoldError
from isowrap.errors import FormatError, UnsupportedTypeError


def dumped(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = to_list(value)
    if value is None or labels.is_plain_text(value):
        return value
    if isinstance(value, str) and not labels.description(value):
        raise CannotHoldError(f"the {type(value).__name__} {shown(value)}, with its own __eq__")
    if isinstance(value, int) and value.bit_length() < 4000:
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, list):
        return list(map(dumped, value))
    if isinstance(value, tuple):
        return {"tuple": dumped(list(value))}
    if isinstance(value, Set):
        return {"set": sorted(map(dumped, value), key=repr)}
    if isinstance(value, Mapping):
        pairs = [[dumped(key), dumped(item)] for key, item in value.items()]
        if isinstance(value, OrderedDict) and len(value) > 1:
            return {"ordered-dict": pairs}
        return {"multiset" if isinstance(value, Counter) else "dict": pairs}
    try:
        return {"label": labels.encode(value).hex()}
    except UnsupportedTypeError:
        raise CannotHoldError(f"the value {shown(value)}") from None


def loaded(value: Any) -> Any:
    if isinstance(value, list):
        return [loaded(item) if isinstance(item, list | dict) else item for item in value]
    if not isinstance(value, dict):
        return value
    match list(value.items()):
        case [("tuple", list(items))]:
            return tuple(loaded(items))
        case [("set", list(items))]:
            return frozenset(loaded(items))
        case [("dict", list(pairs))]:
            return dict(loaded(pairs))
        case [("ordered-dict", list(pairs))]:
            return OrderedDict(loaded(pairs))
        case [("multiset", list(pairs))]:
            return Counter(dict(loaded(pairs)))
        case [("label", str(digits))]:
            try:
                return labels.decode(binary.Reader(bytes.fromhex(digits)))
            except FormatError:
                raise FormatError(f"{shown(digits)} is not the encoding of a label") from None
    return {key: loaded(item) for key, item in value.items()}
