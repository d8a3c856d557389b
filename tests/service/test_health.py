"""Problems reach the log and `/readyz`, and leave them again."""

import asyncio
import logging

import httpx

from wearplan_service.engine import jobs
from wearplan_service.health import UNAVAILABLE, Health
from wearplan_service.web import create_app


async def test_readyz_fails_only_for_a_critical_problem_and_hides_the_cause_from_strangers(open_service):
    service = await open_service()
    health, transport = service.store.health, httpx.ASGITransport(create_app(service))

    async def ask():
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
            answer = await client.get("/readyz")
        return answer.status_code, answer.json().get("erp")

    health.report("erp", "slow", "It is slow", "Wait.", critical=False)
    assert await ask() == (200, "degraded")
    health.report("erp", "gone", "It is gone", "Find it.")
    assert await ask() == (503, "unavailable")
    health.clear("erp", "gone")
    health.clear("erp", "slow")
    assert await ask() == (200, None)


async def test_a_stuck_job_is_reported_and_resumes_only_once_redis_takes_writes(monkeypatch, caplog):
    monkeypatch.setattr(jobs, "_STUCK_AFTER", 0)
    monkeypatch.setattr(jobs, "_RESUMED_AFTER", 0)
    caplog.set_level(logging.INFO)
    health, outcomes, waiting = Health(), asyncio.Queue(), asyncio.Event()

    async def step():
        waiting.set()
        if error := await outcomes.get():
            raise error

    async def after(outcome):
        await waiting.wait()
        waiting.clear()
        outcomes.put_nowait(outcome)
        await waiting.wait()
        return [problem.cause for problem in health.problems if problem.component == "jobs"]

    running = asyncio.create_task(jobs.repeat_forever("Planning", step, health))
    assert await after(OSError("no luck")) == []
    assert await after(OSError("no luck")) == ["Planning is stuck: no luck"]
    health.report("redis", UNAVAILABLE, "Redis is full", "Raise its maxmemory.")
    assert await after(None) == []
    assert "has resumed" not in caplog.text
    health.clear("redis", UNAVAILABLE)
    await after(None)
    assert "Planning has resumed" in caplog.text
    running.cancel()


async def test_a_step_that_lasts_is_no_longer_stuck(monkeypatch):
    monkeypatch.setattr(jobs, "_STUCK_AFTER", 0)
    monkeypatch.setattr(jobs, "_WELL_AFTER", 0.01)
    health, problems_at_each_start = Health(), []

    async def step():
        problems_at_each_start.append(len(health.problems))
        if len(problems_at_each_start) < 3:
            raise OSError
        await asyncio.Event().wait()

    running = asyncio.create_task(jobs.repeat_forever("Dispatching", step, health))
    while problems_at_each_start != [0, 0, 1] or health.problems:
        await asyncio.sleep(0.01)
    running.cancel()
