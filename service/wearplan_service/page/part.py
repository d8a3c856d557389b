"""The data behind a part's view, on its saved terms or on others."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fastapi import HTTPException

from wearplan_service.engine.service import Service
from wearplan_service.page.figures import in_full
from wearplan_service.planning.solver import PartCase, solve
from wearplan_service.store import plans

_MOST_WAITING = 16


class Drawer:
    """Solves for viewers one at a time, so that they cannot crowd out planning. It saves nothing."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def draw(self, part: str, other_terms: Mapping[str, Any]) -> dict[str, Any]:
        store = self._service.store
        if await plans.one(store, part) is None:
            raise HTTPException(404, "No part of this name has any events.")
        asked = await self._service.part_case(part)
        try:
            trial = asked._replace(case=replace(asked.case, **other_terms)) if other_terms else None
        except ValueError as error:
            raise HTTPException(422, f"{error}.") from None
        return {
            "saved": await self._solve(asked),
            "trial": trial and await self._solve(trial),
            "history": await plans.history(store, part),
        }

    async def _solve(self, asked: PartCase) -> dict[str, Any]:
        if self._waiting >= _MOST_WAITING:
            raise HTTPException(503, "Too many parts are being drawn at once.", {"Retry-After": "2"})
        self._waiting += 1
        try:
            async with self._turn:
                return await asyncio.to_thread(lambda: in_full(*solve([asked])))
        finally:
            self._waiting -= 1
