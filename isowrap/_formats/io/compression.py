"""gzip, xz and bzip2. In each, compressed files joined end to end make one valid file."""

import os
import re
from collections.abc import Iterator
from typing import IO, Any

from isowrap.errors import FormatError

_ENDINGS = {".gz": "gzip", ".xz": "xz", ".bz2": "bzip2"}
_OTHERS = ".7z .br .bgz .bz .bzip2 .gzip .lz .lz4 .lzma .lzo .rar .snappy .sz .tar .taz .tbz .tbz2"
_OTHERS += " .tgz .txz .tzst .z .zip .zlib .zst .zstd"
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "xz": rb"\xfd7zXZ",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
}


def by_name(path: str) -> str | None:
    """The compression that the name of an output asks for, if isowrap can apply it."""
    last, inner = os.path.splitext(path.lower())[1], extension(path)
    if inner in (*_OTHERS.split(), *_ENDINGS) or (inner == ".graphmlz" and last in _ENDINGS):
        cause = f"isowrap does not write {inner + last if last in _ENDINGS else last}"
        raise FormatError(f"{path}: {cause}; to compress, end the name in one of .gz, .xz and .bz2")
    return "gzip" if last == ".graphmlz" else _ENDINGS.get(last)


def by_content(start: bytes) -> str | None:
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, start)), None)


def extension(path: str) -> str:
    """The extension, apart from that of a compression: ``.g6`` for ``graphs.g6.xz``."""
    stem, ending = os.path.splitext(path.lower())
    return os.path.splitext(stem)[1] if ending in _ENDINGS else ending


def compressing(stream: IO[bytes], method: str) -> Any:
    """A file that compresses into the stream. Closing it leaves the stream open."""
    if method == "xz":
        import lzma

        return lzma.LZMAFile(stream, "wb")
    if method == "bzip2":
        import bz2

        return bz2.BZ2File(stream, "wb")
    import gzip

    # With no name and no time in the header, equal data gives equal files.
    return gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0)


def decompressed(chunks: Iterator[bytes], method: str, size: int) -> Iterator[bytes]:
    """Pieces of at most `size` bytes, as they come. A file object would hold up a slow pipe."""
    member, damage = _decompressor(method)
    for pending in chunks:
        while True:
            if member.eof:
                if not (pending := pending.lstrip(b"\0")):
                    break
                member, _ = _decompressor(method)
            try:
                piece = member.decompress(pending, size)
            except damage as error:
                raise FormatError(f"the {method} data is damaged ({error})") from None
            yield piece
            # zlib hands back the input that it has not used; the others keep it.
            pending = member.unused_data if member.eof else getattr(member, "unconsumed_tail", b"")
            if not (pending or piece):
                break
    if not member.eof:
        raise FormatError(f"the {method} data is cut short")


def _decompressor(method: str) -> tuple[Any, type[Exception]]:
    if method == "xz":
        import lzma

        return lzma.LZMADecompressor(), lzma.LZMAError
    if method == "bzip2":
        import bz2

        return bz2.BZ2Decompressor(), OSError
    import zlib

    return zlib.decompressobj(wbits=31), zlib.error
