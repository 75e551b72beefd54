"""What the plots and the overview are given."""

from datetime import UTC, date

import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_STATION, rows

from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.queries.plot_series import list_series, read_trace
from karstwatch.vocabulary.flags import Flag


@pytest.mark.parametrize("days", [20, 200, 800])
def test_a_plot_keeps_peaks_gaps_flags_and_raw_values(folder, days):
    steps = np.arange(96 * days)
    log = rows(*(1 + 0.2 * np.sin(steps / 50) + 9 * np.exp(-(((steps - 500) / 9) ** 2))).round(4))
    log.iloc[300] = 5000
    config = ONE_STATION + "checks.discharge.max = 100"
    folder.configure(config).write("in/a.csv", log.drop(log["2024-03-10":"2024-03-12"].index))
    folder.ingest()
    folder.correct("v/s", "discharge", offset=1, start="2024-03-15", end="2024-03-16", reason="-")
    with Workspace.open(folder.path) as workspace:
        (series,) = list_series(workspace, Target("v", "s"))
        trace = read_trace(workspace, series, date(2024, 1, 1), date(2030, 1, 1), UTC, True)
    assert max(map(len, (trace.values, trace.raw, *trace.flagged.values()))) <= 5000
    assert trace.values.max() == log.iloc[400:600].max().item()
    assert trace.values["2024-03-10":"2024-03-11"].isna().tolist() == [True]
    assert trace.flagged[Flag.OUT_OF_RANGE].dropna().tolist() == [5000]
    assert trace.flagged[Flag.CORRECTED].max() == pytest.approx(2.2, abs=0.01)
    assert 0.8 <= trace.raw["2024-03-15":"2024-03-16"].max() <= 1.2


def test_the_latest_flow_is_the_last_good_one_however_old(folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(*range(1, 100), step="D"))
    folder.ingest()
    folder.correct("v/s", exclude=True, start="2024-03-06", reason="a fouled sensor")
    assert folder.status().flows[["time", "discharge_m3s"]].to_numpy().tolist() == [
        ["2024-03-05", 5]
    ]


@pytest.mark.parametrize(
    ("years", "latest", "expected"),
    [
        (10, 0.5, ("much below normal", 0, 5.5, 10)),
        (10, 5.5, ("normal", 50, 5.5, 10)),
        (10, 8.5, ("above normal", 80, 5.5, 10)),
        (2, 1, (None,) * 4),
    ],
)
def test_the_latest_flow_is_ranked_among_earlier_summers(folder, years, latest, expected):
    dates = pd.date_range("2001-01-01", f"{2001 + years}-07-01", name="date")
    flow = pd.Series(np.where(dates.month.isin([6, 7]), dates.year - 2000.0, 30), dates)
    flow.iloc[-20:] = latest
    folder.configure(ONE_STATION).write("in/a.csv", flow.to_frame("Q (m3/s)"))
    folder.ingest()
    found = folder.status().flows.iloc[0]
    assert found["discharge_m3s"] == latest
    ranked = tuple(found[["standing", "percentile", "normal_m3s", "year_count"]])
    assert ranked == pytest.approx(expected, abs=0.3)
