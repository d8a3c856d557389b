"""Opens a file, or standard input, as sheets of cells."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from wearplan_service.errors import Refusal
from wearplan_service.files.formats.cells import MAX_BYTES, MAX_LINE, Sheet
from wearplan_service.files.formats.json_records import json_sheet
from wearplan_service.files.formats.text import find_encoding, read_lines

STDIN = Path("-")
_DELIMITERS = "\t;|,"  # where two fit equally, the rarer character is the one that was meant
_JSON = (".json", ".jsonl", ".ndjson")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as plain xlsx or CSV",
    b"\x1f\x8b": "a compressed file; unpack it first",
    b"%PDF": "a PDF; export the records as CSV or xlsx",
    b"PAR1": "a Parquet file; export the records as CSV",
}


def open_sheets(path: Path, encoding: str | None) -> Iterator[Sheet]:
    with ExitStack() as stack:
        stream = _seekable(path, stack)
        head = stream.read(4)
        for magic, advice in _OTHER_FORMATS.items():
            if head.startswith(magic):
                raise Refusal(f"this is {advice}")
        if head == b"PK\3\4":
            from wearplan_service.files.formats.workbook import workbook_sheets

            yield from workbook_sheets(stream)
        else:
            yield _text_sheet(stream, encoding, path.suffix.lower())


def _seekable(path: Path, stack: ExitStack) -> IO[bytes]:
    stream: IO[bytes] = sys.stdin.buffer if path == STDIN else stack.enter_context(path.open("rb"))
    if path == STDIN or not path.is_file():
        source, stream = stream, stack.enter_context(TemporaryFile())  # noqa: SIM115
        while stream.tell() <= MAX_BYTES and (block := source.read(2**20)):
            stream.write(block)
    if stream.seek(0, 2) > MAX_BYTES:
        raise Refusal(f"a file may hold {MAX_BYTES >> 30} GiB at most; split it")
    stream.seek(0)
    return stream


def _text_sheet(stream: IO[bytes], told: str | None, suffix: str) -> Sheet:
    encoding, assumed = find_encoding(stream, told)
    stream.seek(0)
    start = stream.read(4096).decode(encoding, errors="ignore").lstrip()
    if (start and suffix in _JSON) or re.match(r'\{\s*["}]|\[\s*(\{|\]\s*$)', start):
        return json_sheet(stream, encoding)._replace(assumed=assumed)
    if re.match(r"<(\?xml|!doctype|html|table)", start, re.IGNORECASE):
        raise Refusal("this is HTML or XML; save it as CSV or xlsx")

    csv.field_size_limit(MAX_LINE)
    sample = list(islice(read_lines(stream, encoding), 200))
    lines = read_lines(stream, encoding)
    if declared := re.match(r'"?sep=([^"\w \r\n])"?\s*$', sample[0] if sample else "", re.IGNORECASE):
        delimiter, body = declared[1], chain(["\n"], islice(lines, 1, None))
    else:
        delimiter, body = max(_DELIMITERS, key=lambda mark: _fit(sample, mark)), chain(lines)
    return Sheet(
        enumerate(chain.from_iterable(_chunks(body, delimiter)), 1), delimiter=delimiter, assumed=assumed
    )


def _fit(sample: list[str], delimiter: str) -> int:
    """How many lines the delimiter splits as it splits a possible header, which holds no bare number."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(row for row in csv.reader(sample, delimiter=delimiter) if len(row) > 1)
    worded = (row for row in rows if not any(cell.strip().isdigit() for cell in row))
    widths = Counter(map(len, rows))
    header_widths = {len(row) for row in islice(worded, 50)}
    return max((widths[width] for width in header_widths), default=0)


def _chunks(lines: Iterator[str], delimiter: str) -> Iterator[list[list[str]]]:
    reader, count = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 0
    while True:
        chunk: list[list[str]] = []
        try:
            chunk.extend(islice(reader, 1000))
        except csv.Error as error:
            row = count + len(chunk) + 1
            raise Refusal(f"row {row:,} has a quotation mark that is not closed properly ({error})") from None
        if not chunk:
            return
        count += len(chunk)
        yield chunk
