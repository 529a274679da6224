"""One input, as numbered lines. Readers get their bytes here, and say what they assume or doubt.

Whatever editors and spreadsheets have saved becomes UTF-8 with plain line ends.
"""

import codecs
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any

from isowrap._base.checks import shown
from isowrap._formats.io import compression
from isowrap._formats.io.options import Options
from isowrap.errors import FormatError, InputError, IsowrapError, LimitError

# A line with its number, and the same split into words.
Line = tuple[int, str]
Words = tuple[int, list[str]]

COMMENT_MARKS = ("#", "%", "//")

_CHUNK_BYTES = 1 << 17
_HEAD_BYTES, _HEAD_LINES = 1 << 16, 100
_UNREADABLE = {
    rb"PK\x03\x04": "a zip archive, a workbook or an .npz; unpack it, or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it through zstdcat",
    rb"\x80[\x02-\x05]": "a pickle, which could run code; save the graph as GraphML",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file; save the array as Matrix Market",
    rb">>(planar|edge|multi)_code": "in plantri's binary code; ask for graph6 with -g",
}
_INTEGER = re.compile(r"\+?([0-9]{1,18})(?:\.0*)?")
_COMMENT = re.compile(rb"(?m)^[ \t]*(?:[#%!]|//|[cC](?!\S)).*| # .*")
_BLANKS = b' \t\n\f\v\0,;"\xc2\xa0'
# A line costs memory however short it is.
_BYTES_FOR_A_LINE = 16

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_DECLARATION = re.compile(rb"""<\?xml[^>]{0,40}encoding=["']([\w.-]{1,30})["']""")
_END_OF_FILE_MARK = b"\x1a"
# Windows-1252, with its five gaps filled so that distinct bytes stay distinct.
_LEGACY = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class CutShortError(FormatError):
    """The text is right as far as it goes."""


@dataclass
class Assumption:
    """Something that the text leaves open: where it was first assumed, and how often."""

    line: int | None
    is_guess: bool  # rather than a convention that the manual states
    count: int = 0


class Head(list[str]):
    """The first lines of a text that are neither blank nor comments, stripped.

    Attributes
    ----------
    lines : list of str
        The same with the blank lines and the comments.
    extension : str
    """

    def __init__(self, extension: str) -> None:
        self.lines: list[str] = []
        self.extension = extension

    @property
    def is_long(self) -> bool:
        """Whether this is all that is looked at, so that more may follow."""
        return len(self) > _HEAD_LINES or sum(map(len, self)) > _HEAD_BYTES

    def fits_count(self, stated: int) -> bool:
        """Whether so many lines follow the first, as far as can be seen."""
        return stated == len(self) - 1 or (self.is_long and stated >= len(self))

    @property
    def banner(self) -> list[str]:
        """The comments above the first line of data."""
        return list(filter(None, self.lines[: self.lines.index(self[0]) if self else None]))


class Source:
    """A stream, decompressed and decoded as it is read.

    Attributes
    ----------
    start : bytes
        The first bytes after decompression.
    assumptions : dict
        What has been assumed so far, by its wording.
    """

    def __init__(self, stream: IO[Any], name: str, options: Options) -> None:
        self.stream, self.name, self.options = stream, name, options
        self.extension = compression.extension(name)
        start, chunks = _peeked(_chunks(stream))
        if method := compression.by_content(start):
            start, chunks = _peeked(self._decompressed(chunks, method))
        for signature, what in _UNREADABLE.items():
            if re.match(signature, start):
                raise self.error(None, f"the file is {what}")
        self.start, self._chunks = start, chunks
        self._blocks = self._whole_lines()
        self._ahead: list[tuple[int, bytes]] = []
        self._unread = io.BytesIO()
        self._padding, self._is_in_comment = 0, False
        self.assumptions: dict[str, Assumption] = {}

    def read(self, size: int) -> bytes:
        """The next bytes of a binary file; fewer only at its end."""
        pieces = [self._unread.read(size)]
        while (size := size - len(pieces[-1])) and (chunk := next(self._chunks, None)) is not None:
            self._unread = io.BytesIO(chunk)
            pieces.append(self._unread.read(size))
        return b"".join(pieces)

    def blocks(self) -> Iterator[tuple[int, bytes]]:
        """Runs of whole lines as they arrive, each with the number of its first line."""
        while self._ahead:
            yield self._ahead.pop(0)
        yield from self._blocks

    def lines(self) -> Iterator[Line]:
        """Each line with its number."""
        for first, block in self.blocks():
            yield from enumerate(self._decoded(first, block), first)

    def data_lines(self) -> Iterator[Line]:
        """Those lines that are neither blank nor comments."""
        for number, line in self.lines():
            if (text := line.lstrip()) and not text.startswith(COMMENT_MARKS):
                yield number, line

    def text(self) -> str:
        return "\n".join("\n".join(self._decoded(*block)) for block in self.blocks())

    def heads(self) -> Iterator[Head]:
        """Ever more of the first lines. They stay unread."""
        head = Head(self.extension)
        for place in itertools.count():
            if place == len(self._ahead):
                self._ahead += itertools.islice(self._blocks, 1)
            if place == len(self._ahead):
                return
            first, block = self._ahead[place]
            lines = [line.strip() for line in self._decoded(first, block)]
            head.lines += lines
            found = [line for line in lines if line and not line.startswith(COMMENT_MARKS)]
            if found:
                head += found
                yield head
            if head.is_long:
                return

    def fits(self, head: Head, read: Callable[["Source"], Iterator[Any]], **changes: Any) -> bool:
        """Whether a reader takes all of the first lines, with these changes to the options."""
        text = "\n".join([*head.lines, ""])
        trial = Source(
            io.StringIO(text), self.name, replace(self.options, encoding=None, **changes)
        )
        try:
            return sum(1 for _ in read(trial)) > 0
        except CutShortError:
            return head.is_long
        except IsowrapError:
            return False

    def assume(self, line: int | None, what: str, is_guess: bool = True) -> bool:
        """Record an assumption. Its wording quotes no data, so that there are only ever a few."""
        if what not in self.assumptions:
            self.assumptions[what] = Assumption(line, is_guess)
        self.assumptions[what].count += 1
        return True

    def follow(self, line: int | None, convention: str) -> bool:
        """Record an assumption that is no guess, since the manual states it."""
        return self.assume(line, convention, is_guess=False)

    def skip_remark(self, line: int) -> bool:
        return self.assume(line, "a title or remark is skipped")

    def ask(self, line: int | None, doubt: str, switch: str) -> bool:
        """The user's answer to a question of yes or no, without which the file is refused."""
        if (answer := getattr(self.options, switch)) is not None:
            return bool(answer)
        either = self.options.either(switch, True, False)
        raise self.error(line, f"{doubt}; say which with {either}")

    def choice(self, line: int | None, doubt: str, *formats: str) -> FormatError:
        """The refusal of a text that needs its format stated."""
        return self.error(line, f"{doubt}; say so with {self.options.formats(*formats)}")

    def place(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, line: int | None, cause: str) -> FormatError:
        return FormatError(f"{self.place(line)}: {cause}")

    def cut_short(self, line: int | None, what: str) -> FormatError:
        return CutShortError(f"{self.place(line)}: {what} is cut short")

    @contextmanager
    def blaming(self, line: int | None) -> Iterator[None]:
        """Adds the file and the line to an error from building an object."""
        try:
            yield
        except (InputError, LimitError) as error:
            if str(error).startswith(self.name):
                raise
            sort: type[IsowrapError] = LimitError if isinstance(error, LimitError) else FormatError
            raise sort(f"{self.place(line)}: {error}") from None

    def limit(self, name: str, amount: int, line: int | None, what: str) -> int:
        """The amount, if it is within the limit of that name."""
        allowed = getattr(self.options.limits, name)
        if amount <= allowed:
            return amount
        fix = f"--limit {name}=N" if self.options.from_command else f"limits={{{name!r}: N}}"
        raise LimitError(
            f"{self.place(line)}: {what} is over the limit of {allowed}; raise it with {fix}"
        )

    def vertices(self, n: int, line: int | None) -> int:
        """The number of vertices that a header claims, checked before anything is allocated."""
        return self.limit("vertices", n, line, f"a graph of {n} vertices")

    def natural(self, word: str, line: int, what: str) -> int:
        """A count or a vertex number."""
        if match := _INTEGER.fullmatch(word):
            return int(match[1])
        raise self.error(line, f"{what} must be a whole number below 10^18, not {shown(word)}")

    def vertex(self, word: str, line: int, n: int, origin: int) -> int:
        """The index from 0 of a vertex that the file numbers from `origin`."""
        number = self.natural(word, line, "a vertex")
        if not 0 <= number - origin < n:
            known = f"the vertices are {origin} to {origin + n - 1}" if n else "there are none"
            raise self.error(line, f"vertex {number} is out of range: {known}")
        return number - origin

    def _decoded(self, first: int, block: bytes) -> list[str]:
        if b"\0" in block:
            line = first + block.count(b"\n", 0, block.index(b"\0"))
            raise self.error(line, "there is a zero byte, so this is not text in a known encoding")
        if block.isascii():
            return block.decode().split("\n")[:-1]
        return [decoded(line) for line in block.split(b"\n")[:-1]]

    def _whole_lines(self) -> Iterator[tuple[int, bytes]]:
        number, length = 1, 0
        pieces: list[bytes] = []  # of the line that is not yet complete
        try:
            chunks = _as_utf8(self._chunks, self.options.encoding)
            for chunk in _with_plain_ends(chunks):
                self._count_padding(number, pieces[0][:8] if pieces else b"", chunk)
                end = chunk.rfind(b"\n") + 1
                length += chunk.index(b"\n") if end else len(chunk)
                self.limit("line", length, number, "the line's length in bytes")
                if end:
                    block = b"".join([*pieces, chunk[:end]])
                    self._check_lengths(number, block)
                    yield number, _without_marks(block)
                    number += block.count(b"\n")
                    pieces, length = [], len(chunk) - end
                pieces.append(chunk[end:])
        except UnicodeError as error:
            encoding = getattr(error, "encoding", "in its encoding")
            raise self.error(number, f"from here on the text is not valid {encoding}") from None
        if any(pieces):
            block = b"".join([*pieces, b"\n"])
            self._check_lengths(number, block)
            yield number, _without_marks(block)

    def _count_padding(self, line: int, start_of_line: bytes, chunk: bytes) -> None:
        """Refuse a long stretch with next to no data. A sample tells, so reading is no slower."""
        data = _COMMENT.sub(b"", sample := start_of_line + chunk[:2048]).translate(None, _BLANKS)
        if b"<" in self.start[:64]:  # a comment of XML runs over lines
            if (last := chunk.rfind(b"<!--") - chunk.rfind(b"-->")) != 0:
                self._is_in_comment = last > 0
            data = (
                b""
                if self._is_in_comment or chunk.count(b"<") == chunk.count(b"<!--") > 0
                else data
            )
        if 64 * len(data) < len(sample):
            self._padding += max(len(chunk), _BYTES_FOR_A_LINE * chunk.count(b"\n"))
            self.limit("padding", self._padding, line, "the amount of blanks and comments")
        else:
            self._padding = max(self._padding - len(chunk), 0)

    def _check_lengths(self, first: int, block: bytes) -> None:
        if len(block) > self.options.limits.line:
            for number, line in enumerate(block.split(b"\n"), first):
                self.limit("line", len(line), number, "the line's length in bytes")

    def _decompressed(self, chunks: Iterator[bytes], method: str) -> Iterator[bytes]:
        total = 0
        with self.blaming(None):
            for chunk in compression.decompressed(chunks, method, _CHUNK_BYTES):
                total += len(chunk)
                self.limit("decompressed", total, None, "the decompressed size in bytes")
                yield chunk


def _chunks(stream: IO[Any]) -> Iterator[bytes]:
    read = getattr(stream, "read1", stream.read)  # read1 returns what a pipe has so far
    while chunk := read(_CHUNK_BYTES):
        yield chunk.encode(errors="surrogateescape") if isinstance(chunk, str) else chunk


def _peeked(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough bytes to see a signature, and all the chunks."""
    start = b""
    for chunk in chunks:
        start += chunk
        if len(start) >= 64 or b"\n" in start[1:]:
            break
    return start, itertools.chain([start], chunks)


def _as_utf8(chunks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """The chunks, transcoded if the file or the user names another encoding."""
    first = next(chunks, b"")
    chunks = itertools.chain([first], chunks)
    marked = next((name for mark, name in _MARKS if first.startswith(mark)), None)
    encoding = marked or encoding or _evident_encoding(first)
    if encoding == "utf-8":
        return chunks
    return (text.encode() for text in codecs.iterdecode(chunks, encoding))


def _evident_encoding(start: bytes) -> str:
    if re.match(rb"([^\0]\0){2}", start):
        return "utf-16-le"
    if re.match(rb"(\0[^\0]){2}", start):
        return "utf-16-be"
    if declared := _XML_DECLARATION.match(start):
        name = declared[1].decode()
        try:
            # A declaration that can be read as ASCII is wrong about UTF-16.
            if "<".encode(name) == b"<":
                return codecs.lookup(name).name
        except (LookupError, UnicodeError):
            pass
    return "utf-8"


def _with_plain_ends(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The chunks with CR, CRLF and the CR CR LF of a double conversion as LF."""
    held = b""
    for chunk in chunks:
        if held or b"\r" in chunk:
            chunk = held + chunk
            # What a CR at the end means depends on the next chunk.
            held = chunk[len(chunk[:-2] + chunk[-2:].rstrip(b"\r")) :]
            chunk = chunk[: len(chunk) - len(held)]
            chunk = chunk.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield chunk


def _without_marks(block: bytes) -> bytes:
    """Whole lines without byte-order marks, which `cat` also leaves in mid-file."""
    if not block.isascii():
        block = block.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return block[:-2] + b"\n" if block.endswith(_END_OF_FILE_MARK + b"\n") else block


def decoded(line: bytes) -> str:
    """A line of UTF-8, in which any other byte is taken from the commonest legacy code page."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode(errors="surrogateescape").translate(_LEGACY)
