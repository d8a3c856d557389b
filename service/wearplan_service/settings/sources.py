"""The work-order systems whose history is pulled: `[[sources]]`."""

from typing import Annotated, Literal

from pydantic import Field

from wearplan_service.settings.files import FileSettings
from wearplan_service.settings.systems import SystemSettings, distinct_names


class SourceSettings(SystemSettings, FileSettings):
    """The keys of a `[files]` mapping apply to the system's work orders."""

    kind: Literal["odoo", "maximo"]  # type: ignore[assignment]  # a file's `kind` is another thing
    equipment_parts: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """The parts of the equipment whose name or category matches each pattern."""
    meters: dict[str, str] = Field(default_factory=dict)
    """The `meter` of the parts' settings that each of the system's meters stands for."""
    stock: bool = True
    """Whether the system's stock sets the parts' `on_hand`."""
    max_deleted: float = Field(0.5, ge=0, le=1)
    """If a greater share of the rows vanishes at once, the key has probably lost its rights to them."""

    @property
    def mapping(self) -> FileSettings:
        given = self.model_fields_set & FileSettings.model_fields.keys() - {"kind"}
        return FileSettings.model_construct(**{key: getattr(self, key) for key in given})


Sources = Annotated[tuple[SourceSettings, ...], distinct_names("sources")]
