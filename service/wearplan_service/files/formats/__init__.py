"""Stage 1, bytes to cells: opens a file, or standard input, as sheets.

To add a format, write a module with the two functions of `Format`, and list it in `_FORMATS`.
"""

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple, Protocol

from wearplan_service.errors import Refusal
from wearplan_service.files.formats import (
    aligned,
    delimited,
    html,
    json_records,
    ods,
    xls,
    xlsx,
    xml_workbook,
)
from wearplan_service.files.formats.cells import MAX_BYTES, Sheet
from wearplan_service.files.formats.file import File

STDIN = Path("-")


class Received(NamedTuple):
    """A file that is held in memory, such as an upload."""

    name: str
    content: bytes

    def __str__(self) -> str:
        return self.name


class Format(Protocol):
    def recognises(self, file: File) -> bool:
        """Judges by the content, since exports often have the wrong suffix."""

    def sheets(self, file: File) -> Iterator[Sheet]:
        """Raises `Refusal` for a damaged file."""


# The first that recognises a file reads it. Binary formats come first, for the others ask for the encoding.
_FORMATS: tuple[Format, ...] = (xls, ods, xlsx, json_records, xml_workbook, html, aligned, delimited)
_UNREAD = {
    b"\x1f\x8b": "a compressed file; unpack it first",
    b"%PDF": "a PDF; export the records as CSV or xlsx",
    b"PAR1": "a Parquet file; export the records as CSV",
}


def open_sheets(source: Path | Received, encoding: str | None) -> Iterator[Sheet]:
    with ExitStack() as stack:
        stream = io.BytesIO(source.content) if isinstance(source, Received) else _seekable(source, stack)
        file = File(stream, Path(source.name).suffix.lower(), encoding)
        for start, advice in _UNREAD.items():
            if file.head.startswith(start):
                raise Refusal(f"this is {advice}")
        yield from next(one for one in _FORMATS if one.recognises(file)).sheets(file)


def _seekable(path: Path, stack: ExitStack) -> IO[bytes]:
    stream: IO[bytes] = sys.stdin.buffer if path == STDIN else stack.enter_context(path.open("rb"))
    if path == STDIN or not path.is_file():
        source, stream = stream, stack.enter_context(TemporaryFile())  # noqa: SIM115
        while stream.tell() <= MAX_BYTES and (block := source.read(2**20)):
            stream.write(block)
    if stream.seek(0, 2) > MAX_BYTES:
        raise Refusal(f"a file may hold {MAX_BYTES >> 30} GiB at most; split it")
    return stream
