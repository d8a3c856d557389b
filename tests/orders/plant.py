"""A small plant whose clock is its newest event. Day 0 was 200 days ago, so completed work comes later."""

import asyncio
from datetime import UTC, datetime, timedelta

from tests.harness import COSTS, WEARPLAN, feed
from wearplan_service.connectors import open_destination
from wearplan_service.messages.orders import OrderState
from wearplan_service.orders import actions, listing
from wearplan_service.orders.dispatcher import Dispatcher
from wearplan_service.settings import load_settings
from wearplan_service.store.planning import plans
from wearplan_service.store.recording.logs import all_events

DAY_0 = (datetime.now(UTC) - timedelta(days=200)).replace(hour=0, minute=0, second=0, microsecond=0)

KNOWN = {**COSTS, "shape": 3, "scale": 199}
"""A seal whose best age is just over 100 days."""

ENDLESS_REVIEWS = f"""
import runpy, time
from wearplan_service.orders import punctuality, review
def choose_dates(ordered, unordered, going_on, found):
    while unordered:
        found.dates.check()
        time.sleep(0.01)
    return []
review._choose_dates, punctuality.LATE = choose_dates, 1
runpy.run_path({WEARPLAN!r}, run_name="__main__")
"""
"""A worker whose reviews never end, as at a site far too large for it. A review is late after a second."""


def day(number):
    return DAY_0 + timedelta(days=number)


def days(moment):
    return round((moment - DAY_0) / timedelta(days=1))


def event(kind, when, asset="pump-1", **more):
    moment = when if isinstance(when, datetime) else day(when)
    return {"asset": asset, "part": "seal", "type": kind, "time": moment.isoformat(), **more}


def history(lives=(150, 170, 180, 190, 200, 210, 220, 240)):
    """Evidence of wear, from a rig that is empty by now."""
    return [
        one
        for number, life in enumerate(lives)
        for one in (
            event("installed", -400, f"rig-{number}"),
            event("failed", life - 400, f"rig-{number}"),
            event("removed", life - 400, f"rig-{number}"),
        )
    ]


def terms_for(server, **terms):
    return {
        **server.system.settings,
        "url": server.url,
        "secret_env": "ORDERS_SECRET",
        "load_wait_minutes": 0,
        **terms,
    }


class Plant:
    @classmethod
    async def open(cls, stack, open_service, server, part, terms):
        plant = cls()
        others = terms.pop("settings", {})
        given = {"defaults": KNOWN | part, "work_orders": [terms_for(server, **terms)], **others}
        plant.service = await open_service(load_settings(None, given))
        (terms,) = plant.service.settings.work_orders
        destination = None if terms.dry_run else await stack.enter_async_context(open_destination(terms))
        plant.dispatcher = Dispatcher(plant.service, terms, destination)
        return plant

    async def work(self):
        """One round of what the service does by itself."""
        await self.dispatcher.read_back()
        await self.service.settle()
        while await self.dispatcher.reconcile():
            await self.service.settle()
        while await self.dispatcher.deliver():
            pass

    async def tell(self, *events):
        assert not (await feed(self.service, events)).rejected
        await self.work()

    async def advance(self, to):
        await self.tell(event("removed", to, "clock", part="clock"))

    async def change_terms(self, part="seal", **terms):
        await self.service.terms.change({part: terms}, via="test")
        await self.work()

    async def report(self, order, status="open", date=None, **more):
        """What a webhook's receiver says that a planner has done."""
        state = OrderState(status, date and date.timestamp(), **more)
        await actions.report(self.service, "webhook", order.id, state)
        await self.work()

    async def with_order(self):
        """On day 90, pump-1's seal is ordered for day 100."""
        await self.tell(event("installed", 0, id="first"))
        await self.advance(90)
        return self

    async def until_delivered(self, delivery="delivered"):
        async with asyncio.timeout(60):
            while {order.delivery for order in await self.orders()} != {delivery}:
                await asyncio.sleep(0.05)
                await self.work()

    async def orders(self, asset="pump-1"):
        return await listing.listed(self.service, asset=asset)

    async def evidence(self):
        """The failures and the censored lives that the posterior rests on."""
        await self.service.settle()
        evidence = (await plans.current(self.service.store, ["seal"]))["seal"].recommendation.evidence
        return evidence.failures, evidence.censored

    async def events(self):
        return [event async for page in all_events(self.service.store) for event in page]
