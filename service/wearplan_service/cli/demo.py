"""`wearplan demo`"""

import signal
import socket
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearplan_service.cli.client import DEFAULT_PORT
from wearplan_service.cli.serving import AllowNoToken, Host, Logs, logged
from wearplan_service.cli.terminal import bold, wrapped
from wearplan_service.errors import Refusal
from wearplan_service.logs import LogFormat
from wearplan_service.settings import load_settings

if TYPE_CHECKING:
    from wearplan_service.engine.service import Service

_CREDITS = (
    "Real: photon-stop. These are the 118 photon stops of the Pohang Light Source, from Jun and Youm (2001). "
    "Their dates are shifted so that the history ends today, and their costs are only an example.",
    "Simulated: every part named simulated-*. This seeded plant keeps sending swaps, meter readings and "
    "lives from its archive, so its plans move as you watch.",
)


def demo(
    redis: Annotated[
        str | None, typer.Option(metavar="URL", help="Use this empty Redis database, not a temporary store.")
    ] = None,
    kafka: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="With --redis: use the topics wearplan-demo.* too."),
    ] = None,
    host: Host = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help=f"By default {DEFAULT_PORT}, or else a free one.")
    ] = None,
    allow_no_token: AllowNoToken = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Run the service on example data."""
    import asyncio

    from wearplan_service import server
    from wearplan_service.demo import feed
    from wearplan_service.orders.dispatcher import work_orders
    from wearplan_service.store.lifecycle.demo import reserve

    if kafka and not redis:
        raise Refusal("--kafka needs --redis, since the topics would outlive a temporary store.")
    settings = load_settings(feed.SETTINGS, clock="now")
    companions: list[server.Companion] = [feed.feeding, work_orders]
    if kafka:
        from wearplan_service.kafka.worker import with_kafka

        companions.insert(0, partial(with_kafka, settings.kafka.at(kafka)))
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up even if stopped while starting
    with logged(log_format), ExitStack() as stack:
        if redis:
            asyncio.run(reserve(redis, settings.store))
        store = redis or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wearplan-demo-")))
        port = _usual_port() if port is None else port
        server.run(settings, store, host, port, companions, _show, allow_no_token=allow_no_token)


def _usual_port() -> int:
    try:
        socket.create_server(("127.0.0.1", DEFAULT_PORT)).close()
    except OSError:
        return 0
    return DEFAULT_PORT


async def _show(service: "Service", address: str) -> None:
    from wearplan_service.cli import plan_text
    from wearplan_service.messages.published import Recommendation
    from wearplan_service.store.planning import plans

    listed = await plans.listed(service.store, None, 100)
    parts = [Recommendation.model_validate_json(body) for body in listed.values()]
    table = plan_text.plan(parts, service.settings.timezone)
    credits = "\n".join(map(wrapped, _CREDITS))
    typer.echo(f"\n{table}\n\n{credits}\n\nCtrl-C stops the demo. The page is at {bold(address + '/')}")
