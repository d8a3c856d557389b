"""`Service`: what one worker offers to HTTP, Kafka, sources and work orders, and its background jobs."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import suppress

from wearplan_service import counters
from wearplan_service.engine.condition import Conditions
from wearplan_service.engine.fitter import Fitter
from wearplan_service.engine.planner import Planner
from wearplan_service.engine.revisions import stored_cases
from wearplan_service.engine.scheduler import Scheduler
from wearplan_service.engine.terms import Terms
from wearplan_service.messages.envelope import rejection, unpack
from wearplan_service.messages.events import Event, Position, id_taken
from wearplan_service.messages.published import Due, Receipt, Rejection
from wearplan_service.planning.due import by_urgency, due_dates
from wearplan_service.planning.solver import PartCase
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.store.planning import batches, dues, plans
from wearplan_service.store.planning.outbox import Outbox
from wearplan_service.store.planning.units import read_units
from wearplan_service.store.recording.recorder import Outcome, Recorder
from wearplan_service.store.server.connection import Store, StoreError
from wearplan_service.store.state import shared_settings, terms

Step = Callable[[], Awaitable[object]]


class Service:
    def __init__(self, store: Store, settings: Settings) -> None:
        self.store = store
        self.settings = settings
        self.outbox = Outbox(store)
        self.scheduler = Scheduler(store, settings)
        self.planner = Planner(store, settings)
        self.fitter = Fitter(store, settings, self.planner.wake)
        self.conditions = Conditions(store, settings)
        self.terms = Terms(store, settings, self.planner.wake)
        self._recorder = Recorder(store, settings, self.planner.note_commit)

        self.jobs: dict[str, Step] = {
            "Planning": self.planner.step,
            "Planning a backlog": self.planner.backlog_step,
            "Planning large parts": self.planner.large_step,
            "Counting meter readings": self._recorder.count_step,
            "Fitting": self.fitter.step,
            "Scoring readings": self.conditions.score_step,
            "Learning from readings": self.conditions.learn_step,
            "Scheduling": self.scheduler.step,
            "Upkeep": self._upkeep,
        }
        """Steps that are repeated for as long as the service runs."""
        self.checks: dict[str, Step] = {}
        """Each raises unless that dependency is ready."""
        self.stopping = asyncio.Event()

    async def record(self, events: Sequence[Event]) -> list[Outcome]:
        """Returns once the events are durable. It is safe to repeat after any error."""
        outcomes = await self._recorder.record(events)
        # The topic is what a lost store is rebuilt from. Repeats go too: the first copy may have failed.
        await self.outbox.copy_to_kafka(
            [event for event, outcome in zip(events, outcomes, strict=True) if outcome != "rejected"]
        )
        counters.count_events(Counter(outcomes))
        self.fitter.note_events(len(outcomes))
        return outcomes

    async def record_from_kafka(self, events: Iterable[Event]) -> list[Outcome]:
        """Like `record`, for events that the topic holds already."""
        outcomes = await self._recorder.record(events)
        counters.count_events(Counter(outcomes))
        self.fitter.note_events(len(outcomes))
        return outcomes

    async def receive(self, payload: bytes, attributes: Mapping[str, str] | None = None) -> Receipt:
        """Records the good events in one message, and says what became of each."""
        left_out: list[Rejection] = []
        events, rejections = unpack(payload, self.settings.timezone, time.time(), attributes, left_out)
        outcomes = await self.record(list(events.values()))
        counters.count_events({"rejected": len(rejections)})
        rejections += [
            rejection(id_taken(event), index, event.as_message())
            for (index, event), outcome in zip(events.items(), outcomes, strict=True)
            if outcome == "rejected"
        ]
        rejections.sort(key=lambda one: one.index or 0)
        return Receipt(
            accepted=outcomes.count("accepted"),
            repeated=outcomes.count("repeated"),
            rejected=rejections,
            left_out=left_out,
        )

    async def present(self) -> float:
        """The time that plans are made as of."""
        _, settings = await shared_settings.current(self.store, self.settings)
        return await plans.present(self.store, settings)

    async def settings_in_force(self, parts: Iterable[str]) -> Settings:
        """Settings whose `of(part)` gives, for each of these parts, the store's terms over the file's."""
        return await terms.in_force(self.store, self.settings, parts)

    async def part_case(self, part: str) -> PartCase:
        """A part's case as it stands now, to draw or to solve on other terms."""
        return (await self.part_cases([part]))[0]

    async def part_cases(self, parts: Iterable[str]) -> list[PartCase]:
        """These parts' cases as the planner would solve them now, with the terms in force."""
        batch = await batches.load(self.store, self.settings, parts)
        return [one.asked for one in await asyncio.to_thread(stored_cases, batch)]

    async def assess(self, positions: Sequence[Position]) -> list[Due]:
        """Fresh figures for the units at these positions, the most urgent first."""
        names = {position.part for position in positions}
        settings, current = await self.settings_in_force(names), await plans.current(self.store, names)
        parts: dict[str, dict[Position, Unit]] = {}
        for position, unit in (await read_units(self.store, settings, current, positions)).items():
            parts.setdefault(position.part, {})[position] = unit
        as_of, published = await self.present(), await dues.published(self.store, positions)
        found = [
            due
            for part, plan in current.items()
            for due in due_dates(parts.get(part, {}), plan, settings.of(part), as_of)
        ]
        return sorted((_with_revision(due, published.get(due.place)) for due in found), key=by_urgency)

    async def settle(self) -> None:
        """Plans and schedules until nothing is left in the queues."""
        while (
            await self._recorder.count_some()
            or await self.fitter.fit_some()
            or await self.conditions.score_some()
            or await self.conditions.learn_some()
            or await self.planner.plan_some()
            or await self.planner.refresh(at_once=True)
            or await self.scheduler.schedule_some()
        ):
            pass

    async def drain(self, seconds: float) -> None:
        """Settles for at most this long, before a stop. What is left stays queued for the next worker."""
        with suppress(TimeoutError, StoreError):
            async with asyncio.timeout(seconds):
                while (
                    await self.planner.plan_some()
                    or await self.planner.refresh(at_once=True)
                    or await self.scheduler.schedule_some()
                ):
                    pass

    async def _upkeep(self) -> None:
        await asyncio.sleep(1)
        await self.outbox.trim()  # first, because on a full Redis the next step fails until this makes room
        await self.planner.refresh()  # a planner that is never idle would not get to this itself


def _with_revision(due: Due, published: Due | None) -> Due:
    """A unit whose date is published stays listed as due, under that message's revision."""
    if published is None or published.since != due.since or due.due_at is None:
        return due
    return due.model_copy(update={"revision": published.revision, "status": "due"})
