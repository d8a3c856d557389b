"""`wearplan rebuild`: refills a store from Kafka."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from wearplan_service.cli.options import with_settings
from wearplan_service.cli.terminal import progress, some
from wearplan_service.errors import Refusal
from wearplan_service.settings import Settings


@with_settings("now")
def rebuild(
    settings: Settings,
    kafka: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", envvar="WEARPLAN_KAFKA", help="The workers' Kafka.")
    ] = None,
    redis: Annotated[
        str | None, typer.Option(metavar="URL", envvar="WEARPLAN_REDIS", help="The Redis to refill.")
    ] = None,
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="Or an embedded store's folder.")] = None,
    incomplete: Annotated[
        bool, typer.Option("--incomplete", help="Go on even if the topic has dropped old records.")
    ] = False,
) -> None:
    """Refill an emptied or restored store from Kafka. Give it the workers' settings."""
    from wearplan_service.kafka import rebuild as rebuilding
    from wearplan_service.store.server.embedded import embedded_store

    settings = settings.model_copy(update={"kafka": settings.kafka.at(kafka)})
    if not settings.kafka.bootstrap:
        raise Refusal("Say where to rebuild from: --kafka HOST:PORT.")
    if bool(redis) == bool(data):
        raise Refusal("Say which store to refill: either --redis URL or --data DIR.")
    with ExitStack() as stack:
        url = stack.enter_context(embedded_store(data)).url if data else str(redis)
        show = stack.enter_context(progress())
        events, state, parts, readings = rebuilding.rebuild(url, settings, show, incomplete=incomplete)
    also = f" and {some(state, 'state record')}" if state else ""
    also += f", read {some(readings, 'reading')} again" if readings else ""
    typer.echo(f"Restored {some(events, 'event')}{also}, and planned {some(parts, 'part')} afresh.")
