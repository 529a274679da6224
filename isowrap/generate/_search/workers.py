"""Running pieces, here or on workers, and taking their tallies in order."""

import functools
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice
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


@dataclass
class _Job:
    piece: Frontier
    ends_piece: bool  # false for all but the last share of a piece that was split
    future: Any = None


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
        queue = deque(_Job(piece, True) for piece in pieces)
        while queue:
            for job in islice(queue, ahead):
                job.future = workers.submit(job.piece) if job.future is None else job.future
            job = queue.popleft()
            tally = workers.result(job.future)
            if tally is not None:
                yield tally
            elif shares := _split(plan, job.piece):
                queue.appendleft(_Job(shares.pop(), job.ends_piece))
                queue.extendleft(_Job(share, False) for share in reversed(shares))
                continue
            else:
                yield from plan.tallies(task, job.piece)
            if job.ends_piece:
                yield None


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
