"""Makes a sender read its files as the service would: in its zone, its units and its spellings."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from wearplan_service.intake.contents import ReadFile
from wearplan_service.messages.events import Event
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FieldName
from wearplan_service.settings.parts import PartSettings


class ServiceNames(BaseModel):
    """The answer of `GET /v1/names`."""

    timezone: ZoneInfo
    assets: list[str]
    parts: list[str]
    ageing: dict[str, dict[str, Any]]
    keeps_imports: bool = False

    @property
    def known(self) -> list[tuple[FieldName, str]]:
        return [*(("asset", name) for name in self.assets), *(("part", name) for name in self.parts)]

    def adopted(self, own: Settings) -> Settings:
        """The sender's settings, with the service's ageing. A zone that they name is that of the files."""

        def aged(part: str) -> PartSettings:
            ageing = self.ageing.get(part, self.ageing.get("", {}))
            kept = own.of(part).model_dump(exclude_unset=True)
            return PartSettings.model_validate(kept | ageing)

        parts = {part: aged(part) for part in {*own.parts, *self.ageing} - {""}}
        zone = own.timezone if "timezone" in own.model_fields_set else self.timezone
        given: dict[str, Any] = {name: getattr(own, name) for name in Settings.model_fields}
        given |= {"timezone": zone, "defaults": aged(""), "parts": parts}
        return Settings.model_construct(**given)


def adopt_spellings(file: ReadFile, stored: Collection[Event]) -> None:
    """Spells the positions, modes and groups of the file's events as the stored events do.

    A service lists only its assets and parts, so these three are matched once its events are at hand.
    """
    spellings: dict[tuple[int, str], set[str]] = defaultdict(set)
    for names in set(map(_other_names, stored)):
        for field, name in enumerate(names):
            spellings[field, name.casefold()].add(name)

    @cache
    def as_stored(names: tuple[str, str, str]) -> tuple[str, ...]:
        known = (spellings.get((field, name.casefold()), {name}) for field, name in enumerate(names))
        return tuple(name if name in forms else min(forms) for name, forms in zip(names, known, strict=True))

    def respelled(event: Event) -> Event:
        if (names := as_stored(_other_names(event))) == _other_names(event):
            return event
        position, mode, group = names
        new = event._replace(
            position=event.position._replace(name=position), mode=mode or None, group=group or None
        )
        return new._replace(id=new.digest) if event.id == event.digest else new

    for sheet in file.contents.sheets:
        if stored and not sheet.match_case:
            sheet.rows = [tuple(map(respelled, row)) for row in sheet.rows]


def _other_names(event: Event) -> tuple[str, str, str]:
    return event.position.name, event.mode or "", event.group or ""
