import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_STATION, rows

from karstwatch.analytics.timeseries.series import Samples
from karstwatch.analytics.tracer.breakthrough import (
    Background,
    find_breakthrough,
    measure_background,
)
from karstwatch.errors import ConfigError

INJECTION = "[[sites.v.tracer.injections]]\ntime = {}\nmass_kg = {}\ndistance_m = {}\n"
DYE = "Uranine (ug/L)"
HOURS = np.arange(-48, 24 * 40, 0.25)


def dye_ugl(hours):
    """2 kg in 0.5 m3/s, as a gamma curve from hour 10: the peak is at 22 h, the centroid at 28."""
    age = np.clip(hours - 10, 0, None) / 6
    return 2e6 / 0.5 / 3600 * age**2 * np.exp(-age) / 12


def examine(folder, values, settings="", flow=0.5):
    folder.configure(ONE_STATION + INJECTION.format("2024-03-03T00:00:00", 2.5, 2800) + settings)
    noise = np.random.default_rng(1).normal(0.3, 0.02, len(values))
    folder.write("in/a.csv", rows(*(values + noise), column=DYE).assign(**{"Q (m3/s)": flow}))
    return folder.computed("v", "tracer")


def test_the_sheshpeer_velocities(folder):
    """A rise to day 64 and a fall that puts the centroid at day 115."""
    values = np.interp(np.arange(-5, 300), [18, 64, 263], [0, 0.5, 0])
    folder.configure(ONE_STATION + INJECTION.format("1991-04-06", 30, 18000))
    folder.write("in/a.csv", rows(*values, start="1991-04-01", step="D", column=DYE))
    result = folder.computed("v", "tracer")
    test = result.tables["tests"].iloc[0]
    velocities = [test[f"{moment}_velocity_mh"] for moment in ("first_arrival", "peak", "centroid")]
    assert velocities == pytest.approx([39.5, 11.7, 6.5], abs=0.05)
    assert np.isnan(test["recovered_kg"])
    assert "no discharge" in result.warnings[0]


def test_a_noisy_log_with_spikes_and_a_later_pulse(folder):
    values = dye_ugl(HOURS) + 0.2 * dye_ugl(HOURS - 250)
    values[[100, 210, 900]] = 500
    result = examine(folder, values)
    assert result.metrics["recovery_percent"] == pytest.approx(80, rel=0.005)
    hours = [24 * result.metrics[f"{name}_days"] for name in ("first_arrival", "peak", "centroid")]
    assert hours == pytest.approx([10.5, 22, 28], abs=0.3)
    assert result.metrics["background_ugl"] == pytest.approx(0.3, abs=0.005)
    assert "20% as large, are not counted" in result.warnings[0]
    whole = examine(folder, values, "end = 2024-04-10")
    assert whole.metrics["recovery_percent"] == pytest.approx(96, rel=0.01)


def test_the_mass_and_the_centroid_weigh_by_discharge(folder):
    flow = np.interp(HOURS, [15, 40], [0.2, 1.0])
    flux = dye_ugl(HOURS) * flow
    metrics = examine(folder, dye_ugl(HOURS), flow=flow).metrics
    assert metrics["recovered_kg"] == pytest.approx(flux.sum() * 900e-6, rel=0.005)
    assert 24 * metrics["centroid_days"] == pytest.approx(flux @ HOURS / flux.sum(), rel=0.005)


def test_noise_is_no_breakthrough(folder):
    result = examine(folder, 0 * HOURS)
    assert (result.metrics["detected_count"], result.metrics["peak_days"]) == (0, None)
    assert "no tracer above the background" in result.warnings[0]


def test_a_second_injection_ends_the_first_and_may_still_be_passing(folder):
    values = (dye_ugl(HOURS) + dye_ugl(HOURS - 120))[HOURS < 150]
    result = examine(folder, values, INJECTION.format("2024-03-08T00:00:00", 2.5, 2800))
    tests = result.tables["tests"]
    assert tests["recovery_percent"][0] == pytest.approx(80, rel=0.005)
    assert tests["injected"][1] == pd.Timestamp("2024-03-07T23:00Z")
    assert tests["background_ugl"][1] == pytest.approx(0.3, abs=0.05)
    assert result.warnings == [
        "test 2: tracer is still passing, so the mass and the centroid are lower limits"
    ]


def test_a_moved_background_is_not_counted_as_dye(folder):
    result = examine(folder, dye_ugl(HOURS) + 0.7 * (HOURS > 2))
    assert result.metrics["recovery_percent"] == pytest.approx(80, rel=0.07)
    assert 24 * result.metrics["first_arrival_days"] == pytest.approx(10.5, abs=1)
    assert "stops falling" in result.warnings[0]


def test_a_small_early_pulse_is_the_first_arrival_and_a_burst_is_not(folder):
    values = dye_ugl(HOURS - 150) + 0.1 * dye_ugl(HOURS)
    values[202:204] = 90
    metrics = examine(folder, values).metrics
    assert 24 * metrics["first_arrival_days"] == pytest.approx(12, abs=1)
    assert metrics["recovery_percent"] == pytest.approx(88, rel=0.01)


def test_a_test_on_the_tail_of_another_says_so(folder):
    result = examine(
        folder,
        dye_ugl(HOURS) + dye_ugl(HOURS - 60),
        INJECTION.format("2024-03-05T12:00:00", 2.5, 2800),
    )
    assert result.metrics["detected_count"] == 2
    assert "test 2: its background holds the tail" in result.warnings[-1]


@pytest.mark.parametrize("count", [20, 400])
def test_a_peak_in_one_daily_sample_is_no_spike(count):
    values = np.r_[0, 0.9, 20, 2, np.zeros(count)]
    daily = Samples(86400 * np.arange(1, len(values) + 1), values)
    assert find_breakthrough(daily, Background(0.1, 0.01, 5), None, False).peak_ugl == 20


@pytest.mark.parametrize("before", [0, 1, 3, 5])
def test_grab_samples_without_dye_seldom_show_any(before):
    times_s, found = 21600 * np.arange(1 - before, 16), 0
    for values in np.random.default_rng(3).normal(0.1, 0.02, (100, len(times_s))):
        own = measure_background(Samples(times_s, values))
        excess = Samples(times_s[before:], values[before:] - own.level_ugl)
        found += find_breakthrough(excess, own, None, False) is not None
    assert found <= 8


@pytest.mark.parametrize(
    ("time", "end", "is_later"),
    [
        ("12:00:00+02:00", "11:00:00Z", True),
        ("12:00:00Z", "13:00:00+02:00", False),
        ("12:00:00", "11:30:00Z", True),
        ("12:00:00Z", "12:30:00", False),
    ],
)
def test_the_end_is_compared_with_the_time_as_an_instant(folder, time, end, is_later):
    folder.configure(
        "[sites.v]\ntimezone = '+01:00'\nstations.s = {}\n[[sites.v.tracer.injections]]\n"
        f"time = 2024-03-01T{time}\nend = 2024-03-01T{end}\n"
        "mass_kg = 1\ndistance_m = 100\nstation = 's'"
    )
    try:
        reason = folder.computed("v", "tracer").reason
    except ConfigError as error:
        reason = str(error)
    assert ("`end` must come after `time`" not in reason) == is_later
