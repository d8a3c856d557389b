"""An open file, as the formats see it: its first bytes, and its text if it has any."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import IO
from zipfile import ZipFile

from wearplan_service.errors import Refusal
from wearplan_service.files.formats import cells
from wearplan_service.files.formats.cells import MAX_BYTES, MAX_WHOLE_BYTES, too_many_rows
from wearplan_service.files.formats.text import find_encoding, read_lines, undecodable


class File:
    def __init__(self, stream: IO[bytes], suffix: str, encoding: str | None = None) -> None:
        self.stream, self.suffix, self._told = stream, suffix, encoding
        self.size = stream.seek(0, 2)
        stream.seek(0)
        self.head = stream.read(4096)

    @cached_property
    def _encoding(self) -> tuple[str, tuple[str, ...]]:
        return find_encoding(self.stream, self._told)

    @property
    def assumed(self) -> tuple[str, ...]:
        """What had to be assumed about the encoding."""
        return self._encoding[1]

    @cached_property
    def start(self) -> str:
        """The first of its text, without leading space."""
        return self.head.decode(self._encoding[0], errors="ignore").lstrip("\ufeff \t\r\n")

    @cached_property
    def first_lines(self) -> list[str]:
        return list(islice(self.lines(), 300))

    def lines(self) -> Iterator[str]:
        """From the start, with their line ends."""
        return read_lines(self.stream, self._encoding[0])

    def whole(self, what: str, instead: str = "save it as CSV") -> bytes:
        """For a format that cannot be read a row at a time."""
        if self.size > MAX_WHOLE_BYTES:
            raise Refusal(f"{what} may hold {MAX_WHOLE_BYTES >> 20} MiB at most; {instead}")
        self.stream.seek(0)
        return self.stream.read()

    def text(self, what: str, instead: str = "save it as CSV") -> str:
        try:
            return self.whole(what, instead).decode(self._encoding[0])
        except UnicodeError as error:
            raise undecodable(error, self._encoding[0]) from None

    def archive(self) -> ZipFile:
        archive = ZipFile(self.stream)
        if self.size > MAX_WHOLE_BYTES or sum(one.file_size for one in archive.filelist) > MAX_BYTES:
            limits = f"{MAX_WHOLE_BYTES >> 20} MiB, or {MAX_BYTES >> 30} GiB unpacked"
            raise Refusal(f"a workbook may hold {limits}, at most; save it as CSV")
        return archive

    def refuse_too_many_lines(self, *, headers: int, quoted: bool) -> None:
        """Counting lines takes a second, where reading ten million rows takes half a minute.

        With `quoted`, a line end between quotation marks ends no row.
        """
        self.stream.seek(0)
        blocks = iter(lambda: self.stream.read(2**20), b"")
        if sum(block.count(b"\n") + block.count(b"\r") for block in blocks) < cells.MAX_ROWS:
            return
        decoder = codecs.getincrementaldecoder(self._encoding[0])("replace")
        ends, inside, text = dict.fromkeys("\r\n", 0), 0, ""
        self.stream.seek(0)
        while block := self.stream.read(2**22):
            outside = text = decoder.decode(block)
            if quoted:
                pieces = text.split('"')
                outside, inside = "".join(pieces[inside::2]), (inside + len(pieces) - 1) % 2
            ends = {end: count + outside.count(end) for end, count in ends.items()}
            if max(ends.values()) > cells.MAX_ROWS + headers:
                raise too_many_rows()
        if max(ends.values()) + (not text.endswith(("\r", "\n"))) > cells.MAX_ROWS + headers:
            raise too_many_rows()


@contextmanager
def damage_refused() -> Iterator[None]:
    """A library meets a damaged workbook with any error at all, and one in Rust with a panic."""
    try:
        yield
    except BaseException as error:
        damaged = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not damaged or isinstance(error, Refusal | MemoryError):
            raise
        raise Refusal(f"the workbook is damaged ({error})") from None
