"""`wearplan init`: a first settings file."""

import shlex
import time
from pathlib import Path
from typing import Annotated

import typer

from wearplan_service.cli.options import Config
from wearplan_service.cli.reading import DEFAULT_SETTINGS, OptionalFiles, Source, inputs
from wearplan_service.errors import Refusal
from wearplan_service.files.findings import errors_naming
from wearplan_service.settings import load_settings


def init(
    files: OptionalFiles = None,
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write it; - is standard output.")
    ] = DEFAULT_SETTINGS,
    source: Source = None,
    config: Config = None,
) -> None:
    """Write a commented settings file from what the files, or the sources in --config, hold."""
    from wearplan_service.files.starter_settings import starter_settings

    if output != Path("-") and output.exists():
        raise Refusal(f"{output} exists already. Move it, or give another --output.")
    text = starter_settings(inputs(files, source, load_settings(config)), time.time())
    if output == Path("-"):
        typer.echo(text.encode(), nl=False)
        return
    with errors_naming(str(output)):
        output.write_text(text, encoding="utf-8")
    if source or not files:
        typer.echo(f"Wrote {output}. Copy the lines that you need into {config}.", err=True)
        return
    command = shlex.join(["wearplan", "plan", *map(str, files), "--config", str(output)])
    to_do = "its costs and the lines marked 'to do'" if "to do" in text.lower() else "its costs"
    typer.echo(f"Wrote {output}. Fill in {to_do}, then run:\n  {command}", err=True)
