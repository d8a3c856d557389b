"""The data behind a part's view, on its saved terms or on others."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from fastapi import HTTPException
from pydantic import TypeAdapter

from wearplan import Case
from wearplan_service.engine.service import Service
from wearplan_service.messages.published import Recommendation
from wearplan_service.page.figures import in_full
from wearplan_service.page.own_age import at_own_age
from wearplan_service.planning.solver import solve
from wearplan_service.settings.terms import nested
from wearplan_service.store.planning import plans

_MOST_WAITING = 16
_CAN_BE_TRIED = {"cost_planned", "cost_failure", "cost_test", "cost_hidden", "risk"}
_numbers_by_key = TypeAdapter(dict[str, float]).validate_python

_Result = TypeVar("_Result")


class PartViews:
    """Solves for viewers one at a time, so that they cannot crowd out planning. It saves nothing."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def view(self, part: str, other_terms: object, own_age: float | None) -> dict[str, Any]:
        store = self._service.store
        if await plans.one(store, part) is None:
            raise HTTPException(404, "No part of this name has any events.")
        asked = await self._service.part_case(part)
        try:
            trial = asked._replace(case=_on_other_terms(asked.case, other_terms))
        except ValueError as error:
            raise HTTPException(422, f"{error}.") from None
        trying = bool(other_terms)

        def figures() -> dict[str, Any]:
            (saved,) = solve([asked])
            (shown,) = solve([trial]) if trying else (saved,)
            return {
                "saved": in_full(saved),
                "trial": in_full(shown) if trying else None,
                "own_age": own_age and at_own_age(shown.case, shown.advice, own_age),
            }

        return await self._in_turn(figures) | {"history": await plans.history(store, part)}

    async def fresh_advice(self, parts: Sequence[str]) -> list[Recommendation]:
        """From all that is stored at this moment, so that a change shows before it is published."""
        cases = await self._service.part_cases(await plans.with_events(self._service.store, parts))
        return await self._in_turn(lambda: [plan.recommendation for plan in solve(cases)])

    async def _in_turn(self, work: Callable[[], _Result]) -> _Result:
        if self._waiting >= _MOST_WAITING:
            raise HTTPException(503, "Too many parts are being drawn at once.", {"Retry-After": "2"})
        self._waiting += 1
        try:
            async with self._turn:
                return await asyncio.to_thread(work)
        finally:
            self._waiting -= 1


def _on_other_terms(case: Case, by_dotted_key: object) -> Case:
    terms = nested(_numbers_by_key(by_dotted_key))
    mode_costs = {name: mode["cost_failure"] for name, mode in terms.pop("modes", {}).items()}
    if others := terms.keys() - _CAN_BE_TRIED:
        raise ValueError(f"{min(others)} cannot be tried")
    return replace(case, **terms, mode_costs={**case.mode_costs, **mode_costs})
