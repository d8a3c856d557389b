"""Says how and when each dated life ended. A survivor's end date may be only the day of the export."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.words import Meaning
from wearplan_service.files.formats.cells import folded, quoted
from wearplan_service.files.questions import Unclear
from wearplan_service.files.records.outcomes import outcomes
from wearplan_service.settings.files import FieldName
from wearplan_service.times import to_moment

_SAID_AS: dict[Meaning, str] = {"unfailed": "not failed", "replaced": "not failed", "repaired": "failed"}
_ANSWERS = ('unfailed = "in_service"', 'unfailed = "removed"')
_PLACEHOLDER_YEARS = 20


class Ending(NamedTuple):
    meaning: Meaning | None
    """`running` if the unit was only last seen at that time."""
    time: datetime | None
    field: FieldName
    """The column that gave the time."""


def endings(table: Table, now: float) -> list[Ending]:
    today = to_moment(now).date()

    def real(moment: datetime | None, said: Meaning | None) -> datetime | None:
        """A survivor's end in the future, or any end such as 9999-12-31, stands for none."""
        if not moment or moment.year >= today.year + _PLACEHOLDER_YEARS:
            return None
        return None if said in ("unfailed", "running") and (moment.date() - today).days > 1 else moment

    dates = (table.times(name) for name in ("failed_at", "removed", "last_seen"))
    found, words = [], outcomes(table, _SAID_AS)
    # Beside "corrective", "preventive" is no failure, under whichever header its date stands.
    unfailed = ("unfailed", "running", *(("replaced", "removed") if "failed" in words else ()))
    for word, failed_at, removed, seen in zip(words, *dates, strict=True):
        said: Meaning | None = "running" if word == "installed" else word
        failed_at, removed = real(failed_at, said), real(removed, said)
        if failed_at and said not in unfailed:
            found.append(Ending("found" if said == "found" else "failed", failed_at, "failed_at"))
        elif removed or failed_at:
            # Some tables give a survivor's last day in the column of the failures' dates.
            found.append(Ending(said, removed or failed_at, "removed" if removed else "failed_at"))
        elif seen:
            found.append(Ending("running" if said in (None, "unfailed") else said, seen, "last_seen"))
        else:
            found.append(Ending(said, None, "removed"))
    for index in _still_in_service(table, found):
        found[index] = found[index]._replace(meaning="running")
    return found


def _still_in_service(table: Table, found: Sequence[Ending]) -> list[int]:
    """The rows that end unfailed, do not say that the unit was taken out, and seem only to stop there."""
    told, title = (
        table.result.options.unfailed,
        quoted(table.layout.title("removed" if table.has("removed") else "failed_at")),
    )
    vague = (None, "unfailed") if table.layout.kind == "register" or table.has("failed_at") else ("unfailed",)
    days = {at: one.time.date() for at, one in enumerate(found) if one.time and one.meaning in vague}
    if told == "removed" or not days:
        return []
    days = {index: days[index] for index in days.keys() - _followed(table, days)}
    if told or not days:
        return list(days)

    # A table that has another way to show a unit in service means its removal dates.
    others_serve = any(not one.time or one.meaning == "running" for one in found)
    latest = max(one.time.date() for one in found if one.time)
    day, sharing = Counter(days.values()).most_common(1)[0]
    on_last_day = [index for index in days if days[index] == latest]
    if not others_serve and len(on_last_day) > 1:
        table.result.assume(
            f"{len(on_last_day):,} unfailed units end on {latest}, the last day in {title}. That was taken "
            f"as the day of the export, with them in service. If it is not, set `{_ANSWERS[1]}`."
        )
        return on_last_day
    if sharing >= 3 and 2 * sharing > len(days) and (not others_serve or day == latest):
        raise Unclear(
            f"{sharing:,} unfailed units end on {day} under {title}.",
            {"that is only the day of the export": _ANSWERS[0], "they were taken out then": _ANSWERS[1]},
        )
    if not others_serve:
        table.result.assume(
            f"Every unfailed unit was taken as removed at its date under {title}, so none is in service or "
            f"needs a spare. If they were only last seen then, set `{_ANSWERS[0]}`."
        )
    return []


def _followed(table: Table, days: dict[int, date]) -> set[int]:
    """The rows whose unit was surely taken out, since its position or its serial number has a later life."""
    place = zip(*(map(folded, table.cells(name)) for name in ("asset", "part", "position")), strict=True)
    followed = set()
    for names in (list(place), [(folded(cell),) for cell in table.cells("serial")]):
        last_start: dict[tuple[str, ...], date] = {}
        for name, start in zip(names, table.times("installed"), strict=True):
            if start and name[0]:
                last_start[name] = max(start.date(), last_start.get(name, date.min))
        followed |= {index for index, day in days.items() if last_start.get(names[index], date.min) >= day}
    return followed
