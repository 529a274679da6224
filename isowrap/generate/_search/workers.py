"""Running pieces, here or on workers, and taking their tallies in order."""

import functools
from collections.abc import Generator, Iterator, Sequence
from contextlib import nullcontext
from typing import Any

from isowrap._runtime import pool
from isowrap.backends._base import Backend
from isowrap.backends._registry import get_backend, use_backend
from isowrap.generate._search.plan import Plan, Tally, Task
from isowrap.generate._search.tree import Frontier, count_nodes, stretches

# A piece with more output than this comes back unfinished and is split, which bounds memory.
_MOST_BYTES = 8 << 20
_SPLIT_INTO = 16
_OUTPUTS_IN_FLIGHT = 16


def tallies_of(
    plan: Plan, task: Task, pieces: Sequence[Frontier], jobs: int = 1, executor: Any = None
) -> Generator[Tally | None, None, None]:
    """The tallies of each piece in turn, with None after each piece."""
    if not pieces or (executor is None and (jobs == 1 or len(pieces) == 1)):
        for piece in pieces:
            yield from plan.tallies(task, piece)
            yield None
        return
    # A user's code may label objects too, and must find the backend that is selected here.
    selected = get_backend()
    selection = None if selected.name == "auto" else selected
    work = functools.partial(_work, plan._replace(call=None), task, selection)
    with pool.workers(work, jobs, executor, plan.call and plan.call.backend) as workers:
        # A user's executor may grow with the work that waits for it.
        ahead = 8 * jobs if executor is None else len(pieces)
        ahead = min(ahead, _OUTPUTS_IN_FLIGHT) if task.encode else ahead
        for piece, tally in workers.in_order(zip(pieces, pieces, strict=True), ahead):
            yield from _whole(plan, task, piece, tally, workers)
            yield None


def _whole(
    plan: Plan, task: Task, piece: Frontier, tally: Tally | None, workers: pool.Pool[Any, Any]
) -> Iterator[Tally]:
    """A piece's tally; or if that came back unfinished, the tallies of smaller pieces."""
    if tally is not None:
        yield tally
    elif smaller := _split(plan, piece):
        for each, found in workers.in_order(zip(smaller, smaller, strict=True), workers.size):
            yield from _whole(plan, task, each, found, workers)
    else:
        yield from plan.tallies(task, piece)


def _split(plan: Plan, piece: Frontier) -> list[Frontier]:
    """Smaller pieces with the same results; none if the piece cannot be divided."""
    runs = piece.widened_in_order(plan.tree, _SPLIT_INTO)
    nodes = count_nodes(runs)
    return stretches(runs, min(nodes, _SPLIT_INTO)) if nodes > 1 else []


def _work(plan: Plan, task: Task, selection: Backend | None, piece: Frontier) -> Tally | None:
    objects, mass, data, labeled = 0, 0, bytearray(), Tally().labeled
    with nullcontext() if selection is None else use_backend(selection):
        for tally in plan.tallies(task, piece):
            objects += tally.objects
            mass += tally.mass
            data += tally.data
            labeled += tally.labeled
            if len(data) > _MOST_BYTES:
                return None
    return Tally(objects, mass, bytes(data), labeled)
