"""The curve, the residence time and the signature against known truths and real springs.

    pip install '.[benchmarks]'; python benchmarks/recession_accuracy.py [curves.png]

The simulated springs have other seeds than the tests. The real ones are the third-party records
that the tests use; with a file name, their master curves are drawn too.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from karstwatch.analytics.recession.curve_fitting import fit_master_curve
from karstwatch.analytics.recession.forecast import pace_range
from karstwatch.analytics.recession.recessions import Recession
from karstwatch.analytics.signature.mangin import classify

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.observatories import ONE_STATION, Folder, published_springs
from support.simulated_springs import simulate

SEEDS = range(100, 120)


def score_simulated(path, seed, pieces):
    spring = simulate(seed, pieces)
    folder = Folder(path / f"{seed}-{pieces}").configure("workers = 1" + ONE_STATION)
    folder.write("in/a.csv", spring.days.drop(columns="age"))
    tables = folder.computed("v", "residence").tables
    own, ages = tables["segments"], tables["series"].set_index("time")["mrt_days"]["2003":]
    row = {"pieces": pieces, "right_count": len(own) == pieces}
    row["mrt_error"] = (ages / spring.days["age"] - 1).abs().median()
    if row["right_count"]:
        inside = (own["alpha_low_per_day"] < spring.alphas) & (
            spring.alphas < own["alpha_high_per_day"]
        )
        row |= {"alpha_error": (own["alpha_per_day"] / spring.alphas - 1).abs().max()}
        row |= {"in_interval": inside.sum()}
    return row


def simulated(path):
    table = pd.DataFrame(score_simulated(path, s, pieces) for pieces in (2, 3, 4) for s in SEEDS)
    print(f"{len(table)} simulated springs, {table['right_count'].sum()} with the right count")
    print(table[["alpha_error", "mrt_error"]].agg(["median", "max"]).round(4))
    print(f"intervals hold {table['in_interval'].sum() / table.dropna()['pieces'].sum():.0%}\n")


def within_band(strips, lead):
    """For each withheld forecast, whether the band of the other half of the recessions holds it."""
    every = [
        Recession(0, own.to_numpy()) for _, own in strips.groupby("recession")["discharge_m3s"]
    ]
    held = []
    for withheld, rest in ((every[::2], every[1::2]), (every[1::2], every[::2])):
        curve = fit_master_curve(rest).curve
        slow, fast = pace_range(rest, curve)
        for flow in (recession.flow_m3s for recession in withheld):
            low, high = (curve.recede(flow[:-lead], pace * lead) for pace in (fast, slow))
            held += ((low <= flow[lead:]) & (flow[lead:] <= high)).tolist()
    return held


def predictions(results):
    rows = {}
    for name, result in results.items():
        if len(skill := result.tables["skill"]):
            row = skill.iloc[-1].rename(lambda key: key.removesuffix("_error_percent"))
            held = within_band(result.tables["strips"], int(row["lead_days"]))
            rows[name] = {**row, "segments": result.metrics["segment_count"], "band": np.mean(held)}
    table = pd.DataFrame(rows).T
    print(table.round(2).to_string())
    month = table[table["lead_days"] == 30]
    wins = {rival: month["curve"] < month[rival] for rival in ("exponential", "persistence")}
    print(f"of {len(month)} at 30 days, it beats", {k: int(won.sum()) for k, won in wins.items()})
    print("and both on", (wins["exponential"] & wins["persistence"]).sum())
    print(month[["curve", "exponential", "persistence", "band"]].median().round(2), "\n")


def signatures(folder, published):
    rows = {}
    for name, own in published.iterrows():
        metrics = folder.results(name, "signature").metrics
        rows[name] = {
            "memory": metrics["memory_days"],
            "published memory": own["memory_effect"],
            "regulation": metrics["regulation_days"],
            "published regulation": own["regulation_time"],
            "class": metrics["karst_class"],
            "published class": classify(own["k_max"], own["alpha_mean"], own["IR"]),
        }
    table = pd.DataFrame(rows).T
    print(table.infer_objects().round(1).to_string())
    agreed = (table["class"] == table["published class"]).sum()
    print(f"the class agrees on {agreed} of the {table['class'].count()} that get one")


def draw(results, file):
    figure = Figure((20, 16), layout="tight")
    for axes, (name, result) in zip(figure.subplots(4, 5).flat, results.items(), strict=False):
        for _, strip in result.tables["strips"].groupby("recession"):
            axes.semilogy("day", "discharge_m3s", data=strip, color="skyblue", linewidth=0.5)
        axes.semilogy("day", "discharge_m3s", "r", data=result.tables["curve"])
        axes.set(title=name, xlabel="days", ylabel="m3/s")
    figure.savefig(file)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        simulated(Path(scratch))
        folder, names, published = published_springs(Path(scratch) / "real")
        print(folder.run().analyses.groupby(["analysis", "status"]).size(), "\n")
        results = {name: folder.results(name, "recession") for name in names}
        results = {name: result for name, result in results.items() if result.status == "ok"}
        predictions(results)
        signatures(folder, published)
        for file in sys.argv[1:]:
            draw(results, file)
