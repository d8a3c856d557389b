"""`wearplan plan`: from files to advice, with no server."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearplan_service.cli.options import with_settings
from wearplan_service.cli.reading import (
    AllowRefused,
    AsCsv,
    AsJson,
    OptionalFiles,
    Source,
    inputs,
    insist_on_every_row,
    one_format,
    read,
)
from wearplan_service.cli.terminal import progress
from wearplan_service.errors import Refusal
from wearplan_service.settings import Settings

if TYPE_CHECKING:
    from wearplan_service.files.reader import Records
    from wearplan_service.planning.offline import OfflinePlan


@with_settings("latest")
def plan(
    settings: Settings,
    files: OptionalFiles = None,
    source: Source = None,
    due: Annotated[
        bool, typer.Option("--due", help="List the units in service, the most urgent first.")
    ] = False,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also write the plan, with pictures, to one file."),
    ] = None,
    allow_refused: AllowRefused = False,
) -> None:
    """Plan from event logs, registers and life tables."""
    from pydantic_core import to_json

    from wearplan_service.cli import plan_text
    from wearplan_service.files import csv_out

    one_format(as_json, as_csv)
    # Or `--report a.csv b.csv` would overwrite a.csv.
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise Refusal(f"The report's name must end in .html, and {report} does not.")
    records = read(inputs(files, source, settings), settings)
    with progress() as show:
        show("Planning")
        outcome = _planned(records)
        parts = [planned.recommendation for planned in outcome.plans]
        positions = outcome.positions() if due else []
        if report:
            from wearplan_service.page.report import write_report

            show("Drawing")
            write_report(report, outcome, records.sheets)

    if as_json:
        sys.stdout.buffer.write(to_json({"due": positions} if due else {"parts": parts}) + b"\n")
    elif as_csv:
        sys.stdout.buffer.write(
            csv_out.due_list(positions, settings.timezone) if due else csv_out.plan(parts, settings.timezone)
        )
    else:
        typer.echo(
            plan_text.due_list(positions, settings.timezone)
            if due
            else plan_text.plan(parts, settings.timezone)
        )
    sys.stdout.flush()
    insist_on_every_row(records, allow_refused)


def _planned(records: "Records") -> "OfflinePlan":
    from wearplan_service.planning.offline import OfflinePlan
    from wearplan_service.planning.solver import solve_on_all_cores

    cases, units = records.cases(time.time())
    return OfflinePlan(solve_on_all_cores(cases), units, records.settings)
