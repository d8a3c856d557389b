"""HTTP calls to a work-order system, limited in time and size. Each failure says whether to try again."""

import asyncio
import re
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from http.cookiejar import CookieJar, DefaultCookiePolicy
from typing import Any, NamedTuple

import httpx
from pydantic_core import from_json

from wearplan_service.connectors.errors import KeyRejected, Refused, Unavailable
from wearplan_service.errors import Refusal
from wearplan_service.settings.secrets import read_secret
from wearplan_service.settings.systems import SystemSettings
from wearplan_service.settings.tls import trusting
from wearplan_service.times import DAY

_MAX_BYTES = 16 * 2**20
_EXCERPT = 300  # characters
_TEMPORARY = {408, 409, 423, 425, 429}
_NO_ROUTE = {404, 405}  # what a proxy, or its holding page, answers while the application is redeployed


class Response(NamedTuple):
    status: int
    headers: httpx.Headers
    body: bytes

    def json(self) -> Any:
        """None unless the body is JSON."""
        with suppress(ValueError):
            return from_json(self.body)
        return None


class Connection:
    def __init__(self, client: httpx.AsyncClient, options: SystemSettings) -> None:
        self.options = options
        self.secret = _secret(options)
        self._client = client

    async def request(self, method: str, url: str, **arguments: Any) -> Response:
        """Redirects are not followed, because the secret is meant for one address."""
        timeout = self.options.timeout_seconds
        try:
            async with asyncio.timeout(timeout), self._client.stream(method, url, **arguments) as response:
                body = bytearray()
                async for chunk in response.aiter_bytes():
                    body += chunk
                    if len(body) > _MAX_BYTES:
                        break
        except TimeoutError:
            raise Unavailable(f"no answer within {timeout:g} s") from None
        except httpx.InvalidURL:
            raise Refused("its url is not valid") from None
        except httpx.HTTPError as error:
            why = self.excerpt(str(error)) or type(error).__name__
            if "CERTIFICATE_VERIFY_FAILED" in why:
                why += ". If a private authority signed its certificate, name that in `ca_file`"
            raise Unavailable(f"no answer: {why}") from None
        return Response(response.status_code, response.headers, bytes(body))

    def check(self, response: Response, message: Callable[[Any], object] | None = None) -> None:
        """Raises unless the response is a success. `message` finds the cause in an API's own JSON error."""
        if 200 <= response.status < 300:
            return
        said = None
        with suppress(LookupError, TypeError):
            said = message(response.json()) if message else None
        words = self.excerpt(str(said) if said else response.body.decode(errors="replace"))
        why = f"it answered {response.status}" + (f": {words}" if words else "")
        redeploying = response.status in _NO_ROUTE and not said
        if response.status >= 500 or response.status in _TEMPORARY or redeploying:
            raise Unavailable(why, _retry_after(response.headers.get("Retry-After", "")))
        if response.status == 401 and message:
            raise self.key_rejected(why)
        raise Refused(why, for_good=response.status == 410)

    def key_rejected(self, said: str) -> KeyRejected:
        """Also reads the secret again, so that a new key in a file needs no restart."""
        with suppress(Refusal):
            self.secret = _secret(self.options)
        return KeyRejected(self.options.secret_env, said)

    def excerpt(self, text: str) -> str:
        """One short line of the system's own words, without the secret, which they may repeat."""
        for secret in self.secret.split():
            text = text.replace(secret, "[secret]")
        return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text[: 4 * _EXCERPT]).strip()[:_EXCERPT]


@asynccontextmanager
async def connect(options: SystemSettings) -> AsyncIterator[Connection]:
    # No cookies are kept: Maximo rejects an API key that comes with a session's cookie.
    cookies = CookieJar(DefaultCookiePolicy(allowed_domains=[]))
    trust, headers = trusting(httpx.create_ssl_context(), options.ca_file), {"User-Agent": "wearplan"}
    async with httpx.AsyncClient(timeout=None, headers=headers, cookies=cookies, verify=trust) as client:
        yield Connection(client, options)


def _secret(options: SystemSettings) -> str:
    variable = options.secret_env
    if not (secret := (read_secret(variable) or "").strip()):
        raise Refusal(f"Calls to {options.name} need a secret. Set {variable} or {variable}_FILE.")
    if not (secret.isascii() and secret.isprintable()):
        raise Refusal(f"The secret in {variable} must be one line of ASCII.")
    return secret


def _retry_after(value: str) -> float:
    """The header holds seconds or a date. More than a day is taken for a mistake."""
    try:
        if re.fullmatch(r"\d+(\.\d+)?", value, re.ASCII):
            return min(float(value), DAY)
        moment = parsedate_to_datetime(value)
        return min(max(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time(), 0), DAY)
    except (ValueError, OverflowError):
        return 0
