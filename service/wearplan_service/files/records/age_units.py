"""Settles what ages and meter readings count in, from the table and from the part's settings."""

from collections.abc import Sequence

import numpy as np

from wearplan.numerics.arrays import Floats, Ints
from wearplan.wording.quantities import plural
from wearplan_service.errors import Refusal
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.units import conversion, header_unit, split_unit
from wearplan_service.files.formats.cells import quoted
from wearplan_service.settings.files import FieldName
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import SECONDS

_CLOCK_UNITS = (*SECONDS, "minutes", "seconds")


def row_units(table: Table, name: FieldName) -> Sequence[str | None] | None:
    """The unit after each of a column's numbers, or else in a column of its own. None if there is neither."""
    given = table.take_units(name)
    if given is None and table.has("age_unit"):
        return table.each("age_unit", lambda cell: split_unit(str(cell))[1] or str(cell)[:30])
    return given


def units_of_parts(table: Table, code: Ints, parts: int) -> tuple[list[str | None], Floats]:
    """What each part's ages count in, and what turns each row's age into that. `code` is each row's part.

    The unit may stand in the header, in a column of its own, or after each age. A part has its first row's.
    """
    headed, factors = header_unit(table.layout.title("age")), np.ones(len(code))
    given = row_units(table, "age")
    units: dict[int, str] = {}
    for index, (part, unit) in enumerate(zip(code.tolist(), given or (), strict=False)):
        if unit := unit or headed:
            if (factor := conversion(unit, units.setdefault(part, unit))) is None:
                other = f"an earlier row of this part counts in {plural(units[part])}"
                table.refuse(index, f"{table.layout.title('age')}: counts in {plural(unit)}, but {other}")
            factors[index] = factor or 1.0
    return [units.get(part, headed) for part in range(parts)], factors


def meter_of_life_table(table: Table, own: PartSettings, given: str | None) -> str | None:
    """The meter that a part's ages count in, if only the table tells. Says what follows for spares."""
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
            f"{quoted(table.layout.title('age'))} counts in {plural(given)}, and so do `horizon` and "
            f"`lead_time`. For spares over calendar time, set `rate_of_use` to a unit's {plural(given)} "
            f"in one {own.time_unit}."
        )
    return given


def age_factor(table: Table, name: FieldName, own: PartSettings, given: str | None) -> float:
    """What turns a column's ages, which count in `given`, into the part's unit."""
    title, dated = quoted(table.layout.title(name)), table.layout.kind != "life_table"
    wanted = split_unit(own.meter)[1] if own.meter else own.time_unit if dated else own.unit
    if dated and given and not own.meter and given not in _CLOCK_UNITS:
        raise Refusal(
            f"{title} counts in {given}, but the part ages by the calendar; "
            f'set `meter = "{given}"`, or `columns.{name} = ""` to go by the dates'
        )
    if own.rate_of_use and not own.meter and not dated:
        return 1.0  # the table's unit becomes the meter
    factor = conversion(given, wanted) if given and wanted else None
    if given and wanted and factor not in (None, 1):
        table.result.assume(f"{title} counts in {plural(given)}, and was turned into {plural(wanted)}.")
    return factor or 1.0


def _say_clock_hours(table: Table) -> None:
    table.result.assume(
        "Hours were taken as clock hours, so spares assume that every unit runs 24 hours a day. If they are "
        'running hours, set `meter = "hours"`, `unit = "day"` and `rate_of_use` to the hours run in a day.'
    )
