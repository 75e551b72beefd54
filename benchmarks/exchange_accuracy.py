"""The default exchange method on simulated reaches, from logger files through an ordinary run.

    python benchmarks/exchange_accuracy.py [FIRST_SEED] [REACHES_OF_EACH_CASE]

Each reach has a length, slope, section, flood size, noise and time step of its own. The truth comes
from `tests/support/channel_solver.py`, which shares nothing with the inversion.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.simulated_reaches import TRUE_KINDS, UNCLEAR, run_reach, score, simulate_reach


def run(case: str, seed: int, floods: int, settings: str) -> dict[str, object]:
    reach = simulate_reach(case, seed, floods)
    with tempfile.TemporaryDirectory() as folder:
        result = run_reach(Path(folder), reach.table, reach.channel.length_m, settings)
    return score(result, reach.table, case)


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    cases = scores.groupby("case", sort=False)
    sums = cases.sum(numeric_only=True)
    table = pd.DataFrame(
        {"classed rightly": sums.right.astype(str) + " of " + sums.floods.astype(str)}
    )
    rated_truly = sums.drop("rating")
    for name in ("water", "solutes"):
        table[f"{name} NSE"] = cases[f"{name}_nse"].median().round(3)
        table[f"{name}, worst"] = cases[f"{name}_nse"].min().round(2)
        inside = rated_truly[f"{name}_in_band"]
        table[f"{name} in band, %"] = (100 * inside / rated_truly.steps).round()
        table.loc["all", f"{name} in band, %"] = round(100 * inside.sum() / rated_truly.steps.sum())
    without = sums[[TRUE_KINDS[case] == UNCLEAR for case in sums.index]]
    table.loc["false classes", "classed rightly"] = (
        f"{without.classed.sum()} of {without.floods.sum()}"
    )
    return table.astype(object).fillna("")


if __name__ == "__main__":
    first, count = [*map(int, sys.argv[1:]), *(100, 10)[len(sys.argv) - 1 :]]
    reaches = [(case, seed) for case in TRUE_KINDS for seed in range(first, first + count)]
    trials = {
        "12 floods a reach": [(*reach, 12, "") for reach in reaches],
        "1, 2 and 3 floods a reach": [(*reach, n, "") for reach in reaches for n in (1, 2, 3)],
        "12 floods, with method = 'joint'": [
            (*reach, 12, "exchange.method = 'joint'") for reach in reaches
        ],
    }
    with ProcessPoolExecutor(2) as pool:
        for title, runs in trials.items():
            scores = pd.DataFrame(pool.map(run, *zip(*runs, strict=True)))
            methods = scores["method"].value_counts().to_dict()
            print(f"Simulated: {title}. Methods: {methods}\n{summarise(scores).to_string()}\n")
