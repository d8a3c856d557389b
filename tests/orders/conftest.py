import os
from contextlib import AsyncExitStack
from pathlib import Path

import pytest

from tests.orders import standins
from tests.orders.plant import Plant
from tests.orders.real_odoo import real_odoo

_TRACKERS = [
    "odoo",
    "maximo",
    pytest.param("real", marks=[pytest.mark.odoo, pytest.mark.timeout(1200)]),
]


@pytest.fixture(scope="session")
def odoo():
    if not (unpacked := os.environ.get("WEARPLAN_TEST_ODOO")):
        pytest.skip("`make test-odoo` runs this on a real Odoo")
    with real_odoo(Path(unpacked).resolve()) as system:
        yield system


def _server(request, kind):
    if kind == "real":
        system = request.getfixturevalue("odoo")
        system.clear()
    else:
        system = {"webhook": standins.Receiver, "odoo": standins.Odoo, "maximo": standins.Maximo}[kind]()
    if kind != "webhook":
        system.add_asset("pump-1")
    with standins.Server(system) as server:
        yield server


@pytest.fixture
def hook(request):
    yield from _server(request, "webhook")


@pytest.fixture(params=_TRACKERS)
def tracker(request):
    """Each system that keeps its own work orders."""
    yield from _server(request, request.param)


@pytest.fixture(params=["webhook", *_TRACKERS])
def destination(request):
    yield from _server(request, request.param)


@pytest.fixture
async def plant(open_service, monkeypatch):
    """Opens a service in this process, with one destination. All that a test opens share a store."""
    async with AsyncExitStack() as stack:

        async def start(server, part=None, **terms):
            monkeypatch.setenv("ORDERS_SECRET", server.system.secret)
            return await Plant.open(stack, open_service, server, part or {}, terms)

        yield start
