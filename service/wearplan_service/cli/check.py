"""`wearplan check`: what is wrong with the records, before anything is planned from them."""

import sys
import time
from typing import get_args

import typer

from wearplan_service.cli.options import with_settings
from wearplan_service.cli.reading import (
    AsCsv,
    AsJson,
    OptionalFiles,
    Source,
    described,
    inputs,
    one_format,
    read,
)
from wearplan_service.cli.terminal import progress, some
from wearplan_service.errors import Refusal
from wearplan_service.files.findings import Fate, SheetResult
from wearplan_service.settings import Settings

_EXAMPLES = 3


@with_settings("now")
def check(
    settings: Settings,
    files: OptionalFiles = None,
    source: Source = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Account for every row, and report what looks wrong. --csv lists all the rows with a finding."""
    from pydantic_core import to_json

    from wearplan_service.files.csv_out import written
    from wearplan_service.files.records.history import note_history

    one_format(as_json, as_csv)
    records = read(inputs(files, source, settings), settings, quietly=True)
    with progress() as show:
        show("Following each position")
        note_history(records, records.settings, time.time())

    if as_json:
        sys.stdout.buffer.write(to_json({"files": list(map(_summary, records.sheets))}) + b"\n")
    elif as_csv:
        rows = (
            (result.name, row, finding.fate, code, finding.title, detail)
            for result in records.sheets
            for code, finding, found in result.findings()
            for row, detail in found
        )
        sys.stdout.buffer.write(written(("file", "row", "fate", "code", "finding", "detail"), rows))
    else:
        typer.echo("\n\n".join("\n".join(described(one, examples=_EXAMPLES)) for one in records.sheets))
    sys.stdout.flush()
    if refused := records.refused:
        raise Refusal(f"{some(refused, 'row')} cannot be used.")


def _summary(result: SheetResult) -> dict[str, object]:
    return {
        "file": result.name,
        "read_as": result.reading,
        "rows": result.rows,
        **{fate: result.count(fate) for fate in get_args(Fate)},
        "assumed": result.assumed,
        "findings": [
            {
                "code": code,
                "fate": finding.fate,
                "count": len(found),
                "examples": [{"row": row, "detail": detail} for row, detail in found[:_EXAMPLES]],
            }
            for code, finding, found in result.findings()
        ],
    }
