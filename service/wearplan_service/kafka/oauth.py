"""Supplies the tokens for signing in to Kafka with OAUTHBEARER.

A token comes from an OAuth server, by the client credentials grant (RFC 6749, section 4.4). Or it is given in
a variable or a file, which is read again for each connection, so that another program can renew it.
"""

import asyncio
import threading
import time
from urllib.parse import quote_plus

import httpx
from aiokafka.abc import AbstractTokenProvider
from pydantic import BaseModel, ValidationError

from wearplan_service.errors import Refusal
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.settings.secrets import read_secret
from wearplan_service.settings.tls import trusting

_PATIENCE = 10  # seconds for the OAuth server to answer
_RENEW_AFTER = 0.5  # of a token's life, so that no connection starts with one that is about to expire

_providers: dict[str, "TokenProvider"] = {}


class _Grant(BaseModel):
    access_token: str
    expires_in: float = 60


class _Denial(BaseModel):
    error: str


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, kafka: KafkaSettings) -> None:
        self._kafka = kafka
        self._trust = trusting(httpx.create_ssl_context(), kafka.ca_file)
        self._lock = threading.Lock()  # Faust's consumer has a thread of its own
        self._token, self._renew_at = "", 0.0

    async def token(self) -> str:
        """Raises `ConnectionError`, which aiokafka treats like any other failure to connect."""
        return await asyncio.to_thread(self._current)

    def extensions(self) -> dict[str, str]:
        return self._kafka.extensions

    def _current(self) -> str:
        try:
            secret = read_secret(self._kafka.password_env) or ""
        except Refusal as error:  # the file may be in the middle of being renewed
            raise ConnectionError(str(error)) from None
        if not self._kafka.token_url:
            return secret
        with self._lock:
            if time.monotonic() >= self._renew_at:
                grant = self._request(self._kafka.token_url, secret)
                self._token = grant.access_token
                self._renew_at = time.monotonic() + _RENEW_AFTER * grant.expires_in
            return self._token

    def _request(self, url: str, secret: str) -> _Grant:
        kafka = self._kafka
        form = {"grant_type": "client_credentials"} | ({"scope": kafka.scope} if kafka.scope else {})
        login = quote_plus(kafka.username or ""), quote_plus(secret)
        try:
            answer = httpx.post(url, data=form, auth=login, timeout=_PATIENCE, verify=self._trust)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise ConnectionError(f"no token from {url}: {str(error) or 'no answer'}") from None
        try:
            return _Grant.model_validate_json(answer.content)
        except ValidationError:
            raise ConnectionError(f"no token from {url}: {_why_not(answer)}") from None


def token_provider(kafka: KafkaSettings) -> TokenProvider:
    """All clients with the same settings share one, and so share its token."""
    if (settings := kafka.model_dump_json()) not in _providers:
        _providers[settings] = TokenProvider(kafka)
    return _providers[settings]


def _why_not(answer: httpx.Response) -> str:
    try:
        said = _Denial.model_validate_json(answer.content).error[:100]
    except ValidationError:
        said = "with no access_token"
    return f"it answered {answer.status_code} {said}"
