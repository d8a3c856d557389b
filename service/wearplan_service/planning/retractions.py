"""Works out which events count, once newer versions and retractions are applied."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from wearplan_service.messages.events import Event, EventKey


def in_force(events: Collection[Event]) -> list[Event]:
    """The events as if the outdated and the retracted ones had never come. Retractions are left out too."""
    named = {event.target or event.id for event in events if event.target or event.version}
    if not named:
        return list(events)
    namesakes: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        if event.target or event.id in named:
            namesakes[event.id].append(event)

    outdated = {event.key for same in namesakes.values() for event in _outdated(same)}
    retractions: dict[EventKey, set[EventKey]] = defaultdict(set)
    for same in namesakes.values():
        for event in same:
            if event.target and not is_placeholder(event) and event.key not in outdated:
                for target in _targets(event, namesakes.get(event.target, ())):
                    retractions[target.key].add(event.key)

    void = outdated | _retracted(retractions)
    return [event for event in events if not event.target and not (event.id in named and event.key in void)]


def placeholder(event: Event) -> Event:
    """Stands in one position's log for an event of the same id at another, which may outdate it."""
    return Event(
        time=0.0,
        id=event.id,
        type="retracted",
        position=event.position,
        target=event.id,
        version=event.version,
        source=event.source,
    )


def is_placeholder(event: Event) -> bool:
    """No message can name itself as its target."""
    return event.target == event.id


def _outdated(namesakes: list[Event]) -> list[Event]:
    """Those with a newer version. An event with no source is taken to share every source."""
    newest: dict[str | None, int] = {}
    for event in namesakes:
        newest[event.source] = max(event.version, newest.get(event.source, 0))
    of_any, of_none = max(newest.values()), newest.get(None, 0)
    return [
        event
        for event in namesakes
        if event.version < (max(newest[event.source], of_none) if event.source else of_any)
    ]


def _targets(retraction: Event, namesakes: Collection[Event]) -> Iterable[Event]:
    """Of the events with the target's id: those from the retraction's source, else from none, else all."""
    sources = {event.source for event in namesakes}
    if retraction.source in sources or None in sources:
        meant = retraction.source if retraction.source in sources else None
        newer = max(event.version for event in namesakes if event.source == meant)
        return [
            event
            for event in namesakes
            if event.source == meant or (None in (meant, event.source) and event.version > newer)
        ]
    return namesakes


def _retracted(retractions: dict[EventKey, set[EventKey]]) -> set[EventKey]:
    """An event is retracted if one of its retractions is not. Retractions in a circle have no effect."""
    targets: dict[EventKey, list[EventKey]] = defaultdict(list)
    for target, keys in retractions.items():
        for key in keys:
            targets[key].append(target)

    undecided = {target: len(keys) for target, keys in retractions.items()}
    effective = [key for key in targets if key not in retractions]
    retracted: set[EventKey] = set()
    while effective:
        for target in targets[effective.pop()]:
            if target not in retracted:
                retracted.add(target)
                for spared in targets[target]:
                    undecided[spared] -= 1
                    if not undecided[spared]:
                        effective.append(spared)
    return retracted
