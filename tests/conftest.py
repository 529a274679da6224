import itertools
import os
import shutil
from pathlib import Path

import pytest

import isowrap as iw
from isowrap.backends import _traces
from isowrap.errors import BackendError

# Interpreting beside the compiler would only take processors from other tests.
os.environ.setdefault("ISOWRAP_JIT", "wait")


def _ration_dreadnaut(monkeypatch, runs=40):
    """Each call of Traces starts a process, so tests that make many are left to the slow run."""
    output, count = _traces._output, itertools.count()

    def rationed(*arguments):
        if next(count) >= runs:
            pytest.skip("needs ISOWRAP_TEST_SLOW=1")
        return output(*arguments)

    monkeypatch.setattr(_traces, "_output", rationed)


def _selected(name, monkeypatch):
    try:
        iw.backends.get_backend(name)
    except BackendError as error:
        pytest.skip(str(error))
    if name == "native" and "nauty" not in iw.available_backends():
        pytest.skip("without pynauty, auto has just run as native")
    if name == "traces" and not os.environ.get("ISOWRAP_TEST_SLOW"):
        _ration_dreadnaut(monkeypatch)
    with iw.use_backend(name):
        yield name


@pytest.fixture(params=["auto", "nauty", "native", "stable", "bliss", "traces"])
def backend(request, monkeypatch):
    """Runs the test once with each backend selected that takes graphs of any size and shape."""
    yield from _selected(request.param, monkeypatch)


@pytest.fixture(
    params=["auto", "nauty", "native", "stable", "bliss", "traces", "bitmask", "cert2", "cert1"]
)
def small_backend(request, monkeypatch):
    """Adds the bitmask and textbook backends, for tests whose graphs are tiny."""
    yield from _selected(request.param, monkeypatch)


@pytest.fixture
def data():
    """The folder of public test data, which is not part of the project."""
    folder = os.environ.get("ISOWRAP_DATA")
    if not folder:
        pytest.skip("ISOWRAP_DATA does not name the folder of public test data")
    assert Path(folder).is_dir(), f"ISOWRAP_DATA is {folder}, which is no folder"
    return Path(folder)


@pytest.fixture
def nauty_tool():
    """Finds one of nauty's programs, such as geng."""

    def find(name):
        path = shutil.which(f"nauty-{name}") or shutil.which(name)
        if path is None:
            pytest.skip(f"nauty's {name} is not installed")
        return path

    return find
