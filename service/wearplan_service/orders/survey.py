"""Reads what the plans call for: each part's spares, and the jobs of the units that matter."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Position
from wearplan_service.planning.timeline import Unit
from wearplan_service.scheduling.dates import Dates
from wearplan_service.scheduling.needs import Need, PartNeeds
from wearplan_service.settings import Settings
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store.planning import dues, plans, survey
from wearplan_service.store.planning.units import read_units
from wearplan_service.store.server.connection import Store, StoreError

_PARTS = 100  # read at a time
_POSITIONS = 2000


class Interrupted(StoreError):
    """The worker is stopping, so the work was broken off. A route answers 503, as in any outage."""


@dataclass
class Survey:
    dates: Dates
    parts: dict[str, PartNeeds] = field(default_factory=dict)
    units: dict[Position, Need] = field(default_factory=dict)
    """The units that have an order, and those old enough to need one."""

    async def read(
        self, service: Service, options: OrderSettings, ordered: Collection[Position], due_by: float | None
    ) -> None:
        """Reads the `ordered` places. With `due_by`, it also reads every unit that may be due by then."""
        store, as_of = service.store, self.dates.as_of
        wanted: Iterable[str] = ()
        if due_by is not None:
            wanted = await survey.planned_parts(store) if options.parts is None else options.parts
        names = sorted({*wanted, *(place.part for place in ordered)})
        for first in range(0, len(names), _PARTS):
            current = await plans.current(store, names[first : first + _PARTS])
            settings = await service.settings_in_force(current)
            parts = {
                part: PartNeeds(plan, settings.of(part), options, as_of) for part, plan in current.items()
            }
            self.parts |= parts
            positions = {place for place in ordered if place.asset and place.part in parts}
            if due_by is not None:
                positions.update(await _maybe_due(store, parts, due_by))
            by_part = sorted(positions, key=attrgetter("part"))
            for start in range(0, len(by_part), _POSITIONS):
                self.dates.check()
                units = await read_units(store, settings, current, by_part[start : start + _POSITIONS])
                self.units |= await asyncio.to_thread(self._jobs, units)

    def _jobs(self, units: Mapping[Position, Unit]) -> dict[Position, Need]:
        by_part: dict[str, dict[Position, Unit]] = defaultdict(dict)
        for position, unit in units.items():
            by_part[position.part][position] = unit
        return {need.place: need for part in by_part for need in self.parts[part].jobs(by_part[part])}


async def _maybe_due(store: Store, parts: Mapping[str, PartNeeds], due_by: float) -> list[Position]:
    last_starts = {
        part: needs.last_start(due_by + needs.notice)
        for part, needs in parts.items()
        if not needs.has_own_dates
    }
    positions = await survey.started_by(store, last_starts)
    for part in parts.keys() - last_starts.keys():
        positions += await dues.due_by(store, part, due_by + parts[part].notice)
    return positions


async def dates_now(service: Service, options: OrderSettings, settings: Settings | None = None) -> Dates:
    """Chooses dates as of the present. It raises `Interrupted` once the worker is told to stop."""

    def check() -> None:
        if service.stopping.is_set():
            raise Interrupted("this worker is stopping")

    return Dates(settings or service.settings, options, await service.present(), check)
