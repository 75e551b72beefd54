"""`karstwatch ingest` beside pandas, each as a whole process, on simulated 15-minute logs.

    python benchmarks/ingest.py

Each time is the least of five runs. It needs a system with `os.wait4`, for the peak memory.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import karstwatch

CONFIG = '[sites.v]\ntimezone = "+01:00"\nstations.s.files = ["log.csv"]\n'
OWN = ("-m", "karstwatch", "ingest")
WITH_PANDAS = """
import pandas as pd, sqlalchemy as sa
engine = sa.create_engine("sqlite:///karstwatch.db")
with engine.begin() as connection:
    connection.exec_driver_sql(
        "CREATE TABLE observations (variable TEXT, time TIMESTAMP, value REAL, "
        "PRIMARY KEY (variable, time))"
    )
table = pd.read_csv("log.csv", parse_dates=["time"]).melt("time")
table.to_sql("observations", engine, if_exists="append", index=False)
"""


def write_log(folder, years):
    random, count = np.random.default_rng(1), int(years * 365.25 * 96)
    storms = random.gamma(1, 300, count) * (random.random(count) < 1 / 1500)
    flow = 0.3 + pd.Series(storms).ewm(span=40).mean().ewm(span=300).mean().to_numpy()
    columns = {
        "Discharge (m3/s)": (flow * random.normal(1, 0.005, count)).round(4),
        "Specific conductance (uS/cm)": (350 + 60 / flow + random.normal(0, 1, count)).round(1),
        "Water temperature (degC)": (10 - 0.2 * flow + random.normal(0, 0.02, count)).round(2),
    }
    times = pd.date_range(end="2024-12-31", periods=count, freq="15min", name="time")
    pd.DataFrame(columns, times).to_csv(folder / "log.csv")
    (folder / "karstwatch.toml").write_text(CONFIG)
    return 3 * count


def measure(folder, *arguments):
    """Seconds, peak megabytes, and the bytes of the database."""
    for path in folder.glob("karstwatch.db*"):
        path.unlink()
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    size = sum(path.stat().st_size for path in folder.glob("karstwatch.db*"))
    return time.perf_counter() - started, usage.ru_maxrss / 1000, size


if __name__ == "__main__":
    compileall.compile_dir(Path(karstwatch.__file__).parent, quiet=1)  # as pip does on installing
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        count = write_log(folder, 10)
        runs = [(measure(folder, *OWN), measure(folder, "-c", WITH_PANDAS)) for _ in range(5)]
        (own_s, own_mb, size), (rival_s, _, _) = map(min, zip(*runs, strict=True))
        print(f"{count:,} values: {own_s:.2f} s, {own_mb:.0f} MB, {size / count:.1f} bytes a value")
        print(f"read_csv and to_sql: {rival_s:.2f} s, {rival_s / own_s:.1f} times as long")
        count = write_log(folder, 100)
        large_s, large_mb, _ = min(measure(folder, *OWN) for _ in range(2))
        print(f"{count:,} values: {large_s:.1f} s ({large_s / own_s:.1f} times), {large_mb:.0f} MB")
