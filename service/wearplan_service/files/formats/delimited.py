"""Opens CSV and its kin, whose cells are parted by a comma, a semicolon, a tab or a bar."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from wearplan_service.errors import Refusal
from wearplan_service.files.formats.cells import MAX_LINE, Sheet
from wearplan_service.files.formats.file import File

DELIMITERS = "\t;|,"  # where two fit equally, the rarer character is the one that was meant


def recognises(file: File) -> bool:
    return True


def sheets(file: File) -> Iterator[Sheet]:
    file.refuse_too_many_lines(headers=1, quoted=True)
    sample = file.first_lines
    if declared := re.match(r'"?sep=([^"\w \r\n])"?\s*$', sample[0] if sample else "", re.IGNORECASE):
        delimiter, lines = declared[1], chain(["\n"], islice(file.lines(), 1, None))
    else:
        delimiter, lines = max(DELIMITERS, key=lambda mark: lines_that_fit(sample, mark)), chain(file.lines())
    rows = enumerate(chain.from_iterable(_chunks(lines, delimiter)), 1)
    yield Sheet(rows, delimiter=delimiter, assumed=file.assumed)


def lines_that_fit(sample: list[str], delimiter: str) -> int:
    """How many lines the delimiter splits as it splits a possible header, which holds no bare number."""
    csv.field_size_limit(MAX_LINE)
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(row for row in csv.reader(sample, delimiter=delimiter) if len(row) > 1)
    worded = (row for row in rows if not any(cell.strip().isdigit() for cell in row))
    widths = Counter(map(len, rows))
    return max((widths[len(row)] for row in islice(worded, 101)), default=0)


def _chunks(lines: Iterator[str], delimiter: str) -> Iterator[list[list[str]]]:
    csv.field_size_limit(MAX_LINE)
    reader, count = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 0
    while True:
        chunk: list[list[str]] = []
        try:
            chunk.extend(islice(reader, 250))
        except csv.Error as error:
            row = count + len(chunk) + 1
            raise Refusal(f"row {row:,} has a quotation mark that is not closed properly ({error})") from None
        if not chunk:
            return
        count += len(chunk)
        yield chunk
