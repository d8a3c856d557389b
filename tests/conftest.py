import os
from contextlib import AsyncExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.harness import Valkey, Worker, in_process, settings_of

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field_data():
    """The folder of public data sets, which are not ours to ship."""
    if folder := os.environ.get("WEARPLAN_FIELD_DATA"):
        return Path(folder)
    pytest.skip("WEARPLAN_FIELD_DATA is not set")


@pytest.fixture
def valkey(tmp_path):
    with Valkey(tmp_path / "valkey") as server:
        yield server


@pytest.fixture
async def open_service(valkey):
    """Opens services in this process, all on one store."""
    async with AsyncExitStack() as stack:
        yield lambda given=None: stack.enter_async_context(in_process(valkey.url, given or settings_of()))


@pytest.fixture
def serve(tmp_path):
    """Starts `wearplan serve` with these arguments; by default on an embedded store."""
    workers = []

    def start(*arguments, **options):
        store = () if {"--redis", "--data"} & set(arguments) else ("--data", tmp_path / "data")
        workers.append(Worker(tmp_path / f"worker-{len(workers)}.log", *store, *arguments, **options))
        return workers[-1].ready()

    yield start
    for worker in workers:
        worker.kill()
