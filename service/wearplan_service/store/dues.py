"""The due dates that stand published, and the turns in which a part's are revised."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from pydantic_core import from_json, to_json

from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Due
from wearplan_service.store.connection import Store
from wearplan_service.store.logs import parse_keys


class Marks(NamedTuple):
    """What the last finished turn has covered."""

    terms: str
    """A fingerprint of the part's settings."""
    age: float | None
    """The replacement age at the last sweep of all positions."""
    swept: float
    """The as-of time of that sweep."""
    last_start: float
    """Units that started by this time have been looked at."""


@dataclass
class Turn:
    store: Store
    part: str
    number: int
    marks: Marks | None
    revision: int

    @classmethod
    async def begin(cls, store: Store, part: str) -> Self:
        number, marks, revision = await store.run("begin_turn", store.keys.of_part(part))
        return cls(store, part, number, marks and Marks(*from_json(marks)), revision + 1)

    async def touched(self, started_by: float) -> list[Position]:
        """The positions that events have changed, if they stand published or their unit started by then."""
        request = {"base": self.store.keys.of_part(self.part), "started_by": repr(started_by)}
        standing, old = await self.store.run("sift_pending", request)
        return parse_keys(standing + old)

    async def save(self, messages: Sequence[Due], marks: Marks | None = None) -> bool:
        """Marks finish the turn. False if a later turn has taken over."""
        request = {
            "base": self.store.keys.of_part(self.part),
            "turn": self.number,
            "revision": self.revision if messages else self.revision - 1,
            "messages": [
                (due.place.key, due.due_at and due.due_at.timestamp(), due.model_dump_json())
                for due in messages
            ],
            "marks": marks and to_json(marks),
        }
        self.revision += bool(messages)
        return bool(await self.store.run("save_due", request))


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
