"""Runs one worker: its store, its web server and its background jobs, from start to a clean stop."""

import asyncio
import gc
import logging
import signal
import socket
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

import uvicorn

from wearplan_service.engine.jobs import cancel_all, repeat_forever
from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.settings import Settings
from wearplan_service.store.lifecycle.identity import EventsTopic, warn_if_tied
from wearplan_service.store.lifecycle.opening import open_store
from wearplan_service.store.server.embedded import Embedded, embedded_store
from wearplan_service.web import create_app
from wearplan_service.web.access import Access
from wearplan_service.web.gate import Gate

log = logging.getLogger(__name__)

Companion = Callable[[Service], AbstractAsyncContextManager[object]]
"""Joins the service before it starts, and may add jobs and checks. It leaves once the jobs have stopped."""

_DRAIN = 5  # seconds
_KEEP_ALIVE = 30  # seconds. Clients reuse a connection for 5, and one closed as they send loses the request


def run(
    settings: Settings,
    store: Path | str,
    host: str,
    port: int,
    companions: Sequence[Companion] = (),
    started: Callable[[Service, str], Awaitable[None]] | None = None,
    *,
    allow_no_token: bool = False,
    topic: EventsTopic | None = None,
) -> None:
    """Serves until SIGINT or SIGTERM. `store` is a data folder or a Redis URL."""
    access = Access.at(host, settings.access.hosts, allow_no_token=allow_no_token)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        embedded = stack.enter_context(embedded_store(store)) if isinstance(store, Path) else None
        try:
            asyncio.run(
                _serve(settings, embedded or str(store), topic, listener, access, companions, started)
            )
        except* Refusal as refusals:
            raise refusals.exceptions[0] from None


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        raise Refusal(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another with --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def _serve(
    settings: Settings,
    where: Embedded | str,
    topic: EventsTopic | None,
    listener: socket.socket,
    access: Access,
    companions: Sequence[Companion],
    started: Callable[[Service, str], Awaitable[None]] | None,
) -> None:
    async with AsyncExitStack() as stack:
        url, folder = (where, None) if isinstance(where, str) else (where.url, where.folder)
        opening = open_store(url, settings, folder=folder, topic=topic)
        service = Service(await stack.enter_async_context(opening), settings)
        if not topic:
            await warn_if_tied(service.store)
        stack.enter_context(service.planner.second_processes())
        stack.enter_context(closing(service.fitter)).use_second_process()
        stack.callback(service.conditions.use_processes())
        if isinstance(where, Embedded):
            service.jobs["The embedded store"] = partial(_watch, where)
        for companion in companions:
            await stack.enter_async_context(companion(service))
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, service.stopping.set)

        web = _Web(
            uvicorn.Config(
                Gate(create_app(service), access, settings.limits.streams),
                interface="asgi3",
                lifespan="off",
                ws="none",
                log_config=None,
                access_log=False,
                server_header=False,
                timeout_keep_alive=_KEEP_ALIVE,
                timeout_graceful_shutdown=_DRAIN,
            )
        )
        serving = asyncio.create_task(web.serve([listener]))
        stopping = asyncio.create_task(service.stopping.wait())
        jobs = [
            asyncio.create_task(repeat_forever(name, step, service.store.health))
            for name, step in service.jobs.items()
        ]
        tasks: list[asyncio.Task[object]] = [serving, stopping, *jobs]
        _collect_less()
        try:
            log.info("Serving at %s", address := _address(listener))
            if started:
                await started(service, address)
            for ended in (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0]:
                ended.result()

            log.info("Stopping")
            web.should_exit = True
            await serving
            await service.drain(_DRAIN)
        finally:
            await cancel_all(tasks)


def _collect_less() -> None:
    """A batch makes thousands of short-lived objects, and each full collection would scan every library's."""
    gc.freeze()
    gc.set_threshold(50_000)


class _Web(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The service handles signals, since more than the web server has to stop."""
        yield


async def _watch(embedded: Embedded) -> None:
    await asyncio.sleep(1)
    embedded.check()


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
