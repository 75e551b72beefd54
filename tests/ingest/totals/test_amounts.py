"""Random storms, written as gauges log them. The truth is the list of a bucket's tips."""

import numpy as np
import pandas as pd
import pytest
from support.reading import deliver

from karstwatch.analytics.timeseries.daily import DayBoundary, aggregate_days
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.errors import ReadError
from karstwatch.vocabulary.flags import Flag, describe_flag

DAY_S, START_S = 86400, 1_677_628_800  # 2023-03-01


def text(times_s, values, heading="Rain (mm)", dated=False):
    stamps = np.datetime_as_string(
        (START_S + np.array(times_s)).astype("datetime64[s]"), "D" if dated else "s"
    )
    return f"time,{heading}\n" + "".join(
        f"{t},{v:.10g}\n" for t, v in zip(stamps, values, strict=True)
    )


def days_of(content, **settings):
    """Each day's total and flag, by the day's number."""
    found = deliver(content, timezone="UTC", **settings)
    [rain] = found.measurements
    times_s, firsts = np.unique(rain.times_s, return_index=True)
    if found.daily:
        days = pd.DataFrame({"value": rain.values[firsts], "flag": rain.flags[firsts]}, times_s)
    else:
        samples = Samples(times_s, rain.values[firsts])
        days = aggregate_days(samples, rain.flags[firsts], "sum", DayBoundary("UTC"))
    return days.set_axis((days.index - START_S) // DAY_S).dropna(subset="value")


def totals(content, **settings):
    return days_of(content, **settings)["value"].round(6).to_dict()


def random_tips_s(random, days):
    storms = []
    for start_s in random.uniform(0, (days - 1) * DAY_S, random.integers(3, days)):
        count, duration_s = random.integers(3, 200), random.uniform(0.5, 20) * 3600
        storms.append(start_s + duration_s * random.beta(2, 3, count))
    return np.sort(np.concatenate(storms)).astype(int) + 1


def logging_times_s(random, days, step, tips_s):
    """Every kind has a row at midnight, or its days could not agree with the tips'."""
    step_s = random.choice([300, 900, 1800, 3600])
    if step == "irregular":
        times_s = np.cumsum(random.integers(60, 2 * step_s, days * DAY_S // step_s * 2))
        return np.union1d(times_s[times_s < days * DAY_S], np.arange(days + 1) * DAY_S)
    regular_s = np.arange(0, days * DAY_S + 1, step_s)
    return np.union1d(regular_s, tips_s[::7]) if step == "extra rows" else regular_s


@pytest.mark.parametrize("step", ["regular", "extra rows", "irregular"])
@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.thorough) for n in range(4, 60))]
)
def test_every_way_of_logging_gives_the_same_days(seed, step):
    random, days = np.random.default_rng(seed), 14
    tips_s, tip_mm = random_tips_s(random, days), random.choice([0.1, 0.2, 0.254])
    truth = tip_mm * np.bincount((tips_s - 1) // DAY_S, minlength=days)
    times_s = logging_times_s(random, days, step, tips_s)
    fallen = tip_mm * np.searchsorted(tips_s, times_s, side="right")
    amounts = np.diff(fallen, prepend=0)
    since_midnight = fallen - np.append(0, np.cumsum(truth))[((times_s - 1) // DAY_S).clip(0)]
    reset = np.searchsorted(times_s, tips_s[len(tips_s) // 2])
    slips = 0.1 * ((random.random(len(fallen)) < 0.05) & (amounts == 0) & (times_s > 0))
    logs = {
        "amounts": text(times_s, amounts),
        "newest first": text(times_s[::-1], amounts[::-1]),
        "wet steps only": text(times_s[amounts > 0], amounts[amounts > 0]),
        "counter": text(times_s, fallen),
        "counter that slips": text(times_s, 300 + fallen - slips),
        "counter that is reset": text(
            times_s, np.append(300 + fallen[:reset], fallen[reset:] - fallen[reset - 1])
        ),
        "rain today": text(times_s, since_midnight.round(6) + 0.0),
        "tips": text(tips_s, np.full(len(tips_s), tip_mm)),
        "tips to the minute": text(-(-tips_s // 60) * 60, np.full(len(tips_s), tip_mm)),
        "counted tips": text(tips_s, tip_mm * np.arange(1, len(tips_s) + 1)),
        "rate": text(times_s, amounts * 3600 / np.diff(times_s, prepend=-1), "Rain (mm/h)"),
    }
    wet = np.flatnonzero(truth)
    for kind, log in logs.items():
        found = days_of(log)["value"]
        wanted = truth[wet[0] : wet[-1] + 1]
        assert found.reindex(range(wet[0], wet[-1] + 1)).tolist() == pytest.approx(wanted), kind
        assert found.sum() == pytest.approx(truth.sum()), kind


HOURS_S = np.arange(1, 97) * 3600


def test_a_gap_in_a_regular_log_leaves_its_day_missing():
    rain = np.where(HOURS_S % 36000 == 0, 1.5, 0)
    kept = (HOURS_S < 30 * 3600) | (HOURS_S > 36 * 3600)
    assert list(totals(text(HOURS_S[kept], rain[kept]))) == [0, 2, 3]
    assert list(totals(text(HOURS_S[kept], np.ones(kept.sum())))) == [0, 2, 3]


def test_steady_blocks_of_rain_are_no_counter():
    rain = np.repeat([0, 1, 2, 4, 3, 0, 0, 2, 5, 1, 0, 0], 8)
    assert sum(totals(text(HOURS_S, rain)).values()) == rain.sum()


def test_the_first_and_last_days_of_tips_are_partial():
    days = days_of(text([40_000, 40_100, 41_000, 300_000, 300_040], [0.2] * 5))
    assert days["value"].tolist() == pytest.approx([0.6, 0, 0, 0.4])
    assert list(map(describe_flag, days["flag"])) == ["partial", "ok", "ok", "partial"]


def test_a_day_that_lacks_a_counters_first_step_is_partial():
    days = days_of(text(HOURS_S, np.repeat([412.0, 413, 415, 418], 24)))
    assert list(map(describe_flag, days["flag"])) == ["partial", "ok", "ok", "ok"]


def test_a_long_pause_between_tips_is_pointed_out():
    notes = deliver(
        text([0, 70, 900, 90 * DAY_S, 90 * DAY_S + 50], [0.2] * 5), timezone="UTC"
    ).notes
    assert "89 days after 2023-03-01" in notes[0]


def test_a_counter_of_a_dry_day_gives_no_rain():
    assert totals(text(np.arange(25) * 3600, [412.6] * 25)) == {0: 0}


def test_a_counter_that_drops_out_or_leaps_makes_no_storm():
    counter = np.repeat([412.0, 413, 415, 418], 24)
    counter[[10, 11, 60]] = 0, 0, 880
    assert sum(totals(text(HOURS_S, counter)).values()) == 6


def test_a_counter_that_is_set_to_another_reading_says_so():
    found = deliver(text(HOURS_S, np.repeat([412.0, 413, 250, 252], 24)), timezone="UTC")
    assert found.measurements[0].values.sum() == 3
    assert "set to a new reading, as at line 50" in found.notes[0]


def test_a_counters_rise_during_a_gap_is_kept_as_an_estimate():
    kept = (HOURS_S <= DAY_S) | (HOURS_S >= 3 * DAY_S)
    days = days_of(text(HOURS_S[kept], np.where(HOURS_S <= DAY_S, 500, 512)[kept]))
    assert days["value"].tolist() == pytest.approx([0, 6, 6, 0])
    assert days["flag"].tolist() == [Flag.PARTIAL, Flag.ESTIMATED, Flag.ESTIMATED, 0]


def test_a_counter_that_is_read_daily():
    rain = np.array([0, 0, 4, 0, 0, 11, 2, 0, 0, 0, 7, 0, 0, 0, 0, 1, 0])
    assert totals(text(np.arange(17) * DAY_S, rain.cumsum(), dated=True)) == dict(enumerate(rain))


@pytest.mark.parametrize(
    ("content", "cause", "setting", "total"),
    [
        (text(HOURS_S[:24], np.arange(24) / 10), "may be a counter", "amounts", 27.6),
        (text(HOURS_S, [8.0] * 96), "may be a counter", "counter", 0),
        (text(np.arange(4) * DAY_S, [0, 1, 0, 0.5], "Rain (mm/h)", True), "a rate", "rate", 36),
        (text(np.arange(12) // 2 * DAY_S, [1, 0] * 6, dated=True), "same date", "amounts", 6),
        (text(np.arange(8) * 7 * DAY_S, [3, 9] * 4, dated=True), "about 7 days", "tips", 48),
    ],
    ids=["ramp", "level", "daily rate", "two rows a day", "weekly"],
)
def test_what_stays_open_is_refused_until_the_setting_says(content, cause, setting, total):
    with pytest.raises(ReadError, match=f'{cause}.*rain = "{setting}"'):
        deliver(content)
    assert np.nansum(deliver(content, rain=setting).measurements[0].values) == pytest.approx(total)


def test_monthly_rain_is_left_out_while_the_other_columns_load():
    rows = "".join(f"2020-{month:02}-15,{50 + month % 3},1.{month}\n" for month in range(1, 13))
    found = deliver("date,Rain (mm),Q (m3/s)\n" + rows)
    assert [column.column for column in found.measurements] == ["Q (m3/s)"]
    assert "monthly totals" in found.left_out["Rain (mm)"]


def test_a_repeated_line_or_download_is_not_counted_twice():
    daily = text(np.array([0, 1, 1, 2]) * DAY_S, [0, 5, 5, 0], dated=True)
    assert totals(daily)[1] == 5
    assert sum(totals(text([100, 170, 900, 5000, 170, 900, 5000, 5100], [0.2] * 8)).values()) == 1
