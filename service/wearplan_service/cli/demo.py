"""`wearplan demo`"""

import logging
import socket
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearplan_service.cli.client import DEFAULT_PORT
from wearplan_service.cli.terminal import bold, wrapped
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
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help=f"By default {DEFAULT_PORT}, or else a free one.")
    ] = None,
) -> None:
    """Run the service on example data."""
    import asyncio

    from wearplan_service import server
    from wearplan_service.demo import feed

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("wearplan_service").setLevel(logging.INFO)
    settings = load_settings(feed.SETTINGS, clock="now")
    if redis:
        asyncio.run(feed.reserve(redis))
    with ExitStack() as stack:
        store = redis or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wearplan-demo-")))
        server.run(settings, store, host, _usual_port(host) if port is None else port, [feed.feeding], _show)


def _usual_port(host: str) -> int:
    try:
        socket.create_server(
            (host, DEFAULT_PORT), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        ).close()
    except OSError:
        return 0
    return DEFAULT_PORT


async def _show(service: "Service", address: str) -> None:
    from wearplan_service.cli import plan_text
    from wearplan_service.messages.published import Recommendation
    from wearplan_service.store import plans

    listed = await plans.listed(service.store, None, 100)
    parts = [Recommendation.model_validate_json(body) for body in listed.values()]
    typer.echo(f"\n{plan_text.plan(parts, service.settings.timezone)}\n")
    for credit in _CREDITS:
        typer.echo(wrapped(credit))
    typer.echo(f"\nCtrl-C stops the demo. The page is at {bold(address + '/')}")
