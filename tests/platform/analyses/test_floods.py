import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_STATION, flood_log, pulse, rows

HOURS = np.arange(960) / 4


def events_of(folder, log, settings=""):
    folder.configure(ONE_STATION + settings).write("in/a.csv", log)
    return folder.computed("v/s", "floods").tables["events"]


def test_a_record_without_floods_is_an_empty_table(folder):
    assert events_of(folder, flood_log(5, [])).empty


def test_rain_dilution_and_load_of_an_event(folder):
    quick = pulse(HOURS, 100, 2)
    log = rows(*0.5 + quick).assign(
        **{
            "SpCond (uS/cm)": (300 * 0.5 + 100 * quick) / (0.5 + quick) / 0.64,
            "Rain (mm)": np.where((HOURS > 96) & (HOURS <= 100) | (HOURS == 10), 1.5, 0),
        }
    )
    ((_, event),) = events_of(folder, log).iterrows()
    assert (event["rain_mm"], event["rain_lag_hours"]) == pytest.approx((24, 8))
    assert (event["lowest_tds_mgl"], event["tds_lag_hours"]) == pytest.approx((140, 0))
    assert event["flood_solute_load_kg"] == pytest.approx(0.1 * event["flood_volume_m3"], rel=0.01)
    base_m3 = 0.5 * 3600 * event["duration_hours"]
    load_kg = 0.3 * base_m3 + 0.1 * (event["total_volume_m3"] - base_m3)
    assert event["solute_load_kg"] == pytest.approx(load_kg)


def test_daily_rain_gives_a_depth_but_no_lag_and_missing_rain_is_not_zero(folder):
    rain = rows(*[0, 0, 0, 7, 20, 0, 0], start="2024-01-01", step="D", column="Rain (mm)")
    folder.write("in/rain.csv", rain)
    events = events_of(folder, flood_log(20, [100, 300]))
    assert events["rain_mm"].tolist() == pytest.approx([27, np.nan], nan_ok=True)
    assert events["rain_lag_hours"].isna().all()


def rain_as(layout):
    """A file with 3 mm on each of two early and late days, and 24 mm from hour 96 to hour 100."""
    tips_s = np.concatenate(
        [h * 3600 + 120 * np.arange(1, count + 1) for h, count in ((5, 15), (96, 120), (200, 15))]
    )
    regular_s, random = 3600 * np.arange(240), np.random.default_rng(1)
    times_s = {
        "tips": tips_s,
        "extra rows": np.union1d(regular_s, tips_s[15:135:3]),
        "irregular rows": random.integers(300, 3000, 520).cumsum(),
        "wandering clock": 900 * np.arange(1, 960) + random.integers(-40, 40, 959),
        "counter": regular_s,
        "counter with a gap": regular_s[(regular_s < 70 * 3600) | (regular_s > 130 * 3600)],
        "amounts with a gap": regular_s[(regular_s < 90 * 3600) | (regular_s > 98 * 3600)],
        "read each morning": regular_s[7::24],
    }[layout]
    total_mm = 0.2 * np.searchsorted(tips_s, times_s, side="right")
    values = total_mm if layout.startswith("counter") else np.diff(total_mm, prepend=0)
    times = pd.Timestamp("2024-03-01") + pd.to_timedelta(times_s, unit="s")
    return pd.DataFrame({"Rain (mm)": values.round(1)}, times.rename("time"))


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("layout", "rain_mm", "lag_hours"),
    [
        ("tips", 24, 8),
        ("extra rows", 24, 8),
        ("irregular rows", 24, 8),
        ("wandering clock", 24, 8),
        ("counter", 24, 8),
        ("counter with a gap", np.nan, np.nan),
        ("amounts with a gap", np.nan, np.nan),
        ("read each morning", 24, np.nan),
    ],
)
def test_a_floods_rain_does_not_depend_on_how_it_was_logged(folder, layout, rain_mm, lag_hours):
    folder.write("in/rain.csv", rain_as(layout))
    ((_, event),) = events_of(folder, rows(*0.5 + pulse(HOURS, 100, 2))).iterrows()
    assert event["rain_mm"] == pytest.approx(rain_mm, nan_ok=True)
    assert event["rain_lag_hours"] == pytest.approx(lag_hours, abs=0.1, nan_ok=True)


def test_the_result_says_that_the_flow_cycles(folder):
    hours = np.arange(40 * 96) / 4
    log = rows(*0.2 + (hours % 24 > 14) + pulse(hours, 500, 4))
    assert events_of(folder, log)["peak"].dt.day.tolist() == [21]
    result = folder.results("v/s", "floods")
    assert (result.metrics["cycle_count"], result.metrics["cycle_period_hours"]) == (39, 24)
    assert "the flow cycles about every 24 h" in result.warnings[0]
    assert result.tables["cycles"]["peak"].dt.date.nunique() == pytest.approx(39, abs=1)


def test_bounds_by_hand_replace_the_automatic_ones_and_a_flood_can_be_ignored(folder):
    settings = """
    floods.bounds = [[2024-01-05T02:00:00, 2024-01-07T02:00:00], [2030-01-01, 2030-01-02]]
    floods.ignore = [[2024-01-13, 2024-01-13]]
    """
    events = events_of(folder, flood_log(25, [100, 300, 500]), settings)
    assert events["set_by_hand"].tolist() == [True, False]
    assert (events["start"][0], events["duration_hours"][0]) == (
        pd.Timestamp("2024-01-05 01:00Z"),
        48,
    )
    assert events["flood_volume_m3"][0] == pytest.approx(3 * np.e**2 * 3600, rel=0.01)
    assert "2030-01-01" in folder.results("v/s", "floods").warnings[0]
