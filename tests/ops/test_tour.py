"""Runs the commands of the manual's tour, and holds them to the output that it shows."""

import re
import shlex
import subprocess

from tests.harness import ROOT, WEARPLAN, eventually

EXAMPLE = ROOT / "examples/tour"
WRITES = "send", "release"


def steps():
    for block in re.findall(r"```console\n(.*?)```", (ROOT / "docs/tour.md").read_text(), re.DOTALL):
        for step in block.split("$ wearplan ")[1:]:
            command, _, shown = step.partition("\n")
            yield shlex.split(command), shown


def lacking(arguments, shown):
    """The pieces of the shown output that the command does not print."""
    done = subprocess.run([WEARPLAN, *arguments], cwd=EXAMPLE, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    printed = " ".join((done.stderr + done.stdout).split())
    return [piece for piece in shown.split("…") if " ".join(piece.split()) not in printed]


def test_the_tour_goes_as_the_manual_says(serve):
    service, commands = [], []
    for arguments, shown in steps():
        commands.append(arguments[0])
        if arguments[0] == "serve":
            service = ["--url", serve(arguments[1], EXAMPLE / arguments[2]).url]
        elif not service or set(arguments) & set(WRITES):
            assert lacking(arguments + service, shown) == []
        else:  # the service plans in the background
            eventually(lambda: not lacking(arguments + service, shown))  # noqa: B023
    assert commands == ["plan", "serve", "send", "orders", "orders", "send", "budget"]
