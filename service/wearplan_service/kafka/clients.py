"""Makes the Kafka clients from the settings, and turns their errors into messages for an operator."""

import asyncio
import logging
import re
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import (
    GroupAuthorizationFailedError,
    KafkaConnectionError,
    KafkaError,
    NodeNotReadyError,
    TopicAuthorizationFailedError,
    TransactionalIdAuthorizationFailed,
    for_code,
)
from aiokafka.protocol.commit import OffsetFetchRequest

from wearplan_service.errors import Refusal
from wearplan_service.kafka.oauth import token_provider
from wearplan_service.messages.envelope import MAX_BYTES
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.settings.secrets import read_secret
from wearplan_service.settings.tls import trusting

PATIENCE = 30  # seconds for a broker to answer
LARGEST_RECORD = MAX_BYTES + 2**16  # bytes: the largest message that is accepted, with its key and headers
GRANT_ACLS = "Grant the ACLs that docs/kafka.md lists"

# How a worker consumes.
RECORDS_A_FETCH = 10_000
COMMIT_EVERY = 0.5  # seconds
FETCHING = {
    "max_partition_fetch_bytes": 2**18,  # bounds a fetch of large records; a larger one still comes whole
    "fetch_min_bytes": 2**16,
    "fetch_max_wait_ms": 40,  # a small fetch is worth a wait, since each costs three synced writes
}

_DENIED = {
    TopicAuthorizationFailedError: "topic",
    GroupAuthorizationFailedError: "group",
    TransactionalIdAuthorizationFailed: "transactional id",
}

# In an outage these report every attempt, ten times a second. The jobs report it once.
for _library in ("aiokafka", "faust", "mode"):
    logging.getLogger(_library).setLevel(logging.CRITICAL)


def options(kafka: KafkaSettings) -> dict[str, Any]:
    """What every aiokafka client needs in order to connect."""
    servers = [server.strip() for server in (kafka.bootstrap or "").split(",")]
    if not all(re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}", server) for server in servers):
        raise Refusal(f"Kafka's address must be HOST:PORT, or several with commas, not {kafka.bootstrap!r}.")
    found = {
        "bootstrap_servers": servers,
        "client_id": "wearplan",
        "request_timeout_ms": PATIENCE * 1000,
        "security_protocol": ("SASL_" if kafka.sasl else "") + ("SSL" if kafka.tls else "PLAINTEXT"),
        "ssl_context": _tls(kafka) if kafka.tls else None,
    }
    if not kafka.sasl:
        return found
    if not (password := read_secret(kafka.password_env)):
        raise Refusal(
            f"Kafka's SASL needs a password, a client secret or a token. "
            f"Set {kafka.password_env} or {kafka.password_env}_FILE."
        )
    if kafka.sasl == "OAUTHBEARER":
        return found | {"sasl_mechanism": kafka.sasl, "sasl_oauth_token_provider": token_provider(kafka)}
    return found | {
        "sasl_mechanism": kafka.sasl,
        "sasl_plain_username": kafka.username,
        "sasl_plain_password": password,
    }


def consumer_options(kafka: KafkaSettings) -> dict[str, Any]:
    return options(kafka) | {
        "group_id": kafka.group_id,
        "enable_auto_commit": False,
        "auto_offset_reset": "earliest",
        "isolation_level": "read_committed",
        "metadata_max_age_ms": 30_000,  # how soon added partitions are noticed
    }


def _tls(kafka: KafkaSettings) -> ssl.SSLContext:
    files = "ca_file"
    try:
        context = ssl.create_default_context(cafile=kafka.ca_file)
        if kafka.cert_file:
            files = "cert_file and key_file"
            context.load_cert_chain(kafka.cert_file, kafka.key_file, password="")  # never a prompt
    except OSError as error:
        raise Refusal(f"Cannot use Kafka's {files} (PEM, with no passphrase): {error.strerror}") from None
    return trusting(context)


def cause(error: BaseException) -> str:
    if resource := _DENIED.get(type(error)):
        named = error.args[0] if error.args else ""
        names = ", ".join(sorted(named)) if isinstance(named, set) else named
        return f"Kafka denies this user the {resource} {names}".rstrip() + f". {GRANT_ACLS}"
    return "no answer from the brokers" if isinstance(error, TimeoutError) else str(error) or repr(error)


@contextmanager
def refusing(kafka: KafkaSettings) -> Iterator[None]:
    """Turns Kafka's errors into a `Refusal`, for a command or a worker's start, which cannot wait."""
    causes = _Causes()
    logger = logging.getLogger("aiokafka")
    logger.addHandler(causes)
    logger.setLevel(logging.ERROR)
    logger.propagate = False
    try:
        yield
    except (KafkaError, TimeoutError) as error:
        why = cause(error)
        if isinstance(error, KafkaConnectionError | NodeNotReadyError):
            why = f"{(causes.last or why).rstrip('.')}. Check the address, and tls and sasl under [kafka]"
            if kafka.sasl == "OAUTHBEARER":  # aiokafka sees only that the broker hangs up
                why += ", and that the brokers accept the token"
        raise Refusal(f"Cannot use Kafka at {kafka.bootstrap}: {why}.") from None
    finally:
        logger.removeHandler(causes)
        logger.setLevel(logging.CRITICAL)
        logger.propagate = True


class _Causes(logging.Handler):
    """aiokafka raises only that it cannot connect. Why (a refusal, a bad certificate) is in its log."""

    last = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.last = record.getMessage()


@asynccontextmanager
async def administrator(kafka: KafkaSettings) -> AsyncIterator[AIOKafkaAdminClient]:
    client = AIOKafkaAdminClient(**options(kafka))
    try:
        await client.start()
        yield client
    finally:
        await client.close()


def consumer(**settings: Any) -> AIOKafkaConsumer:
    """A consumer that does not take a refused request for offsets as an empty answer.

    A broker that no longer coordinates the group, or is still loading it, refuses the whole request. aiokafka
    looks only for errors of single partitions, and so would report that nothing was ever acknowledged. Once
    the error is raised, aiokafka finds the coordinator and asks again.
    """
    made = AIOKafkaConsumer(**settings)
    send = made._client.send

    async def checked_send(node: int, request: object, **how: Any) -> Any:
        response = await send(node, request, **how)
        if isinstance(request, OffsetFetchRequest) and (code := getattr(response, "error_code", 0)):
            raise for_code(code)(settings["group_id"])
        return response

    made._client.send = checked_send
    return made


@asynccontextmanager
async def reader(kafka: KafkaSettings, **more: Any) -> AsyncIterator[AIOKafkaConsumer]:
    """A consumer that can read the group's offsets, but never joins the group."""
    client = consumer(**consumer_options(kafka) | more)
    try:
        await client.start()
        if not await client._client.force_metadata_update():  # until then, every topic seems not to exist
            raise KafkaConnectionError("no broker would list the topics")
        yield client
    finally:
        await client.stop()


@asynccontextmanager
async def producer(kafka: KafkaSettings, **more: Any) -> AsyncIterator[AIOKafkaProducer]:
    """A producer that keeps its records in order. What it has not sent when the block ends is dropped."""
    client = AIOKafkaProducer(
        **options(kafka),
        acks="all",
        enable_idempotence=kafka.transactions,
        max_batch_size=2**18,
        max_request_size=LARGEST_RECORD,
        **more,
    )
    try:
        async with asyncio.timeout(PATIENCE):
            await client.start()
        yield client
    finally:
        with suppress(KafkaError):
            await client._sender.close()  # `stop` alone would wait for an absent broker for ever
        await client.stop()
