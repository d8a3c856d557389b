"""Says what storing a file, or undoing an import, changes, and warns of a file that looks wrong."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from wearplan.wording.quantities import counted
from wearplan_service.files.fields.header_row import listed
from wearplan_service.intake.comparison import Comparison
from wearplan_service.intake.contents import ReadFile, Terms
from wearplan_service.intake.history import Record
from wearplan_service.intake.stored import Stored
from wearplan_service.messages.events import FAILURES, Event, Position
from wearplan_service.messages.imports import ImportOptions, Outcome, PartChange
from wearplan_service.planning.ageing import resolved
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.same_job import JOBS
from wearplan_service.settings import Settings
from wearplan_service.times import YEAR, to_moment

GONE = "No longer there: "

_MOST_SHOWN = 20
_NEARLY_ALL = 0.8
_STRAY_GAP = 5 * YEAR
_STRAY_INSTALLATION_GAP = 50 * YEAR


def count_files(
    outcome: Outcome,
    files: Sequence[ReadFile],
    comparisons: Sequence[Comparison],
    stored: Stored,
    settings: Settings,
) -> None:
    counts = outcome.events
    for file, comparison in zip(files, comparisons, strict=True):
        messages = [event for (event,) in file.contents.messages]
        new = [event for event in comparison.new if not stored.is_retracted_by_hand(event.id)]
        new += [event for event in messages if event not in stored.events]
        counts.new += len(new)
        counts.repeated += len(comparison.repeated) + len(comparison.new) + len(messages) - len(new)
        counts.repeated += sum(bool(change.given) for change in comparison.reread)
        counts.changed += len(comparison.changed)
        counts.missing += len(comparison.missing)
        counts.sample += [event.as_message() for event in (new or file.contents.events or messages)[:5]]
        origins = _origins(file) if comparison.changed else {}
        for old, (given, *_) in comparison.changed[:_MOST_SHOWN]:
            origin = origins.get(given._replace(id=""), file.head.name)
            counts.changes.append(f"{origin} (id {old.id}): {_differences(old, given, settings)}")
        counts.changes += [GONE + _described(event, settings) for event in comparison.missing[:_MOST_SHOWN]]
        if comparison.reread:
            events = counted(len(comparison.reread), "stored event")
            outcome.notes.append(f"{events} brought up to date with how the rows are read now.")


def count_replacement(
    outcome: Outcome, events: Collection[Event], corrections: list[Event], settings: Settings
) -> None:
    """Missing are just those events that go."""
    before, after = Stored(events).in_force, Stored([*events, *corrections]).in_force
    gone = [event for name, event in before.items() if name not in after]
    outcome.events.missing = len(gone)
    outcome.events.changes = [line for line in outcome.events.changes if not line.startswith(GONE)]
    gone.sort(key=lambda event: (event.time, event.id))
    outcome.events.changes += [GONE + _described(event, settings) for event in gone[:_MOST_SHOWN]]


def count_undo(
    outcome: Outcome, events: Collection[Event], corrections: list[Event], settings: Settings
) -> None:
    before, after = Stored(events).in_force, Stored([*events, *corrections]).in_force
    back = [event for name, event in after.items() if name not in before]
    changed = [(before[name], event) for name, event in after.items() if event != before.get(name, event)]
    counts = outcome.events
    counts.new, counts.changed = len(back), len(changed)
    counts.changes += [f"{old.id}: {_differences(old, new, settings)}" for old, new in changed[:_MOST_SHOWN]]
    if back:
        outcome.notes.append(f"Back in force: {counted(len(back), 'event')}.")
    count_replacement(outcome, events, corrections, settings)


def count_rejected(outcome: Outcome, rejected: Sequence[Event]) -> None:
    outcome.events.new -= len(rejected)
    outcome.events.rejected = len(rejected)
    if rejected:
        ids = listed([event.id for event in rejected])
        outcome.notes.append(f"These ids already name events with other content: {ids}.")


def part_changes(events: Collection[Event], corrections: list[Event], settings: Settings) -> list[PartChange]:
    """The parts on which anything changes, with those whose counts change most first."""
    before, after = set(in_force(events)), set(in_force([*events, *corrections]))
    parts = {
        resolved(event.position, settings).part for event in before ^ after if not event.is_plain_reading
    }
    old, new = _job_counts(before, settings), _job_counts(after, settings)
    changes = [
        PartChange(
            part=part, failures=(old[part, True], new[part, True]), swaps=(old[part, False], new[part, False])
        )
        for part in sorted(parts)
    ]
    return sorted(changes, key=lambda change: -abs(change.failures[1] - change.failures[0]))


def _job_counts(events: Collection[Event], settings: Settings) -> Counter[tuple[str, bool]]:
    """By part, and by whether the job was a failure."""
    failed: dict[tuple[Position, float], bool] = {}
    for event in events:
        if event.type in JOBS:
            job = resolved(event.position, settings), event.time
            failed[job] = event.type in FAILURES or failed.get(job, False)
    return Counter((position.part, is_failure) for (position, _), is_failure in failed.items())


def term_changes(patches: Terms, stored: Terms) -> list[str]:
    def shown(value: object) -> str:
        return "not set" if value is None else f"{value:,.10g}" if isinstance(value, float) else str(value)

    lines = [
        f"{part}: {key} was {shown(stored[part].get(key))} and is now {shown(value)}"
        for part, patch in patches.items()
        for key, value in patch.items()
        if key != "counted_at"
    ]
    return (
        lines
        if len(lines) <= _MOST_SHOWN
        else [*lines[:_MOST_SHOWN], f"and {len(lines) - _MOST_SHOWN:,} more"]
    )


def same_jobs(rows: Sequence[Event], settings: Settings) -> Iterator[str]:
    if jobs := [row for row in rows if row.type in JOBS]:
        count, example = counted(len(jobs), "job"), _described(jobs[0], settings)
        yield f"Counted once, as also recorded another way within a day: {count}, such as {example}."


def kept_edits(
    files: Sequence[ReadFile], edited: Mapping[str, Event], options: ImportOptions
) -> Iterator[str]:
    ids = [event.id for file in files if edited for event in file.contents.events if event.id in edited]
    if ids and not options.amend:
        yield f"Corrected by hand, and left so: {listed(ids)}."


def warnings(
    files: Sequence[ReadFile], comparisons: Sequence[Comparison], stored: Stored, has_events: bool
) -> Iterator[str]:
    known = {event.position.asset for event in stored.in_force.values()}
    for file, comparison in zip(files, comparisons, strict=True):
        name, events = file.head.name, file.contents.events
        assets = {event.position.asset for event in events}
        if has_events and (unknown := sorted(assets - known)) and len(unknown) >= _NEARLY_ALL * len(assets):
            yield (
                f"{name} names {counted(len(assets), 'asset')}, and the service has no record of "
                f"{len(unknown):,} of them: {listed(unknown)}. Is it another plant's file?"
            )
        changes = [(old, given[0]) for old, given in comparison.changed]
        if moved := [(old, new) for old, new in changes if old.position.asset != new.position.asset]:
            old, new = moved[0]
            yield (
                f"{name} has {counted(len(moved), 'order number')} stored for other assets. For example, "
                f"{old.id} is stored for {old.position.asset}, and here is for {new.position.asset}. "
                "If this is another plant's file, read it without its order numbers."
            )
        if far := strays(events):
            origin = _origins(file)[far[0]._replace(id="")]
            others = f", and so are {len(far) - 1:,} more" if len(far) > 1 else ""
            yield f"{origin} is dated {to_moment(far[0].time):%Y-%m-%d}, far outside the other dates{others}."
        if messages := file.contents.messages:
            yield (
                f"{name} has {counted(len(messages), 'event')} with a version, a source or a retraction. "
                "Undoing the import does not take those back."
            )


def unmatched_terms(before: Record, after: Record) -> Iterator[str]:
    """A list that came before the first log could not be asked which of its items are which parts."""
    parts = {event.position.part for event in after.events.values()}
    if parts and not before.events and (items := sorted(before.terms.keys() & after.terms.keys() - parts)):
        yield f"Terms are stored for {listed(items)}, which match no part. Add their list again."


def strays(events: Sequence[Event]) -> list[Event]:
    """The few events that lie further from the rest than those lie from each other, and years at least."""
    times = sorted(event.time for event in events if event.type != "installed")
    if len(times) < 5:
        return []
    few = max(min(3, (len(times) - 1) // 4), len(times) // 100)
    first, last = times[few], times[-1 - few]
    gap = max(_STRAY_GAP, last - first)
    return [
        event
        for event in events
        if event.time > last + gap
        or event.time < first - max(gap, _STRAY_INSTALLATION_GAP * (event.type == "installed"))
    ]


def _origins(file: ReadFile) -> dict[Event, str]:
    """The row of each of the file's events, whose id is left blank."""
    return {
        event._replace(id=""): f"{name} row {number}"
        for sheet, (name, numbers) in zip(file.contents.sheets, file.row_numbers, strict=False)
        for row, number in zip(sheet.rows, numbers, strict=False)
        for event in row
    }


def _shown(event: Event, settings: Settings) -> dict[str, object]:
    time = to_moment(event.time).astimezone(settings.timezone).replace(tzinfo=None)
    return event.as_message() | {"time": time.isoformat(" ", "seconds").removesuffix(" 00:00:00")}


def _described(event: Event, settings: Settings) -> str:
    shown = _shown(event, settings)
    place = f"{shown['part']} on {shown['asset']}" if "part" in shown else shown["asset"]
    return f"{place}: {shown['type']} on {shown['time']} (id {shown['id']})"


def _differences(stored: Event, given: Event, settings: Settings) -> str:
    old, new = _shown(stored, settings), _shown(given, settings)
    return "; ".join(
        f"{name} was {old.get(name, 'empty')} and is now {new.get(name, 'empty')}"
        for name in old | new
        if name not in ("id", "version") and old.get(name) != new.get(name)
    )
