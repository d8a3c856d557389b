"""Serves a stand-in over HTTP, with faults on demand."""

import json
import threading
from collections import deque
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

LOSE_REPLY, HANG = "lose the reply", "act, then hang"


class Server:
    """Serves a system on a loopback port. `faults` befall its next writes, and `outage` every request."""

    def __init__(self, system, tls=None):
        self.system, self.faults, self.outage = system, deque(), None
        self.requests, self.hanging, self._closing = [], threading.Event(), threading.Event()
        self.before = None  # called with each request, so that a test can act in the middle of a read
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                server._serve(self)

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self._http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._lock = threading.Lock()
        if tls:
            self._http.socket = tls.wrap_socket(self._http.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._http.shutdown()
        self._http.server_close()

    def _serve(self, handler):
        address = urlsplit(handler.path)
        request = SimpleNamespace(
            method=handler.command,
            path=address.path,
            query=dict(parse_qsl(address.query)),
            headers={name.lower(): value for name, value in handler.headers.items()},
            body=handler.rfile.read(int(handler.headers.get("Content-Length", 0))),
            time=datetime.now(UTC).timestamp(),
        )
        with self._lock:
            self.requests.append(request)
            if self.before:
                self.before(request)
            fault = self.outage or (self.system.writes(request) and self.faults and self.faults.popleft())
            status, content, *headers = fault if isinstance(fault, tuple) else self.system.answer(request)
        if fault == HANG:
            self.hanging.set()
            self._closing.wait()
        elif fault != LOSE_REPLY:
            body = content if isinstance(content, bytes) else json.dumps(content).encode()
            handler.send_response(status)
            for name, value in {"Content-Length": len(body), **dict(*headers)}.items():
                handler.send_header(name, value)
            handler.end_headers()
            handler.wfile.write(body)
