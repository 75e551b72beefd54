"""The forecast's skill and band on the withheld years of four real springs.

python benchmarks/forecast.py
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.observatories import real_observatory

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder, sites = real_observatory(Path(scratch)), ("greer", "mammoth", "big", "barton")
        skill = pd.concat({s: folder.computed(s, "forecast").tables["skill"] for s in sites})
    for name in ("skill_percent", "coverage_percent", "flow_alone_skill_percent"):
        table = skill.set_index("lead_days", append=True).droplevel(1)[name].unstack()
        print(name, pd.concat([table, table.agg(["mean"])]).round(1), "", sep="\n")
