"""`wearplan export`: a service's whole event log."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Annotated

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client
from wearplan_service.cli.terminal import progress, some
from wearplan_service.errors import Refusal
from wearplan_service.files.account import placed


def export(
    url: Annotated[str, typer.Option(help="The service.")] = DEFAULT_URL,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, and only once the log is whole.")
    ] = None,
) -> None:
    """Write a service's whole event log as JSON Lines. Sending that to an empty service restores it."""
    import httpx

    count = 0
    with _destination(output) as out, service_client(url) as client, progress() as show:
        with client.stream("GET", "/v1/events") as response:
            response.raise_for_status()
            if "jsonl" not in response.headers.get("Content-Type", ""):
                raise Refusal(f"{response.url} answered, but not as a wearplan service does.")
            try:
                for block in response.iter_bytes():
                    out.write(block)
                    count += block.count(b"\n")
                    show(f"Exporting: {count:,} events")
            except httpx.TransportError as error:
                raise Refusal(f"The export was cut off after {some(count, 'event')}: {error}") from None
        out.flush()
    typer.echo(f"{some(count, 'event')} exported.", err=True)


@contextmanager
def _destination(path: Path | None) -> Iterator[IO[bytes]]:
    """A failed export must not take the place of the last good one."""
    if path is None:
        yield sys.stdout.buffer
        return
    if path.exists() and not path.is_file():
        raise Refusal(f"{path} is not a plain file.")
    partial = path.with_name(f"{path.name}.partial")
    with placed(f"{path} was not written"):
        try:
            with partial.open("wb") as out:
                yield out
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
