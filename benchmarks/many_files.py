"""5,000 files of one day each beside the same values in one file, on a simulated 15-minute log.

    python benchmarks/many_files.py

Each `karstwatch ingest` is a whole process, and each time is the least of three runs. In one more
run, corrections are made without pause while the files load, and again while a change of
`columns` has them all read again.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from timing import seconds

from karstwatch import KarstwatchError, Observatory

FILES = 5000
CONFIG = '[sites.v]\ntimezone = "+01:00"\n[sites.v.stations.s]\nfiles = ["in/*"]\n'
INGEST = (sys.executable, "-m", "karstwatch", "ingest")


def write(folder, name):
    """`name` is a pattern of dates. If it puts the day first, the files load out of order."""
    random = np.random.default_rng(1)
    times = pd.date_range("2010-01-01", periods=96 * FILES, freq="15min", name="time")
    flow = 1 + 0.5 * np.sin(np.arange(len(times)) / 2000) + random.normal(0, 0.005, len(times))
    log = pd.DataFrame({"Q (m3/s)": flow.round(4), "SpCond (uS/cm)": (400 / flow).round(1)}, times)
    (folder / "in").mkdir(parents=True)
    (folder / "karstwatch.toml").write_text(CONFIG)
    header, *lines = log.to_csv().splitlines(keepends=True)
    size = 96 if "%" in name else len(lines)
    for first in range(0, len(lines), size):
        text = "".join([header, *lines[first : first + size]])
        (folder / "in" / times[first].strftime(name)).write_text(text)
    return folder


def forget(folder):
    for path in folder.glob("karstwatch.db*"):
        path.unlink()


def ingest(folder):
    forget(folder)
    subprocess.run(INGEST, cwd=folder, stderr=subprocess.DEVNULL, check=True)


def longest_correction(folder):
    """The seconds that `ingest` takes, and the longest that a correction made meanwhile does."""
    started, waits = time.perf_counter(), []
    process = subprocess.Popen(INGEST, cwd=folder, stderr=subprocess.DEVNULL)
    day = {"start": "2010-01-01", "end": "2010-01-01", "author": "benchmark", "reason": "simulated"}
    while process.poll() is None:
        time.sleep(0.3)
        with Observatory(folder) as observatory:
            asked = time.perf_counter()
            try:
                observatory.correct("v/s", "discharge", offset=0.001, **day)
            except KarstwatchError:  # until the first values are stored
                assert not waits
            else:
                waits.append(time.perf_counter() - asked)
    assert process.returncode == 0
    took_s = time.perf_counter() - started
    return f"{took_s:.1f} s; of {len(waits)} corrections, {max(waits):.2f} s at most"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        one_s = seconds(ingest, write(Path(scratch, "one"), "log.csv"))
        allowed_s = 5 * one_s + 0.002 * FILES
        print(f"One file: {one_s:.1f} s; five times that and 2 ms a file are {allowed_s:.1f} s")
        for name in ("%Y-%m-%d.csv", "%d-%m-%Y.csv"):
            many_s = seconds(ingest, folder := write(Path(scratch, name), name))
            print(f"{FILES:,} files named {name}: {many_s:.1f} s, {many_s / allowed_s:.0%} of that")
            forget(folder)
            print(f"  loading: {longest_correction(folder)}")
            columns = "columns = { Q = 'discharge L/s', SpCond = 'specific_conductance' }\n"
            (folder / "karstwatch.toml").write_text(CONFIG + columns)
            print(f"  reading again: {longest_correction(folder)}")
