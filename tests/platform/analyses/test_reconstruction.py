import numpy as np
import pandas as pd
import pytest
from support.simulated_springs import simulate

SITE = """
[sites.v]
outlet = "s"
stations.s.files = ["s.csv"]
stations.near.files = ["near.csv"]
stations.far.files = ["far.csv"]
"""
NEAR = simulate(1, 2, years=8, noise=0).days[["Q (m3/s)"]]
TRUE = 0.3 + 0.5 * NEAR.shift(2).bfill()


def reconstruct(folder, settings, **records):
    folder.configure(SITE + settings)
    for name, days in records.items():
        folder.write(f"{name}.csv", days)
    return folder.computed("v/s", "reconstruction")


def test_gaps_are_filled_marked_and_used_only_when_asked(folder):
    settings = "stations.s.reconstruction.predictors = ['near']\n"
    gauged = TRUE["2002":].drop(TRUE["2004-02":"2004-11"].index)
    result = reconstruct(folder, settings, s=gauged, near=NEAR)
    daily = result.tables["daily"].set_index("time")
    assert daily["discharge_m3s"].to_numpy() == pytest.approx(TRUE["Q (m3/s)"], rel=0.01)
    assert daily.index[~daily["filled"]].equals(gauged.index)
    assert result.metrics["withheld_nse"] > 0.999
    assert len(folder.export("v/s", "discharge")) == len(gauged)
    assert folder.computed("v", "residence").tables["series"]["time"][0].year == 2002
    folder.configure(SITE + settings + "residence.use_reconstruction = true")
    asked = folder.computed("v", "residence")
    assert asked.tables["series"]["time"][0].year == 2000
    assert asked.tables["series"]["filled"][0]
    assert "are reconstructed" in asked.warnings[0]
    assert folder.results("v/s", "recession").tables["strips"]["time"][0].year == 2002


def test_the_skill_is_that_of_withheld_blocks_and_a_useless_gauge_fills_nothing(folder):
    wander = np.exp(np.random.default_rng(1).normal(0, 0.03, len(NEAR)).cumsum())
    near = NEAR.assign(**{"Q (m3/s)": wander})
    result = reconstruct(
        folder, "stations.s.reconstruction.predictors = ['near']", s=TRUE["2005":], near=near
    )
    assert result.metrics["withheld_nse"] < 0 < result.metrics["adjusted_r2"]
    assert result.metrics["filled_days"] == 0
    assert "stay empty" in result.warnings[0]


def test_the_band_holds_nine_days_in_ten_and_the_fill_meets_the_record(folder):
    noise = pd.Series(np.random.default_rng(2).normal(0, 0.2, len(TRUE))).ewm(alpha=0.1).mean()
    true = TRUE.mul(np.exp(noise.to_numpy()), axis=0)
    gauged = true[(np.arange(len(true)) // 200) % 2 == 0]
    result = reconstruct(
        folder, "stations.s.reconstruction.predictors = ['near']", s=gauged, near=NEAR
    )
    daily = result.tables["daily"].set_index("time").assign(true=true)
    filled = daily[daily["filled"]]
    assert 0.82 < filled["true"].between(filled["low_m3s"], filled["high_m3s"]).mean() < 0.96
    errors = (daily["discharge_m3s"] / daily["true"] - 1).abs()
    assert (
        errors[daily["filled"] & ~daily["filled"].shift(fill_value=True)].mean()
        < 0.6 * errors[daily["filled"]].mean()
    )


def test_a_chain_reaches_a_gauge_that_shares_no_day_and_a_circle_is_cut(folder):
    settings = """
    stations.s.reconstruction = { predictors = ["near"], use_reconstruction = true }
    stations.near.reconstruction = { predictors = ["far"], use_reconstruction = true }
    stations.far.reconstruction = { predictors = ["other/s"] }
    [sites.other.stations.s]
    """
    result = reconstruct(
        folder, settings, s=TRUE["2006":], near=NEAR["2003":], far=3 * NEAR[:"2004"]
    )
    assert result.status == "ok", result.reason
    flow = result.tables["daily"]["discharge_m3s"].to_numpy()
    assert flow == pytest.approx(TRUE["Q (m3/s)"], rel=0.02)
    circle = reconstruct(folder, settings.replace("other/s", "s"))
    assert circle.tables["daily"]["time"][0].year == 2003
