"""The options and the logging that `wearplan serve` and `wearplan demo` share."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from wearplan_service.errors import Refusal
from wearplan_service.logs import LogFormat, start_logging

log = logging.getLogger(__name__)

Host = Annotated[str, typer.Option(help="The address to listen on. Beyond loopback, it needs a token.")]
AllowNoToken = Annotated[
    bool, typer.Option("--allow-no-token", help="Listen beyond loopback even if no token is set.")
]
Logs = Annotated[
    LogFormat, typer.Option("--log-format", envvar="WEARPLAN_LOG_FORMAT", help="How to write the log.")
]


@contextmanager
def logged(form: LogFormat) -> Iterator[None]:
    """A collector of JSON must get the reason for stopping as JSON too."""
    start_logging(form)
    try:
        yield
    except Exception as error:
        refused = isinstance(error, Refusal)
        if refused and form == LogFormat.TEXT:
            raise
        log.critical("%s", error, exc_info=not refused)
        raise typer.Exit(1) from None
