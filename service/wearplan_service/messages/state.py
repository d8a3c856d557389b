"""State: all that a person or another system has told the service, other than events.

Terms, the ledger of orders and the places that sources have reached cannot be worked out again from the
events. So each is kept as records of this one form, which go to the state topic and into an export.
"""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field


class State(BaseModel):
    """One piece of the service's state. Of the records with one kind and key, the highest version stands."""

    model_config = ConfigDict(frozen=True, extra="ignore", use_attribute_docstrings=True)

    type: Literal["state"] = "state"
    """Tells it from an event in an export."""
    kind: str = Field(pattern=r"^[a-z_]{1,40}$")
    key: str = Field(max_length=2000)
    version: int = Field(ge=1, le=2**53)
    value: dict[str, Any]
    """Only wearplan needs to read this, and its fields may change from one release to the next."""

    @property
    def name(self) -> str:
        """Its key on the state topic."""
        return f"{self.kind}/{self.key}"


class StateReceipt(BaseModel):
    """What became of the records in one request."""

    restored: int
    kept: int
    """The service already had these, at this version or a later one."""


def is_state(item: object) -> bool:
    """Whether a decoded line of an export is a `State`, and not an event."""
    return isinstance(item, dict) and item.get("type") == "state" and "kind" in item and "value" in item
