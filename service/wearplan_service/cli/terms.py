"""`wearplan terms`: read or change a part's terms on a running service."""

import getpass
import json
from contextlib import suppress
from typing import Annotated, Any
from urllib.parse import quote

import typer

from wearplan_service.cli.client import DEFAULT_URL, service_client
from wearplan_service.cli.terminal import safe, table
from wearplan_service.errors import Refusal
from wearplan_service.settings.terms import dotted

_TEXTS = ("family", "counted_at")  # a family may be named 6205


def terms(
    part: Annotated[str, typer.Argument(metavar="PART")],
    changes: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[KEY=VALUE]...",
            help="Such as cost_failure=1800 or on_hand=4. KEY=null gives a key back to the settings file.",
        ),
    ] = None,
    history: Annotated[bool, typer.Option("--history", help="Show who changed what, and when.")] = False,
    by: Annotated[str | None, typer.Option(help="Who makes the change. By default your login name.")] = None,
    revision: Annotated[
        int | None, typer.Option(help="Refuse the change unless the terms still have this revision.")
    ] = None,
    url: Annotated[str, typer.Option(help="The service.")] = DEFAULT_URL,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show or change a part's costs, stock and other terms on a running service."""
    path = f"/v1/parts/{quote(part, safe='').replace('.', '%2E')}/terms"
    with service_client(url) as client:
        if changes:
            patch = _patch(changes) | {"by": by or login_name(), "revision": revision}
            response = client.patch(path, content=json.dumps(patch), params={"via": "command"})
        else:
            response = client.get(path, params={"history": 100_000} if history else {})
        try:
            if response.status_code in (409, 422):
                raise Refusal(f"{safe(str(response.json()['detail']))}. Nothing was changed.")
            found = response.raise_for_status().json()
            text = _history(found) if history else _replaced(found) if changes else _in_force(found)
        except (ValueError, LookupError, TypeError):
            raise Refusal(f"{url} answered, but not with a part's terms.") from None

    typer.echo(json.dumps(found, indent=2) if as_json else text)
    for key, reason in found["unused"].items():
        typer.echo(safe(f"The stored {key} is not in force: {reason}."), err=True)
    if not found["has_events"]:
        typer.echo(safe(f"The service has no events of {found['part']!r} yet. Check the spelling."), err=True)


def login_name() -> str | None:
    with suppress(OSError, KeyError):  # a container's user may have no name
        return getpass.getuser()
    return None


def _patch(changes: list[str]) -> dict[str, Any]:
    patch: dict[str, Any] = {}
    for change in changes:
        key, _, text = (piece.strip() for piece in change.partition("="))
        key = key if key.startswith(("modes.", "signals.")) else key.replace("-", "_")
        if not key or not text:
            raise Refusal(f"Write a change as KEY=VALUE, such as cost_failure=1800, and not {change!r}.")
        if key in patch:
            raise Refusal(f"{safe(key)} is given twice.")
        patch[key] = text
        if key not in _TEXTS or text == "null":
            with suppress(ValueError, RecursionError):
                patch[key] = json.loads(text)
    return patch


def _in_force(found: dict[str, Any]) -> str:
    values = dotted(found["terms"])
    rows = [(key, _shown(values[key]), *_origin(origin)) for key, origin in found["sources"].items()]
    title = safe(f"{found['part']}, revision {found['revision']}")
    return f"{title}\n{table(('Term', 'Value', 'From', 'Changed', 'By'), rows, left=5)}"


def _replaced(found: dict[str, Any]) -> str:
    title = safe(f"{found['part']}, revision {found['revision']}")
    if not found["replaced"]:
        return f"{title}: those values were in force already."
    rows = [(one["key"], _shown(one["new"]), _shown(one["old"]), *_origin(one)) for one in found["replaced"]]
    return f"{title}\n{table(('Term', 'Now', 'Was', 'Which came from', 'Changed', 'By'), rows, left=6)}"


def _history(found: dict[str, Any]) -> str:
    rows = [
        (
            _time(change["at"]),
            change["by"] or "",
            change["via"],
            " ".join(f"{key}={_shown(value)}" for key, value in change["terms"].items()),
        )
        for change in found["history"]
    ]
    return (
        table(("When", "By", "Via", "Change"), rows, left=4) if rows else "The terms have never been changed."
    )


def _origin(origin: dict[str, Any]) -> tuple[str, str, str]:
    source = f"store ({origin['via']})" if origin["via"] else origin["source"]
    return source, _time(origin["at"]) if origin["at"] else "", origin["by"] or ""


def _time(moment: str) -> str:
    return f"{moment[:10]} {moment[11:19]} UTC"


def _shown(value: object) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_shown, value))}]"
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
