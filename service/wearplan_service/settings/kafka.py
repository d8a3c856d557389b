"""How to reach Kafka, and what the topics are called: `[kafka]`."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from wearplan_service.settings.section import Section

Topic = Literal["events", "readings", "terms", "state", "recommendations", "due", "rejected"]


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
    """They stop a stalled publisher from writing after its successor. Turn off if the broker has none."""

    tls: bool = False
    ca_file: Path | None = None
    """The authority that signed the brokers' certificates. It is trusted for `token_url` too."""
    cert_file: Path | None = None
    key_file: Path | None = None
    sasl: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = None
    username: str | None = None
    """With `token_url`, the client id."""
    password_env: str = "WEARPLAN_KAFKA_PASSWORD"
    """The variable that holds the password, the client secret, or OAUTHBEARER's token if given directly.

    With `_FILE` after its name, it names a file that does.
    """
    token_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    """Where OAUTHBEARER gets its tokens, by OAuth's client credentials grant."""
    scope: str | None = None
    extensions: dict[str, str] = Field(default_factory=dict)
    """Sent to the brokers with each token. Some hosts ask for a cluster's id here."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        only_for_tls = self.cert_file or self.key_file or (self.ca_file and not self.token_url)
        if only_for_tls and not self.tls:
            raise ValueError("ca_file, cert_file and key_file need tls = true")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.sasl != "OAUTHBEARER":
            if self.token_url or self.extensions:
                raise ValueError('token_url and extensions need sasl = "OAUTHBEARER"')
            if bool(self.sasl) != bool(self.username):
                raise ValueError("give both sasl and username, or neither")
        elif bool(self.token_url) != bool(self.username):
            raise ValueError("give both token_url and username (the client id), or neither")
        if self.scope and not self.token_url:
            raise ValueError("scope needs token_url")
        return self

    @property
    def group_id(self) -> str:
        return self.group or self.prefix

    def topic(self, name: Topic) -> str:
        return f"{self.prefix}.{name}"

    def at(self, bootstrap: str | None) -> Self:
        """With a flag's address in place of the file's."""
        return self.model_copy(update={"bootstrap": bootstrap or self.bootstrap})
