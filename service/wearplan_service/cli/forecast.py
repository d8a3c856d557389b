"""`wearplan forecast`: the coming jobs, failures, spares and money, from files or from a running service."""

import sys
import time
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client
from wearplan_service.cli.options import with_settings
from wearplan_service.cli.reading import (
    AllowRefused,
    AsCsv,
    AsJson,
    FilesOrService,
    files_or_service,
    insist_on_every_row,
    one_format,
    read,
)
from wearplan_service.cli.terminal import progress, safe
from wearplan_service.errors import Refusal
from wearplan_service.settings import Settings
from wearplan_service.times import parse_moment

if TYPE_CHECKING:
    from wearplan_service.files.reader import Records
    from wearplan_service.messages.forecast import Forecast
    from wearplan_service.planning.forecast import Question

_PATIENCE = 3600.0  # seconds; a fleet of thousands of parts takes minutes


@with_settings("latest")
def forecast(
    settings: Settings,
    files: FilesOrService = None,
    by: Annotated[
        Literal["month", "quarter", "year"], typer.Option(help="The length of a period.")
    ] = "month",
    periods: Annotated[
        int | None, typer.Option(min=1, max=120, help="By default 12 months, 4 quarters or 5 years.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="When the first period begins. By default the as-of time. It may have begun."
        ),
    ] = None,
    part: Annotated[str | None, typer.Option(help="Only this part.")] = None,
    asset: Annotated[str | None, typer.Option(help="Only the units on this asset.")] = None,
    url: Annotated[str | None, typer.Option(help=f"The service. By default {DEFAULT_URL}.")] = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    allow_refused: AllowRefused = False,
) -> None:
    """Forecast planned jobs, failures, spares and money by month, quarter or year."""
    from wearplan_service.cli import forecast_text
    from wearplan_service.files import csv_out
    from wearplan_service.planning.forecast import Question

    one_format(as_json, as_csv)
    files_or_service(files, url, settings)
    try:
        question = Question(by, periods, None if start is None else parse_moment(start), part, asset)
    except ValueError as error:
        raise Refusal(f"--start {error}") from None
    records = read(files, settings) if files else None
    found = _from_records(records, question) if records else _from_service(url or DEFAULT_URL, question)

    if as_json:
        sys.stdout.buffer.write(found.model_dump_json().encode() + b"\n")
    elif as_csv:
        sys.stdout.buffer.write(csv_out.forecast(found))
        for notice in found.notices:
            typer.echo(safe(notice.message), err=True)
    else:
        typer.echo(forecast_text.forecast(found))
    sys.stdout.flush()
    if records:
        insist_on_every_row(records, allow_refused)


def _from_records(records: "Records", question: "Question") -> "Forecast":
    from wearplan_service.planning.forecast import CalendarForecast
    from wearplan_service.planning.solver import with_their_kin

    cases, units = records.cases(time.time())
    cases = with_their_kin(cases)
    as_of = max((one.as_of for one in cases if one.as_of is not None), default=None)
    if question.part is not None:
        question = question._replace(part=records.settings.part_named(question.part))
        if not (cases := [one for one in cases if one.part == question.part]):
            raise Refusal(f"The files have no part named {question.part!r}.")
    on_asset = {
        position: unit
        for one in cases
        for position, unit in units.get(one.part, {}).items()
        if position.asset == question.asset
    }
    if question.asset is not None:
        if not on_asset:
            raise Refusal(f"The files have no such unit in service on an asset named {question.asset!r}.")
        cases = [one for one in cases if one.part in {position.part for position in on_asset}]
    forecast = CalendarForecast(question, as_of, records.settings.timezone)
    with progress() as show:
        show("Forecasting")
        forecast.add(cases, on_asset)
        found = forecast.result()
    if not found.parts:
        why = " ".join(notice.message for notice in found.notices) or "No units are in service."
        raise Refusal(f"There is nothing to forecast. {safe(why)}")
    return found


def _from_service(url: str, question: "Question") -> "Forecast":
    from wearplan_service.messages.forecast import Forecast

    asked = question._asdict() | {"start": question.start and question.start.isoformat()}
    with service_client(url) as client:
        given = {name: str(value) for name, value in asked.items() if value is not None}
        response = client.get("/v1/forecast", params=given, timeout=_PATIENCE)
        try:
            if response.status_code in (404, 422):
                raise Refusal(safe(str(response.json()["detail"])))
            return Forecast.model_validate_json(response.raise_for_status().content)
        except (ValueError, LookupError, TypeError):
            raise Refusal(f"{url} answered, but not with a forecast.") from None
