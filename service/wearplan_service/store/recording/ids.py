"""Binds each event's key to one content, and brings together the events that bear on each other by id.

A retraction bears on its target, and a version on the other versions of its id. Either may come first, and
they may be at different positions. Each is filed here before it looks for the others, so whichever comes
last finds them all.

ids          hash: an event's key -> its digest, then `@POSITION` or `>TARGET`, then its source on a new line.
             The field is the id, then `\\nVERSION` unless that is 0,
             then `\\n\\nSOURCE` if another source came first with other content
namesakes    hash: id -> the events whose field in `ids` is more than the id, a line each.
             Of the versions from one source at one position, it keeps the newest
retractions  hash: target id -> its retractions, a line each
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from wearplan_service.messages.events import Event, EventKey, Position
from wearplan_service.planning.retractions import placeholder
from wearplan_service.store.recording.lines import from_lines, to_line
from wearplan_service.store.server.connection import Store

_DIGEST = 12  # characters
_PLAIN, _RELATED, _NEWLY_FILED, _KNOWN, _CONFLICT, _SEND_WHOLE = (
    "prnkcw"  # among the answers of claim_ids.lua
)
_NO_TIME = float("-inf")


class Claims(NamedTuple):
    conflicts: set[EventKey]
    """The keys that are bound to other content."""
    newly_filed: set[EventKey]
    """The new retractions and namesakes. They are filed whole, and reach the logs among the `copies`."""
    not_plain: set[EventKey]
    """The conflicts, and all that is filed whole."""
    copies: set[Event]
    """What the logs must also hold, for each to tell by itself which of its events are in force."""


class Claim:
    """A request to bind some events' keys, which are distinct. Sending it again changes nothing."""

    def __init__(self, events: Sequence[Event], *, whole: bool = False) -> None:
        """Most events need only their digest sent, which is much quicker than sending them `whole`."""
        self._events = events
        wholes = {
            index: {
                "version": str(event.version) if event.version else None,
                "target": event.target,
                "line": to_line(event),
            }
            for index, event in enumerate(events, 1)
            if whole or event.target or event.version
        }
        ids, claims = [event.id for event in events], list(map(_claim, events))
        self._request = {"ids": ids, "claims": claims, "wholes": wholes, "digest": _DIGEST}

    async def send(self, store: Store) -> Claims:
        events, answers = self._events, await self._bind(store)
        if unfiled := [index for index, answer in enumerate(answers) if answer == _SEND_WHOLE]:
            again = await Claim([events[index] for index in unfiled], whole=True)._bind(store)
            for index, answer in zip(unfiled, again, strict=True):
                answers[index] = answer

        unusual = [(event, answer) for event, answer in zip(events, answers, strict=True) if answer != _PLAIN]
        related = await relatives(store, {event.id for event, answer in unusual if answer != _CONFLICT})
        # An outdated version is not among the relatives, but its log must hold it all the same.
        related.update(event for event, answer in unusual if answer in (_NEWLY_FILED, _KNOWN))
        return Claims(
            conflicts={event.key for event, answer in unusual if answer == _CONFLICT},
            newly_filed={event.key for event, answer in unusual if answer == _NEWLY_FILED},
            not_plain={event.key for event, answer in unusual if answer != _RELATED},
            copies={copy for family in _families(related) for copy in _copies(family)},
        )

    async def _bind(self, store: Store) -> list[str]:
        return list((await store.run("recording/claim_ids", self._request)).decode())


def _claim(event: Event) -> str:
    link = f">{event.target}" if event.target else f"@{event.position.key}"
    return event.digest[:_DIGEST] + link + (f"\n{event.source}" if event.source else "")


async def relatives(store: Store, ids: Collection[str]) -> set[Event]:
    """All events that are linked to these ids by retractions, however indirectly.

    Of an event that is not filed whole, only the id, the position and the source are known. It has no time.
    """
    found: set[Event] = set()
    asked, waiting = set(ids), list(ids)
    while waiting:
        pipe = store.redis.pipeline(transaction=False)
        pipe.hmget(store.keys.ids, waiting)
        pipe.hmget(store.keys.named("namesakes"), waiting).hmget(store.keys.retractions, waiting)
        linked: set[str] = set()
        for name, claimed, namesakes, retractions in zip(waiting, *await pipe.execute(), strict=True):
            filed = from_lines(((namesakes or b"") + (retractions or b"")).split(b"\n"))
            found.update(filed)
            linked.update(other for event in filed for other in (event.id, event.target) if other)
            link, _, source = (claimed or b"").decode()[_DIGEST:].partition("\n")
            if link.startswith(">"):
                linked.add(link[1:])
            elif link:
                found.add(
                    Event(_NO_TIME, name, "running", Position.from_key(link[1:]), source=source or None)
                )
        waiting = list(linked - asked)
        asked |= linked
    return found


def _families(events: set[Event]) -> list[list[Event]]:
    """Sorts events into the sets that ids and targets link."""
    by_name: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        by_name[event.id].append(event)
        if event.target:
            by_name[event.target].append(event)
    families = []
    while by_name:
        family, waiting = set(), by_name.popitem()[1]
        while waiting:
            family.add(event := waiting.pop())
            waiting += by_name.pop(event.id, []) + by_name.pop(event.target or "", [])
        families.append(list(family))
    return families


def _copies(family: list[Event]) -> set[Event]:
    """Each of a family's positions gets its own events, the retractions, and placeholders for the rest."""
    ordinary = [event for event in family if not event.target]
    copies = {event for event in ordinary if event.time != _NO_TIME}
    if not any(event.target or event.version for event in family):
        return copies  # two sources merely use the same id
    for position in {event.position for event in ordinary}:
        copies.update(
            (event if event.target else placeholder(event))._replace(position=position)
            for event in family
            if event.target or event.position != position
        )
    return copies
