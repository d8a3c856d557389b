"""`wearplan export`: writes out all that a service has been told, as its state and then its events."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client
from wearplan_service.cli.terminal import progress, some
from wearplan_service.errors import Refusal
from wearplan_service.files.findings import errors_naming

if TYPE_CHECKING:
    import httpx


def export(
    url: Annotated[str, typer.Option(help="The service.")] = DEFAULT_URL,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, and only once the export is whole.")
    ] = None,
    events_only: Annotated[
        bool, typer.Option("--events-only", help="Leave out terms, orders and sources' places.")
    ] = False,
) -> None:
    """Write a service's events, terms and orders as JSON Lines, which `wearplan send` restores."""
    with _destination(output) as out, service_client(url) as client, progress() as show:
        # The state comes first, so that no source's place in the export is ahead of the events in it.
        state = 0 if events_only else _download(client, "/v1/state", "state record", out, show)
        events = _download(client, "/v1/events", "event", out, show)
        out.flush()
    also = f" and {some(state, 'state record')}" if state else ""
    typer.echo(f"{some(events, 'event')}{also} exported.", err=True)


def _download(
    client: "httpx.Client", route: str, noun: str, out: IO[bytes], show: Callable[[str], None]
) -> int:
    """Copies a route's lines, and counts them."""
    import httpx

    count = 0
    with client.stream("GET", route) as response:
        if route == "/v1/state" and response.status_code == httpx.codes.NOT_FOUND:
            return 0  # a service of the first release
        response.raise_for_status()
        if "jsonl" not in response.headers.get("Content-Type", ""):
            raise Refusal(f"{response.url} answered, but not as a wearplan service does.")
        try:
            for block in response.iter_bytes():
                out.write(block)
                count += block.count(b"\n")
                show(f"Exporting: {some(count, noun)}")
        except httpx.TransportError as error:
            raise Refusal(f"The export was cut off after {some(count, noun)}: {error}") from None
    return count


@contextmanager
def _destination(path: Path | None) -> Iterator[IO[bytes]]:
    """Writes beside the file and then renames, so that a failed export leaves the last good one in place."""
    if path is None:
        yield sys.stdout.buffer
        return
    if path.exists() and not path.is_file():
        raise Refusal(f"{path} is not a plain file.")
    partial = path.with_name(f"{path.name}.partial")
    with errors_naming(f"{path} was not written"):
        try:
            with partial.open("wb") as out:
                yield out
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
