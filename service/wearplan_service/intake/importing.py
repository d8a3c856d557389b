"""The one driver that compares files with the store and stores them, for the page, HTTP and `wearplan send`.

An import is first written down whole, as unfinished. The store is then made to agree with it, in steps that
can be repeated, so any worker can finish it after a crash. This runs in a process of its own, and reaches the
store only through the methods of `Host`.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

from pydantic import BaseModel

from wearplan_service.errors import Refusal
from wearplan_service.intake import preview
from wearplan_service.intake.adoption import adopt_spellings
from wearplan_service.intake.comparison import Comparison, compare
from wearplan_service.intake.contents import FROM_STORE, Batch, Contents, Found, ReadFile, Terms, is_digest
from wearplan_service.intake.finding import (
    date_counts,
    drop_known_units,
    found_events,
    found_terms,
    note_outdated,
)
from wearplan_service.intake.history import Record, record_of
from wearplan_service.intake.proposing import proposal, to_replace
from wearplan_service.intake.reconciling import differing, event_corrections, set_by_hand, term_patches
from wearplan_service.intake.series import Series
from wearplan_service.intake.stored import Stored
from wearplan_service.messages.events import Event
from wearplan_service.messages.imports import Import, ImportOptions, Outcome
from wearplan_service.planning.readings import from_states
from wearplan_service.settings import Settings
from wearplan_service.store.state.imports import Page, StoredImport, cut

Model = TypeVar("Model", bound=BaseModel)
Item = TypeVar("Item")

_BATCH = 2000
_ASSETS_A_LOOKUP = 200


class Importer:
    """It serves one request. `ask` calls a method of `Host` by its name."""

    def __init__(self, ask: Callable[..., Any], settings: Settings) -> None:
        self.ask, self.settings = ask, settings
        self.heads: list[StoredImport] = ask("imports")
        self._contents: dict[str, Contents] = {}
        self._found: dict[str, Found] = {}
        self._pages: dict[str, bytes] = {}
        self._events: set[Event] = set()
        """All that is stored on the assets, and with the ids, that have been looked up."""
        self._assets: set[str] = set()

    def store(self, batch: Batch) -> Outcome:
        """Raises `Refusal` if nothing can be stored."""
        files, options = batch.files, batch.options
        if not options.check:
            self.finish()
        proposed = proposal(files[0], Series.of(self.heads), self._contents_of, self.settings)
        if options.replaces == "proposed":
            options.replaces = proposed.replaces if proposed else None
            options.since = proposed.since if proposed else None
        # A request that is repeated, as its answer was lost, is only counted.
        is_repeat = any(head.id == files[0].head.id for head in self.heads)
        heads = [] if is_repeat else self._new_heads(files, options)
        self.ask("progress", "Comparing with the stored events")
        present = self._record(Series.of(self.heads))
        for file in files:
            self._look_up(file.mentioned, file.contents.other_orders, dict(file.contents.undone_jobs))
        replaces = any(head.replaces for head in heads)
        outcome, ids = self._compare(files, options, present, by_date=options.amend or not replaces)
        outcome.proposal = proposed

        self.heads += heads
        before, after = self._records(heads)
        ids |= differing(before, after)
        corrections, patches = self._changes(before, after, ids, outcome)
        if fault := self.ask("check_terms", patches):
            raise Refusal(fault)
        if replaces:
            preview.count_replacement(outcome, self._events, corrections, self.settings)
        outcome.warnings += preview.unmatched_terms(before, after)
        if not options.check:
            self._write_down(zip(heads, files, strict=False))
            self._apply(heads, corrections, patches, outcome)
        outcome.imports = self._listed({file.head.id for file in files})
        return outcome

    def undo(self, import_id: str, check: bool) -> Outcome:
        head = next(head for head in self.heads if head.id == import_id)
        if not check and any(other.state == "unfinished" for other in self.heads if other is not head):
            self.finish()
        outcome = Outcome(stored=not check)
        if head.state != "undone":
            was_cut_off = head.state == "unfinished"
            head.undo, head.state = True, "unfinished"
            outcome = self._finish([head], check=check, was_cut_off=was_cut_off)
        outcome.imports = self._listed({import_id})
        return outcome

    def finish(self) -> Outcome:
        """Finishes what a crash left unfinished."""
        unfinished = [head for head in self.heads if head.state == "unfinished"]
        return self._finish(unfinished, check=False, was_cut_off=True) if unfinished else Outcome()

    def _finish(self, heads: list[StoredImport], *, check: bool, was_cut_off: bool) -> Outcome:
        before, after = self._records(heads)
        ids, outcome = differing(before, after), Outcome()
        if not check:
            self.ask("begin", heads)
        if was_cut_off and not check:
            # A crash may have left an event filed by its id, but not yet in its log or on Kafka.
            self._look_up(_versions(ids, before, after))
            self._send("record", [event for event in self._events if event.id in ids or event.target])
            self._events, self._assets = set(), set()
        corrections, patches = self._changes(before, after, ids, outcome)
        preview.count_undo(outcome, self._events, corrections, self.settings)
        if not check:
            self._apply(heads, corrections, patches, outcome)
        return outcome

    def _new_heads(self, files: Sequence[ReadFile], options: ImportOptions) -> list[StoredImport]:
        """Each is later than all before it, whatever this worker's clock says."""
        start = max([datetime.now(UTC), *(head.time for head in self.heads)])
        listed, heads = Series.of(self.heads).listed(), []
        for number, file in enumerate(files, 1):
            replaces = to_replace(file.head, options.replaces, listed)
            chosen = options.model_dump(include={"retract", "by"}) | {
                "time": start + timedelta(microseconds=number),
                "state": "unfinished",
                "batch": files[0].head.id,
                "replaces": replaces,
                # With no import to replace, its rows still win over those that were stored without one.
                "amend": options.amend or bool(options.replaces and not replaces),
                "from": options.since if replaces else None,
            }
            heads.append(StoredImport.model_validate(file.head.model_dump() | chosen))
        return heads

    def _compare(
        self, files: Sequence[ReadFile], options: ImportOptions, present: Record, *, by_date: bool
    ) -> tuple[Outcome, set[str]]:
        """Notes what each file finds in the store. Returns the report, and the ids of the files' rows."""
        stored, outcome, ids = Stored(self._events), Outcome(), set[str]()
        edited = set_by_hand(self._events, stored, present)
        outside = {name: event for name, event in stored.in_force.items() if name not in present.events}
        held = present.events | outside | ({} if options.replaces and not options.amend else edited)
        terms = self.ask("terms", [part for file in files for part in file.contents.terms])
        lists = (self._contents_of(head).terms for head in self.heads if head.terms and not head.undo)
        earlier_lists = [terms, *lists] if terms else []
        for file in files:
            adopt_spellings(file, stored.in_force.values())
            drop_known_units(file, stored.in_force.values())
        spared = {event.id for file in files if len(files) > 1 for event in file.contents.events}
        comparisons: list[Comparison] = []
        for file in files:
            note_outdated(file, held)
            outcome.notes += date_counts(file.contents.terms, earlier_lists)
            comparisons.append(comparison := compare(file.contents, held, spared=spared, by_date=by_date))
            found = found_events(comparison, outside | (edited if options.amend else {}), present, options)
            found.terms = found_terms(file.contents.terms, present.terms, terms, amend=options.amend)
            self._contents[file.head.id], self._found[file.head.id] = file.contents, found
            ids.update(comparison.repeated)
        preview.count_files(outcome, files, comparisons, stored, self.settings)
        outcome.notes += preview.kept_edits(files, edited, options)
        outcome.warnings += preview.warnings(files, comparisons, stored, self.ask("has_events"))
        return outcome, ids

    def _records(self, changing: Collection[StoredImport]) -> tuple[Record, Record]:
        """The record before these imports were made or undone, and after."""
        undone = {head.id for head in self.heads if head.undo}
        before = Series(self.heads, undone ^ {head.id for head in changing})
        return self._record(before), self._record(Series(self.heads, undone))

    def _record(self, series: Series) -> Record:
        return record_of(series, self._contents_of, self._found_by)

    def _changes(
        self, before: Record, after: Record, ids: set[str], outcome: Outcome
    ) -> tuple[list[Event], Terms]:
        self._look_up(_versions(ids, before, after))
        corrections, same_jobs = event_corrections(before, after, ids, self._events, self.settings)
        terms = self.ask("terms", sorted(before.terms.keys() | after.terms.keys()))
        patches = term_patches(before.terms, after.terms, terms)
        outcome.parts = preview.part_changes(self._events, corrections, self.settings)
        outcome.term_changes = preview.term_changes(patches, terms)
        outcome.notes += preview.same_jobs(same_jobs, self.settings)
        return corrections, patches

    def _write_down(self, files: Iterable[tuple[StoredImport, ReadFile]]) -> None:
        self.ask("progress", "Keeping a copy of the rows")
        heads = []
        for head, file in files:
            head.contents, head.found = self._save(file.contents), self._save(self._found[head.id])
            for states in _pages(file.readings, 100):
                self.ask("add_readings", head.id, from_states(states))
            heads.append(head)
        self.ask("begin", heads)

    def _apply(
        self, heads: Sequence[StoredImport], corrections: list[Event], patches: Terms, outcome: Outcome
    ) -> None:
        standing = [self._contents_of(head) for head in heads if not head.undo]
        named: Terms = {part: {} for contents in standing for part in contents.terms}
        if heads and (patches or named):
            via = f"undo of {heads[0].name}" if heads[0].undo else max(heads, key=lambda one: one.terms).name
            outcome.receipts = self.ask("change_terms", named | patches, via, heads[0].by)
        self._send("correct", corrections)
        messages = [event for contents in standing for (event,) in contents.messages]
        preview.count_rejected(outcome, self._send("record", messages))
        ends = Series.of(self.heads).ends
        for head in filter(lambda head: head.readings, self.heads):
            self.ask("count_readings", head.id, ends[head.id])
        for head in heads:
            head.state = "undone" if head.undo else "stored"
        self.ask("end", heads)
        outcome.stored = True

    def _send(self, method: str, events: list[Event]) -> list[Event]:
        """Returns those that were rejected."""
        rejected = []
        for number, page in enumerate(_pages(events, _BATCH)):
            self.ask("progress", f"Storing: {number * _BATCH:,} of {len(events):,} events")
            rejected += self.ask(method, page)
        return rejected

    def _look_up(self, events: list[Event], orders: Iterable[str] = (), others: Iterable[str] = ()) -> None:
        """Fetches all that is stored under these ids and orders, and on these assets and others."""
        assets, ids = {event.position.asset for event in events}.union(others), {event.id for event in events}
        ids.update(orders)
        for page in _pages(sorted(assets - self._assets - {""}), _ASSETS_A_LOOKUP):
            self._events.update(self.ask("stored", [], page))
        self._assets |= assets
        unseen = [name for name in ids - {event.id for event in self._events} if not is_digest(name)]
        for page in _pages(unseen, _BATCH):
            self._events.update(self.ask("stored", page, []))

    def _listed(self, ids: set[str]) -> list[Import]:
        return [shown for shown in Series.of(self.heads).listed() if shown.id in ids]

    def _contents_of(self, head: StoredImport) -> Contents:
        if head.id not in self._contents:
            self._contents[head.id] = self._load(head, head.contents, Contents)
        return self._contents[head.id]

    def _found_by(self, head: StoredImport) -> Found:
        if head.id not in self._found:
            self._found[head.id] = self._load(head, head.found, Found)
        return self._found[head.id]

    def _load(self, head: StoredImport, digests: list[str], model: type[Model]) -> Model:
        for digest in set(digests) - self._pages.keys():
            if not (page := self.ask("page", digest)):
                cure = "If an export was being restored, send it again."
                raise Refusal(f"The store lacks some rows of the import {head.id}, {head.name}. {cure}")
            self._pages[digest] = page.unpacked()
        return model.model_validate_json(b"".join(map(self._pages.__getitem__, digests)), context=FROM_STORE)

    def _save(self, model: BaseModel) -> list[str]:
        digests = []
        for digest, text in cut(model.model_dump_json(indent=0).encode()):
            digests.append(digest)
            if digest not in self._pages:
                self.ask("save_page", digest, Page.of(text))
        return digests


def _versions(ids: Iterable[str], *records: Record) -> list[Event]:
    return [record.events[name] for name in ids for record in records if name in record.events]


def _pages(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))
