"""The checks that look far, or at another series, on values that come and go in pieces."""

import os
from datetime import UTC, date
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_STATION, Folder

from karstwatch import KarstwatchError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.queries import plot_series
from karstwatch.ui.figures.series import series_figure

NOTE = {"reason": "a test"}
FLOW, STAGE, COND, DEGC = "Q (m3/s)", "Stage (m)", "SpCond (uS/cm)", "Water temperature (degC)"
DIGESTS = "SELECT variable, digest, adjusted_digest, days_digest FROM series ORDER BY 1"


def winter(days, frost, dam, seed=1):
    """An hourly log of water that freezes between the days `frost`, with an ice dam in `dam`."""
    day, random = np.arange(24 * days) / 24, np.random.default_rng(seed)
    noise, is_dammed = random.normal(0, 1, (3, len(day))), (day >= dam[0]) & (day < dam[1])
    stage = 0.4 + 0.002 * noise[0] + 0.2 * is_dammed
    columns = {
        FLOW: stage**2,
        STAGE: stage,
        COND: 400 + 2 * noise[1] - 80 * is_dammed,
        DEGC: np.maximum(frost[0] - day, day - frost[1]).clip(0, 4) + 0.01 * noise[2],
    }
    times = pd.date_range("2024-01-01", periods=len(day), freq="h", name="time")
    return pd.DataFrame(columns, times).round(4)


def iced_days(folder, variable):
    flags = folder.export("v/s", variable)["flag"]
    return round(flags.str.contains("ice").sum() / 24)


def test_ice_passes_on_to_derived_values_and_is_left_out_of_days(folder):
    folder.configure(ONE_STATION).write("in/a.csv", winter(12, (4, 8), (5, 7)).drop(columns=FLOW))
    folder.ingest()
    folder.rate("v/s", pieces=[(0.1, 1, 1, 0, 2)], **NOTE)
    folder.run()
    assert [iced_days(folder, name) for name in ("stage", "discharge", "tds")] == [4, 4, 2]
    assert np.nanmax(folder.values(daily=True)) == pytest.approx(0.16, rel=0.01)
    folder.correct("v/s", "stage", accept=True, **NOTE)
    folder.run()
    assert [iced_days(folder, name) for name in ("stage", "discharge", "tds")] == [0, 0, 2]


def test_ice_is_plotted_and_does_not_hide_a_high_stage_from_alerts(folder, monkeypatch):
    config = ONE_STATION + "alerts.above = { stage = 0.5, discharge = 0.3 }"
    folder.configure(config).write("in/a.csv", winter(6, (4, 8), (5, 7))[[STAGE, DEGC]])
    folder.ingest()
    folder.rate("v/s", pieces=[(0.1, 1, 1, 0, 2)], **NOTE)
    folder.run("v/s", "rating")
    assert folder.status().alerts["subject"].tolist() == ["stage above 0.5"]
    monkeypatch.setattr(plot_series, "_MOST_VALUES_READ", 9)  # as for a record of many years
    with Workspace.open(folder.path) as workspace:
        flow = plot_series.list_series(workspace, Target("v", "s"))[0]
        trace = plot_series.read_trace(workspace, flow, date(2024, 1, 1), date(2024, 2, 1), UTC)
    (marks,) = series_figure([trace], UTC).select_traces({"name": "Ice (left out)"})
    assert max(marks.customdata) == pytest.approx(0.36, rel=0.05)


def test_a_sealed_loggers_ice_is_judged_after_compensation(folder):
    log = winter(12, (4, 8), (5, 7))
    air_kpa = 98 + np.sin(np.arange(len(log)) / 20)
    sealed = {"Pressure (kPa)": air_kpa + 9.81 * log[STAGE], "Air pressure (kPa)": air_kpa}
    folder.configure(ONE_STATION).write("in/a.csv", log[[DEGC]].assign(**sealed))
    folder.ingest()
    folder.compensate("v/s", **NOTE)
    folder.run("v/s", "compensation")
    assert iced_days(folder, "stage") == 4


def test_settings_change_what_counts_as_ice(folder):
    folder.configure(ONE_STATION).write("in/a.csv", winter(12, (4, 8), (5, 7)))
    for setting, days in (("", 4), ("stage.ice = 0.3", 0), ("water_temperature.min = 0.2", 0)):
        folder.configure(ONE_STATION + (setting and f"checks.{setting}")).run("v/s", "tds")
        assert iced_days(folder, "stage") == iced_days(folder, "discharge") == days
    with pytest.raises(KarstwatchError, match="only stage, conductance and discharge"):
        folder.configure(ONE_STATION + "checks.turbidity.ice = 1").run()


def test_values_that_an_earlier_version_checked_are_checked_again(folder):
    log = winter(12, (4, 8), (5, 7))
    log.iloc[9:12, 0] = -50
    folder.configure(ONE_STATION + "checks = false").write("in/a.csv", log)
    folder.ingest()
    folder.sql("UPDATE series SET checks_basis = 'version 1'")
    folder.configure(ONE_STATION).run("v/s", "tds")
    assert iced_days(folder, "stage") == iced_days(folder, "discharge") == 4
    assert (folder.export("v/s", "discharge")["flag"] == "out_of_range").sum() == 3


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(int(os.environ.get("KARSTWATCH_TEST_SEEDS", 1))))
def test_flags_do_not_depend_on_the_pieces_or_their_order(either_folder, tmp_path, seed):
    random = np.random.default_rng([seed, bool(either_folder.database_url)])
    frost = (random.integers(5, 30), random.integers(110, 140))
    log = winter(240, frost, random.integers(30, 107) + np.array([0, 3]), seed)
    for column, value in ((0, None), (2, None), (3, 0.0), (0, -9.0)):
        first = 24 * random.integers(*((145, 170) if value is None else (1, 230)))
        stop = first + 24 * (70 if value is None else 3)
        log.iloc[first:stop, column] = log.iloc[first, column] if value is None else value
    cuts = np.sort([0, *random.choice(len(log), 4, replace=False), len(log)])
    pieces = [
        log[names][first:stop]
        for names in np.split(random.permutation(log.columns), 2)
        for first, stop in pairwise(cuts)
    ]
    edit = random.choice([{"shift": "+30h"}, {"exclude": True}, {"accept": True}, {"scale": 0.01}])
    start = log.index[random.integers(len(log))]
    period = {"start": f"{start:%F}", "end": f"{start + pd.Timedelta(days=20):%F}", **NOTE}
    variable = random.choice(["discharge", "stage", "specific_conductance", "water_temperature"])
    whole = Folder(tmp_path / "whole").configure(ONE_STATION)
    whole.ingest(whole.write("all.csv", log), "v/s")
    flags = whole.export("v/s", "specific_conductance")["flag"]
    assert (flags == "flat_line").sum() > 24 * 69
    either_folder.configure(ONE_STATION)
    for number in random.permutation(len(pieces)):
        either_folder.ingest(either_folder.write(f"{number}.csv", pieces[number]), "v/s")
    assert either_folder.sql(DIGESTS) == whole.sql(DIGESTS)
    either_folder.correct("v/s", variable, **edit, **period)
    either_folder.withdraw("v/s", f"{number}.csv", **NOTE)
    log.loc[pieces[number].index, pieces[number].columns] = np.nan
    fresh = Folder(tmp_path / "fresh").configure(ONE_STATION + "checks = false")
    fresh.ingest(fresh.write("all.csv", log), "v/s")
    fresh.correct("v/s", variable, **edit, **period)
    fresh.configure(ONE_STATION).run("v/s", "rating")
    assert either_folder.sql(DIGESTS) == fresh.sql(DIGESTS)
