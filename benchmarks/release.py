"""Installs a release from git, so that a benchmark can measure it beside today's code."""

import subprocess
import sys
from pathlib import Path

RELEASE = "a20584a"
LATEST_RELEASE = "69c3e12"
ROOT = Path(__file__).parent.parent


def installed_release(commit=RELEASE):
    """The release's `wearplan` command, and the environment that it needs. It shares our dependencies."""
    folder = ROOT / ".cache" / f"release-{commit}"
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        source = folder.with_suffix(".tar")
        archive = ["git", "-C", ROOT, "archive", "--output", source, "--prefix", "wearplan/", commit]
        subprocess.run(archive, check=True)
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, source]
        subprocess.run(install, check=True)
    return folder / "bin" / "wearplan", {"PYTHONPATH": str(folder)}
