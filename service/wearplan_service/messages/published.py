"""The messages that subscribers receive."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from wearplan.advice import Estimate, Group, Life, LifeChange, Mode, Notice, Policy, Spares, Yearly
from wearplan.condition import ConditionSummary
from wearplan.risks import Factor
from wearplan_service.messages.events import Position

Kind = Literal["recommendation", "due", "rejected"]
Task = Literal["replace", "test", "inspect"]
RiskBasis = Literal["age", "attributes", "history", "condition", "limit"]


class Message(BaseModel):
    model_config = ConfigDict(
        frozen=True, use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )


class Counts(Message):
    """How many lives the advice rests on."""

    failures: int
    censored: int
    """Lives that ended without a failure."""
    in_service: int


class StockCount(Message):
    """A count of the spares, and the jobs that have fitted a new unit since."""

    counted: int
    counted_at: datetime
    used: int
    """If this is more than was counted, the count is overdrawn."""

    @property
    def left(self) -> int:
        return max(self.counted - self.used, 0)


class Recommendation(Message):
    """A part's life, when to replace it, and how many spares to hold."""

    part: str
    revision: int = 0
    """Rises with each publication. A plan made from files has 0."""
    as_of: datetime | None
    unit: str | None
    """What ages count in."""
    horizon_unit: str | None
    """What the horizon and the time left to order count in."""
    summary: str
    evidence: Counts
    life: Life
    policy: Policy
    spares: Spares | None
    notices: tuple[Notice, ...]
    modes: tuple[Mode, ...] = ()
    """Empty unless some failure has a mode."""
    groups: tuple[Group, ...] = ()
    """Empty unless some life has a group. A unit is due at its group's age, and not at `policy.age`."""
    yearly: Yearly | None = None
    stock_count: StockCount | None = None
    """The count that `spares.on_hand` is worked out from, if it has a time."""
    factors: tuple[Factor, ...] = ()
    """What each attribute does to the hazard. Empty unless some position has one."""
    change: LifeChange | None = None
    """If the life has changed, `life` and `policy` are those of a unit fitted now."""
    condition: ConditionSummary | None = None
    """Which readings tell of the part. None if it has none."""

    def for_group(self, name: str | None) -> "Group | Recommendation":
        """What holds the `life` and the `policy` that apply to a unit of this group."""
        return next((group for group in self.groups if group.name == (name or "")), self)

    @property
    def policies(self) -> list[Policy]:
        """The part's policy, and then each group's."""
        return [self.policy, *(group.policy for group in self.groups)]

    @property
    def youngest_age(self) -> float | None:
        """The least replacement age that any unit may have."""
        return min((policy.age for policy in self.policies if policy.age is not None), default=None)


class Window(Message):
    """The dates between which replacing costs within 2% of the least."""

    start: datetime
    end: datetime | None


class Due(Message):
    """The unit at one position, and when to replace it."""

    asset: str
    part: str
    position: str | None
    group: str | None = None
    """The unit's duty, site or make. Its date and its chance of failing are those of that group."""
    revision: int = 0
    """Rises with each publication for this position; 0 if none stands."""
    as_of: datetime
    status: Literal["due", "not_due", "withdrawn"]
    """`due` within the look-ahead, overdue included. Only lists show `not_due`; topics say `withdrawn`."""
    reason: Literal["life_ended", "no_longer_due"] | None = None
    """Why it was withdrawn."""
    since: datetime
    """When the log first shows this unit. It tells one life at the position from the next."""
    due_at: datetime | None
    window: Window | None
    unit: str
    age: float
    age_known: bool
    """If not, the unit is at least this old, and due no later than this."""
    replacement_age: float | None
    rate_of_use: float | None
    """For a part that ages by a meter: what the meter gains in one `horizon_unit`."""
    horizon: float
    horizon_unit: str
    failure_chance: float | None
    """Within the horizon, if the unit is left in place."""
    confidence: float | None
    """The chance that replacing at that age costs less than running to failure; 1 if a limit sets it."""
    size: float = 1.0
    """How much of the part the position holds."""
    relative_risk: float | None = None
    """Its hazard over that of the part's average unit of the same age and size."""
    life_left: Estimate | None = None
    """The age that it will gain before it fails, if it is left in place: the median and the 90% interval."""
    basis: RiskBasis = "age"
    """What mainly sets it apart."""
    why: str | None = None
    """That, in a sentence with its figures."""
    next_reading: datetime | None = None
    """When it should next be read, if it has readings."""
    task: Task = "replace"
    """What falls due."""
    last_seen: datetime | None = None
    """Under tests or inspections: when it was last known to work, if that is later than `since`."""

    @property
    def place(self) -> Position:
        return Position(self.asset, self.part, self.position or "")


class UndatedDue(Due):
    """A row of a life table that is in service. It has an age and no dates."""

    as_of: None = None  # type: ignore[assignment]
    since: None = None  # type: ignore[assignment]
    unit: str | None  # type: ignore[assignment]
    horizon: float | None  # type: ignore[assignment]
    horizon_unit: str | None  # type: ignore[assignment]
    count: int = 1
    """The units that the row stands for."""


class Rejection(Message):
    """What could not be used, and why."""

    index: int | None
    """The event's place in its message, from 0; null if the whole message was refused."""
    field: str | None
    reason: str
    received: str
    """The first 2,000 bytes of it."""
    source: str | None = None
    """For a Kafka record: its topic, partition and offset."""


class Receipt(Message):
    """The answer to a request that holds events. All that it counts as accepted or repeated is durable."""

    accepted: int
    repeated: int
    rejected: list[Rejection]
    left_out: list[Rejection] = Field(default=[], exclude_if=lambda faults: not faults)
    """The attributes and sizes that could not be used, if any. Their events were recorded without them."""
