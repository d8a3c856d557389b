"""`wearplan imports`: list the files that a running service has stored, and undo one."""

from typing import Annotated
from urllib.parse import quote

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client
from wearplan_service.cli.terminal import progress, some, table, wrapped
from wearplan_service.messages.imports import Import, Imports, Outcome

imports = typer.Typer()

Url = Annotated[str | None, typer.Option(help=f"The service. By default {DEFAULT_URL}.")]
Check = Annotated[bool, typer.Option("--check", help="Only say what would change.")]


@imports.callback(invoke_without_command=True)
def list_imports(
    context: typer.Context,
    url: Url = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List the files that a service has stored, the newest first, or undo one."""
    context.obj = url
    if context.invoked_subcommand:
        return
    with service_client(url or DEFAULT_URL) as client:
        listed = Imports.model_validate_json(client.get("/v1/imports").raise_for_status().content)
    if as_json:
        typer.echo(listed.model_dump_json(indent=2))
    elif listed.imports:
        header = ("Id", "File", "When (UTC)", "State", "Replaces", "Events", "Terms", "Readings")
        typer.echo(table(header, list(map(_row, listed.imports)), left=5))
    else:
        typer.echo("No file has been stored.", err=True)


@imports.command()
def undo(
    context: typer.Context,
    import_id: Annotated[str, typer.Argument(metavar="ID")],
    url: Url = None,
    check: Check = False,
) -> None:
    """Put all back as if an import had not been made. One that it replaced stands again."""
    from wearplan_service.intake.upload import follow

    with service_client(url or context.obj or DEFAULT_URL) as client, progress() as show:
        outcome = follow(
            client, "DELETE", f"/v1/imports/{quote(import_id, safe='')}?check={check}", b"", show
        )
    show_changes(outcome)
    counts, name = outcome.events, outcome.imports[0].name
    changes = f"{some(counts.missing, 'event')} taken back, {counts.changed + counts.new:,} put back"
    typer.echo(
        wrapped(f"Undoing {name} would leave {changes}." if check else f"{name} is undone: {changes}.")
    )


def show_changes(outcome: Outcome) -> None:
    """Says on standard error what changes for each part."""
    for line in (*outcome.notes, *outcome.term_changes):
        typer.echo(wrapped(line), err=True)
    if outcome.parts:
        rows = [(part.part, _change(*part.failures), _change(*part.swaps)) for part in outcome.parts[:20]]
        typer.echo(table(("Part", "Failures", "Swaps"), rows), err=True)
        if len(outcome.parts) > len(rows):
            typer.echo(f"and {some(len(outcome.parts) - len(rows), 'more part')}", err=True)


def _change(before: int, after: int) -> str:
    return f"{before:,}" if before == after else f"{before:,} to {after:,}"


def _row(shown: Import) -> list[str]:
    replaces = (shown.replaces or "") + (f" from {shown.since:%Y-%m-%d %H:%M}" if shown.since else "")
    counts = [f"{count:,}" if count else "" for count in (shown.events, shown.terms, shown.readings)]
    return [shown.id, shown.name, f"{shown.time:%Y-%m-%d %H:%M}", shown.state, replaces, *counts]
