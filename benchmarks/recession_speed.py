"""Recession and residence on 56 years of Greer Spring beside a Pastas fit, and their memory.

    pip install '.[benchmarks]'; python benchmarks/recession_speed.py

It reads the third-party records that the tests use. Each time is the least of five, on one thread,
with nothing remembered from an earlier run and with Pastas already compiled.
"""

import sys
import tempfile
import tracemalloc
from pathlib import Path

import pandas as pd
import pastas
from threadpoolctl import threadpool_limits

from karstwatch.analytics.weather.gap_filling import complete_weather
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.planner import Planner
from karstwatch.platform.jobs.snapshot import take_snapshot
from karstwatch.platform.model.configuration import Target

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.observatories import ONE_STATION, REAL_DATA, Folder
from support.simulated_springs import simulate
from timing import seconds

JOBS = ((Target("v", "s"), "recession"), (Target("v"), "residence"))


def observatory(path, days):
    folder = Folder(Path(path)).configure("workers = 1" + ONE_STATION)
    folder.write("in/a.csv", days)
    folder.run("v", "residence")
    return folder


def store(folder):
    for target, analysis in JOBS:
        folder.run(str(target), analysis, force=True)


def snapshots(folder):
    with Workspace.open(folder.path) as workspace, workspace.database.reading() as connection:
        planner = Planner(workspace.config, connection)
        return [take_snapshot(planner, planner.plan(*job), remember=False) for job in JOBS]


def compute(taken):
    return [snapshot.plan.task.compute(snapshot.inputs) for snapshot in taken]


def fit_pastas(flow, rain, pet, recharge, noise):
    model = pastas.Model(flow)
    pastas.RechargeModel(model, rain, pet, rfunc=pastas.Gamma(), recharge=recharge())
    if noise:
        pastas.ArNoiseModel(model)
    model.solve(report=False)


def beside_pastas(path):
    flow, weather = (
        pd.read_csv(REAL_DATA / f"observatory/greer/{name}.csv", index_col=0, parse_dates=True)
        for name in ("spring", "weather")
    )
    flow, rain = flow["q_m3s"], weather["p_mm"]
    measured = {
        "precipitation": rain,
        "air_temperature": weather[["tmin_c", "tmax_c"]].mean(axis=1),
    }
    whole = complete_weather(pd.DataFrame(measured), rain.index[-1], 10)
    pet = whole.potential_evapotranspiration_mm(36.8).set_axis(rain.index)
    folder = observatory(path, pd.DataFrame({"Q (m3/s)": flow, "Rain (mm)": rain}))
    own, stored = seconds(compute, snapshots(folder), repeats=5), seconds(store, folder, repeats=5)
    print(f"recession and residence: {own:.2f} s; with reading and storing {stored:.2f} s")
    for recharge in (pastas.rch.Linear, pastas.rch.FlexModel):
        for noise in (False, True):
            rival = seconds(fit_pastas, flow, rain, pet, recharge, noise, repeats=5)
            name = f"Pastas, Gamma, {recharge.__name__}{', AR noise' * noise}"
            print(f"{name}: {rival:.2f} s; ratio {own / rival:.2f}, stored {stored / rival:.2f}")


def scaling(path):
    days = simulate(1, 3, years=112, storms_per_year=12).days.drop(columns="age")
    for years in (14, 56, 112):
        own = days[: years * 365].set_axis(pd.date_range(end="2020-12-31", periods=years * 365))
        taken = snapshots(observatory(Path(path) / str(years), own.rename_axis("date")))
        assert taken[0].value_count == len(own)
        tracemalloc.start()
        compute(taken)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{years} simulated years: {seconds(compute, taken):.2f} s, {peak_mb:.1f} MB at most")


if __name__ == "__main__":
    pastas.set_log_level("ERROR")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        beside_pastas(Path(scratch) / "greer")
        scaling(scratch)
