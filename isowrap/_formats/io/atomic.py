"""Output files that are replaced whole or not at all."""

import os
import stat
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from isowrap._base.scope import Defer, Scope
from isowrap._formats.io import compression


def replacing(path: str | os.PathLike[str]) -> Scope[tuple[IO[bytes], Callable[[], None]]]:
    """A stream, compressed as the name says, and a function that makes its bytes the file."""
    return Scope(lambda defer: _Draft(os.fspath(path)).begin(defer))


class _Draft:
    def __init__(self, name: str) -> None:
        self._name, self._target = name, os.path.realpath(name)
        self._path: str | None = None
        self._streams: list[Any] = []  # the file, and then any compressor

    def begin(self, defer: Defer) -> tuple[IO[bytes], Callable[[], None]]:
        defer(self._discard)
        try:
            mode = os.stat(self._name).st_mode
        except FileNotFoundError:
            mode = None
        if mode is not None and not (stat.S_ISREG(mode) and os.access(self._name, os.W_OK)):
            # A pipe or a device is written to, and for a folder or a read-only file this raises.
            self._streams.append(open(self._name, "wb"))  # noqa: SIM115
        else:
            folder = os.path.dirname(self._target)
            self._path = os.path.join(folder, f".isowrap-{os.urandom(6).hex()}.tmp")
            self._streams.append(self._on_draft(open, "xb"))
            if mode is not None:
                self._on_draft(os.chmod, stat.S_IMODE(mode))
        if method := compression.by_name(self._name):
            self._streams.append(compression.compressing(self._streams[0], method))
        return self._streams[-1], self._commit

    def _commit(self) -> None:
        file, *compressors = self._streams
        for compressor in compressors:
            compressor.close()
        if self._path:
            file.flush()
            os.fsync(file.fileno())
        file.close()
        if self._path:
            self._on_draft(os.replace, self._target)

    def _discard(self) -> None:
        for stream in reversed(self._streams):
            with suppress(OSError):
                stream.close()
        if self._path:
            with suppress(OSError):
                os.unlink(self._path)

    def _on_draft(self, function: Callable[..., Any], argument: object) -> Any:
        """An error names the file that was asked for."""
        try:
            return function(self._path, argument)
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._name) from None
