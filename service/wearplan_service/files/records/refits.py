"""Follows units by serial number: one that is taken out unfailed and fitted again goes on from its age."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from wearplan_service.files.records.audit import described, histories, note
from wearplan_service.files.records.log import Log
from wearplan_service.files.records.order_ids import extended
from wearplan_service.messages.events import Event, Position, with_id
from wearplan_service.planning.meters import Meter
from wearplan_service.settings import Settings

_ENDINGS = ("failed", "replaced", "removed", "installed")


class _Stay(NamedTuple):
    """One unit's time at one position."""

    fitted: Event
    end: float
    failed: bool
    serial: str | None


def carry_ages(log: Log, settings: Settings) -> None:
    """Gives the `installed` event of each refitted unit the age that the unit had reached."""
    if not log.serials:
        return
    positions = histories(log.events, settings)
    wear = _wear_between(positions, settings)
    units: dict[tuple[str, str], list[_Stay]] = defaultdict(list)
    for position, events in positions.items():
        for stay in _stays(events, log):
            if stay.serial:
                units[settings.part_named(position.part), stay.serial].append(stay)

    for stays in units.values():
        stays.sort(key=lambda stay: stay.fitted.time)
        age = (stays[0].fitted.age or 0.0) if stays[0].fitted.type == "installed" else 0.0
        for before, stay in pairwise(stays):
            fitted = stay.fitted
            age = 0.0 if before.failed else age + wear(fitted=before.fitted, end=before.end)
            # A swap that leaves the same number in the same place names the asset, and not the unit.
            if fitted.type != "installed" and (before.fitted.position, before.end) == (
                fitted.position,
                fitted.time,
            ):
                age = 0.0
            if before.end > fitted.time or math.isnan(age):
                why = (
                    "its meter readings are too few" if before.end <= fitted.time else "it was not taken out"
                )
                note(
                    log, fitted, "refit_unknown", f"{described(fitted)}: {why} at {log.origin(before.fitted)}"
                )
                age = 0.0
            if fitted.type == "installed" and fitted.age is not None:
                age = fitted.age
            elif age:
                _give_age(log, fitted, round(age, 9))
                log.origin(fitted).result.assume(
                    "A unit that was taken out unfailed, and fitted again, goes on from the age that it had."
                )


def _give_age(log: Log, fitted: Event, age: float) -> None:
    """A swap says nothing of the unit that went in, so that takes an `installed` event beside it."""
    if fitted.type == "installed":
        log.change(fitted, {"age": age})
    else:
        own_id = "" if fitted.id == fitted.digest else extended(fitted.id, "in")
        log.add_beside(fitted, with_id(Event(fitted.time, own_id, "installed", fitted.position, age=age)))


def _stays(events: list[Event], log: Log) -> Iterator[_Stay]:
    """A serial number on `installed` names the unit that went in, and elsewhere the one that came out."""
    fitted: Event | None = None
    serial = None
    for time, group in groupby(events, attrgetter("time")):
        job = {event.type: event for event in group if event.type in _ENDINGS}
        if fitted and job:
            named = (log.serials.get(event.id) for event in job.values() if event.type != "installed")
            yield _Stay(fitted, time, "failed" in job, serial or next(filter(None, named), None))
        if job:
            fitted = job.get("installed") or (None if "removed" in job else next(iter(job.values())))
            serial = log.serials.get(fitted.id) if fitted and fitted.type == "installed" else None
    if fitted:
        yield _Stay(fitted, math.inf, False, serial)


def _wear_between(positions: dict[Position, list[Event]], settings: Settings) -> Callable[..., float]:
    readings: dict[str, list[Event]] = defaultdict(list)
    for position, events in positions.items():
        readings[position.asset] += [event for event in events if event.meter is not None]

    def meter_of(event: Event) -> str | None:
        return settings.of(settings.part_named(event.position.part)).meter

    def wear(fitted: Event, end: float) -> float:
        own = settings.of(settings.part_named(fitted.position.part))
        if not own.meter or math.isinf(end):
            return (end - fitted.time) / own.seconds
        shared = (
            e for e in readings[fitted.position.asset] if e.position.names_no_part or meter_of(e) == own.meter
        )
        measured = Meter((event.time, event.meter or 0.0) for event in shared).between(fitted.time, end)
        if math.isnan(measured) and own.rate_of_use:
            return own.rate_of_use * (end - fitted.time) / own.seconds
        return measured

    return wear
