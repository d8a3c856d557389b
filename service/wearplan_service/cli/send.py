"""`wearplan send`: from files to a running service."""

from typing import Annotated

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client
from wearplan_service.cli.options import Config
from wearplan_service.cli.reading import AllowRefused, Files, insist_on_dates, insist_on_every_row, read
from wearplan_service.cli.terminal import progress, some, wrapped
from wearplan_service.errors import Refusal
from wearplan_service.settings import load_settings


def send(
    files: Files,
    url: Annotated[str | None, typer.Option(help=f"The service. By default {DEFAULT_URL}.")] = None,
    kafka: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Send to the events topic instead.")
    ] = None,
    config: Config = None,
    allow_refused: AllowRefused = False,
) -> None:
    """Send event logs and registers to a service. Sending the same files again changes nothing."""
    if url and kafka:
        raise Refusal("Give --url or --kafka, not both.")
    settings = load_settings(config)
    records = read(files, settings, sending=True)
    insist_on_dates(records, "send")

    rejected = 0
    if kafka:
        from wearplan_service.kafka.send import send_events

        with progress() as show:
            show(f"Sending {some(len(records.events), 'event')}")
            typer.echo(f"{some(send_events(records.events, settings, kafka), 'event')} sent.")
    else:
        from wearplan_service.files.upload import upload

        with service_client(url or DEFAULT_URL) as client, progress() as show:
            receipt = upload(client, records.events, show)
        for event, reason in receipt.rejected:
            typer.echo(wrapped(f"{records.log.origin(event)}: {reason}"), err=True)
        rejected = len(receipt.rejected)
        typer.echo(
            f"{receipt.accepted:,} accepted, {receipt.repeated:,} already there, {rejected:,} rejected."
        )
    if rejected and not allow_refused:
        raise Refusal(f"The service rejected {some(rejected, 'event')}.")
    insist_on_every_row(records, allow_refused)
