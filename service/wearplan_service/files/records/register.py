"""What the registers say of each asset: which parts it has, and since when."""

import math
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.table import Table
from wearplan_service.files.formats.cells import folded, quoted
from wearplan_service.files.records.log import Log
from wearplan_service.messages.attributes import parse_attributes
from wearplan_service.messages.events import Event, Position
from wearplan_service.times import to_moment


class Register:
    def __init__(self) -> None:
        self.assets: dict[str, dict[Position, float]] = {}
        """Each asset's positions, and when each was first installed: -inf if that is unknown."""
        self.descriptions: dict[Position, dict[str, Any]] = {}
        """The attributes and sizes of rows that have no date, and so no event to carry them."""
        self._has_parts = False

    def enter(self, position: Position, since: float) -> None:
        known = self.assets.setdefault(position.asset, {})
        known[position] = min(known.get(position, math.inf), since)
        self._has_parts |= not position.names_no_part

    def give_parts(
        self, table: Table, rows: Iterable[int], fields: dict[str, list[Any]], start: int
    ) -> set[int]:
        """Fills in the parts of these rows, which name none, or refuses them. Returns those it looked up.

        `fields` are the columns of the table's records from `start` on.
        """
        if not self._has_parts or "asset" not in fields:
            return set()
        assets = fields["asset"]
        parts, names = (fields.setdefault(name, [None] * len(assets)) for name in ("part", "position"))
        looked_up = {at for at in rows if assets[at]}
        for at in looked_up:
            asset, name = assets[at], names[at]
            places = [one for one in self.assets.get(asset, ()) if name in (None, one.name) or not one.name]
            if len(places) == 1:
                parts[at], names[at] = places[0].part, name or places[0].name
            else:
                fault = "has several parts, and the row names none" if places else "is not in the register"
                table.refuse(start + at, f"{quoted(asset)} {fault}", "unknown_asset")
        return looked_up

    def describe(self, log: Log) -> None:
        """Gives each undated row's attributes and size to the first event at each position that it covers."""
        first: dict[Position, Event] = {}
        for event in sorted(log.events if self.descriptions else (), key=attrgetter("time")):
            first.setdefault(event.position, event)
        for (asset, part, name), event in first.items():
            covering = (Position(asset, asset), Position(asset, part), Position(asset, part, name))
            if found := [self.descriptions[place] for place in covering if place in self.descriptions]:
                given = {key: value for row in found for key, value in row.get("attributes", {}).items()}
                attributes, _ = parse_attributes(given | dict(event.attributes))
                log.change(event, {"attributes": attributes, "size": event.size or found[-1].get("size")})

    def compare(self, table: Table, index: int, event: Event, looked_up: bool) -> None:
        """Notes an event at a place that the register lacks, and refuses one that precedes the unit."""
        asset, part = event.position.asset, event.position.part
        places = self.assets.get(asset, {})
        if Position(asset, asset) in self.descriptions:
            return
        since = places.get(event.position, places.get(Position(asset, part)))
        if since is None:
            table.result.note(
                "unregistered", table.rows[index], asset if part == asset else f"{part} on {asset}"
            )
        elif looked_up and event.time < since:
            # The register tells what is there now. What stood there before may have been another part.
            dates = f"{to_moment(since):%Y-%m-%d}, after {to_moment(event.time):%Y-%m-%d}"
            table.refuse(index, f"{quoted(asset)} was installed on {dates}", "before_install")


def usable_registers(registers: Sequence[Table], logs: Sequence[Table]) -> list[Table]:
    """A list of assets is no register of the parts that a log names. In a workbook, it is left out."""
    named = {
        folded(cell): cell for table in logs if not table.exact for cell in table.column("part").distinct
    }
    named |= {folded(part): part for table in logs for part in table.result.options.constants.get("part", ())}
    named.pop("", None)
    if not named:
        return list(registers)
    cure = f"give it a part column, or `constants.part = [{quoted(next(iter(named.values())))}, ...]`"
    usable = []
    for table in registers:
        options, own = table.result.options, set(map(folded, table.column("part").distinct))
        told = options.kind or "part" in options.columns or "part" in options.constants
        if _only_describes(table):
            usable.append(table)
        elif table.result.in_workbook and not told and own.isdisjoint(named):
            table.result.leave_out("it does not say which of the log's parts each asset has")
            table.result.assume(f"To start each part's first life from this sheet, {cure}.")
        else:
            usable.append(table)
    dated = [table for table in usable if not _only_describes(table)]
    if dated and not any(table.has("part") for table in dated):
        raise Refusal(
            f"{dated[0].result.name}: the log names parts, but this register does not say which parts each "
            f"asset has; {cure}"
        )
    return usable


def _only_describes(table: Table) -> bool:
    """Whether it lists assets with their attributes, and starts no life."""
    return not table.has("installed") and bool(table.layout.named or table.has("size"))
