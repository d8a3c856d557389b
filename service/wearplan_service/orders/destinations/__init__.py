"""The systems that take work orders."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import httpx

from wearplan_service.errors import Refusal
from wearplan_service.orders.destinations.base import Destination
from wearplan_service.orders.destinations.line import Line
from wearplan_service.orders.destinations.maximo import Maximo
from wearplan_service.orders.destinations.odoo import Odoo
from wearplan_service.orders.destinations.webhook import Webhook
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.settings.secrets import read_secret

_KINDS: dict[str, Callable[[Line, OrderSettings, str], Destination]] = {
    "webhook": Webhook,
    "odoo": Odoo,
    "maximo": Maximo,
}


@asynccontextmanager
async def connect(terms: OrderSettings) -> AsyncIterator[Destination]:
    variable = terms.secret_env
    if not (secret := (read_secret(variable) or "").strip()):
        raise Refusal(f"The work orders for {terms.name} need a secret. Set {variable} or {variable}_FILE.")
    if not (secret.isascii() and secret.isprintable()):
        raise Refusal(f"The secret in {variable} must be one line of ASCII.")
    async with httpx.AsyncClient(timeout=None, headers={"User-Agent": "wearplan"}) as client:
        yield _KINDS[terms.kind](Line(client, terms.timeout_seconds, secret), terms, secret)
