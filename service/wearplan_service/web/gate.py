"""Stands before every route, so that none can forget to check access or to keep within the limits."""

from fastapi import HTTPException, Request
from fastapi.responses import JSONResponse
from prometheus_client import Counter, Gauge
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wearplan_service.counters import REGISTRY
from wearplan_service.messages.envelope import MAX_BYTES, MAX_FILE_BYTES
from wearplan_service.web.access import Access, is_open

_REFUSED = Counter(
    "wearplan_refused_requests",
    "Requests turned away for their token, origin or size, or for want of a free stream.",
    ["status"],
    registry=REGISTRY,
)
_STREAMS = Gauge("wearplan_open_streams", "Subscribers to this worker's /v1/stream.", registry=REGISTRY)

_FILES = "/v1/files"
_IMPORTS = "/v1/imports"
_MOST_IMPORT_BYTES = 2**28  # of compressed events, which is about ten million

# Over plain HTTP to another machine, a browser does not say which site embeds an answer. These still stop it.
_HEADERS = [(b"cross-origin-resource-policy", b"same-origin"), (b"x-content-type-options", b"nosniff")]


class Gate:
    def __init__(self, app: ASGIApp, access: Access, streams: int) -> None:
        self._app = app
        self._access = access
        self._most_streams = streams
        self._streams = 0
        for status in (401, 403, 413, 503):
            _REFUSED.labels(status)
        _STREAMS.set_function(lambda: self._streams)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, is_stream = Request(scope), scope["path"] == "/v1/stream"
        denial = self._access.refusal(request)
        request.state.trusted = denial is None
        request.state.may_write = self._access.lets_write(request)
        request.state.has_write_token = self._access.write is not None
        if fault := (None if is_open(request) else denial) or self._over_limit(request, is_stream):
            _REFUSED.labels(fault.status_code).inc()
            answer = JSONResponse({"detail": fault.detail}, fault.status_code, fault.headers)
            return await answer(scope, receive, _hardened(send))
        self._streams += is_stream
        try:
            await self._app(scope, _capped(receive, scope["path"]), _hardened(send))
        finally:
            self._streams -= is_stream

    def _over_limit(self, request: Request, is_stream: bool) -> HTTPException | None:
        if int(request.headers.get("content-length", 0)) > _most_bytes(path := request.scope["path"]):
            return _too_large(path)
        if is_stream and self._streams >= self._most_streams:
            full = f"All {self._most_streams} streams are in use. Try again, or raise [limits] streams."
            return HTTPException(503, full, {"Retry-After": "10"})
        return None


def _most_bytes(path: str) -> int:
    return {_FILES: MAX_FILE_BYTES, _IMPORTS: _MOST_IMPORT_BYTES}.get(path, MAX_BYTES)


def _too_large(path: str) -> HTTPException:
    if path == _FILES:
        most = f"{MAX_FILE_BYTES // 2**20} MiB"
        return HTTPException(413, f"A file may hold {most} at most. Split it, or use `wearplan send`.")
    return HTTPException(
        413, f"A request may hold {_most_bytes(path):,} bytes at most. Send fewer events at once."
    )


def _capped(receive: Receive, path: str) -> Receive:
    """A body sent in chunks does not state its length."""
    size = 0

    async def receive_within_limit() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        if size > _most_bytes(path):
            _REFUSED.labels(413).inc()
            raise _too_large(path)
        return message

    return receive_within_limit


def _hardened(send: Send) -> Send:
    async def send_with_headers(message: Message) -> None:
        if message["type"] == "http.response.start":
            own = list(message.get("headers", ()))
            message["headers"] = own + [header for header in _HEADERS if header not in own]
        await send(message)

    return send_with_headers
