"""How to reach Kafka, and what the topics are called: `[kafka]`."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from wearplan_service.settings.section import Section


class KafkaSettings(Section):
    bootstrap: str | None = None
    """HOST:PORT, or several with commas between them."""
    prefix: str = Field(default="wearplan", pattern=r"^[A-Za-z0-9._-]{1,200}$")
    group: str | None = Field(default=None, min_length=1)
    """The workers' consumer group. By default the prefix."""
    partitions: int = Field(default=12, ge=1)
    """Of a topic that wearplan creates."""
    replication: int | None = Field(default=None, ge=1)
    """Of a topic that wearplan creates. By default 3, or the number of brokers if that is less."""
    session_timeout: float = Field(default=20, ge=1, le=1800)
    """Seconds of silence after which a worker's partitions go to the others."""
    transactions: bool = True
    """They fence off a stalled publisher. Turn them off only for a broker that has none."""

    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    sasl: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    username: str | None = None
    password_env: str = "WEARPLAN_KAFKA_PASSWORD"
    """The variable that holds the SASL password. With `_FILE` after its name, it names a file that does."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise ValueError("ca_file, cert_file and key_file need tls = true")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if bool(self.sasl) != bool(self.username):
            raise ValueError("give both sasl and username, or neither")
        return self

    @property
    def group_id(self) -> str:
        return self.group or self.prefix

    def topic(self, name: Literal["events", "recommendations", "due", "rejected", "terms", "state"]) -> str:
        return f"{self.prefix}.{name}"

    def at(self, bootstrap: str | None) -> Self:
        """With a flag's address in place of the file's."""
        return self.model_copy(update={"bootstrap": bootstrap or self.bootstrap})
