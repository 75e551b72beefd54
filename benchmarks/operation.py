"""What it costs to keep an observatory up to date, on simulated sites.

    python benchmarks/operation.py increments   # one site: ten years, three stations, 15 minutes
    python benchmarks/operation.py sites        # 10 and 100 small sites, with one and two workers

Runs are whole processes. An update cycle of `serve` is timed inside its process.
"""

import compileall
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from timing import seconds

import karstwatch
from karstwatch.analytics.sensors.solutes import DEFAULT_TDS_FACTOR
from karstwatch.demo import climate, conduit
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.progress import ignore
from karstwatch.platform.service.update_cycle import UpdateCycles

STATIONS = ("sink", "cave", "spring")
SITE = """
[sites.{0}]
simulated = true
timezone = "+01:00"
latitude = 47.3
area_km2 = 30
outlet = "spring"
weather = "village"
stations.village.files = ["{0}/village.csv"]
stations.sink.files = ["{0}/sink.csv"]
stations.cave.files = ["{0}/cave.csv"]
stations.spring.files = ["{0}/spring.csv"]
reaches.upper = {{ upstream = "sink", downstream = "cave", length_m = 3100 }}
reaches.lower = {{ upstream = "cave", downstream = "spring", length_m = 5400 }}
"""


def simulate(first, last, seed):
    random, dates = np.random.default_rng(seed), pd.date_range(first, last, name="date")
    weather = climate.simulate_weather(pd.date_range(first, periods=max(len(dates), 400)), random)
    weather = weather[: len(dates)].set_axis(dates)
    recharge_mm = climate.recharge_mm(
        weather["rain_mm"].to_numpy(), weather["pet_mm"].to_numpy(), 90
    )
    gauges = conduit.simulate_flows(recharge_mm, random)
    times = pd.date_range(first, periods=96 * len(dates), freq="15min", name="time")
    qualities = conduit.simulate_quality(gauges, weather["min_degc"].to_numpy().repeat(96) + 4)
    names = {"rain_mm": "Rain (mm)", "min_degc": "Tmin (degC)", "max_degc": "Tmax (degC)"}
    tables = {"village": weather[list(names)].rename(columns=names).round(1)}
    for station, gauge, (tds, degc) in zip(STATIONS, gauges, qualities, strict=True):
        noise = random.normal(1, [[0.005], [0.002]], (2, len(times)))
        columns = {
            "Discharge (m3/s)": (gauge.total_m3s * noise[0]).round(4),
            "Specific conductance (uS/cm)": (tds / DEFAULT_TDS_FACTOR * noise[1]).round(1),
            "Water temperature (degC)": degc.round(2),
        }
        tables[station] = pd.DataFrame(columns, times)
    return tables


def write(folder, tables, days):
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        path = folder / f"{name}.csv"
        table[days].to_csv(path, mode="a", header=not path.exists())


def command(folder, *words):
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "karstwatch", *words], cwd=folder, check=True, capture_output=True
    )
    return time.perf_counter() - started


def ticks_s(folder):
    """A usual look, and the one a minute that also plans every analysis and finds the alerts."""
    with Workspace.open(folder) as workspace:
        cycles = [UpdateCycles(workspace, ignore, lambda: False) for _ in range(4)]
        whole_s = min(seconds(own.run, "watch", repeats=1) for own in cycles)
        return seconds(cycles[-1].run, "watch", repeats=5), whole_s


def increments(folder):
    tables = simulate("2014-06-11", "2024-06-17", seed=1)
    (folder / "karstwatch.toml").write_text(SITE.format("v"))
    write(folder / "v", tables, slice("2024-06-10"))
    first_s, later_s = command(folder, "run"), []
    for day in ("2024-06-11", "2024-06-12", "2024-06-13"):
        write(folder / "v", tables, slice(day, day))
        later_s.append(command(folder, "run"))
    day_s, idle_s = float(np.median(later_s)), ticks_s(folder)
    print(f"first run: {first_s:.0f} s; a new day: {day_s:.1f} s ({day_s / first_s:.1%})")
    with Workspace.open(folder) as workspace:
        cycles, served_s = UpdateCycles(workspace, ignore, lambda: False), []
        for day in ("2024-06-14", "2024-06-15", "2024-06-16", "2024-06-17"):
            write(folder / "v", tables, slice(day, day))
            served_s.append(seconds(cycles.run, "watch", repeats=1))
    turn_s = float(np.median(served_s[1:]))
    print(f"a new day under serve: {turn_s:.1f} s ({turn_s / first_s:.1%})")
    for kind, own_s in zip(("a tick", "the minute's tick"), idle_s, strict=True):
        print(f"{kind} with nothing new: {1000 * own_s:.0f} ms ({own_s / day_s:.2%} of a new day)")
    print(f"database: {(folder / 'karstwatch.db').stat().st_size / 1e6:.0f} MB")


def sites(scratch):
    """Each site holds the same six weeks, so that only their number differs."""
    tables, analysis_s = simulate("2024-01-01", "2024-02-12", seed=2), {}
    for count, workers in ((10, 2), (100, 2), (100, 1)):
        (folder := scratch / f"{count}-{workers}").mkdir()
        text = "".join(SITE.format(f"s{n}") for n in range(count))
        (folder / "karstwatch.toml").write_text(f"workers = {workers}\n{text}")
        for n in range(count):
            write(folder / f"s{n}", tables, slice(None))
        loading_s, analysis_s[count, workers] = command(folder, "ingest"), command(folder, "run")
        print(
            f"{count} sites, {workers} workers, for each site: {loading_s / count:.2f} s to load, "
            f"{analysis_s[count, workers] / count:.2f} s to analyse,",
            "{:.1f} ms a tick, {:.0f} ms the minute's".format(
                *1000 * np.array(ticks_s(folder)) / count
            ),
        )
    print(f"two workers: {analysis_s[100, 1] / analysis_s[100, 2]:.2f} times one's throughput")


if __name__ == "__main__":
    compileall.compile_dir(Path(karstwatch.__file__).parent, quiet=1)  # as pip does on installing
    with tempfile.TemporaryDirectory() as temporary:
        {"increments": increments, "sites": sites}[sys.argv[1]](Path(temporary))
