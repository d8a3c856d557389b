"""Secrets come from the environment or from files, never from the settings, and are kept out of logs."""

import os
import re
from pathlib import Path

from wearplan_service.errors import Refusal

_IN_URL = re.compile(r"(?<=://)[^\s/]+(?=@)|(?<=[?&_]password=)[^\s&]+")
_SHORTEST_HIDDEN = 6  # blanking a shorter one would garble the log, and so give it away
_known: set[str] = set()


def read_secret(variable: str) -> str | None:
    """The variable's value, or else the content of the file that `{variable}_FILE` names."""
    value, file = os.environ.get(variable), os.environ.get(f"{variable}_FILE")
    if value and file:
        raise Refusal(f"Set either {variable} or {variable}_FILE, not both.")
    if file:
        value = _content(Path(file), f"{variable}_FILE")
    if value and len(value) >= _SHORTEST_HIDDEN:
        _known.add(value)
    return value or None


def redacted(text: str) -> str:
    """Without any secret that has been read, or the credentials in any URL."""
    for secret in sorted(_known, key=len, reverse=True):
        text = text.replace(secret, "***")
    return _IN_URL.sub("***", text)


def _content(file: Path, variable: str) -> str:
    try:
        value = file.read_text(encoding="utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise Refusal(f"Cannot read the file that {variable} names: {reason}") from None
    if not value:
        raise Refusal(f"The file that {variable} names is empty.")
    return value
