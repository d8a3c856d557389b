"""What the commands that read files share: their arguments, and telling the user what became of the rows."""

import gc
import sys
import time
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearplan_service.cli.terminal import bold, progress, some, wrapped
from wearplan_service.errors import Refusal
from wearplan_service.files.findings import SheetResult
from wearplan_service.settings import Settings
from wearplan_service.settings.files import matches

if TYPE_CHECKING:
    from wearplan_service.files.fields.opening import Input
    from wearplan_service.files.reader import Records

DEFAULT_SETTINGS = Path("wearplan.toml")

_FILES = typer.Argument(
    metavar="FILE...", help="CSV, text, workbooks, JSON or JSON Lines; - is standard input.", readable=False
)
Files = Annotated[list[Path], _FILES]
OptionalFiles = Annotated[list[Path] | None, _FILES]
FilesOrService = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[FILE]...", help="Records, as for plan. With none, a service is asked.", readable=False
    ),
]
Source = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Read this one of the settings' sources. Nothing is stored."),
]
AllowRefused = Annotated[bool, typer.Option("--allow-refused", help="Succeed even if some rows are refused.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV for a spreadsheet.")]


def read(
    files: Sequence["Input"],
    settings: Settings,
    *,
    quietly: bool = False,
    known: Collection[tuple[str, str]] | None = None,
) -> "Records":
    """Says on standard error what was assumed and what was not used. `known` is for sending to a service."""
    from wearplan_service.files.reader import read_records

    _say_if_settings_lie_unused()
    gc.disable()
    try:
        with progress() as show:
            records = read_records(files, settings, time.time(), show, known=known)
    finally:
        gc.freeze()  # the records last as long as the command, so the collector need never go over them
        gc.enable()
    for said in unmatched_settings(records, settings, sending=known is not None):
        typer.echo(wrapped(said), err=True)
    for result in () if quietly else records.sheets:
        if result.assumed or result.used != result.rows or result.found or not result.rows:
            typer.echo("\n".join(described(result, examples=1, brief=True)), err=True)
    return records


def inputs(files: Sequence[Path] | None, source: str | None, settings: Settings) -> list["Input"]:
    """The files, and the rows of a work-order system. With neither named, those of all `[[sources]]`."""
    if files and not source:
        return list(files)
    if not source and not settings.sources:
        raise Refusal("Name a file, or give --config with settings that have [[sources]].")
    from wearplan_service.sources.preview import supplied

    return [*(files or ()), *supplied(settings, source)]


def files_or_service(files: Sequence[Path] | None, url: str | None, settings: Settings) -> None:
    """Refuses what does not fit the one that a command is to ask."""
    if files and url:
        raise Refusal("Give files or --url, not both.")
    if not files and settings.flags:
        flag = min(settings.flags).replace("_", "-")
        raise Refusal(f"A service plans on its own terms, so --{flag} needs files. See `wearplan terms`.")


def unmatched_settings(records: "Records", settings: Settings, *, sending: bool = False) -> Iterator[str]:
    """A section that applies to nothing is usually misspelt."""
    from wearplan_service.files.fields.header_row import listed

    names = {name for result in records.sheets for name in (result.name, result.name.partition(":")[0])}
    if settings.files and not any(matches(pattern, name) for pattern in settings.files for name in names):
        yield f"No file matches the settings for {', '.join(settings.files)}."
    if settings.parts and not sending:
        named = {*records.lives, *(event.position.part for event in records.events)}
        parts = set(map(settings.part_named, named))
        if absent := [part for part in settings.parts if part not in parts]:
            yield f"The settings name parts that the files do not: {listed(absent)}."


def _say_if_settings_lie_unused() -> None:
    """`init` writes ./wearplan.toml, and a new user may well think that it is read by itself."""
    given = any(word == "--config" or word.startswith("--config=") for word in sys.argv)
    if not given and DEFAULT_SETTINGS.is_file():
        typer.echo(
            wrapped(f"./{DEFAULT_SETTINGS} is not being used. To use it, add --config {DEFAULT_SETTINGS}"),
            err=True,
        )


def described(result: SheetResult, *, examples: int, brief: bool = False) -> Iterator[str]:
    """`brief` gives examples only of what may need correcting."""
    yield f"{bold(result.name)}: {result.summary()}"
    yield from (wrapped(said, "  ") for said in result.assumed)
    for code, finding, found in result.findings():
        fate = finding.fate
        yield wrapped(f"{finding.headline(len(found))} ({code}). {finding.advice}", "  ")
        if not brief or fate == "used" or (fate == "refused" and not result.options.allows(code)):
            yield from (
                wrapped(f"{result.row_name(row)}: {detail}", "    ") for row, detail in found[:examples]
            )


def insist_on_every_row(records: "Records", allowed: bool) -> None:
    if not allowed and (refused := records.refused):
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
