"""`wearplan serve`: runs one worker of the service."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from wearplan_service.cli.client import DEFAULT_PORT
from wearplan_service.cli.options import with_settings
from wearplan_service.cli.serving import AllowNoToken, Host, Logs, logged
from wearplan_service.errors import Refusal
from wearplan_service.logs import LogFormat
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
    kafka_moved: Annotated[
        bool, typer.Option("--kafka-moved", help="This installation has moved to other topics or brokers.")
    ] = False,
    host: Host = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = DEFAULT_PORT,
    allow_no_token: AllowNoToken = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Run the service."""
    from wearplan_service import server
    from wearplan_service.orders.dispatcher import work_orders

    if data and redis:
        raise Refusal("Give either --data or --redis, not both.")
    companions: list[server.Companion] = []
    topic = None
    if (brokers := settings.kafka.at(kafka)).bootstrap:
        from wearplan_service.kafka.cluster import events_topic
        from wearplan_service.kafka.worker import create_topics, with_kafka

        with logged(log_format):
            create_topics(brokers)
            topic = events_topic(brokers, moved=kafka_moved)
        companions.append(partial(with_kafka, brokers))
    companions.append(work_orders)
    if settings.sources or settings.work_orders:
        from wearplan_service.sources.puller import sources

        companions.append(sources)
    store = redis or data or Path("wearplan-data")
    with logged(log_format):
        server.run(settings, store, host, port, companions, allow_no_token=allow_no_token, topic=topic)
