"""How commands reach a running service."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from wearplan_service.errors import Refusal
from wearplan_service.settings.access import READ_TOKEN, WRITE_TOKEN, read_token
from wearplan_service.settings.tls import trusting

if TYPE_CHECKING:
    import httpx

DEFAULT_PORT = 8000
DEFAULT_URL = f"http://127.0.0.1:{DEFAULT_PORT}"


@contextmanager
def service_client(url: str) -> Iterator["httpx.Client"]:
    """Sends the token from the environment. An HTTP error that leaves the block becomes a `Refusal`."""
    import httpx

    token = read_token(WRITE_TOKEN) or read_token(READ_TOKEN)
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    trust, timeout = trusting(httpx.create_ssl_context()), httpx.Timeout(120, connect=5)
    try:
        with httpx.Client(base_url=url, headers=headers, timeout=timeout, verify=trust) as client:
            yield client
    except httpx.HTTPStatusError as error:
        answer = error.response
        said = answer.text[:500] if answer.is_stream_consumed else answer.reason_phrase
        raise Refusal(f"The service at {url} answered {answer.status_code}: {said}") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Refusal(f"No answer from a service at {url}: {error}") from None
