import os
from contextlib import AsyncExitStack
from pathlib import Path

import pytest

from tests.orders import standins
from tests.orders.plant import Plant
from tests.orders.pulling import Pulling
from tests.orders.real_odoo import real_odoo

_STANDINS = {
    "webhook": standins.Receiver,
    "odoo": standins.Odoo,
    "odoo-17": standins.Odoo17,
    "maximo": standins.Maximo,
}
_REAL = [pytest.mark.odoo, pytest.mark.timeout(1200)]
ODOOS = ["odoo", "odoo-17", pytest.param("real", marks=_REAL), pytest.param("real-rpc", marks=_REAL)]
_TRACKERS = [kind for kind in (*ODOOS, "maximo") if kind != "odoo-17"]


@pytest.fixture(scope="session")
def real():
    if not (unpacked := os.environ.get("WEARPLAN_TEST_ODOO")):
        pytest.skip("`make test-odoo` runs this on a real Odoo")
    with real_odoo(Path(unpacked).resolve()) as system:
        yield system


def _server(request, kind):
    if kind.startswith("real"):
        system = request.getfixturevalue("real")
        system.reset(old_api=kind == "real-rpc")
    else:
        system = _STANDINS[kind]()
    if kind != "webhook":
        system.add_asset("pump-1")
    with standins.Server(system) as server:
        yield server


@pytest.fixture(params=ODOOS)
def odoo(request):
    """Odoo through each of its two APIs."""
    yield from _server(request, request.param)


@pytest.fixture
def maximo(request):
    yield from _server(request, "maximo")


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


@pytest.fixture
async def pull(open_service, monkeypatch):
    """Opens a service in this process, with one source. All that a test opens share a store."""
    async with AsyncExitStack() as stack:

        async def start(server, settings=None, **options):
            monkeypatch.setenv("ORDERS_SECRET", server.system.secret)
            return await Pulling.open(stack, open_service, server, settings or {}, options)

        yield start
