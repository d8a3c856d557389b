"""Makes a sender read its files as the service would: in its zone, its units and its spellings."""

from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel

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
