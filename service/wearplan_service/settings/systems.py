"""How to reach a work-order system: the keys that `[[work_orders]]` and `[[sources]]` share."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from wearplan_service.settings.section import Section

SystemKind = Literal["local", "webhook", "odoo", "maximo"]
Progress = Literal["open", "in_progress", "done", "cancelled"]
"""How far a job in a work-order system has come."""

_ONLY_FOR = {
    "odoo": ("database", "user", "lang"),
    "maximo": ("site", "work_type", "failure_types", "synonyms", "storeroom"),
}


class SystemSettings(Section):
    kind: SystemKind
    name: str = ""
    """Names what is stored about this system, and so must not change. By default the kind."""
    url: str = Field("", repr=False)
    secret_env: str = ""
    """The environment variable that holds the signing secret or the API key."""
    ca_file: Path | None = None
    """A private certificate authority to trust, in PEM."""
    poll_seconds: float = Field(60, ge=0.1)
    timeout_seconds: float = Field(30, gt=0, le=600)
    statuses: dict[str, Progress] = Field(default_factory=dict)
    """What the plant's own Odoo stages or Maximo statuses mean."""

    database: str | None = None
    user: str | None = None
    """The login that the key belongs to. Giving it selects the API of Odoo 17 and 18."""
    lang: str | None = Field(None, pattern=r"^[a-z]{2,3}(_[A-Za-z0-9]{2,4})?(@[A-Za-z]+)?$")
    """The language in which names are read, such as `de_DE`. By default that of the key's user."""

    site: str | None = None
    work_type: str = "PM"
    """The work type of a planned replacement."""
    failure_types: tuple[str, ...] = ("CM", "EM")
    """The work types that mean that the unit had failed."""
    synonyms: dict[Literal["WAPPR", "CAN"], str] = Field(default_factory=dict)
    """The local names of the two statuses that wearplan sets."""
    storeroom: str | None = None
    """The storeroom whose stock is read, and for which spares are requisitioned."""

    @property
    def is_read_back(self) -> bool:
        """Whether the system keeps its own work orders, from which wearplan learns that they were done."""
        return self.kind not in ("local", "webhook")

    def meaning_of(self, status: str) -> Progress | None:
        """What `statuses` says of this one, in any letter case."""
        given = {name.casefold(): meaning for name, meaning in self.statuses.items()}
        return given.get(status.casefold())

    @model_validator(mode="before")
    @classmethod
    def _named_for_its_kind(cls, given: Any) -> Any:
        known = isinstance(given, dict) and given.get("kind") in get_args(SystemKind)
        return {"name": given["kind"]} | given if known else given

    @field_validator("name", "site", "database", "storeroom")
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
        for key in ("url", "secret_env"):
            if self.kind == "local" and getattr(self, key):
                raise ValueError(f"{key} is not for the kind local, whose orders are sent nowhere")
            if self.kind != "local" and not getattr(self, key):
                raise ValueError(f"{key} is required for {self.kind}")
        if self.kind == "maximo" and not self.site:
            raise ValueError("site is required for maximo")
        if self.user and not self.database:
            raise ValueError("user needs database too")
        for kind, keys in _ONLY_FOR.items():
            for key in keys:
                if self.kind != kind and key in self.model_fields_set and getattr(self, key):
                    raise ValueError(f"{key} is only for {kind}")
        return self


def distinct_names(plural: str) -> AfterValidator:
    """Refuses a list of sections in which two have one name."""

    def check(systems: tuple[SystemSettings, ...]) -> tuple[SystemSettings, ...]:
        for name, count in Counter(one.name for one in systems).items():
            if count > 1:
                raise ValueError(f"{count} {plural} are named {name!r}; give each its own name")
        return systems

    return AfterValidator(check)
