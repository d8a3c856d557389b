"""The processor time and memory of a running process, read from /proc."""

import os
import subprocess
from pathlib import Path

from tests.harness import children


def with_solver(process: subprocess.Popen) -> list[Path]:
    """A worker counts with its solver's process. Redis's forks come and go, and do not."""
    own = children(process) if "serve" in process.args else []
    return [Path(f"/proc/{pid}") for pid in (process.pid, *own)]


def processor_time(process: subprocess.Popen) -> float:
    ticks = (
        int(field) for one in with_solver(process) for field in (one / "stat").read_text().split()[13:15]
    )
    return sum(ticks) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(process: subprocess.Popen) -> float:
    peaks = ((one / "status").read_text().partition("VmHWM:")[2].split()[0] for one in with_solver(process))
    return sum(map(int, peaks)) * 1024 / 1e6
