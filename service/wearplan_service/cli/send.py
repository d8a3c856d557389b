"""`wearplan send`: from files to a running service."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client
from wearplan_service.cli.imports import Check, show_changes
from wearplan_service.cli.options import Config
from wearplan_service.cli.reading import AllowRefused, Files, insist_on_dates, insist_on_every_row, read
from wearplan_service.cli.restore import restoring
from wearplan_service.cli.terminal import progress, some, wrapped
from wearplan_service.cli.terms import login_name
from wearplan_service.errors import Refusal
from wearplan_service.messages.imports import ImportOptions, Outcome
from wearplan_service.messages.terms import TermsReceipt
from wearplan_service.settings import Settings, load_settings
from wearplan_service.times import parse_moment, to_moment, to_seconds

if TYPE_CHECKING:
    import httpx

    from wearplan_service.intake.contents import Batch

_TO_APPLY = "To apply the changes, pass --replaces or --amend."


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
    replaces: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Take this import's place. `last` is the newest with these headers."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="With --replaces: what is dated earlier stays."),
    ] = None,
    check: Check = False,
) -> None:
    """Send event logs, registers and terms to a service. Sending the same files again changes nothing."""
    if url and kafka:
        raise Refusal("Give --url or --kafka, not both.")
    if kafka and (asking := (amend and "--amend") or (replaces and "--replaces") or (check and "--check")):
        raise Refusal(f"{asking} must ask the service what it holds, so give --url in place of --kafka.")
    if since and not replaces:
        raise Refusal("--from says how much of an import is replaced, so give --replaces too.")
    settings = load_settings(config)
    if kafka:
        _send_to_kafka(files, settings, kafka, allow_refused)
    else:
        options = ImportOptions(check=check, amend=amend, replaces=replaces, by=login_name())
        with service_client(url or DEFAULT_URL) as client:
            _send_to_service(files, settings, client, options, since, allow_refused=allow_refused)


def _send_to_kafka(files: Sequence[Path], settings: Settings, bootstrap: str, allow_refused: bool) -> None:
    from wearplan_service.compat.first_release import blind_digests
    from wearplan_service.intake.stored import retraction
    from wearplan_service.kafka.send import send_events
    from wearplan_service.kafka.send_terms import send_terms
    from wearplan_service.planning.readings import to_states

    records = read(files, settings, known=())
    insist_on_dates(records, "send")
    if "timezone" not in settings.model_fields_set and not all(sheet.exact for sheet in records.sheets):
        _say("Times with no offset were read in UTC. To use the service's zone, give its --config.")
    state = [*records.state, *to_states(records.readings.dated, "")]
    retractions = [retraction(digest, 0) for digest in blind_digests(records.log.outdated, records.events)]
    with progress() as show:
        show(f"Sending {some(len(records.events), 'event')}")
        send_events([*records.events, *retractions], settings, bootstrap, state)
        send_terms(records.terms, settings, bootstrap)
    typer.echo(f"{some(len(records.events), 'event')} sent.")
    if records.readings:
        typer.echo(f"{some(records.readings.count, 'reading')} sent.")
    if records.terms:
        typer.echo(f"The terms of {some(len(records.terms), 'part')} sent.")
    insist_on_every_row(records, allow_refused)


def _send_to_service(
    files: Sequence[Path],
    settings: Settings,
    client: "httpx.Client",
    options: ImportOptions,
    since: str | None,
    *,
    allow_refused: bool,
) -> None:
    from wearplan_service.files.fields.opening import input_name
    from wearplan_service.intake.contents import Batch, read_files
    from wearplan_service.intake.upload import ask_names, send_without_import

    names = ask_names(client)
    keeps_imports = bool(names and names.keeps_imports)
    if (options.amend and not names) or ((options.replaces or options.check) and not keeps_imports):
        raise Refusal("This service is too old for --amend, --replaces or --check; upgrade it first.")
    settings = names.adopted(settings) if names else settings
    if names and names.timezone != settings.timezone:
        _say(f"Times were read in the settings' {settings.timezone}, not in the service's {names.timezone}.")
    options.since = _start(since, settings) if since else None
    records = read(files, settings, known=names.known if names else ())
    insist_on_dates(records, "send")

    # A row that was refused would look like one that the file no longer has.
    options.retract = options.amend and (allow_refused or not records.refused)
    if options.replaces:
        insist_on_every_row(records, allow_refused)
    batch = Batch.model_construct(files=read_files(records, list(map(input_name, files))), options=options)
    if options.replaces and (records.state or not batch.files):
        raise Refusal("Only a file with rows that can be used, and not an export, can replace an import.")
    if options.replaces not in (None, "last") and len(batch.files) > 1:
        raise Refusal("One file takes one import's place. Send it alone, or give --replaces last.")
    if records.readings and (records.state or not keeps_imports):
        raise Refusal("Send readings apart from an export, and only to a service of this release or later.")
    if options.check and records.state:
        raise Refusal("An export cannot be checked. Restoring it changes nothing that is newer.")
    if keeps_imports and batch.files and not records.state:
        outcome = _import(client, batch)
    else:
        with restoring(client, records.state), progress() as show:
            outcome = send_without_import(client, batch, settings, show, can_ask=bool(names))

    _report(outcome, options)
    counts = outcome.events
    if counts.rejected and not allow_refused:
        raise Refusal(f"The service rejected {some(counts.rejected, 'event')}.")
    if counts.changed and not (options.amend or options.replaces or allow_refused):
        raise Refusal(f"{some(counts.changed, 'changed event')} not stored. {_TO_APPLY}")
    insist_on_every_row(records, allow_refused)


def _start(since: str, settings: Settings) -> datetime:
    try:
        return to_moment(to_seconds(parse_moment(since), settings.timezone))
    except (ValueError, OverflowError):
        raise Refusal("--from must be a date, such as 2026-01-01.") from None


def _import(client: "httpx.Client", batch: "Batch") -> Outcome:
    import httpx

    from wearplan_service.intake.upload import send_batch

    try:
        with progress() as show:
            return send_batch(client, batch, show)
    except httpx.TransportError as error:
        ids = ", ".join(file.head.id for file in batch.files)
        raise Refusal(
            f"The service stopped answering: {error}. When it is back, `wearplan imports` shows the import "
            f"{ids} if it was made, and the service then finishes it. If not, nothing was stored."
        ) from None


def _report(outcome: Outcome, options: ImportOptions) -> None:
    counts, applies = outcome.events, options.amend or bool(options.replaces)
    retracts = options.retract or any(made.replaces for made in outcome.imports)
    for warning in outcome.warnings:
        _say(f"Warning: {warning}")
    if counts.changes:
        held_back = (counts.changed and not applies) or (counts.missing and not retracts)
        cure = "Nothing is retracted while rows are refused." if options.amend else _TO_APPLY
        _say(f"The files differ from what is stored. {cure if held_back else ''}")
        for line in counts.changes:
            _say(line, "  ")
        if (more := counts.changed + counts.missing - len(counts.changes)) > 0:
            _say(f"and {more:,} more", "  ")
    show_changes(outcome)

    words = [f"{counts.new:,} accepted", f"{counts.repeated:,} already there"]
    words += [f"{counts.changed:,} {'amended' if applies else 'changed'}"] * bool(counts.changed)
    words += [f"{counts.missing:,} {'retracted' if retracts else 'missing'}"] * bool(counts.missing)
    start = "Nothing was stored. It would give " if options.check else ""
    typer.echo(f"{start}{', '.join(words)}, {counts.rejected:,} rejected.")
    if readings := sum(made.readings for made in outcome.imports):
        typer.echo(f"{some(readings, 'row')} of readings.")
    if outcome.receipts:
        _report_terms(outcome.receipts, [made.name for made in outcome.imports])
    for made in outcome.imports if outcome.stored else ():
        place = f", in place of {made.replaces}" if made.replaces else ""
        _say(f"{made.name} is the import {made.id}{place}. To take it back: wearplan imports undo {made.id}")
    if outcome.proposal and not applies and (counts.new or counts.changes):
        window = f" --from {outcome.proposal.since:%Y-%m-%d}" if outcome.proposal.since else ""
        earlier = outcome.proposal.replaces
        _say(f"It looks like a newer export. To replace the earlier one, pass --replaces {earlier}{window}")


def _report_terms(receipts: Sequence[TermsReceipt], names: Sequence[str]) -> None:
    from wearplan_service.files.fields.header_row import listed

    changed = sum(bool(receipt.replaced) for receipt in receipts)
    typer.echo(f"The terms of {some(len(receipts), 'part')} sent, {changed:,} with changes.")
    for receipt in receipts:
        for old in receipt.replaced:
            if old.source == "store" and old.via not in names:
                setter = old.by or old.via
                _say(f"{receipt.part}: {old.key} was {old.old}, set by {setter}, and is now {old.new}.")
    if waiting := [receipt.part for receipt in receipts if not receipt.has_events]:
        _say(f"These parts have no events yet, so check their spelling: {listed(waiting)}.")


def _say(text: str, indent: str = "") -> None:
    typer.echo(wrapped(text, indent), err=True)
