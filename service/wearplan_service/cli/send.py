"""`wearplan send`: from files to a running service."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client
from wearplan_service.cli.options import Config
from wearplan_service.cli.reading import AllowRefused, Files, insist_on_dates, insist_on_every_row, read
from wearplan_service.cli.restore import restoring
from wearplan_service.cli.terminal import progress, some, wrapped
from wearplan_service.errors import Refusal
from wearplan_service.settings import Settings, load_settings

if TYPE_CHECKING:
    import httpx

    from wearplan_service.files.reader import Records
    from wearplan_service.intake.comparison import Change

_MOST_SHOWN = 20


def send(
    files: Files,
    url: Annotated[str | None, typer.Option(help=f"The service. By default {DEFAULT_URL}.")] = None,
    kafka: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Send to the topics instead.")
    ] = None,
    config: Config = None,
    allow_refused: AllowRefused = False,
    amend: Annotated[
        bool, typer.Option("--amend", help="Apply changed rows, and retract what the files no longer have.")
    ] = False,
) -> None:
    """Send event logs, registers and terms to a service. Sending the same files again changes nothing."""
    if url and kafka:
        raise Refusal("Give --url or --kafka, not both.")
    if amend and kafka:
        raise Refusal("--amend must ask the service what it holds, so give --url in place of --kafka.")
    settings = load_settings(config)
    if kafka:
        _send_to_kafka(files, settings, kafka, allow_refused)
    else:
        with service_client(url or DEFAULT_URL) as client:
            _send_to_service(files, settings, client, allow_refused=allow_refused, amend=amend)


def _send_to_kafka(files: Sequence[Path], settings: Settings, bootstrap: str, allow_refused: bool) -> None:
    from wearplan_service.intake.comparison import blind_retractions
    from wearplan_service.kafka.send import send_events
    from wearplan_service.kafka.send_terms import send_terms

    records = read(files, settings, known=())
    insist_on_dates(records, "send")
    if "timezone" not in settings.model_fields_set and not all(sheet.exact for sheet in records.sheets):
        _say("Times with no offset were read in UTC. To use the service's zone, give its --config.")
    with progress() as show:
        show(f"Sending {some(len(records.events), 'event')}")
        send_events([*records.events, *blind_retractions(records)], settings, bootstrap, records.state)
        send_terms(records.terms, settings, bootstrap)
    typer.echo(f"{some(len(records.events), 'event')} sent.")
    if records.terms:
        typer.echo(f"The terms of {some(len(records.terms), 'part')} sent.")
    insist_on_every_row(records, allow_refused)


def _send_to_service(
    files: Sequence[Path], settings: Settings, client: "httpx.Client", *, allow_refused: bool, amend: bool
) -> None:
    from wearplan_service.intake.comparison import compare, wanted
    from wearplan_service.intake.upload import ask_names, ask_stored, upload

    # A service of version 0.1 cannot be asked what it holds. It rejects a changed row by itself.
    names = ask_names(client)
    if amend and not names:
        raise Refusal("This service is too old for --amend; upgrade it first.")
    settings = names.adopted(settings) if names else settings
    if names and names.timezone != settings.timezone:
        _say(f"Times were read in the settings' {settings.timezone}, not in the service's {names.timezone}.")
    records = read(files, settings, known=names.known if names else ())
    insist_on_dates(records, "send")

    # A row that was refused would look like one that the file no longer has.
    retract = amend and (allow_refused or not records.refused)
    with restoring(client, records.state), progress() as show:
        show("Comparing with the stored events")
        found = compare(records, ask_stored(client, *wanted(records)) if names else ())
        receipt = upload(client, found.to_send(amend=amend, retract=retract), show)

    rows = {event.id: event for event in records.events} if receipt.rejected else {}
    for event, reason in receipt.rejected:
        _say(f"{records.log.origin(rows[event.id]) if event.id in rows else event.id}: {reason}")
    if found.reread:
        _say(f"{some(len(found.reread), 'stored event')} brought up to date with how the rows are read now.")
    applied = "and were amended" if amend else "and were not sent. To apply them, pass --amend"
    _list(f"These rows differ from what is stored, {applied}:", found.changed, records)
    retracted = "and were retracted" if retract else "and still count. To retract them, pass --amend"
    unless = " once no row is refused" * (amend and not retract)
    _list(f"These stored events are no longer in the files, {retracted}{unless}:", found.missing, records)

    counts = [f"{receipt.accepted:,} accepted", f"{receipt.repeated + found.repeated:,} already there"]
    counts += [f"{len(found.changed):,} {'amended' if amend else 'changed'}"] * bool(found.changed)
    counts += [f"{len(found.missing):,} {'retracted' if retract else 'missing'}"] * bool(found.missing)
    typer.echo(f"{', '.join(counts)}, {len(receipt.rejected):,} rejected.")
    if records.terms:
        _send_terms(records, client)
    if receipt.rejected and not allow_refused:
        raise Refusal(f"The service rejected {some(len(receipt.rejected), 'event')}.")
    if found.changed and not amend and not allow_refused:
        raise Refusal(
            f"{some(len(found.changed), 'changed event')} not sent. To apply changes, pass --amend."
        )
    insist_on_every_row(records, allow_refused)


def _send_terms(records: "Records", client: "httpx.Client") -> None:
    from wearplan_service.cli.terms import login_name
    from wearplan_service.files.fields.header_row import listed
    from wearplan_service.intake.upload import upload_terms

    via = next(iter(records.term_rows.values())).result.name
    receipts = upload_terms(client, records.terms, via=via, by=login_name())
    changed = sum(bool(receipt.replaced) for receipt in receipts)
    typer.echo(f"The terms of {some(len(receipts), 'part')} sent, {changed:,} with changes.")
    for receipt in receipts:
        for old in receipt.replaced:
            if old.source == "store" and old.via != via:
                setter = old.by or old.via
                _say(f"{receipt.part}: {old.key} was {old.old}, set by {setter}, and is now {old.new}.")
    if waiting := [receipt.part for receipt in receipts if not receipt.has_events]:
        _say(f"These parts have no events yet, so check their spelling: {listed(waiting)}.")


def _list(heading: str, changes: Sequence["Change"], records: "Records") -> None:
    from wearplan_service.intake.comparison import described

    if changes:
        _say(heading)
        for change in changes[:_MOST_SHOWN]:
            _say(described(change, records), "  ")
        if len(changes) > _MOST_SHOWN:
            _say(f"and {len(changes) - _MOST_SHOWN:,} more", "  ")


def _say(text: str, indent: str = "") -> None:
    typer.echo(wrapped(text, indent), err=True)
