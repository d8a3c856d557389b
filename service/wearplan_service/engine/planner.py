"""Re-solves the parts that evidence, settings or the clock have changed."""

import asyncio
import logging
import math
import time
from collections.abc import Sequence
from hashlib import blake2b

from wearplan.arrays import Ints
from wearplan_service import metrics
from wearplan_service.engine.jobs import doze
from wearplan_service.messages.published import Recommendation
from wearplan_service.planning.solver import Plan, question, solve
from wearplan_service.settings import Settings
from wearplan_service.store import keys, plans
from wearplan_service.store.agenda import Agenda
from wearplan_service.store.connection import Store
from wearplan_service.store.plans import Solved, Stored

log = logging.getLogger(__name__)

_BATCH = 64
_MATERIAL = 0.01
_REFRESHES_A_LIFE = 1000
_REFRESH_LIMITS = 5, 3600  # seconds


async def present(store: Store, settings: Settings) -> float:
    latest = await plans.latest_event(store) if settings.as_of == "latest" else None
    return settings.present(now=time.time(), latest=latest)


class Planner:
    def __init__(self, store: Store, settings: Settings, planned: asyncio.Event) -> None:
        self._store = store
        self._settings = settings
        self._planned = planned
        self.agenda = Agenda(store, keys.TO_PLAN)
        self.recorded = asyncio.Event()

    async def step(self) -> None:
        self.recorded.clear()
        began = time.monotonic()
        if not await self.plan_some() and not await self.refresh():
            await doze(self.recorded, 0.25)
        elif self.recorded.is_set():
            # Events keep coming. Leave recording most of the processor, and let the next burst gather.
            await asyncio.sleep(min(2 * (time.monotonic() - began), 0.4))

    async def refresh(self) -> int:
        """Puts on the agenda some of the parts that the clock has outdated, and says how many."""
        as_of = await present(self._store, self._settings)
        request = {"as_of": repr(as_of), "reversible": self._settings.as_of == "latest", "count": _BATCH}
        return int(await self._store.run("refresh", request))

    async def plan_some(self) -> int:
        async with self.agenda.take(_BATCH) as waiting:
            if not waiting:
                return 0
            stored = await plans.load(self._store, waiting)
            as_of = await present(self._store, self._settings)
            solved = await asyncio.to_thread(self._solve_surely, stored, as_of)
            saved = await plans.save(self._store, solved)
        for plan in solved:
            if plan.publish and plan.stored.part in saved:
                metrics.RECOMMENDATION_DELAY.observe(max(time.time() - waiting[plan.stored.part], 0))
        self._planned.set()
        return len(waiting)

    def _solve_surely(self, stored: Sequence[Stored], as_of: float) -> list[Solved]:
        """A fault in one part must not hold up the others."""
        try:
            with metrics.SOLVE_TIME.time():
                return self._solve(stored, as_of)
        except Exception:
            if len(stored) > 1:
                return [plan for one in stored for plan in self._solve_surely([one], as_of)]
            metrics.SOLVE_ERRORS.inc()
            log.exception("Could not plan the part %r; its last recommendation stands", stored[0].part)
            return []

    def _solve(self, stored: Sequence[Stored], as_of: float) -> list[Solved]:
        tables = [(one, one.table()) for one in stored]
        answers = solve(
            [question(one.part, table, self._settings, as_of, one.latest) for one, table in tables]
        )
        return [
            self._judge(one, table, plan, as_of) for (one, table), plan in zip(tables, answers, strict=True)
        ]

    def _judge(self, stored: Stored, table: Ints, plan: Plan, as_of: float) -> Solved:
        """New evidence or settings publish any difference; the clock alone, only a material one."""
        new, terms = plan.recommendation, self._settings.of(stored.part).model_dump_json()
        basis = blake2b(table.tobytes() + terms.encode(), digest_size=12).hexdigest()
        if stored.published is None:
            revision, publish = 0, bool(len(table))
        else:
            old = Recommendation.model_validate_json(stored.published)
            same = new.model_copy(update={"revision": old.revision, "as_of": old.as_of}) == old
            revision, publish = old.revision, not same and (basis != stored.basis or _moved(old, new))
        if publish:
            revision = max(revision, stored.revision_floor) + 1
        advised = new.model_copy(update={"revision": revision})
        good_until = self._good_until(plan, as_of) if len(table) else math.inf
        order = new.spares and new.spares.order
        within = order.within * self._settings.of(stored.part).seconds if order and len(table) else None
        return Solved(stored, table, basis, advised, plan.advice.fit, publish, good_until, within)

    def _good_until(self, plan: Plan, as_of: float) -> float:
        if self._settings.as_of != "now":
            return as_of
        pace = float(plan.case.fleet.pace.max(initial=0))
        scale, seconds = plan.advice.life.scale, self._settings.of(plan.recommendation.part).seconds
        life = scale.estimate * seconds / pace if scale and pace else math.inf
        return as_of + min(max(life / _REFRESHES_A_LIFE, _REFRESH_LIMITS[0]), _REFRESH_LIMITS[1])


def _moved(old: Recommendation, new: Recommendation) -> bool:
    def words(advised: Recommendation) -> object:
        order = advised.spares and advised.spares.order
        return advised.policy.action, {notice.code for notice in advised.notices}, order and order.within == 0

    def figures(advised: Recommendation) -> list[float]:
        life, spares = advised.life, advised.spares
        return [
            advised.policy.age or 0,
            life.scale.estimate if life.scale else life.at_least.scale if life.at_least else 0,
            spares.stock if spares else 0,
            spares.order.quantity if spares and spares.order else 0,
        ]

    close = (math.isclose(a, b, rel_tol=_MATERIAL) for a, b in zip(figures(old), figures(new), strict=True))
    return words(old) != words(new) or not all(close)
