"""How `wearplan plan` scales with its files: `make bench`.

Each figure is one whole process on a seeded, simulated file. Time is CPU time, and memory is the peak.
"""

import json
import os
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

WEARPLAN = str(Path(sys.executable).with_name("wearplan"))
COSTS = ("--cost-planned", "1", "--cost-failure", "5")
LIVES_A_POSITION, PARTS = 20, 50


def jobs(rows):
    """(asset, part, failed, time) for positions that are swapped at 200 days unless they fail first."""
    lives = np.random.default_rng(1).weibull(2.5, (rows // LIVES_A_POSITION, LIVES_A_POSITION)) * 220
    ends = np.cumsum(np.minimum(lives, 200), axis=1)
    start = datetime.fromisoformat("2010-01-01")
    for place, (own, times) in enumerate(zip(lives.tolist(), ends.tolist(), strict=True)):
        first = start + timedelta(seconds=place * 607 % 10**7)
        for life, end in zip(own, times, strict=True):
            yield f"A{place // 5:06}", f"part-{place % PARTS}", life < 200, first + timedelta(days=end)


def write_export(path, rows):
    """A work-order export: other headers and words, dates day first, and columns that are not needed."""
    with path.open("w") as out:
        out.write("Work Order;Equipment;Component;Work Type;Completed Date;Status;Description\n")
        for number, (asset, part, failed, time) in enumerate(jobs(rows)):
            work = "Corrective" if failed else "Preventive"
            out.write(f"WO{number};{asset};{part};{work};{time:%d/%m/%Y %H:%M};Closed;Changed {part}\n")


def messages(rows):
    for number, (asset, part, failed, time) in enumerate(jobs(rows)):
        kind, when = "failed" if failed else "replaced", f"{time:%Y-%m-%dT%H:%M:%S}Z"
        yield {"id": f"wo-{number}", "asset": asset, "part": part, "type": kind, "time": when}


def write_log(path, rows):
    with path.open("w") as out:
        out.write("id,asset,part,type,time\n")
        out.writelines(",".join(message.values()) + "\n" for message in messages(rows))


def write_json_lines(path, rows):
    with path.open("w") as out:
        out.writelines(json.dumps(message) + "\n" for message in messages(rows))


def write_life_table(path, rows):
    """Parts of 100 lives each."""
    ages = np.random.default_rng(1).weibull(2.5, rows) * 1000
    with path.open("w") as out:
        out.write("part,age,failed\n")
        out.writelines(
            f"p{n // 100},{min(age, 1100):.3f},{age < 1100:d}\n" for n, age in enumerate(ages.tolist())
        )


def measure(*arguments):
    """The CPU seconds and peak bytes of one command."""
    process = subprocess.Popen([WEARPLAN, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert not process.returncode, f"wearplan {' '.join(arguments)} failed"
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main(rows):
    files = {
        "log.csv": write_log,
        "export.csv": write_export,
        "log.jsonl": write_json_lines,
        "lives.csv": write_life_table,
    }
    print(f"| File | {rows // 10:,} rows | {rows:,} rows | Ratio | Peak memory |")
    print("| --- | --- | --- | --- | --- |")
    with TemporaryDirectory() as folder:
        for name, write in files.items():
            path, taken = Path(folder, name), []
            for size in (rows // 10, rows):
                write(path, size)
                taken.append(measure("plan", str(path), "--json", *COSTS))
            (small, _), (large, peak) = taken
            figures = f"{small:.1f} s | {large:.1f} s | {large / small:.1f} | {peak / 1e6:.0f} MB"
            print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main(10**6)
