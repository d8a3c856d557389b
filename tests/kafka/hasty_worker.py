"""A worker with a planted fault: it acknowledges each fetch, and stores it only when the next one comes."""

from wearplan_service.cli import main
from wearplan_service.kafka import offsets
from wearplan_service.kafka.intake import Intake

store, held = Intake._store, []


async def acknowledge_early(intake, app, fetch):
    await offsets.extend(intake._service.store, fetch.start, fetch.end)
    await app.acknowledge(fetch.end)
    if held:
        await store(intake, app, fetch._replace(records=held[:]))
    held[:] = fetch.records


if __name__ == "__main__":
    Intake._store = acknowledge_early
    main()
