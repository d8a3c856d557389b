"""`wearplan imports`: list the files that a running service has stored, and undo one."""

import typer

imports = typer.Typer()
