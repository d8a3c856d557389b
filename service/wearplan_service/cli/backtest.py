"""`wearplan backtest`: how the advice would have fared."""

import sys
import time
from typing import Annotated

import typer

from wearplan_service.cli.options import with_settings
from wearplan_service.cli.reading import (
    AllowRefused,
    AsJson,
    Files,
    insist_on_dates,
    insist_on_every_row,
    read,
)
from wearplan_service.cli.terminal import progress
from wearplan_service.errors import Refusal
from wearplan_service.settings import Settings
from wearplan_service.times import parse_moment, to_seconds


@with_settings("latest")
def backtest(
    files: Files,
    settings: Settings,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="The first cut-off. By default a third of the way in.")
    ] = None,
    periods: Annotated[int, typer.Option(min=1, max=1000, help="How many equal periods follow it.")] = 8,
    as_json: AsJson = False,
    allow_refused: AllowRefused = False,
) -> None:
    """Replay a dated history with no look-ahead, and score the advice against what happened."""
    from pydantic_core import to_json

    from wearplan_service.backtest.replay import replay, schedule
    from wearplan_service.cli import backtest_text

    try:
        first = None if start is None else to_seconds(parse_moment(start), settings.timezone)
    except ValueError as error:
        raise Refusal(f"--start {error}") from None
    records = read(files, settings)
    settings = records.settings
    insist_on_dates(records, "backtest")
    times = schedule(records.events, settings, time.time(), first, periods)
    proposals = [proposal for sheet in records.sheets for proposal in sheet.proposed_terms]
    intervals = {
        one.part: one.terms["present_interval"] for one in proposals if "present_interval" in one.terms
    }
    with progress() as show:
        result = replay(records.events, settings, times, show, intervals)

    if as_json:
        sys.stdout.buffer.write(to_json(result) + b"\n")
        sys.stdout.flush()
    else:
        typer.echo(backtest_text.backtest(result, settings.timezone))
    insist_on_every_row(records, allow_refused)
