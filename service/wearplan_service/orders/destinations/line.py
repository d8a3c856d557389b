"""HTTP to a destination: bounded in time and size, with each fault sorted by whether a retry can help."""

import asyncio
import re
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

import httpx
from pydantic_core import from_json

from wearplan_service.orders.destinations.base import Refused, Unavailable
from wearplan_service.times import DAY

_LARGEST = 16 * 2**20
_EXCERPT = 300
_PASSING = {408, 409, 423, 425, 429}


class Answer(NamedTuple):
    status: int
    retry_after: float
    body: bytes

    def json(self) -> Any:
        """None unless it is JSON."""
        with suppress(ValueError):
            return from_json(self.body)
        return None


class Line:
    def __init__(self, client: httpx.AsyncClient, timeout: float, secret: str) -> None:
        self._client = client
        self._timeout = timeout
        self._secrets = secret.split()

    async def request(self, method: str, url: str, **options: Any) -> Answer:
        """Redirects are not followed: the secret is for one address."""
        try:
            async with (
                asyncio.timeout(self._timeout),
                self._client.stream(method, url, **options) as response,
            ):
                body = bytearray()
                async for chunk in response.aiter_bytes():
                    body += chunk
                    if len(body) > _LARGEST:
                        break
        except TimeoutError:
            raise Unavailable(f"no answer within {self._timeout:g} s") from None
        except httpx.InvalidURL:
            raise Refused("its url is not valid") from None
        except httpx.HTTPError as error:
            raise Unavailable(f"no answer: {self.quoted(str(error)) or type(error).__name__}") from None
        return Answer(
            response.status_code, _retry_after(response.headers.get("Retry-After", "")), bytes(body)
        )

    def check(self, answer: Answer, message: Callable[[Any], object] = lambda _: None) -> None:
        """Raises unless it is a success. `message` finds the cause in a JSON answer."""
        if 200 <= answer.status < 300:
            return
        said = None
        with suppress(LookupError, TypeError):
            said = message(answer.json())
        words = self.quoted(str(said) if said else answer.body.decode(errors="replace"))
        why = f"it answered {answer.status}" + (f": {words}" if words else "")
        if answer.status >= 500 or answer.status in _PASSING:
            raise Unavailable(why, answer.retry_after)
        raise Refused(why, for_good=answer.status == 410)

    def quoted(self, text: str) -> str:
        """One short line of another system's words, which may echo the secret."""
        for secret in self._secrets:
            text = text.replace(secret, "[secret]")
        return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text[: 4 * _EXCERPT]).strip()[:_EXCERPT]


def _retry_after(value: str) -> float:
    """Seconds or a date. More than a day is taken for a mistake."""
    try:
        if re.fullmatch(r"\d+(\.\d+)?", value, re.ASCII):
            return min(float(value), DAY)
        moment = parsedate_to_datetime(value)
        return min(max(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time(), 0), DAY)
    except (ValueError, OverflowError):
        return 0
