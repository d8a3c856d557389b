"""Takes readings in, from HTTP or Kafka."""

import time
from collections.abc import Mapping, Sequence
from datetime import tzinfo

from wearplan_service import counters
from wearplan_service.engine.service import Service
from wearplan_service.messages.envelope import items_in, opened, rejection
from wearplan_service.messages.events import BadEvent
from wearplan_service.messages.published import Receipt, Rejection
from wearplan_service.messages.readings import MAX_SERIES, Reading, parse_reading
from wearplan_service.store.readings import samples

_TOO_MANY = BadEvent("values", f"an asset may have {MAX_SERIES} signals and alarms at most")


def unpack_readings(
    payload: bytes, zone: tzinfo, now: float, attributes: Mapping[str, str] | None = None
) -> tuple[dict[int, Reading], list[Rejection]]:
    """The good readings in a message, by their index, and why the others are not. It never raises."""
    try:
        items = items_in(payload, attributes)
    except BadEvent as fault:
        return {}, [rejection(fault, None, payload)]
    readings, rejections = {}, []
    for index, item in enumerate(items):
        try:
            fields = opened(item)
            if fields is not item and isinstance(
                fields, dict
            ):  # a reading has no use for a CloudEvent's name
                fields = {name: value for name, value in fields.items() if name not in ("id", "source")}
            readings[index] = parse_reading(fields, zone, now)
        except BadEvent as fault:
            rejections.append(rejection(fault, index, item))
    return readings, rejections


async def record_readings(service: Service, readings: Sequence[Reading], *, copy: bool = True) -> set[int]:
    """Returns once they are durable, with the indexes of those that it refused. It is safe to repeat.

    With `copy` they go to the readings topic too, from which a lost store is rebuilt.
    """
    refused = await samples.add(service.store, readings)
    service.conditions.news.set()
    if copy:
        await service.outbox.copy_readings([one for at, one in enumerate(readings) if at not in refused])
    counters.count_readings(accepted=len(readings) - len(refused), rejected=len(refused))
    return refused


def too_many(index: int, reading: Reading) -> Rejection:
    return rejection(_TOO_MANY, index, reading.as_message())


async def receive_readings(
    service: Service, payload: bytes, attributes: Mapping[str, str] | None = None
) -> Receipt:
    """Records the good readings in one message, and says what became of each."""
    readings, rejections = unpack_readings(payload, service.settings.timezone, time.time(), attributes)
    counters.count_readings(rejected=len(rejections))
    refused = await record_readings(service, list(readings.values()))
    rejections += [too_many(*item) for at, item in enumerate(readings.items()) if at in refused]
    rejections.sort(key=lambda why: why.index or 0)
    return Receipt(accepted=len(readings) - len(refused), repeated=0, rejected=rejections)
