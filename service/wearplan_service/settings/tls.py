"""The certificate authorities that outgoing connections trust."""

import os
import ssl
from pathlib import Path

from wearplan_service.errors import Refusal

CA_FILE = "WEARPLAN_CA_FILE"
"""The variable that names a private authority for every connection."""


def trusting(context: ssl.SSLContext, ca_file: Path | None = None) -> ssl.SSLContext:
    """Adds the authorities in `ca_file` and in the variable's file to those that the context has."""
    for name, file in (("ca_file", ca_file), (CA_FILE, os.environ.get(CA_FILE))):
        try:
            if file:
                context.load_verify_locations(file)
        except OSError as error:
            why = "it holds no certificate in PEM" if isinstance(error, ssl.SSLError) else error.strerror
            raise Refusal(f"Cannot use {file}, which {name} names: {why}.") from None
    return context
