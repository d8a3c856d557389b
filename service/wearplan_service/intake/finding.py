"""Notes what a new import finds in the store, so that undoing it can put that back."""

from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime

from wearplan_service.compat.first_release import as_first_released, outdated_digests
from wearplan_service.intake.comparison import Comparison
from wearplan_service.intake.contents import Found, ReadFile, Row, Terms, is_digest
from wearplan_service.intake.history import Record
from wearplan_service.intake.reconciling import term_groups, values
from wearplan_service.messages.events import Event
from wearplan_service.messages.imports import ImportOptions


def note_outdated(file: ReadFile, held: Mapping[str, Event]) -> None:
    """Tells the file's contents which held events are its rows, as an earlier release read them."""
    events = file.contents.events
    given = set(events) if held else set()
    if others := [event for event in held.values() if event not in given]:
        digests = outdated_digests(events, [event for (event,) in file.as_first_read], file.zone)
        ids = {event.id for event in events}
        file.contents.outdated = sorted(
            event.id
            for event in (others if digests else ())
            if (event.id in ids or is_digest(event.id)) and as_first_released(event).digest in digests
        )


def found_events(
    comparison: Comparison, outside: Mapping[str, Event], present: Record, options: ImportOptions
) -> Found:
    """Those of the events from `outside` the imports that the file repeats, changes or takes back."""
    touched = [
        *comparison.repeated,
        *(change.held.id for change in (*comparison.reread, *comparison.changed)),
    ]
    touched += [event.id for event in comparison.missing * options.retract]
    adopted = [
        name
        for name in touched
        if (name in outside or name in present.found) and name not in present.adopted
        if comparison.is_same_log or not is_digest(name)
    ]
    events: list[Row] = [(outside[name]._replace(version=0),) for name in touched if name in outside]
    return Found.model_construct(events=events, adopted=adopted)


def found_terms(given: Terms, imported: Terms, stored: Terms, *, amend: bool) -> Terms:
    """The stored terms that no import set, and that the file is about to change."""
    found: Terms = {}
    for part, terms in given.items():
        earlier, present = imported.get(part, {}), stored.get(part, {})
        for keys in term_groups(terms):
            is_news = amend or values(terms, keys) != values(earlier, keys)
            if is_news and values(present, keys) != values(earlier, keys):
                found.setdefault(part, {}).update(values(present, keys))
    return found


def date_counts(terms: Terms, earlier_lists: Iterable[Terms]) -> list[str]:
    """Gives each count of stock its time. A list that was loaded before keeps the times that it had then.

    Returns a note if it did.
    """
    undated = {
        part: given for part, given in terms.items() if "on_hand" in given and "counted_at" not in given
    }
    times = dict.fromkeys(undated, datetime.now(UTC).isoformat())
    notes = []
    for earlier in earlier_lists if undated else ():
        folded = {part.casefold(): given for part, given in earlier.items() if given.get("counted_at")}
        counts = {part: folded.get(part.casefold(), {}) for part in undated}
        if all(counts[part].get("on_hand") == given["on_hand"] for part, given in undated.items()):
            times = {part: count["counted_at"] for part, count in counts.items()}
            notes = [
                f"These counts are those of {max(times.values())[:10]}, and keep that date. "
                "If you counted again, add a column `counted_at`."
            ]
    for part, given in terms.items():
        if time := given.get("counted_at") or times.get(part):
            given["counted_at"] = time.replace("+00:00", "Z")  # as the store writes it
    return notes


def drop_known_units(file: ReadFile, stored: Collection[Event]) -> None:
    """Readings stand for a unit only where the store has no other word of its part on that asset."""
    for sheet in filter(lambda sheet: sheet.of_readings, file.contents.sheets):
        read = {event.position for event in sheet.events}
        known = {
            event.position[:2] for event in stored if event.type != "running" or event.position not in read
        }
        rows = (tuple(event for event in row if event.position[:2] not in known) for row in sheet.rows)
        sheet.rows = list(filter(None, rows))
