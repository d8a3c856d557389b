"""Records the work done for wearplan's own orders as events.

The same job may also be reported as an event, before or after. It then still counts once.
"""

import time
from collections.abc import Sequence

from wearplan_service.engine.service import Service
from wearplan_service.intake.recording import record_corrections
from wearplan_service.intake.stored import Stored
from wearplan_service.messages.events import FUTURE_TOLERANCE, Event
from wearplan_service.messages.orders import Completion
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.rules import endings_of
from wearplan_service.planning.retractions import in_force, is_placeholder
from wearplan_service.planning.same_job import reach
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store.recording.logs import read_logs

_ID_PREFIX = "wearplan-order-"  # then ORDER-DESTINATION:NUMBER


async def record_completions(
    service: Service, entries: Sequence[LedgerEntry], options: OrderSettings
) -> None:
    watched = [entry for entry in entries if entry.watch_until and entry.order.asset]
    logs = await read_logs(service.store, {entry.order.place for entry in watched})
    events = [
        event for entry in watched for event in corrections(entry, logs[entry.order.place].events, options)
    ]
    await record_corrections(service, events)


def recorded_by(event: Event) -> str | None:
    """The name of the destination whose completed order this event records, if it records one."""
    if not event.id.startswith(_ID_PREFIX):
        return None
    return event.id.removeprefix(_ID_PREFIX).partition("-")[2].rpartition(":")[0]


def corrections(entry: LedgerEntry, log: Sequence[Event], options: OrderSettings) -> list[Event]:
    """The events that make a position's log hold the order's completion exactly once."""
    prefix = f"{_ID_PREFIX}{entry.order.id}-{options.name}:"
    if any(event.id.startswith(prefix) and is_placeholder(event) for event in log):
        return []  # it has been moved to another position
    stored = Stored(log)
    recorded = [name for name in stored.newest if name.startswith(prefix)]
    others = [event for event in in_force(log) if not event.id.startswith(prefix)]
    done = entry.completion and _wanted(entry.completion, entry, others, prefix, options)
    if not done:
        return stored.corrections([], recorded)
    # Format 2 gave each correction an id of its own, with a higher number.
    name = max(recorded, key=lambda name: (len(name), name), default=f"{prefix}1")
    event = Event(time=done.time, id=name, type=done.type, position=entry.order.place)
    if entry.order.is_check:  # it is a sighting of a unit that works, or the finding of one that has failed
        event = event._replace(found=True) if done.type == "failed" else event._replace(type="running")
    return stored.corrections([event], set(recorded) - {name})


def _wanted(
    done: Completion, entry: LedgerEntry, others: Sequence[Event], prefix: str, options: OrderSettings
) -> Completion | None:
    """What to record. Another report of the life's end wins, unless only the order says that it failed."""
    since, endings = entry.life, endings_of(entry.order)
    moment = round(max(done.time, since + 1))
    near = reach(moment - since, options.same_job_hours)
    ends = [
        event
        for event in others
        if event.type in endings and since < event.time <= moment + near
        # Of two destinations that read back one job, exactly one must give way.
        if not recorded_by(event) or event.id < prefix or event.time < moment - near
    ]
    if not ends:
        return Completion(done.type, moment) if moment <= time.time() + FUTURE_TOLERANCE else None
    first = min(event.time for event in ends)
    reported = {event.type for event in ends if event.time == first}
    if done.type == "failed" and "failed" not in reported and first >= moment - near:
        return Completion("failed", first)
    return None
