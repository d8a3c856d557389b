"""Who is let in: tokens keep out strangers, and origin checks other sites in a user's browser."""

import hmac
from collections.abc import Iterable
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Self

from fastapi import HTTPException, Request

from wearplan_service.errors import Refusal
from wearplan_service.settings.access import READ_TOKEN, WRITE_TOKEN, read_token

_READS = ("GET", "HEAD")
_OPEN = ("/", "/healthz", "/readyz")
_OPEN_FOLDER = "/page/static/"
_SHORTEST_TOKEN = 16


@dataclass(frozen=True)
class Access:
    hosts: frozenset[str]
    read: str | None = field(repr=False)
    write: str | None = field(repr=False)

    @classmethod
    def at(cls, host: str, names: Iterable[str], *, allow_no_token: bool) -> Self:
        """For a service that listens on `host`. The tokens come from the environment."""
        read, write = read_token(READ_TOKEN), read_token(WRITE_TOKEN)
        if read and read == write:
            raise Refusal(f"{READ_TOKEN} and {WRITE_TOKEN} must differ, or every reader could write.")
        address = _address(host)
        if not (address.is_loopback if address else host == "localhost"):
            if not (read or write or allow_no_token):
                raise Refusal(
                    f"Other machines can reach {host!r}. Set {WRITE_TOKEN} and {READ_TOKEN}, "
                    "or pass --allow-no-token if something else guards the port."
                )
            if any(token and len(token) < _SHORTEST_TOKEN for token in (read, write)):
                raise Refusal(
                    f"A token needs at least {_SHORTEST_TOKEN} characters. `openssl rand -hex 24` makes one."
                )
        return cls(frozenset(name.lower() for name in ("localhost", host, *names)), read, write)

    def refusal(self, request: Request) -> HTTPException | None:
        """Why this caller may not see or change data, if so."""
        if _from_another_site(request):
            return HTTPException(403, "Requests that another web site makes are refused.")
        return self._by_token(request) if self.read or self.write else self._by_host(request)

    def lets_write(self, request: Request) -> bool:
        """Whether this caller's token, or the lack of any, would let it change data."""
        return _same(_bearer(request), self.write) or not (self.read or self.write)

    def _by_token(self, request: Request) -> HTTPException | None:
        given = _bearer(request)
        if _same(given, self.write):
            return None
        if _same(given, self.read):
            return None if request.method in _READS else HTTPException(403, "This needs the write token.")
        wrong = "The token is wrong." if given else "A token is needed: send Authorization: Bearer TOKEN."
        return HTTPException(401, wrong, {"WWW-Authenticate": 'Bearer realm="wearplan"'})

    def _by_host(self, request: Request) -> HTTPException | None:
        """A site can point its own name at this machine (DNS rebinding), and then counts as our origin."""
        host = request.headers.get("host", "localhost").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if name.removesuffix(".") in self.hosts or _address(name):
            return None
        return HTTPException(
            403, "With no token set, the service answers only to localhost, IP addresses and [access] hosts."
        )


def is_open(request: Request) -> bool:
    """The page's files and the probes hold no data."""
    path = request.scope["path"]
    return request.method in _READS and (path in _OPEN or path.startswith(_OPEN_FOLDER))


def _from_another_site(request: Request) -> bool:
    """Browsers set these headers, and no script can. Other clients send neither."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        follows_link = request.method in _READS and headers.get("sec-fetch-dest") == "document"
        return site not in ("same-origin", "none") and not follows_link
    origin = headers.get("origin")
    return origin is not None and origin.partition("://")[2].lower() != headers.get("host", "/").lower()


def _bearer(request: Request) -> str:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    return given.strip() if scheme.lower() == "bearer" else ""


def _same(given: str, token: str | None) -> bool:
    return token is not None and hmac.compare_digest(given.encode(), token.encode())


def _address(name: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(name)
    except ValueError:
        return None
