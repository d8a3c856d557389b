"""Finds the likely slips in an event that a planner is about to record, so that the page can ask first."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wearplan.wording.quantities import listed
from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Event, Position
from wearplan_service.page.asset import AssetRecords
from wearplan_service.planning.ageing import resolved
from wearplan_service.planning.meters import Meter
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.timeline import ENDS_A_LIFE
from wearplan_service.settings import Settings
from wearplan_service.store.recording.logs import read_logs
from wearplan_service.store.recording.lookup import part_names
from wearplan_service.times import DAY, to_moment

_CLOCKS_DIFFER = 600  # seconds
_JOBS = ENDS_A_LIFE | {"repaired"}
_MOST_FIXES = 8
_UNUSUAL = 4  # times the usual use of a meter, or that share of it
_SHORTEST_SPAN = 7 * DAY  # use comes in bursts, so one day may hold a week's


@dataclass
class Fix:
    """A button that puts other values in the form."""

    label: str
    values: dict[str, str]


@dataclass
class Doubt:
    """A reason to think that the event is a slip."""

    words: str
    fixes: Sequence[Fix] = ()


async def doubts_about(service: Service, event: Event) -> list[Doubt]:
    store, settings = service.store, service.settings
    event = event._replace(position=resolved(event.position, settings))
    records = await AssetRecords.read(store, event.position.asset)
    if not records.logs:
        return [Doubt(f"No asset is named “{event.position.asset}”. This makes a new one.")]

    needed = records.logs if event.meter is not None else records.logs.keys() & {event.position}
    # A correction is not held against the event that it corrects, nor a second try against the first.
    others = [
        other._replace(position=position)
        for position, log in (await read_logs(store, needed)).items()
        for other in in_force(log.events)
        if other.id != event.id
    ]
    return [
        *_about_time(event, records, settings),
        *_about_place(event, records.positions, await part_names(store)),
        *_about_repeats(event, others, settings),
        *_about_meter(event, others, settings),
    ]


def _about_time(event: Event, records: AssetRecords, settings: Settings) -> Iterator[Doubt]:
    when = _date(event.time, settings)
    if event.time > time.time() + _CLOCKS_DIFFER:
        yield Doubt(f"{when} is still to come. Record work once it is done.")

    retirement = next(iter(records.retirements), None)
    if retirement and retirement.time < event.time and retirement.id != event.id:
        effect = "brings it back into service" if event.type == "installed" else "will not count"
        yield Doubt(f"The asset was retired on {_date(retirement.time, settings)}, so this {effect}.")

    log = records.logs.get(event.position)
    if log and log.head.unit and event.time < log.head.unit.since - DAY and not event.version:
        fitted = _date(log.head.unit.since, settings)
        yield Doubt(f"{when} is before the present unit's time, which began on {fitted}.")


def _about_place(event: Event, positions: list[Position], fleet_parts: list[str]) -> Iterator[Doubt]:
    place = event.position
    if place in positions or event.is_plain_reading or event.type == "retired":
        return
    parts = sorted({position.part for position in positions})
    names = sorted(position.name for position in positions if position.part == place.part)
    if names:
        alike = _alike(place.name, names)
        given = f"“{place.name}” is not among them" if place.name else "None is given"
        known = listed([name or "one with no name" for name in names])
        words = f"The positions of {place.part} here are {known}. {given}, so this makes a new unit."
        yield Doubt(words, _fixes("position", alike or names))
    elif place.part not in fleet_parts and not place.names_no_part:
        alike = _alike(place.part, fleet_parts)
        words = f"No part is named “{place.part}”, so this makes a new part with a history of its own."
        yield Doubt(words, _fixes("part", alike or parts))
    elif parts and event.type != "installed":
        words = f"The asset has no {place.part}" if not place.names_no_part else "No part is given"
        yield Doubt(f"{words}. Its parts are {listed(parts)}.", _fixes("part", parts))


def _alike(name: str, names: Sequence[str]) -> list[str]:
    """Those that differ from the name only in case, spaces or punctuation."""

    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, text.casefold()))

    return [other for other in names if letters(other) == letters(name)]


def _fixes(field: str, names: Sequence[str]) -> list[Fix]:
    return [Fix(f"Use {name or f'no {field}'}", {field: name}) for name in names[:_MOST_FIXES]]


def _about_repeats(event: Event, others: list[Event], settings: Settings) -> Iterator[Doubt]:
    """Events at one instant are one job, but those a little apart are two, and take two spares."""
    jobs = (other for other in others if other.position == event.position and other.type in _JOBS)
    close = [job.time for job in jobs if 0 < abs(job.time - event.time) < DAY]
    if close and event.type in _JOBS and not event.version:
        yield Doubt(f"A job is already recorded here on {_date(max(close), settings)}. This is a second one.")


def _about_meter(event: Event, others: list[Event], settings: Settings) -> Iterator[Doubt]:
    if (value := event.meter) is None:
        return
    meter_name = settings.of(event.position.part).meter
    readings = sorted(
        (other.time, other.meter)
        for other in others
        if other.meter is not None
        and (
            event.position.names_no_part
            or other.position.names_no_part
            or settings.of(other.position.part).meter == meter_name
        )
    )
    earlier = [reading for reading in readings if reading[0] <= event.time]
    later = readings[len(earlier) :]

    def beside(reading: tuple[float, float]) -> str:
        return f"the {reading[1]:,.14g} read on {_date(reading[0], settings)}"

    if later and value > later[0][1]:
        yield Doubt(f"{value:,.14g} is more than {beside(later[0])}. Is there a digit too many?")
    elif earlier and value < earlier[-1][1]:
        yield Doubt(
            f"{value:,.14g} is less than {beside(earlier[-1])}. Is a digit missing, or the meter new?"
        )
    elif earlier and not later and (question := _unusual_use(earlier, event.time, value)):
        yield Doubt(f"{value:,.14g} is out of line with {beside(earlier[-1])}. {question}")


def _unusual_use(earlier: list[tuple[float, float]], when: float, value: float) -> str | None:
    """The question to ask of a reading that has risen far more, or far less, than the meter usually does."""
    last_time, last_value = earlier[-1]
    rate = Meter(earlier).rate
    if not rate:
        return "Is there a digit too many?" if value > _UNUSUAL * last_value > 0 else None
    if value - last_value > _UNUSUAL * rate * max(when - last_time, _SHORTEST_SPAN):
        return "Is there a digit too many?"
    return "Is a digit missing?" if _UNUSUAL * value < last_value + rate * (when - last_time) else None


def _date(seconds: float, settings: Settings) -> str:
    moment = to_moment(seconds).astimezone(settings.timezone)
    return f"{moment.day} {moment:%b %Y, %H:%M}"
