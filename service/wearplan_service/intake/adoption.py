"""Makes a sender read its files as the service would: in its zone, its units and its spellings."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from wearplan_service.files.reader import Records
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


def adopt_spellings(records: Records, stored: Collection[Event]) -> None:
    """Spells the positions, modes and groups of the file's events as the stored events do.

    A service lists only its assets and parts, so these three are matched once its events are at hand.
    """
    spellings: dict[tuple[int, str], set[str]] = defaultdict(set)
    for own in set(map(_other_names, stored)):
        for field, name in enumerate(own):
            spellings[field, name.casefold()].add(name)

    @cache
    def respelled(names: tuple[str, str, str]) -> tuple[str, ...]:
        known = (spellings.get((field, name.casefold()), {name}) for field, name in enumerate(names))
        return tuple(name if name in own else min(own) for name, own in zip(names, known, strict=True))

    for at, event in enumerate(records.events if stored else ()):
        if (names := respelled(_other_names(event))) != _other_names(event):
            sheet = records.log.origin(event).result
            if not sheet.exact and not sheet.options.match_case:
                position, mode, group = names
                place = event.position._replace(name=position)
                details = {"position": place, "mode": mode or None, "group": group or None}
                records.events[at] = records.log.change(event, details)


def _other_names(event: Event) -> tuple[str, str, str]:
    return event.position.name, event.mode or "", event.group or ""
