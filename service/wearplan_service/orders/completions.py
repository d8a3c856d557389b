"""Records completed work as events, once, however else the same job is reported and whenever."""

import time
from collections.abc import Sequence

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Event
from wearplan_service.orders.entry import Completion, Entry
from wearplan_service.orders.rules import ENDINGS
from wearplan_service.planning.retractions import in_force
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store.logs import read_logs

_OURS = "wearplan-order-"
_UNDO = "-undo"
_OF_A_LIFE = 0.1  # two reports that are further apart than this are never one job


async def record_completions(service: Service, entries: Sequence[Entry], terms: OrderSettings) -> None:
    watched = [entry for entry in entries if entry.watch_until and entry.order.kind == "replacement"]
    logs = await read_logs(service.store, {entry.order.place for entry in watched})
    events = [
        event for entry in watched for event in corrections(entry, logs[entry.order.place].events, terms)
    ]
    if events:
        await service.record(events)


def corrections(entry: Entry, log: Sequence[Event], terms: OrderSettings) -> list[Event]:
    """The events that make a position's log hold the order's completion exactly once."""
    prefix, place = f"{_OURS}{entry.order.id}-{terms.name}:", entry.order.place
    ours = {event.id for event in log if event.id.startswith(prefix) and not event.target}
    events = in_force(log)
    there = [event for event in events if event.id in ours]
    undone = {event.target for event in log if event.id == f"{event.target}{_UNDO}"}
    if ours - undone - {event.id for event in there}:
        return []  # a user has retracted it

    others = [event for event in events if event.id not in ours]
    wanted = entry.completion and _wanted(entry.completion, entry.life, others, prefix, terms)
    right = [event for event in there if wanted and (event.type, event.time) == wanted[:2]][:1]
    news = [
        Event(event.time, event.id + _UNDO, "retracted", place, target=event.id)
        for event in there
        if event not in right
    ]
    if wanted and not right:
        event = Event(wanted.time, "", wanted.type, place)
        news.append(event._replace(id=f"{prefix}{len(ours) + 1}-{event.digest[:6]}"))
    return news


def _wanted(
    done: Completion, since: float, others: Sequence[Event], prefix: str, terms: OrderSettings
) -> Completion | None:
    """The user's own report of the life's end wins, unless only the order knows that it was a failure."""
    moment = round(max(done.time, since + 1))
    near = min(terms.same_job_hours * 3600, _OF_A_LIFE * (moment - since))
    ends = [
        event
        for event in others
        if event.type in ENDINGS and since < event.time <= moment + near
        # Of two destinations that read back one job, exactly one must give way.
        if not event.id.startswith(_OURS) or event.id < prefix or event.time < moment - near
    ]
    if not ends:
        return Completion(done.type, moment) if moment <= time.time() + 86_400 else None
    first = min(event.time for event in ends)
    told = {event.type for event in ends if event.time == first}
    if done.type == "failed" and "failed" not in told and first >= moment - near:
        return Completion("failed", first)
    return None
