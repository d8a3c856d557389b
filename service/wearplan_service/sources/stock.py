"""Sets the parts' stock from a source's.

Only a figure that has changed there is a new count. In between, the stock falls with each job.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

from wearplan_service.connectors.errors import expecting_known_form
from wearplan_service.connectors.history import History
from wearplan_service.engine.service import Service
from wearplan_service.sources.copy import Copy

_JOBS = "jobs"  # kept beside a part's figures: the completed jobs that its items were issued to


async def pull_stock(service: Service, history: History, copy: Copy, parts: Iterable[str]) -> None:
    settings = service.settings
    items = {name: part for part in {*parts, *settings.parts} for name in (part, *settings.of(part).aliases)}
    with expecting_known_form():
        found = await history.stock(items) if items else {}

    figures: dict[str, Counter[str]] = defaultdict(Counter)
    for item, stock in found.items():
        amounts = {key: max(int(amount), 0) for key, amount in stock._asdict().items() if amount is not None}
        figures[items[item]].update(amounts | {_JOBS: copy.issued[item.upper()]})
    patches = {part: _patch(copy.place.stock.get(part, {}), new) for part, new in figures.items()}
    if changed := {part: patch for part, patch in patches.items() if patch}:
        await service.terms.change(changed, via=copy.options.name)
        copy.place.stock |= {part: dict(figures[part]) for part in changed}
        await copy.save_place()


def _patch(old: dict[str, int], new: dict[str, int]) -> dict[str, int]:
    """The terms to set. A job's spare left the system's stock when it was issued, so must not fall again."""
    patch = {key: amount for key, amount in new.items() if key != _JOBS and amount != old.get(key)}
    return patch | {"on_hand": new["on_hand"]} if new[_JOBS] != old.get(_JOBS, 0) else patch
