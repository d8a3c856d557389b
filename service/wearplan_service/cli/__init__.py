"""The command line. A command imports what it needs only when it runs, so that each starts quickly."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from wearplan_service.cli.backtest import backtest
from wearplan_service.cli.budget import budget
from wearplan_service.cli.check import check
from wearplan_service.cli.demo import demo
from wearplan_service.cli.export import export
from wearplan_service.cli.forecast import forecast
from wearplan_service.cli.imports import imports
from wearplan_service.cli.init import init
from wearplan_service.cli.losses import losses
from wearplan_service.cli.orders import orders
from wearplan_service.cli.plan import plan
from wearplan_service.cli.rebuild import rebuild
from wearplan_service.cli.send import send
from wearplan_service.cli.serve import serve
from wearplan_service.cli.terms import terms
from wearplan_service.errors import Refusal
from wearplan_service.settings.secrets import redacted

app = typer.Typer(
    help="When to replace a part and how many spares to hold, with the uncertainty stated.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"wearplan {version('wearplan')}")
        raise typer.Exit


@app.callback()
def _wearplan(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Takes the options that come before a command."""


app.command()(init)
app.command()(check)
app.command()(plan)
app.command()(forecast)
app.command()(budget)
app.command()(backtest)
app.command()(serve)
app.command()(rebuild)
app.command()(send)
app.command()(terms)
app.command()(export)
app.command()(losses)
app.command()(demo)
app.add_typer(imports, name="imports")
app.add_typer(orders, name="orders")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may hold letters that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except Refusal as refusal:
        sys.exit(f"wearplan: {redacted(str(refusal))}")
