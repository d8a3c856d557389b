"""Sets the parts' stock from a source's."""

from collections.abc import Iterable

from wearplan_service.engine.service import Service
from wearplan_service.orders.systems.errors import expecting_known_form
from wearplan_service.orders.systems.history import History
from wearplan_service.sources.copy import Copy


async def pull_stock(service: Service, history: History, copy: Copy, parts: Iterable[str]) -> None:
    """Only a figure that has changed there is a new count. In between, the stock falls with each job."""
    settings = service.settings
    items = {name: part for part in {*parts, *settings.parts} for name in (part, *settings.of(part).aliases)}
    with expecting_known_form():
        found = await history.stock(items) if items else {}

    counts: dict[str, dict[str, int]] = {}
    for item, stock in found.items():
        terms = counts.setdefault(items[item], {})
        for key, amount in stock._asdict().items():
            if amount is not None:
                terms[key] = terms.get(key, 0) + max(int(amount), 0)
    differences = {
        part: dict(sorted(terms.items() - copy.place.stock.get(part, {}).items())) for part, terms in counts.items()
    }
    if changed := {part: terms for part, terms in differences.items() if terms}:
        await service.terms.change(changed, via=copy.options.name)
        copy.place.stock |= counts
        await copy.save_place()
