"""Sends the state in an export back to a service, for `wearplan send`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from wearplan_service.cli.terminal import some
from wearplan_service.messages.state import State, StateReceipt

if TYPE_CHECKING:
    import httpx

_BYTES_A_REQUEST = 2**18


@contextmanager
def restoring(client: "httpx.Client", records: Sequence[State]) -> Iterator[None]:
    """Send the export's events inside this block. The state follows them, so no place is ahead of its events.

    The service holds back orders and sources from the start of the block until all is in.
    """
    if not records:
        yield
        return
    _post(client, [], more=True)
    yield
    restored = sum(_post(client, batch, more=True).restored for batch in _batches(records))
    _post(client, [], more=False)
    typer.echo(f"{some(restored, 'state record')} restored, {len(records) - restored:,} already there.")


def _batches(records: Sequence[State]) -> Iterator[list[bytes]]:
    batch, size = list[bytes](), 0
    for record in records:
        line = record.model_dump_json().encode()
        if batch and size + len(line) > _BYTES_A_REQUEST:
            yield batch
            batch, size = [], 0
        batch.append(line)
        size += len(line)
    yield batch


def _post(client: "httpx.Client", lines: list[bytes], *, more: bool) -> StateReceipt:
    answer = client.post(
        "/v1/state",
        params={"more": more},
        content=b"[" + b",".join(lines) + b"]",
        headers={"Content-Type": "application/json"},
    )
    return StateReceipt.model_validate_json(answer.raise_for_status().content)
