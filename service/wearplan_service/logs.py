"""The service's log: on standard error, as text or as one JSON object a line, and with no secret in it."""

import json
import logging
from datetime import UTC, datetime
from enum import StrEnum

from wearplan_service.settings.secrets import redacted


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def start_logging(form: LogFormat) -> None:
    """Libraries log only warnings: below that, some print every address that they call."""
    handler = logging.StreamHandler()
    handler.setFormatter(
        _Json() if form == LogFormat.JSON else _Text("%(asctime)s %(levelname)s %(message)s")
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("wearplan_service").setLevel(logging.INFO)
    logging.captureWarnings(True)


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return redacted(super().format(record))


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": redacted(record.getMessage()),
        }
        if record.exc_info:
            line["exception"] = redacted(self.formatException(record.exc_info))
        return json.dumps(line)
