"""`wearplan losses`: lists the data that a service has lost, and accepts the loss."""

from typing import Annotated

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client


def losses(
    accept: Annotated[
        bool, typer.Option("--accept", help="Accept them, so that the service is ready again.")
    ] = False,
    url: Annotated[str, typer.Option(help="The service's address.")] = DEFAULT_URL,
) -> None:
    """List the data that a running service knows it has lost."""
    with service_client(url) as client:
        found = client.request("DELETE" if accept else "GET", "/v1/losses").raise_for_status().json()
    for loss in found:
        typer.echo(f"{loss['noticed_at'][:19]}Z {loss['component']}: {loss['cause']}\n  {loss['cure']}")
    if not found:
        typer.echo("No loss is waiting to be accepted.")
    elif accept:
        typer.echo("Accepted.")
    else:
        typer.echo("When you have recovered what you can, run `wearplan losses --accept`.")
