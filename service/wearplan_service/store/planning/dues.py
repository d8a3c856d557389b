"""The due dates that are published, and the scheduler's runs that revise them.

A part's `sweep` hash keeps the names of format 1: `turn` numbers the runs, and `marks` is the checkpoint.
Where a unit's start does not tell its date, the part's `dates` scores its positions by when each is due.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from pydantic import BaseModel

from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Due
from wearplan_service.store.recording.logs import parse_keys
from wearplan_service.store.server.connection import Store


class Checkpoint(BaseModel):
    """What the finished runs have covered. All but `due_starts` is as of the last full check."""

    terms: list[float | None]
    """The look-ahead and the limits."""
    groups: list[str]
    ages: list[float | None]
    """The part's replacement age, and then each group's."""
    checked_at: float
    due_starts: list[float]
    """For each age that exists: units that started by this time have been looked at."""
    has_own_dates: bool = False
    cursor: int = 0
    """With own dates, a full check takes several runs. This is where it goes on, or 0 if it is done."""


@dataclass
class SchedulingRun:
    """One pass over a part's due dates. Once a later run has begun, this one can save nothing."""

    store: Store
    part: str
    number: int
    checkpoint: Checkpoint | None
    revision: int
    """The one that the next messages must carry."""
    goes_on: bool = False
    """Whether another run must follow this one."""
    touched: set[Position] = field(default_factory=set)
    """Those that `changed` has given."""

    @classmethod
    async def begin(cls, store: Store, part: str) -> Self:
        number, text, revision = await store.run(
            "planning/begin_scheduling", store.keys.of_part(part), durable=False
        )
        # Format 1 kept a list. Going without it costs only one full check.
        checkpoint = Checkpoint.model_validate_json(text) if text and text.startswith(b"{") else None
        return cls(store, part, number, checkpoint, revision + 1)

    async def changed(self, started_by: float) -> list[Position]:
        """The positions that events have changed, if they are published or their unit started by then."""
        request = {"base": self.store.keys.of_part(self.part), "started_by": repr(started_by)}
        published, old_enough = await self.store.run("planning/filter_pending", request, durable=False)
        self.touched = set(parse_keys(published + old_enough))
        return list(self.touched)

    async def save(
        self,
        messages: Sequence[Due],
        checkpoint: Checkpoint | None = None,
        dates: Mapping[Position, float | None] | None = None,
    ) -> bool:
        """A checkpoint finishes the run. False if a later run has taken over."""
        request = {
            "base": self.store.keys.of_part(self.part),
            "run": self.number,
            "revision": self.revision if messages else self.revision - 1,
            "messages": [
                (due.place.key, due.due_at and due.due_at.timestamp(), due.model_dump_json())
                for due in messages
            ],
            "checkpoint": checkpoint and checkpoint.model_dump_json(),
            "dates": [(position.key, date) for position, date in (dates or {}).items()],
            "part": self.part,
            "has_own_dates": bool(checkpoint and checkpoint.has_own_dates),
            "goes_on": self.goes_on,
        }
        self.revision += bool(messages)
        return bool(await self.store.run("planning/save_due", request, durable=False))


async def published(store: Store, positions: Sequence[Position]) -> dict[Position, Due]:
    parts: dict[str, list[str]] = {}
    for position in positions:
        parts.setdefault(position.part, []).append(position.key)
    pipe = store.redis.pipeline(transaction=False)
    for part, names in parts.items():
        pipe.hmget(store.keys.of_part(part, "due"), names)
    found = (Due.model_validate_json(body) for bodies in await pipe.execute() for body in bodies if body)
    return {due.place: due for due in found}


async def published_for(store: Store, part: str) -> list[Position]:
    return parse_keys(await store.redis.hkeys(store.keys.of_part(part, "due")))


async def started(store: Store, part: str, after: float, until: float) -> list[Position]:
    return parse_keys(
        await store.redis.zrangebyscore(store.keys.of_part(part, "starts"), f"({after!r}", until)
    )


async def due_by(store: Store, part: str, until: float, after: float = -math.inf) -> list[Position]:
    """For a part whose units have dates of their own: those that were due by then when last looked at."""
    return parse_keys(
        await store.redis.zrangebyscore(store.keys.of_part(part, "dates"), f"({after!r}", until)
    )


async def scan(store: Store, part: str, cursor: int, count: int) -> tuple[list[Position], int]:
    """About so many occupied positions, and the cursor to go on from. It is 0 at the start and at the end."""
    cursor, found = await store.redis.zscan(store.keys.of_part(part, "starts"), cursor, count=count)
    return parse_keys(key for key, _ in found), cursor


async def oldest(store: Store, part: str, offset: int, limit: int) -> tuple[list[Position], int]:
    """A page of a part's occupied positions, and how many there are."""
    return await _page(store, store.keys.of_part(part, "starts"), offset, limit)


async def soonest(store: Store, offset: int, limit: int) -> tuple[list[Position], int]:
    """A page of the positions that are due, and how many there are."""
    return await _page(store, store.keys.due, offset, limit)


async def count_overdue(store: Store, as_of: float) -> int:
    return int(await store.redis.zcount(store.keys.due, "-inf", f"({as_of!r}"))


async def _page(store: Store, key: str, offset: int, limit: int) -> tuple[list[Position], int]:
    pipe = store.redis.pipeline(transaction=False)
    page, total = await pipe.zrange(key, offset, offset + limit - 1).zcard(key).execute()
    return parse_keys(page), total
