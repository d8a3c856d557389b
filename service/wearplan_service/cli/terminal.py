"""Plain text for a terminal. Nothing here reads markup, so users' names stay text."""

import math
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, tzinfo

import typer

from wearplan import Estimate
from wearplan.wording.quantities import plural


def safe(text: str) -> str:
    """The text, with any character that a terminal would act on written as an escape."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def bold(text: str) -> str:
    return typer.style(safe(text), bold=True)


def wrapped(text: str, indent: str = "", hanging: str = "  ") -> str:
    width = max(min(shutil.get_terminal_size((110, 24)).columns, 110), 40)
    return textwrap.fill(
        safe(text), width, initial_indent=indent, subsequent_indent=indent + hanging, break_on_hyphens=False
    )


def figure(value: float | None) -> str:
    """Three significant digits, or the whole number."""
    if value is None:
        return "-"
    if not 1e-3 <= abs(value) < 1e12:
        return f"{value:.3g}"
    return f"{value:,.{max(2 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{round(share * 100):,}%"


def with_interval(value: Estimate | None) -> str:
    if value is None:
        return "-"
    exact = value.low is None or value.low == value.high
    return figure(value.estimate) + ("" if exact else f" ({figure(value.low)} to {figure(value.high)})")


def counted(value: float, unit: str | None) -> str:
    return f"{figure(value)} {plural(unit or '')}".strip()


def day(moment: datetime | None, zone: tzinfo) -> str:
    return moment.astimezone(zone).date().isoformat() if moment else "-"


def some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], *, left: int = 1) -> str:
    """The first `left` columns are aligned left, and the others right. An empty column is left out."""
    from rich.cells import cell_len

    shown = [at for at in range(len(header)) if any(row[at] not in ("", "-") for row in rows)]
    lines = [[safe(row[at]) for at in shown] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(line: list[str]) -> str:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        cells = zip(shown, line, gaps, strict=True)
        return "  ".join(cell + gap if at < left else gap + cell for at, cell, gap in cells).rstrip()

    return "\n".join([bold(padded(lines[0])), *map(padded, lines[1:])])


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Shows what is being done on standard error, if that is a terminal, and clears it afterwards."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Starting") as status:
        yield lambda doing: status.update(Text(safe(doing)))
