"""The solver in a second process, so that it does not compete with recording for one interpreter."""

from wearplan_service.engine.revisions import revise
from wearplan_service.engine.second_process import SecondProcess
from wearplan_service.store.planning.batches import Batch, Solved


class SolverProcess(SecondProcess):
    def __init__(self) -> None:
        super().__init__("solver", preload=revise.__module__)

    async def revise(self, batch: Batch) -> list[Solved]:
        return await self.run(revise, batch)
