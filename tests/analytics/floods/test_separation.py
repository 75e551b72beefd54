import numpy as np
import pytest
from support.observatories import pulse

from karstwatch.analytics.floods.separation import Criteria, find_floods, measure_record
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.errors import TooLittleDataError

HOURS = np.arange(30 * 96) / 4


def floods_in(flow, hours=HOURS, **criteria):
    known = np.isfinite(flow)
    samples = Samples((hours[known] * 3600).astype(np.int64), flow[known])
    chosen = Criteria(**criteria)
    return find_floods(samples, measure_record(samples, chosen), chosen)


def noisy(flow, share=0.01):
    return flow * np.random.default_rng(3).normal(1, share, len(flow))


@pytest.mark.parametrize("size_m3s", [0.001, 1, 40])
@pytest.mark.parametrize("step_h", [1 / 12, 1 / 4, 1])
def test_a_flood_is_found_whole_at_any_size_and_step(size_m3s, step_h):
    hours = np.arange(0, 720, step_h)
    (flood,) = floods_in(noisy(size_m3s * (1 + pulse(hours, 200, 4))), hours)
    assert flood.state == "complete"
    assert flood.start_s / 3600 == pytest.approx(200, abs=1.1)
    assert flood.peak_s / 3600 == pytest.approx(206, abs=1.1)
    assert flood.flood_volume_m3 == pytest.approx(size_m3s * 4 * np.e**2 * 1.5 * 3600, rel=0.08)


def test_daily_values_have_floods_too():
    hours = np.arange(400) * 24.0
    flow = noisy(2 + pulse(hours, 2400, 6, 36) + pulse(hours, 6000, 4, 36))
    assert [flood.peak_s / 86_400 for flood in floods_in(flow, hours)] == [103, 253]


@pytest.mark.parametrize(
    "flow",
    [
        noisy(np.ones(len(HOURS)), 0.05),
        noisy(np.full(len(HOURS), 0.0105), 0.05).round(3),
        np.zeros(len(HOURS)),
        np.where(HOURS == 300, 9.0, 1.0),
        noisy(np.where(HOURS < 300, 1.0, 2.0)),
        noisy(np.where(abs(HOURS - 300) < 3, 0.2, 1.0)),
        noisy(np.where(HOURS % 24 < 10, 0.5, 1.0)),
        1
        + 0.04
        * np.convolve(np.random.default_rng(1).normal(size=len(HOURS)), np.hanning(12), "same"),
    ],
    ids=["noise", "stair steps", "dry", "spike", "new rating", "dip", "daily pumping", "surging"],
)
def test_these_are_not_floods(flow):
    assert floods_in(flow) == []


def test_a_dry_spring_floods_from_zero():
    (flood,) = floods_in(pulse(HOURS, 200, 0.5).round(3))
    assert flood.start_m3s < 0.01
    assert flood.flood_volume_m3 == pytest.approx(0.5 * np.e**2 * 1.5 * 3600, rel=0.08)


def test_overlapping_peaks_are_one_event_and_distant_ones_two():
    flow = 1 + pulse(HOURS, 200, 4) + pulse(HOURS, 212, 4) + pulse(HOURS, 400, 4)
    assert [round(flood.start_s / 3600) for flood in floods_in(noisy(flow))] == [200, 400]


def test_floods_at_a_gap_and_at_the_end_are_marked():
    flow = noisy(1 + pulse(HOURS, 200, 4) + pulse(HOURS, 400, 4) + pulse(HOURS, 712, 4))
    flow[(HOURS > 208) & (HOURS < 240)] = np.nan
    assert [f.state for f in floods_in(flow)] == ["touches a gap", "complete", "under way"]


def test_a_flood_that_drowns_its_gauge_is_found_and_gets_no_volume_for_the_gap():
    flow = noisy(1 + pulse(HOURS, 200, 4))
    (whole,), (cut,) = floods_in(flow), floods_in(np.where(flow < 3, flow, np.nan))
    assert cut.state == "touches a gap"
    assert 0 < cut.flood_volume_m3 < whole.flood_volume_m3 / 3


def test_storms_on_successive_days_are_not_taken_for_a_daily_cycle():
    flow = noisy(0.5 + sum(pulse(HOURS, start_h, 2) for start_h in (200, 224, 248, 272)), 0.003)
    assert len(floods_in(flow)) == 4


def test_a_shoulder_on_the_recession_is_part_of_the_flood():
    (flood,) = floods_in(noisy(1 + pulse(HOURS, 200, 2, 2) + pulse(HOURS, 210, 0.48, 5)))
    assert flood.end_s / 3600 > 235


def test_the_steepest_fall_is_the_inflection_of_the_hydrograph():
    (flood,) = floods_in(1 + pulse(HOURS, 200, 4), end_point="steepest-fall")
    assert flood.end_s / 3600 == pytest.approx(200 + 3 * (2 + np.sqrt(2)), abs=0.75)


def test_a_few_values_are_too_little():
    with pytest.raises(TooLittleDataError, match="found 5"):
        floods_in(np.ones(5), HOURS[:5])
