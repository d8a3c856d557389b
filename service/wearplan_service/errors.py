"""Errors that users are meant to read."""

from pydantic import ValidationError


class Refusal(Exception):
    """Something wearplan will not do. The message names the cause and the place, and needs no traceback."""


def faults(error: ValidationError) -> list[tuple[str, str]]:
    """Each field that failed validation, with the reason."""
    return [
        (
            ".".join(map(str, fault["loc"])),
            _PLAINER.get(fault["type"]) or fault["msg"].removeprefix("Value error, "),
        )
        for fault in error.errors(include_url=False, include_input=False)
    ]


_PLAINER = {"extra_forbidden": "no such field; check the spelling", "missing": "is required"}
