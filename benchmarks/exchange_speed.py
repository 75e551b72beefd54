"""The exchange job's time by the default method, beside the joint method and for a longer record.

    python benchmarks/exchange_speed.py

The reaches are simulated, with discharge and conductance every 15 minutes and 30 floods a year.
Ten years are that year ten times over.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits
from timing import seconds

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.observatories import Folder
from support.simulated_reaches import run_reach, simulate_reach


def job_seconds(path, table, length_m, method):
    """Only the exchange job is timed. A forced run remembers nothing from the one before."""
    result = run_reach(path, table, length_m, f"exchange.method = '{method}'")
    assert result.metrics["method"] == method
    return seconds(lambda: Folder(path).run("v/r", analysis="exchange", force=True), repeats=2)


def command_seconds(path, cache):
    command = [sys.executable, "-m", "karstwatch", "run", "v/r", "--force", "--config", path]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    options = {"env": environment, "check": True, "capture_output": True}
    return seconds(lambda: subprocess.run(command, **options), repeats=1)


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        for case in ("none", "gain", "loss", "conduit"):
            reach, year = simulate_reach(case, 100, 30, 15, every_days=12.17), Path(folder, case)
            one, length_m = reach.table, reach.channel.length_m
            ten = pd.concat(one.shift(n * len(one), "15min") for n in range(10))
            joint, default = (job_seconds(year, one, length_m, m) for m in ("joint", "nonlinear"))
            decade = job_seconds(Path(folder, f"{case}-ten"), ten, length_m, "nonlinear")
            print(
                f"{case}: a year takes {default:.1f} s, {default / joint:.2f} of the joint "
                f"method's time; ten years take {decade / default:.1f} times as long"
            )
        first, second = (command_seconds(year, Path(folder, "cache")) for _ in range(2))
        print(f"The first use takes {first - second:.1f} s longer than the second, to compile")
