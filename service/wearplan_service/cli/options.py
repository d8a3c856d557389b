"""The flags that stand for settings, declared once for every command that plans."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wearplan_service.settings import Settings, load_settings

Config = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="The settings file (TOML).")]

_PANEL = "Settings (these override the file's defaults)"
_DEFAULTS: dict[str, tuple[type, str]] = {
    "unit": (str, "hour, day, week, month or year."),
    "meter": (str, "What ages count in, if not calendar time: km, cycles, running hours."),
    "rate_of_use": (float, "What that meter gains in one --unit."),
    "cost_planned": (float, "The cost of a planned replacement."),
    "cost_failure": (float, "The whole cost of a failure."),
    "horizon": (float, "The period to hold spares for. By default a year."),
    "look_ahead": (float, "How soon a replacement counts as due. By default the horizon."),
    "risk": (float, "The accepted chance of running out. By default 0.05."),
    "model": (str, "auto, which follows the records, or weibull."),
    "method": (str, "bayes or mle."),
    "policy": (str, "age, minimal_repair, proof_test or inspect."),
    "shape": (float, "A known shape; 1 is the constant-hazard model."),
    "scale": (float, "With --shape, a fully known lifetime."),
}


def with_settings(clock: Literal["now", "latest"]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command the shared flags in place of its `settings` parameter."""

    def flag(name: str, kind: Any, default: object, *names: str, **options: Any) -> inspect.Parameter:
        option = Annotated[kind, typer.Option(*names, rich_help_panel=_PANEL, **options)]
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=option)

    flags = [
        inspect.Parameter("config", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Config),
        flag("as_of", str | None, None, metavar="now|latest|TIME", help=f"By default {clock}."),
        *(flag(name, kind | None, None, help=text) for name, (kind, text) in _DEFAULTS.items()),
        flag(
            "no_renewals", bool, False, "--no-renewals", help="Count each position's first replacement only."
        ),
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(*, config: Path | None, as_of: str | None, no_renewals: bool, **given: Any) -> None:
            defaults = {name: given.pop(name) for name in _DEFAULTS} | {
                "renewals": False if no_renewals else None
            }
            command(
                settings=load_settings(config, {"as_of": as_of, "defaults": defaults}, clock=clock), **given
            )

        own = [
            one for one in inspect.signature(command).parameters.values() if one.annotation is not Settings
        ]
        signature = inspect.Signature([*own, *flags])
        run.__dict__["__signature__"] = signature
        run.__annotations__ = {name: one.annotation for name, one in signature.parameters.items()}
        return run

    return decorate
