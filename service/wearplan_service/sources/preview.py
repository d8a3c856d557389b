"""Reads a source without a service, so that `check` and `init` can show it before anything is stored."""

import asyncio
import time

from wearplan_service.connectors import history_type
from wearplan_service.connectors.errors import Refused, Unavailable
from wearplan_service.connectors.http import connect
from wearplan_service.errors import Refusal
from wearplan_service.files.formats.supplied import Rows
from wearplan_service.settings import Settings
from wearplan_service.settings.sources import SourceSettings
from wearplan_service.sources.copy import Copy
from wearplan_service.sources.mapping import more_fields
from wearplan_service.sources.tables import source_tables


def supplied(settings: Settings, name: str | None = None) -> list[Rows]:
    """The tables of the source with this name, or of all sources."""
    chosen = [options for options in settings.sources if name in (None, options.name)]
    if not chosen:
        known = ", ".join(options.name for options in settings.sources)
        raise Refusal(
            f"The settings have no source named {name}. They have: {known}."
            if known
            else "The settings have no [[sources]]. Give a file that has one, with --config."
        )
    copies = [asyncio.run(_read(options)) for options in chosen]
    return [table.rows for copy in copies for table in source_tables(copy, settings, time.time())]


async def _read(options: SourceSettings) -> Copy:
    copy = Copy(options)
    async with connect(options) as connection:
        try:
            await copy.read_changes(history_type(options)(connection, more_fields(options)))
        except (Refused, Unavailable) as fault:
            raise Refusal(f"Cannot read {options.name}: {fault}.") from None
    if not copy.equipment:
        raise Refusal(f"{options.name} shows no equipment. Check that the key's user may see it.")
    return copy
