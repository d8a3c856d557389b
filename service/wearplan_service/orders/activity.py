"""Watches what goes on in the service, to tell a dispatcher when to review, and which parts first."""

import math
import time
from itertools import islice

from wearplan_service.engine.service import Service
from wearplan_service.store.planning import survey

_QUIET = 1  # seconds with nothing new, after which a burst is taken to be over
_MOST_MESSAGES = 200  # looked at each time, for the parts that have changed
_MOST_PARTS = 10  # handed over at a time


class Activity:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._event_count, self._cursor, self._settings = -1, "", service.settings
        self._last_event = -math.inf
        self._published: dict[str, float] = {}
        """When each changed part was last seen on the outbox."""

    async def look(self) -> bool:
        """Whether an event has come, a message was published or the site's settings have changed."""
        store, settings = self._service.store, self._service.settings
        event_count, cursor = await survey.count_events(store), await self._service.outbox.end()
        has_events, earlier = event_count != self._event_count, self._cursor
        is_new = has_events or cursor != earlier or settings is not self._settings
        self._event_count, self._cursor, self._settings = event_count, cursor, settings
        if has_events:
            self._last_event = time.monotonic()
        if earlier and earlier != cursor:
            parts = await survey.published_parts(store, earlier, cursor, _MOST_MESSAGES)
            self._published |= dict.fromkeys(parts, time.monotonic())
        return is_new

    @property
    def is_quiet(self) -> bool:
        return time.monotonic() >= self._last_event + _QUIET

    def take_changed_parts(self) -> list[str]:
        """Some of the parts that have changed and then been quiet, the earliest first."""
        settled_by = time.monotonic() - _QUIET
        parts = list(islice((part for part, at in self._published.items() if at <= settled_by), _MOST_PARTS))
        for part in parts:
            del self._published[part]
        return parts
