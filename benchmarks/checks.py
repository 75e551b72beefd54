"""The default checks on clean floods, on dry and stuck probes, and against technicians' removals.

    python benchmarks/checks.py [PLOT.png]

It reads the third-party records that the tests use.
"""

import sys
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.checked_records import against_technicians, dry_probe, flood_peaks, stuck_probe

if __name__ == "__main__":
    print(flood_peaks().to_string(), "\n")
    print(against_technicians().round(2).to_string(), "\n")
    print(stuck_probe().round(2).to_string(), "\n")
    probe = dry_probe()
    print(pd.crosstab(probe["truth"], probe["flagged"]))
    if sys.argv[1:]:
        import matplotlib.pyplot as plt

        axes = probe["value"].plot(style=".", ms=2, logy=True, figsize=(20, 6))
        probe["value"][probe["flagged"]].plot(style="r.", ms=3, ax=axes)
        plt.savefig(sys.argv[1])
