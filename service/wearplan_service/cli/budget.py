"""`wearplan budget`: the renewals or the spares that an amount buys, from files or from a running service."""

import math
import sys
import time
from typing import TYPE_CHECKING, Annotated, Any, Literal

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

if TYPE_CHECKING:
    from wearplan.budgets import Budget
    from wearplan_service.files.reader import Records
    from wearplan_service.planning.budget import Kind

_PATIENCE = 3600.0  # seconds; a fleet of thousands of parts takes minutes


@with_settings("latest")
def budget(
    settings: Settings,
    kind: Annotated[Literal["renewals", "spares"], typer.Argument(help="What to spend the amount on.")],
    amount: Annotated[float, typer.Option(min=0, help="The most to spend.")],
    files: FilesOrService = None,
    url: Annotated[str | None, typer.Option(help=f"The service. By default {DEFAULT_URL}.")] = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    allow_refused: AllowRefused = False,
) -> None:
    """Choose the units to renew, or the spares to buy, for an amount of money."""
    from pydantic_core import to_json

    from wearplan_service.cli import budget_text
    from wearplan_service.files import csv_out
    from wearplan_service.planning.budget import columns_and_rows

    one_format(as_json, as_csv)
    if not math.isfinite(amount):
        raise Refusal(f"--amount must be a sum of money, not {amount}.")
    files_or_service(files, url, settings)
    records = read(files, settings) if files else None
    found = (
        _from_records(records, kind, amount) if records else _from_service(url or DEFAULT_URL, kind, amount)
    )

    if as_json:
        sys.stdout.buffer.write(to_json(found) + b"\n")
    elif as_csv:
        sys.stdout.buffer.write(csv_out.written(*columns_and_rows(kind, found)))
        for notice in found.notices:
            typer.echo(safe(notice.message), err=True)
    else:
        typer.echo(budget_text.budget(kind, found))
    sys.stdout.flush()
    if records:
        insist_on_every_row(records, allow_refused)


def _from_records(records: "Records", kind: "Kind", amount: float) -> "Budget[Any]":
    from wearplan.budgets import spend
    from wearplan_service.planning.budget import options_on_all_cores

    with progress() as show:
        show("Weighing the choices")
        options = options_on_all_cores(kind, *records.cases(time.time()), records.settings)
        found = spend(options, amount)
    if all(isinstance(choices, str) for choices in options.values()):
        why = " ".join(notice.message for notice in found.notices) or "No units are in service."
        raise Refusal(f"There is nothing to choose from. {safe(why)}")
    return found


def _from_service(url: str, kind: "Kind", amount: float) -> "Budget[Any]":
    from pydantic import TypeAdapter

    from wearplan_service.planning.budget import ANSWERS

    with service_client(url) as client:
        response = client.get(f"/v1/budget/{kind}", params={"amount": amount}, timeout=_PATIENCE)
        try:
            return TypeAdapter(ANSWERS[kind]).validate_json(response.raise_for_status().content)
        except ValueError:
            raise Refusal(f"{url} answered, but not with a budget.") from None
