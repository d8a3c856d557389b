"""The service's side of an import: it runs the work in a second process, and finishes what a crash left."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import suppress
from typing import Any

from wearplan_service.engine.second_process import SecondProcess, call_host
from wearplan_service.engine.service import Service
from wearplan_service.engine.term_changes import Sent, changes_for
from wearplan_service.intake.recording import record_corrections
from wearplan_service.messages.events import Event
from wearplan_service.messages.imports import Outcome
from wearplan_service.messages.terms import BadTerms, TermsReceipt
from wearplan_service.messages.uploads import FileMapping
from wearplan_service.planning.readings import Samples
from wearplan_service.settings import Settings
from wearplan_service.store.readings import samples
from wearplan_service.store.recording.lookup import asset_names, part_names, stored_events
from wearplan_service.store.server.leases import lease
from wearplan_service.store.state import imports, loads, shared_settings, terms
from wearplan_service.store.state.imports import Page, StoredImport
from wearplan_service.store.state.mappings import MAPPINGS

log = logging.getLogger(__name__)

Terms = dict[str, dict[str, Any]]

_LOAD = "an import"
_LOOK_EVERY = 3  # seconds
_LONGEST_IDLE = 60


class Importing:
    """One worker's imports. Of all the workers, one at a time changes them."""

    def __init__(self, service: Service) -> None:
        self._service, self._store = service, service.store
        self._turn = asyncio.Lock()  # one file at a time, since reading a large one takes much memory
        self.tasks: dict[asyncio.Task[Outcome], bool] = {}
        """Those that run or wait, each with whether it changes the store."""
        self._has_looked = False
        self._reader: SecondProcess | None = None
        """It waits a while for the next request, since each answer on the page has the file read again."""
        self._idle_since = 0.0

    async def run(self, job: str, *arguments: object, check: bool) -> AsyncIterator[str | Outcome]:
        """Gives the progress of a function of `jobs.py`, and then its outcome.

        Unless it only checks, the work goes on even if the caller goes away.
        """
        steps: asyncio.Queue[str | None] = asyncio.Queue()
        task = asyncio.create_task(self._in_turn(job, arguments, steps.put_nowait, check=check))
        self.tasks[task] = not check
        task.add_done_callback(self.tasks.pop)
        task.add_done_callback(lambda _: steps.put_nowait(None))
        try:
            while step := await steps.get():
                yield step
            yield task.result()
        finally:
            if check:
                task.cancel()

    async def finish_step(self) -> None:
        """A worker that starts, or that takes over an unfinished import, is not ready until that is whole."""
        if await self._is_unfinished():
            if not self._has_looked:
                self._report_unfinished()
            async with self._turn, lease(self._store, "imports"):
                if await self._is_unfinished():
                    self._report_unfinished()
                    if problem := (await self._in_second_process("finish", (), log.debug)).problem:
                        raise RuntimeError(problem)
                    await loads.finish(self._store, _LOAD, whole=False)
        self._has_looked = True
        self._store.health.clear("imports", "unfinished")
        if self._reader and time.monotonic() > self._idle_since + _LONGEST_IDLE:
            self._reader.close()
            self._reader = None
        await asyncio.sleep(_LOOK_EVERY)

    async def _is_unfinished(self) -> bool:
        if loads.RESTORE in (under_way := await loads.under_way(self._store)):
            return False
        is_marked = _LOAD in under_way
        return is_marked or any(head.state == "unfinished" for head in await imports.read_all(self._store))

    def _report_unfinished(self) -> None:
        cause = "An import was cut off, so the advice rests on part of a file"
        cure = "It is being finished. `wearplan imports` lists it, and can undo it."
        self._store.health.report("imports", "unfinished", cause, cure)

    async def _in_turn(
        self, job: str, arguments: Sequence[object], progress: Callable[[str], object], *, check: bool
    ) -> Outcome:
        async with self._turn:
            if check:
                return await self._in_second_process(job, arguments, progress)
            async with lease(self._store, "imports"):
                return await self._in_second_process(job, arguments, progress)

    async def _in_second_process(
        self, job: str, arguments: Sequence[object], progress: Callable[[str], object]
    ) -> Outcome:
        settings, host = self._service.settings, Host(self._service, progress)
        # No more than reading needs, so that no secret leaves this process.
        for_reading = settings.only(settings.parts).model_copy(update={"files": settings.files})
        reader, self._reader = self._reader or SecondProcess("reader"), None
        try:
            outcome = await reader.run(_run_job, job, for_reading, *arguments, host=host)
        except ChildProcessError:
            stopped = "Reading stopped early, perhaps for want of memory. The service's log has more."
            cut_off = "Storing stopped early. The service goes on with it, as the list of imports shows."
            outcome = Outcome(problem=cut_off if host.has_begun else stopped)
        except BaseException:
            reader.close()
            raise
        self._reader, self._idle_since = reader, time.monotonic()
        return outcome


def _run_job(name: str, settings: Settings, *arguments: object) -> Outcome:
    """The readers of files are imported only in the second process."""
    from wearplan_service.intake import jobs

    return jobs.run(name, call_host, settings, *arguments)


class Host:
    """All that the second process may ask of the service. It calls these methods by name."""

    def __init__(self, service: Service, progress: Callable[[str], object]) -> None:
        self._service, self._store, self._progress = service, service.store, progress
        self.has_begun = False

    async def progress(self, text: str) -> None:
        self._progress(text)

    async def names(self) -> list[tuple[str, str]]:
        assets, parts = await asset_names(self._store), await part_names(self._store)
        return [*(("asset", name) for name in assets), *(("part", name) for name in parts)]

    async def has_events(self) -> bool:
        return bool(await part_names(self._store))

    async def kept_mapping(self, key: str) -> FileMapping:
        kept = await MAPPINGS.get(self._store, key)
        return dict(kept.value["mapping"]) if kept else {}

    async def imports(self) -> list[StoredImport]:
        return await imports.read_all(self._store)

    async def page(self, digest: str) -> Page | None:
        return await imports.read_page(self._store, digest)

    async def save_page(self, digest: str, page: Page) -> None:
        await imports.save_page(self._store, digest, page)

    async def begin(self, heads: Sequence[StoredImport]) -> None:
        self.has_begun = True
        await loads.begin(self._store, _LOAD)
        for head in heads:
            await imports.save(self._store, head)

    async def end(self, heads: Sequence[StoredImport]) -> None:
        for head in heads:
            await imports.save(self._store, head)
        await loads.finish(self._store, _LOAD, whole=False)

    async def stored(self, ids: list[str], assets: list[str]) -> list[Event]:
        return await stored_events(self._store, self._service.settings, ids=ids, assets=assets)

    async def record(self, events: list[Event]) -> list[Event]:
        """Returns those that were rejected."""
        outcomes = await self._service.record(events)
        return [event for event, outcome in zip(events, outcomes, strict=True) if outcome == "rejected"]

    async def correct(self, events: list[Event]) -> list[Event]:
        await record_corrections(self._service, events)
        return []

    async def add_readings(self, import_id: str, readings: Samples) -> None:
        await samples.add_import(self._store, import_id, readings)

    async def count_readings(self, import_id: str, until: float) -> None:
        await samples.count_import(self._store, import_id, until)

    async def terms(self, parts: list[str]) -> Terms:
        return {part: stored.values for part, stored in (await terms.load(self._store, parts)).items()}

    async def check_terms(self, patches: Terms) -> str | None:
        """Why the service would refuse them, if it would."""
        _, settings = await shared_settings.current(self._store, self._service.settings)
        stored = await terms.load(self._store, patches)
        try:
            await asyncio.to_thread(
                changes_for, settings, stored, patches, Sent("check", "", time.time(), None)
            )
        except BadTerms as fault:
            return str(fault)
        return None

    async def change_terms(self, patches: Terms, via: str, by: str | None) -> list[TermsReceipt]:
        """Earlier terms may no longer fit the settings. Such a part keeps those that it has."""
        with suppress(BadTerms):
            return await self._service.terms.change(patches, via=via, by=by)
        receipts = []
        for part, patch in patches.items():
            try:
                receipts += await self._service.terms.change({part: patch}, via=via, by=by)
            except BadTerms as fault:
                log.warning("%s could not set these terms: %s", via, fault)
        return receipts
