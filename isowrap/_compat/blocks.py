"""The classes of the blocks of graphs that release 0.1 pickled."""

from typing import Any

from isowrap.generate._engines.degrees import blocks
from isowrap.generate._engines.degrees.blocks import Complemented, Pasted, Single
from isowrap.generate._engines.degrees.blocks import Partitions as Deal

__all__ = ["Complemented", "Deal", "Pasted", "Placed", "Single"]


class Placed(blocks.Placed):
    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, partitions=state["deals"])
