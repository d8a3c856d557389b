"""Who may call the service, and how much they may ask of it: `[access]` and `[limits]`."""

from pydantic import Field

from wearplan_service.errors import Refusal
from wearplan_service.settings.secrets import read_secret
from wearplan_service.settings.section import Section

READ_TOKEN = "WEARPLAN_READ_TOKEN"
WRITE_TOKEN = "WEARPLAN_WRITE_TOKEN"


class AccessSettings(Section):
    hosts: tuple[str, ...] = ()
    """The names that a service with no token answers to, besides localhost and IP addresses."""


class Limits(Section):
    streams: int = Field(default=100, ge=1, le=400)  # each holds one of the worker's connections to Redis
    """Open at once, on one worker."""
    parts_in_metrics: int = Field(default=500, ge=0, le=10_000)
    """How many parts have series of their own."""


def read_token(variable: str) -> str | None:
    token = read_secret(variable)
    if token and not all("!" <= character <= "~" for character in token):
        raise Refusal(f"{variable} may hold only ASCII letters, digits and punctuation, with no spaces.")
    return token
