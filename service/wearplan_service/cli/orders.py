"""`wearplan orders`: see a running service's work orders, and retry their deliveries."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client
from wearplan_service.cli.terminal import table, wrapped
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
                    _local_day(order, page),
                    _job(order),
                    _status(order),
                    _delivery(order),
                )
                for order in found
            ),
        )
    _say_why_waiting(page)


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
                (row["destination"], _local_day(row["order"], found), _job(row["order"]), _action(row))
                for row in found["proposals"]
            ),
        )
        if found["more_held"]:
            typer.echo(f"{found['more_held']:,} more are held back.", err=True)
    _say_why_waiting(found)


@orders.command()
def retry(
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="By default, all.")] = None,
    destination: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one's.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Try failed and waiting deliveries again, now."""
    which = {"ids": ids or [], "destination": destination}
    count = _ask(url, "POST", "/v1/orders/retry", json=which)["retried"]
    if ids and not count:
        raise Refusal("No order with such an id is waiting or has failed. See `wearplan orders list`.")
    typer.echo(f"Retrying {count:,} {'delivery' if count == 1 else 'deliveries'}.", err=True)


@orders.command()
def release(url: Url = DEFAULT_URL) -> None:
    """Say that the history is whole, so that orders stop waiting for the rest of it."""
    released = _ask(url, "POST", "/v1/orders/release")["released"]
    typer.echo("The orders are released." if released else "No orders were waiting for that.", err=True)


def _ask(url: str, method: str, path: str, **options: Any) -> Any:
    with service_client(url) as client:
        response = client.request(method, path, **options).raise_for_status()
    try:
        return response.json()
    except ValueError:
        raise Refusal(f"{url} answered, but not as a wearplan service does.") from None


def _say_why_waiting(answer: dict[str, Any]) -> None:
    for destination, why in answer.get("waiting", {}).items():
        typer.echo(wrapped(f"Orders for {destination} wait, as {why}."), err=True)


def _local_day(order: dict[str, Any], answer: dict[str, Any]) -> str:
    zone = ZoneInfo(answer.get("timezone", "UTC"))
    return datetime.fromisoformat(order["date"]).astimezone(zone).date().isoformat()


def _job(order: dict[str, Any]) -> str:
    return f"{order['title']}{' (shared stop)' if order.get('stop') else ''}"


def _status(order: dict[str, Any]) -> str:
    if order.get("in_progress"):
        return "in progress"
    return _with(order["status"], order["reason"] and order["reason"].replace("_", " "))


def _delivery(order: dict[str, Any]) -> str:
    if order["delivery"] == "delivered" and order.get("warning"):
        return f"delivered, but {order['warning']}"
    return _with(order["delivery"], order["error"])


def _action(proposal: dict[str, Any]) -> str:
    reason = proposal["order"]["reason"]
    return _with(proposal["action"], proposal["why"] or (reason and reason.replace("_", " ")))


def _with(word: str, detail: str | None) -> str:
    return f"{word}: {detail}" if detail else word


def _print(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    typer.echo(table(headers, list(rows), left=len(headers)))
