"""Where work orders go, and the guards on them: `[[work_orders]]`."""

import re
from collections import Counter
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, NonNegativeInt, field_validator, model_validator

from wearplan_service.settings.section import Moment, Section

_Days = Annotated[float, Field(ge=0, le=36_500)]


class Shutdown(Section):
    start: Moment
    end: Moment

    @field_validator("end", mode="before")
    @classmethod
    def _whole_last_day(cls, end: Any) -> Any:
        if re.fullmatch(r"(?!9999)\d{4}-\d\d-\d\d", str(end)):
            return date.fromisoformat(str(end)) + timedelta(days=1)
        return end

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start, end = self.start, self.end
        if not (start.tzinfo and end.tzinfo):
            start, end = (datetime.combine(moment, moment.time(), None) for moment in (start, end))
        if end <= start:
            raise ValueError("a shutdown must end after it starts")
        return self


class OrderSettings(Section):
    kind: Literal["webhook", "odoo", "maximo"]
    name: str = ""
    """Names the destination's ledger, and so must not change. By default the kind."""
    url: str = Field(repr=False)
    secret_env: str
    """The environment variable that holds the signing secret or the API key."""
    database: str | None = None
    site: str | None = None
    parts: frozenset[str] | None = None

    dry_run: bool = False
    lead_days: _Days = 14
    freeze_days: _Days = 3
    max_per_day: NonNegativeInt = 20
    min_confidence: float = Field(0.8, ge=0, le=1)
    shutdowns: tuple[Shutdown, ...] = ()
    max_shutdown_cost: float = Field(0.25, ge=0)
    """The most that a move to a shutdown may cost, as a share of one planned replacement."""

    poll_seconds: float = Field(60, ge=0.1)
    same_job_hours: float = Field(24, ge=0)
    timeout_seconds: float = Field(30, gt=0, le=600)
    give_up_hours: float = Field(72, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _named_for_its_kind(cls, given: Any) -> Any:
        known = isinstance(given, dict) and given.get("kind") in ("webhook", "odoo", "maximo")
        return {"name": given["kind"]} | given if known else given

    @field_validator("name", "site", "database")
    @classmethod
    def _plain_name(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,62}", name, re.ASCII):
            raise ValueError("may hold up to 63 letters, digits, dots, hyphens and underscores")
        return name

    @field_validator("secret_env")
    @classmethod
    def _variable(cls, name: str) -> str:
        if name.startswith("whsec_") or not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise ValueError("must be the name of an environment variable, and not the secret itself")
        return name

    @field_validator("url")
    @classmethod
    def _web_address(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError("must start with http:// or https://, and name a host")
        if re.search(r"[\x00-\x20\x7f]", url):
            raise ValueError("must hold no spaces or control characters")
        if parts.username or parts.password:
            raise ValueError("must hold no user or password; the secret comes from secret_env")
        return url

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if (self.kind == "maximo") != bool(self.site):
            raise ValueError("site is required for maximo, and for no other kind")
        if self.database and self.kind != "odoo":
            raise ValueError("database is only for odoo")
        return self


def _distinct(destinations: tuple[OrderSettings, ...]) -> tuple[OrderSettings, ...]:
    for name, count in Counter(one.name for one in destinations).items():
        if count > 1:
            raise ValueError(f"{count} destinations are named {name!r}; give each its own name")
    return destinations


WorkOrders = Annotated[tuple[OrderSettings, ...], AfterValidator(_distinct)]
