"""Settles what a column of ages counts in, from its header and the part's settings."""

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.headers import header_key
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.units import conversion, plural, split_unit
from wearplan_service.files.formats.cells import quoted
from wearplan_service.settings.files import FieldName
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import SECONDS

_CLOCK_UNITS = (*SECONDS, "minutes", "seconds")
_DISTANCES = ("distance", "distancetofailure", "mileage", "odometer", "odometerreading")


def header_unit(title: str) -> str | None:
    return split_unit(title)[1] or ("units of distance" if header_key(title) in _DISTANCES else None)


def meter_of_life_table(table: Table, own: PartSettings) -> str | None:
    """The meter that a part's ages count in, if only the header tells. Says what follows for spares."""
    title = table.layout.title("age")
    given = header_unit(title)
    if own.meter or not given:
        if own.unit == "hour" and not own.meter:
            _say_clock_hours(table)
        return None
    if own.unit and given in _CLOCK_UNITS and not own.rate_of_use:
        if given == "hour":
            _say_clock_hours(table)
        return None
    if not own.rate_of_use and (given not in _CLOCK_UNITS or (given == "hour" and own.horizon)):
        table.result.assume(
            f"{quoted(title)} counts in {plural(given)}, and so do `horizon` and `lead_time`. For spares "
            f"over calendar time, set `rate_of_use` to a unit's {plural(given)} in one {own.time_unit}."
        )
    return given


def age_factor(table: Table, name: FieldName, own: PartSettings, *, dated: bool) -> float:
    """What turns a column's ages into the part's unit, where the header says that they count in another."""
    title = table.layout.title(name)
    given = header_unit(title)
    wanted = split_unit(own.meter)[1] if own.meter else own.time_unit if dated else own.unit
    if dated and given and not own.meter and given not in _CLOCK_UNITS:
        raise Refusal(
            f"{quoted(title)} counts in {given}, but the part ages by the calendar; "
            f'set `meter = "{given}"`, or `columns.{name} = ""` to go by the dates'
        )
    factor = conversion(given, wanted) if given and wanted else None
    if given and wanted and factor not in (None, 1):
        table.result.assume(
            f"{quoted(title)} counts in {plural(given)}, and was turned into {plural(wanted)}."
        )
    return factor or 1.0


def _say_clock_hours(table: Table) -> None:
    table.result.assume(
        "Hours were taken as clock hours, so spares assume that every unit runs 24 hours a day. If they are "
        'running hours, set `meter = "hours"`, `unit = "day"` and `rate_of_use` to the hours run in a day.'
    )
