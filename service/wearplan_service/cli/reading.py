"""What the commands that read files share: their arguments, and telling the user what became of the rows."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from wearplan_service.cli.terminal import bold, progress, some, wrapped
from wearplan_service.errors import Refusal
from wearplan_service.files.findings import Fate, SheetResult
from wearplan_service.settings import Settings
from wearplan_service.settings.files import matches

if TYPE_CHECKING:
    from wearplan_service.files.fields.opening import Input
    from wearplan_service.files.reader import Records

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...", help="CSV, TSV, xlsx, JSON or JSON Lines; - is standard input.", readable=False
    ),
]
AllowRefused = Annotated[bool, typer.Option("--allow-refused", help="Succeed even if some rows are refused.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV for a spreadsheet.")]


def read(
    files: Sequence["Input"], settings: Settings, *, quietly: bool = False, sending: bool = False
) -> "Records":
    """Says on standard error what was assumed and what was not used."""
    from wearplan_service.files.fields.header_row import listed
    from wearplan_service.files.reader import read_records

    with progress() as show:
        records = read_records(files, settings, time.time(), show)
    names = {name for result in records.sheets for name in (result.name, result.name.partition(":")[0])}
    idle = [pattern for pattern in settings.files if not any(matches(pattern, name) for name in names)]
    if idle and len(idle) == len(settings.files):
        typer.echo(wrapped(f"No file matches the settings for {', '.join(idle)}."), err=True)
    parts = (
        records.lives.keys() | {event.position.part for event in records.events} if settings.parts else set()
    )
    if absent := [part for part in settings.parts if part not in parts and not sending]:
        typer.echo(wrapped(f"The settings name parts that the files do not: {listed(absent)}."), err=True)
    for result in () if quietly else records.sheets:
        if result.assumed or result.used != result.rows or result.found or not result.rows:
            typer.echo("\n".join(described(result, examples=1, brief=True)), err=True)
    return records


def described(result: SheetResult, *, examples: int, brief: bool = False) -> Iterator[str]:
    """`brief` gives examples only of what may need correcting."""
    counts = ", ".join(f"{count:,} {fate}" for fate in get_args(Fate) if (count := result.count(fate)))
    rows = f"; {some(result.rows, 'row')}: {counts}" if result.rows else ""
    yield f"{bold(result.name)}: {result.reading}{rows}"
    yield from (wrapped(said, "  ") for said in result.assumed)
    for code, (fate, title, advice), found in result.findings():
        verb = "Warning" if fate == "used" else fate.capitalize()
        yield wrapped(f"{verb}, {some(len(found), 'row')}: {title} ({code}). {advice}", "  ")
        if not brief or fate == "used" or (fate == "refused" and not result.options.allows(code)):
            yield from (
                wrapped(f"{result.row_name(row)}: {detail}", "    ") for row, detail in found[:examples]
            )


def insist_on_every_row(records: "Records", allowed: bool) -> None:
    if not allowed and (refused := sum(result.unallowed for result in records.sheets)):
        raise Refusal(
            f"{some(refused, 'row')} could not be used. `wearplan check` lists them. "
            "To accept the result without them, pass --allow-refused or set `allow_refused`."
        )


def insist_on_dates(records: "Records", command: str) -> None:
    if records.lives:
        raise Refusal(f"A life table has no dates, so `{command}` cannot use it; `wearplan plan` can.")


def one_format(as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise Refusal("Give --json or --csv, not both.")
