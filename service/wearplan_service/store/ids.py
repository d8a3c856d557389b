"""Binds each event id to one content, and brings retractions together with their targets."""

from collections.abc import Sequence
from typing import NamedTuple

from pydantic_core import to_json

from wearplan_service.messages.events import Event, Position
from wearplan_service.store.connection import Store
from wearplan_service.store.logs import parse_retractions

_DIGEST = 12  # characters


class Claims(NamedTuple):
    conflicts: set[str]
    """Ids that are bound to other content."""
    new_retractions: set[str]
    retractions: list[Event]
    """All that bear on these events, each moved to the position that it affects."""


async def claim(store: Store, events: Sequence[Event]) -> Claims:
    """`events` have distinct ids. Claiming the same content again changes nothing."""
    answer: bytes = await store.run(
        "claim_ids",
        {
            "ids": [event.id for event in events],
            "claims": [
                event.digest[:_DIGEST] + (f">{event.target}" if event.target else f"@{event.position.key}")
                for event in events
            ],
            "retractions": {
                event.id: {"target": event.target, "line": to_json(event)} for event in events if event.target
            },
        },
    )
    claims = Claims(set(), set(), [])
    for event, letter in zip(events, answer.decode(), strict=True):
        if letter in "cC":
            claims.conflicts.add(event.id)
        elif event.target or letter.isupper():
            if event.target and letter in "nN":
                claims.new_retractions.add(event.id)
            claims.retractions.extend(await _family(store, event.id))
    return claims


async def _family(store: Store, name: str) -> list[Event]:
    """The retractions that lead back to the same ordinary event as this id, once that event is known.

    Each side is filed before it looks for the other, so whichever comes second finds the first.
    """
    passed = set()
    while (claimed := await store.redis.hget(store.keys.ids, name)) and name not in passed:
        passed.add(name)
        link = claimed.decode()[_DIGEST:]
        if link.startswith("@"):
            position = Position.from_key(link[1:])
            return [retraction._replace(position=position) for retraction in await _under(store, name)]
        name = link[1:]
    return []


async def _under(store: Store, root: str) -> list[Event]:
    found, names = [], [root]
    while names:
        filed = await store.redis.hmget(store.keys.retractions, names)
        retractions = [event for lines in filed for event in parse_retractions(lines)]
        found += retractions
        names = [event.id for event in retractions]
    return found
