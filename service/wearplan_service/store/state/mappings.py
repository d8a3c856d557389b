"""Keeps the mapping that an uploaded file was stored with, for the next export with the same headers.

Keys:
    state:mapping  a `StateTable`: a digest of the headers -> `KeptMapping`
"""

from wearplan_service.messages.uploads import KeptMapping
from wearplan_service.store.state.kinds import StateTable

MAPPINGS = StateTable("mapping", KeptMapping)
