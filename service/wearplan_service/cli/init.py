"""`wearplan init`: a first settings file."""

import shlex
import time
from pathlib import Path
from typing import Annotated

import typer

from wearplan_service.cli.reading import Files
from wearplan_service.errors import Refusal
from wearplan_service.files.findings import errors_naming


def init(
    files: Files,
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write it; - is standard output.")
    ] = Path("wearplan.toml"),
) -> None:
    """Write a commented settings file from what the files hold."""
    from wearplan_service.files.starter_settings import starter_settings

    if output != Path("-") and output.exists():
        raise Refusal(f"{output} exists already. Move it, or give another --output.")
    text = starter_settings(files, time.time())
    if output == Path("-"):
        typer.echo(text.encode(), nl=False)
        return
    with errors_naming(str(output)):
        output.write_text(text, encoding="utf-8")
    command = shlex.join(["wearplan", "plan", *map(str, files), "--config", str(output)])
    to_do = "its costs and the lines marked 'to do'" if "to do" in text.lower() else "its costs"
    typer.echo(f"Wrote {output}. Fill in {to_do}, then run:\n  {command}", err=True)
