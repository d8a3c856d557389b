"""`wearplan orders`: see a running service's work orders, and retry their deliveries."""

import json
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client
from wearplan_service.cli.terminal import table
from wearplan_service.errors import Refusal

orders = typer.Typer(help="See the work orders of a running service, and retry them.", no_args_is_help=True)

Url = Annotated[str, typer.Option(help="The service.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, with each order in full.")]


@orders.command("list")
def list_orders(
    asset: Annotated[str | None, typer.Option(help="All that this asset ever had.")] = None,
    failed: Annotated[bool, typer.Option("--failed", help="Only those whose delivery was given up.")] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """List the current orders, the newest first."""
    page = _ask(url, "GET", "/v1/orders", params={"failed": failed} | ({"asset": asset} if asset else {}))
    found = page["orders"]
    while page["next"]:
        page = _ask(url, "GET", page["next"])
        found += page["orders"]
    if as_json:
        typer.echo(json.dumps({"orders": found}, indent=2))
    elif not found:
        typer.echo("No delivery has failed." if failed else "There are no orders.", err=True)
    else:
        _print(
            ("Id", "To", "Date", "Order", "Status", "Delivery"),
            (
                (
                    order["id"],
                    order["destination"],
                    order["date"][:10],
                    order["title"],
                    _with(order["status"], order["reason"] and order["reason"].replace("_", " ")),
                    _with(order["delivery"], order["error"]),
                )
                for order in found
            ),
        )


@orders.command()
def dry_run(url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show what would be sent now, and what the guards hold back. This sends nothing."""
    found = _ask(url, "GET", "/v1/orders/dry-run")
    if not found["destinations"]:
        raise Refusal("The service's settings have no [[work_orders]]. Add one, with dry_run = true.")
    if as_json:
        typer.echo(json.dumps(found, indent=2))
    elif not found["proposals"]:
        typer.echo("There is nothing to send, and nothing is held back.", err=True)
    else:
        _print(
            ("To", "Date", "Order", "Action"),
            (
                (one["destination"], one["order"]["date"][:10], one["order"]["title"], _action(one))
                for one in found["proposals"]
            ),
        )
        if found["more_held"]:
            typer.echo(f"{found['more_held']:,} more are held back.", err=True)


@orders.command()
def retry(
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="By default, all.")] = None,
    destination: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one's.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Try failed and waiting deliveries again, now."""
    count = _ask(url, "POST", "/v1/orders/retry", json={"ids": ids or [], "destination": destination})[
        "retried"
    ]
    if ids and not count:
        raise Refusal("No order with such an id is waiting or has failed. See `wearplan orders list`.")
    typer.echo(f"Retrying {count:,} {'delivery' if count == 1 else 'deliveries'}.", err=True)


def _ask(url: str, method: str, path: str, **options: Any) -> Any:
    with service_client(url) as client:
        response = client.request(method, path, **options).raise_for_status()
    try:
        return response.json()
    except ValueError:
        raise Refusal(f"{url} answered, but not as a wearplan service does.") from None


def _action(proposal: dict[str, Any]) -> str:
    reason = proposal["order"]["reason"]
    return _with(proposal["action"], proposal["why"] or (reason and reason.replace("_", " ")))


def _with(word: str, detail: str | None) -> str:
    return f"{word}: {detail}" if detail else word


def _print(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    typer.echo(table(headers, list(rows), left=len(headers)))
