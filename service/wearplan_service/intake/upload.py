"""A sender's requests to a service. A repeat changes nothing there, so each can safely be tried again."""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC
from time import sleep
from typing import Any, TypeVar
from urllib.parse import urlencode

import httpx
from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json, to_json

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.loading import Progress
from wearplan_service.intake import preview
from wearplan_service.intake.adoption import ServiceNames, adopt_spellings
from wearplan_service.intake.comparison import compare
from wearplan_service.intake.contents import Batch, is_digest
from wearplan_service.intake.finding import note_outdated
from wearplan_service.intake.stored import Stored
from wearplan_service.messages.envelope import MAX_BYTES
from wearplan_service.messages.events import Event, parse_event
from wearplan_service.messages.imports import Outcome
from wearplan_service.messages.published import Receipt
from wearplan_service.messages.terms import TermsReceipts
from wearplan_service.settings import Settings

T = TypeVar("T")

_BATCH = 2000
_ASSETS_A_LOOKUP = 200
_PAUSES = (0.5, 1, 2, 4, 8, 16)
_LONGEST_PAUSE = 60


def ask_names(client: httpx.Client) -> ServiceNames | None:
    """None if the service is too old to tell."""
    response = _request(client, "GET", "/v1/names")
    return None if response.status_code == 404 else _answer(response, ServiceNames)


def ask_stored(client: httpx.Client, ids: Sequence[str], assets: Sequence[str]) -> set[Event]:
    """Every version of the stored events with these ids or on these assets, and their retractions."""
    found: set[Event] = set()

    def look_up(name: str, names: Sequence[str], size: int) -> None:
        for start in range(0, len(names), size):
            response = _request(
                client, "POST", "/v1/events/lookup", to_json({name: names[start : start + size]})
            )
            found.update(parse_event(one, UTC, math.inf) for one in _answer(response, list[dict[str, Any]]))

    look_up("assets", assets, _ASSETS_A_LOOKUP)
    have = {event.id for event in found}
    look_up("ids", [one for one in ids if one not in have], _BATCH)
    return found


def send_batch(client: httpx.Client, batch: Batch, progress: Progress) -> Outcome:
    """Has the service store each file as an import."""
    progress("Sending")
    body = zlib.compress(batch.model_dump_json().encode(), 3)
    return follow(client, "POST", f"/v1/imports?check={batch.options.check}", body, progress)


def follow(client: httpx.Client, method: str, path: str, body: bytes, progress: Progress) -> Outcome:
    """Makes a request about an import, and shows its progress. Raises `Refusal` if it has a problem."""

    def attempt() -> httpx.Response:
        headers, patience = {"Accept": "application/jsonl"}, httpx.Timeout(3600, connect=5)
        with client.stream(method, path, content=body, headers=headers, timeout=patience) as response:
            last = rest = b""
            for block in response.iter_bytes():  # `iter_lines` would also break at separators in a name
                *lines, rest = (rest + block).split(b"\n")
                last = lines[-1] if lines else last
                if last.startswith(b'{"progress"'):
                    progress(from_json(last)["progress"])
        return httpx.Response(response.status_code, content=rest or last, request=response.request)

    outcome = _answer(_with_retries(attempt, reached=bool(body)).raise_for_status(), Outcome)
    if outcome.problem:
        raise Refusal(outcome.problem)
    return outcome


def send_without_import(
    client: httpx.Client, batch: Batch, settings: Settings, progress: Progress, *, can_ask: bool
) -> Outcome:
    """Restores an export, or sends to a service of an earlier release. Version 0.1 cannot be asked."""
    files, options, outcome = batch.files, batch.options, Outcome(stored=True)
    events = [event for file in files for event in file.mentioned]
    ids = {event.id for event in events if not is_digest(event.id)}
    ids.update(order for file in files for order in file.contents.other_orders)
    assets = {event.position.asset for event in events} - {""}
    stored = Stored(ask_stored(client, sorted(ids), sorted(assets)) if can_ask else set())

    held, comparisons = dict(stored.in_force), []
    spared = {event.id for file in files for event in file.contents.events}
    for file in files:
        adopt_spellings(file, stored.in_force.values())
        note_outdated(file, held)
        comparisons.append(compare(file.contents, held, spared=spared))
        comparisons[-1].apply(held, change=options.amend, retract=options.retract)
    preview.count_files(outcome, files, comparisons, stored, settings)
    messages = [event for file in files for (event,) in file.contents.messages]
    corrections = stored.corrections(held.values(), stored.in_force.keys() - held.keys())
    outcome.events.new = 0
    for number, (batch_events, body) in enumerate(_bodies([*messages, *corrections])):
        progress(f"Sending: about {number * _BATCH:,} of {len(messages) + len(corrections):,} events")
        receipt = _answer(_request(client, "POST", "/v1/events", body), Receipt)
        outcome.events.new += receipt.accepted
        outcome.events.repeated += 0 if can_ask else receipt.repeated
        for fault in receipt.rejected:
            meant = batch_events if fault.index is None else [batch_events[fault.index]]
            outcome.events.rejected += len(meant)
            outcome.notes += [f"{event.id}: {fault.reason}" for event in meant]
    for file in filter(lambda file: file.contents.terms, files):
        path = "/v1/terms?" + urlencode({"via": file.head.name, "by": options.by or ""})
        answer = _request(client, "PATCH", path, to_json(file.contents.terms))
        outcome.receipts += _answer(answer, TermsReceipts).parts
    return outcome


def _bodies(events: Sequence[Event], size: int = _BATCH) -> Iterator[tuple[Sequence[Event], bytes]]:
    for start in range(0, len(events), size):
        batch = events[start : start + size]
        if len(body := to_json([event.as_message() for event in batch])) <= MAX_BYTES:
            yield batch, body
        else:
            yield from _bodies(batch, len(batch) // 2)


def _request(client: httpx.Client, method: str, path: str, body: bytes | None = None) -> httpx.Response:
    def attempt() -> httpx.Response:
        return client.request(method, path, content=body, headers={"Content-Type": "application/json"})

    return _with_retries(attempt, reached=body is not None)


def _with_retries(attempt: Callable[[], httpx.Response], *, reached: bool) -> httpx.Response:
    """A service that has not yet been `reached`, and cannot be, is not there. Later it may be restarting."""
    for pause in _PAUSES:
        try:
            response = attempt()
        except (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError) as error:
            if not reached and isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
                raise
            asked = ""
        else:
            if response.status_code != 429 and not response.is_server_error:
                return response
            asked = response.headers.get("Retry-After", "")
        reached = True
        sleep(min(int(asked), _LONGEST_PAUSE) if asked.isdecimal() else pause)
    return attempt()


def _answer(response: httpx.Response, form: type[T]) -> T:
    try:
        return TypeAdapter(form).validate_json(response.content)
    except ValidationError:
        response.raise_for_status()
        raise Refusal(f"{response.url} answered, but not as a wearplan service does.") from None
