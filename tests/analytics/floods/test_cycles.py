import numpy as np
import pytest
from support.observatories import pulse

from karstwatch.analytics.floods.cycles import find_cycles, floods_despite_cycles
from karstwatch.analytics.floods.separation import Criteria, measure_record
from karstwatch.analytics.timeseries.series import Samples

HOURS = np.arange(60 * 48) / 2
STORMS_H = (500, 1011)
_SWITCHES_H = np.random.default_rng(1).uniform(3, 20, 300).cumsum()
EVEN = {
    "pump": (24, 1.0 * (HOURS % 24 < 10)),
    "siphon": (7, np.exp(-(HOURS % 7) / 1.5)),
    "snowmelt": (24, np.sin(HOURS * np.pi / 12).clip(0) ** 2 * (1 + 0.3 * np.sin(HOURS / 70))),
}
UNEVEN = 1.0 * (np.searchsorted(_SWITCHES_H, HOURS) % 2)


def analyse(flow_m3s, hours=HOURS):
    noise = np.random.default_rng(2).normal(1, 0.01, len(hours))
    flow, criteria = Samples((hours * 3600).astype(np.int64), flow_m3s * noise), Criteria()
    stats = measure_record(flow, criteria)
    series = find_cycles(flow, stats, criteria)
    return series, floods_despite_cycles(flow, series, stats, criteria)


@pytest.mark.parametrize("kind", EVEN)
def test_even_cycles_are_counted_and_are_no_floods(kind):
    period_h, cycling = EVEN[kind]
    (cycles,), floods = analyse(0.1 + cycling)
    assert floods == []
    assert cycles.period_s == period_h * 3600
    assert len(cycles) == pytest.approx(HOURS[-1] / period_h, abs=2)


@pytest.mark.parametrize("kind", EVEN)
@pytest.mark.parametrize(("height_m3s", "scale_h"), [(4, 4), (2, 15)], ids=["sharp", "slow"])
def test_floods_on_top_of_even_cycles_keep_their_peak_and_volume(kind, height_m3s, scale_h):
    flow = 0.1 + EVEN[kind][1] + sum(pulse(HOURS, h, height_m3s, scale_h) for h in STORMS_H)
    floods = analyse(flow)[1]
    peaks_m3s = [flow[abs(HOURS - h) < 100].max() for h in STORMS_H]
    assert [flood.peak_m3s for flood in floods] == pytest.approx(peaks_m3s, rel=0.03)
    true_m3 = height_m3s * np.e**2 * scale_h / 2 * 3600
    assert [flood.flood_volume_m3 for flood in floods] == pytest.approx([true_m3] * 2, rel=0.1)


def test_a_pump_that_runs_at_any_time_leaves_only_the_floods():
    floods = analyse(0.1 + UNEVEN + sum(pulse(HOURS, h, 4, 4) for h in STORMS_H))[1]
    assert [flood.peak_s / 3600 for flood in floods] == pytest.approx(np.add(STORMS_H, 8), abs=4)


def test_a_small_flood_after_the_melt_season_is_found():
    flow = 0.1 + EVEN["snowmelt"][1] * (HOURS < 600) + pulse(HOURS, 1000, 0.4)
    assert [round(flood.peak_s / 3600) for flood in analyse(flow)[1]] == [1006]


@pytest.mark.parametrize("seed", range(3))
def test_the_storms_of_a_flashy_spring_are_no_cycles(seed):
    random, days = np.random.default_rng(seed), np.arange(3650)
    rain = random.exponential(1, len(days)) * (random.random(len(days)) < 0.2)
    flow = 0.1 + np.convolve(rain, 0.6 ** np.arange(30))[: len(days)]
    series, floods = analyse(flow, 24.0 * days)
    assert series == []
    assert len(floods) > 250


def test_a_week_of_afternoon_storms_is_no_cycle():
    series, floods = analyse(0.5 + sum(pulse(HOURS, 200 + 24 * day, 2, 2) for day in range(7)))
    assert (len(series), len(floods)) == (0, 7)
