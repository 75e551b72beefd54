"""The soil model beside GR4J and Pastas on four real springs, and alone on simulated ones.

    pip install '.[benchmarks]'; python benchmarks/simulation.py

It reads the third-party records that the tests use. All three get the same rain, PET and days. Each
time is the least of three, on one thread, with both compiled libraries warm; GR4J is timed once.
"""

import itertools
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pastas
import scipy.optimize
from hydrogr._hydrogr import gr4j
from threadpoolctl import threadpool_limits

from karstwatch.analytics.simulation.soil_calibration import calibrate
from karstwatch.analytics.timeseries.skill import score
from karstwatch.analytics.weather.gap_filling import complete_weather

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.observatories import REAL_DATA, Folder
from support.simulated_catchments import CLIMATES, SITE, simulate
from timing import seconds

OBSERVATORY = REAL_DATA / "observatory"
GR4J_BOUNDS = [(np.log(10), np.log(5000)), (-10, 10), (np.log(5), np.log(20_000)), (0.5, 10)]


def read(name, site):
    flow, weather = (
        pd.read_csv(OBSERVATORY / name / f"{part}.csv", index_col=0, parse_dates=True)
        for part in ("spring", "weather")
    )
    degc = weather[["tmin_c", "tmax_c"]].mean(axis=1)
    measured = pd.DataFrame({"precipitation": weather["p_mm"], "air_temperature": degc})
    whole = complete_weather(measured, weather.index[-1], 10)
    pet = whole.potential_evapotranspiration_mm(site["latitude"]).set_axis(
        whole.dates.as_unit("us")
    )
    return measured.assign(pet=pet), flow["q_m3s"].reindex(weather.index)


def fit_gr4j(weather, known):
    """With a free scale, by differential evolution."""
    rain, pet, gauged = (
        weather["precipitation"].to_numpy(),
        weather["pet"].to_numpy(),
        known.notna(),
    )
    days, observed = np.flatnonzero(gauged), known[gauged].to_numpy()

    def run(x, end=None):
        own = [np.exp(x[0]), x[1], np.exp(x[2]), x[3]]
        states = np.array([0.3 * own[0], 0.5 * own[2]])
        mm = gr4j(own, rain[:end], pet[:end], states, np.zeros(20), np.zeros(40))[-1]
        return mm * (mm[days] @ observed) / (mm[days] @ mm[days] + 1e-30)

    def misfit(x):
        return np.sum((run(x, days[-1] + 1)[days] - observed) ** 2)

    best = scipy.optimize.differential_evolution(misfit, GR4J_BOUNDS, seed=0, tol=1e-3)
    return pd.Series(run(best.x), weather.index)


def fit_pastas(weather, known):
    """The best in calibration of two responses with two recharge models."""
    models = []
    for response, recharge in itertools.product(
        (pastas.Gamma, pastas.DoubleExponential), (pastas.rch.Linear, pastas.rch.FlexModel)
    ):
        model = pastas.Model(known.dropna())
        stresses = weather["precipitation"], weather["pet"]
        pastas.RechargeModel(model, *stresses, rfunc=response(), recharge=recharge())
        model.solve(report=False)
        models.append(model)
    return max(models, key=lambda model: model.stats.nse())


def real_springs(path):
    text = (OBSERVATORY / "karstwatch.toml").read_text(encoding="utf-8")
    folder = Folder(path).configure(
        "workers = 1\n" + text.replace('files = ["', f'files = ["{OBSERVATORY.as_posix()}/')
    )
    folder.ingest()
    rows, hindcasts = {}, {}
    for name, site in tomllib.loads(text)["sites"].items():
        if "simulation" in site:
            result = folder.computed(name, "simulation")
            rows[name] = compare(result, *read(name, site), site["simulation"])
            hindcasts[name] = result.tables["hindcasts"].set_index("lead_days")
    table = pd.DataFrame(rows)
    print(table.assign(mean=table.mean(axis=1)).round(3), "\n")
    print(pd.concat(hindcasts).round(2).to_string(), "\n")


def compare(result, weather, flow, periods):
    first, last = map(pd.Timestamp, periods["calibration"])
    known = flow.where((flow.index >= first) & (flow.index <= last))
    withheld = flow[slice(*map(pd.Timestamp, periods["validation"]))]
    peers = {}
    gr4j_s = seconds(lambda: peers.update(GR4J=fit_gr4j(weather, known)), repeats=1)
    peers["Pastas"] = fit_pastas(weather, known).simulate(
        tmin=withheld.index[0], tmax=withheld.index[-1]
    )
    own_s = seconds(calibrate, weather[:last].to_numpy().T, known[:last].to_numpy())
    pastas_s = seconds(fit_pastas, weather, known)
    skills = {
        n: score(withheld.to_numpy(), q.reindex(withheld.index).to_numpy())
        for n, q in peers.items()
    }
    return {
        "soil NSE": result.metrics["soil_validation_nse"],
        **{f"{name} NSE": skill.nse for name, skill in skills.items()},
        "five-level NSE": result.metrics["five_level_validation_nse"],
        "filled months NSE": result.metrics["filled_months_validation_nse"],
        "soil KGE": result.metrics["soil_validation_kge"],
        **{f"{name} KGE": skill.kge for name, skill in skills.items()},
        "band holds %": result.metrics["band_coverage_percent"],
        "soil s": own_s,
        "Pastas s": pastas_s,
        "GR4J s": gr4j_s,
        "soil / Pastas": own_s / pastas_s,
    }


def simulated_springs(path):
    rows = []
    for climate, years, seed in itertools.product(CLIMATES, (3, 15), range(5)):
        folder = Folder(path / f"{climate}-{years}-{seed}").configure(SITE)
        for name, table in zip(("weather", "spring"), simulate(climate, years, seed), strict=True):
            folder.write(f"{name}.csv", table)
        metrics = folder.computed("v", "simulation").metrics
        rows.append(
            (climate, years, metrics["soil_validation_nse"], metrics["band_coverage_percent"])
        )
    table = pd.DataFrame(rows, columns=["simulated climate", "years", "NSE", "band holds %"])
    print(table.groupby(["years", "simulated climate"]).agg(["min", "median", "max"]).round(2))


if __name__ == "__main__":
    pastas.set_log_level("ERROR")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        real_springs(Path(scratch) / "real")
        simulated_springs(Path(scratch))
