"""How often a firm finding's 90 % interval holds the truth, on springs of 3 months to 30 years.

    python benchmarks/findings_accuracy.py

The simulated springs have other seeds than the tests.
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.judged_springs import judged
from support.observatories import Folder

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table = judged(Folder(Path(scratch)), range(20_000, 20_320))
    table["firm"] = table["support"] == "firm"
    print("Firm findings, and the share of their intervals that hold the truth")
    print(table[table["firm"]].groupby("what")["holds"].agg(["size", "mean"]).round(2))
    print("\nThe share of findings that are firm, by the years of record")
    print(table.pivot_table("firm", "what", "years").round(2))
