"""The fitted curve and the conduit's volume, against closed forms."""

import numpy as np
import pytest
import scipy
from support.observatories import ONE_STATION, rows

HOURS = np.arange(-48, 24 * 30, 0.25)
DISTANCE_M, MASS_UG = 2800, 2e9


def arrivals(travel_h, peclet):
    """A particle that drifts and diffuses first crosses a distance at an inverse Gaussian time."""
    return scipy.stats.invgauss(2 / peclet, scale=travel_h * peclet / 2)


def examine(folder, share_per_h, flow_m3s=0.5, duration_h=0):
    folder.configure(
        f"{ONE_STATION}[[sites.v.tracer.injections]]\ntime = 2024-03-03T00:00:00\nmass_kg = 2\n"
        f"distance_m = {DISTANCE_M}\nduration_hours = {duration_h}"
    )
    dye_ugl = MASS_UG * share_per_h / (3.6e6 * flow_m3s)
    noise = np.random.default_rng(1).normal(0.3, 0.02, len(HOURS))
    log = rows(*(dye_ugl + noise), column="Uranine (ug/L)").assign(**{"Q (m3/s)": flow_m3s})
    folder.write("in/a.csv", log)
    result = folder.computed("v", "tracer")
    return result.tables["tests"].iloc[0], result.warnings


@pytest.mark.parametrize(("peclet", "duration_h"), [(15, 0), (400, 0), (100, 30)])
def test_velocity_dispersivity_and_volume(folder, peclet, duration_h):
    times = arrivals(40, peclet)
    spread_over_h = duration_h or 1e-3
    shares = (times.cdf(HOURS) - times.cdf(HOURS - spread_over_h)) / spread_over_h
    test, _ = examine(folder, shares, duration_h=duration_h)
    assert test["fitted_velocity_mh"] == pytest.approx(DISTANCE_M / 40, rel=0.005)
    assert test["centroid_velocity_mh"] == pytest.approx(DISTANCE_M / 40, rel=0.01)
    assert test["peclet_number"] == pytest.approx(peclet, rel=0.02)
    assert test["dispersivity_m"] == pytest.approx(DISTANCE_M / peclet, rel=0.02)
    assert test["conduit_volume_m3"] == pytest.approx(0.5 * 40 * 3600, rel=0.01)
    assert test["cross_section_m2"] == pytest.approx(0.5 * 40 * 3600 / DISTANCE_M, rel=0.01)


def test_a_falling_flow_flushes_the_same_volume(folder):
    flow_m3s = np.exp(-HOURS.clip(0, 100) / 40)
    passed_m3 = 900 * np.cumsum(flow_m3s * (HOURS > 0))
    test, warnings = examine(
        folder, arrivals(72_000, 400).pdf(passed_m3) * 3600 * flow_m3s, flow_m3s
    )
    assert test["conduit_volume_m3"] == pytest.approx(72_000, rel=0.02)
    assert any("belong to no one flow" in warning for warning in warnings)


def test_a_sharp_pulse_long_after_the_injection(folder):
    test, warnings = examine(folder, arrivals(480, 50_000).pdf(HOURS))
    assert test["peak_days"] == pytest.approx(20, abs=0.02)
    assert test["recovery_percent"] == pytest.approx(100, rel=0.01)
    assert any("check that it is not turbidity" in warning for warning in warnings)


def test_two_paths_get_no_dispersivity(folder):
    test, warnings = examine(folder, sum(arrivals(h, 800).pdf(HOURS) for h in (40, 55, 70)) / 3)
    assert test["recovery_percent"] == pytest.approx(100, rel=0.01)
    assert np.isnan(test["dispersivity_m"])
    assert any("several paths" in warning for warning in warnings)
