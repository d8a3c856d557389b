"""Posts events to a service. A repeat changes nothing there, so any request can safely be tried again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from time import sleep

import httpx
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.loading import Progress
from wearplan_service.messages.envelope import MAX_BYTES
from wearplan_service.messages.events import Event
from wearplan_service.messages.published import Rejection

_BATCH = 2000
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


def upload(client: httpx.Client, events: Sequence[Event], progress: Progress) -> Uploaded:
    total, done = Uploaded(), 0
    for start in range(0, len(events), _BATCH):
        for batch, body in _bodies(events[start : start + _BATCH]):
            progress(f"Sending: {done:,} of {len(events):,} events")
            answer = _answer(_post(client, body, reached=done > 0))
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


def _post(client: httpx.Client, body: bytes, *, reached: bool) -> httpx.Response:
    """A service that was never `reached` is probably not there, while one that was may be restarting."""

    def attempt() -> httpx.Response:
        return client.post("/v1/events", content=body, headers={"Content-Type": "application/json"})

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


def _answer(response: httpx.Response) -> _Answer:
    try:
        return _Answer.model_validate_json(response.content)
    except ValidationError:
        response.raise_for_status()
        raise Refusal(f"{response.url} answered, but not as a wearplan service does.") from None
