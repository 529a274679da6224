import functools
import itertools
import os
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap._runtime import deadline
from isowrap.errors import BackendError, InputError, TimeLimitError


@functools.cache
def multipede(feet=260):
    """A rigid graph on which refinement learns almost nothing, so every search is very long.

    Its equations are modulo 3, which keeps it from the elimination that solves those modulo 2.
    """
    rng = random.Random(0)
    edges, n = [], 3 * feet
    for _ in range(int(1.1 * feet)):
        chosen = rng.sample(range(feet), 4)
        for values in itertools.product(range(3), repeat=4):
            if sum(values) % 3 == 0:
                edges += [(n, 3 * foot + value) for foot, value in zip(chosen, values, strict=True)]
                n += 1
    return iw.Graph(n, edges)


@pytest.mark.parametrize("name", ["auto", "nauty", "native", "bliss", "traces", "cert2", "cert1"])
def test_a_hard_graph_times_out_and_the_backend_still_works(name):
    if name not in iw.available_backends():
        pytest.skip(f"{name} is not installed")
    with pytest.raises(TimeLimitError, match=r"0\.3 s"):
        iw.certificate(multipede(), backend=name, timeout=0.3)
    assert iw.automorphism_group(nx.cycle_graph(40), backend=name, timeout=60).order == 80


@pytest.mark.parametrize(
    "call",
    [
        lambda x, **options: iw.canonize(x, **options).group,
        lambda x, **options: iw.isomorphism(x, x, **options),
        lambda x, **options: iw.classify([x, x], **options),
        lambda x, **options: list(iw.unique([x, x], jobs=2, **options)),
    ],
)
def test_every_call_takes_a_timeout(call):
    with pytest.raises(TimeoutError):
        call(iw.Graph(14), backend="cert1", timeout=0.05)


@pytest.mark.parametrize("timeout", [0, -1, "5", float("nan"), np.timedelta64(5, "ms")])
def test_meaningless_timeouts(timeout):
    with pytest.raises(InputError, match="timeout must be a positive number"):
        iw.certificate(iw.Graph(1), timeout=timeout)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("timeout", [np.float32(500.3), np.float16(500), Fraction(999, 2), 10**400])
def test_a_timeout_is_any_real_number(timeout):
    with deadline.time_limit(timeout):
        assert type(deadline.remaining()) is float
        assert deadline.call_interruptibly(abs, -1) == 1


def test_a_worker_that_dies_is_reported_and_replaced():
    with deadline.time_limit(60):
        with pytest.raises(BackendError, match="died with status 3"):
            deadline.call_interruptibly(os._exit, 3)
        assert deadline.call_interruptibly(os.getpid) != os.getpid()


def test_a_limit_that_ends_while_the_work_is_sent():
    with deadline.time_limit(60), pytest.raises(BackendError):
        deadline.call_interruptibly(os._exit, 0)  # so that the next worker has yet to start
    with deadline.time_limit(0.01), pytest.raises(TimeLimitError):
        deadline.call_interruptibly(len, bytes(10**7))
