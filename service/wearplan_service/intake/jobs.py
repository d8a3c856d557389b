"""The work on imports that the service hands to a second process."""

import gc
import zlib
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from wearplan_service.errors import Refusal, faults
from wearplan_service.intake.contents import Batch, stored_row
from wearplan_service.intake.importing import Importer
from wearplan_service.intake.uploaded_file import store_upload
from wearplan_service.messages.imports import Outcome
from wearplan_service.settings import Settings

_MOST_BYTES = 2**31


def store_batch(importer: Importer, packed: bytes, check: bool) -> Outcome:
    """Stores the files that `wearplan send` has read."""
    try:
        batch = Batch.model_validate_json(zlib.decompressobj().decompress(packed, _MOST_BYTES))
    except (zlib.error, ValidationError) as error:
        fault = ": ".join(faults(error)[0]) if isinstance(error, ValidationError) else error
        raise Refusal(
            f"This is not what `wearplan send` sends ({fault}). A file goes to /v1/files."
        ) from None
    batch.options.check = check
    return importer.store(batch)


_JOBS: dict[str, Callable[..., Outcome]] = {
    "upload": store_upload,
    "batch": store_batch,
    "undo": Importer.undo,
    "finish": Importer.finish,
}


def run(name: str, ask: Callable[..., Any], settings: Settings, *arguments: object) -> Outcome:
    gc.disable()  # the collector would go over millions of events many times
    try:
        return _JOBS[name](Importer(ask, settings), *arguments)
    except Refusal as refusal:
        return Outcome(problem=str(refusal))
    finally:
        stored_row.cache_clear()
        gc.enable()
