"""A sender's requests to a service. A repeat changes nothing there, so each can safely be tried again."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from itertools import islice
from time import sleep
from typing import Any, TypeVar
from urllib.parse import urlencode

import httpx
from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import to_json

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.loading import Progress
from wearplan_service.files.records.terms import Terms
from wearplan_service.intake.adoption import ServiceNames
from wearplan_service.messages.envelope import MAX_BYTES
from wearplan_service.messages.events import Event, parse_event
from wearplan_service.messages.published import Rejection
from wearplan_service.messages.terms import TermsReceipt, TermsReceipts

T = TypeVar("T")

_BATCH = 2000
_ASSETS_A_LOOKUP = 200
_PARTS_A_REQUEST = 10_000
_PAUSES = (0.5, 1, 2, 4, 8, 16)
_LONGEST_PAUSE = 60


class _Answer(BaseModel):
    accepted: int
    repeated: int
    rejected: list[Rejection]


@dataclass
class Uploaded:
    accepted: int = 0
    repeated: int = 0
    rejected: list[tuple[Event, str]] = field(default_factory=list)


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


def upload_terms(client: httpx.Client, terms: Terms, *, via: str, by: str | None) -> list[TermsReceipt]:
    path = "/v1/terms?" + urlencode({"via": via[:300]} | ({"by": by} if by else {}))
    receipts, rest = list[TermsReceipt](), iter(terms.items())
    while batch := dict(islice(rest, _PARTS_A_REQUEST)):
        receipts += _answer(_request(client, "PATCH", path, to_json(batch)), TermsReceipts).parts
    return receipts


def upload(client: httpx.Client, events: Sequence[Event], progress: Progress) -> Uploaded:
    total, done = Uploaded(), 0
    for start in range(0, len(events), _BATCH):
        for batch, body in _bodies(events[start : start + _BATCH]):
            progress(f"Sending: {done:,} of {len(events):,} events")
            answer = _answer(_request(client, "POST", "/v1/events", body), _Answer)
            total.accepted += answer.accepted
            total.repeated += answer.repeated
            for one in answer.rejected:
                reason = f"{one.field}: {one.reason}" if one.field else one.reason
                meant = batch if one.index is None else batch[one.index : one.index + 1]
                total.rejected += [(event, reason) for event in meant]
            done += len(batch)
    return total


def _bodies(events: Sequence[Event]) -> Iterator[tuple[Sequence[Event], bytes]]:
    body = to_json([event.as_message() for event in events])
    if len(body) <= MAX_BYTES:
        yield events, body
    else:
        yield from _bodies(events[: len(events) // 2])
        yield from _bodies(events[len(events) // 2 :])


def _request(client: httpx.Client, method: str, path: str, body: bytes | None = None) -> httpx.Response:
    """A service that the first request, a GET, cannot reach is not there. Later it may be restarting."""
    reached = body is not None

    def attempt() -> httpx.Response:
        return client.request(method, path, content=body, headers={"Content-Type": "application/json"})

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
