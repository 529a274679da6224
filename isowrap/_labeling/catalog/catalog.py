"""The catalog that users hold."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, Self

import numpy as np

from isowrap._base.checks import names_options, shown
from isowrap._labeling.catalog.keys import members
from isowrap._labeling.catalog.recording import Recorder
from isowrap._labeling.pipeline import Settings, checked_settings
from isowrap._runtime.pool import Executor
from isowrap.backends._registry import BackendChoice
from isowrap.errors import UnsupportedTypeError


class Catalog:
    """A set of isomorphism classes in one SQLite file, which outlasts any one scheme.

    Whatever a call has added is on disk when it returns. Several processes may use one file at
    once. The file may hold far more classes than fit in memory, and objects of any kinds.

    Parameters
    ----------
    path : path
        The file. It is made if it is missing or empty.
    backend : str or Backend, optional
        What labels a new catalog. An existing one keeps its recorded scheme where that is
        available, and is otherwise converted to this backend's when it next has to label.
    timeout : float, optional
        Seconds allowed for labeling each object that is added or looked up.

    Raises
    ------
    FormatError
        If the file is not a catalog, is damaged, or has a later format. It is left alone.

    Examples
    --------
    >>> import tempfile
    >>> from isowrap import Graph, generate as gen
    >>> with tempfile.TemporaryDirectory() as folder, Catalog(f"{folder}/graphs.db") as catalog:
    ...     catalog.add(Graph(3, [(0, 1)]))
    ...     catalog.update(gen.graphs(3))
    ...     len(catalog), Graph(3, [(1, 2)]) in catalog
    ...     next(iter(catalog))
    True
    3
    (4, True)
    <Graph: 3 vertices, 1 edge>

    See Also
    --------
    unique, certificates
    """

    @names_options
    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        backend: BackendChoice = None,
        timeout: float | None = None,
    ) -> None:
        if not isinstance(path, str | bytes | os.PathLike):
            raise UnsupportedTypeError(f"a catalog needs the path of a file, not {shown(path)}")
        self._recorder = Recorder(os.fsdecode(path), checked_settings(backend, timeout).rules)
        self._store, self._database = self._recorder.store, self._recorder.database

    def add(self, x: Any) -> bool:
        """Add the class of an object.

        Each call waits for the disk, so `update` is far quicker for many objects.

        Parameters
        ----------
        x : object

        Returns
        -------
        bool
            Whether the class was new. Of all processes that add it, exactly one is told so.
        """
        return self._recorder.add(x)

    @names_options
    def update(
        self,
        xs: Iterable[Any],
        *,
        jobs: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> int:
        """Add the classes of many objects. If one raises an error, those before it stay added.

        Parameters
        ----------
        xs : iterable
        jobs, executor, progress
            As in `classify`.

        Returns
        -------
        int
            The number of classes that were new.
        """
        settings = Settings(self._recorder.rules, jobs=jobs, executor=executor, progress=progress)
        groups = self._recorder.additions(xs, settings)
        with closing(groups):
            return sum(int(is_new.sum()) for _, is_new in groups)

    def close(self) -> None:
        """Let go of the file, as leaving a ``with`` block does. No addition waits for this."""
        self._database.close()

    def __contains__(self, x: Any) -> bool:
        """Whether the catalog has the class of an object."""
        return self._recorder.has(x)

    def __len__(self) -> int:
        """The number of classes."""
        with self._database.transaction():
            return self._store.totals().classes

    def __iter__(self) -> Iterator[Any]:
        """A canonical member of each class that is there at the start, in order of arrival."""
        start, stop = 0, len(self)
        while start < stop:
            with self._database.transaction():
                page = self._store.page(start, stop)
            shelves = [members(shelf, keys) for shelf, _, keys in page]
            shelf_at = np.empty(sum(len(entry.keys) for entry in page), dtype=np.int64)
            for number, entry in enumerate(page):
                shelf_at[entry.places] = number
            yield from (next(shelves[number]) for number in shelf_at.tolist())
            start += len(shelf_at)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Catalog {self._database.name!r}>"
