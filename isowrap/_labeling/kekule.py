"""Telling the user when a Kekulé structure is kept apart from its aromatic form."""

from collections.abc import Sequence
from typing import Any

from isowrap._base.checks import warn
from isowrap._graph.array import GraphArray
from isowrap._objects.encoding import KINDS


class KekuleWatch:
    """Warns once, on having seen one skeleton both with and without aromatic bonds."""

    def __init__(self) -> None:
        # The first skeleton for each hash and for whether it was aromatic; None after the warning.
        self._seen: dict[tuple[int, bool], bytes] | None = {}

    def see(self, objects: Sequence[Any]) -> None:
        """Take note of the molecules among some snapshots."""
        if self._seen is None or "molecule" not in KINDS or isinstance(objects, GraphArray):
            return
        from isowrap._objects.molecule.kekule import meets_other_form
        from isowrap._objects.molecule.molecule import Molecule, parts_of

        molecules = (parts_of(x) for x in objects if isinstance(x, Molecule))
        if any(meets_other_form(parts, self._seen) for parts in molecules):
            self._seen = None
            warn(
                "two molecules have one skeleton, but only one has aromatic bonds, so they count "
                "as different; x.to_rdkit() is the aromatic form of a Kekulé structure"
            )
