"""`wearplan plan` on files of a million rows, beside the first release: `make bench`.

Each figure is one whole command on a seeded, simulated file. Memory is the peak, with any workers included.
"""

import json
import os
import re
import subprocess
import sys
import threading
import time
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.release import installed_release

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
        for number, (asset, part, failed, when) in enumerate(jobs(rows)):
            work = "Corrective" if failed else "Preventive"
            out.write(f"WO{number};{asset};{part};{work};{when:%d/%m/%Y %H:%M};Closed;Changed {part}\n")


def messages(rows):
    for number, (asset, part, failed, when) in enumerate(jobs(rows)):
        kind, stamp = "failed" if failed else "replaced", f"{when:%Y-%m-%dT%H:%M:%S}Z"
        yield {"id": f"wo-{number}", "asset": asset, "part": part, "type": kind, "time": stamp}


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


class Taken(NamedTuple):
    seconds: float
    processor_seconds: float
    peak_bytes: int

    def __str__(self):
        return f"{self.seconds:.1f} s | {self.processor_seconds:.1f} s | {self.peak_bytes / 1e6:.0f} MB"


def memory(pid):
    """The bytes that a process and its workers hold, counting once what they share. It needs Linux."""
    try:
        own = re.search(r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.MULTILINE)
        workers = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except OSError:
        return 0
    return (int(own[1]) * 1024 if own else 0) + sum(map(memory, workers))


def measure(program, environment, path):
    started, peaks, ended = time.perf_counter(), [], threading.Event()
    process = subprocess.Popen(
        [program, "plan", path, "--json", *COSTS],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
    )

    def watch():
        while not ended.wait(0.5):
            peaks.append(memory(process.pid))

    threading.Thread(target=watch).start()
    _, status, usage = os.wait4(process.pid, 0)
    ended.set()
    process.returncode = os.waitstatus_to_exitcode(status)
    assert not process.returncode, f"{program} could not plan {path.name}"
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Taken(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, max(largest, *peaks, 0))


def main(rows, names):
    release = installed_release()
    print(
        f"| {rows:,} rows | Elapsed | Processor | Memory | Release: elapsed | Processor | Memory | Speed-up |"
    )
    print("| --- " * 8 + "|")
    with TemporaryDirectory() as folder:
        for name in names:
            FILES[name](path := Path(folder, name), rows)
            ours, released = measure(WEARPLAN, {}, path), measure(*release, path)
            print(f"| {name} | {ours} | {released} | {released.seconds / ours.seconds:.1f} |", flush=True)


FILES = {
    "log.csv": write_log,
    "export.csv": write_export,
    "log.jsonl": write_json_lines,
    "lives.csv": write_life_table,
}

if __name__ == "__main__":
    main(10**6, sys.argv[1:] or FILES)
