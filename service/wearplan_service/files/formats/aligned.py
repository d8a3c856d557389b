"""Opens text whose columns are parted by spaces, as in a printed report or the output of R."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from wearplan_service.files.formats.cells import Cell, Row, Sheet, Unreadable
from wearplan_service.files.formats.delimited import DELIMITERS, lines_that_fit
from wearplan_service.files.formats.file import File

_Splitter = Callable[[str], Sequence[Cell]]

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_NUMBER = re.compile(r"(?<!\S)[-+]?\d[-\d.,:/]*[+*]?(?!\S)")
_LONGEST_LINE = 2000


class _Table(NamedTuple):
    header_line: int
    header: Sequence[Cell]
    split: _Splitter


def recognises(file: File) -> bool:
    lines = file.first_lines
    if not (table := _find_table(lines)):
        return False
    # Under quotation marks, a cell of a delimited file may run over many lines.
    opened = accumulate(line.count('"') for line in lines)
    ends = [line for line, quotes in zip(lines, opened, strict=True) if quotes % 2 == 0 and line.strip()]
    if len(ends) > 1 and any(
        len(ends) <= lines_that_fit(lines, mark) for mark in DELIMITERS if mark in lines[0]
    ):
        return False
    filled = sum(map(bool, map(str.strip, lines[table.header_line :])))
    # A comma that the header lacks is part of a number or of a remark.
    marks = [mark for mark in DELIMITERS if any(mark in line for line in lines[: table.header_line + 1])]
    return 2 * max((lines_that_fit(lines, mark) for mark in marks), default=0) <= filled - 1


def sheets(file: File) -> Iterator[Sheet]:
    file.refuse_too_many_lines(headers=1, quoted=False)
    table = _find_table(file.first_lines)
    assert table

    def rows() -> Iterator[Row]:
        for at, line in enumerate(file.lines()):
            line = _plain(line)
            if at > table.header_line and _is_data(line):
                yield at + 1, table.split(line)
            else:
                yield at + 1, table.header if at == table.header_line else [line.strip()]

    yield Sheet(rows(), assumed=(*file.assumed, "Columns were told apart by the spaces between them."))


def _plain(line: str) -> str:
    """Text that was copied from a web page is lined up with non-breaking spaces."""
    return line.rstrip().replace("\xa0", " ")


def _is_data(line: str) -> bool:
    """A row of records has a number or a date, and is no remark."""
    return bool(_NUMBER.search(line)) and not re.match(r"\s*(#|\(?\d+ (rows?|records?)\b)", line)


def _find_table(lines: list[str]) -> _Table | None:
    """The header is the line of words that has the most rows of data right under it."""
    lines = list(map(_plain, lines))
    if any(len(line) > _LONGEST_LINE for line in lines):
        return None
    under: dict[int, list[str]] = {}
    for at, line in enumerate(lines):
        if _is_data(line) and under:
            under[next(reversed(under))].append(line)
        elif re.search(r"[^\W\d_]", line):
            under[at] = []
    at = max(under, key=lambda at: len(under[at]), default=0)
    if not under or not any(len(line.split()) > 1 for line in under[at]):
        return None
    header, data = re.sub(r"^\s*#", lambda mark: " " * len(mark[0]), lines[at]), under[at]

    ways = [(split(header), split) for split in (_by_wide_gaps, _by_words)]
    ways.append((_by_wide_gaps(header), _by_words))
    # R writes each row's name in a first column that has no header.
    if all(line.split()[0].strip('"').isdigit() for line in data) and not _has_gaps(header, data):
        ways.append((["", *_by_words(header)], _by_words))
    for names, split in ways:
        if len(names) > 1 and all(len(split(line)) == len(names) for line in data):
            return _Table(at, names, _strictly(split, len(names)))
    by_place = _by_place(header, data)
    if len(by_place(header)) > 1:
        return _Table(at, by_place(header), by_place)
    names = _by_words(header)
    usual = Counter(len(_by_words(line)) for line in data).most_common(1)[0][0]
    return _Table(at, names, _strictly(_by_words, usual)) if usual == len(names) > 1 else None


def _has_gaps(header: str, data: list[str]) -> bool:
    """Whether the first cells stand under a header, with wide gaps as in a printed table."""
    return not header.startswith((" ", '"')) and any(_WIDE_GAP.search(line) for line in data)


def _by_words(line: str) -> list[Cell]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _by_wide_gaps(line: str) -> list[Cell]:
    return [cell.strip('"') for cell in _WIDE_GAP.split(line.strip())]


def _strictly(split: _Splitter, width: int) -> _Splitter:
    """With a cell missing, nothing tells which one it is."""

    def checked(line: str) -> Sequence[Cell]:
        cells = split(line)
        return cells if len(cells) == width else Unreadable(f"{len(cells)} cells under {width} headers")

    return checked


def _by_place(header: str, data: list[str]) -> _Splitter:
    """Cuts where every line has a space, which allows empty cells and cells of several words."""
    lines = [line.expandtabs() for line in (header, *data)]
    inked = "".join(
        "x" if any(line[at : at + 1].strip() for line in lines) else " " for at in range(max(map(len, lines)))
    )
    headed = [run for run in re.finditer("x+", inked) if lines[0][run.start() : run.end()].strip()]
    starts = []
    for before, run in pairwise(headed):
        # Words that reach past their header belong to the column that they are nearer to.
        gap = max(
            re.compile(" +").finditer(inked, before.end(), run.start()),
            key=lambda gap: (len(gap[0]), gap.end()),
        )
        # A word with nothing under it, one space after another, is part of a header such as `Unit ID`.
        if len(gap[0]) > 1 or any(line[run.start() : run.end()].strip() for line in lines[1:]):
            starts.append(gap.end() - len(gap[0]) // 2)

    def split(line: str) -> Sequence[Cell]:
        line = line.expandtabs()
        if any(" " not in line[at - 1 : at + 1] for at in starts if at < len(line)):
            return Unreadable("its cells are not in line with the headers")
        return [line[start:end].strip() for start, end in pairwise([0, *starts, len(line)])]

    return split
