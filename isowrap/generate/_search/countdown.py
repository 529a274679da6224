"""The progress bar of a search, whose time left starts from an estimate."""

import time
from typing import Any

from isowrap.generate._search.descent import Chance
from isowrap.generate._search.estimating import duration, estimate
from isowrap.generate._search.plan import Plan

# The search is estimated after so many seconds, and again whenever they have grown by this factor.
_FIRST_ESTIMATE, _GROWTH = 2.0, 4
# An estimate takes this share of the time so far, within these bounds.
_SHARE, _LEAST_BUDGET, _MOST_BUDGET = 0.04, 0.25, 10.0
# It counts as much as this many finished pieces, and is not made once there are far more.
_WORTH_IN_PIECES, _ENOUGH_PIECES = 4, 32
_SECONDS_BETWEEN_VIEWS = 0.2


class Countdown:
    """Shows on a tqdm bar how far a run is, with so many pieces left, on so many workers."""

    def __init__(self, bar: Any, plan: Plan, pieces: int, workers: int) -> None:
        self._bar, self._plan, self._pieces, self._workers = bar, plan, pieces, workers
        self._began, self._done, self._last_piece, self._next_view = time.monotonic(), 0, 0.0, 0.0
        self._seconds_a_piece: float | None = None
        # A filter may collect what it is shown, so it sees no object twice.
        is_possible = plan.where is None and not plan.tree.is_flat
        self._next_estimate = _FIRST_ESTIMATE if is_possible else float("inf")

    def advance(self, objects: int) -> None:
        """A piece is finished."""
        self._done, self._last_piece = self._done + 1, time.monotonic() - self._began
        self._show(objects, self._last_piece, 1)

    def tick(self, objects: int) -> None:
        """Work goes on. Call this often."""
        elapsed = time.monotonic() - self._began
        if elapsed >= self._next_estimate and self._done < _ENOUGH_PIECES:
            self._next_estimate = _GROWTH * elapsed
            budget = min(max(_SHARE * elapsed, _LEAST_BUDGET), _MOST_BUDGET)
            found = estimate(self._plan, budget, Chance(0), may_wait=False)
            if found.seconds < 20 * found.seconds_low:  # or code is still being compiled
                self._seconds_a_piece = found.seconds / self._bar.total / self._workers
        if elapsed >= self._next_view:
            self._show(objects, elapsed, 0)

    def seconds_left(self, elapsed: float) -> float | None:
        """By the estimate at first, and more and more by the pieces that are done."""
        guessed = 0 if self._seconds_a_piece is None else _WORTH_IN_PIECES * self._workers
        if not guessed + self._done:
            return None
        each = (guessed * (self._seconds_a_piece or 0) + self._last_piece) / (guessed + self._done)
        return max(each * (self._pieces - self._done) - min(elapsed - self._last_piece, each), 0)

    def _show(self, objects: int, elapsed: float, pieces: int) -> None:
        left, self._next_view = self.seconds_left(elapsed), elapsed + _SECONDS_BETWEEN_VIEWS
        text = "?" if left is None else duration(round(left))
        self._bar.set_postfix_str(f"{text} left, {objects:,} found", refresh=False)
        self._bar.update(pieces)
