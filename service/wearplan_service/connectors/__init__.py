"""The work-order systems that wearplan talks to.

A system can be a destination, which takes wearplan's orders, and a source, whose history is pulled.
To add one, write its module or folder here, list it in `_SYSTEMS`, and add its name to `SystemKind`.
For a source, add it to `SourceSettings.kind`.
"""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NamedTuple

from wearplan_service.connectors.destination import Destination
from wearplan_service.connectors.history import History
from wearplan_service.connectors.http import Connection, connect
from wearplan_service.connectors.local import LocalDestination
from wearplan_service.connectors.maximo import MaximoDestination, MaximoHistory
from wearplan_service.connectors.odoo import OdooDestination, OdooHistory
from wearplan_service.connectors.webhook import Webhook
from wearplan_service.settings.systems import SystemKind, SystemSettings


class _System(NamedTuple):
    destination: Callable[[Connection], Destination]
    history: type[History] | None = None


_SYSTEMS: dict[SystemKind, _System] = {
    "webhook": _System(Webhook),
    "odoo": _System(OdooDestination, OdooHistory),
    "maximo": _System(MaximoDestination, MaximoHistory),
}


@asynccontextmanager
async def open_destination(options: SystemSettings) -> AsyncIterator[Destination]:
    if options.kind == "local":
        yield LocalDestination()
    else:
        async with connect(options) as connection:
            yield _SYSTEMS[options.kind].destination(connection)


def history_type(options: SystemSettings) -> type[History]:
    history = _SYSTEMS[options.kind].history
    assert history, "the settings allow only such kinds as sources"
    return history
