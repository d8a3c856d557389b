"""Secrets come from the environment or from files, never from the settings or the command line."""

import os
from pathlib import Path

from wearplan_service.errors import Refusal


def read_secret(variable: str) -> str | None:
    """The variable's value, or else the content of the file that `{variable}_FILE` names."""
    value, file = os.environ.get(variable), os.environ.get(f"{variable}_FILE")
    if value and file:
        raise Refusal(f"Set either {variable} or {variable}_FILE, not both.")
    if not file:
        return value or None
    try:
        value = Path(file).read_text(encoding="utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise Refusal(f"Cannot read the file that {variable}_FILE names: {reason}") from None
    if not value:
        raise Refusal(f"The file that {variable}_FILE names is empty.")
    return value
