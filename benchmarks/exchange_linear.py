"""Both inversions on simulated floods, from logger files through an ordinary run.

python benchmarks/exchange_linear.py [FIRST_SEED] [COUNT]
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.simulated_floods import run_and_score, simulate


def summarise(scores: pd.DataFrame) -> dict[str, str]:
    def share(passed: pd.Series) -> str:
        return f"{passed.sum()} of {len(passed)}"

    one_way, gaining = (
        scores[scores.true_kind != "reversing"],
        scores[scores.true_kind == "gaining"],
    )
    celerity, inside = scores.celerity_error.abs(), scores.steps_in_band.sum()
    return {
        "one flood found": share(scores.floods == 1),
        "NSE, median": f"{scores.nse.median():.3f}",
        "NSE, worst": f"{scores.nse.min():.2f}",
        "NSE, median with a sharp onset": f"{scores.nse[scores.sharp_onset].median():.3f}",
        "NSE 0.95 or more": share(scores.nse >= 0.95),
        "error of C, median": f"{celerity.median():.1%}",
        "error of C, worst": f"{celerity.max():.0%}",
        "C within 5 %": share(celerity <= 0.05),
        "C within its 90 % range": share(scores.celerity_in_range) if inside else "-",
        "volume within 5 % (gaining, losing)": share(one_way.volume_error.abs() <= 0.05),
        "lateral flood TDS within 10 % (gaining)": share(gaining.tds_error.abs() <= 0.1),
        "classed rightly": share(scores.kind == scores.true_kind),
        "truth within the 90 % band": f"{inside / scores.steps.sum():.0%}" if inside else "-",
    }


if __name__ == "__main__":
    first, count = [*map(int, sys.argv[1:]), *(0, 60)[len(sys.argv) - 1 :]]
    floods, columns = [simulate(seed) for seed in range(first, first + count)], {}
    for method in ("joint", "peak-delay"):
        with tempfile.TemporaryDirectory() as folder:
            columns[method] = summarise(run_and_score(floods, Path(folder), method))
    print(f"{count} simulated floods\n{pd.DataFrame(columns).to_string()}")
