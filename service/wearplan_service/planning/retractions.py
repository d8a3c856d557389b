"""Takes back mistaken events."""

from collections import defaultdict
from collections.abc import Collection

from wearplan_service.messages.events import Event


def in_force(events: Collection[Event]) -> list[Event]:
    """The events as if the retracted ones had never come. A retraction can itself be retracted."""
    retractions: dict[str, list[str]] = defaultdict(list)
    for event in events:
        if event.target:
            retractions[event.target].append(event.id)
    return [
        event
        for event in events
        if not event.target and not (event.id in retractions and _is_retracted(event.id, retractions))
    ]


def _is_retracted(root: str, retractions: dict[str, list[str]]) -> bool:
    # A retraction has one target, so those that lead back to an ordinary event form a tree.
    tree = [root]
    for name in tree:
        tree.extend(retractions.get(name, ()))
    retracted: set[str] = set()
    for name in reversed(tree):
        if not retracted.issuperset(retractions.get(name, ())):
            retracted.add(name)
    return root in retracted
