"""The rows that a source's equipment gives: the units on it, its retirement and its meter readings."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Self

from wearplan_service.connectors.history import Equipment
from wearplan_service.settings import Settings
from wearplan_service.settings.files import matches
from wearplan_service.sources.copy import Copy
from wearplan_service.sources.dating import FirstClosed
from wearplan_service.sources.mapping import names_parts
from wearplan_service.times import to_seconds

Cells = dict[str, Any]
"""One row, by header."""
Part = tuple[str, str]
"""A part and a position's name. The part is empty for an asset that is a part of its own."""


@dataclass
class Overview:
    """What one piece of equipment's rows take from all the others. With it, a piece can be read alone."""

    names: dict[str, Cells]
    """The cells that name each piece."""
    use_meters: set[str]
    """The meters that are known to add up use."""
    first_closed: FirstClosed = field(default_factory=dict)
    parts_named: dict[object, set[Part]] = field(default_factory=lambda: defaultdict(set))
    """For each category. This and `first_closed` grow as work is read."""

    @classmethod
    def of(cls, equipment: Mapping[str, Equipment]) -> Self:
        meters = {name for piece in equipment.values() for name, counts in piece.counts_use.items() if counts}
        return cls(_naming_cells(equipment), meters)


class EquipmentRows:
    """Each method gives its rows by a key that stays the same when the equipment is edited."""

    def __init__(
        self,
        copy: Copy,
        settings: Settings,
        now: float,
        job_times: Mapping[str | None, Sequence[float]],
        overview: Overview,
    ) -> None:
        """`job_times` are by the equipment's key."""
        self._options, self._settings, self._now = copy.options, settings, now
        self._equipment = dict(sorted(copy.equipment.items()))
        self._names, self._use_meters = overview.names, overview.use_meters
        self._job_times = job_times
        self._guessed: list[str] = []
        self._parts = {
            key: sorted(self._parts_of(key, overview.parts_named.get(one.category, set())))
            for key, one in self._equipment.items()
        }

    @property
    def assumed(self) -> list[str]:
        """What was taken for granted in `units` and `readings`."""
        said = ["Each part is taken as new on its equipment's install date, unless a completed job is older."]
        if self._guessed:
            parts = {self._equipment[key].category: self._parts[key] for key in self._guessed}
            listed = "; ".join(
                f"{category or 'no category'}: {', '.join(dict(own))}"
                for category, own in parts.items()
                if own
            )
            said.append(
                "All equipment of a category is taken to have every part that its work names "
                f"({listed or 'none'}). If it does not, set `equipment_parts`."
            )
        return said + self._unused_meters()

    def units(self) -> dict[str, Cells]:
        rows = {}
        for key, one in self._equipment.items():
            installed = datetime.fromisoformat(one.installed) if one.installed else None
            # Odoo fills in the day on which the equipment was entered. An earlier job shows that to be wrong.
            if installed and self._seconds(installed) > min(self._job_times.get(key) or [self._now]):
                installed = None
            for part, position in self._parts[key]:
                cells = {"part": part, "position": position, "installed": installed}
                rows[f"{key}/{part}/{position}".rstrip("/")] = self._names[key] | cells
        return rows

    def retirements(self) -> dict[str, Cells]:
        rows = {}
        for key, one in self._equipment.items():
            retired = datetime.fromisoformat(one.retired) if one.retired else None
            if retired and self._seconds(retired) <= self._now:
                # A job that was closed afterwards must not put the asset back in service.
                lateness = [time + 1 - self._seconds(retired) for time in self._job_times.get(key, ())]
                time = retired + timedelta(seconds=max([0, *lateness]))
                rows[key] = self._names[key] | {"type": "retired", "time": time}
        return rows

    def readings(self) -> dict[str, Cells]:
        """The last reading of each meter that some part ages by. A later one on that day replaces it."""
        settings, rows = self._settings, {}
        kinds = {own.meter.casefold() for own in (settings.defaults, *settings.parts.values()) if own.meter}
        meanings = {name.casefold(): kind.casefold() for name, kind in self._options.meters.items()}
        no_choice = len(self._use_meters) == 1 and len(kinds) <= 1 and not meanings
        for key, one in self._equipment.items():
            for name, (time, value) in one.meters.items():
                kind = meanings.get(name.casefold(), name.casefold())
                is_wanted = kind in kinds or (no_choice and name in self._use_meters)
                if not (is_wanted and one.counts_use.get(name, True)):
                    continue
                # With two kinds of meter, a reading must name a part that ages by its own.
                for part, position in self._aged_by(key, kind)[:1] if len(kinds) > 1 else [("", "")]:
                    cells = {"part": part, "position": position, "type": "running", "meter": value}
                    cells["time"] = datetime.fromisoformat(time)
                    rows[f"{key}/{name}/{time[:10]}"] = self._names[key] | cells
        return rows

    def _unused_meters(self) -> list[str]:
        names = {name for piece in self._equipment.values() for name in piece.meters} - self._use_meters
        if not names:
            return []
        return [
            f"These meters are not known to add up use: {', '.join(sorted(names))}. A gauge is never an age, "
            "and a meter of unknown type is one only if a part's `meter`, or `meters`, names it."
        ]

    def _parts_of(self, key: str, named: set[Part]) -> set[Part]:
        """`named` are the parts that the work on its category names."""
        options, one = self._options, self._equipment[key]
        names = [name for name in (self._names[key]["asset"], one.name, one.category) if name]
        for pattern, parts in options.equipment_parts.items():
            if any(matches(pattern, name) for name in names):
                with_positions = {(part, position) for part, position in named if part in parts}
                return with_positions | {(part, "") for part in parts if part not in dict(with_positions)}
        if names_parts(options):
            self._guessed.append(key)
            return named
        return {(part, "") for part in options.constants.get("part", (one.category or "",))}

    def _aged_by(self, key: str, meter: str) -> list[Part]:
        own = {part: self._settings.of(self._settings.part_named(part)) for part, _ in self._parts[key]}
        return [unit for unit in self._parts[key] if (own[unit[0]].meter or "").casefold() == meter]

    def _seconds(self, time: datetime) -> float:
        return to_seconds(time, self._settings.timezone)


def _naming_cells(equipment: Mapping[str, Equipment]) -> dict[str, Cells]:
    """Namesakes get their keys too, or they would be one asset."""
    uses = Counter(
        name for one in equipment.values() for name in {one.name.casefold(), (one.code or "").casefold()}
    )
    cells = {}
    for key, one in equipment.items():
        name = one.name if uses[one.name.casefold()] == 1 else f"{one.name} #{key}"
        cells[key] = {
            "asset": one.code or name,
            "equipment": name,
            "category": one.category,
            "site": one.site,
        }
    return cells
