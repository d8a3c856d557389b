"""Records the work done for wearplan's own orders as events.

The same job may also be reported as an event, before or after. It then still counts once.
"""

import time
from collections.abc import Sequence

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import FUTURE_TOLERANCE, Event
from wearplan_service.messages.orders import Completion
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.rules import ENDINGS
from wearplan_service.planning.retractions import in_force
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store.recording.logs import read_logs

_ID_PREFIX = "wearplan-order-"  # then ORDER-DESTINATION:NUMBER-DIGEST
_UNDO = "-undo"
_SHARE_OF_LIFE = 0.1  # two reports that are further apart than this are never one job


async def record_completions(
    service: Service, entries: Sequence[LedgerEntry], options: OrderSettings
) -> None:
    watched = [entry for entry in entries if entry.watch_until and entry.order.kind == "replacement"]
    logs = await read_logs(service.store, {entry.order.place for entry in watched})
    events = [
        event for entry in watched for event in corrections(entry, logs[entry.order.place].events, options)
    ]
    if events:
        await service.record(events)


def recorded_by(event: Event) -> str | None:
    """The name of the destination whose completed order this event records, if it records one."""
    if not event.id.startswith(_ID_PREFIX):
        return None
    return event.id.removeprefix(_ID_PREFIX).partition("-")[2].rpartition(":")[0]


def corrections(entry: LedgerEntry, log: Sequence[Event], options: OrderSettings) -> list[Event]:
    """The events that make a position's log hold the order's completion exactly once."""
    prefix, place = f"{_ID_PREFIX}{entry.order.id}-{options.name}:", entry.order.place
    ever_recorded = {event.id for event in log if event.id.startswith(prefix) and not event.target}
    events = in_force(log)
    recorded = [event for event in events if event.id in ever_recorded]
    undone = {event.target for event in log if event.id == f"{event.target}{_UNDO}"}
    if ever_recorded - undone - {event.id for event in recorded}:
        return []  # a user has retracted it

    others = [event for event in events if event.id not in ever_recorded]
    wanted = entry.completion and _wanted(entry.completion, entry.life, others, prefix, options)
    right = [event for event in recorded if wanted and (event.type, event.time) == (wanted.type, wanted.time)]
    changes = [
        Event(time=event.time, id=event.id + _UNDO, type="retracted", position=place, target=event.id)
        for event in recorded
        if event not in right[:1]
    ]
    if wanted and not right:
        event = Event(time=wanted.time, id="", type=wanted.type, position=place)
        changes.append(event._replace(id=f"{prefix}{len(ever_recorded) + 1}-{event.digest[:6]}"))
    return changes


def _wanted(
    done: Completion, since: float, others: Sequence[Event], prefix: str, options: OrderSettings
) -> Completion | None:
    """What to record. Another report of the life's end wins, unless only the order says that it failed."""
    moment = round(max(done.time, since + 1))
    near = min(options.same_job_hours * 3600, _SHARE_OF_LIFE * (moment - since))
    ends = [
        event
        for event in others
        if event.type in ENDINGS and since < event.time <= moment + near
        # Of two destinations that read back one job, exactly one must give way.
        if not recorded_by(event) or event.id < prefix or event.time < moment - near
    ]
    if not ends:
        return Completion(done.type, moment) if moment <= time.time() + FUTURE_TOLERANCE else None
    first = min(event.time for event in ends)
    told = {event.type for event in ends if event.time == first}
    if done.type == "failed" and "failed" not in told and first >= moment - near:
        return Completion("failed", first)
    return None
