"""The results of labeling as release 0.1 pickled them. Each becomes today's class as it opens."""

from typing import Any

from isowrap._labeling import automorphisms, canonical
from isowrap._objects.registry import encode


class _AutomorphismGroup(automorphisms.AutomorphismGroup):
    def _order_on_points(self) -> int:  # which such a pickle names
        return self._whole.order // self._helper_symmetry

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state)
        self.__class__ = automorphisms.AutomorphismGroup  # type: ignore[assignment]


class Canonization(canonical.Canonization):
    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_position" in state:  # which today's schemes do not give
            _ = self.form, self.labeling
            del self._position
        self._encoding = encode(self._encoding.export(self._encoding.subject))
        self.__class__ = canonical.Canonization  # type: ignore[assignment]
