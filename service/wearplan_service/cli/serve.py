"""`wearplan serve`"""

import logging
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from wearplan_service.cli.client import DEFAULT_PORT
from wearplan_service.cli.options import with_settings
from wearplan_service.errors import Refusal
from wearplan_service.settings import Settings


@with_settings("now")
def serve(
    settings: Settings,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The embedded store's folder. By default wearplan-data."),
    ] = None,
    redis: Annotated[
        str | None, typer.Option(metavar="URL", envvar="WEARPLAN_REDIS", help="Use this Redis instead.")
    ] = None,
    kafka: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", envvar="WEARPLAN_KAFKA", help="Consume and publish on this Kafka."),
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = DEFAULT_PORT,
) -> None:
    """Run the service."""
    from wearplan_service import server

    if data and redis:
        raise Refusal("Give either --data or --redis, not both.")
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("wearplan_service").setLevel(logging.INFO)
    companions: list[server.Companion] = []
    if (brokers := settings.kafka.at(kafka)).bootstrap:
        from wearplan_service.kafka.worker import with_kafka

        companions.append(partial(with_kafka, brokers))
    server.run(settings, redis or data or Path("wearplan-data"), host, port, companions)
